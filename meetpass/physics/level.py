"""Least-energy driving in closed form, for constant acceleration on level track with no resistance.

There a run costs only the kinetic energy at its highest speed, so the best one keeps that speed lowest.
"""

from math import sqrt

from meetpass.physics.dynamics import Dynamics
from meetpass.physics.run import Run, Schedule

_ROUNDING = 1e-7
_NEARLY_ALL = 0.9999
"""A pass leaves some track to spare, in which a slow leg can take its time."""


def drive_level(schedule: Schedule) -> Run | None:
    """The best run over one or two such legs. `None` when the closed form does not apply."""
    legs, dynamics = schedule.legs, schedule.legs[0].dynamics
    if len(legs) > 2 or len(schedule.seconds) != len(legs) or dynamics.efforts or any(dynamics.drag):
        return None
    if any(len(leg.pieces) > 1 or leg.pieces[0].slope for leg in legs):
        return None
    ends = [0.0, 0.0] if len(legs) == 1 else [0.0, _pass_speed(schedule), 0.0]
    distances, speeds, forces, sites = [0.0], [0.0], [], [0]
    for leg, seconds, entry, leave in zip(legs, schedule.seconds, ends, ends[1:], strict=False):
        cruise = _cruise(dynamics, leg.length, seconds, entry, leave)
        if cruise is None or cruise > leg.pieces[0].limit + _ROUNDING:
            return None
        first, last = _rate(dynamics, entry, cruise), _rate(dynamics, cruise, leave)
        start = distances[-1]
        for distance, speed, force in (
            ((cruise**2 - entry**2) / (2 * first), cruise, first),
            (leg.length - (leave**2 - cruise**2) / (2 * last), cruise, 0.0),
            (leg.length, leave, last),
        ):
            if start + distance > distances[-1] + _ROUNDING:
                distances.append(start + distance)
                speeds.append(speed)
                forces.append(force)
        distances[-1], speeds[-1] = start + leg.length, leave
        sites.append(len(forces))
    return Run(dynamics, distances, speeds, forces, sites)


def _pass_speed(schedule: Schedule) -> float:
    """The speed at which the more hurried of two legs would cruise, as far as the site allows."""
    (first, second), dynamics = schedule.legs, schedule.legs[0].dynamics
    wanted, allowed = 0.0, min(first.pieces[0].limit, second.pieces[0].limit)
    for leg, seconds, rate in zip(
        schedule.legs, schedule.seconds, (dynamics.acceleration, dynamics.braking), strict=True
    ):
        spare = max(seconds**2 - 2 * leg.length / rate, 0)
        wanted = max(wanted, 2 * leg.length / max(seconds + sqrt(spare), _ROUNDING))
        allowed = min(allowed, _NEARLY_ALL * sqrt(2 * rate * leg.length))
    return min(wanted, allowed)


def _rate(dynamics: Dynamics, before: float, after: float) -> float:
    return dynamics.acceleration if after >= before else -dynamics.braking


def _cruise(dynamics: Dynamics, length: float, seconds: float, entry: float, leave: float) -> float | None:
    """The speed to hold between two changes, so as to cover `length` in `seconds`. One end is at rest."""
    up, down = dynamics.acceleration, -dynamics.braking
    for first, last in ((up, down), (up, up) if leave else (down, down)):
        # length = seconds × u − (u − entry)² / 2 first + (leave − u)² / 2 last, a quadratic in u
        square = (1 / first - 1 / last) / 2
        linear = seconds + entry / first - leave / last
        constant = length + (entry**2 / first - leave**2 / last) / 2
        discriminant = linear**2 - 4 * square * constant
        if linear > 0 and constant > 0 and discriminant > -_ROUNDING:
            cruise = 2 * constant / (linear + sqrt(max(discriminant, 0)))
            if (cruise - entry) * first > -_ROUNDING and (leave - cruise) * last > -_ROUNDING:
                return cruise
    return None
