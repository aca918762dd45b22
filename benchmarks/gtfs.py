"""CPU time and peak memory of `meetpass import gtfs`, as the feed grows and as the trips taken do."""

import argparse
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from meetpass.scenario.values import format_clock

_STOPS, _RUN_S, _DAY_S = 16, 300, 18 * 3600
_HEADERS = {
    "routes": "route_id,route_short_name,route_type",
    "stops": "stop_id,stop_name,stop_lat,stop_lon",
    "calendar_dates": "service_id,date,exception_type",
    "trips": "route_id,service_id,trip_id",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
}


def _route(route: int, trips: int) -> Iterator[tuple[str, str]]:
    """The rows of a line of its own, by file. Its trains stop for a minute everywhere, and meet at stops."""
    yield "routes", f"r{route},R{route},2"
    for stop in range(_STOPS):
        yield "stops", f"s{route}_{stop},Stop {stop} of {route},{45 + stop / 25:.4f},{route / 10 - 100:.1f}"
    for day in range(1, 29):
        yield "calendar_dates", f"c{route},203102{day:02},1"
    period = _DAY_S // (trips // 2) // (2 * _RUN_S) * 2 * _RUN_S
    for trip in range(trips):
        number, down = divmod(trip, 2)
        yield "trips", f"r{route},c{route},t{route}_{trip}"
        for k, stop in enumerate(range(_STOPS)[:: (-1) ** down]):
            leaves = 4 * 3600 + number * period + (k + down) * _RUN_S
            times = f"{format_clock(leaves - 60)},{format_clock(leaves)}"
            yield "stop_times", f"t{route}_{trip},{times},s{route}_{stop},{k}"


def write_feed(path: Path, routes: int, taken: int) -> int:
    """Route `r0` has the trips that are taken, and each other has 36. Gives the rows of stop_times.txt."""
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as feed:
        files = {name: Path(folder, name).open("w") for name in _HEADERS}  # noqa: SIM115
        for name, header in _HEADERS.items():
            files[name].write(f"{header}\n")
        for route in range(routes):
            for name, row in _route(route, 36 if route else taken):
                files[name].write(f"{row}\n")
        for name, file in files.items():
            file.close()
            feed.write(file.name, f"{name}.txt")
    return (36 * (routes - 1) + taken) * _STOPS


def measure(feed: Path) -> tuple[float, float]:
    """The command's CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "meetpass", "import", "gtfs", str(feed), "--route", "r0"]
    command += ["--date", "2031-02-01", "-o", str(feed.with_suffix(".json"))]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.read() if process.stderr else ""
        _, _, usage = os.wait4(process.pid, 0)
    if "timetable is valid" not in said:
        raise SystemExit(said)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--routes", type=int, nargs="+", default=[50, 500, 5000], help="the sizes of the feed"
    )
    parser.add_argument(
        "--trips", type=int, nargs="+", default=[36, 108], help="how many to take from the first"
    )
    args = parser.parse_args()
    print("| Stop times in the feed | Trips taken | CPU, s | Peak memory, MB |\n|---:|---:|---:|---:|")
    cases = [(routes, args.trips[0]) for routes in args.routes] + [
        (args.routes[0], n) for n in args.trips[1:]
    ]
    with tempfile.TemporaryDirectory() as folder:
        for routes, taken in cases:
            rows = write_feed(feed := Path(folder, "feed.zip"), routes, taken)
            seconds, megabytes = measure(feed)
            print(f"| {rows:,} | {taken} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
