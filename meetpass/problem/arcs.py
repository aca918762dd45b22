"""The three things that every rule is written in: arcs, options and conflicts."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

Arc = tuple[int, int, int]
"""(u, v, gap): event v happens at least `gap` seconds after event u. A negative gap is a maximum."""

Option = tuple[Arc, ...]
"""Arcs that hold together. The first is the one that makes a train wait."""

EventTimes = Sequence[int]
"""A time, or a bound on the time, of every event. The flags of choices stand among them: see `Events`."""

MIDNIGHT = 0
"""The event that is fixed at time 0, so that an arc can state a time of day."""

NEVER = 10**13
"""No maximum."""

UNBOUNDED = NEVER // 2
"""Anything above this counts as no maximum, whatever has been taken from it."""


class Tie(NamedTuple):
    """An arc between two trains that always holds."""

    rule: str
    arc: Arc


class Shape(IntEnum):
    """The form of a conflict's options. The search goes by this, and never by the name of a rule."""

    ORDER = 0
    """Two options: the first of its two trains goes first, or the second does."""
    OPPOSED = 1
    """The same, for trains that come towards each other."""
    CROWD = 2
    """Too many uses of a resource: some two are not there together, or one is not made."""
    MEET = 3
    """Two trains keep the terms of a meet, or the second has left before the first is in, or the other way round."""
    ANY = 4


class Conflict(NamedTuple):
    """A disjunction: every timetable satisfies at least one of the options."""

    shape: Shape
    rule: str
    """For the names of rows, and for people."""
    trains: tuple[int, ...]
    at: tuple[int, ...]
    """Events that say where it is, as several conflicts may be. For an order: the ends of its first train's stretch."""
    options: tuple[Option, ...]

    @property
    def is_order(self) -> bool:
        return self.shape <= Shape.OPPOSED

    def is_open(self, lo: EventTimes, hi: EventTimes) -> bool:
        """Whether some times within the bounds may break it. With a timetable as both, whether that does."""
        for option in self.options:  # noqa: SIM110 - twice as fast as any(), and the search lives here
            if certain(option, lo, hi):
                return False
        return True

    def taken(self, times: EventTimes) -> Option | None:
        """The option that a timetable satisfies. Of several, the one that leaves it the most room."""
        options = [option for option in self.options if certain(option, times, times)]
        if len(options) < 2:
            return options[0] if options else None
        if self.shape is Shape.MEET:  # Trains that do not meet owe each other nothing.
            options = [option for option in options if option is not self.options[0]]
        return min(options, key=lambda option: shortfall(option, times))


def not_before(event: int, time: int) -> Arc:
    return MIDNIGHT, event, time


def not_after(event: int, time: int) -> Arc:
    return event, MIDNIGHT, -time


def unset(flag: int) -> Arc:
    """The value of a choice that this flag stands for is not taken. For a switch: it stays 0."""
    return flag, MIDNIGHT, 0


def raised(switch: int) -> Arc:
    return MIDNIGHT, switch, 1


def between(start: int, end: int, least: int, most: int) -> Option:
    """From one event to another takes from `least` to `most` seconds."""
    return ((start, end, least), (end, start, -most)) if most < NEVER else ((start, end, least),)


def holds(option: Option, times: EventTimes) -> bool:
    return certain(option, times, times)


def certain(option: Option, lo: EventTimes, hi: EventTimes) -> bool:
    """Whether the arcs hold for all times within the bounds."""
    for u, v, gap in option:  # noqa: SIM110
        if lo[v] - hi[u] < gap:
            return False
    return True


def shortfall(option: Option, times: EventTimes) -> int:
    """The most that an event must move for the arcs to hold. Negative if they hold with room to spare."""
    return max(times[u] + gap - times[v] for u, v, gap in option)


def or_never(seconds: int | None) -> int:
    return NEVER if seconds is None else seconds


class Partition:
    """Disjoint sets of integers (union-find)."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def find(self, item: int) -> int:
        root = item
        while (parent := self._parent.get(root, root)) != root:
            root = parent
        while item != root:
            self._parent[item], item = root, self._parent[item]
        return root

    def join(self, items: Iterable[int]) -> None:
        roots = {self.find(item) for item in items}
        least = min(roots)
        for root in roots:
            self._parent[root] = least

    def groups(self, items: Iterable[int]) -> list[list[int]]:
        members: dict[int, list[int]] = {}
        for item in items:
            members.setdefault(self.find(item), []).append(item)
        return list(members.values())
