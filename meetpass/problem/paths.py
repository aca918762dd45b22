"""Stores the arcs between events, and carries bounds along the longest paths."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from heapq import heapify, heappop, heappush
from itertools import repeat
from operator import gt

from meetpass.problem.arcs import NEVER, UNBOUNDED, Arc, EventTimes
from meetpass.problem.events import Events

_Neighbours = tuple[tuple[int, int], ...]
"""How far on in the numbering each neighbour lies, and the gap. So trains that run alike can share them."""


class Arcs:
    """A set of arcs, and the longest paths along them."""

    def __init__(self, events: Events) -> None:
        self._events = events
        self._after: list[_Neighbours] = [()] * events.count
        self._before: list[_Neighbours] = [()] * events.count
        self.leaving: Mapping[int, Sequence[tuple[int, int]]] = _Listed(self._after)
        """For each event, the events that wait for it, and the gaps."""
        self.entering: Mapping[int, Sequence[tuple[int, int]]] = _Listed(self._before)

    def add(self, arcs: Iterable[Arc]) -> None:
        for u, v, gap in arcs:
            self._after[u] += ((v - u, gap),)
            self._before[v] += ((u - v, gap),)

    def chain(self, train: int, least: Sequence[int], most: Sequence[int]) -> None:
        """Give a train its first arcs: the least and the greatest gap from each event to its next."""
        events, shortest, longest = self._events.slices[train], least[:-1], most[:-1]
        self._after[events] = map(_either_way, [NEVER, *longest], [*shortest, NEVER], repeat(1))
        self._before[events] = map(_either_way, [*longest, NEVER], [NEVER, *shortest], repeat(-1))

    def repeat(self, source: int, trains: Iterable[int]) -> None:
        """Give these trains the arcs of another of their series, those to the trains beside it included."""
        slices = self._events.slices
        for side in (self._after, self._before):
            pattern = side[slices[source]]
            for train in trains:
                side[slices[train]] = pattern

    def hold(self, train: int, times: EventTimes) -> bool:
        """Whether the times keep every arc that leaves or enters one of a train's events."""
        after, before = self._after, self._before
        for event in self._events.of[train]:
            time = times[event]
            for step, gap in after[event]:
                if times[event + step] < time + gap:
                    return False
            for step, gap in before[event]:
                if time < times[event + step] + gap:
                    return False
        return True

    def extended(self, arcs: Iterable[Arc]) -> "Arcs":
        other = Arcs(self._events)
        other._after[:], other._before[:] = self._after, self._before
        other.add(arcs)
        return other

    @cached_property
    def anchors(self) -> Sequence[tuple[int, int]]:
        """For each event, the lowest event that is always a fixed time before it, and that time."""
        anchors = [(event, 0) for event in range(self._events.count)]
        for v, neighbours in enumerate(self._before):
            for step, gap in neighbours:
                u = v + step
                if step < 0 and (-step, -gap) in self._before[u] and anchors[u][0] < anchors[v][0]:
                    anchors[v] = anchors[u][0], anchors[u][1] + gap
        return anchors

    def push_later(
        self,
        lo: list[int],
        hi: EventTimes,
        seeds: Iterable[int],
        keep_going: Callable[[], None] | None = None,
    ) -> bool:
        """Raise `lo` until every arc holds. False if that passes `hi` or never ends."""
        after, queue = self._after, deque(dict.fromkeys(seeds))
        waiting = set(queue)
        cause: dict[int, int] = {}
        steps = 0
        while queue:
            u = queue.popleft()
            waiting.remove(u)
            time = lo[u]
            if time > hi[u]:
                return False
            for step, gap in after[u]:
                if time + gap > lo[v := u + step]:
                    lo[v], cause[v] = time + gap, u
                    steps += 1
                    if v not in waiting:
                        waiting.add(v)
                        queue.appendleft(v) if step in (1, -1) else queue.append(v)
            if steps > 2 * len(lo):
                if ring(cause):
                    return False
                steps = 0
            if keep_going and not u & 4095:
                keep_going()
        return True

    def push_towards(self, lo: list[int], times: EventTimes, seeds: Iterable[int]) -> bool:
        """`push_later`, given times that keep every arc. The events nearest to those go first, and so move once."""
        after, heap = self._after, [(times[seed] - lo[seed], seed) for seed in seeds]
        heapify(heap)
        while heap:
            slack, first = heappop(heap)
            if slack < 0:
                return False
            as_near = [first] if times[first] - lo[first] == slack else []
            while as_near:
                time = lo[u := as_near.pop()]
                for step, gap in after[u]:
                    if time + gap > lo[v := u + step]:
                        lo[v] = time + gap
                        left = times[v] - lo[v]
                        as_near.append(v) if left == slack else heappush(heap, (left, v))
        return True

    def pull_earlier(
        self,
        lo: EventTimes,
        hi: list[int],
        seeds: Iterable[int],
        keep_going: Callable[[], None] | None = None,
    ) -> bool:
        """Lower `hi` until every arc holds. False if that passes `lo`."""
        before, queue = self._before, deque(dict.fromkeys(seed for seed in seeds if hi[seed] < UNBOUNDED))
        waiting = set(queue)
        while queue:
            v = queue.pop()
            waiting.remove(v)
            time = hi[v]
            if time < lo[v]:
                return False
            for step, gap in before[v]:
                if time - gap < hi[u := v + step]:
                    hi[u] = time - gap
                    if u not in waiting:
                        waiting.add(u)
                        queue.append(u) if step in (1, -1) else queue.appendleft(u)
            if keep_going and not v & 4095:
                keep_going()
        return True

    def tighten(
        self,
        lo: list[int],
        hi: list[int],
        changed: Iterable[int],
        keep_going: Callable[[], None] | None = None,
    ) -> bool:
        """Carry changed bounds along all arcs. False if no times fit."""
        seeds = list(changed)
        return self.push_later(lo, hi, seeds, keep_going) and self.pull_earlier(lo, hi, seeds, keep_going)

    def tighten_all(self, lo: list[int], hi: list[int], keep_going: Callable[[], None]) -> bool:
        """Most arcs follow the numbering, so one sweep each way leaves little to carry further."""
        after, before, raised, lowered = self._after, self._before, list[int](), list[int]()
        for events in self._events.of:
            keep_going()
            for u in events:
                for step, gap in after[u]:
                    if lo[u] + gap > lo[u + step]:
                        lo[u + step] = lo[u] + gap
                        if step < 0:
                            raised.append(u + step)
        if not self.push_later(lo, hi, raised, keep_going) or any(map(gt, lo, hi)):
            return False
        for events in reversed(self._events.of):
            keep_going()
            for v in reversed(events):
                for step, gap in before[v] if hi[v] < UNBOUNDED else ():
                    if hi[v] - gap < hi[v + step]:
                        hi[v + step] = hi[v] - gap
                        if step > 0:
                            lowered.append(v + step)
        return self.pull_earlier(lo, hi, lowered, keep_going)


class _Listed(dict[int, Sequence[tuple[int, int]]]):
    """Neighbours by their own numbers, worked out for the events that are asked for."""

    def __init__(self, neighbours: Sequence[_Neighbours]) -> None:
        self._neighbours = neighbours

    def __missing__(self, event: int) -> Sequence[tuple[int, int]]:
        listed = self[event] = [(event + step, gap) for step, gap in self._neighbours[event]]
        return listed


@lru_cache(maxsize=20_000)
def _either_way(most: int, least: int, step: int) -> _Neighbours:
    """An event's neighbours in its own train. Events that have the same gaps share them."""
    return ((-step, -most),) * (most < NEVER) + ((step, least),) * (least < NEVER)


def ring(cause: Mapping[int, int]) -> list[int]:
    """Events that have pushed each other in a ring, if there are any. They would do so for ever."""
    walk_of: dict[int, int] = {}
    for start in cause:
        event = start
        while event in cause and event not in walk_of:
            walk_of[event] = start
            event = cause[event]
        if walk_of.get(event) == start:
            found = [event]
            while (pusher := cause[found[-1]]) != event:
                found.append(pusher)
            return found
    return []
