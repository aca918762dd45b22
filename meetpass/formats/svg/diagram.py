"""The time–distance graph of a result."""

import math
from collections.abc import Iterator, Sequence

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.svg import style
from meetpass.formats.svg.axes import short_clock, time_step
from meetpass.formats.svg.markup import element, path, text
from meetpass.formats.svg.sheet import HEADING_HEIGHT, SWATCH_WIDTH, WIDTH, Key, filled_key, sheet
from meetpass.formats.svg.site_axis import DOUBLE_TRACK_FILL, SiteAxis
from meetpass.formats.svg.strip import CLOSURE_FILLS, CLOSURE_NAMES, CLOSURE_PATTERNS, EARLIER, MEET, Strip
from meetpass.formats.svg.traffic import Traffic
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result

Hours = tuple[int, int]

_TRAINS_PER_STRIP = 30
_MOST_HEIGHT = 30_000
_STATUS = {
    "optimal": "proved optimal",
    "feasible": "feasible, not proved optimal",
    "infeasible": "no timetable exists",
    "unknown": "no timetable was found",
}


def draw_diagram(
    scenario: Scenario,
    result: Result,
    from_s: int | None = None,
    to_s: int | None = None,
    width: int | None = None,
) -> str:
    """The graph from `from_s` to `to_s`, or of every train, as an SVG document.

    More hours than can be read in one strip are folded into several, one below the other. With a `width` in
    pixels there is one strip, however crowded. Raises `InvalidInput` when `to_s` is not after `from_s`.
    """
    traffic = Traffic.of(scenario, result)
    axis = SiteAxis(scenario, result.timetable, width or WIDTH)
    hours = _hours(scenario, traffic, from_s, to_s)
    most = 1 if width else int(_MOST_HEIGHT / axis.height(400))
    folds = _folded(traffic, hours, most, may_overrun=to_s is None)
    height = axis.height(330 if folds[1:] else min(480, 100 + 60 * len(scenario.line.sites)))
    strips: list[Strip] = []
    for fold in folds:
        top = strips[-1].foot + 10 if strips else HEADING_HEIGHT
        strips.append(Strip(scenario, traffic, axis, fold, top, height))
    body = [element("defs", CLOSURE_PATTERNS), *(strip.draw() for strip in strips)]
    if not any(strip.runs for strip in strips):
        words = "No train runs in these hours" if traffic.runs else _STATUS[result.solve_status].capitalize()
        x, y = (axis.left + axis.right) / 2, (strips[0].top + strips[0].bottom) / 2
        body.append(text(words, x, y, font_size=15, text_anchor="middle", fill=style.MUTED, **style.HALO))
    return sheet(
        scenario.name or "Timetable",
        " · ".join(_summary(result, axis, strips, hours)),
        body,
        list(_keys(scenario, traffic, strips)),
        width=width or WIDTH,
        bottom=strips[-1].foot,
    )


def _hours(scenario: Scenario, traffic: Traffic, from_s: int | None, to_s: int | None) -> Hours:
    """The hours asked for. An end that is not given is a round time just beyond the trains."""
    if to_s is not None and to_s <= (from_s or 0):
        raise InvalidInput([FieldError("/to", f"must be after from ({short_clock(from_s or 0)})")])
    runs = traffic.runs + traffic.earlier
    departures = [service.departure.earliest or 0 for service in scenario.services]
    first = min([run.start for run in runs] or departures)
    last = max([run.end for run in runs] or [max(departures) + 3600])
    step = min(900, time_step(max(60, last - first) / 60))
    start, end = max(0, (first - 1) // step * step), (last // step + 1) * step
    if from_s is not None:
        start, end = from_s, end if end > from_s else from_s + 3600
    if to_s is not None:
        start, end = start if start < to_s else max(0, to_s - 3600), to_s
    return start, end


def _folded(traffic: Traffic, hours: Hours, most: int, *, may_overrun: bool) -> list[Hours]:
    """Equal spans that each hold a readable number of trains. Spans with no train are left out.

    They are of a round length where the last may overrun the hours.
    """
    start, end = hours
    spans = [(run.start, run.end) for run in traffic.runs]
    spans = [(max(first, start), min(last, end)) for first, last in spans if first < end and last > start]
    count = min(most, math.ceil(len(spans) / _TRAINS_PER_STRIP))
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


def _summary(result: Result, axis: SiteAxis, strips: Sequence[Strip], hours: Hours) -> Iterator[str]:
    if result.timetable:
        shown = len({run.train for strip in strips for run in strip.runs})
        everything = _counted(len(result.timetable), "train")
        yield everything if shown == len(result.timetable) else f"{shown} of {everything}"
        meets = {(meet.site, *meet.trains) for strip in strips for meet in strip.meets}
        yield _counted(len(meets), "meet")
    yield " to ".join(map(short_clock, hours))
    yield _STATUS[result.solve_status]
    if not axis.to_scale and result.timetable:
        yield "sites spaced by running time"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _keys(scenario: Scenario, traffic: Traffic, strips: Sequence[Strip]) -> Iterator[Key]:
    level, middle = [(0, 0), (SWATCH_WIDTH, 0)], SWATCH_WIDTH / 2
    for pen in dict.fromkeys(run.pen for run in traffic.runs):
        yield Key(path(level, stroke=pen.colour, stroke_width=pen.width * 1.25), pen.label)
    if traffic.earlier:
        yield Key(path(level, stroke=style.INK, **EARLIER), traffic.earlier_name)
    if traffic.runs:
        stop = path([(2, 6), (7, 0), (17, 0), (22, -6)], fill="none", stroke=style.MUTED, stroke_width=1.4)
        yield Key(stop + path([(7, -1), (17, -1)], stroke=style.MUTED, stroke_width=3.2), "dwell")
    if traffic.meets:
        yield Key(element("circle", cx=middle + 4, cy=0, r=6, **MEET), "meet")
    for kind in style.SITE_LINES:
        if any(site.kind == kind for site in scenario.line.sites):
            yield Key(style.site_mark(kind, middle + 6, 0), kind)
    if any(section.tracks == 2 for section in scenario.line.sections):
        tint = filled_key("double track", DOUBLE_TRACK_FILL, DOUBLE_TRACK_FILL)
        rails = path(*([(0, y), (SWATCH_WIDTH, y)] for y in (-2, 2)), stroke=style.INK, stroke_width=1.4)
        yield tint._replace(swatch=tint.swatch + rails)
    for tracks in sorted({closure.tracks_open for strip in strips for closure in strip.closures}):
        yield filled_key(CLOSURE_NAMES[tracks], CLOSURE_FILLS[tracks], style.ALERT)
