"""The rule check: a second opinion that states each rule anew.

It shares with the solver only the scenario's expansion and running times (`Railway`), and `tracks.py`.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import cast

from meetpass.errors import MeetpassError
from meetpass.railway import Railway
from meetpass.recovery.parts import as_cuts
from meetpass.recovery.remainder import remainder
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.trains import Times
from meetpass.timetable.check import (
    block_rules,
    recovery_rules,
    section_rules,
    site_rules,
    track_rules,
    train_rules,
)
from meetpass.timetable.check.on_dates import on_every_date
from meetpass.timetable.check.reporting import PastViolation
from meetpass.timetable.metrics import measure
from meetpass.timetable.numbering import Kinds, numbered, usual_tracks
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import KnownTimes, disagreements, known_times, known_tracks, mismatches
from meetpass.timetable.result import Check, Violation

MOST_PER_RULE = 10_000
"""No more violations of one rule are listed. A thousand trains in one place make half a million."""

SECONDS_PER_CALL = 20e-6
"""Checking a timetable and making a result of it take this long, with some to spare."""

_PAST_LISTED = 20

RULES = (
    train_rules.dwell,
    train_rules.running,
    train_rules.windows,
    train_rules.held_times,
    train_rules.time_step,
    train_rules.intervals,
    train_rules.clock_face,
    train_rules.greatest_following,
    train_rules.links,
    section_rules.following,
    section_rules.opposing,
    block_rules.blocks,
    block_rules.halts_on_one_line,
    section_rules.closures,
    section_rules.orders,
    site_rules.capacity,
    site_rules.platforms,
    site_rules.arrival_gaps,
    site_rules.train_length,
    site_rules.meets,
    site_rules.required_meets,
    track_rules.given_tracks,
    track_rules.room_for_tracks,
)


def violations(railway: Railway, times: Sequence[KnownTimes]) -> list[Violation]:
    """Every way in which the times break a rule, earliest first, but for those that facts have broken."""
    return violations_in(Occupancy(railway, times))


def violations_in(line: Occupancy) -> list[Violation]:
    return _listed(_by_rule(line, []))[0]


def checked(
    railway: Railway, times: Sequence[KnownTimes], kinds: Kinds | None = None
) -> tuple[Occupancy, list[Violation]]:
    """A timetable that meetpass has made, with its tracks numbered, and the rules that facts have broken in it.

    Raises `MeetpassError` if it breaks a rule otherwise.
    """
    line, past = Occupancy(railway, times), list[Violation]()
    line.tracks = numbered(line, usual_tracks(railway), kinds)
    for rule in _by_rule(line, past):
        for found in rule:
            raise MeetpassError(
                f"meetpass made a timetable that breaks a rule, and withholds it: {found.message}"
            )
    return line, _listed([past])[0]


def broken_by_facts(railway: Railway, past: Sequence[Violation]) -> list[str]:
    """As warnings."""
    more = [f"Reported times break rules earlier on too: {len(past) - _PAST_LISTED} more."]
    latest = [
        f"This {'has' if reported else 'is assumed to have'} happened, "
        f"and breaks the {found.rule} rule: {found.message}"
        for found in past[-_PAST_LISTED:]
        for reported in [any(railway.train(name).reported for name in found.trains)]
    ]
    return more * (len(past) > _PAST_LISTED) + latest


def check_timetable(railway: Railway, given: Sequence[GivenTrain]) -> Check:
    """Check a timetable from anywhere. Whatever it holds is checked, even if some of it is missing.

    If it comes with a recovery, that is checked too, and the timetable is to have what the recovery leaves.
    """
    given_up = list[Violation]()
    if isinstance(given, GivenTimetable) and given.recovery:
        cuts = as_cuts(railway, given.recovery)
        given_up += (*recovery_rules.allowed(railway, cuts), *recovery_rules.vehicles(railway, cuts))
        railway = Railway.of(remainder(railway, cuts))
    line, past = (
        Occupancy(railway, times := known_times(railway, given), known_tracks(railway, given)),
        list[Violation](),
    )
    misfits = (mismatch.violation for mismatch in mismatches(railway, given))
    found, truncated = _listed([given_up, misfits, *_by_rule(line, past)])
    complete = all(None not in calls for calls in times)
    return Check(
        valid=not found,
        violations=found,
        metrics=measure(railway, cast(list[Times], times), tracks=line.supposed or line.tracks)
        if complete
        else None,
        truncated=truncated or None,
        warnings=[
            *railway.warnings,
            *(disagreements(given) or ()),
            *broken_by_facts(railway, _listed([past])[0]),
        ]
        or None,
    )


def _by_rule(line: Occupancy, past: list[Violation]) -> list[Iterator[Violation]]:
    """What facts have broken goes into `past`, as the rest is read."""

    def sifted(found: Iterator[Violation]) -> Iterator[Violation]:
        for violation in found:
            if isinstance(violation, PastViolation):
                past.append(violation)
            else:
                yield violation

    if any(
        site not in line.tracks[visit[2]]
        for site in line.railway.differing_sites
        for visit in line.visits[site]
    ):
        found = numbered(line, line.tracks)
        line.supposed = [
            {site: track for site, track in others.items() if track <= line.railway.tracks[site]}
            | dict(given)
            for others, given in zip(found, line.tracks, strict=True)
        ]
    if line.scenario.calendars:
        return list(map(iter, on_every_date(line, RULES, MOST_PER_RULE)))
    return [sifted(rule(line)) for rule in RULES]


def _listed(rules: Iterable[Iterable[Violation]]) -> tuple[list[Violation], bool]:
    """The violations in order of time, and whether a rule had more than are listed."""
    found: list[Violation] = []
    truncated = False
    for rule in map(iter, rules):
        found += islice(rule, MOST_PER_RULE)
        truncated |= next(rule, None) is not None
    return sorted(found, key=lambda found: -1 if found.time_s is None else found.time_s), truncated
