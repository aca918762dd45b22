"""The rows for who goes first on a corridor, and for any conflict that has no tighter form."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise

from meetpass.milp.model import FALSE, TRUE, Milp, Summand, Value, negated, settled_as
from meetpass.problem.arcs import Arc, Conflict
from meetpass.problem.corridors import overtaking_dwell

_OrderChoice = tuple[Conflict, Value]
"""A choice between two trains on a stretch, and whether the first of them goes first."""


class TrafficRows:
    """The order binaries are shared by every rule that can use them."""

    def __init__(self, model: Milp) -> None:
        self.model, self.events, self.railway = model, model.events, model.problem.railway
        self.conflicts, self.settled = model.problem.conflicts, model.scope.settled
        self.orders: dict[tuple[tuple[int, ...], tuple[int, ...]], Value] = {}
        """By the conflict's trains and sites."""
        self.at_meets: dict[tuple[int, int, int], list[Arc]] = {}
        """What follows from one train reaching a site before it has met another: by both trains and the site."""
        self.waits: list[list[tuple[Value, Arc]]] = []
        """Chains of choices that each make one train wait, every one implied by the one before."""

    def write(self, conflicts: Iterable[Conflict], writers: Mapping[str, Callable[[Conflict], None]]) -> None:
        """`writers` has tighter rows for some other rules."""
        corridors: dict[tuple[int, int, int], dict[int, _OrderChoice]] = {}
        rest = []
        for conflict in sorted(conflicts):
            if conflict.rule in ("opposing", "following"):
                a, b = conflict.trains
                corridor, leg = self.conflicts.place_of(conflict)
                truth = self.orders[conflict.trains, conflict.sites] = self._order(conflict)
                corridors.setdefault((a, b, corridor), {})[leg] = conflict, truth
            else:
                rest.append(conflict)
        for conflict in rest:
            writers.get(conflict.rule, self.one_of)(conflict)
        for (a, b, _), by_leg in corridors.items():
            orders = [by_leg[leg] for leg in sorted(by_leg)]
            (self.opposing if orders[0][0].rule == "opposing" else self.following)(a, b, orders)

    def following(self, a: int, b: int, orders: Sequence[_OrderChoice]) -> None:
        """Rule 4, equations (3) and (4). One binary serves a whole stretch with no place to overtake."""
        model = self.model
        for conflict, ahead in orders:
            for truth, option in zip((ahead, negated(ahead)), conflict.options, strict=True):
                model.imply(model.name(conflict), truth, option)
                self.waits.append([(truth, option[0])])
        for (behind, arrives), (beyond, leaves) in pairwise(orders):
            if (site := behind.sites[1]) == beyond.sites[0]:
                self.overtaking_takes_time(a, b, site, [(1, arrives), (-1, leaves)])
                self.overtaking_takes_time(b, a, site, [(-1, arrives), (1, leaves)])

    def overtaking_takes_time(self, slow: int, fast: int, site: int, overtaken: list[Summand]) -> None:
        if all(truth[0] is None for _, truth in overtaken):
            return
        name = f"overtaken({self.model.names((slow, fast), (site,))})"
        self.stand(
            name, [slow], site, overtaking_dwell(self.railway, self.events.trains[fast], site), overtaken
        )

    def opposing(self, a: int, b: int, orders: Sequence[_OrderChoice]) -> None:
        """Rule 5, equations (5) to (8) and (17). One binary serves a whole stretch with no place to meet.

        Along a corridor, `a` is first on every stretch before the meet and on none beyond it. So each gap between
        the two has a least value for every place of the meet, and its row steps through these.
        """
        model = self.model
        a_first = [
            (truth, [*c.options[0], *self.at_meets.get((a, b, c.sites[1]), ())]) for c, truth in orders
        ]
        b_first = [
            (negated(truth), [*c.options[1], *self.at_meets.get((b, a, c.sites[0]), ())])
            for c, truth in reversed(orders)
        ]
        names = [model.name(conflict) for conflict, _ in orders]
        self._steps(names, a_first)
        self._steps(names[::-1], b_first)
        for (behind, before), (beyond, after) in pairwise(orders):
            meeting: list[Summand] = [(1, before), (-1, after)]
            model.at_least(f"one_meet({model.names((a, b), beyond.sites[:1])})", 0, *meeting)
            if (site := behind.sites[1]) == beyond.sites[0]:
                headways = behind.options[0][0][2] + beyond.options[1][0][2]
                self.stand(f"meet_dwell({model.names((a, b), (site,))})", [a, b], site, headways, meeting)
        self.files_keep_order(a, b, orders)

    def files_keep_order(self, a: int, b: int, orders: Sequence[_OrderChoice]) -> None:
        """A train that lets one of a file of opposing trains go first has let those ahead of it go too."""
        for follower, pair, sign in ((a, (a - 1, b), 1), (b, (a, b - 1), -1)):
            if self.model.graph.in_file(follower - 1, follower):
                for conflict, truth in orders:
                    if (earlier := self.orders.get((pair, conflict.sites))) is not None:
                        name = f"in_file({self.model.names(conflict.trains, conflict.sites)})"
                        self.model.at_least(name, 0, (sign, earlier), (-sign, truth))

    def one_of(self, conflict: Conflict) -> None:
        """A binary for each option."""
        model, name = self.model, self.model.name(conflict)
        options = [option for option in conflict.options if not model.ruled_out(option)]
        if kept := self.settled.get(conflict):
            options = [kept]
        if any(model.certain(option) for option in options):
            return
        if len(options) in (1, 2):
            first = model.either(name, *options) if len(options) == 2 else TRUE
            truths = [first, negated(first)][: len(options)]
            for truth, option in zip(truths, options, strict=True):
                model.imply(name, truth, option)
        else:
            truths = [model.when(name, option) for option in options]
            model.at_least(name, 1, *((1, truth) for truth in truths))
        self.waits += ([(truth, option[0])] for truth, option in zip(truths, options, strict=True))

    def goes_first(self, one: int, other: int, section: int) -> Value | None:
        """Whether `one` takes a section before `other`, if the model or the bounds settle that."""
        if (conflict := self.conflicts.order(one, other, section)) is None:
            return None
        if (truth := self.orders.get((conflict.trains, conflict.sites))) is None:
            settled = [self.model.certain(option) for option in conflict.options]
            if not any(settled):
                return None
            truth = TRUE if settled[0] else FALSE
        return truth if conflict.trains[0] == one else negated(truth)

    def stand(self, name: str, trains: list[int], site: int, seconds: int, condition: list[Summand]) -> None:
        """If `condition` is 1, the dwells of these trains in a site add up to `seconds` at least."""
        model, visits = self.model, [self.events.visit(train, site) for train in trains]
        anyway = sum(model.graph.least[arrival] for arrival, _ in visits)
        if seconds <= anyway or all(value[0] is None for _, value in condition):
            return
        dwells = [summand for visit in visits for summand in model.gap(*visit)]
        model.at_least(name, anyway, *dwells, *((weight * (anyway - seconds), v) for weight, v in condition))
        if anyway == 0 and all(arrival in model.stops for arrival, _ in visits):
            stopping = [(1, model.stops[arrival]) for arrival, _ in visits]
            model.at_least(name, 0, *stopping, *((-weight, value) for weight, value in condition))

    def _order(self, conflict: Conflict) -> Value:
        if kept := self.settled.get(conflict):
            return TRUE if kept == conflict.options[0] else FALSE
        name = f"first({self.model.names(conflict.trains, conflict.sites)})"
        return self.model.either(name, *conflict.options)

    def _steps(self, names: Sequence[str], chain: Sequence[tuple[Value, list[Arc]]]) -> None:
        """Make arcs hold if their truth value is 1, where each truth value implies those before it."""
        model = self.model
        self.waits.append([(truth, arc) for truth, arcs in reversed(chain) for arc in arcs])
        for k, (own, arcs) in enumerate(chain):
            if settled_as(own, False) or (k + 1 < len(chain) and settled_as(chain[k + 1][0], True)):
                continue
            for u, v, gap in arcs:
                least = reached = model.least_gap(u, v)
                if least >= gap:
                    continue
                summands = model.gap(u, v)
                for truth, further in chain[k : k + 1 if settled_as(own, True) else None]:
                    step = max(
                        model.least_gap(u, a) + needed + model.least_gap(b, v) for a, b, needed in further
                    )
                    if step > reached:
                        summands.append((reached - step, truth))
                        reached = step
                model.at_least(names[k], least, *summands)
