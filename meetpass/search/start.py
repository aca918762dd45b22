"""Ways to a first timetable. None of them needs to succeed: the exact search finds one if there is one."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from meetpass.problem.arcs import NEVER, EventTimes, Option, shortfall
from meetpass.problem.problem import Problem, Solution
from meetpass.problem.retime import as_early_as_possible
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent
from meetpass.search.keeping import at_planned_times
from meetpass.search.operators.insertion import Insertion
from meetpass.search.operators.series import SeriesInsertion
from meetpass.search.operators.tree_search import (
    DeadEnd,
    Preference,
    TreeSearch,
    as_in,
    first_come,
    least_delay,
    least_waiting,
)
from meetpass.search.prove import Prover


class Starter:
    """Offers first timetables to an incumbent."""

    def __init__(self, best: Incumbent, budget: Budget, seed: int = 0) -> None:
        self.best, self.budget, self.task, self.problem = best, budget, best.task, best.task.problem
        self.parameters, self.rng = best.task.parameters, random.Random(seed)
        self._tries, self._stuck = 0, Counter[frozenset[int]]()

    def try_quickly(self) -> None:
        problem, backtracks = self.problem, self.parameters.backtracks
        if not problem.conflicts.broken(problem.trains, problem.running_alone, most=1):
            self._offer(problem.running_alone, "free running")
        if problem.objective.planned and self.budget.lasts():
            self._offer(at_planned_times(problem, self.budget, self.parameters), "the tree search")
        choices = _periods(problem)
        if problem.events.count > self.parameters.series_from_events:
            self._insert_services(choices)
        for periods in choices:
            if not self._clock_face(periods):
                break
        if for_delay := "delay" in self.task.goal.weights:
            self._search_tree(least_delay(problem, self.parameters), backtracks)
        if for_delay and problem.objective.planned:
            self._search_tree(first_come, backtracks)
        if self.best.solution is None:
            self._clear_the_track(least_waiting, backtracks)
        if self.best.solution is None:
            self._insert(lambda train: 0, backtracks + len(problem.trains))
        if self.best.solution is None and not for_delay:
            self._search_tree(least_waiting, backtracks)

    def beats_the_best(self) -> bool:
        """Whether first come, first served gives a better timetable, which shows that the best is still a raw one."""
        before = self.best.solution
        self._search_tree(first_come, self.parameters.backtracks)
        return self.best.solution is not before

    def find_one(self) -> None:
        """Try until there is a timetable."""
        if self.best.solution is None:
            self.try_quickly()
        while self.best.solution is None and self.budget.lasts():
            self.try_harder()

    def try_harder(self) -> None:
        """One more try, in another order and with more patience than the last."""
        self._tries += 1
        patience = self._tries * (self.parameters.backtracks + len(self.problem.trains))
        self._clear_the_track(self._at_random, self.parameters.backtracks + self._tries)
        if self.best.solution is None:
            self._insert(lambda train: self.rng.random() if self._tries % 2 else 0, patience)
        if self.best.solution is None:
            self._search_tree(self._at_random, patience)

    def follow(self, guide: EventTimes) -> None:
        """Keep the orders of times that break some rules, as far as that is possible."""
        self._search_tree(as_in(guide), self.parameters.backtracks)

    def _insert(self, rank: Callable[[int], float], evictions: int) -> None:
        if self.budget.lasts() and not self.problem.data.has_switches:
            insertion = Insertion(self.task, self.budget, self.rng)
            self._offer(insertion.place_all(self._by_urgency(rank), evictions, self._suspect), "insertion")

    def _at_random(self, option: Option, times: EventTimes) -> tuple[float, ...]:
        return (shortfall(option, times) * self.rng.uniform(1, 3),)

    def _clear_the_track(self, preference: Preference, backtracks: int) -> None:
        """Trains that start on the track can lock each other in, so they are settled first, and by themselves.

        All others can wait outside, and are inserted between them.
        """
        problem, graph = self.problem.cautious, self.problem.graph
        starts = (events[0] for events in problem.events.of)
        inside = [
            train
            for train, start in enumerate(starts)
            if graph.earliest[start] == graph.latest[start]
            and any(use.start == 0 for use in graph.chains[train].uses)
        ]
        if (
            not 1 < len(inside) < len(problem.trains)
            or problem.data.has_switches
            or not (alone := problem.of_trains(inside)).graph.possible
        ):
            return
        least, others = (
            math.inf,
            [train for train in self._by_urgency(lambda train: 0) if train not in inside],
        )
        for _ in range(self.parameters.restarts):
            try:
                found = TreeSearch(alone, preference).run(self.budget, backtracks)
            except DeadEnd:
                return
            preference = self._at_random
            if found and (value := alone.objective.value(self.task.goal, found)) < least:
                least, times = value, list(graph.earliest)
                for train, variables in zip(inside, alone.events.variables, strict=True):
                    times[problem.events.variables[train]] = found[variables]
                self._offer(
                    Insertion(self.task, self.budget, self.rng, times).place_all(others, 0), "insertion"
                )

    def _insert_services(self, choices: Iterable[Mapping[int, int]]) -> None:
        """Each as one path that repeats, at each choice of periods. Other periods gain little once one works."""
        share = self.budget.part(seconds := self.parameters.series_share * self.budget.left)
        with suppress(OutOfTime):
            for periods in choices:
                share.keep_going()
                insertion = SeriesInsertion(self.task, share, self.rng, periods)
                times = insertion.place_all(
                    self._by_urgency(lambda train: 0), 2 * len(periods), self._suspect
                )
                self._offer(times, "inserting whole services")
                if self.best.solution is not None:
                    share.shorten(share.began + seconds / 4)

    def _suspect(self, trains: set[int]) -> None:
        """A few trains that get in each other's way again may have no timetable even alone. Then the day has none."""
        problem, parameters = self.problem, self.parameters
        self._stuck[key := frozenset(trains)] += 1
        if len(problem.trains) < parameters.suspects_from_trains or self._stuck[key] != min(2, len(trains)):
            return
        try:
            if not (alone := problem.of_trains(sorted(trains))).graph.possible:
                raise DeadEnd
            TreeSearch(alone, least_waiting).run(self.budget, parameters.backtracks)
        except DeadEnd:
            self.best.refute([train.name for train in alone.data.trains])

    def _by_urgency(self, rank: Callable[[int], float]) -> list[int]:
        """Trains with the least choice go first, and then the important ones."""
        graph, wide = self.problem.graph, self.parameters.wide_window_s

        def urgency(train: int) -> tuple[float, ...]:
            leader = series.trains[0] if (series := graph.series_of.get(train)) else train
            leaves, leads = graph.journey(train)[0], graph.journey(leader)[0]
            choice, priority = (
                min(graph.latest[leads] - graph.earliest[leads], wide),
                graph.data.trains[train].priority,
            )
            return rank(train), choice >= wide, -priority, choice, graph.earliest[leaves]

        return sorted(self.problem.trains, key=urgency)

    def _search_tree(self, preference: Preference, backtracks: int) -> None:
        if not self.budget.lasts():
            return
        try:
            self._offer(
                TreeSearch(self.problem.cautious, preference).run(self.budget, backtracks), "the tree search"
            )
        except DeadEnd:
            if self.problem.cautious is self.problem:
                self.best.raise_bound(math.inf)

    def _offer(self, times: EventTimes | None, source: str) -> None:
        """Neither insertion nor the tree search knows that a clock-face service needs one interval throughout."""
        if times is None:
            return
        solution, goal = Solution(self.problem, times), self.task.goal
        if goal.beats(solution.value(goal), self.best.value) and self.problem.keeps_own_rules(
            self.problem.trains, times
        ):
            is_slowed = self.problem.events.has_flags or self.problem.cautious is not self.problem
            self.best.offer(
                as_early_as_possible(solution, self.task.goals) if is_slowed else solution, source
            )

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
