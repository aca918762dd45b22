"""Runs heavy work in helper processes, so that it never holds the GIL of the process that answers polls."""

import os
import resource
import signal
import threading
import time
import traceback
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import cache
from typing import TypeVar, TypeVarTuple

import anyio
import anyio.to_process

from meetpass.errors import InvalidInput
from meetpass.process import start_and_end_quickly
from meetpass_service.problems import Problem

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_MOST_WAITING = 1_000


class Lane:
    """A few helper processes with a queue of their own. One that overruns its time is killed."""

    def __init__(self, processes: int, seconds: float, memory_mb: int) -> None:
        self._turns = anyio.CapacityLimiter(processes)
        self._processes = anyio.CapacityLimiter(processes)
        self._seconds = seconds
        self._memory_mb = memory_mb

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Wait for a helper. Documents that are loaded within the turn take no memory in the queue."""
        busy = Problem(503, "The service is busy with other large requests. Try again shortly.")
        if self._turns.statistics().tasks_waiting >= _MOST_WAITING:
            raise busy
        with anyio.move_on_after(self._seconds) as queueing:
            await self._turns.acquire()
        if queueing.cancelled_caught:
            raise busy
        try:
            yield
        finally:
            self._turns.release()

    async def run(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """The value of `work(*arguments)`, within a turn. All three must be fit to pickle."""
        try:
            with anyio.fail_after(self._seconds):
                return await anyio.to_process.run_sync(
                    _in_helper, work, arguments, self._memory_mb, cancellable=True, limiter=self._processes
                )
        except TimeoutError:
            raise _too_heavy(f"{self._seconds:g} s") from None
        except MemoryError:
            raise _too_heavy(f"{self._memory_mb:,} MB of memory") from None
        except anyio.BrokenWorkerProcess:
            raise Problem(503, "The process that worked on this request was stopped. Try again.") from None

    async def queue(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Wait for a turn, and `run`."""
        async with self.turn():
            return await self.run(work, *arguments)


def _too_heavy(allowance: str) -> Problem:
    return Problem.invalid(
        "",
        f"needs more than the {allowance} that the service gives to one request; "
        "the meetpass command has no such limit",
    )


def _in_helper(work: Callable[..., T], arguments: tuple[object, ...], memory_mb: int) -> T:
    _prepare_helper(memory_mb)
    try:
        return work(*arguments)
    except InvalidInput as invalid:
        raise Problem.listing(invalid.errors) from None
    except (Problem, MemoryError):
        raise
    except Exception:
        raise RuntimeError(traceback.format_exc()) from None  # a traceback does not survive pickling


@cache
def _prepare_helper(memory_mb: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the server ends us
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    start_and_end_quickly()  # which keeps BLAS to one thread: each one's buffer counts against the limit
    with suppress(ValueError, OSError):  # a lower limit holds already, or the system takes none
        resource.setrlimit(resource.RLIMIT_DATA, (memory_mb << 20, memory_mb << 20))


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
