"""Improves the best timetable a few neighbouring trains at a time, by whichever of two moves pays at present."""

import math
import os
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from meetpass.network.conflicts import Conflict
from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_timetable
from meetpass.search.insertion import Insertion
from meetpass.search.nearby import Nearby
from meetpass.search.race import Race

X = os.environ.get("X", "")
_ATTEMPT_S = float(os.environ.get("T", 1.0))
_LEAST_SHARE = 0.15
"""Of the time, for the move that pays less."""


@dataclass
class _Move:
    make: Callable[[list[int]], list[int] | None]
    gain: float = 0
    seconds: float = 1e-9
    """Both fade, so that they tell of the recent past."""


class Improver:
    def __init__(self, race: Race, seed: int) -> None:
        self.race, self.network, self.costs = race, race.network, race.costs
        self.chance = random.Random(seed)
        self.size = float(os.environ.get("SZ", 20))
        """How many orders a MILP may reverse. It grows while attempts finish in time and shrinks when they do not."""
        self._moves = [_Move(self.reroute), _Move(self.resolve)]
        if self.network.free_periods or not any(g.weights.keys() & {"travel_time", "delay"} for g in race.goals) or "M" in X:
            del self._moves[0]
        if "N" in X:
            del self._moves[1]

    def step(self) -> None:
        """One attempt on the best timetable, which must exist."""
        race, move = self.race, self._next_move()
        assert race.best is not None
        began, base = time.monotonic(), race.best
        found = move.make(base.times)
        gain = 0.0 if found is None else base.value - self.costs.value(race.goal, found)
        if found is not None:
            self._merge(base.times, found)
        took = time.monotonic() - began
        if os.environ.get("L"):
            with open("/tmp/lns.log", "a") as f: print(f"{os.getpid()} {move.make.__name__} k={self.size:.1f} {getattr(self,'r',0)} {took:.2f}s {gain:.0f} {race.best.value}", file=f)
        for other in self._moves:
            fade = math.exp(-took / 5)
            other.gain, other.seconds = other.gain * fade, other.seconds * fade
        move.gain, move.seconds = move.gain + gain, move.seconds + took

    def reroute(self, times: list[int], rounds: int = int(os.environ.get("RN", 60))) -> list[int] | None:
        """Take a few trains out and put them back in another order, again and again, as the rule for a loss cools."""
        race, costs, chance = self.race, self.costs, self.chance
        focus = self._near(times, race.trains, int(os.environ.get("F", 10)))
        best = current = times
        lowest = value = costs.value(race.goal, times)
        heat = float(os.environ.get("HT", 0.3)) * (value - race.floor) / len(race.trains)
        for done in range(rounds):
            chosen = self._near(current, focus, chance.randint(2, int(os.environ.get("K", 4))))
            chance.shuffle(chosen)
            tried = Insertion(race, chance, current).place_all(chosen, setbacks=2)
            if tried is None or tried == current or not race.within_caps(tried):
                continue
            cost = costs.value(race.goal, tried)
            if cost <= value + heat * (1 - done / rounds) * chance.expovariate(1):
                current, value = tried, cost
                if race.goal.beats(value, lowest):
                    best, lowest = current, value
        return None if best is times else best

    def resolve(self, times: list[int]) -> list[int] | None:
        """Let a MILP reverse some orders near one moment, while the trains around give way in time."""
        race, chance = self.race, self.chance
        focus = self._near(times, race.trains, chance.choice(eval(os.environ.get("KK", "(2,3,4,6)"))))
        longest = max(self.costs.travel(train, times) for train in focus)
        self.r = radius = 30 + longest // chance.choice(eval(os.environ.get("RR", "(3, 6, 12)")))
        nearby = Nearby(race, times, self._around(times, focus, radius))

        def effort(conflict: Conflict) -> float:
            """How far trains have to move for a conflict to be settled the other way."""
            pushes = (max(times[u] + gap - times[v] for u, v, gap in option) for option in conflict.options)
            return min((push for push in pushes if push > 0), default=0) * noise[conflict.trains]

        orders = [c for c in nearby.conflicts if c.rule != "meet" and any(train in focus for train in c.trains)]
        noise = {c.trains: chance.uniform(1, float(os.environ.get("NZ", 2))) * (1 if all(t in focus for t in c.trains) else float(os.environ.get("NY", 1.5))) for c in sorted(orders)}
        attempt = nearby.solve(time.monotonic() + _ATTEMPT_S, free=sorted(orders, key=effort)[: round(self.size)])
        if not attempt.exhausted:
            self.size = max(4.0, self.size * 0.8)
        elif attempt.times is None and len(orders) > self.size:
            self.size *= float(os.environ.get("G", 1.03))
        return attempt.times

    def _next_move(self) -> _Move:
        rates = [move.gain / move.seconds + 1e-9 for move in self._moves]
        shares = [max(_LEAST_SHARE, rate / sum(rates)) for rate in rates]
        return min(zip(self._moves, shares, strict=True), key=lambda pair: pair[0].seconds / pair[1])[0]

    def _near(self, times: Sequence[int], trains: Sequence[int], count: int) -> list[int]:
        """Some of these trains that come close to one moment of one train's run."""
        network = self.network
        event = self.chance.choice(network.events(self.chance.choice(trains)))
        site, moment = network.site_of(event), times[event]

        def distance(train: int) -> float:
            nearest = min(max(site, network.low[train]), network.high[train])
            return (abs(times[network.arrival(train, nearest)] - moment) + 60) * self.chance.uniform(1, 3)

        return sorted(trains, key=distance)[:count]

    def _around(self, times: list[int], free: Sequence[int], radius: int) -> Reach:
        network, first = self.network, self.network.first
        spans = [(times[first[train]], times[first[train + 1] - 1]) for train in free]
        moving = [
            train
            for train in self.race.trains
            if any(times[first[train]] <= end and times[first[train + 1] - 1] >= start for start, end in spans)
        ]
        lo, hi = list(times), list(times)
        for train in moving:
            own = radius if train in free else radius // int(os.environ.get("D", 2))
            for event in network.events(train):
                lo[event] = max(network.earliest[event], times[event] - own)
                hi[event] = min(network.latest[event], times[event] + own)
        return Reach(self.costs, moving, lo, hi)

    def _merge(self, base: list[int], found: list[int]) -> None:
        """Carry a change over to the best timetable, which may have moved on meanwhile."""
        race, network, conflicts = self.race, self.network, self.race.conflicts
        latest = race.best.times if race.best else base
        if latest is not base:
            changed = [train for train in race.trains if any(base[e] != found[e] for e in network.events(train))]
            merged = list(latest)
            for events in map(network.events, changed):
                merged[events.start : events.stop] = found[events.start : events.stop]
            if conflicts.keeps_own_rules(changed, merged) and not conflicts.broken(race.trains, merged, set(changed)):
                found = min(found, merged, key=lambda times: self.costs.value(race.goal, times))
        if "delay" in race.goal.weights:
            found = earliest_timetable(self.costs, race.goals, found)
        race.offer(found)
