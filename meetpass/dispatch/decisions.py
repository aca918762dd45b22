"""What is left of a given order or meet once trains are cancelled or cut in two, and whether they have kept to it."""

from collections.abc import Iterator, Mapping
from itertools import permutations, product

from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.models import Scenario
from meetpass.scenario.traffic_faults import works_faults
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Decision, Order, RequiredMeet, Works
from meetpass.timetable.words import between, listed, place


def orders_left(workings: Workings, order: Order) -> list[Order]:
    pairs = product(_parts(workings, order.first), _parts(workings, order.second))
    orders = (order.model_copy(update={"first": first, "second": second}) for first, second in pairs)
    return [own for own in orders if _binds(workings, Works(orders=[own]))]


def meets_left(workings: Workings, meet: RequiredMeet) -> list[RequiredMeet]:
    pairs = product(*(_parts(workings, name) for name in meet.trains))
    meets = (meet.model_copy(update={"trains": list(pair)}) for pair in pairs)
    return [own for own in meets if _binds(workings, Works(meets=[own]))]


def _parts(workings: Workings, name: str) -> list[str]:
    return [journey.id for journey in workings.journeys if journey.name == name]


def _binds(workings: Workings, works: Works) -> bool:
    routes = {journey.id: journey.train.route for journey in workings.journeys}
    return not any(works_faults(workings.railway.scenario, works, routes))


def trains_of(decision: Decision) -> list[str]:
    return [decision.first, decision.second] if isinstance(decision, Order) else decision.trains


def described(scenario: Scenario, decision: Decision) -> str:
    if isinstance(decision, RequiredMeet):
        return (
            f"the meet of {listed(decision.trains)} at {place(scenario, scenario.site_index[decision.site])}"
        )
    sites = scenario.network.stretch(decision).sites
    return f"the order of {decision.first} before {decision.second} {between(scenario, sites[0], sites[-1])}"


def is_broken(workings: Workings, decision: Decision) -> str:
    """What has happened against a decision, in words. Empty if nothing has."""
    scenario, journeys = workings.railway.scenario, {own.id: own for own in workings.journeys}
    for first, its_event, second, event in _sequences(workings, decision, journeys):
        if event < len(second.past) and not (
            its_event < len(first.past) and first.past[its_event] <= second.past[event]
        ):
            where = place(scenario, second.train.route.sites[event // 2])
            return f"{second.id} left {where} at {format_clock(second.past[event])} without waiting for {first.id}"
    return ""


def _sequences(
    workings: Workings, decision: Decision, journeys: Mapping[str, Journey]
) -> Iterator[tuple[Journey, int, Journey, int]]:
    """Each event that a decision puts first, and the departure that has to wait for it."""
    scenario = workings.railway.scenario
    if isinstance(decision, Order):
        for order, section in product(
            orders_left(workings, decision), scenario.network.stretch(decision).sections
        ):
            first, second = journeys[order.first], journeys[order.second]
            if section in first.train.route.leg_on and section in second.train.route.leg_on:
                ahead, behind = (2 * own.train.route.leg_on[section] + DEPARTURE for own in (first, second))
                yield first, ahead, second, behind
        return
    site = scenario.site_index[decision.site]
    for meet in meets_left(workings, decision):
        for first, second in permutations(journeys[name] for name in meet.trains):
            comes, leaves = (own.train.route.call_at[site] for own in (first, second))
            if comes and leaves < second.last:
                yield first, 2 * comes + ARRIVAL, second, 2 * leaves + DEPARTURE
