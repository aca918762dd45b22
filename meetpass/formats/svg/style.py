"""Colours, fills and marks that the pictures share. No meaning rests on hue alone."""

from meetpass.formats.svg.markup import Attribute, box, element, path
from meetpass.scenario.line import SiteKind

PAPER = "#ffffff"
INK = "#1c2430"
MUTED = "#5b6675"
RULE = "#a9b2be"
GRID = "#d9dee5"
FAINT = "#eef1f4"
ALERT = "#a61c2e"

SERIES = ("#0b559f", "#c55100", "#00795b", "#a23b8f", "#1c2430", "#8a6d00", "#1f7aab", "#7a1f3d")
"""After Okabe and Ito's colour-blind-safe set, darkened until each is legible as text on white."""

HALO: dict[str, Attribute] = {
    "stroke": PAPER,
    "stroke_width": 3,
    "stroke_linejoin": "round",
    "paint_order": "stroke",
}
"""Keeps text legible where a line runs under it."""

PLATFORM: dict[str, Attribute] = {"fill": "#d9a441"}

SITE_LINES: dict[SiteKind, dict[str, Attribute]] = {
    "station": {"stroke": RULE},
    "loop": {"stroke": GRID},
    "halt": {"stroke": RULE, "stroke_dasharray": "1 4"},
}


def site_mark(kind: SiteKind, x: float, y: float) -> str:
    """A filled square for a station, an open diamond for a loop and a dot for a halt."""
    if kind == "station":
        return box(x - 4.5, y - 4.5, x + 4.5, y + 4.5, rx=1.5, fill=INK)
    if kind == "loop":
        corners = [(x, y - 5), (x + 5, y), (x, y + 5), (x - 5, y), (x, y - 5)]
        return path(corners, fill=PAPER, stroke=INK, stroke_width=1.4, stroke_linecap="round")
    return element("circle", cx=x, cy=y, r=2.8, fill=INK)


def hatching(name: str, ink: str, ground: str, angle: float, pitch: float = 6) -> str:
    """A pattern of parallel lines, to use as `fill="url(#name)"`."""
    return element(
        "pattern",
        box(0, 0, pitch, pitch, fill=ground),
        box(0, 0, 1.2, pitch, fill=ink),
        id=name,
        width=pitch,
        height=pitch,
        patternUnits="userSpaceOnUse",
        patternTransform=f"rotate({angle})",
    )
