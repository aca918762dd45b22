"""Finds the conflicts that bounds on the events leave open. Given a timetable as both, it finds what that breaks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

from meetpass.problem import rules
from meetpass.problem.arcs import NEVER, Conflict, EventTimes
from meetpass.problem.corridors import Corridor, Pair
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph
from meetpass.problem.rules import sections, sites
from meetpass.problem.stays import Stay, stay
from meetpass.railway import Railway
from meetpass.scenario.trains import Train

_MOST_KEPT = 100_000
"""How many conflicts are remembered, at about a kilobyte each."""


_Guard = tuple[int, int, int]
"""A conflict is settled if the one train's event at this position is so many seconds before the other's at that."""

_UNGUARDED: _Guard = 0, 0, NEVER


class _Encounter(NamedTuple):
    """What two kinds of train have to settle, worked out for the first pair of those kinds that was asked for."""

    pair: Pair
    conflicts: list[Conflict | Corridor]
    """A stretch stands for the conflict over its order, until that is needed."""
    guards: Sequence[tuple[int, _Guard, _Guard]]
    """For each conflict: its index, and what settles it with the first train ahead, and with the second."""
    orders: Mapping[int, tuple[int, int]]
    """By the first train's leg: which corridor it lies in, and the index of the conflict over its order."""
    sites: Sequence[int]
    """The shared sites that can be short of room."""


class Conflicts:
    def __init__(self, graph: EventGraph) -> None:
        self.graph, self.events = graph, graph.events
        railway = self.events.railway
        self.margin = _margin(railway, self.events.trains)
        """Trains further apart in time than this have nothing to settle."""
        self._following = max(railway.clearance, *(rules.following for rules in railway.sections))
        self._opposing = max(rules.opposing for rules in railway.sections)
        self.single = sections.single_sections(graph)
        self.presence = [self._presence(train) for train in range(len(self.events.trains))]
        """Each train's first and last event, or at a turnaround its vehicle's."""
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
        if moving is not None and self._long_feeders:
            moving = {*moving, *(self._long_feeders.get(train, train) for train in moving)}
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
        keep_going: Callable[[], None] | None = None,
    ) -> list[Conflict]:
        """What a timetable of these trains breaks, given that it keeps the graph's arcs. Up to `most` conflicts."""
        runs = (self.of_run(train, times) for train in (trains if moving is None else moving))
        found = chain(self.among(trains, times, times, moving, keep_going), *runs, self.crowds(trains, times))
        return list(islice(found, most))

    def around(
        self, train: int, others: Collection[int], lo: EventTimes, hi: EventTimes, every: bool = False
    ) -> list[Conflict]:
        """The conflicts of one train, alone and with these others. `every` is as for `sites.capacity`."""
        found, railway = list(self.alone(train, lo, hi)), self.events.railway
        if (feeder := self._long_feeders.get(train)) is not None and feeder in others:
            behind = (c for other in others if other != feeder for c in self.between(feeder, other, lo, hi))
            found += (conflict for conflict in behind if train in conflict.trains)
        own = self.stays(train) if self._scarce else {}
        company = {site: {own[site]} for site in railway.outages if site in own}
        for other in others:
            a, b = (train, other) if train < other else (other, train)
            encounter = self._encounter(a, b)
            if encounter.guards:
                found += self._open(encounter, a, b, lo, hi)
            theirs = self.stays(other) if encounter.sites else own
            for site in encounter.sites:
                x, y = own[site], theirs[site]
                if lo[x.start] < hi[y.end] + y.tail and lo[y.start] < hi[x.end] + x.tail:
                    company.setdefault(site, {x}).add(y)
        for site, stays in company.items():
            if len(stays) > railway.platforms[site] or site in railway.outages:
                found += (
                    conflict
                    for rule in rules.OF_A_SITE
                    for conflict in rule(railway, site, stays, lo, hi, every)
                )
        return found

    def alone(self, train: int, lo: EventTimes, hi: EventTimes) -> Iterator[Conflict]:
        for rule in rules.OF_ONE_TRAIN:
            yield from rule(self.graph, train, lo, hi)

    def of_run(self, train: int, times: EventTimes) -> Iterator[Conflict]:
        for rule in rules.OF_ONE_RUN:
            yield from rule(self.graph, train, times)

    def between(self, one: int, other: int, lo: EventTimes, hi: EventTimes) -> list[Conflict]:
        a, b = (one, other) if one < other else (other, one)
        return self._open(self._encounter(a, b), a, b, lo, hi)

    def _open(self, encounter: _Encounter, a: int, b: int, lo: EventTimes, hi: EventTimes) -> list[Conflict]:
        slices = self.events.slices
        lo_a, lo_b, hi_a, hi_b = lo[slices[a]], lo[slices[b]], hi[slices[a]], hi[slices[b]]
        near = [
            self._conflict(encounter, a, b, index)
            for index, (a_last, b_first, a_lead), (b_last, a_first, b_lead) in encounter.guards
            if lo_b[b_first] < hi_a[a_last] + a_lead and lo_a[a_first] < hi_b[b_last] + b_lead
        ]
        return [conflict for conflict in near if conflict.is_open(lo, hi)] if near else near

    def crowds(
        self, trains: Iterable[int], times: EventTimes, only: Collection[int] | None = None
    ) -> Iterator[Conflict]:
        """What the stays of these trains break, in all sites or `only` in some."""
        railway = self.events.railway
        for site, stays in self.stays_by_site(trains).items():
            if only is None or site in only:
                found = [
                    c for rule in rules.OF_A_SITE for c in rule(railway, site, stays, times, times, False)
                ]
                yield from found or (
                    sites.track_numbers(railway, site, stays, times) if site in self.numbered else ()
                )

    def overlapping(self, trains: Sequence[int], lo: EventTimes, hi: EventTimes) -> Iterator[tuple[int, int]]:
        """Pairs of trains that can be under way at the same time."""
        present: list[tuple[int, int]] = []
        for start, train in sorted((lo[self.presence[train][0]], train) for train in trains):
            present = [entry for entry in present if entry[0] > start]
            for _, other in present:
                yield other, train
            present.append((hi[self.presence[train][1]] + self.margin, train))

    def present_with(self, trains: Collection[int], lo: EventTimes, hi: EventTimes) -> list[int]:
        """All trains that can be under way between the start of the first of these and the end of the last."""
        start = min(lo[self.presence[train][0]] for train in trains) - self.margin
        end = max(hi[self.presence[train][1]] for train in trains) + self.margin
        return [
            train for train, (first, last) in enumerate(self.presence) if lo[first] < end and hi[last] > start
        ]

    @cached_property
    def numbered(self) -> Collection[int]:
        """The sites where a free track at every moment does not mean that each stay can keep one."""
        railway, trains, earliest = self.events.railway, self.events.trains, self.graph.earliest
        if railway.platforms == railway.tracks and not (
            railway.named_outages or any(t.tracks for t in trains)
        ):
            return ()
        found = set(railway.named_outages)
        for site, stays in self.stays_by_site(range(len(trains))).items():
            coming = [own for own in stays if not own.begun]
            last = max((earliest[own.start] for own in stays if own.begun), default=-NEVER)
            mixed = railway.platforms[site] < railway.tracks[site] and any(own.platform for own in coming)
            if mixed or any(own.track or earliest[own.start] < last for own in coming):
                found.add(site)
        return found

    @cached_property
    def _long_feeders(self) -> Mapping[int, int]:
        """For each train whose vehicle is too long for the site where it turns: the train that it comes as.

        That train's rear blocks the section until this one leaves, so this one is part of that train's conflicts.
        """
        events = self.events
        return {
            index: feeder
            for index, train in enumerate(events.trains if events.railway.has_short_tracks else ())
            if (feeder := events.owner[self.presence[index][0]]) != index
            and events.railway.is_too_long(events.trains[feeder], train.route.sites[0])
        }

    @cached_property
    def _scarce(self) -> Collection[int]:
        """The sites that more trains call at than they have platforms, and those with outages."""
        railway, calls = self.events.railway, Counter[int]()
        for route, trains in Counter(train.route for train in self.events.trains).items():
            calls.update(dict.fromkeys(route.sites, trains))
        return {*railway.outages, *(site for site, count in calls.items() if count > railway.platforms[site])}

    def pair(self, a: int, b: int) -> Pair:
        return Pair(self.graph, self.single, a, b)

    def stretches(self, a: int, b: int) -> Sequence[Sequence[Corridor]]:
        """`Pair.stretches`, which is the same for all pairs of these kinds."""
        return self._encounter(a, b).pair.stretches

    def order(self, one: int, other: int, section: int) -> Conflict | None:
        """The conflict over which of two trains takes a section first, if they have one."""
        a, b = (one, other) if one < other else (other, one)
        encounter = self._encounter(a, b)
        found = encounter.orders.get(self.events.trains[a].route.leg_on.get(section, -1))
        return None if found is None else self._conflict(encounter, a, b, found[1])

    def place_of(self, order: Conflict) -> tuple[int, int]:
        """Which of its trains' corridors a conflict over their order lies in, and its first train's first leg."""
        leg = self.events.trains[order.trains[0]].route.call_at[order.sites[0]]
        return self._encounter(*sorted(order.trains)).orders[leg][0], leg

    def stays(self, train: int) -> Mapping[int, Stay]:
        """By site."""
        if train not in self._stays:
            route = self.events.trains[train].route
            self._stays[train] = {site: stay(self.events, train, site) for site in route.sites}
        return self._stays[train]

    def stays_by_site(self, trains: Iterable[int]) -> dict[int, set[Stay]]:
        found: dict[int, set[Stay]] = defaultdict(set)
        for train in trains:
            for site, own in self.stays(train).items():
                found[site].add(own)
        return found

    def _presence(self, train: int) -> tuple[int, int]:
        events, (first, *_, last) = self.events, self.events.trains[train].route.sites
        arrives, leaves = events.vehicle_at(train, first)[0], events.vehicle_at(train, last)[-1]
        return events.visit(arrives, first)[0], events.visit(leaves, last)[1]

    def _kinds(self) -> Iterator[int]:
        """Trains of one kind have the same conflicts with any other train."""
        railway, kinds = self.events.railway, dict[object, int]()
        exempt = {name for own in railway.narrowed.values() for closure in own for name in closure.exempt}
        # Only a train's length, or the past, brings the other train of its turnaround into a conflict of two.
        turning = railway.turns_into.items()
        unique = exempt.union(
            *(own for own in turning if railway.has_short_tracks or railway.train(own[0]).past)
        )
        leading = {train.service_index: train for train in self.events.trains}.values()
        greatest = (call.dwell.greatest for train in leading for call in train.calls)
        dwells_count = railway.has_short_tracks or any(own is not None for own in greatest)
        ranked = railway.scenario.rules.meet_order != "free"
        by_service: dict[int, int] = {}
        for train in self.events.trains:
            if train.past or train.id in unique:
                yield kinds.setdefault(train.id, len(kinds))
                continue
            if railway.has_short_tracks and railway.scenario.speed_restrictions:
                by_service.clear()  # Later trains of a service may run too late to have their rears slowed.
            if train.service_index not in by_service:
                dwells = dwells_count and tuple(call.dwell for call in train.calls)
                stock = (
                    railway.has_short_tracks
                    and train.stock
                    and (train.stock.id, railway.timer.restrictions(train))
                )
                key = train.route, dwells, stock, ranked and train.service.priority
                by_service[train.service_index] = kinds.setdefault(key, len(kinds))
            yield by_service[train.service_index]

    def _encounter(self, a: int, b: int) -> _Encounter:
        """`a` is the lower."""
        key = self._kind[a], self._kind[b], self.graph.in_file(a, b)
        if (encounter := self._encounters.get(key)) is None:
            encounter = self._encounters[key] = self._work_out(self.pair(a, b))
        return encounter

    def _work_out(self, pair: Pair) -> _Encounter:
        conflicts, guards, orders = list[Conflict | Corridor](), list[tuple[int, _Guard, _Guard]](), {}
        for corridor, stretches in enumerate(pair.stretches):
            for k, stretch in enumerate(stretches, len(conflicts)):
                conflicts.append(stretch)
                guards.append((k, *self._order_guards(pair, stretch)))
                for leg in stretch.legs:
                    orders[leg] = corridor, k
        ones, others = self.events.of[pair.a], self.events.of[pair.b]
        for rule in rules.OF_TWO_TRAINS if pair.sites else ():
            for conflict in rule(pair):
                guards.append(
                    (len(conflicts), _guard(conflict, ones, others), _guard(conflict, others, ones))
                )
                conflicts.append(conflict)
        return _Encounter(
            pair, conflicts, guards, orders, [site for site in pair.sites if site in self._scarce]
        )

    def _order_guards(self, pair: Pair, stretch: Corridor) -> tuple[_Guard, _Guard]:
        """One train has left the stretch before the other enters it. Followers share no end of one track either."""
        opposed, legs, others = stretch
        tracks, sites = pair.railway.tracks, pair.one.route.sites
        before = not opposed and tracks[sites[legs[0]]] == 1
        after = not opposed and tracks[sites[legs[-1] + 1]] == 1
        (a_in, a_out), (b_in, b_out) = Events.over(legs, before, after), Events.over(others, before, after)
        lead = self._opposing if opposed else self._following
        return (a_out, b_in, lead), (b_out, a_in, lead)

    def _conflict(self, encounter: _Encounter, a: int, b: int, index: int) -> Conflict:
        pair, conflict = encounter.pair, encounter.conflicts[index]
        if isinstance(conflict, Corridor):
            conflict = encounter.conflicts[index] = sections.order(pair, conflict)
        if a == pair.a and b == pair.b:
            return conflict
        if (made := self._made.get((a, b, index))) is None:
            if len(self._made) > _MOST_KEPT:
                self._made.clear()
            onto = {pair.a: a, pair.b: b}
            trains = tuple(sorted(onto.get(train, train) for train in conflict.trains))
            options = tuple(self.events.moved(option, onto) for option in conflict.options)
            made = self._made[a, b, index] = Conflict(conflict.rule, trains, conflict.sites, options)
        return made


def _guard(conflict: Conflict, first: range, second: range) -> _Guard:
    """From an option whose arcs all lead from the events of one train to those of the other."""
    for option in conflict.options:
        if len(option) == 1:
            ((u, v, gap),) = option
            if u in first and v in second:
                return first.index(u), second.index(v), gap
        elif all(u in first and v in second for u, v, _ in option):
            tails, heads, gaps = zip(*option, strict=True)
            return first.index(max(tails)), second.index(min(heads)), max(gaps)
    return _UNGUARDED


def _margin(railway: Railway, trains: Sequence[Train]) -> int:
    headway = max(max(rules.following, rules.opposing) for rules in railway.sections)
    longest = max((rear[1] for rear in _slowest_rears(railway, trains)), default=0)
    return max(headway + longest, railway.clearance, *railway.arrival_gaps.values())


def _slowest_rears(railway: Railway, trains: Sequence[Train]) -> Iterator[tuple[int, int]]:
    """A service's first train may meet every restriction that its later ones do, unless its vehicle turns round."""
    seen = set[int | str]()
    for train in trains if railway.has_short_tracks else ():
        if (key := train.id if train.id in railway.turns_into else train.service_index) not in seen:
            seen.add(key)
            for call in range(len(train.calls)):
                if rear := railway.rear_seconds(train, call, railway.rear_restrictions(train, call)):
                    yield rear
