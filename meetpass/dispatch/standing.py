"""The track of each call that has begun: as reported, or else as planned if that track was free."""

from collections import defaultdict

from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.tracks import Claim, assign, busy_periods
from meetpass.turnarounds import Turnarounds

_Call = tuple[Journey, int]


def tracks_taken(workings: Workings) -> dict[_Call, int]:
    railway, found = workings.railway, dict[_Call, int]()
    for site, stays in _stays(workings).items():
        claims = [_claim(workings, site, calls) for calls in stays]
        for period in busy_periods(claims):
            together = [claims[k] for k in period]
            tracks = len(period) > 1 and railway.tracks[site] > 1 and assign(together)
            for k, track in zip(period, tracks or [claim.tracks[0] for claim in together], strict=True):
                found.update(dict.fromkeys(stays[k], track))
    return found


def _stays(workings: Workings) -> dict[int, list[list[_Call]]]:
    """By site. At a turnaround a stay has several calls, of which the first to arrive comes first."""
    turns = Turnarounds(
        (feeder, onward)
        for feeder, onward in workings.turnarounds.pairs
        if feeder.happened(feeder.last, ARRIVAL)
        if not onward.happened(0, DEPARTURE) or onward.past[DEPARTURE] >= feeder.past[2 * feeder.last]
    )
    stays = defaultdict(list)
    for journey in workings.journeys:
        for call in range(journey in turns.formed_by, (len(journey.past) + 1) // 2):
            calls = [(journey, call)]
            if call == journey.last and (shared := turns.at_end.get(journey)):
                feeders = sorted(shared.feeders, key=lambda feeder: feeder.past[2 * feeder.last])
                onward = sorted(shared.onward, key=lambda own: own.past[1:2] or [workings.known.now + 1])
                calls = [*((own, own.last) for own in feeders), *((own, 0) for own in onward)]
            if calls[0][0] is journey:
                stays[journey.train.route.sites[call]].append(calls)
    return stays


def _claim(workings: Workings, site: int, calls: list[_Call]) -> Claim:
    railway, (first, arrives), (last, leaves) = workings.railway, calls[0], calls[-1]
    until = last.past[2 * leaves + DEPARTURE] if last.happened(leaves, DEPARTURE) else workings.known.now
    start, end = first.past[2 * arrives], until + railway.clearance
    if site in railway.halts_each_way:
        return Claim(start, end, [railway.scenario.network.track_of_direction(first.train.route, arrives)])
    if reported := [journey.tracks[call] for journey, call in calls if call in journey.tracks]:
        return Claim(start, end, reported[-1:], settled=True)
    planned = first.plan[arrives].track if arrives < len(first.plan) else None
    if railway.tracks[site] == 1:
        return Claim(start, end, [1])
    tracks = set(range(1, railway.tracks[site] + 1))
    if site in railway.listing_sites:  # Nothing is assumed that the track does not allow.
        tracks = (
            tracks.intersection(*(railway.fitting_tracks(own.train, call) for own, call in calls)) or tracks
        )
    return Claim(start, end, sorted(tracks, key=lambda track: (track != planned, track)))
