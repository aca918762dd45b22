"""The railway: its sites, its sections and the trains' rolling stock."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, PlainSerializer, Tag, WrapValidator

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


def _or_name(value: object, as_number: Callable[[object], int]) -> object:
    if not isinstance(value, str):
        return as_number(value)
    if not (value.strip() and len(value) <= 200 and value.isprintable()):
        raise ValueError("must be a track's number or its name")
    return value


def number_or_name(number: Any) -> tuple[Any, ...]:
    """Annotations that let a track's name stand for its number.

    `with_site_ids` and `in_scenario_spelling` put numbers in place of names, and a name that is left is a fault. So
    all that comes after them sees only numbers.
    """
    return (
        WrapValidator(_or_name, json_schema_input_type=number | Id),
        PlainSerializer(lambda value: value, return_type=int | str),
    )


WhichTrack = Annotated[Track, *number_or_name(Track)]


class SiteTrack(Model):
    """One track of a site. Tracks are numbered from 1, as they are listed."""

    name: Id | None = None
    """Accepted wherever its number is."""
    from_: list[Id] | None = Field(default=None, alias="from")
    """The neighbouring sites, or sections, that a train may come from. All unless given."""
    to: list[Id] | None = None
    """Those that a train may leave towards. All unless given."""
    platform_m: Metres | None = None
    """The length of its platform, or 0 if it has none. Long enough for any train unless given."""
    length_m: _Length | None = None
    """Its usable length. The site's unless given."""
    turnout_kmh: Speed | None = None
    """A limit over its length, centred on the site, until the train's rear has cleared it."""
    extra_s: Seconds = 0
    """Added to the least and the greatest running time of the section that leads in."""


_CountOrList = Annotated[
    Annotated[Track, Tag("<count>")]
    | Annotated[list[SiteTrack], Field(min_length=1, max_length=100), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple | dict) else "<count>"),
]


class Site(Model):
    """A station, halt or passing loop."""

    id: Id
    name: Text | None = None
    type: Annotated[Literal["station", "halt", "loop", "S1", "S2", "S3"], ANY_CASE] = "station"
    """`station`, `halt` or `loop`. `S1`, `S2` and `S3` mean the same."""
    tracks: _CountOrList | None = None
    """A list of its tracks, or how many trains it holds at once: 1 for a halt and 2 otherwise, unless given.
    A halt between double-track sections has one each way, unless they are listed or more than two."""
    platforms: Annotated[int, *whole_number(0, 1000)] | None = None
    """With a count of tracks: how many, the lowest-numbered, have a platform. All unless given."""
    arrival_gap_s: Seconds = 0
    """The least time between two arrivals from different sections."""
    turn_s: Seconds | None = None
    """The least time to turn a train round here. Without it, the solver ends no train here early."""
    dwell_s: Range = Range.model_construct()
    """How long a train stays. Unless given, from 0 with no maximum."""
    length_m: _Length | None = None
    """The usable length of its side tracks. Unlimited unless given."""
    block_post: Flag = True
    """With `false` it has no signals, so the sections on either side are one block if each has `absolute_block`."""
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Needed for GTFS."""
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Needed for GTFS."""

    @property
    def kind(self) -> SiteKind:
        return _KINDS[self.type]

    @property
    def capacity(self) -> int:
        if isinstance(self.tracks, list):
            return len(self.tracks)
        return self.tracks or (1 if self.kind == "halt" else 2)

    @property
    def platform_tracks(self) -> int:
        if self.listed:
            return sum(track.platform_m != 0 for track in self.listed)
        return self.capacity if self.platforms is None else self.platforms

    @property
    def has_a_track_each_way(self) -> bool:
        return False

    @property
    def listed(self) -> Sequence[SiteTrack]:
        """Empty if its tracks are only counted."""
        return self.tracks if isinstance(self.tracks, list) else ()

    def listed_track(self, number: int | None) -> SiteTrack | None:
        return self.listed[number - 1] if number and number <= len(self.listed) else None

    def track_name(self, number: int | None) -> str | None:
        return track.name if (track := self.listed_track(number)) else None

    def track_label(self, number: int) -> str:
        """What people call a track: its name, or else its number."""
        return self.track_name(number) or str(number)

    def track_number(self, name: str) -> int | None:
        """Of the track with this name, or else of the only one whose name differs just in case or outer spaces."""
        names = {track.name: number for number, track in enumerate(self.listed, 1) if track.name}
        alike = [number for each, number in names.items() if each.casefold() == name.strip().casefold()]
        return names.get(name) or (alike[0] if len(alike) == 1 else None)

    def has_platform(self, number: int) -> bool:
        track = self.listed_track(number)
        return track.platform_m != 0 if track else number <= self.platform_tracks

    def usable_m(self, number: int | None) -> float | None:
        """The length of a track. `None` is unlimited."""
        return track.length_m if (track := self.listed_track(number)) and track.length_m else self.length_m


class _DoubleTrackHalt(Site):
    """A halt between two double-track sections, as its `Line` holds it: a platform on each line, and no points."""

    @property
    def has_a_track_each_way(self) -> bool:
        return True

    @property
    def capacity(self) -> int:
        return 2

    @property
    def platform_tracks(self) -> int:
        return 2 if self.platforms in (None, super().capacity) else self.platforms or 0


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

    def model_post_init(self, context: object) -> None:
        self._mark_halts()

    def _mark_halts(self) -> None:
        """Only the line knows which halts lie on double track, so it gives each site its class."""
        beside: dict[int | str | None, list[int]] = defaultdict(list)
        for index, section in enumerate(self.sections):
            for end in (index, index + 1) if section.from_ is None else (section.from_, section.to):
                beside[end].append(section.tracks)
        for index, site in enumerate(self.sites):
            is_plain_halt = site.kind == "halt" and not site.listed and site.capacity <= 2
            kind = _DoubleTrackHalt if is_plain_halt and beside[index] + beside[site.id] == [2, 2] else Site
            if type(site) is not kind:
                self.sites[index] = kind.model_construct(site.model_fields_set, **dict(site))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Halts may have become double-track halts, or ceased to be."""
        changes = {"sites": self.sites, **(update or {})}
        copy = super().model_copy(update=changes | {"sites": list(changes["sites"])}, deep=deep)
        copy._mark_halts()
        return copy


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
