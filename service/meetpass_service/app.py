"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from functools import cache
from typing import Any

from fastapi import FastAPI

from meetpass.jobs.settings import Settings
from meetpass_service import intake
from meetpass_service.error_handlers import add_error_handlers
from meetpass_service.metrics import Metrics
from meetpass_service.middleware import Observed
from meetpass_service.problems import Problem
from meetpass_service.routes import ROUTERS
from meetpass_service.service import Service
from meetpass_service.web import mount_web


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return _document()


def create_app(settings: Settings) -> FastAPI:
    """The service for a database that has been migrated."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with closing(Service(settings)) as app.state.service:
            warming = asyncio.create_task(_warm_up(app.state.service))
            yield
            warming.cancel()

    app = _App(docs_url=None, redoc_url=None, redirect_slashes=False, lifespan=lifespan)
    app.state.metrics = Metrics()
    app.add_middleware(Observed, metrics=app.state.metrics)
    add_error_handlers(app)
    for router in ROUTERS:
        app.include_router(router)
    mount_web(app)
    return app


async def _warm_up(service: Service) -> None:
    with suppress(Problem):
        await service.express.queue(intake.warm_up)


@cache
def _document() -> dict[str, Any]:
    from meetpass_service.openapi.document import openapi_document

    return openapi_document()
