"""A scenario's JSON document from a file or a request's body."""

from os import PathLike

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import media_type_of, read_document
from meetpass.formats.text import read_file
from meetpass.scenario.models import Scenario


def read_scenario_file(path: str | PathLike[str]) -> object:
    return read_scenario(read_file(path), media_type_of(path))


def read_scenario(data: bytes, media_type: str | None = None) -> object:
    """The document in JSON or YAML text, not yet validated. Raises `InvalidInput` when it cannot be read."""
    return with_listed_baseline(read_document(data, Scenario, media_type))


def with_listed_baseline(document: object) -> object:
    """The document with a `baseline` that is CSV text turned into its list of trains."""
    if not isinstance(document, dict):
        return document
    baseline = document.get("baseline")
    if not isinstance(baseline, str) or len(baseline.splitlines()) < 2:
        return document
    from meetpass.formats.timetable_csv import read_timetable_csv

    try:
        trains = read_timetable_csv(baseline)
    except InvalidInput as invalid:
        raise InvalidInput(FieldError("/baseline", str(error)) for error in invalid.errors) from None
    return document | {"baseline": [train.document() for train in trains]}
