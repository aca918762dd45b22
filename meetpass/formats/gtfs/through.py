"""Other routes' trains that run over an end of the line without calling there."""

from collections.abc import Sequence
from itertools import pairwise

from meetpass.formats.gtfs.reading import StopTime, Trip
from meetpass.formats.gtfs.runs import Tracks
from meetpass.formats.gtfs.stops import Stop, apart_m, on_the_way

_ASIDE = 0.15
"""The greatest detour through an end, as a share of the way over the line: a turn of about 30 degrees."""


class Ends:
    """The ends of the line, and the stops beyond each that trips show the track to lead to."""

    def __init__(self, tracks: Tracks, trips: Sequence[Trip]) -> None:
        self._on_line = on_line = tracks.layout.positions
        stops = {site: stop for stop, site in on_line.items() if len(tracks.network.neighbours[site]) == 1}
        self._beyond: dict[Stop, set[Stop]] = {stop: set() for stop in stops.values()}
        for trip in trips:
            for step in pairwise(time.stop for time in trip.stops):
                for here, there in (step, step[::-1]):
                    if on_line.get(here) in stops and there not in on_line:
                        self._beyond[stops[on_line[here]]].add(there)

    def passed_by(self, trip: Trip) -> Trip:
        """With an estimated time at each end that lies between a stop on the line and one beyond it."""
        on_line, stops = self._on_line, trip.stops[:1]
        called = {on_line.get(time.stop) for time in trip.stops}
        for before, after in pairwise(trip.stops):
            if before.times and after.times and (before.stop in on_line) != (after.stop in on_line):
                on, off = (before.stop, after.stop) if before.stop in on_line else (after.stop, before.stop)
                ends = (
                    end for end in self._beyond if on_line[end] not in called and self._leads(on, end, off)
                )
                if end := next(ends, None):
                    first, second = apart_m(before.stop, end) or 1, apart_m(end, after.stop) or 1
                    time = before.times[1] + round(
                        (after.times[0] - before.times[1]) * first / (first + second)
                    )
                    stops.append(StopTime(end, (time, time), public=False, exact=False))
            stops.append(after)
        return trip._replace(stops=stops)

    def _leads(self, on: Stop, end: Stop, off: Stop) -> bool:
        """An end from which no trip goes on may have buffers, so only a stop close behind it counts."""
        inside, outside, direct = (apart_m(*pair) or 0 for pair in ((on, end), (end, off), (on, off)))
        if not on_the_way(on, end, off) or inside + outside - direct > _ASIDE * inside:
            return False
        return bool(self._beyond[end]) or outside <= inside
