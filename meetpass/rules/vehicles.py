"""Vehicles are real: a train runs only if it has one, and one that ends early turns or keeps its track.

Which train a vehicle goes on as is a choice here, so no use can last into that train. Instead, the train that brings
the vehicle does not make its last departure before the next one leaves, and so holds the track for both.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from meetpass.problem.arcs import EventTimes, Option, holds, not_before, raised, unset
from meetpass.problem.data import Switch
from meetpass.railway import Connection
from meetpass.recovery.offers import Offers
from meetpass.recovery.parts import TrainPart, kind_of_vehicle, soonest
from meetpass.rules.switches import SwitchedRun
from meetpass.scenario.trains import DEPARTURE, Train, call_needs, end_of_the_day

Clause = tuple[int, Sequence[Option]]
"""The event that it is about, and options of which one must hold."""


class PossibleTurn(NamedTuple):
    source: SwitchedRun
    call: int
    """Where the source ends."""
    target: SwitchedRun
    min_s: int
    switch: int | None = None
    """Its position in the target's chain. A planned turnaround has none."""


class Vehicles:
    """Lists the turns and gives each a switch. Once the runs are numbered, it gives the clauses."""

    def __init__(
        self, offers: Offers, runs: Mapping[Train, Sequence[SwitchedRun]], planned: Sequence[Connection]
    ) -> None:
        """`planned` has the turnarounds that a recovery may break."""
        self._offers, self._runs, self._railway = offers, runs, offers.railway
        self._soonest = cache(partial(soonest, offers.railway))
        self.is_exact = True
        """Whether it allows every recovery of the offers all that the rules do."""
        self.turns: list[PossibleTurn] = []
        self._from: dict[tuple[SwitchedRun, int], list[PossibleTurn]] = defaultdict(list)
        self._to: dict[SwitchedRun, list[PossibleTurn]] = defaultdict(list)
        for link in planned:
            target = runs[self._railway.train(link.onward)][0]
            for source in runs[self._railway.train(link.feeder)]:
                self._add(PossibleTurn(source, source.last, target, link.min_s))
            target.borrows_a_vehicle = True
        for train in offers.unformed:
            runs[train][0].borrows_a_vehicle = True
        kept = [link for link in self._railway.connections if link.turnaround and link not in planned]
        self._list_turns({link.feeder for link in kept}, {link.onward for link in kept})

    def clauses(self) -> Iterator[Clause]:
        arcs = {turn: self.arcs(turn) for turn in self.turns}
        for run in (run for runs in self._runs.values() for run in runs):
            leaves = run.departure(run.start)
            if run.borrows_a_vehicle:
                yield leaves, (*(arcs[turn] for turn in self._to[run]), *run.absent(leaves))
            for call in self._spare_at(run):
                turns = (arcs[turn] for turn in self._from[run, call])
                goes_on = [(unset(run.first + run.ended[call]),)] if call in run.ended else []
                stays = (not_before(run.departure(call), self._end_of_the_day),)
                yield run.arrival(call), (*turns, stays, *goes_on, *run.absent(run.arrival(call)))
        for turn in (turn for turn in self.turns if turn.switch is None):
            arrives, leaves = turn.source.arrival(turn.call), turn.target.departure(0)
            yield leaves, (arcs[turn], *turn.source.absent(arrives), *turn.target.absent(leaves))
        for turn in self.turns:
            if turn.switch in turn.target.turned_in:  # It frees a track, and so must not be set for nothing.
                yield turn.target.departure(0), (arcs[turn], (unset(turn.target.first + (turn.switch or 0)),))

    def arcs(self, turn: PossibleTurn) -> Option:
        """Under which the turn is made, and no other with the same vehicle or for the same train."""
        source, call, target, min_s, switch = turn
        arrives, leaves = source.arrival(call), target.departure(target.start)
        arcs = [(arrives, leaves, max(min_s, source.train.calls[call].dwell.least))]
        if target.start or not target.train.past:
            arcs.append((arrives, leaves - 1, 0))
        if ready := self._ready(source, call):
            arcs.append(not_before(leaves, ready))
        arcs += (leaves, source.departure(call), 0), *source.present(arrives), *target.present(leaves)
        if call in source.ended:
            arcs += raised(source.first + source.ended[call]), (arrives, arrives + 1, 1)
        if switch is not None:
            arcs.append(raised(target.first + switch))
        rivals = (other for other in (*self._from[source, call], *self._to[target]) if other is not turn)
        arcs += (unset(other.target.first + other.switch) for other in rivals if other.switch is not None)
        return tuple(arcs)

    def made(self, times: EventTimes) -> list[PossibleTurn]:
        """Those that are not planned turnarounds."""
        return [
            turn
            for turn in self.turns
            if turn.switch is not None
            and times[turn.target.first + turn.switch]
            and holds(self.arcs(turn), times)
        ]

    @property
    def _end_of_the_day(self) -> int:
        return end_of_the_day(self._railway.scenario)

    def _add(self, turn: PossibleTurn) -> None:
        self.turns.append(turn)
        self._from[turn.source, turn.call].append(turn)
        self._to[turn.target].append(turn)
        turn.source.hands_on |= turn.call == turn.source.last

    def _spare_at(self, run: SwitchedRun) -> list[int]:
        """The calls at which its vehicle would have nowhere to go."""
        stays = run.train.service.stays and not run.train.has_left(run.last)
        return [call for call in run.ended if call] + [run.last] * stays

    def _ready(self, source: SwitchedRun, call: int) -> int:
        """Before this its vehicle cannot leave a call as any train."""
        train = source.train
        own = train.delays.get(2 * call + DEPARTURE, 0)
        if call < source.last or train.service.stays or train.has_left(call):
            return own
        return max(own, train.calls[call].departure.earliest or 0)

    def _list_turns(self, handing_on: set[str], formed: set[str]) -> None:
        """`handing_on` and `formed` are the trains of the turnarounds that stand whatever is given up."""
        sites, targets = self._railway.scenario.line.sites, defaultdict[object, list[SwitchedRun]](list)
        for run in (run for runs in self._runs.values() for run in runs):
            train = run.train
            has_its_own = not run.borrows_a_vehicle and (train.past or train.fixed or train.id in formed)
            if run.start or not has_its_own:
                targets[kind_of_vehicle(train, run.start, run.start)].append(run)
        for source in (run for runs in self._runs.values() for run in runs):
            train, spare = source.train, self._spare_at(source)
            is_gone = train.has_left(source.last) and not source.hands_on
            at_its_end = [source.last] * (not (is_gone or train.id in handing_on or source.last in spare))
            for call in (call for call in source.ended if call):  # Its ghost needs a track that leads on.
                ending = self._tracks(TrainPart(train, call - 1, call), at_its_end=True)
                self.is_exact &= ending is None or ending == {*(train.calls[call].tracks or ())}
            for call in (*spare, *at_its_end):
                if (min_s := sites[train.route.sites[call]].turn_s) is None:
                    continue
                fitting = targets[kind_of_vehicle(train, call, call - 1)]
                planned = [turn.target for turn in self._from[source, call]]
                found = [
                    run for run in fitting if (call in spare or run.borrows_a_vehicle) and run not in planned
                ]
                found = [run for run in found if self._share_a_track(source, call, run)]
                for target in self._nearest(source, call, min_s, found):
                    self._add(turn := PossibleTurn(source, call, target, min_s, target.add(Switch())))
                    target.turned_in += [turn.switch or 0] * (not target.borrows_a_vehicle)
                    self._note_how_soon(turn)

    def _share_a_track(self, source: SwitchedRun, call: int, target: SwitchedRun) -> bool:
        ending = self._tracks(TrainPart(source.train, call - 1, call), at_its_end=True)
        starting = self._tracks(TrainPart(target.train, target.start, target.start + 1), at_its_end=False)
        return ending is None or starting is None or not ending.isdisjoint(starting)

    def _tracks(self, leg: TrainPart, *, at_its_end: bool) -> set[int] | None:
        """Where tracks are listed: those on which a train can end after one leg, or start before it."""
        train, scenario = leg.train, self._railway.scenario
        if train.calls[call := leg.last if at_its_end else leg.first].tracks is None:
            return None
        needs = call_needs(scenario, train.service, train.route)[call]
        return set(
            needs._replace(route=train.route.part(leg.first, leg.last), call=at_its_end).fitting(
                scenario.line
            )
        )

    def _nearest(
        self, source: SwitchedRun, call: int, min_s: int, targets: list[SwitchedRun]
    ) -> list[SwitchedRun]:
        if self._offers.partners is None or len(targets) <= self._offers.partners:
            return targets
        ready = self._soonest(source.train)[2 * call] + min_s
        return sorted(targets, key=lambda run: abs(run.data.earliest[1] - ready))[: self._offers.partners]

    def _note_how_soon(self, turn: PossibleTurn) -> None:
        """The vehicle may leave before the train that it came as was due to."""
        source, call, target, min_s, _ = turn
        if call < source.last:
            ready = self._soonest(source.train)[2 * call] + max(
                min_s, source.train.calls[call].dwell.least, 1
            )
            leaves = max(ready, target.data.earliest[1], self._ready(source, call))
            source.vacates[call] = min(leaves, source.vacates.get(call, leaves))
