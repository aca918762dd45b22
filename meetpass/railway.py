"""A scenario worked out once: its trains, their running times, and the rules of each section.

The solver and the check both start from here. Sites and sections are known by their index in the scenario.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from meetpass.physics.driving import Driver
from meetpass.physics.running import LegBounds, RunningTimer
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Train, expand_trains


class SectionRules(NamedTuple):
    single: bool
    following: int
    """The least headway between trains of one direction."""
    opposing: int
    block: bool


class Connection(NamedTuple):
    """A link between two single trains."""

    feeder: str
    onward: str
    site: int
    min_s: int


class Possession(NamedTuple):
    """A closure of one section."""

    start: int
    end: int
    exempt: frozenset[str]


@dataclass(frozen=True, eq=False)
class Railway:
    scenario: Scenario
    trains: Sequence[Train]
    timer: RunningTimer
    running: Sequence[Sequence[LegBounds]]
    """By service, then by leg."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Railway":
        """Raises `InvalidInput` if a train cannot run."""
        trains, timer = expand_trains(scenario), RunningTimer(scenario)
        leading = [train for train in trains if train.number == 0]
        timer.refuse_undrivable(leading)
        return cls(scenario, trains, timer, [timer.bounds(train) for train in leading])

    @cached_property
    def driver(self) -> Driver:
        return Driver(self.scenario, self.timer)

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each train's place in `trains`, by id."""
        return {train.id: index for index, train in enumerate(self.trains)}

    @cached_property
    def sections(self) -> Sequence[SectionRules]:
        rules = self.scenario.rules
        return [
            SectionRules(
                section.tracks == 1, rules.least_following_s, rules.least_opposing_s, rules.absolute_block
            )
            for section in self.scenario.line.sections
        ]

    @cached_property
    def tracks(self) -> Sequence[int]:
        return [site.capacity for site in self.scenario.line.sites]

    @cached_property
    def clearance(self) -> int:
        return self.scenario.rules.site_clearance_s

    @cached_property
    def connections(self) -> Sequence[Connection]:
        sites = self.scenario.site_index
        return [Connection(link.from_, link.to, sites[link.site], link.min_s) for link in self.scenario.links]

    @cached_property
    def awaited(self) -> Collection[tuple[int, int]]:
        """Each service and site where a link waits for one of its trains."""
        return {(self.trains[self.index[link.feeder]].service_index, link.site) for link in self.connections}

    @cached_property
    def waiting(self) -> Collection[tuple[int, int]]:
        """Each service and site where one of its trains waits by a link."""
        return {(self.trains[self.index[link.onward]].service_index, link.site) for link in self.connections}

    @cached_property
    def closed(self) -> Mapping[int, Sequence[Possession]]:
        """By section, when it has no track open."""
        return self._possessions(tracks_open=0)

    @cached_property
    def narrowed(self) -> Mapping[int, Sequence[Possession]]:
        """By section, when double track is down to one track."""
        return self._possessions(tracks_open=1)

    def is_too_long(self, train: Train, site: int) -> bool:
        usable = self.scenario.line.sites[site].length_m
        return usable is not None and train.stock is not None and train.stock.length_m > usable

    def _possessions(self, tracks_open: int) -> dict[int, list[Possession]]:
        found: dict[int, list[Possession]] = {}
        for closure in sorted(self.scenario.closures, key=lambda closure: closure.start):
            if closure.tracks_open == tracks_open:
                possession = Possession(closure.start, closure.end, frozenset(closure.exempt))
                for section in self.scenario.closed_sections(closure):
                    found.setdefault(section, []).append(possession)
        return found
