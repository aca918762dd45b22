"""Where delay builds up: a shadow behind each train that widens as it gets later, and a ring at the worst gains."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import nlargest
from itertools import pairwise

from meetpass.formats.svg import style
from meetpass.formats.svg.hours import Plot
from meetpass.formats.svg.label_room import LABEL_SIZE, Place
from meetpass.formats.svg.markup import Attribute, element, group, path, text, text_width, title
from meetpass.formats.svg.sheet import Key
from meetpass.formats.svg.traffic import Standing, Trace
from meetpass.timetable.words import duration

_WIDEST = 16
"""Pixels, for the greatest lateness."""
_GAINS_MARKED = 12
_SHADOW: dict[str, Attribute] = {"fill": "#f0a030", "fill_opacity": 0.45}
_GAIN: dict[str, Attribute] = {"fill": style.ALERT, "fill_opacity": 0.75, "stroke": style.PAPER}


class LatenessScale:
    def __init__(self, runs: Sequence[Trace]) -> None:
        self._most = max(1, math.ceil(max((stay.lateness for run in runs for stay in run.stays), default=0)))
        gains = (
            (there.lateness - here.lateness, run.train, there.site)
            for run in runs
            for here, there in pairwise(run.stays)
        )
        self._gains = {
            (train, site): gain for gain, train, site in nlargest(_GAINS_MARKED, gains) if gain >= 1
        }

    def keys(self) -> Iterator[Key]:
        wedge = path([(4, 7), (8, -7), (8 + _WIDEST, -7)], **_SHADOW)
        yield Key(wedge, f"mean delay, up to {duration(self._most)}")
        if self._gains:
            yield Key(element("circle", cx=16, cy=0, r=5, **_GAIN), "most delay gained")

    def shadows(self, plot: Plot, y: Mapping[int, float], pieces: Iterable[Sequence[Standing]]) -> str:
        """One for each section, from the train's line to the right."""
        outlines = []
        for here, there in (pair for piece in pieces for pair in pairwise(piece)):
            if plot.shows(here.departure, there.arrival) and max(here.lateness, there.lateness) > 0:
                ends = (plot.x(here.departure), here), (plot.x(there.arrival), there)
                late = [(x + _WIDEST * max(0, stay.lateness) / self._most, y[stay.site]) for x, stay in ends]
                outlines.append(path([*((x, y[stay.site]) for x, stay in ends), *late[::-1]]))
        return group(outlines, class_="lateness", **_SHADOW)

    def gains(self, plot: Plot, y: Mapping[int, float], runs: Iterable[Trace]) -> str:
        """Each lies on the section at whose end the train is so much later than at its start."""
        marks, most = [], max(self._gains.values(), default=1)
        for run in runs:
            for here, there in pairwise(run.stays):
                gain, time = self._gains.get((run.train, there.site)), (here.departure + there.arrival) / 2
                if gain and here.site in y and there.site in y and plot.shows(time, time):
                    middle = Place(plot.x(time), (y[here.site] + y[there.site]) / 2, 0)
                    marks.append(
                        _gain_mark(plot, middle, run.train, round(gain), 2 + 5 * math.sqrt(gain / most))
                    )
        return group(marks, class_="slides")


def _gain_mark(plot: Plot, at: Place, train: str, seconds: int, radius: float) -> str:
    words = f"+{duration(seconds)}"
    width = text_width(words, LABEL_SIZE)
    sides = (at._replace(x=at.x + side * (radius + 4 + width / 2)) for side in (1, -1))
    parts = [
        title(f"{train} loses {duration(seconds)} here, on average"),
        element("circle", cx=at.x, cy=at.y, r=radius, **_GAIN),
    ]
    if place := plot.room.take(sides, width):
        look = {"font_size": LABEL_SIZE, "text_anchor": "middle", "fill": style.ALERT, **style.HALO}
        parts.append(text(words, place.x, place.y + 4, **look))
    plot.room.reserve(at.x, at.y, 2 * radius, 2 * radius)
    return element("g", *parts, class_="gain", data_train=train, data_x=at.x)
