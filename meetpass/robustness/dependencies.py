"""What each event of a timetable waits for on a day when trains are late and keep their planned orders."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from itertools import groupby, pairwise
from typing import NamedTuple

from meetpass.problem.events import Events
from meetpass.problem.rules.timing import TIES
from meetpass.timetable.occupancy import Holding, Occupancy

_GIVEN_UP_FIRST = ("arrival_gap", "train_length", "track", "meet", "order", "following", "opposing")
"""Where waits go in a ring, the rules that are set aside, in this order. A missing loop is the likeliest cause."""


class Wait(NamedTuple):
    """`event` comes at least `gap` seconds after `cause`."""

    rule: str
    cause: int
    event: int
    gap: int


class Barrier(NamedTuple):
    """An event that would fall after `start` and before `end` is put off until `end`."""

    start: int
    end: int


class Slowing(NamedTuple):
    """A run that begins from `start` and before `end` takes `extra` seconds more."""

    start: int
    end: int
    extra: int


class Dependencies:
    def __init__(self, line: Occupancy, events: Events) -> None:
        """`line` has every time and track, on a railway `without_margins`."""
        self._line, self._railway, self.events = line, line.railway, events
        self.planned = events.times([[time or (0, 0) for time in own] for own in line.times])
        self.barriers: dict[int, list[Barrier]] = defaultdict(list)
        self.slowings: dict[int, list[Slowing]] = defaultdict(list)
        """By the arrival that ends the run."""
        self.set_aside: list[Wait] = []
        """Waits that went in a ring, as they can only where the timetable breaks rules."""
        waits = [wait for train in range(len(line.trains)) for wait in self._of_train(train)]
        self._least = {wait.cause: wait.gap for wait in waits}
        waits += (Wait(tie.rule, *tie.arc) for rule in TIES for tie in rule(events))
        for section in range(len(line.passages)):
            waits += self._on_section(section)
            self._keep_out_of_closures(section)
        for site in range(len(line.holdings)):
            waits += [*self._on_tracks(site), *self._of_long_trains(site), *self._arrival_gaps(site)]
            self._keep_out_of_outages(site)
        self.waits = self._in_order([wait for wait in waits if not events.has_happened(wait.event)])
        """Each comes after all those of its cause. An event's are together, the train's own first."""
        self.by_event = _by_event(self.waits)

    def without_orders_of(self, trains: Collection[int]) -> "Dependencies":
        other, owner = copy(self), self.events.owner
        other.waits = [
            wait
            for wait in self.waits
            if wait.rule not in _GIVEN_UP_FIRST
            or not (owner[wait.cause] in trains or owner[wait.event] in trains)
        ]
        other.by_event = _by_event(other.waits)
        return other

    def slack(self, wait: Wait) -> int:
        return self.planned[wait.event] - self.planned[wait.cause] - wait.gap

    def _of_train(self, index: int) -> Iterator[Wait]:
        railway, events, planned, train = self._railway, self.events, self.planned, self._line.trains[index]
        stays = [events.dwell(index, call) for call in range(len(train.calls))]
        stops = [planned[departure] > planned[arrival] for arrival, departure in stays]
        stops[0] = stops[-1] = True
        for call, (arrival, departure) in enumerate(stays):
            least, cut_short = train.calls[call].dwell.least, call == 0 and planned[arrival] == 0
            yield Wait("dwell", arrival, departure, min(least, planned[departure]) if cut_short else least)
        possible = railway.timer.restrictions(train)
        met = railway.timer.met(train, [planned[departure] for _, departure in stays])
        for leg, pattern in enumerate(pairwise(stops)):
            enters, leaves = events.run(index, leg)
            elsewhere = frozenset(entry for entry in met if entry[0] != leg)
            least = railway.running_under(train, elsewhere)[leg][pattern].least
            yield Wait("running", enters, leaves, least)
            for own in (own for at, own in possible if at == leg):
                slowed = railway.running_under(train, elsewhere | {(leg, own)})[leg][pattern].least
                self.slowings[leaves].append(Slowing(own.start, own.end, slowed - least))

    def _on_section(self, section: int) -> Iterator[Wait]:
        line, events, rules = self._line, self.events, self._railway.sections[section]
        last: dict[bool, int] = {}
        last_alone: dict[bool, int] = {}
        for _, _, train in line.passages[section]:
            up, alone = line.runs_up(train, section), line.needs_it_alone(section, train)
            run = events.run(train, line.trains[train].route.leg_on[section])
            before = ("following", last.get(up)), ("opposing", (last if alone else last_alone).get(not up))
            for rule, ahead in before:
                if ahead is not None:
                    entered, clears = events.entry(ahead, section), [self._cleared(ahead, section, train)]
                    for arc in rules.behind(entered, clears, run, rule == "opposing"):
                        yield Wait(rule, *arc)
            last[up] = train
            if alone:
                last_alone[up] = train

    def _cleared(self, train: int, section: int, awaited_by: int) -> tuple[int, int]:
        """The event after which a train's rear leaves a section, and how long after."""
        own, events = self._line.trains[train], self.events
        call = own.route.leg_on[section] + 1
        (arrival, departure), site = events.dwell(train, call), own.route.sites[call]
        rear, leaver = self._railway.rear_seconds(own, call), events.vehicle_at(train, site)[-1]
        if rear is None or leaver == awaited_by:
            return arrival, 0
        return events.visit(leaver, site)[1], rear[self.planned[departure] > self.planned[arrival]]

    def _on_tracks(self, site: int) -> Iterator[Wait]:
        for holdings in self._by_track(site).values():
            yield from (self._hand_over("track", site, *pair) for pair in pairwise(holdings))

    def _of_long_trains(self, site: int) -> Iterator[Wait]:
        """A train that is too long for the side tracks shares a site only as it passes a shorter one."""
        line = self._line
        if line.scenario.line.sites[site].length_m is None:
            return
        last: dict[tuple[int, bool, bool], Holding] = {}
        for holding in line.holdings[site]:
            start, end, first, leaver = holding
            long = line.is_too_long(first, site) or line.is_too_long(leaver, site)
            blocks = long and (end - self._railway.clearance > start or line.is_end(first, site))
            for (_, other_long, other_blocks), other in last.items():
                if blocks or other_blocks or (long and other_long):
                    yield self._hand_over("train_length", site, other, holding)
            last[line.tracks[first][site], long, blocks] = holding

    def _arrival_gaps(self, site: int) -> Iterator[Wait]:
        last: dict[int, int] = {}
        for _, _, train in self._line.visits[site] if site in self._railway.arrival_gaps else ():
            if (section := self._line.trains[train].route.beside(site)[0]) is not None:
                last[section] = arrival = self.events.visit(train, site)[0]
                for other in (other for other in last.values() if other != arrival):
                    yield Wait("arrival_gap", other, arrival, self._railway.arrival_gaps[site])

    def _keep_out_of_closures(self, section: int) -> None:
        """A train that is to be through before a closure, and is too late for that, waits for its end."""
        for start, end, exempt in self._railway.closed.get(section, ()):
            for _, leaves, train in self._line.passages[section]:
                if leaves <= start and self._line.trains[train].id not in exempt:
                    enters = self.events.entry(train, section)
                    self.barriers[enters].append(Barrier(start - self._least[enters], end))

    def _keep_out_of_outages(self, site: int) -> None:
        """The same for a track. An outage that names none takes the highest that the plan leaves free."""
        scenario = self._line.scenario
        outages = [own for own in scenario.track_outages if scenario.site_index[own.site] == site]
        users = self._by_track(site) if outages else {}
        taken = {track: [holding[:2] for holding in own] for track, own in users.items()}
        for outage in sorted(outages, key=lambda outage: not outage.track):
            free = [
                track
                for track in range(self._railway.tracks[site], 0, -1)
                if all(end <= outage.start or outage.end <= start for start, end in taken.get(track, ()))
            ]
            for track in [outage.track] if outage.track else free[: outage.tracks or 1]:
                taken.setdefault(track, []).append((outage.start, outage.end))
                for _, end, train, _ in users.get(track, ()):
                    if end <= outage.start:
                        arrival = self.events.visit(train, site)[0]
                        needed = self._least[arrival] + self._railway.clearance
                        self.barriers[arrival].append(Barrier(outage.start - needed, outage.end))

    def _by_track(self, site: int) -> dict[int, list[Holding]]:
        found = defaultdict(list)
        for holding in self._line.holdings[site]:
            found[self._line.tracks[holding[2]][site]].append(holding)
        return found

    def _hand_over(self, rule: str, site: int, first: Holding, second: Holding) -> Wait:
        leaves, arrives = self.events.visit(first[3], site)[1], self.events.visit(second[2], site)[0]
        return Wait(rule, leaves, arrives, self._railway.clearance)

    def _in_order(self, waits: list[Wait]) -> list[Wait]:
        for rules in (*((rule,) for rule in _GIVEN_UP_FIRST), ("link", "turnaround")):
            if len(ordered := _causes_first(waits, self.events.count)) == len(waits):
                return ordered
            ring = _rings(waits, self.events.count)
            aside = {w for w in waits if w.rule in rules and ring[w.cause] == ring[w.event]}
            self.set_aside += sorted(aside)
            waits = [wait for wait in waits if wait not in aside]
        return _causes_first(waits, self.events.count)


def _by_event(waits: Sequence[Wait]) -> list[tuple[int, list[Wait]]]:
    return [(event, list(own)) for event, own in groupby(waits, key=lambda wait: wait.event)]


def _causes_first(waits: Sequence[Wait], count: int) -> list[Wait]:
    """Those in a ring, and all that come after them, are left out."""
    of_event: list[list[Wait]] = [[] for _ in range(count)]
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


def _rings(waits: Sequence[Wait], count: int) -> Sequence[int]:
    """A label for each event, which is the same for those that wait for each other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = [wait.cause for wait in waits], [wait.event for wait in waits]
    graph = coo_array(([1] * len(waits), ends), shape=(count, count))
    return list(connected_components(graph, connection="strong")[1])
