"""What the graph shows besides a solved timetable: the past, a second timetable, violations and delay."""

import json

import pytest

from meetpass import api
from meetpass.formats.svg.diagram import draw_diagram
from meetpass.formats.svg.free_running import free_times
from meetpass.formats.svg.traffic import Beside
from meetpass.railway import Railway
from meetpass.scenario.parsing import parse_scenario
from meetpass.timetable.reading import parse_timetable
from tests.pictures.drawings import SIX, Picture, corners, down, result_of, service, three_sites, train, up
from tests.pictures.networks import calls_of, fork, inside, level, time_at


def only_strip(document, shown, **options):
    picture = Picture(draw_diagram(parse_scenario(document), shown, **options))
    [strip] = picture.all("strip")
    return picture, strip


def times_along(strip, path):
    return [time_at(strip, x) for x, _ in corners(path)]


def marks(strip):
    return [
        (
            fault.get("data-rule"),
            time_at(strip, fault.find("circle").get("cx")),
            float(fault.find("circle").get("cy")),
        )
        for fault in inside(strip, "fault")
    ]


def test_a_replan_is_solid_until_now_and_dashed_after_over_the_faint_published_plan():
    late = up()
    late["calls"][1]["arrival_status"] = "reported"
    situation = {"now": SIX + 300, "published": [up(start=SIX - 60)]}
    picture, strip = only_strip(
        three_sites(situation=situation, previous_plan=[up(start=SIX - 30)]), result_of([late])
    )
    past, planned = inside(strip, "line")
    assert (times_along(strip, past), past.get("stroke-dasharray")) == ([0, 120, 240, 300], None)
    assert (times_along(strip, planned), planned.get("stroke-dasharray")) == ([300, 420], "6 3")
    assert times_along(strip, inside(strip, "reported")[0]) == [120, 120]
    assert time_at(strip, inside(strip, "now")[0].get("data-x")) == 300
    [earlier] = inside(strip, "earlier")
    assert (times_along(strip, earlier[0])[0], earlier.get("stroke-dasharray")) == (-60, None)
    assert {"now", "has happened", "planned", "published"} <= set(picture.words("legend"))


def test_a_second_timetable_lies_faint_where_it_differs_even_if_its_line_lacks_a_loop():
    other = [train("U", "up", SIX, ("A", 10, 10), ("C", 400, 400)), down()]
    picture, strip = only_strip(
        three_sites(), result_of([up(), down()]), beside=Beside("draft", parse_timetable(other))
    )
    [[ghost]] = inside(strip, "earlier")
    assert [y for _, y in corners(ghost)] == [level(strip, "A"), level(strip, "C")]
    assert (times_along(strip, ghost), "draft" in picture.words("legend")) == ([10, 400], True)


def test_each_violation_is_marked_where_it_happens():
    """Over B to C, U runs from 240 to 420 and D from 300 to 480: they cross at 360, a third of the way from C."""
    document = three_sites()
    document["line"]["sites"][1]["dwell_s"] = {"max": 100}
    picture, strip = only_strip(document, parse_timetable([up(), down(start=SIX + 300)]))
    b, c = level(strip, "B"), level(strip, "C")
    assert marks(strip) == [("dwell", 120, b), ("opposing", 360, pytest.approx(c + (b - c) / 3, abs=0.02))]
    assert json.loads(inside(strip, "fault")[1].get("data-trains")) == ["U", "D"]
    assert picture.root.get("data-faults") == "2"


def test_a_timetable_with_parts_missing_is_drawn_as_far_as_it_goes():
    partial = train("U", "up", SIX, ("A", 0, 0), ("nowhere", 5, 5), ("C", 420, 420))
    picture, strip = only_strip(three_sites(), parse_timetable([partial, up("stranger")]))
    assert calls_of(strip) == {"U": [[("A", 0, 0), ("C", 420, 420)]]}
    assert "× D is not in the timetable." in picture.words("notes")


def test_trains_run_freely_by_their_windows_intervals_and_links():
    """At 20 m/s and 1 m/s², a section takes its length over 20, and 10 s more for each end with a stop."""
    document = fork()
    document["services"][0] |= {
        "count": 2,
        "interval_s": 600,
        "calls": [{"site": "C", "arrival": {"earliest": 400}}],
    }
    assert free_times(Railway.of(parse_scenario(document))) == [
        [(0, 0), (120, 180), (400, 400)],
        [(600, 600), (720, 780), (1000, 1000)],
        [(0, 0), (110, 110), (270, 270)],
        [(370, 370), (540, 540)],
    ]


def test_an_infeasible_scenario_is_drawn_with_the_clash_of_the_trains_to_blame():
    pair = [service("U", "B", "C", departure=SIX), service("D", "C", "B", departure=SIX)]
    others = [service(name, "A", "B", departure={"earliest": SIX + 3000}) for name in "XY"]
    document = three_sites(services=pair + others)
    picture, strip = only_strip(document, api.solve(document, backend="highs"))
    middle = (level(strip, "B") + level(strip, "C")) / 2
    assert marks(strip) == [("opposing", 85, pytest.approx(middle, abs=0.02))]
    faint = [own.get("data-train") for own in inside(strip, "train") if own.get("stroke-opacity")]
    assert faint == ["X", "Y"]
    assert picture.words("notes")[0].startswith("No timetable exists: U and D")


def test_delay_casts_a_shadow_and_is_marked_where_it_is_gained():
    document = three_sites(services=[service("U", "A", "C")])
    simulation = api.simulate(document, [up()], runs=2)
    calls = [
        call.model_copy(update={"arrival_delay_s": arrival, "departure_delay_s": departure})
        for call, (arrival, departure) in zip(
            simulation.trains[0].calls, [(0, 0), (0, 40), (80, 80)], strict=True
        )
    ]
    late = simulation.model_copy(
        update={"trains": [simulation.trains[0].model_copy(update={"calls": calls})]}
    )
    _, strip = only_strip(document, result_of([up()]), delays=late)
    [[shadow]] = inside(strip, "lateness")
    leaves, arrives, arrives_late, leaves_late = (x for x, _ in corners(shadow))
    assert (leaves_late - leaves, arrives_late - arrives) == pytest.approx((8, 16), abs=0.02)
    assert sorted(time_at(strip, loss.get("data-x")) for loss in inside(strip, "loss")) == [240, 330]


@pytest.mark.parametrize(("seconds", "pixels"), [(30, 6), (60, 12), (300, 60), (900, 60)])
def test_a_delay_is_as_wide_in_every_picture(seconds, pixels):
    document = three_sites(services=[service("U", "A", "C")])
    simulation = api.simulate(document, [up()], runs=2)
    [own], delay = simulation.trains, {"arrival_delay_s": seconds, "departure_delay_s": seconds}
    own = own.model_copy(update={"calls": [call.model_copy(update=delay) for call in own.calls]})
    late = simulation.model_copy(update={"trains": [own]})
    picture, strip = only_strip(document, result_of([up()]), delays=late)
    leaves, _, _, leaves_late = (x for x, _ in corners(inside(strip, "lateness")[0][0]))
    assert leaves_late - leaves == pytest.approx(pixels, abs=0.02)
    assert ("no further than 5 min" in " ".join(picture.words("notes"))) == (seconds > 300)
    assert "mean delay of 60 s" in picture.words("legend")
