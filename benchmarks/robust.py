"""Slack that is fitted beside a flat supplement at the same travel time, and the speed of simulation and capacity."""

import argparse
import json
import math
import random
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import meetpass
from benchmarks.scenarios import HOUR, URBAN_EXAMPLE, urban
from meetpass.scenario.values import Document

DELAYS = {
    "entry": {"share": 0.3, "mean_s": 120},
    "dwell": {"share": 0.2, "mean_s": 40},
    "running": {"share": 0.1, "mean_s": 40},
}
SUPPLEMENTS = 0, 0.025, 0.05, 0.075, 0.1
RUNS, SEED = 20_000, 1
"""The days that both kinds of timetable are judged on. Neither has seen them."""


class Point(NamedTuple):
    travel_s: int
    delay_s: float
    seconds: float


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=Path, metavar="FOLDER", help="also run robust/*.json, at 5%%")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="run five supplements, and draw them as SVG"
    )
    parser.add_argument("--time-limit", type=float, default=60, metavar="S", help="for each solve (60)")
    args = parser.parse_args()
    print(*speeds(), sep="\n")

    print(
        "\n| Scenario | Supplement | Travel time | Flat: mean delay | Fitted: travel time | Mean delay | Less | Solve |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for path in sorted(args.scenarios.glob("robust/*.json")) if args.scenarios else ():
        compare(json.loads(path.read_bytes()), [0.05], args.time_limit)
    flat, fitted = compare(valley(), SUPPLEMENTS if args.plot else [0.05], args.time_limit)
    if args.plot:
        args.plot.write_text(plot(flat, fitted), encoding="utf-8")


def valley(seed: int = 1) -> Document:
    """12 sites, of which every third is a halt. A train each way every half hour for three hours, within 10 minutes."""
    rng = random.Random(f"valley-{seed}")
    sites = [
        {
            "id": f"V{number}",
            "type": "halt" if number in (3, 6, 9) else "station",
            "dwell_s": {"min": 40, "max": 600},
        }
        for number in range(1, 13)
    ]
    runs, services = [rng.randrange(150, 320) for _ in sites[1:]], []
    for letter, way in (("U", 1), ("D", -1)):
        names, start = [site["id"] for site in sites[::way]], 6 * HOUR + rng.randrange(0, 1800, 60)
        services += (
            {
                "id": f"{letter}{number}",
                "from": names[0],
                "to": names[-1],
                "departure": {"earliest": earliest, "latest": earliest + 600},
                "calls": [
                    {"site": s, "run_s": {"min": run}} for s, run in zip(names[1:], runs[::way], strict=True)
                ],
            }
            for number, earliest in enumerate(range(start, start + 3 * HOUR, 1800), 1)
        )
    return {
        "name": f"generated valley {seed}",
        "line": {"sites": sites, "sections": [{} for _ in runs]},
        "services": services,
        "rules": {"following_headway_s": 120, "opposing_headway_s": 30, "site_clearance_s": 30},
        "primary_delays": DELAYS,
    }


def speeds() -> Iterator[str]:
    day = urban("urban-14-day", count=116, clock_face=True) | {"primary_delays": DELAYS}
    result, began = meetpass.solve(day), time.perf_counter()
    meetpass.simulate(day, result, runs=1000)
    yield f"1,000 runs of {len(result.timetable)} trains: {time.perf_counter() - began:.2f} s"
    found = meetpass.capacity(URBAN_EXAMPLE, time_limit_s=30)
    proved = sum(loop.solve_status == "optimal" for loop in found.with_loop_at)
    yield (
        f"Capacity of the paper's line: {found.least_interval_s} s, {found.solve_status}, "
        f"with {proved} of {len(found.with_loop_at)} further loops proved: {found.seconds:.2f} s"
    )


def compare(
    document: Document, supplements: Sequence[float], limit_s: float
) -> tuple[list[Point], list[Point]]:
    def planned(supplement: float, *objective: Document) -> Point:
        rules = document["rules"] | {"run_time_supplement": supplement}
        scenario = document | {"rules": rules, "objective": list(objective)}
        result = meetpass.solve(scenario, backend="highs", time_limit_s=limit_s)
        assert result.metrics is not None
        delay = meetpass.simulate(scenario, result, runs=RUNS, seed=SEED).mean_delay_s
        return Point(result.metrics.travel_time, delay, result.solver.seconds)

    quickest, flat, fitted = planned(0, {"travel_time": 1}), [], []
    for supplement in supplements:
        flat.append(theirs := planned(supplement, {"travel_time": 1}) if supplement else quickest)
        tolerance = max(0, theirs.travel_s / quickest.travel_s - 1)
        fitted.append(ours := planned(0, {"travel_time": 1, "tolerance": tolerance}, {"expected_delay": 1}))
        print(
            f"| {document['name']} | {supplement:.1%} | {theirs.travel_s} s | {theirs.delay_s:.1f} s "
            f"| {ours.travel_s} s | {ours.delay_s:.1f} s | {1 - ours.delay_s / theirs.delay_s:.1%} "
            f"| {ours.seconds:.0f} s |",
            flush=True,
        )
    return flat, fitted


def plot(flat: Sequence[Point], fitted: Sequence[Point]) -> str:
    left, right, top, bottom, quickest = 64, 610, 56, 340, flat[0].travel_s
    most_share = 2 * math.ceil(50 * (max(point.travel_s for point in flat) / quickest - 1))
    most_delay = 50 * math.ceil(max(point.delay_s for point in flat) / 50)

    def x(percent: float) -> float:
        return round(left + 12 + (right - left - 12) * percent / most_share, 1)

    def y(delay_s: float) -> float:
        return round(bottom - (bottom - top) * delay_s / most_delay, 1)

    def text(at_x: float, at_y: float, words: object, anchor: str = "middle", more: str = "") -> str:
        return f'<text x="{at_x:g}" y="{at_y:g}" text-anchor="{anchor}"{more}>{words}</text>'

    title = "Mean delay against travel time: 12 trains on a generated single-track line"
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="400" viewBox="0 0 640 400" role="img" '
        'font-family="sans-serif" font-size="13" fill="#333">',
        f'<title>{title}</title><rect width="640" height="400" fill="#fff"/>',
        text(16, 26, title, "start", ' font-weight="bold"'),
        text((left + right) / 2, 386, "Total travel time above that of the quickest timetable"),
    ]
    for delay in range(0, most_delay + 1, 50):
        parts.append(f'<path d="M{left} {y(delay):g}H{right}" stroke="#ddd"/>')
        parts.append(text(left - 8, y(delay) + 4, f"{delay} s", "end"))
    parts += (text(x(percent), bottom + 20, f"{percent}%") for percent in range(0, most_share + 1, 2))
    series = (flat, "#b3541e", "Flat supplement", -10), (fitted, "#1f5fa8", "expected_delay", 20)
    for row, (points, colour, name, offset) in enumerate(series):
        spots = [(x(100 * (point.travel_s / quickest - 1)), y(point.delay_s)) for point in points]
        line = " ".join(f"{a:g},{b:g}" for a, b in spots)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for (a, b), point in zip(spots, points, strict=True):
            parts.append(f'<circle cx="{a:g}" cy="{b:g}" r="4" fill="{colour}"/>')
            parts.append(text(a, b + offset, f"{point.delay_s:.0f}", more=f' fill="{colour}"'))
        parts.append(text(right, top + 20 + 20 * row, name, "end", f' fill="{colour}" font-weight="bold"'))
    return "\n".join([*parts, "</svg>\n"])


if __name__ == "__main__":
    main()
