"""What is left of a report once it has been taken back."""

import pytest

import meetpass
from tests.dispatch.cases import HOURLY, HOURLY_PLAN, actual, calls_of, late

VALLEY = "examples/valley-day.yaml"


@pytest.fixture(scope="module")
def published():
    return meetpass.solve(VALLEY)


def withdrawn(published, reported_at, departure, withdrawn_at):
    day = meetpass.OperatingDay(VALLEY, published)
    day.report({"now": reported_at, "delays": [late("U-1", "BRI", departure) | {"id": "doors"}]})
    assert day.replan().instructions
    day.report({"now": withdrawn_at, "withdraw": ["doors"]})
    return day.replan()


@pytest.mark.parametrize(
    "times", [("06:05", "06:31", "06:05"), ("06:20", "06:16", "06:20"), ("06:03", "06:31", "06:05")]
)
def test_the_published_times_and_tracks_come_back(published, times):
    result = withdrawn(published, *times)
    assert (result.timetable, result.instructions) == (published.timetable, [])


def test_what_was_assumed_before_a_later_withdrawal_stands(published):
    result = withdrawn(published, "06:03", "06:31", "06:20")
    assert calls_of(result, "U-1")["BRI"][1] == 6 * 3600 + 20 * 60
    assert result.timetable[4] == published.timetable[4]


@pytest.mark.parametrize(("withdrawn_at", "departure"), [(810, 1310), (811, 1210)])
def test_a_report_that_was_replaced_comes_back_only_while_the_clock_stands(withdrawn_at, departure):
    day = meetpass.OperatingDay(HOURLY, HOURLY_PLAN)
    day.report({"now": 800, "delays": [late("D", "B", 1310)]})
    day.report({"now": 810, "delays": [late("D", "B", 2000) | {"id": "slip"}]})
    day.report({"now": withdrawn_at, "withdraw": ["slip"]})
    assert calls_of(day.replan(), "D")["B"][1] == departure


@pytest.mark.parametrize("past", ["assumed", "reported"])
def test_a_train_that_leaves_before_a_short_turn_brings_its_vehicle_has_its_own(past):
    day = meetpass.OperatingDay(HOURLY, HOURLY_PLAN, past=past)
    turn = {"train": "U", "site": "C", "becomes": "D"}
    day.report({"now": 10, "actuals": [actual("D", "E", departure=0)], "delays": [late("U", "A", 2000)]})
    day.report({"now": 10, "short_turns": [turn]})
    assert [train.id for train in day.replan().timetable] == ["U", "D", "D/2"]
    day.report({"now": 800, "actuals": [actual("D", "C", departure=780)]})
    result = day.replan()
    assert [(train.id, len(train.calls)) for train in result.timetable] == [("U", 5), ("D", 5)]
    assert any(own.startswith("The short turn of U at site C is ignored") for own in result.warnings)
