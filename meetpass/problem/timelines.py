"""The resources' timelines while a search moves trains one at a time. It asks what one train now runs into."""

from collections.abc import Iterable, Sequence

import numpy as np

from meetpass.problem.arcs import NEVER, Conflict, EventTimes
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.crowds import Stay, overfull
from meetpass.problem.uses import Numbers


class Timelines:
    """Follows the search's own lists `lo` and `hi`, and has to be told of each train that changes in them."""

    def __init__(self, conflicts: Conflicts, lo: EventTimes, hi: EventTimes, placed: bool = True) -> None:
        self._conflicts, self._uses, self._events = conflicts, conflicts.uses, conflicts.events
        self._lists, self._lo = (lo, hi), np.array(lo)
        self._hi = self._lo if hi is lo else np.array(hi)
        firsts, lasts = np.array(conflicts.presence).T
        self.starts: Numbers = self._lo[firsts] if placed else np.full(len(firsts), NEVER)
        self.ends: Numbers = self._hi[lasts] if placed else np.full(len(firsts), -NEVER)
        """By train: when it is under way, with its turnarounds."""

    def is_placed(self, train: int) -> bool:
        return bool(self.starts[train] < NEVER)

    def remove(self, train: int) -> None:
        self.starts[train], self.ends[train] = NEVER, -NEVER

    def read(self, train: int) -> None:
        """Take in a train's bounds, without placing it."""
        (lo, hi), variables = self._lists, self._events.variables[train]
        self._lo[variables] = lo[variables]
        if hi is not lo:
            self._hi[variables] = hi[variables]
        for event in self._conflicts.presence[train]:
            self._lo[event], self._hi[event] = lo[event], hi[event]

    def place(self, train: int) -> None:
        self.read(train)
        (lo, hi), (first, last) = self._lists, self._conflicts.presence[train]
        self.starts[train], self.ends[train] = lo[first], hi[last]

    def between(self, start: int, end: int) -> list[int]:
        """The placed trains that are under way at some time between these."""
        trains: list[int] = np.flatnonzero((self.starts < end) & (self.ends > start)).tolist()
        return trains

    def near(self, train: int) -> list[int]:
        """The other placed trains that are under way while this one may be."""
        (lo, hi), (first, last), margin = self._lists, self._conflicts.presence[train], self._conflicts.margin
        spans = ((lo[first] - margin + offset, hi[last] + margin + offset) for offset in self._uses.offsets)
        return list({other: None for span in spans for other in self.between(*span) if other != train})

    def conflicts(self, train: int, others: Sequence[int], every: bool = False) -> list[Conflict]:
        """The open conflicts of one train, alone and with these others. `every` is as for `overfull`."""
        conflicts, uses, (lo, hi) = self._conflicts, self._uses, self._lists
        found = dict.fromkeys(conflicts.alone(train, lo, hi))
        for conflict in conflicts.given.get(train, ()):
            if {train, *others}.issuperset(conflict.trains) and conflict.is_open(lo, hi):
                found[conflict] = None
        ours = self._rows_moved_by(train, others)
        company: dict[int, set[Stay]] = {}
        for row in ours[uses.has_outages[uses.resource[ours]]].tolist() if uses.has_outages.any() else ():
            company.setdefault(uses.use(row)[1].resource, set()).add(uses.stay(row))
        for index, row, other_row in self._overlaps(ours, uses.possible(uses.rows_of(others), self._hi)):
            if conflicts.resources[index].capacity != 1:
                company.setdefault(index, set()).update((uses.stay(row), uses.stay(other_row)))
            elif (clash := conflicts.between(row, other_row)) is not None and clash.is_open(lo, hi):
                found[clash] = None
        for index, stays in company.items():
            if len(stays) > (resource := conflicts.resources[index]).capacity or resource.outages:
                found.update(dict.fromkeys(overfull(resource, stays, lo, hi, every)))
        return list(found)

    def _rows_moved_by(self, train: int, others: Sequence[int]) -> Numbers:
        """A train's uses, and those of its feeder that last until it leaves."""
        uses, rows = self._uses, self._uses.rows_of(range(train, train + 1))
        if (feeder := self._events.feeder.get(train)) in others:
            theirs, events = uses.rows_of([feeder or 0]), self._events.of[train]
            ends = uses.end[theirs]
            rows = np.concatenate([rows, theirs[(ends >= events.start) & (ends < events.stop)]])
        return uses.possible(rows, self._hi)

    def _overlaps(self, ours: Numbers, theirs: Numbers) -> Iterable[tuple[int, int, int]]:
        """Each resource with one of our rows and one of theirs that overlap on it."""
        uses, lo, hi = self._uses, self._lo, self._hi
        ours = ours[uses.resource[ours].argsort(kind="stable")]
        resources, wanted = uses.resource[ours], uses.resource[theirs]
        first = resources.searchsorted(wanted)
        count = resources.searchsorted(wanted, "right") - first
        theirs = theirs.repeat(count)
        ours = ours[np.arange(len(theirs)) + (first + count - count.cumsum()).repeat(count)]
        ahead = uses.shift[theirs] - uses.shift[ours]
        near = (lo[uses.start[theirs]] + ahead < hi[uses.end[ours]] + uses.reach[ours]) & (
            lo[uses.start[ours]] - ahead < hi[uses.end[theirs]] + uses.reach[theirs]
        )
        ours, theirs = uses.at_odds(ours[near], theirs[near])
        return zip(uses.resource[ours].tolist(), ours.tolist(), theirs.tolist(), strict=True)
