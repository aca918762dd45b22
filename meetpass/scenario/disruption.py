"""What has gone wrong with a plan, as a dispatcher reports it."""

from pydantic import Field

from meetpass.scenario.models import SolverSettings
from meetpass.scenario.values import Id, Model, Text, Time
from meetpass.scenario.works import Closure


class Delay(Model):
    """A train cannot depart from a site before this time."""

    train: Text
    site: Id
    departure: Time


class Disruption(Model):
    """Late trains, closed sections and cancellations, as known at `now`."""

    now: Time
    """Events before this time stay as planned, except a departure in `delays` and all that follows it."""
    delays: list[Delay] = Field(default_factory=list)
    closures: list[Closure] = Field(default_factory=list)
    """A train that is already inside may finish its section."""
    cancel: list[Text] = Field(default_factory=list)
    """Trains that will not run. One that is under way ends at the next site where it can stop."""
    solver: SolverSettings = SolverSettings.model_construct()
    """Each setting given here replaces the scenario's."""
