"""With calendars, a solve first presumes that no train is delayed into the next day's traffic, and checks that.

Without the presumption any train with no latest time could meet any train of the next day. That would tie the kinds of
day to each other, and multiply the uses. With it the problem is a relaxation: its bounds hold, and so does every
timetable that passes the check.
"""

from meetpass.problem.problem import Solution
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.scenario.calendars import DAY_S
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.timetable.check import violations
from meetpass.timetable.reading import as_given

PRESUMED_DELAYS_S = 7200, DAY_S - 1
"""Tried in turn. If the last fails too, the solve forbids any longer delay, and so proves nothing."""
WITHIN_A_DAY = (
    "Trains run far into the traffic of later days, so the search was confined to timetables "
    "in which no train is a whole day behind its earliest times."
)
NONE_WITHIN_A_DAY = (
    "There is no timetable unless some train is a whole day behind its earliest times, and such ones are not searched. "
    "Give the trains a `latest` to learn which of them clash."
)


def is_confined(railway: Railway) -> bool:
    """Whether its problem leaves out valid timetables, so that the search's bounds do not hold."""
    return bool(railway.scenario.calendars) and railway.presumed_delay_s is None


class IntoTheNextDay(Exception):
    """The presumption has failed, and the solve has to be done with a weaker one or none."""

    def __init__(self, start: list[GivenTrain] | None) -> None:
        self.start = start
        """The best timetable until then."""


class NightWatch:
    """Looks at each better timetable. It does nothing where nothing is presumed."""

    def __init__(self, calls: CallEvents) -> None:
        self._calls, self._ends = calls, list[tuple[int, int]]()
        self._last_valid: Solution | None = None
        self.has_failed = False

    def look_at(self, solution: Solution) -> None:
        railway, times = self._calls.railway, solution.times
        if railway.presumed_delay_s is None or self.has_failed or solution is self._last_valid:
            return
        self._ends = self._ends or _presumed_ends(solution, railway.presumed_delay_s)
        is_late = any(times[event] > time for event, time in self._ends)
        self.has_failed = is_late and bool(violations(railway, self._calls.timetable(times)))
        self._last_valid = self._last_valid if self.has_failed else solution

    def raise_if_failed(self) -> None:
        if self.has_failed:
            calls, best = self._calls, self._last_valid
            raise IntoTheNextDay(as_given(calls.railway, calls.timetable(best.times)) if best else None)


def _presumed_ends(solution: Solution, delay_s: int) -> list[tuple[int, int]]:
    """Each train's last event, and a time that is within what `rules/folding.py` has allowed it."""
    ends = []
    for train, events in zip(solution.problem.data.trains, solution.problem.events.of, strict=True):
        last = len(events) - 1
        earliest = max(time + train.chain.shortest(at, last) for at, time in enumerate(train.earliest))
        ends.append((events[last], earliest + delay_s))
    return ends
