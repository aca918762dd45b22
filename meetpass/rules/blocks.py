"""Rules 4, 5 and 9 at places without signals or points: blocks that span halts, and halts on double track."""

from collections.abc import Iterator
from functools import partial

from meetpass.problem.data import Resource, Use
from meetpass.railway import SectionRules
from meetpass.rules.calls import CallEvents, arrival, departure
from meetpass.rules.resources import Resources
from meetpass.rules.sections import passages, section_resource, single_track
from meetpass.rules.stays import stay
from meetpass.scenario.network import Route


def one_at_a_time(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rules 4 and 5 where sites are no block posts: the whole block is like one section, with the greatest headways.

    It is single track if any section is. Otherwise it is for two trains that share a section with one line open.
    """
    railway, train = calls.railway, calls.trains[index]
    for block in railway.scenario.blocks:
        for first, last, forward in train.route.runs_over(block):
            each = [railway.sections[section] for section in block.sections]
            rules = SectionRules(
                any(railway.scenario.line.sections[section].tracks == 1 for section in block.sections),
                max(own.following for own in each),
                max(own.opposing for own in each),
                block=True,
            )
            resource = resources.index(
                ("block", block.sections, rules.single or forward), partial(section_resource, rules)
            )
            uses = [
                use._replace(group=int(forward))
                for use in _in_block(calls, index, block, first, last, resource)
            ]
            yield from uses
            for leg in () if rules.single else range(first, last + 1):
                for case, unless in single_track(railway, train, leg):
                    key = "one_track in a block", train.route.sections[leg], case
                    single = resources.index(key, partial(Resource, "one_track", gap=rules.opposing))
                    yield from (use._replace(resource=single, unless=(*use.unless, *unless)) for use in uses)


def halts_on_one_line(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 9: a halt on double track has no points, so trains that share one line beside it cannot meet there."""
    railway, train = calls.railway, calls.trains[index]
    single = partial(Resource, "one_track", gap=railway.clearance)
    for section in railway.narrowed:
        if (leg := train.route.leg_on.get(section)) is None:
            continue
        for call in (leg, leg + 1):
            if railway.scenario.line.sites[site := train.route.sites[call]].has_a_track_each_way:
                held, group = stay(calls, index, call), int(train.route.up[leg])
                for case, unless in single_track(railway, train, leg):
                    resource = resources.index(("one_track at a halt", site, section, case), single)
                    yield Use(resource, held.start, held.end, 0, group, unless, held.arrived_on is not None)


def _in_block(
    calls: CallEvents, index: int, block: Route, first: int, last: int, resource: int
) -> Iterator[Use]:
    """A train that starts or ends inside a block is in it while it stands there, and so is a vehicle that turns."""
    railway, train, inside = calls.railway, calls.trains[index], block.sites[1:-1]
    appears = train.route.sites[first] in inside and train.id not in railway.formed_by
    start = arrival(first) if appears else departure(first)
    front = Use(resource, start, arrival(last + 1), begun=start < len(train.past))
    if train.route.sites[last + 1] not in inside:
        yield from (
            use._replace(start=start, begun=front.begun) for use in passages(calls, index, last, resource)
        )
    elif train.id not in railway.turns_into:
        yield front._replace(end=departure(last + 1))
    else:
        yield front
        for onward in calls.turnarounds.at_end[index].onward if index in calls.onward else ():
            yield front._replace(end=calls.seen_from(index, True, calls.departures[onward][0]))
