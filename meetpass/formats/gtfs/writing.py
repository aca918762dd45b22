"""A timetable as a GTFS feed."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.formats.gtfs.cells import WEEKDAYS, parse_date, timezone_faults
from meetpass.formats.gtfs.collisions import colliding_days
from meetpass.formats.gtfs.ids import FeedTrip, feed_trip
from meetpass.formats.sheets import write_table
from meetpass.scenario.line import Site
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import expand_trains
from meetpass.timetable.result import Result

__all__ = ["feed_settings", "feed_warning", "parse_date", "public_stops", "timezone_faults", "write_gtfs"]

_RAIL = 2
_AGENCY = "1"
_CALENDAR = "daily"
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
    """A zip in which each service is a route and each train a trip that runs daily."""
    trips = list(map(feed_trip, result.timetable))
    blocks = {train: vehicle.id for vehicle in result.vehicles for train in vehicle.trains}
    stopped_at = {stop.stop_id for trip in trips for stop in trip.stops}
    feed = feed_settings(scenario, start_date, end_date, timezone, agency_name, agency_url, stopped_at)
    names = {site.id: _one_line(site.name or "") or site.id for site in scenario.line.sites}
    files = {
        "agency.txt": write_table(
            ("agency_id", "agency_name", "agency_url", "agency_timezone"),
            [(_AGENCY, feed.agency_name, feed.agency_url, feed.timezone)],
        ),
        "stops.txt": write_table(
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            (
                (site.id, names[site.id], *_degrees(site))
                for site in scenario.line.sites
                if site.id in stopped_at
            ),
        ),
        "routes.txt": write_table(
            ("route_id", "agency_id", "route_short_name", "route_type"),
            (
                (service, _AGENCY, service, _RAIL)
                for service in dict.fromkeys(trip.route_id for trip in trips)
            ),
        ),
        "trips.txt": write_table(
            (
                "route_id",
                "service_id",
                "trip_id",
                "trip_headsign",
                "trip_short_name",
                "direction_id",
                "block_id",
            ),
            (
                (route, _CALENDAR, trip, names[stops[-1].stop_id], trip, direction, blocks.get(trip, ""))
                for trip, route, direction, stops in trips
            ),
        ),
        "stop_times.txt": write_table(
            (
                "trip_id",
                "arrival_time",
                "departure_time",
                "stop_id",
                "stop_sequence",
                "pickup_type",
                "drop_off_type",
                "timepoint",
            ),
            _stop_times(scenario, trips),
        ),
        "calendar.txt": write_table(
            ("service_id", *WEEKDAYS, "start_date", "end_date"),
            [(_CALENDAR, *(1 for _ in WEEKDAYS), _compact(feed.start_date), _compact(feed.end_date))],
        ),
    }
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, text in files.items():
            entry = zipfile.ZipInfo(name)  # its fixed date makes equal feeds equal bytes
            entry.external_attr = 0o644 << 16
            zipped.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def feed_warning(
    scenario: Scenario,
    result: Result,
    start_date: date | str | None = None,
    end_date: date | str | None = None,
) -> str | None:
    """If the feed has several days, and they collide."""
    feed = feed_settings(scenario, start_date, end_date, stopped_at=())
    return colliding_days(scenario, result) if feed.start_date < feed.end_date else None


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
    start = dates.get("start_date") or date.today()
    end = dates.get("end_date") or min(start, date.max - _YEAR) + _YEAR
    if end < start and all(dates.values()):
        errors.append(FieldError("/end_date", f"{end} is before the start date, {start}"))
    zone = "Etc/UTC" if timezone is None else timezone
    errors += timezone_faults(zone)
    if agency_url is not None and not (
        agency_url.isprintable() and re.fullmatch(r"https?://[^ /][^ ]*", agency_url)
    ):
        errors.append(FieldError("/agency_url", "must be an address that begins with http:// or https://"))
    if errors:
        raise InvalidInput(errors)
    agency = _one_line(agency_name or scenario.name or "") or "meetpass"
    return FeedSettings(start, end, zone, agency, agency_url or "https://example.com/")


def _required_stops(scenario: Scenario) -> set[tuple[str, str]]:
    """Each train with each site that it may not pass."""
    return {
        (train.id, scenario.line.sites[call.site].id)
        for train in expand_trains(scenario)
        for index, call in enumerate(train.calls)
        if not train.may_pass(index)
    }


def public_stops(scenario: Scenario) -> set[tuple[str, str]]:
    """Each passenger train with its ends and its scheduled stops."""
    return {
        (train.id, scenario.line.sites[site].id)
        for train in expand_trains(scenario)
        for call, site in enumerate(train.route.sites if train.service.passenger else ())
        if train.is_scheduled_stop(call) or call in (0, len(train.calls) - 1)
    }


def _stop_times(scenario: Scenario, trips: Iterable[FeedTrip]) -> Iterator[tuple[object, ...]]:
    """Nobody boards or alights where a train stops only to wait, or anywhere if it takes no passengers."""
    public = public_stops(scenario)
    for trip in trips:
        for stop_id, sequence, call in trip.stops:
            closed = int((trip.trip_id, call.site) not in public)
            yield trip.trip_id, call.arrival, call.departure, stop_id, sequence, closed, closed, 1


def _degrees(site: Site) -> tuple[str, str]:
    return f"{site.lat:.6f}", f"{site.lon:.6f}"


def _compact(day: date) -> str:
    return day.isoformat().replace("-", "")


def _one_line(text: str) -> str:
    """GTFS allows no tab or line break in a value."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).split())
