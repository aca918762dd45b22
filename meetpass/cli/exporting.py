"""The commands that write files with no search: `diagram`, `export` and `schema`."""

import argparse

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes, scenario_from
from meetpass.cli.outputs import Exports, refuse_unwritable, write_file
from meetpass.cli.terminal import CommandError, note
from meetpass.formats.timetable_file import read_result
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result


def diagram(args: argparse.Namespace) -> int:
    from meetpass.formats.svg.diagram import draw_diagram

    refuse_unwritable(args.output, [args.scenario, args.stored])
    if args.train is not None and (args.start, args.end) != (None, None):
        raise CommandError("--from and --to choose the hours of the graph, and do not go with --train")
    if None not in (args.start, args.end) and args.start >= args.end:
        raise CommandError("--from must be before --to; hours after midnight go on from 24:00")
    scenario = scenario_from(args.scenario)
    result = _result_from(args.stored, scenario)
    if not result.timetable:
        note(f"meetpass: {args.stored} is {result.solve_status}, so has no timetable to draw")
        return 1
    if args.train is None:
        write_file(args.output, draw_diagram(scenario, result, args.start, args.end))
    else:
        write_file(args.output, _profile(scenario, result, args.train))
    return 0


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


def _profile(scenario: Scenario, result: Result, train: str) -> str:
    from meetpass.formats.svg.profile import draw_profile

    if all(other.id != train for other in result.timetable):
        raise CommandError(f"--train: there is no train {train!r}; the first is {result.timetable[0].id!r}")
    profiles = api.speed_profiles(scenario, result, train=train)
    if not profiles:
        raise CommandError(
            f"--train: {train!r} has no speed profile, which needs a rolling stock and lengths"
        )
    return draw_profile(scenario, profiles[0])
