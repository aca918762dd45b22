"""Gives each stay one track for all its dates, which is to colour a graph.

Two stays are neighbours if they overlap on some date. Room on every date is not enough: three trains of which each
two share a date need three tracks, even if no date has more than two.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Generic, TypeVar

Node = TypeVar("Node")


class OverlapGraph(Generic[Node]):
    """Add the nodes roughly in order of time, which keeps the search short."""

    def __init__(self) -> None:
        self.tracks: dict[Node, Sequence[int]] = {}
        """Those that each node may have, the most wanted first."""
        self.neighbours: dict[Node, set[Node]] = {}

    def allow(self, node: Node, tracks: Sequence[int]) -> None:
        """A node that comes again keeps only the tracks that suit it each time."""
        self.tracks[node] = [track for track in self.tracks.get(node, tracks) if track in tracks]
        self.neighbours.setdefault(node, set())

    def keep_apart(self, one: Node, other: Node) -> None:
        self.neighbours[one].add(other)
        self.neighbours[other].add(one)

    def coloured(self, among: Iterable[Node] | None = None) -> dict[Node, int] | None:
        """A track for each node, or for each of some, that none of its neighbours has. `None` if there is no way."""
        nodes = list(self.tracks if among is None else among)
        if any(node in self.neighbours[node] for node in nodes):
            return None
        if (found := self._greedily(nodes, {})) is None:
            core, easy = self._peeled(nodes)
            found = self._searched(core)
            return None if found is None else self._greedily(easy[::-1], found)
        return found

    def with_spare_tracks(self, first_spare: int) -> dict[Node, int]:
        """For where there is no way: a node that finds none of its tracks free has a further one."""
        given: dict[Node, int] = {}
        for node, near in self.neighbours.items():
            taken = {given.get(other) for other in near}
            given[node] = next(
                track for track in chain(self.tracks[node], count(first_spare)) if track not in taken
            )
        return given

    def obstructions(self) -> Iterator[list[Node]]:
        """Sets of nodes that cannot be coloured, with none to spare. One for each connected part that has any."""
        for part in self._parts() if self.coloured() is None else ():
            if self.coloured(part) is None:
                size = len(part)
                while size > 1:
                    size = (size + 1) // 2
                    for some in [set(part[start : start + size]) for start in range(0, len(part), size)]:
                        if self.coloured(rest := [node for node in part if node not in some]) is None:
                            part = rest
                yield part

    def _free(self, node: Node, given: Mapping[Node, int]) -> Iterator[int]:
        taken = {given[other] for other in self.neighbours[node] if other in given}
        return (track for track in self.tracks[node] if track not in taken)

    def _greedily(self, nodes: Iterable[Node], given: dict[Node, int]) -> dict[Node, int] | None:
        for node in nodes:
            if (track := next(self._free(node, given), None)) is None:
                return None
            given[node] = track
        return given

    def _peeled(self, nodes: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """The hard core, and the rest. A node with more tracks than neighbours can wait until those have theirs."""
        left, easy, waiting = set(nodes), list[Node](), list(nodes)
        while waiting:
            node = waiting.pop()
            if node in left and len(near := self.neighbours[node] & left) < len(self.tracks[node]):
                left.remove(node)
                easy.append(node)
                waiting += near
        return [node for node in nodes if node in left], easy

    def _searched(self, nodes: Sequence[Node]) -> dict[Node, int] | None:
        """Depth first. A dead end is known again by the tracks of the nodes that still have neighbours to come."""
        place = {node: k for k, node in enumerate(nodes)}
        last = [max((place.get(other, 0) for other in self.neighbours[node]), default=0) for node in nodes]
        kinds = {frozenset(self.tracks[node]) for node in nodes}
        given, untried, failed = dict[Node, int](), list[Iterator[int]](), set[object]()

        def state() -> object:
            depth, names = len(given), dict[int, int]()
            held = (given[node] for node, until in zip(given, last, strict=False) if until >= depth)
            return depth, *((names.setdefault(track, len(names)), _kind(track, kinds)) for track in held)

        while len(given) < len(nodes):
            node = nodes[len(given)]
            if len(untried) == len(given):
                untried.append(iter(()) if failed and state() in failed else self._free(node, given))
            if (track := next(untried[-1], None)) is not None:
                given[node] = track
            elif not given:
                return None
            else:
                failed.add(state())
                untried.pop()
                given.popitem()
        return given

    def _parts(self) -> Iterator[list[Node]]:
        place, seen = {node: k for k, node in enumerate(self.tracks)}, set[Node]()
        for first in self.tracks:
            if first not in seen:
                seen.add(first)
                part = [first]
                for node in part:
                    part += (new := self.neighbours[node] - seen)
                    seen |= new
                yield sorted(part, key=place.__getitem__)


def _kind(track: int, kinds: Collection[frozenset[int]]) -> tuple[bool, ...]:
    """Tracks that the same nodes may have are alike."""
    return tuple(track in kind for kind in kinds)
