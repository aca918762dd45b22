import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meetpass.errors import InvalidInput
from meetpass.formats.svg import style
from meetpass.formats.svg.axes import spread
from meetpass.formats.svg.diagram import draw_diagram
from meetpass.scenario.parsing import parse_scenario
from tests.pictures.drawings import (
    SIX,
    Picture,
    busy_day,
    corners,
    down,
    result_of,
    service,
    three_sites,
    train,
    up,
)

MEETING = result_of([up(), down()], [("B", "U", "D")])


def draw(document=None, result=MEETING, *hours, **options):
    return Picture(draw_diagram(parse_scenario(document or three_sites()), result, *hours, **options))


def levels(picture):
    return {site.get("data-site"): float(site.get("data-y")) for site in picture.all("site")}


def seconds_at(picture, x):
    """The time that the frame of the only strip gives to an x."""
    [strip], [frame] = picture.all("strip"), picture.all("frame")
    start, end = int(strip.get("data-from")), int(strip.get("data-to"))
    return round(start + (x - float(frame.get("x"))) / float(frame.get("width")) * (end - start))


def read_back(picture, path):
    sites = {y: site for site, y in levels(picture).items()}
    return [(sites.get(y), seconds_at(picture, x) - SIX) for x, y in corners(path)]


def test_sites_stand_at_their_distance_with_the_first_at_the_bottom():
    picture = draw()
    y = levels(picture)
    assert y["A"] > y["B"] > y["C"]
    assert (y["A"] - y["B"]) / (y["A"] - y["C"]) == pytest.approx(1 / 4, abs=1e-3)
    assert picture.words("site") == ["A", "0.00 km", "B", "1.00 km", "C", "4.00 km"]


def test_without_lengths_sites_stand_at_their_running_time():
    document = three_sites()
    document["line"]["sections"] = [{}, {"length_m": 3000}]
    for item in document["services"]:
        item["calls"] = [{"site": site, "run_s": {"min": 60}} for site in ("B", item["to"])]
    picture = draw(document)
    y = levels(picture)
    assert (y["A"] - y["B"]) / (y["A"] - y["C"]) == pytest.approx(120 / 300, abs=1e-3)
    assert "sites spaced by running time" in picture.words("heading")[1]


def test_each_type_of_site_has_its_own_shape():
    marks = [site[2].tag for site in draw().all("site")]
    assert marks == ["rect", "path", "circle"]


def test_a_train_is_drawn_through_its_times_with_its_dwell_and_its_name():
    picture = draw()
    line, dwells = picture.all("train")[0].findall("path")
    assert read_back(picture, line) == [("A", 0), ("B", 120), ("B", 240), ("C", 420)]
    assert [time for _, time in read_back(picture, dwells)] == [120, 240]
    assert picture.words("labels") == ["U", "D"]


def test_a_meet_is_ringed_while_both_trains_are_there():
    picture = draw()
    [ring] = picture.all("meet")
    assert (seconds_at(picture, float(ring.get("cx"))), float(ring.get("cy"))) == (
        SIX + 200,
        levels(picture)["B"],
    )
    assert ring.findtext("title") == "U meets D at B"


def test_closures_and_double_track_cover_their_sections():
    document = three_sites(
        closures=[
            {"from": "B", "to": "A", "start": "06:01", "end": "06:03"},
            {"from": "B", "to": "C", "start": "06:04", "end": "23:00", "tracks_open": 1},
            {"from": "A", "to": "B", "start": "12:00", "end": "13:00"},
        ]
    )
    document["line"]["sections"][1]["tracks"] = 2
    picture = draw(document, MEETING, SIX, SIX + 600)
    y = levels(picture)

    def extent(rect):
        x, top, width, height = (float(rect.get(key)) for key in ("x", "y", "width", "height"))
        return seconds_at(picture, x) - SIX, seconds_at(picture, x + width) - SIX, top, top + height

    whole, half = picture.all("closure")
    assert extent(whole) == (60, 180, y["B"], y["A"])
    assert extent(half) == (240, 600, y["C"], y["B"])
    assert whole.get("fill") != half.get("fill")
    assert [extent(band) for band in picture.all("double-track")[0]] == [(0, 600, y["C"], y["B"])]
    assert {"closed", "one track open", "double track"} <= set(picture.words("legend"))


def test_the_previous_plan_lies_dashed_behind_where_it_differs():
    stray = train("gone", "up", SIX, ("A", 30, 30), ("nowhere", 40, 40), ("B", 90, 90))
    picture = draw(three_sites(previous_plan=[up(start=SIX - 60), down(), stray]))
    [earlier] = picture.all("earlier")
    assert earlier.get("stroke-dasharray")
    assert [path.get("data-train") for path in earlier] == ["U", "gone"]
    assert read_back(picture, earlier[0]) == [("A", -60), ("B", 60), ("B", 180), ("C", 360)]
    order = list(picture.root.iter())
    assert order.index(earlier) < order.index(picture.all("train")[0])
    assert "previous plan" in picture.words("legend")


def test_the_baseline_lies_dashed_behind():
    baseline = {"valid": True, "violations": [], "metrics": None, "saving_percent": {}}
    picture = draw(
        None, result_of([up(), down()], baseline=baseline | {"timetable": [up(), down(start=SIX + 500)]})
    )
    assert read_back(picture, picture.all("earlier")[0][0])[-1] == ("A", 840)
    assert "baseline" in picture.words("legend")


def test_from_and_to_choose_the_hours():
    picture = Picture(draw_diagram(*busy_day(), SIX + 560 + 60, SIX + 1120 + 60))
    assert [node.get("data-train") for node in picture.all("train")] == ["U-2", "U-3", "D-2", "D-3"]
    line = picture.all("train")[0].find("path")
    assert read_back(picture, line) == [(None, 620), ("B", 680), ("B", 800), ("C", 980)]
    assert picture.words("heading")[1].startswith("4 of 232 trains · 1 meet · 06:10:20 to 06:19:40")


@pytest.mark.parametrize(
    ("hours", "span"),
    [
        ((SIX + 100, None), (SIX + 100, SIX + 430)),
        ((None, 600), (0, 600)),
        ((90_000, None), (90_000, 93_600)),
    ],
)
def test_an_end_that_is_not_given_follows_the_trains(hours, span):
    [strip] = draw(None, MEETING, *hours).all("strip")
    assert (int(strip.get("data-from")), int(strip.get("data-to"))) == span


@pytest.mark.parametrize("hours", [(SIX, SIX), (SIX, 100), (None, 0)])
def test_hours_that_run_backwards_are_refused(hours):
    with pytest.raises(InvalidInput, match="/to: must be after from"):
        draw(None, MEETING, *hours)


def test_the_clock_runs_on_past_midnight():
    picture = draw(None, result_of([up(start=86_400 - 200), down(start=86_400 + 600)]))
    assert {"23:58", "24:00", "24:10"} <= set(picture.words("clock"))
    [midnight] = picture.all("midnight")
    assert seconds_at(picture, corners(midnight)[0][0]) == 86_400


def test_a_whole_day_is_folded_so_that_every_train_has_its_name():
    scenario, result = busy_day()
    picture = Picture(draw_diagram(scenario, result))
    strips = [(int(strip.get("data-from")), int(strip.get("data-to"))) for strip in picture.all("strip")]
    assert len(strips) == 8
    assert len({end - start for start, end in strips}) == 1
    assert [end for _, end in strips[:-1]] == [start for start, _ in strips[1:]]
    assert set(picture.words("labels")) == {train.id for train in result.timetable}


def test_a_width_gives_one_strip_of_that_width():
    picture = Picture(draw_diagram(*busy_day(), width=700))
    assert (picture.root.get("width"), len(picture.all("strip")), len(picture.all("train"))) == (
        "700",
        1,
        232,
    )


def test_two_pictures_in_one_page_do_not_clip_each_other():
    ids = [draw(width=width).root.find(".//clipPath").get("id") for width in (600, 900)]
    assert ids[0] != ids[1]


def test_trains_share_their_services_colour():
    picture = Picture(draw_diagram(*busy_day(3)))
    assert [node.get("stroke") for node in picture.all("train")] == [style.SERIES[0]] * 3 + [
        style.SERIES[1]
    ] * 3


def test_more_services_than_colours_are_grouped_and_a_higher_priority_is_heavier():
    names = [f"{kind}-{number}" for kind in ("goods", "express") for number in range(5)]
    document = three_sites(services=[service(name, "A", "C", priority=len(name)) for name in names])
    picture = draw(document, result_of([up(name, SIX + 600 * index) for index, name in enumerate(names)]))
    assert picture.words("legend")[:2] == ["goods", "express"]
    goods, express = sorted({(node.get("stroke-width"), node.get("stroke")) for node in picture.all("train")})
    assert (goods[1], express[1]) == style.SERIES[:2]


def test_every_colour_is_legible_as_text_on_white():
    for colour in (*style.SERIES, style.MUTED, style.ALERT):
        channels = [((int(colour[i : i + 2], 16) / 255 + 0.055) / 1.055) ** 2.4 for i in (1, 3, 5)]
        luminance = sum(
            share * value for share, value in zip((0.2126, 0.7152, 0.0722), channels, strict=True)
        )
        assert 1.05 / (luminance + 0.05) >= 4.5, colour


@pytest.mark.parametrize(
    ("status", "words"), [("infeasible", "No timetable exists"), ("unknown", "No timetable was found")]
)
def test_with_no_timetable_the_line_is_drawn_with_the_reason(status, words):
    picture = draw(None, result_of([], status=status))
    assert words in picture.words()
    assert len(picture.all("site")) == 3


def test_names_stay_text():
    name = '<script>alert("x")</script>&'
    document = three_sites(name="a\x01b\x1b\uffff ]]>", services=[service(name, "A", "C")])
    document["line"]["sites"][0]["name"] = "</text><a>\n"
    picture = draw(document, result_of([up(name)]))
    assert not {"script", "a", "style"} & {node.tag for node in picture.root.iter()}
    assert picture.all("train")[0].get("data-train") == name
    assert {"a\ufffdb\ufffd\ufffd ]]>", "</text><a> ", name} <= set(picture.words())


@settings(max_examples=60)
@given(st.integers(0, 2 * SIX), st.integers(1, 40_000_000), st.integers(320, 4000))
def test_any_hours_and_width_give_a_small_picture_with_every_line_in_its_frame(start, length, width):
    svg = draw_diagram(*busy_day(5), start, start + length, width)
    picture = Picture(svg)
    [frame] = picture.all("frame")
    left, right = float(frame.get("x")), float(frame.get("x")) + float(frame.get("width"))
    assert len(svg) < 60_000
    assert all(
        left <= x <= right
        for node in picture.all("train")
        for line in node.iter("path")
        for x, _ in corners(line)
    )


def test_crowded_labels_move_apart_as_little_as_they_can():
    assert spread([0, 50, 52, 99, 100], 10, 0, 100) == [0, 46, 56, 90, 100]
