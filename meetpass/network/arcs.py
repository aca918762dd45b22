"""Time differences, and the bounds on events that follow from them."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence

Arc = tuple[int, int, int]
"""(u, v, gap): event v happens at least `gap` seconds after event u. A negative gap is a maximum."""

Option = tuple[Arc, ...]
"""Arcs that hold together."""

Adjacency = Sequence[Sequence[tuple[int, int]]]
"""For each event, its neighbours and the gaps to them."""

MIDNIGHT = 0
"""The event that is fixed at time 0, so that an arc can state a time of day."""

NEVER = 10**13
"""No maximum. Anything above half of it counts as unbounded."""


def holds(option: Option, times: Sequence[int]) -> bool:
    return certain(option, times, times)


def certain(option: Option, earliest: Sequence[int], latest: Sequence[int]) -> bool:
    """Whether the arcs hold for all times within the bounds."""
    for u, v, gap in option:  # noqa: SIM110 - twice as fast as all(), and the search lives here
        if earliest[v] - latest[u] < gap:
            return False
    return True


def push_later(
    after: Adjacency,
    earliest: list[int],
    latest: Sequence[int],
    seeds: Iterable[int],
    extra: Mapping[int, Sequence[tuple[int, int]]] | None = None,
) -> bool:
    """Raise `earliest` until every arc holds. False if that passes a latest time or never ends."""
    queue = deque(dict.fromkeys(seeds))
    waiting = set(queue)
    cause: dict[int, int] = {}
    steps = 0
    while queue:
        u = queue.popleft()
        waiting.remove(u)
        time = earliest[u]
        if time > latest[u]:
            return False
        for v, gap in [*after[u], *extra[u]] if extra and u in extra else after[u]:
            if time + gap > earliest[v]:
                earliest[v] = time + gap
                cause[v] = u
                steps += 1
                if v not in waiting:
                    waiting.add(v)
                    queue.appendleft(v) if abs(v - u) == 1 else queue.append(v)
        if steps > 2 * len(earliest):
            if _has_cycle(cause):
                return False
            steps = 0
    return True


def pull_earlier(before: Adjacency, earliest: Sequence[int], latest: list[int], seeds: Iterable[int]) -> bool:
    """Lower `latest` until every arc holds. False if that passes an earliest time."""
    queue = deque(dict.fromkeys(seeds))
    waiting = set(queue)
    while queue:
        v = queue.pop()
        waiting.remove(v)
        time = latest[v]
        if time < earliest[v]:
            return False
        if time > NEVER // 2:
            continue
        for u, gap in before[v]:
            if time - gap < latest[u]:
                latest[u] = time - gap
                if u not in waiting:
                    waiting.add(u)
                    queue.append(u) if abs(v - u) == 1 else queue.appendleft(u)
    return True


def _has_cycle(cause: Mapping[int, int]) -> bool:
    """Events that push each other in a ring do so for ever."""
    walk_of: dict[int, int] = {}
    for start in cause:
        event = start
        while event in cause and event not in walk_of:
            walk_of[event] = start
            event = cause[event]
        if walk_of.get(event) == start:
            return True
    return False


class Partition:
    """Disjoint sets of integers (union-find)."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def find(self, item: int) -> int:
        root = item
        while (parent := self._parent.get(root, root)) != root:
            root = parent
        while item != root:
            self._parent[item], item = root, self._parent[item]
        return root

    def join(self, items: Iterable[int]) -> None:
        roots = {self.find(item) for item in items}
        least = min(roots)
        for root in roots:
            self._parent[root] = least

    def groups(self, items: Iterable[int]) -> list[list[int]]:
        members: dict[int, list[int]] = {}
        for item in items:
            members.setdefault(self.find(item), []).append(item)
        return list(members.values())
