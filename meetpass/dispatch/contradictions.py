"""With no reports the plan is all that is known of the past, so a disruption that contradicts it is refused."""

from itertools import islice

from meetpass.dispatch.planned import planned_time
from meetpass.dispatch.runs import Journey, Workings
from meetpass.errors import FieldError, pointer
from meetpass.railway import Railway
from meetpass.scenario.line_faults import Faults
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import ARRIVAL, DEPARTURE, Times
from meetpass.scenario.values import Document, format_clock
from meetpass.scenario.works import Works
from meetpass.timetable.check import violations
from meetpass.timetable.result import Violation
from meetpass.timetable.words import place

_ERRORS_LISTED = 100
_ONLY_WARNED_OF = "situation", "previous_plan", *(Works.model_fields.keys() - {"closures"})


def contradictions(workings: Workings, document: Document) -> Faults:
    """Faults that no new plan could mend, because they lie before `now`."""
    known, begun = workings.known, {journey.id: journey for journey in workings.journeys if journey.past}
    if not begun:
        return
    services = [service for service in document["services"] if service["id"] in begun]
    links = [link for link in document["links"] if link["from"] in begun and link["to"] in begun]
    kept = {field: value for field, value in document.items() if field not in _ONLY_WARNED_OF}
    railway = Railway.of(Scenario.model_validate(kept | {"services": services, "links": links}))
    broken = violations(railway, [_resumed_at(begun[train.id], known.now) for train in railway.trains])
    past = (found for found in broken if _is_past(railway.scenario, found, begun, known.now))
    yield from islice(filter(None, (_blame(workings, found, begun) for found in past)), _ERRORS_LISTED)


def _resumed_at(journey: Journey, now: int) -> Times:
    """Its past, and then its plan moved to `now` or later."""
    rest = [
        planned_time((journey, event)) if event < 2 * len(journey.plan) else now
        for event in range(len(journey.past), 2 * journey.last + 2)
    ]
    events = journey.past + [time + max(0, now - rest[0]) for time in rest]
    return list(zip(events[::2], events[1::2], strict=True))


def _is_past(scenario: Scenario, found: Violation, runs: dict[str, Journey], now: int) -> bool:
    """A dwell or a run that is still going on can yet last longer. Any other violation is there to stay."""
    if found.rule not in ("dwell", "running"):
        return (found.time_s or 0) < now
    run = runs[found.trains[0]]
    call = run.train.call_at(scenario.site_index[found.sites[-1]]) or 0
    return run.happened(call, DEPARTURE if found.rule == "dwell" else ARRIVAL)


def _blame(workings: Workings, found: Violation, runs: dict[str, Journey]) -> FieldError | None:
    """`None` for what comes of waiting for a late train, which the result warns of."""
    scenario, known, time = workings.railway.scenario, workings.known, found.time_s or 0
    sites, last = [scenario.site_index[site] for site in found.sites], runs[found.trains[-1]]
    if found.rule in ("closure", "opposing"):
        section = last.train.route.beside(sites[0])[1]
        for index, closure in enumerate(known.closures):
            if (
                section in scenario.closed_sections(closure)
                and closure.tracks_open == (found.rule == "opposing")
                and closure.start <= time
                and (found.rule == "opposing" or time < closure.end)
            ):
                return FieldError(
                    pointer("closures", index, "start"),
                    f"contradicts the past: {_entered(scenario, found)}. Start the closure later, "
                    f"or name that departure of {last.id} in delays",
                )
    for index, delay in enumerate(known.delays):
        if found.rule == "running" and (delay.train, delay.site) == (last.id, found.sites[-1]):
            return FieldError(
                pointer("delays", index),
                f"contradicts the past: {last.id} was running too fast to stop at {place(scenario, sites[-1])}. "
                "Name its departure from an earlier site in delays too",
            )
    if all(_is_as_planned(runs[name], known.now) for name in found.trains):
        cause = f"is after {format_clock(time)}, when the plan already breaks a rule: {found.message}"
        return FieldError("/now", cause)
    return None


def _is_as_planned(journey: Journey, now: int) -> bool:
    planned = [time for call in journey.plan for time in call.times if time < now]
    return journey.past == planned[: 2 * journey.last + 2]


def _entered(scenario: Scenario, found: Violation) -> str:
    start, end = (place(scenario, scenario.site_index[site]) for site in found.sites)
    beside = f", before the opposing {found.trains[0]} had cleared it" if found.rule == "opposing" else ""
    return f"{found.trains[-1]} ran from {start} towards {end} at {format_clock(found.time_s or 0)}{beside}"
