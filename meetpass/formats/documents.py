"""From JSON or YAML text to a plain JSON document."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from os import PathLike, fspath
from typing import Any

from pydantic import BaseModel

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.nesting import MAX_DEPTH, TOO_DEEP, repeated_key
from meetpass.formats.text import decode, unreadable

_JSON_HINTS = (
    (r",\s*[}\]]", "JSON allows no comma before a closing bracket"),
    (r"//|/\*|#", "JSON allows no comments; YAML does"),
    (r"['‘’“”„]", 'JSON text stands in straight double quotes (")'),
    (r"(True|False|None)\b", "JSON spells these true, false and null"),
)


def read_document(data: bytes | str, model: type[BaseModel], media_type: str | None = None) -> object:
    """The document in JSON or YAML text, not yet validated. Raises `InvalidInput` when it cannot be read.

    `model` says which of YAML's unquoted values are text. Where `media_type` names neither format, text
    that opens with a bracket is JSON.
    """
    text = decode(data, media_type)
    declared = (media_type or "").partition(";")[0].lower()
    if "json" in declared or ("yaml" not in declared and opens_like_json(text)):
        return parse_json(text)
    from meetpass.formats.yaml_text import parse_yaml

    return parse_yaml(text, model)


def media_type_of(path: str | PathLike[str]) -> str | None:
    """The media type that a file's name stands for, where its text alone could mislead."""
    return "application/yaml" if fspath(path).lower().endswith((".yaml", ".yml")) else None


def opens_like_json(text: str) -> bool:
    return re.match(r"\s*(//|/\*|[{\[])", text) is not None


class _Repeating(dict[str, Any]):
    """An object whose text gave some keys more than once."""

    repeated: list[str]


def parse_json(text: str) -> object:
    try:
        document = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise unreadable(
            f"is not valid JSON: line {error.lineno}, column {error.colno}: {_cause(error)}"
        ) from None
    except RecursionError:
        raise unreadable(TOO_DEEP) from None
    except ValueError:
        raise unreadable("has a number with thousands of digits") from None
    if errors := list(_repeated_keys(document, ())):
        raise InvalidInput(errors)
    return document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    marked = _Repeating(plain)
    marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked


def _repeated_keys(value: object, path: tuple[str | int, ...]) -> Iterator[FieldError]:
    if len(path) >= MAX_DEPTH:
        raise unreadable(TOO_DEEP)
    if isinstance(value, _Repeating):
        yield from (repeated_key(*path, key) for key in value.repeated)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if item and isinstance(item, dict | list):
                yield from _repeated_keys(item, (*path, key))


def _cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not rest.strip():
        return "the text ends too soon"
    if before[-2:-1].isdigit() and before.endswith(",") and rest[0].isdigit():
        return "JSON writes decimals with a point, not a comma"
    for pattern, hint in _JSON_HINTS:
        if re.match(pattern, rest) or re.match(pattern, before[-1:] + rest[:1]):
            return hint
    return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}, at {rest[:20].splitlines()[0]!r}"
