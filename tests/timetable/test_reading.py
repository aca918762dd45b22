import pytest

from meetpass import InvalidInput, check, load_scenario
from meetpass.railway import Railway
from meetpass.timetable.check import MOST_PER_RULE
from meetpass.timetable.reading import complete_times, parse_timetable
from tests.timetable.builders import broken, scenario, service, train

LINE = scenario(service("U", "ABC"), service("D", "CBA"))
UP, DOWN = train("U", A=0, B=100, C=200), train("D", C=300, B=400, A=500)


def test_clock_times_past_midnight_and_any_order_of_trains():
    calls = [("C", "23:59"), ("B", "24:00:40"), ("A", "24:02:20")]
    down = {"id": "D", "calls": [{"site": site, "arrival": time, "departure": time} for site, time in calls]}
    answer = check(LINE, {"timetable": [down, UP], "written_by": "another tool"})
    assert (answer.valid, answer.metrics.travel_time) == (True, 400)


def test_the_fields_of_another_tool_are_ignored_except_within_a_scenario():
    up = UP | {"operator": "X", "calls": [call | {"platform": "2b"} for call in UP["calls"]]}
    assert check(LINE, [up, DOWN]).valid
    with pytest.raises(InvalidInput, match="/baseline/0/operator: is not a known field"):
        load_scenario(LINE | {"baseline": [up, DOWN]})


@pytest.mark.parametrize(
    ("trains", "expected"),
    [
        ([UP], ("missing", "D", "", None, None)),
        ([UP, DOWN, train("X", A=0)], ("unknown", "X", "", None, None)),
        ([UP, DOWN, UP], ("duplicate", "U", "", None, None)),
        ([train("U", A=0, C=200), DOWN], ("missing", "U", "B", None, None)),
        ([train("U", A=0, B=100, C=200, Z=300), DOWN], ("unknown", "U", "Z", 300, None)),
        ([train("U", B=100, A=0, C=200), DOWN], ("call_order", "U", "A", 0, None)),
        ([UP | {"calls": UP["calls"] + UP["calls"][1:2]}, DOWN], ("duplicate", "U", "B", 100, None)),
    ],
)
def test_a_timetable_that_does_not_fit_is_a_violation_to_check_and_an_error_to_use(trains, expected):
    assert broken(LINE, *trains) == [expected]
    loaded = load_scenario(LINE)
    with pytest.raises(InvalidInput, match=r"^/timetable"):
        complete_times(Railway.of(loaded), parse_timetable(trains))


def test_what_is_there_is_checked_when_some_is_missing():
    answer = check(LINE, [train("U", A=0, B=99)])
    assert [found.rule for found in answer.violations] == ["missing", "missing", "running"]
    assert answer.metrics is None


@pytest.mark.parametrize(
    ("source", "path"),
    [
        ({}, "/timetable"),
        ("U,A,0,0", "/timetable"),
        ({"timetable": None}, "/timetable"),
        ([7], "/timetable/0"),
        ([{"id": "U", "calls": [{"site": "A", "arrival_s": 0}]}], "/timetable/0/calls/0"),
    ],
)
def test_a_malformed_timetable_names_the_field(source, path):
    with pytest.raises(InvalidInput) as raised:
        parse_timetable(source)
    assert [error.path for error in raised.value.errors] == [path]


def test_thousands_of_trains_in_one_place_give_a_bounded_answer_that_names_every_rule():
    count = 2500
    document = scenario(service("U", "ABC", count=count), service("D", "CBA", count=count))
    trains = [train(f"U-{k + 1}", A=0, B=(100, 200), C=300) for k in range(count)]
    trains += [train(f"D-{k + 1}", C=0, B=(100, 105), A=300) for k in range(count)]
    answer = check(document, trains)
    assert answer.truncated
    assert {found.rule for found in answer.violations} == {"following", "opposing", "capacity"}
    assert len(answer.violations) == 3 * MOST_PER_RULE


def test_seconds_count_where_the_clock_time_differs_and_the_check_says_so():
    document = scenario(service("U", "AB"))
    calls = [
        {"site": "A", "arrival_s": 0, "departure_s": 0, "departure": "00:01"},
        {"site": "B", "arrival_s": 100, "departure_s": 100},
    ]
    found = check(document, [{"id": "U", "calls": calls}])
    assert found.valid
    assert found.warnings == ["U at A: departure_s is 00:00:00 but departure is 00:01:00. The seconds count."]


@pytest.mark.parametrize("field", ["baseline", "fixed"])
def test_the_trains_of_a_replan_can_be_written_into_a_scenario(field):
    statuses = {"arrival_status": "reported", "departure_status": "planned"}
    replanned = UP | {"calls": [call | statuses for call in UP["calls"]]}
    assert load_scenario(LINE | {field: [replanned]}) == load_scenario(LINE | {field: [UP]})
