"""A timetable as planners lay it out: sites down the side, and a column for each train."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

from meetpass.formats.cells import PADDING, Value, clock_seconds, folded, unguard
from meetpass.formats.headers import HEADER_WITHIN_LINES, top_rows
from meetpass.formats.sheets import DELIMITERS, Record, Sheet, csv_for_spreadsheets
from meetpass.formats.table import TableFaults
from meetpass.formats.timetable_calls import PASSES, CallGatherer, has_time, time_in, track_in
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.spelling import plain_name
from meetpass.timetable.result import Result, TimetableTrain

_EVENTS = {
    "arrival": "a|arr|arrives?|arrivals?|arrivee|arrivo|llegada|an|ank|ankunft|ankomst|przyj|prij",
    "departure": "d|dep|departs?|departures?|partenza|salida|ab|abfahrt|avg|avgang|odj|pass",
    "track": "track",
    "other": "platform|plat|pl|meets?|notes?|remarks?",
}
_CORNER = re.compile(
    r"(?i)(sites?|stations?|stops?|trains?|location|place|up|down)([ _]?(id|no|number|code))?\.?"
)
_SITE_HEADINGS = (
    re.compile(r"(?i)(sites?|stations?|stops?|location|place)([ _]?(id|no|number|code))?\.?"),
    re.compile(r"(?i)((site|station|stop)[ _]?)?name"),
)
_ABOUT_THE_SITE = re.compile(
    r"(?i)((site|station|stop)[ _]?)?(name|code|id|type)|km|(position|distance)\W*(k?m\W*)?"
)
_ABOUT_THE_TRAIN = re.compile(
    r"(?i)(service|direction|days|type|class|operator|notes?|remarks?|totals?):?|#.*"
)
_ASIDE = re.compile(r"(?i)notes?|remarks?|comments?")
_MOST_TRAINS_ACROSS = 16_000


class _Line(NamedTuple):
    """A row of times."""

    number: int
    site: str
    event: str | None
    cells: Sequence[str]


def write_matrix_csv(scenario: Scenario, result: Result) -> bytes:
    """A block for each direction, with an empty row between them."""
    rows = [row for block in _blocks(scenario, result).values() for row in (*block, ())]
    return csv_for_spreadsheets(rows[:-1])


def write_matrix_xlsx(scenario: Scenario, result: Result) -> bytes:
    """A sheet for each direction."""
    from meetpass.formats.workbook import write_workbook

    return write_workbook(_blocks(scenario, result), frozen_columns=3)


def _blocks(scenario: Scenario, result: Result) -> dict[str, list[Sequence[Value]]]:
    names = {site.id: site.name or "" for site in scenario.line.sites}
    blocks = {}
    for direction in ("up", "down"):
        trains = [train for train in result.timetable if train.direction == direction]
        trains.sort(key=lambda train: train.calls[0].departure_s)
        for number, start in enumerate(range(0, len(trains), _MOST_TRAINS_ACROSS), 1):
            title = direction.capitalize() + (f" {number}" if start else "")
            blocks[title] = list(_rows(trains[start : start + _MOST_TRAINS_ACROSS], names))
    return blocks


def _rows(trains: Sequence[TimetableTrain], names: dict[str, str]) -> Iterator[Sequence[Value]]:
    yield "Site", "Name", "", *(train.id for train in trains)
    if any(train.days for train in trains):
        yield "Days", "", "", *(train.days or "" for train in trains)
    columns = list(map(_column, trains))
    for site in _in_running_order(trains):
        arrivals, departures = zip(*(column.get(site, ("", "")) for column in columns), strict=True)
        yield site, names[site], "arr", *arrivals
        yield "", "", "dep", *departures


def _column(train: TimetableTrain) -> dict[str, tuple[Value, Value]]:
    ends = train.calls[0].site, train.calls[-1].site
    return {
        call.site: (
            timedelta(seconds=call.arrival_s)
            if call.site in ends or call.arrival_s != call.departure_s
            else PASSES,
            timedelta(seconds=call.departure_s),
        )
        for call in train.calls
    }


def _in_running_order(trains: Sequence[TimetableTrain]) -> list[str]:
    """The longest route, with each other's further sites beside the one at which it joins or leaves."""
    order: list[str] = []
    routes = dict.fromkeys(tuple(call.site for call in train.calls) for train in trains)
    for route in sorted(routes, key=len, reverse=True):
        new: list[str] = []
        for site in route:
            if site not in order:
                new.append(site)
            elif new:
                order[(at := order.index(site)) : at], new = new, []
        order += new
    return order


def read_matrix(sheet: Sheet) -> list[GivenTrain] | None:
    """The trains under each header row of a sheet, or `None` if it has no such row with times below.

    Arrivals and departures are told by a column of marks, by a mark after the site's or the train's name, by two
    rows for a site, or by two times in a cell. A train may be read downwards or upwards.
    """
    delimiter = max(DELIMITERS, key=lambda delimiter: _times_near_the_top(sheet, delimiter))
    if not _times_near_the_top(sheet, delimiter):
        return None
    records = [(line, [cell.strip(PADDING) for cell in cells]) for line, cells in sheet.records(delimiter)]
    records = _sites_first([record for record in records if any(record[1])])
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in records if _has_times(cells))
    records = [(line, cells[margin:]) for line, cells in records if any(cells[margin:])]
    starts = _headers(records)
    calls = CallGatherer(faults := TableFaults(sheet))
    for start, end in zip(starts, [*starts[1:], len(records)], strict=False):
        _read_block(records[start], records[start + 1 : end], calls, faults)
    return calls.trains() or None


def _sites_first(records: Sequence[Record]) -> list[Record]:
    """With the columns under each header in the usual order: the site, what is said about it, the trains."""
    headers = [(k, at) for k, (_, cells) in enumerate(records) if (at := _site_column(cells)) is not None]
    ordered = list(records)
    for (start, site), (end, _) in zip(headers, [*headers[1:], (len(records), 0)], strict=False):
        block, headings = records[start:end], records[start][1]
        width = max(len(cells) for _, cells in block)
        about = [k for k, cell in enumerate(headings) if _ABOUT_THE_SITE.fullmatch(cell.strip(PADDING))]
        unnamed = [k for k in range(width) if k != site and not "".join(headings[k : k + 1]).strip(PADDING)]
        marks = _column_of_marks(block[1:], unnamed)
        first = list(dict.fromkeys([site, *about, *([] if marks is None else [marks])]))
        margin = min(next((k for k, cell in enumerate(cells) if cell), width) for _, cells in block)
        if site != margin or max(first) >= margin + len(first):
            order = [*range(margin), *first, *(k for k in range(margin, width) if k not in first)]
            ordered[start:end] = [(line, ["".join(cells[k : k + 1]) for k in order]) for line, cells in block]
    return ordered


def _site_column(cells: Sequence[str]) -> int | None:
    """Where a header row has its sites. It is the first column if that opens the row with a word like `Up`."""
    texts = [cell.strip(PADDING) for cell in cells]
    by_id, by_name = (
        next((k for k, text in enumerate(texts) if heading.fullmatch(text)), None)
        for heading in _SITE_HEADINGS
    )
    is_corner = bool(texts and _CORNER.fullmatch(texts[0]))
    site = by_id if by_id is not None else 0 if is_corner else by_name if by_name == len(texts) - 1 else None
    if site is None or sum(map(bool, texts)) < 2 or {"arr", "dep"} & set(texts):
        return None
    return site if all(clock_seconds(_parts(text)[0]) is None for text in texts) else None


def _times_near_the_top(sheet: Sheet, delimiter: str) -> int:
    """None if there are only numbers, of which many are no times."""
    rows = _sites_first(list(islice(sheet.records(delimiter, strict=False), HEADER_WITHIN_LINES + 10)))
    cells = [_parts(cell)[0] for _, row in rows for cell in row[1:20]]
    times = sum(time_in(cell) is not None for cell in cells)
    by_clock = any(clock_seconds(cell) is not None for cell in cells)
    return times if by_clock or 5 * times >= 4 * sum(map(str.isdecimal, cells)) else 0


def _has_times(cells: Sequence[str]) -> bool:
    return any(time_in(_parts(cell)[0]) is not None for cell in cells[1:])


def _parts(cell: str) -> list[str]:
    """A cell may hold an arrival and a departure."""
    parts = re.split(r" ?[/–\n-] ?", cell.strip(PADDING)[:100])
    return parts if len(parts) == 2 and None not in map(time_in, parts) else [cell.strip(PADDING)]


def _event(cell: str) -> str | None:
    word = folded(cell[:20]).strip("(). :")
    return next((event for event, words in _EVENTS.items() if re.fullmatch(words, word)), None)


def _marked(cell: str) -> tuple[str, str | None]:
    """A name, and the event that a mark after it names. A single letter may well belong to the name."""
    name, _, mark = cell.replace("\xa0", " ").rpartition(" ")
    event = _event(mark) if name and len(mark) > 1 else None
    return (name.strip(PADDING), event) if event in ("arrival", "departure") else (cell, None)


def _headers(records: Sequence[Record]) -> list[int]:
    """Rows that open with a word such as `Station`; or else those like the one just above the first times."""

    def untimed(cells: Sequence[str]) -> bool:
        return any(cells[1:]) and all(clock_seconds(_parts(cell)[0]) is None for cell in cells)

    worded = [
        index
        for index, (_, cells) in enumerate(records)
        if _CORNER.fullmatch(cells[0]) and untimed(cells) and not set(cells[1:3]) & {"arr", "dep"}
    ]
    if worded:
        return worded
    first = next((k for k, (_, cells) in enumerate(records) if any(cells[1:]) and not untimed(cells)), 0)
    corner = next(
        (cells for _, cells in records[:first][::-1] if not _ABOUT_THE_TRAIN.fullmatch(cells[0])), []
    )
    return [
        index
        for index, (_, cells) in enumerate(records)
        if untimed(cells) and cells[:1] == corner[:1] and not any(map(_event, cells[1:2]))
        if index < first or any(has_time(cell) for cell in cells[1:])
    ]


def _read_block(header: Record, body: Sequence[Record], calls: CallGatherer, faults: TableFaults) -> None:
    headings = header[1]
    if body and (marked := _with_marks_below(headings, body[0][1])):
        headings, body = marked, body[1:]
    marks = _column_of_marks(body, range(1, 6))
    first = marks + 1 if marks else 1
    while not marks and first < len(headings) and _ABOUT_THE_SITE.fullmatch(headings[first]):
        first += 1
    lines = list(_lines(body, marks, faults))
    width = max((len(line.cells) for line in lines), default=0)
    found: dict[tuple[str, str], tuple[int, dict[str, object]]] = {}
    for column in range(first, width):
        cells = [(line, line.cells[column]) for line in lines if column < len(line.cells)]
        cells = [(line, cell) for line, cell in cells if has_time(cell)]
        heading = "".join(headings[column : column + 1])
        if not cells or _ASIDE.fullmatch(heading):
            continue
        if not 0 < len(heading) <= 1000:
            faults.add(header[0], None, f"column {column + 1} has entries, but no train above them")
            continue
        train, event = _marked(heading)
        for line, cell in cells:
            _, fields = found.setdefault((unguard(train), line.site), (line.number, {"site": line.site}))
            if problem := _enter(fields, event or line.event, cell, line.number, heading, calls):
                faults.add(line.number, heading, problem)
    for (train, _), (number, fields) in found.items():
        if fields.keys() & {"arrival", "departure"} and None not in fields.values():
            calls.add(number, train, fields)


def has_marks_below(sheet: Sheet) -> bool:
    """Whether a row of nothing but `arr` and `dep` stands below another near the top."""
    return any(
        any(above[1:]) and _with_marks_below(above, cells)
        for delimiter in DELIMITERS
        for (_, above), (_, cells) in pairwise(top_rows(sheet, delimiter))
        if above
    )


def _with_marks_below(headings: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """Headings such as `101 arr`, if the second row marks each train's two columns."""
    marks = [cell for cell in below[1:] if cell]
    if (
        len(marks) < 2
        or below[0] not in ("", headings[0])
        or any(_event(mark) not in ("arrival", "departure") for mark in marks)
    ):
        return None
    joined, train = [headings[0]], ""
    for heading, mark in zip_longest(headings[1:], below[1:], fillvalue=""):
        train = heading or train
        joined.append(f"{train} {_event(mark)}" if mark else heading)
    return joined


def _enter(
    fields: dict[str, object], event: str | None, cell: str, line: int, heading: str, calls: CallGatherer
) -> str | None:
    """Put a cell into its call, or say why it does not fit."""
    if event == "track":
        fields.update(track_in(cell))
        return None
    times = [calls.time(line, heading, part) for part in _parts(cell)]
    if event is None and len(times) == 1 and "departure" in fields and "arrival" not in fields:
        earlier = fields.pop("departure")
        times = sorted([*times, earlier if isinstance(earlier, int) else None], key=lambda time: time or 0)
    events = ("arrival", "departure") if times[1:] else (event or "departure",)
    if repeated := fields.keys() & events:
        return f"the train has a second {min(repeated)} at {fields['site']!r}"
    fields.update(zip(events, times, strict=True))
    return None


def _column_of_marks(body: Sequence[Record], among: Sequence[int]) -> int | None:
    """The one with the most words such as `arr`, if it has one for most rows of times."""
    timed = [cells for _, cells in body if any(time_in(_parts(cell)[0]) is not None for cell in cells)]
    counts = Counter(k for cells in timed for k in among if k < len(cells) and _event(cells[k]))
    return next((column for column, count in counts.most_common(1) if 2 * count >= len(timed)), None)


def _lines(body: Sequence[Record], marks: int | None, faults: TableFaults) -> Iterator[_Line]:
    site = ""
    for number, cells in body:
        event = _event("".join(cells[marks : marks + 1])) if marks else None
        name, marked = (cells[0], None) if marks else _marked(cells[0])
        if not event and _ABOUT_THE_TRAIN.fullmatch(name):
            continue
        if (event or marked) == "arrival" or plain_name(unguard(name)) != plain_name(site):
            site = unguard(name) or site
        if marks and not event and _has_times(cells) and (mark := "".join(cells[marks : marks + 1])):
            faults.add(number, None, f"{mark[:40]!r} is neither arr nor dep")
            continue
        if not marks and name.lower() in ("arr", "dep"):
            faults.add(number, None, f"{name!r} needs a column of sites to its left")
            continue
        if event != "other" and (site or _has_times(cells)):
            yield _Line(number, site, event or marked, cells)
