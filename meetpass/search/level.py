"""Runs the search for one level: start, then prove on one core while the other improves."""

import threading
import time
from collections.abc import Callable
from functools import partial

from meetpass.search.improve import Improver
from meetpass.search.partner import work_with_partner
from meetpass.search.prove import Prover, prove_without_guesses
from meetpass.search.race import OutOfTime, Race, cores
from meetpass.search.start import Starter

_FIRST_TRIAL_S = 3.0
"""How long the proof may go on before it has to show promise."""
_PROMISING = 0.5
"""The share of the way from the free-running value to the best timetable's that the bound must have come."""
_STEADY_GAINS = 3
"""Improving pays while the partner finds this many better timetables in the time of a first trial."""


def run_level(race: Race, first: bool) -> None:
    def search() -> None:
        try:
            if first:
                Starter(race).try_quickly()
            _prove_and_improve(race)
        finally:
            race.ended.set()

    if race.running():
        in_threads(race, search, lambda: work_with_partner(race))


def _prove_and_improve(race: Race) -> None:
    """Proves while that looks possible. Otherwise improves until that stalls, and then tries the proof again."""
    prover, improver = Prover(race), Improver(race, seed=0)
    trial = _FIRST_TRIAL_S
    while race.running():
        prover.run(partial(_worth_proving, race, time.monotonic() + trial))
        if prover.stuck:
            prove_without_guesses(race, prover)
            race.unprovable = bool(prover.guessed) and race.running()
            return
        paused = time.monotonic()
        while race.running() and race.best and time.monotonic() < max(paused, race.best.found_at) + trial:
            improver.step()
        trial *= 2


def _worth_proving(race: Race, review: float) -> bool:
    """Not when the bound is far off and improving pays, as far as the partner can tell."""
    best, gains, now = race.best, race.partner_gains, time.monotonic()
    if best is None or now < review or race.bound - race.floor >= _PROMISING * (best.value - race.floor):
        return True
    if gains is None:
        return cores() > 1
    return len(gains) < _STEADY_GAINS or gains[-_STEADY_GAINS] < now - _FIRST_TRIAL_S


def in_threads(race: Race, *jobs: Callable[[], None]) -> None:
    """Solvers run off the calling thread, which so stays free to take Ctrl-C. A failure ends the race."""
    failures: list[BaseException] = []

    def guarded(job: Callable[[], None]) -> None:
        try:
            job()
        except OutOfTime:
            pass
        except BaseException as failure:
            failures.append(failure)
            race.ended.set()

    threads = [
        threading.Thread(target=guarded, args=(job,), name="meetpass-search", daemon=True) for job in jobs
    ]
    for thread in threads:
        thread.start()
    try:
        for thread in threads:
            thread.join()
    except BaseException:
        race.ended.set()
        for thread in threads:
            thread.join(2)
        raise
    if failures:
        raise failures[0]
