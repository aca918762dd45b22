"""What can be wrong with calendars, and with the entries that name them."""

from meetpass.errors import FieldError, pointer
from meetpass.scenario.calendars import DAY_S, MOST_DATES, MOST_DAYS, extent
from meetpass.scenario.line_faults import Faults, duplicates
from meetpass.scenario.models import Scenario
from meetpass.scenario.works import TIMED_LISTS, Works

_TOO_LATE = (
    f"over {MOST_DAYS} days after its date. With calendars, give times of day, and the dates in a calendar"
)


def calendar_faults(scenario: Scenario) -> Faults:
    yield from duplicates((own.id for own in scenario.calendars), "/calendars")
    for field in ("services", "links"):
        yield from _unknown(scenario, scenario, field)
    if not (calendars := scenario.calendars):
        for index in (index for index, link in enumerate(scenario.links) if link.next_day):
            cause = "needs calendars: without them there is one day, whose hours go on past midnight"
            yield FieldError(pointer("links", index, "next_day"), cause)
        return
    for index, service in enumerate(scenario.services):
        if service.last_departure_s > MOST_DAYS * DAY_S:
            yield FieldError(pointer("services", index), f"has a train that leaves {_TOO_LATE}")
    if scenario.situation:
        yield FieldError("/situation", "is that of one date, and cannot stand beside calendars")
    ends = [field for field in ("start", "end") if not any(getattr(own, field) for own in calendars)]
    if ends and (len(ends) == 1 or not all(own.also and not own.weekdays for own in calendars)):
        yield FieldError(f"/calendars/0/{ends[0]}", "is required, unless another calendar has one")
        return
    first, last = extent(calendars)
    if (last - first).days >= MOST_DATES:
        yield FieldError("/calendars", f"span {first} to {last}; the limit is {MOST_DATES:,} days")
        return
    for index, own in enumerate(calendars):
        if not scenario.dates.of(own.id):
            yield FieldError(pointer("calendars", index), "has no date")


def work_calendar_faults(scenario: Scenario, works: Works) -> Faults:
    for field in TIMED_LISTS:
        yield from _unknown(scenario, works, field)
        for index, work in enumerate(getattr(works, field) if scenario.calendars else ()):
            if work.end > MOST_DAYS * DAY_S:
                yield FieldError(pointer(field, index, "end"), f"lies {_TOO_LATE}")


def _unknown(scenario: Scenario, owner: Works, field: str) -> Faults:
    known = {None, *(own.id for own in scenario.calendars)}
    for index, entry in enumerate(getattr(owner, field)):
        if entry.calendar not in known:
            yield FieldError(pointer(field, index, "calendar"), f"there is no calendar {entry.calendar!r}")
