"""What can be wrong with a disruption: it names what does not exist, or it contradicts the past."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from meetpass.dispatch.passes import Passes
from meetpass.dispatch.runs import ARRIVAL, DEPARTURE, Journey
from meetpass.errors import FieldError, pointer
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.models import Scenario
from meetpass.scenario.traffic_faults import works_faults
from meetpass.scenario.trains import Times, Train
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Works
from meetpass.timetable.check import violations
from meetpass.timetable.result import Violation
from meetpass.timetable.words import listed, place

_ERRORS_LISTED = 100


def impossible_entries(
    scenario: Scenario, trains: Sequence[Train], disruption: Disruption
) -> Iterator[FieldError]:
    by_id, passes = {train.id: train for train in trains}, Passes(scenario)
    names = [(pointer("cancel", index), name) for index, name in enumerate(disruption.cancel)]
    for index, delay in enumerate(disruption.delays):
        names.append((pointer("delays", index, "train"), delay.train))
        path = pointer("delays", index, "site")
        if delay.site not in scenario.site_index:
            yield FieldError(path, f"there is no site {delay.site!r}")
        elif train := by_id.get(delay.train):
            if (call := train.call_at(scenario.site_index[delay.site])) is None:
                yield FieldError(path, f"train {train.id!r} does not call at {delay.site!r}")
            elif not passes.can_restart(train, call):
                yield FieldError(path, f"train {train.id!r} would stall after a stop at {delay.site!r}")
    yield from works_faults(scenario, Works(closures=disruption.closures), {t.id: t.route for t in trains})
    for path, name in names:
        if name not in by_id:
            yield FieldError(path, f"there is no train {name!r}")


def contradictions(
    document: dict[str, Any], runs: Sequence[Journey], disruption: Disruption
) -> Iterator[FieldError]:
    """Faults that no new plan could mend, because they lie before `now`."""
    by_id = {run.train.id: run for run in runs}
    for index, name in enumerate(disruption.cancel):
        if by_id[name].happened(len(by_id[name].plan) - 1, ARRIVAL):
            ended = format_clock(by_id[name].plan[-1][ARRIVAL])
            yield FieldError(
                pointer("cancel", index), f"contradicts the past: {name} ended its run at {ended}"
            )
    if not document["services"]:
        yield FieldError("/cancel", "leaves no train to plan")
        return
    linked = {link[end] for link in document["links"] for end in ("from", "to")}
    begun = [
        service for service in document["services"] if by_id[service["id"]].past or service["id"] in linked
    ]
    if not begun:
        return
    revised = Scenario.model_validate(document | {"services": begun, "previous_plan": None})
    railway = Railway.of(revised)
    times = [_resumed_at(by_id[train.id], disruption.now) for train in railway.trains]
    broken = violations(railway, times)
    past = (found for found in broken if _is_past(revised, found, by_id, disruption.now))
    for found in islice(past, _ERRORS_LISTED):
        yield _blame(revised, found, by_id, disruption)


def _resumed_at(run: Journey, now: int) -> Times:
    """The plan, with all that has not happened moved to `now` or later."""
    events = [time for call in run.plan[: run.calls] for time in call]
    shift = max(0, now - events[run.past]) if run.past < len(events) else 0
    events[run.past :] = [time + shift for time in events[run.past :]]
    return list(zip(events[::2], events[1::2], strict=True))


def _is_past(scenario: Scenario, found: Violation, runs: dict[str, Journey], now: int) -> bool:
    """A dwell or a run that is still going on can yet last longer. Any other violation is there to stay."""
    if found.rule not in ("dwell", "running"):
        return (found.time_s or 0) < now
    run = runs[found.trains[0]]
    call = run.train.call_at(scenario.site_index[found.sites[-1]]) or 0
    return run.happened(call, DEPARTURE if found.rule == "dwell" else ARRIVAL)


def _blame(
    scenario: Scenario, found: Violation, runs: dict[str, Journey], disruption: Disruption
) -> FieldError:
    time = format_clock(found.time_s or 0)
    if found.rule in ("closure", "opposing"):
        section = min(scenario.site_index[site] for site in found.sites)
        for index, closure in enumerate(disruption.closures):
            if (
                section in scenario.closed_sections(closure)
                and closure.tracks_open == (found.rule == "opposing")
                and closure.start <= (found.time_s or 0)
                and (found.rule == "opposing" or (found.time_s or 0) < closure.end)
            ):
                return FieldError(
                    pointer("closures", index, "start"),
                    f"contradicts the past: {_entered(scenario, found)}. Start the closure later, "
                    f"or name that departure of {found.trains[-1]} in delays",
                )
    for index, delay in enumerate(disruption.delays):
        if delay.train in found.trains:
            run = runs[delay.train]
            call = run.train.call_at(scenario.site_index[delay.site]) or 0
            left = run.past == 2 * call + DEPARTURE and run.plan[call][DEPARTURE] < disruption.now
            if left or (found.rule == "running" and not run.train.may_stop(call)):
                reason = _why_not_waiting(scenario, found, delay.train, scenario.site_index[delay.site])
                return FieldError(pointer("delays", index), f"contradicts the past: {reason}")
    return FieldError("/now", f"is after {time}, when the plan already breaks a rule: {found.message}")


def _entered(scenario: Scenario, found: Violation) -> str:
    start, end = (place(scenario, scenario.site_index[site]) for site in found.sites)
    beside = f", before the opposing {found.trains[0]} had cleared it" if found.rule == "opposing" else ""
    return f"{found.trains[-1]} ran from {start} towards {end} at {format_clock(found.time_s or 0)}{beside}"


def _why_not_waiting(scenario: Scenario, found: Violation, train: str, site: int) -> str:
    where, time = place(scenario, site), format_clock(found.time_s or 0)
    others = [other for other in found.trains if other != train]
    if found.rule == "running":
        return (
            f"{train} was running too fast to stop at {where}. "
            "Name its departure from an earlier site in delays too"
        )
    if found.rule == "link" and others:
        reason = f"{others[0]} waits for it by a link, and left at {time}"
    elif found.rule in ("capacity", "train_length"):
        reason = f"at {time} there was no room for it beside {listed(others)}"
    else:
        reason = found.message.removesuffix(".")
    return (
        f"{train} cannot still be at {where}: {reason}. "
        "Name in delays every train that did not run as planned"
    )
