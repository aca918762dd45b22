"""The chores that mend what a dead worker or a forgetful broker leaves behind. Every worker does them."""

import logging
import math
import time

from meetpass.jobs.attempts import Attempts
from meetpass.jobs.broker import Broker
from meetpass.jobs.job import QUEUES
from meetpass.jobs.settings import Settings

_IN_FLIGHT_S = 1
"""A job younger than this may have its message on the way."""
_MOST_MESSAGES = 1_000

_log = logging.getLogger("meetpass.reaper")


class Reaper:
    def __init__(self, attempts: Attempts, broker: Broker, settings: Settings) -> None:
        self._attempts = attempts
        self._broker = broker
        self._settings = settings
        self._watching_since = self._seen_at = -math.inf

    def take_back_jobs(self) -> None:
        """Queue again the jobs of silent workers.

        After the database was away, every lease looks expired. So nothing is taken back until it has been in
        sight for long enough that a living worker has renewed its lease.
        """
        self._attempts.ping()
        now = time.monotonic()
        if now > self._seen_at + self._settings.lease_s / 2:
            self._watching_since = now
        self._seen_at = now
        if now < self._watching_since + self._settings.lease_s / 3:
            return
        while taken := self._attempts.take_back_one():
            _log.warning("job taken from a silent worker", extra={"job_id": taken[0], "status": taken[1]})

    def replace_lost_messages(self) -> None:
        """See to it that the broker holds a message for each queued job."""
        for queue in QUEUES:
            messages = self._broker.waiting(queue)
            missing = min(self._attempts.queued(queue, _IN_FLIGHT_S) - messages, _MOST_MESSAGES)
            if missing > 0:
                self._broker.send(queue, missing)
                _log.debug("messages sent again", extra={"queue": queue, "messages": missing})

    def remove_old_jobs(self) -> None:
        days = self._settings.retention_days
        while days is not None and (removed := self._attempts.remove_old(days)):
            _log.info("old jobs removed", extra={"jobs": removed})
            time.sleep(0.05)  # lets other writers in
