"""Every use of every train in one table, and the sweep along each resource's timeline that finds which overlap."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from meetpass.problem.arcs import MIDNIGHT
from meetpass.problem.crowds import Stay
from meetpass.problem.data import CLOCK, NO_GROUP, ONWARD, Chain, Sharing, Use
from meetpass.problem.graph import EventGraph

Numbers = NDArray[np.int64]

_FAR = 1 << 40
"""Times are cut off here, either side of midnight, so that a resource and a time make one key to sort by."""
_PAIRS_AT_ONCE = 200_000


class UseTable:
    """A use is known by its row. Each train's rows are consecutive, in the order of its chain's uses."""

    def __init__(self, graph: EventGraph) -> None:
        self.graph, self.events, self.resources = graph, graph.events, graph.data.resources
        counts = [len(chain.uses) for chain in graph.chains]
        self.firsts = list(accumulate(counts, initial=0))
        columns = {chain: self._columns(chain) for chain in set(graph.chains)}
        table = np.concatenate([columns[chain] for chain in graph.chains], axis=1)
        self.resource, self.start, self.end, self.reach, self.company, self.flag, self.shift = table
        """`reach` is the longest that it can hold up another after its end. Uses of one resource that have the same
        `company`, above 0, never conflict. A use is not made while its `flag`, if it has one, is 0."""
        self.train: Numbers = np.repeat(np.arange(len(counts)), counts)
        offsets = np.repeat([events.start for events in self.events.of], counts)
        for column in (self.start, self.end):
            far = np.flatnonzero((column < 0) | (column >= ONWARD))
            numbers = [
                self.events.at(*each)
                for each in zip(self.train[far].tolist(), column[far].tolist(), strict=True)
            ]
            column += offsets
            column[far] = numbers
        self.flag += offsets * (self.flag > 0)
        self._keep_files_apart()
        self.is_counted = np.array([resource.is_counted for resource in self.resources], bool)
        self.has_outages = np.array([bool(resource.outages) for resource in self.resources], bool)
        self.is_exclusive = np.array([resource.capacity == 1 for resource in self.resources], bool)
        self.margin = int(self.reach.max(initial=0))
        """Trains further apart in time than this have nothing to settle, once one is moved by each of `offsets`."""
        shifts = {shift for each in columns.values() for shift in each[-1].tolist()}
        self.offsets: list[int] = sorted({0, *(one - other for one in shifts for other in shifts)})
        self._stays: dict[int, Stay] = {}

    def use(self, row: int) -> tuple[int, Use]:
        """With its train."""
        train = int(self.train[row])
        return train, self.graph.chains[train].uses[row - self.firsts[train]]

    def stay(self, row: int) -> Stay:
        """Both trains of a turnaround have a use for it, and those make equal stays."""
        if (found := self._stays.get(row)) is None:
            (train, use), owner = self.use(row), self.events.owner
            start, end = self.events.at(train, use.start), self.events.at(train, use.end)
            trains, tail = (
                tuple(dict.fromkeys((owner[start], owner[end]))),
                use.tail + self.resources[use.resource].gap,
            )
            unless = self.events.placed(train, use.unless)
            found = Stay(start, end, use.shift, use.shift + tail, trains, use.units, use.begun, unless)
            self._stays[row] = found
        return found

    def rows_of(self, trains: Iterable[int]) -> Numbers:
        if isinstance(trains, range) and trains.step == 1:
            return self._rows[self.firsts[trains.start] : self.firsts[trains.stop]]
        rows, firsts = self._rows, self.firsts
        return np.concatenate([rows[:0], *[rows[firsts[train] : firsts[train + 1]] for train in trains]])

    def possible(self, rows: Numbers, hi: Numbers) -> Numbers:
        """Less those whose flag cannot be set."""
        if not self.events.has_flags:
            return rows
        flags = self.flag[rows]
        kept: Numbers = rows[(flags == MIDNIGHT) | (hi[flags] > 0)]
        return kept

    def timelines(self, rows: Numbers, lo: Numbers, hi: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The rows by resource and start, with keys for when each can begin and for when it can be over."""
        base = self.resource[rows] * (4 * _FAR) + self.shift[rows]
        starts = base + lo[self.start[rows]].clip(-_FAR, _FAR)
        ends = base + (hi[self.end[rows]] + self.reach[rows]).clip(-_FAR, _FAR + 1)
        order = starts.argsort(kind="stable")
        return rows[order], starts[order], ends[order]

    def overlapping(
        self, rows: Numbers, lo: Numbers, hi: Numbers, touching: bool = False
    ) -> Iterator[tuple[Numbers, Numbers]]:
        """Rows of different trains that can be in each other's way on a resource with one unit, some at a time."""
        rows = self.possible(rows[self.is_exclusive[self.resource[rows]]], hi)
        rows, starts, ends = self.timelines(rows, lo, hi)
        later = (starts.searchsorted(ends + touching) - np.arange(1, len(rows) + 1)).clip(0)
        total, done = later.cumsum(), 0
        while len(rows) and done < total[-1]:
            first = total.searchsorted(done, "right")
            last = max(first + 1, total.searchsorted(done + _PAIRS_AT_ONCE, "right"))
            ones = np.repeat(np.arange(first, last), later[first:last])
            others = ones + 1 + np.arange(done, total[last - 1]) - (total[ones] - later[ones])
            yield self.at_odds(rows[ones], rows[others])
            done = total[last - 1]

    def at_odds(self, ones: Numbers, others: Numbers) -> tuple[Numbers, Numbers]:
        company = self.company[ones]
        kept = (self.train[ones] != self.train[others]) & ((company != self.company[others]) | (company == 0))
        return ones[kept], others[kept]

    def crowded(self, rows: Numbers, times: Numbers) -> set[int]:
        """The counted resources on which more of these rows may be at once than there are units."""
        rows = self.possible(rows[self.is_counted[self.resource[rows]]], times)
        rows, starts, ends = self.timelines(rows, times, times)
        present = np.arange(len(rows)) - np.sort(np.maximum(ends, starts + 1)).searchsorted(starts, "right")
        resources = self.resource[rows]
        return set(resources[present >= self._surely_free[resources]].tolist())

    def stays(self, rows: Numbers, resources: Iterable[int]) -> dict[int, set[Stay]]:
        found: dict[int, set[Stay]] = {}
        wanted = np.zeros(len(self.resources), bool)
        wanted[list(resources)] = True
        rows = rows[wanted[self.resource[rows]]]
        for resource, row in zip(self.resource[rows].tolist(), rows.tolist(), strict=True):
            found.setdefault(resource, set()).add(self.stay(row))
        return found

    @cached_property
    def _rows(self) -> Numbers:
        return np.arange(self.firsts[-1])

    @cached_property
    def _surely_free(self) -> Numbers:
        return np.array([0 if resource.outages else resource.capacity for resource in self.resources])

    def _columns(self, chain: Chain) -> Numbers:
        found = []
        for use in chain.uses:
            resource = self.resources[use.resource]
            shares = use.group != NO_GROUP and resource.sharing is Sharing.FREELY
            reach = use.tail + max(resource.gap, resource.headway)
            company = (use.group + 1) * shares
            flag = _flag(chain, use) if use.unless else 0
            found.append((use.resource, use.start, use.end, reach, company, flag, use.shift))
        return np.array(found, np.int64).reshape(-1, 7).T

    def _keep_files_apart(self) -> None:
        """Ties do that, so the uses of one file are company for each other."""
        number = int(self.company.max(initial=0))
        for series in (series for series in self.graph.series if series.in_file):
            filed: dict[Chain, Sequence[int]] = {}
            number += 1
            for train in series.trains:
                if (chain := self.graph.chains[train]) not in filed:
                    filed[chain] = [k for k, use in enumerate(chain.uses) if use in series.in_file]
                self.company[self.firsts[train] : self.firsts[train + 1]][filed[chain]] = number


def _flag(chain: Chain, use: Use) -> int:
    """The position of the one flag that makes a use, or 0."""
    for option in use.unless:
        if len(option) == 1 and option[0][1] == CLOCK and len(chain.places) <= option[0][0] < ONWARD:
            return option[0][0]
    return 0
