"""The feed that a scenario was imported from, read back from the scenario's `gtfs`."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.formats.gtfs.cells import CALENDAR, CALENDAR_DATES, FREQUENCIES, Cells
from meetpass.scenario.models import Scenario
from meetpass.scenario.source_feed import SourceFeed
from meetpass.scenario.values import parse_clock

DAY_MARKS = {0: "", -1: "@day-1", -2: "@day-2"}
"""What a train's id has after its trip's, by its service day."""

_REQUIRED: dict[str, Sequence[str]] = {
    "agency": ("agency_timezone",),
    "stops": ("stop_id",),
    "routes": ("route_id",),
    "trips": ("route_id", "service_id", "trip_id"),
    "stop_times": ("trip_id", "stop_id", "stop_sequence"),
    "calendar": CALENDAR,
    "calendar_dates": CALENDAR_DATES,
    "frequencies": FREQUENCIES,
    "transfers": (),
}
_TIME = r"([0-9]{1,4}:[0-5][0-9]:[0-5][0-9])?", "a time as HH:MM:SS"
_DATE = "[0-9]{8}", "a date as YYYYMMDD"
_FORMS = {
    **dict.fromkeys(("arrival_time", "departure_time", "start_time", "end_time"), _TIME),
    **dict.fromkeys(("start_date", "end_date", "date"), _DATE),
    "stop_sequence": ("[0-9]{1,18}", "a whole number"),
    "headway_secs": ("[1-9][0-9]{0,17}", "a whole number above 0"),
    "day_s": ("(-?[0-9]{1,7})?", "a whole number"),
}


class Stopping(NamedTuple):
    """A row of stop_times.txt."""

    cells: Cells
    times: tuple[int, int] | None
    """Arrival and departure, counted from the trip's own service day."""
    site: str = ""
    trains: tuple[str, str] = ("", "")
    """Those as which the trip arrives and departs. Off the line there are none."""


class Itinerary(NamedTuple):
    """A row of trips.txt, with its stops."""

    cells: Cells
    stops: list[Stopping]
    template: str = ""
    """The trip of frequencies.txt that it is a departure of."""
    day_s: int = 0
    """When its service day starts, in the scenario's time."""
    calendar: str = ""
    """The scenario's calendar for it, where it has fewer dates than its train or is a variant."""
    variant_of: str = ""
    """The trip that it stands for on some dates, as on those that trip is coupled to another."""
    dates: int = 0
    """On which it runs, once an export has worked that out."""

    @property
    def id(self) -> str:
        return self.cells["trip_id"]

    @property
    def trains(self) -> list[str]:
        return list(dict.fromkeys(train for stop in self.stops for train in stop.trains if train))

    @property
    def start(self) -> int:
        return next((stop.times[1] for stop in self.stops if stop.times), 0)

    @property
    def end(self) -> int:
        return next((stop.times[0] for stop in reversed(self.stops) if stop.times), 0)


class Source:
    """It is empty for a scenario that came from no feed. Raises `InvalidInput` if a row has been spoilt."""

    def __init__(self, scenario: Scenario) -> None:
        kept = scenario.gtfs or SourceFeed()
        self.files = {name: list(_rows(name, getattr(kept, name))) for name in _REQUIRED}
        self.stops = {row["stop_id"]: row for row in self.files["stops"]}
        self.routes = {row["route_id"]: row for row in self.files["routes"]}
        for name, column, known in (
            ("stop_times", "stop_id", self.stops),
            ("trips", "route_id", self.routes),
        ):
            for index, row in enumerate(self.files[name], 1):
                if row[column] not in known:
                    raise _fault(name, index, f"has the unknown {column} {row[column][:60]!r}")
        stops: dict[str, list[Stopping]] = defaultdict(list)
        self.stop_at: dict[str, str] = {}
        """The id of a stop at each site that has one."""
        for row in self.files["stop_times"]:
            times = [
                parse_clock(cell) for event in ("arrival", "departure") if (cell := row.get(f"{event}_time"))
            ]
            site, trains = row.pop("site", ""), (row.pop("arrival_train", ""), row.pop("departure_train", ""))
            stops[row["trip_id"]].append(
                Stopping(row, (times[0], times[-1]) if times else None, site, trains)
            )
            if site:
                self.stop_at.setdefault(site, row["stop_id"])
        self.trips = [
            Itinerary(
                *(row, stops[row["trip_id"]], row.pop("template", ""), int(row.pop("day_s", "") or 0)),
                *(row.pop("calendar", ""), row.pop("variant_of", "")),
            )
            for row in self.files["trips"]
        ]

    def has_position(self, site: str) -> bool:
        stop = self.stops.get(self.stop_at.get(site, ""), {})
        return bool(stop.get("stop_lat") and stop.get("stop_lon"))


def _rows(name: str, lines: Sequence[str]) -> Iterator[Cells]:
    header: list[str] = []
    for index, line in enumerate(lines):
        cells = next(csv.reader([line]))
        if index == 0:
            header = cells
        if len(cells) != len(header):
            raise _fault(name, index, f"has {len(cells)} cells, and the header {len(header)}")
        row = dict(zip(header, cells, strict=True))
        if missing := [column for column in _REQUIRED[name] if not row.get(column)]:
            raise _fault(name, index, f"has no {missing[0]}")
        if index > 0:
            for column in (column for column in header if column in _FORMS):
                if not re.fullmatch(_FORMS[column][0], row[column]):
                    raise _fault(
                        name, index, f"has the {column} {row[column][:40]!r}: write {_FORMS[column][1]}"
                    )
            yield row


def _fault(name: str, index: int, cause: str) -> InvalidInput:
    return InvalidInput([FieldError(pointer("gtfs", name, index), cause)])
