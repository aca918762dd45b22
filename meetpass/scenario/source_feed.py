"""What a scenario keeps of the GTFS feed that it was imported from."""

from typing import Annotated

from pydantic import Field

from meetpass.scenario.values import Model

_Lines = list[Annotated[str, Field(strict=True, max_length=100_000, pattern=r"^[^\x00\r\n]*$")]]


class SourceFeed(Model):
    """The feed's own rows for the trips taken. Each list is a file, as lines of CSV with the header first."""

    agency: _Lines = Field(default_factory=list)
    stops: _Lines = Field(default_factory=list)
    routes: _Lines = Field(default_factory=list)
    trips: _Lines = Field(default_factory=list)
    """With two more columns: `template` for a repeated trip, and `day_s` for when its service day starts."""
    stop_times: _Lines = Field(default_factory=list)
    """With three more columns for a stop on the line: its `site`, `arrival_train` and `departure_train`."""
    calendar: _Lines = Field(default_factory=list)
    calendar_dates: _Lines = Field(default_factory=list)
    frequencies: _Lines = Field(default_factory=list)
    transfers: _Lines = Field(default_factory=list)
