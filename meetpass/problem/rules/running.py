"""The rules on one train that depend on its own choices: where it stops, and when it enters a section."""

from collections.abc import Iterator
from itertools import chain, groupby, product
from operator import itemgetter

from meetpass.physics.running import Restrictions, Stops
from meetpass.problem.arcs import Conflict, EventTimes, Option, not_after, not_before
from meetpass.problem.graph import EventGraph
from meetpass.scenario.trains import Span
from meetpass.scenario.works import SpeedRestriction


def stops(graph: EventGraph, train: int, times: EventTimes) -> Iterator[Conflict]:
    """Rule 2: a leg takes the time that its stops ask for, or the train stops differently."""
    for leg in graph.varying[train]:
        pattern, (enters, leaves) = graph.pattern(train, leg, times), graph.events.run(train, leg)
        least, greatest = graph.running[train][leg][pattern]
        taken = times[leaves] - times[enters]
        if taken < least:
            yield _conflict(graph, "running", train, leg, pattern, [((enters, leaves, least),)])
        elif greatest is not None and taken > greatest:
            yield _conflict(graph, "running", train, leg, pattern, [((leaves, enters, -greatest),)])


def time_step(graph: EventGraph, train: int, times: EventTimes) -> Iterator[Conflict]:
    """A departure between two multiples of the step moves to one side or the other."""
    for event in graph.stepped(train):
        if off := times[event] % graph.step:
            options = (
                (not_before(event, times[event] - off + graph.step),),
                (not_after(event, times[event] - off),),
            )
            yield Conflict("time_step", (train,), (graph.events.site(event),), options)


def restrictions(graph: EventGraph, train: int, times: EventTimes) -> Iterator[Conflict]:
    """A leg takes the time that the speed restrictions met ask for, or the train meets others."""
    if not (possible := graph.restrictions[train]):
        return
    entries = graph.events.departures[train]
    met = frozenset((leg, own) for leg, own in possible if own.start <= times[entries[leg]] < own.end)
    for leg in _restricted_legs(graph, train):
        pattern, (enters, leaves) = graph.pattern(train, leg, times), graph.events.run(train, leg)
        least, greatest = _span(graph, train, leg, pattern, met)
        if times[leaves] - times[enters] < least:
            causes = met
            for one in _in_order(met):
                if _span(graph, train, leg, pattern, causes - {one}).least == least:
                    causes -= {one}
            yield _no_faster(graph, train, leg, pattern, causes)
        elif greatest is not None and times[leaves] - times[enters] > greatest:
            yield from _no_slower(graph, train, leg, pattern, met)


def all_restrictions(graph: EventGraph, train: int) -> Iterator[Conflict]:
    """Every conflict that `restrictions` may give. Their number doubles with each restriction that a leg feels."""
    for leg in _restricted_legs(graph, train) if graph.restrictions[train] else ():
        for met in met_together(_felt(graph.restrictions[train], leg)):
            for pattern in graph.patterns(train, leg):
                yield _no_faster(graph, train, leg, pattern, met)
                yield from _no_slower(graph, train, leg, pattern, met)


def avoiding(graph: EventGraph, train: int, restrictions: Restrictions) -> Iterator[Option]:
    """The ways in which a train misses one of these restrictions: it enters after its end, or before its start."""
    entries = graph.events.departures[train]
    for leg, own in _in_order(restrictions):
        yield from ((not_before(entries[leg], own.end),), (not_after(entries[leg], own.start - 1),))


def met_together(restrictions: Restrictions) -> Iterator[Restrictions]:
    """Each set of these restrictions that one run can meet, beginning with none."""
    by_leg = []
    for _, group in groupby(_in_order(restrictions), key=itemgetter(0)):
        entries = list(group)
        moments = sorted({-1, *(time for _, own in entries for time in (own.start, own.end))})
        in_force = (
            tuple(entry for entry in entries if entry[1].start <= time < entry[1].end) for time in moments
        )
        by_leg.append(dict.fromkeys(in_force))
    return (frozenset(chain(*sets)) for sets in product(*by_leg))


def _restricted_legs(graph: EventGraph, train: int) -> list[int]:
    own, timer = graph.events.trains[train], graph.events.railway.timer
    legs = zip(timer.bounds(own), timer.bounds(own, graph.restrictions[train]), strict=True)
    return [
        leg for leg, (free, slowest) in enumerate(legs) if free != slowest and not own.has_arrived(leg + 1)
    ]


def _span(graph: EventGraph, train: int, leg: int, pattern: Stops, met: Restrictions) -> Span:
    return graph.events.railway.running_under(graph.events.trains[train], met)[leg][pattern]


def _felt(restrictions: Restrictions, leg: int) -> Restrictions:
    """A limit also slows the legs around it, where the train brakes for it and gathers speed again."""
    return frozenset((at, own) for at, own in restrictions if at == leg or own.kmh)


def _in_order(restrictions: Restrictions) -> list[tuple[int, SpeedRestriction]]:
    return sorted(restrictions, key=lambda entry: (entry[0], entry[1].model_dump_json()))


def _no_faster(graph: EventGraph, train: int, leg: int, pattern: Stops, met: Restrictions) -> Conflict:
    slowed = ((*graph.events.run(train, leg), _span(graph, train, leg, pattern, met).least),)
    return _conflict(graph, "speed_restriction", train, leg, pattern, [slowed, *avoiding(graph, train, met)])


def _no_slower(
    graph: EventGraph, train: int, leg: int, pattern: Stops, met: Restrictions
) -> Iterator[Conflict]:
    if (greatest := _span(graph, train, leg, pattern, met).greatest) is not None:
        entries, (enters, leaves) = graph.events.departures[train], graph.events.run(train, leg)
        options: list[Option] = [((leaves, enters, -greatest),)]
        for at, own in _in_order(_felt(graph.restrictions[train], leg) - met):
            options.append((not_before(entries[at], own.start), not_after(entries[at], own.end - 1)))
        yield _conflict(graph, "speed_restriction", train, leg, pattern, options)


def _conflict(
    graph: EventGraph, rule: str, train: int, leg: int, pattern: Stops, options: list[Option]
) -> Conflict:
    """One of the options holds, or the train stops otherwise at an end of the leg."""
    otherwise = (
        (graph.stop_arc(train, call, not stops),)
        for call, stops in enumerate(pattern, leg)
        if len(graph.stop_choices(train, call)) == 2
    )
    return Conflict(
        rule, (train,), graph.events.trains[train].route.sites[leg : leg + 1], (*options, *otherwise)
    )
