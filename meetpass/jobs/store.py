"""What clients may do with their jobs."""

import hashlib
import json
import re
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table, bindparam, delete, func, insert, or_, select, update

from meetpass.jobs.database import Database, storable
from meetpass.jobs.ending import end_job
from meetpass.jobs.errors import IdempotencyConflict, JobNotFound, TooManyQueued
from meetpass.jobs.figures import count
from meetpass.jobs.job import ENDED, Job, Queue, Status, StoredKind
from meetpass.jobs.paging import page_of
from meetpass.jobs.settings import Settings
from meetpass.jobs.tables import jobs, profiles, results, scenarios

ANONYMOUS = ""
"""The owner of every job when no keys are configured."""

JOB_COLUMNS = [jobs.c[name] for name in Job.model_fields if name != "format"]

_ID = re.compile(r"[0-9a-f-]{36}")
_LEAST_ID_PREFIX = 6
_BATCH = 500
_SHOWN = jobs.c.kind != "day"
_OWNED = (jobs.c.id == bindparam("job_id")) & (jobs.c.owner == bindparam("job_owner")) & _SHOWN
_GET = select(*JOB_COLUMNS).where(_OWNED)
_GET_MANY = select(*JOB_COLUMNS, jobs.c.owner).where(_SHOWN)
_STATUSES = select(jobs.c.id, jobs.c.status)


def owner_of(api_key: str) -> str:
    """What is stored in place of a key."""
    return digest("meetpass key", api_key)


@dataclass(frozen=True, slots=True, kw_only=True)
class Submission:
    """A request for a job. The caller has validated the scenario and the callback's URL."""

    scenario: str
    """JSON text. It is stored and given back as it stands."""
    time_limit_s: float
    kind: StoredKind = "solve"
    name: str | None = None
    owner: str = ANONYMOUS
    author: str | None = None
    parent_id: str | None = None
    callback_url: str | None = None
    request_id: str | None = None
    """Goes into the worker's log lines."""
    idempotency_key: str | None = None
    request: str | None = None
    """What a repeat must match, with `parent_id` and `callback_url`. The scenario's text, unless given."""


@dataclass(frozen=True, slots=True)
class Accepted:
    job: Job
    queue: Queue
    created: bool
    """False when an idempotency key led to an earlier job. If true, call `Broker.announce(queue)`."""


@dataclass(frozen=True, slots=True)
class Page:
    items: list[Job]
    next_cursor: str | None


class JobStore:
    """Every method blocks, may be called from any thread, and may raise `DatabaseUnavailable`.

    Those that take an owner raise `JobNotFound` for a job that is missing or another's. Any text is safe
    to pass as an id.
    """

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    def submit(self, submission: Submission) -> Accepted:
        """Store a queued job. Raises `IdempotencyConflict` or `TooManyQueued`."""
        short = submission.parent_id is not None or submission.time_limit_s <= self._settings.short_job_s
        queue: Queue = "short" if short else "long"
        with self._database.writing(lock=f"submit {submission.owner}") as connection:
            if earlier := earlier_job(connection, submission):
                return earlier
            waiting = select(func.count()).where(
                jobs.c.owner == submission.owner, jobs.c.status == "queued", _SHOWN
            )
            if connection.execute(waiting).scalar_one() >= self._settings.max_queued_jobs:
                raise TooManyQueued(self._settings.max_queued_jobs)
            row = insert_job(connection, submission, queue, self._database.now(connection))
            count(connection, {("submitted", ""): 1})
        return Accepted(job_from([row.get(column.name) for column in JOB_COLUMNS]), queue, created=True)

    def get(self, job_id: str, owner: str) -> Job:
        with self._database.reading() as connection:
            return job_from(_one(connection, _GET, job_id, owner))

    def get_many(self, job_ids: Collection[str]) -> dict[tuple[str, str], Job]:
        """Jobs by id and owner. Those that do not exist are left out."""
        return {(row.id, row.owner): job_from(row) for row in self._rows(_GET_MANY, job_ids)}

    def statuses(self, job_ids: Collection[str]) -> dict[str, Status]:
        """The status of many jobs, whoever owns them. Those that do not exist are left out."""
        return {row.id: row.status for row in self._rows(_STATUSES, job_ids)}

    def page(
        self,
        owner: str,
        *,
        status: Status | None = None,
        solve_status: str | None = None,
        search: str = "",
        limit: int = 50,
        cursor: str | None = None,
    ) -> Page:
        """Jobs, newest first, that have each word of `search` in their name or note, or an id that starts so.

        Raises `InvalidInput` for a cursor that no page gave.
        """
        query = select(*JOB_COLUMNS).where(jobs.c.owner == owner, _SHOWN)
        if status is not None:
            query = query.where(jobs.c.status == status)
        if solve_status is not None:
            query = query.where(jobs.c.solve_status == solve_status)
        for word in storable(search).split():
            places = [jobs.c[name].icontains(word, autoescape=True) for name in ("name", "note")]
            if len(word) >= _LEAST_ID_PREFIX:
                places.append(jobs.c.id.istartswith(word, autoescape=True))
            query = query.where(or_(*places))
        with self._database.reading() as connection:
            rows, cursor = page_of(connection, jobs, query, limit, cursor)
        return Page(list(map(job_from, rows)), cursor)

    def label(self, job_id: str, owner: str, labels: Mapping[str, str | None]) -> Job:
        """Set a job's `name`, its `note` or both."""
        values = {name: storable(text) if text else None for name, text in labels.items()}
        with self._database.writing() as connection:
            if values:
                connection.execute(update(jobs).where(_OWNED).values(values), _keys(job_id, owner))
            return job_from(_one(connection, _GET, job_id, owner))

    def scenario(self, job_id: str, owner: str) -> str:
        """The JSON text that was submitted."""
        return self._document(scenarios, job_id, owner) or ""

    def result(self, job_id: str, owner: str) -> str | None:
        """The JSON text of the result or of the best so far, without profiles. `None` until there is one."""
        return self._document(results, job_id, owner)

    def profile(self, job_id: str, owner: str, train: str) -> str | None:
        """The JSON text of a train's speed profile.

        Profiles are stored when the solver returns. So `None` does not prove that there is none: for a job
        that is running, failed or was cut off, work it out from the result with `meetpass.speed_profiles`.
        """
        return self._document(profiles, job_id, owner, profiles.c.train == storable(train))

    def cancel(self, job_id: str, owner: str, *, force: bool = False) -> Job:
        """Ask a job to stop. One that has ended stays as it is, and a queued one ends at once.

        A running one is ended by its worker, with the solver's last timetable, within about 1.3 s. If it is
        still running after that, its worker is gone: `force` ends it with the timetable stored so far.
        """
        with self._database.writing() as connection:
            row = _one(connection, select(jobs).where(_OWNED).with_for_update(), job_id, owner)
            now = self._database.now(connection)
            if row.status not in ENDED and row.cancel_requested_at is None:
                connection.execute(update(jobs).where(jobs.c.id == job_id).values(cancel_requested_at=now))
            if row.status == "queued" or (force and row.status == "running"):
                end_job(connection, row, "cancelled", now)
            return job_from(_one(connection, _GET, job_id, owner))

    def delete(self, job_id: str, owner: str) -> None:
        """Remove a job and all that belongs to it. If it is running, its solver is stopped."""
        with self._database.writing() as connection:
            if not connection.execute(delete(jobs).where(_OWNED), _keys(job_id, owner)).rowcount:
                raise JobNotFound

    def _rows(self, query: Any, job_ids: Collection[str]) -> list[Any]:
        with self._database.reading() as connection:
            return rows_by_id(connection, query, jobs, job_ids)

    def _document(self, table: Table, job_id: str, owner: str, *conditions: Any) -> str | None:
        document = select(table.c.document).where(table.c.job_id == jobs.c.id, *conditions).scalar_subquery()
        with self._database.reading() as connection:
            text: str | None = _one(connection, select(jobs.c.id, document).where(_OWNED), job_id, owner)[1]
        return text


def job_from(row: Any) -> Job:
    """The job in a row that starts with `JOB_COLUMNS`."""
    fields = {column.name: value for column, value in zip(JOB_COLUMNS, row, strict=False)}
    if fields["kind"] == "displib":
        fields |= {"kind": "solve", "format": "displib"}
    return Job.model_validate(fields)


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def rows_by_id(connection: Connection, query: Any, table: Table, wanted: Collection[str]) -> list[Any]:
    ids = list(filter(is_id, wanted))
    query = query.where(table.c.id.in_(bindparam("ids", expanding=True)))
    return [
        row
        for first in range(0, len(ids), _BATCH)
        for row in connection.execute(query, {"ids": ids[first : first + _BATCH]}).all()
    ]


def earlier_job(connection: Connection, submission: Submission) -> Accepted | None:
    """The job that this idempotency key has made. Raises `IdempotencyConflict` if for another request."""
    key, fingerprint = _digests(submission)
    query = select(*JOB_COLUMNS, jobs.c.queue, jobs.c.fingerprint)
    query = query.where(jobs.c.owner == submission.owner, jobs.c.idempotency_key == key)
    if key is None or (row := connection.execute(query).first()) is None:
        return None
    if row.fingerprint != fingerprint:
        raise IdempotencyConflict
    return Accepted(job_from(row), row.queue, created=False)


def insert_job(connection: Connection, submission: Submission, queue: Queue, now: datetime) -> dict[str, Any]:
    """Store a queued job with its scenario, and return its row."""
    key, fingerprint = _digests(submission)
    row = {
        "id": str(uuid.uuid4()),
        "owner": submission.owner,
        "author": submission.author,
        "kind": submission.kind,
        "name": submission.name and storable(submission.name[:200]),
        "status": "queued",
        "queue": queue,
        "parent_id": submission.parent_id,
        "created_at": now,
        "request_id": submission.request_id and storable(submission.request_id),
        "idempotency_key": key,
        "fingerprint": fingerprint,
        "callback_url": submission.callback_url,
        "time_limit_s": submission.time_limit_s,
        "attempts": 0,
        "failures": 0,
    }
    connection.execute(insert(jobs), row)
    connection.execute(insert(scenarios), {"job_id": row["id"], "document": submission.scenario})
    return row


def _keys(job_id: str, owner: str) -> dict[str, str]:
    if not is_id(job_id):
        raise JobNotFound
    return {"job_id": job_id, "job_owner": owner}


def _one(connection: Connection, query: Any, job_id: str, owner: str) -> Any:
    if (row := connection.execute(query, _keys(job_id, owner)).first()) is None:
        raise JobNotFound
    return row


def _digests(submission: Submission) -> tuple[str | None, str | None]:
    """Of the idempotency key, and of what a repeat must match."""
    if submission.idempotency_key is None:
        return None, None
    request = submission.scenario if submission.request is None else submission.request
    kind = [] if submission.kind == "solve" else [submission.kind]  # as stored before jobs had kinds
    return digest(submission.idempotency_key), digest(
        request, submission.parent_id, submission.callback_url, *kind
    )


def digest(*parts: str | None) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
