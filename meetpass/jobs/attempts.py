"""What workers may do with jobs.

Claiming a job raises its `attempts`. Every later write names that number and is refused once it is no longer
the job's, so a worker that was presumed dead cannot touch what another has done since.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

from sqlalchemy import Connection, delete, exists, func, insert, select, update

from meetpass.jobs import replans
from meetpass.jobs.database import Database, storable
from meetpass.jobs.ending import end_job
from meetpass.jobs.figures import count, observation
from meetpass.jobs.job import ENDED, JobProgress, Queue, Status, StoredKind
from meetpass.jobs.revision import Revision
from meetpass.jobs.settings import Settings
from meetpass.jobs.tables import NOT_RUNNING, callbacks, days, jobs, profiles, results, scenarios
from meetpass.timetable.result import Explanation

Order = Literal["continue", "cancel", "give_way", "abandon"]
"""What the holder of an attempt is to do. A day's re-plan gives way to a newer revision."""

_TERMS = ("travel_time", "pair_deviation", "cross_deviation", "delay", "energy")
_CANCEL_OVERDUE = timedelta(seconds=2)
_DAY_OVER = timedelta(days=1)
"""A day's trains may run past midnight, in any time zone."""
_BATCH = 100


@dataclass(frozen=True, slots=True)
class Attempt:
    job_id: str
    number: int
    queue: Queue
    request_id: str | None
    time_limit_s: float
    scenario: str = field(repr=False)
    start: str | None = field(repr=False)
    """The best result of earlier attempts."""
    kind: StoredKind = "solve"
    revision: Revision | None = None
    """For a day: what to make the scenario from, unless an earlier attempt has made it."""


@dataclass(frozen=True, slots=True)
class StoredResult:
    """A result, ready to store."""

    summary: Mapping[str, Any]
    """Its `solve_status`, `objective` and `solver`, and its `metrics` if it has any."""
    document: str = field(repr=False)
    profiles: Mapping[str, str] = field(default_factory=dict, repr=False)
    """JSON text by train."""
    scenario: str | None = field(default=None, repr=False)
    """The one that it solves, if the attempt has made that from a day's revision."""

    @property
    def has_timetable(self) -> bool:
        return self.summary["solve_status"] in ("optimal", "feasible")


class Attempts:
    """Every method may raise `DatabaseUnavailable`, and may then be called again.

    Those that close an attempt return the job's new status, or `None` if the attempt had lost the job.
    """

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._lease = timedelta(seconds=settings.lease_s)

    def claim(self, queue: Queue, worker: str) -> Attempt | None:
        """Start the oldest job in a queue. A waiting day goes before any queue's jobs: its trains are running."""
        oldest = select(jobs).where(jobs.c.status == "queued").order_by(jobs.c.created_at).limit(1)
        job = oldest.where(jobs.c.queue == queue).with_for_update(skip_locked=True)
        with self._database.writing() as connection:
            # A day's row is waited for: it is locked with each event, and a skip would waste the message.
            row = connection.execute(oldest.where(jobs.c.kind == "day").with_for_update()).first()
            if (row := row or connection.execute(job).first()) is None:
                return None
            now = self._database.now(connection)
            _set(
                connection,
                row.id,
                status="running",
                attempts=row.attempts + 1,
                worker=storable(worker),
                started_at=row.started_at or now,
                lease_expires_at=now + self._lease,
                progress=JobProgress(level=0, value=None, bound=None, gap=None, seconds=0).model_dump(),
            )
            documents = select(scenarios.c.document, results.c.document).where(scenarios.c.job_id == row.id)
            documents = documents.outerjoin_from(scenarios, results, results.c.job_id == scenarios.c.job_id)
            scenario, start = connection.execute(documents).one()
            revision = None
            if row.kind == "day":
                begun = replans.begin(connection, row.id)
                start, revision = (begun, None) if isinstance(begun, str) else (None, begun)
            if row.started_at is None:
                count(connection, observation("wait_seconds", (now - row.created_at).total_seconds()))
        return Attempt(
            row.id,
            row.attempts + 1,
            row.queue,
            row.request_id,
            row.time_limit_s,
            scenario,
            start,
            row.kind,
            revision,
        )

    def order(self, attempt: Attempt) -> Order:
        """Whether to go on. It only reads, so it can be asked often."""
        query = select(jobs.c.status, jobs.c.cancel_requested_at).where(_is(attempt))
        with self._database.reading() as connection:
            return _order(connection.execute(query).first())

    def heartbeat(self, attempt: Attempt, progress: JobProgress, best: StoredResult | None = None) -> Order:
        """Renew the lease, and store the progress and any better result."""
        with self._database.writing() as connection:
            if (order := _order(row := _lock(connection, attempt))) == "abandon":
                return order
            now = self._database.now(connection)
            _set(connection, row.id, lease_expires_at=now + self._lease, progress=progress.model_dump())
            _store(connection, row, best, now)
            return (
                "give_way"
                if row.kind == "day" and replans.should_give_way(connection, row.id, now)
                else order
            )

    def finish(
        self, attempt: Attempt, solution: StoredResult | None, error: str | None = None
    ) -> Status | None:
        """End the job: cancelled if that was asked, else failed if there is an error, else succeeded.

        A job that was taken back but that nobody has claimed since is still ended: its solve is done.
        """
        with self._database.writing() as connection:
            row = _lock(connection, attempt)
            if row is None or row.status in ENDED:
                return None
            now = self._database.now(connection)
            status: Status = "cancelled" if row.cancel_requested_at else "failed" if error else "succeeded"
            error = storable(error) if error and status == "failed" else None
            if row.kind == "day":
                return _end_replan(connection, row, solution, now, error)
            _store(connection, row, solution, now)
            end_job(connection, _lock(connection, attempt), status, now, error)
            return status

    def give_back(
        self, attempt: Attempt, best: StoredResult | None, cause: str | None = None
    ) -> Status | None:
        """Queue the job again. With a `cause` the attempt counts as lost, and too many fail the job."""
        with self._database.writing() as connection:
            row = _lock(connection, attempt)
            if _order(row) == "abandon":
                return None
            now = self._database.now(connection)
            _store(connection, row, best, now)
            return self._requeue(connection, row, now, cause)

    def take_back_one(self) -> tuple[str, Status] | None:
        """Take a job from a worker that has fallen silent. Returns its id and its new status."""
        with self._database.reading() as connection:
            now = self._database.now(connection)
            silent = (jobs.c.lease_expires_at < now) | (jobs.c.cancel_requested_at < now - _CANCEL_OVERDUE)
            query = select(jobs).where(jobs.c.status == "running", silent).limit(1)
            if connection.execute(query).first() is None:
                return None
        with self._database.writing() as connection:
            if (row := connection.execute(query.with_for_update(skip_locked=True)).first()) is None:
                return None
            return row.id, self._requeue(connection, row, now, "the worker stopped answering")

    def ping(self) -> None:
        """Raises unless the database could renew a lease."""
        self._database.require_writable()

    def queued(self, queue: Queue, older_than_s: float) -> int:
        with self._database.reading() as connection:
            before = self._database.now(connection) - timedelta(seconds=older_than_s)
            waiting = (jobs.c.status == "queued", jobs.c.queue == queue, jobs.c.created_at <= before)
            return connection.execute(select(func.count()).where(*waiting)).scalar_one()

    def live_days(self) -> int:
        """How many days are being re-planned, wait for that, or may soon."""
        with self._database.reading() as connection:
            live = replans.is_live(self._database.now(connection)) | ~days.c.final
            live |= days.c.plan_revision < days.c.revision
            return connection.execute(select(func.count()).where(live)).scalar_one()

    def remove_old(self, age_days: float) -> int:
        """Delete a batch of jobs that ended that long ago and are owed no callback. Returns how many.

        A day goes with its job, once its date too is that long over.
        """
        owed = exists().where(callbacks.c.job_id == jobs.c.id, callbacks.c.due_at.is_not(None))
        with self._database.writing(lock="retention", slow=True) as connection:
            before = self._database.now(connection) - timedelta(days=age_days)
            current = exists().where(days.c.id == jobs.c.id, days.c.date >= before.date() - _DAY_OVER)
            old = connection.scalars(
                select(jobs.c.id).where(jobs.c.finished_at < before, ~owed, ~current).limit(_BATCH)
            )
            return connection.execute(delete(jobs).where(jobs.c.id.in_(old.all()))).rowcount

    def _requeue(self, connection: Connection, row: Any, now: datetime, cause: str | None) -> Status:
        if row.cancel_requested_at is not None:
            end_job(connection, row, "cancelled", now)
            return "cancelled"
        failures = row.failures + (cause is not None)
        _set(connection, row.id, status="queued", failures=failures, **NOT_RUNNING)
        if cause is None or failures < self._settings.max_attempts:
            if row.kind == "day":
                replans.move_on(connection, row.id, "queued", now)
            if cause is not None:
                count(connection, {("retries", ""): 1})
            return "queued"
        error = storable(f"{cause} (gave up after {failures} attempt{'s' * (failures > 1)})")
        if row.kind == "day":
            return _end_replan(connection, row, None, now, error)
        end_job(connection, row, "failed", now, error)
        return "failed"


def _is(attempt: Attempt) -> Any:
    return (jobs.c.id == attempt.job_id) & (jobs.c.attempts == attempt.number)


def _lock(connection: Connection, attempt: Attempt) -> Any:
    return connection.execute(select(jobs).where(_is(attempt)).with_for_update()).first()


def _order(row: Any) -> Order:
    if row is None or row.status != "running":
        return "abandon"
    return "continue" if row.cancel_requested_at is None else "cancel"


def _set(connection: Connection, job_id: str, **values: object) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(values))


def _end_replan(
    connection: Connection, row: Any, solution: StoredResult | None, now: datetime, error: str | None
) -> Status:
    """Give the attempt's revision its final plan. The job is queued again if there is a newer revision."""
    if solution is not None and solution.has_timetable:
        _publish(connection, row.id, solution, now, final=True)
    else:
        failed = Explanation(message=f"The re-plan failed: {error}").model_dump()
        result = json.loads(solution.document) if solution else {"solve_status": "unknown"}
        failure = {"solve_status": result["solve_status"], "explanation": result.get("explanation", failed)}
        replans.conclude(connection, row.id, failure, now)
    status: Status = "failed" if error else "succeeded"
    end_job(connection, row, status, now, error)
    return replans.move_on(connection, row.id, status, now)


def _publish(connection: Connection, day_id: str, solution: StoredResult, now: datetime, final: bool) -> None:
    value = solution.summary["objective"][0]["value"]
    replans.publish(connection, day_id, solution.document, value, solution.scenario, now, final)


def _store(connection: Connection, row: Any, solution: StoredResult | None, now: datetime) -> None:
    if solution is None:
        return
    if row.kind == "day":
        if solution.has_timetable:
            _publish(connection, row.id, solution, now, final=False)
        return
    job_id, summary = row.id, solution.summary
    first_level = summary["objective"][0] if summary["objective"] else {}
    _set(
        connection,
        job_id,
        solve_status=summary["solve_status"],
        objective=summary["objective"],
        backend=summary["solver"]["backend"],
        solve_seconds=summary["solver"]["seconds"],
        **{f"objective_{name}": first_level.get(name) for name in ("value", "bound", "gap")},
        **{term: (summary.get("metrics") or {}).get(term) for term in _TERMS},
    )
    for table in (results, profiles):
        connection.execute(delete(table).where(table.c.job_id == job_id))
    connection.execute(insert(results), {"job_id": job_id, "document": solution.document})
    if solution.profiles:
        rows = [{"job_id": job_id, "train": key, "document": text} for key, text in solution.profiles.items()]
        connection.execute(insert(profiles), rows)
