"""A line or a network from CSV or a workbook: tells the sheets apart, and puts together what they say."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from meetpass.formats.line_profile import Chainage, profile_tables, table_of_profile, with_profiles
from meetpass.formats.line_sections import read_network, table_of_sections
from meetpass.formats.line_sites import read_network_sites, read_plain_line, table_of_line, table_of_sites
from meetpass.formats.line_stations import (
    block_post_sheets,
    track_sheets,
    with_site_sheets,
    with_unsignalled_halts,
)
from meetpass.formats.options import remark
from meetpass.formats.profile_rows import ENDS, GRADIENTS
from meetpass.formats.sheets import Sheet, sheets_of
from meetpass.formats.table import Table, nearest_miss, table_or_none, tables_in
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line, Site

_PROFILE_TITLE = re.compile(r"(?i)gradient|slope|grades|speed|limits|profile")


class ImportedLine(NamedTuple):
    line: Line
    ignored: list[str]
    """The headings of the columns that were not read."""


def read_line_csv(data: bytes | str, sites: Sequence[Site] | None = None) -> ImportedLine:
    """From CSV or a workbook. A table of sections takes its sites from `sites`, or from another sheet."""
    (line, ignored), _ = read_line_and_chainage(data, sites)
    return ImportedLine(with_unsignalled_halts(line), ignored)


def read_line_and_chainage(
    data: bytes | str, sites: Sequence[Site] | None = None
) -> tuple[ImportedLine, Chainage]:
    """The chainage places gradients and speed limits that come in other files.

    Halts are left as they are, as another file may say which are block posts.
    """
    sheets = sheets_of(data)
    of_sites = [table.sheet for table in (*track_sheets(sheets), *block_post_sheets(sheets))]
    others = [sheet for sheet in sheets if sheet not in of_sites]
    profiles = list(map(table_of_profile, profile_sheets(others)))
    others = [sheet for sheet in others if all(sheet is not table.sheet for table in profiles)]
    if not others:
        what = "gradients or speed limits" if profiles else "tracks or block posts"
        raise unreadable(f"lists {what}, but not the sites or the sections of their line")
    if table := _only(others, table_of_sections, "sections"):
        others.remove(table.sheet)
        if sites is None and (listed := _only(others, table_of_sites, "sites")):
            sites = read_network_sites(listed)
            others.remove(listed.sheet)
        line, chainage = read_network(table, sites), Chainage()
    elif sites is not None:
        raise nearest_miss(others, table_of_sections)
    elif table := _only(others, table_of_line, "sites"):
        others.remove(table.sheet)
        line, chainage = read_plain_line(table)
    else:
        raise nearest_miss(others, table_of_line, table_of_sections)
    for sheet in others:
        cause = "it has no header that fits"
        if _PROFILE_TITLE.search(sheet.name or "") and not tables_in([sheet], table_of_profile):
            cause = str(nearest_miss([sheet], table_of_profile))
        remark(f"sheet {sheet.name!r} is not read: {cause}")
    line = with_site_sheets(with_profiles(line, profiles, chainage), of_sites)
    return ImportedLine(line, [heading.text for heading in table.unread]), chainage


def with_further_table(line: Line, data: bytes, chainage: Chainage) -> Line:
    """With what a file says of a line's tracks or block posts, or else of its gradients and speed limits."""
    sheets = sheets_of(data)
    if of_sites := [table.sheet for table in (*track_sheets(sheets), *block_post_sheets(sheets))]:
        profiles = profile_sheets([sheet for sheet in sheets if sheet not in of_sites])
        return with_site_sheets(
            with_profiles(line, list(map(table_of_profile, profiles)), chainage), of_sites
        )
    return with_profiles(line, profile_tables(data), chainage)


def read_sites(data: bytes | str) -> list[Site]:
    """The sites of a network, in any order."""
    sheets = sheets_of(data)
    if (table := _only(sheets, table_of_sites, "sites")) is None:
        raise nearest_miss(sheets, table_of_sites)
    return read_network_sites(table)


def remark_if_trains_stop_nowhere(line: Line) -> None:
    """For a line whose trains get their stops from nowhere else."""
    if line.sites[2:] and not any(site.dwell_s.min for site in line.sites):
        remark(
            "no site has a least dwell, so trains stop nowhere on their way unless they must wait: "
            "give the seconds of each stop in a column 'Min dwell (s)'"
        )


def profile_sheets(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Those that list gradients or speed limits.

    A header that would also do for sites or sections needs a title that says so, and a line on another sheet.
    """
    titled = [sheet for sheet in sheets if _PROFILE_TITLE.search(sheet.name or "")]
    untitled = [sheet for sheet in sheets if sheet not in titled and not _is_only_a_profile(sheet)]
    if not any(
        table_or_none(sheet, find) for sheet in untitled for find in (table_of_line, table_of_sections)
    ):
        titled = []
    return [
        sheet
        for sheet in sheets
        if _is_only_a_profile(sheet) or (sheet in titled and table_or_none(sheet, table_of_profile))
    ]


def _is_only_a_profile(sheet: Sheet) -> bool:
    if (table := table_or_none(sheet, table_of_profile)) is None:
        return False
    if (sections := table_or_none(sheet, table_of_sections)) is not None:
        has_lengths = sections.headings.keys() & {"length_km", "length_m"}
        return not has_lengths and bool(table.headings.keys() & {"from_km", "from_m", *GRADIENTS})
    # Kilometres and speeds beside other columns are more likely sites under a heading that is not known.
    may_be_sites = table.unread and not table.headings.keys() & {*GRADIENTS, *ENDS}
    return not may_be_sites and table_or_none(sheet, table_of_line) is None


def _only(sheets: Sequence[Sheet], find: Callable[[Sheet], Table], kind: str) -> Table | None:
    """The one sheet with a table of some kind, if any has."""
    tables = tables_in(sheets, find)
    if tables[1:]:
        names = " and ".join(repr(table.sheet.name) for table in tables[:2])
        raise unreadable(f"the sheets {names} both list {kind}: choose one with --sheet")
    return tables[0] if tables else None
