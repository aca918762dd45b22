"""One round of the exact search: a group of trains, solved with the conflict rows that it has so far."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise

from meetpass.milp.backends.request import NEARLY, Request, Solution, Values
from meetpass.milp.build import build
from meetpass.milp.model import Model
from meetpass.milp.task import Task
from meetpass.network.arcs import MIDNIGHT, NEVER
from meetpass.network.conflicts import Conflict
from meetpass.network.costs import Cap
from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_times
from meetpass.search.race import Race, cores

Part = tuple[int, int, int]
"""A part of the search space: an event, with its earliest and latest time."""

_WHOLE: Part = MIDNIGHT, 0, 0
_PARTS = 8
_SPLIT_FROM = 4
"""How many trains must depart a fixed time after one event for it to be worth splitting on."""
_PATIENCE_S = 0.05


@dataclass
class Group:
    trains: list[int]
    bound: float
    conflicts: set[Conflict] = field(default_factory=set)
    lessons: set[Conflict] = field(default_factory=set)
    """What its model's best solution breaks."""
    parts: dict[Part, float] = field(default_factory=dict)
    """What has been proved for each part."""
    solved: bool = False
    careful: bool = False
    """Set once a solution has not survived rounding to whole seconds."""


def affordable(race: Race, trains: Sequence[int], value: float, part: Part = _WHOLE) -> Reach | None:
    """Where these trains can be in a solution as good as `value`. `None` if there is no such solution."""
    reach = Reach(race.costs, trains, list(race.network.earliest), list(race.network.latest))
    event, reach.lo[event], reach.hi[event] = part
    caps = [*race.caps, *([Cap(race.goal, value)] if value < math.inf else [])]
    # A deviation passes one train's limits on to another, so those come last.
    caps.sort(key=lambda cap: not cap.goal.separable)
    fits = (
        all(reach.afford(cap, race.costs.floor(cap.goal, trains)) for cap in caps)
        if caps
        else reach.tighten()
    )
    return reach if fits else None


class Round:
    """Holds the best known solution to the group's model, which need not obey the rules that the model lacks."""

    def __init__(
        self, race: Race, group: Group, worthwhile: Callable[[], bool], on_bound: Callable[[], None]
    ) -> None:
        self.race, self.group, self._worthwhile, self._on_bound = race, group, worthwhile, on_bound
        self.times: list[int] | None = None
        self.value = math.inf
        self.flawed = False
        """Whether a solver has found a solution that breaks a rule, so that the model is not worth a proof."""
        self.imprecise = False
        """Whether a solver has finished with a solution that whole seconds do not attain."""
        self.guessed: set[int] = set()
        self._bounds = {part: max(group.bound, group.parts.get(part, group.bound)) for part in self._split()}
        """Unlike the group's, these include what holds only within a guessed horizon."""
        self._began = self._found_at = time.monotonic()
        self._lock = threading.Lock()
        self._seen = race.best
        if self._seen is not None:
            self._consider(self._seen.times)
        if not group.conflicts:
            self._consider(race.network.earliest)
        self.flawed = False

    @property
    def closed(self) -> bool:
        """Whether the model has nothing better than `times`, or with no times, nothing at all."""
        return not any(map(self._open, self._bounds))

    def run(self) -> None:
        times = self.times or self.race.network.earliest
        parts = sorted(self._bounds, key=lambda part: abs(2 * times[part[0]] - part[1] - part[2]))
        if len(parts) == 1:
            self._solve(parts[0])
            return
        self.race.both_cores = True
        try:
            with ThreadPoolExecutor(min(2, cores())) as pool:
                list(pool.map(self._solve, parts))
        finally:
            self.race.both_cores = False

    def _split(self) -> list[Part]:
        """Where many trains hang on one departure, each part of its window makes far tighter rows than the whole."""
        network, group = self.race.network, self.group
        anchors = [[network.anchors[event][0] for event in network.journey(train)] for train in group.trains]
        # A clock-face train hangs on another with all of its events, and adds nothing to the model.
        counts = Counter(
            start
            for train, (start, end) in zip(group.trains, anchors, strict=True)
            if network.owner[end] == train
        )
        widths = {event: network.latest[event] - network.earliest[event] + 1 for event in counts}
        hubs = [
            e for e, count in counts.items() if count >= _SPLIT_FROM and 10 * _PARTS <= widths[e] < NEVER // 2
        ]
        if not hubs or len(group.conflicts) < 5 * _SPLIT_FROM:
            return [_WHOLE]
        hub = max(hubs, key=lambda event: counts[event] * widths[event])
        cuts = [network.earliest[hub] + widths[hub] * index // _PARTS for index in range(_PARTS + 1)]
        return [(hub, start, end - 1) for start, end in pairwise(cuts)]

    def _open(self, part: Part) -> bool:
        return self._bounds[part] < math.inf and self.race.goal.beats(self._bounds[part], self.value)

    def _solve(self, part: Part) -> None:
        race, group, cutoff = self.race, self.group, self.value
        if not self._open(part):
            self._raise(part, self._bounds[part])
            return
        if self.flawed or not (race.running() and self._worthwhile()):
            return
        reach = affordable(race, group.trains, cutoff, part)
        possible = reach is not None and reach.close(group.conflicts, race.goals)
        self.guessed |= reach.guessed if reach else set()
        if reach is None or not possible:
            self._raise(part, cutoff)
            return
        task = Task(
            race.costs, race.goal, group.trains, reach.lo, reach.hi, group.conflicts, race.caps, reach.longest,
            whole_seconds=group.careful,
        )  # fmt: skip
        model = build(task, race.keep_going)
        answer = race.solver.solve(model, self._request(model, part, cutoff))
        if answer.solution:
            self._consider(model.event_times(answer.solution))
        self._raise(part, min(answer.bound, cutoff))
        self.imprecise |= answer.finished and self._open(part)

    def _request(self, model: Model, part: Part, cutoff: float) -> Request:
        race, step, (event, earliest, latest) = self.race, NEARLY * self.race.goal.step, part

        def interrupted(bound: float) -> bool:
            if bound < math.inf:
                self._raise(part, min(bound, cutoff))
            # A flawed solution gets as long again as it took to find, in case a better one turns up.
            stale = self.flawed and time.monotonic() > 2 * self._found_at - self._began + _PATIENCE_S
            return stale or not (self._open(part) and race.running() and self._worthwhile())

        def on_solution(solution: Solution) -> None:
            self._consider(model.event_times(solution))

        def start() -> Values:
            times = self.times
            return model.values_for(times) if times and earliest <= times[event] <= latest else ()

        def news() -> Values:
            if self._seen is not (best := race.best) and best is not None:
                self._seen, flawed = best, self.flawed
                if self._consider(best.times):
                    self.flawed = flawed and self.flawed
                    return start()
            return ()

        return Request(
            race.deadline,
            step,
            cutoff - step,
            start(),
            self.group.careful,
            interrupted,
            on_solution,
            news if part == _WHOLE else None,
        )

    def _raise(self, part: Part, bound: float) -> None:
        bound, group = self.race.goal.round_up(bound), self.group
        with self._lock:
            self._bounds[part] = max(self._bounds[part], bound)
            if not self.guessed:
                group.parts.update(self._bounds)
                if (least := min(self.value, *self._bounds.values())) > group.bound:
                    group.bound = least
                    self._on_bound()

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
        value = race.costs.value(race.goal, times, group.trains)
        with self._lock:
            if not race.goal.beats(value, self.value):
                return False
            if race.goal.beats(value, group.bound):
                race.distrust()
            group.lessons = broken = set(race.conflicts.broken(group.trains, times))
            self.times, self.value, self._found_at, self.flawed = times, value, time.monotonic(), bool(broken)
        if not broken and len(group.trains) == len(race.trains):
            race.offer(times)
        return True
