"""On scenarios too large to list, with open ranges and windows, the search agrees with the plain MILP."""

import pytest

import meetpass
from benchmarks.peers.big_m import BigM
from benchmarks.peers.levels import solve_levels
from benchmarks.peers.problem import as_timetable, prepare
from tests.properties.random_networks import random_halts, random_long_trains, random_network, random_portions
from tests.properties.random_scenarios import random_scenario
from tests.properties.variations import random_long_waits
from tests.rules.building import scenario, train
from tests.sampling import seeds


def has_no_safe_horizon(scenario):
    """A deviation can stretch a journey, and an open clock-face interval a service, without any known limit.

    The plain model then just assumes a horizon, and meetpass may decline to call its answer proved.
    """
    return any(level.pair_deviation or level.cross_deviation for level in scenario.objective) or any(
        service.clock_face and not (service.interval_s and service.interval_s.max)
        for service in scenario.services
    )


def assert_agrees(scenario, plain, backend):
    """With a peer's answer."""
    result = meetpass.solve(scenario, backend=backend)
    if plain["status"] == "infeasible":
        assert result.solve_status == "infeasible" or (not result.timetable and has_no_safe_horizon(scenario))
        return
    assert plain["status"] == "optimal"
    assert meetpass.check(scenario, as_timetable(scenario, plain["times"])).violations == []
    assert result.objective[-1].value == pytest.approx(plain["values"][-1], abs=1e-6)
    for level, reported, least in zip(scenario.objective, result.objective, plain["values"], strict=True):
        assert reported.bound - 1e-6 <= least <= reported.value + 1e-6
        assert reported.value <= least * (1 + level.tolerance) + 1e-6
    assert result.solve_status == "optimal" or has_no_safe_horizon(scenario)


def plain_answer(scenario):
    return solve_levels(BigM(), prepare(scenario), seconds=60)


CASES = [
    *((random_scenario, seed) for seed in seeds(3, long=24)),
    *((random_network, seed) for seed in seeds(4, long=12)),
    *((random_halts, seed) for seed in seeds(1, long=12)),
    # In the first, a rear's conflict comes into a model without the order that the bounds have settled.
    *((random_portions, 3 + seed) for seed in seeds(1, long=12)),
    *((random_long_trains, seed) for seed in seeds(1, long=12)),
]


@pytest.mark.parametrize(("draw", "seed"), CASES)
@pytest.mark.parametrize("open_ended", [False, True], ids=["closed", "open"])
def test_the_search_and_the_plain_milp_agree(seed, open_ended, draw):
    scenario = meetpass.load_scenario(draw(seed, sites=5, trains=5, unit=15, open_ended=open_ended))
    assert_agrees(scenario, plain_answer(scenario), "highs")


@pytest.mark.parametrize("seed", seeds(4, long=80))
def test_they_agree_where_trains_wait_for_hours(seed):
    scenario = meetpass.load_scenario(random_long_waits(seed))
    assert_agrees(scenario, plain_answer(scenario), "highs")


def test_the_plain_horizon_leaves_room_for_an_interval_that_a_fixed_train_stretches():
    up = train("U", "AB", 0, count=4, interval_s={"min": 600}, clock_face=True)
    fixed = [{"id": "U-2", "calls": [{"site": "A", "departure": 30_000}]}]
    answer = plain_answer(meetpass.load_scenario(scenario("AB", up, fixed=fixed)))
    assert [calls[0][1] for calls in answer["times"]] == [0, 30_000, 60_000, 90_000]


def test_the_plain_horizon_leaves_room_for_a_journey_that_a_deviation_stretches():
    # U stands at B until 30,000. D can leave only once U is in, and is to take as long.
    up, down = train("U", "ABC", 0, B={"departure": 30_000}), train("D", "CBA", {"earliest": 30_110})
    document = scenario("ABC", up, down, objective=[{"pair_deviation": 1}])
    assert plain_answer(meetpass.load_scenario(document))["values"] == [0]
