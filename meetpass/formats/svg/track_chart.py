"""One site's tracks against time: who holds each, turnarounds, platforms and outages."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from meetpass.formats.svg import style
from meetpass.formats.svg.axes import short_clock
from meetpass.formats.svg.hours import CLOCK_HEIGHT, MOST_HEIGHT, NOW_KEY, Hours, Plot, choose_hours, folded
from meetpass.formats.svg.label_room import LABEL_SIZE, Place
from meetpass.formats.svg.markup import box, element, group, path, shortened, text, text_width, title
from meetpass.formats.svg.paths import site_named
from meetpass.formats.svg.sheet import HEADING_HEIGHT, MARGIN, WIDTH, Key, filled_key, sheet
from meetpass.formats.svg.strip import draw_fault, fault_mark
from meetpass.formats.svg.subject import Shown, counted, scenario_run, subject_of
from meetpass.formats.svg.traffic import Fault, Trace, Traffic
from meetpass.formats.svg.works import PATTERNS, Shade, outage_shade, shade_keys, site_name, track_facts
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import format_clock
from meetpass.turnarounds import Turnarounds

_ROW = 50
_BAR = 7
"""Half a bar's height."""
_LISTED_WIDTH = 175
"""For the name of a listed track, and what sets it apart."""
_STAYS_PER_STRIP = 40
_MOST_EMPTY_ROWS = 24
_ANY = 0
"""The row of outages that name no track."""


class Berthing(NamedTuple):
    """One vehicle on one track. At a turnaround, the train that arrives first is not the one that leaves last."""

    track: int
    arrival: int
    departure: int
    arriving: Trace
    leaving: Trace
    feeders: Sequence[str]
    onward: Sequence[str] = ()
    """The trains of a turnaround, each in order of time. There are several at a split or a join."""

    @property
    def trains(self) -> list[str]:
        return [*self.feeders, *self.onward]

    @property
    def sides(self) -> list[str]:
        return [" + ".join(trains) for trains in (self.feeders, self.onward) if trains]


def draw_tracks(
    scenario: Scenario,
    shown: Shown,
    site: str,
    from_s: int | None = None,
    to_s: int | None = None,
    width: int | None = None,
) -> str:
    """The chart as an SVG document, with hours and width as the graph takes them. Raises `InvalidInput`."""
    index = site_named(scenario, site, "/site")
    subject, scenario = subject_of(scenario, shown, with_tracks=True), scenario_run(scenario, shown)
    chart = _Chart(scenario, index, Traffic.of(scenario, subject), width or WIDTH)
    spans = [(stay.arrival, stay.departure + chart.clearance) for stay in chart.stays]
    hours = choose_hours(scenario, spans, from_s, to_s)
    count = math.ceil(sum(start < hours[1] and end > hours[0] for start, end in spans) / _STAYS_PER_STRIP)
    pitch = chart.height + 2 * CLOCK_HEIGHT + 10
    folds = folded(spans, hours, 1 if width else min(count, MOST_HEIGHT // pitch), may_overrun=to_s is None)
    body = [chart.strip(fold, HEADING_HEIGHT + CLOCK_HEIGHT + pitch * k) for k, fold in enumerate(folds)]
    own = scenario.line.sites[index]
    summary = [
        counted(own.capacity, "track"),
        counted(own.platform_tracks, "platform"),
        counted(sum(len(stay.trains) for stay in chart.stays), "train"),
        " to ".join(map(short_clock, hours)),
        subject.status,
    ]
    return sheet(
        f"Tracks at {site_name(scenario, index)}",
        " · ".join(summary),
        [PATTERNS, *body],
        list(chart.keys()),
        width=width or WIDTH,
        bottom=HEADING_HEIGHT + pitch * len(folds) - 10,
        notes=subject.notes,
    )


class _Chart:
    def __init__(self, scenario: Scenario, site: int, traffic: Traffic, width: int) -> None:
        self.scenario, self.site, self.width = scenario, site, width
        self.clearance = scenario.rules.site_clearance_s + scenario.rules.buffer_s
        self.stays = sorted(_stays(site, traffic), key=lambda stay: stay.arrival)
        self.faults = [fault for fault in traffic.faults if fault.sites == (site, site)]
        own = scenario.line.sites[site]
        self.outages = {k: o.track or _ANY for k, o in enumerate(scenario.track_outages) if o.site == own.id}
        if own.capacity == 1:
            self.outages = dict.fromkeys(self.outages, 1)
        rows = {*range(1, min(own.capacity, _MOST_EMPTY_ROWS) + 1), *self.outages.values()}
        self.rows = sorted(rows | {stay.track for stay in self.stays}, key=lambda track: track or math.inf)
        self.height = _ROW * len(self.rows)
        self.names_width = _LISTED_WIDTH if own.listed else 72

    def strip(self, hours: Hours, top: float) -> str:
        plot = Plot(hours, MARGIN + self.names_width, top, self.width - MARGIN - 6, top + self.height)
        y = {track: top + _ROW * (row + 0.5) for row, track in enumerate(self.rows)}
        stays = [stay for stay in self.stays if plot.shows(stay.arrival, stay.departure + self.clearance)]
        shades = [shade for shade in self._shades(y) if shade.is_in(plot)]
        bars = [self._bar(plot, stay, y[stay.track]) for stay in stays]
        words = {"font_size": LABEL_SIZE, "text_anchor": "middle", **style.HALO}
        sliding = [
            group([plot.now(self.scenario)], class_="slides"),
            group((_label(plot, stay, y[stay.track]) for stay in stays), class_="slides labels", **words),
            group((shade.label(plot) for shade in shades), class_="slides", **words),
            group(self._faults(plot, y), class_="slides"),
        ]
        axis = group(self._track(plot, track, level) for track, level in y.items())
        return plot.draw("", axis, [*(shade.draw(plot) for shade in shades), *bars], sliding)

    def keys(self) -> Iterator[Key]:
        for pen in dict.fromkeys(run.pen for stay in self.stays for run in (stay.arriving, stay.leaving)):
            yield filled_key(pen.label, pen.colour, pen.colour)
        yield Key(
            box(0, -6, 14, 6, fill=style.MUTED) + box(14, -6, 24, 6, fill_opacity=0.2), "then clearance"
        )
        if self.scenario.line.sites[self.site].platform_tracks:
            yield Key(box(0, -3, 24, 3, **style.PLATFORM), "platform")
        if self.scenario.situation:
            yield NOW_KEY
        if self.faults:
            yield Key(fault_mark(16, 0), "breaks a rule")
        yield from shade_keys(self._shades(dict.fromkeys(self.rows, 0)))

    def _shades(self, y: Mapping[int, float]) -> Iterator[Shade]:
        for number, track in self.outages.items():
            yield outage_shade(self.scenario, number, y[track] - _BAR, y[track] + _BAR)

    def _track(self, plot: Plot, track: int, y: float) -> str:
        site = self.scenario.line.sites[self.site]
        is_real = 0 < track <= site.capacity
        name = f"Track {site.track_label(track)}" if is_real else "No track" if track else "Any track"
        name, facts = shortened(name, 12, self.names_width - 8), " · ".join(track_facts(site, track))
        parts = [
            path(
                [(plot.left, y), (plot.right, y)],
                stroke=style.RULE,
                stroke_dasharray=None if is_real else "1 4",
            ),
            text(
                name,
                plot.left - 8,
                y + 4,
                text_anchor="end",
                fill=None if is_real or not track else style.ALERT,
            ),
        ]
        if is_real and site.has_platform(track):
            parts.append(
                box(plot.left - 50, y + 9, plot.left - 8, y + 14, **style.PLATFORM, class_="platform")
            )
        if facts:
            words = shortened(facts, 10, self.names_width + MARGIN - 12)
            parts += (
                title(facts),
                text(words, plot.left - 8, y - 10, text_anchor="end", font_size=10, fill=style.MUTED),
            )
        return element("g", *parts, class_="track", data_track=track or None, data_y=y)

    def _bar(self, plot: Plot, stay: Berthing, y: float) -> str:
        """At a turnaround it changes colour half way."""
        left, right, free = map(plot.within, (stay.arrival, stay.departure, stay.departure + self.clearance))
        right = max(right, left + 2)
        middle = plot.within((stay.arrival + stay.departure) / 2) if stay.trains[1:] else left
        plot.room.reserve((left + free) / 2, y, free - left, 2 * _BAR - 6)
        label = self.scenario.line.sites[self.site].track_label(stay.track)
        origin, goal = (
            site_name(self.scenario, end.site) for end in (stay.arriving.stays[0], stay.leaving.stays[-1])
        )
        trains = (" goes on as " if stay.trains[2:] else " turns round as ").join(stay.sides)
        words = (
            f"{trains}, from {origin} to {goal}: track {label},"
            f" {format_clock(stay.arrival)} to {format_clock(stay.departure)}"
        )
        colour = stay.leaving.pen.colour
        return element(
            "g",
            title(words),
            box(left, y - _BAR, max(right, free), y + _BAR, fill=colour, fill_opacity=0.25),
            box(left, y - _BAR, right, y + _BAR, fill=colour, class_="held"),
            box(left, y - _BAR, middle, y + _BAR, fill=stay.arriving.pen.colour) if middle > left else "",
            class_="stay",
            data_train=stay.arriving.train,
            data_onward=stay.leaving.train if stay.trains[1:] else None,
            data_track=stay.track,
        )

    def _faults(self, plot: Plot, y: Mapping[int, float]) -> Iterator[str]:
        tracks = {train: stay.track for stay in self.stays for train in stay.trains}
        for fault in self.faults:
            if plot.shows(fault.time, fault.time) and (track := _track_of(fault, tracks)):
                yield draw_fault(fault, plot.x(fault.time), y[track])


def _track_of(fault: Fault, tracks: Mapping[str, int]) -> int | None:
    return next(filter(None, map(tracks.get, fault.violation.trains[::-1])), None)


def _stays(site: int, traffic: Traffic) -> Iterator[Berthing]:
    runs = {run.train: run for run in traffic.runs if site in run.at}
    turns = Turnarounds(
        (one.train, other.train) for one, other in traffic.turns if one.stays[-1].site == site
    )
    for name, run in runs.items():
        if name not in turns.at_end and name not in turns.at_start:
            own = run.at[site]
            yield Berthing(own.track, own.arrival, max(own.arrival, own.departure), run, run, [name])
    for shared in turns.stays:
        feeders = sorted(shared.feeders, key=lambda name: runs[name].at[site].arrival)
        onward = sorted(shared.onward, key=lambda name: runs[name].at[site].departure)
        first, last = runs[feeders[0]], runs[onward[-1]]
        own, end = first.at[site], last.at[site].departure
        yield Berthing(own.track, own.arrival, max(own.arrival, end), first, last, feeders, onward)


def _label(plot: Plot, stay: Berthing, y: float) -> str:
    words = " → ".join(shortened(side, LABEL_SIZE, 180 if stay.trains[2:] else 90) for side in stay.sides)
    width, x = text_width(words, LABEL_SIZE), (plot.within(stay.arrival) + plot.within(stay.departure)) / 2
    x = min(max(x, plot.left + width / 2 + 1), plot.right - width / 2 - 1)
    shifts: Sequence[float] = (0, width / 2 - 2, 2 - width / 2)
    place = plot.room.take((Place(x + dx, y + dy, 0) for dx in shifts for dy in (-15, 16)), width)
    if place is None:
        return ""
    label = text(words, place.x, place.y + 4, fill=stay.leaving.pen.colour)
    return element("g", label, data_train=stay.arriving.train, data_x=place.x)
