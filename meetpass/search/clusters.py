"""A bound for more trains than one model can prove: cut them into clusters, and add up what each must cost alone.

Dropping the conflicts between clusters is a relaxation, so the sum is a true bound. Clusters grow by joining in twos.
What is proved for the halves goes into the model of the whole, and clusters that repeat are solved once.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from meetpass.milp.scope import Floor
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Solution
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.prove import Prover
from meetpass.search.repeats import Repeats


@dataclass(eq=False)
class _SharedBound:
    """What is proved for some clusters that repeat each other."""

    copies: list["_Cluster"] = field(default_factory=list)
    loss: float = 0
    """They cost at least this much more than their trains would alone."""
    exact: bool = False
    slow_attempts: int = 0
    """How often an attempt has taken much of its time. The next then gets twice as long, and asks for less."""

    @property
    def time_per_gain(self) -> float:
        """Roughly, the time that an attempt takes for what it adds to the bound."""
        return float(3**self.slow_attempts * len(self.copies[0].trains) ** 2 / len(self.copies))


@dataclass(eq=False)
class _Cluster:
    """Some trains, and the two clusters that were joined to make it."""

    trains: list[int]
    halves: Sequence["_Cluster"] = ()
    known: _SharedBound = field(default_factory=lambda: _SharedBound(exact=True))

    @property
    def loss(self) -> float:
        return max(self.known.loss, sum(half.loss for half in self.halves))

    def inner(self) -> Iterator["_Cluster"]:
        for half in self.halves:
            yield half
            yield from half.inner()


class Bounder:
    """Raises an incumbent's bound, one cluster at a time."""

    def __init__(self, best: Incumbent) -> None:
        self.best, self.task, self.problem = best, best.task, best.task.problem
        self.exhausted = bool(
            self.task.caps or self.task.goal.weights.keys() - {"travel_time", "delay", "lost_service"}
        )
        """Whether there is nothing more to try."""
        self._clusters: list[_Cluster] = []
        """The largest, which between them hold each train once."""
        self._unsolved: list[_SharedBound] = []

    def run(self, budget: Budget, seconds: float = math.inf) -> bool:
        """Begin attempts for so long. Returns whether they raised the bound. There must be a timetable."""
        budget, raised = budget.part(until=lambda: self.best.done), False
        with suppress(OutOfTime):
            if not (self._clusters or self.exhausted):
                self._cut(budget)
            while self._unsolved and budget.lasts() and budget.elapsed < seconds:
                ready = (each for each in self._unsolved if all(h.known.exact for h in each.copies[0].halves))
                known = min(ready, key=lambda each: each.time_per_gain)
                self._attempt(known, budget)
                if self.best.contradicted:
                    self._unsolved.clear()
                    break
                if known.exact:
                    self._unsolved.remove(known)
                bound = self.task.floor + sum(cluster.loss for cluster in self._clusters)
                raised |= self.task.goal.beats(self.best.bound, bound)
                self.best.raise_bound(bound)
            self.exhausted = not self._unsolved
        return raised

    def floors(self) -> Iterator[Floor]:
        """What is proved for each cluster, large and small."""
        return (self._floor(each) for cluster in self._clusters for each in (cluster, *cluster.inner()))

    def _floor(self, cluster: _Cluster) -> Floor:
        return Floor(
            cluster.trains, self.problem.objective.floor(self.task.goal, cluster.trains) + cluster.loss
        )

    def _cut(self, budget: Budget) -> None:
        """Join each cluster to the one that it has the most conflicts with, for their sizes, and so on."""
        repeats, by_signature = Repeats(self.problem), dict[Hashable, _SharedBound]()
        weights = self._conflict_weights(budget)
        cluster_of = [_Cluster([train]) for train in self.problem.trains]
        while weights := {
            (a, b): weight for (a, b), weight in weights.items() if cluster_of[a] is not cluster_of[b]
        }:
            between = Counter[tuple[_Cluster, _Cluster]]()
            for pair, weight in weights.items():
                one, other = sorted(
                    (cluster_of[train] for train in pair), key=lambda cluster: cluster.trains[0]
                )
                between[one, other] += weight
            taken = set[_Cluster]()
            for halves in sorted(
                between, key=lambda pair: -between[pair] / (len(pair[0].trains) * len(pair[1].trains))
            ):
                budget.keep_going()
                if taken.isdisjoint(halves):
                    taken.update(halves)
                    trains = sorted(halves[0].trains + halves[1].trains)
                    cluster = _Cluster(
                        trains, halves, by_signature.setdefault(repeats.signature(trains), _SharedBound())
                    )
                    cluster.known.copies.append(cluster)
                    for train in trains:
                        cluster_of[train] = cluster
        self._clusters, self._unsolved = list(dict.fromkeys(cluster_of)), list(by_signature.values())

    def _conflict_weights(self, budget: Budget) -> dict[tuple[int, int], int]:
        """How surely two trains are in each other's way, in order of time. It is the same for trains that repeat."""
        problem, weights = self.problem, dict[tuple[int, int], int]()
        lo, hi = problem.running_alone, list(problem.running_alone)
        for events in problem.events.slices:
            hi[events] = [time + self.task.parameters.cluster_reach_s for time in lo[events]]
        for conflict in problem.conflicts.among(problem.trains, lo, hi, keep_going=budget.keep_going):
            if len(conflict.trains) == 2:
                a, b = sorted(
                    conflict.trains, key=lambda train: (lo[problem.conflicts.presence[train][0]], train)
                )
                weights[a, b] = max(weights.get((a, b), 0), 3 if conflict.is_open(lo, lo) else 1)
        starts = [lo[first] for first, _ in problem.conflicts.presence]
        return dict(sorted(weights.items(), key=lambda entry: [(starts[t], t) for t in entry[0][::-1]]))

    def _attempt(self, known: _SharedBound, budget: Budget) -> None:
        """Ask whether a cluster can lose just a little more than is known. A tight cap makes a small, quick model."""
        task, parameters, solution = self.task, self.task.parameters, self.best.solution
        assert solution is not None
        cluster = min(known.copies, key=lambda each: task.loss(solution.times, each.trains))
        known.loss, most = max(each.loss for each in known.copies), task.loss(solution.times, cluster.trains)
        asked = most
        if known.loss and len(cluster.trains) > parameters.small_cluster:
            asked = min(
                most,
                known.loss * (1 + parameters.cluster_growth / (1 + known.slow_attempts)) + task.goal.step,
            )
        if task.goal.beats(known.loss, most):
            floor = self.problem.objective.floor(task.goal, cluster.trains)
            alone = self._alone(cluster, floor + asked, solution)
            attempt = budget.part(parameters.cluster_s * 2**known.slow_attempts)
            (prover := Prover(alone)).run(attempt)
            known.slow_attempts += attempt.elapsed > attempt.left
            known.loss = max(known.loss, min(alone.bound - floor, asked))
            log.debug(
                "%d trains lose at least %g, in %d places", len(cluster.trains), known.loss, len(known.copies)
            )
            if alone.solution is not None and alone.task.problem is self.problem:
                self.best.offer(alone.solution, "the proof")
            if alone.contradicted:
                self.best.distrust()
            known.exact = (alone.done or prover.exhausted) and alone.bound < floor + asked
        if task.goal.beats(most, known.loss):
            self.best.distrust()
        known.exact |= not task.goal.beats(known.loss, most)

    def _alone(self, cluster: _Cluster, most: float, solution: Solution) -> Incumbent:
        """The search for a cluster's trains on their own, at a cost of no more than `most`."""
        whole, goal = self.problem, self.task.goal
        problem, place = whole, {train: index for index, train in enumerate(cluster.trains)}
        if len(cluster.trains) < len(whole.trains):
            problem = whole.of_trains(cluster.trains)
        inner = (self._floor(each) for each in cluster.inner() if each.loss)
        floors = [Floor([place[train] for train in trains], least) for trains, least in inner]
        alone = Incumbent(replace(self.task, problem=problem, caps=[Cap(goal, most)], floors=floors, gap=0))
        times = solution.of_trains(cluster.trains)
        if problem.keeps_own_rules(problem.trains, times):
            alone.offer(Solution(problem, times), "the whole timetable")
        return alone
