"""The rule check: a second opinion that shares no code with the model or the search."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import cast

from meetpass.errors import MeetpassError
from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.trains import Times
from meetpass.timetable.check import section_rules, site_rules, train_rules
from meetpass.timetable.metrics import measure
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import KnownTimes, disagreements, known_times, mismatches
from meetpass.timetable.result import Check, Violation

MOST_PER_RULE = 10_000
"""No more violations of one rule are listed. A thousand trains in one place make half a million."""

RULES = (
    train_rules.dwell,
    train_rules.running,
    train_rules.windows,
    train_rules.intervals,
    train_rules.clock_face,
    train_rules.greatest_following,
    train_rules.links,
    section_rules.following,
    section_rules.opposing,
    section_rules.closures,
    site_rules.capacity,
    site_rules.train_length,
    site_rules.meets,
)


def violations(railway: Railway, times: Sequence[KnownTimes]) -> list[Violation]:
    """Every way in which the times break a rule, earliest first."""
    line = Occupancy(railway, times)
    return _listed(rule(line) for rule in RULES)[0]


def checked(railway: Railway, times: Sequence[Times]) -> Occupancy:
    """For a timetable that meetpass has made. Raises `MeetpassError` if it breaks a rule."""
    line = Occupancy(railway, times)
    for rule in RULES:
        for found in rule(line):
            raise MeetpassError(
                f"meetpass made a timetable that breaks a rule, and withholds it: {found.message}"
            )
    return line


def check_timetable(railway: Railway, given: Sequence[GivenTrain]) -> Check:
    """Check a timetable from anywhere. Whatever it holds is checked, even if some of it is missing."""
    line = Occupancy(railway, times := known_times(railway, given))
    misfits = (mismatch.violation for mismatch in mismatches(railway, given))
    found, truncated = _listed([misfits, *(rule(line) for rule in RULES)])
    complete = all(None not in calls for calls in times)
    return Check(
        valid=not found,
        violations=found,
        metrics=measure(railway, cast(list[Times], times)) if complete else None,
        truncated=truncated or None,
        warnings=disagreements(given),
    )


def _listed(rules: Iterable[Iterable[Violation]]) -> tuple[list[Violation], bool]:
    """The violations in order of time, and whether a rule had more than are listed."""
    found: list[Violation] = []
    truncated = False
    for rule in map(iter, rules):
        found += islice(rule, MOST_PER_RULE)
        truncated |= next(rule, None) is not None
    return sorted(found, key=lambda found: -1 if found.time_s is None else found.time_s), truncated
