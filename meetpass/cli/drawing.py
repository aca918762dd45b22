"""The commands that draw: `diagram`, `tracks` and `map`."""

import argparse
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes, read_for_date, scenario_from, timetable_from
from meetpass.cli.outputs import refuse_unwritable, write_file
from meetpass.cli.terminal import CommandError, note
from meetpass.errors import InvalidInput
from meetpass.formats.svg.dated import on_date
from meetpass.formats.svg.diagram import draw_view
from meetpass.formats.svg.network_map import draw_map
from meetpass.formats.svg.profile import draw_profile
from meetpass.formats.svg.subject import Shown, own_timetable
from meetpass.formats.svg.track_chart import draw_tracks
from meetpass.formats.svg.traffic import Beside
from meetpass.formats.svg.view import View
from meetpass.formats.timetable_file import read_result_or_timetable
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result

_Given = Result | Sequence[GivenTrain] | None

_OF_THE_GRAPH = ("from_", "to", "via", "start", "end", "width", "beside", "delays", "free", "date")


def diagram(args: argparse.Namespace) -> int:
    refuse_unwritable(args.output, [args.scenario, args.stored, args.beside])
    given = [name.rstrip("_") for name in _OF_THE_GRAPH if getattr(args, name) is not None]
    if args.train is not None and given:
        raise CommandError(f"--{given[0]} is for the graph, and does not go with --train")
    if args.free and args.stored is not None:
        raise CommandError("--free does not go with a TIMETABLE")
    scenario = scenario_from(args.scenario)
    scenario, shown = (scenario, None) if args.free else _shown(args, scenario)
    if args.train is not None or args.delays:
        if shown is None:
            raise CommandError(f"{'--delays' if args.delays else '--train'} needs a TIMETABLE")
        if isinstance(shown, Result) and not shown.timetable:
            note(f"meetpass: {args.stored} is {shown.solve_status}, so has no timetable to draw")
            return 1
    if args.train is not None:
        write_file(args.output, _profile(scenario, shown, args))
        return 0
    beside = (
        None if args.beside is None else Beside(os.path.basename(args.beside), timetable_from(args.beside))
    )
    if args.delays and scenario.primary_delays is None:
        raise CommandError("--delays needs primary_delays in the scenario")
    with blaming(args.stored or args.scenario):
        delays = api.simulate(scenario, shown, date=args.date) if args.delays and shown is not None else None
    view = View(args.from_, args.to, args.via or (), args.start, args.end, args.width, args.date)
    with _blaming_options():
        write_file(args.output, draw_view(scenario, shown, view, beside=beside, delays=delays))
    return _exit_code(args.stored, shown)


def tracks(args: argparse.Namespace) -> int:
    refuse_unwritable(args.output, [args.scenario, args.stored])
    scenario = scenario_from(args.scenario)
    scenario, shown = _shown(args, scenario)
    with _blaming_options():
        from_s, to_s, _ = View(start=args.start, end=args.end).extent(scenario)
        write_file(
            args.output,
            draw_tracks(*on_date(scenario, shown, args.date), args.site, from_s, to_s, args.width),
        )
    return _exit_code(args.stored, shown)


def network_map(args: argparse.Namespace) -> int:
    refuse_unwritable(args.output, [args.scenario])
    write_file(args.output, draw_map(scenario_from(args.scenario), args.width))
    return 0


def _shown(args: argparse.Namespace, scenario: Scenario) -> tuple[Scenario, _Given]:
    """A result is drawn with what it has proved. Any other timetable is checked."""
    if args.stored is None:
        return scenario, own_timetable(scenario)
    with blaming(args.stored):
        return read_for_date(read_bytes(args.stored), scenario, args.date, read_result_or_timetable)


def _exit_code(path: str | None, shown: Shown) -> int:
    if isinstance(shown, Result) and not shown.timetable:
        note(f"meetpass: {path} is {shown.solve_status}, so its trains are drawn at their earliest")
        return 1
    return 0


@contextmanager
def _blaming_options() -> Iterator[None]:
    try:
        yield
    except InvalidInput as invalid:
        lines = (
            f"--{error.message.split()[3]} must be before --{error.path[1:]}; hours after midnight go on from 24:00"
            if error.message.startswith("must be after")
            else f"{'SITE' if error.path == '/site' else '--' + error.path[1:]}: {error.message}"
            for error in invalid.errors
        )
        raise CommandError(*lines) from None


def _profile(scenario: Scenario, shown: _Given, args: argparse.Namespace) -> str:
    trains = shown.timetable if isinstance(shown, Result) else shown or []
    if all(other.id != args.train for other in trains):
        first = f"; the first is {trains[0].id!r}" if trains else ""
        raise CommandError(f"--train: there is no train {args.train!r}{first}")
    with blaming(args.stored or args.scenario):
        profiles = api.speed_profiles(scenario, shown or trains, train=args.train)
    if not profiles:
        raise CommandError(
            f"--train: {args.train!r} has no speed profile, which needs a rolling stock and lengths"
        )
    return draw_profile(scenario, profiles[0])
