"""What a worker does beside solving: each chore has a thread that repeats it."""

import logging
import threading
from collections.abc import Callable

from meetpass.jobs.attempts import Attempts
from meetpass.jobs.broker import Broker
from meetpass.jobs.database import Database
from meetpass.jobs.errors import BrokerUnavailable, DatabaseUnavailable
from meetpass.jobs.outbox import Outbox
from meetpass.jobs.settings import Settings
from meetpass_workers.callbacks import Caller
from meetpass_workers.reaper import Reaper

_log = logging.getLogger("meetpass.worker")


class Chore:
    def __init__(self, work: Callable[[], None], pause_s: float) -> None:
        self._work = work
        self._pause_s = pause_s
        self.outage: str | None = None
        """Which server held it up the last time, if one did. It names no host."""

    def repeat(self, shutdown: threading.Event) -> None:
        """Until shutdown, whatever goes wrong. An outage is logged when it starts and when it ends."""
        fields = {"chore": self._work.__name__}
        while not shutdown.is_set():
            try:
                self._work()
                if self.outage:
                    _log.info("chore resumed", extra=fields)
                self.outage = None
            except (BrokerUnavailable, DatabaseUnavailable) as error:
                if not self.outage:
                    _log.warning(str(error), extra=fields | {"cause": getattr(error, "cause", None)})
                self.outage = (
                    "the broker is unavailable" if isinstance(error, BrokerUnavailable) else str(error)
                )
            except Exception:
                _log.exception("chore failed", extra=fields)
            shutdown.wait(self._pause_s)


def start_chores(
    database: Database,
    broker: Broker,
    settings: Settings,
    shutdown: threading.Event,
    count_days: Callable[[], None],
) -> list[Chore]:
    reaper = Reaper(Attempts(database, settings), broker, settings)
    chores = [
        Chore(reaper.take_back_jobs, min(1.0, settings.lease_s / 6)),
        Chore(reaper.replace_lost_messages, 1.0),
        Chore(count_days, 0.5),
        Chore(Caller(Outbox(database, settings), settings).start_due_calls, 0.25),
    ]
    if settings.retention_days is not None:
        pause_s = min(60.0, max(1.0, settings.retention_days * 86_400 / 10))
        chores.append(Chore(reaper.remove_old_jobs, pause_s))
    for chore in chores:
        threading.Thread(target=chore.repeat, args=(shutdown,), daemon=True).start()
    return chores
