"""Variants of a scenario's document: with fields changed, as a JSON Patch, and with fewer trains."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from meetpass.errors import pointer
from meetpass.scenario.trains import Train
from meetpass.scenario.values import MAX_SECONDS, format_clock
from meetpass.search.explain.requirements import Path, Removed, Requirement

Document = dict[str, Any]
Edits = dict[Path, Any]
"""The new value of each field that changes."""


class _Absent:
    """The value of a field that the document leaves to its default."""


def field_at(document: Any, path: Path) -> Any:
    for part in path:
        if isinstance(part, str) and part not in document:
            return _Absent
        document = document[part]
    return document


def is_stated(document: Document, path: Path) -> bool:
    return field_at(document, path) is not _Absent


def dropping(document: Document, requirements: Iterable[Requirement]) -> Edits:
    edits: Edits = {}
    for requirement in requirements:
        path = requirement.path
        edits[path] = requirement.dropped(edits.get(path, field_at(document, path)))
    return edits


def easing(document: Document, seconds: Mapping[Requirement, int]) -> Edits:
    edits: Edits = {}
    for requirement, amount in seconds.items():
        field = edits.get(requirement.path, field_at(document, requirement.path))
        if (eased := requirement.eased(field, amount)) is not field:
            edits[requirement.path] = eased
    return edits


def edited(value: Any, edits: Edits) -> Any:
    """A copy with the edits made. What they do not touch is shared."""
    if () in edits:
        return edits[()]
    within: dict[str | int, Edits] = defaultdict(dict)
    for path, new in edits.items():
        within[path[0]][path[1:]] = new
    if isinstance(value, list):
        items = (edited(item, within[index]) if index in within else item for index, item in enumerate(value))
        return [item for item in items if item is not Removed]
    return value | {key: edited(value.get(key, {}), inner) for key, inner in within.items()}


def json_patch(document: Document, edits: Edits) -> list[Document]:
    """Whole fields only, so that it applies whichever shorthand the user wrote. Removals come last."""
    patch: list[Document] = []
    if "rules" not in document and any(path[0] == "rules" for path in edits):
        patch.append({"op": "add", "path": "/rules", "value": {}})
    for path, value in edits.items():
        if value is not Removed:
            operation = "replace" if is_stated(document, path) else "add"
            patch.append({"op": operation, "path": pointer(*path), "value": _with_clock_times(value)})
    removed = sorted((path for path, value in edits.items() if value is Removed), reverse=True)
    return patch + [{"op": "remove", "path": pointer(*path)} for path in removed]


def with_only(document: Document, trains: Sequence[Train]) -> Document:
    """The document with just these trains, which within a service must be consecutive.

    Every timetable of the whole, with the other trains left out, is a timetable of this part.
    """
    members = defaultdict(list)
    for train in trains:
        members[train.service_index].append(train)
    services, names = [], {}
    for index, own in members.items():
        service = _from_train(document["services"][index], own[0].number)
        services.append(service | {"id": f"s{index}", "count": len(own)})
        for number, train in enumerate(own, 1):
            names[train.id] = f"s{index}-{number}" if own[1:] else f"s{index}"
    return document | {
        "services": services,
        "links": [
            link | {"from": names[link["from"]], "to": names[link["to"]]}
            for link in document.get("links", [])
            if link["from"] in names and link["to"] in names
        ],
        "closures": [
            closure | {"exempt": [names[train] for train in closure.get("exempt", []) if train in names]}
            for closure in document.get("closures", [])
        ],
    }


def _from_train(service: Document, number: int) -> Document:
    """The service as it binds its trains from this one on."""
    if number == 0:
        return service
    interval = service.get("interval_s") or {}
    least = number * (interval.get("min") or 0)
    greatest = None if interval.get("max") is None else number * interval["max"]
    return service | {
        "departure": _later(service["departure"], least, greatest),
        "calls": [
            call | {key: _later(call[key], least, least) for key in ("arrival", "departure") if call.get(key)}
            for call in service.get("calls", [])
        ],
    }


def _later(window: Document, earliest_by: int, latest_by: int | None) -> Document:
    earliest, latest = window.get("earliest"), window.get("latest")
    moved = {} if earliest is None else {"earliest": min(earliest + earliest_by, MAX_SECONDS)}
    if latest is not None and latest_by is not None and latest + latest_by <= MAX_SECONDS:
        moved["latest"] = latest + latest_by
    return moved


def _with_clock_times(field: Any) -> Any:
    if not isinstance(field, dict):
        return field
    return {
        key: format_clock(value) if key in ("earliest", "latest", "target") and value is not None else value
        for key, value in field.items()
    }
