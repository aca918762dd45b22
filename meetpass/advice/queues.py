"""The trains that use each resource in a timetable, in their order. The uses are those that the solver has."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from meetpass.problem.arcs import Option
from meetpass.problem.data import CLOCK, FEEDER, ONWARD, Use
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import Demands
from meetpass.rules.stays import is_whole_stay
from meetpass.timetable.occupancy import Occupancy

Event = tuple[int, int]
"""A train's index, and the event's position in its run."""

During = tuple[Event, int, int]
"""A condition: the event falls from the one time and before the other."""


_DURING = attrgetter("during")


class Claimed(NamedTuple):
    """A use as the timetable has it, from its user's `start` until `end`."""

    use: Use
    end: Event
    during: During | None
    """If the timetable does not make the use, but a late train would: when."""


class User(NamedTuple):
    """One train on one resource."""

    time: int
    until: int
    start: Event
    claims: Sequence[Claimed]
    """Those that end first are its front's. Any others are its rear's."""
    track: int | None
    """In a site."""

    @property
    def kind(self) -> Hashable:
        """Users of one kind keep their order among themselves, and hold up another train alike."""
        return self.claims[0].use.group, self.track, all(map(_DURING, self.claims))


class Queues:
    """Each resource's users in one timetable."""

    def __init__(self, line: Occupancy) -> None:
        self._line, self.calls = line, CallEvents(line.railway)
        self.demands = Demands(self.calls)
        self._times = [[time for call in times for time in call or (None, None)] for times in line.times]
        self._uses: dict[int, dict[int, list[Use]]] = defaultdict(dict)
        """By resource and train."""
        self._starting: list[dict[int, list[int]]] = [{} for _ in line.trains]
        """By train and position: the resources that it takes."""
        for train in range(len(line.trains)):
            for use in self._on_its_tracks(train):
                if (uses := self._uses[use.resource].get(train)) is None:
                    uses = self._uses[use.resource][train] = []
                    self._starting[train].setdefault(max(use.start, 0), []).append(use.resource)
                uses.append(use)
        self._users: dict[int, dict[int, tuple[int, User]]] = {}
        self._kinds: dict[int, list[list[tuple[int, User]]]] = {}

    def _on_its_tracks(self, index: int) -> Iterator[Use]:
        """A train's uses, less those of tracks that it does not take. A late train keeps its tracks."""
        train, tracks, flags = self._line.trains[index], self._line.tracks[index], dict[int, bool]()
        for call, choice in self.calls.track_choices.of(train).items():
            taken = choice.kind_of(tracks.get(train.route.sites[call], 0))
            flags |= {
                flag: kind == taken for flag, (kind, _) in zip(choice.arrival, choice.values, strict=False)
            }
        for use in self.demands.of(index).uses:
            on_tracks = [option for option in use.unless if option[0][0] in flags] if flags else ()
            if not on_tracks:
                yield use
            elif all(any(flags[flag] for flag, _, _ in option) for option in on_tracks):
                yield use._replace(unless=tuple(option for option in use.unless if option not in on_tracks))

    def taken_at(self, event: Event) -> Iterator[tuple[int, User]]:
        """The resources that an event takes. At a turnaround the vehicle is there already, and takes none."""
        for resource in self._starting[event[0]].get(event[1], ()):
            if (ranked := self._ranked(resource).get(event[0])) is not None:
                yield resource, ranked[1]

    def ahead_of(self, resource: int, user: User) -> Iterator[tuple[User, Iterator[User]]]:
        """For each kind of user: the nearest before this one, and all of them from that one back."""
        rank = self._ranked(resource)[user.start[0]][0]
        for ranked in self._kinds[resource]:
            if count := bisect_left(ranked, (rank,)):
                yield ranked[count - 1][1], _back_from(ranked, count)

    def _ranked(self, resource: int) -> dict[int, tuple[int, User]]:
        if resource not in self._users:
            found = (self._user(train, uses) for train, uses in self._uses[resource].items())
            ranked = list(enumerate(sorted(filter(None, found), key=lambda user: user[:3])))
            kinds = defaultdict(list)
            for entry in ranked:
                kinds[entry[1].kind].append(entry)
            self._users[resource] = {entry[1].start[0]: entry for entry in ranked}
            self._kinds[resource] = list(kinds.values())
        return self._users[resource]

    def _user(self, train: int, uses: Sequence[Use]) -> User | None:
        feeders = self.calls.turnarounds.at_start[train].feeders if uses[0].start == FEEDER else ()
        if any(self._times[feeder][-1] is not None for feeder in feeders):
            return None
        position, claims = max(uses[0].start, 0), list[Claimed]()
        for use in uses:
            is_simple = use.end < ONWARD and not use.unless
            claims += [Claimed(use, (train, use.end), None)] if is_simple else self._claims(train, use)
        if (
            not claims
            or (time := self._times[train][position]) is None
            or (until := self._time(claims[0].end)) is None
        ):
            return None
        site = self._line.trains[train].route.sites[position // 2]
        track = None if position % 2 else self._line.tracks[train].get(site)
        return User(time, max(time, until), (train, position), claims, track)

    def _claims(self, train: int, use: Use) -> Iterator[Claimed]:
        """Any portion of a split may be the last to leave, if it is late."""
        if use.end >= ONWARD and is_whole_stay(self.calls, train, use):
            ends = [(onward, use.end - ONWARD) for onward in self.calls.turnarounds.at_end[train].onward]
        else:
            ends = [self._event(train, use.end)]
        for end in ends:
            yield from self._claims_until(train, use, end)

    def _claims_until(self, train: int, use: Use, end: Event) -> Iterator[Claimed]:
        """A late train keeps its stops, but may run into works. One that would have to run into several is let be."""
        if use.end >= ONWARD and self._time(end) is None:
            end = train, len(self._times[train]) - 1
        if not use.unless:
            yield Claimed(use, end, None)
            return
        if any(self._holds(train, option) for option in use.unless if CLOCK not in option[0][:2]):
            return
        missed = [period for period in self._periods(train, use) if not self._is_in(period)]
        if len(missed) < 2:
            yield Claimed(use, end, missed[0] if missed else None)

    def _periods(self, train: int, use: Use) -> Iterator[During]:
        """A use that is made only if an event falls in a period has two ways out: before it, and from its end on."""
        arcs = [option[0] for option in use.unless if CLOCK in option[0][:2]]
        ends = [gap for u, _, gap in arcs if u == CLOCK]
        starts = [(u, 1 - gap) for u, _, gap in arcs if u != CLOCK]
        return ((self._event(train, at), start, end) for (at, start), end in zip(starts, ends, strict=True))

    def _is_in(self, period: During) -> bool:
        return (time := self._time(period[0])) is not None and period[1] <= time < period[2]

    def _holds(self, train: int, option: Option) -> bool:
        times = (
            (self._time(self._event(train, u)), self._time(self._event(train, v)), gap)
            for u, v, gap in option
        )
        return all(start is not None and end is not None and end - start >= gap for start, end, gap in times)

    def _event(self, train: int, position: int) -> Event:
        if position < ONWARD:
            return train, position
        return self.calls.owner[self.calls.at(train, position)], position % ONWARD

    def _time(self, event: Event) -> int | None:
        return self._times[event[0]][event[1]]


def _back_from(ranked: Sequence[tuple[int, User]], count: int) -> Iterator[User]:
    for index in reversed(range(count)):
        yield ranked[index][1]
