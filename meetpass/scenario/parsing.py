"""From a JSON document to a model, or to errors that name each field and its cause."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.scenario.models import Scenario
from meetpass.scenario.validation import inconsistencies
from meetpass.scenario.values import MAX_SECONDS

M = TypeVar("M", bound=BaseModel)

_MESSAGES = {
    "missing": "is required",
    "model_type": "must be an object",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "string_type": "must be text",
    "string_unicode": "must be valid Unicode",
    "list_type": "must be a list",
    "bool_type": "must be true or false",
}


@dataclass(frozen=True, slots=True)
class Limits:
    """How large a scenario may be. They are checked before any work that grows with them."""

    sites: int = 2_000
    trains: int = 20_000
    time_limit_s: float = MAX_SECONDS


DEFAULT_LIMITS = Limits()


def parse_scenario(document: object, limits: Limits = DEFAULT_LIMITS) -> Scenario:
    """The scenario that a document describes. Raises `InvalidInput` with every fault found."""
    try:
        scenario = parse_model(Scenario, document)
    except InvalidInput as invalid:
        raise InvalidInput([*invalid.errors, *_hidden_faults(document, invalid.errors, limits)]) from None
    if errors := _faults(scenario, limits):
        raise InvalidInput(errors)
    return scenario


def parse_model(model: type[M], document: object) -> M:
    """Validate a document against one model. Raises `InvalidInput` with JSON pointers."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InvalidInput(
            _field_error(model, detail) for detail in error.errors(include_url=False)
        ) from None


def _faults(scenario: Scenario, limits: Limits) -> list[FieldError]:
    return list(_over_limits(scenario, limits)) or list(inconsistencies(scenario))


def _over_limits(scenario: Scenario, limits: Limits) -> Iterator[FieldError]:
    if (sites := len(scenario.line.sites)) > limits.sites:
        yield FieldError("/line/sites", f"has {sites:,} sites; the limit is {limits.sites:,}")
    counts = [service.count for service in scenario.services]
    if sum(counts) > limits.trains:
        largest = counts.index(max(counts))
        path = pointer("services", largest, "count") if max(counts) > 1 else "/services"
        yield FieldError(path, f"makes {sum(counts):,} trains in all; the limit is {limits.trains:,}")
    if scenario.solver.time_limit_s > limits.time_limit_s:
        yield FieldError("/solver/time_limit_s", f"is above the limit of {limits.time_limit_s:g} s")


def _hidden_faults(document: object, errors: Sequence[FieldError], limits: Limits) -> list[FieldError]:
    """Faults between fields, found with malformed fields left out, so that one answer lists both kinds."""
    paths = {error.path for error in errors}
    try:
        scenario = Scenario.model_validate(_without(document, "", paths, _ancestors(paths)))
    except ValidationError:
        return []
    # A fault beside a field that was left out may be the effect of leaving it out.
    owners = tuple({"/".join(path.split("/")[:4]) for path in paths})
    return [
        fault
        for fault in _faults(scenario, limits)
        if not fault.path.startswith(owners) and not fault.message.startswith("needs")
    ]


def _ancestors(paths: set[str]) -> set[str]:
    return {path[:index] for path in paths for index, character in enumerate(path) if character == "/"}


def _without(value: object, path: str, dropped: set[str], ancestors: set[str]) -> object:
    if path in ancestors and isinstance(value, dict):
        children = ((key, item, path + pointer(key)) for key, item in value.items())
        return {
            key: _without(item, at, dropped, ancestors) for key, item, at in children if at not in dropped
        }
    if path in ancestors and isinstance(value, list):
        return [_without(item, f"{path}/{index}", dropped, ancestors) for index, item in enumerate(value)]
    return value


def _field_error(model: type[BaseModel], detail: ErrorDetails) -> FieldError:
    location = [part for part in detail["loc"] if part not in ("<name>", "<trains>")]
    if detail["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(location[-1])[:100], _field_names(model, location[:-1]), n=1)
        message = "is not a known field" + (f"; did you mean {close[0]!r}?" if close else "")
    else:
        message = _MESSAGES.get(detail["type"], detail["msg"])
        message = message.removeprefix("Value error, ").replace("Input should", "must")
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
