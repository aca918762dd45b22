"""A speed profile, as users read it."""

from typing import Literal

from meetpass.scenario.output import Output, optional

Phase = Literal["accelerate", "hold", "coast", "brake", "dwell"]


class ProfilePoint(Output):
    time_s: float
    position_m: float
    """On a plain line, from its first site, so it falls for a down train. On a network, from the train's first site."""
    speed_kmh: float
    phase: Phase
    """What the train does from this point to the next."""


class SpeedProfile(Output):
    """How one train is driven. Acceleration is constant between two points."""

    train: str
    energy_kwh: float | None
    """At the wheel, less what is recovered. `null` when the train has no mass."""
    points: list[ProfilePoint]
    turnouts: dict[str, int] | None = optional()
    """By site: the track that it takes, wherever that has a `turnout_kmh`."""
