"""Rules 4 to 7 and 9: who goes first, where trains meet, and how many a site holds."""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, permutations

from meetpass.milp.model import FALSE, TRUE, Model, Term, Value, negated
from meetpass.milp.train_rules import Stops
from meetpass.network.arcs import Arc
from meetpass.network.conflicts import Conflict

Order = tuple[Conflict, Value]
"""A choice between two trains on a stretch, and whether the first of them goes first."""


class Traffic:
    """Writes the rows for a task's conflicts. The order binaries are shared by every rule that can use them."""

    def __init__(self, model: Model, stops: Stops) -> None:
        self.model, self.network, self.stops = model, model.network, stops
        self.conflicts, self.settled = model.task.costs.conflicts, model.task.settled
        self.orders: dict[tuple[int, ...], dict[tuple[int, ...], Order]] = {}
        """By pair of trains, then by stretch from the lowest up."""
        self.at_meets: dict[tuple[int, int, int], list[Arc]] = {}
        """What follows from one train reaching a site before it has met another: by both trains and the site."""
        self.waits: list[list[tuple[Value, Arc]]] = []
        """Chains of choices that each make one train wait, every one implied by the one before."""

    def write(self, conflicts: Iterable[Conflict]) -> None:
        rest = []
        for conflict in sorted(conflicts):
            if conflict.rule in ("opposing", "following"):
                self.orders.setdefault(conflict.trains, {})[conflict.sites] = conflict, self._order(conflict)
            else:
                rest.append(conflict)
        for conflict in rest:
            {"capacity": self.capacity, "meet": self.meet}.get(conflict.rule, self.one_of)(conflict)
        for (a, b), stretches in self.orders.items():
            rule = self.following if self.network.up[a] == self.network.up[b] else self.opposing
            rule(a, b, list(stretches.values()))

    def following(self, a: int, b: int, orders: Sequence[Order]) -> None:
        """Rule 4, equations (3) and (4). One binary serves a whole stretch with no place to overtake."""
        model = self.model
        for conflict, ahead in orders:
            name = f"following({model.names(conflict.trains, conflict.sites)})"
            for truth, option in zip((ahead, negated(ahead)), conflict.options, strict=True):
                model.imply(name, truth, option)
                self.waits.append([(truth, option[0])])
        for (lower, below), (upper, above) in pairwise(orders):
            if (site := lower.sites[1]) == upper.sites[0]:
                arrives, leaves = (below, above) if self.network.up[a] else (above, below)
                self.overtaking_takes_time(a, b, site, [(1, arrives), (-1, leaves)])
                self.overtaking_takes_time(b, a, site, [(-1, arrives), (1, leaves)])

    def overtaking_takes_time(self, slow: int, fast: int, site: int, overtaken: list[Term]) -> None:
        """A train that is overtaken stands for two headways and the other's dwell."""
        model, network = self.model, self.network
        name = f"overtaken({model.names((slow, fast), (site,))})"
        needed = 2 * network.rules.least_following_s + network.least[network.arrival(fast, site)]
        self._stand(name, [network.arrival(slow, site)], needed, overtaken)

    def opposing(self, up: int, down: int, orders: Sequence[Order]) -> None:
        """Rule 5, equations (5) to (8) and (17). One binary serves a whole stretch with no place to meet.

        The up train is first on every stretch below the meet and on none above it. So each gap between the two
        has a least value for every place of the meet beyond it, and its row steps through these.
        """
        model = self.model
        up_first = [
            (truth, [*conflict.options[0], *self.at_meets.get((up, down, conflict.sites[1]), ())])
            for conflict, truth in orders
        ]
        down_first = [
            (negated(truth), [*conflict.options[1], *self.at_meets.get((down, up, conflict.sites[0]), ())])
            for conflict, truth in reversed(orders)
        ]
        names = [f"opposing({model.names(conflict.trains, conflict.sites)})" for conflict, _ in orders]
        self._steps(names, up_first)
        self._steps(names[::-1], down_first)
        for (lower, below), (upper, above) in pairwise(orders):
            model.at_least(
                f"one_meet({model.names((up, down), upper.sites[:1])})", 0, (1, below), (-1, above)
            )
            if (site := lower.sites[1]) == upper.sites[0]:
                self.meet_takes_time(up, down, site, [(1, below), (-1, above)])
        self.files_keep_order(up, down, orders)

    def meet_takes_time(self, up: int, down: int, site: int, meeting: list[Term]) -> None:
        """Two trains that meet stand for twice the opposing headway between them."""
        name = f"meet_dwell({self.model.names((up, down), (site,))})"
        arrivals = [self.network.arrival(train, site) for train in (up, down)]
        self._stand(name, arrivals, 2 * self.conflicts.headway, meeting)

    def files_keep_order(self, up: int, down: int, orders: Sequence[Order]) -> None:
        """A train that lets one of a file of opposing trains go first has let those ahead of it go too."""
        file = self.network.file
        for pair, sign in (((up - 1, down), 1), ((up, down - 1), -1)):
            if min(pair) >= 0 and (file[pair[0]], file[pair[1]]) == (file[up], file[down]):
                for conflict, truth in orders:
                    if (earlier := self.orders.get(pair, {}).get(conflict.sites)) is not None:
                        name = f"in_file({self.model.names(conflict.trains, conflict.sites)})"
                        self.model.at_least(name, 0, (sign, earlier[1]), (-sign, truth))

    def capacity(self, conflict: Conflict) -> None:
        """Rule 6, equations (7), (9) and (10): of one train too many for a site, some two are not there together."""
        if self.settled.get(conflict):
            self.one_of(conflict)
            return
        (site,) = conflict.sites
        apart = [(1, self.cleared(a, b, site)) for a, b in permutations(conflict.trains, 2)]
        self.model.at_least(f"capacity({self.model.names(conflict.trains, conflict.sites)})", 1, *apart)

    def capacity_by_count(self, site: int, trains: Sequence[int]) -> None:
        """Rule 6 for all trains at once: each finds a free track on arrival. It needs no row per set of trains."""
        model, network, clearance = self.model, self.network, self.network.rules.site_clearance_s
        visitors = [train for train in trains if network.low[train] <= site <= network.high[train]]
        if len(visitors) <= network.capacity[site]:
            return
        there: dict[int, list[Term]] = {train: [] for train in visitors}
        for a, b in combinations(visitors, 2):
            at_a, at_b = network.arrival(a, site), network.arrival(b, site)
            if (
                model.lo[at_a] < model.hi[at_b + 1] + clearance
                and model.lo[at_b] < model.hi[at_a + 1] + clearance
            ):
                name = f"arrives_first({model.names((a, b), (site,))})"
                options = ((at_a, at_b, 0),), ((at_b, at_a, 1),)
                a_first = model.either(name, *options)
                for first, second, truth, option in (
                    (a, b, a_first, options[0]),
                    (b, a, negated(a_first), options[1]),
                ):
                    model.imply(name, truth, option)
                    there[second] += (-1, truth), (1, self.cleared(first, second, site))
        for train, terms in there.items():
            model.at_least(f"capacity({model.names((train,), (site,))})", 1 - network.capacity[site], *terms)

    def cleared(self, first: int, second: int, site: int) -> Value:
        """Whether one train has left a site before another arrives."""
        model, network = self.model, self.network
        arc = network.clears(first, second, site)
        onward = site if network.up[first] else site - 1
        goes_first = self._goes_first(first, second, onward)
        # An opposing train comes over the section that the first leaves by, which mostly takes long enough.
        between = network.least[arc[0]] + self.conflicts.headway + network.least[arc[1] - 1]
        if goes_first is not None and network.up[first] != network.up[second] and between >= arc[2]:
            return goes_first
        name = f"cleared({model.names((first, second), (site,))})"
        truth = model.when(name, (arc,))
        if truth[0] is not None:
            self.waits.append([(truth, arc)])
            for section in (site - 1, site):
                order = self._goes_first(first, second, section)
                if order is not None and network.up[first] == network.up[second]:
                    model.at_least(name, 0, (1, order), (-1, truth))
            if goes_first is not None:
                model.at_least(name, 0, (1, goes_first), (-1, truth))
        return truth

    def meet(self, conflict: Conflict) -> None:
        """Rule 7, equations (9) to (16): the greatest opposing headway, and who arrives first."""
        model, network, headway = self.model, self.network, self.conflicts.headway
        (up, down), (site,) = conflict.trains, conflict.sites
        below, above = self._goes_first(up, down, site - 1), self._goes_first(up, down, site)
        up_in, down_in = network.arrival(up, site), network.arrival(down, site)
        # With no headway and no running time, both trains can be first at once, and the order says nothing.
        ordered = headway or min(
            network.least[up_in - 1] + network.least[down_in + 1],
            network.least[up_in + 1] + network.least[down_in - 1],
        )
        if below is None or above is None or not ordered:
            self.one_of(conflict)
            return
        name = f"meet({model.names(conflict.trains, conflict.sites)})"
        for u, v, gap in conflict.options[0]:
            # Each arc also holds if the train that it starts from is first on both sides. So one binary decides it.
            one, other, first = (up, down, below) if network.owner[u] == up else (down, up, negated(above))
            if first[0] is None:
                model.imply(name, first, [(u, v, gap)])
            else:
                self.at_meets.setdefault((one, other, site), []).append((u, v, gap))
            if u in (up_in, down_in):
                self._stand(name, [u], headway, [(1, below), (-1, above)])

    def one_of(self, conflict: Conflict) -> None:
        """Rules 6 and 9 on train length and closures, and any conflict that has no tighter form."""
        model = self.model
        name = f"{conflict.rule}({model.names(conflict.trains, conflict.sites)})"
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

    def _order(self, conflict: Conflict) -> Value:
        if kept := self.settled.get(conflict):
            return TRUE if kept == conflict.options[0] else FALSE
        return self.model.either(
            f"first({self.model.names(conflict.trains, conflict.sites)})", *conflict.options
        )

    def _goes_first(self, one: int, other: int, section: int) -> Value | None:
        """Whether `one` takes a section before `other`, if the model or the bounds settle that."""
        pair = self.conflicts.ordered(one, other)
        for stretch in self.conflicts.encounter(*pair).stretches:
            if stretch[0] <= section < stretch[1]:
                if (order := self.orders.get(pair, {}).get(stretch)) is not None:
                    truth = order[1]
                else:
                    settled = [
                        self.model.certain(option) for option in self.conflicts.order(*pair, stretch).options
                    ]
                    if not any(settled):
                        return None
                    truth = TRUE if settled[0] else FALSE
                return truth if pair[0] == one else negated(truth)
        return None

    def _steps(self, names: Sequence[str], chain: Sequence[tuple[Value, list[Arc]]]) -> None:
        """Make arcs hold if their truth value is 1, where each truth value implies those before it."""
        model = self.model
        self.waits.append([(truth, arc) for truth, arcs in reversed(chain) for arc in arcs])
        for k, (own, arcs) in enumerate(chain):
            if own == FALSE or (k + 1 < len(chain) and chain[k + 1][0] == TRUE):
                continue
            for u, v, gap in arcs:
                least = reached = model.least_gap(u, v)
                if least >= gap:
                    continue
                terms: list[Term] = [(1, model.time(v)), (-1, model.time(u))]
                for truth, further in chain[k : k + 1 if own == TRUE else None]:
                    step = max(
                        model.least_gap(u, a) + needed + model.least_gap(b, v) for a, b, needed in further
                    )
                    if step > reached:
                        terms.append((reached - step, truth))
                        reached = step
                model.at_least(names[k], least, *terms)

    def _stand(self, name: str, arrivals: list[int], seconds: int, condition: list[Term]) -> None:
        """If `condition` is 1, the dwells that begin with these arrivals add up to `seconds` at least."""
        model, network = self.model, self.network
        anyway = sum(network.least[arrival] for arrival in arrivals)
        if seconds <= anyway or all(value[0] is None for _, value in condition):
            return
        dwells = [
            term for arrival in arrivals for term in ((1, model.time(arrival + 1)), (-1, model.time(arrival)))
        ]
        model.at_least(
            name, anyway, *dwells, *((weight * (anyway - seconds), value) for weight, value in condition)
        )
        if anyway == 0 and all(arrival in self.stops for arrival in arrivals):
            stopping = [(1, self.stops[arrival]) for arrival in arrivals]
            model.at_least(name, 0, *stopping, *((-weight, value) for weight, value in condition))
