"""What the question of capacity is answered with."""

from pydantic import Field

from meetpass.scenario.line import Direction
from meetpass.scenario.output import Output, optional
from meetpass.timetable.result import SolveStatus


class PatternCall(Output):
    site: str
    arrival_s: int
    departure_s: int
    arrival: str
    departure: str
    track: int | None = optional()
    """Left out in a site where a service cannot have the same track in every period."""


class PatternTrain(Output):
    """The first train of a service. Each of the others is one interval after the one before."""

    id: str
    service: str
    direction: Direction
    calls: list[PatternCall]


class Interval(Output):
    solve_status: SolveStatus
    """`optimal`: no shorter interval can be kept up. `infeasible`: none at all can."""
    least_interval_s: int | None
    """The shortest period found at which one train of each service can repeat for ever."""
    bound_s: int | None
    """Proved: no period is shorter than this."""


class Bottleneck(Interval):
    """The stretch between two places to pass that needs the longest interval when it is taken alone."""

    from_: str = Field(alias="from")
    to: str
    sites: list[str]
    """All of them, in order."""
    sections: list[int]
    """Their places in `line.sections`, from 0."""

    model_config = Output.model_config | {"serialize_by_alias": True, "validate_by_name": True}


class LoopAt(Interval):
    """What the interval would be if a site with one track had two."""

    site: str


class Capacity(Interval):
    timetable: list[PatternTrain]
    """One period of the pattern. Each train has its service's id."""
    bottleneck: Bottleneck | None
    with_loop_at: list[LoopAt]
    seconds: float
    warnings: list[str] | None = optional()
