"""Makes a day's GTFS-Realtime feed. It runs in a helper process."""

import json
from datetime import timedelta
from functools import lru_cache

from meetpass.jobs.day import Plan
from meetpass.jobs.days import DaySnapshot
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import parse_model, parse_scenario
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.service_day import ServiceDay
from meetpass.timetable.result import TimetableTrain

_PLAN_HOLDS = timedelta(seconds=10)
"""How long after a report the last plan's predictions are still published. A re-plan takes far less."""


def trip_updates(snapshot: DaySnapshot) -> bytes:
    from meetpass.formats.gtfs.live_ids import in_imported_ids
    from meetpass.formats.gtfs.outlook import Reports
    from meetpass.formats.gtfs.realtime import write_trip_updates

    day, plan = snapshot.day, Plan.model_validate_json(snapshot.plan)
    now = snapshot.now.replace(microsecond=0)  # so that one timestamp stands for one content
    published = [TimetableTrain(**train) for train in json.loads(snapshot.published)]
    public, names = _public_stops(snapshot.scenario), {train.id for train in published}
    if any(train.id not in names for train in plan.timetable):
        public |= {stop for stop in _public_stops(snapshot.plan_scenario) if stop[0] not in names}
        # A later part that the plan itself has chosen is not in the plan's scenario.
        public |= {(train + SECOND_PART, site) for train, site in public if train + SECOND_PART not in names}
    reports = None
    if plan.stale or snapshot.behind_since:
        known = {
            name: value
            for name, value in json.loads(snapshot.known).items()
            if name in Disruption.model_fields
        }
        holds = not plan.stale and now < (snapshot.behind_since or now) + _PLAN_HOLDS
        reports = Reports(parse_model(Disruption, known), day.updated_at, plan_holds=holds)
    data = write_trip_updates(
        published,
        plan.timetable,
        day.date,
        day.timezone,
        plan.made_at,
        now=now,
        public=public,
        reports=reports,
        set_aside=plan.set_aside or (),
    )
    if (scenario := _imported(snapshot.scenario)) is None:
        return data
    return in_imported_ids(data, scenario, published, ServiceDay(day.date, day.timezone))


@lru_cache(maxsize=8)
def _imported(scenario: str) -> Scenario | None:
    """The scenario, if it came from a feed."""
    document = json.loads(scenario)
    return parse_scenario(document) if document.get("gtfs") else None


@lru_cache(maxsize=8)
def _public_stops(scenario: str) -> frozenset[tuple[str, str]]:
    from meetpass.formats.gtfs.itineraries import public_stops

    return frozenset(public_stops(parse_scenario(json.loads(scenario))))
