"""Where a resource can change hands in no time, the events of one second still need an order.

A resource is given up before it is taken. If that asks for events to precede each other in a ring, as when two trains
swap places, the times are no timetable.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from meetpass.problem.arcs import Arc, Conflict, Option, Shape
from meetpass.problem.events import Events


class Handover(NamedTuple):
    """One train takes a resource in the second in which another gives it up."""

    orders: tuple[Arc, ...]
    """From the end of one use to the start of the other. There are two where neither use takes any time."""
    escapes: tuple[Option, ...]
    """The ways in which none of those orders is needed."""


def by_second(handovers: Iterable[tuple[int, Handover]]) -> dict[int, list[Handover]]:
    return {time: [each for _, each in group] for time, group in groupby(sorted(handovers), itemgetter(0))}


def swaps(events: Events, find: Callable[[], Iterable[tuple[int, Handover]]]) -> Iterator[Conflict]:
    """For each second whose events have no order: one of the handovers that rule it out is not needed."""
    for stuck in by_second(find()).values():
        if len(stuck) > 1 and precedence(events, stuck) is None:
            for handover in sorted(stuck, key=lambda each: -len(each.orders)):
                rest = [each for each in stuck if each is not handover]
                stuck = rest if precedence(events, rest) is None else stuck
            options = tuple(dict.fromkeys(option for each in stuck for option in each.escapes))
            trains = events.trains_in(each.orders for each in stuck)
            yield Conflict(Shape.CROWD, "swap", trains, (stuck[0].orders[0][0],), options)


def precedence(events: Events, handovers: Sequence[Handover]) -> list[Arc] | None:
    """One order for each handover, such that they make no ring with the order of each train's events."""
    members = {event for each in handovers for arc in each.orders for event in arc[:2]}
    forced = [each.orders[0] for each in handovers if len(each.orders) == 1]
    if (sequence := in_order(events, members, forced)) is None:
        return None
    # Mostly it does to let the use go first whose start the forced orders leave first. If not, backtrack.
    rank = {event: k for k, event in enumerate(sequence)}
    ways = [sorted(each.orders, key=lambda arc: -rank[arc[1]]) for each in handovers if len(each.orders) > 1]
    if in_order(events, members, arcs := [*forced, *(way[0] for way in ways)]) is not None:
        return arcs
    stack = [forced]
    while stack and len(stack[-1]) < len(handovers):
        arcs = stack.pop()
        tried = ([*arcs, arc] for arc in reversed(ways[len(arcs) - len(forced)]))
        stack += (each for each in tried if in_order(events, members, each) is not None)
    return stack[-1] if stack else None


def in_order(events: Events, members: Iterable[int], arcs: Iterable[Arc]) -> list[int] | None:
    """Some events, each after those of its own train that come before it, and after the tails of its arcs."""
    listed = sorted(set(members))
    sorter = TopologicalSorter[int](dict.fromkeys(listed, ()))
    for before, after in pairwise(listed):
        if events.owner[before] == events.owner[after]:
            sorter.add(after, before)
    for before, after, _ in arcs:
        sorter.add(after, before)
    try:
        return list(sorter.static_order())
    except CycleError:
        return None
