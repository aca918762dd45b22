"""The track of each call that has begun: as reported, or else as planned if that track was free."""

from collections import defaultdict

from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.tracks import Claim, assign, busy_periods

_Call = tuple[Journey, int]


def tracks_taken(workings: Workings) -> dict[_Call, int]:
    railway, found = workings.railway, dict[_Call, int]()
    for site, stays in _stays(workings).items():
        claims = [_claim(workings, site, calls) for calls in stays]
        for period in busy_periods(claims):
            together = [claims[k] for k in period]
            tracks = railway.tracks[site] > 1 and assign(together)
            for k, track in zip(period, tracks or [claim.tracks[0] for claim in together], strict=True):
                found.update(dict.fromkeys(stays[k], track))
    return found


def _stays(workings: Workings) -> dict[int, list[list[_Call]]]:
    """By site. At a turnaround a stay has two calls."""
    turns = {
        feeder: onward
        for link, feeder, onward in workings.links()
        if link.turnaround and feeder and onward and feeder.happened(feeder.last, ARRIVAL)
        if not onward.happened(0, DEPARTURE) or onward.past[DEPARTURE] >= feeder.past[2 * feeder.last]
    }
    formed, stays = set(turns.values()), defaultdict(list)
    for journey in workings.journeys:
        for call in range(journey in formed, (len(journey.past) + 1) // 2):
            onward = [(turns[journey], 0)] if call == journey.last and journey in turns else []
            stays[journey.train.route.sites[call]].append([(journey, call), *onward])
    return stays


def _claim(workings: Workings, site: int, calls: list[_Call]) -> Claim:
    railway, (first, arrives), (last, leaves) = workings.railway, calls[0], calls[-1]
    until = last.past[2 * leaves + DEPARTURE] if last.happened(leaves, DEPARTURE) else workings.known.now
    start, end = first.past[2 * arrives], until + railway.clearance
    if reported := [journey.tracks[call] for journey, call in calls if call in journey.tracks]:
        return Claim(start, end, reported[-1:], settled=True)
    planned = first.plan[arrives].track if arrives < len(first.plan) else None
    return Claim(start, end, sorted(range(1, railway.tracks[site] + 1), key=lambda track: track != planned))
