"""From a scenario to what the search works on."""

from meetpass.network.conflicts import Conflicts
from meetpass.network.costs import Costs
from meetpass.network.events import Network
from meetpass.physics.driving import Driver
from meetpass.physics.running import running_bounds
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import expand_trains


def prepare(scenario: Scenario) -> Costs:
    trains = expand_trains(scenario)
    network = Network(scenario, trains, running_bounds(scenario, trains))
    return Costs(Conflicts(network), Driver(scenario))
