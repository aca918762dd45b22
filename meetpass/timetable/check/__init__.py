"""The rule check: a second opinion that shares no code with the model or the search."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, cast

from meetpass.physics.running import LegBounds, running_bounds
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Times, Train, expand_trains
from meetpass.timetable.check import section_rules, site_rules, train_rules
from meetpass.timetable.metrics import measure
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import KnownTimes, disagreements, known_times, mismatches
from meetpass.timetable.result import Check, Violation

if TYPE_CHECKING:
    from meetpass.physics.driving import Driver

MOST_PER_RULE = 10_000
"""No more violations of one rule are listed. A thousand trains in one place make half a million."""


def violations(
    scenario: Scenario,
    trains: Sequence[Train],
    times: Sequence[KnownTimes],
    bounds: Sequence[Sequence[LegBounds]] | None = None,
) -> list[Violation]:
    """Every way in which the times break a rule, earliest first. `bounds` are the `running_bounds`."""
    return _listed(_by_rule(scenario, trains, times, bounds))[0]


def check_timetable(scenario: Scenario, given: Sequence[GivenTrain], driver: "Driver | None" = None) -> Check:
    """Check a timetable from anywhere. Whatever it holds is checked, even if some of it is missing."""
    trains = expand_trains(scenario)
    misfits = (mismatch.violation for mismatch in mismatches(scenario, trains, given))
    check = check_times(scenario, trains, known_times(scenario, trains, given), driver, misfits)
    check.warnings = disagreements(given)
    return check


def check_times(
    scenario: Scenario,
    trains: Sequence[Train],
    times: Sequence[KnownTimes],
    driver: "Driver | None" = None,
    misfits: Iterable[Violation] = (),
) -> Check:
    found, truncated = _listed([misfits, *_by_rule(scenario, trains, times, None)])
    metrics = None
    if all(None not in calls for calls in times):
        complete = cast(list[Times], times)
        metrics = measure(scenario, trains, complete, _driver_for(scenario, trains, complete, driver))
    return Check(valid=not found, violations=found, metrics=metrics, truncated=truncated or None)


def _by_rule(
    scenario: Scenario,
    trains: Sequence[Train],
    times: Sequence[KnownTimes],
    bounds: Sequence[Sequence[LegBounds]] | None,
) -> list[Iterator[Violation]]:
    line = Occupancy(scenario, trains, times)
    return [
        train_rules.dwell(line),
        train_rules.running(line, running_bounds(scenario, trains) if bounds is None else bounds),
        train_rules.windows(line),
        train_rules.intervals(line),
        train_rules.clock_face(line),
        train_rules.greatest_following(line),
        train_rules.links(line),
        section_rules.following(line),
        section_rules.opposing(line),
        section_rules.closures(line),
        site_rules.capacity(line),
        site_rules.train_length(line),
        site_rules.meets(line),
    ]


def _listed(rules: Iterable[Iterable[Violation]]) -> tuple[list[Violation], bool]:
    """The violations in order of time, and whether a rule had more than are listed."""
    found: list[Violation] = []
    truncated = False
    for rule in map(iter, rules):
        found += islice(rule, MOST_PER_RULE)
        truncated |= next(rule, None) is not None
    return sorted(found, key=lambda found: -1 if found.time_s is None else found.time_s), truncated


def _driver_for(
    scenario: Scenario, trains: Sequence[Train], times: Sequence[Times], driver: "Driver | None"
) -> "Driver | None":
    """A driver to count energy with, unless a train has no mass or goes back in time."""
    if not all(train.stock and train.stock.mass_t for train in trains):
        return None
    if any(events != sorted(events) for events in ([time for call in own for time in call] for own in times)):
        return None
    from meetpass.physics.driving import Driver

    return driver or Driver(scenario)
