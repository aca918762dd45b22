"""Each part of the search on its own, since the others would make up for its faults."""

import math
import threading

import pytest

from benchmarks.scenarios import regional, urban
from meetpass.milp.backends import Solver
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.improve import improver_for
from meetpass.search.incumbent import Incumbent
from meetpass.search.minimise import improve_beside
from meetpass.search.prove import Prover
from meetpass.search.settling import DeadEnd, settled
from meetpass.search.start import Starter
from meetpass.search.task import Task
from meetpass.search.threads import in_threads
from meetpass.timetable.check import violations
from tests.problem.building import calls_of, problem_of
from tests.properties.random_networks import random_halts, random_long_trains, random_network, random_portions
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import ready, scenario, train
from tests.sampling import seeds


def task_for(document):
    problem = problem_of(document)
    return Task(
        problem,
        Solver("highs"),
        problem.objective.goal(calls_of(problem).railway.scenario.objective[0].terms),
    )


def run(work):
    in_threads(budget := Budget(120), lambda: work(budget))


def started(document, *listener):
    best = Incumbent(task_for(document), *listener)
    if not best.done:
        run(lambda budget: Starter(best, budget).try_quickly())
    return best


def is_valid(problem, times):
    return violations(calls_of(problem).railway, calls_of(problem).timetable(times)) == []


@pytest.mark.parametrize("seed", seeds(5, long=300))
@pytest.mark.parametrize(
    "draw", [random_scenario, random_network, random_halts, random_long_trains, random_portions]
)
def test_the_tree_search_and_the_milp_agree_on_whether_a_timetable_exists(seed, draw):
    exact = Incumbent(task := task_for(draw(seed, sites=5, trains=4, unit=15)))
    run(Prover(exact).run)
    if not task.problem.graph.possible or task.problem.graph.free_periods:
        assert exact.proved or exact.bound == math.inf
        return
    try:
        times = settled(task.problem, Budget(), 10**5)
    except DeadEnd:
        assert exact.bound == math.inf
    else:
        if times is None:  # Rounding to the time step leaves a dead end unproved.
            assert task.problem.graph.step > 1
            return
        assert is_valid(task.problem, times)
        assert exact.proved
        assert exact.value <= task.value(times) + 1e-9


@pytest.mark.parametrize("seed", seeds(10, long=60))
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_whatever_starting_and_improving_find_obeys_the_rules(seed, draw):
    found = []
    best = started(
        draw(seed, sites=6, trains=5, unit=15, open_ended=True),
        lambda best, source: found.append(best.solution),
    )
    improver, budget = improver_for(best, seed), Budget(0.1)
    for _ in range(3 if best.solution else 0):
        run(lambda _: improver.step(budget))
    assert all(is_valid(solution.problem, solution.times) for solution in filter(None, found))


@pytest.mark.parametrize("document", [urban("day", count=116), regional(18)], ids=["urban", "regional"])
def test_a_whole_day_gets_a_start_that_proves_nothing(document):
    best = started(document)
    assert is_valid(best.task.problem, best.solution.times)
    assert best.bound == best.task.floor < best.value


def test_busy_periods_are_solved_apart():
    trains = [
        train(f"{name}{start}", route, ready(start))
        for start in (0, 5000)
        for name, route in (("U", "AB"), ("D", "BA"))
    ]
    prover = Prover(Incumbent(task_for(scenario("AB", *trains))))
    run(prover.run)
    assert sorted((group.trains, group.bound) for group in prover.groups) == [([0, 1], 110), ([2, 3], 110)]


def test_a_bound_that_a_timetable_beats_is_dropped_for_good():
    best = Incumbent(task_for(scenario("AB", train("U", "AB", ready(0)), train("D", "BA", ready(0)))))
    best.raise_bound(200)
    run(lambda budget: Starter(best, budget).try_quickly())
    best.raise_bound(110)
    assert (best.value, best.bound, best.proved) == (110, 0, False)


def test_a_partner_improves_a_timetable_and_ends_with_the_budget():
    best = started(regional(6))
    first = best.value
    improve_beside(best, Budget(120, until=lambda: best.value < first), 1)
    assert best.value < first
    assert is_valid(best.task.problem, best.solution.times)


def test_a_part_of_a_budget_ends_with_the_whole_and_not_the_other_way_round():
    whole = Budget(100, stop := threading.Event())
    short, long = whole.part(0), whole.part(1000)
    assert (short.lasts(), long.lasts(), long.deadline) == (False, True, whole.deadline)
    stop.set()
    with pytest.raises(OutOfTime):
        long.keep_going()
