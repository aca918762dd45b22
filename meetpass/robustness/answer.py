"""What a simulation takes and returns."""

from typing import Annotated

from meetpass.scenario.output import Output, optional
from meetpass.scenario.values import Model, whole_number

RUNS = 1000
"""How many days are simulated, unless the caller says."""
MOST_RUNS = 100_000
MOST_SEED = 2**31 - 1


class SimulationSettings(Model):
    runs: Annotated[int, *whole_number(2, MOST_RUNS)]
    seed: Annotated[int, *whole_number(0, MOST_SEED)]


class Punctuality(Output):
    """The shares of arrivals, from 0 to 1, that are late by no more than so much."""

    within_3_min: float
    within_5_min: float


class Lateness(Output):
    """Of the arrivals that count: at a train's last call, and at its later calls that have a least dwell."""

    mean_delay_s: float
    confidence_interval_s: tuple[float, float]
    """Where the true mean lies, with 95% confidence."""
    punctuality: Punctuality


class CallLateness(Output):
    """A train's mean lateness at one site, whether or not its arrival there counts."""

    site: str
    arrival_delay_s: float
    departure_delay_s: float


class TrainLateness(Lateness):
    id: str
    calls: list[CallLateness]


class SiteLateness(Lateness):
    site: str


class MeetLateness(Output):
    """Two opposing trains of which one waits in a site for the other, the up train first in the list."""

    site: str
    trains: list[str]
    passed_on_s: float
    """How much later they leave the site for each other's sake, on a mean day."""


class Simulation(Lateness):
    """A timetable's lateness over many days with the scenario's `primary_delays`."""

    runs: int
    seed: int
    trains: list[TrainLateness]
    sites: list[SiteLateness]
    """Those where an arrival counts."""
    meets: list[MeetLateness]
    """Up to 20 that pass on most delay, the worst first."""
    warnings: list[str] | None = optional()
