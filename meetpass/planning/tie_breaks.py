"""Chooses among equally good timetables: the fewest changed orders or the earliest departures, and then the
nearest or the earliest times.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from meetpass.errors import BackendError
from meetpass.planning.obeying import as_obeyed, back_to, without_idle_stops
from meetpass.planning.usual_tracks import on_usual_tracks
from meetpass.problem.bounds import Bounds
from meetpass.problem.objective import Cap, Goal
from meetpass.problem.problem import Solution
from meetpass.problem.retime import as_early_as_possible, no_worse
from meetpass.rules.calls import CallEvents
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent
from meetpass.search.minimise import minimise
from meetpass.search.neighbourhood import Neighbourhood
from meetpass.search.settling import followed, held
from meetpass.search.task import Task
from meetpass.search.threads import in_threads
from meetpass.timetable.numbering import usual_tracks
from meetpass.timetable.reading import known_tracks


def tidied(calls: CallEvents, solution: Solution, goals: Sequence[Goal]) -> Solution:
    """A timetable as a result has it: with events as early as the orders allow, and no train's own costs rising.

    First arrivals are as late as they can be. In a re-plan, trains do what they would if told as little as possible.
    """
    solution = as_early_as_possible(on_usual_tracks(calls, solution, goals), goals)
    if calls.railway.scenario.published:
        return as_obeyed(calls, without_idle_stops(calls, solution, goals), goals)
    return entering_late(solution)


def break_ties(
    calls: CallEvents, task: Task, levels: Sequence[Goal], solution: Solution, budget: Budget, spent: float
) -> Solution:
    """Keeping a plan's orders may take as long again as the levels have `spent`.

    A re-plan that is stopped is only tidied, as the next one waits for it.
    """
    objective, scenario, goals = task.problem.objective, calls.railway.scenario, list(levels)
    situation = scenario.situation if scenario.published else None
    patience = math.inf if task.parameters.repeatable else task.parameters.tie_break_s
    priced = "changed_orders" in goals[0].weights
    if (
        objective.planned
        and not (priced or (situation and budget.stop.is_set()))
        and objective.planned_orders
    ):
        goals.append(objective.goal({"changed_orders": 1}))
        solution = _reordered(_holding(task, goals, solution), solution, budget.part(max(patience, spent)))
    if situation and budget.stop.is_set():
        return tidied(calls, solution, goals)
    solution = as_early_as_possible(solution, goals)
    if situation:
        in_force = calls.positions_in(situation.followed or ()).items()
        times = {calls.of[train][at]: time for train, own in in_force for at, time in own.items()}
        solution = back_to(
            calls, solution, levels, times, known_tracks(calls.railway, situation.followed or ())
        )
        solution = back_to(calls, solution, levels, objective.usual, usual_tracks(calls.railway))
        solution = _extra_trains_sooner(task, solution, budget)
    elif not objective.planned and _may_leave_sooner(task, solution):
        goals.append(objective.goal({"late_start": 1}))
        solution = _reordered(_holding(task, goals, solution), solution, budget.part(patience))
        solution = as_early_as_possible(solution, goals)
    thoroughly = budget.part(patience) if objective.planned else None
    if (moved := on_usual_tracks(calls, solution, goals, thoroughly)) is not solution:
        solution = as_early_as_possible(moved, goals)
    if not situation:
        solution = entering_late(solution)
    last = objective.goal({"shift" if objective.planned else "earliness": 1})
    traded = _traded(_holding(task, [*goals, last], solution), solution, budget, patience)
    return tidied(calls, traded, goals) if situation or traded is not solution else solution


def waits_to_start(solution: Solution) -> list[int]:
    """By train: how much later it sets out than its own windows and the train before it in its series ask."""
    graph, times, waits = solution.problem.graph, solution.times, []
    for train in solution.problem.trains:
        ready = graph.earliest[start := graph.journey(train)[0]]
        if (series := graph.series_of.get(train)) and train > series.trains[0]:
            ready = max(ready, times[graph.journey(train - 1)[0]] + series.given.interval[0])
        waits.append(times[start] - ready)
    return waits


def entering_late(solution: Solution) -> Solution:
    """Each train enters its first site as late as it can, unless it leaves as a previous plan had it."""
    problem, times = solution.problem, solution.times
    graph, objective, moved = problem.graph, problem.objective, list(times)
    arrivals = [events[0] for events in problem.events.of]
    for arrival, targets in zip(arrivals, objective.targets, strict=True):
        if objective.usual.get(departure := arrival + 1) != times[departure]:
            target = next((due for event, due, _ in targets if event == arrival), graph.latest[arrival])
            in_time = min(graph.latest[arrival], max(times[arrival], target))
            moved[arrival] = min(in_time, times[departure] - graph.least(arrival))
    waiting = [v for arrival in arrivals for v, _ in graph.arcs.leaving[arrival]]
    graph.arcs.pull_earlier(times, moved, waiting)
    for members in graph.free_periods:
        shift = min(moved[arrivals[train]] - times[arrivals[train]] for train in members)
        for train in members:
            moved[arrivals[train]] = times[arrivals[train]] + shift
    return Solution(problem, moved)


def _extra_trains_sooner(task: Task, solution: Solution, budget: Budget) -> Solution:
    """An extra train has no published times to go back to. It takes its earliest path through the others."""
    problem = task.problem
    with suppress(OutOfTime):
        for index in (index for index, train in enumerate(problem.data.trains) if train.usual is None):
            end = problem.graph.journey(index)[1]
            guide, variables = list(solution.times), problem.events.variables[index]
            guide[variables] = problem.running_alone[variables]
            others = list(held(problem, guide, (train for train in problem.trains if train != index)))
            times = followed(problem, budget, 10 * task.parameters.backtracks, guide, others)
            if (
                times
                and times[end] < solution.times[end]
                and no_worse(Solution(problem, times), solution, task.goals)
            ):
                solution = Solution(problem, times)
    return solution


def _may_leave_sooner(task: Task, solution: Solution) -> bool:
    """Whether other orders are worth a search: it is quick for a small scenario, and matters where a wait is long.

    A train whose delay counts has had its turn already.
    """
    waits, parameters, targets = waits_to_start(solution), task.parameters, task.problem.objective.targets
    if task.problem.events.count <= parameters.few_events:
        return any(waits)
    counts_delay = any("delay" in goal.weights for goal in task.goals)
    unpriced = (wait for wait, each in zip(waits, targets, strict=True) if not (counts_delay and each))
    return max(unpriced, default=0) > parameters.long_wait_to_start_s


def _reordered(task: Task, solution: Solution, budget: Budget) -> Solution:
    best = Incumbent(task)
    with suppress(BackendError):  # Such as a licence too small for this model. The levels' results stand.
        minimise(best, budget, [solution])
    return best.solution or solution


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
    return replace(task, goal=goals[-1], caps=caps, gap=0, parameters=replace(task.parameters, resumes=False))


def _trade(best: Incumbent, solution: Solution, budget: Budget) -> None:
    """Keeps the orders, but lets trains trade costs and stops, which `tidied` cannot."""
    task, problem, times = best.task, solution.problem, solution.times
    graph, usual = problem.graph, problem.objective.usual
    if best.done:
        return
    if usual:
        old = [usual.get(event, each) for event, each in enumerate(times)]
        lo = list(map(max, graph.earliest, map(min, times, old)))
        hi = list(map(min, graph.latest, map(max, times, old)))
    else:
        trades = any(cap.goal.weights.keys() - {"delay"} for cap in task.caps)
        if len(times) > task.parameters.tie_break_events or not (
            trades or any(chain.varying for chain in graph.chains)
        ):
            return
        lo, hi = list(graph.earliest), list(times)
    moving = [train for train, each in enumerate(problem.events.slices) if lo[each] != hi[each]]
    if moving and (found := Neighbourhood(task, times, Bounds(problem, moving, lo, hi), budget).solve()):
        best.offer(Solution(problem, found), "a tie-break")
