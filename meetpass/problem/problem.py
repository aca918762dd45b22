"""The problem that the search works on, and a solution to it. Neither changes once it is made."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from meetpass.problem import choices
from meetpass.problem.arcs import EventTimes, Tie
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.data import FEEDER, ONWARD, Chain, ProblemData, Use
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph
from meetpass.problem.objective import Goal, Objective


@dataclass(frozen=True, eq=False)
class Problem:
    """Its `data`, and what follows from that."""

    data: ProblemData
    trains: range
    events: Events
    graph: EventGraph
    conflicts: Conflicts
    objective: Objective

    @classmethod
    def of(cls, data: ProblemData, keep_going: Callable[[], None] = lambda: None) -> "Problem":
        """`keep_going` is called now and then, and may raise to give up."""
        graph = EventGraph.of(data, keep_going)
        conflicts = Conflicts(graph)
        return cls(data, range(len(data.trains)), graph.events, graph, conflicts, Objective(conflicts))

    @cached_property
    def running_alone(self) -> EventTimes:
        """Each train as it would run with no other in its way."""
        return choices.running_alone(self.graph)

    def with_periods(
        self, periods: Mapping[int, int], keep_going: Callable[[], None] = lambda: None
    ) -> "Problem":
        """A restriction in which some series, known by their first trains, are clock-face at these intervals."""
        series = [
            each._replace(interval=(period, period), clock_face=True)
            if (period := periods.get(each.trains[0])) is not None
            else each
            for each in self.data.series
        ]
        return Problem.of(replace(self.data, series=series), keep_going)

    def of_trains(self, trains: Sequence[int], keep_going: Callable[[], None] = lambda: None) -> "Problem":
        """A relaxation with only these trains, which come in rising order."""
        data, events, index = self.data, self.events, {train: k for k, train in enumerate(trains)}
        chains, kept = dict[tuple[Chain, bool, bool, bool], Chain](), []
        turns = [  # A stay is shared only if all its trains are here.
            (feeder, onward)
            for feeder, onward in data.turnarounds
            if all(train in index for train in events.turnarounds.at_end[feeder].trains)
        ]
        formed, turning = {onward for _, onward in turns}, {feeder for feeder, _ in turns}
        for train in trains:
            stay = events.turnarounds.at_end.get(train)
            key = (
                data.trains[train].chain,
                train in formed,
                train in turning,
                bool(stay and stay.has_portions) or data.far_reaching,
            )
            if key not in chains:
                chains[key] = _without_partners(*key) if data.turnarounds else key[0]
            kept.append(data.trains[train]._replace(chain=chains[key]))
        numbers = Events([len(events.of[train]) for train in trains], [train.chain.size for train in kept])

        def moved(arcs: Sequence[tuple[int, int, int]]) -> tuple[tuple[int, int, int], ...]:
            return events.moved(
                arcs, {train: index[train] for train in events.trains_in([tuple(arcs)])}, numbers
            )

        series = [
            each._replace(trains=range(index[run[0]], index[run[-1]] + 1))
            for each in data.series
            for present, group in groupby(each.trains, index.__contains__)
            if present and len(run := list(group)) > 1
        ]
        conflicts = [
            conflict._replace(
                trains=tuple(index[train] for train in conflict.trains),
                at=tuple(moved([(event, event, 0)])[0][0] for event in conflict.at),
                options=tuple(map(moved, conflict.options)),
            )
            for conflict in data.conflicts
            if all(train in index for train in conflict.trains)
        ]
        ties = (tie for tie in data.ties if all(events.owner[event] in index for event in tie.arc[:2]))
        part = replace(
            data,
            trains=kept,
            series=series,
            ties=[Tie(rule, *moved([arc])) for rule, arc in ties],
            conflicts=conflicts,
            turnarounds=[(index[a], index[b]) for a, b in turns],
            compared=[(index[a], index[b]) for a, b in data.compared if a in index and b in index],
        )
        return Problem.of(part, keep_going)

    def keeps_own_rules(self, trains: Collection[int], times: EventTimes) -> bool:
        """Whether these trains keep the rules that every model has, whichever conflicts it lacks."""
        rules = choices.broken, choices.off_the_step
        broken = (any(rule(self.graph, train, times)) for rule in rules for train in trains)
        return self.graph.admits(trains, times) and not any(broken)


@dataclass(frozen=True, eq=False)
class Solution:
    """Times and choices that obey every rule. `times` holds the choices' flags too."""

    problem: Problem
    times: EventTimes
    _values: dict[tuple[tuple[str, float], ...], float] = field(default_factory=dict, repr=False)

    def value(self, goal: Goal) -> float:
        key = tuple(goal.weights.items())
        if key not in self._values:
            self._values[key] = self.problem.objective.value(goal, self.times)
        return self._values[key]

    def choices(self, train: int) -> list[int]:
        """The value at each of a train's events."""
        chain, first = self.problem.graph.chains[train], self.problem.events.of[train].start
        return choices.values_of(chain, first, self.times)

    def of_trains(self, trains: Sequence[int]) -> list[int]:
        """The times for the problem of just these trains."""
        return [0, *(time for train in trains for time in self.times[self.problem.events.variables[train]])]


def _without_partners(chain: Chain, has_feeder: bool, has_onward: bool, in_portions: bool) -> Chain:
    """A use that lasts into a train that is left out is cut short at the train's own event.

    One that has begun is dropped, as facts may put that event outside it. So is one whose `unless` needs that train,
    as at every split or join, and any other that lasts into the portions.
    """

    def is_gone(position: int) -> bool:
        return position >= ONWARD and not (has_onward if position // ONWARD % 2 else has_feeder)

    def cut(use: Use) -> Use | None:
        start = 0 if use.start == FEEDER and not has_feeder else use.start
        end = len(chain.places) - 1 if is_gone(use.end) else use.end
        needs_others = any(is_gone(at) for option in use.unless for arc in option for at in arc[:2])
        if (
            needs_others
            or (in_portions and (end != use.end or is_gone(start) or start != use.start))
            or (use.begun and (start, end) != (use.start, use.end))
        ):
            return None
        return use._replace(start=start, end=end)

    return replace(chain, uses=tuple(filter(None, map(cut, chain.uses))))
