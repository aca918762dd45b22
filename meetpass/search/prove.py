"""The exact search: MILPs that start without conflict rows and gain those that their solutions break.

Trains that no row joins are solved apart, so a day falls into its busy periods. Every model is a relaxation of
the scenario. Their bounds therefore add up to a true bound, and solutions that break no rule are optimal.
"""

import copy
import math
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from meetpass.milp.backends.request import Request, Solution
from meetpass.milp.build import build
from meetpass.milp.model import Model
from meetpass.milp.task import Task
from meetpass.network.arcs import Partition
from meetpass.network.conflicts import Conflict, Conflicts
from meetpass.network.costs import Cap, Costs
from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_times
from meetpass.search.race import Race

X = os.environ.get("X", "")
P = float(os.environ.get("P", 1)); P0 = float(os.environ.get("P0", 0.05))
_FEW_CHOICES = int(os.environ.get("FC", 600))
"""Up to this many conflicts between opposing trains are written from the start, unless only delay counts."""


@dataclass
class _Group:
    trains: list[int]
    bound: float
    conflicts: set[Conflict] = field(default_factory=set)
    lessons: set[Conflict] = field(default_factory=set)
    """What its model's solutions have broken since its rows were last added to."""
    solved: bool = False
    careful: bool = False
    """Set once a solution has not survived rounding to whole seconds."""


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
        for _, (u, v, _) in self.network.ties:
            joined.join((self.network.owner[u], self.network.owner[v]))
        if race.caps or not race.goal.separable:
            joined.join(race.trains)
        self.groups = [_Group(trains, self.costs.floor(race.goal, trains)) for trains in joined.groups(race.trains)]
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
                self._learn(self._with_orders([*broken, *(c for group in self.groups for c in group.lessons)]))
            else:
                race.offer(list(self.times))
                self.stuck = True

    def bound_group(self, group: _Group, bound: float) -> None:
        if (bound := self.race.goal.round_up(bound)) > group.bound:
            group.bound = bound
            self.race.raise_bound(sum(group.bound for group in self.groups))

    def _few_choices(self) -> list[Conflict]:
        """Travel time leaves trains free to shift, so rows found one by one would each take a round."""
        race, anchors = self.race, self.network.anchors
        reach = self._reach(race.trains, race.best.value if race.best else math.inf)
        if reach is None or (race.goal.weights.keys() <= {"delay"} and "e" not in X):
            return []
        distinct: dict[object, list[Conflict]] = {}
        for conflict in self.conflicts.among(race.trains, reach.lo, reach.hi):
            race.keep_going()
            if conflict.rule != "following":
                u, v, _ = conflict.options[0][0]
                key = conflict.rule, anchors[u][0], anchors[v][0], anchors[u][1] - anchors[v][1]
                distinct.setdefault(key, []).append(conflict)
                if len(distinct) > _FEW_CHOICES:
                    return []
        return [conflict for same in distinct.values() for conflict in same]

    def _with_orders(self, broken: Sequence[Conflict]) -> set[Conflict]:
        """A conflict in a site is best written with the trains' orders on both sides of it."""
        found, network = set(broken), self.network
        for conflict in broken:
            for a, b in combinations(conflict.trains, 2) if len(conflict.sites) == 1 else ():
                if network.up[a] != network.up[b]:
                    pair, rule = (a, b) if network.up[a] else (b, a), self.conflicts.opposing
                elif network.file[a] != network.file[b]:
                    pair, rule = (a, b), self.conflicts.following
                else:
                    continue
                stretches = self.conflicts.encounter(*pair).stretches
                found.update(rule(*pair, (low, high)) for low, high in stretches if low <= conflict.sites[0] <= high)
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
                group_of.update(dict.fromkeys(other.trains, group))
            group.conflicts.add(conflict)
            group.solved, group.lessons = False, set()
        self.groups = list({id(group): group for group in group_of.values()}.values())

    def _solve(self, group: _Group, worthwhile: Callable[[], bool]) -> None:
        race, attempt = self.race, _Round(self, group, worthwhile)
        reach = self._reach(group.trains, attempt.value) if attempt.open else None
        if reach is not None and reach.close(group.conflicts, race.goals):
            task = Task(
                self.costs, race.goal, group.trains, reach.lo, reach.hi, group.conflicts, race.caps, reach.longest,
                whole_seconds=group.careful,
            )  # fmt: skip
            attempt.solve(build(task, race.keep_going), trusted=not reach.guessed)
        else:
            attempt.bound = math.inf
        if reach is not None and reach.guessed:
            self.guessed |= reach.guessed
        else:
            self.bound_group(group, min(attempt.bound, attempt.value))

        if attempt.times is not None and (attempt.flawed or not attempt.open):
            group.solved = True
            for events in map(self.network.events, group.trains):
                self.times[events.start : events.stop] = attempt.times[events.start : events.stop]
        elif attempt.bound == math.inf:
            self.stuck = True
        elif attempt.finished:
            self.stuck, group.careful = group.careful, True

    def _reach(self, trains: Sequence[int], value: float) -> Reach | None:
        """Where these trains can be in a solution as good as `value`. `None` if there is no such solution."""
        race, costs = self.race, self.costs
        reach = Reach(costs, trains, list(self.network.earliest), list(self.network.latest))
        caps = [*race.caps, *([Cap(race.goal, value)] if value < math.inf else [])]
        # A deviation passes one train's limits on to another, so those come last.
        caps.sort(key=lambda cap: not cap.goal.separable)
        return reach if all(reach.afford(cap, costs.floor(cap.goal, trains)) for cap in caps) else None


class _Round:
    """One solve of one group's model, and the best solution to that model that is known."""

    def __init__(self, prover: Prover, group: _Group, worthwhile: Callable[[], bool]) -> None:
        self.prover, self.race, self.group, self.worthwhile = prover, prover.race, group, worthwhile
        self.times: list[int] | None = None
        self.value, self.bound = math.inf, group.bound
        self.finished = False
        self.flawed = False
        """Whether the solution breaks a rule that the model lacks, so that the model is not worth a proof."""
        self._began = self._found_at = time.monotonic()
        self._seen = self.race.best
        if self._seen is not None:
            self._consider(self._seen.times)
        if not group.conflicts:
            self._consider(self.race.network.earliest)

    @property
    def open(self) -> bool:
        goal = self.race.goal
        return self.bound < math.inf and goal.beats(goal.round_up(self.bound), self.value)

    def solve(self, model: Model, trusted: bool) -> None:
        race, step, cutoff = self.race, 0.97 * self.race.goal.step, self.value
        self._began = self._found_at = time.monotonic()
        self.flawed = False

        def interrupted(bound: float) -> bool:
            if self.bound < bound < math.inf:
                self.bound = min(bound, cutoff)
                if trusted:
                    self.prover.bound_group(self.group, min(self.bound, self.value))
            stale = self.flawed and time.monotonic() - self._found_at > P * (self._found_at - self._began) + P0
            return stale or not (self.open and race.running() and self.worthwhile())

        def on_solution(solution: Solution) -> None:
            self._consider(model.event_times(solution))

        def news() -> Sequence[tuple[object, float]]:
            if self._seen is not (best := race.best) and best is not None:
                self._seen = best
                if self._consider(best.times) and self.times:
                    return model.values_for(self.times)
            return ()

        start = model.values_for(self.times) if self.times else ()
        request = Request(race.deadline, step, cutoff - step, start, self.group.careful, interrupted, on_solution, news)
        answer = race.solver.solve(model, request)
        if answer.solution:
            on_solution(answer.solution)
        self.finished = answer.finished
        self.bound = max(self.bound, min(answer.bound, cutoff))

    def _consider(self, times: list[int]) -> bool:
        """Keep times that are better, if they keep the model's rules once rounded to whole seconds."""
        race, group = self.race, self.group
        if not (
            all(conflict.taken(times) for conflict in group.conflicts)
            and race.conflicts.keeps_own_rules(group.trains, times)
            and race.within_caps(times)
        ):
            return False
        times = earliest_times(race.costs, race.goals, times, group.trains, group.conflicts)
        if not race.goal.beats(value := race.costs.value(race.goal, times, group.trains), self.value):
            return False
        if race.goal.beats(value, group.bound):
            race.distrust()
        self.times, self.value, self._found_at = times, value, time.monotonic()
        broken = race.conflicts.broken(group.trains, times)
        self.flawed = bool(broken)
        group.lessons = set(broken) | (group.lessons if "H" in X else set())
        if not broken and len(group.trains) == len(race.trains):
            race.offer(times)
        return True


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
    Prover(relaxed).run(race.running)
