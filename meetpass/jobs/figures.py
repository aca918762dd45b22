"""Figures for metrics. They live in the database, so every process reports the same, and deleting a job
lowers no total."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

from sqlalchemy import Connection, func, select, text

from meetpass.jobs import replans
from meetpass.jobs.database import Database
from meetpass.jobs.job import ENDED, QUEUES
from meetpass.jobs.tables import callbacks, counters, days, jobs
from meetpass.timetable.result import SolveStatus

Increments = Mapping[tuple[str, str], float]
"""How much to add to each counter, by name and label."""

_BUCKETS_S = ("0.1", "0.25", "0.5", "1", "2.5", "5", "10", "30", "60", "120", "300", "900", "3600", "+Inf")
_ADD = text(
    "INSERT INTO counters (name, label, value) VALUES (:name, :label, :value) "
    "ON CONFLICT (name, label) DO UPDATE SET value = counters.value + excluded.value"
)


@dataclass(frozen=True, slots=True)
class Histogram:
    buckets: list[tuple[str, float]]
    """Each upper bound with the count up to it, ending with `+Inf`, as Prometheus takes them."""
    sum: float


@dataclass(frozen=True, slots=True)
class Figures:
    """Each dictionary has all its keys, also those at zero."""

    queued: dict[str, int]
    """Jobs now waiting, by queue."""
    running: dict[str, int]
    """Jobs now running, by queue."""
    oldest_queued_s: dict[str, float]
    """The age of the oldest waiting job, by queue."""
    days_behind: int
    """Days with a revision that no plan answers yet."""
    longest_behind_s: float
    """How long the oldest such revision has waited."""
    days_stale: int
    """Live days whose newest plan is stale."""
    callbacks_pending: int
    submitted: float
    """All jobs ever accepted. This and the rest only grow."""
    ended: dict[str, float]
    """By status."""
    solved: dict[str, float]
    """Jobs that succeeded, by solve status."""
    retries: float
    """Attempts that were lost and led to another."""
    callbacks: dict[str, float]
    """Calls made, by outcome: `delivered`, `retried` or `abandoned`."""
    replans: dict[str, float]
    """Re-plans of days that ran to their end, by status: `succeeded` or `failed`."""
    wait_seconds: Histogram
    """From submission to the first attempt."""
    solve_seconds: Histogram
    """The solver's time, for jobs that succeeded."""


def read_figures(database: Database) -> Figures:
    """The figures of the whole deployment. The work does not grow with the number of ended jobs."""
    totals: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    active: dict[str, dict[str, int]] = {status: dict.fromkeys(QUEUES, 0) for status in ("queued", "running")}
    oldest: dict[str, float] = dict.fromkeys(QUEUES, 0.0)
    with database.reading() as connection:
        for name, label, value in connection.execute(select(counters)):
            totals[name][label] = value
        groups = connection.execute(
            select(jobs.c.status, jobs.c.queue, func.count(), func.min(jobs.c.created_at))
            .where(jobs.c.status.in_(list(active)))
            .group_by(jobs.c.status, jobs.c.queue)
        ).all()
        pending = connection.execute(select(func.count()).where(callbacks.c.due_at.is_not(None))).scalar_one()
        behind = select(replans.behind_since()).where(days.c.plan_revision < days.c.revision)
        waiting_since = connection.scalars(behind).all()
        now = database.now(connection)
        stale = connection.scalars(select(func.count()).where(days.c.stale, replans.is_live(now))).one()
    for status, queue, number, created_at in groups:
        active[status][queue] = number
        if status == "queued":
            oldest[queue] = max(0.0, (now - created_at).total_seconds())
    return Figures(
        queued=active["queued"],
        running=active["running"],
        oldest_queued_s=oldest,
        days_behind=len(waiting_since),
        longest_behind_s=replans.lag(min(waiting_since, default=None), now).behind_s,
        days_stale=stale,
        callbacks_pending=pending,
        submitted=totals["submitted"][""],
        ended={status: totals["ended"][status] for status in ENDED},
        solved={status: totals["solved"][status] for status in get_args(SolveStatus)},
        retries=totals["retries"][""],
        callbacks={
            outcome: totals["callbacks"][outcome] for outcome in ("delivered", "retried", "abandoned")
        },
        replans={status: totals["replans"][status] for status in ("succeeded", "failed")},
        wait_seconds=_histogram(totals["wait_seconds"]),
        solve_seconds=_histogram(totals["solve_seconds"]),
    )


def count(connection: Connection, increments: Increments) -> None:
    """Add to counters. Call it once, last in a transaction: the rows are shared, and are locked in order."""
    rows = [{"name": key[0], "label": key[1], "value": value} for key, value in sorted(increments.items())]
    connection.execute(_ADD, rows)


def observation(histogram: str, seconds: float) -> Increments:
    bucket = next(bound for bound in _BUCKETS_S if seconds <= float(bound))
    return {(histogram, bucket): 1, (histogram, "sum"): max(0.0, seconds)}


def _histogram(values: defaultdict[str, float]) -> Histogram:
    total = 0.0
    return Histogram([(bound, total := total + values[bound]) for bound in _BUCKETS_S], values["sum"])
