"""The conflicts on a resource that has several units, or outages: too many uses at once, or no unit for each."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from meetpass.colouring import OverlapGraph
from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, EventTimes, Option, Partition, Shape, certain
from meetpass.problem.data import Resource
from meetpass.tracks import Claim, assign, busy_periods, obstruction


class Stay(NamedTuple):
    """A use or an outage. It holds a unit from `lead` seconds after `start` until `tail` seconds after `end`."""

    start: int
    end: int
    lead: int
    tail: int
    trains: tuple[int, ...]
    units: tuple[int, ...]
    """Those that it may have, if not all."""
    begun: bool
    """Whether its start is beyond anyone's choice, as that of a fact or an outage is."""
    unless: tuple[Option, ...] = ()

    def before(self, other: "Stay") -> Arc:
        """It has given up its unit when the other begins."""
        return self.end, other.start, self.tail - other.lead

    def may_be_made(self, lo: EventTimes, hi: EventTimes) -> bool:
        return not (self.unless and any(certain(option, lo, hi) for option in self.unless))


def outages(resource: Resource) -> list[Stay]:
    return [Stay(MIDNIGHT, MIDNIGHT, start, end, (), (), True) for start, end in resource.outages]


def units_out(resource: Resource) -> list[Stay]:
    return [
        Stay(MIDNIGHT, MIDNIGHT, start, end, (), (unit,), True) for start, end, unit in resource.units_out
    ]


def apart(rule: str, stays: Iterable[Stay], pairs: Iterable[tuple[Stay, Stay]] | None = None) -> Conflict:
    """Of these stays some two, or one of these pairs, are not there together. Or one is not made."""
    crowd = sorted(stays)
    trains = sorted({train for stay in crowd for train in stay.trains})
    arcs = (
        x.before(y) for x, y in (permutations(crowd, 2) if pairs is None else pairs) if x.trains or y.trains
    )
    options = (
        *((arc,) for arc in dict.fromkeys(arcs)),
        *(option for stay in crowd for option in stay.unless),
    )
    return Conflict(Shape.CROWD, rule, tuple(trains), (crowd[-1].start,), options)


def overfull(resource: Resource, stays: Iterable[Stay], times: EventTimes) -> Iterator[Conflict]:
    """Of one stay more than there are units, some two are not there together.

    One such set is given for each stay that finds the resource full.
    """
    room, present = resource.capacity, list[tuple[bool, int, Stay]]()
    held = [*(stay for stay in stays if stay.may_be_made(times, times)), *outages(resource)]
    spans = ((times[stay.start] + stay.lead, times[stay.end] + stay.tail, stay) for stay in held)
    for start, end, arriving in sorted(spans) if len(held) > room else ():
        present = [entry for entry in present if entry[1] > start]
        if len(present) >= room:
            others = sorted(present)[-room:]
            if not arriving.begun or any(can_wait for can_wait, _, _ in others):
                yield apart(resource.rule, [arriving, *(other for _, _, other in others)])
        present.append((not arriving.begun, end, arriving))


def without_a_unit(resource: Resource, stays: Iterable[Stay], times: EventTimes) -> Iterator[Conflict]:
    """Each stay has one fitting unit throughout. If some cannot, two of them that overlap now must not."""
    held = [*sorted(stay for stay in stays if stay.may_be_made(times, times)), *units_out(resource)]
    claims = [
        Claim(
            times[stay.start] + stay.lead, times[stay.end] + stay.tail, units_for(resource, stay), stay.begun
        )
        for stay in held
    ]
    for period in busy_periods(claims):
        if len(period) > 1 and assign(together := [claims[k] for k in period]) is None:
            stuck = [period[k] for k in obstruction(together)]
            pairs = [
                (held[i], held[j])
                for i, j in permutations(stuck, 2)
                if claims[i].start < claims[j].end and claims[j].start < claims[i].end
            ]
            yield apart("track", (held[k] for k in stuck), pairs)


def without_one_unit(
    copies: Iterable[tuple[Resource, Iterable[Stay]]], times: EventTimes
) -> Iterator[Conflict]:
    """The same for the copies of one resource, where a vehicle has one unit on all its dates."""
    vehicles, spans = Partition(), list[tuple[int, int, int, Stay, Resource]]()
    for copy, (resource, stays) in enumerate(copies):
        for stay in (*stays, *units_out(resource)):
            if (
                stay.trains
            ):  # In a split or a join, also the stays that are not made name portions of the vehicle.
                vehicles.join(stay.trains)
            if stay.may_be_made(times, times):
                start, end = times[stay.start] + stay.lead, times[stay.end] + stay.tail
                spans.append((start, end, copy, stay, resource))
    spans.sort(key=lambda span: span[:4])
    graph, present = OverlapGraph[int](), dict[int, list[tuple[int, int, Stay]]]()
    members, overlaps = dict[int, list[Stay]](), list[tuple[int, int, Stay, Stay]]()
    for number, (start, end, copy, stay, resource) in enumerate(spans, 1):
        node = vehicles.find(stay.trains[0]) if stay.trains else -number
        graph.allow(node, units_for(resource, stay))
        members.setdefault(node, []).append(stay)
        present[copy] = [entry for entry in present.get(copy, ()) if entry[0] > start]
        for _, other_node, other in present[copy]:
            if not (stay.begun and other.begun):
                graph.keep_apart(node, other_node)
                overlaps.append((node, other_node, stay, other))
        present[copy].append((end, node, stay))
    for stuck in map(set, graph.obstructions()):
        pairs = [pair for *nodes, x, y in overlaps if stuck.issuperset(nodes) for pair in ((x, y), (y, x))]
        yield apart("track", {stay for node in stuck for stay in members[node]}, pairs)


def units_for(resource: Resource, stay: Stay) -> Sequence[int]:
    return stay.units or range(1, 1 + resource.capacity)
