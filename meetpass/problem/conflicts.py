"""Finds the conflicts that bounds on the events leave open. Given a timetable as both, it finds what that breaks."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from meetpass.problem import rules
from meetpass.problem.arcs import Conflict, EventTimes
from meetpass.problem.corridors import Pair
from meetpass.problem.graph import EventGraph
from meetpass.problem.rules import sections, sites
from meetpass.problem.rules.sites import Stay

_MOST_KEPT = 100_000
"""How many conflicts are remembered, at about a kilobyte each."""


class _Encounter(NamedTuple):
    """What two kinds of train have to settle, worked out for the first pair of those kinds that was asked for."""

    pair: Pair
    conflicts: Sequence[Conflict]
    spans: Sequence[tuple[int, int, int, int, int]]
    """For each conflict: the first and last position of each train's events in it, and its own index."""
    orders: Mapping[int, tuple[int, int]]
    """By the first train's leg: which corridor it lies in, and the index of the conflict over its order."""


class Conflicts:
    def __init__(self, graph: EventGraph) -> None:
        self.graph, self.events = graph, graph.events
        railway = self.events.railway
        self.margin = max(railway.clearance, *(max(r.following, r.opposing) for r in railway.sections))
        """Trains further apart in time than this have nothing to settle."""
        self.single = sections.single_sections(graph)
        self.crowdable = {site for site, tracks in enumerate(railway.tracks) if tracks < len(graph.varying)}
        self._kind = list(self._kinds())
        self._encounters: dict[tuple[int, int, bool], _Encounter] = {}
        self._made: dict[tuple[int, int, int], Conflict] = {}
        self._stays: dict[int, dict[int, Stay]] = {}

    def among(
        self,
        trains: Sequence[int],
        lo: EventTimes,
        hi: EventTimes,
        moving: Collection[int] | None = None,
        keep_going: Callable[[], None] | None = None,
    ) -> Iterator[Conflict]:
        """Conflicts of single trains and of pairs, leaving out those with no train in `moving`.

        `keep_going` is called for each pair, and may raise to give up.
        """
        for train in trains if moving is None else moving:
            yield from self.alone(train, lo, hi)
        for one, other in self.overlapping(trains, lo, hi):
            if keep_going:
                keep_going()
            if moving is None or one in moving or other in moving:
                yield from self.between(one, other, lo, hi)

    def broken(
        self,
        trains: Sequence[int],
        times: EventTimes,
        moving: Collection[int] | None = None,
        most: int = 5000,
    ) -> list[Conflict]:
        """What a timetable of these trains breaks, given that it keeps the graph's arcs. Up to `most` conflicts."""
        runs = (self.of_run(train, times) for train in (trains if moving is None else moving))
        found = chain(self.among(trains, times, times, moving), *runs, self.crowds(trains, times, times))
        return list(islice(found, most))

    def around(
        self, train: int, others: Iterable[int], lo: EventTimes, hi: EventTimes, every: bool = False
    ) -> list[Conflict]:
        """The conflicts of one train, alone and with these others. `every` is as for `sites.capacity`."""
        found, own = list(self.alone(train, lo, hi)), self.stays(train)
        company: dict[int, set[Stay]] = {}
        for other in others:
            encounter, theirs = self._encounter(train, other), self.stays(other)
            if encounter.spans:
                found += self.between(train, other, lo, hi)
            for site in encounter.pair.sites:
                x, y = own[site], theirs[site]
                if lo[x.start] < hi[y.end] + y.tail and lo[y.start] < hi[x.end] + x.tail:
                    company.setdefault(site, {x}).add(y)
        tracks = self.events.railway.tracks
        for site, stays in company.items():
            if len(stays) > tracks[site]:
                found += sites.capacity(site, tracks[site], stays, lo, hi, every)
        return found

    def alone(self, train: int, lo: EventTimes, hi: EventTimes) -> Iterator[Conflict]:
        for rule in rules.OF_ONE_TRAIN:
            yield from rule(self.graph, train, lo, hi)

    def of_run(self, train: int, times: EventTimes) -> Iterator[Conflict]:
        for rule in rules.OF_ONE_RUN:
            yield from rule(self.graph, train, times)

    def between(self, one: int, other: int, lo: EventTimes, hi: EventTimes) -> list[Conflict]:
        a, b = (one, other) if one < other else (other, one)
        encounter, slices, margin = self._encounter(a, b), self.events.slices, self.margin
        lo_a, lo_b, hi_a, hi_b = lo[slices[a]], lo[slices[b]], hi[slices[a]], hi[slices[b]]
        near = [
            self._conflict(encounter, a, b, index)
            for a_first, a_last, b_first, b_last, index in encounter.spans
            if lo_b[b_first] < hi_a[a_last] + margin and lo_a[a_first] < hi_b[b_last] + margin
        ]
        return [conflict for conflict in near if conflict.is_open(lo, hi)] if near else near

    def crowds(self, trains: Iterable[int], lo: EventTimes, hi: EventTimes) -> Iterator[Conflict]:
        tracks = self.events.railway.tracks
        for site, stays in self.stays_by_site(trains).items():
            if len(stays) > tracks[site]:
                yield from sites.capacity(site, tracks[site], stays, lo, hi, every=False)

    def overlapping(self, trains: Sequence[int], lo: EventTimes, hi: EventTimes) -> Iterator[tuple[int, int]]:
        """Pairs of trains that can be under way at the same time."""
        of = self.events.of
        present: list[tuple[int, int]] = []
        for start, train in sorted((lo[of[train][0]], train) for train in trains):
            present = [entry for entry in present if entry[0] > start]
            for _, other in present:
                yield other, train
            present.append((hi[of[train][-1]] + self.margin, train))

    def present_with(self, trains: Collection[int], lo: EventTimes, hi: EventTimes) -> list[int]:
        """All trains that can be under way between the start of the first of these and the end of the last."""
        of = self.events.of
        start = min(lo[of[train][0]] for train in trains) - self.margin
        end = max(hi[of[train][-1]] for train in trains) + self.margin
        return [train for train, own in enumerate(of) if lo[own[0]] < end and hi[own[-1]] > start]

    def pair(self, a: int, b: int) -> Pair:
        return Pair(self.graph, self.single, a, b)

    def order(self, one: int, other: int, section: int) -> Conflict | None:
        """The conflict over which of two trains takes a section first, if they have one."""
        a, b = (one, other) if one < other else (other, one)
        encounter = self._encounter(a, b)
        found = encounter.orders.get(self.events.trains[a].route.leg_on.get(section, -1))
        return None if found is None else self._conflict(encounter, a, b, found[1])

    def place_of(self, order: Conflict) -> tuple[int, int]:
        """Which of its trains' corridors a conflict over their order lies in, and its first train's first leg."""
        leg = self.events.trains[order.trains[0]].route.call_at[order.sites[0]]
        return self._encounter(*order.trains).orders[leg][0], leg

    def stays(self, train: int) -> Mapping[int, Stay]:
        """By site."""
        if train not in self._stays:
            route = self.events.trains[train].route
            self._stays[train] = {site: sites.stay(self.events, train, site) for site in route.sites}
        return self._stays[train]

    def stays_by_site(self, trains: Iterable[int]) -> dict[int, set[Stay]]:
        found: dict[int, set[Stay]] = {site: set() for site in self.crowdable}
        for train in trains:
            for site, stay in self.stays(train).items():
                if site in found:
                    found[site].add(stay)
        return found

    def _kinds(self) -> Iterator[int]:
        """Trains of one kind have the same conflicts with any other train."""
        railway, kinds = self.events.railway, dict[object, int]()
        exempt = {name for own in railway.narrowed.values() for closure in own for name in closure.exempt}
        by_service: dict[int, int] = {}
        for train in self.events.trains:
            if train.service_index not in by_service:
                dwells = tuple(call.dwell for call in train.calls)
                key = train.route, dwells, train.service.priority, train.stock and train.stock.id
                by_service[train.service_index] = kinds.setdefault(key, len(kinds))
            yield (
                kinds.setdefault(train.id, len(kinds))
                if train.id in exempt
                else by_service[train.service_index]
            )

    def _encounter(self, one: int, other: int) -> _Encounter:
        a, b = (one, other) if one < other else (other, one)
        key = self._kind[a], self._kind[b], self.graph.in_file(a, b)
        if (encounter := self._encounters.get(key)) is None:
            encounter = self._encounters[key] = self._work_out(self.pair(a, b))
        return encounter

    def _work_out(self, pair: Pair) -> _Encounter:
        conflicts = (
            [conflict for rule in rules.OF_TWO_TRAINS for conflict in rule(pair)] if pair.sites else []
        )
        # `sections.orders` is the first rule, and lists the stretches in this order.
        stretches = ((corridor, stretch) for corridor, own in enumerate(pair.stretches) for stretch in own)
        orders = {
            leg: (corridor, k) for k, (corridor, stretch) in enumerate(stretches) for leg in stretch.legs
        }
        ones, others, spans = self.events.of[pair.a], self.events.of[pair.b], []
        for index, conflict in enumerate(conflicts):
            ends = [event for option in conflict.options for arc in option for event in arc[:2]]
            a, b = [e for e in ends if e in ones], [e for e in ends if e in others]
            spans.append(
                (ones.index(min(a)), ones.index(max(a)), others.index(min(b)), others.index(max(b)), index)
            )
        return _Encounter(pair, conflicts, spans, orders)

    def _conflict(self, encounter: _Encounter, a: int, b: int, index: int) -> Conflict:
        pair, conflict = encounter.pair, encounter.conflicts[index]
        if a == pair.a and b == pair.b:
            return conflict
        if (made := self._made.get((a, b, index))) is None:
            if len(self._made) > _MOST_KEPT:
                self._made.clear()
            onto = {pair.a: a, pair.b: b}
            options = tuple(self.events.moved(option, onto) for option in conflict.options)
            made = self._made[a, b, index] = Conflict(conflict.rule, (a, b), conflict.sites, options)
        return made
