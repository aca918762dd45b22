"""One revision of a day, from its stored documents to the library's terms."""

import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from meetpass.railway import Railway
from meetpass.scenario.disruption import DayState
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.parsing import parse_model, parse_scenario
from meetpass.timetable.reading import parse_timetable


@dataclass(frozen=True, slots=True)
class Revision:
    """JSON texts."""

    scenario: str = field(repr=False)
    published: str = field(repr=False)
    known: str = field(repr=False)
    """All that is in force, as one body of events."""
    in_force: str = field(repr=False)
    """The newest plan."""

    def load(self) -> tuple[Railway, list[GivenTrain], DayState]:
        return *_as_opened(self.scenario, self.published), parse_model(DayState, json.loads(self.known))

    def revised(self, known: DayState | None = None) -> dict[str, Any]:
        """The scenario to solve, for what is in force or for what would be."""
        from meetpass.dispatch import revise

        known = known or parse_model(DayState, json.loads(self.known))
        return revise(*_as_opened(self.scenario, self.published), known, self.plan())

    def plan(self) -> list[GivenTrain] | None:
        return parse_timetable(json.loads(self.in_force)) if self.in_force else None


@lru_cache(maxsize=4)
def _as_opened(scenario: str, published: str) -> tuple[Railway, list[GivenTrain]]:
    """These never change, and a process sees the same few days again and again."""
    return Railway.of(parse_scenario(json.loads(scenario))), parse_timetable(json.loads(published))
