"""A timetable as CSV, one row for each call."""

from collections import defaultdict
from itertools import pairwise

from meetpass.errors import InvalidInput
from meetpass.formats.cells import guard, unguard
from meetpass.formats.table import Row, Table, write_table
from meetpass.formats.text import unreadable
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.values import format_clock
from meetpass.timetable.result import Result

# Each time stands in one column only, so that a planner who edits it has nothing to keep in step.
_HEADER = ("train", "service", "direction", "site", "site_name", "arrival", "departure", "track", "meets")

_COLUMNS = {
    "train": "train( ?(id|no|number))?|id",
    "site": "(site|station|stop)( ?id)?",
    "arrival": "arr(ival|ives?)?( ?time)?",
    "departure": "dep(arture|arts?)?( ?time)?",
    "arrival_s": "arrival ?(s|seconds)",
    "departure_s": "departure ?(s|seconds)",
}
_REQUIRED = (("train",), ("site",), ("arrival", "arrival_s"), ("departure", "departure_s"))
_DAY_S = 86_400


def write_timetable_csv(scenario: Scenario, result: Result) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel reads it in the local code page."""
    names = {site.id: site.name or "" for site in scenario.line.sites}
    met = defaultdict(list)
    for meet in result.meets:
        for train, other in (meet.trains, reversed(meet.trains)):
            met[train, meet.site].append(other)
    rows = (
        (
            guard(train.id),
            guard(train.service),
            train.direction,
            guard(call.site),
            guard(names[call.site]),
            call.arrival,
            call.departure,
            call.track,
            guard(" ".join(met[train.id, call.site])),
        )
        for train in result.timetable
        for call in train.calls
    )
    return write_table(_HEADER, rows).encode("utf-8-sig")


def read_timetable_csv(data: bytes | str) -> list[GivenTrain]:
    """The trains in a table with a train, a site and times on each row. Other columns are ignored."""
    table = Table(data, _COLUMNS, _REQUIRED)
    trains: dict[str, list[tuple[Row, GivenCall]]] = {}
    for row in table.rows():
        train = unguard(row.text("train"))
        if not 0 < len(train) <= 1000:
            table.fault(row, "train", "is too long" if train else "is empty")
        elif call := _call(table, row):
            trains.setdefault(train, []).append((row, call))
    for calls in trains.values():
        _refuse_wrapped_times(table, calls)
    table.raise_faults()
    if not trains:
        raise unreadable("has a header but no rows")
    return [
        parse_model(GivenTrain, {"id": train, "calls": _in_running_order(calls)})
        for train, calls in trains.items()
    ]


def _call(table: Table, row: Row) -> GivenCall | None:
    fields: dict[str, object] = {}
    for event in ("arrival", "departure"):
        if row.has(event):
            fields[event] = table.clock(row, event)
        if row.has(seconds := f"{event}_s"):
            fields[seconds] = table.number(row, seconds, whole=True)
    if None in fields.values():
        return None
    try:
        call = parse_model(GivenCall, {"site": unguard(row.text("site"))} | fields)
    except InvalidInput as invalid:
        for error in invalid.errors:
            table.fault(row, error.path[1:], error.message)
        return None
    if call.disagreement:
        table.fault(row, None, f"{call.disagreement}: make them agree, or give only one")
        return None
    return GivenCall.model_construct(site=call.site, arrival_s=call.times[0], departure_s=call.times[1])


def _in_running_order(rows: list[tuple[Row, GivenCall]]) -> list[GivenCall]:
    """In order of time, as a sheet may have been sorted by any column; but as given if times overlap."""
    calls = [call for _, call in rows]
    by_time = sorted(calls, key=lambda call: call.times)
    events = [time for call in by_time for time in call.times]
    return by_time if events == sorted(events) else calls


def _refuse_wrapped_times(table: Table, calls: list[tuple[Row, GivenCall]]) -> None:
    """A clock that starts again at midnight leaves open which day the later trains run on."""
    events = sorted(((time, row) for row, call in calls for time in call.times), key=lambda event: event[0])
    (first, row), (last, _) = events[0], events[-1]
    longest_gap = max(later - earlier for (earlier, _), (later, _) in pairwise(events))
    if last < _DAY_S and longest_gap > _DAY_S * 3 // 4 and (row.has("arrival") or row.has("departure")):
        table.fault(
            row,
            None,
            f"the train's times jump between {format_clock(last)} and {format_clock(first)}: "
            f"write a time after midnight as {format_clock(first + _DAY_S)} "
            "(in Excel, format the cells as [h]:mm:ss)",
        )
