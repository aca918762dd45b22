"""From the document that a sender wrote to a body of events: its instants become times, and its bad items may go."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from meetpass.dispatch.day import Orphaned, Taken
from meetpass.errors import MOST_FAULTS, FieldError, InvalidInput, pointer
from meetpass.scenario.disruption import LISTS, DayEvents
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.service_day import ServiceDay

_TIME_FIELDS = frozenset(
    {"now", "arrival", "departure", "start", "end", "until", "as_of", "earliest", "latest", "target"}
)
_STARTS_WITH_A_DATE = re.compile(r"\s*[0-9]{4}-?[0-9]{2}-?[0-9]{2}[Tt ]")
_DEEPEST_TIME = 6
"""As in /extra_services/0/calls/0/arrival/earliest."""
_SIFTED = (*LISTS, "withdraw")

_Place = tuple[str, int]
"""A list of a body, and an index into it."""


def read_events(document: object, day: ServiceDay | None) -> DayEvents:
    """Raises `InvalidInput`. Instants need a `day`."""
    faults = list[FieldError]()

    def converted(value: Any, path: tuple[str | int, ...]) -> Any:
        if value and len(path) < _DEEPEST_TIME and len(faults) <= MOST_FAULTS:
            if isinstance(value, Mapping):
                return {key: converted(own, (*path, key)) for key, own in value.items()}
            if isinstance(value, list):
                return [
                    converted(own, (*path, k)) if own and isinstance(own, dict) else own
                    for k, own in enumerate(value)
                ]
        value = value.isoformat() if isinstance(value, datetime) else value
        if not (
            isinstance(value, str) and path and path[-1] in _TIME_FIELDS and _STARTS_WITH_A_DATE.match(value)
        ):
            return value
        try:
            if day is None:
                raise ValueError(
                    'is an instant, which needs a day with a date: give one, or write "HH:MM:SS"'
                )
            return day.seconds(value)
        except ValueError as error:
            faults.append(FieldError(pointer(*path), str(error)))
            return value

    try:
        return parse_model(DayEvents, converted(document, ()))
    except InvalidInput as invalid:
        causes = {fault.path: fault for fault in faults}
        raise InvalidInput(causes.get(fault.path, fault) for fault in invalid.errors) from None


def take_in_part(document: object, take: Callable[[object], Taken]) -> Taken:
    """What `take` makes of a body once the items that it refuses are left out.

    Raises `InvalidInput` for a fault that is not an item's, such as a bad `now`, and for very many faults.
    """
    if not isinstance(document, Mapping):
        return take(document)
    lists = {field: items for field in _SIFTED if isinstance(items := document.get(field), list)}
    kept: dict[str, Sequence[int]] = {field: range(len(items)) for field, items in lists.items()}
    rejected = list[FieldError]()
    while True:
        try:
            body = {
                **document,
                **{field: [lists[field][index] for index in own] for field, own in kept.items()},
            }
            return take(body)._replace(rejected=sorted(rejected, key=_position))
        except InvalidInput as invalid:
            blamed = [
                list(_blamed(fault, kept, isinstance(invalid, Orphaned), lists)) for fault in invalid.errors
            ]
            for fault, items in zip(invalid.errors, blamed, strict=True):
                rejected += [own for _, own in items] or [fault]
            if not all(blamed) or len(rejected) > MOST_FAULTS:
                raise InvalidInput(rejected) from None
            gone = {place for items in blamed for place, _ in items}
            kept = {
                field: [index for index in own if (field, index) not in gone] for field, own in kept.items()
            }


def _blamed(
    fault: FieldError, kept: Mapping[str, Sequence[int]], is_orphan: bool, lists: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[_Place, FieldError]]:
    """The items that a fault is laid on, each with the fault pointing to where it stands in the whole body."""
    _, field, index, *rest = [*fault.path.split("/", 3), "", ""]
    if field in kept and index:
        place = field, kept[field][int(index)]
        yield place, FieldError(pointer(*place) + f"/{rest[0]}" * bool(rest and rest[0]), fault.message)
        return
    fields: Collection[str] = ("withdraw", "extra_services") if is_orphan and not fault.path else (field,)
    places = [(own, number) for own in fields for number in kept.get(own, ())]
    named = [
        own
        for own in places
        if own[0] == "withdraw" and f"train '{lists['withdraw'][own[1]]}" in fault.message
    ]
    yield from ((place, FieldError(pointer(*place), fault.message)) for place in named or places)


def _position(fault: FieldError) -> tuple[int, int]:
    _, field, index, *_ = fault.path.split("/")
    return _SIFTED.index(field), int(index)
