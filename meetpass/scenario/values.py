"""The small value types that scenarios are made of: numbers, text, times, ranges and windows."""

import re
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

MAX_SECONDS = 366 * 86_400
"""No time or duration is longer, which keeps every sum exact in a solver's floating point."""

UNION_TAGS = frozenset({"<name>", "<trains>", "<count>", "<list>"})
"""Pydantic puts these in the location of an error, to say which form of a field it took. They are no keys."""

Document = dict[str, Any]
"""A JSON object, such as a scenario before it is validated."""

_CLOCK_PATTERN = "^([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?$"
_CLOCK = re.compile(_CLOCK_PATTERN)


def parse_clock(text: str) -> int:
    """Seconds after midnight for `HH:MM[:SS]`. Hours may pass 24."""
    try:
        return _seconds_at(text.strip())
    except ValueError:
        cause = f'{text[:40]!r} is not a time: write "HH:MM", "HH:MM:SS" or a number of seconds'
        raise ValueError(cause) from None


@lru_cache(maxsize=32_768)
def _seconds_at(clock: str) -> int:
    """Each re-plan of a day reads much the same times again."""
    if (match := _CLOCK.fullmatch(clock)) is None:
        raise ValueError(clock)
    hours, minutes, seconds = match.groups(default="0")
    return int(hours) * 3600 + int(minutes) * 60 + int(seconds)


def format_clock(seconds: int) -> str:
    """`HH:MM:SS` for seconds after midnight. Hours pass 24 and never wrap."""
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def next_day_hint(time: int, near: int, least_s: int = 18 * 3600) -> str:
    """A suggestion, if a time lies about a day before one that it should be near. Otherwise nothing."""
    if not least_s < near - time < 30 * 3600:
        return ""
    return f"; hours go on past midnight, so did you mean {format_clock(time + 86_400).removesuffix(':00')}?"


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _time(value: object) -> object:
    seconds = value if type(value) is int else parse_clock(value) if isinstance(value, str) else _whole(value)
    if type(seconds) is not int or not 0 <= seconds <= MAX_SECONDS:
        raise ValueError(f'must be whole seconds from 0 to {MAX_SECONDS}, or a time such as "06:30" (HH:MM)')
    return seconds


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("must not contain a NUL character")
    return text


def _identifier(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    if not text.isprintable() and re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError("must not contain control characters")
    return text


def _keyword(value: object) -> object:
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    return word.upper() if word in ("s1", "s2", "s3") else word


ANY_CASE = BeforeValidator(_keyword)
"""The annotation for a keyword that may be written in any letter case."""


def whole_number(least: int, greatest: int) -> tuple[Any, ...]:
    """Annotations for an integer within bounds. As in JSON Schema, 60.0 is one and "60" is not."""
    return Field(strict=True, ge=least, le=greatest), BeforeValidator(_whole)


_Seconds = Annotated[int, Field(strict=True, ge=0, le=MAX_SECONDS)]
_Clock = Annotated[str, Field(pattern=_CLOCK_PATTERN, examples=["06:00"])]

Seconds = Annotated[_Seconds, BeforeValidator(_whole)]
Time = Annotated[_Seconds, BeforeValidator(_time, json_schema_input_type=_Seconds | _Clock)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[str, Field(strict=True, max_length=1000), AfterValidator(_storable)]
Id = Annotated[str, Field(strict=True, min_length=1, max_length=200), AfterValidator(_identifier)]


class Model(BaseModel):
    """A part of a user's document: immutable, and an unknown field is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
    )

    def document(self) -> dict[str, Any]:
        """The JSON form, with only the fields that were given."""
        return self.model_dump(mode="json", exclude_unset=True)


class _Shorthand(Model):
    """An object that may be written as a single value, which then fills the fields in `_fills`."""

    _fills: ClassVar[tuple[str, ...]]

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: object) -> object:
        return value if isinstance(value, (dict, cls)) else dict.fromkeys(cls._fills, cls._single(value))

    @classmethod
    def _single(cls, value: object) -> int:
        seconds = _whole(value)
        if type(seconds) is not int or not 0 <= seconds <= MAX_SECONDS:
            fields = ", ".join(cls.model_fields)
            raise ValueError(f"must be whole seconds from 0 to {MAX_SECONDS}, or an object with {fields}")
        return seconds

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        reference = handler(core)
        schema = handler.resolve_ref_schema(reference)
        if "properties" in schema:
            field = schema["properties"][cls._fills[0]]
            single = [
                option
                for choice in field.get("anyOf", [field])
                for option in choice.get("anyOf", [choice])
                if option.get("type") != "null"
            ]
            long = {key: schema.pop(key) for key in list(schema) if key not in ("title", "description")}
            schema["anyOf"] = [*single, long]
        return reference


class Range(_Shorthand):
    """Whole seconds from `min` to `max`. A bare integer means exactly that."""

    _fills: ClassVar[tuple[str, ...]] = ("min", "max")

    min: Seconds | None = None
    max: Seconds | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max})")
        return self


class Headway(Range):
    """Whole seconds between two trains. A bare integer is the minimum."""

    _fills: ClassVar[tuple[str, ...]] = ("min",)


class Window(_Shorthand):
    """When an event may happen. A bare time means exactly then."""

    _fills: ClassVar[tuple[str, ...]] = ("earliest", "latest")

    earliest: Time | None = None
    latest: Time | None = None
    target: Time | None = None
    """Seconds after this count towards the `delay` term."""

    @classmethod
    def _single(cls, value: object) -> int:
        return super()._single(_time(value))

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.earliest is not None and self.latest is not None and self.earliest > self.latest:
            cause = f"earliest ({format_clock(self.earliest)}) is after latest ({format_clock(self.latest)})"
            raise ValueError(cause + next_day_hint(self.latest, self.earliest))
        return self
