"""What a time–distance graph shows, in seconds and sites, before any of it is drawn."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

from meetpass.formats.days_of_operation import DayMarks
from meetpass.formats.svg import style
from meetpass.formats.svg.paths import DrawnPath
from meetpass.formats.svg.pens import Pen, choose_pens, services_by_train
from meetpass.formats.svg.subject import Subject
from meetpass.scenario.calendars import DAY_S
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import TimetableCall, TimetableTrain, Violation

MOST_FAULTS = 500

_CANCELLED = Pen("", style.MUTED, 1)


class Beside(NamedTuple):
    """A second timetable, and what the legend calls it."""

    name: str
    trains: Sequence[GivenTrain] | Sequence[TimetableTrain]


class Standing(NamedTuple):
    site: int
    arrival: int
    departure: int
    section: int | None = None
    """The one that leads here, if that is known."""
    track: int = 0
    reported: tuple[int, ...] = ()
    """Those of its times that were reported."""


@dataclass(frozen=True)
class Trace:
    """One train's way through the network."""

    train: str
    pen: Pen
    stays: Sequence[Standing]
    days: str | None = None
    """Its days of operation, in full."""
    mark: str = ""
    """What its label says of those."""

    @cached_property
    def at(self) -> dict[int, Standing]:
        return {stay.site: stay for stay in self.stays}

    def pieces(self, path: DrawnPath) -> list[list[Standing]]:
        """The parts of its way that lie on a path. Where it only touches the path, that is a single stay."""
        pieces: list[list[Standing]] = []
        joined = False
        for stay in self.stays:
            if stay.site in path.place_of:
                if not joined or not (stay.section is None or stay.section in path.gap_of):
                    pieces.append([])
                pieces[-1].append(stay)
            joined = stay.site in path.place_of
        return pieces


class Seen(NamedTuple):
    """What one path has of a train."""

    trace: Trace
    pieces: Sequence[Sequence[Standing]]
    start: int
    end: int

    @property
    def runs_here(self) -> bool:
        return any(piece[1:] for piece in self.pieces)


class Crossing(NamedTuple):
    """A meet, at the middle of the time when both trains are in the site."""

    site: int
    time: float
    trains: list[str]


class Turn(NamedTuple):
    feeder: Trace
    onward: Trace


class Fault(NamedTuple):
    """A violation, at a share of the way from one site to another, which may be the same."""

    violation: Violation
    time: float
    sites: tuple[int, int]
    share: float


@dataclass(frozen=True, slots=True)
class Traffic:
    runs: list[Trace]
    meets: list[Crossing]
    turns: list[Turn]
    faults: list[Fault]
    earlier: list[Trace]
    """The trains of the second timetable that differ from the first's."""
    earlier_name: str

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        subject: Subject,
        beside: Beside | None = None,
    ) -> Self:
        tracer = _Tracer(scenario, choose_pens(scenario, subject.timetable))
        runs = {train.id: tracer.trace(train) for train in subject.timetable}
        marks, meets = DayMarks(subject.timetable), []
        for train in (train for train in subject.timetable if train.days):
            mark = marks.of(train) if scenario.calendars and train.days != "daily" else ""
            runs[train.id] = replace(runs[train.id], days=train.days, mark=mark)
        for meet in subject.meets:
            site = scenario.site_index[meet.site]
            both = [runs[train].at[site] for train in meet.trains]
            middle = (max(stay.arrival for stay in both) + min(stay.departure for stay in both)) / 2
            if (
                scenario.calendars and abs(both[0].arrival - both[1].arrival) > DAY_S / 2
            ):  # They are of two dates.
                middle = sum(max(both)[1:3]) / 2
            meets.append(Crossing(site, middle, meet.trains))
        named = dict.fromkeys(pair for vehicle in subject.vehicles for pair in pairwise(vehicle.trains))
        pairs = (map(runs.get, pair) for pair in named)
        turns = [Turn(a, b) for a, b in pairs if a and b and a.stays[-1].site == b.stays[0].site]
        placed = (_placed(scenario, violation, runs) for violation in subject.faults or ())
        faults = [fault for _, fault in zip(range(MOST_FAULTS), filter(None, placed), strict=False)]
        name, trains = beside or _second_timetable(scenario, subject)
        earlier = (tracer.trace(train) for train in trains)
        changed = [run for run in earlier if run.stays and _times(run) != _times(runs.get(run.train))]
        return cls(list(runs.values()), meets, turns, faults, changed, name)


def seen_on(path: DrawnPath, traces: Iterable[Trace]) -> Iterator[Seen]:
    for trace in traces:
        if pieces := trace.pieces(path):
            times = [time for piece in pieces for stay in piece for time in (stay.arrival, stay.departure)]
            yield Seen(trace, pieces, min(times), max(times))


class _Tracer:
    def __init__(self, scenario: Scenario, pens: Mapping[str, Pen]) -> None:
        self._network, self._pens, self._services = scenario.network, pens, services_by_train(scenario)

    def trace(self, train: GivenTrain | TimetableTrain) -> Trace:
        """A plan that a user gave may name sites that the line lacks; those calls are left out."""
        over: dict[tuple[int, int], int] = {}
        if service := self._services.get(train.id):
            route = self._network.route(service.from_, service.to, service.via)
            over = dict(zip(pairwise(route.sites), route.sections, strict=True))
        stays: list[Standing] = []
        for call in train.calls:
            if (site := self._network.site_by_name.get(call.site)) is not None:
                section = over.get((stays[-1].site, site)) if stays else None
                if isinstance(call, TimetableCall):
                    times, statuses = (
                        (call.arrival_s, call.departure_s),
                        (call.arrival_status, call.departure_status),
                    )
                    reported = tuple(
                        t for t, status in zip(times, statuses, strict=True) if status == "reported"
                    )
                    stays.append(Standing(site, *times, section, call.track, reported))
                else:
                    stays.append(Standing(site, *call.times, section))
        return Trace(train.id, self._pens.get(train.id, _CANCELLED), stays)


def _second_timetable(scenario: Scenario, subject: Subject) -> Beside:
    if scenario.situation:
        return Beside("published", scenario.situation.published or scenario.previous_plan or [])
    if scenario.previous_plan is not None:
        return Beside("previous plan", scenario.previous_plan)
    return Beside("baseline", subject.baseline)


def _times(trace: Trace | None) -> list[tuple[int, int, int]]:
    return [stay[:3] for stay in trace.stays] if trace else []


def _placed(scenario: Scenario, violation: Violation, runs: Mapping[str, Trace]) -> Fault | None:
    """In a section, that is where two trains' lines cross, or else where the last train named then is."""
    sites = [
        site for name in violation.sites if (site := scenario.network.site_by_name.get(name)) is not None
    ]
    if violation.time_s is None or not sites:
        return None
    time, first, last = violation.time_s, sites[0], sites[-1]
    lines = []
    for run in filter(None, map(runs.get, violation.trains)):
        if first != last and first in run.at and last in run.at:
            here, there = run.at[first], run.at[last]
            onward = run.stays.index(here) < run.stays.index(there)
            lines.append((here.departure, there.arrival) if onward else (here.arrival, there.departure))
    if len(lines) == 2:
        (a0, a1), (b0, b1) = lines
        if (a0 - b0) * (a1 - b1) < 0:
            share = (a0 - b0) / (a0 - b0 - a1 + b1)
            return Fault(violation, a0 + share * (a1 - a0), (first, last), share)
    start, end = lines[-1] if lines else (time, time)
    share = min(1, max(0, (time - start) / (end - start))) if start != end else 0
    return Fault(violation, time, (first, last), share)
