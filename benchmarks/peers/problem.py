"""A scenario as plain JSON for the peers: single trains, with bounds on the time of every event."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import compress, pairwise, permutations, product
from typing import Any

from meetpass.physics.running import Restrictions
from meetpass.railway import Railway
from meetpass.scenario.models import Level, Scenario
from meetpass.scenario.trains import Train, When, expand_trains, linked_trains
from meetpass.scenario.works import SpeedRestriction

Problem = dict[str, Any]

_SWEEPS = 3
_EVENTS = ("arrival", "departure")
_MOST_RESTRICTIONS = 8
"""On one train's legs. Each combination of them is written out."""


def prepare(scenario: Scenario, spare_s: int = 0) -> Problem:
    """Everything that a peer needs. Raises `ValueError` for a scenario with something that the peers lack.

    `spare_s` puts the horizon so much later, to show that an answer does not depend on it.
    """
    rules, buffer = scenario.rules, scenario.rules.buffer_s
    if any(level.energy for level in scenario.objective):
        raise ValueError("the peers do not model energy")
    if scenario.situation and scenario.track_outages:
        raise ValueError("the peers do not model a train that may stay on a track that goes out of use")
    railway = Railway.of(scenario)
    trains, position = railway.trains, railway.index
    services = {service.id: service for service in scenario.services}
    problem = {
        "sites": [
            {
                "tracks": site.capacity,
                "platforms": site.platform_tracks,
                "each_way": site.has_a_track_each_way,
                "listed": index in railway.listing_sites,
                "arrival_gap": site.arrival_gap_s and site.arrival_gap_s + buffer,
                "outages": [[start, end] for start, end, _ in railway.outages.get(index, ())],
                "named_outages": [list(outage) for outage in railway.named_outages.get(index, ())],
            }
            for index, site in enumerate(scenario.line.sites)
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
        "shared_stays": [
            [[position[name] for name in names] for names in stay] for stay in railway.turnarounds.stays
        ],
        "blocks": [
            {
                "sections": block.sections,
                "inside": block.sites[1:-1],
                "runs": [
                    [index, *run]
                    for index, train in enumerate(trains)
                    for run in train.route.runs_over(block)
                ],
            }
            for block in scenario.blocks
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
        "orders": [
            [position[order.first], position[order.second], section]
            for order in scenario.orders
            for section in scenario.network.stretch(order).sections
        ],
        "meets": [
            [position[leaver], position[awaited], scenario.site_index[meet.site]]
            for meet in scenario.meets
            for leaver, awaited in permutations(meet.trains)
        ],
        "step": rules.time_step_s,
        "greatest_following": rules.following_headway_s.max,
        "greatest_opposing": rules.opposing_headway_s.max,
        "clearance": rules.site_clearance_s + buffer,
        "meet_order": rules.meet_order,
        "levels": [_level(level, trains) for level in scenario.objective],
    }
    problem["margin"] = _margin(problem)
    _shorten_ends(problem)
    _bound_events(problem, _horizon(problem) + spare_s)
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
    calls = [
        {
            "site": call.site,
            "dwell": list(call.dwell),
            "arrival": _window(call.arrival),
            "departure": _window(call.departure),
            "platform": train.needs_platform(index),
            "track": train.tracks.get(index),
            "side": 0 if railway.arrived_on(train, call.site) else railway.track_of_direction(train, index),
            "has_arrived": train.has_arrived(index),
            "on_step": train.keeps_step(index),
            "on": [_on_track(railway, train, index, track) for track in _tracks(railway, train, index)],
        }
        for index, call in enumerate(train.calls)
    ]
    windows = [call[event] for call in calls for event in _EVENTS]
    for position, time in train.fixed.items():
        window = windows[position]
        window["earliest"] = max(window["earliest"], time)
        window["latest"] = min(_first(window["latest"], time), time)
    # The peers know no exceptions for what has happened: it must keep the rules between trains.
    for window, time in zip(windows, train.past, strict=False):
        window["earliest"] = window["latest"] = time
    for call, arrived, left in zip(calls, train.past[::2], train.past[1::2], strict=False):
        call["dwell"] = [left - arrived] * 2
    return {
        "id": train.id,
        "up": train.route.up,
        "sections": train.route.sections,
        "priority": train.service.priority,
        "calls": calls,
        "restrictions": [
            [train.route.sections[leg], own.start, own.end] for leg, own in _works(railway, train)
        ],
        "legs": [_leg(railway, train, leg) for leg in range(len(train.route.sections))],
    }


def _tracks(railway: Railway, train: Train, call: int) -> Sequence[int]:
    """Those that it can take, or just 0 where they are only counted."""
    if train.route.sites[call] not in railway.listing_sites:
        return [0]
    return [train.tracks[call]] if train.has_arrived(call) else railway.fitting_tracks(train, call)


def _on_track(railway: Railway, train: Train, call: int, track: int) -> dict[str, Any]:
    """Its `rears` are by portion, and then by the restrictions that this meets."""
    leavers = [railway.leaves_as(train, call, portion)[0] for portion in railway.portions(train, call)]
    return {
        "track": track,
        "too_long": railway.is_too_long(train, train.route.sites[call], track),
        "rears": railway.rear_seconds(train, call, track=track)
        and [
            [railway.rear_seconds(train, call, met, portion, track) for met in _combinations(railway, leaver)]
            for portion, leaver in enumerate(leavers)
        ],
    }


def _leg(railway: Railway, train: Train, leg: int) -> dict[str, Any]:
    """Its running times by the restrictions met, and then by whether it stops and which track it has at each end."""
    ends = train.route.sites[leg : leg + 2]
    cases = [
        [
            [*stops, *railway.running_under(train, met, dict(zip(ends, on, strict=True)))[leg][stops], *on]
            for stops in product(train.stop_choices(leg), train.stop_choices(leg + 1))
            for on in product(_tracks(railway, train, leg), _tracks(railway, train, leg + 1))
        ]
        for met in _combinations(railway, train)
    ]
    patterns = [pattern for case in cases for pattern in case]
    for pattern in patterns if train.has_arrived(leg + 1) else ():
        pattern[2:4] = [train.past[2 * leg + 2] - train.past[2 * leg + 1]] * 2
    _, _, least, greatest, _, _ = zip(*patterns, strict=True)
    return {
        "cases": cases,
        "widest": [min(least), None if None in greatest else max(greatest)],
        "needs_at_most": max(least),
    }


def _works(railway: Railway, train: Train) -> list[tuple[int, SpeedRestriction]]:
    """The speed restrictions on a train's route, each with its leg."""
    scenario = railway.scenario
    return [
        (train.route.leg_on[section], restriction)
        for restriction in scenario.speed_restrictions
        for section in scenario.network.stretch(restriction).sections
        if section in train.route.leg_on
    ]


def _combinations(railway: Railway, train: Train) -> list[Restrictions]:
    """Each set of restrictions that a train may meet, in the order of `itertools.product` over no and yes."""
    if len(works := _works(railway, train)) > _MOST_RESTRICTIONS:
        raise ValueError("the peers do not model so many speed restrictions")
    return [frozenset(compress(works, met)) for met in product((False, True), repeat=len(works))]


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
        firsts, lasts = (
            [problem["trains"][train]["calls"][end] for train in service["trains"]] for end in (0, -1)
        )
        if all(call["arrival"]["latest"] is None and call["arrival"]["target"] is None for call in firsts):
            for call in firsts:
                call["dwell"][1] = call["dwell"][0]
        if not any(call["departure"]["earliest"] for call in lasts):
            for call in lasts:
                call["dwell"][1] = call["dwell"][0]


def _bound_events(problem: Problem, horizon: int) -> None:
    """Narrow each window by the dwells, running times and intervals around it."""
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
                steps.append((before["departure"], call["arrival"], *leg["widest"]))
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
    calls = (call for train in problem["trains"] for call in train["calls"])
    rears = (
        max(rear) for call in calls for on in call["on"] for own in on["rears"] or [[[0]]] for rear in own
    )
    return max(
        headway + max(rears), problem["clearance"], *(site["arrival_gap"] for site in problem["sites"])
    )


def _horizon(problem: Problem) -> int:
    """The last fixed moment, and then time for every event to keep all others waiting for as long as it can.

    Any other time after that moment can be cut out of a timetable, at no cost. Two things forbid such a cut, and
    get more room, though with no proof that it is enough: a deviation may stretch a journey to match one that has
    to wait for a fixed moment, and a clock-face service repeats such a wait between all its trains.
    """
    trains, margin, step = problem["trains"], problem["margin"], problem["step"]
    fixed = [window["earliest"] for window in _windows(problem)]
    fixed += [closure["end"] for closure in problem["closures"]]
    fixed += [end for site in problem["sites"] for _, end, *_ in site["outages"] + site["named_outages"]]
    fixed += [end for train in trains for _, _, end in train["restrictions"]]
    journeys = [
        sum(max(call["dwell"][0], margin) + step for call in train["calls"])
        + sum(max(leg["needs_at_most"], margin) + step for leg in train["legs"])
        + margin
        + step
        for train in trains
    ]
    compares = any(level["terms"].keys() - {"travel_time"} for level in problem["levels"])
    waits = sum(service["interval"][0] * (len(service["trains"]) - 1) for service in problem["services"])
    waits += sum(link[3] for link in problem["links"])
    horizon = max(fixed) + waits + (len(trains) * max(journeys) if compares else sum(journeys))
    longest_wait = horizon - min(train["calls"][0]["departure"]["earliest"] for train in trains)
    for service in problem["services"]:
        if service["clock_face"]:
            least, greatest = service["interval"]
            horizon += (len(service["trains"]) - 1) * (
                min(_first(greatest, longest_wait), longest_wait) - least
            )
    return horizon + compares * longest_wait
