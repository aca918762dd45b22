"""A feed's stops, and how far apart they are."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from meetpass.formats.cells import folded, number_readings
from meetpass.formats.gtfs.cells import Cells
from meetpass.formats.gtfs.feed import Feed, Where, listed
from meetpass.formats.table import Row
from meetpass.formats.text import unreadable
from meetpass.scenario.line import Site

SAME_PLACE_M = 1000
"""Stops of one name that lie further apart are different places."""

_COLUMNS = (
    "stop_code stop_name stop_desc stop_lat stop_lon zone_id stop_url location_type parent_station stop_timezone "
    "wheelchair_boarding platform_code"
)
_STRAIGHT_ON = 1.08
_METRES_PER_DEGREE = 111_195


class Located(Protocol):
    @property
    def lat(self) -> float | None: ...
    @property
    def lon(self) -> float | None: ...


class Stop(NamedTuple):
    """A station, or a stop that belongs to none."""

    id: str
    name: str
    lat: float | None
    lon: float | None

    def __str__(self) -> str:
        return f"{self.id} ({self.name})" if self.name not in ("", self.id) else self.id


def named(stops: Iterable[Stop]) -> str:
    return listed(map(str, stops))


def apart_m(one: Located, other: Located) -> float | None:
    """As the crow flies, if both have a position. Feeds put 0, 0 for none."""
    if one.lat is None or one.lon is None or other.lat is None or other.lon is None:
        return None
    if (0, 0) in ((one.lat, one.lon), (other.lat, other.lon)):
        return None
    east = ((one.lon - other.lon + 180) % 360 - 180) * math.cos(math.radians((one.lat + other.lat) / 2))
    return _METRES_PER_DEGREE * math.hypot(one.lat - other.lat, east)


def is_near(one: Located, other: Located) -> bool:
    """Or may be, for all that is known."""
    return (apart_m(one, other) or 0) <= SAME_PLACE_M


def detour(start: Located, middle: Located, end: Located, slack_m: float = 0) -> float | None:
    """How many times as long the way is through `middle`, if all three have a position."""
    before, after, direct = apart_m(start, middle), apart_m(middle, end), apart_m(start, end)
    return None if before is None or after is None or not direct else (before + after - slack_m) / direct


def on_the_way(start: Located, middle: Located, end: Located) -> bool:
    """Whether it is so nearly in line that it is taken to lie on the same track, not on a branch."""
    return (detour(start, middle, end) or math.inf) <= _STRAIGHT_ON


def same_name(one: str | None, other: str | None) -> bool:
    return bool(one and other and folded(one) == folded(other))


class Stops:
    """The stops that have been asked for, with their stations."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self.rows: dict[str, Row] = {}
        self.by_id: dict[str, Stop] = {}
        """The station of each platform, by the platform's id."""
        self._faults: dict[str, str] = {}

    def read(self, among: Container[str], column: str = "stop_id") -> None:
        new = self._new_rows(column, among)
        if parents := {row.text("parent_station") for row in new.values()} - {"", *self.rows}:
            new |= self._new_rows("stop_id", parents)
        for id, row in new.items():
            self.by_id[id] = self.stop(self.rows.get(row.text("parent_station"), row))

    def read_namesakes(self, sites: Sequence[Site]) -> None:
        """Those with the id or the name of a site or of a stop so far, and all their platforms."""
        names = {folded(site.name or site.id) for site in sites}
        names |= {folded(stop.name) for stop in self.by_id.values() if stop.name}
        self.read({site.id for site in sites})
        self.read(Where(lambda name: folded(name) in names), "stop_name")
        self.read(set(self.rows), "parent_station")

    def _new_rows(self, column: str, among: Container[str]) -> dict[str, Row]:
        with self._feed.rows("stops", column, among, ["stop_id"], _COLUMNS) as (_, rows):
            new = {id: row for row in rows if (id := row.text("stop_id")) and id not in self.rows}
        self.rows |= new
        return new

    def described(self, ids: Iterable[str]) -> Iterator[Cells]:
        """The rows of some stops and of their stations, as a feed should have them."""
        stations = {id: self.rows[id].text("parent_station") for id in ids}
        parents = dict.fromkeys(id for id in stations.values() if id in self.rows)
        for id in parents | stations:
            stop, cells = self.stop(self.rows[id]), dict(self.rows[id].cells)
            for column, degrees in (("stop_lat", stop.lat), ("stop_lon", stop.lon)):
                cells[column] = "" if degrees is None else f"{degrees:.6f}"
            if id in parents:
                cells["location_type"] = "1"
            if cells.get("parent_station", id) not in self.rows:
                cells["parent_station"] = ""
            yield cells

    def refuse_misplaced(self, stops: Iterable[Stop]) -> None:
        """A bad position matters only at the stops that are asked for."""
        for stop in stops:
            if stop.id in self._faults:
                raise unreadable(f"stops.txt: {self._faults[stop.id]}")

    def stop(self, row: Row) -> Stop:
        cells = [row.text(column) for column in ("stop_lat", "stop_lon")]
        lat, lon = (min(number_readings(cell).values(), key=abs, default=None) for cell in cells)
        if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180:
            if row.has("stop_lat") and row.has("stop_lon"):
                position = ", ".join(cell[:40] for cell in cells)
                self._faults[row.text("stop_id")] = (
                    f"line {row.line}: {position} is no latitude and longitude"
                )
            lat = lon = None
        return Stop(row.text("stop_id"), row.text("stop_name"), lat, lon)
