"""All that the search is told: trains as chains of events, the resources that they use, and what things cost.

A train's data names its events by *position*, counted from 0 in running order, so trains that run alike share it.
The time from one event to the next is a *step*, and has the position of the first of the two.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Protocol

from meetpass.problem.arcs import NEVER, Conflict, Option, Tie

CLOCK = -1
"""In place of a position: midnight."""
FEEDER = -2
"""In place of a position: the last arrival of the train whose vehicle this one takes over."""
ONWARD = 1 << 30
"""Added to a position of the train that takes over this one's vehicle. Higher multiples name the other trains of a
split or a join: `Events.seen_from` makes such positions, and `Events.at` reads them all."""
NO_GROUP = -1

Limits = tuple[int, int]
"""The least and the greatest. `NEVER` is no limit."""

Values = tuple[int, int]
"""The values that are chosen at the two ends of a step. An event with no choice has the value 0."""

Curve = Sequence[tuple[int, float]]
"""A convex, falling cost against the length of a step, by its corners."""


class Sharing(Enum):
    """How uses of one group share a resource."""

    FREELY = 0
    IN_ORDER = 1
    """They begin in some order and end in the same, a `headway` apart each time."""
    IN_TURN = 2
    """One begins a `headway` after the other has ended."""


class Resource(NamedTuple):
    """Something that only so many trains can use at once: a section, a site's tracks, its platforms."""

    rule: str
    capacity: int = 1
    """How many interchangeable units it has. Groups and meets are only for a resource with one."""
    gap: int = 0
    """From the end of one use to the start of the next, unless they are of one group."""
    sharing: Sharing = Sharing.FREELY
    headway: int = 0
    meet_within: int | None = None
    """If given, different groups may overlap, which is a *meet*. Then the higher `rank` begins first, and each
    ends within this time of the other's start."""
    outages: tuple[tuple[int, int], ...] = ()
    """Periods in each of which it has one unit fewer."""
    units_out: tuple[tuple[int, int, int], ...] = ()
    """Periods in which a certain unit, counted from 1, cannot be used."""
    copy_of: int | None = None
    """With calendars a resource has a copy for each kind of day, and each copy, the first too, names the first here.
    Uses of different copies never conflict, but a train has the same unit in all: see `Conflicts.crowds`."""

    @property
    def is_counted(self) -> bool:
        """Whether keeping its uses apart two at a time is not enough."""
        return self.capacity != 1 or bool(self.outages)


class Use(NamedTuple):
    """A train holds one unit of a resource from one event until `tail` seconds after another."""

    resource: int
    start: int
    end: int
    tail: int = 0
    group: int = NO_GROUP
    unless: tuple[Option, ...] = ()
    """It is not made if one of these holds."""
    begun: bool = False
    """Its start is a fact. Two such uses are never in conflict, as neither can be helped."""
    units: tuple[int, ...] = ()
    """The units that it may have, if not all."""
    rank: int = 0
    shift: int = 0
    """It begins and ends so many seconds later than its events say, as last night's train does a day earlier. So a
    train may have several uses of one resource, which are never in conflict unless the resource is counted."""

    @property
    def is_plain(self) -> bool:
        """Whether it is always made, and lasts from one of the train's own events to a later one."""
        return not self.unless and 0 <= self.start < self.end < ONWARD


class Cost(NamedTuple):
    """Of an event that happens at `due` or later: `once`, and `per_second` for each second after `due`."""

    due: int
    per_second: float
    once: float = 0

    def at(self, time: int) -> float:
        return self.once + self.per_second * (time - self.due) if time >= self.due else 0


class Alternative(NamedTuple):
    """One value of a choice, with the window and the costs that it gives the choice's event."""

    earliest: int = -NEVER
    latest: int = NEVER
    costs: tuple[Cost, ...] = ()


class Choice(NamedTuple):
    """A train takes one of some alternatives at an event, such as a track. Its *value* is that one's index."""

    position: int
    alternatives: tuple[Alternative, ...]
    by_dwell: bool = False
    """The choice is to pass (0) or to stop (1). It holds for the next event too, and the time between the two tells
    which it is. Any other choice has a *flag* for each value: a variable that is 1 if that is chosen, and else 0."""


class Switch(NamedTuple):
    """A 0/1 variable that is numbered among the events. It is 0 by default, and 1 gives something up or turns a train.

    Ordinary arcs state it: `(0, s, 1)` sets it, `(s, 0, 0)` forbids it, and `(s, t, 0)` says that s implies t. To set
    it is monotone, like any delay. Uses name it in `unless`, and conflicts in their options. Any other logic is a
    listed conflict that serves as a clause.

    Events that do not happen keep *ghost* times. Those obey the chain's steps, but hold no resource and cost nothing.
    """

    cost: float = 0
    """What it adds to the term `lost_service` when it is 1."""
    ends: int | None = None
    """If it is 1, the train's events after this position do not happen, and their targets are waived. -1 is all."""
    starts: bool = False
    """Unless it is 1, none of the train's events happens, and no target counts. Such a train is the later part of
    another, which runs only if a vehicle is turned for it."""


class OwnConflict(NamedTuple):
    """A conflict that concerns one train, in its positions."""

    rule: str
    at: int
    options: tuple[Option, ...]
    source: tuple[str, int] | None = None
    """Set by `kept_out`: the list and the index of the entry that gives rise to it, for others to name."""

    @classmethod
    def kept_out(
        cls, rule: str, begins: int, ends: int, period: Limits, source: tuple[str, int]
    ) -> "OwnConflict":
        """Either the event `ends` is no later than a period's start, or `begins` is no earlier than its end."""
        return cls(rule, begins, (((ends, CLOCK, -period[0]),), ((CLOCK, begins, period[1]),)), source)

    @property
    def done_by(self) -> tuple[int, int]:
        """For one that `kept_out` has made: its `ends`, and the start of its period."""
        ((ends, _, gap),), _ = self.options
        return ends, -gap


class LazyRule(Protocol):
    """A rule for one train that has too many conflicts to list ahead."""

    @property
    def periods(self) -> Sequence[tuple[int, int]]:
        """The times of day on which it depends."""

    def broken(self, times: Sequence[int]) -> Iterator[OwnConflict]:
        """What a train's times, by position, break."""

    def every(self) -> Iterator[OwnConflict]:
        """All that `broken` may give."""


class EnergyCurves(Protocol):
    """They take long to work out, and so are asked for one at a time."""

    @property
    def positions(self) -> Sequence[int]:
        """The steps that use energy."""

    def of(self, position: int, values: Values) -> Curve: ...


@dataclass(frozen=True, eq=False)
class Chain:
    """How a train runs, at whatever time it does."""

    places: tuple[str, ...]
    """Where each event is."""
    journey: tuple[int, int]
    """The events between which its travel time counts."""
    least: tuple[int, ...]
    most: tuple[int, ...]
    """The limits of each step, whatever is chosen. The last event has a step with none."""
    uses: tuple[Use, ...]
    choices: tuple[Choice, ...] = ()
    steps: tuple[tuple[int, tuple[tuple[Values, Limits], ...]], ...] = ()
    """For each step with a choice at an end: the values that can go together there, and the limits under them."""
    conflicts: tuple[OwnConflict, ...] = ()
    on_the_step: tuple[int, ...] = ()
    """The events that happen at multiples of the problem's time step."""
    lazy: tuple[LazyRule, ...] = ()
    energy: EnergyCurves | None = None
    switches: tuple[Switch, ...] = ()
    """Their positions come after the flags'. Those that end the train are in running order, and ties make each imply
    the next. A train with switches belongs to no series."""

    @cached_property
    def choice_at(self) -> Mapping[int, Choice]:
        return {choice.position + k: choice for choice in self.choices for k in range(1 + choice.by_dwell)}

    @cached_property
    def dwells(self) -> Sequence[int]:
        """The positions of the choices to stop or pass."""
        return [choice.position for choice in self.choices if choice.by_dwell]

    @cached_property
    def flags(self) -> Mapping[int, range]:
        """The positions of each choice's flags, which come after the events'."""
        return flag_positions(len(self.places), self.choices)

    @cached_property
    def twin_flags(self) -> Mapping[int, int]:
        """For each flag of a choice that has to repeat the value of the one before it: that one's flag."""
        flags, found = self.flags, dict[int, int]()
        for at, table in self.limits.items():
            if at in flags and len(flags[at]) == len(flags.get(at + 1, ())) and all(v == w for v, w in table):
                found.update(zip(flags[at + 1], flags[at], strict=True))
        return found

    @cached_property
    def size(self) -> int:
        """Events, flags and switches together."""
        return len(self.places) + sum(map(len, self.flags.values())) + len(self.switches)

    @cached_property
    def switch_at(self) -> Mapping[int, Switch]:
        return dict(enumerate(self.switches, self.size - len(self.switches)))

    @cached_property
    def waivers(self) -> Sequence[tuple[Option, ...]]:
        """By position: the options under each of which the event does not happen. Each is one arc on a switch."""
        unstarted = tuple(((at, CLOCK, 0),) for at, switch in self.switch_at.items() if switch.starts)
        found = [unstarted] * len(self.places)
        for at, switch in self.switch_at.items():
            if switch.ends is not None:
                found[switch.ends + 1 :] = [(*unstarted, ((CLOCK, at, 1),))] * (len(found) - switch.ends - 1)
        return found

    @cached_property
    def limits(self) -> Mapping[int, Mapping[Values, Limits]]:
        return {position: dict(table) for position, table in self.steps}

    @cached_property
    def varying(self) -> Sequence[int]:
        """The steps whose limits depend on the choices. The dwell that tells a stop from a pass is not one."""
        dwells = set(self.dwells)
        return [at for at, table in self.limits.items() if at not in dwells and len(set(table.values())) > 1]

    @cached_property
    def rank(self) -> int:
        """The least that it has at any meet."""
        return min((use.rank for use in self.uses if use.rank), default=0)

    @cached_property
    def position_at(self) -> Mapping[str, int]:
        """The first event at each place."""
        return {place: position for position, place in reversed(list(enumerate(self.places)))}

    def limits_of(self, position: int) -> Mapping[Values, Limits]:
        if (table := self.limits.get(position)) is None:
            return {(0, 0): (self.least[position], self.most[position])}
        return table

    def shortest(self, start: int, end: int) -> int:
        """The least time from one event to another. Negative if `end` comes first."""
        until = self._least_until if start <= end else self._most_until
        return until[end] - until[start]

    @cached_property
    def _least_until(self) -> Sequence[int]:
        return list(accumulate(self.least, initial=0))

    @cached_property
    def _most_until(self) -> Sequence[int]:
        return list(accumulate(self.most, initial=0))


class TrainData(NamedTuple):
    """One train: its chain, the window of each event, and the times that it is measured against."""

    name: str
    chain: Chain
    earliest: Sequence[int]
    latest: Sequence[int]
    targets: tuple[tuple[int, int, float], ...] = ()
    """Positions, each with the time at which it is due and the cost of each second after that. See `Chain.waivers`."""
    planned: Mapping[int, int] = {}
    """By position: the times of a previous plan, whose orders are kept among equals."""
    usual: Mapping[int, int] | None = {}
    """By position: the times to which ties go. `None` for the earliest that it can have."""


class Series(NamedTuple):
    """Trains with consecutive numbers and chains of one length, each setting out some time after the one before."""

    trains: range
    interval: Limits
    clock_face: bool = False
    """The limits of the interval hold between all their events."""
    most_apart: int = NEVER
    """How far each event may be from the same event of the next train."""
    one_interval: bool = True
    """With `clock_face`, the interval is the same throughout. Only a relaxation does without that."""


@dataclass(frozen=True, eq=False)
class ProblemData:
    """`ties` and `conflicts` name events by their numbers in `Events`."""

    trains: Sequence[TrainData]
    resources: Sequence[Resource]
    series: Sequence[Series] = ()
    ties: Sequence[Tie] = ()
    conflicts: Sequence[Conflict] = ()
    """Those between trains that no resource states. A clause binds its trains however far apart they run."""
    turnarounds: Sequence[tuple[int, int]] = ()
    """Each train whose vehicle goes on as another, and that one. A train is in several pairs at a split or a join.

    A use that has a group, and lasts into the next train, binds no train of that stay: see `Events.ends_with`."""
    compared: Sequence[tuple[int, int]] = ()
    """The pairs whose travel times the deviations compare."""
    time_step: int = 1
    no_swaps: bool = False
    """Events of one second happen in some order, so trains cannot take each other's resources in a ring."""
    far_reaching: bool = False
    """With calendars: some stay lasts into the next day, or has other trains on other dates. Then a train's uses may
    lie anywhere in time, and not only between its own events and those of its `FEEDER` and `ONWARD`."""
    possible: bool = True
    """False if it is plain that there is no timetable."""
    words: Sequence[tuple[str, str]] = (("start", "hold"),)
    """What an event and the step after it are called, by position in turn."""

    @cached_property
    def has_switches(self) -> bool:
        return any(train.chain.switches for train in self.trains)


def flag_positions(events: int, choices: Sequence[Choice]) -> dict[int, range]:
    found = {}
    for choice in choices:
        if not choice.by_dwell:
            found[choice.position] = range(events, events := events + len(choice.alternatives))
    return found


def dwell_arc(position: int, stops: int) -> tuple[int, int, int]:
    """A stop is a dwell of a second or more, and a pass is none."""
    return (position, position + 1, 1) if stops else (position + 1, position, 0)


def widest(limits: Sequence[Limits]) -> Limits:
    return min(least for least, _ in limits), max(most for _, most in limits)
