"""Numbers the variables of a problem: midnight, and then for each train its events and the flags of its choices."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

from meetpass.problem.arcs import MIDNIGHT, Arc, Option
from meetpass.problem.data import CLOCK, FEEDER, ONWARD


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
        self.onward = dict(turnarounds)
        """The train that takes over each train's vehicle."""
        self.feeder = {onward: feeder for feeder, onward in self.onward.items()}

    def position(self, event: int) -> int:
        return event - self.of[self.owner[event]].start

    def flags(self, train: int) -> range:
        return range(self.of[train].stop, self.variables[train].stop)

    def is_flag(self, variable: int) -> bool:
        return self.has_flags and variable != MIDNIGHT and variable not in self.of[self.owner[variable]]

    def presence(self, train: int) -> tuple[int, int]:
        """A train's first and last event, or at a turnaround those of its vehicle's stay."""
        first = self.at(train, FEEDER) if train in self.feeder else self.of[train][0]
        return first, self.at(train, ONWARD + 1) if train in self.onward else self.of[train][-1]

    def at(self, train: int, position: int) -> int:
        """The number of what a train's data calls `position`."""
        if position >= ONWARD:
            return self.of[self.onward[train]][position - ONWARD]
        if position >= 0:
            return self.of[train].start + position
        return MIDNIGHT if position == CLOCK else self.of[self.feeder[train]][-2]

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
