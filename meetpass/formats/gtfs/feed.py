"""The files of a GTFS feed, as tables."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.archives import UNPACKING_ERRORS, unpacked
from meetpass.formats.options import current_options
from meetpass.formats.sheets import Sheet
from meetpass.formats.table import Table
from meetpass.formats.text import decode, read_file, unreadable


def listed(names: Iterable[str], most: int = 40) -> str:
    every = list(dict.fromkeys(names))
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


@contextmanager
def within(name: str) -> Iterator[None]:
    """Put a file's name before each of its faults."""
    try:
        yield
    except InvalidInput as invalid:
        raise InvalidInput(FieldError("", f"{name}.txt: {error}") for error in invalid.errors) from None


class Feed:
    """The files of a zip or a folder, in any letter case and in any subfolder of a zip."""

    def __init__(self, source: bytes | Path) -> None:
        self._zip: zipfile.ZipFile | None = None
        try:
            if isinstance(source, Path):
                paths = [str(path) for path in source.iterdir()]
            else:
                self._zip = zipfile.ZipFile(io.BytesIO(source))
                paths = self._zip.namelist()
        except OSError as error:
            raise unreadable(f"cannot be read: {error.strerror}") from None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise unreadable("is not a GTFS feed, which is a zip or a folder of .txt files") from None
        self._paths: dict[str, list[str]] = defaultdict(list)
        self._sheets: dict[str, Sheet | None] = {}
        for path in paths:
            name = PurePosixPath(path.replace("\\", "/").lower()).name
            if name.endswith((".txt", ".csv")):
                self._paths[name.partition(".")[0]].append(path)

    def __contains__(self, name: str) -> bool:
        """Whether an optional file is there. Some feeds hold empty ones."""
        with within(name):
            return name in self._paths and self._sheet(name) is not None

    @contextmanager
    def table(self, name: str, required: Sequence[str], optional: str = "") -> Iterator[Table]:
        """One file, whose faults are raised when the block ends."""
        with within(name):
            if (sheet := self._sheet(name)) is None:
                raise unreadable("is empty")
            columns = {column: column.replace("_", " ?") for column in (*required, *optional.split())}
            table = Table(sheet, columns, [[column] for column in required])
            yield table
            table.raise_faults()

    def _sheet(self, name: str) -> Sheet | None:
        if name not in self._sheets:
            data = self._read(name)
            self._sheets[name] = Sheet(decode(data)) if data.strip(b" \r\n\xef\xbb\xbf") else None
        return self._sheets[name]

    def _read(self, name: str) -> bytes:
        if name not in self._paths:
            raise unreadable("is missing")
        path, *others = self._paths[name]
        if others:
            raise unreadable(f"is there twice, as {path} and {others[0]}")
        if self._zip is None:
            return read_file(path)
        try:
            return unpacked(self._zip, self._zip.getinfo(path), current_options().feed_file_bytes)
        except InvalidInput as invalid:
            raise unreadable(f"{invalid}: cut the feed down to the region first") from None
        except (*UNPACKING_ERRORS, ValueError) as error:
            raise unreadable(f"cannot be unpacked: {error}") from None
