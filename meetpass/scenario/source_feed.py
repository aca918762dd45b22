"""What a scenario keeps of the GTFS feed that it was imported from."""

import csv
import io
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from meetpass.scenario.values import Document, Model

_Lines = list[Annotated[str, Field(strict=True, max_length=100_000, pattern=r"^[^\x00\r\n]*$")]]
_NAMED_IN = {
    "sites": ("stop_times", "site"),
    "services": ("stop_times", "arrival_train", "departure_train"),
    "calendars": ("trips", "calendar"),
}


class SourceFeed(Model):
    """The feed's own rows for the trips taken. Each list is a file, as lines of CSV with the header first."""

    agency: _Lines = Field(default_factory=list)
    stops: _Lines = Field(default_factory=list)
    routes: _Lines = Field(default_factory=list)
    trips: _Lines = Field(default_factory=list)
    """With more columns: `template` for a repeated trip, `day_s` for when its service day starts, `calendar` where it
    has fewer dates than its train, and `variant_of` where one trip had to become several."""
    stop_times: _Lines = Field(default_factory=list)
    """With three more columns for a stop on the line: its `site`, `arrival_train` and `departure_train`."""
    calendar: _Lines = Field(default_factory=list)
    calendar_dates: _Lines = Field(default_factory=list)
    frequencies: _Lines = Field(default_factory=list)
    transfers: _Lines = Field(default_factory=list)


def rename_in_feed(document: Document, kind: str, old: str, new: str) -> None:
    """Follow a new id of one of the `sites`, `services` or `calendars`. The document need not be valid."""
    file, *columns = _NAMED_IN.get(kind, ("",))
    lines = feed.get(file) if isinstance(feed := document.get("gtfs"), dict) else None
    if not (lines and isinstance(lines, list) and all(isinstance(line, str) for line in lines)):
        return
    with suppress(csv.Error):
        header, *rows = (next(csv.reader([line])) for line in lines)
        for index, row in enumerate(rows, 1):
            named = [k for k, cell in enumerate(row[: len(header)]) if cell == old and header[k] in columns]
            if named:
                cells = [new if k in named else cell for k, cell in enumerate(row)]
                csv.writer(text := io.StringIO(), lineterminator="").writerow(cells)
                lines[index] = text.getvalue()
