"""The orders of a previous plan, which a new timetable keeps among equals or changes at a cost."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from meetpass.problem.arcs import Arc, EventTimes, Option, certain, holds
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.data import Sharing
from meetpass.problem.encounters import Encounter

_NEAR_S = 3600
"""Trains further apart than this in the previous plan are not expected to change places."""


class KeptOrder(NamedTuple):
    """Who goes first where, along one run of sections that two trains share."""

    trains: tuple[int, int]
    arcs: Option


def planned_orders(conflicts: Conflicts, planned: Mapping[int, int]) -> list[KeptOrder]:
    """For trains near each other in the plan, leaving out orders that cannot change."""
    graph, found = conflicts.graph, []
    for trains, corridors, times in _corridors(conflicts, planned):
        encounter = conflicts.encounter(*trains)
        for clashes in corridors:
            if encounter.is_opposed(clashes[0]):  # The orders either side of the meet settle the rest.
                ahead = sum(_first_is_ahead(conflicts, trains, clash, times) for clash in clashes)
                clashes = clashes[max(0, ahead - 1) : ahead + 1]
            kept = tuple(arc for clash in clashes for arc in _kept(conflicts, trains, clash, times))
            if not certain(kept, graph.earliest, graph.latest):
                found.append(KeptOrder(trains, kept))
    return found


def orders_begun_by(conflicts: Conflicts, planned: Mapping[int, int], time: int) -> Iterator[Arc]:
    """The arcs that keep the plan's order on each section that it has one of two trains enter by some time."""
    for trains, corridors, times in _corridors(conflicts, planned, time):
        starts, clashes = (
            [conflicts.events.of[train].start for train in trains],
            conflicts.encounter(*trains).clashes,
        )
        for clash in (clash for corridor in corridors for clash in corridor):
            if (
                min(times[first + use.start] for first, use in zip(starts, clashes[clash], strict=True))
                <= time
            ):
                yield from _kept(conflicts, trains, clash, times)


def _corridors(
    conflicts: Conflicts, planned: Mapping[int, int], begun_by: int | None = None
) -> Iterator[tuple[tuple[int, int], list[list[int]], EventTimes]]:
    events, graph = conflicts.events, conflicts.graph
    times = [planned.get(event, 0) for event in range(events.count)]
    whole = [train for train, numbers in enumerate(events.of) if all(event in planned for event in numbers)]
    for pair in conflicts.overlapping(whole, times, [time + _NEAR_S for time in times]):
        a, b = sorted(pair)
        if not graph.in_file(a, b) and (
            begun_by is None or min(times[events.of[t][0]] for t in pair) <= begun_by
        ):
            yield (a, b), _runs(conflicts, conflicts.encounter(a, b)), times


def _runs(conflicts: Conflicts, encounter: Encounter) -> list[list[int]]:
    """The clashes on sections, cut wherever the trains' directions towards each other change."""
    runs: list[list[int]] = []
    last = None
    for clash, (one, other) in enumerate(encounter.clashes):
        if conflicts.resources[one.resource].sharing is not Sharing.FREELY:
            opposed = one.group != other.group
            if (
                last is None
                or last[0] != opposed
                or (other.start > last[1] if opposed else other.start < last[1])
            ):
                runs.append([])
            runs[-1].append(clash)
            last = opposed, other.start
    return runs


def _first_is_ahead(conflicts: Conflicts, trains: Sequence[int], clash: int, times: EventTimes) -> bool:
    (one, other), of = conflicts.encounter(*trains).clashes[clash], conflicts.events.of
    return times[of[trains[0]][one.start]] < times[of[trains[1]][other.start]]


def _kept(conflicts: Conflicts, trains: Sequence[int], clash: int, times: EventTimes) -> Option:
    """The order that the plan has on one clash. Nothing if it keeps neither, as where a headway has grown."""
    firsts = [conflicts.events.of[train].start for train in trains]
    for (ahead, behind), arcs in zip(
        (firsts, firsts[::-1]), conflicts.encounter(*trains).orders(clash), strict=True
    ):
        if holds(option := tuple((ahead + u, behind + v, gap) for u, v, gap in arcs), times):
            return option
    return ()
