"""One attempt at one job: watch the solver, keep the lease, and store how it ends."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from meetpass.jobs.attempts import Attempt, Attempts, Order, StoredResult
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.job import JobProgress, Status
from meetpass.jobs.settings import Settings
from meetpass_workers.protocol import Message, packed
from meetpass_workers.solver_process import SolverProcess

STOP_GRACE_S = 1.0
"""How long a solver has to return after it was told to stop."""

_TICK_S = 0.1
_MEMORY_TICK_S = 0.5
_RETRY_S = 0.25
_log = logging.getLogger("meetpass.worker")

_Ending = Callable[[], Status | None]


class Supervision:
    def __init__(
        self,
        attempt: Attempt,
        solver: SolverProcess,
        attempts: Attempts,
        settings: Settings,
        shutdown: threading.Event,
    ) -> None:
        self._attempt = attempt
        self._solver = solver
        self._attempts = attempts
        self._settings = settings
        self._shutdown = shutdown
        self._began = time.monotonic()
        self._progress = JobProgress(level=0, value=None, bound=None, gap=None, seconds=0)
        self._unsaved: StoredResult | None = None
        self._has_timetable = attempt.start is not None
        self._profiles: dict[str, str] = {}
        self._scenario: str | None = None
        self._returned = False
        self._order: Order = "continue"
        self._stopped_at = math.inf
        self._beat_at = self._asked_at = self._measured_at = self._began
        self._database_down = False

    def run(self, on_step: Callable[[], None] = lambda: None) -> Status | None:
        """The job's status afterwards, or `None` if the job was deleted or is now another attempt's.

        `on_step` is called several times a second, unless a server is slow to answer.
        """
        attempt = self._attempt
        revision, body = packed(attempt.revision) if attempt.revision else (None, attempt.scenario)
        fields = {"kind": attempt.kind, "start": attempt.start, "revision": revision}
        self._solver.send(Message("solve", fields, body))
        while (ending := self._step()) is None:
            on_step()
        # A day's re-plans are stopped all day long, and the next one needs a warm solver at once.
        if self._stopped_at < math.inf and not (attempt.kind == "day" and self._returned):
            self._solver.close()
        with suppress(DatabaseUnavailable):
            return ending()
        _log.warning("holding the outcome until the database is back")
        while True:
            on_step()
            time.sleep(_RETRY_S)
            with suppress(DatabaseUnavailable):
                return ending()

    def _step(self) -> _Ending | None:
        for message in self._solver.receive(_TICK_S):
            if ending := self._take(message):
                return ending
        self._consult_database()
        now = time.monotonic()
        if self._order == "abandon" and self._attempt.kind != "day":
            self._solver.close()
            # Should the solver have finished while the lease ran out, its result is still worth offering.
            last = [message for message in self._solver.receive(0) if message.kind in ("profile", "done")]
            return next(filter(None, map(self._take, last)), lambda: None)
        if self._stopped_at == math.inf and (self._order != "continue" or self._shutdown.is_set()):
            self._solver.send(Message("stop", {"abandoned": self._order == "abandon"}))
            self._stopped_at = now
        if now > self._stopped_at + STOP_GRACE_S:
            return self._give_back()
        if now > self._began + self._attempt.time_limit_s + self._settings.solver_overrun_s:
            return self._lose(f"the solver ran {self._settings.solver_overrun_s:g} s past its time limit")
        if now > self._measured_at + _MEMORY_TICK_S:
            self._measured_at = now
            if self._solver.memory_mb() > self._settings.solver_memory_mb:
                return self._lose(
                    f"the solver passed the memory cap of {self._settings.solver_memory_mb:,} MB"
                )
        return None

    def _take(self, message: Message) -> _Ending | None:
        fields = message.fields
        match message.kind:
            case "progress":
                self._progress = JobProgress.model_validate(fields)
            case "scenario":
                self._scenario = message.body
            case "best":
                self._unsaved = StoredResult(fields, message.body, scenario=self._scenario)
                self._has_timetable = True
            case "profile":
                self._profiles[fields["train"]] = message.body
            case "done":
                self._returned = True
                return self._conclude(StoredResult(fields, message.body, self._profiles, self._scenario))
            case "refused":
                return partial(self._attempts.finish, self._attempt, self._unsaved, fields["message"])
            case "crashed":
                return self._lose(f"the solver failed with {fields['message']}", fields["traceback"])
            case "died":
                return self._give_back() if self._shutdown.is_set() else self._lose(fields["message"])
        return None

    def _conclude(self, solution: StoredResult) -> _Ending:
        status = solution.summary["solve_status"]
        interrupted = self._stopped_at < math.inf and status in ("feasible", "unknown")
        if status != "unknown" or not (interrupted or self._has_timetable):
            self._unsaved = solution
        return (
            self._give_back() if interrupted else partial(self._attempts.finish, self._attempt, self._unsaved)
        )

    def _give_back(self, cause: str | None = None) -> _Ending:
        """This ends a job that was cancelled, and otherwise leaves it to the next worker."""
        return partial(self._attempts.give_back, self._attempt, self._unsaved, cause)

    def _lose(self, cause: str, details: str | None = None) -> _Ending:
        self._solver.close()
        _log.error(
            "attempt lost", extra={"cause": cause, "details": details or self._solver.printed() or None}
        )
        return self._give_back(cause)

    def _consult_database(self) -> None:
        now = time.monotonic()
        beat_due = now > self._beat_at + min(1.0, self._settings.lease_s / 5)
        if now < self._asked_at + _TICK_S and (self._unsaved is None or self._database_down):
            return
        self._asked_at = now
        try:
            if beat_due or self._unsaved is not None:
                progress = self._progress.model_copy(update={"seconds": round(now - self._began, 3)})
                self._order = self._attempts.heartbeat(self._attempt, progress, self._unsaved)
                self._beat_at, self._unsaved = now, None
            else:
                self._order = self._attempts.order(self._attempt)
            self._database_down = False
        except DatabaseUnavailable as error:
            if not self._database_down:
                _log.warning("solving on without the database", extra={"cause": error.cause})
            self._database_down = True
