"""A job, as clients and callbacks see it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from meetpass.scenario.output import Amount, Output
from meetpass.timetable.result import LevelResult, SolveStatus

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ENDED: tuple[Status, ...] = ("succeeded", "failed", "cancelled")

Kind = Literal["solve", "capacity", "day"]
"""A day's job is never shown as one. This list cannot grow: released clients fail on a job of any other kind."""

StoredKind = Kind | Literal["displib"]
"""What a worker does with a job. Clients see `displib` as the `format` of a job whose kind is `solve`."""

Queue = Literal["day", "short", "long"]
QUEUES: tuple[Queue, ...] = ("day", "short", "long")


class JobProgress(Output):
    """How far the solver has come with the objective level that it is working on."""

    level: int
    """Counted from 0."""
    value: Amount | None
    bound: Amount | None
    gap: float | None
    seconds: float
    """Since this attempt began."""


class Job(Output):
    """One request to solve a scenario or a DISPLIB problem."""

    id: str
    kind: Kind = Field(default="solve", json_schema_extra={"enum": ["solve", "capacity"]})
    """Whether it plans the trains, or works out a line's capacity."""
    format: str = Field(default="scenario", examples=["scenario", "displib"])
    """What was submitted: a `scenario`, or a `displib` problem. Later releases may add others."""
    name: str | None
    """The scenario's name, cut to 200 characters, until it is given another."""
    note: str | None = None
    """Whatever its owner has written about it."""
    author: str | None = None
    """The name of the team's key that submitted it. `null` for any other key."""
    status: Status
    """Whether the work ran. An infeasible scenario is a job that `succeeded`."""
    solve_status: SolveStatus | None
    """That of the result. `null` until there is one."""
    objective: list[LevelResult] | None
    """That of the result. `null` until there is one, and for a capacity."""
    progress: JobProgress | None
    """`null` unless the job is running."""
    attempts: int
    """How often a worker has started it."""
    parent_id: str | None
    """The job that this one re-plans, or the day of which it is a what-if."""
    error: str | None
    """Why it failed."""
    created_at: datetime
    started_at: datetime | None
    """When the first attempt began."""
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status in ENDED


class JobPage(Output):
    items: list[Job]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. `null` on the last."""


class JobEvent(Output):
    """What is posted to a job's `callback_url` when it has ended."""

    type: Literal["job.succeeded", "job.failed", "job.cancelled"]
    timestamp: datetime
    """When the job ended."""
    data: Job
