"""What can truthfully be said of a train's times, from a day's plan and from reports that it does not answer."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from meetpass.scenario.disruption import Delay, Disruption, Failure
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.situation import Actual
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.timetable.result import TimetableTrain

_Times = dict[tuple[str, int], int]

_TOLERANCE_S = 60
"""A report that differs from the plan by more than this puts the train's predictions in doubt."""


class ExpectedTime(NamedTuple):
    seconds: int
    reported: bool = False


class Outlook(NamedTuple):
    sites: list[str]
    """Those that the train has reached or will reach, in order. Empty if it is cancelled."""
    times: dict[tuple[str, int], ExpectedTime]
    """By site and by `ARRIVAL` or `DEPARTURE`. A time that is not known is left out."""
    as_of: datetime


def planned_outlook(train: TimetableTrain | None, made_at: datetime) -> Outlook:
    """What a plan has for a train. A train that it lacks does not run."""
    times = {}
    for call in train.calls if train else ():
        times[call.site, ARRIVAL] = ExpectedTime(call.arrival_s, call.arrival_status == "reported")
        times[call.site, DEPARTURE] = ExpectedTime(call.departure_s, call.departure_status == "reported")
    return Outlook([site for site, event in times if event == ARRIVAL], times, made_at)


class Reports:
    """All that is in force on a day whose plan is behind it, or stale."""

    def __init__(self, known: Disruption, received_at: datetime, *, plan_holds: bool) -> None:
        """`plan_holds` while a new plan is still expected at any moment, so that the old one is worth showing."""
        self._known, self._received_at, self._plan_holds = known, received_at, plan_holds
        self._cancelled_at = {item.train: known.as_of(item) for item in known.cancellations if not item.site}
        self._failures = {failure.train: failure for failure in known.failures}
        self._actuals, self._delays = _by_train(known.actuals), _by_train(known.delays)

    def outlook(self, train: TimetableTrain, planned: Outlook, name: str) -> Outlook:
        """The plan's outlook if it holds and no report contradicts it, and otherwise only what was reported.

        `train` is as published, or as planned if it is an extra one. `name` is what reports call it.
        """
        if not planned.sites and (self._plan_holds or name in self._cancelled_at):
            return planned
        published = planned_outlook(train, planned.as_of)
        expected = planned if planned.sites else published
        actuals = {key: time for key, time in self._actuals[name].items() if key in expected.times}
        ahead = list(expected.times)[_events_reported(expected, actuals) :]
        delays = {
            key: max(time, published.times[key].seconds)
            for key, time in self._delays[name].items()
            if key in ahead and key in published.times
        }
        sites = self._still_served(name, expected, actuals, delays)
        off_plan = [abs(time - expected.times[key].seconds) for key, time in actuals.items()]
        off_plan += (time - expected.times[key].seconds for key, time in delays.items())
        holds = self._plan_holds
        if (failure := self._failures.get(name)) and (
            stopped := self._stopped_before(failure, expected, sites, actuals, delays)
        ):
            site, event = stopped
            if failure.removed:
                sites, delays = sites[: sites.index(site) + (event == DEPARTURE)], {}
                sites = sites if len(sites) > 1 else []
            else:
                due = published.times.get(stopped, expected.times[stopped]).seconds
                moves_at = max(failure.until, delays.get(stopped, 0))
                holds = holds and expected.times[stopped].seconds >= max(failure.until, due + 1)
                # Estimates for its later stops may be older than the failure.
                delays = {stopped: moves_at} if moves_at > due else {}
        if holds and sites == planned.sites and max(off_plan, default=0) <= _TOLERANCE_S:
            return planned
        times = {key: ExpectedTime(time) for key, time in delays.items() if time >= self._known.now}
        times |= {key: ExpectedTime(time, reported=True) for key, time in actuals.items()}
        return Outlook(sites, times, self._received_at)

    def _still_served(self, name: str, expected: Outlook, actuals: _Times, delays: _Times) -> list[str]:
        """The train's sites, less those that a short turn or a cancellation takes from it."""
        sites, turns = expected.sites, self._known.short_turns
        names = name, name + SECOND_PART
        ends = [turn.site for turn in turns if turn.train in names]
        ends += (item.site for item in self._known.cancellations if item.site and item.train == name)
        end_at = [sites.index(site) for site in ends if site in sites[1:]]
        last = min(end_at, default=len(sites) - 1)
        starts = (turn.site for turn in turns if turn.becomes in names)
        first = max((sites.index(site) for site in starts if site in sites[:last]), default=0)
        if name in self._cancelled_at:
            events = list(expected.times)
            happened = self._events_before(self._cancelled_at[name], expected, actuals, delays)
            if happened <= events.index((sites[first], DEPARTURE)):
                return []
            site, event = events[happened - 1]
            end = sites.index(site)
            while event == DEPARTURE and end < last:  # it runs on to its next stop
                end += 1
                if (
                    expected.times[sites[end], ARRIVAL].seconds
                    < expected.times[sites[end], DEPARTURE].seconds
                ):
                    break
            last = min(last, end)
        return sites[first : last + 1]

    def _stopped_before(
        self, failure: Failure, expected: Outlook, sites: list[str], actuals: _Times, delays: _Times
    ) -> tuple[str, int] | None:
        """The arrival or departure that a failure holds up. `None` if the train had arrived, or has run on since."""
        failed_at = self._known.as_of(failure)
        since = [event for (_, event), time in actuals.items() if time >= failure.until and time > failed_at]
        if ARRIVAL in since or (since and not failure.removed):  # a train that is removed may be towed away
            return None
        ahead = list(expected.times)[self._events_before(failed_at, expected, actuals, delays) :]
        return next((key for key in ahead if key[0] in sites and key != (sites[0], ARRIVAL)), None)

    def _events_before(self, time_s: int, expected: Outlook, actuals: _Times, delays: _Times) -> int:
        """How many of a train's arrivals and departures are reported, or assumed to have happened by then."""
        events = list(expected.times)
        happened = _events_reported(expected, actuals)
        for key in events[happened:] if self._known.past == "assumed" else ():
            if max(expected.times[key].seconds, delays.get(key, 0)) >= time_s:
                break
            happened += 1
        return happened


def _events_reported(expected: Outlook, actuals: _Times) -> int:
    """How many of a train's arrivals and departures have happened, as a report implies all before it."""
    return max((number for number, key in enumerate(expected.times, 1) if key in actuals), default=0)


def _by_train(items: Iterable[Actual | Delay]) -> defaultdict[str, _Times]:
    times = defaultdict[str, _Times](dict)
    for item in items:
        for event, time in ((ARRIVAL, item.arrival), (DEPARTURE, item.departure)):
            if time is not None:
                times[item.train][item.site, event] = time
    return times
