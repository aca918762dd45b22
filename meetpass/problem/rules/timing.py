"""The rules that always ask the same: the windows and arcs of single trains, of services, and between trains."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise, permutations, product

from meetpass.physics.running import PATTERNS, LegBounds
from meetpass.problem.arcs import NEVER, Tie, between, or_never
from meetpass.problem.corridors import Corridor, can_overtake
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph, Series, widest
from meetpass.problem.paths import Arcs
from meetpass.problem.rules.sections import runs_behind
from meetpass.problem.rules.sites import fixed_tracks_fit
from meetpass.railway import Railway
from meetpass.scenario.trains import Span, Train


def event_graph(events: Events, periods: Mapping[int, int], keep_going: Callable[[], None]) -> EventGraph:
    """`periods` makes the services with those indexes clock-face at the given interval."""
    railway, arcs, earliest, latest, least, most = events.railway, Arcs(events), [0], [0], [0], [NEVER]
    running, varying, restrictions, series = [], [], [], []
    for members in _consecutive(events.trains):
        keep_going()
        first, count = events.trains[members[0]], len(members)
        restrictions += [railway.timer.restrictions(first)] * count
        running += [running_times(railway, first)] * count
        shortest, longest, by_stops = gaps(railway, first, running[-1])
        least += shortest * count
        most += longest * count
        varying += [by_stops] * count
        for train in members:
            keep_going()
            opens, closes = windows(events.trains[train])
            earliest += opens
            latest += closes
        if count > 1:
            series.append(service(events, members, periods.get(first.service_index)))
        _write(arcs, events, members, least, most, series[-1].ties if count > 1 else ())
    ties = [tie for rule in TIES for tie in rule(events) if not events.has_happened(tie.arc[1])]
    arcs.add(tie.arc for tie in ties)
    for _, (_, waits, gap) in ties:  # It holds from midnight too, where a first arrival is cut short.
        earliest[waits] = max(earliest[waits], gap)
    possible = arcs.tighten_all(earliest, latest, keep_going) and fixed_tracks_fit(events)
    bounds = tuple(earliest), tuple(latest)
    return EventGraph(
        events, arcs, *bounds, possible, least, most, running, varying, restrictions, series, ties
    )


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
    if not earliest[0] and not train.has_left(
        0
    ):  # Lying before midnight is the same as cutting the dwell short.
        earliest[0] = -train.calls[0].dwell.least
    return earliest, latest


def running_times(railway: Railway, train: Train) -> Sequence[LegBounds]:
    """Rule 2: each leg's bounds by its stops, wide enough for any speed restriction that the train may meet."""
    legs = list(railway.running[train.service_index])
    if restrictions := railway.timer.restrictions(train):
        for leg, slowest in enumerate(railway.running_under(train, restrictions)):
            legs[leg] = {
                stops: Span(span.least, slowest[stops].greatest) for stops, span in legs[leg].items()
            }
    for leg, (left, arrived) in enumerate(zip(train.past[1::2], train.past[2::2], strict=False)):
        legs[leg] = dict.fromkeys(PATTERNS, Span(arrived - left, arrived - left))
    return legs


def gaps(
    railway: Railway, train: Train, running: Sequence[LegBounds]
) -> tuple[list[int], list[int], list[int]]:
    """Rules 1 and 2: the least and greatest gap after each event, and the legs where stops change those."""
    found, varying = list[tuple[int, int]](), []
    choices = pairwise(map(train.stop_choices, range(len(train.calls))))
    for leg, (bounds, (leaving, arriving)) in enumerate(zip(running, choices, strict=True)):
        spans = {bounds[stops] for stops in product(leaving, arriving)}
        found += _dwell(railway, train, leg), widest(spans)
        varying += [leg] * (len(spans) > 1)
    found += _dwell(railway, train, len(running)), (0, NEVER)
    return [least for least, _ in found], [most for _, most in found], varying


def service(events: Events, members: range, period: int | None) -> Series:
    """Rules 3 and 4: intervals, clock-face, the greatest headway, and trains that cannot overtake each other."""
    railway, (ahead, behind) = events.railway, members[:2]
    train = events.trains[ahead]
    given, route = train.service, train.route
    least, most = given.least_interval_s, or_never(given.interval_s.max if given.interval_s else None)
    if period is not None:
        least = most = period
    repeats = given.clock_face or period is not None
    twins = list(zip(events.of[ahead], events.of[behind], strict=True))
    spaced = twins if repeats else [(events.journey(ahead)[0], events.journey(behind)[0])]
    rule = "clock_face" if repeats else "interval"
    ties = [Tie(rule, arc) for pair in spaced for arc in between(*pair, least, most)]
    if (apart := railway.scenario.rules.following_headway_s.max) is not None:
        ties += (Tie("following_max", arc) for pair in twins for arc in between(*pair, -apart, apart))
    in_file = least + railway.sections[route.sections[0]].following > 0 and (
        repeats or not any(can_overtake(railway, train, train, site) for site in route.sites[1:-1])
    )
    if in_file:
        legs = range(len(route.sections))
        ties += (
            Tie("following", arc) for arc in runs_behind(events, ahead, behind, Corridor(False, legs, legs))
        )
    return Series(members, ties, in_file, repeats and least < most)


def links(events: Events) -> Iterator[Tie]:
    """Rule 8. At a turnaround, both calls lie within the vehicle's stay."""
    for link in events.railway.connections:
        if link.feeder in events.index and link.onward in events.index:
            arrives, ends = events.visit(events.index[link.feeder], link.site)
            begins, departs = events.visit(events.index[link.onward], link.site)
            yield Tie("link", (arrives, departs, link.min_s))
            if link.turnaround:
                yield from (Tie("turnaround", (arrives, begins, 0)), Tie("turnaround", (ends, departs, 0)))


def given_orders(events: Events) -> Iterator[Tie]:
    """The scenario's `orders`."""
    scenario = events.railway.scenario
    for order in scenario.orders:
        trains = [events.index[name] for name in (order.first, order.second) if name in events.index]
        for section in scenario.network.stretch(order).sections if len(trains) == 2 else ():
            if all(section in events.trains[train].route.leg_on for train in trains):
                yield Tie("order", (events.entry(trains[0], section), events.entry(trains[1], section), 1))


def given_meets(events: Events) -> Iterator[Tie]:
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


TIES = (links, given_orders, given_meets)


def _dwell(railway: Railway, train: Train, index: int) -> tuple[int, int]:
    """Standing longer than it must at either end only blocks a track, unless something asks for it."""
    call = train.calls[index]
    if train.has_left(index):
        stood = train.past[2 * index + 1] - train.past[2 * index]
        return stood, stood
    if 0 < index < len(train.calls) - 1:
        return call.dwell.least, or_never(call.dwell.greatest)
    if index == 0:
        idle = call.arrival.latest is None and call.arrival.target is None and not train.past
        idle = idle and (train.service_index, call.site) not in railway.awaited
    else:
        idle = call.departure.earliest is None and (train.service_index, call.site) not in railway.waiting
    idle = idle and train.service_index not in railway.fixed_services
    return call.dwell.least, call.dwell.least if idle else or_never(call.dwell.greatest)


def _consecutive(trains: Sequence[Train]) -> Iterator[range]:
    """The indexes of each run of trains that follow each other in one service."""
    for _, group in groupby(
        enumerate(trains), key=lambda pair: (pair[1].service_index, pair[1].number - pair[0])
    ):
        indexes = [index for index, _ in group]
        yield range(indexes[0], indexes[-1] + 1)


def _write(
    arcs: Arcs, events: Events, members: range, least: Sequence[int], most: Sequence[int], ties: Sequence[Tie]
) -> None:
    """The arcs of a service. All trains but the first and the last have those of the second."""
    for train in {*members[:2], members[-1]}:
        arcs.chain(train, least, most)
    for ahead, behind in {*pairwise(members[:3]), *pairwise(members[-2:])}:
        arcs.add(events.moved((tie.arc for tie in ties), {members[0]: ahead, members[1]: behind}))
    if members[2:]:
        arcs.repeat(members[1], members[2:-1])
