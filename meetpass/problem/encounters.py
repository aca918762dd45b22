"""What two trains have to settle on the resources that only one can use at a time, wherever in time they are.

Each two uses of such a resource are a *clash*: one train goes first, or the other does. Clashes that cannot be settled
in different orders make a *stretch*, such as the sections between two loops. A stretch is one decision.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from meetpass.problem.arcs import Arc, Option
from meetpass.problem.data import NO_GROUP, Chain, Resource, Sharing, Use

Clash = tuple[Use, Use]

Shortest = Callable[[int, int], int]
"""The least time from one event of a train to another."""


class OrderedStretch(NamedTuple):
    """Its arcs lead from positions of the train that goes first to positions of the other."""

    first: int
    """The index of its first clash."""
    start: int
    end: int
    """The positions at which the first train begins and ends it."""
    opposed: bool
    rule: str
    orders: tuple[Option, Option]
    """With the first train ahead, and with the second."""


def binds(resource: Resource, one: Use, other: Use) -> bool:
    """Whether two trains' uses of a resource with one unit have anything to settle."""
    return not (shares_freely(resource, one, other) or (one.begun and other.begun))


def shares_freely(resource: Resource, one: Use, other: Use) -> bool:
    return resource.sharing is Sharing.FREELY and one.group == other.group != NO_GROUP


def precedes(resource: Resource, first: Use, second: Use) -> Option:
    """The arcs, from the events of one use to those of another, under which the second comes after the first."""
    later = first.shift - second.shift
    if first.group != second.group or first.group == NO_GROUP:
        return ((first.end, second.start, later + first.tail + resource.gap),)
    if resource.sharing is Sharing.IN_TURN:
        return ((first.end, second.start, later + first.tail + resource.headway),)
    # The second is out with its first step, as it is a train's front that has to keep behind.
    headway = later + resource.headway
    return (first.start, second.start, headway), (first.end, second.start + 1, first.tail + headway)


def exclude(one: Option, other: Option, in_one: Shortest, in_other: Shortest, no_swaps: bool) -> bool:
    """Whether arcs from one train to another, and arcs back, make a ring that no times can keep."""
    for leaves, enters, gap in one:
        for other_leaves, one_enters, gap_back in other:
            length = gap + in_other(enters, other_leaves) + gap_back + in_one(one_enters, leaves)
            if length > 0 or (no_swaps and length == 0 and enters <= other_leaves and one_enters <= leaves):
                return True
    return False


def essential(arcs: Iterable[Arc], ahead: Chain, behind: Chain) -> Option:
    """The arcs in the order in which they hold up the train behind, less those that an earlier one implies."""
    kept: list[Arc] = []
    for u, v, gap in sorted(arcs, key=lambda arc: (arc[1], -arc[0], -arc[2])):
        if kept and u <= kept[-1][0]:
            tail, head, least = kept[-1]
            if ahead.shortest(u, tail) + least + behind.shortest(head, v) >= gap:
                continue
        kept.append((u, v, gap))
    return tuple(kept)


def exclusive_uses(chain: Chain, resources: Sequence[Resource]) -> dict[int, list[int]]:
    """By resource: the indexes of the uses that can be part of a stretch."""
    found: dict[int, list[int]] = {}
    for index, use in enumerate(chain.uses):
        if (
            use.is_plain
            and (resource := resources[use.resource]).capacity == 1
            and resource.meet_within is None
        ):
            found.setdefault(use.resource, []).append(index)
    return found


def _on_any_day(use: Use, resources: Sequence[Resource]) -> Use:
    """The same clash on several copies of a resource is one clash."""
    original = resources[use.resource].copy_of
    if original is None and not use.shift:
        return use
    return use._replace(resource=use.resource if original is None else original, shift=0)


def in_order(clashes: Iterable[Clash], resources: Sequence[Resource]) -> list[Clash]:
    """As the first train comes to them. Uses that differ in `shift` are left out: each is a decision of its own."""
    distinct = {
        (_on_any_day(one, resources), _on_any_day(other, resources)): None
        for one, other in clashes
        if one.shift == other.shift
    }
    return sorted(distinct, key=lambda clash: (clash[0].start, clash[1].start))


class Encounter:
    """Of two chains, with their clashes `in_order`. Most stretches never matter, so each is worked out on demand."""

    def __init__(
        self,
        chains: tuple[Chain, Chain],
        clashes: Sequence[Clash],
        resources: Sequence[Resource],
        no_swaps: bool,
    ) -> None:
        self.chains, self._resources, self._no_swaps = chains, resources, no_swaps
        self.clashes = clashes
        self._stretches: dict[int, OrderedStretch] = {}

    def orders(self, clash: int) -> tuple[Option, Option]:
        one, other = self.clashes[clash]
        resource = self._resources[one.resource]
        return precedes(resource, one, other), precedes(resource, other, one)

    def is_opposed(self, clash: int) -> bool:
        one, other = self.clashes[clash]
        return one.group != other.group and self._resources[one.resource].sharing is not Sharing.FREELY

    def find(self, one: Use, other: Use) -> int:
        clash = _on_any_day(one, self._resources), _on_any_day(other, self._resources)
        return self.clashes.index(clash, bisect_left(self._starts[0], (one.start, 0)))

    def beside(self, side: int, position: int) -> list[tuple[int, int]]:
        """For the first chain (0) or the second: its last clash that starts before a position, and the next.

        Each comes after its start.
        """
        starts = self._starts[side]
        index = bisect_left(starts, (position, 0))
        return starts[max(0, index - 1) : index + 1]

    def stretch(self, clash: int) -> OrderedStretch:
        if (found := self._stretches.get(clash)) is None:
            first = last = clash
            while first > 0 and self._go_together(first - 1, first):
                first -= 1
            while last + 1 < len(self.clashes) and self._go_together(last, last + 1):
                last += 1
            members, (one, other) = range(first, last + 1), self.chains
            orders = [self.orders(member) for member in members]
            resources = [self._resources[self.clashes[member][0].resource] for member in members]
            shared = any(resource.sharing is not Sharing.FREELY for resource in resources)
            found = OrderedStretch(
                first,
                self.clashes[first][0].start,
                max(self.clashes[member][0].end for member in members),
                opposed := any(map(self.is_opposed, members)),
                "opposing" if opposed else "following" if shared else resources[0].rule,
                (
                    essential((arc for arcs, _ in orders for arc in arcs), one, other),
                    essential((arc for _, arcs in orders for arc in arcs), other, one),
                ),
            )
            self._stretches.update(dict.fromkeys(members, found))
        return found

    @cached_property
    def _starts(self) -> list[list[tuple[int, int]]]:
        return [sorted((clash[side].start, k) for k, clash in enumerate(self.clashes)) for side in (0, 1)]

    def _go_together(self, clash: int, next_clash: int) -> bool:
        (ahead, behind), (then_ahead, then_behind) = self.orders(clash), self.orders(next_clash)
        how = self.chains[0].shortest, self.chains[1].shortest, self._no_swaps
        return exclude(ahead, then_behind, *how) and exclude(then_ahead, behind, *how)
