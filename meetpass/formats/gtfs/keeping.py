"""A scenario's `gtfs`: the feed's rows that an export needs to stand in for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from meetpass.formats.gtfs.cells import Cells, csv_text, whole
from meetpass.formats.gtfs.reading import Trip, TripReader
from meetpass.formats.gtfs.routes import route_rows
from meetpass.formats.gtfs.runs import Carriers, TripRun
from meetpass.formats.table import Row
from meetpass.scenario.line import Line
from meetpass.scenario.values import format_clock

_CODES = (
    *("route_type", "direction_id", "wheelchair_accessible", "bikes_allowed", "location_type"),
    *("wheelchair_boarding", "stop_sequence", "pickup_type", "drop_off_type", "timepoint", "exact_times"),
    *("transfer_type", "min_transfer_time"),
)


def kept_rows(
    reader: TripReader,
    carriers: Carriers,
    ids: Mapping[TripRun, str],
    line: Line,
    transfers: Sequence[Row],
    calendar_of: Mapping[str, str],
) -> dict[str, list[str]]:
    """A trip that is on the line from several service days is kept for the last. `calendar_of` is by trip."""
    runs, on_line = carriers.runs, _on_line(carriers, ids, line)
    taken = (run.trip for run in runs if (run.trip.id, run.trip.day) in on_line)
    trips = list({trip.id: trip for trip in sorted(taken, key=lambda trip: trip.day)}.values())
    stop_times = [row for trip in trips for row in _stop_times(trip, on_line[trip.id, trip.day])]
    calendars = list(map(reader.calendar_rows, dict.fromkeys(trip.row.text("service_id") for trip in trips)))
    dates_of = {id: run.trip.dates for run, id in ids.items()}
    carried = {
        trip.id
        for trip in trips
        for cells in on_line[trip.id, trip.day].values()
        if dates_of.get(cells.get("departure_train", ""), trip.dates) != trip.dates
    }
    routes = route_rows(reader.feed, {trip.route.id for trip in trips})
    operators, sources = {row.get("agency_id", "") for row in routes}, {trip.source for trip in trips}
    files: dict[str, Iterable[Cells]] = {
        "agency": [row for row in reader.agencies if row.get("agency_id", "") in operators]
        or reader.agencies[:1],
        "stops": reader.stops.described(row["stop_id"] for row in stop_times),
        "routes": routes,
        "trips": (
            _trip(trip, calendar_of[trip.id] if trip.variant_of or trip.id in carried else "")
            for trip in trips
        ),
        "stop_times": stop_times,
        "calendar": (row for rows in calendars for row in rows.weekly),
        "calendar_dates": (row for rows in calendars for row in rows.dated),
        "frequencies": (row for row in reader.frequencies if row["trip_id"] in sources),
        "transfers": (row.cells for row in transfers),
    }
    return {
        name: csv_text(rows).splitlines() for name, own in files.items() if (rows := list(map(_tidied, own)))
    }


def _on_line(
    carriers: Carriers, ids: Mapping[TripRun, str], line: Line
) -> dict[tuple[str, int], dict[int, Cells]]:
    """For each trip and day, the site and the trains of its rows in stop_times.txt, by their line."""
    found: dict[tuple[str, int], dict[int, Cells]] = {}
    for run in carriers.runs:
        for start, end in pairwise(run.calls):
            if start.departure >= 0 and (train := carriers.train(run, start, end)):
                rows = found.setdefault((run.trip.id, run.trip.day), {})
                for call, column in ((start, "departure_train"), (end, "arrival_train")):
                    rows.setdefault(call.line, {}).update(
                        {"site": line.sites[call.site].id, column: ids[train]}
                    )
    return found


def _trip(trip: Trip, calendar: str) -> Cells:
    own = {
        "template": trip.source * ((trip.variant_of or trip.id) != trip.source),
        "day_s": str(trip.day_s or ""),
    }
    own |= {"calendar": calendar, "variant_of": trip.variant_of}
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
