"""The stored format. A change here needs a revision in `meetpass_migrations`.

Documents are JSON in text columns, not JSONB, which would reorder keys and refuse `\\u0000`. They lie in
tables of their own, so that polling a job reads one small row.
"""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    String,
    Table,
    Text,
    TypeDecorator,
)


class Instant(TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which keeps no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _job_id() -> Column[str]:
    return Column("job_id", String(36), ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def _day_id() -> Column[str]:
    return Column("day_id", String(36), ForeignKey("days.id", ondelete="CASCADE"), primary_key=True)


metadata = MetaData(
    naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"}
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(36), primary_key=True),
    Column("owner", String(64), nullable=False),
    Column("author", Text),
    Column("kind", String(16), nullable=False, server_default="solve"),
    Column("name", Text),
    Column("note", Text),
    Column("status", String(16), nullable=False),
    Column("queue", String(16), nullable=False),
    Column("parent_id", String(36)),  # no foreign key: a re-plan outlives its parent
    Column("error", Text),
    Column("created_at", Instant, nullable=False),
    Column("started_at", Instant),
    Column("finished_at", Instant),
    # The request
    Column("request_id", Text),
    Column("idempotency_key", String(64)),
    Column("fingerprint", String(64)),
    Column("callback_url", Text),
    Column("time_limit_s", Double, nullable=False),
    # The attempt. Its number fences off every earlier one.
    Column("attempts", Integer, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("worker", Text),
    Column("lease_expires_at", Instant),
    Column("cancel_requested_at", Instant),
    Column("progress", JSON(none_as_null=True)),
    # The result in brief: every level, the first level's figures, and each term's value
    Column("solve_status", String(16)),
    Column("objective", JSON(none_as_null=True)),
    Column("objective_value", Double),
    Column("objective_bound", Double),
    Column("objective_gap", Double),
    Column("travel_time", BigInteger),
    Column("pair_deviation", BigInteger),
    Column("cross_deviation", BigInteger),
    Column("delay", Double),
    Column("energy", Double),
    Column("backend", String(16)),
    Column("solve_seconds", Double),
    Index("ix_jobs_listing", "owner", "created_at", "id"),
    Index("ix_jobs_listing_by_status", "owner", "status", "created_at", "id"),
    Index("ix_jobs_queue", "status", "queue", "created_at"),
    Index("ix_jobs_queue_by_kind", "status", "kind", "created_at"),
    Index("ix_jobs_finished", "finished_at"),
    Index("ix_jobs_idempotency", "idempotency_key", "owner", unique=True),
)

NOT_RUNNING = {"lease_expires_at": None, "progress": None}

scenarios = Table("job_scenarios", metadata, _job_id(), Column("document", Text, nullable=False))

results = Table("job_results", metadata, _job_id(), Column("document", Text, nullable=False))

profiles = Table(
    "job_profiles",
    metadata,
    _job_id(),
    Column("train", Text, primary_key=True),
    Column("document", Text, nullable=False),
)

callbacks = Table(
    "job_callbacks",
    metadata,
    _job_id(),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Instant),  # null once delivered or given up
    Column("delivered_at", Instant),
    Column("last_error", Text),
    Index("ix_job_callbacks_due", "due_at"),
)

days = Table(
    "days",
    metadata,
    Column("id", String(36), ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("owner", String(64), nullable=False),
    Column("author", Text),
    Column("name", Text),
    Column("date", Date, nullable=False),
    Column("timezone", Text, nullable=False),
    Column("past", String(16), nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("updated_at", Instant, nullable=False),
    # What it has been told
    Column("revision", Integer, nullable=False),
    Column("now_s", Integer, nullable=False),
    # What its job's latest attempt works on, and how many in a row have soon given way
    Column("attempt_revision", Integer, nullable=False),
    Column("attempt_now_s", Integer, nullable=False),
    Column("cut_short", Integer, nullable=False),
    # Its newest plan, whose scenario is the job's
    Column("sequence", Integer, nullable=False),
    Column("plan_revision", Integer, nullable=False),
    Column("final", Boolean, nullable=False),
    Column("stale", Boolean, nullable=False),
    Index("ix_days_listing", "owner", "created_at", "id"),
)
"""Each has the id of the job that re-plans it, and changes only under the lock on that job's row."""

day_documents = Table(
    "day_documents",
    metadata,
    _day_id(),
    Column("name", String(16), primary_key=True),  # scenario, published, known, followed or before_jump
    Column("document", Text, nullable=False),
)

day_events = Table(
    "day_events",
    metadata,
    _day_id(),
    Column("revision", Integer, primary_key=True),
    Column("received_at", Instant, nullable=False),
    Column("author", Text),
    Column("document", Text, nullable=False),
)

day_plans = Table(
    "day_plans",
    metadata,
    _day_id(),
    Column("sequence", Integer, primary_key=True),
    Column("document", Text, nullable=False),
)

counters = Table(
    "counters",
    metadata,
    Column("name", String(64), primary_key=True),
    Column("label", String(64), primary_key=True),
    Column("value", Double, nullable=False),
)

deployment = Table("deployment", metadata, Column("id", String(32), primary_key=True))
"""One row. Queues are named after it, so that several deployments can share a Redis."""
