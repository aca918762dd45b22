"""Names, numbers and times as they stand in a spreadsheet's cells."""

import re
import unicodedata
from datetime import timedelta
from typing import NamedTuple

from meetpass.scenario.values import parse_clock

Value = str | int | timedelta
"""What is written into a cell: a name, a number, or a time since midnight."""

MOST_HEADINGS = 500
"""Columns further to the right are not looked at in a table with a header."""

PADDING = " \t\r\n\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
"""What is trimmed from both ends of a cell."""

_NO_VALUE = frozenset(("", "-", "--", "–", "—", "−", "'-", "/", "n/a", "#n/a", "na", "null", "none"))
_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|ma[yij]|june?|july?|aug(ust)?|sep(t|tember)?"
    "|o[ck]t(ober)?|nov(ember)?|de[csz](ember)?)"
)
_FORMULA = re.compile(rf"[=+\-@＝＋－＠{PADDING}]")
_KEPT_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")
_CONVERTED = re.compile(
    rf"[$€£(.,]?[0-9][0-9.,:/ -]*(e[-+]?[0-9]+|[%)€]| [ap]m?|(?<=:[0-9][0-9])[ap]m)?|true|false"
    rf"|[0-9]{{1,2}}[ ./-]*{_MONTH}[ ./-]*[0-9]*|{_MONTH}[ ./-]*[0-9]{{1,4}}",
    re.IGNORECASE,
)

_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{other} '’][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_UNGROUPED = {
    mark: re.compile(rf"[-+]?([0-9]+[{mark}]?|[0-9]*[{mark}][0-9]+)([eE][-+]?[0-9]{{1,2}})?") for mark in ".,"
}
_CLOCK = re.compile(r"([0-9]{1,4})(:[0-9]{2}(?::[0-9]{2}(?:[.,]0+)?)?)(?: ?([ap])\.? ?m\.?)?")
_DOTTED_CLOCK = re.compile(r"[0-9]{1,3}\.[0-9]{2}\.[0-9]{2}")
_DAY_IN_1900 = re.compile(r"(?:1900-01-0([1-9])|0?1[./]0?([1-9])[./]1900|0?([2-9])[./]0?1[./]1900)[ t]+(.*)")
_DAY_IN_1904 = re.compile(r"(?:1904-01-0([1-9])|0?1[./]0?([1-9])[./]1904|0?([2-9])[./]0?1[./]1904)[ t]+(.*)")
_PLAIN_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "þ": "th"} | dict(zip("øłđðħıŧ’–", "olddhit'-", strict=True))
)
"""Those that Unicode does not take apart into a letter and an accent."""


class Copy(NamedTuple):
    """What a merged cell shows in a place other than its top left corner."""

    text: str
    sideways: bool
    """Whether the place is to the right of that corner."""


def has_value(cell: str) -> bool:
    """A dash, like an empty cell, says that there is none."""
    return cell.lower() not in _NO_VALUE


def guard(name: str) -> str:
    """A name as a cell that a spreadsheet neither runs as a formula nor turns into a number or a date."""
    if name.rstrip("'").endswith(tuple(PADDING)):
        return f"'{name}'"  # the closing mark keeps the space from being trimmed
    bare = name.lstrip("'")
    at_risk = _FORMULA.match(bare) or (_CONVERTED.fullmatch(bare) and not _KEPT_NUMBER.fullmatch(bare))
    return f"'{name}" if at_risk else name


def unguard(cell: str) -> str:
    """The name that `guard` made a cell of. A name's own apostrophe, as in 's-Hertogenbosch, stays."""
    if cell.startswith("'"):
        return next((name for name in (cell[1:-1], cell[1:]) if guard(name) == cell), cell)
    if cell.startswith('="') and cell.endswith('"'):  # how other programs keep Excel from converting
        return cell[2:-1].replace('""', '"')
    return cell


def _plain(cell: str) -> str:
    """With ordinary digits and spaces for wide digits and no-break spaces."""
    return unicodedata.normalize("NFKC", unguard(cell))


def number_readings(cell: str) -> dict[str, float]:
    """What a cell is worth under each decimal mark that fits it: `1,234` has two readings, `1,5` one."""
    text = _plain(cell).replace("−", "-")
    return {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
        for mark in ".,"
        if len(text) <= 40 and (_UNGROUPED[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text))
    }


def clock_seconds(cell: str) -> int | None:
    """Seconds after midnight for `6:00`, `25:10:00`, `6:00 PM` or `06.00.30`, and `None` for anything else.

    Excel holds 25:10 as ten past one on 1 January 1900, or on 2 January 1904 in its other date system, and writes
    it so once the cell is edited.
    """
    text, days = _plain(cell).lower(), 0
    if dated := _DAY_IN_1900.fullmatch(text):
        text, days = dated[4], int(dated[1] or dated[2] or dated[3])
    elif dated := _DAY_IN_1904.fullmatch(text):
        text, days = dated[4], int(dated[1] or dated[2] or dated[3]) - 1
    match = _CLOCK.fullmatch(text.replace(".", ":") if _DOTTED_CLOCK.fullmatch(text) else text)
    if match is None:
        return None
    hours = int(match[1])
    if match[3]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match[3] == "p" else 0)
    try:
        return days * 86_400 + parse_clock(f"{hours}{match[2][:6]}")
    except ValueError:
        return None


def compact_clock_seconds(cell: str) -> int | None:
    """Seconds after midnight for `0605`, `060530`, `6h05`, and the `605` that a spreadsheet makes of the first."""
    text = _plain(cell).lower()
    match = re.fullmatch(r"([0-4]?[0-9])h?([0-5][0-9])()|([0-4][0-9])([0-5][0-9])([0-5][0-9])", text)
    if match is None:
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups() if part is not None)
    return hours * 3600 + minutes * 60 + seconds


def duration_seconds(cell: str, *, minutes_first: bool = False) -> int | None:
    """Seconds for `0:01:30`, `1 min 30 s` or `01:30.0`. `1:30` counts only with `minutes_first`."""
    text = _plain(cell).lower()
    if match := re.fullmatch(r"([0-9]{1,3}):([0-5][0-9])([.,]0+)?", text):
        return 60 * int(match[1]) + int(match[2]) if minutes_first or match[3] else None
    if match := re.fullmatch(
        r"([0-9]{1,4}) ?(?:min(?:utes?|s)?\.?|') ?(?:([0-9]{1,2}) ?(?:s|sec|\"))?", text
    ):
        return 60 * int(match[1]) + int(match[2] or 0)
    return clock_seconds(text) if text.count(":") == 2 else None


def chainage_m(cell: str) -> float | None:
    """Metres for a surveyor's `4+200`, which is kilometres and then metres."""
    match = re.fullmatch(
        r"(?:km ?)?([-−]?)([0-9]{1,4}) ?\+ ?([0-9]{3}(?:[.,][0-9]{1,3})?)", _plain(cell).lower()
    )
    if match is None:
        return None
    return (-1 if match[1] else 1) * (1000 * int(match[2]) + float(match[3].replace(",", ".")))


def folded(name: str) -> str:
    """Without letter case, accents and extra spaces, for comparing names as people type them."""
    if name.isascii():  # many times quicker, and a large feed has a name for each stop
        return " ".join(name.lower().split())
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_PLAIN_LETTERS))
    return " ".join("".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f").split())
