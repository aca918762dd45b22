"""What a line's sites are like inside: tables of their tracks and of block posts, and what a halt is taken to be."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from meetpass.formats.cells import folded
from meetpass.formats.headers import fits
from meetpass.formats.line_cells import (
    checked,
    flag,
    given,
    limited_rows,
    name_in,
    refuse_unclear_columns,
    site_spellings,
)
from meetpass.formats.line_columns import BLOCK_POST_COLUMNS, SITE_COLUMNS, TRACK_COLUMNS
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet, sheets_of
from meetpass.formats.table import Row, Table, nearest_miss, table_or_none, tables_in
from meetpass.formats.text import unreadable
from meetpass.formats.timetable_csv import table_of_calls
from meetpass.scenario.line import Line, SiteTrack
from meetpass.scenario.network import Network
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.spelling import Spellings, plain_name
from meetpass.timetable.words import listed

_MOST_ROWS = 20_000
_MOST_TRACKS = 100
_TRACKS_TITLE, _POSTS_TITLE = re.compile(r"(?i)tracks|gleise|platforms"), re.compile(r"(?i)block|signal")
_OF_A_LINE = {"type", "tracks", "passing_loop", "position_km", "position_m", "position", "distance_km"}
_NONE, _ALL = ("no", "n", "none"), ("yes", "y", "all", "any", "both")


def table_of_tracks(sheet: Sheet) -> Table:
    return Table(sheet, TRACK_COLUMNS, (("site",), ("track", "platform_m", "turnout_kmh", "extra_s")))


def table_of_block_posts(sheet: Sheet) -> Table:
    return Table(sheet, BLOCK_POST_COLUMNS, (("site",),))


def track_sheets(sheets: Sequence[Sheet]) -> list[Table]:
    """Those with a row for each track. A title, a site with several rows, or a turnout tells them from sites."""
    return [
        table
        for table in filter(None, (table_or_none(sheet, table_of_tracks) for sheet in sheets))
        if not _has_column_of(table, _OF_A_LINE) and not table_or_none(table.sheet, table_of_calls)
        if _TRACKS_TITLE.search(table.sheet.name or "")
        or table.headings.keys() & {"turnout_kmh", "extra_s"}
        or max(Counter(row.text("site") for row in table.rows()).values(), default=0) > 1
    ]


def block_post_sheets(sheets: Sequence[Sheet]) -> list[Table]:
    """Those that say which sites are block posts, and nothing else about them."""
    return [
        table
        for table in filter(None, (table_or_none(sheet, table_of_block_posts) for sheet in sheets))
        if not _has_column_of(table, SITE_COLUMNS.keys() - {"site", "name"})
        if "block_post" in table.headings or _POSTS_TITLE.search(table.sheet.name or "")
    ]


def with_site_sheets(line: Line, sheets: Sequence[Sheet]) -> Line:
    """With what any of these sheets say of tracks and block posts."""
    return _with_block_posts(_with_tracks(line, track_sheets(sheets)), block_post_sheets(sheets))


def with_tracks_from(line: Line, data: bytes | str) -> Line:
    """From a file that is given for its tracks."""
    sheets = sheets_of(data)
    if not (tables := track_sheets(sheets) or tables_in(sheets, table_of_tracks)):
        raise nearest_miss(sheets, table_of_tracks)
    return _with_tracks(line, _with_rows(tables))


def with_block_posts_from(line: Line, data: bytes | str) -> Line:
    """From a file that is given for its block posts."""
    sheets = sheets_of(data)
    if not (tables := block_post_sheets(sheets) or tables_in(sheets, table_of_block_posts)):
        raise nearest_miss(sheets, table_of_block_posts)
    return _with_block_posts(line, _with_rows(tables))


def with_unsignalled_halts(line: Line, cure: str = "say yes in a column 'Block post'") -> Line:
    """A halt is no block post, unless it is said to be one, or is a junction or a place to pass."""
    neighbours, sites, halts = Network(line).neighbours, list(line.sites), []
    for index, site in enumerate(sites):
        has_points = len(neighbours[index]) > 2 or (site.capacity > 1 and not site.has_a_track_each_way)
        if site.kind == "halt" and not has_points and "block_post" not in site.model_fields_set:
            sites[index] = site.model_copy(update={"block_post": False})
            halts.append(site.name or site.id)
    if halts:
        remark(
            "halts are taken to be no block posts, so that under absolute_block no train follows another as far as "
            f"one; if a halt has signals, {cure}: {listed(halts)}"
        )
    return line.model_copy(update={"sites": sites})


def _has_column_of(table: Table, columns: set[str]) -> bool:
    return any(name in columns for heading in table.unread for _, name in fits(heading.meaning, SITE_COLUMNS))


def _with_rows(tables: list[Table]) -> list[Table]:
    if not any(any(table.rows()) for table in tables):
        raise unreadable("has a header but no rows")
    return tables


def _rows_by_site(line: Line, table: Table, what: str) -> Iterator[tuple[int, Row]]:
    """A row that names no site belongs to the site above it."""
    network, spellings, name = Network(line), site_spellings(line.sites), ""
    for row in (rows := limited_rows(table, _MOST_ROWS)):
        name = name_in(row, "site") or name
        if (site := spellings.find(name)) is None:
            table.fault(row, "site", network.no_site(name) if name else "needs a site")
        else:
            yield network.site_index[site], row
    if rows and table.unread:
        remark(f"columns of the {what} not read: {', '.join(heading.text for heading in table.unread)}")


def _with_block_posts(line: Line, tables: Sequence[Table]) -> Line:
    """With no column that says yes or no, the sites that are listed are block posts."""
    sites, neighbours, said = list(line.sites), Network(line).neighbours, dict[int, bool]()
    for table in tables:
        for site, row in _rows_by_site(line, table, "block posts"):
            if (
                is_post := flag(table, row, "block_post") if "block_post" in table.headings else True
            ) is None:
                continue
            if said.setdefault(site, is_post) != is_post:
                table.fault(row, None, f"an earlier row says the opposite of {sites[site].id!r}")
            elif not is_post and len(neighbours[site]) > 2:
                table.fault(row, "block_post", f"{sites[site].id!r} is a junction, where blocks have to end")
            sites[site] = sites[site].model_copy(update={"block_post": is_post})
        table.raise_faults()
    return line.model_copy(update={"sites": sites})


def _with_tracks(line: Line, tables: Sequence[Table]) -> Line:
    """The rows of a site take the place of its count of tracks and platforms."""
    found: dict[int, list[dict[str, Any]]] = defaultdict(list)
    neighbours = Network(line).neighbours
    for table in tables:
        refuse_unclear_columns(table, TRACK_COLUMNS)
        unmeasured = 0
        for site, row in _rows_by_site(line, table, "tracks"):
            track = checked(table, row, SiteTrack, _track(table, row, _ways_of(line, neighbours[site])))
            if "name" in track and plain_name(track["name"]) in (
                plain_name(t.get("name", "")) for t in found[site]
            ):
                table.fault(
                    row, "track", f"{line.sites[site].id!r} has another track called {track['name']!r}"
                )
            elif len(found[site]) == _MOST_TRACKS:
                table.fault(row, None, f"{line.sites[site].id!r} has more than {_MOST_TRACKS} tracks")
            found[site].append(track)
            unmeasured += (
                "platform_m" in table.headings
                and "platform_m" not in track
                and folded(row.text("platform_m")) not in _ALL
            )
        table.raise_faults()
        if unmeasured:
            remark(
                f"tracks with no platform length, taken to have a long one (write 0 for none): {unmeasured}"
            )
    if not found:
        return line
    document = line.document()
    for index, tracks in found.items():
        site, was = document["sites"][index], line.sites[index]
        if was.tracks is not None and was.capacity != len(tracks):
            remark(f"{was.id} had {was.capacity} tracks, and now has the {len(tracks)} that are listed")
        if site.pop("platforms", None) is not None and not any("platform_m" in track for track in tracks):
            for track in tracks[was.platform_tracks :]:
                track["platform_m"] = 0
        site["tracks"] = tracks
    return parse_model(Line, document)


def _ways_of(line: Line, neighbours: Sequence[tuple[int, int]]) -> list[tuple[str, str]]:
    """What a site's neighbours and sections are called, each with its id."""
    sites, sections = [line.sites[site] for _, site in neighbours], [line.sections[k] for k, _ in neighbours]
    return [
        *((site.name, site.id) for site in sites if site.name),
        *((section.id, section.id) for section in sections if section.id),
        *((site.id, site.id) for site in sites),
    ]


def _track(table: Table, row: Row, ways: Sequence[tuple[str, str]]) -> dict[str, Any]:
    said = folded(row.text("platform_m"))
    return given(
        name=name_in(row, "track") if row.has("track") else None,
        **{end: _ways(table, row, end, ways) for end in ("from", "to")},
        platform_m=0 if said in _NONE else None if said in _ALL else table.number(row, "platform_m"),
        length_m=table.number(row, "length_m"),
        turnout_kmh=table.number(row, "turnout_kmh", small=True),
        extra_s=table.seconds(row, "extra_s"),
    )


def _ways(table: Table, row: Row, column: str, ways: Sequence[tuple[str, str]]) -> list[str] | None:
    """A cell names neighbours or sections, with commas or semicolons between them. `None` is all."""
    cell, spellings = name_in(row, column), Spellings(ways)
    if whole := spellings.find(cell):
        return [whole]
    if folded(cell) in _NONE:
        return []
    if not row.has(column) or folded(cell) in _ALL:
        return None
    found = []
    for name in filter(None, map(str.strip, re.split("[,;/+]", cell))):
        if way := spellings.find(name):
            found.append(way)
        else:
            known = listed(list(dict.fromkeys(repr(id) for _, id in ways)))
            table.fault(row, column, f"{name[:40]!r} is not next to the site; those that are: {known}")
    return found
