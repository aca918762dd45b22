"""A run from one stop to the next: what is asked, and how it is driven."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from meetpass.physics.dynamics import Dynamics
from meetpass.physics.track import Leg

ON_TIME_S = 0.49
"""How far from its timetable time a run may be at a site."""


class Task(NamedTuple):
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
