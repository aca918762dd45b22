"""A slot solves one job at a time: it is a Celery worker in a thread, with a solver process kept warm.

A slot takes no message while it is busy, so no job waits behind it while another slot is free. One Celery
worker with a pool could not promise that, nor keep a part of the pool for short jobs.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from celery.worker.consumer import Consumer

from meetpass.jobs.attempts import Attempt, Attempts
from meetpass.jobs.broker import SOLVE_TASK, Broker, celery_app, queue_name
from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.job import QUEUES, Queue
from meetpass.jobs.logs import log_context
from meetpass.jobs.settings import Settings
from meetpass_workers.health import Pulse
from meetpass_workers.solver_process import SolverProcess
from meetpass_workers.supervision import Supervision

_REUSE_S = 5
_REUSE_JOBS = 200
"""A solver process is replaced after a longer job, or after that many, which gives its memory back."""
_FULL_PRIORITY_S = 1
"""A job keeps its priority for this long, as a solver that has lost it has to be replaced afterwards."""
_WARMING_S = 10
_FIRST_PAUSE_S = 0.5
_LONGEST_PAUSE_S = 8

_log = logging.getLogger("meetpass.worker")


class Slot:
    def __init__(
        self,
        name: str,
        queues: Sequence[Queue],
        database: Database,
        broker: Broker,
        settings: Settings,
        shutdown: threading.Event,
    ) -> None:
        self.name = name
        self.pulse = Pulse()
        self.takes_jobs = any(queue != "day" for queue in queues)
        self.replans_a_day = False
        self._job_began = math.inf
        self._queues = [queue_name(database, queue) for queue in queues]
        self._attempts = Attempts(database, settings)
        self._broker = broker
        self._settings = settings
        self._shutdown = shutdown
        self._busy = threading.Lock()
        self._solver = SolverProcess()
        self._jobs = 0
        self._pause_s = _FIRST_PAUSE_S

    @property
    def started(self) -> bool:
        """Whether its solver is warm, and it takes messages or lacks only the broker."""
        return self._solver.ready.is_set() and self.pulse.state not in ("starting", "failed")

    def run(self) -> None:
        """Take messages until the process ends. Whatever stops that, it starts again."""
        while not self._shutdown.is_set():
            cause = None  # Celery logs the faults that it catches itself
            try:
                self._consume()
            except BaseException as error:
                cause = error
            self.pulse.beat("failed")
            if not self._shutdown.is_set():
                _log.error("slot stopped; restarting it", exc_info=cause, extra={"slot": self.name})
            self._shutdown.wait(self._pause_s)
            self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def yield_processor(self) -> None:
        """Lower the priority of the job that it is solving, if any. Any thread may call it."""
        solver = self._solver
        if time.monotonic() > self._job_began + _FULL_PRIORITY_S:
            solver.send_to_background()

    def close(self, deadline: float) -> None:
        """Once shutdown is set: wait for the job to be handed back, then end the solver process."""
        if not self._busy.acquire(timeout=max(0.0, deadline - time.monotonic())):
            _log.warning("a job could not be handed back; it runs again when its lease ends")
        self._solver.close()

    def _consume(self) -> None:
        app = celery_app(self._settings)
        app.conf.update(
            worker_cancel_long_running_tasks_on_connection_loss=True,  # quiets a warning; none is acked late
            worker_disable_rate_limits=True,
            worker_enable_prefetch_count_reduction=False,
        )
        app.set_current()

        def solve_next(queue: Queue) -> None:
            self._solve_next(queue)

        app.task(name=SOLVE_TASK, shared=False)(solve_next)
        app.WorkController(
            hostname=self.name,
            queues=self._queues,
            pool="solo",
            concurrency=1,
            consumer_cls=partial(_PromptConsumer, self.pulse, self._await_solver),
            use_eventloop=False,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()

    def _await_solver(self) -> None:
        """Leave the messages to other slots while this one's solver warms up."""
        self._solver.ready.wait(_WARMING_S)

    def _solve_next(self, queue: Queue) -> None:
        if queue not in QUEUES:
            return
        self._pause_s = _FIRST_PAUSE_S
        self.pulse.beat("solving")
        with self._busy:
            if self._shutdown.is_set():
                self._broker.announce(queue)
                return
            try:
                attempt = self._attempts.claim(queue, self.name)
            except DatabaseUnavailable:
                self._shutdown.wait(0.5)  # the reaper will send another message
                return
            if attempt is not None:
                if attempt.queue != queue:
                    self._broker.announce(queue)  # a day went first, and the message's job still waits
                with log_context(
                    job_id=attempt.job_id, request_id=attempt.request_id, attempt=attempt.number
                ):
                    self._run(attempt)

    def _run(self, attempt: Attempt) -> None:
        began = time.monotonic()
        self.replans_a_day = attempt.kind == "day"
        self._job_began = math.inf if self.replans_a_day else began
        try:
            self._keep_solver_alive()
            fields = {
                "queue": attempt.queue,
                "resumed": attempt.start is not None,
                "solver_pid": self._solver.pid,
            }
            _log.info("job started", extra=fields)
            supervision = Supervision(attempt, self._solver, self._attempts, self._settings, self._shutdown)
            status = supervision.run(on_step=partial(self.pulse.beat, "solving"))
        except Exception as error:
            _log.exception("attempt lost")
            self._solver.close()
            status = self._attempts.give_back(attempt, None, f"the worker failed with {type(error).__name__}")
        finally:
            self.replans_a_day, self._job_began = False, math.inf
        seconds = round(time.monotonic() - began, 3)
        if status is None:
            _log.info("job dropped: it was deleted, ended or taken over")
        elif status == "queued":
            _log.info("job queued again", extra={"seconds": seconds})
            self._broker.announce(attempt.queue)
        else:
            _log.info("job ended", extra={"status": status, "seconds": seconds})
        self._jobs += 1
        if self._jobs >= _REUSE_JOBS or self._solver.in_background or self._has_grown(attempt, seconds):
            self._solver.close()
        if not self._shutdown.is_set():
            self._keep_solver_alive()

    def _has_grown(self, attempt: Attempt, seconds: float) -> bool:
        """A day's next event may come at any moment, so its solver is measured, not replaced on a guess."""
        if attempt.kind == "day":
            return self._solver.memory_mb() > self._settings.solver_memory_mb / 4
        return seconds > _REUSE_S

    def _keep_solver_alive(self) -> None:
        if not self._solver.alive:
            self._solver, self._jobs = SolverProcess(), 0


class _PromptConsumer(Consumer):  # type: ignore[misc]
    def __init__(
        self, pulse: Pulse, await_solver: Callable[[], None], *arguments: Any, **options: Any
    ) -> None:
        self._pulse = pulse
        self._await_solver = await_solver
        super().__init__(*arguments, **options)

    def ensure_connected(self, conn: Any) -> Any:
        """Try twice a second, where Celery backs off to half a minute. The reaper logs the outage."""
        return conn.ensure_connection(
            errback=lambda *_: self._pulse.beat("connecting"),
            interval_start=0.5,
            interval_step=0,
            interval_max=0.5,
        )

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        self._pulse.beat("connecting")
        super().on_connection_error_after_connected(exc)

    def perform_pending_operations(self) -> None:
        """Celery calls this before each wait for a message."""
        self._await_solver()
        self._pulse.beat("listening")
        super().perform_pending_operations()
