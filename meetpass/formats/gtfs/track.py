"""Which stops are neighbours on the track, as far as calling patterns and positions tell."""

import heapq
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import count, pairwise
from typing import NamedTuple, TypeVar

from meetpass.formats.gtfs.stops import Stop, apart_m, detour, named, on_the_way
from meetpass.formats.options import remark
from meetpass.formats.text import unreadable

Node = TypeVar("Node", bound=Hashable)
Pattern = tuple[Stop, ...]

ASK_FOR_THE_LINE = "give the sites of the line, or the sections of the network, with --line"

_CURVING = 1.3
"""The greatest detour through a stop that lies between two others, where trips show that the tracks join again."""
_ANOTHER_WAY = 2.5
"""A train that no trip shows to pass the stops between would not go this many times as far."""


class TrackPlan(NamedTuple):
    stops: list[Stop]
    sections: list[tuple[Stop, Stop]] | None
    """`None` for a plain line, whose stops are in order."""


def shortest_way(
    start: Node, end: Node, steps: Callable[[Node], Iterable[tuple[Node, float]]], barred: Collection[Node]
) -> list[Node] | None:
    order = count()
    waiting, reached = [(0.0, next(order), [start])], set()
    while waiting:
        length, _, way = heapq.heappop(waiting)
        if way[-1] == end:
            return way
        if way[-1] not in reached:
            reached.add(way[-1])
            for node, step in steps(way[-1]):
                if node not in reached and (node == end or node not in barred):
                    heapq.heappush(waiting, (length + step, next(order), [*way, node]))
    return None


def track_of(directions: Mapping[Pattern, bool]) -> TrackPlan:
    """For calling patterns, each with whether it runs down."""
    if order := _only_order(_one_way(directions)):
        return TrackPlan(order, None)
    patterns = sorted(
        (pattern[::-1] if down else pattern for pattern, down in directions.items()), key=len, reverse=True
    )
    return _Builder(patterns).plan()


def _one_way(directions: Mapping[Pattern, bool]) -> list[Pattern]:
    """The patterns, all turned to run the way of the longest up one."""
    waiting = sorted(directions, key=lambda pattern: (directions[pattern], -len(pattern)))
    turned: list[Pattern] = []
    while waiting:
        pattern, backwards = next(
            (
                (pattern, against)
                for pattern in waiting
                for other in turned
                if (against := _runs_against(pattern, other)) is not None
            ),
            (waiting[0], directions[waiting[0]]),
        )
        waiting.remove(pattern)
        turned.append(pattern[::-1] if backwards else pattern)
    return turned


def _runs_against(pattern: Pattern, other: Pattern) -> bool | None:
    shared = [other.index(stop) for stop in pattern if stop in other]
    return shared[0] > shared[-1] if len(shared) > 1 else None


def _only_order(patterns: Iterable[Pattern]) -> list[Stop] | None:
    graph: TopologicalSorter[Stop] = TopologicalSorter()
    for pattern in patterns:
        for before, stop in pairwise(pattern):
            graph.add(stop, before)
    try:
        graph.prepare()
    except CycleError:
        return None
    order: list[Stop] = []
    while graph.is_active():
        if len(ready := graph.get_ready()) > 1:
            return None
        order += ready
        graph.done(*ready)
    return order


def _length(way: Sequence[Stop]) -> float:
    return sum(apart_m(*step) or 1 for step in pairwise(way))


class _Builder:
    """Lays each pattern, the longest first, over the track that the earlier ones have shown."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self._patterns = patterns
        self._beside: dict[Stop, list[Stop]] = {patterns[0][0]: []}
        self._guessed: list[Stop] = []
        waiting = list(patterns)
        while waiting:
            joining = next(
                (pattern for pattern in waiting if not self._beside.keys().isdisjoint(pattern)), None
            )
            if joining is None:
                raise unreadable(f"no trip joins {named(waiting[0])} to the other stops: {ASK_FOR_THE_LINE}")
            waiting.remove(joining)
            self._lay(joining)
        self._drop_shortcuts()
        if self._guessed:
            remark(f"stops whose order no trip shows, placed by their position: {named(self._guessed)}")

    def plan(self) -> TrackPlan:
        first, beside = self._patterns[0], self._beside
        ends = [stop for stop, others in beside.items() if len(others) == 1]
        if len(ends) == 2 and all(len(others) <= 2 for others in beside.values()):
            order = self._way(ends[0], ends[1], ()) or []
            return TrackPlan(order if order.index(first[0]) < order.index(first[-1]) else order[::-1], None)
        stops, sections, waiting = list[Stop](), list[tuple[Stop, Stop]](), [(first[0], first[0])]
        while waiting:
            before, stop = waiting.pop()
            if before != stop and (stop, before) not in sections:
                sections.append((before, stop))
            if stop not in stops:
                stops.append(stop)
                onward = sorted(beside[stop], key=lambda other: other in first)
                waiting += [(stop, other) for other in onward if other not in stops]
        return TrackPlan(stops, sections)

    def _lay(self, pattern: Pattern) -> None:
        known = [index for index, stop in enumerate(pattern) if stop in self._beside]
        used = set(pattern)
        for start, end in pairwise(known):
            used.update(self._between(pattern[start : end + 1], used))
        for tail in (pattern[known[-1] :], pattern[known[0] :: -1]):
            for last, stop in pairwise(tail):
                self._extend(last, stop, used)

    def _between(self, stretch: Pattern, barred: Collection[Stop]) -> Sequence[Stop]:
        """Lay stops of which only the first and the last are known, and give the way that they lie on."""
        start, *new, end = stretch
        way = self._way(start, end, barred)
        if way and not self._shown_apart(start, end) and _length(way) > _ANOTHER_WAY * _length(stretch):
            way = None
        merged = way and (list(stretch) if len(way) == 2 else self._merged(way, new))
        for step in pairwise(way) if way and merged else ():
            self._part(*step)
        self._join(merged or stretch)
        return merged or stretch

    def _merged(self, way: Sequence[Stop], new: Sequence[Stop]) -> list[Stop] | None:
        """The way with the new stops where they fit best, or `None` if one lies off it."""
        merged, at = list(way), 0
        for stop in new:
            detours = {k: detour(merged[k], stop, merged[k + 1], 300) for k in range(at, len(merged) - 1)}
            if None in detours.values():
                raise unreadable(
                    f"no trip shows the order of {named([*way[1:-1], *new])}: {ASK_FOR_THE_LINE}"
                )
            best = min(
                detours, key=lambda k: _length([merged[k], stop, merged[k + 1]]) - _length(merged[k : k + 2])
            )
            if (detours[best] or 0) > _CURVING:
                return None
            merged.insert(at := best + 1, stop)
        self._guessed += new
        return merged

    def _extend(self, last: Stop, stop: Stop, used: set[Stop]) -> None:
        """A new stop lies within the known track beyond `last`, or carries it on, or starts a branch."""
        start = last
        while passed := [
            other for other in self._beside[last] if other not in used and on_the_way(last, other, stop)
        ]:
            used.add(last := passed[0])
        ahead = [
            other for other in self._beside[last] if other not in used and on_the_way(last, stop, other)
        ][:1]
        for other in ahead:
            self._part(last, other)
        self._join([last, stop, *ahead])
        self._guessed += [stop] if ahead or last != start else []

    def _drop_shortcuts(self) -> None:
        """An express may have seemed to have its own track, until a later pattern showed the stops between."""
        for stop, others in self._beside.items():
            for other in [other for other in others if self._shown_apart(stop, other)]:
                self._part(stop, other)
                if self._way(stop, other, ()) is None:
                    self._join([stop, other])

    def _shown_apart(self, one: Stop, other: Stop) -> bool:
        return any(
            abs(pattern.index(one) - pattern.index(other)) > 1
            for pattern in self._patterns
            if one in pattern and other in pattern
        )

    def _way(self, start: Stop, end: Stop, barred: Collection[Stop]) -> list[Stop] | None:
        return shortest_way(
            start, end, lambda stop: ((other, _length([stop, other])) for other in self._beside[stop]), barred
        )

    def _join(self, way: Sequence[Stop]) -> None:
        for step in pairwise(way):
            for one, other in (step, step[::-1]):
                if other not in self._beside.setdefault(one, []):
                    self._beside[one].append(other)

    def _part(self, one: Stop, other: Stop) -> None:
        self._beside[one].remove(other)
        self._beside[other].remove(one)
