"""Where a scenario's document names its sites, sections, rolling stock, services and trains."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from meetpass.errors import pointer

Document = dict[str, Any]

STRETCHES = "closures", "speed_restrictions", "orders"
TIMETABLES = "baseline", "fixed", "previous_plan"
_TIMETABLES = "|".join((*TIMETABLES, "situation/published"))
_FACTS = "situation/actuals|situation/assumed|situation/waits"

_NAMED_AT = {
    "sites": [
        ("|".join(("line/sections", "services", *STRETCHES)), "from|to"),
        ("services", "via/*|calls/*/site"),
        (f"links|track_outages|meets|{_FACTS}", "site"),
        (_TIMETABLES, "calls/*/site"),
    ],
    "sections": [("services", "via/*"), ("|".join(STRETCHES), "section")],
    "rolling_stock": [("services", "rolling_stock")],
    "services": [
        ("links", "from|to"),
        ("orders", "first|second"),
        ("meets", "trains/*"),
        ("closures", "exempt/*"),
        (_TIMETABLES, "id|service"),
        (_FACTS, "train"),
    ],
}
"""For each list of things with ids: the lists that refer to them, and the fields of their items that do."""


class Reference(NamedTuple):
    holder: Any
    key: str | int
    path: str

    @property
    def name(self) -> Any:
        return self.holder[self.key]


def references(document: Document, kind: str) -> Iterator[Reference]:
    """Every place that may name one of the list `kind`. The document need not be valid."""
    for lists, fields in _NAMED_AT[kind]:
        for pattern in (f"{each}/*/{name}" for each in lists.split("|") for name in fields.split("|")):
            yield from _matches(document, pattern.split("/"), "")


def rename(document: Document, kind: str, item: Document, new: str) -> None:
    """Give an item another id. Whatever named it, or one of its trains, follows."""
    old, item["id"] = item.get("id"), new
    count = item.get("count", 1) if kind == "services" else 1
    for reference in references(document, kind) if isinstance(old, str) else ():
        stem, _, number = str(reference.name).rpartition("-")
        if reference.name == old:
            reference.holder[reference.key] = new
        elif stem == old and count != 1 and number.isdecimal():
            reference.holder[reference.key] = f"{new}-{number}"


def _matches(holder: Any, pattern: list[str], path: str) -> Iterator[Reference]:
    step, *rest = pattern
    keys: Any = range(len(holder)) if isinstance(holder, list) and step == "*" else []
    for key in [step] if isinstance(holder, dict) and step in holder else keys:
        if rest:
            yield from _matches(holder[key], rest, path + pointer(key))
        else:
            yield Reference(holder, key, path + pointer(key))
