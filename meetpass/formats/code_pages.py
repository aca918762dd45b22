"""Text in a code page, which its bytes do not name."""

import codecs
import re

_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")
# These are letters in the Central European code pages, and signs that no word has in the Western one.
_SIGN_IN_A_WORD = re.compile(
    rb"[A-Za-z\xc0-\xff][\xa1\xa3\xa5\xaf\xb3\xb6\xb9\xbc\xbe\xbf][A-Za-z\xc0-\xff]"
    rb"|[\xa3\xa5\xaa\xaf\xbc][a-z\xe0-\xff]{2}|[A-Za-z\xe0-\xff]{3}[\xb3\xb9\xbe\xbf]"
)
_RIVALS = {"cp1250": "Central European", "iso-8859-2": "Latin-2", "cp1257": "Baltic", "cp1254": "Turkish"}


def known_encoding(name: str) -> str:
    """The name, if it is that of a text encoding. Raises `ValueError`."""
    try:
        b"\0\0\0\0".decode(name)
        if not re.search("escape|idna|punycode", codecs.lookup(name).name):
            return name
    except (LookupError, ValueError):
        pass
    raise ValueError(f"{name[:40]!r} is not an encoding: write a name such as cp1250, cp1251 or shift_jis")


def western(data: bytes) -> str | None:
    """The text in Windows-1252, unless it reads like another encoding."""
    partly_utf_8 = re.search(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]", data)
    another_alphabet = re.search(rb"[\x80-\xff]{5}", data)
    return None if partly_utf_8 or another_alphabet or _SIGN_IN_A_WORD.search(data) else _read(data, "cp1252")


def other_reading(data: bytes) -> str | None:
    """A word that the likeliest other code page spells otherwise than the Western one, as advice."""
    words = list(dict.fromkeys(match[0] for match in _WORD.finditer(data[:1_000_000])))[:200]
    words.sort(key=lambda word: not _SIGN_IN_A_WORD.search(word))
    spellings = {page: [_read(word, page) or "" for word in words] for page in _RIVALS}
    for page in sorted(_RIVALS, key=lambda page: -sum(map(str.isalpha, spellings[page]))):
        for word, spelled in zip(words, spellings[page], strict=True):
            if spelled.isalpha() and re.search("[A-Za-z]", spelled) and spelled != _read(word, "cp1252"):
                assumed = word.decode("cp1252", "replace")
                return f"if {assumed!r} should be {spelled!r}, give --encoding {page} ({_RIVALS[page]})"
    return None


def _read(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
