"""Which trains are one vehicle. Several turnarounds from one train are a split, and several to one train a join."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T", bound=Hashable)

MOST_IN_ONE_STAY = 12
"""Of the trains of one split or join. The solver considers each arrival with each departure."""


class SharedStay(NamedTuple, Generic[T]):
    """The trains that turnarounds connect in one site. All their calls there are one stay on one track."""

    feeders: tuple[T, ...]
    """Those that end there."""
    onward: tuple[T, ...]
    """Those that start there."""

    @property
    def trains(self) -> tuple[T, ...]:
        return *self.onward, *self.feeders

    @property
    def has_portions(self) -> bool:
        """Whether trains split or join."""
        return len(self.feeders) + len(self.onward) > 2


class Turnarounds(Generic[T]):
    """A train may be anything that stands for one, such as its id or its index."""

    def __init__(self, pairs: Iterable[tuple[T, T]]) -> None:
        """Each pair is a train that ends, and one that its vehicle, or a portion of that, goes on as."""
        self.pairs = list(dict.fromkeys(pairs))
        self.into: dict[T, list[T]] = {}
        self.formed_by: dict[T, list[T]] = {}
        for feeder, onward in self.pairs:
            self.into.setdefault(feeder, []).append(onward)
            self.formed_by.setdefault(onward, []).append(feeder)
        self.stays: list[SharedStay[T]] = []
        self.at_end: dict[T, SharedStay[T]] = {}
        """By train, the stay in which it ends."""
        self.at_start: dict[T, SharedStay[T]] = {}
        for feeder in self.into:
            if feeder not in self.at_end:
                self.stays.append(stay := self._stay_of(feeder))
                self.at_end.update(dict.fromkeys(stay.feeders, stay))
                self.at_start.update(dict.fromkeys(stay.onward, stay))

    def partners(self, train: T) -> list[T]:
        """The other trains of the stays at its two ends."""
        stays = filter(None, (self.at_start.get(train), self.at_end.get(train)))
        return [other for stay in stays for other in stay.trains if other != train]

    def circle(self) -> list[T]:
        """Trains of which each forms the next, where the last is the first again. Empty if there are none."""
        try:
            TopologicalSorter(self.formed_by).prepare()
        except CycleError as error:
            return list(error.args[1])
        return []

    def chains(self, trains: Iterable[T]) -> list[list[T]]:
        """What each vehicle runs in turn, in the order of `trains`. Every turnaround is part of some chain.

        A train that divides, or that is joined from several, is in the chain of each portion.
        """
        left, found = set(self.pairs), []
        starts = sorted(trains, key=self.formed_by.__contains__)
        for pair in ((feeder, onward) for feeder in starts for onward in self.into.get(feeder, ())):
            if pair in left:
                earlier, later = [pair[0]], [pair[1]]
                while feeders := self.formed_by.get(earlier[-1]):
                    earlier.append(max(feeders, key=lambda feeder: (feeder, earlier[-1]) in left))
                while portions := self.into.get(later[-1]):
                    later.append(max(portions, key=lambda onward: (later[-1], onward) in left))
                found.append(chain := earlier[::-1] + later)
                left.difference_update(pairwise(chain))
        return found

    def _stay_of(self, first: T) -> SharedStay[T]:
        feeders, seen, onward = [first], {first}, dict[T, None]()
        for feeder in feeders:
            for portion in (each for each in self.into[feeder] if each not in onward):
                onward[portion] = None
                feeders += (each for each in self.formed_by[portion] if each not in seen)
                seen.update(self.formed_by[portion])
        return SharedStay(tuple(feeders), tuple(onward))


def overnight_portions(turns: Sequence[tuple[T, T, bool, int]]) -> set[int]:
    """The places in the list of those turnarounds into the next day that are part of a split or a join on some date.

    Each is its two trains, whether the second is the next day's, and the first's dates on which it holds, as bits.
    """
    at_call: dict[tuple[T, bool], list[tuple[tuple[T, T, bool], int]]] = defaultdict(list)
    for feeder, onward, next_day, dates in turns:
        at_call[feeder, True].append(((feeder, onward, next_day), dates))
        at_call[onward, False].append(((feeder, onward, next_day), dates << next_day))
    return {
        place
        for place, (feeder, onward, next_day, dates) in enumerate(turns)
        if next_day
        for call, own in (((feeder, True), dates), ((onward, False), dates << 1))
        if any(its & own and other != (feeder, onward, next_day) for other, its in at_call[call])
    }
