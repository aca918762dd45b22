"""Draws what a request's body holds, with no job. These functions run in helper processes."""

from typing import Any

from meetpass import api
from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import read_document
from meetpass.formats.scenario_file import read_scenario, with_listed_timetables
from meetpass.formats.svg.view import View
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import Limits, parse_model
from meetpass.scenario.values import Model
from meetpass_service.intake import Body, CheckedTrain, WithTimetable, collected, given_timetable


class DiagramRequest(Model):
    """A scenario, and what to draw on its graph."""

    scenario: Scenario
    timetable: list[CheckedTrain] | WithTimetable | str | None = None
    """A list of trains, a whole result, or the text of a CSV file."""
    beside: list[CheckedTrain] | WithTimetable | str | None = None
    """A second timetable, to draw faint where it differs."""


class _DiagramEnvelope(Model):
    """`DiagramRequest`, with the parts left to their own readers."""

    scenario: Any
    timetable: Any = None
    beside: Any = None


def diagram(body: Body, limits: Limits, view: View, free: bool) -> str:
    from meetpass.formats.svg.diagram import draw_view
    from meetpass.formats.svg.subject import own_timetable
    from meetpass.formats.svg.traffic import Beside

    request = parse_model(_DiagramEnvelope, read_document(body.data, DiagramRequest, body.media_type))
    errors: list[FieldError] = []
    with collected("/scenario", errors):
        scenario = api.validated(with_listed_timetables(request.scenario), limits)
    given = _trains(request.timetable, "/timetable", errors)
    other = _trains(request.beside, "/beside", errors)
    if free and given is not None:
        errors.append(FieldError("/free", "does not go with a timetable"))
    if errors:
        raise InvalidInput(errors)
    shown = own_timetable(scenario) if given is None and not free else given
    return draw_view(
        scenario, shown, view, beside=None if other is None else Beside("second timetable", other)
    )


def network_map(body: Body, limits: Limits, width: int | None) -> str:
    from meetpass.formats.svg.network_map import draw_map

    return draw_map(api.validated(read_scenario(body.data, body.media_type), limits), width)


def _trains(source: object, field: str, errors: list[FieldError]) -> list[GivenTrain] | None:
    try:
        return None if source is None else given_timetable(source)
    except InvalidInput as invalid:
        errors += (FieldError(field + e.path.removeprefix("/timetable"), e.message) for e in invalid.errors)
        return None
