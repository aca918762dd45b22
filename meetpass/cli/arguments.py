"""The commands and their options."""

import argparse
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeAlias

from meetpass.cli import demo_arguments, service_commands
from meetpass.cli.terminal import say

_Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_SCENARIO = "a JSON or YAML file, or - for standard input"
_TIMETABLE = "a result's JSON, or a CSV or .xlsx with a row for each call or a column for each train"
_RESULT = "the JSON that `solve --json` or the service gave for this scenario"
_BY_DATE = "solve", "check", "replan", "simulate", "capacity", "utilisation", "diagram", "tracks", "export"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            allow_abbrev=False, **settings
        )  # a later option would make an abbreviation ambiguous


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        say(f"meetpass {version('meetpass')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="meetpass", description="Conflict-free timetables and speed profiles for single-track railways."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in (
        _solve,
        _check,
        _replan,
        _simulate,
        _capacity,
        _utilisation,
        _displib,
        _running_times,
        _diagram,
        _export,
        _import,
        _template,
        _schema,
    ):
        add(commands)
    service_commands.add_commands(commands)
    _reading_options(demo_arguments.add_command(commands))
    return parser


def _summarised(commands: _Commands, name: str, summary: str, **more: Any) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", **more)


def _command(
    commands: _Commands, name: str, function: str, summary: str, **more: Any
) -> argparse.ArgumentParser:
    parser = _summarised(commands, name, summary, **more)
    parser.set_defaults(run=_lazy(*function.split(":")), short_lived=True)
    if name not in ("schema", "template") and not function.startswith("displib"):
        _reading_options(parser)
    if name in _BY_DATE and not function.startswith("displib"):
        parser.add_argument(
            "--date",
            type=_date,
            help="with calendars: only this date's trains, and those still running from the night before",
        )
    return parser


def _lazy(module: str, function: str) -> Callable[[argparse.Namespace], int]:
    return lambda args: getattr(import_module(f"meetpass.cli.{module}"), function)(args)


def _solve(commands: _Commands) -> None:
    parser = _command(
        commands,
        "solve",
        "planning:solve",
        "plan a scenario",
        epilog="Ctrl-C prints the best timetable so far. Exit 0 with a timetable, 1 without, 2 on bad input.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    _solver_options(parser)
    parser.add_argument(
        "--baseline",
        metavar="FILE",
        help="compare with this timetable, or with first_come_first_served, and start from it",
    )
    _file_options(parser).add_argument("--result", metavar="FILE", help="the result as JSON")


def _check(commands: _Commands) -> None:
    parser = _command(
        commands,
        "check",
        "checking:check",
        "list every rule that a timetable breaks",
        epilog="Exit 0 when the timetable is valid, 1 when it is not, 2 on bad input.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument(
        "timetable", metavar="TIMETABLE", nargs="?", help=f"{_TIMETABLE} (the scenario's baseline)"
    )
    parser.add_argument("--json", action="store_true", help="print the check as JSON")


def _replan(commands: _Commands) -> None:
    parser = _command(
        commands,
        "replan",
        "planning:replan",
        "plan again after a disruption",
        epilog="To check, draw or re-plan the new plan, keep its scenario with --new-scenario. "
        "Exit 0 with a timetable, 1 without, 2 on bad input.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument("timetable", metavar="TIMETABLE", help=f"the plan so far: {_TIMETABLE}")
    parser.add_argument("disruption", metavar="DISRUPTION", help=_SCENARIO)
    parser.add_argument(
        "later",
        metavar="LATER",
        nargs="*",
        default=[],
        help="later disruptions of the same day: all are taken in turn, as an operating day takes events",
    )
    _solver_options(parser)
    files = _file_options(parser)
    files.add_argument("--result", metavar="FILE", help="the result as JSON")
    files.add_argument("--new-scenario", metavar="FILE", help="the scenario of the new plan, as JSON or YAML")


def _simulate(commands: _Commands) -> None:
    parser = _command(
        commands, "simulate", "simulating:simulate", "run a timetable through many days with everyday delays"
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=f"{_SCENARIO}, with primary_delays")
    parser.add_argument(
        "timetable", metavar="TIMETABLE", nargs="?", help=f"{_TIMETABLE} (the scenario's baseline)"
    )
    parser.add_argument("--runs", metavar="N", type=int, default=1000, help="how many days (1000)")
    parser.add_argument(
        "--seed", metavar="S", type=int, default=0, help="the same seed gives the same days (0)"
    )
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def _capacity(commands: _Commands) -> None:
    parser = _command(
        commands,
        "capacity",
        "capacity:capacity",
        "find how often one train of each service can run, and what limits that",
        epilog="Ctrl-C prints the best pattern so far. Exit 0 with a pattern, 1 without, 2 on bad input.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument(
        "--time-limit",
        metavar="S",
        type=_seconds,
        help="seconds for the whole search, in place of the scenario's",
    )
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")


def _utilisation(commands: _Commands) -> None:
    summary = "show how full each section is in each hour of a timetable"
    parser = _command(commands, "utilisation", "utilisation:utilisation", summary)
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument(
        "timetable", metavar="TIMETABLE", nargs="?", help=f"{_TIMETABLE} (the scenario's baseline)"
    )
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    parser.add_argument("--csv", metavar="FILE", help="write a row for each section and hour")
    parser.add_argument("--diagram", metavar="FILE", help="draw it as SVG")


def _displib(commands: _Commands) -> None:
    summary = "solve a dispatching problem in the DISPLIB format, or check a solution"
    parser = _summarised(commands, "displib", summary)
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    file = "DISPLIB's JSON, gzipped or not, or - for standard input"
    exits = "Ctrl-C gives the best solution so far. Exit 0 with a solution, 1 without, 2 on bad input."
    solve = _command(actions, "solve", "displib:solve", "find the cheapest paths and times", epilog=exits)
    solve.add_argument("problem", metavar="PROBLEM", help=file)
    solve.add_argument("-o", "--output", metavar="SOLUTION", help="write the solution in DISPLIB's form")
    _solver_options(solve, profiles=False)
    exits = "Exit 0 when the solution is valid, 1 when it is not, 2 on bad input."
    check = _command(
        actions, "check", "displib:check", "list every rule that a solution breaks", epilog=exits
    )
    check.add_argument("problem", metavar="PROBLEM", help=file)
    check.add_argument("solution", metavar="SOLUTION", help=file)
    check.add_argument("--json", action="store_true", help="print the check as JSON")


def _running_times(commands: _Commands) -> None:
    parser = _command(
        commands,
        "running-times",
        "running_times:running_times",
        "list each service's least and greatest time over each section",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument("--json", action="store_true", help="print the times as JSON")


def _diagram(commands: _Commands) -> None:
    parser = _command(
        commands,
        "diagram",
        "drawing:diagram",
        "draw the time-distance graph as SVG",
        epilog="With no path, the longest route is drawn, with the branches beneath it. A timetable that is "
        "no result is checked, and its violations marked. Exit 1 for a result with no timetable.",
    )
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    without = "without it, the scenario's baseline, or else each train at its earliest"
    parser.add_argument("stored", metavar="TIMETABLE", nargs="?", help=f"{_TIMETABLE}; {without}")
    parser.add_argument(
        "--from", dest="from_", metavar="SITE", help="where the path begins; a time stands for --start"
    )
    parser.add_argument("--to", metavar="SITE", help="where the path ends; a time stands for --end")
    parser.add_argument(
        "--via", metavar="ID", action="append", help="a site or section on the path; repeat it for more"
    )
    _picture_options(parser)
    parser.add_argument("--beside", metavar="FILE", help="a second timetable, drawn faint where it differs")
    flag: dict[str, Any] = {"action": "store_true", "default": None}
    parser.add_argument("--delays", **flag, help="show where simulated delay builds up")
    parser.add_argument("--free", **flag, help="draw each train at its earliest, and not the baseline")
    parser.add_argument("--train", metavar="ID", help="draw this train's speed profile, not the graph")

    parser = _command(commands, "tracks", "drawing:tracks", "draw a site's tracks against time as SVG")
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument("stored", metavar="TIMETABLE", nargs="?", help=f"{_TIMETABLE}; {without}")
    parser.add_argument("site", metavar="SITE", help="its id or name")
    _picture_options(parser)

    parser = _command(commands, "map", "drawing:network_map", "draw a schematic map of the network as SVG")
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument("--width", metavar="PIXELS", type=_pixels, help="of the picture")
    _output_option(parser)


def _picture_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--start", metavar="TIME", type=_time, help="when the picture begins")
    parser.add_argument("--end", metavar="TIME", type=_time, help="when it ends")
    parser.add_argument(
        "--width", metavar="PIXELS", type=_pixels, help="with it, many hours are not folded into strips"
    )
    _output_option(parser)


def _export(commands: _Commands) -> None:
    parser = _command(commands, "export", "exporting:export", "write a stored result in other formats")
    parser.add_argument("scenario", metavar="SCENARIO", help=_SCENARIO)
    parser.add_argument(
        "stored",
        metavar="RESULT",
        nargs="?",
        help=f"{_RESULT}, or any timetable; without it, the scenario's baseline",
    )
    _file_options(parser)


def _import(commands: _Commands) -> None:
    summary = "make a scenario from a spreadsheet or a GTFS feed"
    parser = _summarised(commands, "import", summary)
    sources = parser.add_subparsers(title="sources", metavar="SOURCE", required=True)
    written = "The scenario is YAML if the output's name ends in .yaml or .yml, and JSON otherwise."

    sites = "for a table of sections: a table of their sites, if that is not a sheet of the same workbook"

    line = _command(
        sources,
        "line",
        "line_import:line",
        "read a line from a table of sites, or a network from one of sections",
        epilog=written,
    )
    line.add_argument(
        "table",
        metavar="TABLE",
        help="CSV or .xlsx with a row for each site or section; `meetpass template` writes one to fill in",
    )
    line.add_argument("--sites", metavar="TABLE", help=sites)
    line.add_argument("--gradients", metavar="TABLE", help="a table of gradients along the line")
    line.add_argument("--speed-limits", metavar="TABLE", help="a table of speed limits along the line")
    line.add_argument("--tracks", metavar="TABLE", help="a table with a row for each track of some sites")
    line.add_argument("--block-posts", metavar="TABLE", help="a table that says which sites are block posts")
    line.add_argument("--scenario", metavar="FILE", help="take everything but the line from this scenario")
    _output_option(line)

    gtfs = _command(
        sources,
        "gtfs",
        "importing:gtfs",
        "read a route's trips, and keep them as the baseline",
        epilog=written,
    )
    gtfs.add_argument("feed", metavar="FEED", help="a GTFS zip or folder")
    gtfs.add_argument(
        "--route",
        action="append",
        default=[],
        help="a route's id or name; repeat it for routes that share the line",
    )
    gtfs.add_argument(
        "--list",
        metavar="TEXT",
        nargs="?",
        const="",
        help="list the routes, or those with this in their name, and stop",
    )
    gtfs.add_argument("--date", type=_date, help="the day whose trips to take, as YYYY-MM-DD")
    for end, default in (("from", "first"), ("to", "last")):
        gtfs.add_argument(
            f"--{end}-date",
            metavar="DATE",
            type=_date,
            help=f"in place of --date: the {default} day of a period, whose trips get calendars (the feed's {default})",
        )
    track = gtfs.add_mutually_exclusive_group()
    track.add_argument(
        "--loops",
        metavar="STOP",
        nargs="*",
        action="extend",
        help="the id or name of each stop with two tracks (the track is inferred from the timetable)",
    )
    track.add_argument("--line", metavar="TABLE", help="the whole line, as `import line` reads it")
    gtfs.add_argument("--sites", metavar="TABLE", help=sites)
    gtfs.add_argument(
        "--omit-trip",
        metavar="TRIP",
        action="append",
        default=[],
        help="the id or short name of a trip to leave out; repeat it for several",
    )
    gtfs.add_argument(
        "--dwell",
        metavar="S",
        type=_dwell,
        default=1,
        help="seconds for a stop with no length in the feed (1)",
    )
    gtfs.add_argument(
        "--other-routes",
        choices=("fixed", "plan", "omit"),
        default="fixed",
        help="other routes' trains on the same track keep their times, are planned too, or are left out (fixed)",
    )
    gtfs.add_argument(
        "--retime", action="store_true", help="let trains leave stops on their way before the published time"
    )
    gtfs.add_argument(
        "--all-modes", action="store_true", help="take the route's buses and other vehicles for trains"
    )
    _output_option(gtfs)


def _template(commands: _Commands) -> None:
    parser = _command(
        commands,
        "template",
        "line_import:template",
        "write a spreadsheet to fill in",
        epilog="It is a workbook with instructions if the output's name ends in .xlsx, and CSV otherwise.",
    )
    kinds = ("line", "network", "gradients", "speed-limits", "tracks", "block-posts", "timetable")
    parser.add_argument("kind", choices=kinds, nargs="?", default="line", help="what it is for (line)")
    _output_option(parser)


def _schema(commands: _Commands) -> None:
    _command(commands, "schema", "exporting:schema", "print the scenario's JSON Schema, for editors")


def _solver_options(parser: argparse.ArgumentParser, profiles: bool = True) -> None:
    parser.add_argument(
        "--backend", choices=("auto", "cbc", "gurobi", "highs"), help="the solver, in place of the scenario's"
    )
    parser.add_argument(
        "--time-limit",
        metavar="S",
        type=_seconds,
        help="seconds for the whole solve, in place of the scenario's",
    )
    parser.add_argument("--seed", metavar="N", type=int, help="make a solve that ends in a proof repeatable")
    parser.add_argument("--threads", metavar="N", type=int, help="how many cores the search may use (2)")
    parser.add_argument("--verbose", action="store_true", help="log what the search does to standard error")
    parser.add_argument("--trace", action="store_true", help="add value and bound against time to the result")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    if profiles:
        parser.add_argument(
            "--profiles", action="store_true", help="add each train's speed profile to the result"
        )


def _file_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    files = parser.add_argument_group("files to write")
    files.add_argument("--diagram", metavar="FILE", help="the time-distance graph as SVG")
    files.add_argument("--profile-diagrams", metavar="FOLDER", help="each train's speed profile as SVG")
    files.add_argument(
        "--csv", metavar="FILE", help="the timetable as CSV, or as a workbook if FILE ends in .xlsx"
    )
    files.add_argument("--xlsx", metavar="FILE", help="the timetable as an Excel workbook")
    files.add_argument(
        "--matrix", metavar="FILE", help="the timetable with sites down and trains across, as CSV or .xlsx"
    )
    files.add_argument(
        "--changes", metavar="FILE", help="what differs from the baseline or the plan before, as CSV or .xlsx"
    )
    files.add_argument("--gtfs", metavar="FILE", help="the timetable as a GTFS zip")
    files.add_argument("--lp", metavar="FILE", help="the model of the first objective level in LP format")
    feed = parser.add_argument_group(
        "with --gtfs",
        "An imported scenario has its feed's calendars, time zone and operator, unless these are given. "
        "With calendars, the dates cut the feed down to a part of them.",
    )
    feed.add_argument("--start-date", metavar="DATE", help="the first day of service, as YYYY-MM-DD (today)")
    feed.add_argument("--end-date", metavar="DATE", help="the last day of service (364 days later)")
    feed.add_argument("--timezone", metavar="NAME", help="the time zone, such as Europe/Oslo (UTC)")
    feed.add_argument("--agency-name", metavar="NAME", help="the operator (the scenario's name)")
    feed.add_argument("--agency-url", metavar="URL", help="its web site (https://example.com/)")
    return files


def _reading_options(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files that are read")
    files.add_argument(
        "--encoding",
        metavar="NAME",
        type=_encoding,
        help="of text that is not Unicode, such as cp1250 (cp1252)",
    )
    files.add_argument("--sheet", metavar="NAME", help="the one sheet of a workbook to read (all that fit)")
    files.add_argument(
        "--column",
        metavar="HEADING=MEANING",
        type=_column,
        action="append",
        help="what a table's column is, as in 'Vmax=speed limit'; 'Notes=' leaves one out; repeat it for several",
    )


def _output_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="FILE", default="-", help="where to write (standard output)"
    )


def _seconds(text: str) -> float:
    from meetpass.scenario.values import MAX_SECONDS

    try:
        if 0 < float(text) <= MAX_SECONDS:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number of seconds, above 0 and at most {MAX_SECONDS}")


def _time(text: str) -> int:
    from meetpass.formats.svg.view import seconds

    try:
        return seconds(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _encoding(text: str) -> str:
    from meetpass.formats.code_pages import known_encoding

    try:
        return known_encoding(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _column(text: str) -> tuple[str, str]:
    from meetpass.formats.table_kinds import column_choice

    try:
        return column_choice(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _pixels(text: str) -> int:
    if not text.isdecimal() or not 200 <= float(text) <= 20_000:
        raise argparse.ArgumentTypeError("must be a whole number from 200 to 20000")
    return int(text)


def _dwell(text: str) -> int:
    if not text.isdecimal() or not 1 <= float(text) <= 3600:
        raise argparse.ArgumentTypeError("must be whole seconds from 1 to 3600")
    return int(text)


def _date(text: str) -> object:
    from meetpass.formats.gtfs.cells import parse_date

    if (day := parse_date(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date: write YYYY-MM-DD")
    return day
