"""The graph's vertical axis: the sites of a path at their distances, beside a sketch of the track."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import fmean

from meetpass.formats.svg import style
from meetpass.formats.svg.axes import Scale, spread
from meetpass.formats.svg.markup import (
    Attribute,
    box,
    element,
    group,
    path,
    shortened,
    text,
    text_width,
    title,
)
from meetpass.formats.svg.paths import DrawnPath
from meetpass.formats.svg.sheet import MARGIN
from meetpass.formats.svg.traffic import Trace
from meetpass.scenario.models import Scenario

DOUBLE_TRACK_FILL = "#e9eff6"

_LABEL_HEIGHT = 13


class SiteAxis:
    """The path's first site is at the bottom, so that up trains climb. `left` and `right` bound the plot."""

    def __init__(self, scenario: Scenario, drawn: DrawnPath, sizes: Sequence[float], width: int) -> None:
        self.scenario, self.path = scenario, drawn
        self.sites = [scenario.line.sites[site] for site in drawn.sites]
        self.tracks = [sum(scenario.line.sections[k].tracks for k in gap) for gap in drawn.gaps]
        self.positions = list(accumulate((min(sizes[k] for k in gap) for gap in drawn.gaps), initial=0.0))
        self.names = [shortened(site.name or site.id, 12.5, width / 6) for site in self.sites]
        self._names_end = MARGIN + max(text_width(name, 12.5) for name in self.names)
        self.left = round(self._names_end + 38)
        self._distances = self._distance_labels() if is_to_scale(scenario) and width >= 600 else []
        widest = max((text_width(label, 11) + 14 for label in self._distances), default=6)
        self.right = round(width - MARGIN - widest)

    def make_room_for(self, other: "SiteAxis") -> None:
        """So that panels have one scale of time."""
        self._names_end = max(self._names_end, other._names_end)
        self.left, self.right = max(self.left, other.left), min(self.right, other.right)

    def height(self, least: float) -> float:
        """Enough for every site's name, and more where sites crowd, so that names stay near their sites."""
        least = max(least, (_LABEL_HEIGHT + 2) * len(self.names))
        for height in (least * (1 + tenths / 10) for tenths in range(9)):
            levels = self.levels(0, height)
            if all(abs(y - name) <= 7 for y, name in zip(levels, _name_levels(levels), strict=True)):
                break
        return round(height)

    def levels(self, top: float, bottom: float) -> list[float]:
        """Each site's y."""
        y = Scale(0, self.positions[-1], bottom, top)
        return [y(position) for position in self.positions]

    def bands(self, levels: Sequence[float]) -> str:
        """A tint across the plot wherever there is more than one track."""
        return group(
            (
                box(self.left, upper, self.right, lower, shape_rendering="crispEdges")
                for tracks, (lower, upper) in zip(self.tracks, pairwise(levels), strict=True)
                if tracks > 1
            ),
            class_="double-track",
            fill=DOUBLE_TRACK_FILL,
        )

    def draw(self, levels: Sequence[float]) -> str:
        labels = _name_levels(levels)
        sites = (self._site(index, y, labels[index]) for index, y in enumerate(levels))
        return group([*self._rails(levels), *sites])

    def _rails(self, levels: Sequence[float]) -> Iterator[str]:
        scenario = self.scenario
        for gap, total in zip(self.path.gaps, self.tracks, strict=True):
            pitch = min(4, 10 / total)
            places = (self.left - 14 + pitch * (k - (total - 1) / 2) for k in range(total))
            for section in gap:
                start, end = (levels[self.path.place_of[site]] for site in scenario.network.ends[section])
                own = [next(places) for _ in range(scenario.line.sections[section].tracks)]
                rails = path(*([(x, start), (x, end)] for x in own), stroke=style.INK, stroke_width=1.4)
                yield element("g", rails, **section_data(scenario, section), data_y1=start, data_y2=end)

    def _site(self, index: int, y: float, label_y: float) -> str:
        site = self.sites[index]
        weight = "bold" if site.kind == "station" else None
        tracks = "1 track" if site.capacity == 1 else f"{site.capacity} tracks"
        leaders = [[(self._names_end + 3, label_y), (self.left - 21, y)]] if abs(label_y - y) > 3 else []
        off_path = any(
            k not in self.path.gap_of for k, _ in self.scenario.network.neighbours[self.path.sites[index]]
        )
        spur = [[(self.left - 14, y), (self.left - 3, y + 9)]] if off_path else []
        parts = [
            title(
                f"{site.name or site.id}: {site.kind}, {tracks}" + ", no block post" * (not site.block_post)
            ),
            path([(self.left, y), (self.right, y)], **style.SITE_LINES[site.kind]),
            path(*spur, stroke=style.INK, stroke_width=1.4, class_="spur"),
            style.site_mark(site.kind, self.left - 14, y),
            text(self.names[index], self._names_end, label_y + 4, text_anchor="end", font_weight=weight),
            path(*leaders, stroke=style.RULE),
        ]
        if self._distances:
            parts.append(
                text(self._distances[index], self.right + 10, label_y + 4, font_size=11, fill=style.MUTED)
            )
        return element("g", *parts, class_="site", data_site=site.id, data_y=y)

    def _distance_labels(self) -> list[str]:
        decimals = 2 if self.positions[-1] < 20_000 else 1
        return [f"{metres / 1000:.{decimals}f} km" for metres in self.positions]


def site_axes(
    scenario: Scenario, paths: Sequence[DrawnPath], runs: Sequence[Trace], width: int
) -> list[SiteAxis]:
    sizes = _section_sizes(scenario, runs)
    first, *others = axes = [SiteAxis(scenario, drawn, sizes, width) for drawn in paths]
    for axis in others:
        first.make_room_for(axis)
    for axis in others:
        axis.make_room_for(first)
    return axes


def is_to_scale(scenario: Scenario) -> bool:
    return all(section.length_m for section in scenario.line.sections)


def section_data(scenario: Scenario, section: int) -> dict[str, Attribute]:
    """The attributes by which a page knows a section."""
    start, end = (scenario.line.sites[site].id for site in scenario.network.ends[section])
    name = scenario.line.sections[section].id
    return {
        "class_": "section",
        "data_index": section,
        "data_section": name,
        "data_from_site": start,
        "data_to_site": end,
    }


def _name_levels(levels: Sequence[float]) -> list[float]:
    return spread(levels[::-1], _LABEL_HEIGHT, levels[-1] - 4, levels[0] + 4)[::-1]


def _section_sizes(scenario: Scenario, runs: Sequence[Trace]) -> list[float]:
    """Each section's length or, where any lacks one, the quickest run over each."""
    if is_to_scale(scenario):
        return [section.length_m or 0 for section in scenario.line.sections]
    quickest: dict[int, int] = {}
    for run in runs:
        for here, there in pairwise(run.stays):
            if there.section is not None:
                seconds = there.arrival - here.departure
                quickest[there.section] = min(seconds, quickest.get(there.section, seconds))
    usual = max(1, fmean(quickest.values() or [1]))
    return [max(quickest.get(section, usual), usual / 3) for section in range(len(scenario.line.sections))]
