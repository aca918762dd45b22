"""The trips that run on one day or in a period, read from a GTFS feed."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from meetpass.errors import InvalidInput
from meetpass.formats.cells import number_readings
from meetpass.formats.gtfs.calendars import FeedCalendars, days_after
from meetpass.formats.gtfs.cells import FREQUENCIES, Cells, rounding_s, timezone_faults, whole
from meetpass.formats.gtfs.feed import Feed, Where, listed
from meetpass.formats.gtfs.periods import CalendarRows
from meetpass.formats.gtfs.routes import Listing, choose, mode_of, on_rails, read_agencies, read_routes
from meetpass.formats.gtfs.stops import Stop, Stops
from meetpass.formats.options import remark
from meetpass.formats.table import Row, Table, TableFaults
from meetpass.formats.text import unreadable
from meetpass.scenario.calendars import DAY_S, MOST_DATES, DateSet, DateSpan, days_before
from meetpass.scenario.parsing import DEFAULT_LIMITS
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.values import format_clock

_STOP_TIMES = ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]
_TRIP_COLUMNS = (
    "trip_headsign trip_short_name direction_id block_id wheelchair_accessible bikes_allowed trip_route_type"
)
_CALL_COLUMNS = "stop_headsign pickup_type drop_off_type shape_dist_traveled timepoint"
_DAYS_BEFORE = (-1, -2)
_NO_CALENDAR = "has no calendar.txt or calendar_dates.txt that says when the route runs"


class StopTime(NamedTuple):
    stop: Stop
    times: tuple[int, int] | None
    """Arrival and departure. A feed may leave them out between two stops that have them."""
    public: bool
    """Whether passengers may board or alight."""
    distance: float | None = None
    """Along the trip, in a unit that the feed does not name."""
    exact: bool = True
    """`False` if its times are only estimates."""
    row: Row | None = None

    @property
    def line(self) -> int:
        return self.row.line if self.row else 0


class Trip(NamedTuple):
    id: str
    name: str
    route: Listing
    backwards: bool
    """Whether its `direction_id` is 1."""
    block: str
    stops: list[StopTime]
    row: Row
    rounding_s: int
    """How far the true times may lie from the feed's."""
    day: int = 0
    """Its service day, counted from the chosen one."""
    day_s: int = 0
    """When that day starts. All its times count from the start of the chosen day."""
    dates: DateSet = 1
    """Those of the period on which it runs. With one day chosen, all trips have the same."""
    variant_of: str = ""
    """The id of the trip that it stands for on these dates, if that has been split."""

    @property
    def source(self) -> str:
        """Its id in the feed, which the departures of frequencies.txt share."""
        return self.row.text("trip_id")

    @property
    def start(self) -> int:
        return (self.stops[0].times or (0, 0))[1]

    @property
    def end(self) -> int:
        return (self.stops[-1].times or (0, 0))[0]

    def a_day_later(self) -> "Trip":
        """As it runs on the date after."""
        return self.later_by(DAY_S)._replace(day=1, day_s=DAY_S, dates=days_before(self.dates, 1))

    def later_by(self, seconds: int) -> "Trip":
        stops = [
            stop._replace(times=(stop.times[0] + seconds, stop.times[1] + seconds)) if stop.times else stop
            for stop in self.stops
        ]
        return self._replace(stops=stops)


def trip_rows(feed: Feed, column: str, among: Container[str]) -> list[Row]:
    with feed.rows("trips", column, among, ["route_id", "service_id", "trip_id"], _TRIP_COLUMNS) as (_, rows):
        return rows


class TripReader:
    """Reads the chosen routes strictly, and of the others what it can.

    `day` may be `None` if all days of the chosen routes are alike. `omitted` has the ids or short names of trips.
    A `period`, of which one end may be left to the feed, stands in place of the day.
    """

    def __init__(
        self,
        feed: Feed,
        routes: Sequence[str],
        day: date | None,
        all_modes: bool = False,
        omitted: Collection[str] = (),
        period: tuple[date | None, date | None] = (None, None),
    ) -> None:
        self.feed, self._routes = feed, read_routes(feed)
        self.chosen = choose(self._routes, routes)
        self._omitted, self._left_out = omitted, set[str]()
        self._ids = ids = {route.id for route in self.chosen}
        rows = trip_rows(feed, "route_id", Where(lambda id: id in ids or id not in self._routes))
        self._broken = [row.text("trip_id") for row in rows if row.text("route_id") not in ids]
        own = [row for row in rows if row.text("route_id") in ids]
        self._own = own if all_modes and own else self._trains_among(own)
        self._needed = {row.text("service_id") for row in self._own}
        self.calendars = FeedCalendars(feed, self._needed)
        self.calendars.read(self._needed)
        self.period = self._settled_period(*period) if any(period) else None
        self._any_day, self.day = (False, None) if self.period else (day is None, self._settled(day))
        self._dates: dict[str, DateSet] = {}
        self.stops, self.agencies = Stops(feed), read_agencies(feed)
        self._day_starts = _day_starts(self.day, self.agencies)
        self.frequencies: list[Cells] = []
        """The rows that repeat the trips read so far."""

    def own_trips(self) -> list[Trip]:
        """The chosen routes' trips of the day, and those of the days around it."""
        trips = self._read([row for row in self._own if self._days(row)], strict=True)
        if not any(trip.day == 0 for trip in trips):
            if self._left_out:
                raise unreadable(f"--omit-trip leaves no trip of route {self._names}")
            raise unreadable(f"stop_times.txt: no trip of route {self._names} has two stops")
        self.stops.refuse_misplaced(call.stop for trip in trips for call in trip.stops)
        if self.day or self.period:
            self._broken += [
                row.text("trip_id") for row in self._own if row.text("service_id") not in self.calendars
            ]
        if self._broken:
            remark(
                f"trips that lack a route, a calendar or two stops, left out: {listed(sorted(self._broken))}"
            )
        return trips

    def other_trips(self, stops: Container[Stop], blocks: Collection[str]) -> list[Trip]:
        """Other routes' trains that call at one of some stops, or belong to one of some blocks."""
        if self._ids.issuperset(self._routes):
            return []
        platforms = {id for id, stop in self.stops.by_id.items() if stop in stops}
        calling = self._other_trains(
            "trip_id", self.feed.values("stop_times", "trip_id", "stop_id", platforms)
        )
        blocks = {*blocks, *(row.text("block_id") for row in calling)} - {""}
        trips = self._read(calling + (self._other_trains("block_id", blocks) if blocks else []), strict=False)
        if self._any_day and self.day and any(row.text("service_id") not in self._needed for row in calling):
            remark(
                f"other routes' trips may differ from day to day: these are of {self.day}; choose another with --date"
            )
        return trips

    def review_clock_changes(self, trips: Sequence[Trip]) -> None:
        """A period's days all have 24 hours, so its check misses what a shorter or longer night brings together."""
        zone = self.agencies[0].get("agency_timezone", "") if self.agencies else ""
        if not (period := self.period) or not zone or any(timezone_faults(zone)):
            return
        origins = [ServiceDay(day, zone).origin for day in period.listed(period.all)]
        for index, (earlier, later) in enumerate(pairwise(origins)):
            if later - earlier == DAY_S:
                continue
            starts = [trip.start for trip in trips if trip.dates >> index + 1 & 1]
            morning = min(later - earlier, DAY_S) + min(starts, default=math.inf)
            if late := [trip.id for trip in trips if trip.dates >> index & 1 and trip.end >= morning]:
                day = period.date(index + 1)
                remark(
                    f"the clocks change on {day}, which a period does not allow for; import --date {day} to check "
                    f"that morning's trains against those of the night before: {listed(late, 5)}"
                )

    def review_omissions(self) -> None:
        """Once all trips are read. A name that fits none of them is a slip."""
        if unknown := [name for name in self._omitted if name not in self._left_out]:
            when = "in that period" if self.period else "that day"
            raise unreadable(
                f"--omit-trip: no trip on the line {when} has the id or name {listed(map(repr, unknown))}"
            )
        if self._omitted:
            remark(f"trips left out as asked: {listed(self._omitted)}")

    def _other_trains(self, column: str, among: Container[str]) -> list[Row]:
        rows = [
            row
            for row in trip_rows(self.feed, column, among)
            if (route := row.text("route_id")) in self._routes
            and route not in self._ids
            and on_rails(self._mode(row))
        ]
        self.calendars.read(row.text("service_id") for row in rows)
        return [row for row in rows if self._days(row)]

    def _is_omitted(self, *names: str) -> bool:
        found = {name for name in names if name and name in self._omitted}
        self._left_out |= found
        return bool(found)

    @property
    def _names(self) -> str:
        return listed(route.name for route in self.chosen)

    def _mode(self, row: Row) -> str:
        return mode_of(row.text("trip_route_type")) or self._routes[row.text("route_id")].mode

    def _trains_among(self, rows: Sequence[Row]) -> list[Row]:
        if not rows:
            raise unreadable(f"has no trips on route {self._names}")
        trains = [row for row in rows if on_rails(self._mode(row))]
        others = [row for row in rows if not on_rails(self._mode(row))]
        modes = " or ".join(Counter(map(self._mode, others)))
        if not trains:
            raise unreadable(
                f"route {self._names} is run by {modes}, not by train: to plan it all the same, give --all-modes"
            )
        if others:
            remark(f"trips by {modes}, left out: {listed((row.text('trip_id') for row in others), 5)}")
        return trains

    def _settled(self, day: date | None) -> date | None:
        """The day asked for, or one that stands for all."""
        calendars, needed = self.calendars, self._needed
        first, last = calendars.span(needed)
        if day is None and len(needed) == 1:
            week = [days_after(first, days) for days in range(8)] if first else []
            [calendar] = needed
            runs = [calendars.runs(calendar, each) for each in week]
            return next((week[k] for k in range(1, len(week)) if runs[k - 1] and runs[k]), first)
        if first is None:
            raise unreadable(_NO_CALENDAR)
        if day is None:
            raise unreadable(
                f"the route's trips differ from day to day; choose a --date from {first} to {last}, "
                "or a period with --from-date and --to-date"
            )
        around = filter(None, (calendars.next_day(needed, day, step) for step in (1, -1)))
        if (nearest := min(around, key=lambda other: abs(other - day))) != day:
            raise unreadable(
                f"the route has no trips on {day}; the nearest date with some is {nearest}. "
                f"Choose a --date from {first} to {last}"
            )
        return day

    def _settled_period(self, since: date | None, until: date | None) -> DateSpan:
        """As much of it as lies between the first and the last date of the chosen routes."""
        first, last = self.calendars.span(self._needed)
        if since and until and since > until:
            raise unreadable(f"--from-date ({since}) is after --to-date ({until})")
        if first is None or last is None:
            raise unreadable(_NO_CALENDAR)
        start, end = max(first, since or first), min(last, until or last)
        if (self.calendars.next_day(self._needed, start, 1) or date.max) > end:
            raise unreadable(f"the route has no trips in that period: choose one between {first} and {last}")
        if (end - start).days >= MOST_DATES:
            raise unreadable(f"the period from {start} to {end} is too long: give a nearer --to-date")
        return DateSpan(start, end)

    def calendar_rows(self, calendar: str) -> CalendarRows:
        """With a period, only as far as they lie in it."""
        rows = self.calendars.rows(calendar)
        return rows.within(self.period.first, self.period.last) if self.period else rows

    def dates(self, row: Row) -> DateSet:
        """Of a row of trips.txt, as `Trip.dates`."""
        if (calendar := row.text("service_id")) not in self._dates:
            self._dates[calendar] = self.calendars.rows(calendar).dates(self.period) if self.period else 1
        return self._dates[calendar]

    def _days(self, row: Row) -> list[int]:
        """When a trip runs, of the chosen day, those before and the next. In a period all its dates count as one."""
        calendar = row.text("service_id")
        if self.period:
            return [0] if self.dates(row) else []
        if self.day is None:
            return [0] if calendar in self._needed else []
        return [k for k in (0, *_DAYS_BEFORE, 1) if self.calendars.runs(calendar, days_after(self.day, k))]

    def _read(self, rows: Sequence[Row], *, strict: bool) -> list[Trip]:
        by_id = {
            row.text("trip_id"): row
            for row in rows
            if not self._is_omitted(row.text("trip_id"), row.text("trip_short_name"))
        }
        if not by_id:
            return []
        stop_times = self._stop_times({trip: strict and 0 in self._days(row) for trip, row in by_id.items()})
        unread = [trip for trip, row in by_id.items() if len(stop_times[trip]) < 2 and 0 in self._days(row)]
        if strict:
            self._broken += unread
        elif unread:
            remark(f"trips of other routes whose stop times cannot be read, left out: {listed(unread, 5)}")
        templates = [
            Trip(
                trip,
                row.text("trip_short_name"),
                self._routes[row.text("route_id")],
                row.text("direction_id")[:1] == "1",
                row.text("block_id"),
                stop_times[trip],
                row,
                rounding_s(time for stop in stop_times[trip] if stop.exact for time in stop.times or ()),
                dates=self.dates(row),
            )
            for trip, row in by_id.items()
            if len(stop_times[trip]) > 1
        ]
        departures, frequencies = _departures(self.feed, by_id)
        self.frequencies += frequencies
        trips = [
            copy.later_by(start)._replace(day=day, day_s=start)
            for trip in templates
            for copy in _repeated(trip, departures.get(trip.id))
            if not self._is_omitted(copy.id)
            for day in self._days(by_id[trip.id])
            if copy.end + (start := self._day_starts[day]) > 0 or day >= 0
        ]
        if self._any_day:  # no day was named, so yesterday's trains matter only if they meet today's
            first = min((trip.start for trip in trips if trip.day == 0), default=0)
            trips = [trip for trip in trips if trip.day >= 0 or trip.end + 600 >= first or not strict]
        return sorted(trips, key=lambda trip: (trip.start, trip.id))

    def _stop_times(self, needed: dict[str, bool]) -> dict[str, list[StopTime]]:
        """A trip with a fault has none, unless it is needed: then the fault is raised."""
        with self.feed.rows("stop_times", "trip_id", needed, _STOP_TIMES, _CALL_COLUMNS) as (table, every):
            rows: dict[str, list[Row]] = {trip: [] for trip in needed}
            for row in every:
                rows[row.text("trip_id")].append(row)
            self.stops.read({row.text("stop_id") for row in every})
            found, faults = {}, table.faults
            for trip, own in rows.items():
                table.faults = faults if needed[trip] else TableFaults(table.sheet)
                try:
                    found[trip] = list(_in_sequence(table, own, self.stops))
                    if not needed[trip]:
                        table.raise_faults()
                except InvalidInput:
                    if needed[trip]:
                        raise
                    found[trip] = []
            table.faults = faults
        return found


def _in_sequence(table: Table, rows: Iterable[Row], stops: Stops) -> Iterator[StopTime]:
    numbered: dict[float, Row] = {}
    sound = True
    for row in rows:
        sequence = table.number(row, "stop_sequence", whole=True)
        if row.text("stop_id") not in stops.by_id:
            table.fault(row, "stop_id", f"stops.txt has no stop {row.text('stop_id')[:60]!r}")
        elif sequence is None or numbered.setdefault(sequence, row) is not row:
            table.fault(row, "stop_sequence", "needs a number that no other stop of the trip has")
        else:
            continue
        sound = False
    ordered, latest = [numbered[number] for number in sorted(numbered)] if sound else [], 0
    for row in ordered:
        given = [time for event in _STOP_TIMES[1:3] if (time := table.clock(row, event)) is not None]
        if [latest, *given] != sorted([latest, *given]):
            table.fault(
                row, None, "the trip's times run backwards here: after midnight they go on from 24:00:00"
            )
        elif not (row.has("arrival_time") or row.has("departure_time")) and row in (ordered[0], ordered[-1]):
            table.fault(row, None, "a trip's first and last stop need their times")
        latest = given[-1] if given else latest
        public = any(
            table.number(row, column, whole=True) != 1 for column in ("pickup_type", "drop_off_type")
        )
        distance = min(number_readings(row.text("shape_dist_traveled")).values(), default=None)
        times, exact = (given[0], given[-1]) if given else None, whole(row.text("timepoint")) != "0"
        yield StopTime(stops.by_id[row.text("stop_id")], times, public, distance, exact, row)


def _day_starts(day: date | None, agencies: Sequence[Cells]) -> dict[int, int]:
    """GTFS counts a day's times from twelve hours before noon, so a change of the clocks makes a day 23 or 25 hours."""
    starts = {k: k * DAY_S for k in (0, *_DAYS_BEFORE, 1)}
    name = agencies[0].get("agency_timezone", "") if agencies else ""
    if name and (faults := list(timezone_faults(name))):
        remark(f"the clocks are taken never to change, as in agency.txt {faults[0].message}")
    elif name and day:
        offsets = {
            k: datetime.combine(days_after(day, k) or day, time(12), ZoneInfo(name)).utcoffset()
            or timedelta()
            for k in starts
        }
        return {k: start - int((offsets[k] - offsets[0]).total_seconds()) for k, start in starts.items()}
    return starts


def _departures(feed: Feed, trips: Container[str]) -> tuple[dict[str, list[int]], list[Cells]]:
    """Those that frequencies.txt gives each trip, and its rows for them."""
    departures: dict[str, list[int]] = defaultdict(list)
    kept, count = list[Cells](), 0
    if "frequencies" not in feed:
        return departures, kept
    with feed.rows("frequencies", "trip_id", trips, FREQUENCIES, "exact_times") as (table, rows):
        for row in rows:
            start, end = table.clock(row, "start_time"), table.clock(row, "end_time")
            headway = int(table.number(row, "headway_secs", whole=True) or 0)
            if start is None or end is None or start >= end or headway < 1:
                table.fault(row, None, "needs a start_time, a later end_time and headway_secs above 0")
                continue
            if (count := count + len(range(start, end, headway))) > DEFAULT_LIMITS.trains:
                raise unreadable(f"line {row.line}: makes more than {DEFAULT_LIMITS.trains:,} trains")
            departures[row.text("trip_id")] += range(start, end, headway)
            times = {"start_time": format_clock(start), "end_time": format_clock(end)}
            kept.append(row.cells | times | {"headway_secs": str(headway)})
    return departures, kept


def _repeated(trip: Trip, departures: Sequence[int] | None) -> list[Trip]:
    return [
        trip.later_by(time - trip.start)._replace(id=f"{trip.id}@{format_clock(time)}", name="")
        for time in departures or ()
    ] or [trip]
