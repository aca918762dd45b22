"""Chooses among equally good timetables: the fewest changed meets, then the earliest or nearest times."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from meetpass.errors import BackendError
from meetpass.milp.backends import Solver
from meetpass.network.costs import Cap, Costs, Goal
from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_timetable, latest_first_arrivals
from meetpass.search.level import in_threads, run_level
from meetpass.search.nearby import Nearby
from meetpass.search.race import Race

_PATIENCE_S = 2
_LARGEST_MODEL = 8000
"""In events. Beyond it, the longest-path answer stands."""


def settle_quickly(costs: Costs, goals: Sequence[Goal], times: list[int]) -> list[int]:
    """Events as early as the orders allow with no train's own costs rising, and first arrivals as late."""
    return latest_first_arrivals(costs, earliest_timetable(costs, goals, times))


@dataclass(frozen=True)
class TieBreaks:
    costs: Costs
    solver: Solver
    deadline: float
    stop: threading.Event

    def run(self, levels: Sequence[Goal], times: list[int], began: float) -> list[int]:
        """Keeping a plan's meets may take as long again as the solve that `began` has taken so far."""
        costs, goals = self.costs, list(levels)
        if costs.planned and costs.planned_meets:
            goals.append(costs.goal({"changed_meets": 1}))
            seconds = max(_PATIENCE_S, time.monotonic() - began)
            times = self._minimise(goals, times, seconds, partial(run_level, first=False))
        times = settle_quickly(costs, goals, times)
        last = costs.goal({"shift" if costs.planned else "earliness": 1})
        traded = self._minimise(
            [*goals, last], times, _PATIENCE_S, lambda race: in_threads(race, partial(_trade, race))
        )
        return times if traded is times else settle_quickly(costs, goals, traded)

    def _minimise(
        self, goals: Sequence[Goal], times: list[int], seconds: float, search: Callable[[Race], None]
    ) -> list[int]:
        """The last goal, with the others held where they are."""
        caps = [Cap(goal, self.costs.value(goal, times)) for goal in goals[:-1] if goal.weights]
        race = Race(
            self.costs,
            self.solver,
            goals[-1],
            caps,
            min(time.monotonic() + seconds, self.deadline),
            self.stop,
        )
        race.offer(times)
        if race.running():
            with suppress(
                BackendError
            ):  # Such as a licence too small for this model. The levels' results stand.
                search(race)
        return race.best.times if race.best else times


def _trade(race: Race) -> None:
    """Keeps the orders, but lets trains trade costs and stops, which `settle_quickly` cannot."""
    assert race.best is not None
    costs, network, times = race.costs, race.network, race.best.times
    if costs.planned:
        planned = [costs.planned.get(event, own) for event, own in enumerate(times)]
        lo = list(map(max, network.earliest, map(min, times, planned)))
        hi = list(map(min, network.latest, map(max, times, planned)))
    else:
        trades = any(cap.goal.weights.keys() - {"delay"} for cap in race.caps)
        if len(times) > _LARGEST_MODEL or not (trades or any(network.varying)):
            return
        lo, hi = list(network.earliest), list(times)
    moving = [train for train in race.trains if any(lo[e] < hi[e] for e in network.events(train))]
    if moving and (found := Nearby(race, times, Reach(costs, moving, lo, hi)).solve(race.deadline).times):
        race.offer(found)
