"""The best path for one train through others that stand still.

A label is a set of times for one event that the train can reach by one sequence of choices and orders. Labels are
carried from event to event, split wherever a conflict leaves options, and dropped when another is as good.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from meetpass.problem.arcs import NEVER, Conflict, EventTimes, Option
from meetpass.problem.choices import alternatives_at
from meetpass.problem.problem import Problem

_Limit = tuple[int, bool, int, int]
"""An event, whether this limits the gap since the event before it and not its time, and the least and most."""

_Decision = tuple[Conflict, list[list[_Limit]], set[int] | None]
"""A conflict, what each of its options asks, and the values of a choice that it binds, if not all."""

_Way = tuple[int, int, int, int, int]
"""A value at the next event, the least and greatest gap to that event, and its earliest and latest time."""


class _Label(NamedTuple):
    """The times from `lo` to `hi` at which one partial path can reach an event."""

    lo: int
    hi: int
    start: int
    """The latest first departure on this path."""
    taken: int
    """The least time since then."""
    delay: float
    """Its cost so far."""
    value: int
    """What the train chooses at this event."""
    promised: tuple[_Limit, ...]
    """What the options taken so far ask of later events."""
    gap: tuple[int, int]
    parent: "_Label | None"


class TrainPath(NamedTuple):
    """The values of a train's variables, if it has a path."""

    times: list[int] | None
    blockers: set[int]
    """With no path: the last few trains that were in the way."""
    reached: int | None = None
    """With no path: how many of its events the train got to, if that is known."""


class Router:
    """A label-setting shortest path over safe intervals, for one train."""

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
        self.run, self.chain = problem.events.of[train], problem.graph.chains[train]
        self._due: dict[int, list[tuple[int, float]]] = {}
        for position, due, weight in problem.data.trains[train].targets:
            self._due.setdefault(position, []).append((due, weight))
        self._per_travel, self._per_delay = weights.get("travel_time", 0), weights.get("delay", 0)

    def route(self, conflicts: Iterable[Conflict], lo: EventTimes, hi: EventTimes) -> TrainPath:
        """Values for the train's variables within the bounds. Every other train in `conflicts` stands at its bounds."""
        decisions, blockers, labels = self._decisions(conflicts, lo), list[int](), list[_Label]()
        for position, event in enumerate(self.run):
            windows = [
                (max(lo[event], a), min(hi[event], b)) for a, b, _ in alternatives_at(self.chain, position)
            ]
            if position:
                ways = self._ways(position - 1, windows)
                labels = [
                    new for old in labels for new in self._advance(old, position, ways.get(old.value, ()))
                ]
            else:
                labels = [
                    _Label(*window, NEVER, 0, 0, k, (), (0, 0), None) for k, window in enumerate(windows)
                ]
            for conflict, options, values in decisions.get(event, ()) if labels else ():
                before = labels if values is None else [label for label in labels if label.value in values]
                after = [
                    b for label in before for limits in options if (b := self._choose(label, event, limits))
                ]
                if {label[:2] for label in before}.difference(label[:2] for label in after):
                    blockers += (other for other in conflict.trains if other != self.train)
                labels = (
                    after if values is None else after + [each for each in labels if each.value not in values]
                )
                if len(after) > 4 * self._kept:  # Each conflict can double them.
                    labels = self._undominated(labels, len(windows))
            if event in self._stepped:
                labels = list(filter(None, map(self._on_step, labels)))
            if not labels:
                return TrainPath(None, set(blockers[-3:]), position + 1)
            labels = self._undominated([self._charged(label, position) for label in labels], len(windows))
        return TrainPath(self._trace(labels[0]), set())

    def _decisions(self, conflicts: Iterable[Conflict], times: EventTimes) -> dict[int, list[_Decision]]:
        """The conflicts that limit the train, by the first event at which it has to take an option."""
        decisions, flags = dict[int, list[_Decision]](), self.events.flags(self.train)
        for conflict in conflicts:
            options, avoided = [], []
            for option in conflict.options:
                if option[0][0] in flags:
                    avoided = [flag - self.run.start for flag, _, _ in option]
                elif (limits := self._limits(option, times)) is not None:
                    options.append(limits)
            if all(options):
                first = min((limits[0][0] - limits[0][1] for limits in options), default=self.run[0])
                choice = self.chain.flags.get(first - self.run.start, ())
                values = (
                    {choice.index(flag) for flag in avoided} if avoided and avoided[0] in choice else None
                )
                decisions.setdefault(first, []).append((conflict, options, values))
        return decisions

    def _limits(self, option: Option, times: EventTimes) -> list[_Limit] | None:
        """What an option asks of the train's own events, earliest first. `None` if the other trains rule it out."""
        run, limits = self.run, []
        for u, v, gap in option:
            if self._stand_ins:
                u, v = self._stand_ins.get(u, u), self._stand_ins.get(v, v)
            if u in run and v in run:
                limits.append((v, True, gap, NEVER) if u < v else (u, True, 0, -gap))
            elif u in run:
                limits.append((u, False, -NEVER, times[v] - gap))
            elif v in run:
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

    def _ways(self, step: int, windows: Sequence[tuple[int, int]]) -> dict[int, list[_Way]]:
        """By the value at a step's start. `windows` has one for each flag at its end, or one for all values."""
        ways: dict[int, list[_Way]] = {}
        for (before, value), limits in self.chain.limits_of(step).items():
            ways.setdefault(before, []).append((value, *limits, *windows[min(value, len(windows) - 1)]))
        return ways

    def _advance(self, label: _Label, position: int, ways: Iterable[_Way]) -> Iterator[_Label]:
        """The labels for an event that follow from one for the event before."""
        lo, hi = -NEVER, NEVER
        event, shortest, longest, promised = self.run[position], 0, NEVER, []
        for limit in label.promised:
            if limit[0] != event:
                promised.append(limit)
            elif limit[1]:
                shortest, longest = max(shortest, limit[2]), min(longest, limit[3])
            else:
                lo, hi = max(lo, limit[2]), min(hi, limit[3])
        counted = self.chain.journey[0] < position <= self.chain.journey[1]
        for value, least, most, opens, closes in ways:
            gap = least, most = max(least, shortest), min(most, longest)
            earliest, latest = max(lo, opens, label.lo + least), min(hi, closes, label.hi + most)
            if least <= most and earliest <= latest:
                taken = label.taken + least * counted
                yield _Label(
                    earliest, latest, label.start, taken, label.delay, value, tuple(promised), gap, label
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

    def _charged(self, label: _Label, position: int) -> _Label:
        """With the latest start and the delay that reaching this event implies."""
        lo, hi, start, taken, delay, value, promised, gap, parent = label
        start = start if position < self.chain.journey[0] else min(start, hi - taken)
        for due, weight in self._due.get(position, ()):
            delay += weight * max(0, lo - due)
        if position in self.chain.flags:
            delay += sum(cost.at(lo) for cost in alternatives_at(self.chain, position)[value].costs)
        return _Label(lo, hi, start, taken, delay, value, promised, gap, parent)

    def _cost(self, label: _Label) -> tuple[float, int]:
        travel = max(label.taken, label.lo - label.start)
        return self._per_travel * travel + self._per_delay * label.delay, label.lo

    def _undominated(self, labels: list[_Label], alternatives: int) -> list[_Label]:
        kept, by_value = list[_Label](), dict[int, list[_Label]]()
        for label in sorted(labels, key=self._cost) if len(labels) > 1 else labels:
            for other in (rivals := by_value.setdefault(label.value, [])):
                if (
                    other.lo <= label.lo
                    and other.hi >= label.hi
                    and other.delay <= label.delay
                    and (not self._per_travel or (other.start >= label.start and other.taken <= label.taken))
                    and all(limit in label.promised for limit in other.promised)
                ):
                    break
            else:
                kept.append(label)
                rivals.append(label)
        if dropped := kept[(most := self._kept * alternatives) :]:
            # The path that has let all others go first is the one that is sure to get through.
            return [*kept[:most], max(dropped, key=lambda label: (label.hi, label.lo))]
        return kept

    def _trace(self, last: _Label) -> list[int]:
        """Back from the earliest end: each event as late as it can be if travel time counts, else as early."""
        times, values, label = [last.lo], [last.value], last
        for event in reversed(self.run[:-1]):
            assert label.parent is not None
            (least, most), label = label.gap, label.parent
            lo, hi = max(label.lo, times[-1] - most), min(label.hi, times[-1] - least)
            if event in self._stepped and lo + -lo % self.graph.step <= hi:
                lo, hi = lo + -lo % self.graph.step, hi - hi % self.graph.step
            elif label.parent is not None and self.run[-len(times) - 2] in self._stepped:
                lo, hi = self._after_step(label, lo, hi)
            early = (not self._per_travel and label.parent is not None) or len(times) == 1
            times.append(lo if early else hi)
            values.append(label.value)
        flags = (k == values[-1 - at] for at, flags in self.chain.flags.items() for k in range(len(flags)))
        return [*reversed(times), *map(int, flags)]
