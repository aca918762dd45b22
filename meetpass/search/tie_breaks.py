"""Chooses among equally good timetables: the fewest changed orders, the least time lost away from platforms,
and then the earliest or nearest times.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from meetpass.errors import BackendError
from meetpass.problem.bounds import Bounds
from meetpass.problem.objective import WAITING, Cap, Goal
from meetpass.problem.problem import Solution
from meetpass.problem.retime import as_early_as_possible, entering_late, waiting_at_platforms, waiting_bounds
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.minimise import minimise
from meetpass.search.operators.neighbourhood import Neighbourhood
from meetpass.search.task import Task
from meetpass.search.threads import in_threads


def tidied(solution: Solution, goals: Sequence[Goal]) -> Solution:
    """Events as early as the orders allow with no train's own costs rising, and first arrivals as late.

    In a re-plan, trains then wait at their stops.
    """
    solution = as_early_as_possible(solution, goals)
    if solution.problem.railway.scenario.situation:
        solution = waiting_at_platforms(solution, goals)
    return entering_late(solution)


def break_ties(
    task: Task, levels: Sequence[Goal], solution: Solution, budget: Budget, spent: float
) -> Solution:
    """Keeping a plan's orders may take as long again as the levels have `spent`."""
    objective, goals = task.problem.objective, list(levels)
    patience = math.inf if task.parameters.repeatable else task.parameters.tie_break_s
    if objective.planned and objective.planned_orders:
        goals.append(objective.goal({"changed_orders": 1}))
        best = Incumbent(_holding(task, goals, solution))
        with suppress(BackendError):  # Such as a licence too small for this model. The levels' results stand.
            minimise(best, budget.part(max(patience, spent)), [solution])
        solution = best.solution or solution
    solution = traded = tidied(solution, goals)
    waiting = WAITING if task.problem.railway.scenario.situation else ()
    for term in (*waiting, "shift" if objective.planned else "earliness"):
        goals.append(objective.goal({term: 1}))
        traded = _traded(_holding(task, goals, traded), traded, budget, patience)
    if traded is solution:
        return solution
    return entering_late(traded) if waiting else tidied(traded, goals[:-1])


def _traded(task: Task, solution: Solution, budget: Budget, patience: float) -> Solution:
    best = Incumbent(task)
    work = budget.part(patience, until=lambda: best.done)
    best.offer(solution, "the levels")
    with suppress(BackendError):
        in_threads(work, lambda: _trade(best, solution, work))
    return best.solution or solution


def _holding(task: Task, goals: Sequence[Goal], solution: Solution) -> Task:
    """To minimise the last goal, with the others held where they are."""
    caps = [Cap(goal, solution.value(goal)) for goal in goals[:-1] if goal.weights]
    return replace(task, goal=goals[-1], caps=caps, gap=0)


def _trade(best: Incumbent, solution: Solution, budget: Budget) -> None:
    """Keeps the orders, but lets trains trade costs and stops, which `tidied` cannot."""
    task, problem, times = best.task, solution.problem, solution.times
    graph, planned = problem.graph, problem.objective.planned
    if best.done:
        return
    if task.goal.weights.keys() <= {*WAITING}:
        lo, hi = list(times), waiting_bounds(solution)
    elif planned:
        old = [planned.get(event, own) for event, own in enumerate(times)]
        lo = list(map(max, graph.earliest, map(min, times, old)))
        hi = list(map(min, graph.latest, map(max, times, old)))
    else:
        trades = any(cap.goal.weights.keys() - {"delay"} for cap in task.caps)
        if len(times) > task.parameters.tie_break_events or not (trades or any(graph.varying)):
            return
        lo, hi = list(graph.earliest), list(times)
    moving = [train for train, own in enumerate(problem.events.slices) if lo[own] != hi[own]]
    if moving and (found := Neighbourhood(task, times, Bounds(problem, moving, lo, hi), budget).solve()):
        best.offer(Solution(problem, found), "a tie-break")
