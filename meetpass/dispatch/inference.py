"""With a reported past: the events whose reports are missing, though a reported event must have waited for them.

Only the track decides that, and never the plan. A train that could still be waiting in a loop is left there. An event
is inferred only if its train can have got that far in time; otherwise the reports contradict each other.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.values import format_clock
from meetpass.timetable.words import place

TOLERANCE_S = 60
"""A train that was this near an event when another needed it to be over is taken to have made it."""

_WARNED_FOR_S = 1800


class _Needed(NamedTuple):
    """A journey's event has happened by the time of another journey's, less a headway where that is possible."""

    journey: Journey
    event: int
    by: Journey
    their_event: int
    headway: int

    @property
    def time(self) -> int:
        return self.by.past[self.their_event]


def infer_events(workings: Workings) -> bool:
    """Lengthen each journey's `past` that the others' show to be too short. Returns whether any was."""
    found = False
    for journey in workings.journeys:
        if 0 < len(journey.past) <= 2 * journey.last and not len(journey.past) % 2:
            found |= _infer_first(workings, _out_of_section(workings, journey))
    return found or any(_infer_first(workings, needs) for needs in _out_of_sites(workings))


def _infer_first(workings: Workings, needs: Iterator[_Needed]) -> bool:
    for needed in needs:
        if times := _times_until(workings, needed):
            needed.journey.past += times
            if needed.time > workings.known.now - _WARNED_FOR_S:
                workings.doubts.append(_warning(workings, needed))
            return True
    return False


def _out_of_section(workings: Workings, journey: Journey) -> Iterator[_Needed]:
    """What shows that a train is no longer in the section where it was last heard of, the earliest first."""
    leg, railway = len(journey.past) // 2 - 1, workings.railway
    rules, route = railway.sections[section := journey.train.route.sections[leg]], journey.train.route
    needs = [*_facing(workings, journey, leg), *_out_of_block(workings, journey, leg)]
    for other in workings.journeys:
        theirs = other.train.route.leg_on.get(section)
        follows = theirs is not None and other.train.route.up[theirs] == route.up[leg]
        if theirs is not None and follows and other.happened(theirs, DEPARTURE):
            entry = 2 * theirs + DEPARTURE
            # An entry that is not reported has only an estimated time, so the first could have been the other.
            is_behind = other.past[entry] > journey.past[-1] and _least_time(other, entry) > journey.past[-1]
            if is_behind and (shown_by := entry + (not rules.block)) < len(other.past):
                needs.append(_Needed(journey, 2 * leg + 2, other, shown_by, rules.following))
    for onward in workings.turnarounds.into.get(journey, ()):
        if leg + 1 == journey.last and onward.happened(0, DEPARTURE):
            needs.append(_Needed(journey, 2 * leg + 2, onward, DEPARTURE, 0))
    return iter(sorted(needs, key=lambda needed: needed.time))


def _out_of_block(workings: Workings, journey: Journey, leg: int) -> Iterator[_Needed]:
    """Another train has entered the block of several sections that this one was in, on a leg of its run."""
    railway, route = workings.railway, journey.train.route
    for block in (block for block in railway.scenario.blocks if route.sections[leg] in block.leg_on):
        _, last, forward = next(run for run in route.runs_over(block) if run[0] <= leg <= run[1])
        each = [railway.sections[section] for section in block.sections]
        for other in workings.journeys:
            for theirs, _, its_way in other.train.route.runs_over(block):
                entry, follows = 2 * theirs + DEPARTURE, its_way == forward
                is_behind = entry < len(other.past) and _least_time(other, entry) > journey.past[-1]
                if is_behind and other is not journey and (follows or any(rules.single for rules in each)):
                    headway = max(rules.following if follows else rules.opposing for rules in each)
                    yield _Needed(journey, 2 * last + 2, other, entry, headway)


def _least_time(journey: Journey, event: int) -> int:
    """The earliest that an event can have been: that of the last report up to it, or else its published time."""
    reported = (time for own, time in journey.reports.items() if own <= event)
    published = journey.published[event // 2].times[event % 2] if journey.published else 0
    return max(reported, default=0) if event in journey.reports else max([published, *reported])


def _facing(workings: Workings, journey: Journey, first_leg: int) -> Iterator[_Needed]:
    """The opposing trains that have entered the single track ahead of a train, with no place to pass in between."""
    railway, route = workings.railway, journey.train.route
    for leg in range(first_leg, journey.last):
        rules = railway.sections[route.sections[leg]]
        if not rules.single:
            return
        for other in workings.journeys:
            theirs = other.train.route.leg_on.get(route.sections[leg])
            if theirs is None or other.train.route.up[theirs] == route.up[leg]:
                continue
            comes_all_the_way = route.sections[first_leg] in other.train.route.leg_on
            if (
                comes_all_the_way
                and other.happened(theirs, DEPARTURE)
                and other.past[2 * theirs + 1] > journey.past[-1]
            ):
                yield _Needed(journey, 2 * leg + 2, other, 2 * theirs + DEPARTURE, rules.opposing)
        if railway.tracks[route.sites[leg + 1]] > 1:
            return


def _out_of_sites(workings: Workings) -> Iterator[Iterator[_Needed]]:
    """For each reason why a standing train must have left: the ways in which that can be so, the likeliest first."""
    railway, standing = workings.railway, defaultdict(list)
    for journey, call in workings.standing():
        standing[journey.train.route.sites[call]].append(
            (workings.stands_since(journey, call), journey, call)
        )
    for site, stays in standing.items():
        stays.sort(key=lambda stay: stay[0])
        stays = [stay for stay in stays if stay[2] < stay[1].last]
        for _, journey, call in stays:
            if any(site in block.sites[1:-1] for block in railway.scenario.blocks) and call:
                yield iter(sorted(_out_of_block(workings, journey, call - 1), key=lambda own: own.time))
        for since, journey, call in stays if railway.tracks[site] == 1 else ():
            facing = _facing(workings, journey, call) if journey.past else ()
            yield iter(sorted((own for own in facing if own.time > since), key=lambda own: own.time))
        for other in workings.journeys:
            theirs = other.train.call_at(site)
            if (
                theirs is None
                or not other.happened(theirs, ARRIVAL)
                or (not theirs and ARRIVAL not in other.reports)
            ):
                continue
            is_vehicle = not theirs and other in workings.turnarounds.formed_by
            ends_in = workings.turnarounds.at_end.get(other)
            there = [
                (journey, call)
                for since, journey, call in stays
                if since < other.past[2 * theirs]
                and other is not journey
                and not (ends_in and journey in ends_in.onward)
            ]
            track = _known_track(workings, other, theirs)
            on_its_track = [
                (journey, call)
                for journey, call in there
                if track and _known_track(workings, journey, call) == track
            ]
            is_full = len({workings.track_holder(*stay) for stay in there}) >= railway.tracks[site]
            for_room = on_its_track or (there if is_full else [])
            yield (_making_room(workings, *stay, other, theirs) for stay in for_room if not is_vehicle)


def _known_track(workings: Workings, journey: Journey, call: int) -> int | None:
    """Its direction's at a halt with one each way, and elsewhere as reported."""
    scenario, route = workings.railway.scenario, journey.train.route
    if not scenario.line.sites[route.sites[call]].has_a_track_each_way:
        return journey.tracks.get(call)
    feeders = () if call else workings.turnarounds.formed_by.get(journey, ())
    comes = (feeders[0].train.route, feeders[0].last) if feeders else (route, call)
    return scenario.network.track_of_direction(*comes)


def _making_room(workings: Workings, journey: Journey, call: int, other: Journey, theirs: int) -> _Needed:
    """To make room for a train that comes over the same single track, it has to have run all through that."""
    section = journey.train.route.sections[call]
    rules = workings.railway.sections[section]
    if rules.single and theirs and other.train.route.sections[theirs - 1] == section:
        return _Needed(journey, 2 * call + 2, other, 2 * theirs - 1, rules.opposing)
    return _Needed(journey, 2 * call + DEPARTURE, other, 2 * theirs, workings.railway.clearance)


def _times_until(workings: Workings, needed: _Needed) -> list[int]:
    """The times of the missing events, as near the usual ones as there is room for. None, if it was too soon."""
    journey, first = needed.journey, len(needed.journey.past)
    if journey.may_have_failed(needed.time):
        return []
    start = journey.past[-1] if journey.past else workings.stands_since(journey, 0)
    events, soonest, usual = range(first, needed.event + 1), [start], [start]
    gaps = [_least_gap(workings, journey, event) for event in events]
    for event, gap in zip(events, gaps, strict=True):
        due = journey.published[event // 2].times[event % 2] if journey.published else 0
        keeps_time = event == DEPARTURE or (event % 2 == DEPARTURE and journey.train.service.passenger)
        soonest.append(max(soonest[-1] + gap, journey.delays.get(event, 0), due * keeps_time))
        stops_there = event == needed.event > 0 and event % 2 == ARRIVAL
        taken = workings.least_run(journey, event // 2 - 1, to_a_stop=True) if stops_there else gap
        usual.append(max(usual[-1] + taken, soonest[-1], due))
    if not start < needed.time or soonest[-1] > needed.time + TOLERANCE_S:
        return []
    latest = min(needed.time, max(soonest[-1], needed.time - needed.headway))
    limits = list(accumulate(reversed(gaps[1:]), lambda time, gap: time - gap, initial=latest))[::-1]
    return [max(start, min(time, limit)) for time, limit in zip(usual[1:], limits, strict=True)]


def _least_gap(workings: Workings, journey: Journey, event: int) -> int:
    """From the event before."""
    call = event // 2
    if event % 2 == DEPARTURE:
        return max(journey.train.calls[call].dwell.least, call > 0 and journey.stops(call))
    return workings.least_run(journey, call - 1) if event else 0


def _warning(workings: Workings, needed: _Needed) -> str:
    def told(journey: Journey, event: int, verbs: tuple[str, str]) -> str:
        where = place(workings.railway.scenario, journey.train.route.sites[event // 2])
        return f"{verbs[event % 2]} {where} at {format_clock(journey.past[event])}"

    return (
        f"{needed.journey.id} is assumed to have {told(needed.journey, needed.event, ('arrived at', 'left'))}. "
        f"That is not reported, but {needed.by.id} {told(needed.by, needed.their_event, ('arrived at', 'left'))} "
        "and must have waited for it."
    )
