"""A timetable from a file or a request's body, in any of its forms."""

from meetpass.formats.documents import opens_like_json, parse_json
from meetpass.formats.text import decode
from meetpass.formats.timetable_csv import read_timetable_csv
from meetpass.scenario.given_timetable import GivenTrain


def read_timetable(data: bytes | str) -> list[GivenTrain]:
    """The trains in a result's JSON, in the JSON of its `timetable` list, or in CSV."""
    from meetpass.timetable.reading import parse_timetable

    text = decode(data)
    return parse_timetable(parse_json(text)) if opens_like_json(text) else read_timetable_csv(text)
