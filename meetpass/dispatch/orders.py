"""Who goes before whom in the plan in force: on each section, on each numbered track, and by each link."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from meetpass.dispatch.runs import ARRIVAL, DEPARTURE, Journey, Workings

Event = tuple[Journey, int]
Gap = tuple[Event, Event, int]
"""The second event comes at least so many seconds after the first."""

_LOOK_BACK = 4
"""A train is ordered against this many before it. One would do, were it not that reports can change orders."""


class Precedence(NamedTuple):
    """Two trains that use a section or a site in turn."""

    trains: tuple[Journey, Journey]
    section: int | None
    sites: tuple[int, ...]
    planned: list[Gap]
    reversed: list[Gap]
    """Were they to go the other way round."""


def planned_time(event: Event) -> int:
    call, kind = divmod(event[1], 2)
    return event[0].plan[call].times[kind]


def precedences(workings: Workings) -> Iterator[Precedence]:
    """Among what is planned before now, and the trains that have reports."""
    journeys = [journey for journey in workings.journeys if journey.plan and _matters(workings, (journey, 0))]
    yield from _on_sections(workings, journeys)
    yield from _in_sites(workings, journeys)
    for link, feeder, onward in workings.links():
        if feeder and onward:
            arrives, begins = (2 * own.train.route.call_at[link.site] for own in (feeder, onward))
            if arrives < 2 * len(feeder.plan) and begins < 2 * len(onward.plan):
                waits = [((feeder, arrives), (onward, begins + DEPARTURE), link.min_s)]
                waits += [((feeder, arrives), (onward, begins), 0)] * link.turnaround
                yield Precedence((feeder, onward), None, (), waits, [])


def _matters(workings: Workings, event: Event) -> bool:
    return (
        bool(event[0].reports or event[0].tracks or event[0].taken_back is not None)
        or planned_time(event) < workings.known.now
    )


def _in_turn(events: list[Event], look_back: int) -> Iterator[tuple[Event, Event]]:
    events.sort(key=planned_time)
    for index, second in enumerate(events):
        for first in events[max(0, index - look_back) : index]:
            yield first, second


def _on_sections(workings: Workings, journeys: list[Journey]) -> Iterator[Precedence]:
    entries: dict[int, list[Event]] = defaultdict(list)
    for journey in journeys:
        for leg, section in enumerate(journey.train.route.sections[: len(journey.plan) - 1]):
            if _matters(workings, entry := (journey, 2 * leg + DEPARTURE)):
                entries[section].append(entry)
    for section, own in entries.items():
        for first, second in _in_turn(own, _LOOK_BACK):
            if waits := _section_waits(workings, section, first, second):
                sites = workings.railway.scenario.network.ends[section]
                reverse = _section_waits(workings, section, second, first)
                yield Precedence((first[0], second[0]), section, sites, waits, reverse)


def _section_waits(workings: Workings, section: int, first: Event, second: Event) -> list[Gap]:
    railway, (ahead, enters), (behind, follows) = workings.railway, first, second
    rules = railway.sections[section]
    if opposed := ahead.train.route.up[enters // 2] != behind.train.route.up[follows // 2]:
        narrowed = railway.narrowed.get(section, ())
        if not (
            rules.single or any(c.start <= planned_time(e) < c.end for c in narrowed for e in (first, second))
        ):
            return []
    whole, clears = workings.whole[ahead.name].train, [((ahead, enters + 1), 0)]
    if rear := railway.rear_seconds(whole, whole.route.leg_on[section] + 1):
        clears.append(((ahead, enters + 2), rear[1]))  # As from a stop: it may be held where it was to pass.
    return rules.behind(first, clears, (second, (behind, follows + 1)), opposed)


def _in_sites(workings: Workings, journeys: list[Journey]) -> Iterator[Precedence]:
    railway = workings.railway
    turns = {a: b for link, a, b in workings.links() if link.turnaround and a and b and b.plan}
    formed = {onward for feeder, onward in turns.items() if len(feeder.plan) > feeder.last}
    arrivals: dict[int, list[Event]] = defaultdict(list)
    for journey in journeys:
        for call, site in enumerate(journey.train.route.sites[: len(journey.plan)]):
            if _matters(workings, arrival := (journey, 2 * call + ARRIVAL)) and (
                call or journey not in formed
            ):
                arrivals[site].append(arrival)

    def freeing(arrival: Event, other: Event) -> list[Gap]:
        journey, event = arrival
        turning = event == 2 * journey.last and journey in turns
        return [((turns[journey], DEPARTURE) if turning else (journey, event + 1), other, railway.clearance)]

    for site, own in arrivals.items():
        for first, second in _in_turn(own, _LOOK_BACK * railway.tracks[site]):
            trains = one, other = first[0], second[0]
            tracks = one.plan[first[1] // 2].track, other.plan[second[1] // 2].track
            if tracks[0] == tracks[1] or any(railway.is_too_long(journey.train, site) for journey in trains):
                reverse = freeing(second, first) if railway.tracks[site] == 1 else []
                yield Precedence(trains, None, (site,), freeing(first, second), reverse)
            ways_in = {journey.train.route.beside(site)[0] for journey in trains} - {None}
            if site in railway.arrival_gaps and len(ways_in) == 2:
                yield Precedence(trains, None, (site,), [(first, second, railway.arrival_gaps[site])], [])
