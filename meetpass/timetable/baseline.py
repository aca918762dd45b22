"""The scenario's baseline, checked and set against the result."""

from collections.abc import Sequence

from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import TERMS, Term
from meetpass.timetable.assemble import timetable_rows
from meetpass.timetable.changes import moved_departures
from meetpass.timetable.check import check_timetable
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import KnownTimes, known_times, known_tracks
from meetpass.timetable.result import BaselineComparison, Metrics, MovedDepartures


def compare_baseline(
    railway: Railway,
    baseline: Sequence[GivenTrain],
    metrics: Metrics | None,
    times: Sequence[KnownTimes] = (),
) -> BaselineComparison:
    """The baseline's violations and metrics, and what a result with these `times` saves. It may be incomplete."""
    check = check_timetable(railway, baseline)
    line = Occupancy(railway, known_times(railway, baseline))
    line.tracks = numbered(line, known_tracks(railway, baseline))
    return BaselineComparison(
        **dict(check),
        saving_percent=_savings(check.metrics, metrics),
        moved=_moved(line.times, times) if times else None,
        timetable=timetable_rows(line),
    )


def _moved(before: Sequence[KnownTimes], after: Sequence[KnownTimes]) -> MovedDepartures:
    by_train = [
        [abs(moved) for _, _, moved in moved_departures(old, new) if moved]
        for old, new in zip(before, after, strict=True)
    ]
    most = max((moved for each in by_train for moved in each), default=0)
    return MovedDepartures(departures=sum(map(len, by_train)), trains=sum(map(bool, by_train)), most_s=most)


def _savings(before: Metrics | None, after: Metrics | None) -> dict[Term, float | None]:
    if before is None or after is None:
        return {}
    values = ((term, getattr(before, term), getattr(after, term)) for term in TERMS)
    return {
        term: round(100 * (old - new) / abs(old), 2) if old else None
        for term, old, new in values
        if old is not None and new is not None
    }
