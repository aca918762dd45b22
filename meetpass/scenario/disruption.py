"""What has happened to a plan, and what is decided about it, as a dispatcher reports it."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from meetpass.scenario.models import Service, SolverSettings
from meetpass.scenario.situation import Actual
from meetpass.scenario.values import ANY_CASE, Id, Seconds, Text, Time
from meetpass.scenario.works import Item, Works

Past = Annotated[Literal["assumed", "reported"], ANY_CASE]


class Delay(Item):
    """A train cannot arrive at a site, or depart from it, before this time."""

    train: Text
    site: Id
    arrival: Time | None = None
    departure: Time | None = None
    as_of: Time | None = None
    """When that was known not to have happened yet. `now` unless given."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.arrival is None and self.departure is None:
            raise ValueError("needs a departure or an arrival")
        return self


class Cancellation(Item):
    """A train will not run. One that is under way ends at the next site where it can stop."""

    train: Text
    as_of: Time | None = None
    """When that was decided. `now` unless given."""


class ShortTurn(Item):
    """A train ends early, and its vehicle starts there as another train."""

    train: Text
    site: Id
    becomes: Text
    """A train that calls at the site. It starts there."""
    min_s: Seconds = 0
    """From the one's arrival to the other's departure."""
    as_of: Time | None = None
    """When that was decided. `now` unless given."""


_Cancel = Annotated[
    Annotated[Text, Tag("<name>")] | Annotated[Cancellation, Tag("<trains>")],
    Discriminator(lambda value: "<trains>" if isinstance(value, dict | Cancellation) else "<name>"),
]


class Disruption(Works):
    """What has happened, what is late, and what is closed or decided, as known at `now`."""

    now: Time
    """The present time."""
    actuals: list[Actual] = Field(default_factory=list)
    """What has happened. These stand, whatever rule they break."""
    delays: list[Delay] = Field(default_factory=list)
    """What has not happened yet, and cannot before some time."""
    cancel: list[_Cancel] = Field(default_factory=list)
    """Trains that will not run. One that is under way ends at the next site where it can stop."""
    extra_services: list[Service] = Field(default_factory=list)
    """Trains to add. They keep their own windows and targets."""
    short_turns: list[ShortTurn] = Field(default_factory=list)
    """Trains that turn round early."""
    past: Past = "assumed"
    """`assumed`: what was not reported went as the plan in force has it. `reported`: it has not happened."""
    unreported: list[Id] = Field(default_factory=list)
    """With `reported`: sites that send no reports. No order of trains may be able to change there."""
    change_cost_s: Seconds = 0
    """An order of the plan in force is changed only where that saves this much delay for each one changed."""
    notice_s: Seconds = 0
    """What the plan in force has happening within this long of `now` keeps its orders and tracks, if it can."""
    solver: SolverSettings = SolverSettings.model_construct()
    """Each setting given here replaces the scenario's."""

    @property
    def cancellations(self) -> list[Cancellation]:
        return [Cancellation(train=item) if isinstance(item, str) else item for item in self.cancel]

    def as_of(self, item: Delay | Cancellation | ShortTurn) -> int:
        return self.now if item.as_of is None else item.as_of


class DayEvents(Disruption):
    """What an operating day is told. Its settings, such as `past` and `solver`, replace the day's where given."""

    withdraw: list[Id] = Field(default_factory=list)
    """The ids of items to take back."""


class DayState(DayEvents):
    """All that is in force on a day. `withdraw` has every id that was taken back."""

    bodies: list[Id] = Field(default_factory=list)
    """A digest of each of the last bodies of events, so that one that is sent again later is known."""
    replaced: Disruption | None = None
    """The items that others have replaced since the clock last moved. Withdrawing those others brings them back."""
