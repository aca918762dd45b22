"""Timetables that come with a solve: the baseline to compare with, and those to start from."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import cast

from meetpass.errors import InvalidInput
from meetpass.network.conflicts import Conflicts
from meetpass.network.events import Network
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.trains import Times
from meetpass.timetable.check import violations
from meetpass.timetable.reading import complete_times

Given = Sequence[GivenTrain] | Sequence[Times]


def baseline_of(network: Network, deadline: float, stop: threading.Event) -> Given | None:
    scenario = network.scenario
    if not isinstance(scenario.baseline, str):
        return scenario.baseline
    from meetpass.search.first_come import first_come_first_served

    return first_come_first_served(scenario, network.trains, deadline, stop)


def valid_starts(conflicts: Conflicts, timetables: Iterable[Given | None]) -> Iterator[list[int]]:
    """The event times of those timetables that obey every rule."""
    network = conflicts.network
    for timetable in filter(None, timetables):
        calls = cast(Sequence[Times], timetable)
        if isinstance(timetable[0], GivenTrain):
            try:
                calls = complete_times(
                    network.scenario, network.trains, cast(Sequence[GivenTrain], timetable)
                )
            except InvalidInput:
                continue
        if not violations(network.scenario, network.trains, calls, network.legs):
            times = network.event_times(calls)
            if conflicts.keeps_own_rules(range(len(calls)), times):
                yield times
