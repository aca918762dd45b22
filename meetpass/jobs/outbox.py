"""Callbacks that are owed. They are rows written when the job ends, so they outlive any process."""

import random
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from sqlalchemy import select, update

from meetpass.jobs.database import Database, storable
from meetpass.jobs.figures import count
from meetpass.jobs.job import Job
from meetpass.jobs.settings import Settings
from meetpass.jobs.store import JOB_COLUMNS, job_from
from meetpass.jobs.tables import callbacks, jobs

Outcome = Literal["delivered", "retried", "abandoned"]

_JITTER = 0.2
"""Up to this share is added to a pause, so that calls which failed together do not return together."""
_LONGEST_ASKED_S = 86_400


@dataclass(frozen=True, slots=True)
class DueCallback:
    job: Job
    url: str
    request_id: str | None
    number: int
    """Counted from 1."""


class Outbox:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._pauses_s = settings.callback_retry_s

    def claim(self, hold_s: float) -> DueCallback | None:
        """The call that is longest due. Unless it is settled within `hold_s`, it falls due again."""
        with self._database.reading() as connection:
            now = self._database.now(connection)
            due = select(callbacks).where(callbacks.c.due_at <= now).order_by(callbacks.c.due_at).limit(1)
            if connection.execute(due).first() is None:
                return None
        with self._database.writing() as connection:
            if (row := connection.execute(due.with_for_update(skip_locked=True)).first()) is None:
                return None
            held = {"attempts": row.attempts + 1, "due_at": now + timedelta(seconds=hold_s)}
            connection.execute(update(callbacks).where(callbacks.c.job_id == row.job_id).values(held))
            columns = select(*JOB_COLUMNS, jobs.c.callback_url, jobs.c.request_id)
            job = connection.execute(columns.where(jobs.c.id == row.job_id)).one()
        return DueCallback(job_from(job), job.callback_url, job.request_id, row.attempts + 1)

    def settle(
        self, call: DueCallback, error: str | None, *, retry: bool = True, asked_s: float = 0
    ) -> Outcome:
        """Record how a call went, and when to try again. `asked_s` is the pause that the receiver wants."""
        outcome: Outcome = "abandoned"
        with self._database.writing() as connection:
            now = self._database.now(connection)
            values: dict[str, object] = {"due_at": None, "last_error": error and storable(error)}
            if error is None:
                outcome, values["delivered_at"] = "delivered", now
            elif retry and call.number <= len(self._pauses_s):
                pause_s = max(self._pauses_s[call.number - 1], min(asked_s, _LONGEST_ASKED_S))
                pause = timedelta(seconds=pause_s * random.uniform(1, 1 + _JITTER))
                outcome, values["due_at"] = "retried", now + pause
            this_call = (callbacks.c.job_id == call.job.id, callbacks.c.attempts == call.number)
            connection.execute(update(callbacks).where(*this_call).values(values))
            count(connection, {("callbacks", outcome): 1})
        return outcome
