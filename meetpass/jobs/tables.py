"""The stored format. A change here needs a revision in `meetpass_migrations`.

Documents are JSON in text columns, not JSONB, which would reorder keys and refuse `\\u0000`. They lie in
tables of their own, so that polling a job reads one small row.
"""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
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


metadata = MetaData(
    naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"}
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(36), primary_key=True),
    Column("owner", String(64), nullable=False),
    Column("name", Text),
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
    Index("ix_jobs_finished", "finished_at"),
    Index("ix_jobs_idempotency", "idempotency_key", "owner", unique=True),
)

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

counters = Table(
    "counters",
    metadata,
    Column("name", String(64), primary_key=True),
    Column("label", String(64), primary_key=True),
    Column("value", Double, nullable=False),
)

deployment = Table("deployment", metadata, Column("id", String(32), primary_key=True))
"""One row. Queues are named after it, so that several deployments can share a Redis."""
