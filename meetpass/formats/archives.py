"""The files in a zip, which may be far larger than it says."""

import lzma
import zipfile
import zlib

from meetpass.formats.text import unreadable

UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError)


def unpacked(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, limit: int) -> bytes:
    """Read in pieces, as only then does `zipfile` stop at the size that the entry states."""
    if entry.file_size > limit:
        raise unreadable(f"unpacks to {entry.file_size:,} bytes; the limit is {limit:,}")
    with archive.open(entry) as file:
        return b"".join(iter(lambda: file.read(2**16), b""))
