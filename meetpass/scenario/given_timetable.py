"""A timetable as a user hands it in: to check, as a baseline, or as the plan to revise."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from meetpass.scenario.line import Direction, number_or_name
from meetpass.scenario.recovery import Recovery
from meetpass.scenario.values import Id, Model, Text, Time, format_clock, whole_number

TimeStatus = Literal["reported", "assumed", "planned"]
_AnyNumber = Annotated[int, *whole_number(1, 100_000)]


class GivenCall(Model):
    """A train's times at one site, as seconds or as clock times. One that is left out is the least dwell away."""

    site: Id
    arrival_s: Time | None = None
    departure_s: Time | None = None
    arrival: Time | None = None
    departure: Time | None = None
    track: Annotated[_AnyNumber, *number_or_name(_AnyNumber)] | None = None
    """Its number, counted from 1, or its name. The check judges it where it is given."""
    track_name: Text | None = None
    """As a result has it. It counts only where `track` is missing."""
    arrival_status: TimeStatus | None = None
    """As a re-plan's result has it."""
    departure_status: TimeStatus | None = None

    @model_validator(mode="after")
    def _has_times(self) -> Self:
        if self.arrival_s is None and self.given == (None, None):
            raise ValueError("needs an arrival or a departure")
        return self

    @property
    def given(self) -> tuple[int | None, int | None]:
        """Arrival and departure in seconds. Where both forms are given, the seconds count."""
        return (
            self.arrival if self.arrival_s is None else self.arrival_s,
            self.departure if self.departure_s is None else self.departure_s,
        )

    @property
    def times(self) -> tuple[int, int]:
        """Arrival and departure, with a single time for both."""
        if self.arrival_s is not None and self.departure_s is not None:
            return self.arrival_s, self.departure_s
        return self.staying(0)

    def staying(self, dwell_s: int) -> tuple[int, int]:
        """Arrival and departure, this far apart if only one of them is given."""
        arrival, departure = self.given
        if arrival is None:
            return max(0, (departure or 0) - dwell_s), departure or 0
        return arrival, arrival + dwell_s if departure is None else departure

    @property
    def disagreement(self) -> str | None:
        """In words, if an event has two forms that differ."""
        for event, seconds, clock in self._forms:
            if seconds is not None and clock is not None and seconds != clock:
                return f"{event}_s is {format_clock(seconds)} but {event} is {format_clock(clock)}"
        return None

    @property
    def _forms(self) -> tuple[tuple[str, int | None, int | None], ...]:
        return ("arrival", self.arrival_s, self.arrival), ("departure", self.departure_s, self.departure)


class GivenTrain(Model):
    """A train's calls. `service`, `direction` and `days` are accepted so that a result reads back."""

    id: Text
    service: Text | None = None
    direction: Direction | None = None
    days: Annotated[str, Field(strict=True, max_length=1_000_000)] | None = None
    calls: list[GivenCall]

    @model_validator(mode="after")
    def _starts(self) -> Self:
        if self.calls and self.calls[0].given[1] is None:
            cause = {"error": ValueError("needs departure_s or departure, as the train starts here")}
            raise ValidationError.from_exception_data(
                "GivenTrain", [{"type": "value_error", "loc": ("calls", 0), "input": None, "ctx": cause}]
            )
        return self


class GivenTimetable(list[GivenTrain]):
    """The trains of a result, with what the result gives up."""

    def __init__(self, trains: Iterable[GivenTrain] = (), recovery: Recovery | None = None) -> None:
        super().__init__(trains)
        self.recovery = recovery
