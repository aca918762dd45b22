"""What clients may do with their operating days."""

import datetime
import json
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from meetpass.jobs import replans
from meetpass.jobs.database import Database, storable
from meetpass.jobs.day import Day, DayPage, LogEntry, LogPage, heading_of
from meetpass.jobs.errors import DayIsFull, DayNotFound, TooManyDays
from meetpass.jobs.paging import page_of
from meetpass.jobs.revision import Revision
from meetpass.jobs.settings import Settings
from meetpass.jobs.store import Submission, earlier_job, insert_job, is_id, rows_by_id
from meetpass.jobs.tables import day_documents, day_events, day_plans, days, jobs, scenarios
from meetpass.scenario.values import format_clock

_LOG_PAGE_BYTES = 8 * 2**20
_DAYS = select(days, replans.behind_since())


@dataclass(frozen=True, slots=True, kw_only=True)
class NewDay:
    """What a day has beyond its job's submission. The caller has validated it."""

    date: datetime.date
    timezone: str
    past: str
    now_s: int
    published: str = field(repr=False)
    known: str = field(repr=False)
    result: str = field(repr=False)
    """The published timetable as a result."""
    valid: bool
    """Whether that obeys the rules. If not, it is a stale plan until a worker has made a better."""


@dataclass(frozen=True, slots=True)
class NextRevision:
    now_s: int
    past: str
    time_limit_s: float
    events: str = field(repr=False)
    """For the log."""
    known: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class DaySnapshot:
    """A day and its documents, as JSON texts, at one moment of the database's clock."""

    day: Day
    now: datetime.datetime
    behind_since: datetime.datetime | None
    scenario: str = field(repr=False)
    published: str = field(repr=False)
    known: str = field(repr=False)
    plan: str = field(repr=False)
    plan_scenario: str = field(repr=False)

    @property
    def changed_at(self) -> datetime.datetime:
        """When it last had a new revision or plan."""
        return max(self.day.updated_at, heading_of(self.plan).made_at)


class PlanMark(NamedTuple):
    """Which a day's newest plan is."""

    sequence: int
    revision: int
    final: bool


class DayStore:
    """Every method blocks, may be called from any thread, and may raise `DatabaseUnavailable`.

    Those that take an owner raise `DayNotFound` for a day that is missing or another's. Any text is safe
    to pass as an id.
    """

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings

    def open(self, submission: Submission, new: NewDay) -> Day:
        """Store a day at revision 0, with its first plan. Raises `IdempotencyConflict` or `TooManyDays`."""
        owner = submission.owner
        with self._database.writing(lock=f"submit {owner}") as connection:
            if earlier := earlier_job(connection, submission):
                return self._day(connection, earlier.job.id, owner)
            if (
                connection.scalars(select(func.count()).where(days.c.owner == owner)).one()
                >= self._settings.max_days
            ):
                raise TooManyDays(self._settings.max_days)
            now = self._database.now(connection)
            job = insert_job(connection, submission, "day", now)
            if new.valid:
                connection.execute(
                    update(jobs).where(jobs.c.id == job["id"]).values(status="succeeded", finished_at=now)
                )
            row = {name: job[name] for name in ("id", "owner", "author", "name", "created_at")}
            row |= {name: getattr(new, name) for name in ("date", "timezone", "past", "now_s")}
            row |= dict.fromkeys(
                ("revision", "attempt_revision", "cut_short", "sequence", "plan_revision"), 0
            )
            row |= {"updated_at": now, "attempt_now_s": new.now_s, "final": False, "stale": False}
            connection.execute(insert(days), row)
            texts = {"scenario": submission.scenario, "published": new.published, "known": new.known}
            connection.execute(
                insert(day_documents),
                [{"day_id": job["id"], "name": name, "document": text} for name, text in texts.items()],
            )
            day = _one(connection, job["id"], owner)
            replans.add_plan(connection, day, new.result, now, new.valid, None if new.valid else 0)
            return self._day(connection, day.id, owner)

    def revise(
        self,
        day_id: str,
        owner: str,
        after: int,
        new: NextRevision,
        request_id: str | None,
        author: str | None = None,
    ) -> bool:
        """Store the revision that follows `after`, and see that it is planned: call `Broker.announce` next.

        Returns false, and stores nothing, if another has followed it meanwhile. Raises `DayIsFull`.
        """
        with self._database.writing() as connection:
            job = connection.execute(select(jobs).where(_its_job(day_id, owner)).with_for_update()).first()
            if job is None:
                raise DayNotFound
            if _one(connection, day_id, owner).revision != after:
                return False
            if after >= self._settings.max_day_revisions:
                raise DayIsFull(self._settings.max_day_revisions)
            now = self._database.now(connection)
            entry = {"day_id": day_id, "revision": after + 1, "received_at": now, "document": new.events}
            connection.execute(insert(day_events), entry | {"author": author})
            replans.note_followed(connection, day_id, new.now_s)
            connection.execute(
                update(days)
                .where(days.c.id == day_id)
                .values(revision=after + 1, now_s=new.now_s, past=new.past, updated_at=now)
            )
            known = (day_documents.c.day_id == day_id, day_documents.c.name == "known")
            connection.execute(update(day_documents).where(*known).values(document=new.known))
            connection.execute(
                update(jobs)
                .where(jobs.c.id == day_id)
                .values(request_id=request_id and storable(request_id), time_limit_s=new.time_limit_s)
            )
            replans.wake(connection, day_id, job.status, now)
            return True

    def get(self, day_id: str, owner: str) -> Day:
        with self._database.reading() as connection:
            return self._day(connection, day_id, owner)

    def page(self, owner: str, limit: int, cursor: str | None) -> DayPage:
        """Days, newest first. Raises `InvalidInput` for a cursor that no page gave."""
        with self._database.reading() as connection:
            rows, cursor = page_of(connection, days, _DAYS.where(days.c.owner == owner), limit, cursor)
            now = self._database.now(connection)
        return DayPage(items=[_day_from(row, now) for row in rows], next_cursor=cursor)

    def delete(self, day_id: str, owner: str) -> None:
        """Remove a day with its log and its plans, and stop its re-plan."""
        with self._database.writing() as connection:
            if not connection.execute(delete(jobs).where(_its_job(day_id, owner))).rowcount:
                raise DayNotFound

    def marks(self, day_ids: Collection[str]) -> dict[str, PlanMark]:
        """The newest plan of many days, whoever owns them. Those that do not exist are left out."""
        query = select(days.c.id, days.c.sequence, days.c.plan_revision, days.c.final)
        with self._database.reading() as connection:
            return {row.id: PlanMark(*row[1:]) for row in rows_by_id(connection, query, days, day_ids)}

    def documents(self, day_id: str, owner: str, *names: str) -> list[str]:
        """JSON texts, all as of one moment: `scenario`, `published`, `known`, `plan` or `plan_scenario`."""
        return self._read(day_id, owner, names)[2:]

    def revision(self, day_id: str, owner: str) -> tuple[int, Revision]:
        """The newest revision, with its number."""
        names = "scenario", "published", "known", "plan", "followed", "before_jump"
        number, now_s, scenario, published, known, plan, *kept = self._read(day_id, owner, names)
        return number, Revision(scenario, published, known, plan, now_s, *kept)

    def snapshot(self, day_id: str, owner: str) -> DaySnapshot:
        names = "scenario", "published", "known", "plan", "plan_scenario"
        query = _DAYS.add_columns(*(_document(name).scalar_subquery() for name in names))
        with self._database.reading() as connection:
            row, now = _one(connection, day_id, owner, query), self._database.now(connection)
        return DaySnapshot(_day_from(row, now), now, row.behind_since, *row[-len(names) :])

    def plan(self, day_id: str, owner: str) -> str:
        """The JSON text of the newest plan, with its lag."""
        query = select(_document("plan").scalar_subquery(), replans.behind_since())
        with self._database.reading() as connection:
            return self._with_lag(connection, *_one(connection, day_id, owner, query.select_from(days)))

    def plan_after(self, day_id: str, owner: str, sequence: int | None) -> tuple[int, str] | None:
        """The number and the text of the next plan that is kept. After `None`, or after one to come, the newest."""
        with self._database.reading() as connection:
            newest = _one(connection, day_id, owner).sequence
            after = newest - 1 if sequence is None or sequence > newest else sequence
            query = select(day_plans.c.sequence, day_plans.c.document).order_by(day_plans.c.sequence).limit(1)
            row = connection.execute(
                query.where(day_plans.c.day_id == day_id, day_plans.c.sequence > after)
            ).first()
            if row is None:
                return None
            revision = heading_of(row.document).revision
            since = _one(connection, day_id, owner, select(days.c.id, replans.behind_since(revision)))[1]
            return row.sequence, self._with_lag(connection, row.document, since)

    def log(self, day_id: str, owner: str, after: int, limit: int) -> LogPage:
        """The bodies that made the revisions after one, oldest first. A page of large ones is shorter."""
        items, room = list[LogEntry](), _LOG_PAGE_BYTES
        with self._database.reading() as connection:
            newest = _one(connection, day_id, owner).revision
            while (last := after + len(items)) < min(newest, after + limit) and room > 0:
                batch = day_events.c.revision.between(last + 1, min(newest, after + limit, last + 20))
                query = select(day_events).where(day_events.c.day_id == day_id, batch)
                if not (rows := connection.execute(query.order_by(day_events.c.revision)).all()):
                    raise DayNotFound
                room -= sum(len(row.document) for row in rows)
                items += (
                    LogEntry.model_validate({**row._mapping, "events": json.loads(row.document)})
                    for row in rows
                )
        return LogPage(items=items, next_cursor=str(last) if last < newest else None)

    def _day(self, connection: Connection, day_id: str, owner: str) -> Day:
        return _day_from(_one(connection, day_id, owner, _DAYS), self._database.now(connection))

    def _with_lag(self, connection: Connection, plan: str, since: datetime.datetime | None) -> str:
        return replans.joined(replans.lag(since, self._database.now(connection)), plan)

    def _read(self, day_id: str, owner: str, names: Collection[str]) -> list[Any]:
        """The day's revision, its clock, and these documents."""
        with self._database.reading() as connection:
            query = select(
                days.c.revision, days.c.now_s, *(_document(name).scalar_subquery() for name in names)
            )
            return list(_one(connection, day_id, owner, query))


def _document(name: str) -> Any:
    if name == "plan":
        newest = (day_plans.c.day_id == days.c.id, day_plans.c.sequence == days.c.sequence)
        return select(day_plans.c.document).where(*newest)
    if name == "plan_scenario":
        return select(scenarios.c.document).where(scenarios.c.job_id == days.c.id)
    return select(day_documents.c.document).where(
        day_documents.c.day_id == days.c.id, day_documents.c.name == name
    )


def _its_job(day_id: str, owner: str) -> Any:
    if not is_id(day_id):
        raise DayNotFound
    return (jobs.c.id == day_id) & (jobs.c.owner == owner) & (jobs.c.kind == "day")


def _one(connection: Connection, day_id: str, owner: str, query: Any = None) -> Any:
    query = (select(days) if query is None else query).where(days.c.id == day_id, days.c.owner == owner)
    if not is_id(day_id) or (row := connection.execute(query).first()) is None:
        raise DayNotFound
    return row


def _day_from(row: Any, now: datetime.datetime) -> Day:
    lag = replans.lag(row.behind_since, now).model_dump()
    return Day.model_validate({**row._mapping, **lag, "now": format_clock(row.now_s)})
