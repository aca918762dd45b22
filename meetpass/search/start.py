"""Ways to a first timetable. None of them needs to succeed: the exact search finds one if there is one."""

import math
import random
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from meetpass.network.conflicts import Conflicts
from meetpass.network.costs import Costs
from meetpass.network.events import Network
from meetpass.search.dispatch import DeadEnd, Dispatcher, Preference, as_in, least_delay, least_waiting
from meetpass.search.insertion import Insertion
from meetpass.search.prove import Prover
from meetpass.search.race import OutOfTime, Race

_SETBACKS = 40
"""How often a quick try may back up, beyond once or twice for each train."""
_CLOCK_FACE_S_PER_EVENT = 1e-4
"""With less time than this left, a clock-face model would take too much of it to set up."""
_WIDE_S = 3600
"""Departure windows wider than this are all alike to the order of insertion."""


class Starter:
    def __init__(self, race: Race, seed: int = 0) -> None:
        self.race, self.network = race, race.network
        self.chance = random.Random(seed)
        self._tries = 0

    def try_quickly(self) -> None:
        race = self.race
        if not race.conflicts.broken(race.trains, self.network.earliest, most=1):
            self._offer(list(self.network.earliest))
        if race.costs.planned:
            self._keep_previous_plan()
        for periods in _periods(self.network):
            self._clock_face(periods)
        if for_delay := "delay" in race.goal.weights:
            self._dispatch(least_delay(race.costs), _SETBACKS)
        if race.best is None:
            self._insert(lambda train: 0, _SETBACKS + len(race.trains))
        if race.best is None and not for_delay:
            self._dispatch(least_waiting, _SETBACKS)

    def try_harder(self) -> None:
        """One more try, in another order and with more patience than the last."""
        self._tries += 1
        patience = self._tries * (_SETBACKS + len(self.race.trains))
        self._insert(lambda train: self.chance.random() if self._tries % 2 else 0, patience)
        if self.race.best is None:
            self._dispatch(
                lambda option, times: (least_waiting(option, times)[0] * self.chance.uniform(1, 3),), patience
            )

    def follow(self, guide: Sequence[int]) -> None:
        """Keep the orders of times that break some rules, as far as that is possible."""
        self._dispatch(as_in(guide), _SETBACKS)

    def _insert(self, rank: Callable[[int], float], setbacks: int) -> None:
        """Trains with the least choice go first, and then the important ones."""
        race, network = self.race, self.network

        def urgency(train: int) -> tuple[float, ...]:
            leaves, leads = (
                network.journey(train)[0],
                network.journey(train - network.trains[train].number)[0],
            )
            choice = min(network.latest[leads] - network.earliest[leads], _WIDE_S)
            return (
                rank(train),
                choice >= _WIDE_S,
                -network.trains[train].service.priority,
                choice,
                network.earliest[leaves],
            )

        if race.running():
            self._offer(Insertion(race, self.chance).place_all(sorted(race.trains, key=urgency), setbacks))

    def _dispatch(self, preference: Preference, setbacks: int, not_before: list[int] | None = None) -> None:
        race = self.race
        if not race.running():
            return
        dispatcher = Dispatcher(race.conflicts, preference, not_before)
        try:
            self._offer(dispatcher.run(lambda: race.running() and dispatcher.setbacks < setbacks))
        except DeadEnd:
            if not_before is None:
                race.raise_bound(math.inf)

    def _offer(self, times: list[int] | None) -> None:
        """Neither insertion nor dispatching knows that a clock-face service needs one interval throughout."""
        if times is not None and self.race.conflicts.keeps_own_rules(self.race.trains, times):
            self.race.offer(times)

    def _keep_previous_plan(self) -> None:
        """The old orders, at the old times or later."""
        network, planned = self.network, self.race.costs.planned
        guide = [planned.get(event, time) for event, time in enumerate(network.earliest)]
        guide = network.event_times(network.timetable(guide))
        lo = list(map(min, map(max, guide, network.earliest), network.latest))
        if network.tighten(lo, list(network.latest), range(1, len(lo))):
            self._dispatch(as_in(guide), _SETBACKS, lo)

    def _clock_face(self, periods: Mapping[int, int]) -> None:
        """With every train of a service like the first, the model is tiny. Its optimum is a start and no proof."""
        race, network = self.race, self.network
        if not race.running() or race.deadline - time.monotonic() < _CLOCK_FACE_S_PER_EVENT * len(
            network.owner
        ):
            return
        repeating = Network(network.scenario, network.trains, network.legs, periods)

        def pass_on(inner: Race, improved: bool) -> None:
            if improved and inner.best:
                race.offer(inner.best.times)

        now = time.monotonic()
        deadline = now + min(0.2 * (race.deadline - now), 1 + len(race.trains) / 50)
        inner = Race(
            Costs(Conflicts(repeating), race.costs.driver),
            race.solver,
            race.goal,
            (),
            deadline,
            race.stop,
            on_change=pass_on,
        )
        with suppress(OutOfTime):
            Prover(inner).run()


def _periods(network: Network) -> list[dict[int, int]]:
    """Intervals to try for the services that repeat but need not do so at one given interval."""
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
    return [
        {index: round(least + share * (most - least)) for index, (least, most) in ranges.items()}
        for share in shares
    ]
