"""A result that gives up service, as exports and pictures take it."""

from meetpass.railway import Railway
from meetpass.recovery.remainder import scenario_left
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result


def as_shown(scenario: Scenario, result: Result) -> tuple[Scenario, Result]:
    """The scenario that has just the result's trains, and the result with no recovery left to apply to that."""
    if not result.recovery:
        return scenario, result
    return scenario_left(Railway.of(scenario), result.recovery), result.model_copy(update={"recovery": None})
