"""A worker process: its slots, its chores, and how it starts and stops."""

import logging
import os
import signal
import socket
import threading
import time
from contextlib import nullcontext

from meetpass.jobs.attempts import Attempts
from meetpass.jobs.broker import Broker
from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.job import QUEUES, Queue
from meetpass.jobs.logs import configure_logging
from meetpass.jobs.settings import Settings, load_settings
from meetpass_workers.callbacks import warn_of_signing_faults
from meetpass_workers.chores import Chore, start_chores
from meetpass_workers.health import probes
from meetpass_workers.slot import Slot

STUCK_S = 60.0
"""A slot that shows no sign of life for this long is stuck, unless the settings allow longer waits."""

_SHUTDOWN_S = 6
_log = logging.getLogger("meetpass.worker")


def run_worker(concurrency: int | None = None, *, health: tuple[str, int] | None = None) -> int:
    """Solve jobs until SIGTERM or SIGINT, then hand back those that are running, and return 0 within 8 s.

    It stops likewise, and returns 1, if a slot is stuck: only a new process mends that.

    Call it in the main thread, and let the process end afterwards. It sets up logging, waits for a migrated
    database, and logs `worker ready` once its slots have started and their solvers are warm. `concurrency`
    replaces the setting of that name. `health` is the host and port at which to answer probes. Raises
    `InvalidInput` for a bad setting.
    """
    settings = load_settings() if concurrency is None else load_settings(concurrency=concurrency)
    configure_logging(settings)
    worker = _Worker(settings, _set_on_signals())
    with probes(*health, worker.faults) if health else nullcontext():
        return worker.run()


class _Worker:
    def __init__(self, settings: Settings, shutdown: threading.Event) -> None:
        self._settings = settings
        self._shutdown = shutdown
        self._database = Database(settings.database, settings.database_timeout_s)
        self._slots: list[Slot] = []
        self._live_days = 0
        self._chores: list[Chore] = []

    def run(self) -> int:
        if not self._wait_for_database():
            return 0
        warn_of_signing_faults(self._settings)
        broker = Broker(self._database, self._settings)
        self._chores = start_chores(self._database, broker, self._settings, self._shutdown, self._count_days)
        general: list[tuple[Queue, ...]] = [QUEUES] * self._settings.concurrency
        for queues in general + [("day", "short")] * self._settings.short_job_slots:
            self._start_slot(queues, broker)
        stuck = self._watch(broker)
        self._shutdown.set()
        deadline = time.monotonic() + _SHUTDOWN_S
        for slot in sorted(self._slots, key=lambda slot: slot is stuck):
            slot.close(0 if slot is stuck else deadline)
        broker.close()
        _log.info("worker stopped")
        return 1 if stuck else 0

    def faults(self) -> list[str]:
        """Why it cannot take jobs now. It never blocks."""
        if self._shutdown.is_set():
            return ["the worker is stopping"]
        if not self._slots:
            return ["the worker is waiting for the database"]
        # A day's slot starts at any time, and the worker takes jobs meanwhile.
        slots = [slot for slot in self._slots if slot.takes_jobs or slot.pulse.state != "starting"]
        faults = [chore.outage for chore in self._chores] + [slot.pulse.fault for slot in slots]
        return list(dict.fromkeys(filter(None, faults)))

    def _wait_for_database(self) -> bool:
        cause = None
        while not self._shutdown.is_set():
            try:
                return bool(self._database.deployment_id)
            except DatabaseUnavailable as error:
                if error.cause != cause:
                    _log.warning("waiting for the database", extra={"cause": (cause := error.cause)})
                self._shutdown.wait(0.25)
        return False

    def _start_slot(self, queues: tuple[Queue, ...], broker: Broker) -> None:
        name = f"{os.getpid()}.{len(self._slots)}@{socket.gethostname()}"
        slot = Slot(name, queues, self._database, broker, self._settings, self._shutdown)
        self._slots.append(slot)
        threading.Thread(target=slot.run, daemon=True).start()

    def _count_days(self) -> None:
        self._live_days = Attempts(self._database, self._settings).live_days()

    def _make_room_for_days(self, broker: Broker) -> None:
        """Give each live day a slot that no job can take, and the first claim on the processor.

        The slots start one at a time, so that the first is soon warm. They stay, as days recur.
        """
        day_slots = [slot for slot in self._slots if not slot.takes_jobs]
        wanted = min(self._live_days, self._settings.day_slots)
        warming = not all(slot.started for slot in day_slots)
        if len(day_slots) < wanted and not warming:
            self._start_slot(("day",), broker)
            _log.info("slot for days started", extra={"day_slots": len(day_slots) + 1})
        if warming or any(slot.replans_a_day for slot in self._slots):
            for slot in self._slots:
                slot.yield_processor()

    def _watch(self, broker: Broker) -> Slot | None:
        """Until shutdown, or until a slot is stuck, which is then returned."""
        settings, ready = self._settings, False
        stuck_s = max(STUCK_S, settings.lease_s, 12 * settings.database_timeout_s)
        # In short steps: a signal may go to another thread, and is handled only when this one wakes.
        while not self._shutdown.wait(step_s := 0.2 if ready else 0.02):
            self._make_room_for_days(broker)
            if not ready and (ready := all(slot.started for slot in self._slots)):
                counts = {"slots": settings.concurrency, "short_slots": settings.short_job_slots}
                _log.info("worker ready", extra=counts)
            for slot in self._slots:
                slot.pulse.silent_s += step_s
                if slot.pulse.silent_s > stuck_s:
                    fields = {"slot": slot.name, "state": slot.pulse.state, "seconds": stuck_s}
                    _log.error("a slot is stuck, so the worker stops", extra=fields)
                    return slot
        return None


def _set_on_signals() -> threading.Event:
    event = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread, because the handler may interrupt this thread while it holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=event.set).start())
    return event
