"""Three ways to change a few neighbouring trains of a timetable for the better."""

import random
import time
from collections.abc import Sequence
from contextlib import suppress

from meetpass.network.arcs import Option, holds, push_later
from meetpass.network.conflicts import Conflict
from meetpass.network.events import Network
from meetpass.network.reach import Reach
from meetpass.search.dispatch import DeadEnd, Dispatcher, least_delay
from meetpass.search.insertion import Insertion
from meetpass.search.nearby import Nearby
from meetpass.search.race import Race

_SETBACKS = 20
_REROUTE_S = 0.3
_REORDER_S = 1.0
_HEAT = 0.3
"""The typical loss that a walk accepts, as a share of what one train loses to the others on average."""


def reroute(race: Race, chance: random.Random, times: list[int]) -> list[int] | None:
    """Take a few trains out and put them back in another order, again and again. Early on, a loss may stand."""
    costs, began = race.costs, time.monotonic()
    focus = _near(race.network, chance, times, race.trains, 10)
    best = current = times
    lowest = value = costs.value(race.goal, times)
    heat = _HEAT * (value - race.floor) / len(race.trains)
    while (left := 1 - (time.monotonic() - began) / _REROUTE_S) > 0:
        chosen = _near(race.network, chance, current, focus, chance.randint(2, 4))
        chance.shuffle(chosen)
        tried = Insertion(race, chance, current).place_all(chosen, setbacks=2)
        if tried is None or tried == current or not race.within_caps(tried):
            continue
        if (cost := costs.value(race.goal, tried)) <= value + heat * left * chance.expovariate(1):
            current, value = tried, cost
            if race.goal.beats(value, lowest):
                best, lowest = current, value
    return None if best is times else best


class Redispatch:
    """Dispatch again from some moment on: by delay and chance for a while, and then leaning to the old orders.

    It walks on from its own last timetable, which may be somewhat worse than the best.
    """

    def __init__(self, race: Race, chance: random.Random) -> None:
        self.race, self.chance, self._rank = race, chance, least_delay(race.costs)
        self._seen: list[int] = []
        self._current: list[int] = []

    def __call__(self, times: list[int]) -> list[int] | None:
        race, goal = self.race, self.race.goal
        lowest = race.costs.value(goal, times)
        if not self._current or (times is not self._seen and self.chance.random() < 0.3):
            self._current = times
        self._seen = times
        tried = self._vary(self._current)
        if tried is None or not race.within_caps(tried):
            return None
        cost, value = (race.costs.value(goal, each) for each in (tried, self._current))
        heat = _HEAT * (lowest - race.floor) / len(race.trains)
        if cost <= value + heat * self.chance.expovariate(1):
            self._current = tried
        return tried if goal.beats(cost, lowest) else None

    def _vary(self, guide: list[int]) -> list[int] | None:
        race, network, chance = self.race, self.race.network, self.chance
        train = chance.choices(
            race.trains,
            [1 + race.costs.delay(t, guide) - race.costs.term_floor("delay", t) for t in race.trains],
        )[0]
        moment, span = (
            guide[chance.choice(network.events(train))],
            race.costs.travel(train, guide) * chance.uniform(0.1, 0.6),
        )
        start, end = moment - span, moment + span
        lo = [
            time if time < start else earliest for time, earliest in zip(guide, network.earliest, strict=True)
        ]
        push_later(
            network.after, lo, network.latest, (event for event, time in enumerate(guide) if time < start)
        )
        noise = chance.choice((1.5, 2.5, 4))

        def prefer(option: Option, times: Sequence[int]) -> tuple[float, ...]:
            (rank,) = self._rank(option, times)
            if times[option[0][1]] < end:
                return (rank * chance.uniform(1, noise),)
            return (rank * (1 if holds(option, guide) else 3),)

        dispatcher = Dispatcher(race.conflicts, prefer, lo)
        with suppress(DeadEnd):
            return dispatcher.run(lambda: race.running() and dispatcher.setbacks < _SETBACKS)
        return None


class Reorder:
    """A MILP may reverse some orders of `count` trains, while the trains around them give way in time.

    The chosen trains move by up to about `share` of their travel time, and the others by half as much.
    """

    def __init__(self, race: Race, chance: random.Random, count: int, share: float) -> None:
        self.race, self.chance, self.count, self.share = race, chance, count, share
        self.size = 50.0
        """How many orders are free. It grows while attempts finish in vain, and shrinks when they do not finish."""

    def __call__(self, times: list[int]) -> list[int] | None:
        race, chance = self.race, self.chance
        focus = _near(race.network, chance, times, race.trains, self.count)
        longest = max(race.costs.travel(train, times) for train in focus)
        nearby = Nearby(
            race,
            times,
            self._around(times, focus, 30 + round(longest * self.share * chance.uniform(0.7, 1.3))),
        )
        orders = sorted(c for c in nearby.conflicts if c.rule != "meet" and any(t in focus for t in c.trains))
        noise = {
            c.trains: chance.uniform(1, 2) * (1 if all(t in focus for t in c.trains) else 1.5) for c in orders
        }

        def effort(conflict: Conflict) -> float:
            """How far trains have to move for a conflict to be settled another way."""
            pushes = (max(times[u] + gap - times[v] for u, v, gap in option) for option in conflict.options)
            return min((push for push in pushes if push > 0), default=0) * noise[conflict.trains]

        attempt = nearby.solve(
            time.monotonic() + _REORDER_S, free=sorted(orders, key=effort)[: round(self.size)]
        )
        if not attempt.exhausted:
            self.size = max(4.0, 0.8 * min(self.size, len(orders)))
        elif attempt.times is None and len(orders) > self.size:
            self.size *= 1.1
        return attempt.times

    def _around(self, times: list[int], focus: Sequence[int], radius: int) -> Reach:
        network, first = self.race.network, self.race.network.first
        spans = [(times[first[train]], times[first[train + 1] - 1]) for train in focus]
        moving = [
            train
            for train in self.race.trains
            if any(
                times[first[train]] <= end and times[first[train + 1] - 1] >= start for start, end in spans
            )
        ]
        lo, hi = list(times), list(times)
        for train in moving:
            own = radius if train in focus else radius // 2
            for event in network.events(train):
                lo[event] = max(network.earliest[event], times[event] - own)
                hi[event] = min(network.latest[event], times[event] + own)
        return Reach(self.race.costs, moving, lo, hi)


def _near(
    network: Network, chance: random.Random, times: Sequence[int], trains: Sequence[int], count: int
) -> list[int]:
    """Some of these trains that come close to one moment of one train's run."""
    event = chance.choice(network.events(chance.choice(trains)))
    site, moment = network.site_of(event), times[event]

    def distance(train: int) -> float:
        nearest = min(max(site, network.low[train]), network.high[train])
        return (abs(times[network.arrival(train, nearest)] - moment) + 60) * chance.uniform(1, 3)

    return sorted(trains, key=distance)[:count]
