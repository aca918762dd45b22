"""Improves the best timetable step by step, giving most of the time to the moves that have paid of late."""

import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from meetpass.network.retime import earliest_timetable
from meetpass.search.moves import Redispatch, Reorder, reroute
from meetpass.search.race import Race

_REORDERINGS = (1, 0.4), (2, 0.4), (3, 0.2), (6, 0.1)
"""From one train that moves far to several that move a little: how many, and by what share of a journey."""
_EVEN_SHARE = 0.4
"""This much of the time is spread evenly over the moves."""
_MEMORY_S = 8


@dataclass
class _Move:
    make: Callable[[list[int]], list[int] | None]
    gain: float = 0
    seconds: float = 1e-9
    """Both fade, so that they tell of the recent past."""


class Improver:
    def __init__(self, race: Race, seed: int) -> None:
        self.race, chance = race, random.Random(seed)
        self._moves = [_Move(Reorder(race, chance, count, share)) for count, share in _REORDERINGS]
        routable = any(goal.weights.keys() & {"travel_time", "delay"} for goal in race.goals)
        if routable and not race.network.free_periods:
            self._moves.append(_Move(partial(reroute, race, chance)))
            if "delay" in race.goal.weights:
                self._moves.append(_Move(Redispatch(race, chance)))

    def step(self) -> None:
        """One attempt on the best timetable, which must exist."""
        race, move = self.race, self._next_move()
        assert race.best is not None
        began, base = time.monotonic(), race.best
        if (found := move.make(base.times)) is not None:
            self._merge(base.times, found)
        took = time.monotonic() - began
        fade = math.exp(-took / _MEMORY_S)
        for other in self._moves:
            other.gain, other.seconds = other.gain * fade, other.seconds * fade
        move.gain += 0 if found is None else base.value - race.costs.value(race.goal, found)
        move.seconds += took

    def _next_move(self) -> _Move:
        rates = [move.gain / move.seconds + 1e-9 for move in self._moves]
        shares = [_EVEN_SHARE / len(rates) + (1 - _EVEN_SHARE) * rate / sum(rates) for rate in rates]
        return min(zip(self._moves, shares, strict=True), key=lambda pair: pair[0].seconds / pair[1])[0]

    def _merge(self, base: list[int], found: list[int]) -> None:
        """Carry a change over to the best timetable, which the other process may have moved on meanwhile."""
        race, network, conflicts = self.race, self.race.network, self.race.conflicts
        latest = race.best.times if race.best else base
        if latest is not base:
            changed = [
                train for train in race.trains if any(base[e] != found[e] for e in network.events(train))
            ]
            merged = list(latest)
            for events in map(network.events, changed):
                merged[events.start : events.stop] = found[events.start : events.stop]
            if conflicts.keeps_own_rules(changed, merged) and not conflicts.broken(
                race.trains, merged, set(changed)
            ):
                found = min(found, merged, key=lambda times: race.costs.value(race.goal, times))
        if "delay" in race.goal.weights:
            found = earliest_timetable(race.costs, race.goals, found)
        race.offer(found)
