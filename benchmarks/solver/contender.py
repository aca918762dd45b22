"""meetpass in a process of its own, printing the same JSON lines as the peers."""

import argparse
import json
import threading
import time

import meetpass
from meetpass.process import start_and_end_quickly


def main() -> None:
    start_and_end_quickly()  # as `meetpass solve` does
    parser = argparse.ArgumentParser()
    parser.add_argument("scenario")
    parser.add_argument("seconds", type=float)
    parser.add_argument("backend")
    parser.add_argument("--first-only", action="store_true")
    arguments = parser.parse_args()
    stop = threading.Event()
    first = []

    def report(progress: "meetpass.Progress") -> None:
        if progress.improved:
            print(json.dumps({"at": time.time(), "value": progress.value}), flush=True)
            if not first:
                first.append(progress.result)
            if arguments.first_only:
                stop.set()

    result = meetpass.solve(
        arguments.scenario,
        backend=arguments.backend,
        time_limit_s=arguments.seconds,
        on_progress=report,
        stop=stop,
    )
    answer = {
        "at": time.time(),
        "status": result.solve_status,
        "values": [level.value for level in result.objective],
        "bounds": [level.bound for level in result.objective],
        "seconds": result.solver.seconds,
    }
    found = [build() for build in first] + [result] * bool(result.timetable)
    timetables = [[train.model_dump() for train in each.timetable] for each in found]
    print(json.dumps(answer | {"timetables": timetables}))


if __name__ == "__main__":
    main()
