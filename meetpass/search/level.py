"""Runs one level's search on two cores: one proves, and the other improves."""

import os
import threading
import time
from collections.abc import Callable

from meetpass.search.dispatch import first_come, least_waiting
from meetpass.search.improve import Improver
from meetpass.search.prove import Prover
from meetpass.search.race import OutOfTime, Race
from meetpass.search.start import dispatch, start

X = os.environ.get("X", "")
_HEAD_START_S = 0.3
"""Easy scenarios are proved sooner when the prover has the interpreter to itself."""


def run_level(race: Race, first: bool) -> None:
    if first:
        in_threads(race, lambda: start(race))
    if race.running():
        in_threads(race, lambda: _prove(race), lambda: _improve(race))


def _prove(race: Race) -> None:
    prover = Prover(race)
    if "P" not in X:
        prover.run(race.deadline)
    improver = Improver(race, 1)
    if prover.stuck and race.best is not None:
        race.ended.set()
    while race.running():
        improver.step()


def _improve(race: Race) -> None:
    race.ended.wait(_HEAD_START_S)
    improver = Improver(race, 0)
    while race.running() and "I" not in X:
        improver.step()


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
        raise
    if failures:
        raise failures[0]
