"""The `check` command."""

import argparse

from meetpass import api
from meetpass.cli.inputs import baseline_in, blaming, scenario_from, timetable_from
from meetpass.cli.outputs import json_text
from meetpass.cli.report import render_check
from meetpass.cli.terminal import say


def check(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    timetable = baseline_in(scenario) if args.timetable is None else timetable_from(args.timetable)
    with blaming(args.scenario):
        outcome = api.check(scenario, timetable, date=args.date)
    say(json_text(outcome) if args.json else render_check(outcome))
    return 0 if outcome.valid else 1
