"""The track under one service, in running order, as its speed profile shows it."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from meetpass.scenario.line import Section
from meetpass.scenario.models import Scenario, Service


class Band(NamedTuple):
    """One value between two positions on the line. `start` is above `end` for a down train."""

    start: float
    end: float
    value: float


class DrawnRoute:
    def __init__(self, scenario: Scenario, service: Service, start_m: float) -> None:
        order = scenario.route(service)
        self._sign = 1 if order[0] < order[1] else -1
        self._sections = [scenario.line.sections[min(pair)] for pair in pairwise(order)]
        self.sites = [scenario.line.sites[index] for index in order]
        lengths = (self._sign * (section.length_m or 0) for section in self._sections)
        self.positions = list(accumulate(lengths, initial=start_m))

    def limits(self) -> list[Band]:
        """The lowest limit on the track, in km/h, wherever there is one."""
        directions = ("both", "up" if self._sign > 0 else "down")
        limits: list[Band] = []
        for start, end, section, metre in self._pieces():
            lowest = [
                limit.kmh
                for limit in section.speed_limits
                if limit.direction in directions and limit.from_m <= metre < limit.to_m
            ]
            lowest += [section.speed_limit_kmh] if section.speed_limit_kmh else []
            if lowest:
                _extend(limits, Band(start, end, min(lowest)))
        return limits

    def gradients(self) -> list[Band]:
        """The slope all along the route, in permille, positive where the train climbs."""
        gradients: list[Band] = []
        for start, end, section, metre in self._pieces():
            permille = sum(item.permille for item in section.gradients if item.from_m <= metre < item.to_m)
            _extend(gradients, Band(start, end, self._sign * permille))
        return gradients

    def _pieces(self) -> Iterator[tuple[float, float, Section, float]]:
        """Each piece over which nothing changes, with its section and a metre of the section within it."""
        for section, ends in zip(self._sections, pairwise(self.positions), strict=True):
            origin, length = min(ends), section.length_m or 0
            stretches = [*section.speed_limits, *section.gradients]
            inner = {metre for item in stretches for metre in (item.from_m, item.to_m) if 0 < metre < length}
            cuts = [origin, *(origin + metre for metre in sorted(inner)), max(ends)][:: self._sign]
            for start, end in pairwise(cuts):
                yield start, end, section, (start + end) / 2 - origin


def _extend(stretches: list[Band], more: Band) -> None:
    if stretches and stretches[-1].end == more.start and stretches[-1].value == more.value:
        more = more._replace(start=stretches.pop().start)
    stretches.append(more)
