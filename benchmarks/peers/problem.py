"""A scenario as plain JSON for the peers: single trains, with bounds on the time of every event."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

from meetpass.physics.running import LegBounds, running_bounds
from meetpass.scenario.models import Level, Scenario
from meetpass.scenario.trains import Train, When, expand_trains

Problem = dict[str, Any]

_SWEEPS = 3


def prepare(scenario: Scenario) -> Problem:
    """Everything that a peer needs. Raises `ValueError` for the energy term, which the peers lack."""
    if any(level.energy for level in scenario.objective):
        raise ValueError("the peers have no energy term")
    trains = expand_trains(scenario)
    position = {train.id: index for index, train in enumerate(trains)}
    rules = scenario.rules
    problem = {
        "sites": [site.capacity for site in scenario.line.sites],
        "sections": [section.tracks for section in scenario.line.sections],
        "trains": [
            _train(scenario, train, legs)
            for train, legs in zip(trains, running_bounds(scenario, trains), strict=True)
        ],
        "services": [
            {
                "trains": [position[service.train_id(number)] for number in range(service.count)],
                "interval": [service.least_interval_s, service.interval_s and service.interval_s.max],
                "clock_face": service.clock_face,
            }
            for service in scenario.services
        ],
        "links": [
            [position[link.from_], position[link.to], scenario.site_index[link.site], link.min_s]
            for link in scenario.links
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
        "following": [rules.least_following_s, rules.following_headway_s.max],
        "opposing": [rules.least_opposing_s, rules.opposing_headway_s.max],
        "clearance": rules.site_clearance_s,
        "meet_order": rules.meet_order,
        "absolute_block": rules.absolute_block,
        "levels": [_level(level, trains) for level in scenario.objective],
    }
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


def _train(scenario: Scenario, train: Train, legs: list[LegBounds]) -> dict[str, Any]:
    length_m = train.stock.length_m if train.stock else 0
    patterns = [
        [True] * train.may_stop(call) + [False] * train.may_pass(call) for call in range(len(train.calls))
    ]
    return {
        "id": train.id,
        "up": train.up,
        "priority": train.service.priority,
        "calls": [
            {
                "site": call.site,
                "dwell": list(call.dwell),
                "arrival": _window(call.arrival),
                "departure": _window(call.departure),
                "too_long": length_m > (scenario.line.sites[call.site].length_m or math.inf),
            }
            for call in train.calls
        ],
        "legs": [
            [[start, end, *leg[start, end]] for start in starts for end in ends]
            for leg, (starts, ends) in zip(legs, pairwise(patterns), strict=True)
        ],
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
        if problem["following"][1] is not None or not linked.isdisjoint(service["trains"]):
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
    return [call[event] for call in calls for event in ("arrival", "departure")]


def _horizon(problem: Problem) -> int:
    """Time for the trains to run one by one after the last fixed moment."""
    fixed = [window["earliest"] for window in _windows(problem)]
    fixed += [closure["end"] for closure in problem["closures"]]
    margin = max(problem["following"][0], problem["opposing"][0], problem["clearance"])
    journeys = [
        sum(call["dwell"][0] + margin + 1 for call in train["calls"])
        + sum(max(pattern[2] for pattern in leg) for leg in train["legs"])
        for train in problem["trains"]
    ]
    if any(level["terms"].keys() - {"travel_time"} for level in problem["levels"]):
        journeys = [max(journeys)] * len(journeys)  # A deviation may slow each train to match the slowest.
    waits = sum(service["interval"][0] * (len(service["trains"]) - 1) for service in problem["services"])
    waits += sum(link[3] for link in problem["links"])
    return max(fixed) + waits + sum(journeys)
