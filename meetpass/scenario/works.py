"""Works and decisions: what is out of use or slowed for a time, and the orders and meets that are laid down."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from meetpass.scenario.calendars import DAY_S
from meetpass.scenario.line import Metres, Speed, Track, WhichTrack
from meetpass.scenario.values import Id, Model, Seconds, Text, Time, format_clock, next_day_hint, whole_number


class Item(Model):
    """Something that an operating day can be told."""

    id: Id | None = None
    """Names it, so that a day can replace or withdraw it."""

    @property
    def given_id(self) -> str | None:
        """Its id, unless a day has made that up: such an id tells a person nothing."""
        return None if is_made_up(self.id or "") else self.id


def is_made_up(name: str) -> bool:
    """Whether an id is one that a day makes from a digest of its item."""
    return re.fullmatch(r"[a-z_]+-[0-9a-f]{12}", name) is not None


class OnSections(Item):
    """The sections between two sites, or one section."""

    from_: Id | None = Field(default=None, alias="from")
    to: Id | None = None
    section: Id | None = None
    """In place of `from` and `to`."""


class Period(Item):
    """From `start` until just before `end`."""

    start: Time
    end: Time
    calendar: Id | None = None
    """The dates on which it starts. All the scenario's unless given."""

    def days_later(self, days: int) -> Self:
        """The same work so many days later, with no calendar. Its times may lie below 0."""
        moved = {"start": self.start + days * DAY_S, "end": self.end + days * DAY_S}
        return self.model_copy(update=moved | {"calendar": None})

    @property
    def noun(self) -> str:
        """What it is called, such as "track outage"."""
        return re.sub(r"(?<=.)(?=[A-Z])", " ", type(self).__name__).lower()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            cause = f"start ({format_clock(self.start)}) is not before end ({format_clock(self.end)})"
            raise ValueError(cause + next_day_hint(self.end, self.start, least_s=12 * 3600))
        return self


class Closure(Period, OnSections):
    """Sections are closed, or down to one track, from `start` until `end`."""

    tracks_open: Annotated[int, *whole_number(0, 1)] = 0
    """0, or 1 on double track."""
    exempt: list[Text] = Field(default_factory=list)
    """Trains that it does not bind. A re-plan lists those inside that cannot be out in time."""


class SpeedRestriction(Period, OnSections):
    """A train that enters one of these sections from `start` and before `end` is slowed there."""

    kmh: Speed | None = None
    """The limit."""
    from_m: Metres | None = None
    """With `to_m`: the part of one section where `kmh` holds."""
    to_m: Metres | None = None
    extra_s: Seconds | None = None
    """In place of `kmh`: what each section takes longer."""

    @model_validator(mode="after")
    def _slows(self) -> Self:
        if (self.kmh is None) == (self.extra_s is None):
            raise ValueError("needs kmh or extra_s, and not both")
        if (self.from_m is None) != (self.to_m is None) or (self.from_m is not None and self.kmh is None):
            raise ValueError("takes from_m and to_m only together, and with kmh")
        return self


class TrackOutage(Period):
    """A site has fewer tracks from `start` until `end`."""

    site: Id
    tracks: Track | None = None
    """How many, where it does not matter which. 1 unless given."""
    track: WhichTrack | None = None
    """Which, by number or name."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.tracks is not None and self.track is not None:
            raise ValueError("takes tracks (how many) or track (which), and not both")
        return self


class Order(OnSections):
    """`first` enters each of these sections before `second`."""

    first: Text
    second: Text


class RequiredMeet(Item):
    """Two opposing trains meet in this site."""

    trains: Annotated[list[Text], Field(min_length=2, max_length=2)]
    site: Id


Decision = Order | RequiredMeet


class Works(Model):
    """The lists that may stand in a scenario and in a disruption alike."""

    closures: list[Closure] = Field(default_factory=list)
    """Sections that are out of use for a time."""
    speed_restrictions: list[SpeedRestriction] = Field(default_factory=list)
    """Sections that are slowed for a time."""
    track_outages: list[TrackOutage] = Field(default_factory=list)
    """Tracks in sites that are out of use for a time."""
    orders: list[Order] = Field(default_factory=list)
    """Orders of trains that are laid down."""
    meets: list[RequiredMeet] = Field(default_factory=list)
    """Meets that are laid down."""

    @property
    def timed_works(self) -> list[Period]:
        """Of every list but those of decisions, which hold at any time of day."""
        return [work for field in TIMED_LISTS for work in getattr(self, field)]


TIMED_LISTS = tuple(field for field in Works.model_fields if field not in ("orders", "meets"))
