"""Shrinking an infeasible scenario to a few trains and the requirements that they cannot meet."""

from collections.abc import Sequence
from itertools import groupby

from meetpass.explain.documents import dropping
from meetpass.explain.requirements import Requirement
from meetpass.explain.trials import Trials, least, shed
from meetpass.scenario.trains import Train
from meetpass.search.budget import OutOfTime


class Core:
    """Trains and requirements that are proved to have no timetable, at every moment of the shrinking."""

    def __init__(self, trials: Trials, trains: Sequence[Train], requirements: Sequence[Requirement]) -> None:
        self._trials = trials
        self._all_trains = trains
        self._all_requirements = requirements
        self._dropped: set[Requirement] = set()
        self.indexes = list(range(len(trains)))
        self.irreducible = False
        """Whether it is proved that no requirement can be spared, bar those that are entangled."""

    @property
    def trains(self) -> list[Train]:
        return [self._all_trains[index] for index in self.indexes]

    @property
    def requirements(self) -> list[Requirement]:
        indexes = set(self.indexes)
        return [
            requirement
            for requirement in self._all_requirements
            if requirement not in self._dropped and not requirement.trains.isdisjoint(indexes)
        ]

    def shrink(self, suspects: Sequence[int] = ()) -> None:
        """`suspects` are the indexes of trains to try first."""
        try:
            if suspects:
                self._keep(suspects)
            self._narrow_in_time()
            self._shed_trains()
            undecided = self._trials.undecided
            shed([found for found in self.requirements if not found.entangled], self._spare_requirements)
            self.irreducible = self._trials.undecided == undecided
        except OutOfTime:
            pass

    def _narrow_in_time(self) -> None:
        """Keep the fewest trains from the start of the day, and of those the fewest from their end."""
        order = sorted(self.indexes, key=lambda index: _nominal_departure(self._all_trains[index]))
        order = order[: least(lambda count: self._keep(order[:count]), len(order), first=2)]
        least(lambda count: self._keep(order[-count:]), len(order), first=2)

    def _shed_trains(self) -> None:
        """Whole services go first. The rest lose trains only at their ends, so that intervals still bind."""
        shed(self._by_service(), lambda services: self._spare([index for own in services for index in own]))
        for own in self._by_service():
            self._trim(own)
            self._trim([index for index in reversed(own) if index in self.indexes])

    def _trim(self, own: Sequence[int]) -> None:
        least(lambda count: self._spare(own[count:]), len(own))

    def _by_service(self) -> list[list[int]]:
        groups = groupby(self.indexes, key=lambda index: self._all_trains[index].service_index)
        return [list(group) for _, group in groups]

    def _spare(self, indexes: Sequence[int]) -> bool:
        return self._keep(list(set(self.indexes) - set(indexes)))

    def _keep(self, indexes: Sequence[int]) -> bool:
        kept = sorted(indexes)
        if proved := self._trials.status({}, [self._all_trains[index] for index in kept]) == "infeasible":
            self.indexes = kept
        return proved

    def _spare_requirements(self, requirements: Sequence[Requirement]) -> bool:
        dropped = self._dropped.union(requirements)
        edits = dropping(self._trials.document, filter(dropped.__contains__, self._all_requirements))
        if proved := self._trials.status(edits, self.trains) == "infeasible":
            self._dropped = dropped
        return proved


def _nominal_departure(train: Train) -> int:
    return (train.service.departure.earliest or 0) + train.number * train.service.least_interval_s
