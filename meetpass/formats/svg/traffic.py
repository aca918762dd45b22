"""What a time–distance graph shows, in seconds and site positions, before any of it is drawn."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from meetpass.formats.svg import style
from meetpass.formats.svg.pens import Pen, choose_pens
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result, TimetableTrain

_CANCELLED = Pen("", style.MUTED, 1)


class Standing(NamedTuple):
    site: int
    arrival: int
    departure: int


class Trace(NamedTuple):
    """One train's way along the line."""

    train: str
    pen: Pen
    stays: list[Standing]

    @property
    def start(self) -> int:
        return min(stay.arrival for stay in self.stays)

    @property
    def end(self) -> int:
        return max(stay.departure for stay in self.stays)


class Crossing(NamedTuple):
    """A meet, at the middle of the time when both trains are in the site."""

    site: int
    time: float
    trains: list[str]


@dataclass(frozen=True, slots=True)
class Traffic:
    runs: list[Trace]
    meets: list[Crossing]
    earlier: list[Trace]
    """The trains of the previous plan or the baseline that differ from the result's."""
    earlier_name: str

    @classmethod
    def of(cls, scenario: Scenario, result: Result) -> Self:
        pens = choose_pens(scenario, result.timetable)
        runs = {train.id: _run(scenario, train.id, pens, _times(train)) for train in result.timetable}
        if scenario.previous_plan is not None:
            name = "previous plan"
            plan = [
                (old.id, [(call.site, *call.times) for call in old.calls]) for old in scenario.previous_plan
            ]
        else:
            name = "baseline"
            plan = [(old.id, _times(old)) for old in (result.baseline.timetable if result.baseline else [])]
        earlier = (_run(scenario, train, pens, calls) for train, calls in plan)
        meets = []
        for meet in result.meets:
            site = scenario.site_index[meet.site]
            stays = [runs[train].stays for train in meet.trains]
            both = [own[abs(site - own[0].site)] for own in stays]
            middle = (max(stay.arrival for stay in both) + min(stay.departure for stay in both)) / 2
            meets.append(Crossing(site, middle, meet.trains))
        changed = [run for run in earlier if run.stays and run != runs.get(run.train)]
        return cls(list(runs.values()), meets, changed, name)


def _times(train: TimetableTrain) -> list[tuple[str, int, int]]:
    return [(call.site, call.arrival_s, call.departure_s) for call in train.calls]


def _run(
    scenario: Scenario, train: str, pens: dict[str, Pen], calls: Iterable[tuple[str, int, int]]
) -> Trace:
    """A plan that a user gave may name sites that the line lacks; those calls are left out."""
    index = scenario.site_index
    stays = [Standing(index[site], arrival, departure) for site, arrival, departure in calls if site in index]
    return Trace(train, pens.get(train, _CANCELLED), stays)
