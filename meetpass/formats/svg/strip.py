"""One strip of the time–distance graph: one path, over some hours."""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from meetpass.formats.svg import style
from meetpass.formats.svg.hours import CLOCK_HEIGHT, Hours, Plot
from meetpass.formats.svg.label_room import LABEL_SIZE, Place, places_along
from meetpass.formats.svg.lateness import DelayLayer
from meetpass.formats.svg.markup import (
    Attribute,
    Point,
    element,
    group,
    number,
    path,
    shortened,
    text,
    text_width,
    title,
)
from meetpass.formats.svg.sheet import MARGIN
from meetpass.formats.svg.site_axis import SiteAxis
from meetpass.formats.svg.traffic import Fault, Seen, Standing, Trace, Traffic
from meetpass.formats.svg.works import shades_on, site_name
from meetpass.scenario.calendars import DAY_S
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import format_clock

DASHED: dict[str, Attribute] = {"stroke_dasharray": "5 4", "stroke_width": 1.1, "stroke_opacity": 0.6}
FAINT: dict[str, Attribute] = {"stroke_width": 2.4, "stroke_opacity": 0.22}
PLANNED: dict[str, Attribute] = {"stroke_dasharray": "6 3"}
MEET: dict[str, Attribute] = {"fill": "none", "stroke": style.INK, "stroke_width": 1.1}

_EDGE = 12
"""Between the outermost sites and the frame."""
_EXIT_REACH = 9
_FAULT_ARM = 3.5


@dataclass(frozen=True, slots=True)
class Graph:
    """What all strips of a picture share."""

    scenario: Scenario
    traffic: Traffic
    earlier_look: dict[str, Attribute]
    blamed: Collection[str]
    delays: DelayLayer | None


class Panel(NamedTuple):
    """One path, and what runs on it."""

    number: int
    axis: SiteAxis
    runs: Sequence[Seen]
    earlier: Sequence[Seen]

    def crowding(self, runs: Collection[Seen]) -> float:
        """How many trains these count for. On a network, each by the share of the path that it runs over."""
        if self.axis.scenario.network.is_line:
            return len(runs)
        legs = sum(len(piece) - 1 for run in runs for piece in run.pieces)
        return max(len(runs) / 3, legs / len(self.axis.path.gaps))


class Exit(NamedTuple):
    """Where a train leaves the path (`sign` 1) or joins it (-1)."""

    trace: Trace
    site: int
    time: int
    sign: int
    named: bool
    """Whether its label should name the train, which has no line here to bear the name."""


class Strip:
    def __init__(self, graph: Graph, panel: Panel, hours: Hours, top: float, height: float) -> None:
        self.graph, self.panel, self.scenario = graph, panel, graph.scenario
        traffic, axis = graph.traffic, panel.axis
        edge = _EDGE * (2 if self.scenario.situation else 1), _EDGE
        top += CLOCK_HEIGHT
        self.plot = plot = Plot(hours, axis.left, top, axis.right, top + height + sum(edge))
        self.foot = plot.bottom + CLOCK_HEIGHT
        self.levels = axis.levels(plot.top + edge[0], plot.bottom - edge[1])
        self.y = dict(zip(axis.path.sites, self.levels, strict=True))
        self.runs = [run for run in panel.runs if plot.shows(run.start, run.end)]
        self.earlier = [run for run in panel.earlier if run.runs_here and plot.shows(run.start, run.end)]
        running = {run.trace.train for run in panel.runs if run.runs_here}
        self.meets = [
            meet
            for meet in traffic.meets
            if meet.site in self.y
            and plot.shows(meet.time, meet.time)
            and not running.isdisjoint(meet.trains)
        ]
        self.turns = [
            turn
            for turn in traffic.turns
            if (stay := turn.feeder.stays[-1]).site in self.y
            and plot.shows(stay.arrival, turn.onward.stays[0].departure)
        ]
        self.faults = [
            fault
            for fault in traffic.faults
            if axis.path.has(*fault.sites) and plot.shows(fault.time, fault.time)
        ]
        self.exits = [way for run in self.runs for way in _exits(run) if plot.shows(way.time, way.time)]
        self.shades = [shade for shade in shades_on(self.scenario, axis.path, self.y) if shade.is_in(plot)]
        # Marks shrink as the trains close up, so that they never hide the lines.
        self._pitch = (axis.right - axis.left) / max(1, panel.crowding(self.runs))
        self._weight = max(0.55, min(1, self._pitch / 14))

    def draw(self) -> str:
        plot, axis, late = self.plot, self.panel.axis, self.graph.delays
        lines = [self._lines(run.pieces) for run in self.runs]
        for line in (line for own in lines for line in own):
            plot.room.add_line(line)
        stretching = [
            group(shade.draw(plot) for shade in self.shades),
            late.shadows(plot, self.y, self.runs) if late else "",
            group(map(self._earlier, self.earlier), class_="earlier", fill="none", **self.graph.earlier_look),
            group(self._turnarounds(), fill="none", stroke_width=1.2 * self._weight),
            group(map(self._train, self.runs, lines), fill="none", stroke_linejoin="round"),
        ]
        words: dict[str, Attribute] = {"font_size": LABEL_SIZE, "text_anchor": "middle", **style.HALO}
        faults = group(self._faults(), class_="slides")
        sliding = [
            group([plot.now(self.scenario)], class_="slides"),
            group(map(self._exit, self.exits), class_="slides", fill="none", stroke_width=1.1 * self._weight),
            group(self._meets(), class_="slides meets", **MEET),
            late.losses(plot, axis.path, self.y) if late else "",
            group((shade.label(plot) for shade in self.shades), class_="slides", **words),
            group(map(self._label, self.runs), class_="slides labels", font_weight="bold", **words),
            group(map(self._exit_label, self.exits), class_="slides exit-labels", **words),
            faults,
        ]
        return plot.draw(
            axis.bands(self.levels),
            axis.draw(self.levels) + self._caption(),
            stretching,
            sliding,
            clock_above=not self.panel.number,
            data_panel=self.panel.number,
        )

    def _caption(self) -> str:
        if not self.panel.number:
            return ""
        ends = (site_name(self.scenario, self.panel.axis.path.sites[end]) for end in (0, -1))
        words = shortened(" to ".join(ends), 13, self.plot.right - MARGIN)
        return text(words, MARGIN, self.plot.top - 7, font_weight="bold", fill=style.MUTED, class_="caption")

    def _corners(self, piece: Iterable[Standing]) -> list[Point]:
        return [
            (self.plot.x(time), self.y[stay.site])
            for stay in piece
            for time in dict.fromkeys((stay.arrival, stay.departure))
        ]

    def _lines(self, pieces: Iterable[Iterable[Standing]]) -> list[list[Point]]:
        """The parts of a train's line that lie within the strip's hours."""
        return list(filter(None, (self.plot.clipped(self._corners(piece)) for piece in pieces)))

    def _fading(self, *trains: str) -> Attribute:
        return 0.25 if self.graph.blamed and not any(train in self.graph.blamed for train in trains) else None

    def _train(self, run: Seen, lines: Sequence[Sequence[Point]]) -> str:
        trace, plot, sites = run.trace, self.plot, self.scenario.line.sites
        first, last = trace.stays[0], trace.stays[-1]
        words = (
            f"{trace.train}: {site_name(self.scenario, first.site)} {_clock(first.departure)}"
            f" to {site_name(self.scenario, last.site)} {_clock(last.arrival)}"
        ) + (f", {trace.days}" if trace.days else "")
        dwells, reported = [], []
        for piece in run.pieces:
            # Each direction's dwells lie on their own side of the site, so that both show at a meet.
            side = self._weight * (-1 if self.y[piece[-1].site] < self.y[piece[0].site] else 1)
            for stay in piece:
                y = self.y[stay.site]
                if stay.arrival < stay.departure and plot.shows(stay.arrival, stay.departure):
                    dwells.append([(plot.within(time), y + side) for time in (stay.arrival, stay.departure)])
                reported += [[(plot.x(time), y)] * 2 for time in stay.reported if plot.shows(time, time)]
        calls = [[(sites[stay.site].id, stay.arrival, stay.departure) for stay in own] for own in run.pieces]
        return element(
            "g",
            title(words),
            *self._past_and_planned(lines, "line", None, PLANNED),
            *self._past_and_planned(dwells, "dwells", 3.2 * self._weight, {"stroke_opacity": 0.55}),
            path(*reported, stroke_width=5.5 * self._weight, stroke_linecap="round", class_="reported"),
            class_="train",
            data_train=trace.train,
            data_calls=_json(calls),
            stroke=trace.pen.colour,
            stroke_width=trace.pen.width * self._weight,
            stroke_opacity=self._fading(trace.train),
        )

    def _past_and_planned(
        self, lines: Sequence[Sequence[Point]], name: str, width: float | None, planned: dict[str, Attribute]
    ) -> list[str]:
        if self.scenario.situation is None:
            return [path(*lines, stroke_width=width, class_=name)]
        now = self.plot.x(self.scenario.situation.now)
        before, after = (
            [part for line in lines if (part := self.plot.clipped(line, *edges))[1:]]
            for edges in ((-math.inf, now), (now, math.inf))
        )
        return [
            path(*before, stroke_width=width, class_=f"{name} past"),
            path(*after, stroke_width=width, class_=f"{name} planned", **planned),
        ]

    def _earlier(self, run: Seen) -> str:
        return path(*self._lines(run.pieces), stroke=run.trace.pen.colour, data_train=run.trace.train)

    def _turnarounds(self) -> Iterator[str]:
        """A bracket beyond the site, away from the arriving train. Neighbouring tracks' differ in depth."""
        for feeder, onward in self.turns:
            arrives, leaves = feeder.stays[-1], onward.stays[0]
            y, start, end = self.y[arrives.site], self.plot.x(arrives.arrival), self.plot.x(leaves.departure)
            behind = self.y.get(feeder.stays[-2].site) if feeder.stays[1:] else None
            away = self._outward(arrives.site) if behind is None else math.copysign(1, y - behind)
            level, bend = y + away * (5 + 2.5 * (max(0, arrives.track - 1) % 3)), min(3, (end - start) / 2)
            line = self.plot.clipped([(start, y), (start + bend, level), (end - bend, level), (end, y)])
            self.plot.room.add_line(line)
            words = (
                f"{feeder.train} turns round as {onward.train} at {site_name(self.scenario, arrives.site)}"
            )
            yield element(
                "g",
                title(words),
                path(line),
                class_="turnaround",
                stroke=feeder.pen.colour,
                stroke_opacity=self._fading(feeder.train, onward.train),
                data_train=feeder.train,
                data_onward=onward.train,
            )

    def _outward(self, site: int) -> int:
        return -1 if site == self.panel.axis.path.sites[-1] else 1

    def _exit_words(self, way: Exit) -> str:
        far = way.trace.stays[-1 if way.sign > 0 else 0]
        return f"{'to' if way.sign > 0 else 'from'} {site_name(self.scenario, far.site)}"

    def _exit(self, way: Exit) -> str:
        x, y, reach = self.plot.x(way.time), self.y[way.site], _EXIT_REACH * self._weight
        return element(
            "g",
            title(f"{way.trace.train} {self._exit_words(way)}"),
            exit_mark(x, y, way.sign * reach, self._outward(way.site) * reach),
            class_="exit",
            stroke=way.trace.pen.colour,
            stroke_opacity=self._fading(way.trace.train),
            data_train=way.trace.train,
            data_site=self.scenario.line.sites[way.site].id,
            data_x=x,
        )

    def _exit_label(self, way: Exit) -> str:
        if self._pitch <= 30:
            return ""
        name = shortened(way.trace.train, LABEL_SIZE, 70) + " " if way.named else ""
        words = name + shortened(self._exit_words(way), LABEL_SIZE, 110)
        width, outward = text_width(words, LABEL_SIZE), self._outward(way.site)
        x, y = self.plot.x(way.time) + way.sign * (_EXIT_REACH + 3 + width / 2), self.y[way.site]
        place = self.plot.room.take((Place(x, y + outward * off, 0) for off in (10, 18, -10)), width)
        if place is None:
            return ""
        train, colour = way.trace.train, way.trace.pen.colour
        label = text(words, place.x, place.y + 4, fill=colour, font_style="italic")
        return element("g", label, data_train=train, data_x=place.x, fill_opacity=self._fading(train))

    def _label(self, run: Seen) -> str:
        """Beside the running line: at its ends, the dwells of several trains may lie on one another."""
        if not run.runs_here or self._pitch <= 6:
            return ""
        lines = []
        for first, *between, last in (piece for piece in run.pieces if piece[1:]):
            ends = first._replace(arrival=first.departure), last._replace(departure=last.arrival)
            running = self.plot.clipped(self._corners([ends[0], *between, ends[1]]))
            lines += [running] if running[1:] else self._lines([[first, *between, last]])
        train = run.trace.train
        words = f"{shortened(train, LABEL_SIZE, 120)} {run.trace.mark}".rstrip()
        width = text_width(words, LABEL_SIZE) * 1.08
        place = self.plot.room.take((place for line in lines for place in places_along(line, width)), width)
        if place is None:
            return ""
        turn = f"translate({number(place.x)} {number(place.y)}) rotate({number(math.degrees(place.angle))})"
        label = text(words, 0, 4, fill=run.trace.pen.colour, transform=turn)
        return element("g", label, data_train=train, data_x=place.x, fill_opacity=self._fading(train))

    def _meets(self) -> Iterator[str]:
        radius = max(1.5, min(6.5, self._pitch / 5))
        for meet in self.meets:
            x, y = self.plot.x(meet.time), self.y[meet.site]
            self.plot.room.reserve(x, y, 1.5 * radius, 1.5 * radius)
            yield element(
                "circle",
                title(f"{' meets '.join(meet.trains)} at {site_name(self.scenario, meet.site)}"),
                cx=x,
                cy=y,
                r=radius,
                class_="meet",
                stroke_opacity=self._fading(*meet.trains),
                data_x=x,
                data_site=self.scenario.line.sites[meet.site].id,
                data_trains=_json(meet.trains),
            )

    def _faults(self) -> Iterator[str]:
        for fault in self.faults:
            first, last = (self.y[site] for site in fault.sites)
            x, y = self.plot.x(fault.time), first + fault.share * (last - first)
            self.plot.room.reserve(x, y, 16, 16)
            yield draw_fault(fault, x, y, self._weight)


def draw_fault(fault: Fault, x: float, y: float, scale: float = 1) -> str:
    violation = fault.violation
    return element(
        "g",
        title(violation.message),
        fault_mark(x, y, scale),
        class_="fault",
        data_rule=violation.rule,
        data_trains=_json(violation.trains),
        data_sites=_json(violation.sites),
        data_time=violation.time_s,
        data_x=x,
    )


def exit_mark(x: float, y: float, dx: float, dy: float) -> str:
    """An arrow that points on in time: away from (x, y) where `dx` is positive, and otherwise towards it."""
    (x0, y0), (x1, y1) = sorted([(x, y), (x + dx, y + dy)])
    return path([(x0, y0), (x1, y1)], [(x1 - (x1 - x0) / 2, y1), (x1, y1), (x1, y1 - (y1 - y0) / 2)])


def fault_mark(x: float, y: float, scale: float = 1) -> str:
    """A white cross on a red disc."""
    arm = _FAULT_ARM * scale
    disc = element("circle", cx=x, cy=y, r=2.2 * arm, fill=style.ALERT, stroke=style.PAPER)
    cross = ([(x - arm, y - sign * arm), (x + arm, y + sign * arm)] for sign in (1, -1))
    return disc + path(*cross, stroke=style.PAPER, stroke_width=1.8 * scale)


def _exits(run: Seen) -> Iterator[Exit]:
    """None where a train only crosses the path, as every main-line train does the foot of a branch."""
    trace = run.trace
    for piece in run.pieces:
        if not piece[1:] and piece[0] not in (trace.stays[0], trace.stays[-1]):
            continue
        if piece[0] is not trace.stays[0]:
            yield Exit(trace, piece[0].site, piece[0].arrival, -1, not run.runs_here)
        if piece[-1] is not trace.stays[-1]:
            yield Exit(trace, piece[-1].site, piece[-1].departure, 1, not run.runs_here)


def _clock(time: int) -> str:
    """Last night's train has times below 0."""
    return format_clock(time % DAY_S if time < 0 else time)


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
