"""The time–distance graph."""

import math
from collections.abc import Iterator, Sequence

from meetpass.formats.days_of_operation import DayMarks
from meetpass.formats.svg import style
from meetpass.formats.svg.axes import short_clock
from meetpass.formats.svg.dated import on_date
from meetpass.formats.svg.hours import MOST_HEIGHT, NOW_KEY, Hours, choose_hours, folded
from meetpass.formats.svg.lateness import DelayLayer
from meetpass.formats.svg.markup import element, path, text
from meetpass.formats.svg.paths import NO_PATH, PathChoice, drawn_paths
from meetpass.formats.svg.sheet import HEADING_HEIGHT, SWATCH_WIDTH, WIDTH, Key, filled_key, sheet
from meetpass.formats.svg.site_axis import DOUBLE_TRACK_FILL, is_to_scale, site_axes
from meetpass.formats.svg.strip import (
    DASHED,
    FAINT,
    MEET,
    PLANNED,
    Graph,
    Panel,
    Strip,
    exit_mark,
    fault_mark,
)
from meetpass.formats.svg.subject import Shown, Subject, counted, scenario_run, subject_of
from meetpass.formats.svg.traffic import Beside, Traffic, seen_on
from meetpass.formats.svg.view import View
from meetpass.formats.svg.works import PATTERNS, shade_keys
from meetpass.robustness.answer import Simulation
from meetpass.scenario.models import Scenario
from meetpass.timetable.reading import parse_timetable

_TRAINS_PER_STRIP = 30
_MOST_PANELS = 16
_FAULTS_LISTED = 5
_FOOTNOTES_LISTED = 30


def draw_diagram(
    scenario: Scenario,
    shown: Shown,
    from_s: int | None = None,
    to_s: int | None = None,
    width: int | None = None,
    *,
    path: PathChoice = NO_PATH,
    beside: Beside | None = None,
    delays: Simulation | None = None,
) -> str:
    """The graph from `from_s` to `to_s`, or of every train, as an SVG document.

    It follows `path`, or else the longest route, with a panel beneath for each branch. More hours than can
    be read in one strip are folded into several, one below the other. With a `width` in pixels they are not,
    however crowded. Raises `InvalidInput` when `to_s` is not after `from_s`, or there is no such path.
    """
    paths = drawn_paths(scenario, path)
    subject, scenario = subject_of(scenario, shown), scenario_run(scenario, shown)
    traffic = Traffic.of(scenario, subject, beside)
    look = FAINT if beside or scenario.situation else DASHED
    late = DelayLayer(scenario, traffic.runs, delays) if delays else None
    graph = Graph(scenario, traffic, look, subject.blamed, late)
    panels = [
        Panel(number, axis, list(seen_on(axis.path, traffic.runs)), list(seen_on(axis.path, traffic.earlier)))
        for number, axis in enumerate(site_axes(scenario, paths[:_MOST_PANELS], traffic.runs, width or WIDTH))
    ]
    hours = choose_hours(scenario, _of_interest(graph, panels), from_s, to_s)
    most = 1 if width else int(MOST_HEIGHT / sum(_heights(panels, 400)))
    busiest = max(
        own.crowding([r for r in own.runs if r.start < hours[1] and r.end > hours[0]]) for own in panels
    )
    spans = [(run.start, run.end) for panel in panels for run in panel.runs]
    folds = folded(spans, hours, min(most, math.ceil(busiest / _TRAINS_PER_STRIP)), may_overrun=to_s is None)
    heights = _heights(panels, 330 if folds[1:] else min(480, 100 + 60 * len(paths[0].sites)))
    strips: list[Strip] = []
    for fold in folds:
        for panel, height in zip(panels, heights, strict=True):
            top = strips[-1].foot + (0 if panel.number else 10) if strips else HEADING_HEIGHT
            strips.append(Strip(graph, panel, fold, top, height))
    body = [PATTERNS, *(strip.draw() for strip in strips)]
    if not any(strip.runs for strip in strips):
        plot = strips[0].plot
        x, y = (plot.left + plot.right) / 2, (plot.top + plot.bottom) / 2
        words = "No train runs in these hours"
        body.append(text(words, x, y, font_size=15, text_anchor="middle", fill=style.MUTED, **style.HALO))
    return sheet(
        scenario.name or "Timetable",
        " · ".join(_summary(scenario, subject, strips, hours)),
        body,
        list(_keys(graph, strips)),
        width=width or WIDTH,
        bottom=strips[-1].foot,
        notes=[
            *([late.summary()] if late else []),
            *_days(scenario, subject),
            *_notes(subject, strips, len(paths) - len(panels)),
        ],
        data_faults=None if subject.faults is None else len(subject.faults),
    )


def draw_view(
    scenario: Scenario,
    shown: Shown,
    view: View,
    *,
    beside: Beside | None = None,
    delays: Simulation | None = None,
) -> str:
    """The graph as a user has asked for it."""
    from_s, to_s, choice = view.extent(scenario)
    scenario, shown = on_date(scenario, shown, view.date)
    if beside and isinstance(shown, Subject):
        names = {train.id for train in shown.timetable}
        beside = beside._replace(trains=[own for own in parse_timetable(beside.trains) if own.id in names])
    return draw_diagram(scenario, shown, from_s, to_s, view.width, path=choice, beside=beside, delays=delays)


def _of_interest(graph: Graph, panels: Sequence[Panel]) -> list[Hours]:
    """When the trains run. Of a busy day with no timetable, only those that are to blame."""
    runs = [run for panel in panels for run in (*panel.runs, *panel.earlier)]
    if len(graph.traffic.runs) > _TRAINS_PER_STRIP:
        runs = [run for run in runs if run.trace.train in graph.blamed] or runs
    return [(run.start, run.end) for run in runs]


def _heights(panels: Sequence[Panel], least: float) -> list[float]:
    """Branches are to the first panel's scale, within reason."""
    first, *branches = (panel.axis for panel in panels)
    height = first.height(least)
    shares = (min(1, axis.positions[-1] / first.positions[-1]) for axis in branches)
    return [
        height,
        *(axis.height(max(56, height * share)) for axis, share in zip(branches, shares, strict=True)),
    ]


def _summary(scenario: Scenario, subject: Subject, strips: Sequence[Strip], hours: Hours) -> Iterator[str]:
    shown = len({run.trace.train for strip in strips for run in strip.runs})
    everything = counted(len(subject.timetable), "train")
    yield everything if shown == len(subject.timetable) else f"{shown} of {everything}"
    yield counted(len({(meet.site, *meet.trains) for strip in strips for meet in strip.meets}), "meet")
    yield " to ".join(map(short_clock, hours))
    yield subject.status
    if not is_to_scale(scenario):
        yield "sites spaced by running time"


def _days(scenario: Scenario, subject: Subject) -> Iterator[str]:
    if scenario.calendars:
        dates, footnotes = scenario.dates, DayMarks(subject.timetable).footnotes
        yield (
            f"All trains from {dates.first} to {dates.last} are drawn, with their days unless they run daily. "
            "Lines of trains that share no date may cross anywhere: choose a date to see one day."
        )
        yield from footnotes[:_FOOTNOTES_LISTED]
        if more := len(footnotes[_FOOTNOTES_LISTED:]):
            yield f"The printed timetable has the other {more:,} days of operation."


def _notes(subject: Subject, strips: Sequence[Strip], left_out: int) -> Iterator[str]:
    yield from subject.notes
    marked = {fault.violation.message for strip in strips for fault in strip.faults}
    faults = sorted(subject.faults or (), key=lambda fault: fault.message not in marked)
    yield from (f"× {fault.message}" for fault in faults[:_FAULTS_LISTED])
    if len(faults) > _FAULTS_LISTED:
        yield f"× And {len(faults) - _FAULTS_LISTED:,} more."
    if left_out:
        yield f"Not every branch is drawn: {left_out:,} more can be seen by choosing a path."


def _keys(graph: Graph, strips: Sequence[Strip]) -> Iterator[Key]:
    traffic, level, middle = graph.traffic, [(0, 0), (SWATCH_WIDTH, 0)], SWATCH_WIDTH / 2
    for pen in dict.fromkeys(run.pen for run in traffic.runs):
        yield Key(path(level, stroke=pen.colour, stroke_width=pen.width * 1.25), pen.label)
    if graph.scenario.situation:
        yield Key(path(level, stroke=style.INK, stroke_width=1.6), "has happened")
        if any(stay.reported for run in traffic.runs for stay in run.stays):
            yield Key(element("circle", cx=middle + 6, cy=0, r=2.8), "reported")
        yield NOW_KEY
        yield Key(path(level, stroke=style.INK, stroke_width=1.6, **PLANNED), "planned")
    if traffic.earlier:
        yield Key(path(level, stroke=style.INK, **graph.earlier_look), traffic.earlier_name)
    if traffic.runs:
        stop = path([(2, 6), (7, 0), (17, 0), (22, -6)], fill="none", stroke=style.MUTED, stroke_width=1.4)
        yield Key(stop + path([(7, -1), (17, -1)], stroke=style.MUTED, stroke_width=3.2), "dwell")
    if traffic.meets:
        yield Key(element("circle", cx=middle + 4, cy=0, r=6, **MEET), "meet")
    if any(strip.turns for strip in strips):
        yield Key(path([(2, 4), (5, -3), (19, -3), (22, 4)], fill="none", stroke=style.INK), "turnaround")
    if any(strip.exits for strip in strips):
        arrow = element("g", exit_mark(middle, -5, 9, 9), fill="none", stroke=style.INK)
        yield Key(arrow, "leaves or joins this path")
    if any(strip.faults for strip in strips):
        yield Key(fault_mark(middle + 4, 0), "breaks a rule")
    if graph.delays:
        yield from graph.delays.keys()
    yield from _track_keys(strips)


def _track_keys(strips: Sequence[Strip]) -> Iterator[Key]:
    kinds = {site.kind for strip in strips for site in strip.panel.axis.sites}
    yield from (Key(style.site_mark(kind, 18, 0), kind) for kind in style.SITE_LINES if kind in kinds)
    if any(max(strip.panel.axis.tracks) > 1 for strip in strips):
        tint = filled_key("double track", DOUBLE_TRACK_FILL, DOUBLE_TRACK_FILL)
        rails = path(*([(0, y), (SWATCH_WIDTH, y)] for y in (-2, 2)), stroke=style.INK, stroke_width=1.4)
        yield tint._replace(swatch=tint.swatch + rails)
    yield from shade_keys(shade for strip in strips for shade in strip.shades)
