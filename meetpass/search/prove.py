"""The exact search: MILPs that start without conflict rows and gain those that their solutions break.

Trains that no row joins are solved apart, so a day falls into its busy periods. Every model is a relaxation of
the problem. Their bounds therefore add up to a true bound, and solutions that break no rule are optimal.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from meetpass.problem.arcs import Conflict, Partition, Shape
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.round import PROOF, Group, Round, bounds_for


class Prover:
    """Lazy constraint generation, over groups of trains that merge as conflicts join them."""

    def __init__(self, best: Incumbent) -> None:
        self.best, self.task, self.problem = best, best.task, best.task.problem
        self.groups: list[Group] = []
        self.exhausted = False
        """Whether there is nothing more to try, with or without a proof."""
        self.guessed: set[int] = set()
        """Trains for which a model has had to guess a horizon, and so has proved nothing."""
        self.bound = self.task.floor
        self.largest = 0
        """The most trains that one model has had."""
        self._times: list[int] = []
        """Every group's solution, side by side."""
        self._round: Round | None = None

    def run(self, budget: Budget) -> None:
        """Work until the budget ends or nothing is left to try. It can then be run on."""
        budget = budget.part(until=lambda: self.best.done)
        with suppress(OutOfTime):
            budget.keep_going()
            if not self.groups:
                self._begin(budget)
            while not self.exhausted:
                for group in sorted(self.groups, key=lambda group: len(group.trains)):
                    while not (group.solved or self.exhausted):
                        budget.keep_going()
                        self._solve(group, budget)
                if not self.exhausted:
                    self._put_together()
            if self.guessed:
                self._bound_without_guesses(budget)

    def is_busy(self) -> bool:
        """Whether it has a use for every core just now."""
        return self._round is not None and self._round.is_split

    def _begin(self, budget: Budget) -> None:
        problem, task, joined = self.problem, self.task, Partition()
        first_rows = self._first_rows(budget)
        for trains in [problem.trains] if task.caps or not task.goal.separable else problem.graph.tied:
            joined.join(trains)
        self._times = list(problem.running_alone)
        self.groups = [
            Group(trains, problem.objective.floor(task.goal, trains))
            for trains in joined.groups(problem.trains)
        ]
        self._add(first_rows)

    def _first_rows(self, budget: Budget) -> list[Conflict]:
        """Travel time leaves trains free to shift, so rows found one by one would each take a round."""
        problem, parameters, conflicts = self.problem, self.task.parameters, self.problem.conflicts
        if self.task.goal.weights.keys() <= {"delay", "lost_service"}:
            return []
        if (bounds := bounds_for(self.task, problem.trains, self.best.value)) is None:
            return []
        pairs = conflicts.overlapping(problem.trains, bounds.lo, bounds.hi)
        if any(
            islice(
                pairs, parameters.rows_from_the_start + parameters.most_neighbours * len(problem.trains), None
            )
        ):
            return []
        distinct, on_tracks = dict[object, Conflict](), list[Conflict]()
        for conflict in conflicts.among(problem.trains, bounds.lo, bounds.hi, keep_going=budget.keep_going):
            if conflict.shape is Shape.CROWD and problem.events.is_flag(conflict.options[-1][0][0]):
                on_tracks.append(conflict)
            elif conflict.shape is not Shape.ORDER or self.task.floors:
                distinct.setdefault(tuple(map(problem.graph.normal_form, conflict.options)), conflict)
                if len(distinct) > parameters.rows_from_the_start:
                    return []
        # Which of two opposing trains takes which track needs no binaries but their orders.
        opposed = {conflict.trains for conflict in distinct.values() if conflict.shape is Shape.OPPOSED}
        return [*distinct.values(), *(conflict for conflict in on_tracks if conflict.trains in opposed)]

    def _solve(self, group: Group, budget: Budget) -> None:
        self.largest = max(self.largest, len(group.trains))
        attempt = self._round = Round(self.best, group, budget, self._share_bound)
        try:
            attempt.run()
        finally:
            self._round, self.guessed = None, self.guessed | attempt.guessed
        if attempt.times is not None and (attempt.breaks_rules or attempt.closed):
            group.solved = True
            for variables in (self.problem.events.variables[train] for train in group.trains):
                self._times[variables] = attempt.times[variables]
        elif attempt.closed:
            self.exhausted = True
        elif attempt.imprecise:
            self.exhausted, group.whole_seconds = group.whole_seconds, True

    def _put_together(self) -> None:
        """The groups' solutions make a timetable, or show which rows are missing."""
        if broken := self.problem.conflicts.broken(self.problem.trains, self._times):
            self._add(self._with_neighbours([*broken, *(c for group in self.groups for c in group.broken)]))
            rows = sum(len(group.conflicts) for group in self.groups)
            log.info("the proof has %d conflicts in %d groups of trains", rows, len(self.groups))
        else:
            self.best.offer(Solution(self.problem, list(self._times)), PROOF)
            self.exhausted = True

    def _with_neighbours(self, broken: Iterable[Conflict]) -> list[Conflict]:
        """A conflict in a site is best written with the trains' orders on both sides of it.

        Where the trains can take other tracks, they would only run into each other there.
        """
        found, conflicts, owner = set(broken), self.problem.conflicts, self.problem.events.owner
        for conflict in [conflict for conflict in found if conflict.shape in (Shape.CROWD, Shape.MEET)]:
            for u, v, _ in (arc for option in conflict.options for arc in option[:1] if min(arc[:2]) > 0):
                beside = conflicts.orders_beside(u, owner[v])
                found.update(order for start, order in beside if abs(start - u) <= 2)
                found.update(conflicts.on_other_ways(u, v))
        return sorted(found)

    def _add(self, conflicts: Iterable[Conflict]) -> None:
        """Add conflicts, joining the groups that they connect."""
        group_of = {train: group for group in self.groups for train in group.trains}
        for conflict in conflicts:
            touched = {id(group_of[train]): group_of[train] for train in conflict.trains}.values()
            group, *others = sorted(touched, key=lambda group: -len(group.trains))
            for other in others:
                group.absorb(other)
                group_of.update(dict.fromkeys(other.trains, group))
            group.conflicts.add(conflict)
            group.solved, group.broken = False, set()
        self.groups = list({id(group): group for group in group_of.values()}.values())

    def _share_bound(self) -> None:
        self.bound = sum(group.bound for group in self.groups)
        self.best.raise_bound(self.bound)

    def _bound_without_guesses(self, budget: Budget) -> None:
        """Where horizons were guesses, a bound can still come from leaving out what needed them.

        That is the deviations of trains with no longest travel time, and clock-face with no longest interval.
        """
        data, best, guessed = self.problem.data, self.best, self.guessed
        series = [
            each._replace(one_interval=False) if guessed.intersection(each.trains) else each
            for each in data.series
        ]
        compared = [pair for pair in data.compared if guessed.isdisjoint(pair)]
        problem = Problem.of(replace(data, series=series, compared=compared))
        relaxed = Incumbent(
            replace(self.task, problem=problem, gap=0), lambda inner, _: best.take_bound(inner)
        )
        if best.solution is not None:
            relaxed.offer(Solution(problem, best.solution.times), PROOF)
        Prover(relaxed).run(budget)
