"""Where a scenario's document names its sites, sections, rolling stock, calendars, services and trains."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from meetpass.errors import pointer
from meetpass.scenario.models import Scenario
from meetpass.scenario.source_feed import rename_in_feed
from meetpass.scenario.values import Document
from meetpass.scenario.works import TIMED_LISTS

STRETCHES = "closures", "speed_restrictions", "orders"
TIMETABLES = "baseline", "fixed", "previous_plan"
_TIMETABLES = "|".join((*TIMETABLES, "situation/published"))
_FACTS = "situation/actuals|situation/assumed|situation/waits"
_WAYS = "tracks/*/from/*|tracks/*/to/*"

_NAMED_AT = {
    "sites": [
        ("|".join(("line/sections", "services", *STRETCHES)), "from|to"),
        ("services", "via/*|calls/*/site"),
        ("line/sites", _WAYS),
        (f"links|track_outages|meets|{_FACTS}", "site"),
        (_TIMETABLES, "calls/*/site"),
    ],
    "sections": [("services", "via/*"), ("line/sites", _WAYS), ("|".join(STRETCHES), "section")],
    "rolling_stock": [("services", "rolling_stock")],
    "calendars": [("|".join(("services", "links", *TIMED_LISTS)), "calendar")],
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
        if _names(reference.name, old, count):
            reference.holder[reference.key] = new + reference.name.removeprefix(old)
    if isinstance(old, str):
        rename_in_feed(document, kind, old, new)


def forget_trains(document: Document, service: Any) -> None:
    """Before a service goes: take its trains out of `fixed` and `baseline`."""
    for key in ("fixed", "baseline") if isinstance(service, dict) else ():
        if isinstance(trains := document.get(key), list):
            its = [
                train
                for train in trains
                if isinstance(train, dict)
                and _names(train.get("id"), service.get("id"), service.get("count", 1))
            ]
            trains[:] = [train for train in trains if train not in its]
            if not trains:
                del document[key]


def _names(name: Any, item_id: Any, count: Any) -> bool:
    """Whether a name is this id, or that of one of the trains of a service with this id and count."""
    stem, _, number = str(name).rpartition("-")
    return name == item_id or (stem == item_id and count != 1 and number.isdecimal())


def rename_site(document: Document, site: Document) -> None:
    """Before a site's name changes: whatever knew it by that name gets its id."""
    ids = [other.get("id") for other in document["line"]["sites"] if isinstance(other, dict)]
    for reference in references(document, "sites") if site.get("name") not in [None, *ids] else ():
        if reference.name == site["name"]:
            reference.holder[reference.key] = site["id"]


def rename_track(document: Document, site: Document, index: int, new: Any) -> None:
    """Before a track's name changes: whatever knew it by that name gets the new one, or else its number."""
    old = site["tracks"][index].get("name")
    for reference in references(document, "sites") if isinstance(old, str) else ():
        if reference.key == "site" and reference.name in (site.get("id"), site.get("name")):
            for pattern in ("track", "track_name", "tracks/*"):
                for named in _matches(reference.holder, pattern.split("/"), ""):
                    if named.name == old:
                        named.holder[named.key] = new or (None if pattern == "track_name" else index + 1)


@contextmanager
def by_ids(document: Document, scenario: Scenario) -> Iterator[None]:
    """Within this, every site is known by its id. Afterwards, by its name again where it was."""
    network, sites = scenario.network, scenario.line.sites
    taken = {*network.site_index, *network.section_index}
    ids = {name: sites[site].id for name, site in network.site_by_name.items() if name not in taken}
    named = [(each, each.name) for each in references(document, "sites") if each.name in ids]
    for reference, name in named:
        reference.holder[reference.key] = ids[name]
    yield
    for reference, name in named:
        if reference.name == ids[name]:
            reference.holder[reference.key] = name


def _matches(holder: Any, pattern: list[str], path: str) -> Iterator[Reference]:
    step, *rest = pattern
    keys: Any = range(len(holder)) if isinstance(holder, list) and step == "*" else []
    for key in [step] if isinstance(holder, dict) and step in holder else keys:
        if rest:
            yield from _matches(holder[key], rest, path + pointer(key))
        else:
            yield Reference(holder, key, path + pointer(key))
