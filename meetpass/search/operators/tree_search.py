"""A depth-first search over conflicts: settle them in time order, as a dispatcher does, and back up at a dead end.

All events stay at their earliest for the decisions so far. A decision that fails names the earlier decisions
that it clashes with, so backing up skips those that have nothing to do with a deadlock.

Each train keeps to one way through its choices until a decision bans a flag of it, and then takes the quickest that
is left. What that way asks of its times is only assumed, so at a dead end that rests on it the search gives up.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush

from meetpass.problem import choices
from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, EventTimes, Option, Shape, holds, shortfall
from meetpass.problem.problem import Problem
from meetpass.problem.timelines import Timelines
from meetpass.search.budget import Budget
from meetpass.search.parameters import Parameters

Preference = Callable[[Option, EventTimes], tuple[float, ...]]
"""Ranks an option, given the times so far. The lowest is tried first."""

_GIVEN = -1
"""In place of a decision, for an arc of the event graph."""
_ASSUMED = -2
"""In place of a decision, for an arc that follows from a train's present way."""
_DECISIONS_PER_EVENT = 20
"""Deeper than this, rounding to time steps has trains chase each other for ever."""


def least_waiting(option: Option, times: EventTimes) -> tuple[float, ...]:
    return (shortfall(option, times),)


def first_come(option: Option, times: EventTimes) -> tuple[float, ...]:
    """The train that is ready later waits."""
    return -times[option[0][1]], shortfall(option, times)


def least_delay(problem: Problem, parameters: Parameters) -> Preference:
    """A wait costs what it adds to the train's delay, and a little for the slack that it uses up."""
    objective = problem.objective

    def rank(option: Option, times: EventTimes) -> tuple[float, ...]:
        u, v, gap = option[0]
        added = 0.0
        if v != MIDNIGHT and not problem.events.is_flag(v):
            train = problem.events.owner[v]
            late = objective.lateness_after(train, times, v, times[u] + gap) - objective.lateness(
                train, times
            )
            added = late / objective.mean_weight
        return (added + parameters.worth_of_slack * shortfall(option, times),)

    return rank


def as_in(guide: EventTimes) -> Preference:
    """Keep the orders of another timetable, or come as close to it as possible."""
    return lambda option, times: (0 if holds(option, guide) else 1, shortfall(option, times))


class DeadEnd(Exception):
    """Every order has been ruled out, which proves that no timetable lies within the bounds."""


@dataclass
class _Decision:
    """One node of the tree: a conflict, and what taking its present option has added."""

    untried: list[Option]
    trail_length: int
    blame: set[int] = field(default_factory=set)
    """The earlier decisions that ruled out the options tried so far."""
    arcs: list[Arc] = field(default_factory=list)
    bans: list[int] = field(default_factory=list)


class TreeSearch:
    """Depth-first search with conflict-directed backjumping. A trail undoes the times."""

    def __init__(
        self,
        problem: Problem,
        prefer: Preference,
        not_before: EventTimes | None = None,
        unsettled: Iterable[int] | None = None,
    ) -> None:
        """`not_before` must keep the graph's arcs. Any conflict in it must have an `unsettled` train."""
        self.conflicts, self.graph, self.events = problem.conflicts, problem.graph, problem.events
        self.prefer, self.times = prefer, list(not_before or problem.graph.earliest)
        for flags in map(self.events.flags, problem.trains if self.events.has_flags else ()):
            if not (not_before and any(self.times[flags.start : flags.stop])):
                self.times[flags.start : flags.stop] = problem.running_alone[flags.start : flags.stop]
        self.backtracks = 0
        self._decisions: list[_Decision] = []
        self._decided: dict[int, list[tuple[int, int, int]]] = {}
        self._cause: dict[int, tuple[int, int] | None] = {}
        """The event that pushed each event to its time, and the decision whose arc it pushed along."""
        self._trail: list[tuple[int, int, tuple[int, int] | None]] = []
        self._banned: dict[int, int] = {}
        """The flags that may not be set, each with the decision that says so."""
        self._timelines = Timelines(self.conflicts, self.times, self.times)
        self._queue: list[tuple[int, int]] = []
        self._due: dict[int, int] = {}
        """For each train that may be in a conflict, a time before which it is in none."""
        self._gave_up = False
        if self.events.has_flags:
            self._assume_first_ways(problem)
        self._review(
            self.events.of[train][0] for train in (problem.trains if unsettled is None else unsettled)
        )

    def run(self, budget: Budget, backtracks: float) -> list[int] | None:
        """A timetable, or `None` once the budget or the backtracks are used up. Raises `DeadEnd`."""
        deepest = _DECISIONS_PER_EVENT * self.events.count
        while (
            self.backtracks < backtracks
            and len(self._decisions) < deepest
            and not self._gave_up
            and budget.lasts()
        ):
            if not self._queue:
                # Track numbers depend on a whole busy period, so they wait until all else is settled.
                numbered = self.conflicts.numbered
                stuck = (
                    self.conflicts.crowds(range(len(self.graph.chains)), self.times, numbered)
                    if numbered
                    else ()
                )
                if (conflict := min(stuck, key=self._time_of, default=None)) is None:
                    return self.times
                self._branch(conflict)
                continue
            due, train = heappop(self._queue)
            if self._due.get(train) != due:
                continue
            del self._due[train]
            time, conflict = min(
                ((self._time_of(c), c) for c in self._conflicts_of(train)), default=(0, None)
            )
            if conflict is not None:
                self._enqueue(train, time)
                if self._queue[0][0] >= time:
                    self._branch(conflict)
        return None

    def _branch(self, conflict: Conflict) -> None:
        options = sorted(conflict.options, key=lambda option: self.prefer(option, self.times))
        self._decisions.append(_Decision(options[::-1], len(self._trail)))
        self._decide()

    def _decide(self) -> None:
        """Take the last decision's next option that works, backing up as far as that needs."""
        while True:
            level, decision = len(self._decisions) - 1, self._decisions[-1]
            while decision.untried:
                blame = self._impose(decision.untried.pop(), level)
                if blame is None:
                    self._review(event for event, _, _ in self._trail[decision.trail_length :])
                    return
                decision.blame |= blame - {level, _GIVEN}
                self._undo(decision)
            if not decision.blame:
                raise DeadEnd
            self.backtracks += 1
            if (culprit := max(decision.blame)) == _ASSUMED:
                self._gave_up = True
                return
            moved = [event for event, _, _ in self._trail[self._decisions[culprit].trail_length :]]
            while len(self._decisions) > culprit + 1:
                self._undo(self._decisions.pop())
            self._undo(self._decisions[culprit])
            self._decisions[culprit].blame |= decision.blame - {culprit}
            self._review(moved)

    def _assume_first_ways(self, problem: Problem) -> None:
        self._decisions.append(_Decision([], 0))
        for train, chain in enumerate(self.graph.chains):
            positions = range(len(chain.places))
            asked = tuple(choices.least_under_flags(self.graph, train, positions, self.times))
            self._gave_up |= self._push(asked, _ASSUMED) is not None
        self._gave_up |= not problem.graph.admits(problem.trains, self.times)
        for train in problem.trains:
            self._timelines.place(train)
        self._decisions.clear()

    def _impose(self, option: Option, level: int) -> set[int] | None:
        """If an option cannot work, the decisions to blame."""
        if not self.events.is_flag(variable := option[0][0]):
            return self._push(option, level)
        is_switch = self.events.position(variable) in self.graph.chains[self.events.owner[variable]].switch_at
        return self._push(option, level) if is_switch else self._ban(option, level)

    def _ban(self, option: Option, level: int) -> set[int] | None:
        """Ban flags of one choice, and send the train the quickest way that is left."""
        graph, train = self.graph, self.events.owner[option[0][0]]
        chain, first = graph.chains[train], self.events.of[train].start
        for flag in (flag for flag, _, _ in option if flag not in self._banned):
            self._banned[flag] = level
            self._decisions[level].bans.append(flag)
        positions = choices.around(
            chain, next(at for at, flags in chain.flags.items() if option[0][0] - first in flags)
        )
        if (way := choices.quickest(chain, first, positions, self.times, self._banned)) is None:
            flags = (first + flag for at in positions for flag in chain.flags.get(at, ()))
            too_late = choices.quickest(chain, first, positions, graph.earliest, self._banned) is not None
            return {self._banned.get(flag, _GIVEN) for flag in flags} | ({_ASSUMED} if too_late else set())
        for flag, value in way.items():
            if value != self.times[flag]:
                self._trail.append((flag, self.times[flag], None))
                self.times[flag] = int(value)
        return self._push(tuple(choices.least_under_flags(graph, train, positions, self.times)), _ASSUMED)

    def _push(self, arcs: Option, level: int) -> set[int] | None:
        """Add arcs for the last decision, and push events later to suit."""
        times, latest, after, decided = self.times, self.graph.latest, self.graph.arcs.leaving, self._decided
        for source, head, gap in arcs:
            decided.setdefault(source, []).append((head, gap, level))
            self._decisions[-1].arcs.append((source, head, gap))
            # The largest push comes first, so that each event moves once.
            pushes = [(times[head] - times[source] - gap, head, times[source] + gap, source, level)]
            while pushes:
                _, event, time, pusher, reason = heappop(pushes)
                if time <= times[event]:
                    continue
                if event == source or time > latest[event]:
                    return {reason, *self._reasons(pusher, until=source if event == source else None)}
                self._trail.append((event, times[event], self._cause.get(event)))
                times[event], self._cause[event] = time, (pusher, reason)
                for v, step in after[event]:
                    if time + step > times[v]:
                        heappush(pushes, (times[v] - time - step, v, time + step, event, _GIVEN))
                for v, step, why in decided.get(event, ()):
                    if time + step > times[v]:
                        heappush(pushes, (times[v] - time - step, v, time + step, event, why))
        return None

    def _reasons(self, event: int, until: int | None) -> Iterable[int]:
        """The decisions along the chain of pushes that ends at an event. A chain that closes is a cause too."""
        seen = {until}
        while event not in seen and (cause := self._cause.get(event)) is not None:
            seen.add(event)
            event, reason = cause
            yield reason

    def _undo(self, decision: _Decision) -> None:
        while len(self._trail) > decision.trail_length:
            event, self.times[event], self._cause[event] = self._trail.pop()
        while decision.arcs:
            self._decided[decision.arcs.pop()[0]].pop()
        while decision.bans:
            del self._banned[decision.bans.pop()]

    def _review(self, moved: Iterable[int]) -> None:
        """Have the trains of these events looked at again."""
        presence, owner, times = self.conflicts.presence, self.events.owner, self.times
        trains = {owner[event] for event in moved}
        for train in trains | {owner[event] for each in trains for event in presence[each]}:
            self._timelines.place(train)
            self._enqueue(train, times[presence[train][0]])

    def _enqueue(self, train: int, due: int) -> None:
        if due < self._due.get(train, due + 1):
            self._due[train] = due
            heappush(self._queue, (due, train))

    def _conflicts_of(self, train: int) -> list[Conflict]:
        near = self._timelines.near(train)
        return [*self.conflicts.of_run(train, self.times), *self._timelines.conflicts(train, near)]

    def _time_of(self, conflict: Conflict) -> int:
        """When a conflict comes up: as its first train enters, or its last fills the site."""
        heads = (option[0][1] for option in conflict.options)
        waiting = [self.times[v] for v in heads if v != MIDNIGHT and not self.events.is_flag(v)]
        return max(waiting) if conflict.shape in (Shape.CROWD, Shape.MEET) else min(waiting, default=0)
