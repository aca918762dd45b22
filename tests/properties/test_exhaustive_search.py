"""On tiny scenarios, the solver agrees with a list of every timetable."""

import pytest

import meetpass
from tests.properties.exhaustive import Timetables, TooMany
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import BACKENDS
from tests.sampling import seeds


def tiny(seed, draw):
    """The first scenario from this seed on whose timetables can be listed, and those timetables."""
    for attempt in range(100):
        scenario = meetpass.load_scenario(draw(f"{seed}/{attempt}", sites=4, trains=4))
        try:
            return scenario, Timetables(scenario)
        except TooMany:
            continue
    raise AssertionError("the generator no longer makes tiny scenarios")


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", seeds(10, long=40))
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_the_solver_finds_the_best_of_all_timetables(seed, backend, draw):
    scenario, timetables = tiny(f"{backend}/{seed}", draw)
    best = timetables.best_values()
    result = meetpass.solve(scenario, backend=backend)
    if best is None:
        assert (result.solve_status, result.timetable) == ("infeasible", [])
        return
    assert result.solve_status == "optimal"
    cell = timetables.cell(result.timetable)
    assert timetables.valid[cell]
    for level, reported, least in zip(scenario.objective, result.objective, best, strict=True):
        assert reported.value == pytest.approx(timetables.cost(level)[cell], abs=1e-6)
        assert reported.bound == pytest.approx(least, abs=1e-6)
        assert reported.value <= least * (1 + level.tolerance) + 1e-6
    assert result.objective[-1].value == pytest.approx(best[-1], abs=1e-6)
    assert not timetables.has_tidier(cell)
