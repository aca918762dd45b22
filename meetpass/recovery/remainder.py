"""The scenario that is left once service is given up. It has a service for each part of a train that still runs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, product
from typing import Any

from meetpass.railway import Connection, Railway
from meetpass.recovery.parts import Cuts, TrainPart, as_cuts, soonest, whole
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.models import FROM_A_STAND, CallOverride, Link, Scenario, Service
from meetpass.scenario.recovery import Recovery
from meetpass.scenario.situation import DroppedLink, Situation
from meetpass.scenario.traffic_faults import works_faults
from meetpass.scenario.trains import ARRIVAL, DEPARTURE, Train, When
from meetpass.scenario.values import Range, Window
from meetpass.scenario.works import Works


def as_run(railway: Railway, timetable: Sequence[GivenTrain]) -> Railway:
    """The railway whose trains a timetable is to have: less what it gives up, if it comes with a recovery."""
    recovery = timetable.recovery if isinstance(timetable, GivenTimetable) else None
    scenario = scenario_left(railway, recovery)
    return railway if scenario is railway.scenario else Railway.of(scenario)


def scenario_left(railway: Railway, recovery: Recovery | None) -> Scenario:
    return remainder(railway, as_cuts(railway, recovery)) if recovery else railway.scenario


def remainder(railway: Railway, cuts: Cuts) -> Scenario:
    if not cuts.gives_up:
        return railway.scenario
    return _Remainder(railway, cuts).scenario()


def service_of(railway: Railway, part: TrainPart, name: str) -> Service:
    """One train that runs just this part. Where it ends or starts on its way, it may stand for any time."""
    train, sites = part.train, railway.scenario.line.sites
    service, given = train.service, {call.site: call for call in train.service.calls}
    calls, now = [], railway.scenario.situation.now if railway.scenario.situation else None
    for index in range(part.first, part.last + 1):
        call, site = train.calls[index], sites[train.route.sites[index]].id
        arrival, departure, dwell = (
            call.arrival,
            call.departure,
            Range(min=call.dwell.least, max=call.dwell.greatest),
        )
        if index == part.first > 0:
            arrival, dwell = When(now), Range(min=call.dwell.least)
        if index == part.last and (part.ends_early or service.stays):
            ready = train.delays.get(2 * index + DEPARTURE) or now
            departure, dwell = When(ready), Range(min=call.dwell.least)
        fields = {"dwell_s": dwell, "arrival": _window(arrival), "departure": _window(departure)}
        if index == part.first:
            fields |= {"departure": None, "run_s": None}
        calls.append(given.get(site, CallOverride(site=site)).model_copy(update=fields))
    update = {
        "id": name,
        "part_of": service.part_of or service.id,
        "from_": calls[0].site,
        "to": calls[-1].site,
        "via": railway.scenario.network.every_step(train.route.part(part.first, part.last))
        if service.via
        else [],
        "departure": _window(_sets_out(railway, part)),
        "count": 1,
        "numbered_from": None,
        "interval_s": None,
        "clock_face": False,
        "calls": calls,
    }
    return service.model_copy(update=update | (FROM_A_STAND if part.first else {}))


def _sets_out(railway: Railway, part: TrainPart) -> When:
    """A later part leaves no sooner than was published, or than the train itself could have."""
    train, position = part.train, 2 * part.first + DEPARTURE
    own, first, interval = (
        train.calls[part.first].departure,
        train.service.departure,
        train.service.interval_s,
    )
    if part.first:
        due = (train.published or soonest(railway, train))[position]
        return own._replace(earliest=max(own.earliest or 0, due))
    latest = [own.latest] if own.latest is not None else []
    if train.number and first.latest is not None and interval and interval.max is not None:
        latest.append(first.latest + train.number * interval.max)
    in_turn = (first.earliest or 0) + train.number * train.service.least_interval_s
    return When(max(own.earliest or 0, in_turn), min(latest, default=None), own.target)


def _window(when: When) -> Window | None:
    given: dict[str, Any] = {field: time for field, time in when._asdict().items() if time is not None}
    return Window.model_construct(**given) if given else None


class _Remainder:
    def __init__(self, railway: Railway, cuts: Cuts) -> None:
        self._railway, self._given, self._cuts = railway, railway.scenario, cuts
        self._sites = railway.scenario.line.sites
        self._kept_anew = {turn.arriving.train.id for turn in cuts.turns if turn.arriving.train.service.stays}

    def scenario(self) -> Scenario:
        given, by_service = self._given, groupby(self._railway.trains, key=lambda train: train.service_index)
        update = {
            "services": [service for _, trains in by_service for service in self._services(list(trains))],
            "links": list(self._links()),
            "closures": [
                closure.model_copy(update={"exempt": self._names(closure.exempt)})
                if closure.exempt
                else closure
                for closure in given.closures
            ],
            "given_up_s": given.given_up_s + self._cuts.cost(self._railway),
        }
        if given.fixed:
            update["fixed"] = [train for train in given.fixed if train.id not in self._cuts.parts]
        if given.situation:
            update["situation"] = self._situation(given.situation)
        left = given.model_copy(update=update)
        return left.model_copy(update=self._decisions(left)) if given.orders or given.meets else left

    def _services(self, trains: Sequence[Train]) -> Iterator[Service]:
        """Intervals and clock-face go on binding the trains that follow each other and run whole."""
        railway, cuts = self._railway, self._cuts
        for is_changed, group in groupby(
            trains, key=lambda own: own.id in cuts.parts or own.id in self._kept_anew
        ):
            first, *others = run = list(group)
            if is_changed:
                for part in (part for train in run for part in cuts.parts_of(train)):
                    yield service_of(railway, part, cuts.name(part)).model_copy(
                        update={"stays": cuts.stays(part)}
                    )
            elif len(run) == len(trains):
                yield first.service
            elif not others:
                yield service_of(railway, whole(first), first.id)
            else:
                series = {field: getattr(first.service, field) for field in ("interval_s", "clock_face")}
                number = (first.service.numbered_from or 1) + first.number
                service = service_of(railway, whole(first), f"{first.id}..{others[-1].id}")
                yield service.model_copy(update=series | {"count": len(run), "numbered_from": number})

    def _names(self, trains: Iterable[str]) -> list[str]:
        parts = (part for name in trains for part in self._cuts.parts_of(self._railway.train(name)))
        return list(map(self._cuts.name, parts))

    def _part_at(self, name: str, site: int, event: int | None = None) -> TrainPart | None:
        """The part of a train that calls at a site. With `event`, not one whose run is cut before or after that."""
        train = self._railway.train(name)
        call, last = train.route.call_at[site], len(train.calls) - 1
        for part in self._cuts.parts_of(train):
            is_cut = (event == ARRIVAL and call == part.first > 0) or (
                event == DEPARTURE and call == part.last < last
            )
            if part.calls_at(site) and not is_cut:
                return part
        return None

    def _links(self) -> Iterator[Link]:
        cuts, railway = self._cuts, self._railway
        for link, given in zip(railway.connections, railway.given_links, strict=True):
            feeder, onward = (
                self._part_at(link.feeder, link.site, ARRIVAL),
                self._part_at(link.onward, link.site, DEPARTURE),
            )
            is_replaced = given.turnaround and any(
                t.arriving == feeder or t.leaving == onward for t in cuts.turns
            )
            if feeder and onward and link not in cuts.dropped and not is_replaced:
                yield given.model_copy(
                    update={"from_": cuts.name(feeder), "to": cuts.name(onward), "offset": 0}
                )
        for turn in cuts.turns:
            ends = {"from": cuts.name(turn.arriving), "to": cuts.name(turn.leaving)}
            yield Link.model_validate(
                ends | {"site": self._sites[turn.site].id, "min_s": turn.min_s, "turnaround": True}
            )

    def _decisions(self, left: Scenario) -> dict[str, object]:
        """The orders and meets, for those parts of their trains that they can bind."""
        routes = {
            service.train_id(number): left.network.route(service.from_, service.to, service.via)
            for service in left.services
            for number in range(service.count)
        }
        orders = (
            order.model_copy(update={"first": first, "second": second})
            for order in left.orders
            for first, second in product(self._names([order.first]), self._names([order.second]))
        )
        meets = (
            meet.model_copy(update={"trains": list(pair)})
            for meet in left.meets
            for pair in product(*(self._names([name]) for name in meet.trains))
        )
        return {
            "orders": [own for own in orders if not any(works_faults(left, Works(orders=[own]), routes))],
            "meets": [own for own in meets if not any(works_faults(left, Works(meets=[own]), routes))],
        }

    def _situation(self, situation: Situation) -> Situation:
        sites, cuts = self._given.site_index, self._cuts
        formed = {turn.leaving.train.id for turn in cuts.turns if turn.leaving.first == 0}
        lists = {
            field: self._kept(getattr(situation, field))
            for field in ("actuals", "assumed", "delays", "waits")
        }
        lost = [
            link.model_copy(update={"to": cuts.name(part)})
            for link in (*situation.dropped_links, *map(self._dropped, self._lost_connections()))
            if (part := self._part_at(link.to, sites[link.site], DEPARTURE))
        ]
        unformed = self._kept([own for own in situation.unformed if own.train not in formed])
        return situation.model_copy(update=lists | {"dropped_links": lost, "unformed": unformed})

    def _kept(self, items: Sequence[Any]) -> list[Any]:
        """Those about a call that is still made, with the id of the part that makes it."""
        sites, found = self._given.site_index, []
        for item in items:
            if item.train not in self._cuts.parts:
                found.append(item)
            elif part := self._part_at(
                item.train, sites[item.site], ARRIVAL if getattr(item, "arrival", 0) else None
            ):
                found.append(item.model_copy(update={"train": self._cuts.name(part)}))
        return found

    def _lost_connections(self) -> Iterator[Connection]:
        for link in self._railway.connections:
            onward = self._railway.train(link.onward)
            is_lost = link in self._cuts.dropped or not self._part_at(link.feeder, link.site, ARRIVAL)
            if is_lost and not (link.turnaround or onward.has_left(onward.route.call_at[link.site])):
                yield link

    def _dropped(self, link: Connection) -> DroppedLink:
        return DroppedLink.model_validate(
            {"from": link.feeder, "to": link.onward, "site": self._sites[link.site].id}
        )
