"""Workers and solvers that die, freeze or are told to stop."""

import signal

import psutil
import pytest

from meetpass.jobs.figures import read_figures
from tests.faults.rig import Rig, log_lines, solver_of
from tests.jobs.samples import busy_line
from tests.sampling import long_only
from tests.servers import alive, eventually


def test_a_killed_workers_job_runs_again_from_its_best_timetable(rig):
    first = rig.worker()
    job_id = rig.submit(busy_line(time_limit_s=4, threads=2))
    rig.with_timetable(job_id)
    solver = solver_of(first, job_id)
    first.stop(signal.SIGKILL)
    best = rig.job(job_id).objective[0].value
    eventually(lambda: not alive(solver))
    second = rig.worker()

    def never_worse(job):
        assert job.objective[0].value <= best
        return job.ended

    job = rig.when(job_id, never_worse)
    assert (job.status, job.attempts) == ("succeeded", 2)
    assert log_lines(second, "job started", job_id=job_id, resumed=True)
    assert rig.deployment.store.profile(job_id, "", "T0")
    rig.audit()


def test_a_killed_worker_leaves_no_cbc_behind(embedded):
    rig = Rig(embedded)
    worker = rig.worker()
    job_id = rig.submit(busy_line(time_limit_s=600, backend="cbc", threads=2))
    solver = solver_of(worker, job_id)
    eventually(solver.children)
    worker.stop(signal.SIGKILL)
    eventually(lambda: not worker.descendants(), timeout=10)


def test_a_job_that_keeps_killing_its_solver_fails_and_the_worker_goes_on(rig):
    worker = rig.worker(max_attempts=2)
    job_id = rig.submit(busy_line(time_limit_s=600, threads=2))
    rig.with_timetable(job_id)
    for attempt in (1, 2):
        solver_of(worker, job_id, attempt).kill()
    job = rig.ended(job_id)
    assert (job.status, job.solve_status, job.attempts) == ("failed", "feasible", 2)
    assert job.error == "the solver process was killed by SIGKILL (gave up after 2 attempts)"

    rig.ended(rig.submit_tiny())
    for idle in worker.descendants():
        idle.kill()
        eventually(lambda idle=idle: not psutil.pid_exists(idle.pid))
    assert rig.ended(rig.submit_tiny()).attempts == 1
    rig.audit()


def test_a_job_that_passes_the_memory_cap_fails(embedded):
    rig = Rig(embedded, solver_memory_mb=20, max_attempts=2)
    rig.worker()
    job = rig.ended(rig.submit(busy_line(time_limit_s=600)))
    assert (job.status, job.attempts) == ("failed", 2)
    assert job.error.startswith("the solver passed the memory cap of 20 MB")
    rig.audit()


@long_only
def test_a_worker_that_was_presumed_dead_cannot_overwrite_the_newer_result(rig):
    frozen = rig.worker()
    job_id = rig.submit(busy_line(time_limit_s=3))
    rig.with_timetable(job_id)
    with rig.deployment.database.writing():  # on SQLite, it must not freeze while it holds the file's lock
        frozen.send(signal.SIGSTOP)
        eventually(lambda: psutil.Process(frozen.popen.pid).status() == psutil.STATUS_STOPPED)
    rig.worker()
    newer = rig.ended(job_id), rig.deployment.store.result(job_id, "")
    assert (newer[0].status, newer[0].attempts) == ("succeeded", 2)
    frozen.send(signal.SIGCONT)
    frozen.wait_for("job dropped")
    assert (rig.job(job_id), rig.deployment.store.result(job_id, "")) == newer
    rig.audit()


@pytest.mark.parametrize(
    ("deployment", "number"),
    [("embedded", signal.SIGINT), ("networked", signal.SIGTERM)],
    indirect=["deployment"],
)
def test_a_worker_that_is_told_to_stop_hands_its_job_on_at_no_cost(deployment, number):
    rig = Rig(deployment, lease_s=600, max_attempts=1)
    first = rig.worker()
    job_id = rig.submit(busy_line(time_limit_s=600, threads=2))
    rig.with_timetable(job_id)
    assert first.stop(number) == 0
    assert not first.descendants()
    assert (rig.job(job_id).status, rig.job(job_id).solve_status) == ("queued", "feasible")
    assert read_figures(deployment.database).retries == 0
    rig.worker()
    rig.when(job_id, lambda job: (job.status, job.attempts) == ("running", 2))
    deployment.store.cancel(job_id, "")
    assert rig.ended(job_id).status == "cancelled"
    rig.audit()
