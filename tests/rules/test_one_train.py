"""Dwell, running times and windows, and where a train's events go when nothing else decides."""

import pytest

from tests.rules.building import TRAVEL_TIME, ready, scenario, stock, times, train, values

KILOMETRE = {"length_m": 1000, "speed_limit_kmh": 100}


def driven(route, section=KILOMETRE, run_s=None, **calls):
    unit = train("U", route, 1000, run_s, rolling_stock="unit", **calls)
    return scenario(route, unit, section=section, rolling_stock=[stock()], objective=TRAVEL_TIME)


def test_a_train_dwells_at_every_site_and_at_both_ends(best):
    stop = {"dwell_s": {"min": 30, "max": 90}}
    result = best(scenario("ABC", train("U", "ABC", 1000), A=stop, B=stop, C=stop, objective=TRAVEL_TIME))
    assert times(result, "U") == [(970, 1000), (1100, 1130), (1230, 1260)]
    assert values(result) == [230]


def test_a_call_replaces_the_whole_dwell_range_of_its_site(best):
    passing = train("U", "ABC", 1000, B={"dwell_s": {"max": 5}})
    assert times(best(scenario("ABC", passing, B={"dwell_s": 30})), "U")[1] == (1100, 1100)


def test_the_greatest_dwell_keeps_a_train_at_its_start(best):
    held = train("U", "ABC", ready(1000), B={"dwell_s": {"max": 40}, "departure": {"earliest": 1200}})
    assert times(best(scenario("ABC", held)), "U") == [(1060, 1060), (1160, 1200), (1300, 1300)]


@pytest.mark.parametrize(("departure", "first_call"), [(0, (0, 0)), (10, (0, 10)), (31, (1, 31))])
def test_a_first_dwell_is_cut_short_at_midnight(best, departure, first_call):
    result = best(scenario("AB", train("U", "AB", ready(departure)), A={"dwell_s": 30}))
    assert times(result, "U")[0] == first_call


def test_nothing_but_midnight_cuts_a_first_dwell_short(best):
    late = train("U", "AB", ready(10), A={"dwell_s": 30, "arrival": {"earliest": 1}})
    assert times(best(scenario("AB", late)), "U")[0] == (1, 31)


@pytest.mark.parametrize(
    ("rules", "greatest"),
    [({}, 120), ({"run_time_factor": 1.15}, 115), ({"run_time_factor": 1.059}, 105)],
    ids=["default", "exact", "rounded down"],
)
def test_a_missing_greatest_running_time_follows_from_the_factor(best, rules, greatest):
    slow = train("U", "AB", ready(1000), {"min": 100}, B={"arrival": {"earliest": 1500}})
    assert times(best(scenario("AB", slow, rules=rules)), "U")[0][1] == 1500 - greatest


def test_no_factor_means_no_greatest_running_time(best):
    slow = train("U", "AB", 1000, {"min": 100}, B={"arrival": {"earliest": 900_000}})
    result = best(scenario("AB", slow, rules={"run_time_factor": None}, objective=TRAVEL_TIME))
    assert values(result) == [899_000]


def test_a_section_may_take_no_time(best):
    assert times(best(scenario("ABC", train("U", "ABC", 1000, 0))), "U") == [(1000, 1000)] * 3


def test_a_pass_saves_the_braking_and_the_start(best):
    assert times(best(driven("ABC")), "U") == [(1000, 1000), (1105, 1105), (1210, 1210)]


def test_one_second_of_dwell_is_a_stop(best):
    assert times(best(driven("ABC", B={"dwell_s": 1})), "U") == [(1000, 1000), (1110, 1111), (1221, 1221)]


def test_the_flat_out_time_is_rounded_up(best):
    assert values(best(driven("AB", KILOMETRE | {"length_m": 1001}))) == [111]


@pytest.mark.parametrize(("least", "running"), [(60, 110), (125, 125)])
def test_the_longer_of_run_s_and_the_flat_out_time_holds(best, least, running):
    assert values(best(driven("AB", run_s={"min": least}))) == [running]


def test_a_train_stops_where_passing_would_be_too_quick(best):
    # Passing B allows 126 s a section. Stopping allows 132 s.
    result = best(driven("ABC", B={"dwell_s": {"max": 1}}, C={"arrival": {"earliest": 1253}}))
    assert times(result, "U") == [(1000, 1000), (1120, 1121), (1253, 1253)]


def test_a_running_time_that_only_a_pass_can_keep_forbids_the_stop(status):
    quick = {"run_s": {"max": 107}}
    assert status(driven("ABC", B=quick | {"departure": 1107})) == "optimal"
    assert status(driven("ABC", B=quick | {"departure": 1108})) == "infeasible"


@pytest.mark.parametrize(("latest", "expected"), [(1200, "optimal"), (1199, "infeasible")])
def test_a_window_includes_its_last_second(status, latest, expected):
    assert (
        status(scenario("ABC", train("U", "ABC", ready(1000), C={"arrival": {"latest": latest}}))) == expected
    )


def test_times_pass_midnight_without_wrapping(best):
    last = best(scenario("AB", train("U", "AB", "23:59"))).timetable[0].calls[-1]
    assert (last.arrival_s, last.arrival) == (86_440, "24:00:40")


def test_free_events_come_as_early_as_they_can(best):
    loose = train("U", "ABC", {"earliest": 1000, "latest": 5000}, {"min": 100, "max": 300})
    loose["calls"][1] |= {"departure": {"earliest": 1150}}
    assert times(best(scenario("ABC", loose)), "U") == [(1000, 1000), (1100, 1150), (1250, 1250)]


def test_a_train_enters_its_first_site_as_late_as_it_can(best):
    early = train("U", "AB", 1000, A={"dwell_s": {"min": 30}, "arrival": {"latest": 900}})
    assert times(best(scenario("AB", early)), "U")[0] == (900, 1000)
