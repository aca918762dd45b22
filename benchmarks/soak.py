"""Send jobs and a day's events to two workers while killing workers and restarting Redis: none may be lost.

    python -m benchmarks.soak [--jobs 1000] [--embedded]

It needs the `dev` extra, a Postgres (see `tests/servers.py`) and `redis-server`, of which it starts its own.
The baseline is the same run with no faults. Every setting is at its default. Exits 1 if a job was lost,
ended twice or wrongly, or if the day's log, stream or last plan lacks anything.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx

from tests.deployments import Deployment
from tests.faults.dispatchers import Dispatchers
from tests.jobs.samples import crossing
from tests.servers import OwnRedis, postgres_database
from tests.workers.receiver import Receiver

PATIENCE_S = 90
"""A job counts as lost once no job has ended for this long."""

# The database itself writes down each update that leaves a job ended, whichever code made it.
ENDED = "NEW.status IN ('succeeded', 'failed', 'cancelled') AND NEW.kind <> 'day'"
RECORD = "INSERT INTO endings VALUES (NEW.id);"
SQLITE_AUDIT = [f"CREATE TRIGGER audit AFTER UPDATE ON jobs WHEN {ENDED} BEGIN {RECORD} END"]
POSTGRES_AUDIT = [
    f"CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {RECORD} RETURN NULL; END'",
    f"CREATE TRIGGER audit AFTER UPDATE ON jobs FOR EACH ROW WHEN ({ENDED}) EXECUTE FUNCTION audit()",
]
MUST_BE_ZERO = ["Lost", "Ended twice", "Wrong or failed", "Callbacks missing", "Solvers left"]
MUST_BE_ZERO += ["Events lost", "Last plan wrong", "Plans out of order"]
EVENT_PAUSE_S = 0.25


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--embedded", action="store_true", help="use SQLite in place of Postgres and Redis")
    args = parser.parse_args()
    calm, stormy = (soak(args.jobs, args.embedded, faults) for faults in (False, True))
    print("| | No faults | Faults |\n|---|---:|---:|")
    for name in calm:
        print(f"| {name} | {calm[name]:,} | {stormy[name]:,} |")
    return int(any(run[name] for run in (calm, stormy) for name in MUST_BE_ZERO))


def soak(count: int, embedded: bool, with_faults: bool) -> dict[str, int]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        receiver = stack.enter_context(Receiver())
        settings = {"callback_hosts": receiver.host, "callback_secret": "soak secret"}
        redis = None
        if not embedded:
            redis = stack.enter_context(OwnRedis(folder))
            settings |= {"database_url": stack.enter_context(postgres_database()), "broker_url": redis.url}
        deployment = stack.enter_context(Deployment(folder, **settings))
        with deployment.database.writing() as connection:
            for statement in [
                "CREATE TABLE endings (id text)",
                *(SQLITE_AUDIT if embedded else POSTGRES_AUDIT),
            ]:
                connection.exec_driver_sql(statement)
        api = deployment.serve("--no-worker")
        client = stack.enter_context(httpx.Client(base_url=api.url, trust_env=False, timeout=60))
        storm = Storm(deployment, redis)

        dispatchers = Dispatchers(api.url)

        began = time.monotonic()
        with ThreadPoolExecutor(2) as pool:
            reporting = pool.submit(report, dispatchers, storm.over)
            raging = pool.submit(storm.rage if with_faults else int)
            try:
                optima = dict(submit(client, number, receiver.url) for number in range(count))
                wait_until_stalled(lambda: len(endings(deployment)), count)
            finally:
                storm.over.set()
            raging.result()
            reporting.result()
        seconds = time.monotonic() - began
        wait_until_stalled(lambda: len(called_back(receiver)), count)

        day = dispatchers.audit(PATIENCE_S)
        jobs = [client.get(f"/v1/jobs/{job_id}").json() for job_id in optima]
        ended = [job for job in jobs if job.get("finished_at")]
        wrong = sum(not is_right(client, job, optima[job["id"]]) for job in ended)
        for process in deployment.processes:
            process.stop()
        left = sum(len(process.descendants()) for process in deployment.processes)
        deployment.processes.clear()  # or their logs would be printed
        return {
            "Jobs accepted": count,
            "Workers killed": storm.faults["worker"],
            "Redis restarts": storm.faults["redis"],
            "Jobs run again": sum(job["attempts"] > 1 for job in ended),
            "Lost": count - len(ended),
            "Ended twice": sum(times > 1 for times in endings(deployment).values()),
            "Wrong or failed": wrong,
            "Callbacks missing": len(optima.keys() - called_back(receiver)),
            "Solvers left": left,
            "Events accepted": len(dispatchers.receipts),
            "Plans streamed": len(dispatchers.streamed),
            **day,
            "Seconds": round(seconds),
        }


class Storm:
    """Two workers, and what befalls them."""

    def __init__(self, deployment: Deployment, redis: OwnRedis | None) -> None:
        self.over = threading.Event()
        self.faults: Counter[str] = Counter()
        self._deployment, self._redis = deployment, redis
        self._workers = [deployment.worker(), deployment.worker()]

    def rage(self) -> None:
        rng = random.Random(0)
        while not self.over.wait(rng.uniform(0.3, 1.5)):
            if self._redis and self.faults.total() % 3 == 1:
                self._redis.stop()
                time.sleep(rng.uniform(0, 1.5))
                self._redis.start()
                self.faults["redis"] += 1
            else:
                victim = rng.randrange(2)
                self._workers[victim].stop(signal.SIGKILL)
                self._workers[victim] = self._deployment.worker()
                self.faults["worker"] += 1


def submit(client: httpx.Client, number: int, callback_url: str) -> tuple[str, int]:
    """A job's id and its optimum, which no other job has. Half go to each queue."""
    scenario, optimum = crossing(run_s=100 + number, time_limit_s=60 if number % 2 else 10)
    answer = client.post("/v1/jobs", json=scenario, params={"callback_url": callback_url})
    return answer.raise_for_status().json()["id"], optimum


def report(dispatchers: Dispatchers, over: threading.Event) -> None:
    while not (dispatchers.receipts and over.wait(EVENT_PAUSE_S)):
        dispatchers.report(len(dispatchers.receipts))


def endings(deployment: Deployment) -> Counter[str]:
    with deployment.database.reading() as connection:
        return Counter(connection.exec_driver_sql("SELECT id FROM endings").scalars())


def called_back(receiver: Receiver) -> set[str]:
    return {json.loads(body)["data"]["id"] for _, _, body in receiver.calls if body}


def wait_until_stalled(measure, goal: int) -> None:
    last, changed_at = -1, 0.0
    while (now := measure()) < goal:
        if now != last:
            last, changed_at = now, time.monotonic()
        elif time.monotonic() > changed_at + PATIENCE_S:
            return
        time.sleep(0.25)


def is_right(client: httpx.Client, job: dict, optimum: int) -> bool:
    if job["status"] != "succeeded":
        return False
    result = client.get(f"/v1/jobs/{job['id']}/result").json()
    travel_time = sum(t["calls"][-1]["arrival_s"] - t["calls"][0]["departure_s"] for t in result["timetable"])
    return (result["solve_status"], result["objective"][0]["value"], travel_time) == (
        "optimal",
        optimum,
        optimum,
    )


if __name__ == "__main__":
    sys.exit(main())
