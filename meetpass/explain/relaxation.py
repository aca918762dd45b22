"""The least easing of the user's requirements after which the whole scenario has a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from meetpass.explain.documents import easing
from meetpass.explain.requirements import Requirement
from meetpass.explain.trials import Trials, least, shed
from meetpass.scenario.trains import Train
from meetpass.scenario.values import MAX_SECONDS
from meetpass.search.budget import OutOfTime

Amounts = dict[Requirement, int]
"""By how many seconds each requirement is eased."""

_FIRST_TRY_S = 16
_PATIENCE = 2
"""After this many undecided trials, the time left goes to easing several requirements, which is easier."""
_ROOM_TO_MERGE = 4
"""Amounts grow by this factor before any is taken back, so that one change can do the work of a few."""
_AMPLE_S = (3600, 86_400, MAX_SECONDS)
"""Easings tried in turn. Small ones keep the trials quick and well scaled."""


@dataclass(frozen=True, slots=True)
class Easing:
    amounts: Amounts
    is_least: bool
    """Whether every trial on the way was decided, so that no amount can be a second less."""
    is_partial: bool
    """Whether it has been solved with only some of the trains."""


class Relaxer:
    """Whenever it is stopped, what it offers has been solved: with these `trains`, or else with all."""

    def __init__(
        self, trials: Trials, requirements: Sequence[Requirement], trains: Sequence[Train] | None = None
    ) -> None:
        self._trials, self._trains = trials, trains
        self._negotiable = [requirement for requirement in requirements if requirement.negotiable]
        self._verified: Amounts = {}
        self._undecided_before = trials.undecided
        self.hopeless = False
        """Whether it is proved that easing every negotiable requirement is not enough."""

    def find(self, conflict: Sequence[Requirement], hint: Easing | None = None) -> Easing | None:
        """One requirement of the conflict if that will do, else several of any.

        The `hint` is what suits the conflict's own trains. It often suits the rest too, and then nothing less can.
        """
        suspects = [requirement for requirement in conflict if requirement.negotiable]
        finished = False
        try:
            if hint and self._works(hint.amounts):
                return replace(hint, is_partial=False)
            for ample in _AMPLE_S:
                finished = bool(self._cheapest(suspects, ample)) or self._ease_several(suspects, ample)
                if finished:
                    break
            else:
                self.hopeless = self._trials.undecided == self._undecided_before
        except OutOfTime:
            pass
        is_least = finished and self._trials.undecided == self._undecided_before
        return Easing(self._verified, is_least, self._trains is not None) if self._verified else None

    def _cheapest(self, group: Sequence[Requirement], most: int) -> Amounts:
        """A group is passed over in one trial when easing all of it by `most` is not enough."""
        is_too_hard = self._trials.undecided - self._undecided_before >= _PATIENCE
        if not group or most < 1 or is_too_hard or not self._works(dict.fromkeys(group, most)):
            return {}
        if len(group) == 1:
            return {group[0]: least(lambda seconds: self._works({group[0]: seconds}), most, _FIRST_TRY_S)}
        middle = len(group) // 2
        best = self._cheapest(group[:middle], most)
        return self._cheapest(group[middle:], min(best.values(), default=most + 1) - 1) or best

    def _ease_several(self, suspects: Sequence[Requirement], ample: int) -> bool:
        """Ease everything alike until it works, take back what is not needed, then trim each amount."""
        ranked = list(dict.fromkeys([*suspects, *self._negotiable]))
        if not ranked or not self._works(dict.fromkeys(ranked, ample)):
            return False
        self._verified = dict.fromkeys(ranked, ample)
        seconds = self._trim(ranked)
        self._adopt(dict.fromkeys(ranked, min(ample, _ROOM_TO_MERGE * seconds)))
        shed(ranked, lambda spared: self._adopt(dict.fromkeys(spared, 0)))
        self._trim(list(self._verified))
        for requirement in reversed(list(self._verified)):
            self._trim([requirement])
        return True

    def _trim(self, group: Sequence[Requirement]) -> int:
        """Lower the one amount that these requirements share."""
        enough = self._verified[group[0]]
        return least(lambda seconds: self._adopt(dict.fromkeys(group, seconds)), enough, _FIRST_TRY_S)

    def _adopt(self, changes: Amounts) -> bool:
        amounts = {key: seconds for key, seconds in (self._verified | changes).items() if seconds}
        if works := self._works(amounts):
            self._verified = amounts
        return works

    def _works(self, amounts: Amounts) -> bool:
        edits = easing(self._trials.document, amounts)
        if not edits or self._trials.status(edits, self._trains) != "feasible":
            return False
        self._verified = min(self._verified or amounts, amounts, key=_size)
        return True


def _size(amounts: Amounts) -> tuple[int, int]:
    return len(amounts), sum(amounts.values())
