"""Intervals, clock-face services, and the greatest headway within a service."""

import pytest

from tests.rules.building import TRAVEL_TIME, closure, departures, ready, scenario, times, train, values


def test_the_departure_window_binds_only_the_first_train(best):
    assert departures(best(scenario("AB", train("U", "AB", 1000, count=3, interval_s=500)))) == [
        1000,
        1500,
        2000,
    ]


def test_with_no_interval_trains_leave_in_order_a_headway_apart(best):
    result = best(scenario("AB", train("U", "AB", ready(1000), count=3)))
    assert (departures(result), values(result)) == ([1000, 1060, 1120], [180])


def test_windows_and_targets_move_by_the_least_interval(best):
    arrival = {"arrival": {"earliest": 1130, "target": 1120}}
    result = best(scenario("AB", train("U", "AB", ready(1000), count=2, interval_s={"min": 500}, B=arrival)))
    assert (departures(result), values(result)) == ([1030, 1530], [2 * (30 + 10)])


def test_the_greatest_interval_holds_the_train_before_back(best):
    service = train("U", "AB", ready(1000), count=2, interval_s={"min": 200, "max": 300})
    result = best(scenario("AB", service, closures=[closure("AB", 1250, 1400)]))
    assert departures(result) == [1100, 1400]


@pytest.mark.parametrize(("clock_face", "second_call"), [(False, (1700, 1700)), (True, (1700, 1760))])
def test_a_clock_face_train_repeats_the_wait_of_the_one_before(best, clock_face, second_call):
    up = train("U", "ABC", 1000, count=2, interval_s=600, clock_face=clock_face)
    result = best(scenario("ABC", up, train("D", "CBA", 1050), objective=TRAVEL_TIME))
    assert (times(result, "U-1")[1], times(result, "U-2")[1]) == ((1100, 1160), second_call)


@pytest.mark.parametrize(
    ("clock_face", "expected"), [(False, [1000, 1100, 1350]), (True, [1000, 1350, 1700])]
)
def test_a_clock_face_service_keeps_one_interval_from_its_range(best, clock_face, expected):
    fixed = ready(1000) | {"latest": 1000}
    service = train("U", "AB", fixed, count=3, interval_s={"min": 100, "max": 400}, clock_face=clock_face)
    assert departures(best(scenario("AB", service, closures=[closure("AB", 1250, 1350)]))) == expected


def test_a_first_dwell_cut_at_midnight_is_not_repeated(best):
    result = best(
        scenario("AB", train("U", "AB", 10, count=2, interval_s=600, clock_face=True), A={"dwell_s": 30})
    )
    assert (times(result, "U-1")[0], times(result, "U-2")[0]) == ((0, 10), (580, 610))


@pytest.mark.parametrize(("greatest", "expected"), [(150, [1000, 1150]), (149, [1150, 1210])])
def test_the_greatest_headway_keeps_a_service_together(best, greatest, expected):
    service = train("U", "AB", ready(1000), count=2)
    rules = {"following_headway_s": {"min": 60, "max": greatest}}
    assert (
        departures(best(scenario("AB", service, closures=[closure("AB", 1100, 1150)], rules=rules)))
        == expected
    )


def test_the_greatest_headway_binds_all_along_the_route(best):
    # The closure holds U-2 at B until 1360, so U-1 leaves B no sooner than 1260.
    up = train("U", "ABC", 1000, count=2, interval_s=100)
    blocked = closure("BC", 1250, 1360, exempt=["U-1"])
    rules = {"following_headway_s": {"min": 60, "max": 100}}
    result = best(scenario("ABC", up, closures=[blocked], rules=rules, objective=TRAVEL_TIME))
    assert (times(result, "U-1")[1], times(result, "U-2")[1]) == ((1100, 1260), (1200, 1360))


def test_the_greatest_headway_does_not_bind_different_services(best):
    rules = {"following_headway_s": {"min": 60, "max": 100}}
    result = best(scenario("AB", train("U", "AB", ready(1000)), train("V", "AB", ready(5000)), rules=rules))
    assert departures(result) == [1000, 5000]
