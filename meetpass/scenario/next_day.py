"""Times in a scenario that were probably meant for after midnight, such as "00:20" on a train that leaves at 23:45."""

from collections.abc import Callable, Iterator

from meetpass.errors import pointer
from meetpass.scenario.models import Scenario, Service
from meetpass.scenario.values import format_clock, next_day_hint
from meetpass.scenario.works import TIMED_LISTS

_LIKELY_LATE_S = 3600
"""Works this long after the last train could have ended may still be in its way."""


def a_day_early(scenario: Scenario, last_arrival: Callable[[], int]) -> Iterator[str]:
    """A warning for each. `last_arrival` gives the earliest time by which every train can have ended."""
    for path, time, hint in (
        *_windows(scenario),
        *_fixed(scenario),
        *_links(scenario),
        *_works(scenario, last_arrival),
    ):
        yield f"{path} is {format_clock(time)}, about a day before the train or trains that it is for{hint}"


_Suspect = tuple[str, int, str]
"""Where a time stands, the time, and what to suggest."""


def _windows(scenario: Scenario) -> Iterator[_Suspect]:
    """Each time is held against the latest `earliest` before it on the train's way."""
    for index, service in enumerate(scenario.services):
        reached, order = 0, {site: place for place, site in enumerate(scenario.route(service))}
        windows = [(pointer("services", index, "departure"), service.departure)]
        for number, call in sorted(
            enumerate(service.calls), key=lambda own: order[scenario.site_index[own[1].site]]
        ):
            events = (("arrival", call.arrival), ("departure", call.departure))
            windows += (
                (pointer("services", index, "calls", number, name), own) for name, own in events if own
            )
        for path, window in windows:
            reached = max(reached, window.earliest or 0)
            given = {time: name for name, time in reversed(list(window)) if time is not None}
            for time, name in given.items():
                yield from _suspect(f"{path}/{name}", time, reached)


def _fixed(scenario: Scenario) -> Iterator[_Suspect]:
    services = _by_train(scenario) if scenario.fixed else {}
    for index, train in enumerate(scenario.fixed or ()):
        for number, call in enumerate(train.calls):
            yield from _suspect(
                pointer("fixed", index, "calls", number), call.times[0], _start(services[train.id])
            )


def _links(scenario: Scenario) -> Iterator[_Suspect]:
    services = _by_train(scenario) | {own.id: own for own in scenario.services} if scenario.links else {}
    for feeder, onward in {(link.from_, link.to): None for link in scenario.links}:
        if services[onward].count == 1 and _start(services[onward]):  # 0 leaves its time to the link.
            path = pointer("services", scenario.services.index(services[onward]), "departure", "earliest")
            yield from _suspect(path, _start(services[onward]), _start(services[feeder]))


def _works(scenario: Scenario, last_arrival: Callable[[], int]) -> Iterator[_Suspect]:
    """Those that are over before the first train, and would be in the way of the last a day later."""
    first = min(map(_start, scenario.services), default=0)
    for field in TIMED_LISTS:
        for index, work in enumerate(getattr(scenario, field)):
            if work.end <= first and work.start + 86_400 < last_arrival() + _LIKELY_LATE_S:
                yield from _suspect(pointer(field, index, "start"), work.start, work.start + 86_400)


def _suspect(path: str, time: int, near: int) -> Iterator[_Suspect]:
    if hint := next_day_hint(time, near):
        yield path, time, hint


def _start(service: Service) -> int:
    return service.departure.earliest or 0


def _by_train(scenario: Scenario) -> dict[str, Service]:
    return {
        service.train_id(number): service for service in scenario.services for number in range(service.count)
    }
