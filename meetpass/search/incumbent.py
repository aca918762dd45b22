"""The one owner of a search's best solution and its bound."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence

from meetpass.problem.problem import Solution
from meetpass.search.task import Task

log = logging.getLogger("meetpass.search")

Listener = Callable[["Incumbent", str | None], None]
"""Is told of each change: what found the new solution, or `None` for a better bound."""


class Incumbent:
    """`bound` is always a true lower bound, and infinity proves infeasibility. Any thread may use it."""

    def __init__(self, task: Task, listener: Listener = lambda best, source: None) -> None:
        self.task, self._listener = task, listener
        self.solution: Solution | None = None
        self.value = math.inf
        self.bound = task.floor if task.problem.graph.possible else math.inf
        self.done = self.bound == math.inf
        """Whether there is nothing left to search for."""
        self.gains: list[tuple[float, str]] = []
        """When each better solution came, on `time.monotonic()`, and from what."""
        self.contradicted = False
        """Whether a timetable has beaten a solver's bound. No solver's bound counts from then on."""
        self.culprits: Sequence[str] = task.problem.graph.overdue if self.done else ()
        """Where it is known: the names of a few trains that are likely to have no timetable even by themselves."""
        self._lock = threading.Lock()

    @property
    def proved(self) -> bool:
        return self.solution is not None and not self.task.goal.beats(self.bound, self.value)

    def offer(self, solution: Solution, source: str) -> bool:
        """Keep a solution if it is the best so far."""
        goal = self.task.goal
        value = solution.value(goal)
        if not all(cap.allows(solution.value(cap.goal)) for cap in self.task.caps):
            return False
        with self._lock:
            if not goal.beats(value, self.value):
                return False
            if goal.beats(value, self.bound):
                self.distrust()
            self.solution, self.value = solution, value
            self.gains.append((time.monotonic(), source))
            self._changed(source)
        return True

    def prefer(self, solution: Solution) -> None:
        """Take a solution that is as good as the best in its place."""
        with self._lock:
            if not self.task.goal.beats(self.value, solution.value(self.task.goal)):
                self.solution, self.value = solution, solution.value(self.task.goal)

    def raise_bound(self, bound: float) -> None:
        bound = self.task.goal.round_up(bound)
        with self._lock:
            if self.solution is not None and self.task.goal.beats(self.value, bound):
                self.distrust()
            elif bound > self.bound and not self.contradicted:
                self.bound = min(bound, self.value)
                self._changed(None)

    def refute(self, culprits: Sequence[str]) -> None:
        self.culprits = culprits
        self.raise_bound(math.inf)

    def distrust(self) -> None:
        self.contradicted, self.bound = True, self.task.floor

    def take_bound(self, relaxed: "Incumbent") -> None:
        """From the search of a relaxation."""
        self.distrust() if relaxed.contradicted else self.raise_bound(relaxed.bound)

    def _changed(self, source: str | None) -> None:
        near = self.solution is not None and self.value - self.bound <= self.task.gap * abs(self.value)
        self.done = self.done or self.bound == math.inf or self.proved or near
        self._listener(self, source)
