"""Names as people type them into a spreadsheet: in any letter case, and with any kind of space."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_LOOKALIKES = str.maketrans("‐‑–’", "---'")


def plain_name(name: str) -> str:
    """What all spellings of a name share. Accents count, as Bo and Bø may be two places."""
    visible = unicodedata.normalize("NFKC", _INVISIBLE.sub("", name))
    return " ".join(visible.casefold().translate(_LOOKALIKES).split())


class Spellings:
    """Finds what a name stands for, among names that each stand for an id."""

    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        self._exact = dict(names)

    def __contains__(self, name: str) -> bool:
        """Whether it is spelt just so."""
        return name in self._exact

    def find(self, name: str) -> str | None:
        """The id of that very name, or else the one id that has another spelling of it."""
        return self._exact[name] if name in self._exact else self._by_plain_name.get(plain_name(name))

    @cached_property
    def _by_plain_name(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name, meant in self._exact.items():
            if found.setdefault(plain := plain_name(name), meant) != meant:
                found[plain] = None
        return found
