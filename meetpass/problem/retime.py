"""Moves a timetable's events as far as its train orders allow, by longest paths and with no solver."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from meetpass.problem.arcs import (
    MIDNIGHT,
    Arc,
    Conflict,
    EventTimes,
    between,
    holds,
    not_before,
)
from meetpass.problem.choices import kept_by, values_around
from meetpass.problem.objective import Goal
from meetpass.problem.problem import Problem, Solution

MOST_RETIMED = 60_000
"""A whole timetable with more events is left as it is: moving them would take longer than finding it did."""


def earliest_times(
    problem: Problem,
    goals: Iterable[Goal],
    times: EventTimes,
    trains: Sequence[int],
    conflicts: Iterable[Conflict],
) -> list[int]:
    """The earliest times for `trains` that settle each conflict as `times` does and raise no term of any goal.

    No event moves to before its usual time. `trains` must hold every train that is tied to one of
    them, or in a conflict with one.
    """
    graph, events, usual = problem.graph, problem.events, problem.objective.usual
    arcs = list(_keeping(problem, goals, times, trains, conflicts))
    result, seeds = list(times), {u for u, _, _ in arcs} - {MIDNIGHT}
    for train in trains:
        result[events.slices[train]] = graph.earliest[events.slices[train]]
        arcs += (not_before(e, min(usual[e], times[e])) for e in events.of[train] if usual and e in usual)
    for u, v, time in arcs:
        if u == MIDNIGHT and time > result[v]:
            result[v] = time
            seeds.add(v)
    kept = graph.arcs.extended(arc for arc in arcs if MIDNIGHT not in arc[:2])
    moved, step = list(seeds), graph.step
    stepped = [event for train in trains for event in graph.stepped(train)]
    while kept.push_towards(result, times, moved):
        if not (moved := [event for event in stepped if result[event] % step]):
            return result
        for event in moved:
            result[event] += -result[event] % step
    return list(times)


def as_early_as_possible(solution: Solution, goals: Sequence[Goal]) -> Solution:
    """`earliest_times` for a whole timetable, finding the conflicts that matter as they turn up."""
    problem, times = solution.problem, solution.times
    if problem.events.count > MOST_RETIMED:
        return solution
    conflicts, trains, reach = problem.conflicts, problem.trains, 2 * problem.conflicts.margin
    near = [max(earliest, time - reach) for earliest, time in zip(problem.graph.earliest, times, strict=True)]
    for flags in map(problem.events.flags, trains if problem.events.has_flags else ()):
        near[flags.start : flags.stop] = times[flags.start : flags.stop]
    known = set(conflicts.among(trains, near, times))
    while (moved := earliest_times(problem, goals, times, trains, known)) != list(times):
        # A train that has jumped clean over another breaks no rule, but it has changed their order.
        at_stake = {*conflicts.among(trains, moved, times), *conflicts.broken(trains, moved)} - known
        if all(holds(conflict.taken(times) or (), moved) for conflict in at_stake):
            return Solution(problem, moved)
        known |= at_stake
    return solution


def latest_times(solution: Solution, goals: Sequence[Goal], latest: EventTimes) -> Solution:
    """Each event as near to `latest` as the timetable's orders and stops allow. Unchanged if a goal would suffer."""
    problem, times = solution.problem, solution.times
    conflicts, graph = problem.conflicts, problem.graph
    moving = {train for train, events in enumerate(problem.events.slices) if latest[events] != times[events]}
    known = set(conflicts.among(problem.trains, times, latest, moving)) if moving else set()
    stops = [arc for train in moving for arc in _keeping_terms(problem, (), times, train)]
    while moving:
        moved, arcs = (
            list(latest),
            [*stops, *(arc for conflict in known for arc in conflict.taken(times) or ())],
        )
        for u, v, gap in arcs:
            moved[u] = min(moved[u], -gap) if v == MIDNIGHT else moved[u]
        kept = graph.arcs.extended(arc for arc in arcs if MIDNIGHT not in arc[:2])
        if not kept.pull_earlier(times, moved, range(1, len(moved))):
            break
        if not (broken := set(conflicts.broken(problem.trains, moved, moving))):
            later = Solution(problem, moved)
            return (
                later
                if no_worse(later, solution, goals) and problem.keeps_own_rules(moving, moved)
                else solution
            )
        if broken <= known:
            break
        known |= broken
    return solution


def no_worse(solution: Solution, other: Solution, goals: Iterable[Goal]) -> bool:
    return not any(goal.beats(other.value(goal), solution.value(goal)) for goal in goals)


def _keeping(
    problem: Problem,
    goals: Iterable[Goal],
    times: EventTimes,
    trains: Sequence[int],
    conflicts: Iterable[Conflict],
) -> Iterator[Arc]:
    """The arcs under which a timetable keeps its choices, and none of the goals' terms rises as it moves earlier."""
    terms = {term for goal in goals for term in goal.weights}
    for conflict in conflicts:
        yield from conflict.taken(times) or ()
    for train in trains:
        yield from _keeping_terms(problem, terms, times, train)
    for members in problem.graph.free_periods:
        for u, v in problem.graph.repeats(members):
            yield from between(u, v, times[v] - times[u], times[v] - times[u])
    if "changed_orders" in terms:
        yield from (arc for _, kept in problem.objective.planned_orders if holds(kept, times) for arc in kept)


def _keeping_terms(problem: Problem, terms: Collection[str], times: EventTimes, train: int) -> Iterator[Arc]:
    graph, objective = problem.graph, problem.objective
    steps = objective.energy_steps(train) if "energy" in terms else None
    yield from kept_by(graph, train, times, steps)
    for step in steps or ():
        first = problem.events.of[train].start
        curve, start = (
            objective.curves(train, step)[values_around(graph.chains[train], first, step, times)],
            first + step,
        )
        yield start, start + 1, min(times[start + 1] - times[start], curve[-1][0])
    start, end = objective.journey_run(train, times)
    compared = "pair_deviation" in terms or "cross_deviation" in terms
    if compared or "travel_time" in terms:
        yield end, start, times[start] - times[end]
    if compared:
        yield start, end, times[end] - times[start]
