"""Days of operation where room is short: brief ones as they are, and the others as marks with footnotes."""

from collections.abc import Iterable

from meetpass.timetable.result import TimetableTrain

_BRIEF = 9


class DayMarks:
    def __init__(self, trains: Iterable[TimetableTrain]) -> None:
        long = dict.fromkeys(train.days for train in trains if train.days and len(train.days) > _BRIEF)
        self._marks = {days: f"[{number}]" for number, days in enumerate(long, 1)}
        self.footnotes = [f"{mark} {days}" for days, mark in self._marks.items()]

    def of(self, train: TimetableTrain) -> str:
        """Nothing without calendars."""
        return self._marks.get(train.days or "", train.days or "")
