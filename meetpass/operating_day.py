"""A day of live dispatch with no service: it lives in the caller's process."""

import datetime
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Literal

from meetpass import api
from meetpass.dispatch import revise
from meetpass.dispatch.bodies import read_events, take_in_part
from meetpass.dispatch.day import Taken, opening, take_events
from meetpass.dispatch.following import KeptPlans, Made
from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.gtfs.live_feed import service_day, take_trip_updates
from meetpass.planning.progress import Progress
from meetpass.railway import Railway
from meetpass.recovery.remainder import as_run
from meetpass.scenario.disruption import DayEvents
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import SolverSettings
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.values import Document
from meetpass.timetable.plain_day import plain_day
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
        missed_stop_s: int | None = None,
        date: datetime.date | str | None = None,
        timezone: str = "Etc/UTC",
    ) -> None:
        """With a `date`, and its IANA `timezone`, the day takes ISO 8601 instants and GTFS-Realtime.

        A scenario with calendars needs one. The day then has that date's trains, and those still running from before.
        """
        self._day = None if date is None else service_day(date, timezone)
        loaded, self._published = plain_day(
            api.load_scenario(scenario), api.load_timetable(timetable), self._day.date if self._day else None
        )
        self._railway = Railway.of(loaded)
        self._railway, self._published = as_run(self._railway, self._published), list(self._published)
        complete_times(self._railway, self._published)
        settings = parse_model(SolverSettings, dict(solver or {}))
        self._known = opening(
            self._railway, past, unreported, settings, change_cost_s, notice_s, missed_stop_s
        )
        self._log: list[DayEvents] = []
        first = Made(self._published, 0)
        self._plans = KeptPlans[list[GivenTrain]](self._known.now, first, first, first, self._published)

    @property
    def revision(self) -> int:
        """How many different bodies the day has taken. `undo` names a body by this number as it was just after it."""
        return len(self._log)

    def report(self, events: Mapping[str, Any], *, partial: bool = False) -> dict[str, Any]:
        """Take a body of events, and return it with an id on every item. On `InvalidInput` the day is unchanged.

        With `partial`, bad items are left out. What is returned then lists their faults in `rejected`.
        """
        if partial:
            return self._keep_in_part(take_in_part(events, self._taken))
        return self._keep(self._taken(events))

    def report_trip_updates(self, feed: bytes) -> dict[str, Any]:
        """Take a GTFS-Realtime feed, and return the events that it comes to, as `report` does with `partial`."""
        if self._day is None:
            raise InvalidInput([FieldError("", "a GTFS-Realtime feed needs a day with a date")])
        taken = take_trip_updates(feed, self._day, self._railway, self._published, self._known, self._taken)
        return self._keep_in_part(taken)

    def scenario(self, what_if: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The JSON document of the scenario that is left to plan. `what_if` is events to try, which are not kept."""
        known = self._known if what_if is None else self._taken(what_if).known
        in_force, followed = self._plans.in_force(known.now), self._plans.followed_until(known.now)
        return revise(
            self._railway, self._published, known, None if in_force is self._published else in_force, followed
        )

    def replan(
        self, *, on_progress: Callable[[Progress], None] | None = None, stop: threading.Event | None = None
    ) -> Result:
        """Plan the rest of the day. If there is a timetable, it is the plan in force from now on."""
        now, result = self._known.now, api.solve(self.scenario(), on_progress=on_progress, stop=stop)
        if result.timetable:
            self._plans = self._plans._replace(newest=Made(parse_timetable(result), now))
        return result

    def _taken(self, document: object) -> Taken:
        events, followed = read_events(document, self._day), self._plans.followed_until
        return take_events(self._railway, self._published, self._known, events, followed, lambda: self._log)

    def _keep(self, taken: Taken) -> Document:
        if taken.known is not self._known:
            self._known, self._plans = taken.known, self._plans.moved_to(taken.known.now)
            self._log.append(taken.events)
        return taken.events.document()

    def _keep_in_part(self, taken: Taken) -> Document:
        return self._keep(taken) | {"rejected": list(map(asdict, taken.rejected))}
