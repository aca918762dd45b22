"""Dispatch whole days from a feed that drops, repeats, reorders and garbles its messages, through the real service.

    python -m benchmarks.feed [--days 100] [--first 0] [--at-once 2] [--networked | --library]

It needs the `dev` extra, and starts a service of its own with the default settings. `tests/dispatch/raw_feed.py` has
the railway, the feed, and what makes a plan unsafe. Exits 1 if any plan was stale or unsafe.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import httpx

import meetpass
from tests.deployments import Deployment, networked_deployment
from tests.dispatch.raw_feed import FAULTS, InLibrary, run_day

PATIENCE_S = 120


class OverHttp:
    """The day under test, with the methods of `InLibrary`."""

    def __init__(self, url: str, scenario: dict, timetable: meetpass.Result, **options: object) -> None:
        self._url, self._client = url, meetpass.Client(url)
        self._day = self._client.open_day(scenario=scenario, timetable=timetable, **options)

    def send(self, message: dict | bytes) -> tuple[int, dict] | None:
        try:
            if isinstance(message, bytes):
                receipt = self._client.report_trip_updates(self._day, message)
            else:
                receipt = self._client.report(self._day, message, partial=True)
        except meetpass.ServiceError as error:
            if error.status != 422:
                raise
            return None
        return receipt.revision, receipt.events

    def plan(self) -> tuple[dict, meetpass.Result | None]:
        plan = self._client.plan(self._day, self._client.day(self._day).revision, PATIENCE_S)
        answer = httpx.get(
            f"{self._url}/v1/days/{self._day.id}/scenario", trust_env=False, timeout=PATIENCE_S
        )
        return answer.raise_for_status().json(), None if plan.stale else plan

    def close(self) -> None:
        self._client.delete_day(self._day)
        self._client.close()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first day")
    parser.add_argument("--at-once", type=int, default=2, help="how many days run at the same time")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--networked", action="store_true", help="use Postgres and Redis in place of SQLite")
    where.add_argument("--library", action="store_true", help="use OperatingDay, and no service")
    args = parser.parse_args()
    counts, began = Counter(dict.fromkeys(("Days", "Plans", *FAULTS), 0)), time.monotonic()
    with ExitStack() as stack:
        open_day = InLibrary
        if not args.library:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            deployment = stack.enter_context((networked_deployment if args.networked else Deployment)(folder))
            open_day = partial(OverHttp, deployment.serve().url)
        pool = stack.enter_context(ProcessPoolExecutor(args.at_once, get_context("spawn")))
        for seen, faults in pool.map(
            partial(run_day, open_day=open_day), range(args.first, args.first + args.days)
        ):
            counts.update(seen + Counter(Days=1))
            for fault in faults:
                print(fault, file=sys.stderr)
        if not args.library:
            deployment.processes.clear()  # or their logs would be printed
    print("| | Count |\n|---|---:|")
    for name, count in (*counts.items(), ("Seconds", round(time.monotonic() - began))):
        print(f"| {name} | {count:,} |")
    return int(any(counts[name] for name in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
