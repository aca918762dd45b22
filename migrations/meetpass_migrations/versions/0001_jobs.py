"""Jobs, their documents and callbacks, counters, and the deployment's id."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    instant = sa.DateTime(timezone=True)
    op.create_table(
        "jobs",
        sa.Column("id", sa.String(36), primary_key=True),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("queue", sa.String(16), nullable=False),
        sa.Column("parent_id", sa.String(36)),
        sa.Column("error", sa.Text),
        sa.Column("created_at", instant, nullable=False),
        sa.Column("started_at", instant),
        sa.Column("finished_at", instant),
        sa.Column("request_id", sa.Text),
        sa.Column("idempotency_key", sa.String(64)),
        sa.Column("fingerprint", sa.String(64)),
        sa.Column("callback_url", sa.Text),
        sa.Column("time_limit_s", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("worker", sa.Text),
        sa.Column("lease_expires_at", instant),
        sa.Column("cancel_requested_at", instant),
        sa.Column("progress", sa.JSON),
        sa.Column("solve_status", sa.String(16)),
        sa.Column("objective", sa.JSON),
        sa.Column("objective_value", sa.Double),
        sa.Column("objective_bound", sa.Double),
        sa.Column("objective_gap", sa.Double),
        sa.Column("travel_time", sa.BigInteger),
        sa.Column("pair_deviation", sa.BigInteger),
        sa.Column("cross_deviation", sa.BigInteger),
        sa.Column("delay", sa.Double),
        sa.Column("energy", sa.Double),
        sa.Column("backend", sa.String(16)),
        sa.Column("solve_seconds", sa.Double),
    )
    op.create_index("ix_jobs_listing", "jobs", ["owner", "created_at", "id"])
    op.create_index("ix_jobs_listing_by_status", "jobs", ["owner", "status", "created_at", "id"])
    op.create_index("ix_jobs_queue", "jobs", ["status", "queue", "created_at"])
    op.create_index("ix_jobs_finished", "jobs", ["finished_at"])
    op.create_index("ix_jobs_idempotency", "jobs", ["idempotency_key", "owner"], unique=True)

    op.create_table("job_scenarios", _job_id(), sa.Column("document", sa.Text, nullable=False))
    op.create_table("job_results", _job_id(), sa.Column("document", sa.Text, nullable=False))
    op.create_table(
        "job_profiles",
        _job_id(),
        sa.Column("train", sa.Text, primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "job_callbacks",
        _job_id(),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", instant),
        sa.Column("delivered_at", instant),
        sa.Column("last_error", sa.Text),
    )
    op.create_index("ix_job_callbacks_due", "job_callbacks", ["due_at"])

    op.create_table(
        "counters",
        sa.Column("name", sa.String(64), primary_key=True),
        sa.Column("label", sa.String(64), primary_key=True),
        sa.Column("value", sa.Double, nullable=False),
    )
    deployment = op.create_table("deployment", sa.Column("id", sa.String(32), primary_key=True))
    op.bulk_insert(deployment, [{"id": secrets.token_hex(6)}])


def _job_id() -> sa.Column[str]:
    return sa.Column("job_id", sa.String(36), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
