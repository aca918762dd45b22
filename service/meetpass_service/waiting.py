"""Lets any number of requests wait for jobs to end, on one query between them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from contextvars import Context

from meetpass.jobs.errors import DatabaseUnavailable
from meetpass.jobs.job import ENDED, Status

_PAUSE_S = 0.025


class Watcher:
    """Polls the status of every job that somebody waits for, and is idle when nobody does."""

    def __init__(self, statuses: Callable[[Collection[str]], Awaitable[Mapping[str, Status]]]) -> None:
        self._statuses = statuses
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._poller: asyncio.Task[None] | None = None
        self._closed = False

    async def wait(self, job_id: str, seconds: float) -> None:
        """Return once the job has ended or is gone, the time is up, or the service is stopping."""
        if self._closed:
            return
        woken = asyncio.Event()
        self._waiting.setdefault(job_id, set()).add(woken)
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll(), context=Context())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await woken.wait()
        finally:
            self._waiting[job_id].remove(woken)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    def close(self) -> None:
        """Wake everybody, now and from now on."""
        self._closed = True
        self._wake(list(self._waiting))

    async def _poll(self) -> None:
        while job_ids := list(self._waiting):
            began = time.monotonic()
            try:
                statuses = await self._statuses(job_ids)
            except DatabaseUnavailable:
                await asyncio.sleep(0.5)  # it may be back before their time is up
                continue
            self._wake([job_id for job_id in job_ids if job_id not in statuses or statuses[job_id] in ENDED])
            # With thousands of jobs the query takes a while, and must leave time for everything else.
            await asyncio.sleep(max(_PAUSE_S, time.monotonic() - began))

    def _wake(self, job_ids: list[str]) -> None:
        for job_id in job_ids:
            for woken in self._waiting.get(job_id, ()):
                woken.set()
