"""Rules 6 and 7: who may be in a site."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from meetpass.problem.arcs import or_never
from meetpass.problem.data import Resource, Use, dwell_arc
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents, arrival, departure
from meetpass.rules.resources import Resources
from meetpass.rules.sections import single_track
from meetpass.rules.stays import stay

_SHORT, _LONG = 0, 1


def tracks(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 6: a stay takes one of a site's tracks. The platforms, where those are fewer, are a second resource."""
    railway = calls.railway
    for call, site in enumerate(calls.trains[index].route.sites):
        held, platforms = stay(calls, index, call), railway.platforms[site]
        resource = resources.index(("tracks", site), partial(_tracks, railway, site))
        use = Use(resource, held.start, held.end, begun=held.arrived_on is not None)
        if platforms < railway.tracks[site] and held.needs_platform:
            scarce = partial(Resource, "platform", platforms, railway.clearance)
            yield use._replace(resource=resources.index(("platforms", site), scarce))
            use = use._replace(units=tuple(range(1, platforms + 1)))
        yield use._replace(units=(track,)) if (track := held.track) else use


def fixed_tracks_fit(calls: CallEvents) -> bool:
    """Rule 6: a stay that is still to come is fixed to one track at most, with a platform if it needs one.

    No choice of times mends that. At a turnaround, each of the two trains may bring its own demand.
    """
    for index, train in enumerate(calls.trains):
        for call, track in train.tracks.items():
            held, platforms = stay(calls, index, call), calls.railway.platforms[train.route.sites[call]]
            if held.arrived_on is None and (
                track != held.track or (held.needs_platform and track > platforms)
            ):
                return False
    return True


def train_length(calls: CallEvents, index: int, resources: Resources) -> Iterator[Use]:
    """Rule 6: a train too long for the side tracks has the site to itself, or passes a shorter train."""
    railway = calls.railway
    exclusive = partial(Resource, "train_length", gap=railway.clearance)
    for call, site in enumerate(calls.trains[index].route.sites if railway.has_short_tracks else ()):
        if site not in railway.short_sites or railway.tracks[site] == 1:
            continue
        held = stay(calls, index, call)
        beside = resources.index(("beside a long train", site), exclusive)
        use = Use(beside, held.start, held.end, group=_SHORT, begun=held.arrived_on is not None)
        if not any(railway.is_too_long(train, site) for train, _ in held.calls):
            yield use
            continue
        yield Use(resources.index(("main track", site), exclusive), held.start, held.end, begun=use.begun)
        train, its_call = held.calls[0]
        passes = ((dwell_arc(arrival(call), False),),) if False in train.stop_choices(its_call) else ()
        yield use._replace(group=_LONG, unless=passes)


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


def _tracks(railway: Railway, site: int) -> Resource:
    return Resource(
        "capacity",
        railway.tracks[site],
        railway.clearance,
        outages=tuple((start, end) for start, end, _ in railway.outages.get(site, ())),
        units_out=tuple(
            (start, end, track or 0) for start, end, track in railway.named_outages.get(site, ())
        ),
    )
