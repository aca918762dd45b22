"""`meetpass serve`, `meetpass migrate` and `make run`, as processes."""

import os
import re
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.sampling import long_only
from tests.servers import MEETPASS, eventually, missing
from tests.service.cases import ROOT, http, solve, submit, tiny


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


def make_run(deployment, port):
    """`make run` with the environment that the tests run in, installing nothing."""
    if not shutil.which("make"):
        missing("make is not installed")
    installed = ["--old-file", ".venv/.installed", f"BIN={Path(MEETPASS).parent}"]
    return deployment.run("make", "-C", str(ROOT), *installed, "run", f"PORT={port}")


def refusal(process):
    assert process.popen.wait(60) == 2
    assert "Traceback" not in process.output()
    return process.output()


def test_make_run_solves_the_example_and_serves_until_ctrl_c(embedded):
    process = make_run(embedded, 0)
    process.wait_for("Ctrl-C stops it", timeout=120)
    output = process.output()
    assert re.search(r"optimal: travel.time 19,?182; pair.deviation 984", output), output
    with http(re.search(r"Serving on (\S+)", output)[1]) as api:
        assert api.get("/v1/jobs").json()["items"][0]["solve_status"] == "optimal"
    assert len(process.descendants()) > 2
    os.killpg(process.popen.pid, signal.SIGINT)
    process.popen.wait(30)
    eventually(lambda: not process.descendants(), 10)
    assert "Traceback" not in process.output()


def test_a_taken_port_gets_a_clear_message(embedded, taken_port):
    served, made = embedded.serve(port=taken_port, wait=False), make_run(embedded, taken_port)
    assert f"port {taken_port} on 127.0.0.1 is already in use" in refusal(served)
    assert "make run PORT=" in refusal(made)


def test_serving_beyond_loopback_needs_keys(embedded):
    assert "MEETPASS_API_KEYS" in refusal(embedded.serve("--host", "0.0.0.0", wait=False, api_keys=" , "))


def test_migrate_says_why_it_cannot_reach_the_database(embedded):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hush@127.0.0.1:{closed.getsockname()[1]}/db"
        output = refusal(embedded.run(MEETPASS, "migrate", database_url=url))
    assert "the database is unavailable: connection failed" in output
    assert "hush" not in output


@long_only
def test_a_killed_worker_is_replaced_and_a_killed_serve_leaves_nothing(embedded):
    process = embedded.serve(concurrency=1, short_job_slots=0)
    [worker] = [child for child in process.descendants() if "worker" in child.cmdline()]
    worker.kill()
    with http(process.url) as api:
        solve(api, tiny())
    process.stop(signal.SIGKILL)
    eventually(lambda: not process.descendants(), 20)


def test_stopping_answers_those_who_wait(embedded):
    process = embedded.serve("--no-worker")
    with http(process.url) as api, ThreadPoolExecutor() as threads:
        path = submit(api, tiny())
        waiting = threads.submit(api.get, path, params={"wait": 90})
        api.get(path, params={"wait": 0.3})
        assert process.stop() == 0
        assert waiting.result().json()["status"] == "queued"
    eventually(lambda: not process.descendants(), 10)
