"""The `import` commands."""

import argparse
import os
from pathlib import Path

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes
from meetpass.cli.outputs import refuse_unwritable, write_scenario
from meetpass.cli.report import counted
from meetpass.cli.terminal import note
from meetpass.formats.documents import media_type_of
from meetpass.formats.gtfs.layout import line_of_stops, stops_on_line
from meetpass.formats.gtfs.reading import listed, read_trips
from meetpass.formats.gtfs.scenario import scenario_of_trips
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
    refuse_unwritable(args.output, [args.feed, args.line])
    given = None if args.line is None else _line_from(args.line, args.sites)
    with blaming(args.feed):
        source = Path(args.feed) if os.path.isdir(args.feed) else read_bytes(args.feed)
        trips, broken_trips = read_trips(source, args.route, args.date)
        layout = line_of_stops(trips, args.loops) if given is None else stops_on_line(trips, given)
        document, notes = scenario_of_trips(trips, layout, args.dwell)
        scenario = api.validated(document)
    write_scenario(args.output, document)
    if broken_trips:
        notes.append(f"trips that lack a route, a calendar or two stops, left out: {listed(broken_trips)}")
    broken = api.check(scenario, document["baseline"]).violations
    verdict = f"has {counted(len(broken), 'violation')}, first: {broken[0].message}" if broken else "is valid"
    for text in (
        f"{counted(len(scenario.services), 'train')} over {counted(len(scenario.line.sites), 'site')}",
        *notes,
        "a feed has no headways, so the scenario has the default rules: set your own",
        f"under them the feed's timetable {verdict}",
    ):
        note(f"meetpass: {text}")
    return 0


def _line_from(path: str, sites_path: str | None) -> Line:
    with blaming(sites_path or ""):
        sites = None if sites_path is None else read_sites(read_bytes(sites_path))
    with blaming(path):
        imported = read_line_csv(read_bytes(path), sites)
    if imported.ignored:
        note(f"meetpass: {path}: columns not read: {', '.join(imported.ignored)}")
    return imported.line
