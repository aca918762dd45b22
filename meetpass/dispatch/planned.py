"""Who waits for whom in the plan in force, told of the journeys of a re-plan."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from meetpass.advice.precedences import Precedence, Precedences, Wait
from meetpass.dispatch.runs import Journey, Workings
from meetpass.physics.running import Stops
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.works import Period
from meetpass.timetable.occupancy import Occupancy

Event = tuple[Journey, int]
"""A journey, and the event's position in it."""

_LOOK_BACK = 4
"""A train is ordered against this many of each queue before it. One would do, but reports can change orders."""


class Gap(NamedTuple):
    """A `Wait` between the events of journeys."""

    cause: Event
    event: Event
    seconds: int
    during: tuple[Event, int, int] | None = None


class PlannedOrder(NamedTuple):
    """A `Precedence` between two journeys."""

    trains: tuple[Journey, Journey]
    rule: str
    section: int | None
    sites: tuple[int, ...]
    gaps: list[Gap]
    source: Precedence


def planned_time(event: Event) -> int:
    call, kind = divmod(event[1], 2)
    return event[0].plan[call].times[kind]


class PlannedOrders:
    def __init__(self, workings: Workings) -> None:
        self._journeys, self._now = workings.journeys, workings.known.now
        self._precedences = Precedences(_plan_in_force(workings))
        self.has_restrictions = bool(workings.railway.scenario.speed_restrictions)

    def orders(self) -> Iterator[PlannedOrder]:
        """What the events wait for that are planned before now, and all those of trains that have reports."""
        for index, journey in enumerate(self._journeys):
            reported = bool(journey.reports or journey.tracks or journey.taken_back is not None)
            for position in range(2 * len(journey.plan)):
                if not reported and planned_time((journey, position)) >= self._now:
                    break
                for queue in self._precedences.queues((index, position)):
                    yield from map(self._order, islice(queue, _LOOK_BACK))

    def reversed(self, order: PlannedOrder) -> list[Gap]:
        """What the first journey would wait for, had the second gone before it."""
        return list(map(self._gap, self._precedences.reversed(order.source)))

    def restricted_runs(self, journey: Journey, leg: int, stops: Stops) -> Iterator[Gap]:
        """The least running time over a leg under each speed restriction there."""
        waits = self._precedences.running(self._journeys.index(journey), leg, stops)
        return (self._gap(wait) for wait in waits if wait.during)

    @cached_property
    def barriers(self) -> Mapping[Event, Sequence[tuple[Period, Event, int]]]:
        """By the event that works can put off: the works, and the event and the seconds after which it is clear."""
        return {
            self._event(begins): [(own.work, self._event(own.ends), own.tail) for own in barriers]
            for begins, barriers in self._precedences.barriers.items()
        }

    def _order(self, source: Precedence) -> PlannedOrder:
        (first, second), section, sites, waits, _ = source
        trains = self._journeys[first], self._journeys[second]
        return PlannedOrder(trains, waits[0].rule, section, sites, list(map(self._gap, waits)), source)

    def _gap(self, wait: Wait) -> Gap:
        during = wait.during and (self._event(wait.during[0]), *wait.during[1:])
        return Gap(self._event(wait.cause), self._event(wait.event), wait.gap, during)

    def _event(self, event: tuple[int, int]) -> Event:
        return self._journeys[event[0]], event[1]


def _plan_in_force(workings: Workings) -> Occupancy:
    """With a train for each journey, under all the works that are known now."""
    scenario, journeys = workings.railway.scenario, workings.journeys
    closures = [
        own.model_copy(update={"exempt": [*own.exempt, *(name + SECOND_PART for name in own.exempt)]})
        for own in scenario.closures
    ]
    railway = workings.railway.with_trains(
        scenario.model_copy(
            update={"links": list(workings.links_kept()), "closures": closures, "situation": None}
        ),
        [replace(journey.train, past=()) for journey in journeys],
    )
    times = [
        [*(call.times for call in own.plan), *[None] * (own.last + 1 - len(own.plan))] for own in journeys
    ]
    tracks = [
        {site: call.track for site, call in zip(own.train.route.sites, own.plan, strict=False) if call.track}
        for own in journeys
    ]
    return Occupancy(railway, times, list(map(railway.by_direction, railway.trains, tracks)))
