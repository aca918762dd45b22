"""Many days at once: the primary delays that hit each, and how late every event then is.

Arrays have a row for each event and a column for each day.
"""

import numpy as np
from numpy.typing import NDArray

from meetpass.robustness.dependencies import Dependencies, Dependency
from meetpass.rules.calls import CallEvents
from meetpass.scenario.models import PrimaryDelays

Floats = NDArray[np.float64]


def counted_arrivals(events: CallEvents) -> list[int]:
    """Those whose lateness makes the mean delay. With calendars, last night's trains count on their own date."""
    return [
        arrival
        for train, arrivals in zip(events.trains, events.arrivals, strict=True)
        for call, arrival in enumerate(arrivals)
        if not train.day and (call == len(arrivals) - 1 or (call and train.is_scheduled_stop(call)))
    ]


class Causes:
    """The primary delays that can hit the events. They do not depend on the timetable."""

    def __init__(self, events: CallEvents) -> None:
        given = events.railway.scenario.primary_delays or PrimaryDelays()
        hit = []
        for index, train in enumerate(events.trains):
            departures = events.departures[index]
            hit.append((departures[0], given.entry))
            stops = (call for call in range(1, len(departures) - 1) if train.is_scheduled_stop(call))
            hit += ((departures[call], given.dwell) for call in stops)
            hit += ((arrival, given.running) for arrival in events.arrivals[index][1:])
        found = [(e, own.share, own.mean_s) for e, own in hit if own and not events.has_happened(e)]
        self._count, self.events = events.count, [event for event, _, _ in found]
        self._shares, self._means = (np.array([row[k] for row in found]).reshape(-1, 1) for k in (1, 2))

    def drawn(self, random: np.random.Generator, days: int) -> Floats:
        """Independent days. More days from one seed begin with the same ones."""
        return self._delays(1 - random.random((days, len(self.events))).T)

    def spread(self, random: np.random.Generator, days: int) -> Floats:
        """Days on which each event has its fair share of short and long delays: a Latin hypercube."""
        quantiles = np.tile((np.arange(days) + 0.5) / days, (len(self.events), 1))
        return self._delays(random.permuted(quantiles, axis=1))

    def _delays(self, uniform: Floats) -> Floats:
        """A number below the share is a hit, and how far below it lies gives the exponential's value."""
        delays = np.zeros((self._count, uniform.shape[1]))
        delays[self.events] = self._means * np.log(np.maximum(self._shares / uniform, 1))
        return delays


def lateness(plan: Dependencies, primary: Floats) -> Floats:
    """A train that would not be clear of works in time, for whatever reason, waits before them until they end."""
    late, firsts = np.zeros_like(primary), [departures[0] for departures in plan.events.departures]
    late[firsts] = primary[firsts]
    _pass_on(plan, late, primary)
    while (days := _put_off(plan, late)).any():
        late[:, days] = _pass_on(plan, np.ascontiguousarray(late[:, days]), primary[:, days])
    return late


def asked(plan: Dependencies, wait: Dependency, late: Floats, primary: Floats) -> Floats:
    """How late one wait makes its event. Negative where it has time to spare, or does not hold that day."""
    needed: Floats = late[wait.cause] - plan.slack(wait)
    if wait.rule == "running" or (wait.rule == "dwell" and plan.events.call(wait.event)):
        needed += primary[wait.event]
    if wait.during:
        event, start, end = wait.during
        time = late[event] + plan.planned[event]
        needed[(time < start) | (time >= end)] = -np.inf
    return needed


def _pass_on(plan: Dependencies, late: Floats, primary: Floats) -> Floats:
    """Raises `late` until every wait holds."""
    for event, waits in plan.by_event:
        own = late[event]
        # One wait for works can bring the event into the time of others, so those are looked at twice.
        for wait in [*waits, *(wait for wait in waits if wait.during)] if waits[-1].during else waits:
            np.maximum(own, asked(plan, wait, late, primary), out=own)
    return late


def _put_off(plan: Dependencies, late: Floats) -> NDArray[np.bool_]:
    """Makes each train that runs into works wait for their end. Returns the days on which any does."""
    days = np.zeros(late.shape[1], bool)
    for begins, ends, last, reopens in plan.blockages:
        waiting = reopens - plan.planned[begins]
        caught = (late[begins] < waiting) & (late[ends] > last - plan.planned[ends])
        late[begins, caught] = waiting
        days |= caught
    return days
