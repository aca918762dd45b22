"""The event graph: the bounds and arcs that hold whatever the orders of the trains are."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, compress, pairwise, product
from operator import gt
from typing import NamedTuple

from meetpass.physics.running import LegBounds, Restrictions, Stops
from meetpass.problem.arcs import NEVER, Arc, EventTimes, Option, Tie, between
from meetpass.problem.events import Events
from meetpass.problem.paths import Arcs
from meetpass.scenario.trains import Span, Times

_TIES_KEPT = 500
"""Of how many trains the ties are remembered. One that runs in file has several at every site."""


class Series(NamedTuple):
    """Consecutive trains of one service."""

    trains: range
    ties: Sequence[Tie]
    """Between the first two. The same hold between each train and the next."""
    in_file: bool
    """Whether they cannot overtake each other, so that the ties keep them apart."""
    free_period: bool
    """Whether they are clock-face at an interval that is still to be chosen."""


@dataclass(frozen=True, eq=False)
class EventGraph:
    events: Events
    arcs: Arcs
    earliest: EventTimes
    latest: EventTimes
    possible: bool
    """False if the arcs alone rule out every timetable."""
    least: Sequence[int]
    most: Sequence[int]
    """The least and greatest gap from an event to the train's next."""
    running: Sequence[Sequence[LegBounds]]
    """By train and leg: the bounds for each choice of stops, with or without speed restrictions."""
    varying: Sequence[Sequence[int]]
    """Each train's legs whose running-time bounds depend on where it chooses to stop."""
    restrictions: Sequence[Restrictions]
    """The speed restrictions that each train may meet."""
    series: Sequence[Series]
    links: Sequence[Tie]
    """The ties that belong to no series."""
    passes: Collection[int] = ()
    """Arrivals at which trains are made to pass."""

    @property
    def step(self) -> int:
        return self.events.railway.scenario.rules.time_step_s

    @property
    def overdue(self) -> list[str]:
        """The id of the first train, if any, that has an event whose earliest time lies after its latest."""
        late = compress(range(self.events.count), map(gt, self.earliest, self.latest))
        event = min(late, key=self.latest.__getitem__, default=None)
        return [] if event is None else [self.events.trains[self.events.owner[event]].id]

    def stepped(self, train: int) -> list[int]:
        """The train's departures that are multiples of `step`, if that is above 1."""
        own = self.events.trains[train]
        return (
            [e for call, e in enumerate(self.events.departures[train]) if own.keeps_step(call)]
            if self.step > 1
            else []
        )

    def shortest(self, start: int, end: int) -> int:
        """The least time from one event of a train to another. Negative if `end` comes first."""
        until = self._least_until if start <= end else self._most_until
        return until[end] - until[start]

    def stop_choices(self, train: int, call: int) -> list[bool]:
        if self.passes and self.events.arrivals[train][call] in self.passes:
            return [False]
        return self.events.trains[train].stop_choices(call)

    def patterns(self, train: int, leg: int) -> list[Stops]:
        return list(product(self.stop_choices(train, leg), self.stop_choices(train, leg + 1)))

    def pattern(self, train: int, leg: int, times: EventTimes) -> Stops:
        arrivals, departures = self.events.arrivals[train], self.events.departures[train]
        return (
            leg == 0 or times[departures[leg]] > times[arrivals[leg]],
            leg + 2 == len(arrivals) or times[departures[leg + 1]] > times[arrivals[leg + 1]],
        )

    def stop_arc(self, train: int, call: int, stops: bool) -> Arc:
        """A stop is a dwell of a second or more, and a pass is none."""
        arrival, departure = self.events.dwell(train, call)
        return (arrival, departure, 1) if stops else (departure, arrival, 0)

    def ties_of(self, train: int) -> Sequence[Tie]:
        if (ties := self._ties.get(train)) is None:
            if len(self._ties) > _TIES_KEPT:
                self._ties.clear()
            ties = self._ties[train] = [*self._series_ties(train), *self.links_of.get(train, ())]
        return ties

    @cached_property
    def tied(self) -> Sequence[Sequence[int]]:
        """Sets of trains that ties join."""
        owner = self.events.owner
        pairs = {(owner[u], owner[v]) for _, (u, v, _) in self.links}
        return [*(series.trains for series in self.series), *pairs]

    @cached_property
    def free_periods(self) -> Sequence[range]:
        return [series.trains for series in self.series if series.free_period]

    def in_file(self, a: int, b: int) -> bool:
        """Whether two trains run one behind the other, in the order of their indexes."""
        series = self._series_of.get(a)
        return series is not None and series.in_file and b in series.trains

    def shape(self, option: Option) -> Option:
        """The arcs between anchors. It is equal for options that say the same, as those of clock-face trains do."""
        anchors = self.arcs.anchors
        return tuple(
            (anchors[u][0], anchors[v][0], gap + anchors[u][1] - anchors[v][1]) for u, v, gap in option
        )

    def admits(self, trains: Collection[int], times: EventTimes) -> bool:
        """Whether these trains keep their windows, their arcs and their clock-face."""
        for train in trains:
            own = self.events.slices[train]
            late, early = map(gt, times[own], self.latest[own]), map(gt, self.earliest[own], times[own])
            if any(late) or any(early) or not self.arcs.hold(train, times):
                return False
        return all(
            len({times[v] - times[u] for u, v in self.repeats(members)}) == 1
            for members in self.free_periods
            if any(train in members for train in trains)
        )

    def repeats(self, members: range) -> Iterable[tuple[int, int]]:
        """Each event of a service's trains, with the same event of the next train."""
        of = self.events.of
        return (
            pair for ahead, behind in pairwise(members) for pair in zip(of[ahead], of[behind], strict=True)
        )

    def event_times(self, timetable: Iterable[Times]) -> list[int]:
        """A timetable's event times, with no train standing at its ends for longer than it has reason to."""
        times = self.events.times(timetable)
        for train in range(len(self.events.trains)):
            arrival, departure = self.events.dwell(train, 0)
            if times[arrival] == 0:
                times[arrival] = min(0, times[departure] - self.least[arrival])
            times[arrival] = max(times[arrival], times[departure] - self.most[arrival])
            arrival, departure = self.events.dwell(train, -1)
            times[departure] = min(times[departure], times[arrival] + self.most[arrival])
        return times

    def passing(self, arrivals: Collection[int]) -> "EventGraph":
        """A restriction in which trains pass at these arrivals. Fewer stops to choose make far smaller models."""
        events, choices = self.events, replace(self, passes=arrivals)
        least, most, varying = list(self.least), list(self.most), list(self.varying)
        arcs = [(events.next(arrival), arrival, 0) for arrival in arrivals]
        for arrival in arrivals:
            most[arrival] = 0
        for train in {events.owner[event] for event in arrivals}:
            varying[train] = still = list[int]()
            for leg in self.varying[train]:
                enters, leaves = events.run(train, leg)
                spans = {self.running[train][leg][stops] for stops in choices.patterns(train, leg)}
                least[enters], most[enters] = widest(spans)
                arcs += between(enters, leaves, least[enters], most[enters])
                still += [leg] * (len(spans) > 1)
        return replace(choices, arcs=self.arcs.extended(arcs), least=least, most=most, varying=varying)

    def _series_ties(self, train: int) -> Iterable[Tie]:
        if (series := self._series_of.get(train)) is None:
            return
        first, second, *_ = series.trains[:2]
        for ahead, behind in ((train - 1, train), (train, train + 1)):
            if ahead in series.trains and behind in series.trains:
                arcs = self.events.moved((tie.arc for tie in series.ties), {first: ahead, second: behind})
                yield from map(Tie, (tie.rule for tie in series.ties), arcs)

    @cached_property
    def _ties(self) -> dict[int, Sequence[Tie]]:
        return {}

    @cached_property
    def _series_of(self) -> dict[int, Series]:
        return {train: series for series in self.series for train in series.trains}

    @cached_property
    def links_of(self) -> dict[int, list[Tie]]:
        found: dict[int, list[Tie]] = {}
        for tie in self.links:
            for event in tie.arc[:2]:
                found.setdefault(self.events.owner[event], []).append(tie)
        return found

    @cached_property
    def _least_until(self) -> list[int]:
        return list(accumulate(self.least, initial=0))

    @cached_property
    def _most_until(self) -> list[int]:
        return list(accumulate(self.most, initial=0))


def widest(spans: Collection[Span]) -> tuple[int, int]:
    """The least and the greatest time that any of these allows."""
    least, greatest = zip(*spans, strict=True)
    return min(least), NEVER if None in greatest else max(greatest)
