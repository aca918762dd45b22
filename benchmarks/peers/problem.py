"""A scenario as plain JSON for the peers: single trains, with bounds on the time of every event."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

from meetpass.railway import Railway
from meetpass.scenario.models import Level, Scenario
from meetpass.scenario.trains import Train, When, expand_trains, linked_trains

Problem = dict[str, Any]

_SWEEPS = 3
_EVENTS = ("arrival", "departure")
_NOT_MODELLED = ("speed_restrictions", "track_outages", "orders", "meets", "fixed")


def prepare(scenario: Scenario) -> Problem:
    """Everything that a peer needs. Raises `ValueError` for a scenario with something that the peers lack."""
    rules, buffer = scenario.rules, scenario.rules.buffer_s
    lacking = [field for field in _NOT_MODELLED if getattr(scenario, field)]
    lacking += ["energy"] * any(level.energy for level in scenario.objective)
    lacking += ["time_step_s"] * (rules.time_step_s > 1)
    if lacking:
        raise ValueError(f"the peers do not model {', '.join(lacking)}")
    railway = Railway.of(scenario)
    trains, position = railway.trains, railway.index
    services = {service.id: service for service in scenario.services}
    problem = {
        "sites": [
            {
                "tracks": site.capacity,
                "platforms": site.platform_tracks,
                "arrival_gap": site.arrival_gap_s and site.arrival_gap_s + buffer,
            }
            for site in scenario.line.sites
        ],
        "sections": [
            {
                "tracks": section.tracks,
                "following": _first(section.following_headway_s, rules.least_following_s) + buffer,
                "opposing": _first(section.opposing_headway_s, rules.least_opposing_s) + buffer,
                "block": _first(section.absolute_block, rules.absolute_block),
            }
            for section in scenario.line.sections
        ],
        "trains": [_train(railway, train) for train in trains],
        "services": [
            {
                "trains": [position[service.train_id(number)] for number in range(service.count)],
                "interval": [service.least_interval_s, service.interval_s and service.interval_s.max],
                "clock_face": service.clock_face,
            }
            for service in scenario.services
        ],
        "links": [
            [position[feeder], position[onward], scenario.site_index[link.site], link.min_s, link.turnaround]
            for link in scenario.links
            for feeder, onward in linked_trains(link, services)
        ],
        "closures": [
            {
                "sections": list(scenario.closed_sections(closure)),
                "start": closure.start,
                "end": closure.end,
                "tracks_open": closure.tracks_open,
                "exempt": closure.exempt,
            }
            for closure in scenario.closures
        ],
        "greatest_following": rules.following_headway_s.max,
        "greatest_opposing": rules.opposing_headway_s.max,
        "clearance": rules.site_clearance_s + buffer,
        "meet_order": rules.meet_order,
        "levels": [_level(level, trains) for level in scenario.objective],
    }
    problem["margin"] = _margin(problem)
    _shorten_ends(problem)
    _bound_events(problem)
    return problem


def as_timetable(scenario: Scenario, times: list[list[list[int]]]) -> list[dict[str, Any]]:
    """A peer's times in the form that `meetpass.check` reads."""
    return [
        {
            "id": train.id,
            "calls": [
                {"site": scenario.line.sites[call.site].id, "arrival_s": arrival, "departure_s": departure}
                for call, (arrival, departure) in zip(train.calls, own, strict=True)
            ],
        }
        for train, own in zip(expand_trains(scenario), times, strict=True)
    ]


def _first(own: Any, general: Any) -> Any:
    return general if own is None else own


def _train(railway: Railway, train: Train) -> dict[str, Any]:
    patterns = [train.stop_choices(call) for call in range(len(train.calls))]
    calls = [
        {
            "site": call.site,
            "dwell": list(call.dwell),
            "arrival": _window(call.arrival),
            "departure": _window(call.departure),
            "platform": train.needs_platform(index),
            "too_long": railway.is_too_long(train, call.site),
            "rear": railway.rear_seconds(train, index),
        }
        for index, call in enumerate(train.calls)
    ]
    legs = [
        [[start, end, *leg[start, end]] for start in starts for end in ends]
        for leg, (starts, ends) in zip(railway.running[train.service_index], pairwise(patterns), strict=True)
    ]
    # The peers know no exceptions for what has happened: it must keep the rules between trains.
    for window, time in zip((c[event] for c in calls for event in _EVENTS), train.past, strict=False):
        window["earliest"] = window["latest"] = time
    for call, arrived, left in zip(calls, train.past[::2], train.past[1::2], strict=False):
        call["dwell"] = [left - arrived] * 2
    for leg, left, arrived in zip(legs, train.past[1::2], train.past[2::2], strict=False):
        leg[:] = [[*pattern[:2], arrived - left, arrived - left] for pattern in leg]
    return {
        "id": train.id,
        "up": train.route.up,
        "sections": train.route.sections,
        "priority": train.service.priority,
        "calls": calls,
        "legs": legs,
    }


def _window(when: When) -> dict[str, int | None]:
    return {"earliest": when.earliest or 0, "latest": when.latest, "target": when.target}


def _level(level: Level, trains: list[Train]) -> dict[str, Any]:
    """A level's weights as whole numbers, `scale` times the real ones."""
    terms = {term: Fraction(str(weight)) for term, weight in level.terms.items() if weight}
    per_second = terms.pop("delay", 0)
    delay = [per_second * Fraction(str(train.service.weight)) for train in trains]
    scale = math.lcm(*(weight.denominator for weight in (*terms.values(), *delay)))
    return {
        "terms": {term: int(weight * scale) for term, weight in terms.items()},
        "delay": [int(weight * scale) for weight in delay],
        "scale": scale,
        "tolerance": str(level.tolerance),
    }


def _shorten_ends(problem: Problem) -> None:
    """Where nothing asks a train to linger at an end of its route, the least dwell there is the best."""
    linked = {train for link in problem["links"] for train in link[:2]}
    for service in problem["services"]:
        if problem["greatest_following"] is not None or not linked.isdisjoint(service["trains"]):
            continue
        for index in service["trains"]:
            first, *_, last = problem["trains"][index]["calls"]
            if first["arrival"]["latest"] is None and first["arrival"]["target"] is None:
                first["dwell"][1] = first["dwell"][0]
            if not last["departure"]["earliest"]:
                last["dwell"][1] = last["dwell"][0]


def _bound_events(problem: Problem) -> None:
    """Narrow each window by the dwells, running times and intervals around it."""
    horizon = _horizon(problem)
    steps = []
    for service in problem["services"]:
        previous = None
        start = problem["trains"][service["trains"][0]]["calls"][0]["departure"]["earliest"]
        for train in (problem["trains"][index] for index in service["trains"]):
            calls = train["calls"]
            first = calls[0]
            if previous:
                steps.append((previous["departure"], first["departure"], *service["interval"]))
            least, greatest = first["dwell"]
            steps.append((first["arrival"], first["departure"], least if start >= least else 0, greatest))
            for (before, call), leg in zip(pairwise(calls), train["legs"], strict=True):
                greatest = [pattern[3] for pattern in leg]
                run = min(pattern[2] for pattern in leg), None if None in greatest else max(greatest)
                steps.append((before["departure"], call["arrival"], *run))
                steps.append((call["arrival"], call["departure"], *call["dwell"]))
            previous = first
    for window in _windows(problem):
        window["latest"] = horizon if window["latest"] is None else window["latest"]
    for earlier, later, least, greatest in [*steps, *reversed(steps)] * _SWEEPS:
        later["earliest"] = max(later["earliest"], earlier["earliest"] + least)
        earlier["latest"] = min(earlier["latest"], later["latest"] - least)
        if greatest is not None:
            later["latest"] = min(later["latest"], earlier["latest"] + greatest)
            earlier["earliest"] = max(earlier["earliest"], later["earliest"] - greatest)


def _windows(problem: Problem) -> list[dict[str, Any]]:
    calls = (call for train in problem["trains"] for call in train["calls"])
    return [call[event] for call in calls for event in _EVENTS]


def _margin(problem: Problem) -> int:
    """The longest that any rule keeps one train waiting after an event of another."""
    headway = max(max(section["following"], section["opposing"]) for section in problem["sections"])
    rears = (max(call["rear"] or [0]) for train in problem["trains"] for call in train["calls"])
    return max(
        headway + max(rears), problem["clearance"], *(site["arrival_gap"] for site in problem["sites"])
    )


def _horizon(problem: Problem) -> int:
    """Time for the trains to run one by one after the last fixed moment."""
    fixed = [window["earliest"] for window in _windows(problem)]
    fixed += [closure["end"] for closure in problem["closures"]]
    journeys = [
        sum(call["dwell"][0] + problem["margin"] + 1 for call in train["calls"])
        + sum(max(pattern[2] for pattern in leg) for leg in train["legs"])
        for train in problem["trains"]
    ]
    if any(level["terms"].keys() - {"travel_time"} for level in problem["levels"]):
        journeys = [max(journeys)] * len(journeys)  # A deviation may slow each train to match the slowest.
    waits = sum(service["interval"][0] * (len(service["trains"]) - 1) for service in problem["services"])
    waits += sum(link[3] for link in problem["links"])
    return max(fixed) + waits + sum(journeys)
