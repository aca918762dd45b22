"""Operating days, and each job's kind and note."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    instant = sa.DateTime(timezone=True)
    op.add_column("jobs", sa.Column("kind", sa.String(16), nullable=False, server_default="solve"))
    op.add_column("jobs", sa.Column("note", sa.Text))
    op.create_index("ix_jobs_queue_by_kind", "jobs", ["status", "kind", "created_at"])

    op.create_table(
        "days",
        sa.Column("id", sa.String(36), sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("timezone", sa.Text, nullable=False),
        sa.Column("past", sa.String(16), nullable=False),
        sa.Column("created_at", instant, nullable=False),
        sa.Column("updated_at", instant, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("now_s", sa.Integer, nullable=False),
        sa.Column("attempt_revision", sa.Integer, nullable=False),
        sa.Column("attempt_now_s", sa.Integer, nullable=False),
        sa.Column("cut_short", sa.Integer, nullable=False),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("plan_revision", sa.Integer, nullable=False),
        sa.Column("final", sa.Boolean, nullable=False),
        sa.Column("stale", sa.Boolean, nullable=False),
    )
    op.create_index("ix_days_listing", "days", ["owner", "created_at", "id"])
    op.create_table(
        "day_documents",
        _day_id(),
        sa.Column("name", sa.String(16), primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "day_events",
        _day_id(),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("received_at", instant, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "day_plans",
        _day_id(),
        sa.Column("sequence", sa.Integer, primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )


def _day_id() -> sa.Column[str]:
    return sa.Column("day_id", sa.String(36), sa.ForeignKey("days.id", ondelete="CASCADE"), primary_key=True)
