"""The exact search: MILPs that start without conflict rows and gain those that their solutions break.

Trains that no row joins are solved apart, so a day falls into its busy periods. Every model is a relaxation of
the scenario. Their bounds therefore add up to a true bound, and solutions that break no rule are optimal.
"""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import combinations, islice

from meetpass.network.arcs import Partition
from meetpass.network.conflicts import Conflict, Conflicts
from meetpass.network.costs import Costs
from meetpass.search.race import OutOfTime, Race
from meetpass.search.round import Group, Round, affordable

_FEW_CHOICES = 600
"""Up to this many conflicts between opposing trains are written from the start, unless only delay counts."""
_FEW_NEIGHBOURS = 20
"""Where each train can come near more than this many others, the conflicts are not even counted."""


class Prover:
    def __init__(self, race: Race) -> None:
        self.race, self.costs, self.network, self.conflicts = race, race.costs, race.network, race.conflicts
        self.times = list(self.network.earliest)
        """Every group's solution, side by side."""
        self.stuck = False
        """Whether there is nothing more to learn, with or without a proof."""
        self.guessed: set[int] = set()
        """Trains for which a model has had to guess a horizon, and so has proved nothing."""
        joined = Partition()
        owner = self.network.owner
        for pair in {(owner[u], owner[v]) for _, (u, v, _) in self.network.ties}:
            joined.join(pair)
        if race.caps or not race.goal.separable:
            joined.join(race.trains)
        self.groups = [
            Group(trains, self.costs.floor(race.goal, trains)) for trains in joined.groups(race.trains)
        ]
        self._seeded = False

    def run(self, worthwhile: Callable[[], bool] = lambda: True) -> None:
        """Work until the race ends, nothing is left to learn, or `worthwhile` says no. It can then be run on."""
        race = self.race
        race.keep_going()
        if not self._seeded:
            self._seeded = True
            self._learn(self._few_choices())
        while not self.stuck:
            for group in sorted(self.groups, key=lambda group: len(group.trains)):
                while not group.solved:
                    race.keep_going()
                    if self.stuck or not worthwhile():
                        return
                    self._solve(group, worthwhile)
            if broken := self.conflicts.broken(race.trains, self.times):
                race.hint = list(self.times)
                self._learn(
                    self._with_orders([*broken, *(c for group in self.groups for c in group.lessons)])
                )
            else:
                race.offer(list(self.times))
                self.stuck = True

    def _few_choices(self) -> list[Conflict]:
        """Travel time leaves trains free to shift, so rows found one by one would each take a round."""
        race = self.race
        if race.goal.weights.keys() <= {"delay"}:
            return []
        reach = affordable(race, race.trains, race.best.value if race.best else math.inf)
        if reach is None:
            return []
        pairs = self.conflicts.overlapping(race.trains, reach.lo, reach.hi)
        if any(islice(pairs, _FEW_CHOICES + _FEW_NEIGHBOURS * len(race.trains), None)):
            return []
        distinct: dict[object, Conflict] = {}
        for conflict in self.conflicts.among(race.trains, reach.lo, reach.hi, keep_going=race.keep_going):
            if conflict.rule != "following":
                distinct.setdefault(tuple(map(self.network.shape, conflict.options)), conflict)
                if len(distinct) > _FEW_CHOICES:
                    return []
        return list(distinct.values())

    def _with_orders(self, broken: Sequence[Conflict]) -> set[Conflict]:
        """A conflict in a site is best written with the trains' orders on both sides of it."""
        found, network = set(broken), self.network
        for conflict in broken:
            for a, b in combinations(conflict.trains, 2) if len(conflict.sites) == 1 else ():
                if network.file[a] != network.file[b]:
                    pair, (site,) = self.conflicts.ordered(a, b), conflict.sites
                    stretches = self.conflicts.encounter(*pair).stretches
                    found.update(self.conflicts.order(*pair, s) for s in stretches if s[0] <= site <= s[1])
        return found

    def _learn(self, conflicts: Iterable[Conflict]) -> None:
        """Add conflicts, joining the groups that they connect."""
        group_of = {train: group for group in self.groups for train in group.trains}
        for conflict in conflicts:
            touched = {id(group_of[train]): group_of[train] for train in conflict.trains}.values()
            group, *others = sorted(touched, key=lambda group: -len(group.trains))
            for other in others:
                group.trains, group.bound = sorted(group.trains + other.trains), group.bound + other.bound
                group.conflicts |= other.conflicts
                group.careful |= other.careful
                group.parts = {}
                group_of.update(dict.fromkeys(other.trains, group))
            group.conflicts.add(conflict)
            group.solved, group.lessons = False, set()
        self.groups = list({id(group): group for group in group_of.values()}.values())

    def _solve(self, group: Group, worthwhile: Callable[[], bool]) -> None:
        attempt = Round(self.race, group, worthwhile, self._share_bound)
        attempt.run()
        self.guessed |= attempt.guessed
        if attempt.times is not None and (attempt.flawed or attempt.closed):
            group.solved = True
            for events in map(self.network.events, group.trains):
                self.times[events.start : events.stop] = attempt.times[events.start : events.stop]
        elif attempt.closed:
            self.stuck = True
        elif attempt.imprecise:
            self.stuck, group.careful = group.careful, True

    def _share_bound(self) -> None:
        self.race.raise_bound(sum(group.bound for group in self.groups))


def prove_without_guesses(race: Race, prover: Prover) -> None:
    """Where horizons were guesses, a bound can still come from leaving out what needed them.

    That is the deviations of trains with no longest travel time, and clock-face with no longest interval.
    """
    if not prover.guessed or not race.running():
        return
    network = copy.copy(race.network)
    network.free_periods = [members for members in network.free_periods if prover.guessed.isdisjoint(members)]
    costs = Costs(Conflicts(network), race.costs.driver)
    costs.pairs = [pair for pair in costs.pairs if prover.guessed.isdisjoint(pair)]
    relaxed = Race(
        costs, race.solver, race.goal, race.caps, race.deadline, race.stop,
        on_change=lambda inner, _: race.distrust() if inner.contradicted else race.raise_bound(inner.bound),
    )  # fmt: skip
    if race.best is not None:
        relaxed.offer(race.best.times)
    with suppress(OutOfTime):  # The relaxation may end at once, with the race still open.
        Prover(relaxed).run(race.running)
