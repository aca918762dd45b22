"""The `simulate` command."""

import argparse
from collections.abc import Iterable

from meetpass import api
from meetpass.cli.inputs import blaming, scenario_from, timetable_from
from meetpass.cli.outputs import json_text
from meetpass.cli.report import site_labels
from meetpass.cli.terminal import CommandError, columns, printable, say
from meetpass.errors import InvalidInput
from meetpass.robustness.answer import Lateness, Simulation, SimulationSettings
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import parse_model


def simulate(args: argparse.Namespace) -> int:
    try:
        parse_model(SimulationSettings, {"runs": args.runs, "seed": args.seed})
    except InvalidInput as invalid:
        raise CommandError(*(f"--{error.path[1:]}: {error.message}" for error in invalid.errors)) from None
    scenario = scenario_from(args.scenario)
    if args.timetable is not None:
        timetable = timetable_from(args.timetable)
    elif isinstance(scenario.baseline, list):
        timetable = scenario.baseline
    else:
        raise CommandError("give a TIMETABLE: the scenario has no timetable as its baseline")
    with blaming(args.timetable or args.scenario):
        found = api.simulate(scenario, timetable, runs=args.runs, seed=args.seed, date=args.date)
    say(json_text(found) if args.json else _text(found, scenario))
    return 0


def _text(found: Simulation, scenario: Scenario) -> str:
    labels, (low, high), shares = site_labels(scenario), found.confidence_interval_s, found.punctuality
    meets = [("/".join(meet.trains), labels[meet.site], f"{meet.passed_on_s:.1f}") for meet in found.meets]
    parts = [
        [
            f"Mean delay {found.mean_delay_s:.1f} s over {found.runs} days "
            f"({low:.1f} to {high:.1f} s, with 95% confidence)",
            f"{shares.within_3_min:.1%} of arrivals are within 3 minutes, and {shares.within_5_min:.1%} within 5",
        ],
        [f"Warning: {printable(warning)}" for warning in found.warnings or ()],
        _table("Train", ((train.id, train) for train in found.trains)),
        _table("Site", ((labels[site.site], site) for site in found.sites)),
        columns([("Meet", "At", "Passes on (s)"), *meets], "<<>") if meets else [],
    ]
    return "\n\n".join("\n".join(part) for part in parts if part)


def _table(heading: str, rows: Iterable[tuple[str, Lateness]]) -> list[str]:
    cells = (
        (name, f"{own.mean_delay_s:.1f}", *(f"{share:.1%}" for _, share in own.punctuality))
        for name, own in rows
    )
    return columns([(heading, "Mean delay (s)", "Within 3 min", "Within 5 min"), *cells], "<>")
