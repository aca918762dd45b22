"""An operating day, as clients see it."""

import datetime
import re
from typing import Any, Literal

from pydantic import Field

from meetpass.scenario.output import Output
from meetpass.timetable.result import Result

_HEADING = re.compile(r'.*?"made_at":"[^"]*"')


class Lag(Output):
    """Whether reports are waiting for a plan, at the moment of the answer."""

    behind: bool = False
    """The day has a newer revision than the plan answers, so the plan may no longer be safe to follow."""
    behind_s: float = 0
    """How long ago the first revision after the plan's was stored. 0 unless it is `behind`."""


class Day(Lag):
    """A published timetable, and all that has been reported about it since."""

    id: str
    name: str | None
    author: str | None = None
    """The name of the team's key that opened it. `null` for any other key."""
    date: datetime.date
    """The day of service. Times count from its midnight."""
    timezone: str
    past: Literal["assumed", "reported"]
    """What is made of an event that nobody has reported."""
    revision: int
    """How many different bodies of events it has taken."""
    now: str
    """The latest `now` that it has been told, in a body that is not undone."""
    now_s: int
    plan_revision: int
    """The revision that the newest plan answers."""
    final: bool
    """That of the newest plan."""
    stale: bool
    """That of the newest plan."""
    created_at: datetime.datetime
    updated_at: datetime.datetime
    """When the newest revision was stored."""


class DayPage(Output):
    items: list[Day]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. `null` on the last."""


class PlanHeading(Output):
    """What a day's plan has beyond a result."""

    sequence: int
    """Counts the day's plans from 1. It is the plan's id on the stream."""
    revision: int
    """The revision that it answers."""
    now: str
    """That revision's."""
    now_s: int
    final: bool
    """`false` while the search for a better plan of this revision goes on."""
    stale: bool
    """No timetable was found for this revision, and `explanation` says why. The times are the last plan's."""
    timetable_revision: int
    """The revision that the timetable was made for: `revision`, unless the plan is stale."""
    made_at: datetime.datetime


def heading_of(plan: str) -> PlanHeading:
    """That of a stored plan, whose other fields follow it and are not read."""
    return PlanHeading.model_validate_json(next(_HEADING.finditer(plan))[0] + "}")


class Plan(Result, PlanHeading, Lag):
    """A result for one revision of a day."""


class Rejection(Output):
    """Why an item was left out of a body that was taken in part."""

    path: str
    """A JSON pointer to the item, or to a field of it."""
    message: str


class Receipt(Output):
    """The answer to events, once they are stored."""

    revision: int
    """The first revision that is sure to hold them."""
    changed: bool
    """`false` if the day has had this body before. Then there is no new revision."""
    events: dict[str, Any]
    """The body, with an `id` on each item, and without those that are rejected."""
    rejected: list[Rejection] = Field(default_factory=list)
    """With `partial`, and for a GTFS-Realtime feed: the faults of the items that were left out."""
    warnings: list[str] = Field(default_factory=list)
    """A clock that has jumped by hours, and withdrawn ids that no item has had."""


class LogEntry(Output):
    """A body of events that the day has taken."""

    revision: int
    received_at: datetime.datetime
    author: str | None = None
    """The name of the team's key that sent it. `null` for any other key."""
    events: dict[str, Any]
    """The body, with an `id` on each item."""


class LogPage(Output):
    items: list[LogEntry]
    next_cursor: str | None
    """Pass it as `cursor` for the next page. `null` on the last."""
