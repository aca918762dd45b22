"""The exact search: MILPs that start without conflict rows and gain those that their solutions break.

Trains that no row joins are solved apart, so a day falls into its busy periods. Every model is a relaxation of
the scenario. Their bounds therefore add up to a true bound, and solutions that break no rule are optimal.
"""

import math
import os
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from meetpass.milp.backends.request import Request, Solution
from meetpass.milp.build import build
from meetpass.milp.task import Task
from meetpass.network.arcs import Partition
from meetpass.network.conflicts import Conflict
from meetpass.network.costs import Cap
from meetpass.network.reach import Reach
from meetpass.network.retime import earliest_times
from meetpass.search.race import OutOfTime, Race

X = os.environ.get("X", "")
P = float(os.environ.get("P", 1)); P0 = float(os.environ.get("P0", 0.05))
R = int(os.environ.get("R", "0"))
_FEW_CHOICES = 600
"""Up to this many opposing conflicts, all are written from the start unless delay is all that counts."""


@dataclass
class _Group:
    trains: list[int]
    bound: float
    conflicts: set[Conflict] = field(default_factory=set)
    solved: bool = False
    pending: set[Conflict] = field(default_factory=set)
    careful: bool = False
    """Set once a solution has not survived rounding to whole seconds."""


class Prover:
    def __init__(self, race: Race) -> None:
        self.race, self.costs, self.network, self.conflicts = race, race.costs, race.network, race.conflicts
        self.times = list(self.network.earliest)
        """Every group's solution, side by side."""
        self.exact = True
        """False once a model has been a restriction, or a solver has contradicted itself."""
        self.stuck = False
        joined = Partition()
        for _, (u, v, _) in self.network.ties:
            joined.join((self.network.owner[u], self.network.owner[v]))
        if race.caps or not race.goal.separable:
            joined.join(race.trains)
        self.groups = [_Group(trains, self.costs.floor(race.goal, trains)) for trains in joined.groups(race.trains)]
        self._seeded = False

    def run(self, deadline: float) -> None:
        """Work until the race is decided or the deadline comes. It can then be run on."""
        race = self.race
        if not self._seeded:
            self._seeded = True
            self._seed()
        while not self.stuck:
            for group in sorted(self.groups, key=lambda group: len(group.trains)):
                while not group.solved:
                    race.keep_going()
                    if time.monotonic() >= deadline or self.stuck:
                        return
                    self._solve(group, deadline)
            broken = self.conflicts.broken(race.trains, self.times)
            if not broken:
                race.offer(list(self.times))
                self.stuck = True
                return
            race.hint = list(self.times)
            for group in self.groups:
                broken += group.pending
                group.pending = set()
            self._learn(self._with_neighbours(broken))

    def _seed(self) -> None:
        race = self.race
        reach = self._reach(race.trains, race.best.value if race.best else math.inf)
        if reach is None or (race.goal.weights.keys() <= {"delay"} and "e" not in X):
            return
        found = []
        for conflict in self.conflicts.among(race.trains, reach.lo, reach.hi):
            race.keep_going()
            if conflict.rule != "following":
                found.append(conflict)
            if len(found) > _FEW_CHOICES and len(self.network.trains) > len({a for a, _ in self.network.anchors}) / 4:
                pass
            if len(found) > _FEW_CHOICES * 20:
                return
        distinct = {tuple((self.network.anchors[u][0], self.network.anchors[v][0], self.network.anchors[u][1]-self.network.anchors[v][1]) for u, v, _ in c.options[0]) for c in found}
        if len(distinct) <= _FEW_CHOICES:
            self._learn(found)

    def _with_neighbours(self, broken: Sequence[Conflict]) -> set[Conflict]:
        """A conflict that is settled tends to turn up again a little further along the line."""
        found, network = set(broken), self.network
        for conflict in broken:
            trains = conflict.trains
            for a, b in ((a, b) for i, a in enumerate(trains) for b in trains[i + 1 :]):
                if network.up[a] != network.up[b]:
                    pair, rule = (a, b) if network.up[a] else (b, a), self.conflicts.opposing
                elif network.file[a] != network.file[b]:
                    pair, rule = (a, b), self.conflicts.following
                else:
                    continue
                stretches = self.conflicts.encounter(*pair).stretches
                at = [k for k, (low, high) in enumerate(stretches) if low < conflict.sites[-1] and high > conflict.sites[0] or (len(conflict.sites) == 1 and low <= conflict.sites[0] <= high)]
                if at:
                    radius = R if conflict.rule in ("opposing", "following") else 0
                    found.update(rule(*pair, s) for s in stretches[max(0, at[0] - radius) : at[-1] + 1 + radius])
        return found

    def _learn(self, conflicts: Iterable[Conflict]) -> None:
        """Add conflicts, joining the groups that they connect."""
        group_of = {train: group for group in self.groups for train in group.trains}
        for conflict in conflicts:
            group, *others = {id(group_of[t]): group_of[t] for t in conflict.trains}.values()
            for other in others:
                group.trains, group.bound = sorted(group.trains + other.trains), group.bound + other.bound
                group.conflicts |= other.conflicts
                group.careful |= other.careful
                group_of.update(dict.fromkeys(other.trains, group))
            group.conflicts.add(conflict)
            group.solved = False
        self.groups = list({id(group): group for group in group_of.values()}.values())

    def _solve(self, group: _Group, deadline: float) -> None:
        race, goal = self.race, self.race.goal
        known = self._known_solution(group)
        value = math.inf if known is None else self._value(known, group)
        reach = self._reach(group.trains, value) if goal.beats(group.bound, value) else None
        if reach is None or not reach.close(group.conflicts, race.goals):
            self._settle(group, known, value, trusted=reach is None or reach.proved)
            return
        task = Task(
            self.costs, goal, group.trains, reach.lo, reach.hi, group.conflicts, race.caps, reach.longest,
            whole_seconds=group.careful,
        )  # fmt: skip
        model = build(task, race.keep_going)

        began, best, lessons = time.thread_time(), known, set[Conflict]()
        flawed = False

        def interrupted(bound: float) -> bool:
            if reach.proved and bound < math.inf:
                self._raise(group, min(bound, value))
            if best is not known and not goal.beats(group.bound, best_value):
                return True
            return not race.running() or (flawed and time.thread_time() - found_at > P * (found_at - began) + P0)

        def on_solution(solution: Solution) -> None:
            nonlocal best, best_value, flawed, found_at
            times = model.event_times(solution)
            if not self._keeps_model(times, group):
                return
            times = self._retimed(times, group)
            if goal.beats(found := self._value(times, group), best_value):
                best, best_value, found_at = times, found, time.thread_time()
                broken = self.conflicts.broken(group.trains, times)
                flawed = bool(broken)
                if "H" not in X:
                    lessons.clear()
                lessons.update(broken)
                if not broken and len(group.trains) == len(race.trains):
                    race.offer(times)

        best_value, found_at = value, began
        request = Request(
            deadline=min(deadline, race.deadline),
            step=0.97 * goal.step,
            cutoff=value - 0.97 * goal.step,
            start=model.values_for(known) if known else (),
            careful=group.careful,
            interrupted=interrupted,
            on_solution=on_solution,
        )
        answer = race.solver.solve(model, request)
        if answer.solution:
            on_solution(answer.solution)
        if answer.finished and answer.solution is None:
            self._settle(group, known, value, reach.proved)
            return
        interrupted(answer.bound)
        if best is not None and not goal.beats(max(group.bound, goal.round_up(answer.bound)), best_value):
            self._settle(group, best, best_value, reach.proved)
            group.pending = lessons
        elif flawed and race.running() and time.monotonic() < deadline:
            self._settle(group, best, best_value, False)
            group.pending = lessons
        elif answer.finished:
            self.stuck, group.careful = group.careful, True

    def _keeps_model(self, times: list[int], group: _Group) -> bool:
        """Whether a solution, rounded to whole seconds, still keeps its model's rules."""
        return (
            all(conflict.taken(times) for conflict in group.conflicts)
            and self.conflicts.keeps_own_rules(group.trains, times)
            and self.race.within_caps(times)
        )

    def _known_solution(self, group: _Group) -> list[int] | None:
        """Times that keep the group's rules: the best timetable's, or the trains' own earliest."""
        race, candidates = self.race, []
        if race.best is not None:
            candidates.append(self._retimed(race.best.times, group))
        earliest = self.network.earliest
        if not group.conflicts and self.conflicts.keeps_own_rules(group.trains, earliest) and race.within_caps(earliest):
            candidates.append(earliest)
        return min(candidates, key=lambda times: self._value(times, group), default=None)

    def _reach(self, trains: Sequence[int], value: float) -> Reach | None:
        """Where these trains can be in a solution that beats `value`. `None` if there is no such solution."""
        race, costs = self.race, self.costs
        reach = Reach(costs, trains, list(self.network.earliest), list(self.network.latest))
        caps = [*race.caps, *([Cap(race.goal, value)] if value < math.inf else [])]
        return reach if all(reach.afford(cap, costs.floor(cap.goal, trains)) for cap in caps) else None

    def _settle(self, group: _Group, times: list[int] | None, value: float, trusted: bool) -> None:
        """The group's model has this optimum, or with no times, no solution."""
        if trusted:
            self._raise(group, value)
        if times is None:
            self.stuck = True
            return
        group.solved = True
        for events in map(self.network.events, group.trains):
            self.times[events.start : events.stop] = times[events.start : events.stop]

    def _raise(self, group: _Group, bound: float) -> None:
        if (bound := self.race.goal.round_up(bound)) > group.bound:
            group.bound = bound
            self.race.raise_bound(sum(group.bound for group in self.groups))

    def _retimed(self, times: list[int], group: _Group) -> list[int]:
        return earliest_times(self.costs, self.race.goals, times, group.trains, group.conflicts)

    def _value(self, times: list[int], group: _Group) -> float:
        return self.costs.value(self.race.goal, times, group.trains)
