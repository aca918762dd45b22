"""Improves the best timetable by re-solving a few neighbouring trains at a time."""

import os
import random
import time
from collections.abc import Sequence

from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_timetable
from meetpass.search.dispatch import DeadEnd, Dispatcher, as_in
from meetpass.search.nearby import solve_nearby
from meetpass.search.race import Race

X = os.environ.get("X", "")
_ATTEMPT_S = float(os.environ.get("T", 1.0))
_SETBACKS = 200


class Improver:
    def __init__(self, race: Race, seed: int) -> None:
        self.race, self.network, self.costs = race, race.network, race.costs
        self.random = random.Random(seed)
        self.size = 3.0
        """How many trains to free. It grows while attempts finish in time and shrinks when they do not."""
        self.failures = 0
        """Attempts since the last gain."""

    def step(self) -> None:
        race = self.race
        hint, race.hint = race.hint, None
        if hint is not None:
            self.follow(hint)
        if race.best is None:
            race.ended.wait(0.02)
            return
        began, times = time.monotonic(), race.best.times
        free = self._choose(times)
        radius = self.random.choice(self._radii(times, free))
        attempt = solve_nearby(race, times, self._around(times, free, radius), set(free), began + _ATTEMPT_S, "s" in X)
        took = time.monotonic() - began
        gained = attempt.times is not None and self._merge(times, attempt.times)
        if os.environ.get("L"):
            print(f"  lns k={len(free)} r={radius} {took:.2f}s ex={attempt.exhausted} {'GAIN' if gained else ''} {race.best.value}")
        self.failures = 0 if gained else self.failures + 1
        if not attempt.exhausted:
            self.size = max(2.0, self.size - 0.5)
        elif not gained:
            self.size = min(len(race.trains), self.size + 0.1)

    def follow(self, guide: Sequence[int]) -> None:
        """Dispatch all trains in the orders of a timetable that breaks rules."""
        if self.network.free_periods:
            return
        dispatcher = Dispatcher(self.race.conflicts, as_in(guide))
        try:
            times = dispatcher.run(lambda: self.race.running() and dispatcher.setbacks < _SETBACKS)
        except DeadEnd:
            self.race.raise_bound(float("inf"))
            return
        if times is not None:
            self.race.offer(times)

    def _choose(self, times: Sequence[int]) -> list[int]:
        """Trains that are close to one moment of one train's run."""
        network, trains = self.network, self.race.trains
        centre = self.random.choice(trains)
        event = self.random.choice(network.events(centre))
        site, moment = network.site_of(event), times[event]

        def distance(train: int) -> float:
            nearest = min(max(site, network.low[train]), network.high[train])
            there = moment + abs(nearest - site) * 0
            return (abs(times[network.arrival(train, nearest)] - there) + 60) * self.random.uniform(1, 2)

        return sorted(trains, key=distance)[: round(self.size)]

    def _radii(self, times: Sequence[int], free: Sequence[int]) -> list[int]:
        longest = max(self.costs.travel(train, times) for train in free)
        return [longest // 10 + 30, longest // 5 + 60, longest // 2 + 60]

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
            own = radius if train in free else radius // int(os.environ.get("D", 3))
            for event in network.events(train):
                lo[event] = max(network.earliest[event], times[event] - own)
                hi[event] = min(network.latest[event], times[event] + own)
        return Reach(self.costs, moving, lo, hi)

    def _merge(self, base: list[int], found: list[int]) -> bool:
        """Carry a change over to the best timetable, which another thread may have moved on meanwhile."""
        race, network = self.race, self.network
        latest = race.best.times if race.best else base
        if latest is not base:
            changed = [t for t in race.trains if any(base[e] != found[e] for e in network.events(t))]
            merged = list(latest)
            for events in map(network.events, changed):
                merged[events.start : events.stop] = found[events.start : events.stop]
            if race.conflicts.keeps_own_rules(changed, merged) and not race.conflicts.broken(race.trains, merged, set(changed)):
                found = min(found, merged, key=lambda times: self.costs.value(race.goal, times))
        if "delay" in race.goal.weights:
            found = earliest_timetable(self.costs, race.goals, found)
        return race.offer(found)
