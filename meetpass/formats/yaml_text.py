"""YAML in which the model decides what an unquoted value is: `06:00` is a time, and `NO` or `007` an id."""

import re
from collections.abc import Iterator
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import yaml
from pydantic import BaseModel

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.nesting import MAX_DEPTH, TOO_DEEP, repeated_key
from meetpass.formats.text import unreadable

MAX_COPIES = 500_000
"""How many values aliases may add to a document."""

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD = "tag:yaml.org,2002:"
_TAGS = {None, "!", *(_STANDARD + name for name in ("str", "int", "float", "bool", "null", "map", "seq"))}
_FLAGS = {"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}

# A leading zero makes no number, so that 0600 is refused as a time instead of being read as seconds.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9_]{0,30})(?<!_)")
_DECIMAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,}))")


class _Unquoted(str):
    """A value whose type is still open."""


class _Expected(NamedTuple):
    """What a model allows at one place."""

    scalars: frozenset[Any] = frozenset()
    fields: tuple[type[BaseModel], ...] = ()
    items: tuple[Any, ...] = ()


def parse_yaml(text: str, model: type[BaseModel]) -> object:
    try:
        tree = _Tree(yaml.parse(text, Loader=_LOADER)).document()
    except yaml.MarkedYAMLError as error:
        raise _broken(error.problem_mark, _cause(error, text)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise unreadable(f"is not valid YAML: {str(error).splitlines()[0]}") from None
    return _typed(tree, _expected([model]), 0)


def _broken(mark: Any, cause: str) -> InvalidInput:
    place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
    return unreadable(f"is not valid YAML: {place}{cause}")


def _cause(error: yaml.MarkedYAMLError, text: str) -> str:
    lines = text.splitlines()
    mark = error.problem_mark
    if mark and mark.line < len(lines) and re.match(r" *\t", lines[mark.line]):
        return "YAML is indented with spaces, not tabs"
    if spaced := re.search(r"(?m)(^ *|[:-])\xa0", text):
        line = text.count("\n", 0, spaced.end()) + 1
        return f"line {line} has a no-break space where YAML needs a plain one"
    return " ".join(filter(None, (error.problem, error.context)))


class _Tree:
    """Builds lists and dicts from the parser's events, with bounds on depth and on what aliases copy."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[object, int]] = {}
        self._size = 0
        self._copies = 0
        self._repeated: list[FieldError] = []

    def document(self) -> object:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if value != "":
                    documents.append(value)
                if len(documents) > 1:
                    raise _broken(event.start_mark, "a second document starts here; a file holds one")
        if self._repeated:
            raise InvalidInput(self._repeated)
        if not documents:
            raise unreadable("is empty")
        return documents[0]

    def _value(self, event: Any, path: tuple[str | int, ...]) -> object:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if len(path) >= MAX_DEPTH:
            raise unreadable(TOO_DEEP)
        if event.tag not in _TAGS:
            raise _broken(event.start_mark, f"the tag {event.tag[:60]!r} is not supported")
        before = self._size
        self._size += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            quoted = event.style if event.tag is None else event.tag in ("!", _STANDARD + "str")
            value = event.value if quoted else _Unquoted(event.value)
            self._size += len(event.value) // 20
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._children())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> object:
        if event.anchor not in self._anchors:
            raise _broken(event.start_mark, f"no finished anchor &{event.anchor[:60]} comes before its alias")
        value, size = self._anchors[event.anchor]
        self._size += size
        self._copies += size
        if self._copies > MAX_COPIES:
            raise unreadable(f"has aliases that copy more than {MAX_COPIES:,} values")
        return value

    def _mapping(self, path: tuple[str | int, ...]) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for event in self._children():
            key = self._value(event, (*path, ""))
            if not isinstance(key, str):
                raise _broken(event.start_mark, "a key must be a name")
            value = self._value(next(self._events), (*path, key))
            if key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise _broken(event.start_mark, "<< merges only mappings")
                    for name, item in source.items():
                        merged.setdefault(name, item)
            elif key in own:
                self._repeated.append(repeated_key(*path, key))
            else:
                own[str(key)] = value
        return merged | own


def _typed(value: object, expected: _Expected, depth: int) -> object:
    if depth >= MAX_DEPTH:
        raise unreadable(TOO_DEEP)
    if isinstance(value, dict):
        fields = _fields(expected.fields)
        return {key: _typed(item, fields.get(key, _Expected()), depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        each = _expected(list(expected.items))
        return [_typed(item, each, depth + 1) for item in value]
    return _scalar(str(value), expected.scalars) if isinstance(value, _Unquoted) else value


def _scalar(text: str, allowed: frozenset[Any]) -> object:
    only_text = allowed - {NoneType} == {str}
    if text in ("", "~", "null") or (text in ("Null", "NULL") and not only_text):
        return None
    if only_text:
        return text
    if text.lower() in (_FLAGS if bool in allowed else ("true", "false")):
        return _FLAGS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    if _DECIMAL.fullmatch(text) or (float in allowed and _DECIMAL_COMMA.fullmatch(text)):
        return float(text.replace(",", "."))
    if re.fullmatch(r"[-+]?\.(inf|nan)", text.lower()):
        return float(text.replace(".", ""))
    return text


@cache
def _fields(models: tuple[type[BaseModel], ...]) -> dict[str, _Expected]:
    annotations: dict[str, list[Any]] = {}
    for model in models:
        for name, field in model.model_fields.items():
            annotations.setdefault(field.alias or name, []).append(field.annotation)
    return {name: _expected(choices) for name, choices in annotations.items()}


def _expected(choices: list[Any]) -> _Expected:
    scalars: set[Any] = set()
    models, items = [], []
    while choices:
        choice = choices.pop()
        origin, arguments = get_origin(choice), get_args(choice)
        if origin is Annotated:
            choices.append(arguments[0])
        elif origin is Literal:
            scalars.update(map(type, arguments))
        elif origin is list:
            items.append(arguments[0])
        elif origin is not None and origin is not dict:
            choices.extend(arguments)
        elif isinstance(choice, type) and issubclass(choice, BaseModel):
            models.append(choice)
        else:
            scalars.add(choice)
    return _Expected(frozenset(scalars), tuple(models), tuple(items))
