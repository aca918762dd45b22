"""The `import` commands."""

import argparse
import os
from pathlib import Path

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes
from meetpass.cli.outputs import refuse_unwritable, write_scenario
from meetpass.cli.report import counted
from meetpass.cli.terminal import CommandError, columns, note, say
from meetpass.formats.documents import media_type_of
from meetpass.formats.gtfs.importing import FeedChoices, import_feed, list_routes
from meetpass.formats.line_csv import read_line_csv, read_sites
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line


def line(args: argparse.Namespace) -> int:
    refuse_unwritable(args.output, [args.table, args.sites, args.scenario])
    document = {"line": _line_from(args.table, args.sites).document()}
    if args.scenario is None:
        write_scenario(args.output, document)
        note("meetpass: this is the line alone; add rolling_stock and services, or take them with --scenario")
        return 0
    with blaming(args.scenario):
        rest = read_scenario(read_bytes(args.scenario), media_type_of(args.scenario))
        if not isinstance(rest, dict):
            raise unreadable("must be an object")
        api.validated(rest | document)
    write_scenario(args.output, rest | document)
    return 0


def gtfs(args: argparse.Namespace) -> int:
    if args.sites is not None and args.line is None:
        raise CommandError("--sites needs --line")
    refuse_unwritable(args.output, [args.feed, args.line, args.sites])
    given = None if args.line is None else _line_from(args.line, args.sites)
    source = Path(args.feed) if os.path.isdir(args.feed) else read_bytes(args.feed)
    choices = FeedChoices(
        args.route, args.date, args.loops, given, args.dwell, args.other_routes, args.retime, args.all_modes
    )
    with blaming(args.feed):
        if args.list is not None:
            return _list_routes(source, args.list)
        document, check = import_feed(source, choices)
    write_scenario(args.output, document)
    broken = check.violations
    verdict = f"has {counted(len(broken), 'violation')}, first: {broken[0].message}" if broken else "is valid"
    for text in (
        f"{counted(len(document['services']), 'train')} over {counted(len(document['line']['sites']), 'site')}",
        "a feed has no headways, so the scenario has the default rules: set your own",
        f"under them the feed's timetable {verdict}",
    ):
        note(f"meetpass: {text}")
    return 0


def _list_routes(source: bytes | Path, text: str) -> int:
    if not (routes := list_routes(source, text)):
        note(f"meetpass: no route has {text!r} in its name")
        return 1
    rows = (
        (
            route.id,
            f"{route.short_name} {route.long_name}".strip(),
            route.mode,
            str(route.trips),
            f"{route.first_date} to {route.last_date}" if route.first_date else "",
        )
        for route in routes
    )
    say("\n".join(columns([("Route", "Name", "Mode", "Trips", "Dates"), *rows], "<<<><")))
    return 0


def _line_from(path: str, sites_path: str | None) -> Line:
    with blaming(sites_path or ""):
        sites = None if sites_path is None else read_sites(read_bytes(sites_path))
    with blaming(path):
        imported = read_line_csv(read_bytes(path), sites)
    if imported.ignored:
        note(f"meetpass: {path}: columns not read: {', '.join(imported.ignored)}")
    return imported.line
