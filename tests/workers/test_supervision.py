"""How an attempt ends, whatever its solver does. The solver process is real, and its solve is scripted."""

import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from meetpass.jobs.attempts import Attempts
from meetpass_workers import solver_process
from meetpass_workers.solver_process import SolverProcess
from meetpass_workers.supervision import Supervision
from tests.jobs.samples import result_document, solution, submission
from tests.servers import alive, eventually

HANG = ("sleep", 300)


class Bench:
    def __init__(self, deployment):
        self.deployment = deployment
        self.shutdown = threading.Event()
        self.solver = SolverProcess()
        deployment.callback(self.solver.close)

    def start(self, *steps, earlier=None, time_limit_s=10):
        self.store = self.deployment.store
        attempts = Attempts(self.deployment.database, self.deployment.settings)
        self.id = self.store.submit(submission({"steps": steps}, time_limit_s=time_limit_s)).job.id
        if earlier:
            attempts.give_back(attempts.claim("short", "w"), earlier)
        self.solver.ready.wait()
        attempt = attempts.claim("short", "w")
        supervision = Supervision(attempt, self.solver, attempts, self.deployment.settings, self.shutdown)
        return ThreadPoolExecutor(1).submit(supervision.run)

    @property
    def job(self):
        return self.store.get(self.id, "")

    @property
    def value(self):
        result = self.store.result(self.id, "")
        return result and json.loads(result)["objective"][0]["value"]


@pytest.fixture
def bench(embedded, monkeypatch):
    script = Path(__file__).with_name("scripted_solver.py")
    monkeypatch.setattr(solver_process, "COMMAND", [sys.executable, str(script)])
    embedded.configure(max_attempts=1)
    return Bench(embedded)


def find(value):
    return "find", result_document(value)


def answer(value, status):
    return "return", result_document(value, status)


def test_one_process_solves_job_after_job_whatever_it_prints(bench):
    profile = {"train": "a\tb", "energy_kwh": None, "points": []}
    final = result_document(200, "optimal")
    steps = ("print", '["done", {}]\t'), find(700), ("return", final | {"profiles": [profile]})
    assert bench.start(*steps).result() == "succeeded"
    assert json.loads(bench.store.result(bench.id, "")) == final
    assert json.loads(bench.store.profile(bench.id, "", "a\tb")) == profile

    assert bench.start(("refuse", "install gurobipy")).result() == "failed"
    assert (bench.job.error, bench.job.attempts) == ("install gurobipy", 1)

    for status in ("infeasible", "unknown"):
        assert bench.start(answer(None, status)).result() == "succeeded"
        assert bench.job.solve_status == status

    assert bench.start(answer(None, "unknown"), earlier=solution(700)).result() == "succeeded"
    assert (bench.job.solve_status, bench.value) == ("feasible", 700)


def test_the_last_of_a_burst_of_timetables_is_stored_and_outlives_a_solver_that_will_not_stop(bench):
    run = bench.start(*map(find, range(900, 699, -1)), ("wait for stop", None), find(650), find(600), HANG)
    eventually(lambda: bench.value == 700)
    progress = bench.job.progress
    assert (progress.value, progress.bound) == (700, None)
    eventually(lambda: bench.job.progress.seconds > progress.seconds)
    bench.store.cancel(bench.id, "")
    assert run.result() == "cancelled"
    assert bench.value == 600
    assert not psutil.pid_exists(bench.solver.pid)


def test_a_cancel_before_any_timetable_leaves_no_result(bench):
    run = bench.start(("wait for stop", None), answer(None, "unknown"))
    bench.store.cancel(bench.id, "")
    assert run.result() == "cancelled"
    assert bench.store.result(bench.id, "") is None


@pytest.mark.parametrize(("status", "expected"), [("feasible", "queued"), ("optimal", "succeeded")])
def test_shutdown_hands_back_a_job_unless_it_is_proved(bench, status, expected):
    run = bench.start(find(700), ("wait for stop", None), answer(600, status))
    bench.shutdown.set()
    assert run.result() == expected
    assert bench.value == 600


def test_deleting_a_job_kills_its_solver_and_the_solvers_children(bench):
    run = bench.start(("start child", 0), HANG)
    [child] = eventually(psutil.Process(bench.solver.pid).children)
    bench.store.delete(bench.id, "")
    assert run.result() is None
    eventually(lambda: not alive(child))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (("die", None), "the solver process was killed by SIGKILL"),
        (("crash", "x"), "the solver failed with KeyError('x')"),
        (("allocate", 200), "the solver passed the memory cap of 150 MB"),
        (("start child", 200), "the solver passed the memory cap of 150 MB"),
    ],
)
def test_a_lost_attempt_names_its_cause_and_keeps_its_timetable(bench, step, cause):
    bench.deployment.configure(solver_memory_mb=150)
    assert bench.start(find(700), ("sleep", 0.3), step, HANG).result() == "failed"
    assert (bench.job.error, bench.value) == (f"{cause} (gave up after 1 attempt)", 700)
    assert not psutil.pid_exists(bench.solver.pid)


def test_a_solver_that_ignores_its_time_limit_is_killed(bench):
    bench.deployment.configure(solver_overrun_s=0.2)
    assert bench.start(HANG, time_limit_s=0.1).result() == "failed"
    assert bench.job.error.startswith("the solver ran 0.2 s past its time limit")
