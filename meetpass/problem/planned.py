"""The orders of a previous plan, which a new timetable keeps among equals or changes at a cost."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from meetpass.problem.arcs import Arc, EventTimes, Option, certain, holds
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.data import Resource, Sharing
from meetpass.problem.encounters import Clash, precedes

_NEAR_S = 3600
"""Trains further apart than this in the previous plan are not expected to change places."""


class KeptOrder(NamedTuple):
    """Who goes first where, along one run of sections that two trains share."""

    trains: tuple[int, int]
    arcs: Option


class _Pair(NamedTuple):
    """Two trains that are near each other in the plan."""

    trains: tuple[int, int]
    firsts: tuple[int, int]
    """The number of each one's first event."""
    corridors: Sequence[Sequence[Clash]]


def planned_orders(conflicts: Conflicts, planned: Mapping[int, int]) -> list[KeptOrder]:
    """For trains near each other in the plan, leaving out orders that cannot change."""
    graph, found = conflicts.graph, []
    times = [planned.get(event, 0) for event in range(conflicts.events.count)]
    for trains, (a, b), corridors in _pairs(conflicts, planned, times):
        for clashes in corridors:
            if (
                clashes[0][0].group != clashes[0][1].group
            ):  # The orders either side of the meet settle the rest.
                ahead = sum(times[a + one.start] < times[b + other.start] for one, other in clashes)
                clashes = clashes[max(0, ahead - 1) : ahead + 1]
            kept = _kept(conflicts.resources, a, b, clashes, times)
            if not certain(kept, graph.earliest, graph.latest):
                found.append(KeptOrder(trains, kept))
    return found


def orders_begun_by(conflicts: Conflicts, planned: Mapping[int, int], time: int) -> Iterator[Arc]:
    """The arcs that keep the plan's order on each section that it has one of two trains enter by some time."""
    times = [planned.get(event, 0) for event in range(conflicts.events.count)]
    for _, (a, b), corridors in _pairs(conflicts, planned, times, time):
        begun = [(x, y) for x, y in chain(*corridors) if min(times[a + x.start], times[b + y.start]) <= time]
        yield from _kept(conflicts.resources, a, b, begun, times)


def _pairs(
    conflicts: Conflicts, planned: Mapping[int, int], times: EventTimes, begun_by: int | None = None
) -> Iterator[_Pair]:
    events, corridors = conflicts.events, dict[int, list[list[Clash]]]()
    whole = [train for train, numbers in enumerate(events.of) if all(map(planned.__contains__, numbers))]
    for a, b in map(sorted, conflicts.overlapping(whole, times, [time + _NEAR_S for time in times])):
        firsts = events.of[a].start, events.of[b].start
        if not conflicts.graph.in_file(a, b) and (
            begun_by is None or min(times[first] for first in firsts) <= begun_by
        ):
            if id(clashes := conflicts.encounter(a, b).clashes) not in corridors:  # Many pairs share theirs.
                corridors[id(clashes)] = _runs(conflicts.resources, clashes)
            yield _Pair((a, b), firsts, corridors[id(clashes)])


def _runs(resources: Sequence[Resource], clashes: Iterable[Clash]) -> list[list[Clash]]:
    """The clashes on sections, cut wherever the trains' directions towards each other change."""
    runs: list[list[Clash]] = []
    last = None
    for one, other in clashes:
        if resources[one.resource].sharing is not Sharing.FREELY:
            opposed = one.group != other.group
            if (
                last is None
                or last[0] != opposed
                or (other.start > last[1] if opposed else other.start < last[1])
            ):
                runs.append([])
            runs[-1].append((one, other))
            last = opposed, other.start
    return runs


def _kept(
    resources: Sequence[Resource], a: int, b: int, clashes: Iterable[Clash], times: EventTimes
) -> Option:
    """The order that the plan has on each clash. Nothing where it keeps neither, as where a headway has grown."""
    kept = list[Arc]()
    for one, other in clashes:
        for ahead, first, behind, second in ((a, one, b, other), (b, other, a, one)):
            arcs = precedes(resources[one.resource], first, second)
            if holds(option := tuple([(ahead + u, behind + v, gap) for u, v, gap in arcs]), times):
                kept += option
                break
    return tuple(kept)
