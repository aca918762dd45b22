"""What the routes work with: one `Service` for the process, and a `Caller` for each request."""

import asyncio
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated
from weakref import WeakValueDictionary

from fastapi import Depends, Request

from meetpass.jobs.broker import Broker
from meetpass.jobs.database import Database
from meetpass.jobs.day import Day
from meetpass.jobs.days import DayStore
from meetpass.jobs.job import Job
from meetpass.jobs.keys import KeyHolder
from meetpass.jobs.settings import Settings
from meetpass.jobs.store import JobStore
from meetpass.scenario.parsing import Limits
from meetpass_service.access import Gate
from meetpass_service.bodies import Receiver
from meetpass_service.exports import Solved
from meetpass_service.intake import Body
from meetpass_service.lookup import Lookup
from meetpass_service.offload import Arguments, Lane, T
from meetpass_service.problems import Problem
from meetpass_service.storage import DatabaseThreads
from meetpass_service.waiting import Watcher

_SMALL_BODY = 2**20
_LEAST_MEMORY_MB = 1_024  # a helper's limit counts what its libraries reserve and never touch


class Service:
    """Nothing connects or starts a process until it is used."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.gate = Gate(settings)
        self.receiver = Receiver(settings.max_body_bytes)
        self.database = Database(settings.database, settings.database_timeout_s)
        self.store = JobStore(self.database, settings)
        self.days = DayStore(self.database, settings)
        self.broker = Broker(self.database, settings)
        self.threads = DatabaseThreads(self.database)
        self.lookup = Lookup(lambda job_ids: self.threads.read(self.store.get_many, job_ids))
        self.watcher = Watcher(lambda job_ids: self.threads.read(self.store.statuses, job_ids))
        self.day_watcher = Watcher(lambda day_ids: self.threads.read(self.days.marks, day_ids))
        allowance = settings.max_request_s, max(_LEAST_MEMORY_MB, settings.solver_memory_mb)
        self.live = Lane(2, *allowance)
        """For judging a day's events, which must not queue behind any job or what-if."""
        self.feeds = Lane(2, *allowance)
        """For GTFS-Realtime, which must stay fresh while exports run, and must not hold up events."""
        self.express = Lane(2, *allowance)
        """For taking in jobs, which must not queue behind exports."""
        self.heavy = Lane(min(8, max(2, (os.cpu_count() or 1) // 2)), *allowance)
        self._broker_probe: asyncio.Task[bool] | None = None
        self._day_turns = WeakValueDictionary[str, asyncio.Lock]()

    def lane_for(self, body: Body) -> Lane:
        return self.express if len(body.data) <= _SMALL_BODY and not body.gzipped else self.heavy

    def turn_at(self, day_id: str) -> asyncio.Lock:
        """A day's events are judged one body at a time, in the order of their coming."""
        return self._day_turns.setdefault(day_id, asyncio.Lock())

    async def broker_reachable(self) -> bool:
        """Callers share one probe, as it may block for seconds."""
        if self._broker_probe is None or self._broker_probe.done():
            self._broker_probe = asyncio.create_task(asyncio.to_thread(self.broker.reachable))
        return await asyncio.shield(self._broker_probe)

    def end_waits(self) -> None:
        """Answer every long poll and end every stream, now and from now on."""
        self.watcher.close()
        self.day_watcher.close()

    def close(self) -> None:
        self.end_waits()
        self.broker.close()
        self.threads.close()
        self.database.close()


@dataclass(frozen=True, slots=True)
class Caller:
    """A request that has been let in. Another owner's job or day does not exist for it."""

    request: Request
    service: Service
    owner: str
    holder: KeyHolder

    async def job(self, job_id: str) -> Job:
        return await self.service.lookup.job(job_id, self.owner)

    async def submitted(self, job_id: str) -> str:
        """The job's scenario or DISPLIB problem."""
        return await self.service.threads.read(self.service.store.scenario, job_id, self.owner)

    async def scenario(self, job_id: str) -> str:
        _require_scenario(await self.job(job_id))
        return await self.submitted(job_id)

    async def result(self, job_id: str) -> str:
        result = await self.service.threads.read(self.service.store.result, job_id, self.owner)
        if result is not None:
            return result
        job = await self.job(job_id)
        if job.status in ("failed", "cancelled"):
            ending = f"failed: {job.error}" if job.status == "failed" else "was cancelled before it had one."
            raise Problem(409, f"There is no result. The job {ending}")
        raise Problem(
            409, f"There is no result yet. GET /v1/jobs/{job.id}?wait=60 answers when the job ends."
        )

    async def solved(self, job_id: str) -> Solved:
        _require_scenario(job := await self.job(job_id))
        if job.kind == "capacity":
            raise Problem(409, "The job works out a capacity, and has no timetable of its scenario.")
        return Solved(result=await self.result(job_id), scenario=await self.submitted(job_id))

    async def day(self, day_id: str) -> Day:
        return await self.service.threads.read(self.service.days.get, day_id, self.owner)

    async def day_documents(self, day_id: str, *names: str) -> list[str]:
        return await self.service.threads.read(self.service.days.documents, day_id, self.owner, *names)

    async def work_on_body(self, work: Callable[[Body, Limits, *Arguments], T], *arguments: *Arguments) -> T:
        """Receive the request's body, and queue for the heavy lane with it."""
        service = self.service
        async with service.receiver.body(self.request) as body:
            return await service.heavy.queue(work, body, service.settings.limits, *arguments)

    def allow_wait(self, seconds: float) -> None:
        if seconds > (longest := self.service.settings.max_wait_s):
            raise Problem.invalid("/wait", f"is above the limit of {longest:g} s")


def _require_scenario(job: Job) -> None:
    if job.format == "displib":
        raise Problem(
            409,
            "The job solves a DISPLIB problem, which has no line and no timetable. "
            f"GET /v1/jobs/{job.id}/result has its solution.",
        )


async def _let_in(request: Request) -> Caller:
    service: Service = request.app.state.service
    owner, holder = service.gate.admit(request.method, request.headers)
    request.state.author = holder.name  # for the log
    return Caller(request, service, owner, holder)


LetIn = Annotated[Caller, Depends(_let_in)]
