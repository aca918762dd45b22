"""Between a day's times, which count seconds from its start, and instants of the calendar."""

from datetime import date, datetime, time
from math import floor
from typing import NamedTuple
from zoneinfo import ZoneInfo

from meetpass.scenario.values import MAX_SECONDS


class ServiceDay(NamedTuple):
    """The date and the time zone that a day's times count from."""

    date: date
    timezone: str

    @property
    def origin(self) -> int:
        """The POSIX time of 00:00. As in GTFS it is twelve hours before noon, also on a day when clocks change."""
        return int(datetime.combine(self.date, time(12), ZoneInfo(self.timezone)).timestamp()) - 12 * 3600

    def seconds(self, instant: str) -> int:
        """The day's time at an ISO 8601 instant. One with no offset is local. Raises `ValueError`."""
        try:
            moment = datetime.fromisoformat(instant.strip().upper())
        except ValueError:
            raise ValueError(f"{instant[:40]!r} is not an instant such as {self.date}T06:30:00Z") from None
        local = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(self.timezone))
        if not 0 <= (seconds := floor(local.timestamp()) - self.origin) <= MAX_SECONDS:
            when = "before" if seconds < 0 else "over a year after"
            raise ValueError(
                f"{instant[:40]!r} is {when} the start of this day, {self.date} in {self.timezone}"
            )
        return seconds
