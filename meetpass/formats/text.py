"""From a file's bytes to its text. Every reader starts here."""

import codecs
import re
from os import PathLike

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.code_pages import other_reading, western
from meetpass.formats.options import current_options, remark

# The UTF-32 marks come first, as the little-endian one begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)

_NOT_TEXT = (
    (b"PK\x03\x04", "is a zip archive or a workbook, not text: unpack it, or save the sheet as CSV"),
    (
        b"\xd0\xcf\x11\xe0",
        "is an Excel or Word document of the old kind, or has a password: save it as .xlsx or CSV",
    ),
    (b"\x1f\x8b", "is compressed with gzip: unpack it first"),
    (b"%PDF-", "is a PDF document, not text"),
    (b"{\\rtf", "is rich text: save it as plain text"),
)


def unreadable(message: str) -> InvalidInput:
    """The error for a fault of a whole file."""
    return InvalidInput([FieldError("", message)])


def read_file(path: str | PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except (OSError, ValueError) as error:
        raise unreadable(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def decode(data: bytes | str, media_type: str | None = None) -> str:
    """The text in UTF-8, UTF-16 or UTF-32, in the encoding that the user or a media type names, or in Windows-1252."""
    text = data if isinstance(data, str) else _decoded(data, media_type)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # old editors end a file with Ctrl-Z or padding
    if text.startswith("```") and (fenced := re.fullmatch(r"(?s)```\w* *(\r?\n.*\n)```", text.rstrip())):
        text = fenced[1]  # copied from a page together with its Markdown fence
    if not text or text.isspace():
        raise unreadable("is empty")
    if (position := text.find("\0")) >= 0:
        raise unreadable(f"line {text.count(chr(10), 0, position) + 1}: has a NUL character, so is not text")
    return text


def _decoded(data: bytes, media_type: str | None) -> str:
    for signature, message in _NOT_TEXT:
        if data.startswith(signature):
            raise unreadable(message)
    encoding = _marked(data) or _wide(data) or _declared(media_type)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return _in_a_code_page(data, error)
        raise _undecodable(data, error, encoding, "save the file as UTF-8") from None
    except (LookupError, UnicodeError):
        raise unreadable(f"has the unknown charset {encoding!r}: send it as UTF-8") from None


def _in_a_code_page(data: bytes, not_utf_8: UnicodeDecodeError) -> str:
    if encoding := current_options().encoding:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise _undecodable(data, error, encoding, "give another --encoding") from None
    advice = other_reading(data)
    if (text := western(data)) is None:
        advice = advice or "name its code page with --encoding"
        raise _undecodable(data, not_utf_8, "utf-8", f"save the file as UTF-8, or {advice}") from None
    if advice:
        remark(f"text that is not UTF-8 is read as Windows-1252: {advice}")
    return text


def _undecodable(data: bytes, error: UnicodeDecodeError, encoding: str, advice: str) -> InvalidInput:
    line = data.count(b"\n", 0, error.start) + 1
    return unreadable(
        f"line {line}: byte 0x{data[error.start]:02X} is not valid {encoding.upper()}: {advice}"
    )


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 and UTF-32 with no mark show in where the zero bytes of the first letters lie."""
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


def _declared(media_type: str | None) -> str | None:
    """The charset of a media type. Clients name the common ones whatever they send, so those are detected."""
    match = re.search(r'charset\s*=\s*"?([\w.:-]{1,40})', (media_type or "").lower())
    usual = ("utf-8", "utf8", "us-ascii", "ascii", "iso-8859-1", "latin1", "windows-1252")
    return match[1] if match and match[1] not in usual else None
