"""Turns a railway with calendars into a few railways without, one for each kind of day.

Dates are of one kind if they have the same trains, links and works. A kind of day may also have *copies* of the trains
of the days before or after, whole days earlier or later. The rules are then those of any railway, so that the solver,
the check and the simulation need no rule of their own for calendars.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import NamedTuple

from meetpass.errors import FieldError, InvalidInput
from meetpass.railway import DatedLink, Railway
from meetpass.scenario.calendars import DAY_S, MOST_DAYS, DateSet, alike, days_before
from meetpass.scenario.trains import Train, days_later
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import TIMED_LISTS, Closure, Period

Spans = Mapping[int, tuple[int, int]]
"""By a train's index: from when until when it may be under way."""

_LEAST_MARGIN_S = 1800
"""Allows for what a train holds beyond its headways, such as the section that its rear is still in."""


class DatedTrain(NamedTuple):
    """A train as it runs so many days after the date in question."""

    train: int
    day: int = 0

    @property
    def shift(self) -> int:
        return self.day * DAY_S


@dataclass(frozen=True, eq=False)
class DayKind:
    dates: DateSet
    runs: Sequence[DatedTrain]
    """What each of its railway's trains stands for."""
    railway: Railway


class Unrolling:
    """The kinds of day, given when each train may be under way."""

    def __init__(self, railway: Railway, spans: Spans, trains: Iterable[int] | None = None) -> None:
        """`trains` are those that exist, if not all. One with no span meets no other day's trains."""
        self.railway, self.scenario = railway, railway.scenario
        self._trains = list(range(len(railway.trains)) if trains is None else trains)
        gaps = [railway.clearance, *railway.arrival_gaps.values()]
        margin = _LEAST_MARGIN_S + max(gaps + [max(own.following, own.opposing) for own in railway.sections])
        self._links = [link for link in railway.dated_links if link.feeder in spans and link.onward in spans]
        self._spans = {train: (start, end + margin) for train, (start, end) in spans.items()}
        for feeder, onward, link, _ in self._links:
            if link.turnaround or link.next_day:  # Until then the feeder has a say.
                start, end = self._spans[feeder]
                self._spans[feeder] = start, max(end, spans[onward][1] + margin + link.next_day * DAY_S)
        self._start = min((start for start, _ in self._spans.values()), default=0)
        self._end = max((end for _, end in self._spans.values()), default=0)
        if self._end > (MOST_DAYS + 3) * DAY_S:
            cause = f"need times of day, but {railway.trains[max(spans, key=lambda k: spans[k][1])].id!r}"
            raise InvalidInput(
                [FieldError("/calendars", f"{cause} runs beyond {format_clock(MOST_DAYS * DAY_S)}")]
            )

    def days(self) -> Iterator[DayKind]:
        """Each with only its own trains."""
        return self._kinds(list(map(DatedTrain, self._trains)))

    def nights(self) -> Iterator[DayKind]:
        """Each with its last trains, and with those of later days that they may meet."""
        stabled = (own.feeder for own in self._links if own.link.turnaround and own.link.next_day)
        nightfall = min([self._start + DAY_S, *(self._spans[feeder][0] for feeder in stabled)])
        late = (train for train, (_, end) in self._spans.items() if end > nightfall)
        kinds = self._kinds(self._with_vehicles([*map(DatedTrain, late), *self._later()]))
        return (kind for kind in kinds if any(run.day for run in kind.runs))

    def days_and_nights(self, dates: DateSet | None = None) -> Iterator[DayKind]:
        """Each with all its trains, and with those of later days that they may meet."""
        return self._kinds(self._with_vehicles([*map(DatedTrain, self._trains), *self._later()]), dates)

    def as_they_happen(self, dates: DateSet | None = None) -> Iterator[DayKind]:
        """Each with all its trains, and with those that are still under way from the days before, at times below 0.

        Only its own speed restrictions slow them, though a train is timed for those of all its dates.
        """
        earlier = [
            DatedTrain(train, -day)
            for train, (_, end) in self._spans.items()
            for day in range(1, end // DAY_S + 1)
        ]
        return self._kinds([*map(DatedTrain, self._trains), *sorted(earlier)], dates, own_restrictions=True)

    def _later(self) -> list[DatedTrain]:
        days = range(1, (self._end - self._start) // DAY_S + 1)
        spans = sorted(self._spans.items())
        return [
            DatedTrain(train, day)
            for day in days
            for train, span in spans
            if span[0] + day * DAY_S < self._end
        ]

    def _with_vehicles(self, runs: Sequence[DatedTrain]) -> list[DatedTrain]:
        """With the trains that share a stay with these, so that no stay is cut short."""
        found, days = set(runs), {run.day for run in runs}
        turns = [
            (feeder, onward, link.next_day) for feeder, onward, link, _ in self._links if link.turnaround
        ]
        pairs = [(DatedTrain(a, day), DatedTrain(b, day + later)) for a, b, later in turns for day in days]
        leaving = {onward for feeder, onward in pairs if feeder in found} | found
        found = leaving | {
            feeder for feeder, onward in pairs if onward in leaving and feeder.day == onward.day
        }
        return sorted(found, key=lambda run: (run.day, run.train))

    def _kinds(
        self, runs: Sequence[DatedTrain], dates: DateSet | None = None, own_restrictions: bool = False
    ) -> Iterator[DayKind]:
        """Everything comes with the dates on which it belongs to the kind of day."""
        railway, present = self.railway, set(runs)
        trains = [(run, days_before(railway.dates_of(run.train), run.day)) for run in runs]
        links = [
            ((link, day), days_before(link.dates, day))
            for day in sorted({run.day for run in runs})
            for link in railway.dated_links
            if present.issuperset(_ends(link, day))
        ]
        fields = [field for field in TIMED_LISTS if own_restrictions or field != "speed_restrictions"]
        works = {field: list(self._works(getattr(self.scenario, field))) for field in fields}
        if dates is None:
            dates = reduce(or_, (own for run, own in trains if not run.day), 0)
        dated: list[Sequence[tuple[object, DateSet]]] = [trains, links, *works.values()]
        for group in alike(dates, (own for each in dated for _, own in each)):
            there = [run for run, own in trains if own & group]
            in_force = {field: [work for work, own in each if own & group] for field, each in works.items()}
            linked = [link for link, own in links if own & group]
            yield DayKind(group, there, self._railway(there, linked, in_force))

    def _works(self, works: Sequence[Period]) -> Iterator[tuple[Period, DateSet]]:
        for work in works:
            for day in range((self._start - work.end) // DAY_S + 1, (self._end - work.start) // DAY_S + 1):
                yield work.days_later(day), days_before(self.scenario.dates.of(work.calendar), day)

    def _railway(
        self,
        runs: Sequence[DatedTrain],
        links: Sequence[tuple[DatedLink, int]],
        works: Mapping[str, list[Period]],
    ) -> Railway:
        whole, scenario = self.railway, self.scenario
        trains = {run: _copy(whole.trains[run.train], run.day) for run in runs}
        today, days = {trains[run].id for run in runs if not run.day}, sorted({run.day for run in runs})
        plain: dict[str, object] = {
            field: [_exempting_copies(work, days) for work in each] for field, each in works.items()
        }
        plain["calendars"] = []
        plain["links"] = [
            dated.link.model_copy(update=_PLAIN_LINK | {"from_": trains[feeder].id, "to": trains[onward].id})
            for dated, day in links
            for feeder, onward in [_ends(dated, day)]
        ]
        plain["orders"] = [order for order in scenario.orders if {order.first, order.second} <= today]
        plain["meets"] = [meet for meet in scenario.meets if today.issuperset(meet.trains)]
        railway = replace(
            whole,
            scenario=scenario.model_copy(update=plain),
            trains=list(trains.values()),
            on_all_dates=whole,
        )
        return (
            railway.timed_anew() if "speed_restrictions" in works and scenario.speed_restrictions else railway
        )


_PLAIN_LINK: dict[str, object] = {"offset": 0, "calendar": None, "next_day": False}


def name_of_copy(name: str, day: int) -> str:
    """A later day's is named in messages only, and an earlier day's in a date's timetable too."""
    if day <= 0:
        return f"{name}@day{day}" if day else name
    return f"{name} of the next day" if day == 1 else f"{name} of {day} days later"


def _copy(train: Train, day: int) -> Train:
    return replace(days_later(train, day), id=name_of_copy(train.id, day), number=0) if day else train


def _ends(link: DatedLink, day: int) -> tuple[DatedTrain, DatedTrain]:
    return DatedTrain(link.feeder, day), DatedTrain(link.onward, day + link.link.next_day)


def _exempting_copies(work: Period, days: Sequence[int]) -> Period:
    if not (isinstance(work, Closure) and work.exempt):
        return work
    return work.model_copy(
        update={"exempt": [name_of_copy(name, day) for name in work.exempt for day in days]}
    )
