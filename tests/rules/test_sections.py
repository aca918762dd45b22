"""Following and opposing trains on a section, and closures."""

import pytest

from tests.rules.building import closure, departures, ready, scenario, times, train, values

HALT = {"type": "halt"}


@pytest.mark.parametrize(
    ("first_s", "second_s", "rules", "departure"),
    [
        pytest.param(100, 200, {}, 1060, id="apart on entering"),
        pytest.param(200, 100, {}, 1160, id="apart on leaving"),
        pytest.param(100, 100, {"absolute_block": True}, 1160, id="absolute block"),
        pytest.param(100, 100, {"following_headway_s": 0}, 1000, id="no headway"),
        pytest.param(100, 100, {"following_headway_s": 0, "absolute_block": True}, 1100, id="block only"),
        pytest.param(0, 0, {"following_headway_s": 0, "absolute_block": True}, 1000, id="no time at all"),
    ],
)
def test_a_following_train_keeps_its_distance(best, first_s, second_s, rules, departure):
    trains = train("U", "AB", 1000, first_s), train("V", "AB", ready(1000), second_s)
    assert departures(best(scenario("AB", *trains, rules=rules))) == [1000, departure]


def test_double_track_allows_no_overtaking(best):
    trains = train("slow", "AB", 1000, 400), train("fast", "AB", ready(1060))
    assert departures(best(scenario("AB", *trains, double=["AB"]))) == [1000, 1360]


@pytest.mark.parametrize(("site", "slow_call", "delay"), [({}, (1200, 1320), 0), (HALT, (1200, 1200), 100)])
def test_a_fast_train_overtakes_where_there_is_a_second_track(best, site, slow_call, delay):
    fast = train("fast", "ABC", 1160, C={"arrival": {"target": 1360}})
    result = best(scenario("ABC", train("slow", "ABC", 1000, 200), fast, B=site))
    assert (times(result, "slow")[1], values(result)) == (slow_call, [delay])


@pytest.mark.parametrize(
    ("run_s", "headway", "double", "departure"),
    [(100, 10, [], 1110), (100, 0, [], 1100), (0, 10, [], 1010), (0, 0, [], 1000), (100, 10, ["AB"], 1000)],
)
def test_an_opposing_train_waits_for_a_single_track(best, run_s, headway, double, departure):
    trains = train("U", "AB", 1000, run_s), train("D", "BA", ready(1000), run_s)
    result = best(scenario("AB", *trains, double=double, rules={"opposing_headway_s": headway}))
    assert departures(result) == [1000, departure]


@pytest.mark.parametrize(("departure", "expected"), [(1110, "optimal"), (1109, "infeasible")])
def test_one_second_short_of_the_opposing_headway_is_infeasible(status, departure, expected):
    assert status(scenario("AB", train("U", "AB", 1000), train("D", "BA", departure))) == expected


def test_a_train_over_part_of_the_line_holds_only_that_part(best):
    trains = train("U", "AB", 1000), train("D", "DCB", ready(1000)), train("E", "BA", ready(1000))
    assert departures(best(scenario("ABCD", *trains))) == [1000, 1000, 1110]


def test_a_long_wait_is_not_mistaken_for_infeasibility(best):
    trains = train("U", "AB", 1000, 3_000_000), train("D", "BA", ready(1000))
    assert departures(best(scenario("AB", *trains))) == [1000, 3_001_010]


@pytest.mark.parametrize(("start", "departure"), [(1100, 1000), (1099, 1500)])
def test_a_train_clears_a_section_before_it_closes_or_waits_for_it_to_open(best, start, departure):
    result = best(scenario("AB", train("U", "AB", ready(1000)), closures=[closure("AB", start, 1500)]))
    assert departures(result) == [departure]


def test_a_train_may_wait_in_a_site_between_closed_sections(best):
    result = best(scenario("ABC", train("D", "CBA", 1000), closures=[closure("AC", 1150, 1500)]))
    assert times(result, "D") == [(1000, 1000), (1100, 1500), (1600, 1600)]


def test_a_closure_does_not_bind_an_exempt_train(best):
    trains = train("U", "AB", ready(1000)), train("V", "AB", ready(1100))
    result = best(scenario("AB", *trains, closures=[closure("AB", 900, 1500, exempt=["U"])]))
    assert departures(result) == [1000, 1500]


@pytest.mark.parametrize(
    ("start", "end", "departure"),
    [
        pytest.param(900, 1000, 1010, id="over as the first enters"),
        pytest.param(1000, 1001, 1110, id="the first enters during it"),
        pytest.param(1001, 1050, 1050, id="the second waits only for its end"),
        pytest.param(1001, 2000, 1110, id="the second enters during it"),
        pytest.param(1011, 2000, 1010, id="both are in before it starts"),
    ],
)
def test_one_open_track_is_single_for_a_pair_of_which_one_enters_then(best, start, end, departure):
    trains = train("U", "AB", 1000), train("D", "BA", ready(1010))
    result = best(scenario("AB", *trains, double=["AB"], closures=[closure("AB", start, end, tracks_open=1)]))
    assert departures(result) == [1000, departure]
