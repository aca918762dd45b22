"""One round of the exact search: a group of trains, solved with the conflict rows that it has so far."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import pairwise

from meetpass.milp.backends.request import NEARLY, Request, Values
from meetpass.milp.build import build
from meetpass.milp.model import Milp
from meetpass.milp.scope import Scope
from meetpass.problem.arcs import MIDNIGHT, UNBOUNDED, Conflict, EventTimes
from meetpass.problem.bounds import Bounds
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Solution
from meetpass.problem.retime import earliest_times
from meetpass.search.budget import Budget
from meetpass.search.incumbent import Incumbent
from meetpass.search.task import Task

PROOF = "the proof"

Slice = tuple[int, int, int]
"""A slice of the search space: an event, with its earliest and latest time."""

_WHOLE: Slice = MIDNIGHT, 0, 0


@dataclass
class Group:
    """Trains that are solved in one model, with the conflicts that it has so far."""

    trains: list[int]
    bound: float
    conflicts: set[Conflict] = field(default_factory=set)
    broken: set[Conflict] = field(default_factory=set)
    """What its model's best solution breaks."""
    slices: dict[Slice, float] = field(default_factory=dict)
    """What has been proved for each slice."""
    solved: bool = False
    whole_seconds: bool = False
    """Set once a solution has not survived rounding."""

    def absorb(self, other: "Group") -> None:
        self.trains, self.bound, self.slices = (
            sorted(self.trains + other.trains),
            self.bound + other.bound,
            {},
        )
        self.conflicts |= other.conflicts
        self.whole_seconds |= other.whole_seconds


def bounds_for(task: Task, trains: Sequence[int], value: float, piece: Slice = _WHOLE) -> Bounds | None:
    """Where these trains can be in a solution as good as `value`. `None` if there is no such solution."""
    bounds = Bounds.widest(task.problem, trains)
    event, bounds.lo[event], bounds.hi[event] = piece
    caps = [*task.caps, *([Cap(task.goal, value)] if value < math.inf else [])]
    # A deviation passes one train's limits on to another, so those come last.
    caps.sort(key=lambda cap: not cap.goal.separable)
    if not (all(map(bounds.limit_to, caps)) if caps else bounds.tighten()):
        return None
    for train in trains if task.floors else ():
        left = min(cap.most for cap in caps) - _least_without(task, train)
        if not replace(bounds, trains=[train]).limit_to(Cap(task.goal, left)):
            return None
    return bounds


def _least_without(task: Task, train: int) -> float:
    """What all other trains must cost, by the largest floors that do not hold this one."""
    others, least = set(task.problem.trains) - {train}, 0.0
    for floor in sorted(task.floors, key=lambda floor: -len(floor.trains)):
        if others.issuperset(floor.trains):
            others, least = others.difference(floor.trains), least + floor.least
    return least + task.problem.objective.floor(task.goal, others)


class Round:
    """Holds the best known solution to the group's model, which need not obey the rules that the model lacks."""

    def __init__(self, best: Incumbent, group: Group, budget: Budget, on_bound: Callable[[], None]) -> None:
        self.best, self.task, self.problem = best, best.task, best.task.problem
        self.group, self.budget, self._on_bound = group, budget, on_bound
        self.times: list[int] | None = None
        self.value = math.inf
        self.breaks_rules = False
        """Whether a solver has found a solution that breaks a rule, so that the model is not worth a proof."""
        self.imprecise = False
        """Whether a solver has finished with a solution that whole seconds do not attain."""
        self.guessed: set[int] = set()
        self._bounds = {
            piece: max(group.bound, group.slices.get(piece, group.bound)) for piece in self._split()
        }
        """Unlike the group's, these include what holds only within a guessed horizon."""
        self.is_split = len(self._bounds) > 1 and not self.task.parameters.repeatable
        self._lock = threading.Lock()
        self._seen = best.solution
        if self._seen is not None:
            self._consider(self._seen.times)
        if not group.conflicts:
            self._consider(self.problem.running_alone)
        self.breaks_rules = False

    @property
    def closed(self) -> bool:
        """Whether the model has nothing better than `times`, or with no times, nothing at all."""
        return not any(map(self._open, self._bounds))

    def run(self) -> None:
        times = self.times or self.problem.graph.earliest
        slices = sorted(self._bounds, key=lambda piece: abs(2 * times[piece[0]] - piece[1] - piece[2]))
        if self.is_split:
            with ThreadPoolExecutor(self.task.parameters.threads) as pool:
                list(pool.map(self._solve, slices))
        else:
            list(map(self._solve, slices))

    def _split(self) -> list[Slice]:
        """Where many trains hang on one departure, each slice of its window makes far tighter rows than the whole."""
        graph, events, parameters = self.problem.graph, self.problem.events, self.task.parameters
        if len(self.group.conflicts) < 5 * parameters.split_from:
            return [_WHOLE]
        counts = Counter[int]()
        for train in self.group.trains:
            start, end = (graph.arcs.anchors[event][0] for event in graph.journey(train))
            # A clock-face train hangs on another with all of its events, and adds nothing to the model.
            counts[start] += events.owner[end] == train
        widths = {event: graph.latest[event] - graph.earliest[event] + 1 for event in counts}
        slices, many = parameters.slices, parameters.split_from
        hubs = [e for e, count in counts.items() if count >= many and 10 * slices <= widths[e] < UNBOUNDED]
        if not hubs:
            return [_WHOLE]
        hub = max(hubs, key=lambda event: counts[event] * widths[event])
        cuts = [graph.earliest[hub] + widths[hub] * index // slices for index in range(slices + 1)]
        return [(hub, start, end - 1) for start, end in pairwise(cuts)]

    def _open(self, piece: Slice) -> bool:
        return self._bounds[piece] < math.inf and self.task.goal.beats(self._bounds[piece], self.value)

    def _solve(self, piece: Slice) -> None:
        task, group, cutoff = self.task, self.group, self.value
        if not self._open(piece):
            self._raise(piece, self._bounds[piece])
            return
        if self.breaks_rules or not self.budget.lasts():
            return
        bounds = bounds_for(task, group.trains, cutoff, piece)
        possible = bounds is not None and bounds.set_horizon(group.conflicts, task.goals)
        self.guessed |= bounds.guessed if bounds else set()
        if bounds is None or not possible:
            self._raise(piece, cutoff)
            return
        scope = Scope(
            bounds,
            task.goal,
            group.conflicts,
            task.caps,
            whole_seconds=group.whole_seconds,
            # Floors are proved under every rule, and a horizon is safe only under the rules that the model has.
            floors=() if bounds.has_horizon else task.floors,
        )
        model = build(scope, self.budget.keep_going)
        answer = task.solver.solve(model, self._request(model, piece, cutoff))
        if answer.solution:
            self._consider(model.event_times(answer.solution))
        self._raise(piece, min(answer.bound, cutoff))
        self.imprecise |= answer.finished and self._open(piece)

    def _request(self, model: Milp, piece: Slice, cutoff: float) -> Request:
        step, (event, earliest, latest) = NEARLY * self.task.goal.step, piece
        last_value, found_after = self.value, 0

        def interrupted(bound: float, nodes: int) -> bool:
            nonlocal last_value, found_after
            if bound < math.inf:
                self._raise(piece, min(bound, cutoff))
            if nodes and self.value < last_value:
                last_value, found_after = self.value, nodes
            stale = self.breaks_rules and nodes > 2 * found_after + self.task.parameters.patience_nodes
            return stale or not (self._open(piece) and self.budget.lasts())

        def start() -> Values:
            times = self.times
            return model.values_for(times) if times and earliest <= times[event] <= latest else ()

        def news() -> Values:
            if self._seen is not (solution := self.best.solution) and solution is not None:
                self._seen, broke_rules = solution, self.breaks_rules
                if self._consider(solution.times):
                    self.breaks_rules = broke_rules and self.breaks_rules
                    return start()
            return ()

        return Request(
            deadline=self.budget.deadline,
            step=step,
            cutoff=cutoff - step,
            start=start(),
            precise=self.group.whole_seconds,
            # Flags that stand for DISPLIB's routes are not such binaries: each decides which conflicts there are.
            strong_branching=not self.problem.data.no_swaps
            and any(model.graph.chains[t].flags for t in model.trains),
            interrupted=interrupted,
            on_solution=lambda values: self._consider(model.event_times(values)),
            news=news if piece == _WHOLE else None,
        )

    def _raise(self, piece: Slice, bound: float) -> None:
        bound, group = self.task.goal.round_up(bound), self.group
        with self._lock:
            self._bounds[piece] = max(self._bounds[piece], bound)
            if not self.guessed:
                group.slices.update(self._bounds)
                if (least := min(self.value, *self._bounds.values())) > group.bound:
                    group.bound = least
                    self._on_bound()

    def _consider(self, given: EventTimes) -> bool:
        """Keep times that are better, if they keep the model's rules once rounded to whole seconds."""
        task, problem, group = self.task, self.problem, self.group
        if any(conflict.is_open(given, given) for conflict in group.conflicts) or not (
            problem.keeps_own_rules(group.trains, given) and task.within_caps(given)
        ):
            return False
        times = earliest_times(problem, task.goals, given, group.trains, group.conflicts)
        value = problem.objective.value(task.goal, times, group.trains)
        with self._lock:
            if not task.goal.beats(value, self.value):
                return False
            group.broken = broken = set(problem.conflicts.broken(group.trains, times))
            assumes_rules = task.floors or problem.data.no_swaps  # Their rows hold only for valid timetables.
            if task.goal.beats(value, group.bound) and not (broken and assumes_rules):
                self.best.distrust()
            self.times, self.value, self.breaks_rules = times, value, bool(broken)
        if not broken and len(group.trains) == len(problem.trains):
            self.best.offer(Solution(problem, times), PROOF)
        return True
