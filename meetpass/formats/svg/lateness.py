"""Where delay builds up: a shadow that widens as a train gets later, and a dot where it loses most."""

import math
from collections.abc import Iterable, Iterator, Mapping
from heapq import nlargest
from itertools import pairwise
from typing import NamedTuple

from meetpass.formats.svg import style
from meetpass.formats.svg.hours import Plot
from meetpass.formats.svg.label_room import LABEL_SIZE, Place
from meetpass.formats.svg.markup import Attribute, element, group, path, text, text_width, title
from meetpass.formats.svg.paths import DrawnPath
from meetpass.formats.svg.sheet import Key
from meetpass.formats.svg.traffic import Seen, Trace
from meetpass.robustness.answer import Simulation
from meetpass.scenario.models import Scenario
from meetpass.timetable.words import duration

_PIXELS_PER_S = 0.2
"""The same in every picture, so that two can be compared."""
_WIDEST_S = 300
"""A shadow or a dot grows no further, or it would hide the trains around it."""
_KEY_S = 60
_LOSSES_MARKED = 12
_SHADOW: dict[str, Attribute] = {"fill": "#f0a030", "fill_opacity": 0.45}
_LOSS: dict[str, Attribute] = {"fill": style.ALERT, "fill_opacity": 0.8, "stroke": style.PAPER}


class Loss(NamedTuple):
    """How much later a train is after a section than before it, or after a site if both `sites` are that."""

    seconds: float
    train: str
    sites: tuple[int, int]
    time: float


class DelayLayer:
    def __init__(self, scenario: Scenario, runs: Iterable[Trace], simulation: Simulation) -> None:
        self._simulation = simulation
        self._late = {
            (train.id, scenario.site_index[call.site]): (call.arrival_delay_s, call.departure_delay_s)
            for train in simulation.trains
            for call in train.calls
        }
        runs = list(runs)
        for run in runs:  # Last night's train is taken to be as late as tonight's.
            for stay in run.stays:
                own = self._late.get((run.train.rpartition("@day-")[0], stay.site), (0, 0))
                self._late.setdefault((run.train, stay.site), own)
        losses = (loss for run in runs for loss in self._losses_of(run) if loss.seconds >= 1)
        self._losses = nlargest(_LOSSES_MARKED, losses)

    def summary(self) -> str:
        mean, punctual = self._simulation.mean_delay_s, self._simulation.punctuality.within_3_min
        is_cut = any(max(late) > _WIDEST_S for late in self._late.values())
        return (
            f"Over {self._simulation.runs:,} simulated days, the mean delay is {duration(round(mean))}"
            f" and {punctual:.0%} of arrivals are within 3 minutes."
        ) + f" The shading widens no further than {duration(_WIDEST_S)}." * is_cut

    def keys(self) -> Iterator[Key]:
        width = _width(_KEY_S)
        band = path([(4, 7), (8, -7), (8 + width, -7), (4 + width, 7)], **_SHADOW)
        yield Key(band, f"mean delay of {duration(_KEY_S)}")
        if self._losses:
            yield Key(element("circle", cx=16, cy=0, r=5, **_LOSS), "most time lost")

    def shadows(self, plot: Plot, y: Mapping[int, float], runs: Iterable[Seen]) -> str:
        """One for each section, from the train's line to the right."""
        outlines = []
        for run in runs:
            for here, there in (pair for piece in run.pieces for pair in pairwise(piece)):
                leaves, arrives = (
                    self._late[run.trace.train, here.site][1],
                    self._late[run.trace.train, there.site][0],
                )
                if plot.shows(here.departure, there.arrival) and max(leaves, arrives) > 0:
                    x0, y0, x1, y1 = (
                        plot.x(here.departure),
                        y[here.site],
                        plot.x(there.arrival),
                        y[there.site],
                    )
                    outline = [(x0, y0), (x1, y1), (x1 + _width(arrives), y1), (x0 + _width(leaves), y0)]
                    outlines.append(path(outline, data_train=run.trace.train))
        return group(outlines, class_="lateness", **_SHADOW)

    def losses(self, plot: Plot, drawn: DrawnPath, y: Mapping[int, float]) -> str:
        marks = []
        for loss in self._losses:
            if drawn.has(*loss.sites) and plot.shows(loss.time, loss.time):
                middle = Place(plot.x(loss.time), sum(y[site] for site in loss.sites) / 2, 0)
                marks.append(_mark(plot, middle, loss))
        return group(marks, class_="slides")

    def _losses_of(self, run: Trace) -> Iterator[Loss]:
        for here, there in pairwise(run.stays):
            (came, left), (arrives, _) = self._late[run.train, here.site], self._late[run.train, there.site]
            brought = 0 if here is run.stays[0] else came
            yield Loss(left - brought, run.train, (here.site, here.site), here.departure)
            yield Loss(
                arrives - left, run.train, (here.site, there.site), (here.departure + there.arrival) / 2
            )


def _width(seconds: float) -> float:
    return _PIXELS_PER_S * min(seconds, _WIDEST_S)


def _mark(plot: Plot, at: Place, loss: Loss) -> str:
    amount, radius = duration(round(loss.seconds)), 2 + math.sqrt(_width(loss.seconds))
    width = text_width(f"+{amount}", LABEL_SIZE)
    reach = radius + 6 + width / 2
    sides = (Place(at.x + side * reach, at.y + dy, 0) for dy in (-8, 8, 0) for side in (1, -1))
    parts = [
        title(f"{loss.train} loses {amount} here, on average"),
        element("circle", cx=at.x, cy=at.y, r=radius, **_LOSS),
    ]
    if place := plot.room.take(sides, width):
        look = {"font_size": LABEL_SIZE, "text_anchor": "middle", "fill": style.ALERT, **style.HALO}
        parts.append(text(f"+{amount}", place.x, place.y + 4, **look))
    plot.room.reserve(at.x, at.y, 2 * radius, 2 * radius)
    return element("g", *parts, class_="loss", data_train=loss.train, data_x=at.x)
