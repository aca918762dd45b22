"""The railway: its sites, its sections and the trains' rolling stock."""

from typing import Annotated, Literal

from pydantic import Field

from meetpass.scenario.values import ANY_CASE, Flag, Id, Model, Number, Range, Seconds, Text, whole_number

Direction = Literal["up", "down"]
SiteKind = Literal["station", "halt", "loop"]

Metres = Annotated[Number, Field(ge=0, le=2_000_000)]
Track = Annotated[int, *whole_number(1, 1000)]
_Length = Annotated[Number, Field(ge=1, le=2_000_000)]
Speed = Annotated[Number, Field(ge=1, le=1000)]
_Rate = Annotated[Number, Field(ge=0.01, le=10)]
_Force = Annotated[Number, Field(ge=0, le=100_000)]

_KINDS: dict[str, SiteKind] = {
    "station": "station",
    "halt": "halt",
    "loop": "loop",
    "S1": "station",
    "S2": "halt",
    "S3": "loop",
}


class Site(Model):
    """A station, halt or passing loop."""

    id: Id
    name: Text | None = None
    type: Annotated[Literal["station", "halt", "loop", "S1", "S2", "S3"], ANY_CASE] = "station"
    """`station`, `halt` or `loop`. `S1`, `S2` and `S3` mean the same."""
    tracks: Track | None = None
    """How many trains it holds at once: 1 for a halt and 2 otherwise, unless given."""
    platforms: Annotated[int, *whole_number(0, 1000)] | None = None
    """How many of its tracks, the lowest-numbered, have a platform. All unless given."""
    arrival_gap_s: Seconds = 0
    """The least time between two arrivals from different sections."""
    dwell_s: Range = Range.model_construct()
    """How long a train stays. Unless given, from 0 with no maximum."""
    length_m: _Length | None = None
    """The usable length of its side tracks. Unlimited unless given."""
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Needed for GTFS."""
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Needed for GTFS."""

    @property
    def kind(self) -> SiteKind:
        return _KINDS[self.type]

    @property
    def capacity(self) -> int:
        return self.tracks or (1 if self.kind == "halt" else 2)

    @property
    def platform_tracks(self) -> int:
        return self.capacity if self.platforms is None else self.platforms


class Stretch(Model):
    """A part of a section, in metres from the section's first site."""

    from_m: Metres
    to_m: Metres


class SpeedLimit(Stretch):
    """A limit that holds until the train's rear has cleared the stretch."""

    kmh: Speed
    direction: Annotated[Literal["up", "down", "both"], ANY_CASE] = "both"


class Gradient(Stretch):
    """A slope, which acts at the train's front."""

    permille: Annotated[Number, Field(ge=-500, le=500)]
    """Positive when rising in the up direction."""


class Section(Model):
    """The track between two neighbouring sites."""

    id: Id | None = None
    from_: Id | None = Field(default=None, alias="from")
    """With `from` and `to` on every section, the sites form a network. Up is then from `from` to `to`."""
    to: Id | None = None
    length_m: _Length | None = None
    """Needed unless every train has a least `run_s`."""
    speed_limit_kmh: Speed | None = None
    tracks: Annotated[int, *whole_number(1, 2)] = 1
    """1, or 2 for one track each way."""
    speed_limits: list[SpeedLimit] = Field(default_factory=list)
    """Lower limits on parts of it, in metres from its first site."""
    gradients: list[Gradient] = Field(default_factory=list)
    """In metres from its first site. They may not overlap, and the rest is level."""
    following_headway_s: Seconds | None = None
    """In place of the least in `rules`."""
    opposing_headway_s: Seconds | None = None
    """In place of the least in `rules`."""
    absolute_block: Flag | None = None
    """In place of that in `rules`."""


class Line(Model):
    """Sites, and the sections between them. On a plain line the sites are listed in the up direction."""

    sites: Annotated[list[Site], Field(min_length=2)]
    sections: list[Section]
    """On a plain line, one fewer than sites."""


class TractiveEffort(Model):
    """One point of the greatest force at the wheel against speed."""

    speed_kmh: Annotated[Number, Field(ge=0, le=1000)]
    force_kn: _Force


class Resistance(Model):
    """Running resistance in kN: a + b v + c v², with v in km/h."""

    a_kn: _Force = 0
    b_kn_per_kmh: Annotated[Number, Field(ge=0, le=1000)] = 0
    c_kn_per_kmh2: Annotated[Number, Field(ge=0, le=10)] = 0


class RollingStock(Model):
    """A kind of train. It needs `acceleration_mps2` or `tractive_effort`; with both, the lower holds."""

    id: Id
    max_speed_kmh: Speed
    braking_mps2: _Rate
    """Net: gradient and resistance do not change it."""
    acceleration_mps2: _Rate | None = None
    """Net: gradient and resistance do not change it."""
    tractive_effort: Annotated[list[TractiveEffort], Field(min_length=1)] | None = None
    """By rising speed, linear between points."""
    mass_t: Annotated[Number, Field(ge=0.1, le=200_000)] | None = None
    """Needed for energy and for `tractive_effort`."""
    length_m: Annotated[Number, Field(ge=0, le=20_000)] = 0
    rotating_mass_factor: Annotated[Number, Field(ge=1, le=3)] = 1
    """How much heavier its wheels and motors make it to accelerate."""
    resistance: Resistance = Resistance.model_construct()
    regeneration: Annotated[Number, Field(ge=0, le=1)] = 0
    """The share of braking work that is recovered."""
