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
    """The documents are JSON texts."""

    scenario: str = field(repr=False)
    published: str = field(repr=False)
    known: str = field(repr=False)
    """All that is in force, as one body of events."""
    in_force: str = field(repr=False)
    """The newest plan."""
    now_s: int
    followed: str | None = field(default=None, repr=False)
    """The plan that was the newest when the clock last moved. A day has none before its first events."""

    def load(self) -> tuple[Railway, list[GivenTrain], DayState]:
        return *_as_opened(self.scenario, self.published), parse_model(DayState, json.loads(self.known))

    def revised(self, known: DayState | None = None) -> dict[str, Any]:
        """The scenario to solve, for what is in force or for what would be."""
        from meetpass.dispatch import revise

        known = known or parse_model(DayState, json.loads(self.known))
        in_force = _timetable(self.in_force)
        followed = None if self._followed(known.now) == self.in_force else self.followed_until(known.now)
        return revise(*_as_opened(self.scenario, self.published), known, in_force, followed)

    def followed_until(self, now_s: int) -> list[GivenTrain]:
        """The plan that trains have followed, for a clock that stays where it is or moves on."""
        return _timetable(self._followed(now_s))

    def _followed(self, now_s: int) -> str:
        return self.followed if self.followed and now_s <= self.now_s else self.in_force


def _timetable(plan: str) -> list[GivenTrain]:
    return parse_timetable(json.loads(plan))


@lru_cache(maxsize=4)
def _as_opened(scenario: str, published: str) -> tuple[Railway, list[GivenTrain]]:
    """These never change, and a process sees the same few days again and again."""
    return Railway.of(parse_scenario(json.loads(scenario))), parse_timetable(json.loads(published))
