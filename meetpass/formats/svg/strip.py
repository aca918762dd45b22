"""One strip of the time–distance graph: the whole line, over some hours.

The web page reads the classes and `data-` attributes. While it zooms, it stretches what is in a `stretches`
group and slides each child of a `slides` group, until the new drawing arrives.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from meetpass.formats.svg import style
from meetpass.formats.svg.axes import Scale, short_clock, time_step
from meetpass.formats.svg.label_room import LABEL_SIZE, LabelRoom, Place, places_along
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
    text_width,
    title,
)
from meetpass.formats.svg.site_axis import SiteAxis
from meetpass.formats.svg.traffic import Trace, Traffic
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Closure

CLOSURE_FILLS = ("url(#closed)", "url(#one-track)")
"""By the number of tracks open."""
CLOSURE_NAMES = ("closed", "one track open")
CLOSURE_PATTERNS = style.hatching("closed", "#d98892", "#fbe9eb", 45) + style.hatching(
    "one-track", "#cfa94e", "#fdf6e3", -45, pitch=11
)
EARLIER: dict[str, Attribute] = {"stroke_dasharray": "5 4", "stroke_width": 1.1, "stroke_opacity": 0.6}
MEET: dict[str, Attribute] = {"fill": "none", "stroke": style.INK, "stroke_width": 1.1}

_EDGE = 12
"""Between the outermost sites and the frame."""
_CLOCK_HEIGHT = 22


class Strip:
    def __init__(
        self,
        scenario: Scenario,
        traffic: Traffic,
        axis: SiteAxis,
        hours: tuple[int, int],
        top: float,
        height: float,
    ) -> None:
        self.scenario, self.axis = scenario, axis
        self.start, self.end = hours
        self.x = Scale(self.start, self.end, axis.left, axis.right)
        self.top = top + _CLOCK_HEIGHT
        self.bottom = self.top + height + 2 * _EDGE
        self.foot = self.bottom + _CLOCK_HEIGHT
        self.levels = axis.levels(self.top + _EDGE, self.bottom - _EDGE)
        self.runs = [run for run in traffic.runs if self._shows(run.start, run.end)]
        self.earlier = [run for run in traffic.earlier if self._shows(run.start, run.end)]
        self.meets = [meet for meet in traffic.meets if self.start <= meet.time <= self.end]
        self.closures = [item for item in scenario.closures if self._shows(item.start + 1, item.end - 1)]
        # Marks shrink as the trains close up, so that they never hide the lines.
        self._pitch = (axis.right - axis.left) / max(1, len(self.runs))
        self._room = LabelRoom(axis.left, self.top, axis.right, self.bottom)

    def draw(self) -> str:
        left, right = self.axis.left, self.axis.right
        step = time_step(self.x.worth(text_width(format_clock(self.end), 12) + 16))
        lines = [self._line(run) for run in self.runs]
        for line in lines:
            self._room.add_line(line)
        # Named by its shape, because pictures that stand in one HTML page share their ids.
        name = f"plot-{left}-{self.top:.0f}-{right}-{self.bottom:.0f}"
        clip = f"url(#{name})"
        trains = [
            group(map(self._closure, self.closures)),
            group(map(self._earlier, self.earlier), class_="earlier", fill="none", **EARLIER),
            group(map(self._train, self.runs, lines), fill="none", stroke_linejoin="round"),
        ]
        marks = [
            group(self._meets(), class_="slides meets", **MEET),
            group(
                self._closure_labels(),
                class_="slides",
                font_size=LABEL_SIZE,
                text_anchor="middle",
                **style.HALO,
            ),
            group(
                map(self._label, self.runs),
                class_="slides labels",
                font_size=LABEL_SIZE,
                font_weight="bold",
                text_anchor="middle",
                **style.HALO,
            ),
        ]
        return group(
            [
                element("clipPath", box(left, self.top, right, self.bottom), id=name),
                self.axis.bands(self.levels),
                group([group(self._grid(step), class_="stretches")], clip_path=clip),
                self.axis.draw(self.levels),
                group([group(trains, class_="stretches"), *marks], clip_path=clip),
                box(left, self.top, right, self.bottom, fill="none", stroke=style.RULE, class_="frame"),
                group(self._clock(step), class_="slides clock", text_anchor="middle"),
            ],
            class_="strip",
            data_from=self.start,
            data_to=self.end,
        )

    def _shows(self, start: int, end: int) -> bool:
        return start <= self.end and end >= self.start

    def _grid(self, step: int) -> Iterator[str]:
        fine = time_step(self.x.worth(14), dividing=step)
        for each, colour in ((fine, style.FAINT), (step, style.GRID), (max(step, 3600), style.RULE)):
            if each in (fine, step) or step < 1800:
                yield path(*map(self._upright, self.x.ticks(each)), stroke=colour)
        if step < 86_400:
            midnights = (self._upright(time) for time in self.x.ticks(86_400) if time)
            yield path(*midnights, stroke=style.MUTED, stroke_width=1.6, class_="midnight")

    def _upright(self, time: float) -> list[Point]:
        return [(self.x(time), self.top), (self.x(time), self.bottom)]

    def _clock(self, step: int) -> Iterator[str]:
        for time in map(int, self.x.ticks(step)):
            words = short_clock(time) if step >= 60 else format_clock(time)
            hour = time % 3600 == 0
            look = {"font_weight": "bold"} if hour else {"fill": style.MUTED}
            for y in (self.top - 7, self.bottom + 16):
                yield text(words, self.x(time), y, data_x=self.x(time), **look)

    def _line(self, run: Trace) -> list[Point]:
        """The part of a train's line that lies within the strip's hours."""
        corners = [
            (self.x(time), self.levels[stay.site])
            for stay in run.stays
            for time in dict.fromkeys((stay.arrival, stay.departure))
        ]
        return _clipped(corners, self.axis.left, self.axis.right)

    def _train(self, run: Trace, line: Sequence[Point]) -> str:
        first, last = run.stays[0], run.stays[-1]
        words = (
            f"{run.train}: {self._site_name(first.site)} {format_clock(first.departure)}"
            f" to {self._site_name(last.site)} {format_clock(last.arrival)}"
        )
        weight = max(0.55, min(1, self._pitch / 14))
        # Each direction's dwells lie on their own side of the site, so that both show at a meet.
        side = weight * (-1 if last.site > first.site else 1)
        dwells = (
            [(self.x(min(max(time, self.start), self.end)), self.levels[site] + side) for time in times]
            for site, *times in run.stays
            if times[0] < times[1] and self._shows(*times)
        )
        return element(
            "g",
            title(words),
            path(line),
            path(*dwells, stroke_width=3.2 * weight, class_="dwells"),
            class_="train",
            data_train=run.train,
            stroke=run.pen.colour,
            stroke_width=run.pen.width * weight,
        )

    def _earlier(self, run: Trace) -> str:
        return path(self._line(run), stroke=run.pen.colour, data_train=run.train)

    def _label(self, run: Trace) -> str:
        """Beside the running line: at its ends, the dwells of several trains may lie on one another."""
        first, *between, last = run.stays
        ends = first._replace(arrival=first.departure), last._replace(departure=last.arrival)
        line = self._line(run._replace(stays=[ends[0], *between, ends[1]]))
        if len(line) < 2:
            line = self._line(run)
        words = shortened(run.train, LABEL_SIZE, 120)
        width = text_width(words, LABEL_SIZE) * 1.08
        place = self._room.take(places_along(line, width), width) if self._pitch > 6 else None
        if place is None:
            return ""
        turn = f"translate({number(place.x)} {number(place.y)}) rotate({number(math.degrees(place.angle))})"
        label = text(words, 0, 4, fill=run.pen.colour, transform=turn)
        return element("g", label, data_train=run.train, data_x=place.x)

    def _meets(self) -> Iterator[str]:
        radius = max(1.5, min(6.5, self._pitch / 5))
        for meet in self.meets:
            x, y = self.x(meet.time), self.levels[meet.site]
            self._room.reserve(x, y, 1.5 * radius, 1.5 * radius)
            words = f"{' meets '.join(meet.trains)} at {self._site_name(meet.site)}"
            yield element("circle", title(words), cx=x, cy=y, r=radius, class_="meet", data_x=x)

    def _closed_box(self, closure: Closure) -> tuple[float, float, float, float]:
        sections = self.scenario.closed_sections(closure)
        left, right = self.x(max(closure.start, self.start)), self.x(min(closure.end, self.end))
        return left, self.levels[sections[-1] + 1], right, self.levels[sections[0]]

    def _closure(self, closure: Closure) -> str:
        sites = self.scenario.network.stretch(closure).sites
        ends = (self._site_name(sites[end]) for end in (0, -1))
        words = (
            f"{' to '.join(ends)}: {CLOSURE_NAMES[closure.tracks_open]}"
            f" from {short_clock(closure.start)} until {short_clock(closure.end)}"
        )
        fill = CLOSURE_FILLS[closure.tracks_open]
        return box(*self._closed_box(closure), title(words), class_="closure", fill=fill, stroke=style.ALERT)

    def _closure_labels(self) -> Iterator[str]:
        for closure in self.closures:
            left, top, right, bottom = self._closed_box(closure)
            words = CLOSURE_NAMES[closure.tracks_open]
            width = text_width(words, LABEL_SIZE)
            spare = right - left - width - 4
            if spare >= 0 and bottom - top > LABEL_SIZE + 3:
                shifts = (0, -0.15, 0.15, -0.3, 0.3, -0.5, 0.5)
                places = (
                    Place((left + right) / 2 + spare * shift, (top + bottom) / 2, 0) for shift in shifts
                )
                if place := self._room.take(places, width):
                    yield text(words, place.x, place.y + 4, fill=style.ALERT, data_x=place.x)

    def _site_name(self, index: int) -> str:
        site = self.scenario.line.sites[index]
        return site.name or site.id


def _clipped(line: Sequence[Point], left: float, right: float) -> list[Point]:
    inside = [point for point in line[:1] if left <= point[0] <= right]
    for (x0, y0), (x1, y1) in pairwise(line):
        crossed = (edge for edge in (left, right) if min(x0, x1) < edge < max(x0, x1))
        inside += [(edge, y0 + (y1 - y0) * (edge - x0) / (x1 - x0)) for edge in crossed]
        if left <= x1 <= right:
            inside.append((x1, y1))
    return inside or [(left, line[0][1])]
