"""Rules 4, 5 and 9: who may be in a section."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from meetpass.physics.running import UNRESTRICTED, Restrictions
from meetpass.problem.arcs import Conflict, EventTimes, Option, not_after, not_before
from meetpass.problem.corridors import Corridor, Pair
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph
from meetpass.problem.rules.running import avoiding, met_together
from meetpass.problem.stays import stay

_Slowed = Mapping[int, Restrictions]
"""By train, the speed restrictions under which its rear leaves a section."""


def order(pair: Pair, stretch: Corridor) -> Conflict:
    """Rules 4 and 5: on a stretch one train goes first, or the other does. The first option has `pair.a` first."""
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
        if railway.tracks[site] == 1 and not (
            events.has_arrived(ahead, site) and events.has_arrived(behind, site)
        ):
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


def both_inside(pair: Pair) -> Iterator[Conflict]:
    """What is left of rules 4 and 5 where both trains have entered a section, and the second is still in it."""
    events, a, b = pair.events, pair.a, pair.b
    for stretch in pair.each_section() if pair.one.past and pair.other.past else ():
        (leg,), (other,) = stretch.legs, stretch.others
        rules, inside = (
            pair.rules(leg),
            (not pair.one.has_arrived(leg + 1), not pair.other.has_arrived(other + 1)),
        )
        if not pair.have_entered(leg, other):
            continue
        if stretch.opposed and rules.single and all(inside):
            yield order(pair, stretch)._replace(rule="head_on")
        elif not stretch.opposed:
            lead = pair.other.past[2 * other + 1] - pair.one.past[2 * leg + 1]
            leaders = [a] * (lead >= 0 and inside[1]) + [b] * (lead <= 0 and inside[0])
            for slowed, unless in _slowed_rears(pair, stretch) if leaders else ():
                ways = [way for first in leaders for way in _still_behind(pair, first, stretch, slowed)]
                trains = tuple(sorted({a, b, *(events.owner[u] for way in ways for u, _, _ in way)}))
                if slowed.keys() <= {*leaders}:
                    yield Conflict("behind", trains, pair.ends(stretch), (*ways, *unless))


def _still_behind(pair: Pair, first: int, stretch: Corridor, slowed: _Slowed) -> Iterator[Option]:
    second, (_, (leg,), (other,)) = _seen_by(pair, first, stretch)
    follows, comes_in = pair.events.run(second, other)
    arrives = pair.events.run(first, leg)[1], comes_in, pair.rules(stretch.legs[0]).following
    for option in _behind_rear(pair, first, stretch, slowed):
        yield tuple(dict.fromkeys((arrives, *(arc for arc in option if arc[1] != follows))))


def rears(pair: Pair) -> Iterator[Conflict]:
    """Rules 4 and 5 once more, from when the rear of a train that is too long for the next site has left."""
    for stretch in pair.each_section() if pair.railway.has_short_tracks else ():
        (leg,), (other,) = stretch.legs, stretch.others
        long = pair.railway.rear_seconds(pair.one, leg + 1) or pair.railway.rear_seconds(
            pair.other, other + 1
        )
        for slowed, unless in (
            _slowed_rears(pair, stretch) if long and not pair.have_entered(leg, other) else ()
        ):
            options = [
                own for first in (pair.a, pair.b) for own in _behind_rear(pair, first, stretch, slowed)
            ]
            trains = tuple(sorted({pair.events.owner[u] for option in options for u, _, _ in option}))
            for escape in escapes(pair, pair.one.route.sections[leg]) if stretch.opposed else [()]:
                yield Conflict("rear", trains, pair.ends(stretch), (*options, *escape, *unless))


def _slowed_rears(pair: Pair, stretch: Corridor) -> Iterator[tuple[_Slowed, list[Option]]]:
    """Each way in which speed restrictions can slow one train's rear, and the options that avoid them. First, none."""
    yield {}, []
    for train, (leg,) in ((pair.a, stretch.legs), (pair.b, stretch.others)):
        own = pair.events.trains[train]
        leaver = pair.events.index.get(pair.railway.leaves_as(own, leg + 1)[0].id)
        if leaver is not None and leaver != _seen_by(pair, train, stretch)[0]:
            for met in filter(None, met_together(pair.railway.rear_restrictions(own, leg + 1))):
                yield {train: met}, list(avoiding(pair.graph, leaver, met))


def _seen_by(pair: Pair, train: int, stretch: Corridor) -> tuple[int, Corridor]:
    """The pair's other train, and the stretch with this train's legs first."""
    return (pair.b, stretch) if train == pair.a else (pair.a, stretch.swapped())


def _behind_rear(pair: Pair, first: int, stretch: Corridor, slowed: _Slowed) -> Iterator[Option]:
    events, train, rules = pair.events, pair.events.trains[first], pair.rules(stretch.legs[0])
    second, (_, (leg,), (other,)) = _seen_by(pair, first, stretch)
    rear = pair.railway.rear_seconds(train, leg + 1, slowed.get(first, UNRESTRICTED))
    (enters, arrives), (follows, comes_in) = events.run(first, leg), events.run(second, other)
    held = stay(events, first, train.route.sites[leg + 1])
    # A vehicle that turns round does not wait for its own rear.
    clears, seconds = (held.end, rear) if rear and held.trains[-1] != second else (arrives, (0, 0))
    choices = train.stop_choices(leg + 1)
    for stops in choices if seconds[0] < seconds[1] else [True]:
        if stretch.opposed or rules.block:
            option: Option = (
                (clears, follows, seconds[stops] + (rules.opposing if stretch.opposed else rules.following)),
            )
        else:
            option = (clears, comes_in, seconds[stops] + rules.following), (enters, follows, rules.following)
        yield option if stops or len(choices) == 1 else (*option, pair.graph.stop_arc(first, leg + 1, False))


def one_track(pair: Pair) -> Iterator[Conflict]:
    """Rule 9: double track with one track closed is single for a pair of which one enters it then."""
    for stretch in pair.each_section() if pair.railway.narrowed else ():
        section = pair.one.route.sections[stretch.legs[0]]
        if (
            stretch.opposed
            and section not in pair.single
            and not pair.have_entered(*stretch.legs, *stretch.others)
        ):
            either = order(pair, stretch)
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
        for enters in [pair.events.entry(index, section)]
    ]


def closures(graph: EventGraph, train: int, lo: EventTimes, hi: EventTimes) -> Iterator[Conflict]:
    """Rule 9: a train is out of a closed section by the start, or enters it from the end on."""
    events, own = graph.events, graph.events.trains[train]
    for section, possessions in events.railway.closed.items():
        if (leg := own.route.leg_on.get(section)) is not None and not own.has_left(leg):
            enters, leaves = events.run(train, leg)
            for start, end, exempt in possessions:
                if hi[leaves] > start and lo[enters] < end and own.id not in exempt:
                    options = (not_after(leaves, start),), (not_before(enters, end),)
                    yield Conflict("closure", (train,), own.route.sites[leg : leg + 2], options)


def avoiding_closures(graph: EventGraph, keep_going: Callable[[], None]) -> EventGraph:
    """The graph with narrower bounds wherever a train can be on one side of a closure only."""
    if not (graph.events.railway.closed and graph.possible):
        return graph
    lo, hi, changed = list(graph.earliest), list(graph.latest), []
    for train in range(len(graph.events.trains)):
        keep_going()
        for conflict in closures(graph, train, lo, hi):
            ((leaves, _, minus_start),), ((_, enters, end),) = conflict.options
            if max(lo[leaves], lo[enters] + graph.least[enters]) > -minus_start:
                lo[enters] = end
                changed.append(enters)
            elif hi[enters] < end:
                hi[leaves] = -minus_start
                changed.append(leaves)
    possible = graph.arcs.tighten(lo, hi, changed, keep_going)
    return replace(graph, earliest=tuple(lo), latest=tuple(hi), possible=possible)


def single_sections(graph: EventGraph) -> set[int]:
    """Single track, and double track that has one track closed whenever any train can enter it."""
    events, railway = graph.events, graph.events.railway
    single = {section for section, rules in enumerate(railway.sections) if rules.single}
    for section, possessions in railway.narrowed.items():
        entries = [
            events.entry(index, section)
            for index, train in enumerate(events.trains)
            if section in train.route.leg_on
        ]
        for start, end, exempt in possessions:
            if not exempt and all(start <= graph.earliest[e] and graph.latest[e] < end for e in entries):
                single.add(section)
    return single
