"""Who waits for whom in a timetable, if its trains keep their orders and tracks but not their times.

This is the one account of that. Instructions name what it gives for a held train, the assumed past makes trains
wait by it for one that is known to be late, and the simulation passes delays on along it.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import permutations
from typing import Generic, NamedTuple, TypeVar

from meetpass.physics.running import Stops
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.works import Closure, TrackOutage
from meetpass.timetable.occupancy import Holding, Occupancy

Event = tuple[int, int]
"""A train's index, and the event's position in its run."""

_Kind = TypeVar("_Kind", bound=Hashable)
_User = TypeVar("_User")


class Wait(NamedTuple):
    """`event` comes at least `gap` seconds after `cause`."""

    rule: str
    cause: Event
    event: Event
    gap: int
    during: tuple[Event, int, int] | None = None
    """For a wait that works bring about: it holds only if this event falls from the one time and before the other."""


class Precedence(NamedTuple):
    """One train goes before another on a section or in a site, or is waited for by a link or a decision."""

    trains: tuple[int, int]
    section: int | None
    sites: tuple[int, ...]
    waits: list[Wait]
    """The first is the one that sets the order."""


class Barrier(NamedTuple):
    """Works to keep clear of: `ends` is `tail` seconds before their start, or `begins` waits for their end."""

    work: Closure | TrackOutage
    begins: Event
    ends: Event
    tail: int


class _Users(Generic[_Kind, _User]):
    """The users of a section or a site in order of time, sorted into kinds that each keep their own order."""

    def __init__(self, users: Iterable[tuple[int, _Kind, _User]]) -> None:
        self.of: dict[int, tuple[int, _Kind, _User]] = {}
        """By train: its rank among all users, its kind, and its use."""
        self._kinds: dict[_Kind, list[tuple[int, _User]]] = defaultdict(list)
        for rank, (train, kind, user) in enumerate(users):
            self.of[train] = rank, kind, user
            self._kinds[kind].append((rank, user))

    def ahead_of(self, train: int) -> Iterator[tuple[_Kind, Iterator[_User]]]:
        """For each kind, its users before this train, the nearest first."""
        for kind, ranked in self._kinds.items():
            if count := bisect_left(ranked, (self.of[train][0],)):
                yield kind, (user for _, user in map(ranked.__getitem__, reversed(range(count))))


class Precedences:
    def __init__(self, line: Occupancy) -> None:
        """`line` has its tracks numbered. It may lack a train's later calls."""
        self.line, self._railway = line, line.railway
        self._passages: dict[int, _Users[tuple[bool, bool], int]] = {}
        self._stays: dict[int, _Users[tuple[int | None, bool, bool], Holding]] = {}
        self._arrivals: dict[int, _Users[int, int]] = {}

    def queues(self, event: Event) -> Iterator[Iterator[Precedence]]:
        """The trains that go first where this event takes its train: into a site, or onto a section.

        Each queue has trains that keep their order among themselves, the nearest first. So a train that waits for
        the head of every queue has waited for all.
        """
        train, (call, kind) = event[0], divmod(event[1], 2)
        yield from (iter([tie]) for tie in self._ties.get(event, ()))
        if kind == ARRIVAL:
            yield from self._into_site(train, self.line.trains[train].route.sites[call])
        elif call + 1 < len(times := self.line.times[train]) and times[call + 1]:
            yield from self._onto_section(train, self.line.trains[train].route.sections[call])

    def reversed(self, precedence: Precedence) -> list[Wait]:
        """What the first train would wait for, had the second gone before it. With tracks to spare, nothing."""
        first, second = precedence.trains
        if precedence.section is not None:
            return self._on_section(precedence.section, second, first).waits
        if not precedence.sites or self._railway.tracks[site := precedence.sites[0]] > 1:
            return []
        stays = self._stays_at(site).of
        return self._hand_over("track", site, stays[second][2], stays[first][2]).waits

    def running(self, train: int, leg: int, stops: Stops) -> list[Wait]:
        """A train's least running time over a leg, and then that under each speed restriction there."""
        railway, own, (enters, leaves) = self._railway, self.line.trains[train], _run(train, leg)
        if not railway.scenario.speed_restrictions:
            return [Wait("running", enters, leaves, railway.running[own.service_index][leg][stops].least)]
        elsewhere = frozenset(entry for entry in self.line.restrictions_met(train) if entry[0] != leg)
        waits = [Wait("running", enters, leaves, railway.running_under(own, elsewhere)[leg][stops].least)]
        for restriction in (work for at, work in railway.timer.restrictions(own) if at == leg):
            slowed = railway.running_under(own, elsewhere | {(leg, restriction)})[leg][stops].least
            waits.append(
                Wait("running", enters, leaves, slowed, (enters, restriction.start, restriction.end))
            )
        return waits

    @cached_property
    def barriers(self) -> Mapping[Event, Sequence[Barrier]]:
        """By the event that they put off, in order of their start."""
        found = defaultdict(list)
        for barrier in sorted([*self._closures(), *self._outages()], key=lambda own: own.work.start):
            for event in self._held_at(barrier.begins):
                found[event].append(barrier._replace(begins=event))
        return dict(found)

    def time(self, event: Event) -> int:
        times = self.line.times[event[0]][event[1] // 2]
        assert times is not None
        return times[event[1] % 2]

    def _onto_section(self, train: int, section: int) -> Iterator[Iterator[Precedence]]:
        line = self.line
        if section not in self._passages:
            trains = (passage[2] for passage in line.passages[section])
            self._passages[section] = _Users(
                (own, (line.runs_up(own, section), line.needs_it_alone(section, own)), own) for own in trains
            )
        _, (up, alone), _ = self._passages[section].of[train]
        for (their_way, _), others in self._passages[section].ahead_of(train):
            if their_way == up or alone or section in self._railway.narrowed:
                queue = (self._on_section(section, other, train) for other in others)
                yield (precedence for precedence in queue if precedence.waits)

    def _on_section(self, section: int, first: int, second: int) -> Precedence:
        line, rules = self.line, self._railway.sections[section]
        ahead, behind = (line.trains[train].route.leg_on[section] for train in (first, second))
        (entered, arrived), (enters, leaves) = _run(first, ahead), _run(second, behind)
        opposed = line.runs_up(first, section) != line.runs_up(second, section)
        rule, headway = ("opposing", rules.opposing) if opposed else ("following", rules.following)
        one_at_a_time = opposed or rules.block
        waits = [] if one_at_a_time else [Wait(rule, entered, enters, headway)]
        waits.append(Wait(rule, arrived, enters if one_at_a_time else leaves, headway))
        waits += self._behind_rear(first, ahead + 1, waits[-1])
        if opposed and not (line.needs_it_alone(section, first) or line.needs_it_alone(section, second)):
            waits = [  # Double track is single for them only if one is so late that it runs into a closure.
                wait._replace(rule="one_track", during=(entry, start, end))
                for start, end, exempt in self._railway.narrowed.get(section, ())
                for entry in (entered, enters)
                if line.trains[entry[0]].id not in exempt
                for wait in waits
            ]
        return Precedence((first, second), section, line.scenario.network.ends[section], self._outside(waits))

    def _behind_rear(self, train: int, call: int, front: Wait) -> Iterator[Wait]:
        """The wait for a train's front once more, from when its rear is out. No vehicle waits for its own rear."""
        line, railway, own = self.line, self._railway, self.line.trains[train]
        if (rear := line.rear(train, call)) is None or rear[0] == front.event[0]:
            return
        leaver, start, seconds = rear
        yield (wait := front._replace(cause=(leaver, 2 * start + DEPARTURE), gap=front.gap + seconds))
        for leg, work in railway.rear_restrictions(own, call):
            if leg <= start and (slowed := railway.rear_seconds(own, call, frozenset([(leg, work)]))):
                during = (leaver, 2 * leg + DEPARTURE), work.start, work.end
                yield wait._replace(gap=front.gap + slowed[line.stops(train, call)], during=during)

    def _into_site(self, train: int, site: int) -> Iterator[Iterator[Precedence]]:
        """At a turnaround the vehicle is there already, so the second train waits for nothing."""
        stays = self._stays_at(site)
        if train not in stays.of:
            return
        _, (track, long, stands), stay = stays.of[train]
        for (their_track, other_long, other_stands), others in stays.ahead_of(train):
            if their_track == track or stands or other_stands or (long and other_long):
                rule = "track" if their_track == track else "train_length"
                yield map(partial(self._hand_over, rule, site, second=stay), others)
            elif site in self._unnamed_outages:
                gone = (other for other in others if other[1] <= stay[0])
                yield (self._hand_over_in_outage(site, other, stay) for other in gone)
        if site in self._railway.arrival_gaps:
            yield from self._arriving(train, site)

    def _stays_at(self, site: int) -> _Users[tuple[int | None, bool, bool], Holding]:
        """A stay's kind is its track, whether it is too long for the side tracks, and whether it then stops too."""
        line = self.line

        def kind(stay: Holding) -> tuple[int | None, bool, bool]:
            first, last = stay[2:]
            long = line.is_too_long(first, site) or line.is_too_long(last, site)
            stands = long and line.stops(first, line.trains[first].route.call_at[site])
            return line.tracks[first].get(site), long, stands

        if site not in self._stays:
            self._stays[site] = _Users((stay[2], kind(stay), stay) for stay in line.holdings[site])
        return self._stays[site]

    def _hand_over(self, rule: str, site: int, first: Holding, second: Holding) -> Precedence:
        leaves, arrives = self._at(first[3], site, DEPARTURE), self._at(second[2], site, ARRIVAL)
        wait = Wait(rule, leaves, arrives, self._railway.clearance)
        return Precedence((first[2], second[2]), None, (site,), [wait])

    def _hand_over_in_outage(self, site: int, first: Holding, second: Holding) -> Precedence:
        """While a site is short of tracks, a train shares it with no more trains than the timetable has it do."""
        always = self._hand_over("outage", site, first, second)
        [wait] = always.waits
        periods = (
            (event, own.start - wait.gap + 1, own.end)
            for own in self._unnamed_outages[site]
            for event in (self._at(first[2], site, ARRIVAL), wait.cause, wait.event)
        )
        return always._replace(waits=[wait._replace(during=period) for period in periods])

    def _arriving(self, train: int, site: int) -> Iterator[Iterator[Precedence]]:
        if site not in self._arrivals:
            ways_in = (
                (own, self.line.trains[own].route.beside(site)[0]) for *_, own in self.line.visits[site]
            )
            self._arrivals[site] = _Users((own, way, own) for own, way in ways_in if way is not None)
        arrivals, gap = self._arrivals[site], self._railway.arrival_gaps[site]

        def behind(other: int) -> Precedence:
            wait = Wait("arrival_gap", self._at(other, site, ARRIVAL), self._at(train, site, ARRIVAL), gap)
            return Precedence((other, train), None, (site,), [wait])

        for way, others in arrivals.ahead_of(train) if train in arrivals.of else ():
            if way != arrivals.of[train][1]:
                yield map(behind, others)

    @cached_property
    def _ties(self) -> Mapping[Event, Sequence[Precedence]]:
        """Links, and the orders and meets that are laid down, by the event that waits."""
        found = defaultdict(list)
        for wait in (*self._links(), *self._orders(), *self._meets()):
            if all(self.line.times[train][position // 2] for train, position in (wait.cause, wait.event)):
                trains = wait.cause[0], wait.event[0]
                found[wait.event].append(Precedence(trains, None, (), self._outside([wait])))
        return dict(found)

    def _links(self) -> Iterator[Wait]:
        for link in self._railway.connections:
            feeder, onward = self._railway.index[link.feeder], self._railway.index[link.onward]
            arrives, departs = self._at(feeder, link.site, ARRIVAL), self._at(onward, link.site, DEPARTURE)
            calls = self.line.trains[feeder].calls[-1], self.line.trains[onward].calls[0]
            dwells = [
                call.dwell.least for call in calls if link.turnaround
            ]  # Both lie within the vehicle's stay.
            yield Wait("link", arrives, departs, max([link.min_s, *dwells]))
            for kind in (ARRIVAL, DEPARTURE) if link.turnaround else ():
                yield Wait(
                    "turnaround", self._at(feeder, link.site, kind), self._at(onward, link.site, kind), 0
                )

    def _orders(self) -> Iterator[Wait]:
        for order in self.line.scenario.orders:
            pair = self._indexes((order.first, order.second))
            for section in self.line.scenario.network.stretch(order).sections if pair else ():
                first, second = (self.line.trains[train].route.leg_on.get(section) for train in pair)
                if first is not None and second is not None:
                    yield Wait("order", _run(pair[0], first)[0], _run(pair[1], second)[0], 1)

    def _meets(self) -> Iterator[Wait]:
        line = self.line
        for meet in line.scenario.meets:
            site = line.scenario.site_index[meet.site]
            for leaver, awaited in permutations(self._indexes(meet.trains), 2):
                going, coming = (line.trains[train].route for train in (leaver, awaited))
                if site in going.sites[:-1] and site in coming.sites[1:]:
                    yield Wait("meet", self._at(awaited, site, ARRIVAL), self._at(leaver, site, DEPARTURE), 0)

    def _closures(self) -> Iterator[Barrier]:
        line = self.line
        for closure in (own for own in line.scenario.closures if not own.tracks_open):
            for section in line.scenario.closed_sections(closure):
                for *_, train in line.passages[section]:
                    if line.trains[train].id not in closure.exempt:
                        yield Barrier(closure, *_run(train, line.trains[train].route.leg_on[section]), 0)

    def _outages(self) -> Iterator[Barrier]:
        for outage in self.line.scenario.track_outages:
            site = self.line.scenario.site_index[outage.site]
            for work, stay in self._barred(outage, site):
                begins, ends = self._at(stay[2], site, ARRIVAL), self._at(stay[3], site, DEPARTURE)
                yield Barrier(work, begins, ends, self._railway.clearance)

    def _barred(self, outage: TrackOutage, site: int) -> Iterator[tuple[TrackOutage, Holding]]:
        """The stays on an outage's track. If it names none, for each part of its time those that would not fit."""
        stays = self.line.holdings[site]
        if outage.track:
            yield from ((outage, own) for own in stays if self.line.tracks[own[2]].get(site) == outage.track)
            return
        for (start, end, _), out in Counter(self._railway.outages[site]).items():
            if outage.start <= start < outage.end:
                part, room = (
                    outage.model_copy(update={"start": start, "end": end}),
                    self._railway.tracks[site] - out,
                )
                for stay in stays:
                    fits_by_plan = room and stay[0] < end and start < stay[1]
                    if (
                        not fits_by_plan
                        and sum(own[0] < stay[1] and stay[0] < own[1] for own in stays) > room
                    ):
                        yield part, stay

    @cached_property
    def _unnamed_outages(self) -> Mapping[int, Sequence[TrackOutage]]:
        found = defaultdict(list)
        for outage in (own for own in self.line.scenario.track_outages if not own.track):
            found[self.line.scenario.site_index[outage.site]].append(outage)
        return dict(found)

    def _outside(self, waits: list[Wait]) -> list[Wait]:
        """With a copy of each wait that is served before a site."""
        if not self._railway.has_short_tracks:
            return waits
        copies = []
        for wait in waits:
            for arrival in self._held_at(wait.event)[1:]:
                depends_on_itself = wait.during and wait.during[0] == wait.event
                during = (arrival, *wait.during[1:]) if wait.during and depends_on_itself else wait.during
                copies.append(wait._replace(event=arrival, during=during))
        return waits + copies

    def _held_at(self, event: Event) -> tuple[Event, ...]:
        """A train that is to pass a site that it is too long for may not stand there. So its arrival waits too."""
        train, (call, kind) = event[0], divmod(event[1], 2)
        site = self.line.trains[train].route.sites[call]
        runs_through = (
            kind == DEPARTURE and self.line.is_too_long(train, site) and not self.line.stops(train, call)
        )
        return (event, (train, 2 * call + ARRIVAL)) if runs_through else (event,)

    def _at(self, train: int, site: int, kind: int) -> Event:
        return train, 2 * self.line.trains[train].route.call_at[site] + kind

    def _indexes(self, names: Sequence[str]) -> list[int]:
        """None at all, if one of the trains does not run."""
        index = self._railway.index
        return [index[name] for name in names] if all(name in index for name in names) else []


def _run(train: int, leg: int) -> tuple[Event, Event]:
    return (train, 2 * leg + DEPARTURE), (train, 2 * leg + 2 + ARRIVAL)
