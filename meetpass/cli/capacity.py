"""The `capacity` command."""

import argparse
from collections.abc import Sequence

from meetpass import api
from meetpass.cli.inputs import blaming, scenario_from
from meetpass.cli.outputs import json_text
from meetpass.cli.progress import watch
from meetpass.cli.report import amount, site_labels
from meetpass.cli.terminal import columns, printable, say
from meetpass.periodic.answer import Capacity, Interval, LoopBetween, PatternTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.words import duration, listed


def capacity(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    with blaming(args.scenario):
        found = watch(
            lambda _, stop: api.capacity(scenario, time_limit_s=args.time_limit, stop=stop, date=args.date)
        )
    say(json_text(found) if args.json else _text(found, scenario))
    return 0 if found.timetable else 1


def _text(found: Capacity, scenario: Scenario) -> str:
    labels, interval = site_labels(scenario), found.least_interval_s
    head = [f"{found.solve_status}: no repeating pattern"]
    if interval is not None:
        head = [
            f"{found.solve_status}: one train of each service every {duration(interval)}, "
            f"or {3600 / interval:.2f} an hour ({interval} s, {_proved(found)})"
        ]
    if neck := found.bottleneck:
        alone = f", which alone needs {neck.least_interval_s} s" if neck.least_interval_s else ""
        head.append(f"Bottleneck: from {labels[neck.from_]} to {labels[neck.to]}{alone}")
    if turns := found.without_turnarounds:
        head.append(f"Bottleneck: the turnarounds at {listed([labels[site] for site in turns.sites])}")
    head += (f"Warning: {warning}" for warning in found.warnings or ())

    def table(heading: str, rows: Sequence[tuple[str, Interval]]) -> list[str]:
        cells = [
            (name, amount(then), amount(interval - then if interval and then else None), _proved(upgraded))
            for name, upgraded in rows
            for then in [upgraded.least_interval_s]
        ]
        return columns([(heading, "Interval (s)", "Saves (s)", ""), *cells], "<>><") if cells else []

    def way(loop: LoopBetween) -> str:
        far = f"{loop.share:.0%} of the way" if loop.at_m is None else f"{loop.at_m / 1000:.1f} km"
        return f"{far} from {labels[loop.from_]} to {labels[loop.to]}"

    parts = [
        [printable(line) for line in head],
        table("With a loop at", [(labels[loop.site], loop) for loop in found.with_loop_at]),
        table("With a new loop", [(way(loop), loop) for loop in found.with_loop_between]),
        table(
            "With double track",
            [(f"{labels[each.from_]} to {labels[each.to]}", each) for each in found.with_double_track],
        ),
        *(_calls(train, labels) for train in found.timetable),
    ]
    return "\n\n".join("\n".join(part) for part in parts if part)


def _proved(interval: Interval) -> str:
    if interval.solve_status in ("optimal", "infeasible"):
        return "proved"
    return f"no less than {interval.bound_s} s"


def _calls(train: PatternTrain, labels: dict[str, str]) -> list[str]:
    rows = (
        (labels[call.site], call.arrival, call.departure, call.track_name or amount(call.track))
        for call in train.calls
    )
    return columns([(train.id, "Arrives", "Departs", "Track"), *rows], "<>")
