from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import event, func, select, update

from meetpass.errors import InvalidInput
from meetpass.jobs import tables
from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseUnavailable, IdempotencyConflict, JobNotFound, TooManyQueued
from meetpass.jobs.store import JobStore, Submission, owner_of
from tests.jobs.samples import solution, submission
from tests.servers import free_port


def test_a_job_comes_back_as_it_was_submitted(store):
    text = '{"z": 1.50,\r\n\t"a": "\\u0000\\ud800 Ås 🚆"}'
    accepted = store.submit(Submission(scenario=text, time_limit_s=5, name="a\0b\ud800"))
    job = store.get(accepted.job.id, "")
    assert job == accepted.job
    assert (job.status, job.attempts, job.name, job.solve_status) == ("queued", 0, "a\ufffdb?", None)
    assert abs(job.created_at - datetime.now(UTC)) < timedelta(minutes=5)
    assert job.created_at.utcoffset() == timedelta(0)
    assert store.scenario(job.id, "") == text
    assert store.result(job.id, "") is None


def test_short_jobs_are_re_plans_and_those_with_a_short_time_limit(store):
    parent = store.submit(submission(time_limit_s=10))
    assert parent.queue == "short"
    assert store.submit(submission(time_limit_s=10.5)).queue == "long"
    assert store.submit(submission(time_limit_s=60, parent_id=parent.job.id)).queue == "short"


def test_a_key_sees_only_its_own_jobs(store):
    mine, theirs = owner_of("my key"), owner_of("their key")
    job = store.submit(submission(owner=mine)).job
    assert store.page(theirs).items == store.page("").items == []
    for action in (store.get, store.scenario, store.result, store.cancel, store.delete):
        for job_id, owner in [
            (job.id, theirs),
            (job.id, ""),
            ("\0", mine),
            ("\ud800", mine),
            ("0" * 36, mine),
        ]:
            with pytest.raises(JobNotFound):
                action(job_id, owner)
    with pytest.raises(JobNotFound):
        store.profile(job.id, theirs, "U")
    assert store.profile(job.id, mine, "\0\ud800") is None
    assert store.page(mine).items == [job]


def test_an_idempotency_key_gives_one_job_also_in_a_race(store):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(store.submit, [submission(idempotency_key="k\0")] * 16))
    assert len({answer.job.id for answer in answers}) == 1
    assert sum(answer.created for answer in answers) == 1
    for other in ({"request": "other"}, {"callback_url": "http://127.0.0.1/"}, {"parent_id": "0" * 36}):
        with pytest.raises(IdempotencyConflict):
            store.submit(submission(idempotency_key="k\0", **other))
    assert store.submit(submission(idempotency_key="k\0", owner="another")).created


def test_the_limit_on_queued_jobs_is_exact_and_for_each_key(deployment):
    deployment.configure(max_queued_jobs=3)
    store = deployment.store
    first = store.submit(submission(idempotency_key="k")).job

    def try_one(_):
        with suppress(TooManyQueued):
            return store.submit(submission()).created

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(try_one, range(16))).count(True) == 2
    assert store.submit(submission(idempotency_key="k")).job == first
    assert store.submit(submission(owner="another")).created
    store.cancel(first.id, "")
    assert store.submit(submission()).created


def test_pages_hold_every_job_once_newest_first(deployment, store):
    ids = [store.submit(submission()).job.id for _ in range(7)]
    store.cancel(ids[5], "")
    with deployment.database.writing() as connection:  # a tie, on a whole second, across a page's end
        tie = update(tables.jobs).where(tables.jobs.c.id.in_(ids[:5]))
        connection.execute(tie.values(created_at=datetime(2020, 1, 1, tzinfo=UTC)))
    first = store.page("", limit=3)
    store.delete(first.items[-1].id, "")
    store.submit(submission())
    second = store.page("", limit=2, cursor=first.next_cursor)
    third = store.page("", limit=2, cursor=second.next_cursor)
    listed = [job.id for page in (first, second, third) for job in page.items]
    assert listed == [ids[6], ids[5], *sorted(ids[:5], reverse=True)]
    assert third.next_cursor is None
    assert [job.id for job in store.page("", status="cancelled").items] == [ids[5]]


@pytest.mark.parametrize("cursor", ["", "x", "\0", "é", "_" * 32, "A" * 36])
def test_a_made_up_cursor_is_refused(embedded, cursor):
    with pytest.raises(InvalidInput, match="next_cursor"):
        embedded.store.page("", cursor=cursor)


@pytest.mark.parametrize("status", [None, "queued"])
def test_a_page_is_read_from_an_index_without_sorting(deployment, store, status):
    for _ in range(2):
        store.submit(submission())
    cursor, database, statements = store.page("", limit=1).next_cursor, deployment.database, []
    event.listen(database.engine, "before_cursor_execute", lambda *call: statements.append(call[2:4]))
    store.page("", status=status, cursor=cursor)
    sql, parameters = statements[-1]
    with database.writing() as connection:
        if not database.embedded:  # two rows would be cheaper to sort
            connection.exec_driver_sql("SET LOCAL enable_sort = off")
        explain = "EXPLAIN QUERY PLAN" if database.embedded else "EXPLAIN"
        plan = str(connection.exec_driver_sql(f"{explain} {sql}", parameters).all())
    assert "ix_jobs_listing" in plan
    assert "created_at" in plan
    assert "Sort" not in plan
    assert "TEMP B-TREE" not in plan


def test_statuses_come_in_one_call(store):
    queued, cancelled = (store.submit(submission()).job.id for _ in range(2))
    store.cancel(cancelled, "")
    asked = [*(f"{number:036}" for number in range(1200)), "\0", queued, cancelled]
    assert store.statuses(asked) == {queued: "queued", cancelled: "cancelled"}


def test_deleting_a_job_removes_all_that_belongs_to_it(deployment, store, attempts):
    job = store.submit(submission(callback_url="http://127.0.0.1/")).job
    attempts.finish(attempts.claim("short", "w"), solution(1, profiles={"U": "{}"}))
    child = store.submit(submission(parent_id=job.id)).job

    def rows():
        owned = (tables.jobs, tables.scenarios, tables.results, tables.profiles, tables.callbacks)
        with deployment.database.reading() as connection:
            return [connection.scalar(select(func.count()).select_from(table)) for table in owned]

    assert rows() == [2, 2, 1, 1, 1]
    store.delete(job.id, "")
    assert rows() == [1, 1, 0, 0, 0]
    assert store.get(child.id, "").parent_id == job.id


def test_a_database_that_is_down_is_a_typed_error_without_its_password(embedded):
    database = Database(f"postgres://user:hunter2@127.0.0.1:{free_port()}/jobs")
    with pytest.raises(DatabaseUnavailable) as raised:
        JobStore(database, embedded.settings).submit(submission())
    assert "127.0.0.1" in raised.value.cause
    assert "hunter2" not in raised.value.cause
    assert not database.reachable()


def test_a_database_that_was_never_migrated_says_so(deployment):
    database = Database(deployment.settings.database)
    with pytest.raises(DatabaseUnavailable) as raised:
        JobStore(database, deployment.settings).page("")
    assert "meetpass migrate" in raised.value.cause
    database.close()
