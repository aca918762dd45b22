"""The kinds of requirement that a user can state, and how each is dropped or eased in the document."""

from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Any

from meetpass.scenario.values import MAX_SECONDS, format_clock
from meetpass.timetable.words import duration

Path = tuple[str | int, ...]

SWITCH_COST_S = 600
"""Giving up a rule that has no amount, such as `clock_face`, counts as much as this many seconds."""

DURATION = "\0"
"""Marks where the duration goes in a piece of advice. No name can hold this character."""

_GREATEST_FACTOR = 1000


class Removed:
    """The new value of a list entry that is taken out."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Requirement:
    """Something the user asked for. As it stands, a list entry that may be named but never eased."""

    rule: str
    path: Path
    """The whole field that states it."""
    trains: frozenset[int]
    """The indexes of the trains that it binds."""
    sites: tuple[str, ...] = ()
    message: str
    whole_message: str = ""
    """For one side of a range or a window: what to say when both sides are in the conflict."""
    negotiable: bool = True
    """Whether a relaxation may ease it."""
    entangled: bool = False
    """Dropping it would tighten something else, so it stays in every trial."""

    def dropped(self, field: Any) -> Any:
        """The field without this requirement."""
        return Removed

    def eased(self, field: Any, seconds: int) -> Any:
        """The field with this requirement eased by as much as these seconds buy, which may be nothing."""
        return field

    def advice(self, seconds: int) -> str:
        """What `eased` does, as a clause that starts with a verb."""
        return ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Bound(Requirement):
    """One side of a range or a window."""

    key: str
    value: int
    easing: str
    """The advice, with `DURATION` in it."""
    unbounded: int | None = None
    """What to write for no bound, where leaving the key out would not mean that."""

    def dropped(self, field: Any) -> Any:
        return field | {self.key: self.unbounded}

    def eased(self, field: Any, seconds: int) -> Any:
        if (moved := self._moved(seconds)) == self.value:
            return field
        return field | {self.key: moved}

    def advice(self, seconds: int) -> str:
        moved = self._moved(seconds)
        now = format_clock(moved) if self.key in ("earliest", "latest") else f"{moved} s"
        return f"{self.easing.replace(DURATION, duration(abs(moved - self.value)))} ({self.key} {now})"

    def _moved(self, seconds: int) -> int:
        if self.key in ("max", "latest"):
            return min(self.value + seconds, MAX_SECONDS)
        return max(self.value - seconds, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Factor(Requirement):
    """`run_time_factor`, eased in hundredths. Its seconds are those that the longest journey gains."""

    value: float
    longest_s: int

    def dropped(self, field: Any) -> Any:
        return None

    def eased(self, field: Any, seconds: int) -> Any:
        return field if (raised := self._raised(seconds)) == self.value else raised

    def advice(self, seconds: int) -> str:
        return f"let trains run more slowly (run_time_factor {self._raised(seconds):g})"

    def _raised(self, seconds: int) -> float:
        hundredths = floor(100 * (Fraction(str(self.value)) + Fraction(seconds, max(self.longest_s, 1))))
        return max(self.value, min(hundredths / 100, _GREATEST_FACTOR))


@dataclass(frozen=True, eq=False, kw_only=True)
class OnOffRule(Requirement):
    """A rule that is on or off."""

    steps: tuple[tuple[Any, str], ...]
    """Ever weaker values, each with its advice. The last is off."""

    def dropped(self, field: Any) -> Any:
        return self.steps[-1][0]

    def eased(self, field: Any, seconds: int) -> Any:
        return self._step(seconds)[0] if seconds >= SWITCH_COST_S else field

    def advice(self, seconds: int) -> str:
        return self._step(seconds)[1]

    def _step(self, seconds: int) -> tuple[Any, str]:
        return self.steps[min(seconds // SWITCH_COST_S, len(self.steps)) - 1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision(Requirement):
    """A list entry that is kept or given up."""

    name: str

    def eased(self, field: Any, seconds: int) -> Any:
        return Removed if seconds >= SWITCH_COST_S else field

    def advice(self, seconds: int) -> str:
        return f"give up {self.name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Linking(Requirement):
    """A link: it is shortened first, and given up only when that is not enough."""

    min_s: int
    name: str

    def eased(self, field: Any, seconds: int) -> Any:
        if seconds >= self.min_s + SWITCH_COST_S:
            return Removed
        return field | {"min_s": max(self.min_s - seconds, 0)} if self.min_s and seconds else field

    def advice(self, seconds: int) -> str:
        if seconds >= self.min_s + SWITCH_COST_S:
            return f"give up {self.name}"
        cut = min(seconds, self.min_s)
        return f"shorten {self.name} by {duration(cut)} (min_s {self.min_s - cut} s)"
