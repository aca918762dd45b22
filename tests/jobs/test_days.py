"""A day's revisions and plans in the database, with the worker's steps taken by hand."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest
from sqlalchemy import func, select, update

from meetpass.jobs import replans, tables
from meetpass.jobs.attempts import Attempts, StoredResult
from meetpass.jobs.days import DayStore, NewDay, NextRevision
from meetpass.jobs.errors import DayIsFull, DayNotFound, JobNotFound, TooManyDays
from meetpass.jobs.figures import read_figures
from tests.jobs.samples import PROGRESS, backdate, result_document, solution, submission


class Desk:
    def __init__(self, deployment, **settings):
        deployment.configure(**settings)
        self.deployment = deployment
        self.days = DayStore(deployment.database, deployment.settings)
        self.attempts = Attempts(deployment.database, deployment.settings)
        self.id = self.open().id

    def open(self, on=date(2020, 1, 5)):
        texts = {"published": "[]", "known": '{"now":0}', "result": json.dumps(result_document(0, "optimal"))}
        new = NewDay(date=on, timezone="Etc/UTC", past="assumed", now_s=0, valid=True, **texts)
        return self.days.open(submission(kind="day"), new)

    def report(self, after=None, news=("U",)):
        """Revision N has the clock at N seconds."""
        after = self.days.get(self.id, "").revision if after is None else after
        events, known = json.dumps({"now": after + 1, "cancel": news}), json.dumps({"now": after + 1})
        return self.days.revise(
            self.id, "", after, NextRevision(after + 1, "assumed", 10, events, known), None
        )

    def claim(self):
        return self.attempts.claim("day", "w")

    def find(self, attempt, value):
        return self.attempts.heartbeat(attempt, PROGRESS, replace(solution(value), scenario=f'"for {value}"'))

    def plan(self, *fields):
        plan = json.loads(*self.days.documents(self.id, "", "plan"))
        plan["value"] = plan["objective"][0]["value"]
        return tuple(plan[field] for field in fields or ("revision", "value", "final", "stale"))

    def rows(self, table):
        with self.deployment.database.reading() as connection:
            return connection.scalar(select(func.count()).select_from(table))


@pytest.fixture
def desk(deployment):
    return Desk(deployment)


def test_a_burst_makes_one_replan_and_each_body_is_judged_on_the_revision_before_it(desk):
    assert desk.plan() == (0, 0, True, False) and desk.claim() is None
    assert [desk.report() for _ in range(5)] == [True] * 5
    assert not desk.report(after=4)
    attempt = desk.claim()
    assert (attempt.revision.known, desk.claim()) == ('{"now": 5}', None)
    assert desk.attempts.finish(attempt, solution(7, "optimal")) == "succeeded"
    assert desk.plan("revision", "now", "value", "final") == (5, "00:00:05", 7, True)

    first = desk.days.log(desk.id, "", 0, 3)
    second = desk.days.log(desk.id, "", int(first.next_cursor), 3)
    assert [entry.events["now"] for entry in first.items + second.items] == [1, 2, 3, 4, 5]
    assert second.next_cursor is None and desk.days.log(desk.id, "", 9, 3).items == []


def test_a_replan_gives_way_once_it_has_a_plan_and_never_replaces_a_newer_one(desk):
    desk.report()
    first = desk.claim()
    desk.report()
    assert desk.attempts.heartbeat(first, PROGRESS) == "continue" and desk.claim() is None
    assert desk.find(first, 10) == "give_way"
    assert desk.attempts.give_back(first, None) == "queued"

    second = desk.claim()
    assert json.loads(second.revision.in_force)["objective"][0]["value"] == 10
    assert desk.find(second, 20) == "continue"
    desk.report()  # which takes the job from it at once
    third = desk.claim()
    desk.find(third, 30)
    for late in (first, second):
        assert desk.find(late, 1) == "abandon"
        assert desk.attempts.finish(late, solution(1, "optimal")) is None
    assert desk.plan() == (3, 30, False, False)
    assert desk.days.documents(desk.id, "", "plan_scenario") == ['"for 30"']


def test_only_a_better_or_a_final_plan_follows_the_first_of_a_revision(desk):
    desk.report()
    attempt = desk.claim()
    for value in (10, 10, 8):
        desk.find(attempt, value)
    desk.attempts.give_back(attempt, solution(8))
    assert desk.plan("sequence", "value") == (3, 8)
    desk.attempts.finish(desk.claim(), solution(8, "optimal"))
    assert desk.plan("sequence", "final") == (4, True)


def test_a_replan_that_ends_behind_the_day_is_queued_again(desk):
    desk.report()
    attempt = desk.claim()
    desk.report()
    assert desk.attempts.finish(attempt, solution(5, "optimal")) == "queued"
    assert desk.plan() == (1, 5, True, False)
    assert desk.claim().revision.known == '{"now": 2}'


def test_under_endless_events_every_fifth_replan_searches_on(embedded):
    desk, orders = Desk(embedded), []
    desk.report()
    for _ in range(10):
        attempt = desk.claim()
        desk.report()
        backdate(embedded, "started_at")  # the time that the first plan took is no search
        orders.append(desk.find(attempt, 1))
        if orders[-1] == "continue":
            backdate(embedded, "started_at")
            desk.report()
            assert desk.attempts.heartbeat(attempt, PROGRESS) == "give_way"
        desk.attempts.give_back(attempt, None)
    assert orders == (["give_way"] * 4 + ["continue"]) * 2


def test_replans_that_better_their_first_plans_never_keep_news_waiting(embedded):
    desk = Desk(embedded)
    desk.report()
    for _ in range(6):
        attempt = desk.claim()
        assert attempt is not None
        for value in (2, 1):
            desk.find(attempt, value)
        desk.report()


def test_a_replan_that_finds_nothing_does_not_hold_up_the_next_for_long(embedded):
    desk = Desk(embedded)
    desk.report()
    attempt = desk.claim()
    desk.report()
    backdate(embedded, "started_at")
    assert desk.attempts.heartbeat(attempt, PROGRESS) == "give_way"


def test_a_lost_replan_goes_on_from_its_own_plan_and_scenario(desk):
    desk.report()
    desk.find(desk.claim(), 10)
    backdate(desk.deployment, "lease_expires_at")
    assert desk.attempts.take_back_one() == (desk.id, "queued")
    again = desk.claim()
    assert (again.revision, again.scenario, json.loads(again.start)["revision"]) == (None, '"for 10"', 1)
    assert desk.attempts.finish(again, None) == "succeeded"
    assert desk.plan() == (1, 10, True, False)


def test_with_no_way_out_or_a_failed_solver_the_last_plan_is_stale_until_there_is_another(deployment):
    desk = Desk(deployment, max_attempts=1)
    desk.report()
    desk.attempts.finish(desk.claim(), replace(solution(10, "optimal"), scenario='"good"'))
    desk.report()
    blocked = result_document(None, "infeasible") | {"explanation": {"message": "U and D block each other."}}
    desk.attempts.finish(desk.claim(), StoredResult(blocked, json.dumps(blocked), scenario='"bad"'))
    assert desk.plan() == (2, 10, True, True)
    assert desk.plan("solve_status", "explanation") == ("infeasible", blocked["explanation"])

    desk.report()
    assert desk.attempts.give_back(desk.claim(), None, "it crashed") == "failed"
    assert desk.plan("revision", "timetable_revision", "stale", "solve_status") == (3, 1, True, "unknown")
    assert "it crashed" in desk.plan("explanation")[0]["message"]
    assert desk.days.documents(desk.id, "", "plan_scenario") == ['"good"']

    desk.report()
    desk.attempts.finish(desk.claim(), solution(40, "optimal"))
    assert desk.plan() == (4, 40, True, False)


def test_a_day_keeps_few_plans_and_one_job_that_is_never_shown(desk):
    for _ in range(20):
        desk.report()
        desk.attempts.finish(desk.claim(), solution(1, "optimal"))
    assert (desk.rows(tables.jobs), desk.rows(tables.day_plans)) == (1, replans.PLANS_KEPT)
    after = [desk.days.plan_after(desk.id, "", last) for last in (None, 0, 19, 21, 99)]
    assert [found and found[0] for found in after] == [21, 6, 20, None, 21]

    store = desk.deployment.store
    assert store.page("").items == [] and store.get_many([desk.id]) == {}
    for method in (store.get, store.cancel, store.delete, store.scenario):
        with pytest.raises(JobNotFound):
            method(desk.id, "")
    for wrong in ((desk.id, "another"), (store.submit(submission()).job.id, ""), ("\0", "")):
        with pytest.raises(DayNotFound):
            desk.days.delete(*wrong)
    desk.days.delete(desk.id, "")
    assert [
        desk.rows(t) for t in (tables.days, tables.day_documents, tables.day_events, tables.day_plans)
    ] == [0] * 4


def test_a_plan_is_behind_from_the_first_report_that_it_does_not_answer(desk):
    def lags():
        day, figures = desk.days.get(desk.id, ""), read_figures(desk.deployment.database)
        plan = json.loads(desk.days.plan(desk.id, ""))
        assert (
            day.behind == plan["behind"] == figures.days_behind == desk.days.page("", 1, None).items[0].behind
        )
        return {
            seconds // 60 for seconds in (day.behind_s, plan["behind_s"], figures.longest_behind_s)
        }, day.behind

    def report_minutes_ago(minutes):
        desk.report()
        newest = tables.day_events.c.revision == desk.days.get(desk.id, "").revision
        with desk.deployment.database.writing() as connection:
            then = datetime.now(UTC) - timedelta(minutes=minutes, seconds=1)
            connection.execute(update(tables.day_events).where(newest).values(received_at=then))

    assert lags() == ({0}, False)
    report_minutes_ago(9)
    attempt = desk.claim()
    report_minutes_ago(4)
    assert lags() == ({9}, True)
    desk.attempts.finish(attempt, solution(5))
    assert lags() == ({4}, True)
    desk.attempts.finish(desk.claim(), None, "it failed")
    assert lags() == ({0}, False) and read_figures(desk.deployment.database).days_stale == 1
    streamed = [json.loads(desk.days.plan_after(desk.id, "", last)[1]) for last in range(3)]
    assert [(plan["behind"], plan["behind_s"] // 60) for plan in streamed] == [
        (True, 9),
        (True, 4),
        (False, 0),
    ]


def test_a_day_goes_before_the_jobs_that_wait(desk):
    job = desk.deployment.store.submit(submission()).job
    desk.report()
    assert [desk.attempts.claim("short", "w").job_id for _ in range(2)] == [desk.id, job.id]


def test_limits_and_retention(deployment):
    desk = Desk(deployment, max_days=2, max_day_revisions=1)
    ahead = desk.open(on=date(2999, 1, 1))
    with pytest.raises(TooManyDays):
        desk.open()
    desk.report()
    with pytest.raises(DayIsFull):
        desk.report()

    backdate(deployment, "finished_at", days=3)
    assert desk.attempts.remove_old(2) == 0  # one is being planned, and the other's date is to come
    desk.attempts.finish(desk.claim(), solution(1))
    backdate(deployment, "finished_at", days=3)
    assert desk.attempts.remove_old(2) == 1
    assert desk.days.page("", 10, None).items == [ahead]


def test_a_revision_that_only_moves_the_clock_lets_the_search_go_on_and_hand_in_its_best(desk, monkeypatch):
    desk.report()
    desk.find(running := desk.claim(), 20)
    desk.report(news=())
    assert desk.find(running, 15) == "continue"
    monkeypatch.setattr("meetpass.jobs.replans._QUIET_SEARCH_S", 0)
    desk.report(news=())
    assert desk.claim() is None and desk.find(running, 10) == "give_way"
    desk.attempts.give_back(running, None)
    assert json.loads(desk.claim().revision.in_force)["objective"][0]["value"] == 10
