"""What is left of a given order or meet once trains are cancelled or cut in two."""

from itertools import product

from meetpass.dispatch.runs import Workings
from meetpass.scenario.traffic_faults import works_faults
from meetpass.scenario.works import Order, RequiredMeet, Works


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
