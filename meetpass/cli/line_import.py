"""The `import line` and `template` commands."""

import argparse
from collections.abc import Sequence
from typing import Any

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes
from meetpass.cli.outputs import refuse_unwritable, write_file, write_scenario
from meetpass.cli.terminal import CommandError, note
from meetpass.errors import InvalidInput
from meetpass.formats.documents import media_type_of
from meetpass.formats.line_csv import read_line_and_chainage, read_sites, remark_if_trains_stop_nowhere
from meetpass.formats.line_profile import profile_tables, with_profiles
from meetpass.formats.line_stations import with_block_posts_from, with_tracks_from, with_unsignalled_halts
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.templates import template_csv, template_xlsx
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import parse_model

_ADD_A_SPEED = "give it in a column 'Speed limit (km/h)'"


def line(args: argparse.Namespace) -> int:
    profiles = [path for path in (args.gradients, args.speed_limits) if path is not None]
    refuse_unwritable(
        args.output, [args.table, args.sites, args.scenario, *profiles, args.tracks, args.block_posts]
    )
    read = line_from(args.table, args.sites, profiles, args.tracks, args.block_posts)
    if args.scenario is None:
        write_scenario(args.output, {"line": read.document()})
        remark_if_trains_stop_nowhere(read)
        if lacking := _first_without(read, "speed_limit_kmh"):
            note(f"meetpass: {lacking} has no speed limit, which running times need: {_ADD_A_SPEED}")
        note("meetpass: this is the line alone; add rolling_stock and services, or take them with --scenario")
        return 0
    with blaming(args.scenario):
        rest = read_scenario(read_bytes(args.scenario), media_type_of(args.scenario))
        if not isinstance(rest, dict):
            raise unreadable("must be a scenario, with fields such as rolling_stock and services")
        document = _with_line(rest, read, args.table)
        scenario = api.validated(document)
    write_scenario(args.output, document)
    if not any(call.dwell_s for service in scenario.services for call in service.calls):
        remark_if_trains_stop_nowhere(read)
    return 0


def template(args: argparse.Namespace) -> int:
    refuse_unwritable(args.output, [])
    write = template_xlsx if args.output.lower().endswith(".xlsx") else template_csv
    write_file(args.output, write(args.kind))
    return 0


def line_from(
    path: str,
    sites_path: str | None,
    profile_paths: Sequence[str] = (),
    tracks_path: str | None = None,
    posts_path: str | None = None,
) -> Line:
    with blaming(sites_path or ""):
        sites = None if sites_path is None else read_sites(read_bytes(sites_path))
    with blaming(path):
        (read, ignored), chainage = read_line_and_chainage(read_bytes(path), sites)
    if ignored:
        note(f"meetpass: {path}: columns not read: {', '.join(ignored)}")
    for profile in dict.fromkeys(profile_paths):
        with blaming(profile):
            read = with_profiles(read, profile_tables(read_bytes(profile)), chainage)
    for further, add in ((tracks_path, with_tracks_from), (posts_path, with_block_posts_from)):
        if further is not None:
            with blaming(further):
                read = add(read, read_bytes(further))
    with blaming(path):
        return with_unsignalled_halts(read)


def _with_line(rest: dict[str, Any], read: Line, table: str) -> dict[str, Any]:
    """The scenario on this line. Where its trains need a speed limit and the table has none, their top speed holds."""
    document = rest | {"line": read.document()}
    try:
        api.validated(document)
        return document
    except InvalidInput as invalid:
        needed = {
            error.path.rpartition("/")[2] for error in invalid.errors if error.path.startswith("/line/")
        }
    if "length_m" in needed and (lacking := _first_without(read, "length_m")):
        column = "'Km'" if read.sections[0].from_ is None else "'Length (km)'"
        raise CommandError(
            f"{table}: {lacking} has no length, which running times need: add a column {column}"
        )
    if "speed_limit_kmh" in needed and (stock := parse_model(Scenario, document).rolling_stock):
        kmh = max(each.max_speed_kmh for each in stock)
        for section in document["line"]["sections"]:
            section.setdefault("speed_limit_kmh", kmh)
        note(
            f"meetpass: {table}: where there is no speed limit, the trains' top speed of {kmh:g} km/h is taken: "
            f"if the track allows less, {_ADD_A_SPEED}"
        )
    return document


def _first_without(read: Line, field: str) -> str | None:
    """The first section that lacks a figure, in words."""
    for index, section in enumerate(read.sections):
        if getattr(section, field) is None:
            start, end = section.from_ or read.sites[index].id, section.to or read.sites[index + 1].id
            return f"the section from {start} to {end}"
    return None
