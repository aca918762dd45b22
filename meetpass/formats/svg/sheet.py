"""What surrounds a plot: the paper, its heading and its legend."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from meetpass.formats.svg import style
from meetpass.formats.svg.markup import (
    Attribute,
    box,
    element,
    group,
    number,
    shortened,
    text,
    text_width,
    title,
    wrapped,
)

WIDTH = 1200
MARGIN = 20
HEADING_HEIGHT = 62

SWATCH_WIDTH = 24
_ROW_HEIGHT = 22
_LINE_HEIGHT = 17
_LINES_PER_NOTE = 6


class Key(NamedTuple):
    """One entry of a legend. `swatch` is drawn from x = 0 to `SWATCH_WIDTH`, about y = 0."""

    swatch: str
    label: str


def filled_key(label: str, fill: str, edge: str) -> Key:
    return Key(box(0, -6, SWATCH_WIDTH, 6, fill=fill, stroke=edge, stroke_width=0.8), label)


def sheet(
    heading: str,
    summary: str,
    body: Iterable[str],
    keys: Sequence[Key],
    *,
    width: int,
    bottom: float,
    notes: Sequence[str] = (),
    **attributes: Attribute,
) -> str:
    """The whole document, for a body that ends at `bottom`. The paper is opaque, so it suits a dark page."""
    legend, end = _legend(keys, width, bottom + _ROW_HEIGHT)
    room = width - 2 * MARGIN
    lines = [line for note in notes for line in wrapped(note, 12, room, _LINES_PER_NOTE)]
    footer = [text(line, MARGIN, end + 12 + _LINE_HEIGHT * row) for row, line in enumerate(lines, 1)]
    height = round(end + MARGIN + (_LINE_HEIGHT * len(lines) + 8 if lines else 0))
    words = [
        text(shortened(heading, 18, room), MARGIN, 32, font_size=17, font_weight="bold"),
        text(shortened(summary, 12, room), MARGIN, 50, fill=style.MUTED),
    ]
    document = element(
        "svg",
        title(f"{heading}: {summary}"),
        box(0.5, 0.5, width - 0.5, height - 0.5, rx=8, fill=style.PAPER, stroke=style.GRID, class_="paper"),
        group(words, class_="heading"),
        *body,
        legend,
        group(footer, class_="notes"),
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width} {height}",
        role="img",
        font_family="Helvetica, Arial, 'Liberation Sans', sans-serif",
        font_size=12,
        fill=style.INK,
        **attributes,
    )
    return document + "\n"


def _legend(keys: Sequence[Key], width: int, y: float) -> tuple[str, float]:
    entries = []
    x: float = MARGIN
    for swatch, words in keys:
        label = shortened(words, 12, 200)
        length = SWATCH_WIDTH + 6 + text_width(label, 12)
        if x + length > width - MARGIN:
            x, y = MARGIN, y + _ROW_HEIGHT
        place = f"translate({number(x)} {number(y)})"
        entries.append(element("g", swatch, text(label, SWATCH_WIDTH + 6, 4), transform=place))
        x += length + 16
    return group(entries, class_="legend"), y
