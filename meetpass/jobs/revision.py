"""One revision of a day, from its stored documents to the library's terms."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from pydantic_core import from_json

from meetpass.jobs.day import heading_of
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayState
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.parsing import parse_model, parse_scenario
from meetpass.timetable.reading import parse_timetable

if TYPE_CHECKING:
    from meetpass.dispatch.following import KeptPlans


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
    before_jump: str | None = field(default=None, repr=False)
    """The one that was the newest when the clock last jumped by hours."""

    def load(self) -> tuple[Railway, list[GivenTrain], DayState]:
        return *_as_opened(self.scenario, self.published), self._known()

    def revised(self, known: DayState | None = None) -> dict[str, Any]:
        """The scenario to solve, for what is in force or for what would be."""
        from meetpass.dispatch import revise

        known = known or self._known()
        plans = self._plans()
        newest, followed = plans.in_force(known.now), plans.followed_until(known.now)
        earlier = None if followed == newest else _timetable(followed)
        return revise(*_as_opened(self.scenario, self.published), known, _timetable(newest), earlier)

    def followed_until(self, now_s: int) -> list[GivenTrain]:
        """The plan that trains have followed, for a clock that stays where it is, moves on or goes back."""
        return _timetable(self._plans().followed_until(now_s))

    def _known(self) -> DayState:
        return parse_model(DayState, from_json(self.known), ignore_unknown=True)

    def _plans(self) -> "KeptPlans[str]":
        from meetpass.dispatch.following import KeptPlans, Made

        newest, followed = (
            Made(own, heading_of(own).now_s) for own in (self.in_force, self.followed or self.in_force)
        )
        before_jump = (
            Made(self.before_jump, heading_of(self.before_jump).now_s) if self.before_jump else followed
        )
        return KeptPlans(self.now_s, newest, followed, before_jump, self.published)


def _timetable(plan: str) -> list[GivenTrain]:
    return parse_timetable(from_json(plan))


@lru_cache(maxsize=4)
def _as_opened(scenario: str, published: str) -> tuple[Railway, list[GivenTrain]]:
    """These never change, and a process sees the same few days again and again."""
    return Railway.of(parse_scenario(from_json(scenario))), parse_timetable(from_json(published))
