"""A timetable or a stored result from a file or a request's body."""

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.formats.documents import opens_like_json, parse_json
from meetpass.formats.text import decode, unreadable
from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import parse_model
from meetpass.timetable.reading import complete_times, parse_timetable
from meetpass.timetable.result import Result


def read_timetable(data: bytes | str) -> list[GivenTrain]:
    """The trains in a result's JSON, in the JSON of its `timetable` list, or in CSV."""
    text = decode(data)
    if opens_like_json(text):
        return parse_timetable(parse_json(text))
    from meetpass.formats.timetable_csv import read_timetable_csv

    return read_timetable_csv(text)


def read_result(data: bytes | str, scenario: Scenario) -> Result:
    """A result's JSON. Raises `InvalidInput` unless it has the scenario's trains and calls, or none."""
    text = decode(data)
    document = parse_json(text) if opens_like_json(text) else None
    if not isinstance(document, dict) or "solve_status" not in document:
        raise unreadable("is not a result: `meetpass solve --json` prints one")
    result = parse_model(Result, document)
    if result.timetable:
        complete_times(Railway.of(scenario), parse_timetable(result))
    trains = {train.id for train in result.timetable}
    for index, meet in enumerate(result.meets):
        if meet.site not in scenario.site_index or len(meet.trains) != 2 or not trains >= set(meet.trains):
            raise InvalidInput(
                [FieldError(pointer("meets", index), "must name a site and two of the trains")]
            )
    return result
