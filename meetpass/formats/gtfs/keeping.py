"""A scenario's `gtfs`: the feed's rows that an export needs to stand in for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from meetpass.formats.gtfs.cells import Cells, csv_text, whole
from meetpass.formats.gtfs.reading import Trip, TripReader
from meetpass.formats.gtfs.routes import route_rows
from meetpass.formats.gtfs.runs import Leg, TripRun, leg_of
from meetpass.formats.table import Row
from meetpass.scenario.line import Line
from meetpass.scenario.values import format_clock

_CODES = (
    *("route_type", "direction_id", "wheelchair_accessible", "bikes_allowed", "location_type"),
    *("wheelchair_boarding", "stop_sequence", "pickup_type", "drop_off_type", "timepoint", "exact_times"),
    *("transfer_type", "min_transfer_time"),
)


class Carrier(NamedTuple):
    """The train that a part of a trip has become."""

    train: str
    part: TripRun
    """With the feed's times."""
    sites: set[int]
    """Those that midnight has not cut off."""


def kept_rows(
    reader: TripReader,
    runs: Sequence[TripRun],
    carriers: Sequence[Carrier],
    line: Line,
    transfers: Sequence[Row],
) -> dict[str, list[str]]:
    """`runs` are the trips on the line, before any are coupled. A trip of several days is kept for the last."""
    on_line = _on_line(runs, carriers, line)
    taken = (run.trip for run in runs if (run.trip.id, run.trip.day) in on_line)
    trips = list({trip.id: trip for trip in sorted(taken, key=lambda trip: trip.day)}.values())
    stop_times = [row for trip in trips for row in _stop_times(trip, on_line[trip.id, trip.day])]
    calendars = dict.fromkeys(trip.row.text("service_id") for trip in trips)
    routes = route_rows(reader.feed, {trip.route.id for trip in trips})
    operators, sources = {row.get("agency_id", "") for row in routes}, {trip.source for trip in trips}
    files: dict[str, Iterable[Cells]] = {
        "agency": [row for row in reader.agencies if row.get("agency_id", "") in operators]
        or reader.agencies[:1],
        "stops": reader.stops.described(row["stop_id"] for row in stop_times),
        "routes": routes,
        "trips": map(_trip, trips),
        "stop_times": stop_times,
        "calendar": (row for calendar in calendars for row in reader.calendars.weekly_rows(calendar)),
        "calendar_dates": (row for calendar in calendars for row in reader.calendars.dated_rows(calendar)),
        "frequencies": (row for row in reader.frequencies if row["trip_id"] in sources),
        "transfers": (row.cells for row in transfers),
    }
    return {
        name: csv_text(rows).splitlines() for name, own in files.items() if (rows := list(map(_tidied, own)))
    }


def _on_line(
    runs: Sequence[TripRun], carriers: Sequence[Carrier], line: Line
) -> dict[tuple[str, int], dict[int, Cells]]:
    """For each trip and day, the site and the trains of its rows in stop_times.txt, by their line."""
    over: dict[Leg, list[Carrier]] = {}
    for carrier in carriers:
        for start, end in pairwise(carrier.part.calls):
            if {start.site, end.site} <= carrier.sites:
                over.setdefault(leg_of(start, end), []).append(carrier)
    found: dict[tuple[str, int], dict[int, Cells]] = {}
    for run in runs:
        for start, end in pairwise(run.calls):
            if there := over.get(leg_of(start, end)):
                train = next((each for each in there if each.part.trip is run.trip), there[0]).train
                rows = found.setdefault((run.trip.id, run.trip.day), {})
                for call, column in ((start, "departure_train"), (end, "arrival_train")):
                    rows.setdefault(call.line, {}).update({"site": line.sites[call.site].id, column: train})
    return found


def _trip(trip: Trip) -> Cells:
    own = {"template": trip.source * (trip.id != trip.source), "day_s": str(trip.day_s or "")}
    return trip.row.cells | {"trip_id": trip.id} | {column: cell for column, cell in own.items() if cell}


def _stop_times(trip: Trip, on_line: Mapping[int, Cells]) -> Iterator[Cells]:
    for stop in trip.stops:
        if stop.row:
            arrival, departure = (
                (format_clock(time - trip.day_s) for time in stop.times) if stop.times else ("", "")
            )
            cells = stop.row.cells | {
                "trip_id": trip.id,
                "arrival_time": arrival,
                "departure_time": departure,
            }
            cells.pop("shape_dist_traveled", None)
            yield cells | on_line.get(stop.line, {})


def _tidied(row: Cells) -> Cells:
    return {column: whole(cell) if column in _CODES else cell for column, cell in row.items()}
