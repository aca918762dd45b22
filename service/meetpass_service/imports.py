"""Reads uploaded spreadsheets and feeds. These functions run in helper processes."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Base64Bytes, Field

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import read_document
from meetpass.formats.gtfs.importing import FeedChoices, FeedRoute, import_feed, list_routes, list_stops
from meetpass.formats.line_csv import read_line_csv, remark_if_trains_stop_nowhere, with_further_table
from meetpass.formats.line_profile import Chainage
from meetpass.formats.options import ReadingOptions, reading, remark
from meetpass.formats.table_kinds import COLUMNS, SheetOutline, TableKind, outline
from meetpass.formats.timetable_file import read_timetable
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.line import Line
from meetpass.scenario.line_faults import layout_faults, line_faults
from meetpass.scenario.models import Scenario
from meetpass.scenario.names import with_site_ids
from meetpass.scenario.output import Output
from meetpass.scenario.parsing import Limits, parse_model
from meetpass.scenario.values import Flag, Model, Number, format_clock
from meetpass.timetable.result import Check


class Imported(Output):
    notes: list[str] = Field(default_factory=list)
    """What was assumed, estimated or left out."""


class LineImport(Imported):
    """A line or a network from a table."""

    line: dict[str, Any]
    """A scenario's `line`."""


class ProfileRequest(Model):
    """A line, and a table of its gradients, speed limits, tracks or block posts."""

    line: Line
    file: Base64Bytes
    """The CSV file or the .xlsx workbook, in base64."""
    first_site_km: Annotated[Number, Field(ge=-100_000, le=100_000)] = 0
    """Where the first site of a plain line is, as the table counts."""
    falling: Flag = False
    """Whether the table's kilometres count down from there."""


class TableOutline(Imported):
    """A file's columns, and what they may be read as."""

    sheets: list[SheetOutline]
    meanings: dict[TableKind, list[str]]
    """For each kind of table, the usual headings of its columns."""


class TimetableImport(Imported):
    """A timetable from a file."""

    timetable: list[dict[str, Any]]
    """Trains as the check, `baseline` and `fixed` take them. Sites are named as in the file."""


class FeedRoutes(Imported):
    """A feed's routes."""

    routes: list[FeedRoute]


class NamedStop(Output):
    id: str
    name: str


class FeedStops(Imported):
    """The stops that would be the sites."""

    stops: list[NamedStop]


class FeedImport(Imported):
    """A scenario from a feed."""

    scenario: dict[str, Any]
    """With the feed's own timetable as its `baseline`."""
    check: Check
    """Of that timetable, under the default rules."""


def answer(options: ReadingOptions, read: Callable[[], Imported]) -> str:
    with reading(options) as notes:
        return read().model_copy(update={"notes": notes}).model_dump_json()


def line(data: bytes, limits: Limits) -> LineImport:
    imported = read_line_csv(data)
    _refuse_above(limits.sites, len(imported.line.sites), "sites")
    if imported.ignored:
        remark(f"columns not read: {', '.join(imported.ignored)}")
    remark_if_trains_stop_nowhere(imported.line)
    return LineImport(line=imported.line.document())


def profile(data: bytes, limits: Limits) -> LineImport:
    request = parse_model(ProfileRequest, read_document(data, ProfileRequest))
    _refuse_above(limits.sites, len(request.line.sites), "sites")
    bare = Scenario.model_construct(line=with_site_ids(request.line, request.line), services=[])
    if faults := [*layout_faults(bare), *line_faults(bare)]:
        raise InvalidInput(faults)
    chainage = Chainage(round(1000 * request.first_site_km, 3), request.falling)
    return LineImport(line=with_further_table(bare.line, request.file, chainage).document())


def columns(data: bytes) -> TableOutline:
    meanings = {kind: [column.heading for column in known.values()] for kind, known in COLUMNS.items()}
    return TableOutline(sheets=outline(data), meanings=meanings)


def timetable(data: bytes, limits: Limits) -> TimetableImport:
    trains = read_timetable(data)
    _refuse_above(limits.trains, len(trains), "trains")
    return TimetableImport(timetable=list(map(_by_clock, trains)))


def feed_routes(data: bytes, search: str) -> FeedRoutes:
    return FeedRoutes(routes=list_routes(data, search))


def feed_stops(data: bytes, choices: FeedChoices) -> FeedStops:
    return FeedStops(stops=[NamedStop(id=stop.id, name=stop.name) for stop in list_stops(data, choices)])


def feed(data: bytes, choices: FeedChoices, limits: Limits) -> FeedImport:
    document, check = import_feed(data, choices, limits)
    return FeedImport(scenario=document, check=check)


def _refuse_above(limit: int, count: int, things: str) -> None:
    if count > limit:
        raise InvalidInput([FieldError("", f"has {count:,} {things}; the limit is {limit:,}")])


def _by_clock(train: GivenTrain) -> dict[str, Any]:
    calls = []
    for call in train.calls:
        times = zip(("arrival", "departure"), call.given, strict=True)
        clock = {event: format_clock(time) for event, time in times if time is not None}
        calls.append({"site": call.site, **clock, **({"track": call.track} if call.track else {})})
    return {"id": train.id, "calls": calls}
