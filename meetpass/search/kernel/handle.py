"""One search in the kernel, which holds one timetable and the best that it has had."""

import ctypes
import weakref
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from meetpass.problem.arcs import Arc, EventTimes
from meetpass.search.budget import Budget
from meetpass.search.kernel.library import ArrayView, KernelFigures, Lasts, library
from meetpass.search.kernel.tables import FlatProblem


class Preference(IntEnum):
    """Which option of a conflict the tree search tries first."""

    CHEAPEST = 0
    FIRST_COME = 1
    AS_GUIDED = 2


class Outcome(IntEnum):
    FOUND = 0
    GAVE_UP = 1
    DEAD_END = 2
    """Every order and choice has been ruled out, which is a proof."""


class Kernel:
    """For one thread at a time. It begins with no timetable, and `settle` or `insert` gives it one, once."""

    def __init__(self, flat: FlatProblem, seed: int = 0) -> None:
        self.flat, self.tables, self._library = flat, flat.tables, library()
        spans = (ArrayView * len(self.tables))(*map(ArrayView.of, self.tables))
        self._search = self._library.open_search(spans, flat.tick_bits, seed % 2**64)
        # A daemon thread may still be searching when Python exits.
        weakref.finalize(self, self._library.close_search, self._search).atexit = False

    def settle(
        self,
        budget: Budget,
        preference: Preference,
        backtracks: int,
        guide: EventTimes = (),
        given: Sequence[Arc] = (),
    ) -> Outcome:
        """Settle all trains' conflicts in order of time, under some `given` arcs besides the problem's."""
        ticks, arcs = self.flat.in_ticks(guide), self.flat.arc_table(given)
        return Outcome(
            self._library.settle(
                self._search, preference, backtracks, ticks.ctypes.data, ArrayView.of(arcs), *_limit(budget)
            )
        )

    def insert(
        self, budget: Budget, order: Sequence[int], backtracks: int, attempts: int, noise: float = 0
    ) -> Outcome:
        """Add the trains one by one. Where one does not fit, those in its way are planned anew with it."""
        trains = np.array(order, np.int64)
        return Outcome(
            self._library.insert(
                self._search, ArrayView.of(trains), backtracks, noise, attempts, *_limit(budget)
            )
        )

    def anneal(self, budget: Budget, temperature: float, steps: int = 2**62) -> None:
        """Plan a few trains anew at each step. A loss of about `temperature` may be accepted."""
        self._library.anneal(self._search, temperature, steps, *_limit(budget))

    @property
    def best_times(self) -> list[int]:
        ticks = np.ctypeslib.as_array(self._library.best_times(self._search), (len(self.tables.variables),))
        return self.flat.in_seconds(ticks)

    @property
    def stuck_trains(self) -> list[int]:
        """After `insert` has given up: the train that did not fit, and those in its way."""
        trains = np.zeros(len(self.tables.trains), np.int64)
        return list(map(int, trains[: self._library.stuck_trains(self._search, trains.ctypes.data)]))

    @property
    def figures(self) -> KernelFigures:
        self._library.read_figures(self._search, ctypes.byref(figures := KernelFigures()))
        return figures


def _limit(budget: Budget) -> tuple[float, object]:
    return budget.left if budget.lasts() else 0, Lasts(budget.lasts)
