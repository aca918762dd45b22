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
    track_name: str | None = optional()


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


class _Between(Interval):
    from_: str = Field(alias="from")
    to: str

    model_config = Output.model_config | {"serialize_by_alias": True, "validate_by_name": True}


class Bottleneck(_Between):
    """The stretch between two places to pass that needs the longest interval when it is taken alone."""

    sites: list[str]
    """All of them, in order."""
    sections: list[int]
    """Their places in `line.sections`, from 0."""


class LoopAt(Interval):
    """What the interval would be if a site with one track had two, and were a block post."""

    site: str


class LoopBetween(_Between):
    """What the interval would be with a new loop in a section."""

    section: int
    """Its place in `line.sections`, from 0."""
    share: float
    """How far along the section the loop lies, counted from `from`."""
    at_m: int | None = optional()
    """The same in metres, if the section has a length."""


class DoubleTrack(_Between):
    """What the interval would be if some single-track sections were double."""

    sections: list[int]
    """Their places in `line.sections`, from 0."""


class WithoutTurnarounds(Interval):
    """What the interval would be if no train had to wait for its vehicle, or to hold a track for it."""

    sites: list[str]
    """Where the turnarounds are."""
    bottleneck: Bottleneck | None
    """The one that the line would then have."""


class Capacity(Interval):
    timetable: list[PatternTrain]
    """One period of the pattern. Each train has its service's id."""
    bottleneck: Bottleneck | None
    """There is none where turnarounds set the interval."""
    without_turnarounds: WithoutTurnarounds | None = optional()
    """Given only if turnarounds set the interval."""
    with_loop_at: list[LoopAt]
    with_loop_between: list[LoopBetween] = Field(default_factory=list)
    with_double_track: list[DoubleTrack] = Field(default_factory=list)
    """Like `with_loop_between`, for the tightest stretches, as far as there was time."""
    seconds: float
    warnings: list[str] | None = optional()
