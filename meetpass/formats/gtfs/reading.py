"""The trips of a route on one day, read from a GTFS feed."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.gtfs.writing import WEEKDAYS, parse_date
from meetpass.formats.sheets import Sheet
from meetpass.formats.table import Row, Table
from meetpass.formats.text import decode, read_file, unreadable
from meetpass.scenario.parsing import DEFAULT_LIMITS
from meetpass.scenario.values import format_clock

MAX_FILE_BYTES = 2**31
_LISTED = 40


class Stop(NamedTuple):
    """A station, or a stop that belongs to none."""

    id: str
    name: str
    lat: float | None
    lon: float | None


class StopTime(NamedTuple):
    stop: Stop
    times: tuple[int, int] | None
    """Arrival and departure. A feed may leave them out between two stops that have them."""
    public: bool
    """Whether passengers may board or alight."""


class Trip(NamedTuple):
    id: str
    name: str
    route: str
    backwards: bool
    """Whether its `direction_id` is 1."""
    stops: list[StopTime]


class Trips(NamedTuple):
    running: list[Trip]
    broken: list[str]
    """The ids of trips that are left out as the feed lacks their route, their calendar or their stops."""


def read_trips(source: bytes | Path, routes: Sequence[str], day: date | None) -> Trips:
    """Some routes' trips in a zip or a folder, by departure. `day` may be `None` if all days are alike."""
    feed = _Feed(source)
    names, known_routes = _routes(feed, routes)
    with feed.table("trips", ["route_id", "service_id", "trip_id"], "trip_short_name direction_id") as table:
        every = list(table.rows())
        rows = [row for row in every if row.text("route_id") in names]
    if not rows:
        raise unreadable(f"has no trips on route {listed(names.values())}")
    running, known = _running_calendars(feed, {row.text("service_id") for row in rows}, day)
    trips = {row.text("trip_id"): row for row in rows if row.text("service_id") in running}
    stop_times = _stop_times(feed, trips)
    templates = [
        Trip(
            trip,
            row.text("trip_short_name"),
            names[row.text("route_id")],
            row.text("direction_id")[:1] == "1",
            stops,
        )
        for trip, row in trips.items()
        if len(stops := stop_times[trip]) > 1
    ]
    if not templates:
        raise unreadable(f"stop_times.txt: no trip of route {listed(names.values())} has two stops")
    broken = [
        *(row.text("trip_id") for row in every if row.text("route_id") not in known_routes),
        *(row.text("trip_id") for row in rows if row.text("service_id") not in known),
        *(trip for trip in trips if len(stop_times[trip]) < 2),
    ]
    return Trips(
        sorted(_by_frequency(feed, templates), key=lambda trip: (trip.stops[0].times, trip.id)), broken
    )


def listed(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - _LISTED} more" if len(every) > _LISTED else ""
    return ", ".join(every[:_LISTED]) + more


@contextmanager
def _within(name: str) -> Iterator[None]:
    """Put a file's name before each of its faults."""
    try:
        yield
    except InvalidInput as invalid:
        raise InvalidInput(FieldError("", f"{name}.txt: {error}") for error in invalid.errors) from None


class _Feed:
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
        for path in paths:
            name = PurePosixPath(path.replace("\\", "/").lower()).name
            if name.endswith((".txt", ".csv")):
                self._paths[name.partition(".")[0]].append(path)

    def __contains__(self, name: str) -> bool:
        """Whether an optional file is there. Some feeds hold empty ones."""
        with _within(name):
            return name in self._paths and bool(self._read(name).strip(b" \r\n\xef\xbb\xbf"))

    @contextmanager
    def table(self, name: str, required: Sequence[str], optional: str = "") -> Iterator[Table]:
        """One file, whose faults are raised when the block ends."""
        with _within(name):
            columns = {column: column.replace("_", " ?") for column in (*required, *optional.split())}
            table = Table(Sheet(decode(self._read(name))), columns, [[column] for column in required])
            yield table
            table.raise_faults()

    def _read(self, name: str) -> bytes:
        if name not in self._paths:
            raise unreadable("is missing")
        path, *others = self._paths[name]
        if others:
            raise unreadable(f"is there twice, as {path} and {others[0]}")
        if self._zip is None:
            return read_file(path)
        if self._zip.getinfo(path).file_size > MAX_FILE_BYTES:
            raise unreadable("is larger than 2 GB: cut the feed down to the route first")
        try:
            return self._zip.read(path)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
            raise unreadable(f"cannot be unpacked: {error}") from None


def _routes(feed: _Feed, wanted: Sequence[str]) -> tuple[dict[str, str], set[str]]:
    """The name of each route asked for by its id or name, by id; and the ids of all routes."""
    with feed.table("routes", ["route_id"], "route_short_name route_long_name") as table:
        routes = {
            row.text("route_id"): (row.text("route_short_name"), row.text("route_long_name"))
            for row in table.rows()
        }

    def described(ids: Iterable[str]) -> str:
        return listed(f"{id} ({' '.join(routes[id]).strip()})" if any(routes[id]) else id for id in ids)

    if not routes:
        raise unreadable("routes.txt: has no routes")
    if not wanted and len(routes) != 1:
        raise unreadable(f"has {len(routes)} routes; choose with --route: {described(routes)}")
    chosen = []
    for route in wanted or routes:
        named = [id for id, names in routes.items() if route.casefold() in map(str.casefold, (id, *names))]
        if route not in routes and len(named) != 1:
            problem = "several routes named" if named else "no route"
            raise unreadable(f"has {problem} {route!r}; choose with --route: {described(named or routes)}")
        chosen.append(route if route in routes else named[0])
    return {id: routes[id][0] or routes[id][1] or id for id in chosen}, set(routes)


def _running_calendars(feed: _Feed, calendars: set[str], day: date | None) -> tuple[set[str], set[str]]:
    """Of some calendars, those that run on a day and those that the feed describes."""
    if day is None and len(calendars) == 1:
        return calendars, calendars
    running, known, days = set(), set(), []
    if "calendar" in feed:
        with feed.table("calendar", ["service_id", *WEEKDAYS, "start_date", "end_date"]) as table:
            for row in table.rows("service_id", calendars):
                start, end = _date(table, row, "start_date"), _date(table, row, "end_date")
                days += [start, end]
                known.add(row.text("service_id"))
                if day and start <= day <= end and _code(table, row, WEEKDAYS[day.weekday()], 0, 1):
                    running.add(row.text("service_id"))
    if "calendar_dates" in feed:
        with feed.table("calendar_dates", ["service_id", "date", "exception_type"]) as table:
            for row in table.rows("service_id", calendars):
                days.append(_date(table, row, "date"))
                known.add(row.text("service_id"))
                if days[-1] == day:
                    added = _code(table, row, "exception_type", 1, 2) == 1
                    (running.add if added else running.discard)(row.text("service_id"))
    if not days:
        raise unreadable("has no calendar.txt or calendar_dates.txt that says when the route runs")
    if not running:
        problem = f"the route has no trips on {day}" if day else "the route's trips differ from day to day"
        raise unreadable(f"{problem}; choose a --date from {min(days)} to {max(days)}")
    return running, known


def _date(table: Table, row: Row, column: str) -> date:
    if (day := parse_date(row.text(column))) is None:
        table.fault(row, column, f"{row.text(column)[:40]!r} is not a date: write YYYYMMDD")
    return day or date.min


def _code(table: Table, row: Row, column: str, *allowed: int) -> float | None:
    code = table.number(row, column, small=True, whole=True)
    if code not in allowed and (code is not None or not row.has(column)):
        table.fault(row, column, f"must be {' or '.join(map(str, allowed))}")
    return code


def _stops(feed: _Feed, wanted: set[str]) -> dict[str, Stop]:
    """The station of each of some platforms, by the platform's id."""
    with feed.table("stops", ["stop_id"], "stop_name stop_lat stop_lon parent_station") as table:
        rows = {row.text("stop_id"): row for row in table.rows() if row.text("stop_id")}
        stops = {}
        for platform in sorted(wanted & rows.keys()):
            row = rows.get(rows[platform].text("parent_station"), rows[platform])
            lat, lon = (table.number(row, column, small=True) for column in ("stop_lat", "stop_lon"))
            if abs(lat or 0) > 90 or abs(lon or 0) > 180:
                table.fault(row, None, f"{lat}, {lon} is no latitude and longitude")
            stops[platform] = Stop(row.text("stop_id"), row.text("stop_name"), lat, lon)
    return stops


def _stop_times(feed: _Feed, trips: dict[str, Row]) -> dict[str, list[StopTime]]:
    required = ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]
    with feed.table("stop_times", required, "pickup_type drop_off_type") as table:
        rows = list(table.rows("trip_id", trips))
    stops = _stops(feed, {row.text("stop_id") for row in rows})
    with _within("stop_times"):
        by_trip: dict[str, dict[float, Row]] = {trip: {} for trip in trips}
        for row in rows:
            sequence = table.number(row, "stop_sequence", whole=True)
            if row.text("stop_id") not in stops:
                table.fault(row, "stop_id", f"stops.txt has no stop {row.text('stop_id')[:60]!r}")
            elif sequence is None or by_trip[row.text("trip_id")].setdefault(sequence, row) is not row:
                table.fault(row, "stop_sequence", "needs a number that no other stop of the trip has")
        table.raise_faults()
        stop_times = {
            trip: list(_in_sequence(table, [calls[number] for number in sorted(calls)], stops))
            for trip, calls in by_trip.items()
        }
        table.raise_faults()
    return stop_times


def _in_sequence(table: Table, rows: Sequence[Row], stops: dict[str, Stop]) -> Iterator[StopTime]:
    latest = 0
    for row in rows:
        given = [
            time
            for event in ("arrival_time", "departure_time")
            if (time := table.clock(row, event)) is not None
        ]
        if [latest, *given] != sorted([latest, *given]):
            table.fault(
                row, None, "the trip's times run backwards here: after midnight they go on from 24:00:00"
            )
        elif not (row.has("arrival_time") or row.has("departure_time")) and row in (rows[0], rows[-1]):
            table.fault(row, None, "a trip's first and last stop need their times")
        latest = given[-1] if given else latest
        public = any(
            table.number(row, column, whole=True) != 1 for column in ("pickup_type", "drop_off_type")
        )
        yield StopTime(stops[row.text("stop_id")], (given[0], given[-1]) if given else None, public)


def _by_frequency(feed: _Feed, trips: list[Trip]) -> list[Trip]:
    """Each trip, or one copy for each of the departures that frequencies.txt gives it."""
    if "frequencies" not in feed:
        return trips
    departures: dict[str, list[int]] = defaultdict(list)
    with feed.table("frequencies", ["trip_id", "start_time", "end_time", "headway_secs"]) as table:
        for row in table.rows("trip_id", {trip.id for trip in trips}):
            start, end = table.clock(row, "start_time"), table.clock(row, "end_time")
            headway = int(table.number(row, "headway_secs", whole=True) or 0)
            if start is None or end is None or start >= end or headway < 1:
                table.fault(row, None, "needs a start_time, a later end_time and headway_secs above 0")
                continue
            departures[row.text("trip_id")] += range(start, end, headway)
            if sum(map(len, departures.values())) > DEFAULT_LIMITS.trains:
                raise unreadable(f"line {row.line}: makes more than {DEFAULT_LIMITS.trains:,} trains")
    repeated = [_leaving_at(trip, time) for trip in trips for time in departures.get(trip.id, ())]
    return repeated + [trip for trip in trips if trip.id not in departures]


def _leaving_at(trip: Trip, departure: int) -> Trip:
    assert trip.stops[0].times
    shift = departure - trip.stops[0].times[1]
    stops = [
        stop._replace(times=(max(0, stop.times[0] + shift), stop.times[1] + shift)) if stop.times else stop
        for stop in trip.stops
    ]
    return trip._replace(id=f"{trip.id}@{format_clock(departure)}", name="", stops=stops)
