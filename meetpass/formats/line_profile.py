"""Gradients and speed limits from a table that lists them along the line, cut into the line's sections."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from math import inf
from typing import Any, NamedTuple

from meetpass.formats.cells import unguard
from meetpass.formats.line_cells import limited_rows, refuse_unclear_columns, site_spellings
from meetpass.formats.line_columns import PROFILE_COLUMNS
from meetpass.formats.options import remark
from meetpass.formats.profile_rows import ENDS, GRADIENTS, SPEED, STARTS, ListedStretch, read_stretches
from meetpass.formats.sheets import Sheet, sheets_of
from meetpass.formats.table import Row, Table, nearest_miss, tables_in
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Line
from meetpass.scenario.network import Network, NoRoute, Route
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.spelling import Spellings

_MOST_ROWS = 50_000


class Chainage(NamedTuple):
    """How the kilometres along a plain line are counted."""

    first_site_m: float = 0
    falling: bool = False
    """Whether they count down from the first site."""


class _Path(NamedTuple):
    """The sections that some rows are about, and how the table's metres lie on them."""

    route: Route
    marks: Sequence[float]
    """The metres from the route's first site to each of its sites."""
    chainage: Chainage

    def along(self, position_m: float) -> float:
        first, falling = self.chainage
        return round(first - position_m if falling else position_m - first, 3)

    def span(self) -> str:
        first, falling = self.chainage
        return f"km {first / 1000:g} to {(first + (-1 if falling else 1) * self.marks[-1]) / 1000:g}"


def table_of_profile(sheet: Sheet) -> Table:
    return Table(sheet, PROFILE_COLUMNS, (STARTS, (*GRADIENTS, SPEED)))


def profile_tables(data: bytes | str) -> list[Table]:
    """Those of a file that is given for its gradients or speed limits."""
    sheets = sheets_of(data)
    if not (tables := tables_in(sheets, table_of_profile)):
        raise nearest_miss(sheets, table_of_profile)
    if not any(any(table.rows()) for table in tables):
        raise unreadable("has a header but no rows")
    return tables


def with_profiles(line: Line, tables: Sequence[Table], chainage: Chainage) -> Line:
    """The tables' gradients take the place of all that the line has, and so do their speed limits."""
    profile = _Profile(line, chainage)
    for table in tables:
        profile.read(table)
    return profile.line()


class _Profile:
    """Gathers the stretches of several tables, section by section."""

    def __init__(self, line: Line, chainage: Chainage) -> None:
        self._line, self._chainage, self._network = line, chainage, Network(line)
        self._sites = site_spellings(line.sites)
        self._sections = Spellings((name, name) for name in self._network.section_index)
        self._found: dict[str, dict[int, list[dict[str, Any]]]] = {}
        """By the field of a section that they go into, and by section."""

    def read(self, table: Table) -> None:
        refuse_unclear_columns(table, PROFILE_COLUMNS, STARTS, ENDS[:3], GRADIENTS)
        if "direction" in table.headings and SPEED not in table.headings:
            raise unreadable(
                f"the column {table.headings['direction']!r} is for speed limits: "
                "give a falling gradient a minus sign instead"
            )
        groups = defaultdict(list)
        for row in limited_rows(table, _MOST_ROWS):
            names = () if self._network.is_line else ("section", "from_site", "to_site")
            groups[tuple(map(row.text, names))].append(row)
        gradient = next((column for column in GRADIENTS if column in table.headings), None)
        fields = {gradient: "gradients"} if gradient else {}
        fields |= {SPEED: "speed_limits"} if SPEED in table.headings else {}
        for rows in groups.values():
            path = self._path(table, rows[0])
            for column, field in fields.items():
                if path and (stretches := read_stretches(table, rows, column)):
                    self._place(table, path, field, stretches)
        for column in fields:
            if groups and not any(row.has(column) for rows in groups.values() for row in rows):
                remark(f"the column {table.headings[column]!r} has no values")
        table.raise_faults()
        if groups and table.unread:
            unread = ", ".join(heading.text for heading in table.unread)
            remark(f"columns of the {'gradients' if gradient else 'speed limits'} not read: {unread}")

    def line(self) -> Line:
        if not self._found:
            return self._line
        document = self._line.document()
        for field, by_section in self._found.items():
            if earlier := sum(len(section.pop(field, ())) for section in document["sections"]):
                remark(f"{field.replace('_', ' ')} that the line had before, replaced: {earlier}")
            for index, section in enumerate(document["sections"]):
                if stretches := _joined(by_section.get(index, [])):
                    for stretch in stretches:  # a length may be finer than the millimetres that these have
                        stretch["to_m"] = min(stretch["to_m"], section["length_m"])
                    section[field] = stretches
                    if field == "speed_limits":
                        self._set_line_speed(index, section)
        return parse_model(Line, document)

    def _set_line_speed(self, index: int, section: dict[str, Any]) -> None:
        """A section with no limit of its own takes the highest of those that cover it from end to end."""
        limits = section.pop("speed_limits")
        highest = max(limit["kmh"] for limit in limits)
        if SPEED not in section and all(_covers(limits, section["length_m"], way) for way in ("up", "down")):
            section[SPEED] = highest
        elif highest > section.get(SPEED, inf):
            start, end = (self._line.sites[site].id for site in self._network.ends[index])
            remark(
                f"from {start} to {end} the section's own limit of {section[SPEED]:g} km/h holds, "
                f"though the speed limits allow up to {highest:g}"
            )
        if lower := [limit for limit in limits if limit["kmh"] != section.get(SPEED)]:
            section["speed_limits"] = lower

    def _path(self, table: Table, row: Row) -> _Path | None:
        try:
            route = self._route(row)
        except NoRoute as fault:
            table.fault(row, None, str(fault))
            return None
        lengths = [self._line.sections[index].length_m or 0 for index in route.sections]
        if not all(lengths):
            raise unreadable("gradients and speed limits need the length of every section that they lie on")
        marks = [round(mark, 3) for mark in accumulate(lengths, initial=0.0)]
        return _Path(route, marks, self._chainage if self._network.is_line else Chainage())

    def _route(self, row: Row) -> Route:
        """The whole of a plain line, or the part of a network that a row names."""
        network, sites = self._network, self._line.sites
        if network.is_line:
            return network.route(sites[0].id, sites[-1].id)
        if row.has("from_site") and row.has("to_site"):
            start, end = (self._site(unguard(row.text(column))) for column in ("from_site", "to_site"))
            if start == end:
                raise NoRoute("names the same site twice")
            name = self._sections.find(unguard(row.text("section")))
            return network.route(start, end, [name] if name else ())
        if row.has("section"):
            if (name := self._sections.find(unguard(row.text("section")))) is None:
                raise NoRoute(f"there is no section with the id {row.text('section')[:40]!r}")
            index = network.section_index[name]
            return Route(network.ends[index], (index,), (True,))
        if all(one[1] == other[0] for one, other in pairwise(network.ends)):
            visited = (network.ends[0][0], *(end for _, end in network.ends))
            return Route(visited, tuple(range(len(network.ends))), (True,) * len(network.ends))
        raise NoRoute("needs a 'From site' and a 'To site', or a 'Section', to place it on the network")

    def _site(self, name: str) -> str:
        if (site := self._sites.find(name)) is None:
            raise NoRoute(self._network.no_site(name))
        return site

    def _place(self, table: Table, path: _Path, field: str, stretches: Sequence[ListedStretch]) -> None:
        things, total = field.replace("_", " "), path.marks[-1]
        found = self._found.setdefault(field, defaultdict(list))
        spans = []
        for stretch in stretches:
            start, end = path.along(stretch.start), path.along(stretch.end)
            low, high = sorted((start, end))
            if not self._network.is_line and any(
                not -1 <= at <= total + 1 for at in (low, high) if abs(at) < inf
            ):
                table.fault(stretch.row, None, f"lies outside {path.span()}, counted from its first site")
            elif self._is_between_its_sites(table, path, stretch.row, low, high) and low < total and high > 0:
                value = -stretch.value if field == "gradients" and start > end else stretch.value
                spans.append(stretch._replace(start=max(0, low), end=min(total, high), value=value))
        table.raise_faults()
        if not spans:
            where = table.sheet.where(stretches[0].row.line)
            raise unreadable(f"{where}: none of the {things} lies on the line, which runs from {path.span()}")
        if outside := len(stretches) - len(spans):
            remark(f"{things} that lie beyond the line's {path.span()} are left out: {outside}")
        for span in spans:
            for index, piece in _cut(path, field, span):
                found[index].append(piece | {"row": span.row, "place": table.sheet.where(span.row.line)})
        if field == "gradients":
            _refuse_overlaps(table, [found[index] for index in path.route.sections])
            if (level := total - sum(span.end - span.start for span in spans)) > total / 2:
                remark(f"the gradients leave {level / 1000:g} of {total / 1000:g} km level")

    def _is_between_its_sites(self, table: Table, path: _Path, row: Row, low: float, high: float) -> bool:
        """On a plain line, a row that names sites must still count its kilometres as the line does."""
        names = [self._sites.find(unguard(row.text(column))) for column in ("from_site", "to_site")]
        marks = sorted(
            path.marks[self._network.site_index[name]] for name in names if self._network.is_line and name
        )
        if len(marks) == 2 and not (low < marks[1] and high > marks[0]):
            table.fault(
                row, None, f"does not lie between its sites: count along the whole line, {path.span()}"
            )
            return False
        return True


def _cut(path: _Path, field: str, span: ListedStretch) -> Iterator[tuple[int, dict[str, Any]]]:
    """The part of a stretch on each section, in metres from the section's first site."""
    for leg in range(bisect_right(path.marks, span.start) - 1, len(path.route.sections)):
        begins, ends = path.marks[leg : leg + 2]
        if begins >= span.end:
            return
        start, end, up = max(span.start, begins), min(span.end, ends), path.route.up[leg]
        from_m, to_m = (start - begins, end - begins) if up else (ends - end, ends - start)
        piece: dict[str, Any] = {"from_m": round(from_m, 3), "to_m": round(to_m, 3)}
        if field == "gradients":
            piece["permille"] = span.value if up else -span.value
        else:
            piece |= {"kmh": span.value, "direction": span.direction}
        yield path.route.sections[leg], piece


def _refuse_overlaps(table: Table, sections: Sequence[list[dict[str, Any]]]) -> None:
    for pieces in sections:
        for before, piece in pairwise(sorted(pieces, key=lambda piece: piece["from_m"])):
            if piece["from_m"] < before["to_m"]:
                table.fault(piece["row"], None, f"overlaps the gradient of {before['place']}")


def _joined(pieces: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """In order, with equal neighbours as one, a limit that holds each way as one, and nothing for level track."""
    joined: list[dict[str, Any]] = []
    for piece in sorted(pieces, key=lambda piece: (piece.get("direction", ""), piece["from_m"])):
        piece = {name: value for name, value in piece.items() if name not in ("row", "place")}
        if joined and joined[-1] | {"from_m": joined[-1]["to_m"], "to_m": piece["to_m"]} == piece:
            joined[-1]["to_m"] = piece["to_m"]
        elif piece.get("permille") != 0:
            joined.append(piece)

    def but_direction(piece: dict[str, Any]) -> list[float]:
        return [value for name, value in piece.items() if name != "direction"]

    found = []
    for _, alike in groupby(sorted(joined, key=but_direction), key=but_direction):
        first, *others = alike
        if {piece.get("direction") for piece in (first, *others)} not in ({"up"}, {"down"}):
            first.pop("direction", None)
        found.append(first)
    return found


def _covers(limits: Sequence[dict[str, Any]], length_m: float, way: str) -> bool:
    reach = 0.0
    for limit in limits:
        if limit.get("direction", way) == way and limit["from_m"] <= reach:
            reach = max(reach, limit["to_m"])
    return reach >= length_m - 0.001
