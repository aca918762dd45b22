"""A feed's routes, and finding them by what a user remembers of their names."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from meetpass.errors import InvalidInput
from meetpass.formats.cells import folded
from meetpass.formats.gtfs.cells import Cells
from meetpass.formats.gtfs.feed import Feed, listed
from meetpass.formats.options import remark
from meetpass.formats.text import unreadable

_MODES = {
    0: "tram",
    1: "metro",
    2: "rail",
    3: "bus",
    4: "ferry",
    5: "tram",
    6: "lift",
    7: "funicular",
    11: "bus",
}
_MODES_BY_HUNDRED = {2: "bus", 4: "metro", 5: "metro", 6: "metro", 7: "bus", 8: "bus", 9: "tram", 10: "ferry"}
_MODES_BY_HUNDRED |= {
    11: "air",
    12: "ferry",
    13: "lift",
    14: "funicular",
    15: "taxi",
    16: "other",
    17: "other",
}
_ON_RAILS = ("rail", "metro", "tram", "funicular")
_ALIKE = 0.75


class Listing(NamedTuple):
    """A row of routes.txt."""

    id: str
    short_name: str
    long_name: str
    mode: str

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id

    @property
    def spellings(self) -> list[str]:
        names = self.id, self.short_name, self.long_name, f"{self.short_name} {self.long_name}"
        return [folded(name) for name in names if name.strip()]

    def __str__(self) -> str:
        names = f"{self.short_name} {self.long_name}".strip()
        return f"{self.id} ({names})" if names not in ("", self.id) else self.id


def mode_of(route_type: str) -> str | None:
    """For a basic or an extended route type, and `None` for a cell with neither."""
    if not (match := re.fullmatch(r"([0-9]{1,4})([.,]0+)?", route_type)):
        return None
    code = int(match[1])
    return _MODES.get(code) or _MODES_BY_HUNDRED.get(code // 100, "rail")


def _mode_by_name(names: str) -> str:
    return "bus" if re.search(r"(?i)\b(buss?|coach)\b", names) else "rail"


def on_rails(mode: str) -> bool:
    return mode in _ON_RAILS


def read_routes(feed: Feed) -> dict[str, Listing]:
    with feed.table("routes", ["route_id"], "route_short_name route_long_name route_type") as table:
        routes = {
            row.text("route_id"): Listing(
                row.text("route_id"),
                row.text("route_short_name"),
                row.text("route_long_name"),
                mode_of(row.text("route_type")) or _mode_by_name(" ".join(row.cells.values())),
            )
            for row in table.rows()
        }
    if not routes:
        raise unreadable("routes.txt: has no routes")
    return routes


def route_rows(feed: Feed, ids: Container[str]) -> list[Cells]:
    optional = "agency_id route_short_name route_long_name route_desc route_type route_url route_color route_text_color"
    with feed.rows("routes", "route_id", ids, ["route_id"], optional) as (_, rows):
        return [row.cells for row in rows]


def read_agencies(feed: Feed) -> list[Cells]:
    """None, if the feed lacks the file or it cannot be read."""
    optional = "agency_id agency_name agency_url agency_lang agency_phone agency_fare_url agency_email"
    try:
        if "agency" in feed:
            with feed.table("agency", ["agency_timezone"], optional) as table:
                return [row.cells for row in table.rows() if row.text("agency_timezone")]
    except InvalidInput as invalid:
        remark(f"the time zone and the operator are not taken, because of {invalid.errors[0].message}")
    return []


def search(routes: Iterable[Listing], text: str) -> list[Listing]:
    """Those whose id and names hold every word of the text, whatever its letter case and accents."""
    words = folded(text).split()
    return [route for route in routes if all(word in " ".join(route.spellings) for word in words)]


def near_misses(routes: Iterable[Listing], text: str) -> list[Listing]:
    """The few that are spelt most like the text, in a whole name or in one of its words."""
    wanted = folded(text[:100])

    def likeness(route: Listing) -> float:
        names = {part for name in route.spellings for part in (name[:100], *re.findall(r"\w{3,100}", name))}
        return max((SequenceMatcher(None, wanted, name).ratio() for name in names), default=0)

    rated = [(likeness(route), route) for route in routes]
    return [route for rating, route in sorted(rated, key=lambda pair: -pair[0])[:3] if rating >= _ALIKE]


def choose(routes: Mapping[str, Listing], wanted: Sequence[str]) -> list[Listing]:
    """Each by its id or name. With none asked for, the feed's only route, or its only one on rails."""
    if wanted:
        return list(dict.fromkeys(_named(routes, name) for name in wanted))
    candidates = [route for route in routes.values() if on_rails(route.mode)] or list(routes.values())
    if candidates[1:]:
        raise unreadable(f"has {len(routes)} routes; choose with --route: {_described(routes.values())}")
    return candidates


def _named(routes: Mapping[str, Listing], name: str) -> Listing:
    if name in routes:
        return routes[name]
    named = [route for route in routes.values() if folded(name) in route.spellings]
    exact = [route for route in named if name.casefold() in map(str.casefold, route[:3])] or named
    trains = [route for route in exact if on_rails(route.mode)] or exact
    if len(trains) == 1:
        return trains[0]
    if trains:
        raise unreadable(f"has several routes named {name!r}; choose with --route: {_described(trains)}")
    if close := search(routes.values(), name) or near_misses(routes.values(), name):
        raise unreadable(f"has no route {name!r}; did you mean {_described(close)}?")
    raise unreadable(f"has no route {name!r}; choose with --route: {_described(routes.values())}")


def _described(routes: Iterable[Listing]) -> str:
    """Trains first, as a feed may have a thousand bus routes."""
    every = sorted(routes, key=lambda route: not on_rails(route.mode))
    return listed(map(str, every)) + ("; --list shows and searches them all" if len(every) > 40 else "")
