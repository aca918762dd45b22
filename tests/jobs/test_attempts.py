import json
from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import select

from meetpass.jobs.figures import read_figures
from meetpass.jobs.outbox import Outbox
from meetpass.jobs.tables import jobs
from tests.jobs.samples import PROGRESS, backdate, solution, submission


def value(store, job):
    return json.loads(store.result(job.id, ""))["objective"][0]["value"]


def test_a_job_runs_shows_its_best_and_ends(deployment, store, attempts):
    job = store.submit(submission(request_id="r1")).job
    assert attempts.claim("long", "w") is None
    attempt = attempts.claim("short", "w")
    assert (attempt.job_id, attempt.number, attempt.request_id, attempt.start) == (job.id, 1, "r1", None)

    assert attempts.heartbeat(attempt, PROGRESS, solution(700)) == "continue"
    running = store.get(job.id, "")
    assert (running.status, running.solve_status, running.progress) == ("running", "feasible", PROGRESS)
    assert value(store, job) == 700

    assert attempts.finish(attempt, solution(200, "optimal", {"Ü/1": '{"a": 1}'})) == "succeeded"
    ended = store.get(job.id, "")
    assert (ended.solve_status, ended.objective[0].value, ended.progress) == ("optimal", 200, None)
    assert ended.created_at < ended.started_at < ended.finished_at
    assert store.profile(job.id, "", "Ü/1") == '{"a": 1}'
    columns = "objective_value objective_bound objective_gap travel_time pair_deviation cross_deviation delay"
    with deployment.database.reading() as connection:
        row = connection.execute(select(jobs.c[*columns.split(), "energy", "backend", "solve_seconds"])).one()
    assert tuple(row) == (200, 100, 0.5, 200, 3, 4, 5.5, 6.25, "highs", 2.0)


def test_racing_workers_claim_each_job_once(store, attempts):
    ids = [store.submit(submission()).job.id for _ in range(10)]
    assert attempts.claim("short", "w").job_id == ids[0]
    with ThreadPoolExecutor(8) as pool:
        claimed = [
            attempt.job_id for attempt in pool.map(attempts.claim, ["short"] * 20, "w" * 20) if attempt
        ]
    assert sorted(claimed) == sorted(ids[1:])


def test_a_worker_that_was_presumed_dead_changes_nothing(deployment, store, attempts):
    job = store.submit(submission()).job
    old = attempts.claim("short", "old")
    attempts.heartbeat(old, PROGRESS, solution(700))
    later = store.submit(submission()).job
    assert attempts.take_back_one() is None
    backdate(deployment, "lease_expires_at")
    assert attempts.take_back_one() == (job.id, "queued")
    new = attempts.claim("short", "new")
    assert (new.job_id, new.number, new.start) == (job.id, 2, solution(700).document)
    assert store.get(later.id, "").status == "queued"

    def old_worker_is_refused():
        before = store.get(job.id, ""), store.result(job.id, "")
        assert attempts.order(old) == attempts.heartbeat(old, PROGRESS, solution(1)) == "abandon"
        assert attempts.finish(old, solution(1)) is None
        assert attempts.give_back(old, solution(1), "crash") is None
        assert (store.get(job.id, ""), store.result(job.id, "")) == before

    old_worker_is_refused()
    assert attempts.finish(new, solution(600)) == "succeeded"
    old_worker_is_refused()
    assert attempts.finish(new, solution(2)) is None
    assert value(store, job) == 600


def test_a_heartbeat_renews_the_lease(deployment, store, attempts):
    store.submit(submission())
    attempt = attempts.claim("short", "w")
    backdate(deployment, "lease_expires_at")
    attempts.heartbeat(attempt, PROGRESS)
    assert attempts.take_back_one() is None


def test_a_late_result_counts_if_nobody_has_taken_the_job_over(deployment, store, attempts):
    store.submit(submission())
    attempt = attempts.claim("short", "w")
    backdate(deployment, "lease_expires_at")
    attempts.take_back_one()
    assert attempts.finish(attempt, solution(200)) == "succeeded"
    assert attempts.claim("short", "w") is None


def test_only_lost_attempts_count_towards_failing(store, attempts):
    job = store.submit(submission()).job
    causes = ["crash", None, None, "crash", None, "out of\0memory"]
    statuses = [attempts.give_back(attempts.claim("short", "w"), solution(700), cause) for cause in causes]
    assert statuses == ["queued"] * 5 + ["failed"]
    failed = store.get(job.id, "")
    assert (failed.attempts, failed.error) == (6, "out of\ufffdmemory (gave up after 3 attempts)")
    assert value(store, job) == 700


def test_a_cancel_ends_a_queued_job_at_once_and_leaves_an_ended_one_alone(store, attempts):
    done, waiting = store.submit(submission()).job, store.submit(submission()).job
    attempts.finish(attempts.claim("short", "w"), solution(200))
    cancelled = store.cancel(waiting.id, "")
    assert (cancelled.status, cancelled.started_at) == ("cancelled", None)
    assert store.cancel(waiting.id, "", force=True) == cancelled
    assert store.cancel(done.id, "", force=True).status == "succeeded"
    assert attempts.claim("short", "w") is None


def test_a_running_job_is_cancelled_by_whoever_comes_first(deployment, store, attempts):
    def overdue(_):
        backdate(deployment, "cancel_requested_at")
        attempts.take_back_one()

    for end, kept in [
        (lambda attempt: attempts.finish(attempt, solution(600)), 600),
        (lambda attempt: attempts.give_back(attempt, solution(650), "crash"), 650),
        (lambda attempt: store.cancel(attempt.job_id, "", force=True), 700),
        (overdue, 700),
    ]:
        job = store.submit(submission()).job
        attempt = attempts.claim("short", "w")
        assert store.cancel(job.id, "").status == "running"
        assert attempts.order(attempt) == attempts.heartbeat(attempt, PROGRESS, solution(700)) == "cancel"
        end(attempt)
        assert attempts.finish(attempt, solution(1)) is None
        assert (store.get(job.id, "").status, store.get(job.id, "").error) == ("cancelled", None)
        assert value(store, job) == kept


def test_retention_spares_new_and_unfinished_jobs_and_those_owed_a_callback(deployment, store, attempts):
    old = store.submit(submission()).job.id
    owed = store.submit(submission(callback_url="http://127.0.0.1/")).job.id
    new, queued = (store.submit(submission()).job.id for _ in range(2))
    store.cancel(old, ""), store.cancel(owed, "")
    backdate(deployment, "finished_at", days=3)
    backdate(deployment, "created_at", days=3)
    store.cancel(new, "")
    assert [attempts.remove_old(days) for days in (4, 2, 2)] == [0, 1, 0]
    assert set(store.statuses([old, owed, new, queued])) == {owed, new, queued}
    outbox = Outbox(deployment.database, deployment.settings)
    outbox.settle(outbox.claim(hold_s=60), None)
    assert attempts.remove_old(2) == 1


def test_figures_count_what_happened_and_no_total_falls_on_delete(deployment, store, attempts):
    done = store.submit(submission(callback_url="http://127.0.0.1/")).job
    attempts.give_back(attempts.claim("short", "w"), None, "crash")
    attempts.finish(attempts.claim("short", "w"), solution(200, "optimal"))
    store.submit(submission()), attempts.claim("short", "w")
    store.submit(submission(time_limit_s=60))
    backdate(deployment, "created_at")
    assert read_figures(deployment.database).callbacks_pending == 1
    store.delete(done.id, "")
    figures = read_figures(deployment.database)
    assert figures.queued == {"day": 0, "short": 0, "long": 1}
    assert figures.running == {"day": 0, "short": 1, "long": 0}
    assert figures.oldest_queued_s["short"] == 0
    assert 86_400 <= figures.oldest_queued_s["long"] < 86_700
    assert (figures.submitted, figures.retries, figures.callbacks_pending) == (3, 1, 0)
    assert figures.ended == {"succeeded": 1, "failed": 0, "cancelled": 0}
    assert figures.solved == {"optimal": 1, "feasible": 0, "infeasible": 0, "unknown": 0}
    buckets = dict(figures.solve_seconds.buckets)
    assert (buckets["1"], buckets["2.5"], buckets["+Inf"], figures.solve_seconds.sum) == (0, 1, 1, 2.0)
    assert figures.wait_seconds.buckets[-1] == ("+Inf", 2)
