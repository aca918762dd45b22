"""A run from one stop to the next: what is asked, and how it is driven."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import copysign, sqrt
from typing import NamedTuple

from meetpass.physics.dynamics import Dynamics
from meetpass.physics.track import Leg

ON_TIME_S = 0.49
"""How far from its timetable time a run may be at a site."""

_SHORTEST_WAIT_S = 0.15
"""For less, a run is simply that much early."""


class Schedule(NamedTuple):
    """Legs to drive from rest to rest, passing the sites between them."""

    legs: tuple[Leg, ...]
    seconds: tuple[int, ...]
    """The time for each leg, or one time for all of them."""


@dataclass(frozen=True)
class Run:
    """Steps of constant acceleration. The lists of nodes are one longer than those of steps."""

    dynamics: Dynamics
    distances: list[float]
    """At each node, in metres from the start."""
    speeds: list[float]
    forces: list[float]
    """In each step, per kilogram: traction when positive and braking when negative."""
    sites: list[int]
    """The nodes at which the sites lie, both ends included."""

    @cached_property
    def work(self) -> float:
        """Joules per kilogram, less what is recovered."""
        return self.work_between(0, self.sites[-1])

    def work_between(self, first: int, last: int) -> float:
        recovered, at = self.dynamics.regeneration, self.distances
        return sum(
            (force if force > 0 else recovered * force) * (at[step + 1] - at[step])
            for step, force in enumerate(self.forces[first:last], first)
        )

    def durations(self, first: int, last: int) -> Iterator[float]:
        """The seconds of each step between two nodes."""
        at, speeds = self.distances, self.speeds
        for step in range(first, last):
            yield 2 * (at[step + 1] - at[step]) / (speeds[step] + speeds[step + 1])

    @cached_property
    def leg_seconds(self) -> list[float]:
        return [sum(self.durations(first, last)) for first, last in pairwise(self.sites)]

    def waiting(self, first: float, last: float) -> "Run":
        """The same run, taking so many more seconds to creep away from its start and up to its end."""
        distances, speeds, forces, sites = self.distances[:], self.speeds[:], self.forces[:], self.sites[:]
        for wait, stop, beside, place in ((first, 0, 1, 1), (last, -1, -2, -1)):
            if wait > _SHORTEST_WAIT_S:
                length = distances[beside] - distances[stop]
                metres, creep = _creep(abs(length), speeds[beside], wait)
                distances.insert(place, distances[stop] + copysign(metres, length))
                speeds.insert(place, creep)
                forces.insert(place, forces[stop])
                sites = [site + (site > 0 if stop == 0 else site == sites[-1]) for site in sites]
        return Run(self.dynamics, distances, speeds, forces, sites)


def _creep(length: float, speed: float, wait: float) -> tuple[float, float]:
    """The distance from a stop and the speed of a node that makes the step beside it take `wait` longer.

    It lies so near the stop that no acceleration changes noticeably.
    """
    metres = min(length / 1000, wait**2 / 400)
    root = sqrt((wait * speed) ** 2 + 8 * metres * (2 * length + wait * speed))
    return metres, 4 * metres * speed / (wait * speed + root)
