"""Lets any number of requests wait for jobs or days to change, on one query between them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from contextvars import Context
from typing import Generic, TypeVar

from meetpass.jobs.errors import DatabaseUnavailable

State = TypeVar("State")

_PAUSE_S = 0.025


class Watcher(Generic[State]):
    """Polls the state of everything that somebody waits for, and is idle when nobody does."""

    def __init__(self, states: Callable[[Collection[str]], Awaitable[Mapping[str, State]]]) -> None:
        self.closed = False
        self._states = states
        self._waiting: dict[str, dict[asyncio.Event, Callable[[State], bool]]] = {}
        self._poller: asyncio.Task[None] | None = None

    async def wait(self, key: str, seconds: float, until: Callable[[State], bool]) -> None:
        """Return once its state is as wanted or it is gone, the time is up, or the service is stopping."""
        if self.closed:
            return
        woken = asyncio.Event()
        self._waiting.setdefault(key, {})[woken] = until
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll(), context=Context())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await woken.wait()
        finally:
            del self._waiting[key][woken]
            if not self._waiting[key]:
                del self._waiting[key]

    def close(self) -> None:
        """Wake everybody, now and from now on."""
        self.closed = True
        self._wake(list(self._waiting), {})

    async def _poll(self) -> None:
        while keys := list(self._waiting):
            began = time.monotonic()
            try:
                self._wake(keys, await self._states(keys))
            except DatabaseUnavailable:
                await asyncio.sleep(0.5)  # it may be back before their time is up
                continue
            # With thousands of jobs the query takes a while, and must leave time for everything else.
            await asyncio.sleep(max(_PAUSE_S, time.monotonic() - began))

    def _wake(self, keys: list[str], states: Mapping[str, State]) -> None:
        for key in keys:
            for woken, until in self._waiting.get(key, {}).items():
                if key not in states or until(states[key]):
                    woken.set()
