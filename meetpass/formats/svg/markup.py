"""SVG elements as strings. Every name that a user chose goes through `text`, `title` or an attribute."""

import re
import unicodedata
from collections.abc import Iterable
from html import escape

Point = tuple[float, float]
Attribute = str | float | None

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def element(name: str, *children: str, **attributes: Attribute) -> str:
    """`children` are markup. `stroke_width` becomes `stroke-width`, `class_` becomes `class`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_written(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{written}>{''.join(children)}</{name}>" if children else f"<{name}{written}/>"


def group(children: Iterable[str], **attributes: Attribute) -> str:
    """A group, or nothing when it would be empty."""
    content = "".join(children)
    return element("g", content, **attributes) + "\n" if content else ""


def text(words: str, x: float, y: float, **attributes: Attribute) -> str:
    return element("text", _escaped(words), x=x, y=y, **attributes)


def title(words: str) -> str:
    """What a screen reader says, and a browser shows on hover, for the enclosing element."""
    return element("title", _escaped(words))


def path(*lines: Iterable[Point], **attributes: Attribute) -> str:
    """One path through each list of points, or nothing when there is none."""
    data = "".join("M" + "L".join(f"{number(x)} {number(y)}" for x, y in line) for line in lines)
    return element("path", d=data, **attributes) if data else ""


def box(left: float, top: float, right: float, bottom: float, *children: str, **attributes: Attribute) -> str:
    return element("rect", *children, x=left, y=top, width=right - left, height=bottom - top, **attributes)


def number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def text_width(words: str, size: float) -> float:
    """About how wide text is in Helvetica, erring on the wide side."""
    return size * sum(map(_advance, words))


def shortened(words: str, size: float, room: float) -> str:
    """The text, cut short with an ellipsis where it is wider than `room`."""
    if text_width(words, size) <= room:
        return words
    used = _advance("…") * size
    for index, character in enumerate(words):
        used += _advance(character) * size
        if used > room:
            return words[:index].rstrip() + "…"
    return words


def wrapped(words: str, size: float, room: float, most: int) -> list[str]:
    """The text in at most so many lines that each fit `room`."""
    lines: list[str] = []
    for word in words.split():
        if lines and (len(lines) == most or text_width(f"{lines[-1]} {word}", size) <= room):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [shortened(line, size, room) for line in lines]


def _advance(character: str) -> float:
    if character in " !'(),-./:;I[]fijlrt|·":
        return 0.33
    if character in "%@MWmw…‰\ufffd" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if not character.isascii() or not character.isprintable():
        return 0.8
    return 0.73 if character.isupper() else 0.58


def _written(value: str | float) -> str:
    return _escaped(value) if isinstance(value, str) else number(value)


def _escaped(words: str) -> str:
    """XML cannot hold most control characters, even as references."""
    return escape(_UNPRINTABLE.sub(lambda match: " " if match[0] in "\t\n\r" else "\ufffd", words))
