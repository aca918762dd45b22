"""The rows for crowds and for meets. They lean on the orders of the trains on both sides."""

from collections.abc import Sequence
from itertools import combinations

from meetpass.milp.model import FALSE, TRUE, Summand, Value, negated
from meetpass.milp.traffic_rows import TrafficRows
from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, Option, Shape
from meetpass.problem.crowds import Stay, apart, outages, units_for, units_out
from meetpass.problem.data import Resource


class SiteRows:
    """Writes conflicts of the shapes `CROWD` and `MEET`."""

    def __init__(self, traffic: TrafficRows) -> None:
        self.traffic, self.model, self.events = traffic, traffic.model, traffic.events
        self._cleared: dict[Arc, Value] = {}
        self._on_track: dict[tuple[int, int, int], Value] = {}
        """By a copied resource's original, a train and a track: a binary that says the train has that track."""

    def capacity(self, conflict: Conflict) -> None:
        """Rule 6, equations (7), (9) and (10): of one stay too many for a site, some two are not there together."""
        if self.traffic.settled.get(conflict):
            self.traffic.one_of(conflict)
        elif not any(map(self.model.certain, conflict.options)):
            name = self.model.name(conflict)
            self.model.at_least(
                name, 1, *(each for option in conflict.options for each in self._holds(name, option))
            )

    def whole_capacity(self) -> None:
        """Rule 6 for all trains at once, with no row for each set of them."""
        conflicts = self.traffic.conflicts
        for index, found in conflicts.stays(self.model.trains).items():
            resource, stays = conflicts.resources[index], sorted(found)
            if resource.is_counted:
                self._by_count(resource, [*stays, *outages(resource)])
            if index in conflicts.numbered:
                self._by_track(resource, [*stays, *units_out(resource)])

    def cleared(self, arc: Arc) -> Value:
        """Whether one train has left a site before another arrives. If so, it is first on the sections they share."""
        if (truth := self._cleared.get(arc)) is None:
            truth = self._cleared[arc] = self._new_cleared(arc)
        return truth

    def meet(self, conflict: Conflict) -> None:
        """Rule 7, equations (9) to (16): the greatest opposing headway, and who arrives first."""
        model, traffic, (a, b), (arrives,) = self.model, self.traffic, conflict.trains, conflict.at
        beside = dict(
            traffic.conflicts.orders_beside(arrives, b) + traffic.conflicts.orders_beside(arrives + 1, b)
        )
        orders = [
            order
            for event in (arrives - 1, arrives + 1)
            if (order := beside.get(event)) and self._is_strict(order)
        ]
        truths = [truth for order in orders if (truth := traffic.goes_first(a, order)) is not None]
        if len(truths) < 2 or len(conflict.options) > 3:
            traffic.one_of(conflict)
            return
        (behind, ahead), (before, after), name = orders, truths, model.name(conflict)
        for arc in conflict.options[0]:
            # Each arc also holds if the train that it starts from is first on both sides. So one binary decides it.
            from_a = self.events.owner[arc[0]] == a
            side, first = ((behind, 0), before) if from_a else ((ahead, 1), negated(after))
            if first[0] is None:
                model.imply(name, first, [arc])
            else:
                traffic.at_meets.setdefault(side, []).append(arc)
            back = ahead.options[1] if from_a else behind.options[0]
            traffic.takes_time(name, (arc,), back, [(1, before), (-1, after)])

    def _is_strict(self, order: Conflict) -> bool:
        """With no headway and no running time, both trains can be first at once, and the order says nothing."""
        return order.shape is Shape.OPPOSED and self.traffic.exclude(*order.options)

    def _holds(self, name: str, option: Option) -> list[Summand]:
        """A sum that can be 1 exactly if the arcs hold."""
        owner, (u, v, _) = self.events.owner, option[0]
        if self.events.is_flag(u):  # Flags of one choice are not set, of which at most one ever is.
            return [(1, TRUE), *((-1, self.model.time(flag)) for flag, _, _ in option)]
        if len(option) == 1 and MIDNIGHT not in (u, v) and owner[u] != owner[v]:
            return [(1, self.cleared(option[0]))]
        return [(1, self.model.when(name, option))]

    def _absent(self, name: str, stay: Stay) -> list[Summand]:
        """A sum that can reach 1 only if a stay is not made."""
        return [each for option in stay.unless for each in self._holds(name, option)]

    def _new_cleared(self, arc: Arc) -> Value:
        model, traffic, (leaves, arrives, clearance) = self.model, self.traffic, arc
        first, second, implied = self.events.owner[leaves], self.events.owner[arrives], []
        name = f"cleared({model.names((train for train in (first, second) if train >= 0), (arrives,))})"
        if MIDNIGHT in (leaves, arrives) or model.certain((arc,)) or model.ruled_out((arc,)):
            return model.when(name, (arc,))
        for _, order in traffic.conflicts.orders_beside(leaves, second):
            ahead, behind = order.options if order.trains[0] == first else order.options[::-1]
            if (goes_first := traffic.goes_first(first, order)) is not None and traffic.exclude(
                (arc,), behind
            ):
                # Where the second comes over the section that the first leaves by, that mostly takes long enough.
                (u, v, gap), shortest = ahead[0], model.graph.shortest
                if (
                    order in traffic.orders  # Bounds may settle an order whose arcs the model lacks.
                    and leaves <= u
                    and v <= arrives
                    and shortest(leaves, u) + gap + shortest(v, arrives) >= clearance
                ):
                    return goes_first
                implied.append(goes_first)
        truth = model.when(name, (arc,))
        traffic.waits.append([(truth, arc)])
        for goes_first in implied:
            model.at_least(name, 0, (1, goes_first), (-1, truth))
        return truth

    def _by_count(self, resource: Resource, stays: Sequence[Stay]) -> None:
        """Each stay finds a free track as it begins."""
        model, tracks = self.model, resource.capacity
        there: list[dict[int, list[Summand]]] = [{} for _ in stays]
        for (i, x), (j, y) in combinations(enumerate(stays), 2) if len(stays) > tracks else ():
            if not (model.certain((x.before(y),)) or model.certain((y.before(x),))):
                name = f"arrives_first({model.names(x.trains + y.trains, (x.start,))})"
                options = ((x.start, y.start, x.lead - y.lead),), ((y.start, x.start, y.lead - x.lead + 1),)
                x_first = model.either(name, *options)
                orders = (i, j, x_first, options[0]), (j, i, negated(x_first), options[1])
                for first, second, truth, option in orders:
                    model.imply(name, truth, option)
                    gone = self.cleared(stays[first].before(stays[second]))
                    if absent := self._absent(name, stays[first]):
                        cleared, gone = gone, model.variable(f"gone_{name}", 0, 1)
                        model.at_least(name, 0, (1, truth), (-1, gone))
                        model.at_least(name, 0, (1, cleared), *absent, (-1, gone))
                    there[second][first] = [(-1, truth), (1, gone)]
        for stay, others in zip(stays, there, strict=True):
            name = f"{resource.rule}({model.names(stay.trains, (stay.start,))})"
            room = [summand for summands in others.values() for summand in summands]
            room += ((len(others) * weight, value) for weight, value in self._absent(name, stay))
            if not stay.begun:
                model.at_least(name, 1 - tracks, *room)
            # One that cannot wait needs room only if a stay is there that could have.
            for other in (k for k in others if stay.begun and not stays[k].begun):
                unless = ((len(others) * weight, value) for weight, value in others[other])
                model.at_least(name, 1 - tracks - len(others), *room, *unless)

    def _by_track(self, resource: Resource, stays: Sequence[Stay]) -> None:
        """Each stay has a binary for each track that fits it, and two on one track are not there together."""
        model, on = self.model, list[dict[int, Value]]()
        for stay in stays:
            name, fitting = f"track({model.names(stay.trains, (stay.start,))})", units_for(resource, stay)
            on.append({track: model.variable(f"{name}.{track}", 0, 1, integer=True) for track in fitting})
            model.at_least(name, 1, *((1, truth) for truth in on[-1].values()))
            for train in stay.trains if resource.copy_of is not None else ():
                for track in range(1, 1 + resource.capacity):
                    truth = on[-1].get(track, FALSE)
                    first = self._on_track.setdefault((resource.copy_of or 0, train, track), truth)
                    model.equal(f"same_{name}", (1, first), (-1, truth))
        for (x, ones), (y, others) in combinations(zip(stays, on, strict=True), 2):
            if not (x.begun and y.begun) and apart("track", (x, y)).is_open(model.lo, model.hi):
                name = f"one_track({model.names(x.trains + y.trains, (x.start,))})"
                either = [
                    (1, self.cleared(x.before(y))),
                    (1, self.cleared(y.before(x))),
                    *self._absent(name, x),
                    *self._absent(name, y),
                ]
                for track in sorted(ones.keys() & others.keys()):
                    model.at_least(name, -1, *either, (-1, ones[track]), (-1, others[track]))
