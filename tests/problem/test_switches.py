"""Switches, on problems that are written as plain data and worked out by hand."""

import pytest

from meetpass.milp.backends import Solver
from meetpass.problem.arcs import NEVER, Conflict, Shape, raised, unset
from meetpass.problem.data import CLOCK, Chain, ProblemData, Resource, Switch, TrainData, Use
from meetpass.problem.problem import Problem
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.minimise import minimise
from meetpass.search.parameters import Parameters
from meetpass.search.task import Task


def train(name, switch, unless):
    """It holds the one resource for 100 s, and is due out at 100. Its switch has the position 2."""
    use = Use(0, 0, 1, unless=((unless,),))
    chain = Chain(("A", "B"), (0, 1), (100, 0), (NEVER, NEVER), (use,), switches=(switch,))
    return TrainData(name, chain, (0, 0), (NEVER, NEVER), ((1, 100, 1),))


def optional(name, cost):
    return train(name, Switch(cost, ends=-1), (CLOCK, 2, 1))


def solved(trains, weights, conflicts=()):
    problem = Problem.of(ProblemData(trains, [Resource("section")], conflicts=conflicts))
    goal = problem.objective.goal(weights)
    best = Incumbent(Task(problem, Solver("highs"), goal, parameters=Parameters.of(0, 1)))
    minimise(best, Budget(30))
    assert best.proved
    return best.value, list(best.solution.times[3::3])


@pytest.mark.parametrize(
    ("costs", "answer"),
    [
        ((500, 500, 500), (300, [0, 0, 0])),
        ((500, 150, 500), (250, [0, 1, 0])),
        ((7, 500, 9), (16, [1, 0, 1])),
    ],
)
def test_a_train_is_given_up_where_that_costs_less_than_the_delay(costs, answer):
    trains = [optional(f"T{k}", cost) for k, cost in enumerate(costs)]
    assert solved(trains, {"delay": 1, "lost_service": 1}) == answer


def test_a_train_that_is_given_up_has_no_travel_time():
    trains = [optional("A", 90), optional("B", 110)]
    assert solved(trains, {"travel_time": 1, "lost_service": 1}) == (190, [1, 0])


@pytest.mark.parametrize(("cost", "answer"), [(30, (30, [1, 1])), (500, (50, [0, 0]))])
def test_a_train_that_has_to_be_started_runs_only_where_a_clause_asks_for_it(cost, answer):
    first = optional("A", cost)._replace(targets=((1, 50, 1),))
    relief = train("B", Switch(starts=True), (2, CLOCK, 0))
    clause = Conflict(Shape.ANY, "relief", (0, 1), (1,), ((unset(3),), (raised(6),)))
    assert solved([first, relief], {"delay": 1, "lost_service": 1}, [clause]) == answer
