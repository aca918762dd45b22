"""How an operating day takes a body of events: it names the items, judges them, and enters them in its ledger."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from meetpass.dispatch import ledger
from meetpass.dispatch.blockages import last_seen
from meetpass.dispatch.faults import contradicting_actuals, impossible_entries, too_late
from meetpass.dispatch.revising import Timetable, planned_for, with_disruption
from meetpass.errors import MOST_FAULTS, FieldError, InvalidInput, pointer, refuse
from meetpass.railway import Railway
from meetpass.scenario.disruption import LISTS, SETTINGS, Dated, DayEvents, DayState, Disruption, Entry
from meetpass.scenario.models import Service, SolverSettings
from meetpass.scenario.names import with_site_ids
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.values import Document, format_clock, next_day_hint

_Body = TypeVar("_Body", bound=Disruption)

_DECISIONS = "cancel", "short_turns", "failures", "orders", "meets", "withdraw"
"""A body with any of these is judged against where the trains are, which takes longer than checking its names."""


class Taken(NamedTuple):
    known: DayState
    """The very state that was given, if the day has had the body before."""
    events: DayEvents
    """The body, with an id on every item."""
    rejected: Sequence[FieldError] = ()
    """Why items were left out of a body that is taken in part."""


class Orphaned(InvalidInput):
    """A body withdraws, replaces or undoes what an earlier item needs."""


def opening(
    railway: Railway,
    past: str = "assumed",
    unreported: Sequence[str] = (),
    solver: SolverSettings | None = None,
    change_cost_s: int = 0,
    notice_s: int = 0,
    missed_stop_s: int | None = None,
) -> DayState:
    """What a day knows before any event. One that is opened on a re-plan has its reports and its clock."""
    document: dict[str, Any] = {
        "now": 0,
        "past": past,
        "unreported": list(unreported),
        "solver": solver or {},
        "change_cost_s": change_cost_s,
        "notice_s": notice_s,
        "missed_stop_s": missed_stop_s,
    }
    if situation := railway.scenario.situation:
        document |= {"now": situation.now, "actuals": situation.actuals}
    opened = _named(with_site_ids(parse_model(Disruption, document), railway.scenario.line))
    refuse(impossible_entries(railway, {}, opened))
    return ledger.replayed(opened, [])


def take_events(
    railway: Railway,
    published: Timetable,
    known: DayState,
    events: DayEvents,
    followed: Callable[[int], Timetable | None] = lambda now: None,
    log: Callable[[], Sequence[DayEvents]] = list,
) -> Taken:
    """Raises `InvalidInput`, with pointers into `events`, if the day cannot be so.

    `followed` gives the plan that trains have followed until a time, and `log` the body of each revision so far.
    Few bodies need either.
    """
    _refuse_a_flood(railway, published, known, events)
    events = _named(with_site_ids(events, railway.scenario.line))
    had = known.bodies if known.opened else list(map(_fingerprint, log()))
    if (fingerprint := _fingerprint(events)) in had:
        return Taken(known, events)
    refuse(_body_faults(events))
    if ledger.needs_replay(known, events):
        merged = _replayed(railway, known, log(), events)
    else:
        merged = ledger.added(known, events)
    if "now" in events.model_fields_set and (hint := next_day_hint(events.now, merged.now)):
        cause = f"is about a day before the day's clock, {format_clock(merged.now)}{hint}"
        raise InvalidInput(
            [FieldError("/now", f"{cause} If the clock is wrong, undo the revision that set it")]
        )
    refuse(_own_faults(railway, published, merged, events))
    seen = _judged(
        railway, published, merged.model_copy(update={"last_seen": known.last_seen}), events, followed
    )
    return Taken(merged.model_copy(update={"bodies": [*had, fingerprint], "last_seen": seen}), events)


def digest(text: str | bytes) -> str:
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()[:12]


def _refuse_a_flood(railway: Railway, published: Timetable, known: DayState, events: DayEvents) -> None:
    """A body with very many faults is refused before its items are named and entered, which takes far longer."""
    if sum(len(getattr(events, field)) for field in LISTS) > MOST_FAULTS:
        with_extras = events.model_copy(update={"extra_services": _extra_services(known, events)})
        try:
            with_disruption(railway, published, with_extras)
        except InvalidInput as invalid:
            if len(invalid.errors) > MOST_FAULTS:
                raise


def _extra_services(known: DayState, events: DayEvents) -> list[Service]:
    own = {service.id for service in events.extra_services}
    return [*events.extra_services, *(service for service in known.extra_services if service.id not in own)]


def _fingerprint(events: DayEvents) -> str:
    """The same for two ways of writing one body."""
    said = {field: value for field, value in events.document().items() if value != [] or field in SETTINGS}
    return digest(json.dumps(said, sort_keys=True))


def _named(events: _Body) -> _Body:
    """An id comes from the item's content, so that the same body gets the same ids."""

    def named(field: str, item: Entry) -> Entry:
        update: Document = {}
        if item.id is None:
            update["id"] = f"{field.removesuffix('s')}-{digest(item.model_dump_json(exclude_none=True))}"
        if isinstance(item, Dated) and item.as_of is None:
            update["as_of"] = events.now
        return item.model_copy(update=update)

    given = (field for field in LISTS if getattr(events, field))
    return events.model_copy(
        update={field: [named(field, item) for item in events.items(field)] for field in given}
    )


def _replayed(railway: Railway, known: DayState, log: Sequence[DayEvents], events: DayEvents) -> DayState:
    refuse(
        FieldError(pointer("undo", index), f"there is no revision {revision}: the newest is {len(log)}")
        for index, revision in enumerate(events.undo)
        if revision > len(log)
    )
    if known.opened is not None:
        return ledger.replayed(known.opened, [*log, events], known.in_arrival_order)
    # The day was stored with no stamps, by a release in which the body that came last won. What it knows stays.
    opened = opening(railway, known.past, known.unreported, known.solver, known.change_cost_s, known.notice_s)
    assert opened.opened is not None
    return ledger.replayed(opened.opened, [*log, events], len(log))


def _body_faults(events: DayEvents) -> Iterator[FieldError]:
    if "now" not in events.model_fields_set and events.model_fields_set != {"undo"}:
        yield FieldError("/now", "is required")
    seen, withdrawn = dict[str | None, Entry](), set(events.withdraw)
    for field in LISTS:
        for index, item in enumerate(events.items(field)):
            if seen.setdefault(item.id, item) != item:
                yield FieldError(
                    pointer(field, index, "id"), f"{item.id!r} is the id of another item of this body"
                )
            elif item.id in withdrawn:
                yield FieldError(pointer(field, index, "id"), f"{item.id!r} is in withdraw too")


def _own_faults(
    railway: Railway, published: Timetable, merged: DayState, events: DayEvents
) -> list[FieldError]:
    """Those of the body's items as of its own `now`, also where newer news has replaced them already."""
    past = merged.past if events.unreported else "assumed"
    alone = events.model_copy(update={"extra_services": _extra_services(merged, events), "past": past})
    try:
        whole, _ = with_disruption(railway, published, alone)
    except InvalidInput as invalid:
        return [_in_body(fault, alone, events) for fault in invalid.errors]
    if not events.actuals:
        return []
    # Reports of one moment must agree with each other. Of two from different moments, the newer stands.
    at_once = [item for item in merged.actuals if merged.told_at(item) == events.now]
    trains = {item.train for item in events.actuals}
    told = merged.model_copy(update={"actuals": [item for item in at_once if item.train in trains]})
    faults = (_in_body(fault, told, events) for fault in contradicting_actuals(whole, told))
    return [fault for fault in faults if fault.path]


def _judged(
    railway: Railway,
    published: Timetable,
    merged: DayState,
    events: DayEvents,
    followed: Callable[[int], Timetable | None],
) -> Timetable:
    """Raises `InvalidInput` if the body does not go with all else that is known. Returns the new `last_seen`."""
    try:
        if not any(getattr(events, field) for field in (*_DECISIONS, "undo")):
            if events.extra_services or events.model_fields_set & {*SETTINGS}:
                with_disruption(railway, published, merged)
            return merged.last_seen
        workings = planned_for(railway, published, merged, followed(merged.now))
    except InvalidInput as invalid:
        faults = [_in_body(fault, merged, events) for fault in invalid.errors]
        raise (InvalidInput if all(fault.path for fault in faults) else Orphaned)(faults) from None
    late = (_in_body(fault, merged, events) for fault in too_late(workings, [*events.orders, *events.meets]))
    refuse(fault for fault in late if fault.path)
    return list(({own.id: own for own in (*merged.last_seen, *last_seen(workings))}).values())


def _in_body(fault: FieldError, merged: Disruption, events: DayEvents) -> FieldError:
    """A fault of an earlier item is that of the body as a whole, which has withdrawn or replaced what it needs."""
    match = re.match(rf"/({'|'.join(LISTS)})/(\d+)", fault.path)
    if match is None or getattr(merged, match[1]) is getattr(events, match[1]):
        return fault
    name, rest = merged.items(match[1])[int(match[2])].id, fault.path[match.end() :]
    for index, item in enumerate(events.items(match[1])):
        if item.id == name:
            return FieldError(pointer(match[1], index) + rest, fault.message)
    return FieldError("", f"the earlier item {name!r} would be wrong, so withdraw it too: {fault.message}")
