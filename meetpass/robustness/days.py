"""Many days at once: the primary delays that hit each, and how late every event then is.

Arrays have a row for each event and a column for each day.
"""

import numpy as np
from numpy.typing import NDArray

from meetpass.problem.events import Events
from meetpass.robustness.dependencies import Dependencies, Wait
from meetpass.scenario.models import PrimaryDelays

Floats = NDArray[np.float64]


def counted_arrivals(events: Events) -> list[int]:
    """Those whose lateness makes the mean delay."""
    return [
        arrival
        for train, arrivals in zip(events.trains, events.arrivals, strict=True)
        for call, arrival in enumerate(arrivals)
        if call == len(arrivals) - 1 or (call and train.is_scheduled_stop(call))
    ]


class Causes:
    """The primary delays that can hit the events. They do not depend on the timetable."""

    def __init__(self, events: Events) -> None:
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
    late = np.zeros_like(primary)
    for first in (departures[0] for departures in plan.events.departures):
        late[first] = primary[first]
    for event, waits in plan.by_event:
        own = late[event]
        for wait in waits:
            np.maximum(own, asked(plan, wait, late, primary), out=own)
        for start, end in sorted(plan.barriers.get(event, ())):
            time = own + plan.planned[event]
            own[(start < time) & (time < end)] = end - plan.planned[event]
    return late


def asked(plan: Dependencies, wait: Wait, late: Floats, primary: Floats) -> Floats:
    """How late one wait makes its event. Negative where it has time to spare."""
    needed: Floats = late[wait.cause] - plan.slack(wait)
    if wait.rule == "running" or (wait.rule == "dwell" and plan.events.call(wait.event)):
        needed += primary[wait.event]
    if wait.rule == "running" and wait.event in plan.slowings:
        enters = late[wait.cause] + plan.planned[wait.cause]
        slowings = plan.slowings[wait.event]
        needed += np.max([extra * ((start <= enters) & (enters < end)) for start, end, extra in slowings], 0)
    return needed
