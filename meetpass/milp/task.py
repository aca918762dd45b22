"""What one MILP is to decide: the whole scenario, a relaxation of it, or a small change to a timetable."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from meetpass.network.arcs import Option
from meetpass.network.conflicts import Conflict
from meetpass.network.costs import Cap, Costs, Goal
from meetpass.network.events import Network


@dataclass(frozen=True)
class Task:
    costs: Costs
    goal: Goal
    trains: Sequence[int]
    """The trains whose times are variables."""
    lo: Sequence[int]
    hi: Sequence[int]
    """Finite bounds on their events. Every big-M comes from these."""
    conflicts: Collection[Conflict]
    caps: Sequence[Cap] = ()
    longest: Mapping[int, int] = field(default_factory=dict)
    """The greatest travel time worth considering, for the trains that have one."""
    frozen: Sequence[int] = ()
    """Trains that stand at their bounds and still count in the objective. All others are left out."""
    settled: Mapping[Conflict, Option] = field(default_factory=dict)
    """Conflicts that are not up for choice, with the option to take."""
    restriction: Network | None = None
    """To use in place of the scenario's network."""
    whole_seconds: bool = False
    """Declare times as integers. Most goals have whole-second optima without it, and solve faster."""
    readable: bool = False
    """Give every event a variable, even one that is always a fixed time after another."""
