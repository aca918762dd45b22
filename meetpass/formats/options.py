"""What a user says about the files of one command or request, and what their readers have to tell in return."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ReadingOptions:
    encoding: str | None = None
    """Of any text that is not Unicode."""
    sheet: str | None = None
    """The one sheet of a workbook to read."""
    workbook_bytes: int = 256 * 2**20
    """The most that a workbook may unpack to."""
    feed_file_bytes: int = 2**31
    """The most that one file of a feed may unpack to."""
    columns: tuple[tuple[str, str], ...] = ()
    """Headings of tables, each with the heading to read it as, or with an empty one to leave its column out."""


_current: ContextVar[tuple[ReadingOptions, Callable[[str], None]] | None] = ContextVar(
    "reading", default=None
)


@contextmanager
def reading(options: ReadingOptions, tell: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Files are read with these options within the block. Each remark is told once, and kept in the list."""
    remarks: list[str] = []

    def keep(text: str) -> None:
        if text not in remarks:
            remarks.append(text)
            if tell:
                tell(text)

    token = _current.set((options, keep))
    try:
        yield remarks
    finally:
        _current.reset(token)


def current_options() -> ReadingOptions:
    return current[0] if (current := _current.get()) else ReadingOptions()


def remark(text: str) -> None:
    """Tell the user of something that was assumed or left unread."""
    if current := _current.get():
        current[1](text)
