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
    or_never,
)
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
    moving = {train for train, own in enumerate(problem.events.slices) if latest[own] != times[own]}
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


def entering_late(solution: Solution) -> Solution:
    """Each train enters its first site as late as it can, unless it leaves as a previous plan had it."""
    problem, times = solution.problem, solution.times
    graph, events, objective, moved = problem.graph, problem.events, problem.objective, list(times)
    arrivals = [own[0] for own in events.arrivals]
    for train in problem.trains:
        arrival, departure = events.dwell(train, 0)
        if objective.usual.get(departure) != times[departure]:
            target = dict(objective.targets[train]).get(arrival, graph.latest[arrival])
            in_time = min(graph.latest[arrival], max(times[arrival], target))
            moved[arrival] = min(in_time, times[departure] - graph.least[arrival])
    waiting = [v for arrival in arrivals for v, _ in graph.arcs.leaving[arrival]]
    graph.arcs.pull_earlier(times, moved, waiting)
    for members in graph.free_periods:
        shift = min(moved[arrivals[train]] - times[arrivals[train]] for train in members)
        for train in members:
            moved[arrivals[train]] = times[arrivals[train]] + shift
    return Solution(problem, moved)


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
        yield from (
            arc for *_, kept in problem.objective.planned_orders if holds(kept, times) for arc in kept
        )


def _keeping_terms(problem: Problem, terms: Collection[str], times: EventTimes, train: int) -> Iterator[Arc]:
    graph, events = problem.graph, problem.events
    for leg in range(len(graph.running[train])) if "energy" in terms else graph.varying[train]:
        (enters, leaves), pattern = events.run(train, leg), graph.pattern(train, leg, times)
        least, greatest = graph.running[train][leg][pattern]
        if "energy" in terms:
            least = min(times[leaves] - times[enters], problem.objective.curves(train, leg)[pattern][-1][0])
        yield from between(enters, leaves, least, or_never(greatest))
        for call, stops in enumerate(pattern, leg):
            if len(graph.stop_choices(train, call)) == 2:
                yield graph.stop_arc(train, call, stops)
    start, end = events.journey(train)
    compared = "pair_deviation" in terms or "cross_deviation" in terms
    if compared or "travel_time" in terms:
        yield end, start, times[start] - times[end]
    if compared:
        yield start, end, times[end] - times[start]
