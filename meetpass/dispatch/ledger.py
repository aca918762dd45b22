"""What a day's bodies of events come to, whatever the order in which they came.

Each item and withdrawal gets a stamp: its body's `now`, and a serial number that settles ties. Under each id the
highest stamp stands. So it does for each *subject*, which is a thing that only one item can speak of at a time,
such as a train's departure from a site, or where two trains meet.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from meetpass.scenario.disruption import (
    LISTS,
    SETTINGS,
    Cancellation,
    DayEvents,
    DayState,
    Delay,
    Disruption,
    Entry,
    Failure,
    ShortTurn,
)
from meetpass.scenario.models import SolverSettings
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.situation import Actual
from meetpass.scenario.works import Order, RequiredMeet, is_made_up

_WHOLE = ""
"""In place of a field's name, for a subject that the whole item is about."""


def added(known: DayState, events: DayEvents) -> DayState:
    """The state after one more body, in which every item has an id. It is exact unless `needs_replay`."""
    ledger = _Ledger(known)
    ledger.enter(events, events.now)
    return ledger.state()


def needs_replay(known: DayState, events: DayEvents) -> bool:
    """Whether a body's effect depends on items that were replaced, which only the log still has."""
    if events.undo or known.opened is None:
        return True
    if events.now < known.now:  # It may change since when a train counts as cancelled or failed.
        return bool(events.withdraw or events.cancel or events.failures)
    names = set(events.withdraw)
    return any(now == events.now and name in names for now, _, name in known.claims.values())


def replayed(opened: Disruption, log: Sequence[DayEvents], in_arrival_order: int = 0) -> DayState:
    """The state after the bodies of a log, less those that are undone.

    The first `in_arrival_order` of them count as if none had been late.
    """
    undone, timed, clock = undone_in(log), [], 0
    for revision, body in enumerate(log, 1):
        if revision not in undone:
            clock = max(clock, body.now)
            timed.append((clock if revision <= in_arrival_order else body.now, revision, body))
    ledger = _Ledger(DayState(now=0, opened=opened, in_arrival_order=in_arrival_order))
    ledger.enter(opened, 0)
    ledger.note_time(opened.now)
    for now, group in groupby(sorted(timed), key=lambda entry: entry[0]):
        bodies = list(group)
        withdrawn_by = {name: revision for _, revision, body in bodies for name in body.withdraw}
        for _, revision, body in bodies:
            void = {name for name, by in withdrawn_by.items() if by > max(revision, in_arrival_order)}
            ledger.enter(body, now, void)
    return ledger.state()


def undone_in(log: Sequence[DayEvents]) -> set[int]:
    """The revisions that no longer count. An undo that is itself undone undoes nothing."""
    undone = set[int]()
    for revision in range(len(log), 0, -1):
        if revision not in undone:
            undone.update(log[revision - 1].undo)
    return undone


class _Ledger:
    def __init__(self, known: DayState) -> None:
        self._known, self._serial = known, known.serial
        self._times = known.now_before, known.now
        self._stamps, self._claims = dict(known.stamps), dict(known.claims)
        self._items = {str(item.id): (field, item) for field in LISTS for item in known.items(field)}
        self._withdrawn, self._unmatched = set(known.withdraw), set(known.unmatched)
        self._settings: dict[str, Any] = {field: getattr(known, field) for field in SETTINGS}
        self._solver = known.solver.document()
        self._touched = set[str]()
        """The ids that are entered again, or that have met a rival. All other items stand as they are."""

    def enter(self, body: Disruption, now: int, void: Collection[str] = ()) -> None:
        """`void` has the ids that are withdrawn again at this same `now`. Such an item replaces no other."""
        self.note_time(now)
        for name in body.withdraw if isinstance(body, DayEvents) else ():
            if name not in self._stamps and not is_made_up(name):
                self._unmatched.add(name)
            if self._is_newest(name, now):
                self._items.pop(name, None)
                self._withdrawn.add(name)
        for field in LISTS:
            for item in body.items(field):
                self._enter_item(field, self._continued(item, now), now, item.id in void)
        given = {field: getattr(body, field) for field in SETTINGS if field in body.model_fields_set}
        for kind, settings, new in (
            ("", self._settings, given),
            ("solver.", self._solver, body.solver.document()),
        ):
            for field, value in new.items():
                self._serial += 1
                if self._claim(kind + field, now, ""):
                    settings[field] = value

    def note_time(self, now: int) -> None:
        before, clock = sorted([0, *{now, *self._times}])[-2:]
        self._times = before, clock

    def state(self) -> DayState:
        lists: dict[str, list[Entry]] = {field: [] for field in LISTS}
        for name in sorted(self._items, key=self._stamps.__getitem__):
            field, item = self._items[name]
            if (left := self._what_stands(item) if name in self._touched else item) is not None:
                lists[field].append(left)
            elif is_made_up(name):  # Any version of it has the same subjects, whose claims are enough.
                del self._stamps[name]
        bookkeeping = {
            "now_before": self._times[0],
            "now": self._times[1],
            "withdraw": sorted(self._withdrawn, key=self._stamps.__getitem__),
            "unmatched": sorted(self._unmatched),
            "solver": parse_model(SolverSettings, self._solver),
            "stamps": self._stamps,
            "claims": self._claims,
            "serial": self._serial,
        }
        return self._known.model_copy(update=lists | self._settings | bookkeeping)

    def _enter_item(self, field: str, item: Entry, now: int, is_void: bool) -> None:
        name = str(item.id)
        self._unmatched.discard(name)
        if self._is_newest(name, now):
            self._items[name] = field, item
            self._withdrawn.discard(name)
        for subject in () if is_void else _subjects(item).values():
            self._claim(subject, now, name)

    def _is_newest(self, name: str, now: int) -> bool:
        """Stamp what is said of an id, and note it unless newer news of that id is known."""
        self._serial += 1
        self._touched.add(name)
        self._stamps[name] = max(self._stamps.get(name, (0, 0)), (now, self._serial))
        return self._stamps[name][1] == self._serial

    def _claim(self, subject: str, now: int, name: str) -> bool:
        rival = self._claims.get(subject, (0, 0, ""))
        self._touched.add(rival[2])
        self._claims[subject] = max(rival, (now, self._serial, name))
        return self._claims[subject][1] == self._serial

    def _what_stands(self, item: Entry) -> Entry | None:
        """An actual or a delay keeps those of its fields that no newer item replaces."""
        subjects, stamp = _subjects(item), self._stamps[str(item.id)]
        lost = [field for field, subject in subjects.items() if self._claims[subject][:2] != stamp]
        if not lost:
            return item
        return item.model_copy(update=dict.fromkeys(lost)) if len(lost) < len(subjects) else None

    def _continued(self, item: Entry, now: int) -> Entry:
        """A repeated cancellation, or a failure that is updated under its id, dates from the first word of it."""
        if not isinstance(item, Cancellation | Failure) or item.as_of != now:
            return item
        _, serial, name = self._claims.get(_subjects(item)[_WHOLE], (0, 0, ""))
        earlier = self._items[name][1] if name in self._items and self._stamps[name][1] == serial else None
        if isinstance(earlier, Cancellation) or (isinstance(earlier, Failure) and earlier.id == item.id):
            return item.model_copy(update={"as_of": earlier.as_of})
        return item


def _subjects(item: Entry) -> Mapping[str, str]:
    """By the field that speaks of it."""
    return {field: "\n".join((type(item).__name__, field, *names)) for field, names in _spoken_of(item)}


def _spoken_of(item: Entry) -> Iterator[tuple[str, Sequence[str]]]:
    if isinstance(item, Actual | Delay):
        for field in ("arrival", "departure", "track"):
            if getattr(item, field, None) is not None:
                yield field, (item.site, item.train)
    elif isinstance(item, Cancellation) and item.site is not None:
        yield _WHOLE, (item.train, item.site)
    elif isinstance(item, Cancellation | Failure | ShortTurn):
        yield _WHOLE, (item.train,)
    elif isinstance(item, RequiredMeet):
        yield _WHOLE, sorted(item.trains)
    elif isinstance(item, Order):
        ends = sorted((item.from_ or "", item.to or ""))
        yield _WHOLE, (*sorted((item.first, item.second)), *ends, item.section or "")
