"""Dump databases of finished jobs and a day at the newest revision: `python -m tests.jobs.stored.make_dumps`.

Run it once for each revision that is released. Never change or remove the dumps of a released one.
"""

import json
import re
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import httpx

from meetpass.jobs.attempts import Attempts
from tests.deployments import Deployment, networked_deployment
from tests.jobs.samples import crossing
from tests.servers import eventually, postgres_program
from tests.workers.receiver import Receiver

KEY = "the key of the stored jobs"
SCENARIO = {
    "name": 'Ås – Øye\'s "line" \\ 100%',
    "line": {
        "sites": [{"id": site, "type": "station", "dwell_s": {"min": 30}} for site in ("Ås", "B", "Øye")],
        "sections": [{"length_m": length, "speed_limit_kmh": 72} for length in (1000, 1400)],
    },
    "rolling_stock": [
        {"id": "R", "max_speed_kmh": 90, "acceleration_mps2": 1, "braking_mps2": 1, "mass_t": 80}
    ],
    "services": [
        {"id": name, "from": first, "to": last, "rolling_stock": "R", "departure": "06:00"}
        for name, first, last in (("U", "Ås", "Øye"), ("D", "Øye", "Ås"))
    ],
}
DISRUPTION = {"now": "05:59", "delays": [{"train": "U", "site": "Ås", "departure": "06:01"}]}
DISPLIB = {
    "trains": [[{"min_duration": 60, "successors": [1]}, {"successors": []}]],
    "objective": [{"type": "op_delay", "train": 0, "operation": 1, "coeff": 1}],
}


def client_of(api):
    return httpx.Client(
        base_url=api.url, headers={"Authorization": f"Bearer {KEY}"}, trust_env=False, timeout=60
    )


def known_part(now, then):
    """What is answered now, less the fields that a later release has added."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: known_part(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(known_part, now, then))
    return now


def run_day(client, day):
    """Give a day on `SCENARIO` two revisions. Returns the paths that show all of it."""
    late = {"now": "05:59", "delays": [DISRUPTION["delays"][0] | {"id": "late"}]}
    for events in (
        late,
        {"now": "06:00:10", "actuals": [{"train": "D", "site": "Øye", "departure": "06:00"}]},
    ):
        client.post(f"{day}/events", json=events).raise_for_status()
        assert client.get(f"{day}/plan", params={"wait": 50}).json()["final"]
    parts = "", "/events", "/plan", "/scenario", "/disruption", "/published"
    return ["/v1/days", *(day + part for part in parts)]


def fill(deployment):
    """Run one job to each kind of end, a DISPLIB job and a day. Returns what the API then answers, by path."""
    receiver = deployment.enter_context(Receiver())
    deployment.configure(api_keys=KEY, callback_hosts=receiver.host)
    client = deployment.enter_context(client_of(deployment.serve("--no-worker")))

    def submit(path, document, **options):
        return client.post(path, json=document, **options).raise_for_status().headers["Location"]

    cancelled = submit("/v1/jobs", SCENARIO)
    client.post(f"{cancelled}/cancel").raise_for_status()
    failed = submit("/v1/jobs", SCENARIO)
    attempts = Attempts(deployment.database, deployment.settings)
    while attempt := attempts.claim("long", "worker"):
        attempts.give_back(attempt, None, "the solver process was killed by SIGKILL")

    deployment.worker()
    solved = submit("/v1/jobs", SCENARIO, headers={"Idempotency-Key": "once"})
    impossible = crossing()[0]
    impossible["line"]["sites"][1]["type"] = "halt"
    infeasible = submit("/v1/jobs", impossible, params={"callback_url": receiver.url})
    client.get(solved, params={"wait": 50})
    replanned = submit(f"{solved}/replan", DISRUPTION)
    client.get(replanned, params={"wait": 50})
    displib = submit("/v1/displib", DISPLIB)
    client.get(displib, params={"wait": 50})
    eventually(lambda: 'outcome="delivered"} 1' in client.get("/metrics").text)

    client.patch(solved, json={"note": "Før 'påske'"}).raise_for_status()

    paths = ["/v1/jobs", *run_day(client, submit("/v1/days", {"job": solved.rpartition("/")[2]}))]
    paths += [
        job + part
        for job in (cancelled, failed, solved, infeasible, replanned, displib)
        for part in ("", "/scenario")
    ]
    paths += [f"{job}/result" for job in (solved, infeasible, replanned, displib)]
    paths += [f"{job}/trains/{train}/profile" for job in (solved, replanned) for train in "UD"]
    return {path: client.get(path).raise_for_status().json() for path in paths}


def dump(deployment):
    if deployment.database.embedded:
        with closing(sqlite3.connect(deployment.settings.data_dir / "meetpass.db")) as file:
            return "\n".join(file.iterdump()) + "\n"
    command = [postgres_program("pg_dump"), "--column-inserts", "--no-owner", deployment.settings.database]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    return re.sub(r"^(--.*|\\.*|SET .*|)\n", "", text, flags=re.M)  # what differs between Postgres releases


def main():
    for kind, make in (("sqlite", Deployment), ("postgres", networked_deployment)):
        with tempfile.TemporaryDirectory() as folder, make(Path(folder)) as deployment:
            answers = fill(deployment)
            with deployment.database.writing() as connection:
                connection.exec_driver_sql("UPDATE jobs SET worker = 'worker' WHERE worker IS NOT NULL")
                revision = connection.exec_driver_sql("SELECT version_num FROM meetpass_version").scalar_one()
            lines = (f"{json.dumps(path)}: {json.dumps(answer)}" for path, answer in answers.items())
            name = Path(__file__).with_name(f"{revision}-{kind}")
            name.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
            name.with_suffix(".sql").write_text(dump(deployment), encoding="utf-8")
            deployment.processes.clear()


if __name__ == "__main__":
    main()
