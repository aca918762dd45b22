"""The dates of an exported feed's trips, for a scenario with calendars."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from meetpass.formats.gtfs.cells import Cells
from meetpass.formats.gtfs.periods import CalendarRows
from meetpass.formats.gtfs.source import Itinerary, Source
from meetpass.scenario.calendars import Calendar, DateSet
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import expand_trains, linked_trains

_SAME_VEHICLE = "5"
"""The `transfer_type` for a vehicle that goes on while its passengers must leave it."""


def with_dates(scenario: Scenario, trips: Sequence[Itinerary]) -> list[Itinerary]:
    """A trip runs when its train does. One that an import had to split by dates is one again if it can be."""
    dates, known = scenario.dates, {own.id for own in scenario.calendars}
    calendar_of = {train.id: train.service.calendar for train in expand_trains(scenario)}
    found: dict[object, Itinerary] = {}
    for trip in trips:
        calendar = calendar_of[next(train for train in trip.trains if train in calendar_of)]
        own = dates.of(calendar) & (dates.of(trip.calendar) if trip.calendar in known else dates.all)
        stops = tuple((stop.cells["stop_id"], stop.times) for stop in trip.stops)
        first = found.setdefault(
            key := (trip.variant_of or trip.id, stops), trip._replace(calendar=calendar or "")
        )
        found[key] = first._replace(dates=first.dates | own)
    return list(found.values())


def within(scenario: Scenario, trips: Sequence[Itinerary], first: date, last: date) -> list[Itinerary]:
    """Those that run at all from one date to another."""
    return [trip for trip in trips if trip.dates & scenario.dates.weekly(range(7), first, last)]


def calendar_files(
    scenario: Scenario, source: Source, trips: Sequence[Itinerary], first: date, last: date
) -> tuple[list[Cells], dict[str, list[Cells]]]:
    """The rows of trips.txt, and the files that say when they run. A feed's own rows stay while they are true."""
    span, given = scenario.dates, {own.id: own for own in scenario.calendars}
    kept = defaultdict[str, tuple[list[Cells], list[Cells]]](lambda: ([], []))
    for kind, file in enumerate(("calendar", "calendar_dates")):
        for row in source.files[file]:
            kept[row["service_id"]][kind].append(row)
    imported = {name: CalendarRows(*rows) for name, rows in kept.items()}
    written: dict[str, CalendarRows] = {}
    dates_of: dict[str, DateSet] = {name: rows.dates(span) for name, rows in imported.items()}

    def service_id(own: str, calendar: str, dates: DateSet) -> str:
        if dates_of.get(own) == dates:
            written[own] = imported[own]
            return own
        name = calendar or "daily"
        while dates_of.setdefault(name, dates) != dates:
            name = f"{name}+"
        pattern = (
            given[calendar]
            if calendar and span.of(calendar) == dates
            else Calendar(**span.calendar(name, dates))
        )
        written.setdefault(name, CalendarRows.of(pattern, dates, span).named(name))
        return name

    keys = [(trip.cells["service_id"], trip.calendar, trip.dates) for trip in trips]
    names = {key: service_id(*key) for key in dict.fromkeys(keys)}
    cut = [rows.within(first, last) for rows in written.values()]
    return [trip.cells | {"service_id": names[key]} for trip, key in zip(trips, keys, strict=True)], {
        "calendar": [row for rows in cut for row in rows.weekly],
        "calendar_dates": [row for rows in cut for row in rows.dated],
    }


def overnight_transfers(
    scenario: Scenario, trips: Sequence[Itinerary], stated: Sequence[Cells]
) -> list[Cells]:
    """A block is of one service day, so a vehicle that goes on the next day needs a transfer."""
    services = {service.id: service for service in scenario.services}
    trip_of = {train: trip for trip in reversed(trips) for train in trip.trains}
    known, rows = {(row.get("from_trip_id"), row.get("to_trip_id")) for row in stated}, []
    for link in (link for link in scenario.links if link.turnaround and link.next_day):
        for one, other in (map(trip_of.get, pair) for pair in linked_trains(link, services)):
            if not (one and other) or (one.template or one.id, other.template or other.id) in known:
                continue
            if not (one.cells["service_id"] and one.cells["block_id"] == other.cells["block_id"] != ""):
                stops = {
                    "from_stop_id": one.stops[-1].cells["stop_id"],
                    "to_stop_id": other.stops[0].cells["stop_id"],
                }
                rows.append(
                    stops | {"from_trip_id": one.id, "to_trip_id": other.id, "transfer_type": _SAME_VEHICLE}
                )
    return rows
