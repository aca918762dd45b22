"""From a JSON document to a model, or to errors that name each field and its cause."""

import difflib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from meetpass.errors import MOST_FAULTS, FieldError, InvalidInput, pointer
from meetpass.scenario.models import Scenario, SolverSettings
from meetpass.scenario.names import in_scenario_spelling, with_site_ids
from meetpass.scenario.stand_ins import faults_beside
from meetpass.scenario.validation import inconsistencies
from meetpass.scenario.values import MAX_SECONDS, UNION_TAGS

M = TypeVar("M", bound=BaseModel)

_DEEPEST_LIST = 5
"""As that of /situation/published/0/calls, counting the document itself."""

_MESSAGES = {
    "missing": "is required",
    "model_type": "must be an object",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "string_type": "must be text",
    "string_unicode": "must be valid Unicode",
    "list_type": "must be a list",
    "finite_number": "must be a finite number, not NaN or infinity",
    "string_too_short": "must not be empty",
    "dict_type": "must be an object",
    "bool_type": "must be true or false",
}


@dataclass(frozen=True, slots=True)
class Limits:
    """How large a scenario may be. They are checked before any work that grows with them."""

    sites: int = 2_000
    trains: int = 20_000
    time_limit_s: float = MAX_SECONDS
    calls: int = 1_000_000
    """Memory and the time to answer grow in step with these."""
    threads: float = math.inf


DEFAULT_LIMITS = Limits()


def parse_scenario(document: object, limits: Limits = DEFAULT_LIMITS) -> Scenario:
    """The scenario that a document describes. Raises `InvalidInput` with every fault found."""
    try:
        scenario = _with_ids(parse_model(Scenario, document))
    except InvalidInput as invalid:
        if len(invalid.errors) > MOST_FAULTS:
            raise
        beside = faults_beside(document, lambda mended: scenario_faults(_with_ids(mended), limits))
        raise InvalidInput([*invalid.errors, *beside]) from None
    if errors := scenario_faults(scenario, limits):
        raise InvalidInput(errors)
    return scenario


def parse_model(model: type[M], document: object, *, ignore_unknown: bool = False) -> M:
    """Validate a document against one model. Raises `InvalidInput` with JSON pointers."""
    extra: Literal["ignore"] | None = "ignore" if ignore_unknown else None
    try:
        for opening in _openings(document):
            try:
                model.model_validate(opening, extra=extra)
            except ValidationError as error:
                if error.error_count() > MOST_FAULTS:
                    raise
        return model.model_validate(document, extra=extra)
    except ValidationError as error:
        details = error.errors(include_url=False)[: MOST_FAULTS + 1]
        raise InvalidInput(_field_error(model, detail) for detail in details) from None


def _openings(document: object) -> Iterator[object]:
    """Ever longer first parts of a very large document.

    Pydantic cannot stop at some number of faults, and a million take it a gigabyte. A first part shows them sooner.
    """
    size, room = _entries(document, _DEEPEST_LIST), 0

    def cut(value: Any, depth: int) -> object:
        nonlocal room
        if isinstance(value, dict) and depth:
            return {key: cut(own, depth - 1) for key, own in value.items()}
        if not (isinstance(value, list) and depth):
            return value
        items: list[object] = []
        for own in value:
            if room <= 0 and len(items) >= 2:  # Some lists need two entries.
                break
            room -= 1
            items.append(cut(own, depth - 1))
        return items

    entries = 4 * MOST_FAULTS
    while 2 * entries < size:
        room, entries = entries, 4 * entries
        yield cut(document, _DEEPEST_LIST)


def _entries(value: object, depth: int) -> int:
    """How many the lists in a document have together."""
    count, level = 0, [value] if isinstance(value, dict | list) else []
    for deeper in reversed(range(depth)):
        count += sum(len(each) for each in level if isinstance(each, list))
        inner = (each.values() if isinstance(each, dict) else each for each in (level if deeper else ()))
        level = [item for item in chain.from_iterable(inner) if type(item) is dict or type(item) is list]
    return count


def with_given(solver: SolverSettings, **settings: object) -> SolverSettings:
    """Each setting that is not `None` replaces the solver's own."""
    given = {name: value for name, value in settings.items() if value is not None}
    return parse_model(SolverSettings, solver.document() | given)


def _with_ids(scenario: Scenario) -> Scenario:
    timetables = {
        field: in_scenario_spelling(trains, scenario)
        for field in ("baseline", "fixed")
        if isinstance(trains := getattr(scenario, field), list)
    }
    return with_site_ids(scenario.model_copy(update=timetables) if timetables else scenario, scenario.line)


def scenario_faults(scenario: Scenario, limits: Limits) -> list[FieldError]:
    """Over a limit, only what can be found without listing every train is reported beside it."""
    errors = list(_over_limits(scenario, limits))
    if len(scenario.line.sites) > limits.sites or len(scenario.services) > limits.trains:
        return errors
    few_trains = sum(service.count for service in scenario.services) <= limits.trains
    return errors + list(
        islice(inconsistencies(scenario, limits.calls, name_trains=few_trains), MOST_FAULTS + 1)
    )


def _over_limits(scenario: Scenario, limits: Limits) -> Iterator[FieldError]:
    if (sites := len(scenario.line.sites)) > limits.sites:
        yield FieldError("/line/sites", f"has {sites:,} sites; the limit is {limits.sites:,}")
    counts = [service.count for service in scenario.services]
    if sum(counts) > limits.trains:
        largest = counts.index(max(counts))
        path = pointer("services", largest, "count") if max(counts) > 1 else "/services"
        yield FieldError(path, f"makes {sum(counts):,} trains in all; the limit is {limits.trains:,}")
    yield from over_solver_limits(scenario.solver, limits)


def over_solver_limits(solver: SolverSettings, limits: Limits) -> Iterator[FieldError]:
    if (solver.threads or 0) > limits.threads:
        yield FieldError("/solver/threads", f"is above the limit of {limits.threads:g}")
    if solver.time_limit_s > limits.time_limit_s:
        yield FieldError("/solver/time_limit_s", f"is above the limit of {limits.time_limit_s:g} s")


def _field_error(model: type[BaseModel], detail: ErrorDetails) -> FieldError:
    location = [part for part in detail["loc"] if part not in UNION_TAGS]
    if detail["type"] == "extra_forbidden":
        close = difflib.get_close_matches(
            str(location[-1])[:100].lower(), _field_names(model, location[:-1]), n=1
        )
        message = "is not a known field" + (f"; did you mean {close[0]!r}?" if close else "")
    elif detail["type"] in ("too_short", "too_long"):
        sizes = detail["ctx"]
        bound = f"least {sizes['min_length']}" if "min_length" in sizes else f"most {sizes['max_length']}"
        message = f"must list at {bound}, but lists {sizes['actual_length']}"
    elif detail["type"] == "string_type" and type(detail["input"]) in (int, float):
        message = "must be text: put it in quotes"
    else:
        message = _MESSAGES.get(detail["type"], detail["msg"])
        message = message.removeprefix("Value error, ").replace("Input should", "must")
        message = message.replace("String should", "must")
    return FieldError(pointer(*location).encode(errors="backslashreplace").decode(), message)


def _field_names(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """The fields that the object at a location may have."""
    fields = {field.alias or name: field.annotation for name, field in model.model_fields.items()}
    keys = [part for part in location if isinstance(part, str)]
    if not keys:
        return list(fields)
    return [name for inner in _models_in(fields.get(keys[0])) for name in _field_names(inner, keys[1:])]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
