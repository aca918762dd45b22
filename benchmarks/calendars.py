"""A year with three kinds of day, beside those three days alone: `python -m benchmarks.calendars`.

Weekdays, Saturdays and Sundays each have a regional day's trains. The days alone have no calendars, and a third of the
time limit each. The three are then one scenario, for a week and for a year. With `--shared`, the local trains run daily
at the same times, which the days alone need not keep. Exits 1 if the year takes over twice as long as the days alone,
or has a value that is over 2% worse.
"""

import argparse
import sys
import time
from collections.abc import Iterator

import meetpass
from benchmarks.scenarios import regional
from meetpass.scenario.values import Document

KINDS = {"weekday": ["mon", "tue", "wed", "thu", "fri"], "saturday": ["sat"], "sunday": ["sun"]}
PERIODS = {"A week": "2027-01-07", "A year": "2027-12-31"}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--hours", type=int, default=3, help="of traffic on each day (3)")
    parser.add_argument("--time-limit", type=float, default=90, help="seconds for all three days (90)")
    parser.add_argument("--shared", action="store_true", help="let the local trains run daily")
    args = parser.parse_args()
    days = dict(three_days(args.hours))
    meetpass.solve(regional(hours=1), time_limit_s=5)  # This pays for imports, and for loading the kernel.
    print("| | Dates | Trains | First timetable | Solve | Check | Value | Bound | Status |")
    print("|---|---:|---:|---:|---:|---:|---:|---:|---|")
    alone = [measured(day, args.time_limit / len(days)) for day in days.values()]
    figures = [report("Three days alone", len(days), alone)]
    for name, end in PERIODS.items():
        document = with_calendars(days, end, shared=args.shared)
        dates = meetpass.load_scenario(document).dates.length
        figures.append(report(name, dates, [measured(document, args.time_limit)]))
    (seconds, value), (year_s, year_value) = figures[0], figures[-1]
    return int(year_s > 2 * seconds or year_value > 1.02 * value)


def three_days(hours: int) -> Iterator[tuple[str, Document]]:
    """Saturdays have no freight, and Sundays no express."""
    day = regional(hours=hours)
    for kind, without in zip(KINDS, ("none", "freight", "express"), strict=True):
        yield kind, day | {"services": [own for own in day["services"] if not own["id"].startswith(without)]}


def with_calendars(days: dict[str, Document], end: str, *, shared: bool) -> Document:
    services: dict[str, Document] = {}
    for kind, day in days.items():
        for own in day["services"]:
            if shared and own["id"].startswith("local"):
                services[own["id"]] = own
            else:
                name = f"{kind} {own['id']}"
                services[name] = own | {"id": name, "calendar": kind}
    calendars = [
        {"id": kind, "days": week, "start": "2027-01-01", "end": end} for kind, week in KINDS.items()
    ]
    return days["weekday"] | {"calendars": calendars, "services": list(services.values())}


def measured(document: Document, limit_s: float) -> tuple[meetpass.Result, float, float, float]:
    """With the seconds to the first timetable, to the result, and for a check of it."""
    firsts, began = list[float](), time.perf_counter()

    def note(progress: meetpass.Progress) -> None:
        if progress.value is not None:
            firsts.append(time.perf_counter() - began)

    result = meetpass.solve(document, time_limit_s=limit_s, on_progress=note)
    solved = time.perf_counter()
    assert meetpass.check(document, result).valid
    return result, firsts[0], solved - began, time.perf_counter() - solved


def report(
    name: str, dates: int, runs: list[tuple[meetpass.Result, float, float, float]]
) -> tuple[float, float]:
    """Prints the sums, and returns the seconds that the solves took and their value."""
    results, *columns = zip(*runs, strict=True)
    first, solving, checking = map(sum, columns)
    trains, levels = sum(len(own.timetable) for own in results), [own.objective[0] for own in results]
    value, bound = sum(level.value for level in levels), sum(level.bound for level in levels)
    status = "optimal" if all(own.solve_status == "optimal" for own in results) else "feasible"
    times = f"{first:.2f} s | {solving:.2f} s | {checking:.2f} s"
    print(f"| {name} | {dates} | {trains} | {times} | {value:,.0f} | {bound:,.0f} | {status} |", flush=True)
    return solving, value


if __name__ == "__main__":
    sys.exit(main())
