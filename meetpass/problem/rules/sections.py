"""Rules 4, 5 and 9: who may be in a section."""

from collections.abc import Iterator
from dataclasses import replace

from meetpass.problem.arcs import Conflict, EventTimes, Option, not_after, not_before
from meetpass.problem.corridors import Corridor, Pair
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph


def orders(pair: Pair) -> Iterator[Conflict]:
    """Rules 4 and 5: on each stretch one train goes first, or the other does."""
    for stretches in pair.stretches:
        for stretch in stretches:
            yield order(pair, stretch)


def order(pair: Pair, stretch: Corridor) -> Conflict:
    """The first option has `pair.a` first."""
    rule, arcs = ("opposing", waits_for) if stretch.opposed else ("following", runs_behind)
    options = arcs(pair.events, pair.a, pair.b, stretch), arcs(pair.events, pair.b, pair.a, stretch.swapped())
    return Conflict(rule, (pair.a, pair.b), pair.ends(stretch), options)


def runs_behind(events: Events, ahead: int, behind: int, stretch: Corridor) -> Option:
    """Rule 4, and rule 6 at the sites on the way that have one track."""
    railway, route, arcs = events.railway, events.trains[ahead].route, []
    for leg, other in zip(stretch.legs, stretch.others, strict=True):
        rules = railway.sections[route.sections[leg]]
        (enters, leaves), (follows, arrives) = events.run(ahead, leg), events.run(behind, other)
        if rules.block:
            arcs.append((leaves, follows, rules.following))
        else:
            arcs += (enters, follows, rules.following), (leaves, arrives, rules.following)
    for site in route.sites[stretch.legs[0] : stretch.legs[-1] + 2]:
        if railway.tracks[site] == 1:
            arcs.append((events.visit(ahead, site)[1], events.visit(behind, site)[0], railway.clearance))
    return tuple(arcs)


def waits_for(events: Events, first: int, second: int, stretch: Corridor) -> Option:
    """Rule 5. What holds at the far end holds on the sections before it, unless their headway is longer."""
    sections, arcs = events.trains[first].route.sections, list[tuple[int, int, int]]()
    for leg, other in zip(stretch.legs[::-1], stretch.others[::-1], strict=True):
        headway = events.railway.sections[sections[leg]].opposing
        if not arcs or headway > arcs[-1][2]:
            arcs.append((events.run(first, leg)[1], events.run(second, other)[0], headway))
    return tuple(arcs)


def one_track(pair: Pair) -> Iterator[Conflict]:
    """Rule 9: double track with one track closed is single for a pair of which one enters it then."""
    for corridor in pair.corridors if pair.railway.narrowed else ():
        for place, leg in enumerate(corridor.legs if corridor.opposed else ()):
            if (section := pair.one.route.sections[leg]) not in pair.single:
                either = order(pair, corridor.part(place, place + 1))
                for escape in escapes(pair, section):
                    yield either._replace(rule="one_track", options=(*either.options, *escape))


def escapes(pair: Pair, section: int) -> list[tuple[Option, ...]]:
    """For each thing that can make a section single track for a pair, the ways in which it does not."""
    if section in pair.single:
        return [()]
    return [
        ((not_after(enters, start - 1),), (not_before(enters, end),))
        for start, end, exempt in pair.railway.narrowed.get(section, ())
        for index, train in ((pair.a, pair.one), (pair.b, pair.other))
        if train.id not in exempt
        for enters in [pair.events.departures[index][train.route.leg_on[section]]]
    ]


def closures(graph: EventGraph, train: int, lo: EventTimes, hi: EventTimes) -> Iterator[Conflict]:
    """Rule 9: a train is out of a closed section by the start, or enters it from the end on."""
    events, own = graph.events, graph.events.trains[train]
    for section, possessions in events.railway.closed.items():
        if (leg := own.route.leg_on.get(section)) is not None:
            enters, leaves = events.run(train, leg)
            for start, end, exempt in possessions:
                if hi[leaves] > start and lo[enters] < end and own.id not in exempt:
                    options = (not_after(leaves, start),), (not_before(enters, end),)
                    yield Conflict("closure", (train,), own.route.sites[leg : leg + 2], options)


def avoiding_closures(graph: EventGraph) -> EventGraph:
    """The graph with narrower bounds wherever a train can be on one side of a closure only."""
    if not (graph.events.railway.closed and graph.possible):
        return graph
    lo, hi, changed = list(graph.earliest), list(graph.latest), []
    for train in range(len(graph.events.trains)):
        for conflict in closures(graph, train, lo, hi):
            ((leaves, _, minus_start),), ((_, enters, end),) = conflict.options
            if max(lo[leaves], lo[enters] + graph.least[enters]) > -minus_start:
                lo[enters] = end
                changed.append(enters)
            elif hi[enters] < end:
                hi[leaves] = -minus_start
                changed.append(leaves)
    possible = graph.arcs.tighten(lo, hi, changed)
    return replace(graph, earliest=tuple(lo), latest=tuple(hi), possible=possible)


def single_sections(graph: EventGraph) -> set[int]:
    """Single track, and double track that has one track closed whenever any train can enter it."""
    events, railway = graph.events, graph.events.railway
    single = {section for section, rules in enumerate(railway.sections) if rules.single}
    for section, possessions in railway.narrowed.items():
        entries = [
            events.departures[index][train.route.leg_on[section]]
            for index, train in enumerate(events.trains)
            if section in train.route.leg_on
        ]
        for start, end, exempt in possessions:
            if not exempt and all(start <= graph.earliest[e] and graph.latest[e] < end for e in entries):
                single.add(section)
    return single
