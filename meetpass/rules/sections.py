"""Rules 4, 5 and 9: who may be in a section."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

from meetpass.physics.running import UNRESTRICTED
from meetpass.problem.arcs import Conflict, Option, Shape
from meetpass.problem.data import ONWARD, OwnConflict, Resource, Sharing, Use, dwell_arc
from meetpass.problem.graph import EventGraph
from meetpass.railway import Railway, SectionRules
from meetpass.rules.calls import CallEvents, arrival, departure
from meetpass.rules.resources import Resources
from meetpass.rules.running import avoiding, met_together, outside
from meetpass.rules.stays import stay, track_cases
from meetpass.scenario.trains import Train


def headways(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rules 4 and 5. A section's groups are its two directions, and double track is a resource for each."""
    railway, route = calls.railway, calls.trains[index].route
    for leg, (section, up) in enumerate(zip(route.sections, route.up, strict=True)):
        rules = railway.sections[section]
        resource = resources.index(("section", section, rules.single or up), partial(section_resource, rules))
        yield from passages(calls, index, leg, resource)


def one_track_open(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 9: double track with one track closed is single for a pair of which one enters it then."""
    railway, train = calls.railway, calls.trains[index]
    for section in railway.narrowed:
        if (leg := train.route.leg_on.get(section)) is not None and not railway.sections[section].single:
            single = partial(Resource, "one_track", gap=railway.sections[section].opposing)
            for case, unless in single_track(railway, train, leg):
                for use in passages(calls, index, leg, resources.index(("one_track", section, case), single)):
                    yield use._replace(unless=(*use.unless, *unless))


def single_track(
    railway: Railway, train: Train, leg: int
) -> Iterator[tuple[bool | None, tuple[Option, ...]]]:
    """The cases in which a leg is single track for a train and an opposing one, and the train's ways out of each.

    On narrowed double track a case is the direction, up or not, of the train that enters during the closure.
    """
    section, up = train.route.sections[leg], train.route.up[leg]
    if railway.sections[section].single:
        yield None, ()
    elif possessions := railway.narrowed.get(section):
        yield not up, ()
        for start, end, exempt in possessions:
            if train.id not in exempt:
                yield up, outside(departure(leg), start, end)[::-1]


def single_throughout(calls: CallEvents, graph: EventGraph) -> Iterator[int]:
    """The double-track sections that have one track closed whenever any train can enter them."""
    for section, possessions in calls.railway.narrowed.items():
        users = (index for index, train in enumerate(calls.trains) if section in train.route.leg_on)
        entries = [calls.entry(index, section) for index in users]
        if not calls.railway.sections[section].single and any(
            not exempt and all(start <= graph.earliest[e] and graph.latest[e] < end for e in entries)
            for start, end, exempt in possessions
        ):
            yield section


def closures(railway: Railway, train: Train) -> Iterator[OwnConflict]:
    """Rule 9: a train is out of a closed section by the start, or enters it from the end on."""
    for index, closure in enumerate(railway.scenario.closures):
        if not closure.tracks_open and train.id not in closure.exempt:
            for leg in map(train.route.leg_on.get, railway.scenario.closed_sections(closure)):
                if leg is not None and not train.has_left(leg):
                    period, source = (closure.start, closure.end), ("closures", index)
                    yield OwnConflict.kept_out("closure", departure(leg), arrival(leg + 1), period, source)


def both_inside(calls: CallEvents) -> Iterator[Conflict]:
    """What is left of rules 4 and 5 where both trains have entered a section, and the second is still in it."""
    for index, train in enumerate(calls.trains):
        leg, standing = divmod(len(train.past) - 2, 2)
        if standing or not 0 <= leg < len(train.route.sections):
            continue
        section = train.route.sections[leg]
        for other, first in enumerate(calls.trains):
            if (
                (its_leg := first.route.leg_on.get(section)) is None
                or other == index
                or not first.has_left(its_leg)
            ):
                continue
            legs = sorted([(index, leg), (other, its_leg)])
            if first.route.up[its_leg] == train.route.up[leg]:
                yield from _still_behind(calls, legs, calls.railway.sections[section])
            elif calls.railway.scenario.line.sections[section].tracks == 1 and not first.has_arrived(
                its_leg + 1
            ):
                (a_in, a_out), (b_in, b_out) = (calls.run(*each) for each in legs)
                gap = calls.railway.sections[section].opposing
                options = ((a_out, b_in, gap),), ((b_out, a_in, gap),)
                yield Conflict(Shape.ANY, "head_on", (legs[0][0], legs[1][0]), (a_in,), options)


def _still_behind(
    calls: CallEvents, legs: Sequence[tuple[int, int]], rules: SectionRules
) -> Iterator[Conflict]:
    """The train that entered second comes out second. Of two that entered in one second, either may."""
    inside = ((calls.trains[train], leg) for train, leg in legs)
    entered = [train.past[departure(leg)] - (0 if leg else train.under_way_s) for train, leg in inside]
    orders = [
        (first, 1 - first)
        for first in (0, 1)
        if entered[first] <= entered[1 - first]
        and not calls.trains[legs[1 - first][0]].has_arrived(legs[1 - first][1] + 1)
    ]
    for uses in product(*(passages(calls, *legs[first], 0) for first, _ in orders)) if orders else ():
        options: list[Option] = []
        for (first, second), use in zip(orders, uses, strict=True):
            train, comes_in = legs[first][0], calls.run(*legs[second])[1]
            arcs, rear = [(calls.run(*legs[first])[1], comes_in, rules.following)], calls.at(train, use.end)
            if not (rules.block or (use.end >= ONWARD and calls.ends_with(train, legs[second][0]))):
                arcs.append((rear, comes_in, use.tail + rules.following))
            options += tuple(dict.fromkeys(arcs)), *calls.placed(train, use.unless)
        yield Conflict(Shape.ANY, "behind", calls.trains_in(options), (options[0][0][0],), tuple(options))


def section_resource(rules: SectionRules) -> Resource:
    sharing = Sharing.IN_TURN if rules.block else Sharing.IN_ORDER
    return Resource("section", gap=rules.opposing * rules.single, sharing=sharing, headway=rules.following)


def passages(calls: CallEvents, index: int, leg: int, resource: int) -> Iterator[Use]:
    """A train is in a section until it arrives. If it is too long for the site, it is also until its rear has left."""
    railway, train, call = calls.railway, calls.trains[index], leg + 1
    front = Use(
        resource, departure(leg), arrival(call), group=int(train.route.up[leg]), begun=train.has_left(leg)
    )
    yield front
    if not (railway.has_short_tracks and train.route.sites[call] in railway.short_sites):
        return
    for suitable, unless in track_cases(calls, index, call, stay(calls, index, call)):
        if railway.is_too_long(train, train.route.sites[call], track := min(suitable, default=None)):
            for portion in railway.portions(train, call) if index in calls.onward else (0,):
                for use in _rear(calls, index, front, portion, track):
                    yield use._replace(unless=(*use.unless, *unless))


def _rear(calls: CallEvents, index: int, front: Use, portion: int, track: int | None) -> Iterator[Use]:
    """The rear leaves some time after the vehicle departs. At a split it waits for every portion."""
    railway, train, call = calls.railway, calls.trains[index], front.end // 2
    ways, (leaver, start) = train.stop_choices(call), railway.leaves_as(train, call, portion)
    cases, offset = list(met_together(railway.rear_restrictions(train, call, portion, track))), 0
    if leaver.id != train.id and index in calls.onward:
        offset = calls.seen_from(index, True, calls.of[calls.index[leaver.id]][0])
    elif leaver.id != train.id and railway.turnarounds.at_end[train.id].has_portions:
        return  # Some portions are left out, and the rest could not be told from other trains.
    elif leaver.id != train.id:  # The next train is left out.
        cases, start = [UNRESTRICTED], call
    for met in cases:
        passing, stopping = railway.rear_seconds(train, call, met, portion, track) or (0, 0)
        missed = tuple(avoiding(met, lambda at: offset + departure(at)))
        rear = front._replace(end=offset + departure(start), unless=missed)
        if passing < stopping and False in ways:
            yield rear._replace(tail=passing)
        if passing >= stopping or ways == [True]:
            yield rear._replace(tail=stopping)
        else:
            yield rear._replace(tail=stopping, unless=(*missed, (dwell_arc(arrival(call), False),)))
