"""Where a train that had to pass a site may now stop there.

A pass is timed at a speed from which the train can brake for the next site where it may stop. So allowing a
new stop can lengthen the flat-out times around it, even if the train never makes that stop.
"""

from dataclasses import replace

from meetpass.dispatch.runs import Journey
from meetpass.physics.flat_out import Stall
from meetpass.physics.running import RunningTimer, Stops
from meetpass.scenario.trains import ARRIVAL, DEPARTURE, Span, Train

_FlatOut = list[dict[Stops, float] | None]


class Passes:
    def __init__(self, timer: RunningTimer) -> None:
        self._timer = timer
        self._times: dict[object, _FlatOut | None] = {}

    def kept(self, run: Journey) -> set[int]:
        """The calls where the train must still pass: those behind it, and those its planned times need."""
        passes = {call for call in range(run.last) if not run.train.may_stop(call)}
        lifted = {call for call in passes if 2 * call + DEPARTURE in run.delays or _has_stopped(run, call)}
        ahead = {call for call in passes - lifted if not run.happened(call, DEPARTURE)}
        if not ahead or self._plan_stands(run, lifted, ahead):
            return passes - lifted - ahead
        for call in sorted(ahead):
            if self._plan_stands(run, lifted, {call}):
                lifted.add(call)
        return passes - lifted

    def can_restart(self, train: Train, call: int) -> bool:
        """Whether the train could get going again after a stop at this call."""
        return train.may_stop(call) or self._flat_out(train, {call}) is not None

    def _plan_stands(self, run: Journey, lifted: set[int], more: set[int]) -> bool:
        before, after = self._flat_out(run.train, lifted), self._flat_out(run.train, lifted | more)
        if before is None or after is None:
            return False
        for leg, (old, new) in enumerate(zip(before, after, strict=True)):
            stops = run.stops(leg), run.stops(leg + 1)
            planned = (
                run.published[leg + 1].times[ARRIVAL] - run.published[leg].times[DEPARTURE]
                if run.published
                else 0
            )
            if old and new and new[stops] > max(old[stops], planned):
                return False
        return True

    def _flat_out(self, train: Train, lifted: set[int]) -> _FlatOut | None:
        """The flat-out times if the train may also stop at these calls, or `None` if it would stall."""
        calls = tuple(
            call._replace(dwell=Span(0, None)) if index in lifted else call
            for index, call in enumerate(train.calls)
        )
        key = train.service.rolling_stock, train.route, tuple(call.dwell.greatest == 0 for call in calls)
        if key not in self._times:
            try:
                self._times[key] = self._timer.flat_out(replace(train, calls=calls))
            except Stall:
                self._times[key] = None
        return self._times[key]


def _has_stopped(run: Journey, call: int) -> bool:
    times = run.past[2 * call : 2 * call + 2]
    return len(times) == 1 or len(set(times)) == 2
