"""Branch and bound for the least period, in whole numbers and with no solver.

A node has some folded arcs. Its period is the least that they allow, and its times are the earliest. If those break a
conflict, each option makes a child. Every pattern keeps one of the options, so a tree that is exhausted is a proof.

Depth first, a large tree is slow to leave its first choices. So the proof takes turns with small searches that keep
most choices of the best pattern, and make those of a few trains or sites anew.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

from meetpass.periodic.pattern import Folded, FoldedConflict, Pattern
from meetpass.problem.arcs import MIDNIGHT, EventTimes
from meetpass.problem.paths import ring
from meetpass.search.budget import Budget, OutOfTime

_CHOICES_TRIED = 4
"""So many conflicts have their children worked out, to branch on the one that leaves least open."""
_NODES_IN_TURN = 100
"""For the proof, and for a small search."""
_MOST_FAILURES = 12
"""With each small search in a row that gains nothing the proof gets more of the time, up to half at so many."""


class Periodic(NamedTuple):
    period: int
    times: EventTimes
    choices: Sequence[Folded]
    """The arcs that led to it."""


class _Node(NamedTuple):
    period: int
    times: list[int]
    leaving: list[tuple[Folded, ...]]
    choices: tuple[Folded, ...]


_Rank = Callable[[_Node, _Node], tuple[float, ...]]
"""Takes a node and a child. The lowest is tried first."""


class PeriodSearch:
    """No pattern whose choices are the same in every period is shorter than `bound`. Infinity is none at all."""

    def __init__(
        self, pattern: Pattern, bound: float = 1, best: Periodic | None = None, seed: int = 0
    ) -> None:
        self.pattern, self.bound, self.best = pattern, bound, best
        self._given_bound = bound
        self._random, self._budget = random.Random(seed), Budget()
        self._untried_from = math.inf
        """Periods from here on were left out, as a time step may rule out one after another without end."""
        self._as_good_will_do = False

    @property
    def done(self) -> bool:
        return self.bound >= (self.best.period if self.best else math.inf)

    @property
    def proved(self) -> float:
        """A bound that is always true. Trains that took unlike tracks in turn might beat the search's own."""
        return self._given_bound if self.pattern.events.has_flags else self.bound

    def run(self, budget: Budget) -> None:
        self._budget = budget
        with suppress(OutOfTime):
            if not self.done and (root := self._root()):
                self.bound = root.period
                proof, failures = self._explore(root), 0
                while _goes_on(proof, _NODES_IN_TURN * (1 + failures) // (1 + _MOST_FAILURES)):
                    before = self._to_beat
                    self._improve(root) if self.best else self._start(root, failures)
                    failures = min(failures + 1, _MOST_FAILURES) if self._to_beat == before else 0
            self.bound = max(self.bound, min(self._to_beat, self._untried_from))

    @property
    def _to_beat(self) -> float:
        return self.best.period + self._as_good_will_do if self.best else math.inf

    def _root(self) -> _Node | None:
        events, arcs = self.pattern.events, self.pattern.arcs
        period = int(self.bound) + -int(self.bound) % self.pattern.step
        empty = _Node(period, [0] * events.count, [()] * events.count, ())
        within = _with_arcs(empty, [arc for arc in arcs if not arc[3]])
        if self._on_the_step(within, range(events.count)) != within.period:
            return None
        return self._settled(_with_arcs(empty, arcs)._replace(choices=()), range(events.count))

    def _start(self, root: _Node, failures: int) -> None:
        """With the trains one after another, or where that has failed, at a long period."""
        arcs = () if failures else self.pattern.one_after_another
        period = root.period + self.pattern.step * self._random.randrange(self._longest // self.pattern.step)
        fresh = _Node(root.period if arcs else period, [0] * len(root.times), root.leaving, ())
        if start := self._settled(_with_arcs(fresh, arcs), range(len(root.times))):
            _goes_on(self._explore(start, self._noisy), 5 * _NODES_IN_TURN)

    def _improve(self, root: _Node) -> None:
        """A pattern that is only as good is taken too, as it may lead on to a better one."""
        assert self.best is not None
        (period, times, choices), events, some = self.best, self.pattern.events, self._some_events()
        free = {
            *some,
            *(flag for train in {events.owner[event] for event in some} for flag in events.flags(train)),
        }
        kept = [arc for arc in choices if arc[0] not in free and arc[1] not in free]

        def rank(parent: _Node, child: _Node) -> tuple[float, ...]:
            new = child.choices[len(parent.choices) :]
            as_before = all(
                u not in free and v not in free and times[v] + periods * period >= times[u] + gap
                for u, v, gap, periods in new
            )
            return (not as_before, *self._noisy(parent, child))

        self._as_good_will_do = True
        try:
            # Near the best period, the trains that are kept stay about as far apart as they were.
            near = period - round((period - root.period) * self._random.random() ** 3) - self.pattern.step
            near = max(root.period, near - near % self.pattern.step)
            fresh = _with_arcs(_Node(near, [0] * len(times), root.leaving, ()), kept)
            if start := self._settled(fresh, range(len(times))):
                _goes_on(self._explore(start, rank), _NODES_IN_TURN)
        finally:
            self._as_good_will_do = False

    def _some_events(self) -> Collection[int]:
        """Those of one or two trains, or those in a few sites along one's route."""
        events, random = self.pattern.events, self._random
        if random.random() < 0.7:
            return {event for each in random.choices(events.of, k=random.randint(1, 2)) for event in each}
        route = random.choice(events.trains).route.sites
        first, count = random.randrange(len(route)), random.randint(2, max(2, len(route) // 2))
        return {
            event
            for each in events.of
            for event in each
            if events.site(event) in route[first : first + count]
        }

    def _noisy(self, parent: _Node, child: _Node) -> tuple[float, ...]:
        period, moved = _least_change(parent, child)
        return period, moved * (1 + 3 * self._random.random())

    def _explore(self, root: _Node, rank: _Rank | None = None) -> Iterator[None]:
        """Depth first, pausing at each node."""
        stack = [root]
        while stack and not self.done:
            if (node := stack.pop()).period >= self._to_beat:
                continue
            self._budget.keep_going()
            if (times := self._with_choices(node)) is None:
                continue
            if choices := self.pattern.broken(times, node.period):
                stack += sorted(
                    self._children(node, choices[: _CHOICES_TRIED if rank is None else 2]),
                    key=partial(rank or _least_change, node),
                    reverse=True,
                )
                yield
            else:
                self.best, self._as_good_will_do = Periodic(node.period, times, node.choices), False

    def _with_choices(self, node: _Node) -> list[int] | None:
        """A node's own flags are only lower bounds. `None` if its arcs leave some train no choice."""
        if not self.pattern.events.has_flags:
            return node.times
        barred = {u for u, v, gap, _ in node.choices if v == MIDNIGHT and gap == 0}
        return self.pattern.with_choices(node.times, barred)

    def _children(self, node: _Node, choices: Sequence[FoldedConflict]) -> list[_Node]:
        families = []
        for choice in choices:
            families.append(list(self._options(node, choice)))
            if len(families[-1]) < 2:
                return families[-1]
        return max(families, key=lambda family: (min(child.period for child in family), -len(family)))

    def _options(self, node: _Node, choice: FoldedConflict) -> Iterator[_Node]:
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
            node, changed = node._replace(period=period, times=[0] * len(node.times)), range(len(node.times))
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


def _goes_on(search: Iterator[None], nodes: int) -> bool:
    return sum(1 for _ in islice(search, nodes)) == nodes


def _least_change(parent: _Node, child: _Node) -> tuple[float, ...]:
    return child.period, sum(child.times) - sum(parent.times)


def _with_arcs(node: _Node, arcs: Sequence[Folded]) -> _Node:
    leaving = list(node.leaving)
    for arc in arcs:
        leaving[arc[0]] += (arc,)
    return _Node(node.period, list(node.times), leaving, (*node.choices, *arcs))


def _push_later(node: _Node, changed: Iterable[int]) -> tuple[int, int] | None:
    """Raises the times until every arc holds. Or else gives the seconds and periods of a ring that is too long."""
    period, times, leaving, _ = node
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
            if events := ring({event: arc[0] for event, arc in cause.items()}):
                return sum(cause[event][2] for event in events), sum(cause[event][3] for event in events)
            steps = 0
    return None
