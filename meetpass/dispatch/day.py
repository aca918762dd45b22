"""What an operating day knows, and how each body of events changes that."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from meetpass.dispatch.faults import impossible_entries, too_late
from meetpass.dispatch.revising import Timetable, settled, with_disruption
from meetpass.dispatch.runs import without_replaced
from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.railway import Railway
from meetpass.scenario.disruption import Cancellation, DayEvents, DayState, Delay, Disruption, ShortTurn
from meetpass.scenario.models import Service, SolverSettings
from meetpass.scenario.names import with_site_ids
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.values import Model, format_clock, next_day_hint
from meetpass.scenario.works import Item, Works

LISTS = (*Works.model_fields, "actuals", "delays", "cancel", "extra_services", "short_turns")
_SETTINGS = "past", "unreported", "change_cost_s", "notice_s"

_BODIES_KEPT = 200
_Body = TypeVar("_Body", bound=DayEvents)
_Entry = Item | Service
_OfTrain = TypeVar("_OfTrain", Cancellation, ShortTurn)


class Taken(NamedTuple):
    known: DayState
    events: DayEvents
    """The body, with an id on every item."""


def opening(
    railway: Railway,
    past: str = "assumed",
    unreported: Sequence[str] = (),
    solver: SolverSettings | None = None,
    change_cost_s: int = 0,
    notice_s: int = 0,
) -> DayState:
    """What a day knows before any event. One that is opened on a re-plan has its reports and its clock."""
    document: dict[str, Any] = {
        "now": 0,
        "past": past,
        "unreported": list(unreported),
        "solver": solver or {},
        "change_cost_s": change_cost_s,
        "notice_s": notice_s,
    }
    if situation := railway.scenario.situation:
        document |= {"now": situation.now, "actuals": situation.actuals}
    known = _named(with_site_ids(parse_model(DayState, document), railway.scenario.line))
    if errors := list(impossible_entries(railway, {}, known)):
        raise InvalidInput(errors)
    return known


def take_events(
    railway: Railway,
    published: Timetable,
    known: DayState,
    events: DayEvents,
    followed: Callable[[int], Timetable | None] = lambda now: None,
) -> Taken:
    """Raises `InvalidInput`, with pointers into `events`, if the day cannot be so.

    `followed` gives the plan that trains have followed until a time.
    """
    events = _named(with_site_ids(events, railway.scenario.line))
    if (body := _digest(events)) in known.bodies and events.now < known.now:
        return Taken(known, events)
    if errors := list(_body_faults(known, events)):
        raise InvalidInput(errors)
    merged = _merged(known, events)
    if _is_same(merged, known):
        return Taken(known, events)
    try:
        if events.cancel or events.short_turns or events.withdraw:
            late = too_late(settled(railway, published, merged, followed(merged.now)))
            errors = [fault for own in late if (fault := _in_body(own, merged, events)).path]
        else:
            with_disruption(railway, published, merged)
    except InvalidInput as invalid:
        errors = [_in_body(fault, merged, events) for fault in invalid.errors]
    if errors:
        raise InvalidInput(errors)
    return Taken(merged.model_copy(update={"bodies": [*known.bodies[-_BODIES_KEPT:], body]}), events)


def _digest(document: Model) -> str:
    return hashlib.sha256(document.model_dump_json(exclude_none=True).encode()).hexdigest()[:12]


def _items(events: Disruption, field: str) -> Sequence[_Entry]:
    return events.cancellations if field == "cancel" else getattr(events, field)


def _named(events: _Body) -> _Body:
    """An id comes from the item's content, so that the same body gets the same ids."""

    def named(field: str, item: _Entry) -> _Entry:
        update: dict[str, Any] = {}
        if item.id is None:
            update["id"] = f"{field.removesuffix('s')}-{_digest(item)}"
        if isinstance(item, Delay | Cancellation | ShortTurn) and item.as_of is None:
            update["as_of"] = events.now
        return item.model_copy(update=update)

    given = (field for field in LISTS if getattr(events, field))
    return events.model_copy(
        update={field: [named(field, item) for item in _items(events, field)] for field in given}
    )


def _body_faults(known: DayState, events: DayEvents) -> Iterator[FieldError]:
    if hint := next_day_hint(events.now, known.now):
        yield FieldError("/now", f"is about a day before the day's clock, {format_clock(known.now)}{hint}")
    seen: dict[str | None, _Entry] = {}
    for field in LISTS:
        for index, item in enumerate(_items(events, field)):
            if seen.setdefault(item.id, item) != item:
                yield FieldError(
                    pointer(field, index, "id"), f"{item.id!r} is the id of another item of this body"
                )
            elif item.id in events.withdraw:
                yield FieldError(pointer(field, index, "id"), f"{item.id!r} is in withdraw too")
    for index, actual in enumerate(events.actuals):
        for field in ("arrival", "departure"):
            if events.now < (getattr(actual, field) or 0) <= known.now:
                yield FieldError(
                    pointer("actuals", index, field), f"is after now ({format_clock(events.now)})"
                )
    if events.withdraw:
        items = (
            item for own in (known, known.replaced) if own for field in LISTS for item in _items(own, field)
        )
        ids = {*known.withdraw, *(item.id for item in items)}
        for index, name in enumerate(events.withdraw):
            if name not in ids:
                yield FieldError(pointer("withdraw", index), f"no item in force has the id {name!r}")


def _merged(known: DayState, events: DayEvents) -> DayState:
    """In each list the new items come last, so that they get the blame for a contradiction."""
    new = {item.id: item for field in LISTS for item in _items(events, field)}
    gone = {*new, *events.withdraw}
    restorable = known.replaced if events.now <= known.now else None
    lists: dict[str, Any] = {}
    for field in LISTS:
        old = {item.id: item for item in _items(restorable, field)} if restorable else {}
        old |= {item.id: item for item in _items(known, field) if item.id not in old}
        own = {item.id: item for item in _items(events, field)}
        lists[field] = [*(item for item in old.values() if item.id not in gone), *own.values()]
    offered = dict(lists)
    lists["actuals"], lists["delays"] = without_replaced(lists["actuals"]), without_replaced(lists["delays"])
    lists["short_turns"], lists["cancel"] = _one_each(lists["short_turns"]), _one_each(lists["cancel"])
    replaced = {field: lost for field in LISTS if (lost := _not_among(offered[field], lists[field]))}
    earlier = {item.train: item.as_of for item in known.cancellations if item.id not in events.withdraw}
    lists["cancel"] = [
        item.model_copy(update={"as_of": earlier.get(item.train, item.as_of)}) for item in lists["cancel"]
    ]
    withdrawn = [name for name in dict.fromkeys((*known.withdraw, *events.withdraw)) if name not in new]
    settings = {field: getattr(events, field) for field in _SETTINGS if field in events.model_fields_set}
    solver = parse_model(SolverSettings, known.solver.document() | events.solver.document())
    now = max(known.now, events.now)
    lists["replaced"] = Disruption(now=now).model_copy(update=replaced) if replaced else None
    return known.model_copy(update={**lists, **settings, "solver": solver, "now": now, "withdraw": withdrawn})


def _not_among(items: Sequence[_Entry], kept: Sequence[_Entry]) -> list[_Entry]:
    whole = set(map(id, kept))
    return [item for item in items if id(item) not in whole]


def _one_each(items: Sequence[_OfTrain]) -> list[_OfTrain]:
    last = {item.train: item for item in items}
    return [item for item in items if last[item.train] is item]


def _is_same(one: DayState, other: DayState) -> bool:
    """Whatever the order of the items."""
    if any(getattr(one, field) != getattr(other, field) for field in ("now", "replaced", *_SETTINGS)):
        return False
    return one.solver.document() == other.solver.document() and all(
        {item.id: item.__dict__ for item in _items(one, field)}
        == {item.id: item.__dict__ for item in _items(other, field)}
        for field in LISTS
    )


def _in_body(fault: FieldError, merged: DayEvents, events: DayEvents) -> FieldError:
    """A fault of an earlier item is that of the body as a whole, which has withdrawn or replaced what it needs."""
    match = re.match(rf"/({'|'.join(LISTS)})/(\d+)", fault.path)
    if match is None:
        return fault
    name, rest = _items(merged, match[1])[int(match[2])].id, fault.path[match.end() :]
    for index, item in enumerate(_items(events, match[1])):
        if item.id == name:
            return FieldError(pointer(match[1], index) + rest, fault.message)
    return FieldError("", f"the earlier item {name!r} would be wrong, so withdraw it too: {fault.message}")
