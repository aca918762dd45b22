"""Gives trains the switches by which they end early or start late, and makes what does not run harmless.

A train that another vehicle may take over has a further chain from each call where that can happen. It is a chain of
its own because its times owe nothing to those of the first part: that may be hours late, or not run at all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from meetpass.problem.arcs import NEVER, Option, raised, unset
from meetpass.problem.data import (
    CLOCK,
    ONWARD,
    Chain,
    LazyRule,
    OwnConflict,
    Resource,
    Switch,
    TrainData,
    Use,
)
from meetpass.rules.calls import arrival, departure
from meetpass.scenario.trains import Train


@dataclass(eq=False)
class SwitchedRun:
    """A chain that runs a train from one of its calls on. Calls are counted along the whole train's route."""

    train: Train
    start: int
    index: int
    """Among the problem's trains."""
    data: TrainData
    """As the other rules have made it."""
    switches: list[Switch] = field(default_factory=list)
    started: int | None = None
    """For a later part, the position of the switch that makes it run."""
    ended: dict[int, int] = field(default_factory=dict)
    """By call, the position of the switch which says that it does not leave that call, nor any later one."""
    borrows_a_vehicle: bool = False
    """It has none of its own. The train that brings one holds the track until this one leaves."""
    turned_in: list[int] = field(default_factory=list)
    """The switches that give it another vehicle, in place of one of its own."""
    hands_on: bool = False
    """Its vehicle may go on from its last call as another train."""
    vacates: dict[int, int] = field(default_factory=dict)
    """By call on its way: the soonest that its vehicle may leave as another train."""
    first: int = 0
    """The number of its first event, once all switches are known."""

    @property
    def last(self) -> int:
        return len(self.train.calls) - 1

    def add(self, switch: Switch) -> int:
        """Returns its position."""
        self.switches.append(switch)
        return self.data.chain.size + len(self.switches) - 1

    def position(self, call: int) -> int:
        """Of the arrival at a call."""
        return arrival(call - self.start)

    def arrival(self, call: int) -> int:
        return self.first + self.position(call)

    def departure(self, call: int) -> int:
        return self.arrival(call) + 1

    def without(self, position: int) -> tuple[Option, ...]:
        """By position: the options under each of which an event does not happen."""
        options: list[Option] = [] if self.started is None else [((self.started, CLOCK, 0),)]
        before = [switch for call, switch in self.ended.items() if not call or self.position(call) < position]
        return (*options, *(((CLOCK, switch, 1),) for switch in before[-1:]))

    def absent(self, event: int) -> tuple[Option, ...]:
        """`without`, by numbers."""
        return tuple(
            (raised(self.first + v) if u == CLOCK else unset(self.first + u),)
            for ((u, v, _),) in self.without(event - self.first)
        )

    def present(self, event: int) -> Option:
        """The arcs under which an event happens."""
        return tuple(unset(v) if v else raised(u) for ((u, v, _),) in self.absent(event))

    def ends_within(self, use: Use) -> list[int]:
        """The calls at which it may end, and through which a use lasts."""
        return [call for call in self.ended if call and use.start < self.position(call) < use.end - 1]

    def switched(self, resources: Sequence[Resource], day_ends: int) -> TrainData:
        """Its data, in which uses, conflicts and limits bind only the events that happen."""
        data, chain = self.data, self.data.chain
        if not (self.switches or self.borrows_a_vehicle or self.hands_on):
            return data
        latest, most, lifted = list(data.latest), list(chain.most), list[OwnConflict]()
        if self.hands_on:  # Its last departure stands for that of its vehicle.
            if not self.train.has_arrived(self.last):
                latest[-2] = min(latest[-2], latest[-1] - chain.least[-2] * (latest[-1] < NEVER))
            latest[-1] = most[-2] = NEVER
        for position in range(len(self.train.past) * (not self.start), len(latest)):
            if latest[position] < NEVER and (waivers := self.without(position)):
                in_time = ((position, CLOCK, -latest[position]),)
                lifted.append(OwnConflict("window", position, (in_time, *waivers)))
                latest[position] = NEVER
        for position in (self.position(call) for call in self.ended if call):
            if most[position] < NEVER:
                in_time = ((position + 1, position, -most[position]),)
                lifted.append(OwnConflict("dwell", position, (in_time, *self.without(position + 1))))
                most[position] = NEVER
        earliest = list(data.earliest)
        for position in self._due_too_late():
            on_time = ((CLOCK, position, earliest[position]),)
            lifted.append(OwnConflict("window", position, (on_time, *self.without(position))))
            earliest[position] = 0
        steps = tuple(
            (at, table if most[at] == chain.most[at] else _with_no_maximum(table))
            for at, table in chain.steps
        )
        waived = (each._replace(options=(*each.options, *self.without(each.at))) for each in chain.conflicts)
        chain = replace(
            chain,
            most=tuple(most),
            steps=steps,
            uses=tuple(self._uses(chain, resources, day_ends)),
            conflicts=(*waived, *lifted),
            lazy=tuple(_WhereItRuns(rule, self) for rule in chain.lazy),
            switches=tuple(self.switches),
        )
        return data._replace(chain=chain, earliest=earliest, latest=latest)

    def _due_too_late(self) -> list[int]:
        """The events whose earliest times would keep a ghost on its track after the vehicle has left."""
        chain, found = self.data.chain, set[int]()
        for call, time in self.vacates.items():
            for position in range(self.position(call) + 1, len(chain.places)):
                if self.data.earliest[position] > time:
                    found.add(position)
                time += chain.most[position]
        return sorted(found)

    def _uses(self, chain: Chain, resources: Sequence[Resource], day_ends: int) -> Iterator[Use]:
        """Only trains that run through a site meet there."""
        for use in chain.uses:
            start = use.start if 0 <= use.start < ONWARD else 0
            unless = self.without(start + (resources[use.resource].meet_within is not None))
            if use.start == arrival(0) and use.end <= departure(0):
                if self.borrows_a_vehicle:
                    continue
                unless += tuple(((CLOCK, switch, 1),) for switch in self.turned_in)
            yield from self._up_to_a_turn(use._replace(unless=(*use.unless, *unless)), day_ends)

    def _up_to_a_turn(self, use: Use, day_ends: int) -> Iterator[Use]:
        """A vehicle that turns inside a block holds it only until it is in, and then as its next train."""
        turns: list[Option] = []
        for call in self.ends_within(use):
            at, switch = self.position(call), self.ended[call]
            turns.append(((CLOCK, switch, 1), (at + 1, CLOCK, 1 - day_ends)))
            yield use._replace(end=at, unless=(*use.unless, *self.without(at), ((switch, CLOCK, 0),)))
        yield use._replace(unless=(*use.unless, *turns))


class _WhereItRuns:
    """A lazy rule that does not bind ghost times."""

    def __init__(self, rule: LazyRule, run: SwitchedRun) -> None:
        self._rule, self.periods = rule, rule.periods
        self._events = len(run.data.chain.places)
        self._waivers = [run.without(position) for position in range(self._events)]

    def broken(self, times: Sequence[int]) -> Iterator[OwnConflict]:
        for conflict in self._rule.broken(times):
            arcs = (arc for (arc,) in self._waivers[conflict.at])
            if not any(times[v] if u == CLOCK else not times[u] for u, v, _ in arcs):
                yield self._waived(conflict)

    def every(self) -> Iterator[OwnConflict]:
        return map(self._waived, self._rule.every())

    def _waived(self, conflict: OwnConflict) -> OwnConflict:
        return conflict._replace(options=(*conflict.options, *self._waivers[conflict.at]))


def _with_no_maximum(
    table: Sequence[tuple[tuple[int, int], tuple[int, int]]],
) -> tuple[tuple[tuple[int, int], tuple[int, int]], ...]:
    """For a dwell. A pass still takes no time."""
    return tuple((values, (least, NEVER if most else 0)) for values, (least, most) in table)
