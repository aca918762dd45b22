"""The best path for one train through others that stand still.

A label is a set of times for one event that the train can reach by one sequence of choices. Labels are carried
from event to event, split wherever a conflict leaves a choice, and dropped when another is as good in every way.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from meetpass.problem.arcs import NEVER, Conflict, EventTimes, Option, or_never
from meetpass.problem.problem import Problem

_Limit = tuple[int, bool, int, int]
"""An event, whether this limits the gap since the event before it and not its time, and the least and most."""


class _Label(NamedTuple):
    lo: int
    hi: int
    start: int
    """The latest first departure on this path."""
    taken: int
    """The least time since then."""
    late: int
    """Seconds past the targets so far."""
    stops: bool | None
    """Whether the train stops at this site, where a running time depends on it."""
    promised: tuple[_Limit, ...]
    """What the choices so far ask of later events."""
    gap: tuple[int, int]
    parent: "_Label | None"


class TrainPath(NamedTuple):
    times: list[int] | None
    blockers: set[int]
    """With no path: the last few trains that were in the way."""
    reached: int | None = None
    """With no path: how many of its events the train got to, if that is known."""


class Router:
    def __init__(
        self,
        problem: Problem,
        train: int,
        weights: Mapping[str, float],
        labels: int,
        stand_ins: Mapping[int, int],
    ) -> None:
        """`stand_ins` has events of other trains that are to be taken as events of this one."""
        self._stand_ins, self._stepped = stand_ins, set(problem.graph.stepped(train))
        self.graph, self.events, self.train, self._kept = problem.graph, problem.events, train, labels
        self.own, self._targets = problem.events.of[train], dict(problem.objective.targets[train])
        self._per_travel = weights.get("travel_time", 0)
        self._per_delay = weights.get("delay", 0) * problem.events.trains[train].service.weight

    def route(self, conflicts: Iterable[Conflict], lo: EventTimes, hi: EventTimes) -> TrainPath:
        """Times for the train's events within the bounds. Every other train in `conflicts` stands at its bounds."""
        own, choices = self.own, self._choices(conflicts, lo)
        labels = [_Label(lo[own[0]], hi[own[0]], NEVER, 0, 0, True, (), (0, 0), None)]
        blockers: list[int] = []
        for position, event in enumerate(own):
            if position:
                ways = self._ways(position)
                labels = [
                    new for old in labels for new in self._advance(old, position, ways, lo[event], hi[event])
                ]
            for conflict, options in choices.get(event, ()) if labels else ():
                before = labels
                labels = [
                    b for label in before for limits in options if (b := self._choose(label, event, limits))
                ]
                if {label[:2] for label in before}.difference(label[:2] for label in labels):
                    blockers += (other for other in conflict.trains if other != self.train)
                if len(labels) > 4 * self._kept:  # Each conflict can double them.
                    labels = self._undominated(labels)
            if event in self._stepped:
                labels = list(filter(None, map(self._on_step, labels)))
            if not labels:
                return TrainPath(None, set(blockers[-3:]), position + 1)
            labels = self._undominated([self._charged(label, event) for label in labels])
        return TrainPath(self._trace(labels[0]), set())

    def _choices(
        self, conflicts: Iterable[Conflict], times: EventTimes
    ) -> dict[int, list[tuple[Conflict, list[list[_Limit]]]]]:
        """The conflicts that limit the train, by the first event at which it has to choose."""
        choices: dict[int, list[tuple[Conflict, list[list[_Limit]]]]] = {}
        for conflict in conflicts:
            options = [
                limits for option in conflict.options if (limits := self._limits(option, times)) is not None
            ]
            if all(options):
                firsts = (self.own[self.own.index(limits[0][0]) - limits[0][1]] for limits in options)
                choices.setdefault(min(firsts, default=self.own[0]), []).append((conflict, options))
        return choices

    def _limits(self, option: Option, times: EventTimes) -> list[_Limit] | None:
        """What an option asks of the train's own events, earliest first. `None` if the other trains rule it out."""
        own, limits = self.own, []
        for u, v, gap in option:
            if self._stand_ins:
                u, v = self._stand_ins.get(u, u), self._stand_ins.get(v, v)
            if u in own and v in own:
                limits.append((v, True, gap, NEVER) if u < v else (u, True, 0, -gap))
            elif u in own:
                limits.append((u, False, -NEVER, times[v] - gap))
            elif v in own:
                limits.append((v, False, times[u] + gap, NEVER))
            elif times[v] < times[u] + gap:
                return None
        return sorted(limits, key=lambda limit: (limit[0], not limit[1])) if len(limits) > 1 else limits

    def _choose(self, label: _Label, event: int, limits: list[_Limit]) -> _Label | None:
        lo, hi, promised = label.lo, label.hi, label.promised
        for limit in limits:
            later, of_gap, earliest, latest = limit
            if of_gap:
                promised += (limit,)
            elif later == event:
                lo, hi = max(lo, earliest), min(hi, latest)
            else:
                least = self.graph.shortest(event, later)
                hi = min(hi, latest - least)
                if (earliest > lo + least or latest < NEVER) and not any(
                    e == later and not g and a >= earliest and b <= latest for e, g, a, b in promised
                ):
                    promised += (limit,)
        if lo > hi:
            return None
        if lo == label.lo and hi == label.hi and promised is label.promised:
            return label
        return _Label(lo, hi, *label[2:6], promised, *label[7:])

    def _ways(self, position: int) -> dict[bool | None, list[tuple[bool | None, int, int]]]:
        """By whether the train stops at the event before: whether it does at this one, and the gap between them."""
        graph, train, before, event = self.graph, self.train, self.own[position - 1], self.own[position]
        call, least, most, varying = (
            self.events.call(event),
            graph.least[before],
            graph.most[before],
            graph.varying,
        )
        if not self.events.is_arrival(event):
            stop = least if call in (0, len(graph.running[train])) else max(1, least)
            return {None: [(None, least, most)], True: [(True, stop, most)], False: [(False, 0, 0)]}
        choices: Sequence[bool | None] = graph.stop_choices(train, call)
        if call - 1 not in varying[train]:
            ways = [(stops, least, most) for stops in (choices if call in varying[train] else [None])]
            return {None: ways, True: ways, False: ways}
        spans = graph.running[train][call - 1]
        return {
            stopped: [
                (stops, span.least, or_never(span.greatest))
                for stops in choices
                for span in [spans[stopped, bool(stops)]]
            ]
            for stopped in (True, False)
        }

    def _advance(
        self,
        label: _Label,
        position: int,
        ways: Mapping[bool | None, list[tuple[bool | None, int, int]]],
        lo: int,
        hi: int,
    ) -> Iterator[_Label]:
        """The labels for an event that follow from one for the event before."""
        event, shortest, longest, promised = self.own[position], 0, NEVER, []
        for limit in label.promised:
            if limit[0] != event:
                promised.append(limit)
            elif limit[1]:
                shortest, longest = max(shortest, limit[2]), min(longest, limit[3])
            else:
                lo, hi = max(lo, limit[2]), min(hi, limit[3])
        counted = 1 < position < len(self.own) - 1
        for stops, least, most in ways[label.stops]:
            gap = least, most = max(least, shortest), min(most, longest)
            earliest, latest = max(lo, label.lo + least), min(hi, label.hi + most)
            if least <= most and earliest <= latest:
                taken = label.taken + least * counted
                yield _Label(
                    earliest, latest, label.start, taken, label.late, stops, tuple(promised), gap, label
                )

    def _on_step(self, label: _Label) -> _Label | None:
        lo, hi = label.lo + -label.lo % self.graph.step, label.hi - label.hi % self.graph.step
        return label._replace(lo=lo, hi=hi) if lo <= hi else None

    def _after_step(self, label: _Label, lo: int, hi: int) -> tuple[int, int]:
        """The first and last of these times that can follow a departure on the step, if any can."""
        (least, most), step = label.gap, self.graph.step
        assert label.parent is not None
        first, last = max(label.parent.lo, lo - most), min(label.parent.hi, hi - least)
        first, last = first + -first % step, last - last % step
        return (max(lo, first + least), min(hi, last + most)) if first <= last else (lo, hi)

    def _charged(self, label: _Label, event: int) -> _Label:
        """With the latest start and the lateness that reaching this event implies."""
        lo, hi, start, taken, late, stops, promised, gap, parent = label
        start = start if parent is None else min(start, hi - taken)
        late += max(0, lo - self._targets.get(event, NEVER))
        return _Label(lo, hi, start, taken, late, stops, promised, gap, parent)

    def _cost(self, label: _Label) -> tuple[float, int]:
        travel = max(label.taken, label.lo - label.start)
        return self._per_travel * travel + self._per_delay * label.late, label.lo

    def _undominated(self, labels: list[_Label]) -> list[_Label]:
        kept: list[_Label] = []
        for label in sorted(labels, key=self._cost) if len(labels) > 1 else labels:
            for other in kept:
                if (
                    other.lo <= label.lo
                    and other.hi >= label.hi
                    and other.late <= label.late
                    and other.stops == label.stops
                    and (not self._per_travel or (other.start >= label.start and other.taken <= label.taken))
                    and all(limit in label.promised for limit in other.promised)
                ):
                    break
            else:
                kept.append(label)
        return kept[: self._kept]

    def _trace(self, last: _Label) -> list[int]:
        """Back from the earliest end: each event as late as it can be if travel time counts, else as early."""
        times, label = [last.lo], last
        for event in reversed(self.own[:-1]):
            assert label.parent is not None
            (least, most), label = label.gap, label.parent
            lo, hi = max(label.lo, times[-1] - most), min(label.hi, times[-1] - least)
            if event in self._stepped and lo + -lo % self.graph.step <= hi:
                lo, hi = lo + -lo % self.graph.step, hi - hi % self.graph.step
            elif label.parent is not None and self.own[-len(times) - 2] in self._stepped:
                lo, hi = self._after_step(label, lo, hi)
            early = (not self._per_travel and label.parent is not None) or len(times) == 1
            times.append(lo if early else hi)
        return times[::-1]
