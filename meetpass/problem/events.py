"""Numbers the variables of a problem: midnight, and then for each train its events and the flags of its choices."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

from meetpass.problem.arcs import MIDNIGHT, Arc, Option
from meetpass.problem.data import CLOCK, FEEDER, ONWARD
from meetpass.turnarounds import Turnarounds


class Events:
    """Trains are known by their index. A train's events have consecutive numbers, in running order."""

    def __init__(
        self,
        lengths: Sequence[int],
        sizes: Sequence[int] | None = None,
        turnarounds: Iterable[tuple[int, int]] = (),
    ) -> None:
        """`lengths` counts each train's events, and `sizes` its events and flags."""
        firsts = list(accumulate(lengths if sizes is None else sizes, initial=1))
        self.count = firsts[-1]
        self.of = [range(first, first + length) for first, length in zip(firsts, lengths, strict=False)]
        self.slices = [slice(events.start, events.stop) for events in self.of]
        self.variables = [slice(start, end) for start, end in pairwise(firsts)]
        """Each train's events and flags."""
        self.has_flags = self.count > 1 + sum(lengths)
        self.owner = [-1]
        for train, (start, end) in enumerate(pairwise(firsts)):
            self.owner += [train] * (end - start)
        self.turnarounds = Turnarounds(turnarounds)
        self.onward = {train: stay.onward[0] for train, stay in self.turnarounds.at_end.items()}
        """The train that takes over each train's vehicle. At a split it is the first of several."""
        self.feeder = {train: stay.feeders[0] for train, stay in self.turnarounds.at_start.items()}

    def position(self, event: int) -> int:
        return event - self.of[self.owner[event]].start

    def flags(self, train: int) -> range:
        return range(self.of[train].stop, self.variables[train].stop)

    def is_flag(self, variable: int) -> bool:
        return self.has_flags and variable != MIDNIGHT and variable not in self.of[self.owner[variable]]

    def presence(self, train: int) -> tuple[int, int]:
        """A train's first and last event, or at a turnaround those of its vehicle's stay.

        At a split or a join, it takes the presences of all the stay's trains together to cover the stay.
        """
        first = self.at(train, FEEDER) if train in self.feeder else self.of[train][0]
        return first, self.at(train, ONWARD + 1) if train in self.onward else self.of[train][-1]

    def at(self, train: int, position: int) -> int:
        """The number of what a train's data calls `position`."""
        if position >= ONWARD:
            slot, own = divmod(position - ONWARD, ONWARD)
            stay = (self.turnarounds.at_start if slot % 2 else self.turnarounds.at_end)[train]
            return self.of[stay.trains[slot // 2]][own]
        if position >= 0:
            return self.of[train].start + position
        return MIDNIGHT if position == CLOCK else self.of[self.feeder[train]][-2]

    def seen_from(self, train: int, at_end: bool, event: int) -> int:
        """The position by which a train names an event of the stay at its end, or of that at its start."""
        if self.owner[event] == train:
            return self.position(event)
        stay = (self.turnarounds.at_end if at_end else self.turnarounds.at_start)[train]
        slot = 2 * stay.trains.index(self.owner[event]) + (not at_end)
        return ONWARD * (1 + slot) + self.position(event)

    def ends_with(self, train: int, other: int) -> bool:
        """Whether the other train has a share in the stay in which this one ends."""
        return train in self.onward and other in self.turnarounds.at_end[train].trains

    def placed(self, train: int, options: Iterable[Option]) -> tuple[Option, ...]:
        """Options from a train's data, with numbers in place of positions."""
        at = self.at
        return tuple(tuple((at(train, u), at(train, v), gap) for u, v, gap in option) for option in options)

    def trains_in(self, options: Iterable[Option]) -> tuple[int, ...]:
        owners = {self.owner[event] for option in options for arc in option for event in arc[:2]}
        return tuple(sorted(owners - {-1}))

    def moved(self, arcs: Iterable[Arc], onto: Mapping[int, int], of: "Events | None" = None) -> Option:
        """The arcs with some trains replaced by others that have the same chains, here or in the numbering `of`."""
        owner, target = self.owner, (of or self).of
        shift = {old: target[new].start - self.of[old].start for old, new in onto.items()}
        return tuple([(u + shift.get(owner[u], 0), v + shift.get(owner[v], 0), gap) for u, v, gap in arcs])

    def shifted(self, train: int, values: Sequence[int], seconds: int) -> list[int]:
        """The values of a train's variables, with its events so much later."""
        length = len(self.of[train])
        return [*[time + seconds for time in values[:length]], *values[length:]]
