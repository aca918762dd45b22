"""Moves a timetable's events as early as its train orders allow, by longest paths and with no solver."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from meetpass.network.arcs import MIDNIGHT, Arc, holds, pull_earlier, push_later
from meetpass.network.conflicts import Conflict, stop_arc
from meetpass.network.costs import Costs, Goal


def earliest_times(
    costs: Costs,
    goals: Iterable[Goal],
    times: Sequence[int],
    trains: Sequence[int],
    conflicts: Iterable[Conflict],
) -> list[int]:
    """The earliest times for `trains` that settle each conflict as `times` does and raise no term of any goal.

    No event moves to before its time in a previous plan. `trains` must hold every train that is tied to one of
    them, or in a conflict with one.
    """
    network = costs.network
    terms = {term for goal in goals for term in goal.weights}
    arcs = [arc for conflict in conflicts for arc in conflict.taken(times) or ()]
    result = list(times)
    for train in trains:
        events = network.events(train)
        result[events.start : events.stop] = network.earliest[events.start : events.stop]
        arcs += _keeping_terms(costs, terms, times, train)
        if planned := costs.planned:
            arcs += (
                (MIDNIGHT, event, min(planned[event], times[event])) for event in events if event in planned
            )
    for members in network.free_periods:
        for ahead, behind in pairwise(members):
            for u, v in zip(network.events(ahead), network.events(behind), strict=True):
                arcs += (u, v, times[v] - times[u]), (v, u, times[u] - times[v])
    if "changed_meets" in terms:
        arcs += (arc for _, _, option in costs.planned_meets if holds(option, times) for arc in option)
    extra: dict[int, list[tuple[int, int]]] = {}
    for u, v, gap in arcs:
        extra.setdefault(u, []).append((v, gap))
    seeds = sorted(extra, key=times.__getitem__)
    return result if push_later(network.after, result, times, seeds, extra) else list(times)


def earliest_timetable(costs: Costs, goals: Sequence[Goal], times: Sequence[int]) -> list[int]:
    """`earliest_times` for a whole valid timetable, finding the conflicts that matter as they turn up."""
    conflicts, network = costs.conflicts, costs.network
    trains = range(len(network.trains))
    near = [
        max(earliest, time - 2 * conflicts.margin)
        for earliest, time in zip(network.earliest, times, strict=True)
    ]
    known = set(conflicts.among(trains, near, times))
    while True:
        moved = earliest_times(costs, goals, times, trains, known)
        if moved == times:
            return moved
        # A train that has jumped clean over another breaks no rule, but it has changed their order.
        at_stake = {*conflicts.among(trains, moved, times), *conflicts.broken(trains, moved)} - known
        if all(holds(conflict.taken(times) or (), moved) for conflict in at_stake):
            return moved
        known |= at_stake


def latest_first_arrivals(costs: Costs, times: Sequence[int]) -> list[int]:
    """Each train enters its first site as late as it can, unless it leaves as a previous plan had it."""
    network, moved = costs.network, list(times)
    arrivals = network.first[:-1]
    for train, event in enumerate(arrivals):
        if costs.planned.get(event + 1) == times[event + 1]:
            continue
        target = dict(costs.targets[train]).get(event, network.latest[event])
        moved[event] = min(
            network.latest[event], max(times[event], target), times[event + 1] - network.least[event]
        )
    tied = [arc[1] for _, arc in network.ties]
    pull_earlier(network.before, times, moved, [*arrivals, *tied])
    for members in network.free_periods:
        events = [network.first[train] for train in members]
        shift = min(moved[event] - times[event] for event in events)
        for event in events:
            moved[event] = times[event] + shift
    return moved


def _keeping_terms(costs: Costs, terms: set[str], times: Sequence[int], train: int) -> Iterator[Arc]:
    network = costs.network
    for leg in range(len(network.legs[train])) if "energy" in terms else network.varying[train]:
        enters, pattern = network.first[train] + 2 * leg + 1, network.pattern(train, leg, times)
        least, greatest = network.legs[train][leg][pattern]
        if "energy" in terms:
            least = min(times[enters + 1] - times[enters], costs.curves(train, leg)[pattern][-1][0])
        yield enters, enters + 1, least
        if greatest is not None:
            yield enters + 1, enters, -greatest
        for call, stops in enumerate(pattern, leg):
            if len(network.stop_choices(train, call)) == 2:
                yield stop_arc(network.first[train] + 2 * call, stops)
    start, end = network.journey(train)
    compared = not terms.isdisjoint(("pair_deviation", "cross_deviation"))
    if compared or "travel_time" in terms:
        yield end, start, times[start] - times[end]
    if compared:
        yield start, end, times[end] - times[start]
