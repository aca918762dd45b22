"""On tiny scenarios, the solver and the check agree with a list of every timetable."""

import random

import numpy as np
import pytest

import meetpass
from meetpass.timetable.check import violations
from tests.problem.building import calls_of, compiled
from tests.properties.exhaustive import Timetables, TooMany
from tests.properties.random_networks import random_halts, random_long_trains, random_network, random_portions
from tests.properties.random_scenarios import random_scenario
from tests.properties.variations import random_facts, random_fixed, random_rear
from tests.rules.building import BACKENDS
from tests.sampling import seeds

VARIED = {
    random_facts: 60,
    random_fixed: 12,
    random_long_trains: 6,
    random_rear: 30,
    random_portions: 12,
    random_halts: 12,
}
"""Each with how many are usually drawn."""


def tiny(seed, draw):
    """The first scenario from this seed on whose timetables can be listed, and those timetables.

    Fixed trains leave no timetable more often than not, so the `VARIED` get a few more tries at having one.
    """
    for attempt in range(100):
        scenario = meetpass.load_scenario(draw(f"{seed}/{attempt}", sites=4, trains=4))
        try:
            timetables = Timetables(scenario)
        except TooMany:
            continue
        if draw not in VARIED or timetables.valid.any() or (attempt > 1 and timetables.valid.size):
            return scenario, timetables
    raise AssertionError("the generator no longer makes tiny scenarios")


def assert_finds_the_best(scenario, timetables, backend):
    """Returns the cell of the solver's timetable, if there is one."""
    best = timetables.best_values()
    result = meetpass.solve(scenario, backend=backend)
    if best is None:
        assert (result.solve_status, result.timetable) == ("infeasible", [])
        return None
    assert result.solve_status == "optimal"
    cell = timetables.cell(result.timetable)
    assert timetables.valid[cell]
    for level, reported, least in zip(scenario.objective, result.objective, best, strict=True):
        assert reported.value == pytest.approx(timetables.cost(level)[cell], abs=1e-6)
        assert reported.bound == pytest.approx(least, abs=1e-6)
        assert reported.value <= least * (1 + level.tolerance) + 1e-6
    assert result.objective[-1].value == pytest.approx(best[-1], abs=1e-6)
    return cell


def assert_judged_alike(timetables, rng, count=20):
    """On timetables that break no rule, and on those that break the fewest, where one slip changes the verdict."""
    problem, breaches = compiled(timetables.railway), timetables.breaches
    fewest = breaches[breaches > 0].min(initial=np.iinfo(breaches.dtype).max)
    for valid, cells in ((True, np.argwhere(breaches == 0)), (False, np.argwhere(breaches == fewest))):
        for index in rng.sample(range(len(cells)), min(count, len(cells))):
            timetable = timetables.times(cells[index])
            found = violations(timetables.railway, timetable)
            assert valid == (not found), (timetable, found)
            times = calls_of(problem).times_for(problem.graph, timetable)
            # The search leaves out some valid timetables that are never better, such as those that linger at an end.
            considered = problem.graph.possible and calls_of(problem).timetable(times) == timetable
            if considered and problem.keeps_own_rules(problem.trains, times):
                broken = problem.conflicts.broken(problem.trains, times)
                assert valid == (not broken), (timetable, found, broken)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", seeds(10, long=40))
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_the_solver_finds_the_best_of_all_timetables(seed, backend, draw):
    scenario, timetables = tiny(f"{backend}/{seed}", draw)
    cell = assert_finds_the_best(scenario, timetables, backend)
    assert cell is None or not timetables.has_tidier(cell)


@pytest.mark.parametrize(
    ("draw", "seed"),
    [(draw, seed) for draw, usual in VARIED.items() for seed in seeds(usual, long=300)],
)
def test_solver_and_check_agree_with_the_list_on_facts_fixed_trains_and_long_trains(draw, seed):
    scenario, timetables = tiny(seed, draw)
    assert_judged_alike(timetables, random.Random(seed))
    assert_finds_the_best(scenario, timetables, "highs")
