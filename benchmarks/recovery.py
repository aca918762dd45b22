"""A section of the 64-train day is closed for three hours: `python -m benchmarks.recovery`.

It sets the recovery beside only waiting, beside cancelling every train that meets the closure, and beside the CP-SAT
peer. Trains can be turned at every station. The peer is told which two to turn them at, and the time that it takes to
write its model does not count. Exits 1 unless the recovery beats all three at each time limit.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import meetpass
from benchmarks.peers.problem import prepare
from benchmarks.scenarios import HOUR, regional

ROOT = Path(__file__).parents[1]
MISSED_STOP_S, TURN_S = 1800, 300
START, LASTS_S = 9 * HOUR, 3 * HOUR
PEER_DELAY_S = LASTS_S + 3 * HOUR
"""The most that the peer may delay a train. Without such a limit its model is far weaker."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=float, nargs="+", default=[2, 30], help="the time limits (2 30)")
    parser.add_argument("--hours", type=int, default=18, help="of the day (18, for 64 trains)")
    parser.add_argument("--peer-python", default=str(ROOT / ".venv-peers/bin/python"), help="has ortools")
    args = parser.parse_args()
    scenario = regional(hours=args.hours)
    sites = scenario["line"]["sites"]
    for site in (site for site in sites if site["type"] == "station"):
        site["turn_s"] = TURN_S
    published, middle = meetpass.solve(scenario, time_limit_s=10), len(sites) // 2
    ends = sites[middle - 1]["id"], sites[middle]["id"]
    closed = {
        "now": START,
        "closures": [{"from": ends[0], "to": ends[1], "start": START, "end": START + LASTS_S}],
    }
    priced, meeting = closed | {"missed_stop_s": MISSED_STOP_S}, list(trains_that_meet_it(published, ends))
    lost = meetpass.replan_scenario(scenario, published, priced | {"cancel": meeting})["given_up_s"]
    peer = peer_values(
        meetpass.replan_scenario(scenario, published, priced), middle, max(args.seconds), args.peer_python
    )
    print("| Limit | Recovery | Turned | Cancelled | Only waiting | Cancelling all that meet it | CP-SAT |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    beats_all = True
    for seconds in args.seconds:
        result = meetpass.replan(scenario, published, priced, time_limit_s=seconds)
        if result.metrics is None:
            sys.exit(f"No recovery was found in {seconds:g} s.")
        assert not meetpass.check(meetpass.replan_scenario(scenario, published, priced), result).violations
        others = [
            delay_of(meetpass.replan(scenario, published, closed, time_limit_s=seconds)),
            delay_of(meetpass.replan(scenario, published, closed | {"cancel": meeting}, time_limit_s=seconds))
            + lost,
            min((value for found, value in peer if found <= seconds), default=math.inf),
        ]
        value, recovery = result.objective[0].value, result.recovery
        beats_all &= value < min(others)
        figures = value, len(recovery.short_turns), len(recovery.cancel), *others
        print(
            f"| {seconds:g} s | {' | '.join('none' if each == math.inf else f'{each:,.0f}' for each in figures)} |"
        )
    return int(not beats_all)


def delay_of(result):
    return result.metrics.delay if result.metrics else math.inf


def trains_that_meet_it(published, ends):
    for train in published.timetable:
        enters, _ = (call for call in train.calls if call.site in ends)
        if START <= enters.departure_s < START + LASTS_S:
            yield train.id


def peer_values(document, middle, seconds, python):
    """Each value that the peer finds, with when."""
    scenario = meetpass.load_scenario(document | {"objective": [{"delay": 1}]})
    problem, sites = prepare(scenario), scenario.line.sites
    turning = [index for index, site in enumerate(sites) if site.turn_s is not None]
    beside = (
        max(index for index in turning if index < middle),
        min(index for index in turning if index >= middle),
    )
    for index, site in enumerate(problem["sites"]):
        site["turn_s"] = TURN_S if index in beside else None
    windows = [
        call[event]
        for train in problem["trains"]
        for call in train["calls"]
        for event in ("arrival", "departure")
    ]
    for window in windows:
        window["latest"] = min(window["latest"], window["earliest"] + PEER_DELAY_S)
    problem["end"] = max(window["latest"] for window in windows)
    for train, service in zip(problem["trains"], scenario.services, strict=True):
        train |= {"stop_cost": MISSED_STOP_S, "stock": service.rolling_stock}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "problem.json")).write_text(json.dumps(problem))
        command = [python, "-m", "benchmarks.peers.recovery", str(path), str(seconds)]
        lines = subprocess.run(
            command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
        ).stdout.splitlines()
    return [(found["seconds"], found["value"]) for found in map(json.loads, lines)]


if __name__ == "__main__":
    sys.exit(main())
