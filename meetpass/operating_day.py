"""A day of live dispatch with no service: it lives in the caller's process."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from meetpass import api
from meetpass.dispatch import revise
from meetpass.dispatch.day import Taken, opening, take_events
from meetpass.planning.progress import Progress
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayEvents
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import SolverSettings
from meetpass.scenario.parsing import parse_model
from meetpass.timetable.reading import complete_times, parse_timetable
from meetpass.timetable.result import Result


class OperatingDay:
    """A published timetable, all that has been reported since, and the plan in force."""

    def __init__(
        self,
        scenario: api.ScenarioSource,
        timetable: api.TimetableSource,
        *,
        past: Literal["assumed", "reported"] = "assumed",
        unreported: Sequence[str] = (),
        solver: Mapping[str, Any] | None = None,
        change_cost_s: int = 0,
        notice_s: int = 0,
    ) -> None:
        self._railway, self._published = (
            Railway.of(api.load_scenario(scenario)),
            api.load_timetable(timetable),
        )
        complete_times(self._railway, self._published)
        settings = parse_model(SolverSettings, dict(solver or {}))
        self._known = opening(self._railway, past, unreported, settings, change_cost_s, notice_s)
        self._in_force: list[GivenTrain] | None = None
        self._followed = self._published
        """The plan that was in force when the clock last moved."""

    def report(self, events: Mapping[str, Any]) -> dict[str, Any]:
        """Take a body of events, and return it with an id on every item. On `InvalidInput` the day is unchanged."""
        known, named = self._taken(events)
        self._followed, self._known = self._followed_until(known.now), known
        return named.document()

    def scenario(self, what_if: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The JSON document of the scenario that is left to plan. `what_if` is events to try, which are not kept."""
        known = self._known if what_if is None else self._taken(what_if).known
        return revise(self._railway, self._published, known, self._in_force, self._followed_until(known.now))

    def replan(
        self, *, on_progress: Callable[[Progress], None] | None = None, stop: threading.Event | None = None
    ) -> Result:
        """Plan the rest of the day. If there is a timetable, it is the plan in force from now on."""
        result = api.solve(self.scenario(), on_progress=on_progress, stop=stop)
        if result.timetable:
            self._in_force = parse_timetable(result)
        return result

    def _taken(self, events: Mapping[str, Any]) -> Taken:
        body = parse_model(DayEvents, events)
        return take_events(self._railway, self._published, self._known, body, self._followed_until)

    def _followed_until(self, now: int) -> list[GivenTrain]:
        return (self._in_force or self._published) if now > self._known.now else self._followed
