"""The files of a GTFS feed, as tables."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.archives import UNPACKING_ERRORS
from meetpass.formats.gtfs.excerpt import excerpt
from meetpass.formats.options import current_options
from meetpass.formats.sheets import Sheet
from meetpass.formats.table import Row, Table
from meetpass.formats.text import decode, unreadable

_BLANK = b" \r\n\xef\xbb\xbf"


@dataclass(frozen=True)
class Where:
    """The values that pass a test, for choosing rows."""

    test: Callable[[str], bool]

    def __contains__(self, value: object) -> bool:
        return self.test(str(value))


def listed(names: Iterable[str], most: int = 40) -> str:
    every = list(dict.fromkeys(names))
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


class _InFile(InvalidInput):
    """Its faults name their file already."""


@contextmanager
def within(name: str) -> Iterator[None]:
    """Put a file's name before each of its faults."""
    try:
        yield
    except _InFile:
        raise
    except InvalidInput as invalid:
        raise _InFile(FieldError("", f"{name}.txt: {error}") for error in invalid.errors) from None


class Feed:
    """The files of a zip or a folder, in any letter case and in any subfolder of a zip."""

    def __init__(self, source: bytes | Path) -> None:
        self._zip: zipfile.ZipFile | None = None
        try:
            if isinstance(source, Path) and source.is_dir():
                paths = [str(path) for path in source.iterdir()]
            else:
                self._zip = zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source))
                paths = self._zip.namelist()
        except OSError as error:
            raise unreadable(f"cannot be read: {error.strerror}") from None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise unreadable("is not a GTFS feed, which is a zip or a folder of .txt files") from None
        self._paths: dict[str, list[str]] = defaultdict(list)
        for path in paths:
            name = PurePosixPath(path.replace("\\", "/").lower()).name
            if name.endswith((".txt", ".csv")):
                self._paths[name.partition(".")[0]].append(path)

    def __contains__(self, name: str) -> bool:
        """Whether an optional file is there. Some feeds hold empty ones."""
        if name not in self._paths:
            return False
        with within(name), self._open(name) as file:
            return any(piece.strip(_BLANK) for piece in _pieces(file))

    @contextmanager
    def table(self, name: str, required: Sequence[str], optional: str = "") -> Iterator[Table]:
        """One file, whose faults are raised when the block ends."""
        with within(name):
            yield (table := _table(self._whole(name), required, optional))
            table.raise_faults()

    @contextmanager
    def rows(
        self, name: str, column: str, among: Container[str], required: Sequence[str], optional: str = ""
    ) -> Iterator[tuple[Table, list[Row]]]:
        """As `table`, with the rows whose `column` is `among` some. No others are held in memory."""
        with within(name):
            with self._open(name) as file:
                records = excerpt(file, column, among)
            table = _table(Sheet(records) if records else self._whole(name), required, optional)
            yield table, list(table.rows(column, among)) if column in table.headings else []
            table.raise_faults()

    def values(self, name: str, wanted: str, column: str, among: Container[str]) -> set[str]:
        """Those of one column, in the rows whose `column` is `among` some."""
        with self.rows(name, column, among, [wanted, column]) as (_, rows):
            return {row.text(wanted) for row in rows}

    def _whole(self, name: str) -> Sheet:
        with self._open(name) as file:
            return Sheet(decode(b"".join(_pieces(file))))

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        if name not in self._paths:
            raise unreadable("is missing")
        path, *others = self._paths[name]
        if others:
            raise unreadable(f"is there twice, as {path} and {others[0]}")
        limit = current_options().feed_file_bytes
        if self._zip and (size := self._zip.getinfo(path).file_size) > limit:
            raise unreadable(
                f"unpacks to {size:,} bytes; the limit is {limit:,}: cut the feed down to the region first"
            )
        try:
            with self._zip.open(path) if self._zip else open(path, "rb") as file:
                yield file
        except (*UNPACKING_ERRORS, ValueError) as error:
            raise unreadable(f"cannot be {'unpacked' if self._zip else 'read'}: {error}") from None


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Only when read in pieces does `zipfile` stop at the size that an entry states."""
    return iter(lambda: file.read(2**16), b"")


def _table(sheet: Sheet, required: Sequence[str], optional: str) -> Table:
    columns = {column: column.replace("_", " ?") for column in (*required, *optional.split())}
    return Table(sheet, columns, [[column] for column in required])
