"""Who waits for whom in a timetable, if its trains keep their orders and tracks but not their times.

This is the one account of that. Instructions name what it gives for a held train, the assumed past makes trains
wait by it for one that is known to be late, and the simulation passes delays on along it. It states no
rule itself: the waits are those of the uses, ties and conflicts that `rules/` gives the solver.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

from meetpass.advice.queues import During, Queues, User
from meetpass.advice.queues import Event as Event
from meetpass.physics.running import UNRESTRICTED, LegBounds, Stops
from meetpass.problem.data import NO_GROUP, ONWARD, Resource, Sharing
from meetpass.problem.encounters import precedes, shares_freely
from meetpass.rules.compiling import TIES
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.works import Period, TrackOutage
from meetpass.timetable.occupancy import Holding, Occupancy


class Wait(NamedTuple):
    """`event` comes at least `gap` seconds after `cause`."""

    rule: str
    cause: Event
    event: Event
    gap: int
    during: During | None = None
    """For a wait that works bring about: it holds only if this event falls from the one time and before the other."""


class Precedence(NamedTuple):
    """One train goes before another on a section or in a site, or is waited for by a link or a decision."""

    trains: tuple[int, int]
    section: int | None
    sites: tuple[int, ...]
    waits: list[Wait]
    """The first is the one that sets the order."""
    users: tuple[Resource, User, User] | None = None
    """If it is over a resource."""


class Barrier(NamedTuple):
    """Works to keep clear of: `ends` is `tail` seconds before their start, or `begins` waits for their end."""

    work: Period
    begins: Event
    ends: Event
    tail: int


class Precedences:
    """The waits of one timetable, worked out for the events that are asked about."""

    def __init__(self, line: Occupancy) -> None:
        """`line` has its tracks numbered. It may lack a train's later calls."""
        self.line, self._railway, self._queues = line, line.railway, Queues(line)
        self._running: dict[int, Sequence[LegBounds]] = {}

    def queues(self, event: Event) -> Iterator[Iterator[Precedence]]:
        """The trains that go first where this event takes its train: into a site, or onto a section.

        Each queue has trains that keep their order among themselves, the nearest first. So a train that waits for
        the head of every queue has waited for all.
        """
        yield from (iter([tie]) for tie in self._ties.get(event, ()))
        for index, user in self._queues.taken_at(event):
            resource = self._queues.demands.resources.listed[index]
            if resource.meet_within is not None or resource.rule in ("platform", "fitting_track"):
                continue  # A late train is let off the terms of a meet, and its track says which platform it has.
            for nearest, others in self._queues.ahead_of(index, user):
                if resource.capacity == 1 or nearest.track == user.track:
                    if not shares_freely(resource, nearest.claims[0].use, user.claims[0].use):
                        queue = map(partial(self._behind, resource, second=user), others)
                        yield (precedence for precedence in queue if precedence.waits)
                elif outages := self._unnamed_outages.get(self._site(event)):
                    gone = (other for other in others if other.until + resource.gap <= user.time)
                    yield map(partial(self._behind_in_outage, resource, outages, second=user), gone)

    def reversed(self, precedence: Precedence) -> list[Wait]:
        """What the first train would wait for, had the second gone before it. With tracks to spare, nothing."""
        if precedence.users is None:
            return []
        site = self.line.scenario.line.sites[precedence.sites[0]]
        if precedence.section is None and site.capacity > 1 and not site.has_a_track_each_way:
            return []
        resource, first, second = precedence.users
        return self._behind(resource, second, first).waits

    def running(self, train: int, leg: int, stops: Stops) -> list[Wait]:
        """A train's least running time over a leg, and then that under each speed restriction there."""
        railway, runner, (enters, leaves) = self._railway, self.line.trains[train], _run(train, leg)
        if not railway.scenario.speed_restrictions:
            return [Wait("running", enters, leaves, self._unrestricted(train)[leg][stops].least)]
        under = partial(railway.running_under, runner, tracks=self.line.tracks[train])
        elsewhere = frozenset(entry for entry in self.line.restrictions_met(train) if entry[0] != leg)
        waits = [Wait("running", enters, leaves, under(elsewhere)[leg][stops].least)]
        for restriction in (work for at, work in railway.timer.restrictions(runner) if at == leg):
            slowed = under(elsewhere | {(leg, restriction)})[leg][stops].least
            waits.append(
                Wait("running", enters, leaves, slowed, (enters, restriction.start, restriction.end))
            )
        return waits

    @cached_property
    def barriers(self) -> Mapping[Event, Sequence[Barrier]]:
        """By the event that they put off, in order of their start."""
        found = defaultdict(list)
        for barrier in sorted([*self._works(), *self._outages()], key=lambda barrier: barrier.work.start):
            for event in self._held_at(barrier.begins):
                found[event].append(barrier._replace(begins=event))
        return dict(found)

    def time(self, event: Event) -> int:
        times = self.line.times[event[0]][event[1] // 2]
        assert times is not None
        return times[event[1] % 2]

    def _unrestricted(self, train: int) -> Sequence[LegBounds]:
        if train not in self._running:
            self._running[train] = self._railway.running_under(
                self.line.trains[train], UNRESTRICTED, self.line.tracks[train]
            )
        return self._running[train]

    def _behind(self, resource: Resource, first: User, second: User) -> Precedence:
        (train, position), waits = second.start, list[Wait]()
        front = second.claims[0].use.end
        fronts = [claim for claim in second.claims if claim.use.end == front]
        for claim in first.claims:
            # No vehicle waits for its own rear, and no works that lie further on can have slowed it.
            is_own = claim.use.end >= ONWARD and self._queues.calls.ends_with(first.start[0], train)
            if is_own or (
                claim.during and claim.during[0][1] > claim.end[1] and claim.during[0][0] == claim.end[0]
            ):
                continue
            for follows in fronts:
                if not (claim.during and follows.during):
                    during, moved = claim.during or follows.during, position - follows.use.start
                    rule = _rule(resource, first, second, bool(during))
                    for u, v, gap in precedes(resource, claim.use, follows.use):
                        cause = claim.end if u == claim.use.end else first.start
                        waits.append(Wait(rule, cause, (train, v + moved), gap, during))
        route, waits = self.line.trains[train].route, self._outside(list(dict.fromkeys(waits)))
        section = route.sections[position // 2] if position % 2 == DEPARTURE else None
        sites = (self._site(second.start),) if section is None else self.line.scenario.network.ends[section]
        return Precedence((first.start[0], train), section, sites, waits, (resource, first, second))

    def _behind_in_outage(
        self, resource: Resource, outages: Sequence[TrackOutage], first: User, second: User
    ) -> Precedence:
        """While a site is short of tracks, a train shares it with no more trains than the timetable has it do."""
        always = self._behind(resource, first, second)
        waits = [
            wait._replace(rule="outage", during=(event, outage.start - wait.gap + 1, outage.end))
            for wait in always.waits
            for outage in outages
            for event in (first.start, wait.cause, wait.event)
        ]
        return always._replace(waits=waits)

    @cached_property
    def _ties(self) -> Mapping[Event, Sequence[Precedence]]:
        """Links, and the orders and meets that are laid down, by the event that waits."""
        found, calls = defaultdict(list), self._queues.calls
        for rule, (u, v, gap) in (tie for ties in TIES for tie in ties(calls)):
            cause, event = ((calls.owner[each], calls.position(each)) for each in (u, v))
            if all(self.line.times[train][position // 2] for train, position in (cause, event)):
                if (
                    rule == "link"
                    and event[0] in calls.turnarounds.into.get(cause[0], ())
                    and event[1] == DEPARTURE
                ):
                    # At a turnaround, both trains' dwells lie within the vehicle's stay.
                    ends = self.line.trains[cause[0]].calls[-1], self.line.trains[event[0]].calls[0]
                    gap = max(gap, *(call.dwell.least for call in ends))
                waits = self._outside([Wait(rule, cause, event, gap)])
                found[event].append(Precedence((cause[0], event[0]), None, (), waits))
        return dict(found)

    def _works(self) -> Iterator[Barrier]:
        """From each conflict that has a train be done before some works begin, or wait for their end."""
        for train, times in enumerate(self.line.times):
            for conflict in self._queues.demands.of(train).conflicts:
                if conflict.source is not None:
                    (field, index), (ends, by) = conflict.source, conflict.done_by
                    if times[conflict.at // 2] and times[ends // 2]:
                        work = getattr(self.line.scenario, field)[index]
                        yield Barrier(work, (train, conflict.at), (train, ends), work.start - by)

    def _outages(self) -> Iterator[Barrier]:
        for outage in self.line.scenario.track_outages:
            site = self.line.scenario.site_index[outage.site]
            for work, stay in self._barred(outage, site):
                calls = {
                    train: self._at(train, site, ARRIVAL)[1] for train in self.line.trains_of(stay, site)
                }
                arriving = {stay[2], *(train for train, position in calls.items() if position)}
                for first, last in product(sorted(arriving), sorted(calls.keys() - arriving) or stay[3:]):
                    begins, ends = (first, calls[first]), (last, calls[last] + DEPARTURE)
                    yield Barrier(work, begins, ends, self._railway.clearance)

    def _barred(self, outage: TrackOutage, site: int) -> Iterator[tuple[TrackOutage, Holding]]:
        """The stays on an outage's track. If it names none, for each part of its time those that would not fit."""
        stays = self.line.holdings[site]
        if outage.track:
            yield from (
                (outage, other) for other in stays if self.line.tracks[other[2]].get(site) == outage.track
            )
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
                        and sum(other[0] < stay[1] and stay[0] < other[1] for other in stays) > room
                    ):
                        yield part, stay

    @cached_property
    def _unnamed_outages(self) -> Mapping[int, Sequence[TrackOutage]]:
        found = defaultdict(list)
        for outage in (each for each in self.line.scenario.track_outages if not each.track):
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

    def _site(self, event: Event) -> int:
        return self.line.trains[event[0]].route.sites[event[1] // 2]


def _rule(resource: Resource, first: User, second: User, during_works: bool) -> str:
    groups = first.claims[0].use.group, second.claims[0].use.group
    if resource.sharing is not Sharing.FREELY or (resource.rule == "one_track" and not during_works):
        return "following" if groups[0] == groups[1] != NO_GROUP else "opposing"
    return "track" if resource.rule == "capacity" else resource.rule


def _run(train: int, leg: int) -> tuple[Event, Event]:
    return (train, 2 * leg + DEPARTURE), (train, 2 * leg + 2 + ARRIVAL)
