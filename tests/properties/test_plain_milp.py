"""On scenarios too large to list, with open ranges and windows, the search agrees with the plain MILP."""

import pytest

import meetpass
from benchmarks.peers.big_m import BigM
from benchmarks.peers.levels import solve_levels
from benchmarks.peers.problem import as_timetable, prepare
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.sampling import seeds


def has_no_safe_horizon(scenario):
    """A deviation can stretch a journey, and an open clock-face interval a service, without any known limit.

    The plain model then just assumes a horizon, and meetpass may decline to call its answer proved.
    """
    return any(level.pair_deviation or level.cross_deviation for level in scenario.objective) or any(
        service.clock_face and not (service.interval_s and service.interval_s.max)
        for service in scenario.services
    )


def network_without_works(seed, **size):
    document = random_network(seed, **size)
    document["rules"].pop("time_step_s", None)
    return document | {field: [] for field in ("speed_restrictions", "track_outages", "orders", "meets")}


CASES = [(random_scenario, seed) for seed in seeds(6, long=24)] + [
    (network_without_works, seed) for seed in seeds(4, long=12)
]


@pytest.mark.parametrize(("draw", "seed"), CASES)
@pytest.mark.parametrize("open_ended", [False, True], ids=["closed", "open"])
def test_the_search_and_the_plain_milp_agree(seed, open_ended, draw):
    scenario = meetpass.load_scenario(draw(seed, sites=5, trains=5, unit=15, open_ended=open_ended))
    plain = solve_levels(BigM(), prepare(scenario), seconds=60)
    result = meetpass.solve(scenario, backend="highs")
    if plain["status"] == "infeasible":
        assert result.solve_status == "infeasible"
        return
    assert plain["status"] == "optimal"
    assert meetpass.check(scenario, as_timetable(scenario, plain["times"])).violations == []
    assert result.objective[-1].value == pytest.approx(plain["values"][-1], abs=1e-6)
    for level, reported, least in zip(scenario.objective, result.objective, plain["values"], strict=True):
        assert reported.bound - 1e-6 <= least <= reported.value + 1e-6
        assert reported.value <= least * (1 + level.tolerance) + 1e-6
    assert result.solve_status == "optimal" or (open_ended and has_no_safe_horizon(scenario))
