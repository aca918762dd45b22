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


def speed_between(before: Leg | None, entry: float, after: Leg | None, leave: float) -> float:
    """The highest speed at the site between two legs, given those at their other ends. Raises `Stall`."""
    speed = min(_full_power(before, entry)[-1][-1].speed, before.pieces[-1].limit) if before else inf
    return min(speed, _braking_speeds(after, leave)[0]) if after else speed


def fastest_run(leg: Leg, entry: float, leave: float) -> list[Node]:
    """The run that enters and leaves a leg at no more than these speeds. Raises `Stall`."""
    allowed = _braking_speeds(leg, leave)
    entry = min(entry, allowed[0])
    nodes = [Node(0.0, entry, 0.0)]
    for piece, climb, target in zip(leg.pieces, _full_power(leg, entry), allowed[1:], strict=True):
        nodes += _lower(climb, _braking_curve(leg.dynamics, piece, target))
    return nodes


def seconds(run: Sequence[Node]) -> float:
    return sum(2 * (b.distance - a.distance) / (a.speed + b.speed) for a, b in pairwise(run))


def _braking_speeds(leg: Leg, leave: float) -> list[float]:
    """At the start of each piece and at the leg's end, the highest speed that later limits allow."""
    speeds = [min(leave, leg.pieces[-1].limit)]
    for piece in reversed(leg.pieces):
        speeds.append(min(piece.limit, _braking_curve(leg.dynamics, piece, speeds[-1])[0].speed))
    return speeds[::-1]


def _braking_curve(dynamics: Dynamics, piece: Piece, speed: float) -> list[Node]:
    """The run over a piece that slows down all the way and ends at `speed`, whatever the limit.

    On a hill where even full power loses speed faster than the braking rate, it follows full power.
    """
    steep = dynamics.full_power(piece.limit, piece.slope) < -dynamics.braking
    nodes = [Node(piece.end, speed, piece.slope)]
    while (distance := nodes[-1].distance) > piece.start:
        rate, step = dynamics.braking, inf
        if steep and speed < piece.limit:
            rate = max(rate, -dynamics.full_power(speed + _SPEED_STEP / 8, piece.slope))
            step = ((speed + _SPEED_STEP / 4) ** 2 - speed**2) / (2 * rate)
        start = max(distance - step, piece.start)
        speed = sqrt(speed**2 + 2 * rate * (distance - start))
        nodes.append(Node(start, speed, piece.slope))
    return nodes[::-1]


def _lower(one: list[Node], other: list[Node]) -> Iterator[Node]:
    """The slower of two runs over one piece, without its first node."""
    slope, here, lead = one[0].slope, one[0].distance, one[0].speed ** 2 - other[0].speed ** 2
    first = second = 1
    while first < len(one) and second < len(other):
        there = min(one[first].distance, other[second].distance)
        ahead = _square_at(one, first, there) - _square_at(other, second, there)
        if lead * ahead < 0 and here < (crossing := here + (there - here) * lead / (lead - ahead)) < there:
            yield Node(crossing, sqrt(_square_at(one, first, crossing)), slope)
        slower = one[first] if ahead <= 0 else other[second]
        if slower.distance == there:
            yield slower
        first, second = first + (one[first].distance == there), second + (other[second].distance == there)
        here, lead = there, ahead


def _square_at(run: list[Node], index: int, distance: float) -> float:
    """The squared speed within the step that ends at node `index`."""
    (start, before, _), (end, after, _) = run[index - 1], run[index]
    if distance == end:
        return after**2
    return before**2 + (after**2 - before**2) * (distance - start) / (end - start)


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
        samples = speed + step, speed + step / 2
        if all(
            abs(dynamics.full_power(sample, piece.slope) - rate) < _ACCELERATION_CHANGE * abs(rate)
            and (abs(step) < 0.02 or abs(dynamics.effort(sample) - effort) <= _EFFORT_CHANGE * effort)
            for sample in samples
        ):
            return min(speed + step, piece.limit)
        step = step / 2 if abs(step) > 1e-4 else 0
    return speed
