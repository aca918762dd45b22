"""DISPLIB's files: JSON, which the library also hands out gzipped."""

import gzip
import io
import zlib

from meetpass.formats.documents import parse_json
from meetpass.formats.text import decode, unreadable

_MOST_UNPACKED = 256 * 2**20


def read_displib(data: bytes, limit: int = _MOST_UNPACKED) -> object:
    """The document, not yet validated. `limit` is for what a gzipped file unpacks to, in bytes."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise unreadable(f"is a damaged gzip file: {error}") from None
        if len(data) > limit:
            raise unreadable(f"unpacks to more than the limit of {limit:,} bytes")
    return parse_json(decode(data))
