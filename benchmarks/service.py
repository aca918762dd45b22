"""How quickly the service answers, beside a bare FastAPI route: `python -m benchmarks.service`.

It starts its own servers on loopback. Postgres and Redis are those that the tests use.
"""

import argparse
import asyncio
import io
import random
import statistics
import sys
import tempfile
import threading
import time
import uuid
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from pathlib import Path

import httpx
import pytest
import uvloop
from fastapi import FastAPI
from sqlalchemy import insert, select, text

from benchmarks.scenarios import urban
from meetpass.jobs.tables import jobs
from tests.deployments import Deployment, networked_deployment, wait_until_serving
from tests.servers import free_port
from tests.service.cases import http, solve, submit, tiny

RATE = 500
CONNECTIONS = 32
FEW_JOBS = 1_000

bare = FastAPI()


@bare.get("/healthz")
@bare.get("/v1/jobs/{job_id}")
async def constant(job_id: str = ""):
    return {"id": job_id, "status": "succeeded"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100_000, help="how many jobs to store (100000)")
    parser.add_argument("--seconds", type=float, default=10, help="how long each load lasts (10)")
    args = parser.parse_args()
    columns = {}
    for name, deploy, measure in (
        ("Bare FastAPI route", Deployment, measure_bare),
        ("SQLite", Deployment, measure_service),
        ("Postgres and Redis", networked_deployment, measure_service),
    ):
        print(f"measuring: {name}", file=sys.stderr)
        try:
            with (
                tempfile.TemporaryDirectory() as folder,
                redirect_stdout(io.StringIO()),  # a deployment prints its logs
                deploy(Path(folder)) as deployment,
            ):
                columns[name] = measure(deployment, args)
        except pytest.skip.Exception as skipped:
            print(f"left out: {skipped}", file=sys.stderr)
    print(f"| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in columns["SQLite"]:
        print(f"| {row} | {' | '.join(column.get(row, '') for column in columns.values())} |")


def measure_bare(deployment, args):
    port = free_port()
    command = ["-m", "uvicorn", "benchmarks.service:bare", "--port", str(port), "--no-access-log"]
    server = deployment.run(sys.executable, *command)
    server.url = f"http://127.0.0.1:{port}"
    wait_until_serving(server)
    return polling(port, [str(uuid.uuid4()) for _ in range(FEW_JOBS)], args)


def measure_service(deployment, args):
    server = deployment.serve()
    server.wait_for("worker ready")
    with http(server.url) as api:

        def round_trip():
            assert api.get(solve(api, tiny()) + "/result").json()["solve_status"] == "optimal"

        trips = timings(round_trip, 31)
        job_ids = store_copies(deployment, FEW_JOBS)
        few = listing(api)
        job_ids += store_copies(deployment, max(0, args.jobs - FEW_JOBS))
        many = listing(api)
        rows = {
            "Tiny job from submit to result: the first": milliseconds(trips[0]),
            "The next 30: median, slowest": milliseconds(statistics.median(trips[1:]), max(trips[1:])),
            **polling(api.base_url.port, job_ids, args),
        }
        with exporting(api):
            latencies = uvloop.run(load(api.base_url.port, job_ids, args.seconds, RATE))
    return rows | {
        f"{RATE} polls/s beside constant model.lp exports: median, p99": spread(latencies),
        f"List 50 of {FEW_JOBS:,} jobs: newest, oldest, by status": milliseconds(*few),
        f"List 50 of {len(job_ids):,} jobs: newest, oldest, by status": milliseconds(*many),
    }


def store_copies(deployment, count):
    """Store copies of the oldest job's row, each older than the last, and return their ids."""
    job_ids = [str(uuid.uuid4()) for _ in range(count)]
    with deployment.database.writing() as connection:
        row = connection.execute(select(jobs).order_by(jobs.c.created_at).limit(1)).mappings().one()
    for first in range(0, count, 2_000):
        copies = [
            {**row, "id": job_id, "created_at": row["created_at"] - timedelta(seconds=age)}
            for age, job_id in enumerate(job_ids[first : first + 2_000], first + 1)
        ]
        with deployment.database.writing() as connection:
            connection.execute(insert(jobs), copies)
    if not deployment.database.embedded:
        with deployment.database.writing() as connection:
            connection.execute(text("ANALYZE"))  # as Postgres would have, had they come over time
    return job_ids


def listing(api):
    """Median seconds for the first page, for one among the oldest jobs, and for a status that none has."""
    deep = None
    while cursor := api.get("/v1/jobs", params={"limit": 900} | (deep or {})).json()["next_cursor"]:
        deep = {"cursor": cursor}
    return [
        statistics.median(
            timings(lambda query=query: api.get("/v1/jobs", params=query).raise_for_status(), 30)
        )
        for query in ({}, deep, {"status": "failed"})
    ]


def polling(port, job_ids, args):
    uvloop.run(load(port, job_ids, 0.5, None))
    steady = uvloop.run(load(port, job_ids, args.seconds, RATE))
    flat_out = uvloop.run(load(port, job_ids, args.seconds / 2, None))
    return {
        f"{RATE} polls/s of {args.jobs:,} jobs: median, p99": spread(steady),
        "Most polls/s": f"{len(flat_out) / (args.seconds / 2):,.0f}",
    }


@contextmanager
def exporting(api):
    """Keep one of the service's helper processes busy."""
    path = submit(api, urban(count=32))
    api.post(f"{path}/cancel")
    stop, statuses = threading.Event(), set()

    def export():
        while not stop.is_set():
            statuses.add(api.head(f"{path}/model.lp").status_code)

    thread = threading.Thread(target=export)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    assert statuses == {httpx.codes.OK}, statuses


async def load(port, job_ids, seconds, rate):
    """Each poll's latency. At a rate it counts from when the poll was due, so a stall is never hidden."""
    choose = random.Random(1).choice
    latencies, sent = [], 0
    streams = [await asyncio.open_connection("127.0.0.1", port) for _ in range(CONNECTIONS)]
    began = time.perf_counter()

    async def poll(reader, writer):
        nonlocal sent
        while (due := began + sent / rate if rate else time.perf_counter()) < began + seconds:
            sent += 1
            if (early := due - time.perf_counter()) > 0:
                await asyncio.sleep(early)
            due = min(due, time.perf_counter())  # timers are good to a millisecond
            writer.write(f"GET /v1/jobs/{choose(job_ids)} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
            latencies.append(time.perf_counter() - due)
        writer.close()

    async with asyncio.timeout(seconds * 10 + 30):
        await asyncio.gather(*(poll(*stream) for stream in streams))
    return latencies


def timings(action, times):
    taken = []
    for _ in range(times):
        began = time.perf_counter()
        action()
        taken.append(time.perf_counter() - began)
    return taken


def spread(latencies):
    return milliseconds(statistics.median(latencies), statistics.quantiles(latencies, n=100)[98])


def milliseconds(*seconds):
    return ", ".join(f"{value * 1000:.{value < 0.1:d}f}" for value in seconds) + " ms"


if __name__ == "__main__":
    main()
