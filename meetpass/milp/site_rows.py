"""The rows for a site's tracks and for meets. They lean on the orders of the trains on both sides."""

from collections.abc import Sequence
from itertools import combinations

from meetpass.milp.model import Summand, Value, negated
from meetpass.milp.traffic_rows import TrafficRows
from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict
from meetpass.problem.rules.sites import tracks_for
from meetpass.problem.stays import Stay, apart, out_of_use


class SiteRows:
    def __init__(self, traffic: TrafficRows) -> None:
        self.traffic, self.model, self.events = traffic, traffic.model, traffic.events

    def capacity(self, conflict: Conflict) -> None:
        """Rule 6, equations (7), (9) and (10): of one stay too many for a site, some two are not there together."""
        if self.traffic.settled.get(conflict):
            self.traffic.one_of(conflict)
        else:
            apart = [(1, self.cleared(arc)) for (arc,) in conflict.options]
            self.model.at_least(self.model.name(conflict), 1, *apart)

    def whole_capacity(self) -> None:
        """Rule 6 for all trains at once, with no row for each set of them."""
        railway, conflicts = self.traffic.railway, self.traffic.conflicts
        for site, found in conflicts.stays_by_site(self.model.trains).items():
            stays = sorted(found)
            self._by_count(
                site, [*stays, *map(out_of_use, railway.outages.get(site, ()))], railway.tracks[site]
            )
            if site in conflicts.numbered:
                self._by_track(site, [*stays, *map(out_of_use, railway.named_outages.get(site, ()))])

    def _by_count(self, site: int, stays: Sequence[Stay], tracks: int) -> None:
        """Each stay finds a free track as it begins."""
        model = self.model
        there: list[dict[int, list[Summand]]] = [{} for _ in stays]
        for (i, x), (j, y) in combinations(enumerate(stays), 2) if len(stays) > tracks else ():
            if not (model.certain((x.before(y),)) or model.certain((y.before(x),))):
                name = f"arrives_first({model.names(x.trains + y.trains, (site,))})"
                options = ((x.start, y.start, x.lead - y.lead),), ((y.start, x.start, y.lead - x.lead + 1),)
                x_first = model.either(name, *options)
                orders = (i, j, x_first, options[0]), (j, i, negated(x_first), options[1])
                for first, second, truth, option in orders:
                    model.imply(name, truth, option)
                    there[second][first] = [
                        (-1, truth),
                        (1, self.cleared(stays[first].before(stays[second]))),
                    ]
        for stay, others in zip(stays, there, strict=True):
            name = f"capacity({model.names(stay.trains, (site,))})"
            room = [summand for summands in others.values() for summand in summands]
            if not stay.begun:
                model.at_least(name, 1 - tracks, *room)
            # One that cannot wait needs room only if a stay is there that could have.
            for other in (k for k in others if stay.begun and not stays[k].begun):
                unless = ((len(others) * weight, value) for weight, value in others[other])
                model.at_least(name, 1 - tracks - len(others), *room, *unless)

    def _by_track(self, site: int, stays: Sequence[Stay]) -> None:
        """Each stay has a binary for each track that fits it, and two on one track are not there together."""
        model, on = self.model, list[dict[int, Value]]()
        for stay in stays:
            name, fitting = (
                f"track({model.names(stay.trains, (site,))})",
                tracks_for(self.traffic.railway, site, stay),
            )
            on.append({track: model.variable(f"{name}.{track}", 0, 1, integer=True) for track in fitting})
            model.at_least(name, 1, *((1, truth) for truth in on[-1].values()))
        for (x, ones), (y, others) in combinations(zip(stays, on, strict=True), 2):
            if not (x.begun and y.begun) and apart("track", site, (x, y)).is_open(model.lo, model.hi):
                name = f"one_track({model.names(x.trains + y.trains, (site,))})"
                either = (1, self.cleared(x.before(y))), (1, self.cleared(y.before(x)))
                for track in sorted(ones.keys() & others.keys()):
                    model.at_least(name, -1, *either, (-1, ones[track]), (-1, others[track]))

    def cleared(self, arc: Arc) -> Value:
        """Whether one train has left a site before another arrives. If so, it is first on the sections they share."""
        model, events, traffic = self.model, self.events, self.traffic
        departure, arrival, clearance = arc
        if MIDNIGHT in (departure, arrival):
            return model.when("cleared", (arc,))
        first, second, site = events.owner[departure], events.owner[arrival], events.site(arrival)
        (behind, onward), (inward, _) = (events.trains[t].route.beside(site) for t in (first, second))
        goes_first = None if onward is None else traffic.goes_first(first, second, onward)
        if goes_first is not None and onward is not None and onward == inward:
            # The second comes over the section that the first leaves by, which mostly takes long enough.
            returns = model.graph.least[events.departures[second][events.call(arrival) - 1]]
            if (
                model.graph.least[departure] + traffic.railway.sections[onward].opposing + returns
                >= clearance
            ):
                return goes_first
        name = f"cleared({model.names((first, second), (site,))})"
        truth = model.when(name, (arc,))
        if truth[0] is not None:
            traffic.waits.append([(truth, arc)])
            came_first = traffic.goes_first(first, second, inward) if behind == inward is not None else None
            for order in filter(None, (came_first, goes_first)):
                model.at_least(name, 0, (1, order), (-1, truth))
        return truth

    def meet(self, conflict: Conflict) -> None:
        """Rule 7, equations (9) to (16): the greatest opposing headway, and who arrives first."""
        model, events, traffic = self.model, self.events, self.traffic
        (a, b), (site,) = conflict.trains, conflict.sites
        behind, ahead = events.trains[a].route.beside(site)
        assert behind is not None and ahead is not None
        before, after = traffic.goes_first(a, b, behind), traffic.goes_first(a, b, ahead)
        if (
            before is None
            or after is None
            or not (self._is_ordered(a, b, behind) and self._is_ordered(a, b, ahead))
        ):
            traffic.one_of(conflict)
            return
        for u, v, gap in conflict.options[0]:
            # Each arc also holds if the train that it starts from is first on both sides. So one binary decides it.
            one, other, first = (a, b, before) if events.owner[u] == a else (b, a, negated(after))
            if first[0] is None:
                model.imply(model.name(conflict), first, [(u, v, gap)])
            else:
                traffic.at_meets.setdefault((one, other, site), []).append((u, v, gap))
            if events.is_arrival(u):
                headway = traffic.railway.sections[ahead if one == a else behind].opposing
                traffic.stand(model.name(conflict), [one], site, headway, [(1, before), (-1, after)])

    def _is_ordered(self, a: int, b: int, section: int) -> bool:
        """With no headway and no running time, both trains can be first at once, and the order says nothing."""
        events, least = self.events, self.model.graph.least
        runs = (least[events.entry(t, section)] for t in (a, b))
        return bool(self.traffic.railway.sections[section].opposing or any(runs))
