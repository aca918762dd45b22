"""Dispatch in a closed loop: the total delay of simulated days under four ways of deciding.

The trains never see a plan. They know the published timetable, and obey the instructions that come of each.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import meetpass
from benchmarks.obedience import obeyed
from benchmarks.scenarios import regional
from meetpass.dispatch import revise
from meetpass.dispatch.day import opening, take_events
from meetpass.dispatch.rehearsal import Rehearsal
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayEvents
from meetpass.scenario.values import Document
from meetpass.timetable.instructions import list_instructions
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import complete_times, known_tracks, parse_timetable

Policy = Callable[[Document], Any]
"""From the scenario that is left, to the next plan in force."""

_AT_ONCE = {"gap": 1, "time_limit_s": 60}
"""The solve is only there to work out the forecast or the baseline."""


def kept_orders(scenario: Document) -> Any:
    return meetpass.solve(scenario | {"solver": _AT_ONCE}).forecast.timetable


def first_come(scenario: Document) -> Any:
    """Where that runs into a dead end, the orders are kept."""
    result = meetpass.solve(scenario | {"solver": _AT_ONCE, "baseline": "first_come_first_served"})
    return (result.baseline or result.forecast).timetable


def optimised(seconds: float) -> Policy:
    return lambda scenario: meetpass.solve(scenario, time_limit_s=seconds).timetable


def run_day(railway: Railway, published: Any, seed: int, policy: Policy, **options: Any) -> Rehearsal:
    """Re-plans whenever a delay begins."""
    day, known = Rehearsal(railway, published, seed, **options), opening(railway, "reported")
    plan = running = published
    while True:
        events = day.advance(running)
        if day.over:
            return day
        known = take_events(railway, published, known, DayEvents.model_validate(events)).known
        revised = revise(railway, published, known, plan)
        plan = parse_timetable(policy(revised))
        running = obeyed(revised, published, _instructions(revised, plan), plan)


def _instructions(revised: Document, plan: Any) -> Any:
    """A forecast and a baseline come with none of their own."""
    railway = Railway.of(meetpass.load_scenario(revised))
    return list_instructions(Occupancy(railway, complete_times(railway, plan), known_tracks(railway, plan)))


def delay_of(day: Rehearsal) -> float:
    check = meetpass.check(day.with_foresight(), day.timetable())
    assert check.valid, check.violations[0].message
    return check.metrics.delay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--hours", type=int, default=3, help="of the generated regional line's traffic")
    parser.add_argument("--scenario", type=Path, help="in place of the generated one")
    parser.add_argument("--seconds", type=float, default=2, help="for each re-plan")
    args = parser.parse_args()
    scenario = meetpass.load_scenario(args.scenario or regional(args.hours))
    railway, published = Railway.of(scenario), parse_timetable(meetpass.solve(scenario, time_limit_s=10))
    policies = kept_orders, first_come, optimised(args.seconds)
    print(f"{len(published)} trains on {len(scenario.line.sites)} sites. Seconds of delay:\n")
    print("| Day | Kept orders | First come | meetpass | Foresight | Its bound |\n|---|--:|--:|--:|--:|--:|")
    rows = []
    for seed in range(args.days):
        days = [run_day(railway, published, seed, policy) for policy in policies]
        [best] = meetpass.solve(
            days[-1].with_foresight(), start=days[-1].timetable(), time_limit_s=20
        ).objective
        rows.append([*map(delay_of, days), best.value, best.bound])
        print(_row(str(seed + 1), rows[-1]), flush=True)
    kept, first, ours, foresight, bound = totals = [sum(column) for column in zip(*rows, strict=True)]
    print(_row("All", totals))
    for name, total in (("First come", first), ("meetpass", ours)):
        shares = [(kept - total) / (kept - best) for best in (foresight, bound)]
        print(
            f"\n{name} gains {shares[0]:.1%} of what foresight gains over kept orders ({shares[1]:.1%} by its bound)."
        )


def _row(name: str, values: list[float]) -> str:
    return f"| {name} | " + " | ".join(f"{value:,.0f}" for value in values) + " |"


if __name__ == "__main__":
    main()
