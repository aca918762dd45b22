"""A timetable's waits by event number, in an order in which a day's delays can be passed along them."""

from collections.abc import Collection, Iterator, Sequence
from copy import copy
from itertools import chain, groupby, islice
from typing import NamedTuple

from meetpass.advice.precedences import Precedences, Wait
from meetpass.rules.calls import CallEvents
from meetpass.timetable.occupancy import Occupancy

_ORDERS = (
    *("one_track", "outage", "arrival_gap", "train_length", "track"),
    *("meet", "order", "following", "opposing"),
)
"""Where waits go in a ring, the rules that are set aside, in this order. A missing loop is the likeliest cause."""
_LINKS = "link", "turnaround"
_ALWAYS = *_LINKS, "dwell", "running"
"""The waits that hold whatever the orders are."""
_LOOK_BACK = 8


class Dependency(NamedTuple):
    """A `Wait` between numbered events."""

    rule: str
    cause: int
    event: int
    gap: int
    during: tuple[int, int, int] | None = None


class Blockage(NamedTuple):
    """A `Barrier` between numbered events: `ends` is no later than `last`, or `begins` no earlier than `reopens`."""

    begins: int
    ends: int
    last: int
    reopens: int


class Dependencies:
    def __init__(self, line: Occupancy, events: CallEvents) -> None:
        """`line` has every time and track, on a railway `without_margins`."""
        self.events, days = events, list(_days(line))
        self.planned = events.times([[time or (0, 0) for time in own] for own in line.times])
        self.blockages = [
            Blockage(begins, events.of[index[ends[0]]][ends[1]], work.start - tail, work.end)
            for precedences, index in days
            for work, (train, position), ends, tail in chain(*precedences.barriers.values())
            if not events.has_happened(begins := events.of[index[train]][position])
            and self.planned[begins] < work.end
        ]
        self.set_aside: list[Dependency] = []
        """Waits that went in a ring, as they can only where the timetable or a late train runs into a deadlock."""
        found = (
            self._numbered(wait, index)
            for source in (_of_one_train, _for_others)
            for precedences, index in days
            for train in range(len(index))
            for wait in source(precedences, train)
        )
        waits = [
            wait
            for wait in (dict.fromkeys(found) if days[1:] else found)
            if not events.has_happened(wait.event)
        ]
        self.waits = self._in_order(sorted(waits, key=lambda wait: wait.during is not None))
        """Each comes after all those of its cause. An event's are together: the train's own first, and last those
        that depend on works."""
        self.by_event = _by_event(self.waits)

    def without_orders_of(self, trains: Collection[int]) -> "Dependencies":
        other, owner = copy(self), self.events.owner
        other.waits = [
            wait
            for wait in self.waits
            if wait.rule in _ALWAYS or not (owner[wait.cause] in trains or owner[wait.event] in trains)
        ]
        other.by_event = _by_event(other.waits)
        return other

    def slack(self, wait: Dependency) -> int:
        return self.planned[wait.event] - self.planned[wait.cause] - wait.gap

    def _numbered(self, wait: Wait, index: Sequence[int]) -> Dependency:
        rule, (one, cause), (other, event), gap, during = wait
        of = self.events.of
        period = during and (of[index[during[0][0]]][during[0][1]], *during[1:])
        return Dependency(rule, of[index[one]][cause], of[index[other]][event], gap, period)

    def _in_order(self, waits: list[Dependency]) -> list[Dependency]:
        others = sorted({wait.rule for wait in waits}.difference(_ORDERS, _ALWAYS))
        for rules in (*((rule,) for rule in (*others, *_ORDERS)), _LINKS):
            if len(ordered := _causes_first(waits, self.events.count)) == len(waits):
                return ordered
            ring = _rings(waits, self.events.count)
            aside = {w for w in waits if w.rule in rules and ring[w.cause] == ring[w.event]}
            self.set_aside += (wait for wait in waits if wait in aside)
            waits = [wait for wait in waits if wait not in aside]
        return _causes_first(waits, self.events.count)


def _days(line: Occupancy) -> Iterator[tuple[Precedences, Sequence[int]]]:
    """Each with the indexes of its trains. With calendars, the waits of all kinds of day are taken together.

    That overstates delays, and serves only to guide the fitting. A simulation takes each kind by itself.
    """
    if not line.scenario.calendars:
        yield Precedences(line), range(len(line.trains))
        return
    for kind in line.unrolling.days():
        yield Precedences(line.on(kind)), [run.train for run in kind.runs]


def _of_one_train(precedences: Precedences, train: int) -> Iterator[Wait]:
    line = precedences.line
    for call, (asked, times) in enumerate(zip(line.trains[train].calls, line.times[train], strict=True)):
        least = asked.dwell.least
        if call:
            yield from precedences.running(
                train, call - 1, (line.stops(train, call - 1), line.stops(train, call))
            )
        elif times and times[0] == 0:  # A first dwell is cut short at midnight.
            least = min(least, times[1])
        yield Wait("dwell", (train, 2 * call), (train, 2 * call + 1), least)


def _for_others(precedences: Precedences, train: int) -> Iterator[Wait]:
    """The head of each queue stands for the rest, unless it is waited for only during works."""
    for position in range(2 * len(precedences.line.trains[train].calls)):
        for queue in precedences.queues((train, position)):
            for precedence in islice(queue, _LOOK_BACK):
                yield from precedence.waits
                if not precedence.waits[0].during:
                    break


def _by_event(waits: Sequence[Dependency]) -> list[tuple[int, list[Dependency]]]:
    return [(event, list(own)) for event, own in groupby(waits, key=lambda wait: wait.event)]


def _causes_first(waits: Sequence[Dependency], count: int) -> list[Dependency]:
    """Those in a ring, and all that come after them, are left out."""
    of_event: list[list[Dependency]] = [[] for _ in range(count)]
    waiting: list[list[int]] = [[] for _ in range(count)]
    for wait in waits:
        of_event[wait.event].append(wait)
        waiting[wait.cause].append(wait.event)
    unknown = [len(own) for own in of_event]
    known = [event for event in range(count) if not unknown[event]]
    for cause in known:
        for event in waiting[cause]:
            unknown[event] -= 1
            if not unknown[event]:
                known.append(event)
    return [wait for event in known for wait in of_event[event]]


def _rings(waits: Sequence[Dependency], count: int) -> Sequence[int]:
    """A label for each event, which is the same for those that wait for each other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = [wait.cause for wait in waits], [wait.event for wait in waits]
    graph = coo_array(([1] * len(waits), ends), shape=(count, count))
    return list(connected_components(graph, connection="strong")[1])
