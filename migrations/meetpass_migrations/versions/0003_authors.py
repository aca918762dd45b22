"""The author of each job, day and revision, and a queue for days."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table in ("jobs", "days", "day_events"):
        op.add_column(table, sa.Column("author", sa.Text))
    op.execute("UPDATE jobs SET queue = 'day' WHERE kind = 'day'")
