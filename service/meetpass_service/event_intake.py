"""Reads and judges the events that are sent to a day. These functions run in helper processes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from meetpass.errors import FieldError, InvalidInput, refuse
from meetpass.formats.documents import read_document
from meetpass.jobs.day import Receipt, Rejection
from meetpass.jobs.days import NextRevision
from meetpass.jobs.revision import Revision
from meetpass.railway import Railway
from meetpass.scenario.disruption import LISTS, DayEvents
from meetpass.scenario.parsing import Limits, parse_model
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.values import Document
from meetpass_service.day_intake import json_text
from meetpass_service.intake import Admitted, Body, admitted
from meetpass_service.problems import Problem

if TYPE_CHECKING:
    from meetpass.dispatch.day import Taken

Form = Literal["whole", "partial", "trip_updates"]
"""How a body is taken."""


@dataclass(frozen=True, slots=True)
class Standing:
    """A day as a body finds it."""

    number: int
    revision: Revision
    day: ServiceDay
    limits: Limits
    most_items: int
    log: Sequence[Document] | None = None
    """The body of each revision. It is read only for the few bodies that need it."""


@dataclass(frozen=True, slots=True)
class Reported:
    receipt: str
    revision: NextRevision | None
    """`None` if the day has had the body before."""


class _LogNeeded(Exception):
    pass


def admit_events(standing: Standing, body: Body, form: Form) -> Reported | None:
    """`None` if the body cannot be judged without the day's log."""
    from meetpass.dispatch.plausibility import of_the_feed

    judge = _Judge(standing)
    if (taken := judge.taken(body, form)) is None:
        return None
    known, changed = taken.known, taken.known is not judge.known
    receipt = Receipt(
        revision=standing.number + changed,
        changed=changed,
        events=taken.events.document(),
        rejected=[
            Rejection(**fault.model_dump())
            for fault in Problem.listing(taken.rejected).details().errors or ()
        ],
        warnings=list(of_the_feed(known, judge.published)) if changed else [],
    )
    if not changed:
        return Reported(receipt.model_dump_json(), None)
    texts = json_text(receipt.events), known.model_dump_json(exclude_unset=True)
    return Reported(
        receipt.model_dump_json(), NextRevision(known.now, known.past, known.solver.time_limit_s, *texts)
    )


def admit_what_if(standing: Standing, body: Body) -> Admitted | None:
    """`None` if the body cannot be judged without the day's log."""
    taken = _Judge(standing).taken(body, "whole")
    return taken and _within(standing.limits, standing.revision.revised(taken.known), taken.events.document())


class _Judge:
    def __init__(self, standing: Standing) -> None:
        self._standing = standing
        self._railway, self.published, self.known = standing.revision.load()

    def taken(self, body: Body, form: Form) -> "Taken | None":
        from meetpass.dispatch.bodies import take_in_part
        from meetpass.formats.gtfs.live_feed import take_trip_updates

        try:
            if form == "trip_updates":
                day = self._standing.day
                return take_trip_updates(
                    body.data, day, self._railway, self.published, self.known, self._take
                )
            document = read_document(body.data, DayEvents, body.media_type)
            return take_in_part(document, self._take) if form == "partial" else self._take(document)
        except _LogNeeded:
            return None

    def _take(self, document: object) -> "Taken":
        from meetpass.dispatch.bodies import read_events
        from meetpass.dispatch.day import take_events

        standing, before = self._standing, self.known
        events, followed = read_events(document, standing.day), standing.revision.followed_until
        self._limit_items(_items(events) + len(events.withdraw), "has {:,} items")
        refuse(_too_many_trains(self._railway, before, events, standing.limits))
        taken = take_events(self._railway, self.published, before, events, followed, lambda: self._log)
        self._limit_items(_items(taken.known) + len(taken.known.unmatched), "would leave {:,} items in force")
        if taken.known is not before and (events.extra_services or events.solver.model_fields_set):
            _within(
                standing.limits, standing.revision.revised(taken.known), None
            )  # only these can pass a limit
        return taken

    def _limit_items(self, count: int, words: str) -> None:
        """A day that is over the limit, as that was lowered, still takes what does not make it larger."""
        if count > max(most := self._standing.most_items, _items(self.known) + len(self.known.unmatched)):
            raise InvalidInput([FieldError("", f"{words.format(count)}; the limit is {most:,}")])

    @cached_property
    def _log(self) -> list[DayEvents]:
        if self._standing.log is None:
            raise _LogNeeded
        return [parse_model(DayEvents, document) for document in self._standing.log]


def _within(limits: Limits, revised: object, request: object) -> Admitted:
    """The caller never wrote the revised scenario, so its faults are laid on what was added."""
    try:
        return admitted(revised, request, limits)
    except InvalidInput as invalid:
        raise InvalidInput(
            FieldError("/extra_services", error.message) if error.path.startswith("/services") else error
            for error in invalid.errors
        ) from None


def _too_many_trains(
    railway: Railway, known: DayEvents, events: DayEvents, limits: Limits
) -> Iterator[FieldError]:
    """Counted before any is worked out."""
    extra = {service.id: service.count for service in (*known.extra_services, *events.extra_services)}
    trains = len(railway.trains) + sum(count for name, count in extra.items() if name not in events.withdraw)
    if events.extra_services and trains > limits.trains:
        yield FieldError("/extra_services", f"makes {trains:,} trains in all; the limit is {limits.trains:,}")


def _items(events: DayEvents) -> int:
    return sum(len(getattr(events, field)) for field in LISTS)
