"""A further process that improves the best timetable, so that the search uses another core.

A thread would not do: it would hold the interpreter, which the solver's callbacks need. The two sides send
each other their better timetables over pipes, and the partner ends as soon as its input closes.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, NamedTuple

from meetpass.milp.backends import Solver
from meetpass.problem.arcs import EventTimes
from meetpass.problem.problem import Problem, Solution
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.improve import Improver
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.start import Starter
from meetpass.search.task import Task

PARTNER = "a partner process"
_POLL_S = 0.02
_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from meetpass.process import start_and_end_quickly; start_and_end_quickly(); "
    "from meetpass.search.partner import serve; serve()"
)


class _News(NamedTuple):
    """One message between the search and a partner."""

    times: EventTimes | None = None
    guide: EventTimes | None = None
    failure: BaseException | None = None
    bound: float = -math.inf
    contradicted: bool = False


def work_with_partner(
    best: Incumbent,
    budget: Budget,
    number: int = 1,
    is_busy: Callable[[], bool] = lambda: False,
    job: Callable[[Incumbent, Budget], object] | None = None,
) -> None:
    """Runs until the budget ends. If no process can be started, or it dies, the search goes on without it.

    The partner improves the timetable, unless it is given a `job`: a function that pickle can name.
    """
    task, parameters, waited = best.task, best.task.parameters, budget.part()
    budget.stop.wait(0 if job or parameters.resumes else parameters.partner_delay_s)
    while is_busy() and budget.lasts() and waited.elapsed < parameters.partner_delay_when_busy_s:
        budget.stop.wait(_POLL_S)
    if not budget.lasts():
        return
    log.info("partner %d starts", number)
    with suppress(OSError), _process(patient=task.solver.name == "cbc") as (inward, outward):
        failures: list[BaseException] = []
        reader = threading.Thread(target=_receive, args=(outward, best, budget, failures), daemon=True)
        reader.start()
        seed = 1000 * parameters.seed + number
        _send(inward, sys.path)
        _send(inward, (task.problem.data, job))
        _send(inward, (task.solver.for_other_processes, task.goal, task.caps, parameters, seed, budget.left))
        sent = _News()
        while budget.lasts() and reader.is_alive():
            times, guide = best.solution.times if best.solution else None, best.guide
            if times is not sent.times or guide is not sent.guide:
                _send(
                    inward,
                    _News(None if times is sent.times else times, None if guide is sent.guide else guide),
                )
                sent = _News(times, guide)
            budget.stop.wait(_POLL_S)
        if failures:
            raise failures[0]


def serve() -> None:
    """The partner's side."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    outward = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    data, job = pickle.load(sys.stdin.buffer)
    backend, goal, caps, parameters, seed, seconds = pickle.load(sys.stdin.buffer)
    budget = Budget(seconds)

    def pass_on(best: Incumbent, source: str | None) -> None:
        if source not in (None, PARTNER) and best.solution is not None:
            _send(outward, _News(best.solution.times))
        if job:
            _send(outward, _News(bound=best.bound, contradicted=best.contradicted))

    def listen() -> None:
        _receive(sys.stdin.buffer, best, budget, [])
        budget.stop.set()
        time.sleep(1)  # Time enough to stop a solver that is a process of its own.
        os._exit(0)

    try:
        best = Incumbent(Task(Problem.of(data), Solver(backend), goal, caps, parameters), pass_on)
        threading.Thread(target=listen, daemon=True).start()
        time.sleep(_POLL_S)
        if job:
            job(best, budget)
            raise OutOfTime
        starter, improver, followed = Starter(best, budget, seed), Improver(best, seed), None
        while budget.lasts() and not best.done:
            if followed is not best.guide and (guide := best.guide) is not None:
                starter.follow(followed := guide)
            improver.step(budget) if best.solution else starter.try_harder()
    except OutOfTime:
        pass
    except Exception as failure:
        _send(outward, _News(failure=failure))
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


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _receive(pipe: IO[bytes], best: Incumbent, budget: Budget, failures: list[BaseException]) -> None:
    """Take in the other side's news until it closes the pipe."""
    with pipe:
        while not failures:
            try:
                news: _News = pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError, OSError):
                return
            try:
                if news.failure is not None:
                    raise news.failure
                best.guide = news.guide or best.guide
                if news.times is not None and budget.lasts():
                    best.offer(Solution(best.task.problem, news.times), PARTNER)
                if news.contradicted:
                    best.distrust()
                elif news.bound > best.bound:
                    best.raise_bound(news.bound)
            except BaseException as failure:
                failures.append(failure)
