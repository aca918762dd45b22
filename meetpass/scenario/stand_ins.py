"""Faults between fields in a scenario that also has malformed ones, so that one answer lists both kinds.

Each malformed field is left out, or given a stand-in where it is required. Whatever may be an effect of that
is not reported.
"""

import re
from collections.abc import Callable, Iterable
from itertools import accumulate
from typing import Any

from pydantic import ValidationError

from meetpass.errors import FieldError, pointer
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import MAX_SECONDS, UNION_TAGS
from meetpass.scenario.works import Works

Location = tuple[str | int, ...]

_LEFT_OUT = object()
_ROUNDS = 3

_WHOLE_OR_NOT_AT_ALL = (
    "baseline",
    "previous_plan",
    "fixed",
    "situation",
    "calendars",
    *(field for field in Works.model_fields if field != "closures"),
    "objective",
    "gradients",
    "speed_limits",
    "tractive_effort",
    "exempt",
    "tracks",
)

_STAND_INS: dict[str | int, object] = {
    "services": [{}],
    "from": "?",
    "to": "?",
    "site": "?",
    "departure": 0,
    "start": 0,
    "end": MAX_SECONDS,
    "max_speed_kmh": 1,
    "braking_mps2": 1,
}

# Where a malformed field lies, and the words of the faults that it may cause elsewhere.
_EFFECTS = (
    ("", "needs"),
    (r"/line/sites/\d+(/id)?$", "there is no site"),
    (r"/rolling_stock(/\d+(/id)?)?$", "there is no rolling stock"),
    (r"/services(/\d+(/id|/count)?)?$", "there is no train|its train"),
    (r"/line/sections/\d+(/tracks)?$", "is 1, but"),
    (
        r"/line/(sites|sections)/\d+(/id|/from|/to)?$|.*/via",
        "cannot be|the way from|there is no s|train .* does not",
    ),
    (r"/line/sites/\d+/tracks$", ".* has no track named|is \\d+, but the tracks"),
    ("/calendars", "there is no calendar"),
    (r"/closures/\d+", "is required, unless"),
)


def faults_beside(document: object, faults: Callable[[Scenario], Iterable[FieldError]]) -> list[FieldError]:
    """What `faults` finds in the well-formed part of a document."""
    changed: set[str] = set()
    for _ in range(_ROUNDS + 1):
        try:
            scenario = Scenario.model_validate(document)
        except ValidationError as error:
            changes = dict(
                _change(detail["loc"], detail["type"]) for detail in error.errors(include_url=False)
            )
            changed.update(pointer(*location) for location in changes)
            document = _changed(document, changes)
        else:
            return _without_effects(faults(scenario), changed)
    return []


def _change(location: Location, kind: str) -> tuple[Location, object]:
    """Where to change the document for one error, and to what."""
    location = tuple(part for part in location if part not in UNION_TAGS)
    for depth, part in enumerate(location):
        if part in _WHOLE_OR_NOT_AT_ALL:
            return location[: depth + 1], _LEFT_OUT
    if not location or kind in ("extra_forbidden", "invalid_key"):
        return location, _LEFT_OUT
    if isinstance(location[-1], int):
        return location, {}
    return location, pointer(*location) if location[-1] == "id" else _STAND_INS.get(location[-1], _LEFT_OUT)


def _changed(value: Any, changes: dict[Location, object]) -> object:
    """A copy with the changes made."""
    if () in changes:
        return changes[()]
    below: dict[Any, dict[Location, object]] = {}
    for (key, *rest), new in changes.items():
        below.setdefault(key, {})[tuple(rest)] = new
    if isinstance(value, list):
        return [_changed(item, below[index]) if index in below else item for index, item in enumerate(value)]
    if isinstance(value, dict):
        merged = value | {key: _changed(value.get(key), inner) for key, inner in below.items()}
        return {key: item for key, item in merged.items() if item is not _LEFT_OUT}
    return value


def _without_effects(faults: Iterable[FieldError], changed: set[str]) -> list[FieldError]:
    doubtful = "|".join(words for place, words in _EFFECTS if any(re.match(place, path) for path in changed))
    return [
        fault
        for fault in faults
        if not re.match(doubtful, fault.message)
        and changed.isdisjoint(accumulate(fault.path.split("/"), "{}/{}".format))
    ]
