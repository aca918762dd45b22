"""Chooses among equally good timetables with the same train orders."""

from collections.abc import Sequence

from meetpass.network.costs import Costs, Goal
from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_timetable, latest_first_arrivals
from meetpass.search.nearby import Nearby
from meetpass.search.race import Race

_LARGEST_MODEL = 8000
"""In events. Beyond it, the longest-path answer stands."""


def settle_quickly(costs: Costs, goals: Sequence[Goal], times: list[int]) -> list[int]:
    """Events as early as the orders allow with no train's own costs rising, and first arrivals as late."""
    return latest_first_arrivals(costs, earliest_timetable(costs, goals, times))


def tie_break(costs: Costs) -> Goal:
    return costs.goal({"shift" if costs.planned else "earliness": 1})


def settle(race: Race) -> None:
    """Lets trains trade costs and stops, which `settle_quickly` cannot. The race's goal is the `tie_break`."""
    assert race.best is not None
    costs, network, times = race.costs, race.network, race.best.times
    if costs.planned:
        planned = [costs.planned.get(event, time) for event, time in enumerate(times)]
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
