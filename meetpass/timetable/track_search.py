"""Finds tracks that suit a timetable's times, where it does not give them and they make a difference.

A track can lengthen the runs on both sides of it, and can be too short for a train. So the sites cannot be numbered
one by one. Each stay is a variable, whose values are narrowed by arc consistency and then searched depth first.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import pairwise, product

from meetpass.timetable.occupancy import Occupancy

Stay = tuple[int, int]
"""A site, and the index of a holding there."""

Domains = dict[Stay, Sequence[int]]
"""The tracks that are left to each stay."""

_Pairs = Collection[tuple[int, int]]

_MOST_TRIALS = 3000


def suiting_tracks(
    line: Occupancy, domains: Domains, number: Callable[[int, Domains], Sequence[int]]
) -> dict[int, Sequence[int]]:
    """By site, a track for each holding. If none are found that break no rule, they are the first that were tried.

    `number` gives a site's stays tracks from their domains, or any tracks if it cannot.
    """
    rules, sites = _Rules(line, domains), sorted({site for site, _ in domains})
    narrowed = rules.narrowed(domains, rules.neighbours, must=False) or domains

    def numbered(site: int, left: Domains) -> Sequence[int] | None:
        tracks = number(site, left)
        return tracks if all(tracks[k] in left[site, k] for k in range(len(line.holdings[site]))) else None

    first = {site: numbered(site, narrowed) for site in sites}
    start = {site: tracks or number(site, domains) for site, tracks in first.items()}
    stack: list[tuple[Domains, Mapping[int, Sequence[int]], Domains]] = [(narrowed, start, {})]
    for _ in range(_MOST_TRIALS if None not in first.values() else 0):
        if not stack:
            break
        before, tracks, step = stack.pop()
        if (left := rules.narrowed(before | step, step, must=True)) is None:
            continue
        changed = {site for (site, k), own in left.items() if tracks[site][k] not in own}
        renumbered = {site: found for site in changed if (found := numbered(site, left))}
        if len(renumbered) < len(changed):
            continue
        tracks = {**tracks, **renumbered}
        if (stay := rules.first_broken(tracks)) is None:
            return tracks
        track = tracks[stay[0]][stay[1]]
        stack += (
            (left, tracks, {stay: [each for each in left[stay] if each != track]}),
            (left, tracks, {stay: [track]}),
        )
    return start


class _Rules:
    """What the times ask of the tracks, as the pairs of tracks that two stays can have. The two may be the same.

    With calendars, who is in a site together depends on the date. Lengths are then left to each kind of day.
    """

    def __init__(self, line: Occupancy, domains: Domains) -> None:
        self._line, self._domains = line, domains
        self._stay_of = {
            (train, site): (site, k)
            for site, k in domains
            for train in line.trains_of(line.holdings[site][k], site)
        }
        self.neighbours: dict[Stay, list[tuple[Stay, _Pairs]]] = {}
        self._listed: list[tuple[Stay, Stay, _Pairs]] = []
        for one, other, pairs in (*self._running(), *(() if line.scenario.calendars else self._lengths())):
            every = len(domains[one]) * (1 if one == other else len(domains[other]))
            if 0 < len(pairs) < every:  # With none, a rule is broken on any track.
                self._listed.append((one, other, pairs))
                self.neighbours.setdefault(one, []).append((other, pairs))
                self.neighbours.setdefault(other, []).append((one, {(b, a) for a, b in pairs}))

    def narrowed(self, domains: Domains, changed: Collection[Stay], must: bool) -> Domains | None:
        """Less the tracks that go with none of a neighbour's. If none is left and that `must` not be, `None`."""
        left, waiting = dict(domains), list(changed)
        while waiting:
            if not left[stay := waiting.pop()]:
                return None
            for other, pairs in self.neighbours.get(stay, ()):
                kept = [b for b in left[other] if any((a, b) in pairs for a in left[stay])]
                if len(kept) < len(left[other]) and (kept or must):
                    left[other] = kept
                    waiting.append(other)
        return left

    def first_broken(self, tracks: Mapping[int, Sequence[int]]) -> Stay | None:
        for (site, k), (other_site, other), pairs in self._listed:
            if (tracks[site][k], tracks[other_site][other]) not in pairs:
                return site, k
        return None

    def _running(self) -> Iterator[tuple[Stay, Stay, _Pairs]]:
        line = self._line
        for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
            stays = [self._stay_of.get((index, site)) for site in train.route.sites]
            options = [self._domains[stay] if stay else [0] for stay in stays]
            if all(len(each) == 1 for each in options):
                continue
            legs = line.railway.running_by_tracks(train, line.restrictions_met(index), options)
            for leg, (start, end) in enumerate(pairwise(times)):
                one, other = stays[leg : leg + 2]
                if start and end and (either := one or other) and not train.has_arrived(leg + 1):
                    run, stops = end[0] - start[1], (line.stops(index, leg), line.stops(index, leg + 1))
                    pairs = {
                        (a or b, b or a)
                        for (a, b), bounds in legs[leg].items()
                        for least, greatest in [bounds[stops]]
                        if least <= run and (greatest is None or run <= greatest)
                    }
                    yield one or either, other or either, pairs

    def _lengths(self) -> Iterator[tuple[Stay, Stay, _Pairs]]:
        """A train that is too long for its track has no company but a shorter train that it passes."""
        line, domains = self._line, self._domains
        for site in {site for site, _ in domains}.intersection(line.railway.short_sites):
            holdings, present = line.holdings[site], list[int]()
            trains = [line.trains_of(holding, site) for holding in holdings]
            short = [
                {
                    track
                    for track in domains[site, k]
                    if any(line.is_too_long(train, site, track) for train in own)
                }
                for k, own in enumerate(trains)
            ]
            stops = [any(line.stops(t, line.trains[t].route.call_at[site]) for t in own) for own in trains]
            for k, holding in enumerate(holdings):
                present = [other for other in present if holdings[other][1] > holding[0]]
                for other in (other for other in present if short[k] or short[other]):
                    pairs = {
                        (a, b)
                        for a, b in product(domains[site, k], domains[site, other])
                        if not (a in short[k] and (stops[k] or b in short[other]))
                        and not (b in short[other] and stops[other])
                    }
                    yield (site, k), (site, other), pairs
                present.append(k)
                blocking = {
                    track for track in short[k] if any(self._blocks(t, site, track) for t in trains[k])
                }
                yield (
                    (site, k),
                    (site, k),
                    {(track, track) for track in domains[site, k] if track not in blocking},
                )

    def _blocks(self, train: int, site: int, track: int) -> bool:
        """Whether on this track a train's rear would still be in the section behind when another train needs that."""
        line = self._line
        section = line.trains[train].route.beside(site)[0]
        own = (
            next((each for each in line.passages[section] if each[2] == train), None)
            if section is not None
            else None
        )
        if section is None or own is None:
            return False
        rear, rules = line.rear_leaves(own, section, track), line.railway.sections[section]
        for enters, leaves, other in line.passages[section]:
            if enters >= own[0] and other != train and not line.ends_with(train, other, site):
                if line.runs_up(other, section) == line.runs_up(train, section):
                    if (enters if rules.block else leaves) < rear + rules.following:
                        return True
                elif enters < rear + rules.opposing and any(
                    line.needs_it_alone(section, t) for t in (train, other)
                ):
                    return True
        return False
