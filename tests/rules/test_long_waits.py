"""A wait of hours, an open window or a fixed train far into the day must not put the optimum beyond a horizon."""

import pytest

from tests.rules.building import DELAY, TRAVEL_TIME, closure, departures, scenario, train, values

HOUR = 3600


def test_a_train_leaves_hours_late_to_arrive_in_its_window(best):
    window = {"arrival": {"earliest": 8 * HOUR, "latest": 8 * HOUR + 600}}
    result = best(scenario("ABC", train("U", "ABC", {"earliest": 0}, C=window), objective=TRAVEL_TIME))
    assert (values(result), departures(result)) == ([200], [8 * HOUR - 200])


def test_a_train_leaves_hours_late_to_run_through_behind_a_closure(best):
    up = train("U", "ABC", {"earliest": 0}, C={"arrival": {"latest": 9 * HOUR}})
    document = scenario("ABC", up, closures=[closure("BC", 0, 8 * HOUR)], objective=TRAVEL_TIME)
    assert values(best(document)) == [200]


def test_a_later_level_may_move_a_departure_by_hours(best):
    up = train("U", "ABC", {"earliest": 0}, C={"arrival": {"earliest": 8 * HOUR, "target": 8 * HOUR}})
    assert values(best(scenario("ABC", up, objective=[*DELAY, *TRAVEL_TIME]))) == [0, 200]


@pytest.mark.parametrize("start", [0, 6 * HOUR])
def test_a_fixed_train_sets_the_interval_of_its_clock_face_service(best, start):
    up = train("U", "AB", {"earliest": start}, count=3, interval_s={"min": 600}, clock_face=True)
    fixed = [{"id": "U-3", "calls": [{"site": "A", "departure": start + 2 * HOUR}]}]
    assert values(best(scenario("AB", up, fixed=fixed, objective=TRAVEL_TIME))) == [300]
