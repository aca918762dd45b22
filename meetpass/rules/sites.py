"""Rules 6 and 7: who may be in a site."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import permutations, product

from meetpass.problem.arcs import Conflict, Shape, or_never
from meetpass.problem.data import NO_GROUP, OwnConflict, Resource, Use, dwell_arc
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents, arrival, departure
from meetpass.rules.resources import Resources
from meetpass.rules.sections import single_track
from meetpass.rules.stays import SiteStay, open_kinds, stay, track_cases

_SHORT, _LONG = 0, 1


def tracks(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 6: a stay takes one of a site's tracks. The platforms, where those are fewer, are a second resource."""
    railway = calls.railway
    for call, site in enumerate(calls.trains[index].route.sites):
        held, platforms = stay(calls, index, call), railway.platforms[site]
        if held.of_direction and site not in railway.outages and site not in railway.named_outages:
            # Each line of a halt on double track is a resource with one unit, which keeps the trains in order.
            own = resources.index(
                ("line", site, held.track), partial(Resource, "capacity", gap=railway.clearance)
            )
            yield Use(own, held.start, held.end, begun=held.arrived_on is not None)
            continue
        if site in railway.listing_sites:
            yield from _listed_tracks(calls, index, call, held, resources)
            continue
        resource = resources.index(("tracks", site), partial(_tracks, railway, site))
        begun = held.arrived_on is not None
        units: tuple[int, ...] = (track,) if (track := held.track) else ()
        if platforms < railway.tracks[site] and held.needs_platform:
            scarce = partial(Resource, "platform", platforms, railway.clearance)
            yield Use(resources.index(("platforms", site), scarce), held.start, held.end, begun=begun)
            units = units or tuple(range(1, platforms + 1))
        yield Use(resource, held.start, held.end, begun=begun, units=units)


def _listed_tracks(
    calls: CallEvents, index: int, call: int, held: SiteStay, resources: Resources
) -> Iterator[Use]:
    """A stay takes a track of one pool. That says all, but counts are quicker to reason with than numbers.

    So it also counts towards the whole site, and towards each kind of track that it has to stay within.
    """
    railway, choices, site = calls.railway, calls.track_choices, calls.trains[index].route.sites[call]
    pools, use = choices.pools(site), Use(0, held.start, held.end, begun=held.arrived_on is not None)
    is_one_pool = len(pools) == 1 and not choices.is_chosen_at(site)
    whole = resources.index(("tracks", site), partial(_tracks, railway, site, numbered=is_one_pool))
    if not is_one_pool:
        yield use._replace(resource=whole)
    for suitable, unless in track_cases(calls, index, call, held):
        pool = next(pool for pool in pools if suitable[0] in pool)
        for kind in choices.kinds_at(site):
            # Facts may put two trains on one track, which then leaves room that a count would not see.
            if set(suitable) <= set(kind) < set(pool) and not (use.begun and kind[1:]):
                scarce = partial(_pool, railway, site, kind, numbered=False)
                yield use._replace(resource=resources.index(("kind", site, kind), scarce), unless=unless)
        resource = (
            whole
            if is_one_pool
            else resources.index(("pool", site, pool), partial(_pool, railway, site, pool))
        )
        units = () if suitable == pool else tuple(1 + pool.index(track) for track in suitable)
        yield use._replace(resource=resource, unless=unless, units=units)


def closed_kinds(calls: CallEvents, index: int) -> Iterator[OwnConflict]:
    """A train does not take a kind of track that its turnaround or its fixed track rules out."""
    for call, choice in calls.track_choices.of(calls.trains[index]).items():
        kinds = open_kinds(calls, index, call, stay(calls, index, call)) if choice.arrival else choice.kinds
        if closed := [kind for kind in choice.kinds if kind not in kinds]:
            yield OwnConflict("track", arrival(call), (choice.other_than(closed),))


def same_track(calls: CallEvents) -> Iterator[Conflict]:
    """Rule 8: those trains of a turnaround that each choose a kind of track choose the same."""
    for shared in calls.turnarounds.stays if calls.railway.listing_sites else ():
        ends = [(feeder, len(calls.trains[feeder].calls) - 1) for feeder in shared.feeders]
        chosen = [
            (train, call, choice)
            for train, call in (*ends, *((onward, 0) for onward in shared.onward))
            if (choice := calls.track_choices.of(calls.trains[train]).get(call)) and choice.arrival
        ]
        for (one, call, ours), (other, _, theirs) in permutations(chosen, 2):
            for kind in ours.kinds:
                unlike = [each for each in theirs.kinds if set(each).isdisjoint(kind)]
                options = (
                    *calls.placed(one, ours.unless(kind)),
                    *calls.placed(other, [theirs.other_than(unlike)]),
                )
                yield Conflict(
                    Shape.ANY, "track", calls.trains_in(options), (calls.arrivals[one][call],), options
                )


def tracks_fit(calls: CallEvents) -> bool:
    """Rule 6: a stay that is still to come has a track that fits it, and is fixed to no other.

    No choice of times mends that. At a turnaround, each of the trains may bring its own demand.
    """
    railway = calls.railway
    for index, train in enumerate(calls.trains):
        sides = (train.route.call_at[site] for site in railway.halts_each_way if site in train.route.call_at)
        for call in {*train.tracks, *calls.track_choices.of(train), *sides}:
            if call and train.has_arrived(call):
                continue
            held = stay(calls, index, call)
            suitable = set.intersection(*(set(railway.fitting_tracks(*each)) for each in held.calls))
            pinned = {own.tracks[its] for own, its in held.calls if its in own.tracks}
            suitable &= {held.of_direction} if held.of_direction else suitable
            if held.arrived_on is None and not (suitable and len(pinned) < 2 and pinned <= suitable):
                return False
    return True


def train_length(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 6: a train too long for its track has the site to itself, or passes a shorter train."""
    railway = calls.railway
    exclusive = partial(Resource, "train_length", gap=railway.clearance)
    for call, site in enumerate(calls.trains[index].route.sites if railway.has_short_tracks else ()):
        if site not in railway.short_sites or railway.tracks[site] == 1:
            continue
        held = stay(calls, index, call)
        beside = resources.index(("beside a long train", site), exclusive)
        for suitable, unless in track_cases(calls, index, call, held):
            use = Use(
                beside, held.start, held.end, group=_SHORT, unless=unless, begun=held.arrived_on is not None
            )
            if not any(railway.is_too_long(train, site, *suitable[:1]) for train, _ in held.calls):
                yield use
                continue
            yield use._replace(resource=resources.index(("main track", site), exclusive), group=NO_GROUP)
            train, its_call = held.calls[0]
            passes = ((dwell_arc(arrival(call), False),),) if False in train.stop_choices(its_call) else ()
            yield use._replace(group=_LONG, unless=(*passes, *unless))


def arrival_gaps(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Two trains that come over different sections arrive some time apart."""
    train = calls.trains[index]
    for site, gap in calls.railway.arrival_gaps.items():
        if call := train.call_at(site):
            resource = resources.index(("arrivals", site), partial(Resource, "arrival_gap", gap=gap))
            section = train.route.sections[call - 1]
            yield Use(resource, arrival(call), arrival(call), group=section, begun=train.has_arrived(call))


def meets(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 7: opposing trains keep the terms of a meet, or one has left before the other is in.

    A train that leaves less than the opposing headway after the other is in cannot have met it.
    """
    railway, train, rules = calls.railway, calls.trains[index], calls.railway.scenario.rules
    terms = partial(Resource, "meet", meet_within=or_never(rules.opposing_headway_s.max))
    for call in range(1, len(train.calls) - 1) if railway.meets_have_terms else ():
        if railway.tracks[site := train.route.sites[call]] == 1:
            continue
        behind, ahead = train.route.sections[call - 1 : call + 1]
        rank = -2 * train.service.priority * (rules.meet_order != "free")
        rank += rules.meet_order == "priority_up_first" and train.arrives_up(site)
        cases = single_track(railway, train, call - 1), single_track(railway, train, call)
        for (before, escapes), (after, further) in product(*cases):
            resource = resources.index(("meets", site, frozenset({(behind, before), (ahead, after)})), terms)
            tail, begun = 1 - railway.sections[ahead].opposing, train.has_arrived(call)
            yield Use(
                resource, arrival(call), departure(call), tail, behind, (*escapes, *further), begun, rank=rank
            )


def _tracks(railway: Railway, site: int, numbered: bool = True) -> Resource:
    named = railway.named_outages.get(site, ()) if numbered else ()
    return Resource(
        "capacity",
        railway.tracks[site],
        railway.clearance,
        outages=tuple((start, end) for start, end, _ in railway.outages.get(site, ())),
        units_out=tuple((start, end, track or 0) for start, end, track in named),
    )


def _pool(railway: Railway, site: int, pool: Sequence[int], numbered: bool = True) -> Resource:
    """Some of a site's tracks. An outage of the only one needs no number."""
    named = railway.named_outages.get(site, ())
    out = tuple((start, end, 1 + pool.index(track)) for start, end, track in named if track in pool)
    if len(pool) == 1:
        return Resource("fitting_track", gap=railway.clearance, outages=tuple(each[:2] for each in out))
    return Resource("fitting_track", len(pool), railway.clearance, units_out=out if numbered else ())
