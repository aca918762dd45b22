"""A worker's probes, and slots that die or stick."""

import socket
import sys
from contextlib import suppress

import httpx
import redis

from meetpass.jobs.broker import queue_name
from tests.faults.rig import Rig, log_lines
from tests.servers import OwnRedis, eventually, free_port

WITH_A_FAULT = """
import os, sys, time
from meetpass.cli.main import main
from meetpass_workers import main as worker, slot, supervision
{}
sys.exit(main())
"""
FAILING_AT_FIRST = """
real = slot.celery_app
slot.celery_app = lambda settings: real(settings) if os.path.exists(os.environ["TMPDIR"] + "/mended") else 1 / 0
"""
STICKING = """
def stick(self):
    self._solver.ready.wait()
    time.sleep(600)
worker.STUCK_S, supervision.Supervision._step = 0, stick
"""


class Probed:
    def __init__(self, deployment, **settings):
        self._url = f"http://127.0.0.1:{(port := free_port())}"
        self.process = deployment.worker(1, "--health-port", str(port), wait=False, **settings)

    def get(self, path, method="GET"):
        return httpx.request(method, self._url + path, trust_env=False, verify=False, timeout=30)

    def becomes(self, detail):
        """Wait until `/readyz` names this fault, or none. The worker is alive all the while."""

        def says_so():
            with suppress(httpx.ConnectError):
                answer = self.get("/readyz")
                assert answer.status_code == (503 if "detail" in answer.json() else 200)
                return detail in answer.json().get("detail", "").lower() if detail else answer.is_success

        eventually(says_so, message=f"/readyz never said {detail!r}")
        assert self.get("/healthz").json() == {"status": "ok"}


def test_the_probes_follow_the_servers_and_a_slot_that_redis_kills_comes_back(embedded):
    broker = embedded.enter_context(OwnRedis(embedded.folder))
    rig = Rig(embedded, broker_url=broker.url)
    worker = Probed(embedded)
    worker.becomes("waiting for the database")
    name = queue_name(embedded.database, "long")
    worker.becomes(None)
    assert (worker.get("/readyz", "HEAD").status_code, worker.get("/").status_code) == (200, 404)

    with redis.Redis.from_url(broker.url) as client:
        client.set(name, "no list")  # Celery takes the error that this gives for a fatal one
        worker.becomes("a slot has failed")
        client.delete(name)
    assert rig.ended(rig.submit_tiny()).status == "succeeded"
    worker.becomes(None)
    assert log_lines(worker.process, "slot stopped; restarting it", level="error")

    broker.stop()
    worker.becomes("the broker is unavailable")
    worker.becomes("no connection to the broker")
    assert worker.process.stop() == 0


def test_a_worker_whose_slot_cannot_start_is_not_ready_until_it_can(embedded):
    rig = Rig(embedded)
    job_id = rig.submit_tiny()
    embedded.program = [sys.executable, "-c", WITH_A_FAULT.format(FAILING_AT_FIRST)]
    worker = Probed(embedded)
    worker.becomes("a slot has failed")
    eventually(lambda: worker.process.output().count("ZeroDivisionError") > 2)
    assert "worker ready" not in worker.process.output()
    (embedded.folder / "mended").touch()
    assert rig.ended(job_id).status == "succeeded"
    worker.process.wait_for("worker ready")


def test_a_worker_whose_slot_is_stuck_exits_and_leaves_no_solver(embedded):
    rig = Rig(embedded, lease_s=3, database_timeout_s=0.1)
    rig.submit_tiny()
    embedded.program = [sys.executable, "-c", WITH_A_FAULT.format(STICKING)]
    worker = embedded.worker(wait=False)
    worker.wait_for("job started")
    assert worker.descendants()
    assert worker.popen.wait(60) == 1
    assert log_lines(worker, "a slot is stuck, so the worker stops", state="solving")
    assert not worker.descendants()


def test_a_health_port_that_is_taken_stops_the_worker_with_the_cause(embedded):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        worker = embedded.worker(1, "--health-port", str(port), wait=False)
        assert worker.popen.wait(60) == 2
    assert f"cannot answer health checks on 127.0.0.1, port {port}: Address already in use" in worker.output()
