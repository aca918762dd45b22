"""A solve as seen from a terminal: one line of progress, and Ctrl-C for the best so far."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from meetpass.cli.report import amount, percent
from meetpass.cli.terminal import to_stderr
from meetpass.planning.progress import Progress

_TICK_S = 0.2

T = TypeVar("T")

Solve = Callable[[Callable[[Progress[Any]], None] | None, threading.Event], T]
"""Solves, given the callback for progress and the event that stops it."""


def watch(solve: Solve[T], verbose: bool = False) -> T:
    """Solve in a thread, so that this one can take signals while a solver's native code runs."""
    stop, line = threading.Event(), _ProgressLine()
    outcome: list[T | BaseException] = []
    log, handler = logging.getLogger("meetpass.search"), _SearchLog()
    if verbose:
        line.visible = False
        log.setLevel(logging.INFO)
        log.addHandler(handler)

    def work() -> None:
        try:
            outcome.append(solve(line.update if line.visible else None, stop))
        except BaseException as error:
            outcome.append(error)

    def interrupt(*_: object) -> None:
        if line.stopping_since is None:
            line.stopping_since = time.monotonic()
            stop.set()
        elif time.monotonic() - line.stopping_since > _TICK_S:  # a wrapper may pass the same Ctrl-C on
            raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    worker = threading.Thread(target=work, name="solve", daemon=True)
    try:
        worker.start()
        worker.join(_TICK_S)
        while worker.is_alive():
            line.draw()
            worker.join(_TICK_S)
    finally:
        line.erase()
        log.removeHandler(handler)
        for number, earlier in before.items():
            signal.signal(number, earlier)
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


class _SearchLog(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._started = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        to_stderr(f"{record.created - self._started:7.2f} s  {record.getMessage()}\n")


class _ProgressLine:
    def __init__(self) -> None:
        self.visible = sys.stderr is not None and sys.stderr.isatty()
        self.stopping_since: float | None = None
        self._started = time.monotonic()
        self._latest: Progress[Any] | None = None
        self._drawn = 0

    def update(self, progress: Progress[Any]) -> None:
        self._latest = progress

    def draw(self) -> None:
        if self.visible:
            hint = "Ctrl-C: best so far" if self.stopping_since is None else "stopping; Ctrl-C again quits"
            self._show(f"{time.monotonic() - self._started:5.1f} s  {self._state()}  ({hint})")

    def erase(self) -> None:
        if self._drawn:
            self._show("")

    def _state(self) -> str:
        latest = self._latest
        if latest is None or latest.value is None:
            return "looking for a timetable"
        bound = "" if latest.bound is None else f", bound {amount(latest.bound)}, gap {percent(latest.gap)}"
        return f"level {latest.level + 1}: best {amount(latest.value)}{bound}"

    def _show(self, text: str) -> None:
        try:
            room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        except OSError:
            room = 79
        to_stderr(f"\r{text.ljust(self._drawn)[:room]}\r")
        self._drawn = max(self._drawn, len(text))
