"""The steps in which a run is optimised: those of the flat-out run, cut finer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.typing import NDArray

from meetpass.physics.dynamics import Dynamics
from meetpass.physics.flat_out import fastest_run, site_speeds
from meetpass.physics.run import Run
from meetpass.physics.track import Leg, Node

Array = NDArray[np.float64]

_STEP_M = 100
_FEWEST_STEPS = 30
_MOST_STEPS = 3000
"""A leg's steps are about `_STEP_M` long, unless it would then have fewer or more than these."""

_SPEED_STEPS = 12
"""How many steps the flat-out run takes, at least, between rest and a leg's highest speed."""

_SHORTEST_S = 0.005


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """Legs from rest to rest. The flat-out run fits its steps exactly, so every legal time can be met."""

    dynamics: Dynamics
    distances: Array
    fastest: Array
    """The flat-out speed at each node, which no run exceeds."""
    slopes: Array
    """In each step."""
    sites: list[int]

    def run(self, speeds: Array) -> Run:
        squares = speeds**2
        forces = step_forces(self.dynamics, squares[:-1], squares[1:], np.diff(self.distances), self.slopes)
        return Run(self.dynamics, self.distances.tolist(), speeds.tolist(), forces.tolist(), self.sites)


def step_forces(dynamics: Dynamics, before: Array, after: Array, lengths: Array, slopes: Array) -> Array:
    """The force that takes the squared speed from `before` to `after` in each step."""
    constant, linear, square = dynamics.drag
    mean = (before + after) / 2
    resistance = constant + linear * np.sqrt(mean) + square * mean
    return (after - before) / (2 * lengths) + resistance + dynamics.gravity * slopes


def make_grid(legs: Sequence[Leg], fineness: int) -> Grid:
    """Raises `Stall` if the train cannot get from rest over these legs."""
    speeds = site_speeds(legs, [True, *[False] * (len(legs) - 1), True])
    parts, sites, start = [np.zeros((1, 3))], [0], 0.0
    for leg, (entry, leave) in zip(legs, pairwise(speeds), strict=True):
        nodes = np.array(_thinned(leg, list(_cut(leg, fastest_run(leg, entry, leave), fineness)))[1:])
        nodes[:, 0] += start
        start += leg.length
        parts.append(nodes)
        sites.append(sites[-1] + len(nodes))
    distances, fastest, slopes = np.concatenate(parts).T
    return Grid(legs[0].dynamics, distances, fastest, slopes[1:], sites)


def _thinned(leg: Leg, run: list[Node]) -> list[Node]:
    """Without the nodes that all but coincide with another. Those where the track changes stay."""
    corners = {0.0, *(piece.end for piece in leg.pieces)}
    kept = run[:1]
    for node in run[1:]:
        step, change = node.distance - kept[-1].distance, abs(node.speed - kept[-1].speed)
        if step > _SHORTEST_S * node.speed or (step > 0 and change > node.speed / 1000):
            kept.append(node)
        elif node.distance in corners and step > 0:
            if kept[-1].distance not in corners:
                kept.pop()
            kept.append(node)
    return kept


def _cut(leg: Leg, run: list[Node], fineness: int) -> Iterator[Node]:
    """Each step of a run in parts of equal duration."""
    yield run[0]
    longest = max(min(_STEP_M, leg.length / _FEWEST_STEPS), leg.length / _MOST_STEPS) / fineness
    change = max(node.speed for node in run) / _SPEED_STEPS / fineness
    for (start, before, _), (end, after, slope) in pairwise(run):
        count = ceil(max((end - start) / longest, abs(after - before) / change) - 1e-6)
        for part in range(1, count):
            speed = before + (after - before) * part / count
            share = part / count * (before + speed) / (before + after)
            yield Node(start + share * (end - start), speed, slope)
        yield Node(end, after, slope)
