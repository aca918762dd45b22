"""Time across a picture: which hours it shows, how they are folded, and the clock and grid of one plot."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.svg import style
from meetpass.formats.svg.axes import Scale, short_clock, time_step
from meetpass.formats.svg.label_room import LABEL_SIZE, LabelRoom
from meetpass.formats.svg.markup import Attribute, Point, box, element, group, path, text, text_width
from meetpass.formats.svg.sheet import SWATCH_WIDTH, Key
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import format_clock

Hours = tuple[int, int]

CLOCK_HEIGHT = 22
MOST_HEIGHT = 30_000

_NOW: dict[str, Attribute] = {"stroke": style.ALERT, "stroke_width": 1.6}
NOW_KEY = Key(path([(SWATCH_WIDTH - 6, -7), (SWATCH_WIDTH - 6, 7)], **_NOW), "now")


def choose_hours(scenario: Scenario, spans: Sequence[Hours], from_s: int | None, to_s: int | None) -> Hours:
    """The hours asked for. An end that is not given is a round time just beyond the spans."""
    if to_s is not None and to_s <= (from_s or 0):
        raise InvalidInput([FieldError("/to", f"must be after from ({short_clock(from_s or 0)})")])
    departures = [service.departure.earliest or 0 for service in scenario.services]
    first = min([start for start, _ in spans] or departures)
    last = max([end for _, end in spans] or [max(departures) + 3600])
    if scenario.situation and first - 3600 <= (now := scenario.situation.now) <= last + 3600:
        first, last = min(first, now), max(last, now)
    step = min(900, time_step(max(60, last - first) / 60))
    start, end = max(0, (first - 1) // step * step), (last // step + 1) * step
    if from_s is not None:
        start, end = from_s, end if end > from_s else from_s + 3600
    if to_s is not None:
        start, end = start if start < to_s else max(0, to_s - 3600), to_s
    return start, end


def folded(spans: Sequence[Hours], hours: Hours, count: int, *, may_overrun: bool) -> list[Hours]:
    """So many equal parts, less those that no span touches.

    They are of a round length where the last may overrun the hours.
    """
    start, end = hours
    spans = [(max(first, start), min(last, end)) for first, last in spans if first < end and last > start]
    if count <= 1:
        return [hours]
    unit = time_step((end - start) / count / 12) if may_overrun else 1
    length = math.ceil((end - start) / count / unit) * unit
    used = {
        index
        for first, last in spans
        for index in range((first - start) // length, (max(first, last - 1) - start) // length + 1)
    }
    starts = [start + index * length for index in sorted(used)]
    return [(first, first + length if may_overrun else min(end, first + length)) for first in starts]


class Plot:
    """A frame with time across it.

    The web page reads the classes and `data-` attributes. While it zooms, it stretches what is in a
    `stretches` group and slides each child of a `slides` group, until the new drawing arrives.
    """

    def __init__(self, hours: Hours, left: float, top: float, right: float, bottom: float) -> None:
        self.start, self.end = hours
        self.left, self.top, self.right, self.bottom = left, top, right, bottom
        self.x = Scale(self.start, self.end, left, right)
        self.room = LabelRoom(left, top, right, bottom)
        self._step = time_step(self.x.worth(text_width(format_clock(self.end), 12) + 16))

    def shows(self, start: float, end: float) -> bool:
        return start <= self.end and end >= self.start

    def within(self, time: float) -> float:
        """The x of a time, or of the edge that it lies beyond."""
        return self.x(min(max(time, self.start), self.end))

    def clipped(self, line: Sequence[Point], left: float = -math.inf, right: float = math.inf) -> list[Point]:
        """The part of a line that lies within the hours, and between `left` and `right`."""
        left, right = max(left, self.left), min(right, self.right)
        if left > right:
            return []
        inside = [point for point in line[:1] if left <= point[0] <= right]
        for (x0, y0), (x1, y1) in pairwise(line):
            crossed = (edge for edge in (left, right) if min(x0, x1) < edge < max(x0, x1))
            inside += [(edge, y0 + (y1 - y0) * (edge - x0) / (x1 - x0)) for edge in crossed]
            if left <= x1 <= right:
                inside.append((x1, y1))
        return inside

    def now(self, scenario: Scenario) -> str:
        """The now-line, to go in a `slides` group."""
        if not scenario.situation or not self.shows(now := scenario.situation.now, now):
            return ""
        x, words = self.x(now), f"now {short_clock(now)}"
        width = text_width(words, LABEL_SIZE) + 8
        left = x if x + width < self.right else x - width
        self.room.reserve(left + width / 2, self.top + 6, width, 14)
        flag = box(left, self.top, left + width, self.top + 12, fill=style.ALERT)
        label = text(
            words,
            left + width / 2,
            self.top + 10,
            fill=style.PAPER,
            font_size=LABEL_SIZE,
            text_anchor="middle",
        )
        line = path(self._upright(now), **_NOW)
        return element("g", line, flag, label, class_="now", data_time=now, data_x=x)

    def draw(
        self,
        ground: str,
        axis: str,
        stretching: Sequence[str],
        sliding: Sequence[str],
        *,
        clock_above: bool = True,
        **attributes: Attribute,
    ) -> str:
        """The layers from the bottom up, with the grid over the `ground` and the frame over all."""
        edges = self.left, self.top, self.right, self.bottom
        # Named by its shape, because pictures that stand in one HTML page share their ids.
        name = "plot-" + "-".join(f"{edge:.0f}" for edge in edges)
        clip = f"url(#{name})"
        return group(
            [
                element("clipPath", box(*edges), id=name),
                ground,
                group([group(self._grid(), class_="stretches")], clip_path=clip),
                axis,
                group([group(stretching, class_="stretches"), *sliding], clip_path=clip),
                box(*edges, fill="none", stroke=style.RULE, class_="frame"),
                group(self._clock(clock_above), class_="slides clock", text_anchor="middle"),
            ],
            class_="strip",
            data_from=self.start,
            data_to=self.end,
            **attributes,
        )

    def _grid(self) -> Iterator[str]:
        step = self._step
        fine = time_step(self.x.worth(14), dividing=step)
        for each, colour in ((fine, style.FAINT), (step, style.GRID), (max(step, 3600), style.RULE)):
            if each in (fine, step) or step < 1800:
                yield path(*map(self._upright, self.x.ticks(each)), stroke=colour)
        if step < 86_400:
            midnights = (self._upright(time) for time in self.x.ticks(86_400) if time)
            yield path(*midnights, stroke=style.MUTED, stroke_width=1.6, class_="midnight")

    def _upright(self, time: float) -> list[Point]:
        return [(self.x(time), self.top), (self.x(time), self.bottom)]

    def _clock(self, above: bool) -> Iterator[str]:
        for time in map(int, self.x.ticks(self._step)):
            words = short_clock(time) if self._step >= 60 else format_clock(time)
            look = {"font_weight": "bold"} if time % 3600 == 0 else {"fill": style.MUTED}
            for y in [self.top - 7] * above + [self.bottom + 16]:
                yield text(words, self.x(time), y, data_x=self.x(time), **look)
