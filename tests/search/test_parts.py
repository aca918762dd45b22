"""Each part of the search on its own, since the others would make up for its faults."""

import math
import random
import threading
from dataclasses import replace

import psutil
import pytest

from benchmarks.scenarios import regional, urban
from meetpass import solve
from meetpass.milp.backends import Solver
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.improve import Improver
from meetpass.search.incumbent import Incumbent
from meetpass.search.operators.insertion import Insertion
from meetpass.search.operators.moves import Focus, Resequence
from meetpass.search.operators.tree_search import DeadEnd, TreeSearch, least_waiting
from meetpass.search.parameters import Parameters
from meetpass.search.partner import work_with_partner
from meetpass.search.prove import Prover
from meetpass.search.start import Starter
from meetpass.search.task import Task
from meetpass.search.threads import in_threads
from meetpass.timetable.check import violations
from tests.problem.building import calls_of, problem_of
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import TRAVEL_TIME, closure, ready, scenario, stock, train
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


def inserted(document, order, evictions=0):
    task = task_for(document)
    times = Insertion(task, Budget(), random.Random(0)).place_all(order, evictions)
    return times and calls_of(task.problem).timetable(times)


@pytest.mark.parametrize("seed", seeds(10, long=60))
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_the_tree_search_and_the_milp_agree_on_whether_a_timetable_exists(seed, draw):
    exact = Incumbent(task := task_for(draw(seed, sites=5, trains=4, unit=15)))
    run(Prover(exact).run)
    if not task.problem.graph.possible or task.problem.graph.free_periods:
        assert exact.proved or exact.bound == math.inf
        return
    try:
        times = TreeSearch(task.problem, least_waiting).run(Budget(), math.inf)
    except DeadEnd:
        assert exact.bound == math.inf
    else:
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
    improver = Improver(best, seed)
    for _ in range(3 if best.solution else 0):
        run(improver.step)
    assert all(is_valid(solution.problem, solution.times) for solution in filter(None, found))


@pytest.mark.parametrize("seed", seeds(5, long=30))
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_resequencing_some_trains_keeps_the_rules_towards_the_others(seed, draw):
    best = started(draw(seed, sites=6, trains=6, unit=15, open_ended=True) | {"objective": [{"delay": 1}]})
    problem, rng = best.task.problem, random.Random(seed)
    move = Resequence(replace(best.task, parameters=Parameters(most_resequenced=2)), rng)
    for index in problem.trains if best.solution and not problem.graph.free_periods else ():
        times = move.vary(best.solution.times, Focus(index, problem.trains), Budget())
        assert times is None or is_valid(problem, times)


def test_an_inserted_train_leaves_late_rather_than_wait_on_the_way():
    # D holds B to C until 200 and reaches B then. U needs to be there no sooner than 200, and leaves it at 210.
    document = scenario(
        "ABC",
        train("D", "CBA", 100, B={"dwell_s": 20}),
        train("U", "ABC", {"earliest": 0, "latest": 150}),
        objective=TRAVEL_TIME,
    )
    assert inserted(document, [0, 1])[1] == [(110, 110), (210, 210), (310, 310)]


def test_an_inserted_train_waits_out_a_closure_in_the_site_before_it():
    document = scenario("ABC", train("U", "ABC", 0), closures=[closure("BC", 50, 400)])
    assert inserted(document, [0]) == [[(0, 0), (100, 400), (500, 500)]]


def test_an_inserted_train_that_is_too_long_for_the_loop_passes_it():
    # D stands at B from 100 to 400. L could wait there for its window at C, but must leave A later instead.
    document = scenario(
        "ABC",
        train("D", "CBA", 0, B={"dwell_s": 300}),
        train("L", "ABC", ready(0), rolling_stock="long", C={"arrival": {"earliest": 350}}),
        B={"length_m": 10},
        rolling_stock=[stock("long", length_m=20)],
    )
    assert inserted(document, [0, 1])[1] == [(150, 150), (250, 250), (350, 350)]


def test_a_long_vehicle_that_is_inserted_late_keeps_the_section_behind_it_blocked():
    # In comes to B at 100 and leaves as Out at 300. Until 5 s later its rear is in the block that Next wants.
    document = scenario(
        "ABC",
        train("In", "AB", 0, rolling_stock="long"),
        train("Next", "AB", ready(150)),
        train("Out", "BC", 300, rolling_stock="long"),
        B={"length_m": 10},
        rolling_stock=[stock("long", length_m=20)],
        links=[{"from": "In", "to": "Out", "site": "B", "turnaround": True}],
        rules={"absolute_block": True, "following_headway_s": 30},
    )
    assert inserted(document, [0, 1, 2]) is None
    assert inserted(document, [0, 2, 1])[1] == [(335, 335), (435, 435)]


def test_insertion_takes_out_no_train_that_is_still_to_be_placed():
    """Here a vehicle's stay is in the way before its next train is placed."""
    assert (
        solve(random_network(481, sites=6, trains=5, unit=30), backend="highs").solve_status == "infeasible"
    )


def test_insertion_takes_out_a_train_that_is_in_the_way():
    document = scenario("AB", train("U", "AB", ready(0)), train("D", "BA", 50))
    assert inserted(document, [0, 1]) is None
    assert inserted(document, [0, 1], evictions=1) == [[(160, 160), (260, 260)], [(50, 50), (150, 150)]]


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


def test_the_partner_process_improves_a_timetable_and_ends_with_the_budget():
    values = []
    best = started(regional(6), lambda best, source: values.append(best.value))
    before = set(psutil.Process().children())
    work_with_partner(best, Budget(120, until=lambda: len(values) > 1))
    assert values[1] < values[0]
    assert is_valid(best.task.problem, best.solution.times)
    assert set(psutil.Process().children()) <= before


def test_a_part_of_a_budget_ends_with_the_whole_and_not_the_other_way_round():
    whole = Budget(100, stop := threading.Event())
    short, long = whole.part(0), whole.part(1000)
    assert (short.lasts(), long.lasts(), long.deadline) == (False, True, whole.deadline)
    stop.set()
    with pytest.raises(OutOfTime):
        long.keep_going()
