"""What a picture is of: a result, a timetable from elsewhere, or trains that run as if they were alone."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from meetpass.formats.svg.free_running import free_times
from meetpass.railway import Railway
from meetpass.recovery.remainder import as_run, scenario_left
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.assemble import find_meets, find_vehicles, timetable_rows
from meetpass.timetable.check import check_timetable, violations_in
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import as_given, known_times, known_tracks, parse_timetable
from meetpass.timetable.result import Meet, Result, TimetableTrain, Vehicle, Violation

_STATUS = {
    "optimal": "proved optimal",
    "feasible": "feasible, not proved optimal",
    "infeasible": "no timetable exists",
    "unknown": "no timetable was found",
}
_FREE = "Each train is drawn at its earliest, as if it had the track to itself."


@dataclass(frozen=True, slots=True)
class Subject:
    timetable: Sequence[TimetableTrain]
    meets: Sequence[Meet]
    vehicles: Sequence[Vehicle]
    status: str
    baseline: Sequence[TimetableTrain] = ()
    faults: Sequence[Violation] | None = None
    """`None` for a timetable that meetpass has made."""
    blamed: Collection[str] = ()
    """The trains that an explanation names. The others are drawn faint."""
    notes: Sequence[str] = ()


Shown = Result | Sequence[GivenTrain] | Subject | None
"""A result, a timetable to check, what is already worked out, or nothing, for trains that run freely."""


def subject_of(scenario: Scenario, shown: Shown, *, with_tracks: bool = False) -> Subject:
    """A call whose track is not given has track 0, unless `with_tracks` asks to find it one."""
    if isinstance(shown, Subject):
        return shown
    if isinstance(shown, Result) and shown.timetable and shown.solve_status == "unknown":
        shown = parse_timetable(shown)  # one from elsewhere that breaks rules
    if isinstance(shown, Result) and shown.timetable:
        baseline = shown.baseline.timetable if shown.baseline else ()
        return Subject(shown.timetable, shown.meets, shown.vehicles, _STATUS[shown.solve_status], baseline)
    railway = Railway.of(scenario)
    if shown is not None and not isinstance(shown, Result):
        return _checked(railway, shown, with_tracks)
    given = as_given(railway, free_times(railway))
    free = _checked(railway, given, with_tracks)
    if shown is None:
        return replace(free, status=f"not planned, {free.status}", notes=[_FREE])
    status, explanation = _STATUS[shown.solve_status], shown.explanation
    notes = [explanation.message] if explanation else [status.capitalize()]
    if explanation and explanation.relaxation:
        notes.append(explanation.relaxation.message)
    free = replace(free, status=status, notes=[*notes, _FREE])
    blamed = {train for conflict in explanation.conflicts for train in conflict.trains} if explanation else ()
    if not blamed:
        return free
    # The other trains could give way, so only what these break among themselves is marked.
    alone = Occupancy(railway, known_times(railway, [train for train in given if train.id in blamed]))
    return replace(free, faults=violations_in(alone), blamed=blamed)


def scenario_run(scenario: Scenario, shown: Shown) -> Scenario:
    """With a service for each train that is drawn, where the timetable gives up some."""
    recovery = shown.recovery if isinstance(shown, Result | GivenTimetable) else None
    return scenario_left(Railway.of(scenario), recovery) if recovery else scenario


def own_timetable(scenario: Scenario) -> Sequence[GivenTrain] | None:
    """Its baseline, where that lists trains, as an imported feed's does."""
    return None if isinstance(scenario.baseline, str) else scenario.baseline


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _checked(railway: Railway, given: Sequence[GivenTrain], with_tracks: bool) -> Subject:
    check, railway = check_timetable(railway, given), as_run(railway, given)
    tracks = known_tracks(railway, given)
    line = Occupancy(railway, known_times(railway, given), tracks)
    found = numbered(line, tracks) if with_tracks else [dict.fromkeys(t.route.sites, 0) for t in line.trains]
    line.tracks = [other | own for other, own in zip(found, tracks, strict=True)]
    count = "over " * bool(check.truncated) + counted(len(check.violations), "violation")
    status = "breaks no rule" if check.valid else count
    return Subject(
        timetable_rows(line), find_meets(line), find_vehicles(railway), status, faults=check.violations
    )
