"""Asking the solver whether a variant of the scenario has a timetable, and the searches built on that."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Literal, TypeVar

from meetpass.scenario.models import Backend, Scenario
from meetpass.scenario.trains import Train
from meetpass.search.explain.documents import Document, Edits, edited, with_only

T = TypeVar("T")
Status = Literal["feasible", "infeasible", "unknown"]

_SHARE_OF_ONE_TRIAL = 0.2
_LEAST_TRIAL_S = 1.0


class OutOfTime(Exception):
    """The deadline has passed, or the caller has asked to stop."""


class Trials:
    """Solves variants until `deadline`. No single trial may use up the time that the others need."""

    def __init__(self, document: Document, backend: Backend, deadline: float, stop: threading.Event) -> None:
        self.document = document
        self.deadline = deadline
        self.undecided = 0
        """How many trials have ended with neither a timetable nor a proof."""
        self._backend = backend
        self._stop = stop
        self._answers: dict[tuple[str, tuple[Train, ...] | None], Status] = {}

    def status(self, edits: Edits, trains: Sequence[Train] | None = None) -> Status:
        """Whether the edited scenario has a timetable, for all its trains or just for these."""
        key = repr(edits), None if trains is None else tuple(trains)
        if key not in self._answers:
            document = edited(self.document, edits)
            self._answers[key] = self._solve(document if trains is None else with_only(document, trains))
        self.undecided += self._answers[key] == "unknown"
        return self._answers[key]

    def _solve(self, document: Document) -> Status:
        from meetpass.search.solve import find_timetable

        if not document["services"]:
            return "feasible"
        now = time.monotonic()
        if now >= self.deadline or self._stop.is_set():
            raise OutOfTime
        allowed = max(_LEAST_TRIAL_S, _SHARE_OF_ONE_TRIAL * (self.deadline - now))
        scenario = Scenario.model_validate(document)
        return find_timetable(scenario, self._backend, min(self.deadline, now + allowed), self._stop).status


def least(works: Callable[[int], bool], enough: int, first: int = 1) -> int:
    """The least positive number that works, given one that does. Small numbers, from `first`, go first."""
    fails, trial = 0, first
    while enough - fails > 1:
        trial = min(trial, (fails + enough) // 2)
        if works(trial):
            enough = trial
        else:
            fails, trial = trial, 4 * trial
    return enough


def shed(items: Sequence[T], spare: Callable[[Sequence[T]], bool]) -> None:
    """Offer every item to `spare`, which says if it did without them: in bulk first, and the last first."""
    if items and not spare(items) and len(items) > 1:
        middle = len(items) // 2
        shed(items[middle:], spare)
        shed(items[:middle], spare)
