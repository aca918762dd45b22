"""The best path for one train through others that stand still.

A label is a set of times for one event that the train can reach by one sequence of choices. Labels are carried
from event to event, split wherever a conflict leaves a choice, and dropped when another is as good in every way.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from meetpass.network.arcs import NEVER, Option
from meetpass.network.conflicts import Conflict
from meetpass.network.costs import Costs

_LABELS_KEPT = 24

Limit = tuple[int, int, int]
"""An event, with its earliest and latest time. A negative event is an arrival where the train must pass."""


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
    promised: tuple[Limit, ...]
    """What the choices so far ask of later events."""
    gap: tuple[int, int]
    parent: "_Label | None"


class Route(NamedTuple):
    times: list[int] | None
    blockers: set[int]
    """With no path: the last few trains that were in the way."""


def route(
    costs: Costs,
    weights: Mapping[str, float],
    train: int,
    conflicts: Iterable[Conflict],
    lo: Sequence[int],
    hi: Sequence[int],
) -> Route:
    """Times for the train's events within the bounds. Every other train in `conflicts` stands at its bounds."""
    network = costs.network
    events, targets = network.events(train), dict(costs.targets[train])
    choices: dict[int, list[tuple[Conflict, list[list[Limit]]]]] = {}
    for conflict in conflicts:
        options = [
            limits for option in conflict.options if (limits := _limits(option, events, lo)) is not None
        ]
        if all(options):
            first = min((abs(limits[0][0]) for limits in options), default=events[0])
            choices.setdefault(first, []).append((conflict, options))
    per_second = weights.get("travel_time", 0), weights.get("delay", 0) * network.trains[train].service.weight

    def cost(label: _Label) -> tuple[float, int]:
        return per_second[0] * max(label.taken, label.lo - label.start) + per_second[1] * label.late, label.lo

    labels = [_Label(lo[events[0]], hi[events[0]], NEVER, 0, 0, True, (), (0, 0), None)]
    blockers: list[int] = []
    for event in events:
        if event > events[0]:
            labels = [
                after
                for label in labels
                for after in _advance(costs, train, label, event, lo[event], hi[event])
            ]
        for conflict, options in choices.get(event, ()):
            before = labels
            labels = [
                b for label in before for limits in options if (b := _choose(costs, label, event, limits))
            ]
            if {label[:2] for label in before}.difference(label[:2] for label in labels):
                blockers += (other for other in conflict.trains if other != train)
            if len(labels) > 4 * _LABELS_KEPT:  # Each conflict can double them.
                labels = _undominated(sorted(labels, key=cost), travel=bool(per_second[0]))
            if not labels:
                break
        if not labels:
            return Route(None, set(blockers[-3:]))
        target, leaving = targets.get(event, NEVER), event > events[0]
        labels = [
            _Label(
                a,
                b,
                min(start, b - taken) if leaving else start,
                taken,
                late + max(0, a - target),
                stops,
                promised,
                gap,
                parent,
            )
            for a, b, start, taken, late, stops, promised, gap, parent in labels
        ]
        if len(labels) > 1:
            labels = _undominated(sorted(labels, key=cost), travel=bool(per_second[0]))
    return Route(_trace(labels[0], hurry=not per_second[0]), set())


def _limits(option: Option, events: range, times: Sequence[int]) -> list[Limit] | None:
    """What an option asks of the train's own events, earliest first. `None` if the other trains rule it out."""
    limits = []
    for u, v, gap in option:
        if u in events:
            limits.append((-v, 0, 0) if v in events else (u, -NEVER, times[v] - gap))
        elif v in events:
            limits.append((v, times[u] + gap, NEVER))
        elif times[v] < times[u] + gap:
            return None
    return sorted(limits) if len(limits) > 1 else limits


def _choose(costs: Costs, label: _Label, event: int, limits: list[Limit]) -> _Label | None:
    lo, hi, promised = label.lo, label.hi, label.promised
    for limit in limits:
        later, earliest, latest = limit
        if later == event:
            lo, hi = max(lo, earliest), min(hi, latest)
        elif later < 0:
            promised += (limit,)
        else:
            least = costs.network.shortest(event, later)
            hi = min(hi, latest - least)
            if (earliest > lo + least or latest < NEVER) and not any(
                e == later and a >= earliest and b <= latest for e, a, b in promised
            ):
                promised += (limit,)
    if lo > hi:
        return None
    if lo == label.lo and hi == label.hi and promised is label.promised:
        return label
    return _Label(lo, hi, *label[2:6], promised, *label[7:])


def _advance(costs: Costs, train: int, label: _Label, event: int, lo: int, hi: int) -> Iterator[_Label]:
    """The labels for an event that follow from one for the event before."""
    network = costs.network
    call, departing = divmod(event - network.first[train], 2)
    least, most = network.least[event - 1], network.most[event - 1]
    promised = []
    for limit in label.promised:
        if limit[0] == event:
            lo, hi = max(lo, limit[1]), min(hi, limit[2])
        elif limit[0] == 1 - event:
            most = 0
        else:
            promised.append(limit)
    varying = network.varying[train]
    ways: list[tuple[bool | None, int, int]]
    if departing:
        free = label.stops is None or call in (0, len(network.legs[train]))
        ways = [(label.stops, *((least, most) if free else (max(1, least), most) if label.stops else (0, 0)))]
    elif call - 1 in varying:
        spans = (
            (stops, network.legs[train][call - 1][bool(label.stops), stops])
            for stops in network.stop_choices(train, call)
        )
        ways = [
            (stops, span.least, NEVER if span.greatest is None else span.greatest) for stops, span in spans
        ]
    else:
        ways = [
            (stops, least, most)
            for stops in (network.stop_choices(train, call) if call in varying else [None])
        ]
    counted = network.first[train] + 1 < event < network.first[train + 1] - 1
    for stops, least, most in ways:
        earliest, latest = max(lo, label.lo + least), min(hi, label.hi + most)
        if least <= most and earliest <= latest:
            taken = label.taken + least * counted
            yield _Label(
                earliest, latest, label.start, taken, label.late, stops, tuple(promised), (least, most), label
            )


def _undominated(labels: Sequence[_Label], travel: bool) -> list[_Label]:
    kept: list[_Label] = []
    for label in labels:
        for other in kept:
            if (
                other.lo <= label.lo
                and other.hi >= label.hi
                and other.late <= label.late
                and other.stops == label.stops
                and (not travel or (other.start >= label.start and other.taken <= label.taken))
                and all(limit in label.promised for limit in other.promised)
            ):
                break
        else:
            kept.append(label)
    return kept[:_LABELS_KEPT]


def _trace(last: _Label, hurry: bool) -> list[int]:
    """Back from the earliest end: each event as early as it can be if the train is to hurry, else as late."""
    times, label = [last.lo], last
    while (parent := label.parent) is not None:
        least, most = label.gap
        early = (hurry and parent.parent is not None) or len(times) == 1
        times.append(max(parent.lo, times[-1] - most) if early else min(parent.hi, times[-1] - least))
        label = parent
    return times[::-1]
