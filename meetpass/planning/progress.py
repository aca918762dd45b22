"""What a running solve tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic

from typing_extensions import TypeVar

from meetpass.timetable.result import Result

R_co = TypeVar("R_co", default=Result, covariant=True)


@dataclass(frozen=True, slots=True)
class Progress(Generic[R_co]):
    """A better timetable, or a better bound for the level being solved."""

    level: int
    """Counted from 0."""
    value: float | None
    bound: float | None
    gap: float | None
    seconds: float
    improved: bool
    """Whether the timetable is new since the last report."""
    result: Callable[[], R_co] = field(repr=False)
    """Builds the best result so far, checked like any other. It may be called later, from any thread."""
