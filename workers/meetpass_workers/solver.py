"""The solver process: `python -m meetpass_workers.solver SCRATCH_FOLDER`.

It imports the solver ahead of time, then solves one job after another. It knows nothing of the database.
When its standard input closes the worker is gone, and it kills its process group, a running CBC included.
"""

import gc
import json
import math
import os
import shutil
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import IO

from pydantic_core import to_json

from meetpass.api import capacity, replan_scenario, solve
from meetpass.displib.documents import DisplibResult
from meetpass.errors import BackendError, InvalidInput
from meetpass.periodic.answer import Capacity
from meetpass.planning.progress import Progress
from meetpass.process import start_and_end_quickly
from meetpass.timetable.result import Result
from meetpass_workers.displib import attempt_displib
from meetpass_workers.protocol import Message, read_messages, unpacked, write_message

_Progress = Progress[Result | DisplibResult]

_PAUSE_S = 0.25
_REPORTING_SHARE = 0.2
"""The most of its time that a solve spends building results that are not final."""
_OBJECTS_BETWEEN_COLLECTIONS = 500_000
"""More than a re-plan makes before its first timetable, so that no collection holds that up."""

_WARM_UP = {
    "line": {
        "sites": [{"id": site, "type": "station"} for site in "ABC"],
        "sections": [{"length_m": 1000, "speed_limit_kmh": 60}] * 2,
    },
    "rolling_stock": [{"id": "R", "max_speed_kmh": 60, "acceleration_mps2": 1, "braking_mps2": 1}],
    "services": [
        {"id": first, "from": first, "to": last, "rolling_stock": "R", "departure": 600}
        for first, last in ("AC", "CA")
    ],
    "solver": {"time_limit_s": 5},
}


class _Reporter:
    """Passes progress to the worker: the first timetable at once, then the latest after each pause."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.stop = threading.Event()
        self._pipe = pipe
        self._changed = threading.Condition()
        self._latest: _Progress | None = None
        self._improved: _Progress | None = None
        self._closed = self._sent_one = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def report(self, progress: _Progress) -> None:
        with self._changed:
            self._latest = progress
            if progress.improved:
                self._improved = progress
            self._changed.notify()

    def report_first_at_once(self, progress: _Progress) -> None:
        """The search waits while the first timetable is sent, which so has the processor to itself."""
        if progress.improved and not self._sent_one:
            self._sent_one = True
            write_message(self._pipe, _result_message("best", progress.result()))
            progress = replace(progress, improved=False)
        self.report(progress)

    def request_stop(self, abandoned: bool) -> None:
        """Stop the solve. Unless it is `abandoned`, report without pauses: the worker may not wait for its end."""
        with self._changed:
            self._closed |= abandoned
            self.stop.set()
            self._changed.notify()

    def send_best(self) -> bool:
        """Send the timetable that has not been sent yet, if there is one."""
        with self._changed:
            improved, self._improved = self._improved, None
        if improved is not None:
            write_message(self._pipe, _result_message("best", improved.result()))
        return improved is not None

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._latest)
                if self._closed:
                    return
                latest, self._latest = self._latest, None
            began = time.monotonic()
            if latest is not None:
                write_message(self._pipe, _progress_message(latest))
            if self.send_best() or self._sent_one:
                self._sent_one = True
                self._pause(max(_PAUSE_S, (time.monotonic() - began) * (1 / _REPORTING_SHARE - 1)))

    def _pause(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self.stop.is_set(), seconds)


def main() -> None:
    start_and_end_quickly()
    commands, pipe = _take_standard_streams()
    requests: SimpleQueue[tuple[Message, _Reporter]] = SimpleQueue()
    threading.Thread(target=_listen, args=(commands, pipe, requests), daemon=True).start()
    import_module("meetpass.planning.recovering")
    try:
        # These load what is imported or built on first use.
        (result := solve(_WARM_UP, profiles=True)).model_dump_json()
        solve(replan_scenario(_WARM_UP, result, {"now": 0})).model_dump_json()
    except Exception:
        traceback.print_exc()  # a real job will meet the fault again, and report it
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    write_message(pipe, Message("ready"))
    while True:
        try:
            request, reporter = requests.get(timeout=_PAUSE_S)
        except Empty:
            gc.collect()  # while nobody waits for it
            request, reporter = requests.get()
        write_message(pipe, _answer(request, reporter, pipe))


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes out of the way of solvers that print, and of their child processes."""
    commands, pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return commands, pipe


def _listen(commands: IO[bytes], pipe: IO[bytes], requests: SimpleQueue[tuple[Message, _Reporter]]) -> None:
    try:
        reporter = None
        for message in read_messages(commands):
            if message.kind == "solve":
                reporter = _Reporter(pipe)
                requests.put((message, reporter))
            elif reporter is not None:
                reporter.request_stop(message.fields["abandoned"])
    finally:
        _die()


def _die() -> None:
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)


def _answer(request: Message, reporter: _Reporter, pipe: IO[bytes]) -> Message:
    try:
        if request.fields["kind"] == "capacity":
            return _capacity_message(capacity(json.loads(request.body), stop=reporter.stop))
        start, of_day = request.fields["start"], request.fields["kind"] == "day"
        if request.fields["kind"] == "displib":
            with reporter:
                found = attempt_displib(json.loads(request.body), start, reporter.report, reporter.stop)
            return _result_message("done", found)
        if revision := request.fields["revision"]:
            scenario = unpacked(revision, request.body).revised()
            write_message(pipe, Message("scenario", body=to_json(scenario).decode()))
        else:
            scenario = json.loads(request.body)
        with reporter:
            result = solve(
                scenario,
                profiles=not of_day,
                start=start and json.loads(start),
                on_progress=reporter.report_first_at_once if of_day else reporter.report,
                stop=reporter.stop,
            )
    except (BackendError, InvalidInput) as error:
        reporter.send_best()
        return Message("refused", {"message": str(error)})
    except Exception as error:
        return Message("crashed", {"message": repr(error), "traceback": traceback.format_exc()})
    for profile in result.profiles or []:
        write_message(pipe, Message("profile", {"train": profile.train}, profile.model_dump_json()))
    return _result_message("done", result)


def _progress_message(progress: _Progress) -> Message:
    figures = {
        "value": progress.value,
        "bound": progress.bound,
        "gap": progress.gap,
        "seconds": progress.seconds,
    }
    known = {
        name: float(value) for name, value in figures.items() if value is not None and math.isfinite(value)
    }
    return Message("progress", {"level": progress.level} | dict.fromkeys(figures) | known)


def _result_message(kind: str, result: Result | DisplibResult) -> Message:
    summary = result.model_dump(mode="json", include={"solve_status", "objective", "metrics", "solver"})
    return Message(kind, summary, result.model_dump_json(exclude={"profiles"}))


def _capacity_message(found: Capacity) -> Message:
    solver = {"backend": None, "seconds": found.seconds}
    summary = {"solve_status": found.solve_status, "objective": None, "metrics": None, "solver": solver}
    return Message("done", summary, found.model_dump_json())


if __name__ == "__main__":
    try:
        main()
    except BrokenPipeError:
        _die()
