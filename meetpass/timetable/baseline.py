"""The scenario's baseline, checked and set against the result."""

from collections.abc import Sequence

from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import TERMS, Term
from meetpass.timetable.assemble import timetable_rows
from meetpass.timetable.check import check_timetable
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import known_times, known_tracks
from meetpass.timetable.result import BaselineComparison, Metrics


def compare_baseline(
    railway: Railway, baseline: Sequence[GivenTrain], metrics: Metrics | None
) -> BaselineComparison:
    """The baseline's violations and metrics, and what a result saves. It may be invalid or incomplete."""
    check = check_timetable(railway, baseline)
    line = Occupancy(railway, known_times(railway, baseline))
    line.tracks = numbered(line, known_tracks(railway, baseline))
    return BaselineComparison(
        **dict(check),
        saving_percent=_savings(check.metrics, metrics),
        timetable=timetable_rows(line),
    )


def _savings(before: Metrics | None, after: Metrics | None) -> dict[Term, float | None]:
    if before is None or after is None:
        return {}
    values = ((term, getattr(before, term), getattr(after, term)) for term in TERMS)
    return {
        term: round(100 * (old - new) / abs(old), 2) if old else None
        for term, old, new in values
        if old is not None and new is not None
    }
