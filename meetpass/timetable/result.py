"""What a solve returns."""

from typing import Any, Literal

from pydantic import ConfigDict, Field

from meetpass.physics.profile import SpeedProfile
from meetpass.scenario.given_timetable import TimeStatus
from meetpass.scenario.line import Direction
from meetpass.scenario.models import Term
from meetpass.scenario.output import Amount, Output, optional
from meetpass.scenario.recovery import Recovery

SolveStatus = Literal["optimal", "feasible", "infeasible", "unknown"]

_PLACE_AND_TIMES = "site", "arrival_s", "departure_s", "arrival", "departure", "track"


class TimetableCall(Output):
    """A train at one site. Equal times at an intermediate site are a pass."""

    site: str
    arrival_s: int
    departure_s: int
    arrival: str
    departure: str
    track: int
    track_name: str | None = optional()
    """If the site lists its tracks, and this one has a name."""
    arrival_status: TimeStatus | None = optional()
    """In a re-plan: whether the arrival was reported, is assumed to have happened, or is still planned."""
    departure_status: TimeStatus | None = optional()

    def __eq__(self, other: object) -> bool:
        """Equal calls have the same place and times, however those came to be known."""
        return isinstance(other, TimetableCall) and all(
            getattr(self, f) == getattr(other, f) for f in _PLACE_AND_TIMES
        )


class TimetableTrain(Output):
    id: str
    service: str
    direction: Direction
    days: str | None = optional()
    """With calendars: its days of operation, in words such as `Mon–Fri; not 25 Dec`."""
    calls: list[TimetableCall]


class Meet(Output):
    """Two opposing trains that pass each other in a site, the up train first in the list."""

    site: str
    trains: list[str]


class Vehicle(Output):
    """The trains that turnarounds join, in running order. It has the id of the first.

    Each portion of a train that splits or joins is a vehicle. Its id is that of its first train that names no other.
    """

    id: str
    trains: list[str]
    days: str | None = optional()
    """With calendars: on which dates, in words."""


class Metrics(Output):
    """Every term's value, whether or not the objective uses it."""

    travel_time: int
    pair_deviation: int
    cross_deviation: int
    delay: Amount
    energy: float | None = optional()
    """In kWh. Present when every train has a mass and a profile, except while a re-plan is still running."""
    expected_delay: float | None = optional()
    """The simulated mean delay, on days that it was not fitted to. Present when the objective has the term."""
    lost_service: Amount | None = optional()
    """What the missed stops and the dropped links cost. Present when the objective has it, or it is above 0."""


class Approximation(Output):
    """For a level with `energy`, which the model knows only as piecewise-linear curves."""

    model_value: float
    """This timetable's value on the curves. `optimal` means that no timetable has a lower one."""
    model_bound: float | None
    """A proved lower bound on the curves."""
    error: float | None
    """The level's real value less `model_value`."""


class LevelResult(Output):
    terms: dict[Term, Amount]
    value: Amount | None
    bound: Amount | None
    """No timetable does better, given the levels before this one. `null` with `energy` or `expected_delay`."""
    gap: float | None
    """(value − bound) / value."""
    approximation: Approximation | None = optional()
    change_cost: Amount | None = optional()
    """In a re-plan with `change_cost_s`: the part of `value` that pays for changed orders. `bound` counts it too."""


class SolverReport(Output):
    backend: Literal["cbc", "gurobi", "highs"]
    seconds: float


class TracePoint(Output):
    """A moment at which a level's value or bound got better."""

    seconds: float
    level: int
    """Counted from 0."""
    value: Amount | None
    bound: Amount


class Violation(Output):
    """One way in which a timetable breaks a rule."""

    rule: str
    trains: list[str]
    sites: list[str]
    time_s: int | None
    missing_s: int | None
    """By how many seconds the rule is missed."""
    message: str
    dates: list[str] | None = optional()
    """With calendars: those on which it is broken. `time_s` counts from their start."""


class Check(Output):
    valid: bool
    violations: list[Violation]
    metrics: Metrics | None
    """`null` when trains or calls are missing."""
    truncated: bool | None = optional()
    """Present when one rule is broken more than 10,000 times, and the rest are not listed."""
    warnings: list[str] | None = optional()
    """Of a time that looks a day early, a call whose seconds and clock time differ, or facts that break a rule."""


class MovedDepartures(Output):
    """The departures from stops that a result has at other times than its baseline."""

    departures: int
    trains: int
    most_s: int
    """The furthest that one has moved, earlier or later."""


class BaselineComparison(Check):
    """The scenario's baseline, checked and set against the result."""

    saving_percent: dict[Term, float | None]
    """How much lower each term is in the result. `null` where the baseline's is 0."""
    moved: MovedDepartures | None = optional()
    """Present when there is a timetable to compare."""
    timetable: list[TimetableTrain]


class Clash(Output):
    """One of the requirements that cannot hold together."""

    rule: str
    path: str
    """A JSON pointer into the scenario."""
    trains: list[str]
    sites: list[str]
    message: str


class Relaxation(Output):
    """A change to the scenario after which a timetable exists."""

    message: str
    patch: list[dict[str, Any]]
    """A JSON Patch (RFC 6902)."""
    partial: bool | None = optional()
    """Present when only the conflict's own trains have been solved with the change, for lack of time."""


class Explanation(Output):
    """Why there is no timetable. With `unknown` it has a message and no conflicts."""

    message: str
    conflicts: list[Clash] = Field(default_factory=list)
    relaxation: Relaxation | None = None
    alternatives: list[Relaxation] | None = optional()
    """Other changes that would do: to leave out a train, or to build or lengthen a loop."""


class Change(Output):
    """One difference from the previous plan or the baseline, in a dispatcher's words."""

    kind: Literal[
        "meet_moved", "meet_added", "meet_dropped", "held", "delay", "cancelled", "added", "no_vehicle"
    ]
    trains: list[str]
    sites: list[str]
    seconds: int | None
    message: str
    track: int | None = optional()
    """Present for a change of track: the new one. Its `kind` is `held`, for 0 seconds."""


class Awaited(Output):
    """A train or a work that must be out of the way of a held train."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    train: str | None = optional()
    id: str | None = optional()
    """The work's, if it has one."""
    from_: str | None = optional(alias="from")
    """With `to`, or `section` in their place: the stretch of a closure or a speed restriction."""
    to: str | None = optional()
    section: str | None = optional()
    site: str | None = optional()
    """Where the train is to arrive or to leave, or where the outage is."""
    clear_s: int
    """When the plan has it out of the way. After `until_s` for what lies further on than the hold."""


InstructionKind = Literal["hold", "track", "end", "cancel", "drop_link", "go"]


class Instruction(Output):
    """Something that a dispatcher has to do for a re-plan to come true."""

    time_s: int
    """When it is due."""
    time: str
    kind: InstructionKind
    train: str
    site: str
    message: str
    until_s: int | None = optional()
    """For a hold: when the plan lets the train go."""
    until: str | None = optional()
    waits_for: list[Awaited] | None = optional()
    """For a hold: everything that must be out of the way first."""
    outside: bool | None = optional()
    """For a hold: `true` if the train is held before `site`, and not in it."""
    track: int | None = optional()
    """For a change of track: the one to take."""
    track_name: str | None = optional()


class Forecast(Output):
    """What would come of keeping every order of the plan in force."""

    delay: Amount
    timetable: list[TimetableTrain]


class Result(Output):
    """A timetable with what is proved about it, or the reason why there is none."""

    solve_status: SolveStatus
    objective: list[LevelResult]
    metrics: Metrics | None
    solver: SolverReport
    timetable: list[TimetableTrain]
    meets: list[Meet]
    vehicles: list[Vehicle] = Field(default_factory=list)
    explanation: Explanation | None = optional()
    baseline: BaselineComparison | None = optional()
    changes: list[Change] | None = optional()
    """Against the scenario's `previous_plan`, or with none against its `baseline`. Present when it has either."""
    instructions: list[Instruction] | None = optional()
    """Present in a re-plan: what to do, in order of time."""
    set_aside: list[str] | None = optional()
    """Trains whose reports contradict each other. They are not cancelled, but have no times beyond where they are."""
    recovery: Recovery | None = optional()
    """What is given up, ready to be posted as events. Present when the first level has `lost_service`."""
    only_waiting: Amount | None = optional()
    """Beside a recovery: the first level's value in the best timetable found that gives up no more than it has to."""
    forecast: Forecast | None = None
    """`null` outside a re-plan, and where the orders in force cannot be kept."""
    warnings: list[str] | None = optional()
    profiles: list[SpeedProfile] | None = optional()
    """Present when asked for."""
    trace: list[TracePoint] | None = optional()
    """Present when `solver.trace` asks for it."""
