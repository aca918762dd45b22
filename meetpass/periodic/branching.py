"""Branch and bound for the least period, in whole numbers and with no solver.

A node has some folded arcs. Its period is the least that they allow, and its times are the earliest. If those break a
conflict, each option makes a child. Every pattern keeps one of the options, so a tree that is exhausted is a proof.
"""

import math
import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice
from typing import NamedTuple

from meetpass.periodic.pattern import Choice, Folded, Pattern
from meetpass.problem.arcs import EventTimes
from meetpass.search.budget import Budget, OutOfTime

_CHOICES_TRIED = 4
"""So many conflicts have their children worked out, to branch on the one that leaves least open."""
_NODES_IN_TURN = 150
"""The proof and the quick tries take turns of so many nodes."""


class Periodic(NamedTuple):
    period: int
    times: EventTimes


class _Node(NamedTuple):
    period: int
    times: list[int]
    leaving: list[tuple[Folded, ...]]


class PeriodSearch:
    """`bound` is always true: no pattern has a shorter period. Infinity proves that there is none."""

    def __init__(
        self, pattern: Pattern, bound: float = 1, best: Periodic | None = None, seed: int = 0
    ) -> None:
        self.pattern, self.bound, self.best = pattern, bound, best
        self._random, self._budget = random.Random(seed), Budget()
        self._untried_from = math.inf
        """Periods from here on were left out, as a time step may rule out one after another without end."""

    @property
    def done(self) -> bool:
        return self.bound >= self._to_beat

    def run(self, budget: Budget) -> None:
        self._budget = budget
        with suppress(OutOfTime):
            if not self.done and (root := self._root()):
                self.bound = root.period
                proof = self._explore(root, 0)
                for turn in count(1):
                    if sum(1 for _ in islice(proof, _NODES_IN_TURN)) < _NODES_IN_TURN:
                        break
                    self._try_quickly(root, _NODES_IN_TURN * (turn & -turn))
            self.bound = max(self.bound, min(self._to_beat, self._untried_from))

    @property
    def _to_beat(self) -> float:
        return self.best.period if self.best else math.inf

    def _root(self) -> _Node | None:
        events, arcs = self.pattern.events, self.pattern.arcs
        empty = _Node(
            int(self.bound) + -int(self.bound) % self.pattern.step, [0] * events.count, [()] * events.count
        )
        within = _with_arcs(empty, (arc for arc in arcs if not arc[3]))
        if self._on_the_step(within, range(events.count)) != within.period:
            return None
        return self._settled(_with_arcs(empty, arcs), range(events.count))

    def _try_quickly(self, root: _Node, nodes: int) -> None:
        """From a longer period, at which fewer trains get in each other's way, and in another order."""
        most = self.best.period if self.best else self._longest
        period = round(most - (most - root.period) * self._random.random() ** 3) - self.pattern.step
        period = max(root.period, period - period % self.pattern.step)
        if start := self._settled(_Node(period, [0] * len(root.times), root.leaving), range(len(root.times))):
            deque(islice(self._explore(start, 1), nodes), 0)

    def _explore(self, root: _Node, noise: float) -> Iterator[None]:
        """Depth first, pausing at each node."""
        stack = [root]
        while stack and not self.done:
            if (node := stack.pop()).period >= self._to_beat:
                continue
            self._budget.keep_going()
            if not (choices := self.pattern.broken(node.times, node.period)):
                self.best = Periodic(node.period, node.times)
                continue
            children, base = self._children(node, choices), sum(node.times)
            moved = {
                id(own): (sum(own.times) - base) * (1 + 3 * noise * self._random.random()) for own in children
            }
            stack += sorted(children, key=lambda own: (own.period, moved[id(own)]), reverse=True)
            yield

    def _children(self, node: _Node, choices: Sequence[Choice]) -> list[_Node]:
        families = []
        for choice in choices[:_CHOICES_TRIED]:
            families.append(list(self._options(node, choice)))
            if len(families[-1]) < 2:
                return families[-1]
        return max(families, key=lambda family: (min(child.period for child in family), -len(family)))

    def _options(self, node: _Node, choice: Choice) -> Iterator[_Node]:
        """An option of one arc is ruled out for those after it, so that no pattern lies under two children."""
        others: list[Folded] = []
        for option in choice:
            arcs = [*option, *others]
            if child := self._settled(_with_arcs(node, arcs), [arc[0] for arc in arcs]):
                yield child
            if len(option) == 1:
                ((u, v, gap, periods),) = option
                others.append((v, u, 1 - gap, -periods))

    def _settled(self, node: _Node, changed: Iterable[int]) -> _Node | None:
        """With its period and times raised as far as its arcs ask. `None` if it cannot beat the best."""
        while node.period < self._to_beat:
            self._budget.keep_going()
            if (period := self._on_the_step(node, changed)) == node.period:
                return node
            if period is None:
                return None
            node, changed = _Node(period, [0] * len(node.times), node.leaving), range(len(node.times))
        return None

    def _on_the_step(self, node: _Node, changed: Iterable[int]) -> int | None:
        """Raises the node's times. Gives its period if they then hold, or else the next that may, if any."""
        step, stepped, times = self.pattern.step, self.pattern.stepped, node.times
        for _ in range(len(stepped) + 2):
            if ring := _push_later(node, changed):
                seconds, periods = ring
                return -(-seconds // (periods * step)) * step if periods > 0 else None
            if not (changed := [event for event in stepped if times[event] % step]):
                return node.period
            for event in changed:
                times[event] += -times[event] % step
        if node.period < self._longest:
            return node.period + step
        self._untried_from = min(self._untried_from, node.period + step)
        return None

    @property
    def _longest(self) -> int:
        """Time enough for the trains to run one after another."""
        pattern = self.pattern
        running = sum(gap for _, _, gap, periods in pattern.arcs if gap > 0 and not periods)
        return (
            running + pattern.step * (len(pattern.stepped) + 1) + pattern.margin * len(pattern.events.trains)
        )


def _with_arcs(node: _Node, arcs: Iterable[Folded]) -> _Node:
    leaving = list(node.leaving)
    for arc in arcs:
        leaving[arc[0]] += (arc,)
    return _Node(node.period, list(node.times), leaving)


def _push_later(node: _Node, changed: Iterable[int]) -> tuple[int, int] | None:
    """Raises the times until every arc holds. Or else gives the seconds and periods of a ring that is too long."""
    period, times, leaving = node
    queue = deque(dict.fromkeys(changed))
    waiting, cause, steps = set(queue), dict[int, Folded](), 0
    while queue:
        waiting.remove(u := queue.popleft())
        for arc in leaving[u]:
            _, v, gap, periods = arc
            if (time := times[u] + gap - periods * period) > times[v]:
                times[v], cause[v], steps = time, arc, steps + 1
                if v not in waiting:
                    waiting.add(v)
                    queue.append(v)
        if steps > len(times):
            if ring := _ring(cause):
                return sum(arc[2] for arc in ring), sum(arc[3] for arc in ring)
            steps = 0
    return None


def _ring(cause: dict[int, Folded]) -> list[Folded]:
    """Arcs that have pushed each other's events in a ring."""
    walk_of: dict[int, int] = {}
    for start in cause:
        event = start
        while event in cause and event not in walk_of:
            walk_of[event], event = start, cause[event][0]
        if walk_of.get(event) == start:
            ring = [cause[event]]
            while ring[-1][0] != event:
                ring.append(cause[ring[-1][0]])
            return ring
    return []
