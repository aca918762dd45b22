"""A schematic map of the network: upright, one site a row, so that any names and any width will do."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf

from meetpass.formats.svg import style
from meetpass.formats.svg.map_layout import Lane, lay_out
from meetpass.formats.svg.markup import (
    Attribute,
    Point,
    box,
    element,
    group,
    number,
    path,
    shortened,
    text,
    title,
)
from meetpass.formats.svg.paths import drawn_paths
from meetpass.formats.svg.sheet import HEADING_HEIGHT, MARGIN, SWATCH_WIDTH, Key, sheet
from meetpass.formats.svg.site_axis import is_to_scale, section_data
from meetpass.formats.svg.subject import counted
from meetpass.formats.svg.works import site_name, track_facts
from meetpass.scenario.line import Site, SiteTrack
from meetpass.scenario.models import Scenario

_ROW = 64
_PITCH = 10
"""Between a site's tracks."""
_STRAIGHT, _THROAT = 9, 17
"""How far a site's tracks run side by side, and where they have come together, from its middle."""
_BEND = 20
"""The height in which a line changes lanes."""
_MOST_TRACKS = 8
_WORDS_ROOM = 340
_RAIL: dict[str, Attribute] = {"fill": "none", "stroke": style.INK, "stroke_linejoin": "round"}


def draw_map(scenario: Scenario, width: int | None = None) -> str:
    """The map as an SVG document. In a `width` too small for it, the drawing is narrowed and the words cut."""
    drawing = _Map(scenario, width)
    line = scenario.line
    summary = [counted(len(line.sites), "site"), counted(len(line.sections), "section")]
    if junctions := sum(len({other for _, other in own}) > 2 for own in scenario.network.neighbours):
        summary.append(counted(junctions, "junction"))
    if is_to_scale(scenario):
        summary.append(_km(sum(section.length_m or 0 for section in line.sections)))
    return sheet(
        scenario.name or "Network",
        " · ".join([*summary, "not to scale"]),
        [group(drawing.sections()), group(drawing.sites())],
        list(_keys(scenario)),
        width=drawing.width,
        bottom=HEADING_HEIGHT + _ROW * len(line.sites),
    )


class _Map:
    def __init__(self, scenario: Scenario, width: int | None) -> None:
        self._scenario, sites = scenario, scenario.line.sites
        paths = drawn_paths(scenario)
        self._between = {
            frozenset(pair): gap
            for own in paths
            for pair, gap in zip(pairwise(own.sites), own.gaps, strict=True)
        }
        self._layout = layout = lay_out(paths)
        widths = [22] * (1 + max(lane.column for lane in layout.lanes))
        for lane in layout.lanes:
            widest = max((min(sites[site].capacity, _MOST_TRACKS) for site in lane.sites), default=0)
            widths[lane.column] = max(widths[lane.column], _PITCH * widest + 16)
        self.width = width or 2 * MARGIN + sum(widths) + _WORDS_ROOM
        self._squeeze = min(1, 0.5 * self.width / sum(widths))
        edges = list(accumulate((own * self._squeeze for own in widths), initial=MARGIN))
        self._columns, self._words_x = [edge + 12 * self._squeeze for edge in edges], edges[-1] + 14
        self._at = {
            site: (self._columns[lane.column], HEADING_HEIGHT + _ROW * (layout.rows[site] + 0.5))
            for lane in layout.lanes
            for site in lane.sites
        }

    def sites(self) -> Iterator[str]:
        room = self.width - MARGIN - self._words_x
        for index in self._layout.rows:
            site, (x, y) = self._scenario.line.sites[index], self._at[index]
            name, facts = site_name(self._scenario, index), " · ".join(_site_facts(site))
            weight = "bold" if site.kind == "station" else None
            yield element(
                "g",
                title("\n".join([f"{name}: {facts}", *_track_facts(self._scenario, site)])),
                path([(x, y), (self._words_x - 4, y)], stroke=style.RULE, stroke_dasharray="1 3"),
                (self._listed(index) if site.listed else _tracks(site, x, y, _PITCH * self._squeeze)),
                text(shortened(name, 14, room), self._words_x, y - 1, font_size=13, font_weight=weight),
                text(shortened(facts, 11, room), self._words_x, y + 12, font_size=11, fill=style.MUTED),
                class_="site",
                data_site=site.id,
            )

    def _listed(self, index: int) -> str:
        """Each track reaches the line at the ends where it is joined, and has a buffer stop at any other.

        One that is worked one way has an arrow. One that is shorter than the longest is drawn so.
        """
        site, (x, y), pitch = self._scenario.line.sites[index], self._at[index], _PITCH * self._squeeze
        sites, sections = self._scenario.line.sites, self._scenario.line.sections
        sides: dict[int, set[str | None]] = {-1: set(), 1: set()}
        for section, other in self._scenario.network.neighbours[index]:
            sides[1 if self._at[other][1] > y else -1] |= {sites[other].id, sections[section].id}
        parts, longest = [], max(site.usable_m(k + 1) or inf for k in range(site.capacity))
        for k, track in enumerate(site.listed[:_MOST_TRACKS]):
            own, half = x + pitch * k, _STRAIGHT * (1 if (site.usable_m(k + 1) or inf) == longest else 0.7)
            comes, goes = (
                {side for side, names in sides.items() if names.intersection(names if ways is None else ways)}
                for ways in (track.from_, track.to)
            )
            rails = [[(own, y - half), (own, y + half)]]
            for side in sides:
                end, stop = y + side * half, 0.3 * pitch
                joined = [(own, end - side), (own, end), (x, y + side * _THROAT)]
                rails.append(joined if side in comes | goes else [(own - stop, end), (own + stop, end)])
            if len(comes) == len(goes) == 1 and comes != goes:
                tip = y + 2 * min(goes)
                rails.append([(own - 0.3 * pitch, 2 * y - tip), (own, tip), (own + 0.3 * pitch, 2 * y - tip)])
            platform = _platform(own, y, pitch, half) if _shows_platform(site, track) else ""
            rail = path(*rails, stroke_width=1.8, **_RAIL)
            parts.append(
                element("g", group([platform], **style.PLATFORM), rail, class_="track", data_track=k + 1)
            )
        return group(parts, class_="tracks")

    def sections(self) -> Iterator[str]:
        for lane in self._layout.lanes[::-1]:
            for pair in pairwise(lane.course):
                yield from self._gap(lane, *pair)

    def _gap(self, lane: Lane, upper: int, lower: int) -> Iterator[str]:
        """Sections side by side each get their share of the rails. The facts stand above the lower site."""
        (x0, y0), (x1, y1), x = self._at[upper], self._at[lower], self._columns[lane.column]
        top, bottom = y0 + _THROAT, y1 - _THROAT
        bend = min(_BEND, (bottom - top) / ((x != x0) + (x != x1) or 1))
        course = [(x0, top), (x, top + bend * (x != x0)), (x, bottom - bend * (x != x1)), (x1, bottom)]
        gap, sections = self._between[frozenset((upper, lower))], self._scenario.line.sections
        total = sum(sections[k].tracks for k in gap)
        offsets = (min(5, 14 / total) * (k - (total - 1) / 2) for k in range(total))
        ends = " to ".join(site_name(self._scenario, site) for site in (upper, lower))
        for section in gap:
            rails = [_beside(course, next(offsets)) for _ in range(sections[section].tracks)]
            bridge = [[(x, top + _ROW / 2), (x, bottom - _ROW / 2)]] * (
                section == gap[0] and y1 - y0 > 2 * _ROW
            )
            yield element(
                "g",
                title(" · ".join([ends, *self._section_facts([section])])),
                path(*bridge, stroke=style.PAPER, stroke_width=12),
                path(*rails, stroke_width=1.8, **_RAIL),
                **section_data(self._scenario, section),
            )
        if lower in lane.sites:
            facts = " · ".join(self._section_facts(gap))
            if facts and (y1 - y0 > _ROW or x0 != x1):
                facts = f"from {shortened(site_name(self._scenario, upper), 11, 110)}: {facts}"
            words = shortened(facts, 11, self.width - MARGIN - self._words_x - 12)
            look: dict[str, Attribute] = {"font_size": 11, "font_style": "italic", "fill": style.MUTED}
            yield text(words, self._words_x + 12, y1 - _ROW / 2 + 5, **look) if words else ""

    def _section_facts(self, gap: Sequence[int]) -> Iterator[str]:
        first, *others = (self._scenario.line.sections[k] for k in gap)
        if others:
            yield f"{len(gap)} sections side by side"
            return
        if first.length_m:
            yield _km(first.length_m)
        if first.speed_limit_kmh:
            yield f"{first.speed_limit_kmh:g} km/h"
        if first.tracks == 2:
            yield "double track"
        if first.absolute_block and not self._scenario.rules.absolute_block:
            yield "absolute block"
        if first.id:
            yield first.id


def _beside(course: Sequence[Point], offset: float) -> list[Point]:
    """A rail beside the course, that meets it at both ends."""
    (x0, y0), *middle, (x1, y1) = course
    inner = [(x + offset, min(max(y, y0 + 3), y1 - 3)) for x, y in middle]
    return [(x0, y0), (x0 + offset, y0 + 3), *inner, (x1 + offset, y1 - 3), (x1, y1)]


def _tracks(site: Site, x: float, y: float, pitch: float) -> str:
    """Track 1 lies in the lane, and the others to its right. A platform is on its track's left."""
    places = [x + pitch * k for k in range(min(site.capacity, _MOST_TRACKS))]
    last = len(places) - 1
    reach = (_THROAT - (_THROAT - _STRAIGHT) * k / max(1, last) for k in range(len(places)))
    rails = [[(own, y - half), (own, y + half)] for own, half in zip(places, reach, strict=True)]
    rails[-1] = [(x, y - _THROAT), *rails[-1], (x, y + _THROAT)]
    platforms = (
        _platform(own, y, pitch, _STRAIGHT)
        for own in places[: site.platform_tracks if site.kind != "loop" or site.platforms else 0]
    )
    return group(platforms, **style.PLATFORM) + path(*rails, stroke_width=1.8, class_="tracks", **_RAIL)


def _platform(x: float, y: float, pitch: float, half: float) -> str:
    return box(x - 0.7 * pitch, y - half + 1, x - 0.3 * pitch, y + half - 1, class_="platform")


def _shows_platform(site: Site, track: SiteTrack) -> bool:
    """A loop is drawn with none, unless it gives a platform's length."""
    return bool(track.platform_m) or (track.platform_m is None and site.kind != "loop")


def _track_facts(scenario: Scenario, site: Site) -> Iterator[str]:
    for k, track in enumerate(site.listed, 1):
        facts = track_facts(site, k)
        for word, ways in (("from", track.from_), ("to", track.to)):
            named = (
                site_name(scenario, scenario.site_index[w]) if w in scenario.site_index else w
                for w in ways or ()
            )
            facts += [f"{word} {' or '.join(named) or 'nowhere'}"] * (ways is not None)
        yield ", ".join([f"Track {site.track_label(k)}", *facts])


def _site_facts(site: Site) -> Iterator[str]:
    if site.name and site.name != site.id:
        yield shortened(site.id, 11, 70)
    yield site.kind
    if not site.block_post:
        yield "no block post"
    if site.listed:
        names = (
            site.track_label(k) + (f" ({track.turnout_kmh:g} km/h)" if track.turnout_kmh else "")
            for k, track in enumerate(site.listed, 1)
        )
        yield f"track{'s' * (site.capacity > 1)} {', '.join(names)}"
        return
    yield "a track each way" if site.has_a_track_each_way else counted(site.capacity, "track")
    if site.kind != "loop" or site.platforms:
        yield counted(site.platform_tracks, "platform")
    if site.length_m:
        yield f"{site.length_m:,.0f} m"


def _km(metres: float) -> str:
    return f"{number(metres / 1000)} km"


def _keys(scenario: Scenario) -> Iterator[Key]:
    yield Key(path([(0, 0), (SWATCH_WIDTH, 0)], stroke_width=1.8, **_RAIL), "one track")
    ends = scenario.network.ends
    if any(section.tracks == 2 for section in scenario.line.sections) or len(set(map(frozenset, ends))) < len(
        ends
    ):
        rails = ([(0, y), (SWATCH_WIDTH, y)] for y in (-2.5, 2.5))
        yield Key(path(*rails, stroke_width=1.8, **_RAIL), "two tracks")
    yield Key(box(4, -2, SWATCH_WIDTH, 2, **style.PLATFORM), "platform")
