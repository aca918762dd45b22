"""The scenario's baseline, checked and set against the result."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, cast

from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import TERMS, Scenario, Term
from meetpass.scenario.trains import Times, Train
from meetpass.timetable.assemble import timetable_rows
from meetpass.timetable.check import check_times
from meetpass.timetable.reading import KnownTimes, disagreements, known_times, mismatches
from meetpass.timetable.result import BaselineComparison, Metrics, Violation

if TYPE_CHECKING:
    from meetpass.physics.driving import Driver


def compare_baseline(
    scenario: Scenario,
    trains: Sequence[Train],
    baseline: Sequence[GivenTrain] | Sequence[Times],
    result_metrics: Metrics | None,
    driver: "Driver | None",
) -> BaselineComparison:
    """The baseline's violations and metrics, and what the result saves. It may be invalid or incomplete."""
    times: Sequence[KnownTimes]
    misfits: Iterable[Violation] = ()
    warnings = None
    if all(isinstance(train, GivenTrain) for train in baseline):
        given = cast(Sequence[GivenTrain], baseline)
        warnings = disagreements(given)
        times = known_times(scenario, trains, given)
        misfits = (mismatch.violation for mismatch in mismatches(scenario, trains, given))
    else:
        times = cast(Sequence[Times], baseline)
    check = check_times(scenario, trains, times, driver, misfits)
    return BaselineComparison(
        **dict(check) | {"warnings": warnings},
        saving_percent=_savings(check.metrics, result_metrics),
        timetable=timetable_rows(scenario, trains, times),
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
