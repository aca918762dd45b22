"""A picture of one date of a scenario with calendars."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from meetpass.formats.svg.subject import Shown, Subject, counted, subject_of
from meetpass.scenario.calendars import DAY_S
from meetpass.scenario.models import Scenario
from meetpass.timetable.one_date import DateSource, DateView, date_set
from meetpass.timetable.result import Violation


def on_date(scenario: Scenario, shown: Shown, date: DateSource | None) -> tuple[Scenario, Shown]:
    """A scenario with just the date's works, and what to draw: its trains, and the ends of last night's."""
    if date is None:
        return scenario, shown
    today = date_set(scenario, date)
    day = scenario.dates.earliest(today)
    whole = subject_of(scenario, shown, with_tracks=True)
    view = DateView(scenario, whole.timetable, date)
    copies = [
        own.service.model_copy(update={"id": own.id, "count": 1}) for own in view.line.trains if own.day
    ]
    names = {train.id for train in view.timetable}
    changed = {
        "name": f"{scenario.name or 'Timetable'}, {day:%a} {day}",
        "services": [*scenario.services, *copies],
        "previous_plan": scenario.previous_plan
        and [own for own in scenario.previous_plan if own.id in names],
    }
    subject = replace(
        whole,
        timetable=view.timetable,
        meets=view.meets,
        vehicles=view.vehicles,
        baseline=whole.baseline and DateView(scenario, whole.baseline, date).timetable,
    )
    if whole.faults is not None:
        faults = list(
            _faults_on(
                whole.faults, names, str(day), str(scenario.dates.earliest(today >> 1)) if today > 1 else ""
            )
        )
        subject = _with_faults(subject, faults, had_any=bool(whole.faults))
    return view.line.scenario.model_copy(update=changed), subject


def _faults_on(
    faults: Sequence[Violation], trains: set[str], today: str, yesterday: str
) -> Iterator[Violation]:
    for fault in faults:
        if today in fault.dates if fault.dates else trains.issuperset(fault.trains):
            yield fault
        if yesterday in (fault.dates or ()) and (fault.time_s or 0) >= DAY_S:
            yield fault.model_copy(update={"time_s": (fault.time_s or 0) - DAY_S, "trains": []})


def _with_faults(subject: Subject, faults: Sequence[Violation], had_any: bool) -> Subject:
    status = f"{subject.status} on all dates, {counted(len(faults), 'violation')} on this one"
    return replace(
        subject, faults=faults, status=status if had_any and "violation" in subject.status else subject.status
    )
