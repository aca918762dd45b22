"""The `import gtfs` command."""

import argparse
import os
from pathlib import Path

from meetpass.cli.inputs import blaming, read_bytes
from meetpass.cli.line_import import line_from
from meetpass.cli.outputs import refuse_unwritable, write_scenario
from meetpass.cli.report import counted
from meetpass.cli.terminal import CommandError, columns, note, say
from meetpass.formats.gtfs.importing import FeedChoices, import_feed, list_routes


def gtfs(args: argparse.Namespace) -> int:
    if args.sites is not None and args.line is None:
        raise CommandError("--sites needs --line")
    refuse_unwritable(args.output, [args.feed, args.line, args.sites])
    given = None if args.line is None else line_from(args.line, args.sites)
    on_disk = os.path.isdir(args.feed) or os.path.isfile(args.feed)
    source = Path(args.feed) if on_disk else read_bytes(args.feed)
    choices = FeedChoices(
        *(args.route, args.date, args.loops, given, args.dwell),
        *(args.other_routes, args.retime, args.all_modes, args.omit_trip, args.from_date, args.to_date),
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
