"""What the parts of the search share while they work on one level: the best timetable, the bound and the clock."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from meetpass.milp.backends import Solver
from meetpass.network.costs import Cap, Costs, Goal


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class OutOfTime(Exception):
    """Unwinds work that the deadline, a stop or a proof has made pointless."""


@dataclass(frozen=True)
class Best:
    times: list[int]
    value: float
    found_at: float


class Race:
    """Minimises `goal` within `caps`. `bound` is always a true lower bound, and infinity proves infeasibility."""

    def __init__(
        self,
        costs: Costs,
        solver: Solver,
        goal: Goal,
        caps: Sequence[Cap],
        deadline: float,
        stop: threading.Event,
        gap: float = 0,
        on_change: Callable[["Race", bool], None] = lambda race, improved: None,
    ) -> None:
        self.costs, self.solver, self.goal, self.caps = costs, solver, goal, caps
        self.network, self.conflicts = costs.network, costs.conflicts
        self.trains = range(len(self.network.trains))
        self.goals = [goal, *(cap.goal for cap in caps)]
        self.deadline, self.stop, self._gap, self._on_change = deadline, stop, gap, on_change
        self.best: Best | None = None
        self.floor = costs.floor(goal, self.trains)
        """The value with every train running as if it had the line to itself."""
        self.bound = self.floor if self.network.possible else math.inf
        self.contradicted = False
        """Whether a timetable has beaten a solver's bound. No solver's bound counts from then on."""
        self.hint: list[int] | None = None
        """A relaxation's best times, which break some rules but show promising orders."""
        self.unprovable = False
        """Whether the proof has ended for want of a horizon, and not of time."""
        self.both_cores = False
        """Set while the proof keeps two cores busy by itself."""
        self.partner_gains: list[float] | None = None
        """When a partner process, if there is one, has found better timetables."""
        self.ended = threading.Event()
        self._lock = threading.Lock()
        if self.bound == math.inf:
            self.ended.set()

    @property
    def proved(self) -> bool:
        return self.best is not None and not self.goal.beats(self.bound, self.best.value)

    def running(self) -> bool:
        return not (self.ended.is_set() or self.stop.is_set() or time.monotonic() >= self.deadline)

    def keep_going(self) -> None:
        if not self.running():
            raise OutOfTime

    def within_caps(self, times: Sequence[int]) -> bool:
        return all(cap.allows(self.costs.value(cap.goal, times)) for cap in self.caps)

    def offer(self, times: list[int]) -> bool:
        """Keep a timetable that obeys every rule, if it is the best so far."""
        value = self.costs.value(self.goal, times)
        if not self.within_caps(times):
            return False
        with self._lock:
            if self.best is not None and not self.goal.beats(value, self.best.value):
                return False
            if self.goal.beats(value, self.bound):
                self.distrust()
            self.best = Best(times, value, time.monotonic())
            self._changed(improved=True)
        return True

    def raise_bound(self, bound: float) -> None:
        bound = self.goal.round_up(bound)
        with self._lock:
            if self.best is not None and self.goal.beats(self.best.value, bound):
                self.distrust()
            elif bound > self.bound and not self.contradicted:
                self.bound = min(bound, self.best.value) if self.best else bound
                self._changed(improved=False)

    def distrust(self) -> None:
        self.contradicted, self.bound = True, self.floor

    def _changed(self, improved: bool) -> None:
        best = self.best
        if (
            self.bound == math.inf
            or self.proved
            or (best and best.value - self.bound <= self._gap * abs(best.value))
        ):
            self.ended.set()
        self._on_change(self, improved)
