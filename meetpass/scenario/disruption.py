"""What has happened to a plan, and what is decided about it, as a dispatcher reports it."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Service, SolverSettings
from meetpass.scenario.situation import Actual, DroppedLink
from meetpass.scenario.values import ANY_CASE, Flag, Id, Seconds, Text, Time, whole_number
from meetpass.scenario.works import Decision, Item, Works

Past = Annotated[Literal["assumed", "reported"], ANY_CASE]

LISTS = (
    *Works.model_fields,
    *("actuals", "delays", "cancel", "extra_services", "short_turns", "failures", "dropped_links"),
)
"""The fields of a disruption that hold items."""
SETTINGS = "past", "unreported", "change_cost_s", "notice_s", "missed_stop_s"

CLOCK_JUMP_S = 2 * 3600
"""A day's clock that moves on by this much at once may have been mistyped."""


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
    site: Id | None = None
    """It runs as far as this site, and its vehicle keeps a track there for the rest of the day."""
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


class Failure(Item):
    """A train cannot move. It stays where it is, in its site or its section, and blocks that track."""

    train: Text
    until: Time
    """When it can move again, or is gone."""
    removed: Flag = False
    """`true` if it is taken away at `until`, and runs no further."""
    as_of: Time | None = None
    """When it failed. `now` unless given."""


Dated = Delay | Cancellation | ShortTurn | Failure
Entry = Item | Service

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
    failures: list[Failure] = Field(default_factory=list)
    """Trains that cannot move."""
    dropped_links: list[DroppedLink] = Field(default_factory=list)
    """Connections that are not to be waited for."""
    past: Past = "assumed"
    """`assumed`: what was not reported went as the plan in force has it. `reported`: it has not happened."""
    unreported: list[Id] = Field(default_factory=list)
    """With `reported`: sites that send no reports. No order of trains may be able to change there."""
    change_cost_s: Seconds = 0
    """An order of the plan in force is changed only where that saves this much delay for each one changed."""
    notice_s: Seconds = 0
    """What the plan in force has happening within this long of `now` keeps its orders and tracks, if it can."""
    missed_stop_s: Seconds | None = None
    """In place of that in the scenario's `rules`. With one, the re-plan may cancel trains and turn them early."""
    solver: SolverSettings = SolverSettings.model_construct()
    """Each setting given here replaces the scenario's."""

    @property
    def cancellations(self) -> list[Cancellation]:
        return [Cancellation(train=item) if isinstance(item, str) else item for item in self.cancel]

    @property
    def decisions(self) -> list[Decision]:
        """The orders and meets, the newest last."""
        return [*self.orders, *self.meets]

    def items(self, field: str) -> Sequence[Entry]:
        return self.cancellations if field == "cancel" else getattr(self, field)

    def as_of(self, item: Dated) -> int:
        return self.now if item.as_of is None else item.as_of

    def told_at(self, item: Entry) -> int:
        """The `now` of the body that an item came in."""
        return self.now


class DayEvents(Disruption):
    """What an operating day is told. Its settings, such as `past` and `solver`, replace the day's where given."""

    now: Time = 0
    """The present time. Only a body that has nothing but `undo` may leave it out."""
    withdraw: list[Id] = Field(default_factory=list)
    """The ids of items to take back."""
    undo: list[Annotated[int, *whole_number(1, 10**9)]] = Field(default_factory=list)
    """Revisions whose bodies no longer count. The clock is then the latest `now` of the rest, this body's included."""


class DayState(DayEvents):
    """All that is in force on a day, oldest first, and what `dispatch/ledger.py` needs to enter a body that is late.

    `withdraw` has every id that is taken back.
    """

    opened: Disruption | None = None
    """What the day knew before its first body. `None` if it was stored without the fields below."""
    bodies: list[str] = Field(default_factory=list)
    """A digest of every body that it has had."""
    stamps: dict[str, tuple[int, int]] = Field(default_factory=dict)
    """By id: the `now` and the serial number of its newest version or withdrawal."""
    claims: dict[str, tuple[int, int, str]] = Field(default_factory=dict)
    """By subject: the stamp and the id of the newest item about it."""
    serial: int = 0
    now_before: int = 0
    """The latest `now` short of the clock."""
    unmatched: list[str] = Field(default_factory=list)
    """The withdrawn ids for which no item has come."""
    in_arrival_order: int = 0
    """How many revisions it had when it was stored with no stamps."""
    last_seen: list[GivenTrain] = Field(default_factory=list)
    """How far the trains had come that were removed after a failure."""

    @property
    def decisions(self) -> list[Decision]:
        return sorted(super().decisions, key=lambda own: self.stamps.get(str(own.id), (0, 0)))

    def told_at(self, item: Entry) -> int:
        return self.stamps.get(str(item.id), (0, 0))[0]
