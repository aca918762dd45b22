"""Serves `/`, `/docs`, their files, and what only the page asks for. None of it is part of the API.

A key is needed where there is work to do or a job to read.
"""

import os
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, HTTPException, Query
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles

from meetpass.formats.scenario_schema import scenario_schema
from meetpass_service.problems import Problem
from meetpass_service.routes.describing import JobId, JsonText
from meetpass_service.routes.files import picture
from meetpass_service.service import LetIn
from meetpass_service.web.advice import driving_advice
from meetpass_service.web.editing import draft
from meetpass_service.web.examples import FOLDER, Example, list_examples
from meetpass_service.web.pattern import pattern_svg

_STATIC = Path(__file__).parent / "static"

# Asking each time keeps a browser from mixing the modules of two releases.
_FILE_HEADERS = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
_PAGE_HEADERS = _FILE_HEADERS | {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
}

_router = APIRouter(include_in_schema=False)
_schema = cache(scenario_schema)


def mount_web(app: FastAPI) -> None:
    """Add the page and the viewer to an app that was made with `docs_url=None` and `redoc_url=None`."""
    app.include_router(_router)
    app.mount("/web/swagger-ui", _Files(packages=[("fastapi_offline", "static")]))
    app.mount("/web", _Files(directory=_STATIC))


class _Files(StaticFiles):
    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        return ("", None) if "\0" in path else super().lookup_path(path)  # older Starlettes would raise

    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(_PAGE_HEADERS)
        return response


@_router.api_route("/", methods=["GET", "HEAD"])
def page() -> FileResponse:
    return FileResponse(_STATIC / "index.html", headers=_PAGE_HEADERS)


@_router.api_route("/docs", methods=["GET", "HEAD"])
def viewer() -> FileResponse:
    return FileResponse(_STATIC / "docs.html", headers=_PAGE_HEADERS)


@_router.get("/web/examples")
def examples() -> list[Example]:
    return list_examples()


@_router.get("/web/examples/{name}")
def example(name: str) -> FileResponse:
    if not any(name == offered.file for offered in list_examples()):
        raise HTTPException(404, "There is no such example.")
    return FileResponse(FOLDER / name, media_type="text/plain", headers=_FILE_HEADERS)


@_router.get("/web/schema")
def schema() -> Response:
    return JsonText(_schema())


@_router.post("/web/draft")
async def edit_draft(caller: LetIn) -> Response:
    service = caller.service
    async with service.receiver.body(caller.request) as body:
        return JsonText(await service.lane_for(body).queue(draft.answer, body.data, service.settings.limits))


@_router.get("/web/jobs/{id}/advice")
async def advice(caller: LetIn, job_id: JobId, train: str | None = None) -> Response:
    lane = caller.service.heavy
    async with lane.turn():
        return JsonText(await lane.run(driving_advice, await caller.solved(job_id), train))


@_router.get("/web/jobs/{id}/pattern.svg")
async def pattern(caller: LetIn, job_id: JobId, width: Annotated[int, Query(ge=200, le=20_000)]) -> Response:
    if (await caller.job(job_id)).kind != "capacity":
        raise Problem(409, "The job is no question of capacity.")
    lane = caller.service.heavy
    async with lane.turn():
        return picture(
            await lane.run(pattern_svg, await caller.scenario(job_id), await caller.result(job_id), width)
        )
