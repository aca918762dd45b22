"""The scenario: the traffic to plan, its rules, its objective and the solver's settings."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from meetpass.backend_names import Backend
from meetpass.scenario.calendars import Calendar, Calendars
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.line import Line, RollingStock, WhichTrack
from meetpass.scenario.network import Network, Route
from meetpass.scenario.situation import Situation
from meetpass.scenario.source_feed import SourceFeed
from meetpass.scenario.values import (
    ANY_CASE,
    MAX_SECONDS,
    Flag,
    Headway,
    Id,
    Model,
    Number,
    Range,
    Seconds,
    Text,
    Window,
    whole_number,
)
from meetpass.scenario.works import Closure, Works

Term = Literal[
    "travel_time", "pair_deviation", "cross_deviation", "delay", "energy", "expected_delay", "lost_service"
]
TERMS: tuple[Term, ...] = get_args(Term)

_Weight = Annotated[Number, Field(ge=0, le=1_000_000)]


class CallOverride(Model):
    """What differs for a service at one site. Windows move by the least interval for each later train."""

    site: Id
    dwell_s: Range | None = None
    """Replaces the site's."""
    arrival: Window | None = None
    departure: Window | None = None
    run_s: Range | None = None
    """The running time over the section that leads here."""
    tracks: Annotated[list[WhichTrack], Field(min_length=1, max_length=1000)] | None = None
    """The tracks that it may take, by number or name. All unless given."""


FROM_A_STAND = {"under_way_s": 0, "flying_start_s": 0}
"""For the service of a later part of a train: only the first part can be under way."""


class Service(Model):
    """One train, or several that share a route and a calling pattern."""

    id: Id
    """Its trains are `U-1`, `U-2`, … for service `U`, or just `U` if there is one."""
    from_: Id = Field(alias="from")
    to: Id
    via: list[Id] = Field(default_factory=list)
    """Sites or sections that the route passes, in order. Between them it takes the fewest sections."""
    rolling_stock: Id | None = None
    """Needed unless every call after the first has a least `run_s`."""
    passenger: Flag = True
    """`false` for freight and empty runs, which need no platform."""
    departure: Window
    """Needs an `earliest`. `earliest` and `latest` bind the first train only; `target` moves with each."""
    count: Annotated[int, *whole_number(1, 10**12)] = 1
    """How many trains."""
    interval_s: Range | None = None
    """Between consecutive departures."""
    clock_face: Flag = False
    """Each train repeats the one before, exactly one interval later. One interval serves them all."""
    priority: Annotated[int, *whole_number(-1_000_000, 1_000_000)] = 0
    """Larger is more important. It decides who arrives first at a meet."""
    weight: _Weight = 1
    """What a second of its delay counts for."""
    missed_stop_s: Seconds | None = None
    """What it costs, in seconds of delay, for each stop at which one of its trains does not arrive. That of the `rules`
    unless given. With neither, its trains run whole."""
    calls: list[CallOverride] = Field(default_factory=list)
    stays: Flag = False
    """The vehicle keeps its track at the last site for the rest of the day. A recovery sets it."""
    calendar: Id | None = None
    """The dates on which its trains run. All the scenario's unless given."""
    under_way_s: Seconds = 0
    """Its train entered its first section this long before its earliest departure. A day sets it for last night's."""
    flying_start_s: Seconds = 0
    """What its train saves in its first section by having passed the first site at speed. A day sets it too."""
    part_of: Id | None = None
    """The service to name for its trains in results, graphs and exports. A re-plan sets it."""
    numbered_from: Annotated[int, *whole_number(1, 10**12)] | None = None
    """Its trains are those of the service `part_of`, from this number on. A recovery sets it."""

    @property
    def least_interval_s(self) -> int:
        return (self.interval_s.min or 0) if self.interval_s else 0

    @property
    def last_departure_s(self) -> int:
        """The earliest that its last train can leave."""
        return (self.departure.earliest or 0) + (self.count - 1) * self.least_interval_s

    def train_id(self, number: int) -> str:
        """The id of its train `number`, counted from 0."""
        if self.numbered_from is not None and self.count > 1:
            return f"{self.part_of or self.id}-{self.numbered_from + number}"
        return self.id if self.count == 1 else f"{self.id}-{number + 1}"


class Link(Model):
    """A connection or a turnaround: `to` departs from `site` at least `min_s` after `from` arrived there."""

    from_: Text = Field(alias="from")
    """A train, or a service for each of its trains."""
    to: Text
    site: Id
    min_s: Seconds = 0
    offset: Annotated[int, *whole_number(-1_000_000, 1_000_000)] = 0
    """The k-th train of `from` is linked to the (k + `offset`)-th of `to`, where that exists."""
    missed_s: Seconds | None = None
    """What it costs, in seconds of delay, to drop this connection. Without it, the solver never does."""
    turnaround: Flag = False
    """One vehicle ends as `from` and starts as `to`, and holds one track in between. Several from one train are a
    split, and several to one train a join."""
    calendar: Id | None = None
    """The dates of `from` on which it holds. Unless given, all on which both trains run."""
    next_day: Flag = False
    """With calendars: `to` is the train of the date after that of `from`."""


class Rules(Model):
    """The operating rules that hold for all trains."""

    following_headway_s: Headway = Headway.model_construct()
    """Between trains of one direction. The minimum is 60 unless given."""
    opposing_headway_s: Headway = Headway.model_construct()
    """Between opposing trains. The minimum is 10 unless given."""
    site_clearance_s: Annotated[int, *whole_number(1, MAX_SECONDS)] = 10
    """How long a train still holds its track after it departs."""
    run_time_factor: Annotated[Number, Field(ge=1, le=1000)] | None = 1.2
    """A missing maximum running time is this times the minimum. `null` means no maximum."""
    meet_order: Annotated[Literal["priority", "priority_up_first", "free"], ANY_CASE] = "priority"
    """Who arrives first at a meet: the less important train, also the up train among equals, or either."""
    absolute_block: Flag = False
    """A section holds one train of a direction at a time."""
    run_time_supplement: Annotated[Number, Field(ge=0, le=10)] = 0
    """A share that is added to each least running time."""
    buffer_s: Seconds = 0
    """Added to every least headway, to the site clearance and to arrival gaps."""
    time_step_s: Annotated[int, *whole_number(1, 86_400)] = 1
    """Departures from a train's first site, and from later stops with a least dwell, are multiples of it."""
    missed_stop_s: Seconds | None = None
    """What a missed stop costs, in seconds of delay, for each service that does not say."""

    @property
    def least_following_s(self) -> int:
        return 60 if self.following_headway_s.min is None else self.following_headway_s.min

    @property
    def least_opposing_s(self) -> int:
        return 10 if self.opposing_headway_s.min is None else self.opposing_headway_s.min


class PrimaryDelay(Model):
    """A share of events is hit, each by an exponential delay."""

    share: Annotated[Number, Field(ge=0, le=1)]
    """From 0 to 1."""
    mean_s: Annotated[Number, Field(ge=0, le=86_400)]
    """The mean delay of an event that is hit."""


class PrimaryDelays(Model):
    """The everyday delays that a simulation draws."""

    entry: PrimaryDelay | None = None
    """Hits a train's first departure."""
    dwell: PrimaryDelay | None = None
    """Adds to the least dwell of an intermediate call that has one."""
    running: PrimaryDelay | None = None
    """Adds to the least running time over a section."""


class Level(Model):
    """One level of the objective: a weight for each of its terms."""

    travel_time: _Weight | None = None
    pair_deviation: _Weight | None = None
    cross_deviation: _Weight | None = None
    delay: _Weight | None = None
    energy: _Weight | None = None
    expected_delay: _Weight | None = None
    """The mean delay that a simulation with `primary_delays` gives. Its level is never proved."""
    lost_service: _Weight | None = None
    """What the missed stops and the dropped links cost. Nothing is given up unless the first level has it."""
    tolerance: Annotated[Number, Field(ge=0, le=1000)] = 0
    """The share by which later levels may worsen this one."""

    @model_validator(mode="after")
    def _has_a_term(self) -> Self:
        if not self.terms:
            raise ValueError(f"needs a weight for at least one of {', '.join(TERMS)}")
        return self

    @property
    def terms(self) -> dict[Term, float]:
        return {term: weight for term in TERMS if (weight := getattr(self, term)) is not None}


class SolverSettings(Model):
    """Which solver to use, and when it may stop."""

    backend: Annotated[Backend, ANY_CASE] = "auto"
    """`auto` is Gurobi under a licence that you have set up, and otherwise HiGHS."""
    time_limit_s: Annotated[Number, Field(gt=0, le=MAX_SECONDS)] = 60
    """Wall clock for the whole solve, all levels."""
    gap: Annotated[Number, Field(ge=0, le=1)] = 0
    """Stop a level once its value is within this share of its bound."""
    seed: Annotated[int, *whole_number(0, 2**31 - 1)] = 0
    """For the search's random choices. Giving one makes a solve that ends in a proof repeatable."""
    threads: Annotated[int, *whole_number(1, 256)] | None = None
    """How many cores the search may use, if the machine has them. Two unless given."""
    trace: Flag = False
    """Add to the result how value and bound went over time."""

    @property
    def given_seed(self) -> int | None:
        return self.seed if "seed" in self.model_fields_set else None


_Baseline = Annotated[
    Annotated[Literal["first_come_first_served"], ANY_CASE, Tag("<name>")]
    | Annotated[list[GivenTrain], Tag("<trains>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<trains>"),
]


def _default_objective() -> list[Level]:
    return [Level.model_construct(travel_time=1), Level.model_construct(pair_deviation=1)]


class Scenario(Works):
    """A line, the trains to run on it, and what makes one timetable better than another."""

    schema_: Text | None = Field(default=None, alias="$schema")
    """Where an editor finds the JSON Schema."""
    name: Text | None = None
    line: Line
    rolling_stock: list[RollingStock] = Field(default_factory=list)
    calendars: list[Calendar] = Field(default_factory=list)
    """With any calendar, times are times of day, and a train has the same times and tracks on all its dates."""
    services: Annotated[list[Service], Field(min_length=1)]
    links: list[Link] = Field(default_factory=list)
    rules: Rules = Rules.model_construct()
    primary_delays: PrimaryDelays | None = None
    """The everyday delays, for a simulation and for the `expected_delay` term."""
    objective: list[Level] = Field(default_factory=_default_objective, min_length=1, max_length=10)
    """Levels, most important first. Travel time and then pair deviation, unless given."""
    solver: SolverSettings = SolverSettings.model_construct()
    baseline: _Baseline | None = None
    """A timetable to compare with and to start from, or `first_come_first_served`."""
    previous_plan: list[GivenTrain] | None = None
    """The timetable that this scenario revises: ties go to its meets and times. A re-plan sets it."""
    fixed: list[GivenTrain] | None = None
    """A timetable whose trains keep their times and tracks exactly. The others are planned around them."""
    situation: Situation | None = None
    """What has happened so far. A re-plan sets it."""
    given_up_s: Annotated[Number, Field(ge=0, le=1e18)] = 0
    """What `lost_service` counts for service that is no longer in the scenario. A re-plan sets it."""
    gtfs: SourceFeed | None = None
    """The feed that the trains came from, so that an export keeps its ids and calendars. An import sets it."""

    @cached_property
    def network(self) -> Network:
        return Network(self.line)

    @cached_property
    def dates(self) -> Calendars:
        """For a scenario that has calendars."""
        return Calendars(self.calendars)

    @cached_property
    def blocks(self) -> list[Route]:
        """The blocks of several sections: those with `absolute_block`, joined at sites that are no block posts."""
        line, general = self.line, self.rules.absolute_block
        if all(site.block_post for site in line.sites):
            return []
        own = (section.absolute_block for section in line.sections)
        absolute = [index for index, block in enumerate(own) if (general if block is None else block)]
        stretches = self.network.joined(absolute, lambda site: not line.sites[site].block_post)
        return [stretch for stretch in stretches if stretch.sections[1:]]

    @cached_property
    def site_index(self) -> dict[str, int]:
        """Each site's place in `line.sites`, by id."""
        return self.network.site_index

    @property
    def published(self) -> Sequence[GivenTrain]:
        """The timetable that a re-plan's trains know. Empty for any other scenario."""
        return (self.situation.published or self.previous_plan or ()) if self.situation else ()

    @property
    def counts_lost_service(self) -> bool:
        return any(level.lost_service is not None for level in self.objective)

    def route(self, service: Service) -> Sequence[int]:
        """The indexes of the sites that a service calls at, in running order."""
        return self.network.route(service.from_, service.to, service.via).sites

    def closed_sections(self, closure: Closure) -> Sequence[int]:
        return sorted(self.network.stretch(closure).sections)
