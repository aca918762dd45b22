"""A scenario's JSON document from a file or a request's body."""

import re
from os import PathLike

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import media_type_of, opens_like_json, read_document
from meetpass.formats.sheets import DELIMITERS, is_workbook
from meetpass.formats.text import decode, read_file, unreadable
from meetpass.scenario.models import Scenario
from meetpass.timetable.reading import parse_timetable
from meetpass.timetable.result import Result

_STATUSES = "arrival_status", "departure_status"


def read_scenario_file(path: str | PathLike[str]) -> object:
    return read_scenario(read_file(path), media_type_of(path))


def read_scenario(data: bytes, media_type: str | None = None) -> object:
    """The document in JSON or YAML text, not yet validated. Raises `InvalidInput` when it cannot be read."""
    if _is_table(data, media_type):
        raise unreadable(
            "is a table, not a scenario: make one of it with `import line`, or drop its file on the page"
        )
    return with_listed_timetables(read_document(data, Scenario, media_type))


def _is_table(data: bytes, media_type: str | None) -> bool:
    """A workbook, or text with several rows of cells and no line that opens like a field in YAML."""
    if is_workbook(data):
        return b"xl/workbook" in data
    text = decode(data, media_type)
    if opens_like_json(text) or re.search(r"""(?m)(^|\r)[ \t-]*["']?[$\w]+["']?:(\s|$)""", text):
        return False
    lines = text[:10_000].splitlines()
    return any(sum(delimiter in line for line in lines) > 1 for delimiter in DELIMITERS)


def with_listed_timetables(document: object) -> object:
    """The document with a `baseline` or `fixed` that is CSV text, or a whole result, turned into its list of trains."""
    if not isinstance(document, dict):
        return document
    fields = (field for field in ("baseline", "fixed") if field in document)
    return document | {field: _listed(document[field], f"/{field}") for field in fields}


def _listed(timetable: object, path: str) -> object:
    try:
        if isinstance(timetable, str) and timetable.splitlines()[1:]:
            from meetpass.formats.timetable_file import read_timetable_table

            return [train.document() for train in read_timetable_table(timetable)]
        if isinstance(timetable, Result) or (isinstance(timetable, dict) and "timetable" in timetable):
            return [train.document() for train in parse_timetable(timetable)]
    except InvalidInput as invalid:
        raise InvalidInput(FieldError(path, str(error)) for error in invalid.errors) from None
    return list(map(_without_statuses, timetable)) if isinstance(timetable, list) else timetable


def _without_statuses(train: object) -> object:
    """A re-plan's trains give the same scenario as plain ones: their statuses are of that re-plan's day."""
    if not (isinstance(train, dict) and isinstance(train.get("calls"), list)):
        return train
    calls = [
        {key: value for key, value in call.items() if key not in _STATUSES}
        if isinstance(call, dict)
        else call
        for call in train["calls"]
    ]
    return train | {"calls": calls}
