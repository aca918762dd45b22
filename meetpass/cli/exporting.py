"""The commands that write files with no search: `export` and `schema`."""

import argparse

from meetpass.cli.inputs import blaming, read_bytes, scenario_from
from meetpass.cli.outputs import Exports, write_file
from meetpass.cli.terminal import CommandError
from meetpass.formats.timetable_file import read_result
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result


def export(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    exports = Exports(args, scenario, inputs=[args.scenario, args.stored])
    if not exports.paths:
        raise CommandError("say what to write: --csv, --gtfs, --diagram, --profile-diagrams or --lp")
    if not exports.need_a_timetable:
        exports.write_model()
        return 0
    if args.stored is None:
        raise CommandError(f"{exports.need_a_timetable[0]} needs a RESULT")
    result = _result_from(args.stored, scenario)
    exports.write_model()
    with blaming(args.scenario):
        exports.write(result)
    return 0 if result.timetable else 1


def schema(_: argparse.Namespace) -> int:
    from meetpass.formats.scenario_schema import scenario_schema

    write_file("-", scenario_schema())
    return 0


def _result_from(path: str, scenario: Scenario) -> Result:
    with blaming(path):
        return read_result(read_bytes(path), scenario)
