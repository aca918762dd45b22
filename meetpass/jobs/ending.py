"""The one place where a job ends."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, insert, update

from meetpass.jobs.figures import count, observation
from meetpass.jobs.job import Status
from meetpass.jobs.tables import NOT_RUNNING, callbacks, jobs


def end_job(
    connection: Connection, row: Any, status: Status, now: datetime, error: str | None = None
) -> None:
    """End a job whose row the transaction has locked, and owe its callback."""
    connection.execute(
        update(jobs)
        .where(jobs.c.id == row.id)
        .values(status=status, error=error, finished_at=now, **NOT_RUNNING)
    )
    if row.callback_url is not None:
        connection.execute(insert(callbacks).values(job_id=row.id, attempts=0, due_at=now))
    if row.kind == "day":
        count(connection, {("replans", status): 1})
        return
    increments: dict[tuple[str, str], float] = {("ended", status): 1}
    if status == "succeeded":
        increments |= {("solved", row.solve_status): 1, **observation("solve_seconds", row.solve_seconds)}
    count(connection, increments)
