"""The fastest run: full power, held at each limit, and braking as late as possible.

It is exact for constant acceleration. A tractive-effort curve is followed in small steps of speed.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf, sqrt

from meetpass.physics.dynamics import Dynamics
from meetpass.physics.track import Leg, Node, Piece

_SPEED_STEP = 1.0
_EFFORT_CHANGE = 0.03
_ACCELERATION_CHANGE = 0.2
"""One step changes speed by at most so many m/s, and effort and acceleration by at most these shares."""

_STANDSTILL = 0.05
"""A train that full power cannot keep above this speed has stalled."""


class Stall(Exception):
    """Full power does not get a train over a leg."""

    def __init__(self, distance: float, slope: float, leg: int = 0) -> None:
        super().__init__(distance, slope, leg)
        self.distance, self.slope, self.leg = distance, slope, leg


def site_speeds(legs: Sequence[Leg | None], may_stop: Sequence[bool]) -> list[float]:
    """The highest speed at each site that holds whichever of the possible stops are made.

    A leg with no physics is taken to be long enough for any change of speed. Raises `Stall`.
    """
    speeds = [0.0, *[inf] * (len(legs) - 1), 0.0]

    def brake() -> None:
        for site in reversed(range(len(legs))):
            if leg := legs[site]:
                ahead = 0.0 if may_stop[site + 1] else speeds[site + 1]
                speeds[site] = min(speeds[site], _braking_speeds(leg, ahead)[0])

    brake()
    for site, leg in enumerate(legs):
        if leg:
            try:
                reached = _full_power(leg, 0.0 if may_stop[site] else speeds[site])[-1][-1].speed
            except Stall as stall:
                raise Stall(stall.distance, stall.slope, site) from None
            speeds[site + 1] = min(speeds[site + 1], reached)
    brake()
    return speeds


def fastest_run(leg: Leg, entry: float, leave: float) -> list[Node]:
    """The run that enters and leaves a leg at no more than these speeds. Raises `Stall`."""
    allowed = _braking_speeds(leg, leave)
    entry = min(entry, allowed[0])
    nodes = [Node(0.0, entry, 0.0)]
    for piece, climb, target in zip(leg.pieces, _full_power(leg, entry), allowed[1:], strict=True):
        nodes += _braked(climb, piece, target, leg.dynamics.braking)
    return nodes


def seconds(run: Sequence[Node]) -> float:
    return sum(2 * (b.distance - a.distance) / (a.speed + b.speed) for a, b in pairwise(run))


def _braking_speeds(leg: Leg, leave: float) -> list[float]:
    """At the start of each piece and at the leg's end, the highest speed that later limits allow."""
    speeds = [min(leave, leg.pieces[-1].limit)]
    for piece in reversed(leg.pieces):
        room = 2 * leg.dynamics.braking * (piece.end - piece.start)
        speeds.append(min(piece.limit, sqrt(speeds[-1] ** 2 + room)))
    return speeds[::-1]


def _braked(climb: list[Node], piece: Piece, target: float, braking: float) -> Iterator[Node]:
    """The lower of a climb and the braking curve that ends the piece at `target`, without the first node."""

    def curve(distance: float) -> float:
        return target**2 + 2 * braking * (piece.end - distance)

    for before, node in pairwise(climb):
        spare_before, spare = curve(before.distance) - before.speed**2, curve(node.distance) - node.speed**2
        if spare_before * spare < 0:
            share = spare_before / (spare_before - spare)
            crossing = before.distance + share * (node.distance - before.distance)
            if before.distance < crossing < node.distance:
                yield Node(crossing, sqrt(curve(crossing)), piece.slope)
        if spare >= 0:
            yield node
        elif node is climb[-1]:
            yield Node(piece.end, target, piece.slope)


def _full_power(leg: Leg, entry: float) -> list[list[Node]]:
    """For each piece, the run at full power that drops at once to each lower limit."""
    if entry not in leg.climbs:
        climbs, speed = [], entry
        for piece in leg.pieces:
            climbs.append(_climb(leg.dynamics, piece, min(speed, piece.limit)))
            speed = climbs[-1][-1].speed
        leg.climbs[entry] = climbs
    return leg.climbs[entry]


def _climb(dynamics: Dynamics, piece: Piece, speed: float) -> list[Node]:
    slope, distance = piece.slope, piece.start
    nodes = [Node(distance, speed, slope)]
    while distance < piece.end:
        if speed < _STANDSTILL and dynamics.full_power(_STANDSTILL, slope) <= 0:
            raise Stall(distance, slope)
        target = _next_speed(dynamics, piece, speed)
        if target == speed:
            if speed == 0 or (speed < _STANDSTILL and dynamics.full_power(speed, slope) <= 0):
                raise Stall(distance, slope)
            distance = piece.end
        else:
            rate = dynamics.full_power((speed + target) / 2, slope)
            step, left = (target**2 - speed**2) / (2 * rate), piece.end - distance
            if step < left:
                distance, speed = distance + step, target
            else:
                guess = sqrt(max(speed**2 + 2 * rate * left, 0))
                rate = dynamics.full_power((speed + guess) / 2, slope)
                distance, speed = piece.end, min(piece.limit, sqrt(max(speed**2 + 2 * rate * left, 0)))
        nodes.append(Node(distance, speed, slope))
    return nodes


def _next_speed(dynamics: Dynamics, piece: Piece, speed: float) -> float:
    """The speed after one step at full power. It stays the same at the limit and at the balancing speed."""
    if not dynamics.efforts:
        return piece.limit
    rate, effort = dynamics.full_power(speed, piece.slope), dynamics.effort(speed)
    step = min(_SPEED_STEP, piece.limit - speed) if rate > 0 else -min(_SPEED_STEP, speed)
    while step:
        smooth = abs(step) < 0.05 or abs(dynamics.effort(speed + step) - effort) <= _EFFORT_CHANGE * effort
        if smooth and all(
            abs(dynamics.full_power(speed + part, piece.slope) - rate) < _ACCELERATION_CHANGE * abs(rate)
            for part in (step, step / 2)
        ):
            return min(speed + step, piece.limit)
        step = step / 2 if abs(step) > 1e-4 else 0
    return speed
