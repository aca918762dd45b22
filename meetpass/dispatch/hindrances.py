"""How works hold up a train that has left its plan. One that keeps to the plan is taken to have got through."""

from collections.abc import Mapping

from meetpass.dispatch.orders import Event, planned_time
from meetpass.dispatch.runs import DEPARTURE, Journey, Workings
from meetpass.physics.running import Stops


class Hindrances:
    def __init__(self, workings: Workings, times: Mapping[Event, int]) -> None:
        """`times` has the events so far, and may change."""
        self._workings, self._railway, self._times = workings, workings.railway, times
        scenario = self._railway.scenario
        self.any = bool(scenario.closures or scenario.speed_restrictions or scenario.track_outages)

    def entry(self, journey: Journey, leg: int, time: int, run: int) -> int:
        """When it can enter a section, if it is ready at `time` and needs `run` seconds."""
        if self._is_off_plan((journey, 2 * leg + DEPARTURE), time):
            for start, end, exempt in self._railway.closed.get(journey.train.route.sections[leg], ()):
                if time < end and time + run > start and journey.name not in exempt:
                    time = end
        return time

    def arrival(self, journey: Journey, call: int, time: int, stops: Stops) -> int:
        """When it can arrive, if it would at `time` with no works."""
        timer, train = self._railway.timer, journey.train
        if call and self._is_off_plan(entry := (journey, 2 * call - 1), left := self._times[entry]):
            entries = [left if leg == call - 1 else None for leg in range(journey.last)]
            if met := timer.met(train, entries):
                time = max(time, left + timer.bounds(train, met)[call - 1][stops].least)
        outages = self._railway.outages.get(site := train.route.sites[call], ())
        while outages and self._is_off_plan((journey, 2 * call), time):
            ends = [outage.end for outage in outages if outage.start <= time < outage.end]
            if not ends or len(ends) + self._others_there(journey, call, time) < self._railway.tracks[site]:
                break
            time = min(ends)
        return time

    def _is_off_plan(self, event: Event, time: int) -> bool:
        return event[1] >= 2 * len(event[0].plan) or time != planned_time(event)

    def _others_there(self, journey: Journey, call: int, time: int) -> int:
        """Those that have come by then and not gone, or are to be there with it."""
        site, now, count = journey.train.route.sites[call], self._workings.known.now, 0
        due = planned_time((journey, 2 * call)) if call < len(journey.plan) else now
        for other in self._workings.journeys:
            theirs = other.train.call_at(site)
            if (
                other is not journey
                and theirs is not None
                and self._times.get((other, 2 * theirs), now) <= time
            ):
                leaves = other, 2 * theirs + DEPARTURE
                awaits = (
                    leaves[1] not in other.reports
                    and theirs < len(other.plan)
                    and planned_time(leaves) >= due
                )
                count += awaits or self._times.get(leaves, now) + self._railway.clearance > time
        return count
