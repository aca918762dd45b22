"""A second process that improves the best timetable, so that the search uses two cores.

A thread would not do: it would hold the interpreter, which the solver's callbacks need. The two sides send
each other their better timetables over pipes, and the partner ends as soon as its input closes.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from meetpass.milp.backends import Solver
from meetpass.scenario.models import Scenario
from meetpass.search.improve import Improver
from meetpass.search.problem import prepare
from meetpass.search.race import OutOfTime, Race, cores
from meetpass.search.start import Starter

_HEAD_START_S = 0.25
"""Most scenarios are proved before a second process would have started."""
_LONG_HEAD_START_S = 6
"""For a proof that has a use for the second core."""
_POLL_S = 0.02
_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from meetpass.process import start_and_end_quickly; start_and_end_quickly(); "
    "from meetpass.search.partner import serve; serve()"
)


def work_with_partner(race: Race) -> None:
    """Runs until the race ends. If no process can be started, or it dies, the search goes on without it."""
    began = time.monotonic()
    race.ended.wait(_HEAD_START_S)
    while race.both_cores and race.running() and time.monotonic() < began + _LONG_HEAD_START_S:
        race.ended.wait(_POLL_S)
    if cores() < 2 or not race.running():
        return
    with suppress(OSError), _process(patient=race.solver.name == "cbc") as (inward, outward):
        failures: list[BaseException] = []
        race.partner_gains = []
        threading.Thread(target=_receive, args=(outward, race, failures), daemon=True).start()
        document = race.network.scenario.document()
        _send(inward, sys.path)
        _send(inward, (document, race.solver.asked, race.goal, race.caps, race.deadline - time.monotonic()))
        sent_best = sent_hint = None
        while race.running() and not failures:
            best, hint = race.best, race.hint
            if best is not sent_best or hint is not sent_hint:
                times = best.times if best and best is not sent_best else None
                _send(inward, (times, None if hint is sent_hint else hint))
                sent_best, sent_hint = best, hint
            race.ended.wait(_POLL_S)
        if failures:
            raise failures[0]


def serve() -> None:
    """The partner's side."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    outward = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    document, backend, goal, caps, seconds = pickle.load(sys.stdin.buffer)
    mine = threading.current_thread()

    def pass_on(race: Race, improved: bool) -> None:
        if improved and race.best and threading.current_thread() is mine:
            _send(outward, (race.best.times, None))

    def listen() -> None:
        _receive(sys.stdin.buffer, race, [])
        race.stop.set()
        time.sleep(1)  # Time enough to stop a solver that is a process of its own.
        os._exit(0)

    try:
        costs = prepare(Scenario.model_validate(document))
        race = Race(
            costs,
            Solver(backend, costs.network),
            goal,
            caps,
            time.monotonic() + seconds,
            threading.Event(),
            on_change=pass_on,
        )
        threading.Thread(target=listen, daemon=True).start()
        time.sleep(_POLL_S)
        starter, improver, followed = Starter(race, seed=1), Improver(race, seed=1), None
        while race.running():
            if followed is not race.hint and (hint := race.hint) is not None:
                starter.follow(followed := hint)
            improver.step() if race.best else starter.try_harder()
    except OutOfTime:
        pass
    except Exception as failure:
        _send(outward, failure)
    os._exit(0)


@contextmanager
def _process(patient: bool) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    assert process.stdin and process.stdout
    try:
        yield process.stdin, process.stdout
    finally:
        with suppress(OSError):
            process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.6 if patient else 0)
        process.kill()
        process.wait()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _receive(pipe: IO[bytes], race: Race, failures: list[BaseException]) -> None:
    """Take in the other side's timetables and hints until it closes the pipe."""
    with pipe:
        while True:
            try:
                message = pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError, OSError):
                return
            try:
                if isinstance(message, BaseException):
                    raise message
                times, hint = message
                race.hint = hint or race.hint
                if (
                    times is not None
                    and race.running()
                    and race.offer(times)
                    and race.partner_gains is not None
                ):
                    race.partner_gains.append(time.monotonic())
            except BaseException as failure:
                failures.append(failure)
                return
