"""From an event's POST to a safe plan on the stream, on a day of 64 trains: `python -m benchmarks.day`.

Trains follow the plan in force and report each call. Each timed body has the calls since the last, and one
train's delay. It is sent while the re-plan before it may still be searching. Beside it stands what a program
with no service takes: the library's own time from the same reports to its first timetable, in a warm process.
It starts its own servers on loopback. Postgres and Redis are those that the tests use. Exits 1 on a median
over 0.15 s, or on any time over 0.5 s.
"""

import argparse
import io
import json
import random
import statistics
import sys
import tempfile
import threading
import time
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import meetpass
from benchmarks.scenarios import HOUR, regional
from tests.deployments import Deployment, networked_deployment
from tests.service.cases import http

MEDIAN_TARGET_S, SLOWEST_TARGET_S = 0.15, 0.5
PARTS = {"Morning": 7 * HOUR, "Evening": 20 * HOUR}
STEP_S = 60


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--events", type=int, default=20, help="timed in each part of the day (20)")
    parser.add_argument(
        "--pause", type=float, default=1, help="seconds from a safe plan to the next event (1)"
    )
    parser.add_argument("--scenario", type=Path, help="in place of the generated regional day")
    parser.add_argument("--embedded", action="store_true", help="only on SQLite")
    args = parser.parse_args()
    scenario = meetpass.load_scenario(args.scenario or regional(hours=18)).document()
    published = meetpass.solve(scenario, time_limit_s=10)
    print("| | | Actuals stored | 202, median | Safe plan, median | Slowest | Library alone, median |")
    print("|---|---|---:|---:|---:|---:|---:|")
    missed = False
    for name, deploy in [("SQLite", Deployment), ("Postgres and Redis", networked_deployment)][
        : 2 - args.embedded
    ]:
        try:
            with (
                tempfile.TemporaryDirectory() as folder,
                redirect_stdout(io.StringIO()),  # a deployment prints its logs
                deploy(Path(folder)) as deployment,
            ):
                rows = list(run_day(deployment, scenario, published, args.events, args.pause))
        except pytest.skip.Exception as skipped:
            print(f"{name}: {skipped}", file=sys.stderr)
            continue
        for part, actuals, accepted, planned, alone in rows:
            median, slowest = statistics.median(planned), max(planned)
            missed |= median > MEDIAN_TARGET_S or slowest > SLOWEST_TARGET_S
            seconds = statistics.median(accepted), median, slowest, statistics.median(alone)
            print(f"| {name} | {part} | {actuals:,} | {' | '.join(f'{s:.2f} s' for s in seconds)} |")
    return int(missed)


def run_day(deployment, scenario, published, count, pause_s):
    deployment.worker(2)
    api = deployment.enter_context(http(deployment.serve("--no-worker").url))
    body = {"scenario": scenario, "timetable": published.model_dump(mode="json"), "past": "reported"}
    day = api.post("/v1/days", json=body).raise_for_status().headers["Location"]
    trains, known = Trains(), []
    with api.stream("GET", f"{day}/stream") as response:
        plans = (json.loads(line[5:]) for line in response.iter_lines() if line.startswith("data:"))
        plan = next(plans)

        def send(events):
            began = time.monotonic()
            revision = api.post(f"{day}/events", json=events).raise_for_status().json()["revision"]
            accepted = time.monotonic()
            plan = next(plan for plan in plans if plan["revision"] >= revision)
            assert not plan["stale"], plan["explanation"]
            return plan, accepted - began, time.monotonic() - began

        for part, start in PARTS.items():
            plan, *_ = send(trains.run_until(start, plan))
            times = []
            for step in range(1, count + 1):
                time.sleep(pause_s)
                plan = api.get(f"{day}/plan").json()
                plan, *seconds = send(trains.run_until(start + step * STEP_S, plan))
                times.append(seconds)
            in_force = api.get(f"{day}/disruption").json()
            known.append((part, in_force, list(zip(*times, strict=True))))
    api.delete(day)
    for part, in_force, (accepted, planned) in known:
        in_force.pop("withdraw", None)
        alone = [first_timetable_s(scenario, published, in_force) for _ in range(5)]
        yield part, len(in_force["actuals"]), accepted, planned, alone


class Trains:
    def __init__(self):
        self._rng = random.Random(1)
        self._reported = set()

    def run_until(self, now, plan):
        """The reports of trains that have kept to the plan, and a delay for one that is soon to leave."""
        actuals, ahead = [], []
        for train in plan["timetable"]:
            for call in train["calls"]:
                place = {"train": train["id"], "site": call["site"]}
                for event in ("arrival", "departure"):
                    if call[f"{event}_s"] < now and (key := (*place.values(), event)) not in self._reported:
                        self._reported.add(key)
                        actuals.append(place | {event: call[f"{event}_s"]})
            if later := [call for call in train["calls"][:-1] if call["departure_s"] >= now]:
                ahead.append((later[0]["departure_s"], train["id"], later[0]["site"]))
        departure, train, site = self._rng.choice(sorted(ahead)[:4])
        delay = {"train": train, "site": site, "departure": departure + self._rng.randrange(60, 600)}
        return {"now": now, "actuals": actuals, "delays": [delay]}


def first_timetable_s(scenario, published, disruption):
    began, found, stop = time.monotonic(), [], threading.Event()

    def note(progress):
        if progress.improved and not found:
            progress.result().model_dump_json()
            found.append(time.monotonic() - began)
            stop.set()

    meetpass.replan(scenario, published, disruption, on_progress=note, stop=stop)
    return found[0]


if __name__ == "__main__":
    sys.exit(main())
