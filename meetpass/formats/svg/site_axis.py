"""The graph's vertical axis: the sites at their distances, beside a sketch of the track."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import fmean

from meetpass.formats.svg import style
from meetpass.formats.svg.axes import Scale, spread
from meetpass.formats.svg.markup import box, element, group, path, shortened, text, text_width, title
from meetpass.formats.svg.sheet import MARGIN
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import TimetableTrain

DOUBLE_TRACK_FILL = "#e9eff6"

_LABEL_HEIGHT = 13


class SiteAxis:
    """The first site is at the bottom, so that up trains climb. `left` and `right` bound the plot."""

    def __init__(self, scenario: Scenario, timetable: Sequence[TimetableTrain], width: int) -> None:
        self.line = scenario.line
        self.to_scale = all(section.length_m for section in self.line.sections)
        self.positions = list(accumulate(_section_sizes(scenario, timetable), initial=0.0))
        self.names = [shortened(site.name or site.id, 12.5, width / 6) for site in self.line.sites]
        self._names_end = MARGIN + max(text_width(name, 12.5) for name in self.names)
        self.left = round(self._names_end + 38)
        self._distances = self._distance_labels() if self.to_scale and width >= 600 else []
        widest = max((text_width(label, 11) + 14 for label in self._distances), default=6)
        self.right = round(width - MARGIN - widest)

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
        """A tint across the plot wherever there are two tracks."""
        return group(
            (
                box(self.left, upper, self.right, lower, shape_rendering="crispEdges")
                for section, (lower, upper) in zip(self.line.sections, pairwise(levels), strict=True)
                if section.tracks == 2
            ),
            class_="double-track",
            fill=DOUBLE_TRACK_FILL,
        )

    def draw(self, levels: Sequence[float]) -> str:
        labels = _name_levels(levels)
        sites = (self._site(index, y, labels[index]) for index, y in enumerate(levels))
        return group([*self._rails(levels), *sites])

    def _rails(self, levels: Sequence[float]) -> Iterator[str]:
        x = self.left - 14
        for section, (lower, upper) in zip(self.line.sections, pairwise(levels), strict=True):
            offsets = (-2, 2) if section.tracks == 2 else (0,)
            rails = ([(x + offset, lower), (x + offset, upper)] for offset in offsets)
            yield path(*rails, stroke=style.INK, stroke_width=1.4)

    def _site(self, index: int, y: float, label_y: float) -> str:
        site = self.line.sites[index]
        weight = "bold" if site.kind == "station" else None
        tracks = "1 track" if site.capacity == 1 else f"{site.capacity} tracks"
        leaders = [[(self._names_end + 3, label_y), (self.left - 21, y)]] if abs(label_y - y) > 3 else []
        parts = [
            title(f"{site.name or site.id}: {site.kind}, {tracks}"),
            path([(self.left, y), (self.right, y)], **style.SITE_LINES[site.kind]),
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


def _name_levels(levels: Sequence[float]) -> list[float]:
    return spread(levels[::-1], _LABEL_HEIGHT, levels[-1] - 4, levels[0] + 4)[::-1]


def _section_sizes(scenario: Scenario, timetable: Sequence[TimetableTrain]) -> list[float]:
    """Each section's length or, where any lacks one, the quickest run over each."""
    lengths = [section.length_m for section in scenario.line.sections if section.length_m]
    if len(lengths) == len(scenario.line.sections):
        return lengths
    quickest: dict[int, int] = {}
    for train in timetable:
        for here, there in pairwise(train.calls):
            section = min(scenario.site_index[here.site], scenario.site_index[there.site])
            seconds = there.arrival_s - here.departure_s
            quickest[section] = min(seconds, quickest.get(section, seconds))
    usual = max(1, fmean(quickest.values() or [1]))
    return [max(quickest.get(section, usual), usual / 3) for section in range(len(scenario.line.sections))]
