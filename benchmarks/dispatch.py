"""Dispatch in a closed loop: the total delay of simulated days under five ways of deciding, and how steady each is.

The trains never see a plan. They know the published timetable, and obey the instructions that come of each.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import meetpass
from benchmarks.obedience import obeyed
from benchmarks.scenarios import regional
from meetpass.advice.instructions import list_instructions
from meetpass.dispatch import revise
from meetpass.dispatch.day import opening, take_events
from meetpass.dispatch.rehearsal import Rehearsal
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayEvents
from meetpass.scenario.values import Document
from meetpass.timetable.changes import describe_changes
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import complete_times, known_tracks, parse_timetable

Policy = Callable[[Document], Any]
"""From the scenario that is left, to the next plan in force."""

_AT_ONCE = {"gap": 1, "time_limit_s": 60}
"""The solve is only there to work out the forecast or the baseline."""

_STEADY = {"change_cost_s": 120, "notice_s": 300}
"""As the page opens a day."""


def kept_orders(scenario: Document) -> Any:
    return meetpass.solve(scenario | {"solver": _AT_ONCE}).forecast.timetable


def first_come(scenario: Document) -> Any:
    """Where that runs into a dead end, the orders are kept."""
    result = meetpass.solve(scenario | {"solver": _AT_ONCE, "baseline": "first_come_first_served"})
    return (result.baseline or result.forecast).timetable


def optimised(seconds: float) -> Policy:
    return lambda scenario: meetpass.solve(scenario, time_limit_s=seconds).timetable


def steady(seconds: float) -> Policy:
    return lambda scenario: optimised(seconds)(scenario | {"situation": scenario["situation"] | _STEADY})


def run_day(
    railway: Railway,
    published: Any,
    seed: int,
    policy: Policy,
    changed: list[int] | None = None,
    **options: Any,
) -> Rehearsal:
    """Re-plans whenever a delay begins. `changed` gains the number of meets that each re-plan moves, adds or drops."""
    day, known = Rehearsal(railway, published, seed, **options), opening(railway, "reported")
    plan = running = published
    while True:
        events = day.advance(running)
        if day.over:
            return day
        known = take_events(railway, published, known, DayEvents.model_validate(events)).known
        revised = revise(railway, published, known, plan)
        plan = parse_timetable(policy(revised))
        line = _occupancy(revised, plan)  # A forecast and a baseline come with no instructions of their own.
        running = obeyed(revised, published, list_instructions(line), plan)
        if changed is not None:
            changed.append(sum(change.kind.startswith("meet_") for change in describe_changes(line)))


def _occupancy(revised: Document, plan: Any) -> Occupancy:
    railway = Railway.of(meetpass.load_scenario(revised))
    return Occupancy(railway, complete_times(railway, plan), known_tracks(railway, plan))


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
    policies = kept_orders, first_come, optimised(args.seconds), steady(args.seconds)
    changed: list[list[int]] = [[] for _ in policies]
    print(f"{len(published)} trains on {len(scenario.line.sites)} sites. Seconds of delay:\n")
    print(
        "| Day | Kept orders | First come | meetpass | Steady | Foresight | Its bound |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    rows = []
    for seed in range(args.days):
        days = [run_day(railway, published, seed, *each) for each in zip(policies, changed, strict=True)]
        [best] = meetpass.solve(
            days[2].with_foresight(), start=days[2].timetable(), time_limit_s=20
        ).objective
        rows.append([*map(delay_of, days), best.value, best.bound])
        print(_row(str(seed + 1), rows[-1]), flush=True)
    kept, first, ours, calm, foresight, bound = totals = [sum(column) for column in zip(*rows, strict=True)]
    print(_row("All", totals))
    print(
        "| Changed meets per report | "
        + " | ".join(f"{sum(each) / len(each):.2f}" for each in changed)
        + " | | |"
    )
    for name, total in (("First come", first), ("meetpass", ours), ("Steady", calm)):
        shares = [(kept - total) / (kept - best) for best in (foresight, bound)]
        print(
            f"\n{name} gains {shares[0]:.1%} of what foresight gains over kept orders ({shares[1]:.1%} by its bound)."
        )


def _row(name: str, values: list[float]) -> str:
    return f"| {name} | " + " | ".join(f"{value:,.0f}" for value in values) + " |"


if __name__ == "__main__":
    main()
