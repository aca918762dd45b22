"""What one MILP is to decide: the whole problem, a relaxation of it, or a small change to a timetable."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from meetpass.problem.arcs import Conflict, Option
from meetpass.problem.bounds import Bounds
from meetpass.problem.graph import EventGraph
from meetpass.problem.objective import Cap, Goal


class Floor(NamedTuple):
    """It is proved that these trains' share of the goal is at least so much."""

    trains: Sequence[int]
    least: float


@dataclass(frozen=True)
class Scope:
    """The input to `build`."""

    bounds: Bounds
    """The trains whose times are variables, with finite bounds on their events. Every big-M comes from these."""
    goal: Goal
    conflicts: Collection[Conflict]
    caps: Sequence[Cap] = ()
    held: Sequence[int] = ()
    """Trains that stand at their bounds and still count in the objective. All others are left out."""
    settled: Mapping[Conflict, Option] = field(default_factory=dict)
    """Conflicts that are not up for choice, with the option to take."""
    restriction: EventGraph | None = None
    """To use in place of the problem's graph."""
    whole_seconds: bool = False
    """Declare times as integers. Most goals have whole-second optima without it, and solve faster."""
    readable: bool = False
    """Give every event a variable, even one that is always a fixed time after another."""
    floors: Sequence[Floor] = ()
