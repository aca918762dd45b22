"""On scenarios too large to list, with open ranges and windows, the search agrees with the plain MILP."""

import pytest

import meetpass
from benchmarks.peers.big_m import BigM
from benchmarks.peers.levels import solve_levels
from benchmarks.peers.problem import as_timetable, prepare
from tests.properties.random_scenarios import random_scenario


@pytest.mark.parametrize("seed", range(40))
def test_the_search_and_the_plain_milp_agree(seed):
    scenario = meetpass.load_scenario(random_scenario(seed, sites=6, trains=5, unit=15, open_ended=True))
    plain = solve_levels(BigM(), prepare(scenario), seconds=60)
    result = meetpass.solve(scenario, backend="highs")
    assert result.solve_status == plain["status"]
    if plain["status"] != "infeasible":
        assert plain["status"] == "optimal"
        assert meetpass.check(scenario, as_timetable(scenario, plain["times"])).violations == []
        assert [level.bound for level in result.objective] == pytest.approx(plain["values"], abs=1e-6)
        assert result.objective[-1].value == pytest.approx(plain["values"][-1], abs=1e-6)
