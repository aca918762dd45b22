import math
import threading

import pytest

import meetpass
from meetpass.displib.check import check_solution
from meetpass.displib.compiling import displib_data, events_of
from meetpass.displib.documents import DisplibSolution, parse_displib
from meetpass.milp.backends import Solver
from meetpass.problem.problem import Problem
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.prove import Prover
from meetpass.search.settling import DeadEnd, settled
from meetpass.search.start import Starter
from meetpass.search.task import Task
from tests.displib.oracle import delay, operation, optimum, random_problem, random_revisits
from tests.sampling import seeds
from tests.search.test_parts import run


def solved(*trains, objective):
    result = meetpass.solve_displib({"trains": list(trains), "objective": objective})
    return result.solve_status, result.objective[0].value


def through(*steps, **first):
    """A train with one path. Each step is a resource and a duration."""
    operations = [operation([k], name, min_duration=seconds) for k, (name, seconds) in enumerate(steps, 1)]
    return [operations[0] | first, *operations[1:], operation([])]


def test_a_resource_changes_hands_in_no_time():
    trains = through(("a", 10)), through(("a", 10))
    assert solved(*trains, objective=[delay(0, 1), delay(1, 1)]) == ("optimal", 10 + 20)


def test_a_release_time_keeps_the_next_train_out():
    trains = through((("a", 5), 10), start_ub=0), through(("a", 10))
    assert solved(*trains, objective=[delay(1, 1)]) == ("optimal", 10 + 5 + 10)


def test_two_trains_cannot_swap_places():
    trains = through(("a", 10), ("b", 10), start_ub=0), through(("b", 10), ("a", 10), start_ub=0)
    assert solved(*trains, objective=[]) == ("infeasible", None)


def test_three_trains_cannot_move_up_in_a_ring():
    trains = (through((here, 10), (there, 10), start_ub=0) for here, there in ("ab", "bc", "ca"))
    assert solved(*trains, objective=[]) == ("infeasible", None)


def test_trains_move_up_in_a_row_within_one_second():
    trains = [through((here, 10), (there, 10), start_ub=0) for here, there in ("ab", "bc", "cd")]
    result = meetpass.solve_displib({"trains": trains, "objective": [delay(k, 2) for k in range(3)]})
    assert [event.train for event in result.solution.events if event.time == 10] == [2, 1, 0]


def meeting(start, end, loop_s):
    return [
        operation([1, 2], start, min_duration=10, start_ub=0),
        operation([3], "main", min_duration=1),
        operation([3], "loop", min_duration=loop_s),
        operation([4], end, min_duration=10),
        operation([]),
    ]


def test_the_train_that_loses_less_takes_the_loop():
    # Both are at the station at 10. In the loop the first would take 8 s, and the second takes 3 s.
    trains = meeting("west", "east", 8), meeting("east", "west", 3)
    assert solved(*trains, objective=[delay(0, 4, 21), delay(1, 4, 21)]) == ("optimal", 2)


@pytest.mark.parametrize(("increment", "value"), [(5, 2 + 5), (6, 7), (4, 2 + 4)])
def test_an_increment_is_paid_only_on_the_path_taken(increment, value):
    trains = meeting("west", "east", 8), meeting("east", "west", 3)
    objective = [delay(0, 4, 21), delay(1, 4, 21), delay(1, 2, coeff=0, increment=increment)]
    assert solved(*trains, objective=objective) == ("optimal", value)


def test_an_exit_keeps_its_resources_for_ever():
    parks = [operation([1]), operation([], "a")]
    assert solved(parks, through(("a", 10), start_lb=50), objective=[delay(0, 1)]) == ("optimal", 60)
    assert solved(parks, parks, objective=[]) == ("infeasible", None)


def test_a_train_goes_between_two_uses_that_another_makes_of_one_resource():
    # The second train has c from 6 to 8, and has to be through it again by 14. The first has it from 8 to 13.
    twice = through(("c", 2), ("x", 2), ("y", 2), ("c", 1), ("z", 3), start_lb=6)
    twice[4]["start_ub"] = 14
    assert solved(through(("c", 5), start_lb=3), twice, objective=[delay(0, 1)]) == ("optimal", 13)


def test_times_that_fit_both_orders_settle_neither():
    # All happens by second 2, and the second train can be in c from second 0.
    one = [
        operation([1], "b"),
        operation([2], "b", "a", start_lb=2),
        operation([3], "c"),
        operation([4], start_ub=2),
        operation([]),
    ]
    other = [operation([1], "a"), operation([2], "c"), operation([3], "b", start_lb=2), operation([])]
    assert solved(one, other, objective=[delay(1, 1, 1, 3)]) == ("optimal", 0)


def test_a_dead_end_on_a_trains_quickest_way_proves_nothing():
    # Only the way that costs 7 is through r before the other train needs it. Of 40, stuck trains are tried alone.
    either = [operation([1, 2], start_ub=0), operation([3], min_duration=10, start_ub=0), operation([3])]
    chooser = [*either, operation([4], "r", min_duration=5, start_ub=10), operation([])]
    others = (through((f"x{k}", 1)) for k in range(38))
    trains = chooser, through(("r", 10), start_lb=5, start_ub=5), *others
    assert solved(*trains, objective=[delay(0, 2, 0, 0, 7)]) == ("optimal", 7)


@pytest.mark.parametrize("prices", [(100_000, 100_001), (100_001, 100_000)])
def test_prices_that_differ_by_one_are_told_apart(prices):
    objective = [delay(train, 1, 6, 0, price) for train, price in enumerate(prices)]
    assert solved(through(("a", 5)), through(("a", 5)), objective=objective) == ("optimal", 100_000)


def test_prices_too_far_apart_to_tell_give_no_proof():
    objective = [delay(0, 1, 6, 0, 10**9), delay(1, 1, 6, 0, 10**9 - 1)]
    result = meetpass.solve_displib({"trains": [through(("a", 5))] * 2, "objective": objective})
    assert result.solve_status == "feasible" and result.objective[0].bound < 10**9 - 1


def test_many_trains_pass_one_resource_in_one_second():
    assert solved(*[through(("a", 0))] * 60, objective=[]) == ("optimal", 0)


def test_a_stopped_search_answers_with_its_best_so_far():
    stop, seen = threading.Event(), []

    def note(progress):
        if progress.improved:
            seen.append(progress.result())
            stop.set()

    trains = [through(("a", 10 + k), ("b", 30 - k)) for k in range(12)]
    document = {"trains": trains, "objective": [delay(k, 2) for k in range(12)]}
    result = meetpass.solve_displib(document, on_progress=note, stop=stop)
    assert result.solve_status == seen[0].solve_status == "feasible"
    assert result.objective[0].bound < result.solution.objective_value <= seen[0].solution.objective_value


@pytest.mark.parametrize("first", seeds(3, long=60))
@pytest.mark.parametrize("draw", [random_problem, random_revisits])
def test_the_answer_is_that_of_trying_every_path_and_order(first, draw):
    for seed in range(15 * first, 15 * first + 15):
        least = optimum(document := draw(seed))
        result = meetpass.solve_displib(document, backend="cbc" if seed % 15 == 0 else "highs")
        expected = ("infeasible", None) if least == math.inf else ("optimal", least)
        assert (result.solve_status, result.objective[0].value) == expected, seed


@pytest.mark.parametrize("first", seeds(2, long=40))
@pytest.mark.parametrize("draw", [random_problem, random_revisits])
def test_each_part_of_the_search_is_right_by_itself(first, draw):
    for seed in range(1000 + 15 * first, 1015 + 15 * first):
        least, given = optimum(document := draw(seed)), parse_displib(document)
        problem = Problem.of(displib_data(given))
        task, found = Task(problem, Solver("highs"), problem.objective.goal({"delay": 1})), []
        run(Prover(exact := Incumbent(task)).run)
        assert exact.value == exact.bound == least, seed
        if not problem.graph.possible:
            continue
        try:
            settled(problem, Budget(), 10**6)
        except DeadEnd:
            assert least == math.inf, seed
        best = Incumbent(task, lambda best, _, found=found: found.append(best.solution))
        run(lambda budget, best=best: Starter(best, budget).try_quickly())
        for solution in filter(None, found):
            check = check_solution(given, DisplibSolution(events=events_of(given, solution)))
            assert check.value == solution.value(task.goal) >= least, seed
