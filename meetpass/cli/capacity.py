"""The `capacity` command."""

import argparse

from meetpass import api
from meetpass.cli.inputs import blaming, scenario_from
from meetpass.cli.outputs import json_text
from meetpass.cli.progress import watch
from meetpass.cli.report import amount, site_labels
from meetpass.cli.terminal import columns, printable, say
from meetpass.periodic.answer import Capacity, Interval, PatternTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.words import duration


def capacity(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    with blaming(args.scenario):
        found = watch(lambda _, stop: api.capacity(scenario, time_limit_s=args.time_limit, stop=stop))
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
    head += (f"Warning: {warning}" for warning in found.warnings or ())
    loops = [
        (
            labels[loop.site],
            amount(loop.least_interval_s),
            amount(interval - loop.least_interval_s if interval and loop.least_interval_s else None),
            _proved(loop),
        )
        for loop in found.with_loop_at
    ]
    parts = [
        [printable(line) for line in head],
        columns([("With a loop at", "Interval (s)", "Saves (s)", ""), *loops], "<>><") if loops else [],
        *(_calls(train, labels) for train in found.timetable),
    ]
    return "\n\n".join("\n".join(part) for part in parts if part)


def _proved(interval: Interval) -> str:
    if interval.solve_status in ("optimal", "infeasible"):
        return "proved"
    return f"no less than {interval.bound_s} s"


def _calls(train: PatternTrain, labels: dict[str, str]) -> list[str]:
    rows = ((labels[call.site], call.arrival, call.departure, amount(call.track)) for call in train.calls)
    return columns([(train.id, "Arrives", "Departs", "Track"), *rows], "<>")
