"""The rows for who goes first where, and for any conflict that has no tighter form."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise, product

from meetpass.milp.model import FALSE, TRUE, Milp, Summand, Value, negated, settled_as
from meetpass.problem.arcs import Arc, Conflict, Option, Shape
from meetpass.problem.encounters import exclude


class TrafficRows:
    """The order binaries are shared by every rule that can use them."""

    def __init__(self, model: Milp) -> None:
        self.model, self.graph, self.events = model, model.graph, model.events
        self.conflicts, self.settled = model.problem.conflicts, model.scope.settled
        self.orders: dict[Conflict, Value] = {}
        """Whether the first of two trains goes first."""
        self._opposed: dict[tuple[tuple[int, ...], tuple[int, ...]], Value] = {}
        """The same for opposing trains, by the conflict's `trains` and `at`."""
        self.at_meets: dict[tuple[Conflict, int], list[Arc]] = {}
        """What else follows from an order's first option (0) or its second: a train has not met the other yet."""
        self.waits: list[list[tuple[Value, Arc]]] = []
        """Chains of choices that each make one train wait, every one implied by the one before."""

    def write(
        self, conflicts: Iterable[Conflict], writers: Mapping[Shape, Callable[[Conflict], None]]
    ) -> None:
        """`writers` has tighter rows for some other shapes."""
        by_pair: dict[tuple[int, ...], list[Conflict]] = {}
        for conflict in (listed := sorted(conflicts, key=lambda each: (each.shape.name, each))):
            if conflict.is_order:
                self.orders[conflict] = self._order(conflict)
                if conflict.shape is Shape.OPPOSED:
                    self._opposed[conflict.trains, conflict.at] = self.orders[conflict]
                by_pair.setdefault(conflict.trains, []).append(conflict)
        for conflict in listed:
            if not conflict.is_order:
                writers.get(conflict.shape, self.one_of)(conflict)
        for orders in by_pair.values():
            self.two_trains(sorted(orders, key=lambda order: order.at))

    def two_trains(self, orders: Sequence[Conflict]) -> None:
        """Rule 4, equations (3) and (4), and rule 5, equations (5) to (8) and (17).

        One binary serves a whole stretch with no place to meet or overtake. Where the order can change from one
        stretch to the next, that takes time. Opposing trains change it only once, at their meet.
        """
        model, monotone = self.model, [[orders[0]]]
        for behind, beyond in pairwise(orders):
            if self.exclude(beyond.options[0], behind.options[1]):
                monotone[-1].append(beyond)
            else:
                monotone.append([beyond])
        for run in monotone:
            self._up_to_the_meet(run)
        for behind, beyond in pairwise(orders):
            for first, then in ((behind, beyond), (beyond, behind)):
                changes: list[Summand] = [(1, self.orders[first]), (-1, self.orders[then])]
                if all(truth[0] is None for _, truth in changes):
                    continue
                names = model.names(behind.trains, beyond.at[:1])
                if self.exclude(first.options[0], then.options[1]):
                    model.at_least(f"one_meet({names})", 0, *((-weight, truth) for weight, truth in changes))
                else:
                    name = f"meet_dwell({names})" if behind.shape is Shape.OPPOSED else f"overtaken({names})"
                    self.takes_time(name, first.options[0], then.options[1], changes)
        self._files_keep_order(orders)

    def one_of(self, conflict: Conflict) -> None:
        """A binary for each option."""
        model, name = self.model, self.model.name(conflict)
        options = [option for option in conflict.options if not model.ruled_out(option)]
        if kept := self.settled.get(conflict):
            options = [kept]
        if any(model.certain(option) for option in options):
            return
        if len(options) == 1 or (len(options) == 2 and not any(map(model.literal, options))):
            first = model.either(name, *options) if len(options) == 2 else TRUE
            truths = [first, negated(first)][: len(options)]
            for truth, option in zip(truths, options, strict=True):
                model.imply(name, truth, option)
        else:
            truths = [model.when(name, option) for option in options]
            model.at_least(name, 1, *((1, truth) for truth in truths))
        self.waits += (
            [(truth, option[0])]
            for truth, option in zip(truths, options, strict=True)
            if not self.events.is_flag(option[0][1])
        )

    def goes_first(self, train: int, order: Conflict) -> Value | None:
        """Whether one of an order's trains goes first, if the model or the bounds settle that."""
        if (truth := self.orders.get(order) or self.model.settled(*order.options)) is None:
            return None
        return truth if order.trains[0] == train else negated(truth)

    def exclude(self, one: Option, other: Option) -> bool:
        """Whether arcs from one train to another cannot hold together with arcs back."""
        shortest = self.graph.shortest
        return exclude(_ends(one), _ends(other), shortest, shortest, self.graph.data.no_swaps)

    def takes_time(self, name: str, one: Option, other: Option, condition: list[Summand]) -> None:
        """If `condition` is 1, arcs from one train to another hold, and arcs back. So one of the two has to wait."""
        model = self.model
        missing, spans = max(self._wait(*arcs) for arcs in product(_ends(one), _ends(other)))
        if missing <= 0 or all(value[0] is None for _, value in condition):
            return
        anyway = sum(self.graph.shortest(*span) for span in spans)
        waits = (summand for span in spans for summand in model.gap(*span))
        model.at_least(name, anyway, *waits, *((-missing * weight, value) for weight, value in condition))
        if anyway == 0 and all(start in model.stops and end == start + 1 for start, end in spans):
            stopping = [(1, model.stops[start]) for start, _ in spans]
            model.at_least(name, 0, *stopping, *((-weight, value) for weight, value in condition))

    def _wait(self, arc: Arc, back: Arc) -> tuple[int, list[tuple[int, int]]]:
        """By how many seconds two arcs draw out the trains' least times, and between which of their events."""
        spans, shortest = [(arc[0], back[1]), (back[0], arc[1])], self.graph.shortest
        taken = sum(shortest(start, end) if start < end else -shortest(end, start) for start, end in spans)
        return arc[2] + back[2] - taken, [(start, end) for start, end in spans if start < end]

    def _order(self, conflict: Conflict) -> Value:
        if kept := self.settled.get(conflict):
            return TRUE if kept == conflict.options[0] else FALSE
        return self.model.either(
            f"first({self.model.names(conflict.trains, conflict.at)})", *conflict.options
        )

    def _up_to_the_meet(self, orders: Sequence[Conflict]) -> None:
        """The first train is ahead on every stretch before the meet, and on none beyond it.

        So each gap between the two has a least value for every place of the meet, and its row steps through these.
        """
        names = [self.model.name(order) for order in orders]
        ahead, behind = (
            [[*order.options[side], *self.at_meets.get((order, side), ())] for order in orders]
            for side in (0, 1)
        )
        truths = [self.orders[order] for order in orders]
        self._steps(names, list(zip(truths, ahead, strict=True)))
        self._steps(names[::-1], list(zip(map(negated, truths), behind, strict=True))[::-1])

    def _files_keep_order(self, orders: Sequence[Conflict]) -> None:
        """A train that lets one of a file of opposing trains go first has let those ahead of it go too."""
        (a, b), of = orders[0].trains, self.events.of
        for follower, pair, sign in ((a, (a - 1, b), 1), (b, (a, b - 1), -1)):
            if self.graph.in_file(follower - 1, follower):
                shift = of[pair[0]].start - of[a].start
                for order in (order for order in orders if order.shape is Shape.OPPOSED):
                    if (earlier := self._opposed.get((pair, tuple(e + shift for e in order.at)))) is not None:
                        name = f"in_file({self.model.names(order.trains, order.at)})"
                        self.model.at_least(name, 0, (sign, earlier), (-sign, self.orders[order]))

    def _steps(self, names: Sequence[str], chain: Sequence[tuple[Value, list[Arc]]]) -> None:
        """Make arcs hold if their truth value is 1, where each truth value implies those before it."""
        model = self.model
        self.waits.append([(truth, arc) for truth, arcs in reversed(chain) for arc in _ends(arcs)])
        for k, (its_truth, arcs) in enumerate(chain):
            for u, v, gap in () if settled_as(its_truth, False) else arcs:
                if (least := model.least_gap(u, v)) >= gap:
                    continue
                summands, reached = [*model.gap(u, v), (least - gap, its_truth)], gap
                for truth, further in chain[k + 1 : k + 2 if settled_as(its_truth, True) else None]:
                    step = max(
                        model.least_gap(u, a) + wait + model.least_gap(b, v) for a, b, wait in _ends(further)
                    )
                    if step >= gap and settled_as(truth, True):
                        break  # The next stretch's rows say as much.
                    if step > reached and not settled_as(its_truth, True):
                        summands.append((reached - step, truth))
                        reached = step
                else:
                    model.at_least(names[k], least, *summands)


def _ends(arcs: Sequence[Arc]) -> Option:
    """The arcs of a long stretch that lie at its ends. Only those bear on its neighbours."""
    return tuple(arcs) if len(arcs) < 5 else (*arcs[:2], *arcs[-2:])
