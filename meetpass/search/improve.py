"""Improves the best timetable: by annealing in the kernel, or by small MILPs for a goal that it does not know."""

import math
import random
import time
from collections.abc import Generator, Iterator
from itertools import count, cycle
from typing import Protocol

from meetpass.problem.arcs import EventTimes
from meetpass.problem.problem import Solution
from meetpass.search.budget import Budget
from meetpass.search.folding import Fold
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.kernel.handle import Kernel, Outcome, Preference
from meetpass.search.kernel.tables import FlatProblem
from meetpass.search.reordering import Reorder
from meetpass.search.settling import vetted
from meetpass.search.start import by_urgency

SOURCES = ANNEALING, REORDERING = "annealing", "reordering"


class Improver(Protocol):
    def step(self, budget: Budget) -> None:
        """Work for a short while on the best timetable, which must exist. The budget is the same at each call."""


def improver_for(best: Incumbent, seed: int, kernel: Kernel | None = None) -> Improver:
    """A `kernel` that has a timetable already is carried on with, as a very large one takes long to load."""
    return Annealer(best, seed, kernel) if best.task.suits_the_kernel else Reorderer(best, seed)


class Reorderer:
    """Takes each size of neighbourhood in turn."""

    def __init__(self, best: Incumbent, seed: int) -> None:
        self._best, rng = best, random.Random(seed)
        self._moves = cycle([Reorder(best.task, rng, *size) for size in best.task.parameters.reorderings])

    def step(self, budget: Budget) -> None:
        base = self._best.solution
        assert base is not None
        if (found := next(self._moves)(base.times, budget)) is not None:
            self._best.offer(Solution(base.problem, found), REORDERING)


class Annealer:
    """Cools again and again, each time from the best timetable and more slowly. The last ends with the budget."""

    def __init__(self, best: Incumbent, seed: int, kernel: Kernel | None = None) -> None:
        self._best, self._task, self._parameters = best, best.task, best.task.parameters
        self._given = kernel
        self._rng = random.Random(seed)
        self._stages: Iterator[None] | None = None
        self._next_offer = self._offered = 0.0
        self._flat: FlatProblem | None = None

    def step(self, budget: Budget) -> None:
        self._stages = self._stages or self._all_stages(budget)
        next(self._stages)

    def _all_stages(self, budget: Budget) -> Iterator[None]:
        parameters, fold, given = self._parameters, self._fold(), self._given
        # So many trains get too few steps each to gain from heat. A kernel that has had rules to learn is given up.
        while given is not None and given.tables is given.flat.tables and budget.lasts():
            yield from self._cool(given, budget.left, 1, budget)
        size = self._task.problem.events.count / parameters.large_from_events
        planned_s = parameters.first_cooling_s * max(1, size)
        for number in count():
            seconds = planned_s if budget.left > 2.5 * planned_s else max(budget.left, parameters.stage_s[0])
            guide = None
            if fold and number % 5 != 4:
                guide = yield from self._cool_folded(fold, parameters.folded_share * seconds, budget)
                seconds *= 1 - parameters.folded_share
            if kernel := self._kernel_at(guide, budget):
                # Heat would undo what a folded period has gained, and there is no time to gain it again.
                yield from self._cool(kernel, seconds, parameters.quench_from if fold else 0, budget)
            yield
            # A period gains more from fresh starts than from ever slower coolings.
            planned_s = min(2 * planned_s, parameters.longest_folded_s if fold else math.inf)

    def _fold(self) -> Fold | None:
        task = self._task
        if task.caps or task.problem.events.count > task.parameters.large_from_events:
            return None
        return fold if (fold := Fold.of(task.problem)) and fold.is_roomy else None

    def _cool_folded(
        self, fold: Fold, seconds: float, budget: Budget
    ) -> Generator[None, None, EventTimes | None]:
        kernel, parameters = (
            Kernel(FlatProblem(fold.problem, self._task.goal), self._rng.getrandbits(32)),
            self._parameters,
        )
        if (
            kernel.insert(budget, by_urgency(fold.problem), parameters.backtracks, parameters.attempts, 1)
            is not Outcome.FOUND
        ):
            return None
        yield from self._cool(kernel, seconds, 0, budget)
        return fold.unfolded(kernel.best_times)

    def _kernel_at(self, guide: EventTimes | None, budget: Budget) -> Kernel | None:
        task, solution = self._task, self._best.solution
        assert solution is not None
        guide, graph = guide or solution.times, task.problem.graph
        if self._flat is None and graph.free_periods:  # The kernel needs each interval to be given.
            starts = {
                trains[0]: [solution.times[graph.journey(t)[0]] for t in trains[:2]]
                for trains in graph.free_periods
            }
            periods = {train: second - first for train, (first, second) in starts.items()}
            self._flat = FlatProblem(task.problem.with_periods(periods), task.goal, task.caps)
        kernel = Kernel(self._flat or task.flat, self._rng.getrandbits(32))
        outcome = kernel.settle(budget, Preference.AS_GUIDED, self._parameters.backtracks, guide)
        return kernel if outcome is Outcome.FOUND else None

    def _cool(self, kernel: Kernel, seconds: float, start: float, budget: Budget) -> Iterator[None]:
        """From `start`, a share of the way from the hottest to the coldest. Only time spent here counts."""
        problem, parameters, spent = kernel.flat.problem, self._parameters, 0.0
        floor, self._offered = problem.objective.floor(self._task.goal, problem.trains), math.inf
        shortest, longest = parameters.stage_s
        is_whole = len(problem.trains) == len(self._task.problem.trains)
        while spent < seconds and budget.lasts():
            progress = start + (1 - start) * max(spent / seconds, 1 - budget.left / seconds)
            loss = (min(kernel.figures.best_cost, self._best.value) - floor) / len(problem.trains)
            stage = budget.part(min(max(seconds / parameters.stages, shortest), longest))
            kernel.anneal(stage, parameters.temperature(self._task.goal, loss, progress))
            spent += stage.elapsed
            is_last = spent >= seconds or not budget.lasts()
            if (
                is_whole
                and (is_last or time.monotonic() >= self._next_offer)
                and not self._offer(kernel, budget)
            ):
                return
            yield
        figures = kernel.figures
        log.debug("annealing reached %g in %.0f steps and %.2f s", figures.best_cost, figures.steps, spent)

    def _offer(self, kernel: Kernel, budget: Budget) -> bool:
        """False if the kernel has had rules to learn, and so must begin again."""
        cost, began = kernel.figures.best_cost, time.monotonic()
        if not self._task.goal.beats(cost, min(self._offered, self._best.value)):
            return True
        self._offered = cost
        if times := vetted(kernel.flat, found := kernel.best_times, budget, self._parameters.backtracks):
            self._best.offer(Solution(self._task.problem, times), ANNEALING)
        self._next_offer = began + (time.monotonic() - began) / self._parameters.offering_share
        return times is found
