"""Speed profiles, pictures and exports of a job."""

import re
from collections.abc import Callable
from typing import Annotated, TypeVarTuple

from fastapi import APIRouter, Path, Query, Response
from pydantic import BeforeValidator

from meetpass.scenario.values import MAX_SECONDS, parse_clock
from meetpass_service import exports
from meetpass_service.exports import Solved
from meetpass_service.routes.describing import JobId, JsonText, gives, gives_file, problems
from meetpass_service.service import Caller, LetIn

Arguments = TypeVarTuple("Arguments")

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["Profiles and exports"],
    responses=problems(401, 403, 404, 422, 503),
    default_response_class=Response,
)

_SVG = "image/svg+xml"
_TIME_PATTERN = "^([0-9]{1,8}|[0-9]{1,4}:[0-5][0-9](:[0-5][0-9])?)$"


def _seconds(text: str) -> int:
    seconds = int(text) if re.fullmatch("[0-9]{1,12}", text) else parse_clock(text)
    if seconds > MAX_SECONDS:
        raise ValueError(f"must be at most {MAX_SECONDS} s")
    return seconds


_Time = Annotated[
    int | None, BeforeValidator(_seconds, json_schema_input_type=Annotated[str, Query(pattern=_TIME_PATTERN)])
]
_Train = Annotated[str, Path(description="The train's id, percent-encoded.", examples=["U-1"])]


@router.get(
    "/trains/{train:path}/profile",
    summary="Get a train's speed profile",
    responses=gives("The profile.", "SpeedProfile") | problems(409),
)
async def get_profile(caller: LetIn, job_id: JobId, train: _Train) -> Response:
    """How to drive the train in the timetable's times with the least energy."""
    service = caller.service
    stored = await service.threads.read(service.store.profile, job_id, caller.owner, train)
    return JsonText(stored or await _export(caller, job_id, exports.profile, train))


@router.get(
    "/trains/{train:path}/profile.svg",
    summary="Draw a train's speed profile",
    responses=gives_file("The picture.", _SVG) | problems(409),
)
async def get_profile_svg(caller: LetIn, job_id: JobId, train: _Train) -> Response:
    """Speed against distance, with limits, gradients, sites and driving phases."""
    return _picture(await _export(caller, job_id, exports.profile_svg, train))


@router.get(
    "/diagram.svg", summary="Draw the train graph", responses=gives_file("The picture.", _SVG) | problems(409)
)
async def get_diagram_svg(
    caller: LetIn,
    job_id: JobId,
    from_s: Annotated[_Time, Query(alias="from", description="`HH:MM[:SS]` or seconds.")] = None,
    to_s: Annotated[_Time, Query(alias="to", description="`HH:MM[:SS]` or seconds.")] = None,
    width: Annotated[
        int | None,
        Query(ge=200, le=20_000, description="In pixels. With it, many hours are not folded into strips."),
    ] = None,
) -> Response:
    """The time–distance graph, of every train or of the hours chosen."""
    return _picture(await _export(caller, job_id, exports.diagram_svg, from_s, to_s, width))


@router.get(
    "/timetable.csv",
    summary="Export the timetable as CSV",
    responses=gives_file("A row for each call.", "text/csv") | problems(409),
)
async def get_timetable_csv(caller: LetIn, job_id: JobId) -> Response:
    """It opens in a spreadsheet, and reads back as a timetable to check or as a baseline."""
    return _download(await _export(caller, job_id, exports.timetable_csv), "timetable.csv", "text/csv")


@router.get(
    "/gtfs.zip",
    summary="Export the timetable as GTFS",
    responses=gives_file("The feed.", "application/zip") | problems(409),
)
async def get_gtfs_zip(
    caller: LetIn,
    job_id: JobId,
    start_date: Annotated[
        str | None, Query(description="The first day of service: `YYYY-MM-DD` or `YYYYMMDD`.")
    ] = None,
    end_date: Annotated[str | None, Query(description="The last day of service.")] = None,
    timezone: Annotated[str | None, Query(description="An IANA name, such as `Europe/Oslo`.")] = None,
    agency_name: Annotated[str | None, Query(description="Who runs the trains.")] = None,
    agency_url: Annotated[str | None, Query(description="That agency's web page.")] = None,
) -> Response:
    """The scenario's sites need `lat` and `lon`."""
    settings = start_date, end_date, timezone, agency_name, agency_url
    feed = await _export(caller, job_id, exports.gtfs_zip, *settings)
    return _download(feed, "gtfs.zip", "application/zip")


@router.get("/model.lp", summary="Export the MILP", responses=gives_file("The LP file.", "text/plain"))
async def get_model_lp(caller: LetIn, job_id: JobId) -> Response:
    """The whole model for the first objective level. It needs no result."""
    lane = caller.service.heavy
    async with lane.turn():
        model = await lane.run(exports.model_lp, await caller.scenario(job_id))
    return _download(model, "model.lp", "text/plain")


async def _export(
    caller: Caller, job_id: str, work: Callable[[Solved, *Arguments], str | bytes], *arguments: *Arguments
) -> str | bytes:
    lane = caller.service.heavy
    async with lane.turn():
        return await lane.run(work, await caller.solved(job_id), *arguments)


def _picture(svg: str | bytes) -> Response:
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(svg, headers=policy, media_type=_SVG)


def _download(content: str | bytes, name: str, media_type: str) -> Response:
    return Response(
        content, headers={"Content-Disposition": f'attachment; filename="{name}"'}, media_type=media_type
    )
