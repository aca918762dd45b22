"""What a result changes in the plan before it or in its baseline, as tables."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from meetpass.errors import FieldError, InvalidInput
from meetpass.formats.cells import Value
from meetpass.formats.sheets import csv_for_spreadsheets
from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.timetable.reading import known_times, parse_timetable
from meetpass.timetable.result import Result

_CHANGES = "kind", "trains", "sites", "seconds", "message"
_TIMES = "train", "site", "event", "before", "now", "seconds"


def write_changes_csv(scenario: Scenario, result: Result) -> bytes:
    """A row for each change."""
    return csv_for_spreadsheets(_changes(scenario, result))


def write_changes_xlsx(scenario: Scenario, result: Result) -> bytes:
    """The changes, and a second sheet with every time that has moved."""
    from meetpass.formats.workbook import write_workbook

    return write_workbook(
        {"Changes": _changes(scenario, result), "Times": [_TIMES, *_moved_times(scenario, result)]}
    )


def _changes(scenario: Scenario, result: Result) -> list[Sequence[Value]]:
    if result.changes is None:
        has_one = scenario.baseline is not None or scenario.previous_plan is not None
        cause = "this result was not planned against it" if has_one else "the scenario has none"
        raise InvalidInput([FieldError("/baseline", f"there are no changes to list, as {cause}")])
    rows = (
        (
            own.kind,
            " ".join(own.trains),
            " ".join(own.sites),
            "" if own.seconds is None else own.seconds,
            own.message,
        )
        for own in result.changes
    )
    return [_CHANGES, *rows]


def _moved_times(scenario: Scenario, result: Result) -> Iterator[Sequence[Value]]:
    railway, before = Railway.of(scenario), scenario.previous_plan
    if before is None:
        before = parse_timetable(result.baseline.timetable if result.baseline else [])
    old, new = (known_times(railway, own) for own in (before, parse_timetable(result)))
    for train, *both in zip(railway.trains, old, new, strict=True):
        for site, was, now in zip(train.route.sites, *both, strict=True):
            for event, one, other in zip(("arrival", "departure"), was or (), now or (), strict=False):
                if one != other:
                    where, times = (
                        scenario.line.sites[site].id,
                        (timedelta(seconds=own) for own in (one, other)),
                    )
                    yield train.id, where, event, *times, other - one
