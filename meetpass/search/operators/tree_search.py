"""A depth-first search over conflicts: settle them in time order, as a dispatcher does, and back up at a dead end.

All events stay at their earliest for the decisions so far. A decision that fails names the earlier decisions
that it clashes with, so backing up skips those that have nothing to do with a deadlock.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np

from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, EventTimes, Option, holds, shortfall
from meetpass.problem.problem import Problem
from meetpass.search.budget import Budget
from meetpass.search.parameters import Parameters

Preference = Callable[[Option, EventTimes], tuple[float, ...]]
"""Ranks an option, given the times so far. The lowest is tried first."""

_IN_A_SITE = frozenset({"capacity", "platform", "track", "train_length", "meet"})
_GIVEN = -1
"""In place of a decision, for an arc of the event graph."""
_DECISIONS_PER_EVENT = 20
"""Deeper than this, rounding to time steps has trains chase each other for ever."""


def least_waiting(option: Option, times: EventTimes) -> tuple[float, ...]:
    return (shortfall(option, times),)


def first_come(option: Option, times: EventTimes) -> tuple[float, ...]:
    """The train that is ready later waits."""
    return -times[option[0][1]], shortfall(option, times)


def least_delay(problem: Problem, parameters: Parameters) -> Preference:
    """A wait costs what it adds to the train's delay, and a little for the slack that it uses up."""
    objective = problem.objective

    def rank(option: Option, times: EventTimes) -> tuple[float, ...]:
        u, v, gap = option[0]
        added = 0.0
        if v != MIDNIGHT:
            train = problem.events.owner[v]
            late = objective.delay_after(train, times, v, times[u] + gap) - objective.delay(train, times)
            added = late / objective.mean_weight
        return (added + parameters.worth_of_slack * shortfall(option, times),)

    return rank


def as_in(guide: EventTimes) -> Preference:
    """Keep the orders of another timetable, or come as close to it as possible."""
    return lambda option, times: (0 if holds(option, guide) else 1, shortfall(option, times))


class DeadEnd(Exception):
    """Every order has been ruled out, which proves that no timetable lies within the bounds."""


@dataclass
class _Decision:
    untried: list[Option]
    trail_length: int
    blame: set[int] = field(default_factory=set)
    """The earlier decisions that ruled out the options tried so far."""
    arcs: list[Arc] = field(default_factory=list)


class TreeSearch:
    def __init__(
        self,
        problem: Problem,
        prefer: Preference,
        not_before: EventTimes | None = None,
        unsettled: Iterable[int] | None = None,
    ) -> None:
        """`not_before` must keep the graph's arcs. Any conflict in it must have an `unsettled` train."""
        self.conflicts, self.graph, self.events = problem.conflicts, problem.graph, problem.events
        self.prefer, self.times = prefer, list(not_before or problem.graph.earliest)
        self.backtracks = 0
        self._decisions: list[_Decision] = []
        self._decided: dict[int, list[tuple[int, int, int]]] = {}
        self._cause: dict[int, tuple[int, int] | None] = {}
        """The event that pushed each event to its time, and the decision whose arc it pushed along."""
        self._trail: list[tuple[int, int, tuple[int, int] | None]] = []
        self._starts = np.array([self.times[first] for first, _ in self.conflicts.presence])
        self._ends = np.array(
            [self.times[last] + self.conflicts.margin for _, last in self.conflicts.presence]
        )
        self._queue: list[tuple[int, int]] = []
        self._due: dict[int, int] = {}
        """For each train that may be in a conflict, a time before which it is in none."""
        self._review(
            self.events.of[train][0] for train in (problem.trains if unsettled is None else unsettled)
        )

    def run(self, budget: Budget, backtracks: float) -> list[int] | None:
        """A timetable, or `None` once the budget or the backtracks are used up. Raises `DeadEnd`."""
        deepest = _DECISIONS_PER_EVENT * self.events.count
        while self.backtracks < backtracks and len(self._decisions) < deepest and budget.lasts():
            if not self._queue:
                # Track numbers depend on a whole busy period, so they wait until all else is settled.
                numbered = self.conflicts.numbered
                stuck = (
                    self.conflicts.crowds(range(len(self._starts)), self.times, numbered) if numbered else ()
                )
                if (conflict := min(stuck, key=self._time_of, default=None)) is None:
                    return self.times
                self._branch(conflict)
                continue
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
                    self._branch(conflict)
        return None

    def _branch(self, conflict: Conflict) -> None:
        options = sorted(conflict.options, key=lambda option: self.prefer(option, self.times))
        self._decisions.append(_Decision(options[::-1], len(self._trail)))
        self._decide()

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
            self.backtracks += 1
            culprit = max(decision.blame)
            moved = [event for event, _, _ in self._trail[self._decisions[culprit].trail_length :]]
            while len(self._decisions) > culprit + 1:
                self._undo(self._decisions.pop())
            self._undo(self._decisions[culprit])
            self._decisions[culprit].blame |= decision.blame - {culprit}
            self._review(moved)

    def _impose(self, option: Option, level: int) -> set[int] | None:
        """Add arcs and push events later to suit. If that cannot work, the decisions to blame."""
        times, latest, after, decided = self.times, self.graph.latest, self.graph.arcs.leaving, self._decided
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
        presence, owner, times = self.conflicts.presence, self.events.owner, self.times
        trains = {owner[event] for event in moved}
        for train in trains | {owner[event] for own in trains for event in presence[own]}:
            first, last = presence[train]
            self._starts[train], self._ends[train] = times[first], times[last] + self.conflicts.margin
            self._enqueue(train, times[first])

    def _enqueue(self, train: int, due: int) -> None:
        if due < self._due.get(train, due + 1):
            self._due[train] = due
            heappush(self._queue, (due, train))

    def _conflicts_of(self, train: int) -> list[Conflict]:
        near = np.flatnonzero(
            (self._starts < self._ends[train]) & (self._ends > self._starts[train])
        ).tolist()
        near.remove(train)
        times = self.times
        return [*self.conflicts.of_run(train, times), *self.conflicts.around(train, near, times, times)]

    def _time_of(self, conflict: Conflict) -> int:
        """When a conflict comes up: as its first train enters, or its last fills the site."""
        waiting = [self.times[option[0][1]] for option in conflict.options if option[0][1] != MIDNIGHT]
        return max(waiting) if conflict.rule in _IN_A_SITE else min(waiting)
