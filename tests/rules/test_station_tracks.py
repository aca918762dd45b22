"""Listed tracks, in cases that are worked out by hand."""

import pytest

import meetpass
from benchmarks.peers.big_m import BigM
from benchmarks.peers.levels import solve_levels
from benchmarks.peers.problem import prepare
from meetpass.formats.timetable_csv import write_timetable_csv
from meetpass.formats.timetable_file import read_timetable
from meetpass.railway import Railway
from meetpass.rules.compiling import compile_problem
from tests.rules.building import BACKENDS, TRAVEL_TIME, ready, scenario, stock, times, tracks, train, values

MAIN, SLOW = {"name": "main"}, {"name": "loop", "extra_s": 30}
PHYSICS = {"length_m": 1000, "speed_limit_kmh": 36}


def meeting(*listed, weight=1, **fields):
    """Both would be at B at 200, and at their ends at 300."""
    due = {"arrival": {"target": 300}}
    up, down = train("U", "ABC", 100, weight=weight, C=due), train("D", "CBA", 100, A=due)
    return scenario("ABC", up, down, B={"tracks": list(listed)}, **fields)


def faults(document, timetable):
    return [found.message for found in meetpass.check(document, timetable).violations]


def without_tracks(result):
    keys = {"site", "arrival_s", "departure_s"}
    return [
        {"id": row.id, "calls": [c.model_dump(include=keys) for c in row.calls]} for row in result.timetable
    ]


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_heavier_train_takes_the_loop_as_the_other_has_to_wait_for_it(backend):
    """The loop costs its train 30 s, and the other waits until 10 s after that one is in: 3 × 30 + 40."""
    result = meetpass.solve(meeting(MAIN, SLOW, weight=3), backend=backend)
    assert (result.solve_status, values(result), tracks(result, "B")) == ("optimal", [130], {"U": 2, "D": 1})
    assert times(result, "U")[1] == (230, 230)
    assert [call.track_name for call in result.timetable[0].calls] == [None, "loop", None]


def test_the_plain_milp_agrees():
    answer = solve_levels(BigM(), prepare(meetpass.load_scenario(meeting(MAIN, SLOW, weight=3))), 20)
    assert (answer["status"], answer["values"]) == ("optimal", [130])


def test_the_check_judges_the_given_tracks_and_finds_the_others():
    document = meeting(MAIN, SLOW, weight=3)
    bare = without_tracks(meetpass.solve(document))
    assert faults(document, bare) == []
    bare[0]["calls"][1]["track"], bare[1]["calls"][1]["track"] = "main", "loop"
    assert faults(document, bare) == [
        "U takes 130 s between site A and site B, into track main; the most is 100 s.",
        "D takes 100 s between site C and site B, into track loop; the least is 130 s.",
    ]
    bare[0]["calls"][1]["track"] = "siding"
    assert "'B' has no track named 'siding'; it has 'main', 'loop'" in " ".join(faults(document, bare))


def test_two_trains_cannot_both_have_the_time_of_the_main_track():
    assert faults(meeting(MAIN, SLOW), without_tracks(meetpass.solve(meeting(MAIN, {}))))


def test_a_track_that_is_worked_one_way_is_no_choice():
    document = meeting(MAIN | {"from": ["A"]}, SLOW | {"to": ["A"]}, weight=3)
    assert not compile_problem(Railway.of(meetpass.load_scenario(document))).events.has_flags
    result = meetpass.solve(document)
    assert (values(result), tracks(result, "B")) == ([150], {"U": 1, "D": 2})
    wrong = meetpass.solve(meeting(MAIN, SLOW, weight=3))
    assert faults(document, wrong) == [
        "D is on track main at site B, which has no way in from site C.",
        "U is on track loop at site B, which has no way out to site C.",
    ]


def test_interchangeable_tracks_are_one_counted_resource():
    listed, counted = meeting(MAIN, {"name": "other"}), meeting()
    counted["line"]["sites"][1]["tracks"] = 2
    one, other = (compile_problem(Railway.of(meetpass.load_scenario(each))) for each in (listed, counted))
    assert (one.data.resources, one.events.count) == (other.data.resources, other.events.count)
    assert [chain.uses for chain in one.graph.chains] == [chain.uses for chain in other.graph.chains]


@pytest.mark.parametrize("objective", [TRAVEL_TIME, [{"energy": 1}]])
def test_a_turnout_is_a_speed_limit_over_the_track_until_the_rear_is_clear(objective):
    """Braking to 5 m/s takes 5 s and 37.5 m, and 100 m then take 20 s: with the start, 116.25 s to B."""
    run = train("U", "ABC", 100, None, rolling_stock="unit", B={"dwell_s": 0})
    units = [stock(length_m=50, mass_t=40)]
    limited = scenario("ABC", run, section=PHYSICS, rolling_stock=units, objective=objective)
    listed = scenario("ABC", run, section=PHYSICS, rolling_stock=units, objective=objective)
    listed["line"]["sites"][1]["tracks"] = [{"turnout_kmh": 18, "length_m": 200}]
    for section, start in zip(limited["line"]["sections"], (900, 0), strict=True):
        section["speed_limits"] = [{"from_m": start, "to_m": start + 100, "kmh": 18}]
    one, other = (meetpass.solve(each, profiles=True) for each in (listed, limited))
    assert meetpass.running_times(listed).services[0].sections[0].min_s == 117
    assert (times(one, "U"), one.metrics.energy) == (times(other, "U"), other.metrics.energy)
    assert (one.profiles[0].points, one.profiles[0].turnouts) == (other.profiles[0].points, {"B": 1})


def test_energy_chooses_a_track_too():
    """A train that keeps its speed on the main track need not gain it again."""
    run = train("U", "ABC", 100, 130, rolling_stock="unit")
    loop = {"tracks": [{"turnout_kmh": 10, "length_m": 60}, MAIN]}
    units, least = [stock(mass_t=40)], [{"energy": 1}]
    result = meetpass.solve(
        scenario("ABC", run, section=PHYSICS, rolling_stock=units, objective=least, B=loop)
    )
    assert tracks(result, "B") == {"U": 2}


def test_a_long_train_stands_only_on_a_track_that_holds_it():
    """It dwells at B while the other passes, so it takes the slow loop and leaves the short main track to that one."""
    document = meeting(MAIN | {"length_m": 100}, SLOW, rolling_stock=[stock(length_m=400)])
    document["services"][0] |= {"rolling_stock": "unit", "weight": 0}
    document["services"][0]["calls"][1]["dwell_s"] = {"min": 60}
    result = meetpass.solve(document)
    assert (values(result), tracks(result, "B")) == ([40], {"U": 2, "D": 1})


def test_the_portions_of_a_split_share_the_one_track_that_leads_both_ways():
    document = scenario(
        "ABC",
        train("In", "AB", 0),
        train("On", "BC", ready(100)),
        train("Back", "BA", ready(100)),
        B={"tracks": [{"to": ["C"]}, {"to": ["A"], "extra_s": 5}, SLOW]},
        links=[{"from": "In", "to": name, "site": "B", "turnaround": True} for name in ("On", "Back")],
    )
    result = meetpass.solve(document)
    assert (values(result), tracks(result, "B")) == ([30 + 40], {"In": 3, "On": 3, "Back": 3})


def test_a_halt_on_double_track_that_lists_its_tracks_lets_a_train_overtake():
    slow = train("Slow", "ABC", 0, B={"dwell_s": {"min": 300}})
    fast = train("Fast", "ABC", ready(60), B={"dwell_s": 0})
    listed = {"type": "halt", "tracks": [MAIN, SLOW]}
    assert values(meetpass.solve(scenario("ABC", slow, fast, double=("AB", "BC"), B=listed))) == [0]
    assert values(meetpass.solve(scenario("ABC", slow, fast, double=("AB", "BC"), B={"type": "halt"}))) == [
        300
    ]


def test_a_replan_keeps_its_tracks_until_one_is_out_of_use():
    run = train("U", "ABC", 100, {"min": 100}, B={"dwell_s": {"min": 20}})
    document = scenario("ABC", run, B={"tracks": [MAIN, SLOW]})
    calls = [("A", 100, 100, 1), ("B", 230, 250, "loop"), ("C", 350, 350, 1)]
    keys = "site", "arrival_s", "departure_s", "track"
    published = [{"id": "U", "calls": [dict(zip(keys, call, strict=True)) for call in calls]}]
    same = meetpass.replan(document, published, {"now": 50})
    assert (tracks(same, "B"), times(same, "U")[1], same.instructions) == ({"U": 2}, (230, 250), [])
    outage = {"site": "B", "track": "loop", "start": 60, "end": 900}
    (told,) = meetpass.replan(document, published, {"now": 50, "track_outages": [outage]}).instructions
    assert (told.message, told.track, told.track_name) == (
        "Take U into track main at site B, not track loop.",
        1,
        "main",
    )
    seen = {"train": "U", "site": "B", "arrival": 230, "track": "main"}
    assert tracks(meetpass.replan(document, published, {"now": 240, "actuals": [seen]}), "B") == {"U": 1}


def test_a_simulated_train_makes_up_no_time_that_its_track_takes():
    document = scenario("AB", train("U", "AB", 0, B={"tracks": ["loop"]}), B={"tracks": [MAIN, SLOW]})
    late = {"primary_delays": {"entry": {"share": 1, "mean_s": 20}}}
    plain = scenario("AB", train("U", "AB", 0, 130))
    found = (meetpass.simulate(each | late, meetpass.solve(each), runs=50) for each in (document, plain))
    assert len({each.mean_delay_s for each in found}) == 1


def test_a_table_has_the_names_and_reads_them_back():
    document = meetpass.load_scenario(meeting(MAIN, SLOW, weight=3))
    text = write_timetable_csv(document, meetpass.solve(document)).decode("utf-8-sig")
    assert text.splitlines()[2].endswith(",2,D,loop")
    assert faults(document, read_timetable(text.replace(",2,D,loop", ",loop,D,"))) == []
    assert faults(document, read_timetable(text.replace(",2,D,loop", ",,D,main")))
