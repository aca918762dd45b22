"""Trains that can never be in each other's way are searched apart, on as many cores as there are.

Where the goal is a sum over trains, so are the parts' values and their bounds. One part with no timetable
means that the whole has none.
"""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from meetpass.problem.arcs import Partition
from meetpass.problem.data import Chain
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.minimise import improve_beside, minimise
from meetpass.search.prove import Prover
from meetpass.search.start import Starter
from meetpass.search.threads import in_threads

_Span = tuple[int, int, int]
"""From when until when some trains can be under way, and one of them."""


def minimise_apart(best: Incumbent, budget: Budget, starts: Sequence[Solution] = ()) -> Prover:
    """`minimise`, part by part. What the parts leave open is searched as a whole."""
    task, work = best.task, budget.part(until=lambda: best.done)
    adds_up = task.goal.separable and not task.caps and not task.parameters.repeatable
    if (
        adds_up
        and work.lasts()
        and (groups := _worth_a_search(task.problem, independent_parts(task.problem)))[1:]
    ):
        log.info("the trains fall into %d independent parts", len(groups))
        for solution in starts:
            best.offer(solution, "a given timetable")
        in_threads(work, lambda: _Parts(best, groups, work).search())
    return minimise(best, budget, starts)


def independent_parts(problem: Problem) -> list[list[int]]:
    """No rule concerns trains of two parts: they are not tied, and cannot use one resource at about one time."""
    graph, events, conflicts, joined = problem.graph, problem.events, problem.conflicts, Partition()
    by_chain, by_resource = defaultdict[Chain, list[_Span]](list), defaultdict[int, list[_Span]](list)
    for trains in (*graph.tied, *(conflict.trains for conflict in problem.data.conflicts)):
        joined.join(trains)
    for train, (first, last) in enumerate(conflicts.presence):
        joined.join((train, events.owner[first], events.owner[last]))
        span = (
            graph.earliest[first],
            graph.latest[last] + conflicts.margin + conflicts.uses.offsets[-1],
            train,
        )
        by_chain[graph.chains[train]].append(span)
    for chain, spans in by_chain.items():
        merged = _merged(spans, joined)
        for resource in {use.resource for use in chain.uses}:
            by_resource[resource] += merged
    for shared in set(map(tuple, by_resource.values())):
        _merged(shared, joined)
    return joined.groups(problem.trains)


def _merged(spans: Iterable[_Span], joined: Partition) -> list[_Span]:
    """Join the trains of those that overlap."""
    merged: list[_Span] = []
    for start, end, train in sorted(spans):
        if merged and start <= merged[-1][1]:
            joined.join((train, merged[-1][2]))
            merged[-1] = merged[-1][0], max(end, merged[-1][1]), train
        else:
            merged.append((start, end, train))
    return merged


def _worth_a_search(problem: Problem, parts: Sequence[list[int]]) -> list[list[int]]:
    """Parts whose trains can all run at their earliest are added to the smallest of the others."""
    busy, quiet = list[list[int]](), list[int]()
    for trains in sorted(parts, key=len) if parts[1:] else ():
        if problem.conflicts.broken(trains, problem.running_alone, most=1):
            busy.append(trains)
        else:
            quiet += trains
    return [sorted(busy[0] + quiet), *busy[1:]] if busy else []


class _Parts:
    """Gives each part a problem and an incumbent of its own, and tells the whole of their gains."""

    def __init__(self, whole: Incumbent, groups: Sequence[list[int]], budget: Budget) -> None:
        self.whole, self.groups, self.budget = whole, groups, budget
        self.parts: list[Incumbent] = []
        self._lock = threading.Lock()
        self._running: list[Incumbent] = []
        problem, alone = whole.task.problem, replace(whole.task.parameters, threads=1)
        for group in groups:
            part = Incumbent(
                replace(whole.task, problem=problem.of_trains(group, budget.keep_going), parameters=alone),
                self._add_up,
            )
            self.parts.append(part)
            if whole.solution is not None:
                part.offer(Solution(part.task.problem, whole.solution.of_trains(group)), "a given timetable")
        self._waiting, self._paused = deque(sorted(self.parts, key=_size)), deque[Incumbent]()

    def search(self) -> None:
        """First a timetable for every part, since the whole has none before that."""
        for part in (part for part in self._waiting if not _has_answer(part)):
            with suppress(OutOfTime):
                Starter(part, self.budget.part(until=partial(_has_answer, part))).try_quickly()
        self._share_bound()
        self._waiting = deque(part for part in self._waiting if not part.done)
        threads = self.whole.task.parameters.threads
        in_threads(self.budget, *(partial(self._use_core, number) for number in range(threads)))

    def _use_core(self, number: int) -> None:
        """Take the next part. With none left, help to improve one that another core has.

        A part that is the only one left gets all the cores to itself.
        """
        self.budget.stop.wait(self.whole.task.parameters.partner_delay_s if number else 0)
        while self.budget.lasts():
            with self._lock:
                part, share = self._take(smallest=number == 0)
                helped = max(self._running, key=_size, default=None)
                if part and number == 0 and not (self._waiting or self._paused or self._running[1:]):
                    part.task = replace(part.task, parameters=self.whole.task.parameters)
            if part is not None:
                minimise(part, share)
                self._share_bound()
                with self._lock:
                    self._running.remove(part)
                    self._paused += [part] * (not part.done and not share.lasts())
            elif helped is not None and helped.task.parameters.threads == 1:
                improve_beside(helped, self.budget.part(until=partial(self._is_idle, helped)), number + 1)
            else:
                return

    def _take(self, smallest: bool) -> tuple[Incumbent | None, Budget]:
        """A part, and its share of the time that is left on all cores. One that has had its share comes last."""
        if not (queue := self._waiting or self._paused):
            return None, self.budget
        self._running.append(part := queue.popleft() if smallest else queue.pop())
        sizes = sum(map(_size, [*self._waiting, *self._running]))
        share = self.whole.task.parameters.threads * _size(part) / sizes if self._waiting else 1
        return part, self.budget.part(share * self.budget.left, until=lambda: part.done)

    def _is_idle(self, part: Incumbent) -> bool:
        return part not in self._running

    def _add_up(self, changed: Incumbent, source: str | None) -> None:
        whole, problem = self.whole, self.whole.task.problem
        if len(self.parts) < len(self.groups):
            return
        solutions = [part.solution for part in self.parts]
        if source is not None and all(solutions):
            times = list(problem.graph.earliest)
            for group, solution in zip(self.groups, filter(None, solutions), strict=True):
                for train, variables in zip(group, solution.problem.events.variables, strict=True):
                    times[problem.events.variables[train]] = solution.times[variables]
            whole.offer(Solution(problem, times), source)
        self._share_bound()

    def _share_bound(self) -> None:
        for part in (part for part in self.parts if part.bound == math.inf):
            self.whole.culprits = part.culprits or [train.name for train in part.task.problem.data.trains]
        if any(part.contradicted for part in self.parts):
            self.whole.distrust()
        else:
            self.whole.raise_bound(sum(part.bound for part in self.parts))


def _size(part: Incumbent) -> int:
    return part.task.problem.events.count


def _has_answer(part: Incumbent) -> bool:
    return part.solution is not None or part.bound == math.inf
