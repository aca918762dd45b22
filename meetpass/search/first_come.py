"""The baseline that a planner makes by hand: trains take each section in the order that they are ready."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from meetpass.network.conflicts import Conflicts
from meetpass.network.events import Network
from meetpass.physics.running import running_bounds
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Span, Times, Train
from meetpass.scenario.values import Headway, Range
from meetpass.search.dispatch import DeadEnd, Dispatcher, first_come

_SETBACKS_PER_TRAIN = 20


def first_come_first_served(
    scenario: Scenario, trains: list[Train], deadline: float, stop: threading.Event
) -> list[Times] | None:
    """Every train leaves as soon as it may, and the order changes only to avoid a dead end.

    It keeps every rule where that works out. Otherwise it lets trains wait as long as they must, as a
    planner would, and breaks maxima but no safety rule. `None` if even that fails, or time is up.
    """
    now = time.monotonic()
    for network, until in zip(_networks(scenario, trains), ((now + deadline) / 2, deadline), strict=True):
        if (times := _dispatch(network, until, stop)) is not None:
            return network.timetable(times)
    return None


def _dispatch(network: Network, deadline: float, stop: threading.Event) -> list[int] | None:
    conflicts = Conflicts(network)
    if not network.possible:
        return None
    dispatcher = Dispatcher(conflicts, first_come)
    allowed = _SETBACKS_PER_TRAIN * len(network.trains)
    with suppress(DeadEnd):
        return dispatcher.run(
            lambda: dispatcher.setbacks < allowed and time.monotonic() < deadline and not stop.is_set()
        )
    return None


def _networks(scenario: Scenario, trains: list[Train]) -> Iterator[Network]:
    legs = running_bounds(scenario, trains)
    clock_faces = {
        i: service.least_interval_s for i, service in enumerate(scenario.services) if service.clock_face
    }
    yield Network(scenario, trains, legs, clock_faces)
    rules = scenario.rules
    lifted = {
        "following_headway_s": Headway(min=rules.least_following_s),
        "opposing_headway_s": Headway(min=rules.least_opposing_s),
        "meet_order": "free",
    }
    patient = scenario.model_copy(update={"rules": rules.model_copy(update=lifted)})
    possible = [[{key: _possible(span) for key, span in leg.items()} for leg in own] for own in legs]
    yield Network(patient, [_without_maxima(train) for train in trains], possible)


def _possible(span: Span) -> Span:
    return span if span.greatest is None else Span(span.least, max(span.least, span.greatest))


def _without_maxima(train: Train) -> Train:
    interval = Range(min=train.service.least_interval_s)
    calls = tuple(
        call._replace(
            dwell=Span(call.dwell.least, None),
            arrival=call.arrival._replace(latest=None),
            departure=call.departure._replace(latest=None),
        )
        for call in train.calls
    )
    service = train.service.model_copy(update={"interval_s": interval, "clock_face": False})
    return replace(train, service=service, calls=calls)
