"""A recovery with a timetable for what it leaves, found quickly and only to be compared with others."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

from meetpass.milp.backends import Solver
from meetpass.planning.notice import within_notice
from meetpass.planning.solve import valid_solutions
from meetpass.problem.problem import Solution
from meetpass.railway import Railway
from meetpass.recovery.parts import Cuts
from meetpass.recovery.remainder import remainder
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent
from meetpass.search.minimise import minimise
from meetpass.search.parameters import Parameters
from meetpass.search.task import Task
from meetpass.timetable.reading import as_given

_SLOW_TERMS = "energy", "expected_delay"


class Draft(NamedTuple):
    cuts: Cuts
    timetable: Sequence[GivenTrain] | None
    values: Sequence[float]
    """By level, with the lost service and without the terms that are slow to reckon. Infinite with no timetable."""
    bound: float
    """On the first level, for this recovery."""


def draft(
    railway: Railway,
    cuts: Cuts,
    start: Sequence[GivenTrain] | None,
    solver: Solver,
    parameters: Parameters,
    budget: Budget,
    enough_s: float,
    on_found: Callable[[float, Callable[[], Draft]], None] = lambda value, made: None,
) -> Draft:
    """It minimises the first level, within any period of notice. With a timetable, it stops after `enough_s`.

    `on_found` gets the value of each better timetable, and a way to make a draft of it.
    """
    left, enough = remainder(railway, cuts), Budget(enough_s)
    paid = [(level.lost_service or 0) * left.given_up_s for level in left.objective]
    if not left.services:
        return Draft(cuts, [], paid, paid[0])
    bound = paid[0]
    with suppress(OutOfTime):
        calls = CallEvents(railway if left is railway.scenario else Railway.of(left))
        problem = compile_problem(calls.railway, keep_going=budget.keep_going)
        kept = []
        if noticed := within_notice(calls.railway, budget.part(budget.left / 2), parameters):
            calls, problem, kept = CallEvents(noticed.railway), noticed.problem, [noticed.start]
        goals = [
            problem.objective.goal(
                {term: weight for term, weight in level.terms.items() if term not in _SLOW_TERMS}
            )
            for level in left.objective
        ]

        def made(found: Solution, least: float) -> Draft:
            values = [found.value(goal) + cost for goal, cost in zip(goals, paid, strict=True)]
            return Draft(cuts, as_given(calls.railway, calls.timetable(found.times)), values, least)

        def on_change(best: Incumbent, source: str | None) -> None:
            if source is not None and best.solution is not None:
                on_found(paid[0] + best.value, partial(made, best.solution, paid[0]))

        best = Incumbent(Task(problem, solver, goals[0], parameters=parameters), on_change)
        starts = (
            valid_solutions(calls, problem, [start or left.previous_plan]) if problem.graph.possible else ()
        )
        improving = budget.part(until=lambda: best.solution is not None and not enough.lasts())
        minimise(best, improving, chain(starts, kept))
        bound += best.bound
        if best.solution is not None:
            return made(best.solution, bound)
    return Draft(cuts, None, [math.inf] * len(paid), bound)
