"""What a user asks to see of a graph, as the command and the service both take it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.svg.axes import short_clock
from meetpass.formats.svg.paths import PathChoice
from meetpass.scenario.models import Scenario
from meetpass.scenario.values import MAX_SECONDS, parse_clock
from meetpass.timetable.one_date import DateSource


class Extent(NamedTuple):
    from_s: int | None
    to_s: int | None
    path: PathChoice


@dataclass(frozen=True, slots=True)
class View:
    """`start` and `end` are the hours. `from_` and `to` are the path's ends, or else the hours."""

    from_: str | None = None
    to: str | None = None
    via: Sequence[str] = ()
    start: int | None = None
    end: int | None = None
    width: int | None = None
    date: DateSource | None = None
    """With calendars: the one to show, and not all."""

    def extent(self, scenario: Scenario) -> Extent:
        """What reads as a time is one, unless `start` or `end` gives the hours or it is a site of a network."""
        network, has_hours = scenario.network, (self.start, self.end) != (None, None)
        hours, sites, errors = {"from": self.start, "to": self.end}, {}, []
        fields = {"from": "start", "to": "end"}
        for field, words in (("from", self.from_), ("to", self.to)):
            if words is None:
                continue
            is_site = words in network.site_by_name
            try:
                time = seconds(words)
            except ValueError:
                time = None
            if is_site and (time is None or has_hours or not network.is_line):
                sites[field] = words
            elif time is None:
                cause = f"is not a time (HH:MM, HH:MM:SS or seconds), and {network.no_site(words)}"
                errors.append(FieldError(f"/{field}", cause))
            elif hours[field] is not None:
                errors.append(FieldError(f"/{field}", f"is a time, and so is {fields[field]}: give only one"))
            else:
                hours[field], fields[field] = time, field
        start, end = hours["from"], hours["to"]
        if end is not None and end <= (start or 0):
            first = "from" if fields["to"] == "to" and start is None else fields["from"]
            errors.append(
                FieldError(f"/{fields['to']}", f"must be after {first} ({short_clock(start or 0)})")
            )
        if errors:
            raise InvalidInput(errors)
        return Extent(start, end, PathChoice(sites.get("from"), sites.get("to"), self.via))


def seconds(words: str) -> int:
    """Of `HH:MM[:SS]` or a number of seconds. Raises `ValueError`."""
    time = int(words) if re.fullmatch("[0-9]{1,12}", words) else parse_clock(words)
    if time > MAX_SECONDS:
        raise ValueError(f"must be at most {MAX_SECONDS} s")
    return time
