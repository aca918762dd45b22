"""Turns a DISPLIB problem into the solver's data, and a solution back into events.

A train's operations are put in *layers*, each operation one beyond the furthest of its predecessors. A layer is one
event, and its operations are the values of a choice there. Where a successor lies more than one layer on, an
operation carries on through the layers between, so that every path has one value in every layer.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from meetpass.displib.documents import DisplibProblem, Operation, OperationStart
from meetpass.problem.arcs import NEVER, or_never
from meetpass.problem.data import (
    CLOCK,
    Alternative,
    Chain,
    Choice,
    Cost,
    ProblemData,
    Resource,
    TrainData,
    Use,
    flag_positions,
)
from meetpass.problem.problem import Solution
from meetpass.problem.swaps import by_second, in_order, precedence

_Costs = Mapping[int, Sequence[Cost]]
"""By operation."""


class Layers(NamedTuple):
    operations: Sequence[Operation]
    starts: Sequence[int]
    """The layer in which each operation starts."""
    members: Sequence[Sequence[int]]
    """The operations of each layer."""

    @classmethod
    def of(cls, operations: Sequence[Operation]) -> "Layers":
        """An exit that has resources holds them through one layer more."""
        starts = [0] * len(operations)
        for index, operation in enumerate(operations):
            for successor in operation.successors:
                starts[successor] = max(starts[successor], starts[index] + 1)
        members: list[list[int]] = [[] for _ in range(starts[-1] + 1 + bool(operations[-1].resources))]
        for index, operation in enumerate(operations):
            for layer in range(
                starts[index], max((starts[k] for k in operation.successors), default=len(members))
            ):
                members[layer].append(index)
        return cls(operations, starts, members)

    def moves(self, layer: int) -> Iterator[tuple[int, int, int]]:
        """Each value of a layer, a value of the next that may follow it, and the least time between them."""
        following = {operation: value for value, operation in enumerate(self.members[layer + 1])}
        for value, index in enumerate(self.members[layer]):
            operation = self.operations[index]
            least = operation.min_duration if self.starts[index] == layer and operation.successors else 0
            for onward in {
                index,
                *(k for k in operation.successors if self.starts[k] == layer + 1),
            } & following.keys():
                yield value, following[onward], least


def displib_data(problem: DisplibProblem) -> ProblemData:
    costs: list[dict[int, list[Cost]]] = [{} for _ in problem.trains]
    for cost in problem.objective:
        costs[cost.train].setdefault(cost.operation, []).append(
            Cost(cost.threshold, cost.coeff, cost.increment)
        )
    resources, for_ever = dict[str, int](), _for_ever(problem)
    trains = [
        _train(str(index), Layers.of(operations), costs[index], resources, for_ever)
        for index, operations in enumerate(problem.trains)
    ]
    return ProblemData(trains, [Resource("resource")] * len(resources), no_swaps=True)


def events_of(problem: DisplibProblem, solution: Solution) -> list[OperationStart]:
    """In order of time, and within a second in an order in which each resource is given up before it is taken."""
    compiled, times, events = solution.problem, solution.times, solution.problem.events
    starting = {}
    for train, layers in enumerate(map(Layers.of, problem.trains)):
        for layer, value in enumerate(solution.choices(train)):
            if layers.starts[operation := layers.members[layer][value]] == layer:
                starting[events.of[train][layer]] = operation
    handovers, found = by_second(compiled.conflicts.handovers(compiled.trains, times)), []
    for time, group in groupby(
        sorted((e for each in events.of for e in each), key=times.__getitem__), times.__getitem__
    ):
        listed = list(group)
        if time in handovers:
            listed = in_order(events, listed, precedence(events, handovers[time]) or ()) or listed
        found += [
            OperationStart(time=time, train=events.owner[e], operation=starting[e])
            for e in listed
            if e in starting
        ]
    return found


def _for_ever(problem: DisplibProblem) -> int:
    """If some exit has resources, a time by which some optimum is over: the trains run one operation at a time."""
    if not any(operations[-1].resources for operations in problem.trains):
        return NEVER
    operations = [operation for train in problem.trains for operation in train]
    longest = (
        each.min_duration + max((use.release_time for use in each.resources), default=0)
        for each in operations
    )
    return max(operation.start_lb for operation in operations) + sum(longest) + 1


def _train(name: str, layers: Layers, costs: _Costs, resources: dict[str, int], for_ever: int) -> TrainData:
    moves = [list(layers.moves(layer)) for layer in range(len(layers.members) - 1)]
    earliest, latest, targets, choices = [], [], list[tuple[int, int, float]](), []
    reached = [0]
    for layer, members in enumerate(layers.members):
        before, reached = reached, [NEVER if layer else 0] * len(members)
        for value, onward, least in moves[layer - 1] if layer else ():
            reached[onward] = min(reached[onward], before[value] + least)
        alternatives = [
            _alternative(layers, layer, index, costs, time)
            for index, time in zip(members, reached, strict=True)
        ]
        reached = [each.earliest for each in alternatives]
        # What is due whichever operation is taken is a plain target.
        linear = [sorted((c.due, c.per_second) for c in each.costs if c.per_second) for each in alternatives]
        if all(each == linear[0] for each in linear):
            targets += ((layer, *target) for target in linear[0])
            alternatives = [
                each._replace(costs=tuple(cost._replace(per_second=0) for cost in each.costs if cost.once))
                for each in alternatives
            ]
        if len(members) > 1 or alternatives[0].costs:
            choices.append(Choice(layer, tuple(alternatives)))
        is_beyond_exit = layer > layers.starts[-1]
        earliest.append(for_ever if is_beyond_exit else min(reached))
        latest.append(
            for_ever
            if is_beyond_exit
            else min(for_ever - (for_ever < NEVER), max(each.latest for each in alternatives))
        )
    flags = flag_positions(len(layers.members), choices)
    uses = tuple(_uses(layers, moves, flags, resources))
    chain = Chain(
        places=tuple(_place(layers, members) for members in layers.members),
        journey=(min((use.start for use in uses), default=0), layers.starts[-1]),
        least=(*(min(least for *_, least in step) for step in moves), 0),
        most=(NEVER,) * len(layers.members),
        uses=uses,
        choices=tuple(choices),
        steps=tuple(
            (layer, tuple(((value, onward), (least, NEVER)) for value, onward, least in step))
            for layer, step in enumerate(moves)
            if layer in flags or layer + 1 in flags
        ),
    )
    return TrainData(name, chain, earliest, latest, tuple(targets))


def _alternative(layers: Layers, layer: int, index: int, costs: _Costs, reached: int) -> Alternative:
    if layers.starts[index] < layer:
        return Alternative(reached)
    operation = layers.operations[index]
    return Alternative(
        max(reached, operation.start_lb), or_never(operation.start_ub), tuple(costs.get(index, ()))
    )


def _place(layers: Layers, members: Sequence[int]) -> str:
    return min((use.resource for index in members for use in layers.operations[index].resources), default="")


def _uses(
    layers: Layers,
    moves: Sequence[Sequence[tuple[int, int, int]]],
    flags: Mapping[int, range],
    resources: dict[str, int],
) -> list[Use]:
    """One for each layer and resource. It joins that of the layer before, if just the same paths make both."""
    uses, running = list[Use](), dict[tuple[int, frozenset[int]], int]()
    for layer, step in enumerate(moves):
        holders: dict[tuple[int, int], set[int]] = {}
        for value, index in enumerate(layers.members[layer]):
            releases: dict[int, int] = {}
            for usage in layers.operations[index].resources:
                resource = resources.setdefault(usage.resource, len(resources))
                releases[resource] = max(usage.release_time, releases.get(resource, 0))
            for key in releases.items():
                holders.setdefault(key, set()).add(value)
        before, running = running, {}
        for (resource, release), values in holders.items():
            if (known := before.get((resource, frozenset(values)))) is not None and uses[
                known
            ].tail <= release:
                uses[known] = uses[known]._replace(end=layer + 1, tail=release)
            else:
                known, always = len(uses), len(values) == len(layers.members[layer])
                unless = (
                    () if always else (tuple((flags[layer][value], CLOCK, 0) for value in sorted(values)),)
                )
                uses.append(Use(resource, layer, layer + 1, release, unless=unless))
            onward = frozenset(after for value, after, _ in step if value in values)
            if all(value in values for value, after, _ in step if after in onward):
                running[resource, onward] = known
    return uses
