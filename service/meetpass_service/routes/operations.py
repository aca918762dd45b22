"""Probes and metrics. They need no key."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import Literal, TypeVar

from fastapi import APIRouter, Request, Response

from meetpass.jobs.database import Database
from meetpass.jobs.errors import DatabaseReadOnly, DatabaseUnavailable
from meetpass.jobs.figures import read_figures
from meetpass.scenario.output import Output
from meetpass_service import metrics
from meetpass_service.problems import Problem
from meetpass_service.routes.describing import gives_file, problems
from meetpass_service.service import Service

T = TypeVar("T")

router = APIRouter(tags=["Operations"])

_PATIENCE_S = 3
"""Well within the 10 s that Prometheus waits, and the 5 s of the compose file's check."""


class Health(Output):
    status: Literal["ok"]


@router.get("/healthz", summary="Is it alive?", response_description="It is.")
async def get_health() -> Health:
    """Answers as long as the process does."""
    return Health(status="ok")


@router.get("/readyz", summary="Is it ready?", response_description="It is.", responses=problems(503))
async def get_readiness(request: Request) -> Health:
    """Whether the database takes writes, and the broker can be reached."""
    service: Service = request.app.state.service
    writable, broker = await asyncio.gather(
        _promptly(service.threads.read(_takes_writes, service.database)),
        _promptly(service.broker_reachable()),
    )
    away = ["database"] * (writable is None) + ["broker"] * (not broker)
    faults = [f"The {' and the '.join(away)} cannot be reached."] if away else []
    if writable is False:
        faults.append("The database is read-only: no host that takes writes can be reached.")
    if faults:
        raise Problem(503, " ".join(faults))
    return Health(status="ok")


@router.get(
    "/metrics",
    summary="Get metrics",
    response_class=Response,
    responses=gives_file("Prometheus's text format.", "text/plain"),
)
async def get_metrics(request: Request) -> Response:
    """Queue depth, job age, solve time and outcomes for the whole deployment, and this process's requests."""
    service: Service = request.app.state.service
    figures = await _promptly(service.threads.read(read_figures, service.database))
    return Response(request.app.state.metrics.text(figures), media_type=metrics.MEDIA_TYPE)


def _takes_writes(database: Database) -> bool | None:
    """`None` if it is away, or has not been migrated."""
    if not database.reachable():
        return None
    try:
        database.require_writable()
    except DatabaseReadOnly:
        return False
    return True


async def _promptly(answer: Awaitable[T]) -> T | None:
    """`None` if the server is away or slow."""
    with suppress(DatabaseUnavailable, TimeoutError):
        return await asyncio.wait_for(answer, _PATIENCE_S)
    return None
