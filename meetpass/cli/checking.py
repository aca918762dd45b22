"""The `check` command."""

import argparse

from meetpass import api
from meetpass.cli.inputs import scenario_from, timetable_from
from meetpass.cli.outputs import json_text
from meetpass.cli.report import render_check
from meetpass.cli.terminal import say


def check(args: argparse.Namespace) -> int:
    outcome = api.check(scenario_from(args.scenario), timetable_from(args.timetable))
    say(json_text(outcome) if args.json else render_check(outcome))
    return 0 if outcome.valid else 1
