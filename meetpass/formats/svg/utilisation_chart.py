"""How full each section is in each hour, as a grid of shaded cells."""

from collections.abc import Iterator

from meetpass.formats.svg import style
from meetpass.formats.svg.hours import MOST_HEIGHT
from meetpass.formats.svg.markup import box, element, group, shortened, text, text_width, title
from meetpass.formats.svg.sheet import HEADING_HEIGHT, MARGIN, WIDTH, filled_key, sheet
from meetpass.formats.svg.subject import counted
from meetpass.formats.svg.works import PATTERNS
from meetpass.formats.utilisation_table import section_name
from meetpass.scenario.models import Scenario
from meetpass.timetable.utilisation import HOUR_S, SectionHour, Utilisation
from meetpass.timetable.words import duration

_ROW, _NARROWEST, _WIDEST = 24, 30, 80
_SHADES = (
    (20, "#e8f0f8", style.INK),
    (40, "#bcd4ea", style.INK),
    (60, "#7fafd8", style.INK),
    (80, "#2f6fae", style.PAPER),
    (101, "#12365c", style.PAPER),
)
"""Below so many per cent: the fill, and the colour of the figure on it."""
_OVERFULL = style.ALERT, style.PAPER
_NOTE = (
    "Each figure is the share of the hour, in per cent, that the trains would take if they were pushed as close as "
    "the headways allow, with any time for which the section is closed."
)


def draw_utilisation(scenario: Scenario, found: Utilisation, width: int | None = None) -> str:
    """Sections down the side and hours across, in as many blocks as the hours need."""
    width, names = width or WIDTH, [section_name(scenario, row) for row in found.sections]
    left = MARGIN + min(width / 3, max(text_width(name, 12) for name in names)) + 10
    across = max(1, int((width - MARGIN - left) // _NARROWEST))
    cell = min(_WIDEST, (width - MARGIN - left) / max(1, min(across, len(found.hours))))
    pitch = _ROW * (len(names) + 1.5)
    starts = range(0, len(found.hours), across)
    shown = starts[: max(1, int(MOST_HEIGHT // pitch))]
    body = [PATTERNS]
    for block, first in enumerate(shown):
        top, hours = HEADING_HEIGHT + block * pitch + _ROW, found.hours[first : first + across]
        clock = (text(f"{hour:02d}", left + (k + 0.5) * cell, top - 7) for k, hour in enumerate(hours))
        body.append(group(clock, class_="clock", text_anchor="middle", fill=style.MUTED))
        for number, (name, row) in enumerate(zip(names, found.sections, strict=True)):
            y = top + number * _ROW
            label = text(shortened(name, 12, left - MARGIN - 10), left - 10, y + 16, text_anchor="end")
            cells = (
                _cell(f"{name}, {hour:02d}:00", own, left + k * cell, y, cell)
                for k, (hour, own) in enumerate(zip(hours, row.hours[first:], strict=False))
            )
            body.append(group([label, *cells], class_="section", data_section=row.section))
    bounds = zip((0, *(limit for limit, _, _ in _SHADES)), _SHADES, strict=False)
    keys = [filled_key(f"{low} to {min(100, high)}%", fill, style.RULE) for low, (high, fill, _) in bounds]
    every = [own for row in found.sections for own in row.hours]
    keys += [filled_key("over 100%", _OVERFULL[0], style.RULE)] * any(own.share > 1.005 for own in every)
    keys += [filled_key("closed", "url(#closed)", style.ALERT)] * any(own.closed_s for own in every)
    cut = [f"Only the first {len(shown) * across:,} hours are drawn."] * (len(shown) < len(starts))
    return sheet(
        f"{scenario.name or 'Timetable'}: how full each section is",
        " · ".join(_summary(scenario, found)),
        body,
        keys,
        width=width,
        bottom=HEADING_HEIGHT + len(shown) * pitch - _ROW / 2,
        notes=[_NOTE, *cut],
    )


def _cell(where: str, own: SectionHour, x: float, y: float, width: float) -> str:
    percent = round(100 * own.share)
    fill, ink = next((shade[1:] for shade in _SHADES if percent < shade[0]), _OVERFULL)
    words = f"{where}: {counted(own.trains, 'train')}, {duration(own.used_s)} used"
    words += f", {duration(own.closed_s)} closed" if own.closed_s else ""
    edges = x + 0.5, y + 0.5, x + width - 0.5, y + _ROW - 0.5
    parts = [box(*edges, fill=fill if own.share else style.PAPER, stroke=None if own.share else style.FAINT)]
    if own.closed_s:
        parts.append(
            box(
                x + 0.5,
                edges[3] - 5,
                x + 0.5 + (width - 1) * own.closed_s / HOUR_S,
                edges[3],
                fill="url(#closed)",
                stroke=style.ALERT,
            )
        )
    if own.share:
        parts.append(text(str(percent), x + width / 2, y + 16, fill=ink, text_anchor="middle", font_size=11))
    return element("g", title(words), *parts, class_="hour", data_share=own.share)


def _summary(scenario: Scenario, found: Utilisation) -> Iterator[str]:
    yield from [found.date] if found.date else ()
    if fullest := found.fullest:
        row, hour, own = fullest
        yield f"busiest: {section_name(scenario, row)} from {hour:02d}:00, with {own.used_s / HOUR_S:.0%} used"
    else:
        yield "no train runs"
