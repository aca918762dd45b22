"""Rules 6 and 7: who may be in a site."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise, permutations, product

from meetpass.problem.arcs import Arc, Conflict, EventTimes, Option
from meetpass.problem.corridors import Pair
from meetpass.problem.events import Events
from meetpass.problem.rules.sections import escapes
from meetpass.problem.stays import Stay, apart, out_of_use, stay
from meetpass.railway import Railway
from meetpass.tracks import Claim, assign, busy_periods, obstruction


def capacity(
    railway: Railway, site: int, stays: Iterable[Stay], lo: EventTimes, hi: EventTimes, every: bool
) -> Iterator[Conflict]:
    """Rule 6: of one stay more than a site has tracks, some two are not there together.

    Unless `every` is set, one such set is given for each arrival at a full site.
    """
    held = [*stays, *map(out_of_use, railway.outages.get(site, ()))]
    return _crowds("capacity", site, railway.tracks[site], held, lo, hi, every)


def platforms(
    railway: Railway, site: int, stays: Iterable[Stay], lo: EventTimes, hi: EventTimes, every: bool
) -> Iterator[Conflict]:
    """Platforms are a second, smaller capacity."""
    stopping = (
        [own for own in stays if own.platform] if railway.platforms[site] < railway.tracks[site] else []
    )
    return _crowds("platform", site, railway.platforms[site], stopping, lo, hi, every)


def track_numbers(
    railway: Railway, site: int, stays: Iterable[Stay], times: EventTimes
) -> Iterator[Conflict]:
    """Each stay has one fitting track throughout. If some cannot, two of them that overlap now must not."""
    held = [*sorted(stays), *map(out_of_use, railway.named_outages.get(site, ()))]
    claims = [
        Claim(
            times[own.start] + own.lead, times[own.end] + own.tail, tracks_for(railway, site, own), own.begun
        )
        for own in held
    ]
    for period in busy_periods(claims):
        if len(period) > 1 and assign(together := [claims[k] for k in period]) is None:
            stuck = [period[k] for k in obstruction(together)]
            pairs = [
                (held[i], held[j])
                for i, j in permutations(stuck, 2)
                if claims[i].start < claims[j].end and claims[j].start < claims[i].end
            ]
            yield apart("track", site, (held[k] for k in stuck), pairs)


def tracks_for(railway: Railway, site: int, own: Stay) -> Sequence[int]:
    return (
        [own.track]
        if own.track
        else range(1, 1 + (railway.platforms if own.platform else railway.tracks)[site])
    )


def fixed_tracks_fit(events: Events) -> bool:
    """Rule 6: a stay that is still to come is fixed to one track at most, with a platform if it needs one.

    No choice of times mends that. At a turnaround, each of the two trains may bring its own demand.
    """
    for index, train in enumerate(events.trains):
        for call, track in train.tracks.items():
            own = stay(events, index, site := train.route.sites[call])
            if not own.begun and (
                track != own.track or (own.platform and track > events.railway.platforms[site])
            ):
                return False
    return True


def train_length(pair: Pair) -> Iterator[Conflict]:
    """Rule 6: a train too long for the side tracks has the site to itself, or passes a shorter train."""
    events, railway = pair.events, pair.railway
    for site in pair.sites if railway.has_short_tracks else ():
        if railway.scenario.line.sites[site].length_m is None or railway.tracks[site] == 1:
            continue
        stays = {stay(events, train, site) for train in (pair.a, pair.b)}
        long = [own for own in stays if any(railway.is_too_long(events.trains[t], site) for t in own.trains)]
        if long and len(stays) == 2 and not all(own.begun for own in stays):
            conflict, train = apart("train_length", site, stays), long[0].trains[0]
            call = events.trains[train].route.call_at[site]
            if len(long) == 1 and False in events.trains[train].stop_choices(call):
                conflict = conflict._replace(
                    options=(*conflict.options, (pair.graph.stop_arc(train, call, False),))
                )
            yield conflict


def arrival_gaps(pair: Pair) -> Iterator[Conflict]:
    """Two trains that come over different sections arrive some time apart."""
    for site in pair.sites if pair.railway.arrival_gaps else ():
        sections = {train.route.beside(site)[0] for train in (pair.one, pair.other)} - {None}
        if (
            (gap := pair.railway.arrival_gaps.get(site))
            and len(sections) == 2
            and not pair.have_arrived(site)
        ):
            a, b = (pair.events.visit(train, site)[0] for train in (pair.a, pair.b))
            yield Conflict("arrival_gap", (pair.a, pair.b), (site,), (((a, b, gap),), ((b, a, gap),)))


def meets(pair: Pair) -> Iterator[Conflict]:
    """Rule 7: opposing trains keep the terms of a meet, or one has left before the other is in."""
    route, headways = pair.one.route, pair.railway.sections
    for corridor in pair.corridors if _has_terms(pair) else ():
        for before, leg in pairwise(corridor.legs if corridor.opposed else ()):
            site, behind, ahead = route.sites[leg], route.sections[before], route.sections[leg]
            if (kept := _terms_of_meet(pair, site)) and pair.can_share(site) and not pair.have_arrived(site):
                (a_in, a_out), (b_in, b_out) = (pair.events.visit(train, site) for train in (pair.a, pair.b))
                b_gone = ((b_out, a_in, 1 - headways[behind].opposing),)
                a_gone = ((a_out, b_in, 1 - headways[ahead].opposing),)
                for lower, upper in product(escapes(pair, behind), escapes(pair, ahead)):
                    yield Conflict("meet", (pair.a, pair.b), (site,), (kept, b_gone, a_gone, *lower, *upper))


def _has_terms(pair: Pair) -> bool:
    rules, ranked = pair.railway.scenario.rules, pair.one.service.priority != pair.other.service.priority
    ordered = rules.meet_order == "priority_up_first" or (rules.meet_order == "priority" and ranked)
    return ordered or rules.opposing_headway_s.max is not None


def _terms_of_meet(pair: Pair, site: int) -> Option:
    rules, arcs = pair.railway.scenario.rules, list[Arc]()
    greatest = rules.opposing_headway_s.max
    lead = 0 if rules.meet_order == "free" else pair.other.service.priority - pair.one.service.priority
    if rules.meet_order == "priority_up_first" and not lead:
        lead = pair.one.arrives_up(site) - pair.other.arrives_up(site)
    if lead or greatest is not None:
        (a_in, a_out), (b_in, b_out) = (pair.events.visit(train, site) for train in (pair.a, pair.b))
        if greatest is not None:
            arcs += (a_out, b_in, -greatest), (b_out, a_in, -greatest)
        if lead:
            arcs.append((a_in, b_in, 0) if lead > 0 else (b_in, a_in, 0))
    return tuple(arcs)


def _crowds(
    rule: str, site: int, room: int, stays: Sequence[Stay], lo: EventTimes, hi: EventTimes, every: bool
) -> Iterator[Conflict]:
    present: list[tuple[bool, int, Stay]] = []
    spans = ((lo[own.start] + own.lead, hi[own.end] + own.tail, own) for own in stays)
    for start, end, arriving in sorted(spans) if len(stays) > room else ():
        present = [entry for entry in present if entry[1] > start]
        if len(present) >= room:
            for others in combinations(present, room) if every else [sorted(present)[-room:]]:
                if not arriving.begun or any(can_wait for can_wait, _, _ in others):
                    yield apart(rule, site, [arriving, *(other for _, _, other in others)])
        present.append((not arriving.begun, end, arriving))
