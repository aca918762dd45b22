"""A timetable or a stored result from a file or a request's body."""

from collections.abc import Sequence

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.formats.documents import opens_like_json, parse_json
from meetpass.formats.options import remark
from meetpass.formats.sheets import Sheet, is_workbook, sheets_of
from meetpass.formats.text import decode, unreadable
from meetpass.railway import Railway
from meetpass.recovery.remainder import as_run
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import parse_model
from meetpass.timetable.reading import complete_times, known_times, known_tracks, parse_timetable
from meetpass.timetable.result import Result, SolverReport


def read_timetable(data: bytes | str) -> list[GivenTrain]:
    """The trains in a result's JSON, in the JSON of its `timetable` list, or in a table of either layout."""
    if is_workbook(data):
        return read_timetable_table(data)
    text = decode(data)
    return parse_timetable(parse_json(text)) if opens_like_json(text) else read_timetable_table(text)


def read_timetable_table(data: bytes | str) -> list[GivenTrain]:
    """The trains in CSV, or in every sheet of a workbook that holds a timetable."""
    from meetpass.formats.headers import NoHeader

    trains: list[GivenTrain] = []
    sheet_of: dict[str, str | None] = {}
    unread: list[tuple[Sheet, NoHeader]] = []
    for sheet in sheets_of(data):
        try:
            trains += (own := _trains_of(sheet))
        except NoHeader as error:
            unread.append((sheet, error))
            continue
        for train in own:
            if (other := sheet_of.setdefault(train.id, sheet.name)) != sheet.name:
                raise unreadable(
                    f"train {train.id!r} is on the sheets {other!r} and {sheet.name!r}: choose one with --sheet"
                )
    if not trains:
        raise max((error for _, error in unread), key=lambda error: len(error.found))
    for sheet, _ in unread:
        remark(f"sheet {sheet.name!r} is no timetable, and is not read")
    return trains


def _trains_of(sheet: Sheet) -> list[GivenTrain]:
    from meetpass.formats.headers import NoHeader
    from meetpass.formats.timetable_csv import read_call_rows
    from meetpass.formats.timetable_matrix import has_marks_below, read_matrix

    try:
        return read_call_rows(sheet)
    except NoHeader as error:
        # Several such columns mean a row for each call, unless they are the marks below a matrix's trains.
        is_calls = len(error.found - {"site_name"}) > 1 and not has_marks_below(sheet)
        if is_calls or (trains := read_matrix(sheet)) is None:
            raise
        return trains


def read_result_or_timetable(data: bytes | str, scenario: Scenario) -> Result | list[GivenTrain]:
    """Raises `InvalidInput` for a result unless it has the scenario's trains and calls, or none."""
    if (document := _stored_result(data)) is None:
        return read_timetable(data)
    return _fitting(parse_model(Result, document), scenario)


def read_as_result(data: bytes | str, scenario: Scenario) -> Result:
    """A stored result, or any other timetable in the form of one."""
    found = read_result_or_timetable(data, scenario)
    return found if isinstance(found, Result) else result_of(Railway.of(scenario), found)


def result_of(railway: Railway, given: Sequence[GivenTrain]) -> Result:
    """A timetable from anywhere, to draw or export: `feasible` if it obeys every rule, and otherwise `unknown`.

    Raises `InvalidInput` unless it has just the scenario's trains and calls.
    """
    from meetpass.timetable.assemble import find_meets, find_vehicles, timetable_rows
    from meetpass.timetable.check import check_timetable
    from meetpass.timetable.numbering import numbered
    from meetpass.timetable.occupancy import Occupancy

    whole, railway = railway, as_run(railway, given)
    complete_times(railway, given)
    check, line = check_timetable(whole, given), Occupancy(railway, known_times(railway, given))
    line.tracks = numbered(line, known_tracks(railway, given))
    if not check.valid:
        remark(f"the timetable is not valid, as `meetpass check` shows. First: {check.violations[0].message}")
    return Result(
        solve_status="feasible" if check.valid else "unknown",
        objective=[],
        metrics=check.metrics,
        solver=SolverReport(backend="highs", seconds=0),
        timetable=timetable_rows(line),
        meets=find_meets(line),
        vehicles=find_vehicles(railway),
        recovery=given.recovery if isinstance(given, GivenTimetable) else None,
    )


def _stored_result(data: bytes | str) -> object:
    text = "" if is_workbook(data) else decode(data)
    document = parse_json(text) if opens_like_json(text) else None
    return document if isinstance(document, dict) and "solve_status" in document else None


def _fitting(result: Result, scenario: Scenario) -> Result:
    if result.timetable:
        given = parse_timetable(result)
        complete_times(as_run(Railway.of(scenario), given), given)
    trains = {train.id for train in result.timetable}
    for index, meet in enumerate(result.meets):
        if meet.site not in scenario.site_index or len(meet.trains) != 2 or not trains >= set(meet.trains):
            raise InvalidInput(
                [FieldError(pointer("meets", index), "must name a site and two of the trains")]
            )
    return result
