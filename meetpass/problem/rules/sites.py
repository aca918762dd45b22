"""Rules 6 and 7: who may be in a site."""

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

from meetpass.problem.arcs import Arc, Conflict, EventTimes, Option
from meetpass.problem.corridors import Pair
from meetpass.problem.events import Events
from meetpass.problem.rules.sections import escapes


class Stay(NamedTuple):
    """A track is held from `start` until `tail` seconds after `end`."""

    start: int
    end: int
    tail: int
    trains: tuple[int, ...]

    def before(self, other: "Stay") -> Arc:
        """It has given up its track when the other begins."""
        return self.end, other.start, self.tail


def stay(events: Events, train: int, site: int) -> Stay:
    return Stay(*events.visit(train, site), events.railway.clearance, (train,))


def apart(rule: str, site: int, stays: Iterable[Stay]) -> Conflict:
    """Of these stays, some two are not there together."""
    crowd = sorted(stays)
    trains = sorted({train for stay in crowd for train in stay.trains})
    return Conflict(rule, tuple(trains), (site,), tuple((x.before(y),) for x, y in permutations(crowd, 2)))


def capacity(
    site: int, tracks: int, stays: Iterable[Stay], lo: EventTimes, hi: EventTimes, every: bool
) -> Iterator[Conflict]:
    """Rule 6: of one stay more than a site has tracks, some two are not there together.

    Unless `every` is set, one such set is given for each arrival at a full site.
    """
    present: list[tuple[int, Stay]] = []
    for start, end, arriving in sorted((lo[s.start], hi[s.end] + s.tail, s) for s in stays):
        present = [entry for entry in present if entry[0] > start]
        if len(present) >= tracks:
            for others in combinations(present, tracks) if every else [sorted(present)[-tracks:]]:
                yield apart("capacity", site, [arriving, *(other for _, other in others)])
        present.append((end, arriving))


def train_length(pair: Pair) -> Iterator[Conflict]:
    """Rule 6: a train too long for the side tracks has the site to itself, or passes a shorter train."""
    events, railway = pair.events, pair.railway
    for site in pair.sites:
        long = [train for train in (pair.a, pair.b) if railway.is_too_long(events.trains[train], site)]
        if long and railway.tracks[site] > 1:
            conflict = apart("train_length", site, (stay(events, train, site) for train in (pair.a, pair.b)))
            if pair.can_share(site):
                passes = pair.graph.stop_arc(long[0], events.trains[long[0]].route.call_at[site], False)
                conflict = conflict._replace(options=(*conflict.options, (passes,)))
            yield conflict


def meets(pair: Pair) -> Iterator[Conflict]:
    """Rule 7: opposing trains keep the terms of a meet, or one has left before the other is in."""
    route, headways = pair.one.route, pair.railway.sections
    for corridor in pair.corridors:
        for before, leg in pairwise(corridor.legs if corridor.opposed else ()):
            site, behind, ahead = route.sites[leg], route.sections[before], route.sections[leg]
            if (kept := _terms_of_meet(pair, site)) and pair.can_share(site):
                (a_in, a_out), (b_in, b_out) = (pair.events.visit(train, site) for train in (pair.a, pair.b))
                b_gone = ((b_out, a_in, 1 - headways[behind].opposing),)
                a_gone = ((a_out, b_in, 1 - headways[ahead].opposing),)
                for lower, upper in product(escapes(pair, behind), escapes(pair, ahead)):
                    yield Conflict("meet", (pair.a, pair.b), (site,), (kept, b_gone, a_gone, *lower, *upper))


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
