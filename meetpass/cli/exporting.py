"""The commands that write files with no search: `export` and `schema`."""

import argparse

from meetpass.cli.inputs import blaming, result_from, scenario_from
from meetpass.cli.outputs import Exports, write_file
from meetpass.cli.terminal import CommandError
from meetpass.timetable.one_date import date_set


def export(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    if args.date:
        with blaming(args.scenario):
            date_set(scenario, args.date)
    exports = Exports(args, scenario, inputs=[args.scenario, args.stored])
    if not exports.paths:
        raise CommandError(
            "say what to write: --csv, --xlsx, --matrix, --changes, --gtfs, --diagram, --profile-diagrams or --lp"
        )
    if not exports.need_a_timetable:
        exports.write_model()
        return 0
    if args.stored is None and not isinstance(scenario.baseline, list):
        raise CommandError(f"{exports.need_a_timetable[0]} needs a RESULT")
    exports.scenario, result = result_from(args.stored, scenario, args.date)
    exports.write_model()
    with blaming(args.scenario):
        exports.write(result)
    return 0 if result.timetable else 1


def schema(_: argparse.Namespace) -> int:
    from meetpass.formats.scenario_schema import scenario_schema

    write_file("-", scenario_schema())
    return 0
