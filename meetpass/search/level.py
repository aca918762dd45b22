"""Runs the search for one level: start, then prove on one core while the other improves."""

import os
import threading
import time
from collections.abc import Callable

from meetpass.search.improve import Improver
from meetpass.search.partner import work_with_partner
from meetpass.search.prove import Prover, prove_without_guesses
from meetpass.search.race import OutOfTime, Race
from meetpass.search.start import Starter

X = os.environ.get("X", "")
_TRIAL_SHARE, _LEAST_TRIAL_S = 0.15, 3.0
"""How long the proof may go on before it has to show promise."""
_PROMISING = 0.5
"""The share of the way from the free-running value to the best timetable's that the bound must have come."""


def run_level(race: Race, first: bool) -> None:
    def search() -> None:
        try:
            if first:
                Starter(race).try_quickly()
            _prove_and_improve(race)
        finally:
            race.ended.set()

    if race.running():
        in_threads(race, search, *([] if "I" in X else [lambda: work_with_partner(race)]))


def _prove_and_improve(race: Race) -> None:
    """Proves while that looks possible. Otherwise improves until that stalls, and then tries the proof again."""
    prover, improver = Prover(race), Improver(race, seed=0)
    floor = race.floor
    trial = max(_LEAST_TRIAL_S, _TRIAL_SHARE * (race.deadline - time.monotonic()))
    while race.running():
        review = time.monotonic() + trial

        def worthwhile(review: float = review) -> bool:
            if "P" in X: return False
            best = race.best
            return "I" in X or best is None or time.monotonic() < review or race.bound - floor >= _PROMISING * (best.value - floor)

        prover.run(worthwhile)
        if prover.stuck:
            prove_without_guesses(race, prover)
            return
        paused = time.monotonic()
        while race.running() and race.best and ("P" in X or time.monotonic() < max(paused, race.best.found_at) + trial / 2):
            improver.step()
        trial *= 2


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

    threads = [threading.Thread(target=guarded, args=(job,), name="meetpass-search", daemon=True) for job in jobs]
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
