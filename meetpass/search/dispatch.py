"""A first timetable without a solver: settle conflicts in time order, as a dispatcher does, and back up at a dead end.

All events stay at their earliest for the decisions so far. A decision that fails names the earlier decisions
that it clashes with, so backing up skips those that have nothing to do with a deadlock.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np

from meetpass.network.arcs import MIDNIGHT, Arc, Option, holds
from meetpass.network.conflicts import Conflict, Conflicts
from meetpass.network.costs import Costs

Preference = Callable[[Option, Sequence[int]], tuple[float, ...]]
"""Ranks an option, given the times so far. The lowest is tried first."""

_GIVEN = -1
"""In place of a decision, for an arc of the network."""
_WORTH_OF_SLACK = 0.3


def least_waiting(option: Option, times: Sequence[int]) -> tuple[float, ...]:
    return (max(times[u] + gap - times[v] for u, v, gap in option),)


def first_come(option: Option, times: Sequence[int]) -> tuple[float, ...]:
    """The train that is ready later waits."""
    return -times[option[0][1]], *least_waiting(option, times)


def least_delay(costs: Costs) -> Preference:
    """A wait costs what it adds to the train's delay, and a little for the slack that it uses up."""
    network = costs.network

    def rank(option: Option, times: Sequence[int]) -> tuple[float, ...]:
        u, v, gap = option[0]
        (wait,), added = least_waiting(option, times), 0.0
        if v != MIDNIGHT:
            train = network.owner[v]
            late = costs.delay_after(train, times, v, times[u] + gap) - costs.delay(train, times)
            added = late / costs.mean_weight
        return (added + _WORTH_OF_SLACK * wait,)

    return rank


def as_in(guide: Sequence[int]) -> Preference:
    """Keep the orders of another timetable, or come as close to it as possible."""
    return lambda option, times: (0 if holds(option, guide) else 1, *least_waiting(option, times))


class DeadEnd(Exception):
    """Every order has been ruled out, which proves that no timetable lies within the bounds."""


@dataclass
class _Decision:
    untried: list[Option]
    trail_length: int
    blame: set[int] = field(default_factory=set)
    """The earlier decisions that ruled out the options tried so far."""
    arcs: list[Arc] = field(default_factory=list)


class Dispatcher:
    def __init__(
        self, conflicts: Conflicts, prefer: Preference, not_before: Sequence[int] | None = None
    ) -> None:
        self.conflicts, self.network, self.prefer = conflicts, conflicts.network, prefer
        network = self.network
        self.times = list(not_before or network.earliest)
        self.setbacks = 0
        self._decisions: list[_Decision] = []
        self._decided: dict[int, list[tuple[int, int, int]]] = {}
        self._cause: dict[int, tuple[int, int] | None] = {}
        """The event that pushed each event to its time, and the decision whose arc it pushed along."""
        self._trail: list[tuple[int, int, tuple[int, int] | None]] = []
        self._starts, self._ends = np.zeros(len(network.trains)), np.zeros(len(network.trains))
        self._queue: list[tuple[int, int]] = []
        self._due: dict[int, int] = {}
        """For each train that may be in a conflict, a time before which it is in none."""
        self._review(network.first[:-1])

    def run(self, keep_going: Callable[[], bool]) -> list[int] | None:
        """A timetable, or `None` once `keep_going` says no. It can then be run on. Raises `DeadEnd`."""
        while self._queue:
            if not keep_going():
                return None
            due, train = heappop(self._queue)
            if self._due.get(train) != due:
                continue
            del self._due[train]
            time, conflict = min(
                ((self._time_of(c), c) for c in self._conflicts_of(train)), default=(0, None)
            )
            if conflict is not None:
                self._enqueue(train, time)
                if self._queue[0][0] >= time:
                    options = sorted(conflict.options, key=lambda option: self.prefer(option, self.times))
                    self._decisions.append(_Decision(options[::-1], len(self._trail)))
                    self._decide()
        return self.times

    def _decide(self) -> None:
        """Take the last decision's next option that works, backing up as far as that needs."""
        while True:
            level, decision = len(self._decisions) - 1, self._decisions[-1]
            while decision.untried:
                blame = self._impose(decision.untried.pop(), level)
                if blame is None:
                    self._review(event for event, _, _ in self._trail[decision.trail_length :])
                    return
                decision.blame |= blame - {level, _GIVEN}
                self._undo(decision)
            if not decision.blame:
                raise DeadEnd
            self.setbacks += 1
            culprit = max(decision.blame)
            moved = [event for event, _, _ in self._trail[self._decisions[culprit].trail_length :]]
            while len(self._decisions) > culprit + 1:
                self._undo(self._decisions.pop())
            self._undo(self._decisions[culprit])
            self._decisions[culprit].blame |= decision.blame - {culprit}
            self._review(moved)

    def _impose(self, option: Option, level: int) -> set[int] | None:
        """Add arcs and push events later to suit. If that cannot work, the decisions to blame."""
        times, latest, after, decided = self.times, self.network.latest, self.network.after, self._decided
        for source, head, gap in option:
            decided.setdefault(source, []).append((head, gap, level))
            self._decisions[level].arcs.append((source, head, gap))
            # The largest push comes first, so that each event moves once.
            pushes = [(times[head] - times[source] - gap, head, times[source] + gap, source, level)]
            while pushes:
                _, event, time, pusher, reason = heappop(pushes)
                if time <= times[event]:
                    continue
                if event == source or time > latest[event]:
                    return {reason, *self._reasons(pusher, until=source if event == source else None)}
                self._trail.append((event, times[event], self._cause.get(event)))
                times[event], self._cause[event] = time, (pusher, reason)
                for v, step in after[event]:
                    if time + step > times[v]:
                        heappush(pushes, (times[v] - time - step, v, time + step, event, _GIVEN))
                for v, step, why in decided.get(event, ()):
                    if time + step > times[v]:
                        heappush(pushes, (times[v] - time - step, v, time + step, event, why))
        return None

    def _reasons(self, event: int, until: int | None) -> Iterable[int]:
        """The decisions along the chain of pushes that ends at an event. A chain that closes is a cause too."""
        seen = {until}
        while event not in seen and (cause := self._cause.get(event)) is not None:
            seen.add(event)
            event, reason = cause
            yield reason

    def _undo(self, decision: _Decision) -> None:
        while len(self._trail) > decision.trail_length:
            event, self.times[event], self._cause[event] = self._trail.pop()
        while decision.arcs:
            self._decided[decision.arcs.pop()[0]].pop()

    def _review(self, moved: Iterable[int]) -> None:
        """Have the trains of these events looked at again."""
        first, owner, times = self.network.first, self.network.owner, self.times
        for train in {owner[event] for event in moved}:
            self._starts[train] = times[first[train]]
            self._ends[train] = times[first[train + 1] - 1] + self.conflicts.margin
            self._enqueue(train, times[first[train]])

    def _enqueue(self, train: int, due: int) -> None:
        if due < self._due.get(train, due + 1):
            self._due[train] = due
            heappush(self._queue, (due, train))

    def _conflicts_of(self, train: int) -> list[Conflict]:
        conflicts, network, times = self.conflicts, self.network, self.times
        near = np.flatnonzero(
            (self._starts < self._ends[train]) & (self._ends > self._starts[train])
        ).tolist()
        found = [*conflicts.running(train, times), *conflicts.closures(train, times, times)]
        clearance, origin, step = network.rules.site_clearance_s, network.origin, network.step
        company: dict[int, list[int]] = {}
        for other in near:
            if other != train:
                found += conflicts.between(train, other, times, times)
                if conflicts.crowdable:
                    low, high = (
                        max(network.low[train], network.low[other]),
                        min(network.high[train], network.high[other]),
                    )
                    a, b = origin[train] + step[train] * low, origin[other] + step[other] * low
                    for site in range(low, high + 1):
                        if times[a] < times[b + 1] + clearance and times[b] < times[a + 1] + clearance:
                            company.setdefault(site, [train]).append(other)
                        a, b = a + step[train], b + step[other]
        for site, visitors in company.items():
            if len(visitors) > network.capacity[site]:
                found += conflicts.crowds(site, visitors, times, times)
        return found

    def _time_of(self, conflict: Conflict) -> int:
        """When a conflict comes up: as its first train enters, or its last fills the site."""
        waiting = [self.times[option[0][1]] for option in conflict.options if option[0][1] != MIDNIGHT]
        return max(waiting) if conflict.rule in ("capacity", "train_length", "meet") else min(waiting)
