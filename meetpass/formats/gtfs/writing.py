"""A timetable as a GTFS feed."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.formats.gtfs.cells import Cells, csv_text, one_line, parse_date, timezone_faults, weekly_row
from meetpass.formats.gtfs.collisions import colliding_days
from meetpass.formats.gtfs.dated_trips import calendar_files, overnight_transfers, with_dates, within
from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.itineraries import Itineraries, unused, with_blocks, with_frequencies
from meetpass.formats.gtfs.source import Itinerary, Source
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import expand_trains
from meetpass.scenario.values import format_clock
from meetpass.timetable.result import Result

_RAIL = "2"
_YEAR = timedelta(days=364)


class FeedSettings(NamedTuple):
    """What GTFS requires and a scenario does not say."""

    start_date: date
    end_date: date
    timezone: str
    agency_name: str
    agency_url: str


def write_gtfs(
    scenario: Scenario,
    result: Result,
    start_date: date | str | None = None,
    end_date: date | str | None = None,
    timezone: str | None = None,
    *,
    agency_name: str | None = None,
    agency_url: str | None = None,
) -> bytes:
    """A zip with a trip for each train.

    Trains that were imported from a feed keep its ids, and for any others each service is a route. With calendars,
    trips run on their trains' dates, from `start_date` to `end_date`. Without, they run daily between those, but an
    imported trip keeps its feed's calendar unless a date is given.
    """
    source = Source(scenario)
    itineraries = Itineraries(scenario, source, result.timetable)
    trips, in_seat = with_blocks(itineraries.trips, result.vehicles, source.files["transfers"])
    if scenario.calendars:
        in_seat += overnight_transfers(scenario, trips, source.files["transfers"])
        first, last, *_ = feed_settings(scenario, start_date, end_date, stopped_at=())
        if not (trips := within(scenario, with_dates(scenario, trips), first, last)):
            raise InvalidInput([FieldError("/start_date", f"no train runs from {first} to {last}")])
    trips, frequencies = with_frequencies(trips, source.files["frequencies"])
    stopped_at = {stop.site for trip in trips for stop in trip.stops}
    feed = feed_settings(scenario, start_date, end_date, timezone, agency_name, agency_url, stopped_at)
    dated = start_date is not None or end_date is not None
    if scenario.calendars:
        trip_rows, calendars = calendar_files(scenario, source, trips, feed.start_date, feed.end_date)
    else:
        trip_rows, calendars = _calendars(trips, source, feed, every_day=dated)
    agencies = _agencies(source, feed, as_one=agency_name is not None or agency_url is not None)
    files = {
        "agency": agencies,
        "stops": _stops(scenario, source, trips, itineraries),
        "routes": _routes(source, trips, agencies),
        "trips": trip_rows,
        "stop_times": list(_stop_times(trips)),
        **calendars,
        "frequencies": frequencies,
    }
    files["transfers"] = _transfers([*source.files["transfers"], *in_seat], files)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name in filter(files.get, files):
            entry = zipfile.ZipInfo(f"{name}.txt")  # its fixed date makes equal feeds equal bytes
            entry.external_attr = 0o644 << 16
            zipped.writestr(entry, csv_text(files[name]), zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def feed_warning(
    scenario: Scenario,
    result: Result,
    start_date: date | str | None = None,
    end_date: date | str | None = None,
) -> str | None:
    """If the feed has several days and they collide, or if it lacks trips of the feed that it came from."""
    feed, source = feed_settings(scenario, start_date, end_date, stopped_at=()), Source(scenario)
    warnings = []
    if scenario.calendars:
        pass  # Every date has been checked.
    elif source.trips and start_date is None and end_date is None:
        warnings.append(
            "The feed has the trips of the imported day, under their own calendars. It lacks those that run only "
            "on other days, and no time has been checked against them. Import a period to have them all."
        )
    elif feed.start_date < feed.end_date and (collision := colliding_days(scenario, result)):
        warnings.append(collision)
    itineraries = Itineraries(scenario, source, result.timetable)
    for what, gone in (
        ("trips that no train runs", itineraries.lost),
        ("stops that no train makes", itineraries.skipped),
    ):
        warnings += [f"Imported {what} any more are left out: {listed(gone, 5)}."] * bool(gone)
    return " ".join(warnings) or None


def feed_settings(
    scenario: Scenario,
    start_date: date | str | None = None,
    end_date: date | str | None = None,
    timezone: str | None = None,
    agency_name: str | None = None,
    agency_url: str | None = None,
    stopped_at: Iterable[str] | None = None,
) -> FeedSettings:
    """The settings with their defaults. Raises `InvalidInput` for all that would keep a feed from being made.

    Without `stopped_at`, the sites that need coordinates are those at which some train must stop.
    """
    sites = {site for _, site in _required_stops(scenario)} if stopped_at is None else set(stopped_at)
    source = Source(scenario)
    sites = {site for site in sites if not source.has_position(site)}
    errors = [
        FieldError(
            pointer("line", "sites", index, field), f"GTFS needs lat and lon, as trains stop at {site.id!r}"
        )
        for index, site in enumerate(scenario.line.sites)
        if site.id in sites and (field := "lat" if site.lat is None else "lon" if site.lon is None else "")
    ]
    given = {"start_date": start_date, "end_date": end_date}
    dates = {name: parse_date(value) for name, value in given.items() if value is not None}
    errors += [
        FieldError(f"/{name}", f"{str(given[name])[:40]!r} is not a date: write YYYY-MM-DD")
        for name, day in dates.items()
        if day is None
    ]
    span = (
        [scenario.dates.first, scenario.dates.last] if scenario.calendars else [] if dates else _dates(source)
    )
    start = dates.get("start_date") or min(span, default=date.today())
    end = dates.get("end_date") or max(span, default=None) or min(start, date.max - _YEAR) + _YEAR
    if end < start and all(dates.values()):
        errors.append(FieldError("/end_date", f"{end} is before the start date, {start}"))
    known = next(iter(source.files["agency"]), {})
    zone = known.get("agency_timezone", "Etc/UTC") if timezone is None else timezone
    errors += timezone_faults(zone)
    if agency_url is not None and not (
        agency_url.isprintable() and re.fullmatch(r"https?://[^ /][^ ]*", agency_url)
    ):
        errors.append(FieldError("/agency_url", "must be an address that begins with http:// or https://"))
    if errors:
        raise InvalidInput(errors)
    agency = one_line(agency_name or known.get("agency_name") or scenario.name or "") or "meetpass"
    return FeedSettings(
        start, end, zone, agency, agency_url or known.get("agency_url") or "https://example.com/"
    )


def _dates(source: Source) -> list[date]:
    """Those that its calendars begin with, end with or add."""
    cells = [row[column] for row in source.files["calendar"] for column in ("start_date", "end_date")]
    cells += [row["date"] for row in source.files["calendar_dates"] if row["exception_type"] == "1"]
    return list(filter(None, map(parse_date, cells)))


def _required_stops(scenario: Scenario) -> set[tuple[str, str]]:
    """Each train with each site that it may not pass."""
    return {
        (train.id, scenario.line.sites[call.site].id)
        for train in expand_trains(scenario)
        for index, call in enumerate(train.calls)
        if not train.may_pass(index)
    }


def _calendars(
    trips: Sequence[Itinerary], source: Source, feed: FeedSettings, *, every_day: bool
) -> tuple[list[Cells], dict[str, list[Cells]]]:
    """The rows of trips.txt, and the files that say when they run."""
    kept = {name: [] if every_day else source.files[name] for name in ("calendar", "calendar_dates")}
    known = {row["service_id"] for rows in kept.values() for row in rows}
    daily = unused("daily", known)
    rows = [
        trip.cells if trip.cells["service_id"] in known else trip.cells | {"service_id": daily}
        for trip in trips
    ]
    kept["calendar"] = [*kept["calendar"], weekly_row(daily, feed.start_date, feed.end_date)]
    used = {row["service_id"] for row in rows}
    return rows, {name: [row for row in own if row["service_id"] in used] for name, own in kept.items()}


def _agencies(source: Source, feed: FeedSettings, *, as_one: bool) -> list[Cells]:
    own = {"agency_id": "1", "agency_name": feed.agency_name, "agency_url": feed.agency_url}
    rows = [own | {column: cell for column, cell in row.items() if cell} for row in source.files["agency"]]
    if as_one or not rows:
        rows = [own | {"agency_id": row["agency_id"]} for row in rows[:1] or [own]]
    return [row | {"agency_timezone": feed.timezone} for row in rows]


def _stops(
    scenario: Scenario, source: Source, trips: Sequence[Itinerary], itineraries: Itineraries
) -> list[Cells]:
    """A site's name and position stand in for any that the feed's own stop lacks."""
    sites = {stop.cells["stop_id"]: stop.site for trip in trips for stop in trip.stops if stop.site}
    used = {stop.cells["stop_id"] for trip in trips for stop in trip.stops}
    used |= {source.stops[id].get("parent_station", "") for id in used if id in source.stops}
    rows = []
    for id in dict.fromkeys([*source.stops, *(itineraries.stop_id(site.id) for site in scenario.line.sites)]):
        if id not in used:
            continue
        row = {"stop_id": id}
        if id in sites:
            site = scenario.line.sites[scenario.site_index[sites[id]]]
            row["stop_name"] = one_line(site.name or "") or site.id
            if site.lat is not None and site.lon is not None:
                row |= {"stop_lat": f"{site.lat:.6f}", "stop_lon": f"{site.lon:.6f}"}
        rows.append(row | {column: cell for column, cell in source.stops.get(id, {}).items() if cell})
    return rows


def _routes(source: Source, trips: Sequence[Itinerary], agencies: Sequence[Cells]) -> list[Cells]:
    operators = [row["agency_id"] for row in agencies]
    rows = []
    for id in dict.fromkeys(trip.cells["route_id"] for trip in trips):
        row = {"route_id": id, "agency_id": ""} | source.routes.get(id, {"route_short_name": id})
        operator = row["agency_id"] if row["agency_id"] in operators else operators[0]
        rows.append(row | {"agency_id": operator, "route_type": row.get("route_type") or _RAIL})
    return rows


def _stop_times(trips: Iterable[Itinerary]) -> Iterator[Cells]:
    for trip in trips:
        for stop in trip.stops:
            arrival, departure = map(format_clock, stop.times) if stop.times else ("", "")
            own = {"trip_id": trip.id, "arrival_time": arrival, "departure_time": departure}
            usual = {
                "stop_id": "",
                "stop_sequence": "",
                "pickup_type": "0",
                "drop_off_type": "0",
                "timepoint": "1",
            }
            yield own | usual | {column: cell for column, cell in stop.cells.items() if cell} | own


def _transfers(rows: Sequence[Cells], files: dict[str, list[Cells]]) -> list[Cells]:
    """Those whose stops, routes and trips are all in the feed."""
    ids = {
        thing: {"", *(row[f"{thing}_id"] for row in files[f"{thing}s"])}
        for thing in ("stop", "route", "trip")
    }
    return [
        row
        for row in rows
        if all(
            row.get(f"{end}_{thing}_id", "") in own for thing, own in ids.items() for end in ("from", "to")
        )
    ]
