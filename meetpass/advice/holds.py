"""Where a re-plan has a train later than it would be if left alone, and what it waits for there.

Left alone, a train is never ahead of a published time, and otherwise goes as soon and as fast as it can. Every event
that the plan has later than that gets a hold. So a train that obeys its holds runs exactly to the plan.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from meetpass.advice.precedences import Event, Precedence, Precedences, Wait
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.works import Closure, Period, SpeedRestriction


class Obstacle(NamedTuple):
    """A train or a work that a held train would run into."""

    what: Wait | Period
    cleared: int
    """When it is out of the way."""
    frees: int
    """The earliest time that it leaves for the event that it holds up, headways included."""


class Hold(NamedTuple):
    """A train is kept back from `start` until `end`."""

    event: Event
    """A departure for a hold in a site, and an arrival for one before it."""
    start: int
    end: int
    obstacles: Sequence[Obstacle]
    """The nearest on its way first."""
    from_a_stand: bool = False
    """A train that has been held outside stops in the site for that reason alone. `obstacles` are what held it."""


class Holds:
    """Of one train."""

    def __init__(self, precedences: Precedences, index: int) -> None:
        self._precedences, self._line, self._index = precedences, precedences.line, index
        self._train, situation = self._line.trains[index], self._line.scenario.situation
        self._times = [time for call in self._line.times[index] for time in call or ()]
        self._now = situation.now if situation else 0
        self._legs = self._line.railway.running_under(
            self._train, self._line.restrictions_met(index), self._line.tracks[index]
        )

    def __iter__(self) -> Iterator[Hold]:
        outside: Sequence[Obstacle] = ()
        for position in self._to_come():
            if position != DEPARTURE and self._is_on_time(position):
                outside = ()
                continue
            start, end = self._unheld(position), self._times[position]
            if position == DEPARTURE:
                # Whoever starts a train has to know what it waits for, even if it is not in the site until then.
                there = self._unheld(ARRIVAL) if ARRIVAL in self._to_come() else None
                start = min(start, max(self._now, self._ready(position, there)))
            obstacles = self._obstacles(position, start) if start < end else []
            if obstacles:
                yield Hold((self._index, position), start, end, obstacles)
            elif start < end and self._is_held(position) and not self._runs_to_plan(position):
                yield Hold((self._index, position), start, end, outside, from_a_stand=bool(outside))
            outside = obstacles if position % 2 == ARRIVAL else ()

    def first_ahead(self) -> int | None:
        """The position of the first event to come that has no published time, or lies before it."""
        return next(filter(self._runs_to_plan, self._to_come()), None)

    def _to_come(self) -> range:
        """At a turnaround the vehicle stays, so neither its end as one train nor its start as the next is a move."""
        train, railway = self._train, self._line.railway
        first = max(len(train.past), train.id in railway.formed_by or not train.published)
        return range(first, len(self._times) - (train.id in railway.turns_into))

    def _runs_to_plan(self, position: int) -> bool:
        published, time = self._train.published, self._times[position]
        return time >= self._now and (not published or time < published[position])

    def _is_on_time(self, position: int) -> bool:
        return bool(self._train.published) and self._times[position] == self._train.published[position]

    def _is_held(self, position: int) -> bool:
        return self._times[position] > self._unheld(position)

    def _unheld(self, position: int) -> int:
        """When an event would happen with no hold, if the one before it is as planned."""
        return max(self._now, self._ready(position, self._times[position - 1] if position else None))

    def _ready(self, position: int, previous: int | None) -> int:
        train, line, (call, kind) = self._train, self._line, divmod(position, 2)
        asked = train.calls[call]
        window = asked.departure if kind == DEPARTURE else asked.arrival
        bounds = [train.delays.get(position, 0) if train.published else window.earliest or 0]
        if train.published and self._times[position] >= train.published[position]:
            bounds.append(train.published[position])
        if previous is not None and kind == ARRIVAL:
            stops = line.stops(self._index, call - 1), line.stops(self._index, call)
            bounds.append(previous + self._legs[call - 1][stops].least)
        elif previous is not None:  # A first dwell is cut short at midnight.
            bounds.append(previous + (asked.dwell.least if previous or call else 0))
        return max(bounds)

    def _obstacles(self, held: int, start: int) -> list[Obstacle]:
        """What the train would run into without the hold.

        It is followed until something accounts for the whole wait, and then as far as the next site where it could
        stand out of the way. A train is named where it is first in the way, and again where it accounts for the wait.
        """
        found, explained = list[Obstacle](), False
        for position, time in self._without_hold(held, start):
            if explained and self._is_held(position):
                break
            named = {_subject(each.what) for each in found}
            here = _one_each(
                [*self._works_in_the_way(position, time), *self._trains_in_the_way(position, time)]
            )
            decisive = [each for each in here if not explained and each.frees == self._times[position]]
            found += (each for each in here if each in decisive or _subject(each.what) not in named)
            explained |= bool(decisive)
            site = self._train.route.sites[position // 2]
            if explained and position % 2 == ARRIVAL and self._line.railway.tracks[site] > 1:
                break
        return found

    def _without_hold(self, held: int, time: int) -> Iterator[tuple[int, int]]:
        """The position and time of each event, for as long as the train would be ahead of the plan."""
        for position in range(held, len(self._times)):
            if position > held and (time := self._ready(position, time)) >= self._times[position]:
                return
            yield position, time

    def _trains_in_the_way(self, position: int, time: int) -> Iterator[Obstacle]:
        event, at = (self._index, position), self._precedences.time

        def binds(wait: Wait) -> bool:
            if wait.during:
                when, start, end = wait.during
                if not start <= (time if when == event else at(when)) < end:
                    return False
            return wait.event == event and time < at(wait.cause) + wait.gap <= self._times[position]

        def binding(precedence: Precedence) -> list[Wait]:
            return list(filter(binds, precedence.waits))

        # An arrival also waits by the order on the section before it, and a long train's by that on the next.
        is_arrival, is_long = position % 2 == ARRIVAL, self._line.railway.has_short_tracks
        for nearby in range(max(0, position - is_arrival), position + 1 + (is_arrival and is_long)):
            for queue in self._precedences.queues((self._index, nearby)):
                for waits in takewhile(bool, map(binding, queue)):
                    yield from (Obstacle(wait, at(wait.cause), at(wait.cause) + wait.gap) for wait in waits)

    def _works_in_the_way(self, position: int, time: int) -> Iterator[Obstacle]:
        """Those that bar the way, and any other there whose end the plan waits for, such as a speed restriction."""
        scenario, route, planned = self._line.scenario, self._train.route, self._times[position]
        works: list[Period] = [
            each.work for each in self._precedences.barriers.get((self._index, position), ())
        ]
        if position % 2 == ARRIVAL:
            site = scenario.line.sites[route.sites[position // 2]].id
            works += (each for each in scenario.track_outages if (each.site, each.end) == (site, planned))
            if position and position == len(self._train.past) and scenario.situation:
                # It is in the section already, behind a train that the closure stands for.
                blocked, section = (
                    {each.id for each in scenario.situation.blockages},
                    route.sections[position // 2 - 1],
                )
                works += (
                    each
                    for each in scenario.closures
                    if each.id in blocked and section in scenario.closed_sections(each)
                    if self._train.delays.get(position, 0) < each.end
                )
        elif position + 1 < len(self._times):
            section = route.sections[position // 2]
            on_sections: list[Closure | SpeedRestriction] = [*scenario.closures, *scenario.speed_restrictions]
            works += (
                each
                for each in on_sections
                if each.end == planned and section in scenario.network.stretch(each).sections
            )
        return (Obstacle(work, work.end, work.end) for work in works if time < work.end <= planned)


def _one_each(obstacles: Sequence[Obstacle]) -> list[Obstacle]:
    """For each train or work, what keeps it in the way longest. In the order in which they clear."""
    return list(
        {_subject(each.what): each for each in sorted(obstacles, key=lambda each: each.frees)}.values()
    )


def _subject(what: Wait | Period) -> object:
    """An outage may come in parts, which differ only in their times."""
    return what.cause[0] if isinstance(what, Wait) else what.model_dump_json(exclude={"start", "end"})
