"""Writes into a scenario that trains of its plan are to leave earlier or later."""

import copy
from collections.abc import Mapping

from meetpass.scenario.models import Scenario, Service
from meetpass.scenario.trains import linked_trains
from meetpass.scenario.values import Document, format_clock, parse_clock
from meetpass_service.web.editing.loops import refusal

_BOUNDS = "earliest", "latest"


def move_trains(
    document: Document, scenario: Scenario, planned: Mapping[str, int], by_s: Mapping[str, int]
) -> None:
    """Each moved train leaves exactly `by_s` after its `planned` first departure, and its windows move with it.
    Its targets stay, so a later departure counts as delay.

    A service whose trains do not all move alike becomes one service for each train, at its planned time.
    """
    services, parted = [], set()
    for service, written in zip(scenario.services, document["services"], strict=True):
        trains = [service.train_id(number) for number in range(service.count)]
        shifts = {by_s.get(train, 0) for train in trains}
        if shifts != {0} and not planned.keys() >= set(trains):
            raise refusal("planned", f"needs the departure of every train of {service.id}")
        if len(shifts) > 1:
            parted.add(service.id)
            for number, train in enumerate(trains):
                alone = _alone(service, written, number)
                services.append(_moved(alone, planned[train], by_s.get(train, 0)))
        else:
            services.append(written if shifts == {0} else _moved(written, planned[trains[0]], *shifts))
    document["services"] = services
    if parted and scenario.links:
        document["links"] = _links(document, scenario, parted)
    for train in document["fixed"] if isinstance(document.get("fixed"), list) else ():
        for call in train["calls"] if by_s.get(train["id"]) else ():
            for key in call.keys() & {"arrival", "departure", "arrival_s", "departure_s"}:
                _shift(call, key, by_s[train["id"]])


def _alone(service: Service, written: Document, number: int) -> Document:
    alone = {
        k: v for k, v in copy.deepcopy(written).items() if k not in ("count", "interval_s", "clock_face")
    }
    _shift_windows(alone, number * service.least_interval_s, (*_BOUNDS, "target"))
    return alone | {"id": service.train_id(number), "part_of": service.part_of or service.id}


def _moved(service: Document, planned_s: int, by_s: int) -> Document:
    window = service["departure"]
    target = (
        {"target": window["target"]} if isinstance(window, dict) and window.get("target") is not None else {}
    )
    time = _clock(planned_s)
    service["departure"] = {"earliest": time, "latest": time} | target if target else time
    _shift_windows(service, by_s, _BOUNDS)
    return service


def _shift_windows(service: Document, by_s: int, times: tuple[str, ...]) -> None:
    """Move these times of each of a service's windows, and each window that is one bare time."""
    for holder in service, *(service.get("calls") or ()):
        for event in "arrival", "departure":
            window = holder.get(event)
            for place, key in (
                [(window, time) for time in times] if isinstance(window, dict) else [(holder, event)]
            ):
                _shift(place, key, by_s)


def _shift(holder: Document, key: str, by_s: int) -> None:
    value = holder.get(key)
    if isinstance(value, str):
        holder[key] = _clock(max(0, parse_clock(value) + by_s)) if by_s else value
    elif value is not None:
        holder[key] = max(0, value + by_s)


def _clock(seconds: int) -> str:
    return format_clock(seconds).removesuffix(":00")


def _links(document: Document, scenario: Scenario, parted: set[str]) -> list[Document]:
    """A link of a service that is no more becomes one for each pair of trains."""
    services = {service.id: service for service in scenario.services}
    links: list[Document] = []
    for link, written in zip(scenario.links, document["links"], strict=True):
        rest = {key: value for key, value in written.items() if key != "offset"}
        pairs = [rest | {"from": one, "to": other} for one, other in linked_trains(link, services)]
        links += pairs if parted & {link.from_, link.to} else [written]
    return links
