"""Writing to a terminal or a pipe, whatever its encoding and whoever has stopped reading."""

import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

from meetpass.errors import MeetpassError

_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


class CommandError(MeetpassError):
    """A command cannot go on. Each argument is one line for the user."""


def printable(text: str) -> str:
    """Text with every character that could steer a terminal written as an escape."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_OVERRIDES
        else character
        for character in text
    )


def width(text: str) -> int:
    """How many columns of a terminal the text takes."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )


def columns(rows: Iterable[Sequence[str]], align: str) -> list[str]:
    """Rows as aligned lines. `align` has `<` or `>` for each column; its last mark serves the rest."""
    table = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*table, strict=True)]
    marks = align.ljust(len(widths), align[-1])
    return [
        "  ".join(
            cell + " " * (size - width(cell)) if mark == "<" else " " * (size - width(cell)) + cell
            for cell, size, mark in zip(row, widths, marks, strict=False)
        ).rstrip()
        for row in table
    ]


def say(text: str) -> None:
    """Print a command's answer."""
    emit(f"{text}\n")


def note(line: str) -> None:
    """Print one line that is no part of the answer."""
    to_stderr(f"{printable(line)}\n")


def emit(content: str | bytes) -> None:
    """Write to standard output. Once a pipe's reader has gone, the command still finishes its work."""
    try:
        _write(sys.stdout, content)
    except BrokenPipeError:
        _silence(sys.stdout)
    except OSError as error:
        _silence(sys.stdout)
        raise CommandError(f"cannot write to standard output: {error.strerror}") from None


def to_stderr(text: str) -> None:
    try:
        _write(sys.stderr, text)
    except OSError:
        _silence(sys.stderr)


def _write(stream: TextIO | None, content: str | bytes) -> None:
    if stream is None:
        return
    if isinstance(content, bytes):
        stream.buffer.write(content)
    else:
        encoding = stream.encoding or "utf-8"
        stream.write(content.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def _silence(stream: TextIO) -> None:
    """Keep the interpreter's last flush from failing again."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
