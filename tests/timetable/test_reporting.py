"""Metrics, track numbers, meets, the baseline and the list of changes."""

from meetpass import check, load_scenario
from meetpass.railway import Railway
from meetpass.timetable.assemble import find_meets, timetable_rows
from meetpass.timetable.baseline import compare_baseline
from meetpass.timetable.changes import describe_changes
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import as_given, complete_times, parse_timetable
from meetpass.timetable.result import Metrics
from tests.timetable.builders import scenario, service, stock, train

OPPOSED = service("U", "ABCD"), service("D", "DCBA")
MEETING_AT_B = train("U", A=100, B=(200, 210), C=310, D=410), train("D", D=0, C=100, B=(200, 210), A=310)


def aligned(document, *timetable):
    railway = Railway.of(load_scenario(document))
    line = Occupancy(railway, complete_times(railway, parse_timetable(timetable)))
    line.tracks = numbered(line, line.tracks)
    return line


def tracks_at(site, *case):
    rows = timetable_rows(aligned(*case))
    return {row.id: call.track for row in rows for call in row.calls if call.site == site}


def test_every_term():
    """Up trains take 100 and 130 s, and down trains 110, 150 and 100 s; the last has no partner."""
    targets = {"B": {"arrival": {"target": 90}}}
    up = service(
        "U", "AB", {"earliest": 0, "target": 5}, at=targets, count=2, interval_s={"min": 200}, weight=0.1
    )
    document = scenario(up, service("D", "BA", count=3), tracks=2)
    timetable = [train("U-1", A=0, B=100), train("U-2", A=210, B=340)]
    timetable += [train("D-1", B=0, A=110), train("D-2", B=100, A=250), train("D-3", B=300, A=400)]
    assert check(document, timetable).model_dump(mode="json") == {
        "valid": True,
        "violations": [],
        "metrics": {"travel_time": 590, "pair_deviation": 10 + 20, "cross_deviation": 50 + 20, "delay": 6.5},
    }


def test_a_meet_names_the_up_train_first_and_needs_single_track():
    case = aligned(scenario(*OPPOSED[::-1], sites="ABCD"), *MEETING_AT_B)
    assert [(meet.site, meet.trains) for meet in find_meets(case)] == [("B", ["U", "D"])]
    assert find_meets(aligned(scenario(*OPPOSED, sites="ABCD", tracks=2), *MEETING_AT_B)) == []


def test_a_long_train_gets_the_main_track_though_a_chain_of_others_came_first():
    document = scenario(
        *(service(name, "ABC") for name in "XYZ"),
        service("L", "CBA", rolling_stock="long"),
        site={"B": {"length_m": 400}},
        rolling_stock=[stock("long", 600)],
    )
    stays = {"X": (100, 200), "Y": (160, 300), "Z": (220, 500), "L": (400, 400)}
    timetable = [train(name, A=0, B=stay, C=0) for name, stay in stays.items()]
    timetable[-1]["calls"].reverse()
    assert tracks_at("B", document, *timetable) == {"X": 2, "Y": 1, "Z": 2, "L": 1}


def test_each_direction_keeps_its_own_track_on_a_double_line():
    assert tracks_at("C", scenario(*OPPOSED, sites="ABCD", tracks=2), *MEETING_AT_B) == {"U": 1, "D": 2}


def test_the_saving_over_a_baseline():
    line = aligned(scenario(*OPPOSED, sites="ABCD"), *MEETING_AT_B)
    better = Metrics(travel_time=465, pair_deviation=5, cross_deviation=0, delay=0)
    comparison = compare_baseline(line.railway, as_given(line.railway, line.times), better)
    assert comparison == compare_baseline(line.railway, parse_timetable(MEETING_AT_B), better)
    assert (comparison.valid, comparison.metrics.travel_time) == (True, 620)
    assert comparison.saving_percent == {
        "travel_time": 25,
        "pair_deviation": None,
        "cross_deviation": None,
        "delay": None,
    }


def test_an_incomplete_baseline_is_shown_with_its_violations_and_no_saving():
    line = aligned(scenario(*OPPOSED, sites="ABCD"), *MEETING_AT_B)
    metrics = Metrics(travel_time=1, pair_deviation=0, cross_deviation=0, delay=0)
    comparison = compare_baseline(line.railway, parse_timetable(MEETING_AT_B[:1]), metrics)
    assert [found.rule for found in comparison.violations] == ["missing"]
    assert ([row.id for row in comparison.timetable], comparison.saving_percent) == (["U"], {})


def test_changes_in_a_dispatchers_words():
    previous = [*MEETING_AT_B, train("X", A=900, B=1000), train("Y", A=2000, B=2100, C=2200)]
    document = scenario(
        *OPPOSED, service("Y", "AB"), sites="ABCD", site={"C": {"name": "Cranmoor"}}, previous_plan=previous
    )
    timetable = [
        train("U", A=100, B=(200, 210), C=(310, 360), D=460),
        train("D", D=250, C=350, B=(470, 480), A=580),
        train("Y", A=2000, B=2100),
    ]
    changes = describe_changes(aligned(document, *timetable))
    assert [(change.kind, change.sites, change.seconds, change.message) for change in changes] == [
        ("cancelled", [], None, "X is cancelled."),
        ("cancelled", ["B"], None, "Y is cancelled and ends at site B."),
        ("meet_moved", ["B", "C"], None, "U and D now meet at Cranmoor, not at site B."),
        ("held", ["D"], 250, "D is held 4 min 10 s at site D, until 00:04:10."),
        ("held", ["C"], 50, "U is held 50 s at Cranmoor, until 00:06:00, to meet D."),
        ("held", ["C", "B"], 20, "D takes 20 s longer between Cranmoor and site B."),
        ("delay", ["D"], 50, "U arrives 50 s late at site D, at 00:07:40."),
        ("delay", ["A"], 270, "D arrives 4 min 30 s late at site A, at 00:09:40."),
    ]


def test_the_same_timetable_has_no_changes():
    document = scenario(*OPPOSED, sites="ABCD", previous_plan=list(MEETING_AT_B))
    assert describe_changes(aligned(document, *MEETING_AT_B)) == []


def test_the_braking_for_a_new_stop_is_not_listed_as_slow_running():
    document = scenario(
        service("U", "ABC", run=0, rolling_stock="unit"),
        rolling_stock=[stock("unit", 0)],
        previous_plan=[train("U", A=0, B=60, C=120)],
    )
    document["line"]["sections"] = [{"length_m": 1000, "speed_limit_kmh": 72}] * 2
    changes = describe_changes(aligned(document, train("U", A=0, B=(70, 100), C=170)))
    assert [(change.kind, change.sites, change.seconds) for change in changes] == [
        ("held", ["B"], 30),
        ("delay", ["C"], 50),
    ]
