"""Reads and validates what is sent to a day. These functions run in helper processes."""

import datetime
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from meetpass import api
from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import read_document
from meetpass.formats.scenario_file import with_listed_timetables
from meetpass.jobs.days import NewDay, NextRevision
from meetpass.jobs.revision import Revision
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayEvents, DayState, Past
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario, SolverSettings
from meetpass.scenario.parsing import Limits, parse_model
from meetpass.scenario.values import Id, Model, Seconds, Text
from meetpass.timetable.result import Explanation, LevelResult, Result, SolverReport, TimetableTrain
from meetpass_service.exports import Solved
from meetpass_service.intake import (
    Admitted,
    Body,
    CheckedTrain,
    WithTimetable,
    admitted,
    collected,
    given_timetable,
)

_TIME_LIMIT_S = 10
_DATES = datetime.date(1971, 1, 1), datetime.date(2999, 12, 31)


class _DayOptions(Model):
    job: Id | None = None
    """The job whose timetable is published. In its place, give `scenario` and `timetable`."""
    name: Annotated[str, Field(strict=True, max_length=200)] | None = None
    """The scenario's, unless given."""
    date: Text | None = None
    """The day of service, as `YYYY-MM-DD`. Today, unless given."""
    timezone: Text = "Etc/UTC"
    """An IANA name, such as `Europe/Oslo`."""
    past: Past = "assumed"
    """Whether trains are assumed to follow the plan in force, or only what is reported has happened."""
    unreported: list[Id] = Field(default_factory=list)
    """With `reported`: the sites that send no reports."""
    change_cost_s: Seconds = 0
    """An order of the plan in force is changed only where that saves this much delay for each one changed."""
    notice_s: Seconds = 0
    """What the plan in force has happening within this long of `now` keeps its orders and tracks, if it can."""
    solver: SolverSettings = SolverSettings.model_construct()
    """Each setting replaces the scenario's. Without a `time_limit_s` here, a re-plan takes 10 s at most."""


class DayRequest(_DayOptions):
    """A published timetable: a job's, or one with its scenario."""

    scenario: Scenario | None = None
    timetable: list[CheckedTrain] | WithTimetable | str | None = None
    """A list of trains, a whole result, or the text of a CSV file."""


class _DayEnvelope(_DayOptions):
    """`DayRequest`, with the large parts left to their own readers."""

    scenario: Any = None
    timetable: Any = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = [part is not None for part in (self.job, self.scenario, self.timetable)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("needs either a job, or both a scenario and a timetable")
        return self


class Published(Model):
    """What a day was opened with."""

    scenario: Scenario
    timetable: list[TimetableTrain]


@dataclass(frozen=True, slots=True)
class Reported:
    events: str
    """The body, with an id on each item."""
    revision: NextRevision | None
    """`None` if the body changes nothing."""


def read_opening(body: Body) -> dict[str, Any]:
    document = read_document(body.data, DayRequest, body.media_type)
    return parse_model(_DayEnvelope, document).document()


def admit_day(document: dict[str, Any], solved: Solved | None, limits: Limits) -> tuple[Admitted, NewDay]:
    from meetpass.dispatch.day import opening

    request = parse_model(_DayEnvelope, document)
    errors: list[FieldError] = []
    with collected("/scenario", errors):
        source: Any = json.loads(solved.scenario) if solved else with_listed_timetables(request.scenario)
        railway = Railway.of(api.validated(source, limits))
    with collected("", errors):
        given = given_timetable(solved.load()[1] if solved else request.timetable)
    with collected("", errors):
        date = _date(request)
    if errors:
        raise InvalidInput(errors)
    solver = {
        "time_limit_s": min(_TIME_LIMIT_S, railway.scenario.solver.time_limit_s)
    } | request.solver.document()
    job = admitted(source | {"solver": railway.scenario.solver.document() | solver}, document, limits)
    settings = parse_model(SolverSettings, solver)
    known = opening(
        railway, request.past, request.unreported, settings, request.change_cost_s, request.notice_s
    )
    result = _as_result(railway, given)
    return replace(job, scenario=_text(source), name=request.name or job.name), NewDay(
        date=date,
        timezone=request.timezone,
        past=request.past,
        now_s=known.now,
        published=_text([train.model_dump() for train in result.timetable]),
        known=_text(known.document()),
        result=result.model_dump_json(),
        valid=result.explanation is None,
    )


def admit_events(revision: Revision, body: Body, limits: Limits, most_items: int) -> Reported:
    events, known = _take(revision, _events(body), limits, most_items)
    text = _text(events.document())
    if known is None:
        return Reported(text, None)
    if events.extra_services or events.solver.model_fields_set:
        _within(limits, revision.revised(known), None)  # only these can take a day past a limit
    return Reported(
        text, NextRevision(known.now, known.past, known.solver.time_limit_s, text, _text(known.document()))
    )


def admit_what_if(revision: Revision, body: Body, limits: Limits, most_items: int) -> Admitted:
    _, known = _take(revision, events := _events(body), limits, most_items)
    return _within(limits, revision.revised(known), events.document())


def _events(body: Body) -> DayEvents:
    return parse_model(DayEvents, read_document(body.data, DayEvents, body.media_type))


def _take(
    revision: Revision, events: DayEvents, limits: Limits, most_items: int
) -> tuple[DayEvents, DayState | None]:
    """The events with their ids, and all that is then in force, or `None` if that is as it was."""
    from meetpass.dispatch.day import take_events

    railway, published, before = revision.load()
    if errors := list(_too_many_trains(railway, before, events, limits)):
        raise InvalidInput(errors)
    taken = take_events(railway, published, before, events, revision.followed_until)
    if taken.known == before:
        return taken.events, None
    if (items := _items(taken.known)) > max(most_items, _items(before)):
        raise InvalidInput(
            [FieldError("", f"would leave {items:,} items in force; the limit is {most_items:,}")]
        )
    return taken.events, taken.known


def _within(limits: Limits, revised: object, request: object) -> Admitted:
    """The caller never wrote the revised scenario, so its faults are laid on what was added."""
    try:
        return admitted(revised, request, limits)
    except InvalidInput as invalid:
        raise InvalidInput(
            FieldError("/extra_services", error.message) if error.path.startswith("/services") else error
            for error in invalid.errors
        ) from None


def _too_many_trains(
    railway: Railway, known: DayEvents, events: DayEvents, limits: Limits
) -> Iterator[FieldError]:
    """Counted before any is worked out."""
    extra = {service.id: service.count for service in (*known.extra_services, *events.extra_services)}
    trains = len(railway.trains) + sum(count for name, count in extra.items() if name not in events.withdraw)
    if events.extra_services and trains > limits.trains:
        yield FieldError("/extra_services", f"makes {trains:,} trains in all; the limit is {limits.trains:,}")


def _items(known: DayEvents) -> int:
    return sum(
        len(value)
        for name, value in known
        if isinstance(value, list) and name not in ("unreported", "withdraw", "bodies")
    )


def _date(request: _DayOptions) -> datetime.date:
    from meetpass.formats.gtfs.writing import parse_date, timezone_faults

    errors = list(timezone_faults(request.timezone))
    today = datetime.datetime.now(datetime.UTC if errors else ZoneInfo(request.timezone)).date()
    date = today if request.date is None else parse_date(request.date)
    if date is None or not _DATES[0] <= date <= _DATES[1]:
        errors.append(FieldError("/date", f"must be a date from {_DATES[0]} to {_DATES[1]}, as YYYY-MM-DD"))
    if errors or date is None:
        raise InvalidInput(errors)
    return date


def _as_result(railway: Railway, given: list[GivenTrain]) -> Result:
    """The published timetable as the first plan. It has no delay, so no plan is better if it is safe."""
    from meetpass.timetable.assemble import find_meets, find_vehicles, timetable_rows
    from meetpass.timetable.check import check_timetable
    from meetpass.timetable.instructions import list_instructions
    from meetpass.timetable.numbering import numbered
    from meetpass.timetable.occupancy import Occupancy
    from meetpass.timetable.reading import complete_times, known_tracks

    line = Occupancy(railway, complete_times(railway, given))
    line.tracks = numbered(line, known_tracks(railway, given))
    check, backend = check_timetable(railway, given), railway.scenario.solver.backend
    faults = " ".join(violation.message for violation in check.violations[:3])
    value = 0 if check.valid else None
    return Result(
        solve_status="optimal" if check.valid else "unknown",
        objective=[LevelResult(terms={"delay": 1}, value=value, bound=0, gap=value)],
        metrics=check.metrics and check.metrics.model_copy(update={"delay": 0}),
        solver=SolverReport(backend="highs" if backend == "auto" else backend, seconds=0),
        timetable=timetable_rows(line),
        meets=find_meets(line),
        vehicles=find_vehicles(railway),
        instructions=list_instructions(line) if check.valid and railway.scenario.situation else None,
        explanation=Explanation(message=f"The published timetable breaks rules. {faults}")
        if faults
        else None,
    )


def _text(document: object) -> str:
    return json.dumps(document, separators=(",", ":"))
