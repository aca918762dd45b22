"""The problem that the search works on, and a solution to it. Neither changes once it is made."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from meetpass.problem import rules
from meetpass.problem.arcs import EventTimes
from meetpass.problem.conflicts import Conflicts
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph
from meetpass.problem.objective import Goal, Objective
from meetpass.problem.rules.sections import avoiding_closures
from meetpass.problem.rules.timing import event_graph
from meetpass.railway import Railway
from meetpass.scenario.trains import Times, Train


@dataclass(frozen=True, eq=False)
class Problem:
    railway: Railway
    trains: range
    events: Events
    graph: EventGraph
    conflicts: Conflicts
    objective: Objective

    @classmethod
    def of(
        cls,
        railway: Railway,
        trains: Sequence[Train] | None = None,
        periods: Mapping[int, int] | None = None,
        keep_going: Callable[[], None] = lambda: None,
    ) -> "Problem":
        """With only some of the `trains` it is a relaxation. With `periods`, by service, it is a restriction."""
        events = Events(railway, railway.trains if trains is None else trains)
        return cls.on(avoiding_closures(event_graph(events, periods or {}, keep_going), keep_going))

    @classmethod
    def on(cls, graph: EventGraph, uncompared: Collection[int] = ()) -> "Problem":
        """The deviation terms leave out the pairs that have a train in `uncompared`."""
        events, conflicts = graph.events, Conflicts(graph)
        objective = Objective(conflicts, uncompared)
        return cls(events.railway, range(len(events.trains)), events, graph, conflicts, objective)

    def keeps_own_rules(self, trains: Collection[int], times: EventTimes) -> bool:
        """Whether these trains keep the rules that every model has, whichever conflicts it lacks."""
        broken = (any(rule(self.graph, train, times)) for rule in rules.IN_EVERY_MODEL for train in trains)
        return self.graph.admits(trains, times) and not any(broken)


@dataclass(frozen=True, eq=False)
class Solution:
    """Event times that obey every rule."""

    problem: Problem
    times: EventTimes
    _values: dict[tuple[tuple[str, float], ...], float] = field(default_factory=dict, repr=False)

    def value(self, goal: Goal) -> float:
        key = tuple(goal.weights.items())
        if key not in self._values:
            self._values[key] = self.problem.objective.value(goal, self.times)
        return self._values[key]

    def waits_to_start(self) -> list[int]:
        """By train: how much later it sets out than its own windows and the train before it in its service ask."""
        events, waits = self.problem.events, []
        for index, train in enumerate(events.trains):
            start = events.journey(index)[0]
            ready = self.problem.graph.earliest[start]
            if train.number and index:
                ready = max(ready, self.times[events.journey(index - 1)[0]] + train.service.least_interval_s)
            waits.append(self.times[start] - ready)
        return waits

    def timetable(self) -> list[Times]:
        return self.problem.events.timetable(self.times)
