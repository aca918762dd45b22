"""Time and memory on very long lines and days, up to the limit on calls and past it. Each runs as the command."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.scenarios import HOUR
from meetpass.scenario.values import Document

_STOCK = {"id": "unit", "max_speed_kmh": 120, "acceleration_mps2": 0.7, "braking_mps2": 0.8}


def long_line(sites: int, trains: int, *, one_by_one: bool = False, period_s: int = HOUR) -> Document:
    """Single track with a loop at every other site. Half of the trains run each way, about a period apart.

    They are two services, or `one_by_one` a service each.
    """
    names = [f"S{index}" for index in range(sites)]
    services = []
    for name, start, end in (("U", names[0], names[-1]), ("D", names[-1], names[0])):
        way = {"from": start, "to": end, "rolling_stock": "unit"}
        if one_by_one:
            services += (
                {"id": f"{name}{k}", **way, "departure": _half_hour_from(5 * HOUR + k * period_s)}
                for k in range(trains // 2)
            )
        else:
            interval = {"min": period_s - 300, "max": period_s + 300}
            repeats = {"count": trains // 2, "interval_s": interval}
            services.append({"id": name, **way, "departure": _half_hour_from(5 * HOUR), **repeats})
    kinds = ["halt" if index % 2 and index < sites - 1 else "station" for index in range(sites)]
    return {
        "line": {
            "sites": [
                {"id": name, "type": kind, "dwell_s": {"min": 30}}
                for name, kind in zip(names, kinds, strict=True)
            ],
            "sections": [
                {"length_m": 3000 + 733 * k % 1500, "speed_limit_kmh": 100} for k in range(sites - 1)
            ],
        },
        "rolling_stock": [_STOCK],
        "services": services,
    }


def with_clash(document: Document, time_s: int) -> Document:
    """Two more trains, which must enter the first section from both ends at once."""
    window = {"earliest": time_s, "latest": time_s + 20}
    ways = ("X", "S0", "S1"), ("Y", "S1", "S0")
    more = [
        {"id": name, "from": a, "to": b, "rolling_stock": "unit", "departure": window} for name, a, b in ways
    ]
    return document | {"services": document["services"] + more}


def _half_hour_from(time_s: int) -> Document:
    return {"earliest": time_s, "latest": time_s + HOUR // 2}


def _cases() -> Iterator[tuple[str, Document, float]]:
    yield "211 sites, 360 trains", long_line(211, 360), 5
    yield "211 sites, 3,600 trains", long_line(211, 3600), 60
    yield "211 sites, 360 services", long_line(211, 360, one_by_one=True), 60
    yield "211 sites, 3,600 trains, two clash", with_clash(long_line(211, 3600), 500 * HOUR), 30
    for seconds in (5, 60):
        yield "50 sites, 20,000 trains", long_line(50, 20_000, period_s=2700), seconds
        yield "2,000 sites, 500 trains", long_line(2000, 500), seconds
    yield "211 sites, 4,700 trains", long_line(211, 4700), 5
    yield "50 sites, 20,000 services", long_line(50, 20_000, one_by_one=True, period_s=2700), 5
    yield "211 sites, 20,000 trains", long_line(211, 20_000), 5
    yield "2,000 sites, 20,000 trains", long_line(2000, 20_000, period_s=2700), 5


def _run(document: Document, seconds: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        scenario, answer = Path(folder, "scenario.json"), Path(folder, "result.json")
        scenario.write_text(json.dumps(document))
        command = [sys.executable, "-m", "meetpass", "solve", scenario, "--json", f"--time-limit={seconds}"]
        began = time.monotonic()
        with answer.open("w") as output:
            process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
            _, code, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(code)
        taken = time.monotonic() - began
        with answer.open() as output:
            head = output.read(100)
    status = head.split('"')[3] if head.startswith('{"solve_status"') else f"exit {process.returncode}"
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{status} | {taken:.1f} | {usage.ru_utime + usage.ru_stime:.1f} | {megabytes:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="TEXT", help="run the cases whose name has this in it")
    only = parser.parse_args().only
    print("| Scenario | Limit, s | Answer | Wall, s | CPU, s | Peak, MB |\n|---|---|---|---|---|---|")
    for name, document, seconds in _cases():
        if only in name:
            print(f"| {name} | {seconds} | {_run(document, seconds)} |", flush=True)


if __name__ == "__main__":
    main()
