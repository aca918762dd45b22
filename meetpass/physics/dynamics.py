"""The forces on a train. Each is divided by its inertial mass, so that forces are accelerations."""

from bisect import bisect_right
from dataclasses import dataclass
from math import inf
from typing import Self

from meetpass.scenario.line import RollingStock

GRAVITY_MPS2 = 9.81
KMH_PER_MPS = 3.6
_JOULES_PER_KWH = 3.6e6


@dataclass(frozen=True, slots=True)
class Dynamics:
    """A rolling stock in metres and seconds."""

    inertia_kg: float | None
    """Its mass with the rotating parts. Without one, it has no resistance and no energy."""
    acceleration: float
    """Infinite when only the tractive effort limits it."""
    braking: float
    speeds: tuple[float, ...]
    efforts: tuple[float, ...]
    """The tractive effort at each of `speeds`. Empty for constant acceleration."""
    drag: tuple[float, float, float]
    """Resistance, as the factors of 1, v and v²."""
    gravity: float
    """What a slope of 1 in 1 would take from its acceleration."""
    regeneration: float

    @classmethod
    def of(cls, stock: RollingStock) -> Self:
        inertia = stock.mass_t * 1000 * stock.rotating_mass_factor if stock.mass_t else None
        per_kn = 1000 / inertia if inertia else 0.0
        curve, resistance = stock.tractive_effort or [], stock.resistance
        return cls(
            inertia_kg=inertia,
            acceleration=stock.acceleration_mps2 or inf,
            braking=stock.braking_mps2,
            speeds=tuple(point.speed_kmh / KMH_PER_MPS for point in curve),
            efforts=tuple(point.force_kn * per_kn for point in curve),
            drag=(
                resistance.a_kn * per_kn,
                resistance.b_kn_per_kmh * per_kn * KMH_PER_MPS,
                resistance.c_kn_per_kmh2 * per_kn * KMH_PER_MPS**2,
            ),
            gravity=GRAVITY_MPS2 / stock.rotating_mass_factor,
            regeneration=stock.regeneration,
        )

    def effort(self, speed: float) -> float:
        """The greatest tractive effort. Outside the curve, that of its nearest point."""
        speeds, efforts = self.speeds, self.efforts
        above = bisect_right(speeds, speed)
        if above == 0:
            return efforts[0] if efforts else inf
        if above == len(speeds):
            return efforts[-1]
        share = (speed - speeds[above - 1]) / (speeds[above] - speeds[above - 1])
        return efforts[above - 1] + share * (efforts[above] - efforts[above - 1])

    def opposition(self, speed: float, slope: float) -> float:
        """Resistance and gradient together: the force that holding a speed takes."""
        constant, linear, square = self.drag
        return constant + (linear + square * speed) * speed + self.gravity * slope

    def full_power(self, speed: float, slope: float) -> float:
        """The greatest acceleration."""
        return min(self.acceleration, self.effort(speed) - self.opposition(speed, slope))

    def kwh(self, work: float) -> float | None:
        """The energy for so many joules per kilogram."""
        return None if self.inertia_kg is None else work * self.inertia_kg / _JOULES_PER_KWH
