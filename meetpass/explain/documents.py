"""Variants of a scenario's document: with fields changed, and as a JSON Patch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from meetpass.errors import pointer
from meetpass.explain.requirements import Path, Removed, Requirement
from meetpass.scenario.values import Document, format_clock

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


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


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


def _with_clock_times(field: Any) -> Any:
    if not isinstance(field, dict):
        return field
    return {
        key: format_clock(value) if key in ("earliest", "latest", "target") and value is not None else value
        for key, value in field.items()
    }
