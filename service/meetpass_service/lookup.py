"""Answers polls. All that arrive during one query share the next, so a poll costs less as the load rises."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextvars import Context

from meetpass.jobs.errors import JobNotFound
from meetpass.jobs.job import Job

_Found = Mapping[tuple[str, str], Job]


class Lookup:
    """A poll never joins a query that has begun, so it sees every change made before it came."""

    def __init__(self, get_many: Callable[[Collection[str]], Awaitable[_Found]]) -> None:
        self._get_many = get_many
        self._next: list[tuple[str, asyncio.Future[_Found | Exception]]] = []
        self._asker: asyncio.Task[None] | None = None

    async def job(self, job_id: str, owner: str) -> Job:
        answer: asyncio.Future[_Found | Exception] = asyncio.get_running_loop().create_future()
        self._next.append((job_id, answer))
        if self._asker is None or self._asker.done():
            self._asker = asyncio.create_task(self._ask(), context=Context())
        found = await answer
        if isinstance(found, Exception):
            raise found
        if (job := found.get((job_id, owner))) is None:
            raise JobNotFound
        return job

    async def _ask(self) -> None:
        while self._next:
            polls, self._next = self._next, []
            found: _Found | Exception
            try:
                found = await self._get_many({job_id for job_id, _ in polls})
            except Exception as error:
                found = error
            for _, answer in polls:
                if not answer.cancelled():
                    answer.set_result(found)
