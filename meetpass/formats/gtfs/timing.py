"""From a feed's rounded times to times that a train could keep."""

import math
from collections.abc import Sequence

from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.runs import FeedCall, Tracks, TripRun
from meetpass.formats.options import remark

# No train in passenger service does better.
_ACCELERATION_MPS2 = 1.5
_SPEED_MPS = 350 / 3.6
_SHORTEST_RUN_S = 30
"""For a run of no time at all between stops of unknown distance."""
_ROUNDING_S = 120
"""Rounding explains no greater shortfall in a run that is at least as long. A position must be wrong."""


def keepable(run: TripRun, tracks: Tracks, dwell_s: int) -> list[FeedCall]:
    """Equal times would mean a pass, so such a stop begins earlier, or ends later if there is no room.

    A run that no train could make is lengthened, and the time is made up as soon as it can be.
    """
    calls: list[FeedCall] = []
    for index, call in enumerate(run.calls):
        is_last = index == len(run.calls) - 1
        is_end = is_last or index == 0
        least = tracks.line.sites[call.site].dwell_s.min or (0 if is_end else dwell_s)
        least = min(least, call.departure - call.arrival or least) if is_end or call.public else 0
        arrival = call.arrival if is_last else min(call.arrival, call.departure - least)
        needed = 1
        if calls:
            given = call.arrival - run.calls[index - 1].departure
            needed = _least_run_s(tracks, calls[-1], call, given, is_last or call.stops)
            arrival = max(arrival, calls[-1].departure + needed)
        departure = max(call.departure, arrival + least)
        moved = arrival > call.arrival or (departure > call.departure and not is_last)
        kept = FeedCall(call.site, arrival, departure, call.public or is_end, call.published, moved)
        calls.append(kept._replace(quickest_run_s=needed))
    return calls


def _least_run_s(tracks: Tracks, start: FeedCall, end: FeedCall, given_s: int, stops: bool) -> int:
    if not (length := tracks.length_m(start.site, end.site)):
        return _SHORTEST_RUN_S if given_s == 0 and start.stops and stops else 1
    standing = start.stops + stops
    needed = math.ceil(max(length / _SPEED_MPS, math.sqrt(2 * standing * length / _ACCELERATION_MPS2)))
    if _ROUNDING_S <= given_s < needed - _ROUNDING_S:
        one, other = (tracks.line.sites[call.site].id for call in (start, end))
        remark(
            f"{one} and {other} are {length / 1000:.0f} km apart, too far for the feed's times: is one misplaced?"
        )
        return 1
    return needed


def since_midnight(calls: Sequence[FeedCall]) -> list[FeedCall]:
    """A train of the day before that is under way at 00:00 enters its section then."""
    first = next((k for k, call in enumerate(calls) if call.departure >= 0), len(calls))
    kept = list(calls[first:])
    if first and kept and kept[0].arrival > 0:
        kept[:1] = FeedCall(calls[first - 1].site, 0, 0, False), kept[0]._replace(quickest_run_s=1)
    return [call._replace(arrival=max(0, call.arrival)) for call in kept]


def remark_on_times(runs: Sequence[TripRun]) -> None:
    calls = [call for run in runs for call in run.calls]
    published = [call.published for call in calls if call.published]
    if estimated := len(calls) - len(published):
        remark(f"calls with no time in the feed, timed by distance: {estimated}")
    if lengthened := sum(
        call.departure > call.arrival and call.published[0] == call.published[1]
        for call in calls
        if call.published
    ):
        remark(f"stops of no length in the feed, given the least dwell: {lengthened}")
    if late := [run.trip.id for run in runs if any(call.moved and call.published for call in run.calls)]:
        remark(
            f"trips given more time for runs that rounding has made too quick for any train: {listed(late, 5)}"
        )
    if all(time % 60 == 0 for times in published for time in times):
        remark(
            "the feed's times are rounded to the minute, so a least running time may be up to a minute short"
        )
