"""What has happened by some moment of the day. A re-plan's scenario carries it."""

from typing import Self

from pydantic import Field, model_validator

from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.line import WhichTrack
from meetpass.scenario.recovery import EarlyTurn, Recovery
from meetpass.scenario.values import Flag, Id, Model, Seconds, Text, Time
from meetpass.scenario.works import Item


class Actual(Item):
    """A train has arrived at a site, has left it, or stands on this track there."""

    train: Text
    site: Id
    arrival: Time | None = None
    departure: Time | None = None
    track: WhichTrack | None = None
    """By number or name."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.arrival is None and self.departure is None and self.track is None:
            raise ValueError("needs an arrival, a departure or a track")
        return self


class TrainAtSite(Model):
    train: Text
    site: Id


class NotBefore(TrainAtSite):
    """A train's own delay: it cannot arrive or depart before this time."""

    arrival: Time | None = None
    departure: Time | None = None


class Unformed(TrainAtSite):
    """A train whose vehicle does not come."""

    by: Text
    """The train that was to bring it."""


class DroppedLink(Item):
    """A connection that is not kept."""

    from_: Text = Field(alias="from")
    to: Text
    site: Id


class StandingTrain(TrainAtSite):
    """A train that has failed or is set aside. The works with this `id` close the track that it stands on."""

    id: Text
    outside: Flag = False
    """Whether it is in the section before `site`."""
    until: Time
    taken_off: Flag = False
    """It is planned no further than the last site that it has reached."""
    set_aside: Flag = False
    """Its reports contradict others. It is taken off only until they are put right, and is not cancelled."""


class Situation(Model):
    """These times stand, whatever rule they break. Each train's are its first events, with none left out."""

    now: Time
    actuals: list[Actual] = Field(default_factory=list)
    """What was reported."""
    assumed: list[Actual] = Field(default_factory=list)
    """What is taken to have happened besides."""
    delays: list[NotBefore] = Field(default_factory=list)
    """What trains know of their own delays, and so need not be told. The calls' windows enforce it."""
    slower_running_s: Seconds | None = None
    """How much a train may lose by running slowly towards a site that it passes. No limit unless given."""
    change_cost_s: Seconds = 0
    """An order of the plan in force is changed only where that saves this much delay for each one changed."""
    notice_s: Seconds = 0
    """What the plan in force has happening within this long of `now` keeps its orders and tracks, if it can."""
    waits: list[TrainAtSite] = Field(default_factory=list)
    """Stops that are kept from the published timetable, but serve no passengers and need no platform."""
    unformed: list[Unformed] = Field(default_factory=list)
    """Trains that are planned to run, though the train that was to form them does not reach them."""
    dropped_links: list[DroppedLink] = Field(default_factory=list)
    """Connections that are given up, or whose first train no longer gets there."""
    short_turns: list[EarlyTurn] = Field(default_factory=list)
    """The turnarounds that a dispatcher has decided on. No recovery undoes them."""
    recovery_begun: Recovery = Recovery.model_construct()
    """What an earlier plan gave up and trains have acted on, though it was never posted. The services leave it out."""
    recovery_in_force: Recovery = Recovery.model_construct()
    """What else the plan in force gives up. The search begins there, and keeps it among equals."""
    blockages: list[StandingTrain] = Field(default_factory=list)
    """The trains for whose sake some of the scenario's closures and outages are there."""
    published: list[GivenTrain] | None = None
    """The published timetable, where that is not the `previous_plan`."""
    followed: list[GivenTrain] | None = None
    """The plan that trains followed until `now`, where that is neither of those. Ties go back to it."""
    warnings: list[Text] = Field(default_factory=list)
    """About the reports, for the result to carry."""

    @property
    def set_aside(self) -> list[str]:
        return [own.train for own in self.blockages if own.set_aside]
