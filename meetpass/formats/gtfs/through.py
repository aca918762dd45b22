"""Other routes' trains that run over an end of the line without calling there."""

from itertools import pairwise

from meetpass.formats.gtfs.reading import StopTime, Trip
from meetpass.formats.gtfs.runs import Tracks
from meetpass.formats.gtfs.stops import Stop, apart_m, on_the_way


def ends_of(tracks: Tracks) -> list[Stop]:
    stops = {site: stop for stop, site in tracks.layout.positions.items()}
    return [stop for site, stop in stops.items() if len(tracks.network.neighbours[site]) == 1]


def with_ends_passed(trip: Trip, ends: list[Stop], tracks: Tracks) -> Trip:
    """With a time by distance at an end that lies straight between a stop on the line and one beyond it."""
    on_line, stops = tracks.layout.positions, trip.stops[:1]
    for before, after in pairwise(trip.stops):
        if before.times and after.times and (before.stop in on_line) != (after.stop in on_line):
            called = {on_line.get(time.stop) for time in trip.stops}
            passed = (
                end for end in ends if on_line[end] not in called and on_the_way(before.stop, end, after.stop)
            )
            if end := next(passed, None):
                first, second = apart_m(before.stop, end) or 1, apart_m(end, after.stop) or 1
                time = before.times[1] + round((after.times[0] - before.times[1]) * first / (first + second))
                stops.append(StopTime(end, (time, time), public=False))
        stops.append(after)
    return trip._replace(stops=stops)
