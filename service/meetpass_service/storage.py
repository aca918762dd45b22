"""Calls to the database from the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from meetpass.jobs.database import POOL_SIZE, Database
from meetpass.jobs.errors import DatabaseUnavailable

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_LEAST_PATIENCE_S = 10
_WRITERS = 4


class DatabaseThreads:
    """A thread for each connection. Reads have their own, so that a poll never queues behind a commit."""

    def __init__(self, database: Database) -> None:
        self._patience_s = max(_LEAST_PATIENCE_S, 2 * database.timeout_s)
        self._readers = ThreadPoolExecutor(POOL_SIZE - _WRITERS, "reader")
        self._writers = ThreadPoolExecutor(1 if database.embedded else _WRITERS, "writer")

    async def read(self, call: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        return await self._on(self._readers, call, *arguments)

    async def write(self, call: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        return await self._on(self._writers, call, *arguments)

    def close(self) -> None:
        for threads in (self._readers, self._writers):
            threads.shutdown(wait=False, cancel_futures=True)

    async def _on(
        self, threads: ThreadPoolExecutor, call: Callable[[*Arguments], T], *arguments: *Arguments
    ) -> T:
        try:
            async with asyncio.timeout(self._patience_s):
                return await asyncio.get_running_loop().run_in_executor(threads, call, *arguments)
        except TimeoutError:
            raise DatabaseUnavailable(f"no answer within {self._patience_s:g} s") from None
