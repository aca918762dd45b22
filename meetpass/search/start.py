"""Ways to a first timetable."""

import os
import time
from collections.abc import Mapping

from meetpass.network.conflicts import Conflicts
from meetpass.network.costs import Costs
from meetpass.network.events import Network
from meetpass.search.dispatch import DeadEnd, Dispatcher, Preference, as_in, first_come, least_waiting
from meetpass.search.prove import Prover
from meetpass.search.race import OutOfTime, Race

_SETBACKS = int(os.environ.get("S", 300))


def start(race: Race) -> None:
    """Try the quick ways, each for a short while."""
    if race.costs.planned:
        _keep_previous_plan(race)
    for periods in _periods(race.network):
        _clock_face(race, periods)
    for preference in (least_waiting, first_come):
        if race.best is None or race.goal.weights.keys() == {"delay"}:
            dispatch(race, preference, _SETBACKS)


def dispatch(race: Race, preference: Preference, setbacks: int, not_before: list[int] | None = None) -> None:
    if not race.running():
        return
    dispatcher = Dispatcher(race.conflicts, preference, not_before)
    began = time.monotonic()
    try:
        times = dispatcher.run(lambda: race.running() and dispatcher.setbacks < setbacks)
    except DeadEnd:
        if not_before is None:
            race.raise_bound(float("inf"))
        return
    if os.environ.get("V"):
        print("dispatch", preference.__name__, dispatcher.setbacks, f"{time.monotonic()-began:.2f}", times and race.costs.value(race.goal, times))
    if times is not None and race.conflicts.keeps_own_rules(race.trains, times):
        race.offer(times)


def _keep_previous_plan(race: Race) -> None:
    """The old orders at the old times or later, which is the old plan itself if nothing disturbs it."""
    network, planned = race.network, race.costs.planned
    guide = [planned.get(event, time) for event, time in enumerate(network.earliest)]
    guide[1:] = network.event_times(network.timetable(guide))[1:]
    lo = [min(max(time, early), late) for time, early, late in zip(guide, network.earliest, network.latest, strict=True)]
    if network.tighten(lo, list(network.latest), range(1, len(lo))):
        dispatch(race, as_in(guide), _SETBACKS, lo)
    dispatch(race, as_in(guide), _SETBACKS)


def _periods(network: Network) -> list[dict[int, int]]:
    """Intervals to try for the services that repeat but need not do so exactly."""
    ranges = {}
    for index, members in network.services.items():
        service = network.trains[members[0]].service
        if len(members) > 2 and service.least_interval_s:
            most = service.interval_s.max if service.interval_s else None
            ranges[index] = service.least_interval_s, most or 2 * service.least_interval_s
    fixed = all(least == most for least, most in ranges.values())
    if fixed and all(network.scenario.services[index].clock_face for index in ranges):
        return []
    shares = [0.0] if fixed else [0.5, 1, 0, 0.75, 0.25]
    return [{index: round(least + share * (most - least)) for index, (least, most) in ranges.items()} for share in shares]


def _clock_face(race: Race, periods: Mapping[int, int]) -> None:
    """With every train of a service like the first, the model is tiny. Its optimum is a start and no proof."""
    if not race.running():
        return
    network = race.network
    costs = Costs(Conflicts(Network(network.scenario, network.trains, network.legs, periods)), race.costs.driver)
    budget = 0.1 * (race.deadline - time.monotonic())

    def pass_on(inner: Race, improved: bool) -> None:
        if improved and inner.best:
            race.offer(inner.best.times)

    inner = Race(costs, race.solver, race.goal, (), time.monotonic() + budget, race.stop, on_change=pass_on)
    if costs.network.possible:
        try:
            Prover(inner).run(inner.deadline)
        except OutOfTime:
            pass
