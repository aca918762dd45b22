"""A train's speed against distance, with the limits, the gradients, the sites and how it is driven."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from meetpass.formats.svg import style
from meetpass.formats.svg.axes import Scale, round_step, spread
from meetpass.formats.svg.markup import (
    Attribute,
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
from meetpass.formats.svg.pens import services_by_train
from meetpass.formats.svg.route import Band, DrawnRoute
from meetpass.formats.svg.sheet import HEADING_HEIGHT, MARGIN, SWATCH_WIDTH, WIDTH, Key, filled_key, sheet
from meetpass.physics.profile import Phase, ProfilePoint, SpeedProfile
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import format_clock

_LEFT, _RIGHT = 72, WIDTH - 36
_PLOT_HEIGHT, _HILL_HEIGHT = 290, 84
_NAME_ROOM = 110

_PHASE_FILLS: dict[Phase, str] = {
    "accelerate": "url(#accelerate)",
    "hold": "#c5d9ee",
    "coast": "#f3faf6",
    "brake": "url(#brake)",
}
_PATTERNS = style.hatching("accelerate", "#dd8a3d", "#fde8d0", 45, pitch=5) + style.hatching(
    "brake", "#8d5a96", "#e2cde6", -45, pitch=4
)
_SPEED: dict[str, Attribute] = {"fill": "none", "stroke": style.INK, "stroke_width": 1.8}
_LIMIT: dict[str, Attribute] = {"fill": "none", "stroke": style.ALERT, "stroke_width": 1.2}
_TOP_SPEED: dict[str, Attribute] = {"stroke": style.ALERT, "stroke_dasharray": "6 4"}


def draw_profile(scenario: Scenario, profile: SpeedProfile) -> str:
    """The profile as an SVG document. The train runs from left to right, whichever its direction."""
    service, points = services_by_train(scenario)[profile.train], profile.points
    route = DrawnRoute(scenario, service, points[0].position_m, points)
    x = Scale(route.positions[0], route.positions[-1], _LEFT, _RIGHT)
    stock = next(stock for stock in scenario.rolling_stock if stock.id == service.rolling_stock)
    top_speed = stock.max_speed_kmh
    route.add_turnouts(profile.turnouts or {}, stock.length_m)
    limits, gradients = route.limits(), route.gradients()
    highest = max(
        [point.speed_kmh for point in points] + [min(limit.value, 2 * top_speed) for limit in limits]
    )
    names, top = _site_names(route, x)
    y = Scale(0, max(highest, 1) * 1.1, top + _PLOT_HEIGHT, top)
    hilly = any(gradient.value for gradient in gradients)
    bottom = y.start + (_HILL_HEIGHT + 12 if hilly else 0)
    body = [
        element("defs", _PATTERNS),
        group(_speed_axis(y)),
        group(_phases(points, x, y), class_="phases"),
        group(_hills(gradients, x, bottom) if hilly else [], class_="gradients"),
        group(_sites(route, x, top, bottom), class_="sites"),
        names,
        group(_limit_lines(limits, x, y), class_="limits"),
        path(
            [(x(p.position_m), y(p.speed_kmh)) for p in points],
            class_="speed",
            stroke_linejoin="round",
            **_SPEED,
        ),
        box(_LEFT, top, _RIGHT, y.start, fill="none", stroke=style.RULE),
        group(_distance_axis(route, x, bottom), text_anchor="middle", fill=style.MUTED),
    ]
    level = [(0, 0), (SWATCH_WIDTH, 0)]
    keys = [Key(path(level, **_SPEED), "speed")]
    if limits:
        keys.append(Key(path(level, **_LIMIT), "speed limit"))
    if top_speed < y.high:
        body.append(path([(_LEFT, y(top_speed)), (_RIGHT, y(top_speed))], **_TOP_SPEED))
        keys.append(Key(path(level, **_TOP_SPEED), "train's top speed"))
    phases = {point.phase for point in points[:-1]}
    keys += [filled_key(phase, fill, style.RULE) for phase, fill in _PHASE_FILLS.items() if phase in phases]
    kinds = {site.kind for site in route.sites}
    keys += [Key(style.site_mark(kind, 18, 0), kind) for kind in style.SITE_LINES if kind in kinds]
    summary = " · ".join(_summary(route, profile, hilly))
    return sheet(f"Train {profile.train}", summary, body, keys, width=WIDTH, bottom=bottom + 40)


def _summary(route: DrawnRoute, profile: SpeedProfile, hilly: bool) -> Iterator[str]:
    legs = [pair for pair in pairwise(profile.points) if pair[0].phase != "dwell"]
    first, last = route.sites[0], route.sites[-1]
    yield f"{first.name or first.id} to {last.name or last.id}"
    yield f"{format_clock(round(legs[0][0].time_s))} to {format_clock(round(legs[-1][1].time_s))}"
    yield f"{number(abs(route.positions[-1] - route.positions[0]) / 1000)} km"
    yield f"up to {max(point.speed_kmh for point in profile.points):.0f} km/h"
    if profile.energy_kwh is not None:
        yield f"{profile.energy_kwh:,.1f} kWh"
    if not hilly:
        yield "level track"


def _site_names(route: DrawnRoute, x: Scale) -> tuple[str, float]:
    """The names above the plot, upright where they would touch, and the y at which the plot starts."""
    names = [shortened(site.name or site.id, 12, _NAME_ROOM) for site in route.sites]
    widths = [text_width(name, 12) for name in names]
    places = [
        min(max(x(position), MARGIN + width / 2), WIDTH - 8 - width / 2)
        for position, width in zip(route.positions, widths, strict=True)
    ]
    if all(b - a > (wa + wb) / 2 + 6 for (a, wa), (b, wb) in pairwise(zip(places, widths, strict=True))):
        labels = (text(name, place, HEADING_HEIGHT + 16) for name, place in zip(names, places, strict=True))
        return group(labels, text_anchor="middle"), HEADING_HEIGHT + 36
    every = len(names) * 14 // (_RIGHT - _LEFT) + 1
    wanted = [x(position) for position in route.positions[::every]]
    foot = HEADING_HEIGHT + max(widths) + 4
    parts = []
    for name, site_x, place in zip(names[::every], wanted, spread(wanted, 14, _LEFT, _RIGHT), strict=True):
        parts.append(text(name, 0, 4, transform=f"translate({number(place)} {number(foot)}) rotate(-90)"))
        parts.append(path([(place, foot + 3), (site_x, foot + 12)], stroke=style.RULE))
    return group(parts), foot + 26


def _sites(route: DrawnRoute, x: Scale, top: float, bottom: float) -> Iterator[str]:
    for site, position in zip(route.sites, route.positions, strict=True):
        yield element(
            "g",
            title(f"{site.name or site.id}: {site.kind}"),
            path([(x(position), top), (x(position), bottom)], **style.SITE_LINES[site.kind]),
            style.site_mark(site.kind, x(position), top - 8),
        )


def _speed_axis(y: Scale) -> Iterator[str]:
    for speed in y.ticks(round_step(y.worth(28))):
        yield path([(_LEFT, y(speed)), (_RIGHT, y(speed))], stroke=style.FAINT)
        yield text(number(speed), _LEFT - 8, y(speed) + 4, text_anchor="end", fill=style.MUTED)
    yield _axis_name("Speed, km/h", (y.start + y.end) / 2)


def _axis_name(words: str, y: float) -> str:
    place = f"translate({MARGIN + 8} {number(y)}) rotate(-90)"
    return text(words, 0, 0, transform=place, text_anchor="middle", fill=style.MUTED)


def _distance_axis(route: DrawnRoute, x: Scale, y: float) -> Iterator[str]:
    step = round_step(max(1, x.worth(60)))
    for metres in x.ticks(step):
        yield path([(x(metres), y), (x(metres), y + 4)], stroke=style.RULE)
        yield text(f"{metres / 1000:.10g}", x(metres), y + 17)
    first = shortened(route.sites[0].name or route.sites[0].id, 12, 400)
    origin = "the line's first site" if route.is_line else first
    yield text(f"Distance from {origin}, km", (_LEFT + _RIGHT) / 2, y + 36)


def _phases(points: Sequence[ProfilePoint], x: Scale, y: Scale) -> Iterator[str]:
    """The area under the curve, filled by what the driver does."""
    for phase, steps in groupby(pairwise(points), key=lambda step: step[0].phase):
        if phase in _PHASE_FILLS:
            first, *rest = steps
            curve = [
                (x(point.position_m), y(point.speed_kmh)) for point in (*first, *(end for _, end in rest))
            ]
            outline = [(curve[0][0], y.start), *curve, (curve[-1][0], y.start)]
            yield path(outline, fill=_PHASE_FILLS[phase], class_=phase)


def _limit_lines(limits: Sequence[Band], x: Scale, y: Scale) -> Iterator[str]:
    lines: list[list[tuple[float, float]]] = []
    for index, (start, end, kmh) in enumerate(limits):
        if index == 0 or limits[index - 1].end != start:
            lines.append([])
        level = max(y(kmh), y.end)
        lines[-1] += [(x(start), level), (x(end), level)]
        if x(end) - x(start) > text_width(number(kmh), 10) + 4 and level > y.end + 14:
            middle = (x(start) + x(end)) / 2
            yield text(
                number(kmh),
                middle,
                level - 4,
                font_size=10,
                text_anchor="middle",
                fill=style.ALERT,
                **style.HALO,
            )
    yield path(*lines, **_LIMIT)


def _hills(gradients: Sequence[Band], x: Scale, bottom: float) -> Iterator[str]:
    """The height of the track above the train's start, with each slope where there is room to name it."""
    heights = [0.0]
    for start, end, permille in gradients:
        heights.append(heights[-1] + abs(end - start) * permille / 1000)
    top, low, high = bottom - _HILL_HEIGHT, min(heights), max(heights)
    y = Scale(low, max(high, low + 1), bottom - 20, top + 8)
    edges = [gradients[0].start, *(gradient.end for gradient in gradients)]
    ground = [(x(edge), y(height)) for edge, height in zip(edges, heights, strict=True)]
    yield path([(_LEFT, bottom), *ground, (_RIGHT, bottom)], fill="#ece7dc")
    yield path(ground, fill="none", stroke="#7a6a45", stroke_width=1.4)
    yield box(_LEFT, top, _RIGHT, bottom, fill="none", stroke=style.RULE)
    for height in {round(low), round(high)} if y(low) - y(high) > 14 else {round(low)}:
        level = min(max(y(height), y.end), y.start)
        yield text(str(height).replace("-", "−"), _LEFT - 8, level + 4, text_anchor="end", fill=style.MUTED)
    yield _axis_name("Height, m", (top + bottom) / 2)
    for start, end, permille in gradients:
        words = f"{permille:+.3g}‰".replace("-", "−")
        if permille and x(end) - x(start) > text_width(words, 10) + 2:
            yield text(words, (x(start) + x(end)) / 2, bottom - 5, font_size=10, text_anchor="middle")
