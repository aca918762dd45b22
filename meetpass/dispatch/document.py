"""The scenario that a disruption leaves: one service for each train, with its past fixed."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from meetpass.dispatch.passes import Passes
from meetpass.dispatch.runs import ARRIVAL, DEPARTURE, Journey
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Closure

Document = dict[str, Any]


def revised_document(scenario: Scenario, runs: Sequence[Journey], disruption: Disruption) -> Document:
    passes = Passes(scenario)
    running = {run.train.id: run for run in runs if run.calls}
    kept = scenario.model_dump(
        mode="json", exclude_unset=True, include={"schema_", "name", "line", "rolling_stock"}
    )
    return kept | {
        "services": [_service(scenario, run, passes.kept(run), disruption.now) for run in running.values()],
        "links": [link.document() for link in scenario.links if _link_stays(scenario, link, running)],
        "closures": [
            part
            for closure in (*scenario.closures, *disruption.closures)
            for part in _closure_parts(scenario, closure, running, disruption.now)
        ],
        "rules": {
            "following_headway_s": {"min": scenario.rules.least_following_s},
            "opposing_headway_s": {"min": scenario.rules.least_opposing_s},
            "site_clearance_s": scenario.rules.site_clearance_s,
            "run_time_factor": None,
            "meet_order": "free",
            "absolute_block": scenario.rules.absolute_block,
        },
        "objective": [{"delay": 1}],
        "solver": scenario.solver.document() | disruption.solver.document(),
        "previous_plan": [_planned(scenario, run) for run in runs],
    }


def _service(scenario: Scenario, run: Journey, passes: set[int], now: int) -> Document:
    service = run.train.service
    calls = [_call(scenario, run, index, index in passes, now) for index in range(run.calls)]
    kept = service.model_dump(exclude_unset=True, include={"rolling_stock", "priority", "weight"})
    return {
        "id": run.train.id,
        "part_of": service.part_of or service.id,
        "from": calls[0]["site"],
        "to": calls[-1]["site"],
        **kept,
        "departure": calls[0].pop("departure"),
        "calls": calls,
    }


def _call(scenario: Scenario, run: Journey, index: int, must_pass: bool, now: int) -> Document:
    call, (arrival, departure) = run.train.calls[index], run.plan[index]
    least_dwell = max(call.dwell.least, int(run.stops(index) and 0 < index < run.calls - 1))
    document: Document = {
        "site": scenario.line.sites[call.site].id,
        "dwell_s": 0 if must_pass else {"min": least_dwell},
    }
    if index > 0 and (call.run.least or not _has_physics(scenario, run, index - 1)):
        document["run_s"] = {"min": call.run.least}

    if run.happened(index, ARRIVAL):
        document["arrival"] = _exactly(arrival)
    else:
        document["arrival"] = _from(now, call.arrival.earliest)
    if index > 0 and run.stops(index) and not run.cancelled:
        document["arrival"]["target"] = format_clock(arrival)

    if run.happened(index, DEPARTURE):
        document["departure"] = _exactly(departure)
    elif run.cancelled and index == run.calls - 1:
        document["departure"] = _from(now, run.delays.get(index))
    else:
        document["departure"] = _from(now, departure, run.delays.get(index), call.departure.earliest)
    return document


def _has_physics(scenario: Scenario, run: Journey, leg: int) -> bool:
    section = scenario.line.sections[run.train.route.sections[leg]]
    return None not in (run.train.stock, section.length_m, section.speed_limit_kmh)


def _exactly(time: int) -> Document:
    return {"earliest": format_clock(time), "latest": format_clock(time)}


def _from(*times: int | None) -> Document:
    return {"earliest": format_clock(max(time or 0 for time in times))}


def _planned(scenario: Scenario, run: Journey) -> Document:
    sites = scenario.line.sites
    calls = [
        {"site": sites[call.site].id, "arrival_s": arrival, "departure_s": departure}
        for call, (arrival, departure) in zip(run.train.calls, run.plan, strict=True)
    ]
    return {"id": run.train.id, "calls": calls}


def _link_stays(scenario: Scenario, link: Link, running: dict[str, Journey]) -> bool:
    """A link goes when its first train no longer reaches the site, or its second no longer leaves it."""
    if link.from_ not in running or link.to not in running:
        return False
    feeder, onward = running[link.from_], running[link.to]
    arrives, leaves = (run.train.call_at(scenario.site_index[link.site]) or 0 for run in (feeder, onward))
    return arrives < feeder.calls and leaves < onward.calls - onward.cancelled


def _closure_parts(
    scenario: Scenario, closure: Closure, running: dict[str, Journey], now: int
) -> Iterator[Document]:
    """The closure, cut wherever its sections exempt different trains."""
    sites = scenario.line.sites
    named = set(closure.exempt)

    def exempt(section: int) -> list[str]:
        return [
            name
            for name, run in running.items()
            if _is_exempt(scenario, run, closure, section, name in named, now)
        ]

    for trains, group in groupby(scenario.closed_sections(closure), key=exempt):
        sections = list(group)
        yield {
            "from": sites[sections[0]].id,
            "to": sites[sections[-1] + 1].id,
            "start": format_clock(closure.start),
            "end": format_clock(closure.end),
            "tracks_open": closure.tracks_open,
            **({"exempt": trains} if trains else {}),
        }


def _is_exempt(
    scenario: Scenario, run: Journey, closure: Closure, section: int, named: bool, now: int
) -> bool:
    leg = run.train.route.leg_on.get(section)
    if leg is None or leg >= run.calls - 1:
        return named
    entry = run.plan[leg][DEPARTURE]
    if not run.happened(leg, DEPARTURE):
        # An earlier re-plan took this train to be inside, and a delay now says that it never entered.
        was_past = scenario.previous_plan is not None and run.train.calls[leg].departure.latest == entry
        return named and not was_past
    if named or closure.tracks_open == 1 or entry >= closure.end:
        return named
    if run.happened(leg + 1, ARRIVAL):
        return entry < closure.start < run.plan[leg + 1][ARRIVAL]
    return entry < closure.start or now < closure.end
