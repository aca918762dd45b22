"""The track under one service, in running order, as its speed profile shows it."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from math import copysign
from typing import NamedTuple

from meetpass.physics.profile import ProfilePoint
from meetpass.scenario.line import SpeedLimit
from meetpass.scenario.models import Scenario, Service

_NEAR_M = 0.05
"""A point of a profile that is this near to a site is at it."""


class Band(NamedTuple):
    """One value between two positions on the line. `start` is above `end` for a down train."""

    start: float
    end: float
    value: float


class DrawnRoute:
    """Positions count from a plain line's first site, and on a network from the train's."""

    def __init__(
        self, scenario: Scenario, service: Service, start_m: float, points: Sequence[ProfilePoint] = ()
    ) -> None:
        """The `points` of a train's profile tell which speed restrictions it meets."""
        route = scenario.network.route(service.from_, service.to, service.via)
        self.is_line = scenario.network.is_line
        self.sites = [scenario.line.sites[index] for index in route.sites]
        self._sections, self._up = [scenario.line.sections[k] for k in route.sections], route.up
        sign = -1 if self.is_line and not route.up[0] else 1
        lengths = (sign * (section.length_m or 0) for section in self._sections)
        self.positions = list(accumulate(lengths, initial=start_m))
        self._restrictions: list[list[SpeedLimit]] = [[] for _ in route.sections]
        for slow in scenario.speed_restrictions if points else ():
            for section in scenario.network.stretch(slow).sections:
                if slow.kmh and (leg := route.leg_on.get(section)) is not None:
                    beyond = bisect(
                        points, sign * self.positions[leg] + _NEAR_M, key=lambda p: sign * p.position_m
                    )
                    if slow.start <= round(points[beyond - 1].time_s) < slow.end:
                        end = slow.to_m or self._sections[leg].length_m or 0
                        self._restrictions[leg].append(
                            SpeedLimit(from_m=slow.from_m or 0, to_m=end, kmh=slow.kmh)
                        )

    def add_turnouts(self, tracks: Mapping[str, int], train_m: float) -> None:
        """Count the limits of these tracks, by site, on the sections on either side."""
        for call, site in enumerate(self.sites):
            if (track := site.listed_track(number := tracks.get(site.id))) and track.turnout_kmh:
                half = (site.usable_m(number) or max(1, train_m)) / 2
                for leg in (leg for leg in (call - 1, call) if 0 <= leg < len(self._sections)):
                    length = self._sections[leg].length_m or 0
                    ends = (0, half) if self._up[leg] == (leg == call) else (max(0, length - half), length)
                    self._restrictions[leg].append(
                        SpeedLimit(from_m=ends[0], to_m=ends[1], kmh=track.turnout_kmh)
                    )

    def limits(self) -> list[Band]:
        """The lowest limit on the track, in km/h, wherever there is one. Restrictions that it meets count."""
        limits: list[Band] = []
        for start, end, leg, metre in self._pieces():
            section, directions = self._sections[leg], ("both", "up" if self._up[leg] else "down")
            lowest = [
                limit.kmh
                for limit in (*section.speed_limits, *self._restrictions[leg])
                if limit.direction in directions and limit.from_m <= metre < limit.to_m
            ]
            lowest += [section.speed_limit_kmh] if section.speed_limit_kmh else []
            if lowest:
                _extend(limits, Band(start, end, min(lowest)))
        return limits

    def gradients(self) -> list[Band]:
        """The slope all along the route, in permille, positive where the train climbs."""
        gradients: list[Band] = []
        for start, end, leg, metre in self._pieces():
            permille = sum(
                own.permille for own in self._sections[leg].gradients if own.from_m <= metre < own.to_m
            )
            _extend(gradients, Band(start, end, permille if self._up[leg] else -permille))
        return gradients

    def _pieces(self) -> Iterator[tuple[float, float, int, float]]:
        """Each piece over which nothing changes, with its leg and a metre of the section within it."""
        for leg, (section, ends) in enumerate(zip(self._sections, pairwise(self.positions), strict=True)):
            order, length = 1 if self._up[leg] else -1, section.length_m or 0
            origin, far = ends[::order]
            stretches = [*section.speed_limits, *section.gradients, *self._restrictions[leg]]
            inner = {metre for item in stretches for metre in (item.from_m, item.to_m) if 0 < metre < length}
            cuts = [origin, *(origin + copysign(metre, far - origin) for metre in sorted(inner)), far]
            for start, end in pairwise(cuts[::order]):
                yield start, end, leg, abs((start + end) / 2 - origin)


def _extend(stretches: list[Band], more: Band) -> None:
    if stretches and stretches[-1].end == more.start and stretches[-1].value == more.value:
        more = more._replace(start=stretches.pop().start)
    stretches.append(more)
