"""A worker process: its slots, its chores, and how it starts and stops."""

import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable

from meetpass.jobs.attempts import Attempts
from meetpass.jobs.broker import Broker
from meetpass.jobs.database import Database
from meetpass.jobs.errors import BrokerUnavailable, DatabaseUnavailable
from meetpass.jobs.job import QUEUES, Queue
from meetpass.jobs.logs import configure_logging
from meetpass.jobs.outbox import Outbox
from meetpass.jobs.settings import Settings, load_settings
from meetpass_workers.callbacks import Caller
from meetpass_workers.reaper import Reaper
from meetpass_workers.slot import Slot

_SHUTDOWN_S = 6
_log = logging.getLogger("meetpass.worker")


def run_worker(concurrency: int | None = None) -> None:
    """Solve jobs until SIGTERM or SIGINT, then hand back those that are running, and return within 8 s.

    Call it in the main thread, and let the process end afterwards. It sets up logging, waits for a migrated
    database, and logs `worker ready` once its solvers are warm. `concurrency` replaces the setting of that
    name. Raises `InvalidInput` for a bad setting.
    """
    settings = load_settings() if concurrency is None else load_settings(concurrency=concurrency)
    configure_logging(settings)
    shutdown = _set_on_signals()
    database = Database(settings.database)
    if not _wait_for_database(database, shutdown):
        return
    if settings.callback_hosts and settings.callback_key is None:
        _log.warning("callbacks are not signed: set MEETPASS_CALLBACK_SECRET")

    broker = Broker(database, settings)
    general: list[tuple[Queue, ...]] = [QUEUES] * settings.concurrency
    slots = [
        Slot(f"{os.getpid()}.{number}@{socket.gethostname()}", queues, database, broker, settings, shutdown)
        for number, queues in enumerate(general + [("short",)] * settings.short_job_slots)
    ]
    _start_chores(database, broker, settings, shutdown)
    for slot in slots:
        threading.Thread(target=slot.consume, daemon=True).start()
    while not all(slot.warm.is_set() for slot in slots) and not shutdown.wait(0.02):
        pass
    _log.info("worker ready", extra={"slots": settings.concurrency, "short_slots": settings.short_job_slots})

    while not shutdown.wait(
        0.5
    ):  # a signal may go to another thread, and is handled only when this one wakes
        pass
    deadline = time.monotonic() + _SHUTDOWN_S
    for slot in slots:
        slot.close(deadline)
    broker.close()
    _log.info("worker stopped")


def _set_on_signals() -> threading.Event:
    event = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread, because the handler may interrupt this thread while it holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=event.set).start())
    return event


def _wait_for_database(database: Database, shutdown: threading.Event) -> bool:
    cause = None
    while not shutdown.is_set():
        try:
            return bool(database.deployment_id)
        except DatabaseUnavailable as error:
            if error.cause != cause:
                _log.warning("waiting for the database", extra={"cause": (cause := error.cause)})
            shutdown.wait(0.25)
    return False


def _start_chores(database: Database, broker: Broker, settings: Settings, shutdown: threading.Event) -> None:
    reaper = Reaper(Attempts(database, settings), broker, settings)
    chores = [
        (reaper.take_back_jobs, min(1.0, settings.lease_s / 6)),
        (reaper.replace_lost_messages, 1.0),
        (Caller(Outbox(database, settings), settings).start_due_calls, 0.25),
    ]
    if settings.retention_days is not None:
        chores.append((reaper.remove_old_jobs, min(60.0, max(1.0, settings.retention_days * 86_400 / 10))))
    for chore, pause_s in chores:
        threading.Thread(target=_repeat, args=(chore, pause_s, shutdown), daemon=True).start()


def _repeat(chore: Callable[[], None], pause_s: float, shutdown: threading.Event) -> None:
    """Do a chore until shutdown, whatever goes wrong. An outage is logged when it starts and when it ends."""
    fields = {"chore": chore.__name__}
    held_up = False
    while not shutdown.is_set():
        try:
            chore()
            if held_up:
                _log.info("chore resumed", extra=fields)
            held_up = False
        except (BrokerUnavailable, DatabaseUnavailable) as error:
            if not held_up:
                _log.warning(str(error), extra=fields | {"cause": getattr(error, "cause", None)})
            held_up = True
        except Exception:
            _log.exception("chore failed", extra=fields)
        shutdown.wait(pause_s)
