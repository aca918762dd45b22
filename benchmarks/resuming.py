"""Whether a day's search goes on under a feed that keeps moving the clock: `python -m benchmarks.resuming`.

A section of the 64-train day closes for 45 minutes. One day is then left alone, and another gets a body with only a
later `now` every three seconds. Each has the service to itself. Exits 1 if the fed day ends over 5% behind.
"""

import argparse
import io
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import meetpass
from benchmarks.scenarios import HOUR, regional
from tests.deployments import Deployment
from tests.service.cases import http

NOW, EVERY_S, TARGET = 8 * HOUR, 3, 1.05


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=int, default=30, help="of the feed (30)")
    parser.add_argument("--limit", type=float, default=10, help="the day's time limit for a re-plan (10)")
    parser.add_argument(
        "--sections", type=int, nargs="+", default=[5, 11, 17], help="to close, one at a time"
    )
    parser.add_argument("--scenario", type=Path, help="in place of the generated regional day")
    args = parser.parse_args()
    scenario = meetpass.load_scenario(args.scenario or regional(hours=18)).document()
    published = meetpass.solve(scenario, time_limit_s=10).model_dump(mode="json")
    opening = {"scenario": scenario, "timetable": published, "solver": {"time_limit_s": args.limit}}
    sites = [site["id"] for site in scenario["line"]["sites"]]
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(io.StringIO()),
        Deployment(Path(folder)) as deployment,
    ):
        deployment.worker(2)
        api, rows = deployment.enter_context(http(deployment.serve("--no-worker").url)), []
        for section in args.sections:
            closure = {
                "from": sites[section],
                "to": sites[section + 1],
                "start": NOW + 300,
                "end": NOW + 3000,
            }
            rows.append([delay_after(api, opening, closure, args.seconds, fed) for fed in (False, True)])
    print("| Section closed | Left alone | Fed | Ratio |\n|---|--:|--:|--:|")
    totals = [sum(column) for column in zip(*rows, strict=True)]
    for name, (alone, fed) in (*zip(args.sections, rows, strict=True), ("All", totals)):
        print(f"| {name} | {alone:,.0f} | {fed:,.0f} | {fed / alone:.2f} |")
    return int(totals[1] > TARGET * totals[0])


def delay_after(api, opening, closure, seconds, fed):
    day = api.post("/v1/days", json=opening).raise_for_status().headers["Location"]
    api.post(f"{day}/events", json={"now": NOW, "closures": [closure]}).raise_for_status()
    began = time.monotonic()
    for elapsed in range(EVERY_S, seconds + 1, EVERY_S):
        time.sleep(max(0, began + elapsed - time.monotonic()))
        plan = api.get(f"{day}/plan").json()
        if fed:
            api.post(f"{day}/events", json={"now": NOW + elapsed}).raise_for_status()
        elif plan["final"] and plan["revision"]:
            break
    api.delete(day)
    return plan["metrics"]["delay"]


if __name__ == "__main__":
    sys.exit(main())
