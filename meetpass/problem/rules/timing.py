"""Rules 1 to 3 and 8: the windows and arcs of single trains, of services and of links."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise, product

from meetpass.problem.arcs import NEVER, Conflict, EventTimes, Tie, between, or_never
from meetpass.problem.corridors import Corridor, can_overtake
from meetpass.problem.events import Arcs, Events
from meetpass.problem.graph import EventGraph, Series, widest
from meetpass.problem.rules.sections import runs_behind
from meetpass.railway import Railway
from meetpass.scenario.trains import Train


def event_graph(events: Events, periods: Mapping[int, int], keep_going: Callable[[], None]) -> EventGraph:
    """`periods` makes the services with those indexes clock-face at the given interval."""
    earliest, latest, least, most = [0], [0], [0], [NEVER]
    arcs, varying, series = Arcs(events), list[Sequence[int]](), []
    for members in _consecutive(events.trains):
        keep_going()
        first = events.trains[members[0]]
        shortest, longest, by_stops = dwell_and_running(events.railway, first)
        least += shortest * len(members)
        most += longest * len(members)
        varying += [by_stops] * len(members)
        for train in members:
            opens, closes = windows(events.trains[train])
            earliest += opens
            latest += closes
        if len(members) > 1:
            series.append(service(events, members, periods.get(first.service_index)))
        _write(arcs, events, members, least, most, series[-1].ties if members[1:] else ())
    tied = list(links(events))
    arcs.add(tie.arc for tie in tied)
    for _, (_, waits, gap) in tied:  # It holds from midnight too, where a first arrival is cut short.
        earliest[waits] = max(earliest[waits], gap)
    possible = arcs.tighten(earliest, latest, range(1, events.count), keep_going)
    return EventGraph(
        events, arcs, tuple(earliest), tuple(latest), possible, least, most, varying, series, tied
    )


def windows(train: Train) -> tuple[list[int], list[int]]:
    """Rule 3: the earliest and the latest time of each event."""
    whens = [when for call in train.calls for when in (call.arrival, call.departure)]
    earliest = [when.earliest or 0 for when in whens]
    # The first arrival may lie before midnight here, which is the same as cutting its dwell short.
    earliest[0] = whens[0].earliest or -train.calls[0].dwell.least
    latest = [NEVER if when.latest is None else when.latest for when in whens]
    if train.number:  # The intervals imply these, which so hold even if the trains before it are left out.
        first, interval = train.service.departure, train.service.interval_s
        earliest[1] = max(earliest[1], (first.earliest or 0) + train.number * train.service.least_interval_s)
        if first.latest is not None and interval and interval.max is not None:
            latest[1] = min(latest[1], first.latest + train.number * interval.max)
    return earliest, latest


def dwell_and_running(railway: Railway, train: Train) -> tuple[list[int], list[int], list[int]]:
    """Rules 1 and 2: the least and greatest gap after each event, and the legs where stops change those."""
    gaps, varying = list[tuple[int, int]](), []
    for leg, bounds in enumerate(railway.running[train.service_index]):
        spans = {bounds[stops] for stops in product(train.stop_choices(leg), train.stop_choices(leg + 1))}
        gaps += _dwell(railway, train, leg), widest(spans)
        varying += [leg] * (len(spans) > 1)
    gaps += _dwell(railway, train, len(train.calls) - 1), (0, NEVER)
    return [least for least, _ in gaps], [most for _, most in gaps], varying


def running(graph: EventGraph, train: int, times: EventTimes) -> Iterator[Conflict]:
    """Rule 2: a leg takes the time that its stops ask for, or the train stops differently."""
    for leg in graph.varying[train]:
        pattern, (enters, leaves) = graph.pattern(train, leg, times), graph.events.run(train, leg)
        least, greatest = graph.running(train)[leg][pattern]
        taken = times[leaves] - times[enters]
        if taken < least:
            options = [((enters, leaves, least),)]
        elif greatest is not None and taken > greatest:
            options = [((leaves, enters, -greatest),)]
        else:
            continue
        options += (
            (graph.stop_arc(train, call, not stops),)
            for call, stops in enumerate(pattern, leg)
            if len(graph.stop_choices(train, call)) == 2
        )
        yield Conflict("running", (train,), (graph.events.site(enters),), tuple(options))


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
    """Rule 8."""
    for link in events.railway.connections:
        if link.feeder in events.index and link.onward in events.index:
            arrival, _ = events.visit(events.index[link.feeder], link.site)
            _, departure = events.visit(events.index[link.onward], link.site)
            yield Tie("link", (arrival, departure, link.min_s))


def _dwell(railway: Railway, train: Train, index: int) -> tuple[int, int]:
    """Standing longer than it must at either end only blocks a track, unless a window or a link asks for it."""
    call = train.calls[index]
    if index == 0:
        idle = call.arrival.latest is None and call.arrival.target is None
        idle = idle and (train.service_index, call.site) not in railway.awaited
    else:
        idle = index == len(train.calls) - 1 and call.departure.earliest is None
        idle = idle and (train.service_index, call.site) not in railway.waiting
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
        arcs.add(arc for u, v in pairwise(events.of[train]) for arc in between(u, v, least[u], most[u]))
    for ahead, behind in {*pairwise(members[:3]), *pairwise(members[-2:])}:
        arcs.add(events.moved((tie.arc for tie in ties), {members[0]: ahead, members[1]: behind}))
    if members[2:]:
        arcs.repeat(members[1], members[2:-1])
