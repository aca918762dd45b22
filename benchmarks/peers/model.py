"""The little that the rules ask of a solver: whole numbers, choices, and gaps that hold on a condition."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Literal = Any
"""A solver's yes-or-no variable or its negation, or `True` or `False` where the bounds settle it."""


class Event(NamedTuple):
    """A time and its bounds."""

    time: Any
    earliest: int
    latest: int


def moment(time: int) -> Event:
    return Event(time, time, time)


class Gap(NamedTuple):
    """The statement that `later` is at least `seconds` after `earlier`."""

    earlier: Event
    later: Event
    seconds: int = 0

    @property
    def certain(self) -> bool:
        return self.earlier.latest + self.seconds <= self.later.earliest

    @property
    def possible(self) -> bool:
        return self.earlier.earliest + self.seconds <= self.later.latest

    @property
    def wait(self) -> int:
        """How long it would hold `later` back if both events came at their earliest."""
        return self.earlier.earliest + self.seconds - self.later.earliest

    @property
    def broken(self) -> "Gap":
        return Gap(self.later, self.earlier, 1 - self.seconds)


def within(earlier: Event, later: Event, least: int, greatest: int | None) -> list[Gap]:
    return [Gap(earlier, later, least)] + ([] if greatest is None else [Gap(later, earlier, -greatest)])


class Hold(NamedTuple):
    """A vehicle holds one of some tracks, if it is `there`."""

    arrival: Event
    departure: Event
    there: Literal = True


class Outcome(NamedTuple):
    status: str
    bound: float | None
    value_of: Callable[[Any], int] | None
    """Reads a variable or an expression in the best solution, if there is one."""


class Model(ABC):
    @abstractmethod
    def integer(self, least: int, greatest: int) -> Any: ...

    @abstractmethod
    def boolean(self) -> Literal: ...

    @abstractmethod
    def add(self, comparison: Any) -> None:
        """Require a linear equation or inequality."""

    @abstractmethod
    def total(self, terms: Sequence[Any]) -> Any: ...

    @abstractmethod
    def limit_tracks(self, stays: Sequence[Hold], clearance: int, tracks: int) -> None:
        """At most `tracks` of the stays overlap, each from its arrival to `clearance` after its departure."""

    @abstractmethod
    def minimise(self, objective: Any, seconds: float, found: Callable[[float], None]) -> Outcome: ...

    @abstractmethod
    def _negated(self, literal: Literal) -> Literal: ...

    @abstractmethod
    def _clause(self, literals: Sequence[Literal]) -> None: ...

    @abstractmethod
    def _enforce(self, gap: Gap, when: Sequence[Literal]) -> None: ...

    def negated(self, literal: Literal) -> Literal:
        return not literal if isinstance(literal, bool) else self._negated(literal)

    def any_of(self, *literals: Literal) -> None:
        if not any(literal is True for literal in literals):
            self._clause([literal for literal in literals if literal is not False])

    def require(self, gaps: Sequence[Gap], *when: Literal) -> None:
        """The gaps hold whenever all the literals do."""
        if any(literal is False for literal in when):
            return
        if not all(gap.possible for gap in gaps):
            self.any_of(*map(self.negated, when))
            return
        for gap in gaps:
            if not gap.certain:
                self._enforce(gap, [literal for literal in when if literal is not True])

    def either(self, first: Sequence[Gap], second: Sequence[Gap], *when: Literal) -> Literal:
        """One of two sets of gaps holds whenever the literals do. Returns whether it is the first."""
        if all(gap.certain for gap in first) or not all(gap.possible for gap in second):
            choice = True
        elif all(gap.certain for gap in second) or not all(gap.possible for gap in first):
            choice = False
        else:
            # Solvers try 0 first, so 0 stands for the choice that makes trains wait less.
            choice = self.boolean()
            if max(gap.wait for gap in first) < max(gap.wait for gap in second):
                choice = self.negated(choice)
        self.require(first, choice, *when)
        self.require(second, self.negated(choice), *when)
        return choice

    def whether(self, gap: Gap) -> Literal:
        """A literal that is true exactly when a gap holds."""
        return self.either([gap], [gap.broken])
