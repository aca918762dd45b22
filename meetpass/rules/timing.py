"""Rules 3 and 8, and a dispatcher's decisions: when a train may run, and what it has to wait for."""

from collections.abc import Iterator
from itertools import permutations

from meetpass.problem.arcs import NEVER, Tie, or_never
from meetpass.problem.data import Series
from meetpass.rules.calls import CallEvents
from meetpass.scenario.trains import Train


def windows(train: Train) -> tuple[list[int], list[int]]:
    """Rule 3: the earliest and the latest time of each event. `fixed` narrows them, and a fact replaces them."""
    whens = [when for call in train.calls for when in (call.arrival, call.departure)]
    earliest = [when.earliest or 0 for when in whens]
    latest = [NEVER if when.latest is None else when.latest for when in whens]
    if train.number:  # The intervals imply these, which so hold even if the trains before it are left out.
        first, interval = train.service.departure, train.service.interval_s
        earliest[1] = max(earliest[1], (first.earliest or 0) + train.number * train.service.least_interval_s)
        if first.latest is not None and interval and interval.max is not None:
            latest[1] = min(latest[1], first.latest + train.number * interval.max)
    for position, time in train.fixed.items():
        earliest[position], latest[position] = max(earliest[position], time), min(latest[position], time)
    earliest[: len(train.past)] = latest[: len(train.past)] = train.past
    if not earliest[0] and not train.has_left(0):
        # Lying before midnight is the same as cutting the dwell short.
        earliest[0] = -train.calls[0].dwell.least
    return earliest, latest


def intervals(events: CallEvents, members: range) -> Series:
    """Rules 3 and 4 for the trains of one service: intervals, clock-face and the greatest following headway."""
    service = events.trains[members[0]].service
    interval = service.least_interval_s, or_never(service.interval_s.max if service.interval_s else None)
    most_apart = or_never(events.railway.scenario.rules.following_headway_s.max)
    return Series(members, interval, service.clock_face, most_apart)


def links(events: CallEvents) -> Iterator[Tie]:
    """Rule 8. At a turnaround, both calls lie within the vehicle's stay."""
    for link in events.railway.connections:
        if link.feeder in events.index and link.onward in events.index:
            arrives, ends = events.visit(events.index[link.feeder], link.site)
            begins, departs = events.visit(events.index[link.onward], link.site)
            yield Tie("link", (arrives, departs, link.min_s))
            if link.turnaround:
                yield from (Tie("turnaround", (arrives, begins, 0)), Tie("turnaround", (ends, departs, 0)))


def given_orders(events: CallEvents) -> Iterator[Tie]:
    """The scenario's `orders`."""
    scenario = events.railway.scenario
    for order in scenario.orders:
        trains = [events.index[name] for name in (order.first, order.second) if name in events.index]
        for section in scenario.network.stretch(order).sections if len(trains) == 2 else ():
            if all(section in events.trains[train].route.leg_on for train in trains):
                yield Tie("order", (events.entry(trains[0], section), events.entry(trains[1], section), 1))


def given_meets(events: CallEvents) -> Iterator[Tie]:
    """The scenario's `meets`: neither train leaves before the other is in."""
    railway = events.railway
    for meet in railway.scenario.meets:
        site = railway.scenario.site_index[meet.site]
        for leaver, awaited in permutations(
            [events.index[name] for name in meet.trains if name in events.index], 2
        ):
            onward, inward = (
                events.trains[leaver].route.beside(site)[1],
                events.trains[awaited].route.beside(site)[0],
            )
            if onward is not None and inward is not None:
                rules = railway.sections[onward]
                headway = rules.opposing if onward == inward and rules.single else 0
                yield Tie("meet", (events.visit(awaited, site)[0], events.visit(leaver, site)[1], headway))
