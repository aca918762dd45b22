"""Spreadsheets to fill in: each kind of table, with its usual columns and a small example."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Literal

from meetpass.formats.cells import Value
from meetpass.formats.sheets import HELP_SHEET, csv_for_spreadsheets

TemplateName = Literal["line", "network", "gradients", "speed-limits", "tracks", "block-posts", "timetable"]

_Rows = Sequence[Sequence[Value]]


def _at(hours: int, minutes: int, seconds: int = 0) -> timedelta:
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


_LINE: _Rows = (
    ("Site", "Type", "Tracks", "Km", "Speed limit (km/h)", "Section tracks", "Min dwell (s)"),
    ("Alder", "station", 2, 0, "", "", 60),
    ("Birch", "station", 2, 6, 100, 1, 40),
    ("Cedar", "halt", 1, 10, 80, 1, 30),
    ("Fir", "loop", 2, 15, 80, 1, 0),
    ("Oak", "station", 3, 22, 90, 2, 60),
)
_SECTIONS: _Rows = (
    ("From", "To", "Length (km)", "Speed limit (km/h)", "Tracks"),
    ("Bay", "Fork", 6, 90, 2),
    ("Fork", "Hill", 5, 80, 1),
    ("Fork", "Lake", 4, 60, 1),
)
_SITES: _Rows = (
    ("Site", "Type", "Tracks", "Min dwell (s)"),
    ("Bay", "station", 2, 60),
    ("Fork", "station", 3, 40),
    ("Hill", "station", 2, 60),
    ("Lake", "halt", 1, 60),
)
_GRADIENTS: _Rows = (("From (km)", "To (km)", "Gradient (‰)"), (2, 7, 12), (11, 20, -8))
_SPEED_LIMITS: _Rows = (
    ("From (km)", "To (km)", "Speed limit (km/h)", "Direction"),
    (3, 4, 60, "both"),
    (12, 13, 40, "down"),
)
_TRACKS: _Rows = (
    ("Site", "Track", "From", "To", "Platform length (m)", "Track length (m)", "Turnout speed (km/h)"),
    ("Birch", "Main", "", "", 160, 500, ""),
    ("Birch", "Loop", "", "", 0, 420, 40),
    ("Oak", "East", "", "", 160, "", ""),
    ("Oak", "West", "", "", 160, "", ""),
    ("Oak", "Bay", "Fir", "Fir", 80, "", ""),
)
_BLOCK_POSTS: _Rows = (("Site", "Block post"), ("Cedar", "yes"))
_TIMETABLE: _Rows = (
    ("Train", "Site", "Arrival", "Departure"),
    ("Out", "Alder", "", _at(6, 0)),
    ("Out", "Birch", _at(6, 5), _at(6, 6)),
    ("Out", "Cedar", _at(6, 10), _at(6, 11)),
    ("Out", "Fir", "", _at(6, 15, 30)),
    ("Out", "Oak", _at(6, 21), ""),
)

_REPLACE = "Put your own rows in place of the examples."
_ABOUT_SITES = (
    "Type is station, halt or loop.",
    "Tracks is how many trains a site holds at once.",
    "Min dwell is the shortest stop. With 0, trains may pass.",
    "You may add Name, Platforms, Max dwell (s), Loop length (m), Latitude and Longitude.",
    "The sheets Tracks and Block posts may stay empty.",
    "Tracks has a row for each track of a site. From and To name the neighbours that it is joined to; empty is all.",
    "A Platform length of 0 is no platform.",
    "Block posts says yes or no for a site. Otherwise halts are no block posts, and all other sites are.",
)
_ABOUT_PROFILES = (
    "The sheets Gradients and Speed limits may stay empty.",
    "A gradient is positive where the track rises from From to To.",
    "A speed limit lowers that of its section. Its Direction is up, down or both.",
)
_ABOUT_LINE = (
    _REPLACE,
    "List the sites from one end to the other. That direction is called up.",
    "Km is the site's place along the line.",
    "Speed limit and Section tracks (1 or 2) describe the track from the site before.",
    *_ABOUT_SITES,
    *_ABOUT_PROFILES,
)
_ABOUT_NETWORK = (
    _REPLACE,
    "A section joins two neighbouring sites, and serves both directions. From From to To is called up.",
    "A section has 1 or 2 tracks.",
    *_ABOUT_SITES,
    *_ABOUT_PROFILES,
    "Their kilometres count from From site, along the way to To site.",
)
_ABOUT_TIMETABLE = (
    _REPLACE,
    "Give a row for every site on a train's route. Where it passes, give only the departure.",
    "Name trains and sites as in the scenario.",
    "Hours go on past midnight: ten past one at night is 25:10.",
)


def _help(sentences: Sequence[str]) -> dict[str, _Rows]:
    return {HELP_SHEET: [(HELP_SHEET,), *((sentence,) for sentence in sentences)]}


def _optional_sheets(*places: str) -> dict[str, _Rows]:
    """With no examples, which a user who has no such data would leave in."""
    return {
        "Gradients": [(*places, *_GRADIENTS[0])],
        "Speed limits": [(*places, *_SPEED_LIMITS[0])],
        "Tracks": _TRACKS[:1],
        "Block posts": _BLOCK_POSTS[:1],
    }


_TEMPLATES: Mapping[TemplateName, Mapping[str, _Rows]] = {
    "line": {"Sites": _LINE} | _optional_sheets() | _help(_ABOUT_LINE),
    "network": {"Sections": _SECTIONS, "Sites": _SITES}
    | _optional_sheets("From site", "To site")
    | _help(_ABOUT_NETWORK),
    "gradients": {"Gradients": _GRADIENTS},
    "speed-limits": {"Speed limits": _SPEED_LIMITS},
    "tracks": {"Tracks": _TRACKS},
    "block-posts": {"Block posts": _BLOCK_POSTS},
    "timetable": {"Timetable": _TIMETABLE} | _help(_ABOUT_TIMETABLE),
}


def template_csv(name: TemplateName) -> bytes:
    """The first sheet of the workbook."""
    return csv_for_spreadsheets(next(iter(_TEMPLATES[name].values())))


def template_xlsx(name: TemplateName) -> bytes:
    from meetpass.formats.workbook import write_workbook

    return write_workbook(_TEMPLATES[name])
