"""Whether a timetable can run every day, as its feed says that it does."""

from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import expand_trains
from meetpass.timetable.check import RULES, section_rules, site_rules
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Result

_DAY_S = 86_400
_NEAR_S = 3 * 3600
"""Trains further apart in time than this are taken not to meet any headway."""
_MOST_DAYS = 7
_BETWEEN_TRAINS = [
    rule
    for rule in RULES
    if rule.__module__ in (section_rules.__name__, site_rules.__name__) and rule is not site_rules.meets
]
"""The terms of a meet are a planner's wish, and no matter of safety."""


def colliding_days(scenario: Scenario, result: Result) -> str | None:
    """A warning, if trains of one day's timetable break a rule with those of a later day's."""
    times = {
        train.id: [(call.arrival_s, call.departure_s) for call in train.calls] for train in result.timetable
    }
    start, end = min(own[0][0] for own in times.values()), max(own[-1][1] for own in times.values())
    copies = {
        (train, day): [(arrival + day * _DAY_S, departure + day * _DAY_S) for arrival, departure in own]
        for day in range(min(_MOST_DAYS, (end + _NEAR_S - start) // _DAY_S) + 1)
        for train, own in times.items()
        if (own[0][0] + day * _DAY_S <= end + _NEAR_S if day else own[-1][1] + _NEAR_S >= start + _DAY_S)
    }
    if not copies:
        return None
    services = {train.id: train.service for train in expand_trains(scenario)}
    days = {_named(train, day): day for train, day in copies}
    alone = [
        services[train].model_copy(update={"id": _named(train, day), "count": 1}) for train, day in copies
    ]
    both = Scenario.model_construct(
        line=scenario.line, rolling_stock=scenario.rolling_stock, services=alone, rules=scenario.rules
    )
    line = Occupancy(Railway.of(both), list(copies.values()))
    for rule in _BETWEEN_TRAINS:
        for found in rule(line):
            if len({days[train] for train in found.trains}) > 1:
                return f"The feed runs this timetable daily, and its days collide: {found.message}"
    return None


def _named(train: str, day: int) -> str:
    return train if day == 0 else f"{train} (next day)" if day == 1 else f"{train} ({day} days later)"
