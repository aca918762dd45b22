"""Reads and validates what a day is opened with. These functions run in helper processes."""

import json
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from meetpass import api
from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.documents import read_document
from meetpass.formats.scenario_file import with_listed_timetables
from meetpass.jobs.days import NewDay
from meetpass.railway import Railway
from meetpass.recovery.remainder import as_run
from meetpass.scenario.disruption import Past
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario, SolverSettings
from meetpass.scenario.parsing import Limits, parse_model
from meetpass.scenario.values import Id, Model, Seconds, Text
from meetpass.timetable.plain_day import plain_day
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


class _DayOptions(Model):
    job: Id | None = None
    """The job whose timetable is published. In its place, give `scenario` and `timetable`."""
    name: Annotated[str, Field(strict=True, max_length=200)] | None = None
    """The scenario's, unless given."""
    date: Text | None = None
    """The day of service, as `YYYY-MM-DD`. Today, unless given. With calendars, it chooses the trains."""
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
    missed_stop_s: Seconds | None = None
    """In place of that in the scenario's `rules`. With one, re-plans may cancel trains and turn them early."""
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


def read_opening(body: Body) -> dict[str, Any]:
    document = read_document(body.data, DayRequest, body.media_type)
    return parse_model(_DayEnvelope, document).document()


def admit_day(document: dict[str, Any], solved: Solved | None, limits: Limits) -> tuple[Admitted, NewDay]:
    from meetpass.dispatch.day import opening
    from meetpass.formats.gtfs.live_feed import service_day

    request = parse_model(_DayEnvelope, document)
    errors: list[FieldError] = []
    with collected("/scenario", errors):
        source: Any = json.loads(solved.scenario) if solved else with_listed_timetables(request.scenario)
        railway = Railway.of(api.validated(source, limits))
    with collected("", errors):
        if solved:
            solved.load()
        given = given_timetable(solved.load_as_stored()[1] if solved else request.timetable)
    with collected("", errors):
        date = service_day(request.date, request.timezone).date
    if errors:
        raise InvalidInput(errors)
    if railway.scenario.calendars:
        scenario, given = plain_day(railway.scenario, given, date)
        source, railway = scenario.document(), Railway.of(scenario)
    if (
        running := as_run(railway, given)
    ) is not railway:  # What the timetable gives up is no part of the day.
        railway, source = running, running.scenario.document()
    given = list(given)
    solver = {
        "time_limit_s": min(_TIME_LIMIT_S, railway.scenario.solver.time_limit_s)
    } | request.solver.document()
    job = admitted(source | {"solver": railway.scenario.solver.document() | solver}, document, limits)
    settings = parse_model(SolverSettings, solver)
    known = opening(
        railway,
        request.past,
        request.unreported,
        settings,
        request.change_cost_s,
        request.notice_s,
        request.missed_stop_s,
    )
    result = _as_result(railway, given)
    return replace(job, scenario=json_text(source), name=request.name or job.name), NewDay(
        date=date,
        timezone=request.timezone,
        past=request.past,
        now_s=known.now,
        published=json_text([train.model_dump() for train in result.timetable]),
        known=json_text(known.document()),
        result=result.model_dump_json(),
        valid=result.explanation is None,
    )


def _as_result(railway: Railway, given: list[GivenTrain]) -> Result:
    """The published timetable as the first plan. It has no delay, so no plan is better if it is safe."""
    from meetpass.advice.instructions import list_instructions
    from meetpass.timetable.assemble import find_meets, find_vehicles, timetable_rows
    from meetpass.timetable.check import check_timetable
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


def json_text(document: object) -> str:
    return json.dumps(document, separators=(",", ":"))
