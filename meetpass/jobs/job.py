"""A job, as clients and callbacks see it."""

from datetime import datetime
from typing import Literal

from meetpass.scenario.output import Amount, Output
from meetpass.timetable.result import LevelResult, SolveStatus

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ENDED: tuple[Status, ...] = ("succeeded", "failed", "cancelled")

Queue = Literal["short", "long"]
QUEUES: tuple[Queue, ...] = ("short", "long")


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
    """One request to solve a scenario."""

    id: str
    name: str | None
    """The scenario's name, cut to 200 characters."""
    status: Status
    """Whether the work ran. An infeasible scenario is a job that `succeeded`."""
    solve_status: SolveStatus | None
    """That of the result. `null` until there is one."""
    objective: list[LevelResult] | None
    """That of the result. `null` until there is one."""
    progress: JobProgress | None
    """`null` unless the job is running."""
    attempts: int
    """How often a worker has started it."""
    parent_id: str | None
    """The job that this one re-plans."""
    error: str | None
    """Why it failed."""
    created_at: datetime
    started_at: datetime | None
    """When the first attempt began."""
    finished_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status in ENDED


class JobEvent(Output):
    """What is posted to a job's `callback_url` when it has ended."""

    type: Literal["job.succeeded", "job.failed", "job.cancelled"]
    timestamp: datetime
    """When the job ended."""
    data: Job
