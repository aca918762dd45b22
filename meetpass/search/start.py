"""Ways to a first timetable. None of them needs to succeed: the exact search finds one if there is one."""

import math
import random
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from meetpass.problem.arcs import NEVER, EventTimes
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.folding import Fold
from meetpass.search.incumbent import Incumbent
from meetpass.search.keeping import at_planned_times
from meetpass.search.kernel.handle import Kernel, Outcome
from meetpass.search.kernel.tables import FlatProblem
from meetpass.search.prove import Prover
from meetpass.search.settling import DeadEnd, followed, settled, vetted

_WIDE_WINDOW_S = 3600


class Starter:
    """Offers first timetables to an incumbent. Its efforts are counted in steps, so that a seed repeats them."""

    def __init__(self, best: Incumbent, budget: Budget, seed: int = 0) -> None:
        self.best, self.budget, self.task, self.problem = best, budget, best.task, best.task.problem
        self.parameters, self.rng = best.task.parameters, random.Random(seed)
        self._tries = 0
        self.kernel: Kernel | None = None
        """That of the last insertion that worked, to carry on from."""

    def try_quickly(self) -> None:
        problem, parameters = self.problem, self.parameters
        is_large = problem.events.count > parameters.large_from_events
        if not is_large and not problem.conflicts.broken(problem.trains, problem.running_alone, most=1):
            self._offer(problem.running_alone, "free running")
        if problem.objective.planned and self.budget.lasts():
            self._offer(at_planned_times(problem, self.budget, parameters), "the tree search")
        choices = _periods(problem)
        if not is_large:
            self._repeat(choices)
        if self.best.solution is None or not choices:
            self._insert(1 if self.best.solution else parameters.attempts, noise=0)
        if self.best.solution is None and is_large:
            self._repeat(choices)
        if self.best.solution is None:
            self._search_tree(parameters.backtracks)
        # With few trains and a timetable, the proof is not much slower than a clock-face model.
        is_provable = self.best.solution and len(problem.trains) <= parameters.provable_trains
        for periods in () if is_large or (is_provable and not problem.graph.free_periods) else choices:
            if not self._clock_face(periods):
                break

    def find_one(self) -> None:
        """Try until there is a timetable."""
        if self.best.solution is None:
            self.try_quickly()
        while self.best.solution is None and self.budget.lasts():
            self.try_harder()

    def try_harder(self) -> None:
        """One more try, with other luck. Many short tries succeed sooner than one long one."""
        self._tries += 1
        self._insert(self.parameters.attempts + self._tries, noise=1)
        # The tree search is tried ever more seldom, and with more patience.
        if self.best.solution is None and self._tries.bit_count() == 1:
            self._search_tree(self._tries * (self.parameters.backtracks + len(self.problem.trains)))

    def _repeat(self, choices: list[dict[int, int]]) -> None:
        """Plan one period at each choice of intervals, and copy it. Other intervals gain little once one works."""
        budget = self.budget.part(self.parameters.series_share * self.budget.left)
        with suppress(OutOfTime):
            for periods in choices:
                budget.keep_going()
                if times := self._repeated(self.problem.with_periods(periods, budget.keep_going), budget):
                    self._offer(times, "a timetable that repeats")
                    return

    def _repeated(self, problem: Problem, budget: Budget) -> list[int] | None:
        goal, backtracks = self.task.goal, self.parameters.backtracks
        if not (problem.graph.possible and (fold := Fold.of(problem))):
            return None
        kernel = self._kernel(FlatProblem(fold.problem, goal))
        if (
            kernel.insert(budget, by_urgency(fold.problem), backtracks, self.parameters.attempts)
            is not Outcome.FOUND
        ):
            return None
        return followed(
            FlatProblem(problem, goal), budget, backtracks, fold.unfolded(self._annealed(kernel).best_times)
        )

    def _insert(self, attempts: int, noise: float) -> None:
        if not self.budget.lasts():
            return
        kernel, backtracks = self._kernel(flat := self.task.flat), self.parameters.backtracks
        if (
            kernel.insert(self.budget, by_urgency(self.problem), backtracks, attempts, noise)
            is not Outcome.FOUND
        ):
            self._suspect(sorted(kernel.stuck_trains))
            return
        self.kernel = kernel
        is_large = self.problem.events.count > self.parameters.large_from_events
        if self.best.solution is None or is_large:
            self._offer(vetted(flat, kernel.best_times, self.budget, backtracks), "insertion")
        if not is_large and self.budget.lasts():
            self._offer(vetted(flat, self._annealed(kernel).best_times, self.budget, backtracks), "annealing")

    def _annealed(self, kernel: Kernel) -> Kernel:
        """For a moment only. A good first timetable gives the proof tight bounds."""
        problem, parameters = kernel.flat.problem, self.parameters
        floor, stages = problem.objective.floor(self.task.goal, problem.trains), parameters.first_stages
        steps = min(
            parameters.first_steps_per_decision * int(kernel.figures.nodes),
            parameters.first_work // problem.events.count,
        )
        for stage in range(stages):
            loss = (kernel.figures.best_cost - floor) / len(problem.trains)
            kernel.anneal(
                self.budget,
                parameters.temperature(self.task.goal, loss, 0.5 + 0.5 * stage / (stages - 1)),
                steps // stages,
            )
        return kernel

    def _kernel(self, flat: FlatProblem) -> Kernel:
        return Kernel(flat, self.rng.getrandbits(32))

    def _suspect(self, trains: list[int]) -> None:
        """A few trains that are in each other's way may have no timetable even alone. Then the day has none."""
        problem, parameters = self.problem, self.parameters
        if len(problem.trains) < parameters.suspects_from_trains or not self.budget.lasts():
            return
        try:
            if not (alone := problem.of_trains(trains)).graph.possible:
                raise DeadEnd
            settled(alone, self.budget, parameters.backtracks)
        except DeadEnd:
            self.best.refute([train.name for train in alone.data.trains])

    def _search_tree(self, backtracks: int) -> None:
        try:
            if self.budget.lasts():
                self._offer(settled(self.task.flat, self.budget, backtracks), "the tree search")
        except DeadEnd:
            self.best.raise_bound(math.inf)

    def _offer(self, times: EventTimes | None, source: str) -> None:
        """The kernel does not know that a clock-face service needs one interval throughout."""
        if times is not None and self.problem.graph.has_one_interval(self.problem.trains, times):
            self.best.offer(Solution(self.problem, times), source)

    def _clock_face(self, periods: Mapping[int, int]) -> bool:
        """With every train of a service like the first, the model is tiny. Its optimum is a start and no proof.

        False if other periods are not worth a try, because there is a timetable and this model took too long.
        """
        problem, parameters, budget = self.problem, self.parameters, self.budget
        series = (problem.graph.series_of[first] for first in periods)
        if all(each.given.clock_face and not each.free_period for each in series):
            return False
        seconds = parameters.clock_face_share * budget.left
        if not budget.lasts() or seconds < self.task.least_seconds:
            return False

        def pass_on(inner: Incumbent, source: str | None) -> None:
            if source is not None and inner.solution is not None:
                self.best.offer(Solution(problem, inner.solution.times), "a clock-face model")

        repeating = problem.with_periods(periods, budget.keep_going)
        if not parameters.repeatable:
            seconds = min(seconds, 1 + len(problem.trains) / 50)
        inner = Incumbent(replace(self.task, problem=repeating, gap=0), pass_on)
        Prover(inner).run(budget.part(seconds))
        return inner.done or inner.solution is not None or self.best.solution is None


def by_urgency(problem: Problem) -> list[int]:
    """An order of insertion: trains that start on the track, then those with little choice, each in order of time."""
    graph = problem.graph

    def urgency(train: int) -> tuple[int, ...]:
        first, leaves = problem.events.of[train][0], graph.journey(train)[0]
        if graph.earliest[first] == graph.latest[first] and any(
            use.start == 0 for use in graph.chains[train].uses
        ):
            return 0, graph.earliest[leaves]
        leads = graph.journey(series.trains[0])[0] if (series := graph.series_of.get(train)) else leaves
        return 1 + (graph.latest[leads] - graph.earliest[leads] > _WIDE_WINDOW_S), graph.earliest[leaves]

    return sorted(problem.trains, key=urgency)


def _periods(problem: Problem) -> list[dict[int, int]]:
    """Intervals to try for the series, by their first trains."""
    step, ranges = problem.graph.step, dict[int, range]()
    for series in problem.data.series:
        least, most = series.interval
        most = min(most if most < NEVER else 2 * least, series.most_apart)
        if len(series.trains) > 2 and least and (allowed := range(least + -least % step, most + 1, step)):
            ranges[series.trains[0]] = allowed
    found: list[dict[int, int]] = []
    for share in (0.5, 1, 0, 0.75, 0.25) if ranges else ():
        if (periods := _in_step(ranges, share)) not in found:
            found.append(periods)
    return found


def _in_step(ranges: Mapping[int, range], share: float) -> dict[int, int]:
    """Periods about so far along their ranges, after which the whole traffic repeats soon."""
    periods, cycle = {}, 0
    for index, allowed in sorted(ranges.items(), key=lambda entry: len(entry[1])):
        wanted = allowed[round(share * (len(allowed) - 1))]
        related = (cycle * a // b for b in range(1, 13) if cycle % b == 0 for a in range(1, 13))
        fitting = [(math.lcm(cycle, each), abs(each - wanted), each) for each in related if each in allowed]
        periods[index] = min(fitting)[2] if fitting else wanted
        cycle = math.lcm(cycle or 1, periods[index])
    return periods
