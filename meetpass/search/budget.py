"""How long work may go on."""

import math
import threading
import time
from collections.abc import Callable


class OutOfTime(Exception):
    """Unwinds work that the deadline, a stop or a proof has made pointless."""


class Budget:
    """Ends at a deadline on `time.monotonic()`, when `stop` is set, when `until` says so, or with its parent."""

    def __init__(
        self,
        seconds: float = math.inf,
        stop: threading.Event | None = None,
        until: Callable[[], bool] | None = None,
        parent: "Budget | None" = None,
    ) -> None:
        self.began = time.monotonic()
        self.stop = stop or threading.Event()
        self._deadline, self._until, self._parent = self.began + seconds, until, parent

    def part(self, seconds: float = math.inf, until: Callable[[], bool] | None = None) -> "Budget":
        return Budget(seconds, None, until, self)

    def shorten(self, deadline: float) -> None:
        self._deadline = min(self._deadline, deadline)

    @property
    def deadline(self) -> float:
        return min(self._deadline, self._parent.deadline) if self._parent else self._deadline

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def lasts(self) -> bool:
        now = time.monotonic()
        budget: Budget | None = self
        while budget is not None:
            if now >= budget._deadline or budget.stop.is_set() or (budget._until and budget._until()):
                return False
            budget = budget._parent
        return True

    def keep_going(self) -> None:
        if not self.lasts():
            raise OutOfTime
