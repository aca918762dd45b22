"""A day's re-plans: the attempts of one job, which has the day's id and is queued again for each revision.

So a burst of events makes one re-plan, a day adds one row to the jobs however long it runs, and the number
that fences off a job's earlier attempts also keeps an old revision's result from replacing a newer one.
Each function here that writes needs a transaction that has locked that job's row.
"""

import json
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from meetpass.jobs.day import Lag, PlanHeading, heading_of
from meetpass.jobs.job import ENDED, Status
from meetpass.jobs.revision import Revision
from meetpass.jobs.tables import NOT_RUNNING, day_documents, day_events, day_plans, days, jobs, scenarios
from meetpass.scenario.disruption import CLOCK_JUMP_S
from meetpass.scenario.output import Output
from meetpass.scenario.values import format_clock

PLANS_KEPT = 16
"""For a stream that is resumed."""

_LIVE = timedelta(hours=24)
_SEARCH_S = 2.0
_QUIET_SEARCH_S = 4.0
"""A re-plan searches this long before it gives way to revisions that only move the clock."""
_SHORT_BODY = 200
_MOST_CUT_SHORT = 4
"""After so many re-plans in a row that gave way within `_SEARCH_S` and with only their first plan, the next may
search that long."""


def is_live(now: datetime) -> ColumnElement[bool]:
    """The days that may soon need a re-plan: those opened or revised lately, or dated today or yesterday."""
    return (days.c.updated_at > now - _LIVE) | days.c.date.between((now - _LIVE).date(), now.date())


def behind_since(revision: Any = days.c.plan_revision) -> ColumnElement[Any]:
    """For a query of days: when the revision after this one was stored, or null if there is none."""
    following = (day_events.c.day_id == days.c.id, day_events.c.revision == revision + 1)
    return select(day_events.c.received_at).where(*following).scalar_subquery().label("behind_since")


def lag(since: datetime | None, now: datetime) -> Lag:
    if since is None:
        return Lag()
    return Lag(behind=True, behind_s=round(max(0.0, (now - since).total_seconds()), 3))


def joined(heading: Output, document: str) -> str:
    """One JSON object with the fields of both. The document, which is large, is not read."""
    return f"{heading.model_dump_json()[:-1]},{document[1:]}"


def begin(connection: Connection, day_id: str) -> Revision | str:
    """Start on the newest revision. If a lost attempt has a plan for it, that plan is all that is returned."""
    day = _day(connection, day_id)
    _set(connection, day_id, attempt_revision=day.revision, attempt_now_s=day.now_s)
    plan = _newest_plan(connection, day)
    if day.plan_revision == day.revision and not day.stale:
        return plan
    documents = select(day_documents.c.name, day_documents.c.document).where(day_documents.c.day_id == day_id)
    texts = {row.name: row.document for row in connection.execute(documents)}
    return Revision(**texts, in_force=plan, now_s=day.now_s)


def note_followed(connection: Connection, day_id: str, now_s: int) -> None:
    """Before a revision is stored: keep the plans that `KeptPlans.moved_to` keeps, for the past to be assumed from."""
    day, ours = _day(connection, day_id), day_documents.c.day_id == day_id
    has_one = connection.execute(select(day_documents.c.name).where(ours, day_documents.c.name == "followed"))
    if has_one.first() is not None and now_s <= day.now_s:
        return
    if heading_of(newest := _newest_plan(connection, day)).now_s <= now_s:
        names = ["followed", *["before_jump"] * (now_s >= day.now_s + CLOCK_JUMP_S)]
        connection.execute(delete(day_documents).where(ours, day_documents.c.name.in_(names)))
        kept = [{"day_id": day_id, "name": name, "document": newest} for name in names]
        connection.execute(insert(day_documents), kept)


def publish(
    connection: Connection,
    day_id: str,
    result: str,
    value: float,
    scenario: str | None,
    now: datetime,
    final: bool,
) -> None:
    """Make a result the plan for the attempt's revision, if it is the first, a better one or the final one."""
    day = _day(connection, day_id)
    if day.plan_revision < day.attempt_revision or day.stale:
        _set_job(connection, day_id, started_at=now)  # its time to search counts from here
        if scenario is not None:
            connection.execute(
                update(scenarios).where(scenarios.c.job_id == day_id).values(document=scenario)
            )
    elif not final and value >= day.objective_value:
        return
    _set_job(connection, day_id, objective_value=value)
    add_plan(connection, day, result, now, final=final)


def conclude(connection: Connection, day_id: str, failure: Mapping[str, Any], now: datetime) -> None:
    """End a re-plan that has no timetable to add. If it has had none, `failure` marks the last plan stale."""
    day = _day(connection, day_id)
    last = json.loads(_newest_plan(connection, day))
    result = {name: value for name, value in last.items() if name not in PlanHeading.model_fields}
    if day.plan_revision == day.attempt_revision and not day.stale:
        add_plan(connection, day, json.dumps(result), now, final=True)
    else:
        stale = json.dumps(result | dict(failure))
        add_plan(connection, day, stale, now, final=True, stale_since=last["timetable_revision"])


def add_plan(
    connection: Connection, day: Any, result: str, now: datetime, final: bool, stale_since: int | None = None
) -> None:
    heading = PlanHeading(
        sequence=day.sequence + 1,
        revision=day.attempt_revision,
        now=format_clock(day.attempt_now_s),
        now_s=day.attempt_now_s,
        final=final,
        stale=stale_since is not None,
        timetable_revision=day.attempt_revision if stale_since is None else stale_since,
        made_at=now,
    )
    document = joined(heading, result)
    connection.execute(
        insert(day_plans), {"day_id": day.id, "sequence": heading.sequence, "document": document}
    )
    dropped = day_plans.c.sequence <= heading.sequence - PLANS_KEPT
    connection.execute(delete(day_plans).where(day_plans.c.day_id == day.id, dropped))
    newest = heading.model_dump(include={"sequence", "final", "stale"})
    _set(connection, day.id, plan_revision=heading.revision, **newest)


def should_give_way(connection: Connection, day_id: str, now: datetime) -> bool:
    """Whether a running re-plan should stop for a newer revision.

    It does once it has a plan, so plans keep coming however fast events do. Now and then one searches on,
    so that they are not all mere safe plans. One that has no plan gets twice as long as the one before.
    """
    day = _day(connection, day_id)
    if day.revision == day.attempt_revision:
        return False
    if _has_plan(day) and _only_the_clock_has_moved(connection, day):
        return _seconds(day, now) >= _QUIET_SEARCH_S
    if _has_plan(day):
        return day.cut_short < _MOST_CUT_SHORT or _seconds(day, now) >= _SEARCH_S
    return bool(_seconds(day, now) >= _SEARCH_S * 2 ** min(day.cut_short, 20))


def wake(connection: Connection, day_id: str, status: Status, now: datetime) -> None:
    """See that a new revision is planned. Unless a re-plan's search is still wanted, any free slot may begin."""
    if status == "running":
        day = _day(connection, day_id)
        wanted = day.cut_short >= _MOST_CUT_SHORT or _only_the_clock_has_moved(connection, day)
        if wanted or not should_give_way(connection, day_id, now):
            return  # it is told at a heartbeat, and hands in its best
    elif status == "queued":
        return
    move_on(connection, day_id, status, now)


def move_on(connection: Connection, day_id: str, status: Status, now: datetime) -> Status:
    """Queue the job if the day has a revision that it has not begun. `status` is the one that it has now."""
    day = _day(connection, day_id)
    if day.revision == day.attempt_revision:
        if status in ENDED:
            _set(connection, day_id, cut_short=0)
        return status
    searched = status in ENDED or (
        _has_plan(day) and (_seconds(day, now) >= _SEARCH_S or _has_improved(connection, day))
    )
    _set(connection, day_id, cut_short=0 if searched else day.cut_short + 1)
    afresh = {"created_at": now, "started_at": None, "finished_at": None, "error": None, "failures": 0}
    _set_job(connection, day_id, status="queued", **afresh, **NOT_RUNNING)
    return "queued"


def _only_the_clock_has_moved(connection: Connection, day: Any) -> bool:
    """Since the revision that is being planned."""
    newer = day_events.c.day_id == day.id, day_events.c.revision > day.attempt_revision
    openings = connection.scalars(
        select(func.substr(day_events.c.document, 1, _SHORT_BODY)).where(*newer)
    ).all()
    return all(
        len(text) < _SHORT_BODY and {name for name, value in json.loads(text).items() if value} <= {"now"}
        for text in openings
    )


def _has_plan(day: Any) -> bool:
    return bool(day.plan_revision == day.attempt_revision)


def _has_improved(connection: Connection, day: Any) -> bool:
    """Whether the plan before the newest is for the revision that is being planned too."""
    before = (day_plans.c.day_id == day.id, day_plans.c.sequence == day.sequence - 1)
    plan = connection.scalar(select(day_plans.c.document).where(*before))
    return plan is not None and heading_of(plan).revision == day.attempt_revision


def _seconds(day: Any, now: datetime) -> float:
    return float((now - day.started_at).total_seconds())


def _day(connection: Connection, day_id: str) -> Any:
    query = select(days, jobs.c.started_at, jobs.c.objective_value).join_from(days, jobs)
    return connection.execute(query.where(days.c.id == day_id)).one()


def _newest_plan(connection: Connection, day: Any) -> str:
    newest = (day_plans.c.day_id == day.id, day_plans.c.sequence == day.sequence)
    return str(connection.execute(select(day_plans.c.document).where(*newest)).scalar_one())


def _set(connection: Connection, day_id: str, **values: object) -> None:
    connection.execute(update(days).where(days.c.id == day_id).values(values))


def _set_job(connection: Connection, day_id: str, **values: object) -> None:
    connection.execute(update(jobs).where(jobs.c.id == day_id).values(values))
