"""A timetable as a table with one row for each call, in CSV or in a workbook."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import timedelta

from meetpass.formats.cells import Value, unguard
from meetpass.formats.headers import Column
from meetpass.formats.sheets import Sheet, csv_for_spreadsheets
from meetpass.formats.table import Row, Table
from meetpass.formats.text import unreadable
from meetpass.formats.timetable_calls import CallGatherer, has_time, track_in
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result

# Each time stands in one column only, so that a planner who edits it has nothing to keep in step.
_HEADER = ("train", "service", "direction", "site", "site_name", "arrival", "departure", "track", "meets")

_PLANNED = "((scheduled|planned|booked|timetabled) )?"
_CLOCK = "( ?time)?( hh? ?mm( ?ss)?)?"
CALL_COLUMNS = {
    "train": Column(
        "Train",
        "train( ?(id|no|number))?|id",
        "train (name|nr|code)|headcode|zug( ?(nr|nummer))?",
        "trip( id)?",
    ),
    "site": Column(
        "Site", "(site|station|stop)( ?id)?", "(site|station|stop|location) code|location|place|bahnhof|gare"
    ),
    "site_name": Column("Site name", "(site|station|stop) ?name", "location name"),
    "arrival": Column(
        "Arrival", f"arr(ival|ives?)?{_CLOCK}", f"{_PLANNED}arr(ival)?{_CLOCK}|ankunft|arrivee"
    ),
    "departure": Column(
        "Departure", f"dep(arture|arts?)?{_CLOCK}", f"{_PLANNED}dep(arture)?{_CLOCK}|abfahrt"
    ),
    "arrival_s": Column("Arrival (s)", "arrival ?(s|seconds)"),
    "departure_s": Column("Departure (s)", "departure ?(s|seconds)"),
    "time": Column("Time", "time"),
    "track": Column("Track", "track", "track (no|number)"),
    "track_name": Column("Track name", "track ?name"),
}
_REQUIRED = (
    ("train",),
    ("site", "site_name"),
    ("arrival", "arrival_s", "time"),
    ("departure", "departure_s", "time"),
)
_EVENTS = ("arrival", "departure", "arrival_s", "departure_s")


def write_timetable_csv(scenario: Scenario, result: Result) -> bytes:
    return csv_for_spreadsheets(_table(scenario, result))


def write_timetable_xlsx(scenario: Scenario, result: Result) -> bytes:
    """Times are durations, so that a spreadsheet can reckon with them and shows hours past 24."""
    from meetpass.formats.workbook import write_workbook

    return write_workbook({"Timetable": _table(scenario, result)})


def _table(scenario: Scenario, result: Result) -> list[Sequence[Value]]:
    names = {site.id: site.name or "" for site in scenario.line.sites}
    met = defaultdict(list)
    for meet in result.meets:
        for train, other in (meet.trains, reversed(meet.trains)):
            met[train, meet.site].append(other)
    has_names = any(call.track_name for train in result.timetable for call in train.calls)
    has_days = any(train.days for train in result.timetable)
    rows: Iterable[Sequence[Value]] = (
        (
            train.id,
            train.service,
            train.direction,
            call.site,
            names[call.site],
            timedelta(seconds=call.arrival_s),
            timedelta(seconds=call.departure_s),
            call.track,
            " ".join(met[train.id, call.site]),
            *([call.track_name or ""] if has_names else []),
            *([train.days or ""] if has_days else []),
        )
        for train in result.timetable
        for call in train.calls
    )
    return [(*_HEADER, *["track_name"] * has_names, *["days"] * has_days), *rows]


def table_of_calls(sheet: Sheet) -> Table:
    return Table(sheet, CALL_COLUMNS, _REQUIRED)


def read_call_rows(sheet: Sheet) -> list[GivenTrain]:
    """The trains in a table with a train, a site and times on each row. Other columns are ignored.

    A row with no train belongs to that of the row above, as under merged cells.
    """
    table = table_of_calls(sheet)
    calls, train = CallGatherer(table.faults), ""
    for row in table.rows():
        train = unguard(row.text("train")) or train
        if not 0 < len(train) <= 1000:
            table.fault(row, "train", "is too long" if train else "is empty")
        elif None not in (times := _times(table, calls, row)).values():
            site = unguard(row.text("site" if "site" in table.headings else "site_name"))
            calls.add(
                row.line, train, {"site": site} | track_in(row.text("track"), row.text("track_name")) | times
            )
    if not (trains := calls.trains()):
        raise unreadable((f"sheet {sheet.name!r} " if sheet.name else "") + "has a header but no rows")
    return trains


def _times(table: Table, calls: CallGatherer, row: Row) -> dict[str, object]:
    columns = {event: event for event in _EVENTS if has_time(row.text(event))}
    if row.merged & columns.keys() and row.text("arrival") == row.text("departure"):
        columns.pop("arrival", None)  # one cell across both columns is a single time
    if not columns and has_time(row.text("time")):
        columns = {"departure": "time"}
    return {
        event: table.number(row, column, whole=True)
        if column.endswith("_s")
        else calls.time(row.line, table.headings[column], row.text(column))
        for event, column in columns.items()
    }
