"""Reads and validates the bodies of requests. These functions run in helper processes."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from meetpass import api
from meetpass.displib.documents import DisplibProblem, parse_displib
from meetpass.errors import BackendError, FieldError, InvalidInput
from meetpass.formats.displib_file import read_displib
from meetpass.formats.documents import read_document
from meetpass.formats.scenario_file import read_scenario, with_listed_timetables
from meetpass.formats.timetable_file import read_timetable
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.models import Scenario, SolverSettings
from meetpass.scenario.parsing import Limits, parse_model
from meetpass.scenario.recovery import Recovery
from meetpass.scenario.values import Model
from meetpass.timetable.one_date import DateSource, only_date
from meetpass.timetable.reading import parse_timetable
from meetpass_service.exports import Solved


@dataclass(frozen=True, slots=True)
class Body:
    data: bytes
    media_type: str | None

    @property
    def gzipped(self) -> bool:
        return self.data.startswith(b"\x1f\x8b")


@dataclass(frozen=True, slots=True)
class Admitted:
    """A valid scenario or DISPLIB problem, ready to be stored."""

    scenario: str
    name: str | None
    time_limit_s: float
    request: str
    """A digest of the body that its format, layout and order of keys do not change."""


class CheckedCall(GivenCall):
    """A train's times at one site, as seconds or as clock times. Unknown fields are ignored."""

    model_config = ConfigDict(extra="ignore")


class CheckedTrain(GivenTrain):
    """A train's calls. Unknown fields are ignored."""

    model_config = ConfigDict(extra="ignore")

    calls: list[CheckedCall]  # type: ignore[assignment]


class WithTimetable(BaseModel):
    """A result, of which only `timetable` and `recovery` are read."""

    timetable: list[CheckedTrain]
    recovery: Recovery | None = None


class CheckRequest(Model):
    """A timetable, and the scenario whose rules it should obey."""

    scenario: Scenario
    timetable: list[CheckedTrain] | WithTimetable | str
    """A list of trains, a whole result, or the text of a CSV file."""


class _CheckEnvelope(Model):
    """`CheckRequest`, with the parts left to their own readers."""

    scenario: Any
    timetable: Any


class JobLabels(Model):
    """What is left out stays as it is. `null` clears it."""

    name: Annotated[str, Field(strict=True, max_length=200)] | None = None
    note: Annotated[str, Field(strict=True, max_length=10_000)] | None = None


def warm_up() -> None:
    """Import what the first submission would have to."""
    Scenario.model_rebuild()


def admit_scenario(body: Body, limits: Limits, date: DateSource | None = None) -> Admitted:
    document = read_scenario(body.data, body.media_type)
    if date is not None:
        narrowed, _ = only_date(api.validated(document, limits), date)
        return admitted(narrowed.document(), [document, str(date)], limits)
    return admitted(document, document, limits)


def admit_replan(solved: Solved, body: Body, limits: Limits, date: DateSource | None = None) -> Admitted:
    disruption = read_document(body.data, Disruption, body.media_type)
    document = api.replan_scenario(*solved.load(), parse_model(Disruption, disruption).document(), date=date)
    return admitted(document, disruption if date is None else [disruption, str(date)], limits)


def admit_displib(body: Body, limits: Limits, max_unpacked_bytes: int) -> Admitted:
    if body.gzipped:
        document = read_displib(body.data, max_unpacked_bytes)
    else:
        document = read_document(body.data, DisplibProblem, body.media_type)
    return _ready_to_store(document, document, None, parse_displib(document, limits).solver)


def job_labels(body: Body) -> dict[str, str | None]:
    return parse_model(JobLabels, read_document(body.data, JobLabels, body.media_type)).document()


def check(body: Body, limits: Limits, date: DateSource | None = None) -> str:
    from meetpass.timetable.check import check_timetable

    request = parse_model(_CheckEnvelope, read_document(body.data, CheckRequest, body.media_type))
    errors: list[FieldError] = []
    with collected("/scenario", errors):
        scenario = api.validated(with_listed_timetables(request.scenario), limits)
    with collected("", errors):
        given = given_timetable(request.timetable)
    if errors:
        raise InvalidInput(errors)
    if date is not None:
        scenario, given = only_date(scenario, date, given)
    return check_timetable(Railway.of(scenario), given).model_dump_json()


def running_times(body: Body, limits: Limits) -> str:
    scenario = api.validated(read_scenario(body.data, body.media_type), limits)
    return api.running_times(scenario).model_dump_json(by_alias=True)


def admitted(document: object, request: object, limits: Limits) -> Admitted:
    scenario = api.validated(document, limits)
    return _ready_to_store(document, request, scenario.name, scenario.solver)


def _ready_to_store(document: object, request: object, name: str | None, solver: SolverSettings) -> Admitted:
    if solver.backend != "auto":
        from meetpass.milp.backends import require_backend

        try:
            require_backend(solver.backend)
        except BackendError as error:
            raise InvalidInput([FieldError("/solver/backend", str(error))]) from None
    return Admitted(
        scenario=json.dumps(document, separators=(",", ":")),
        name=name,
        time_limit_s=solver.time_limit_s,
        request=hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest(),
    )


def given_timetable(source: object) -> list[GivenTrain]:
    try:
        return read_timetable(source) if isinstance(source, str) else parse_timetable(source)
    except InvalidInput as invalid:
        if isinstance(source, str):
            raise InvalidInput(FieldError("/timetable", str(error)) for error in invalid.errors) from None
        outer = "/timetable" if isinstance(source, dict) else ""
        raise InvalidInput(
            FieldError(outer + error.path, error.message) for error in invalid.errors
        ) from None


@contextmanager
def collected(prefix: str, errors: list[FieldError]) -> Iterator[None]:
    try:
        yield
    except InvalidInput as invalid:
        errors.extend(FieldError(prefix + error.path, error.message) for error in invalid.errors)
