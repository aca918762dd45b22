"""Speed profiles, pictures and exports of a job, and pictures that need none."""

from collections.abc import Callable
from typing import Annotated, TypeVar, TypeVarTuple
from urllib.parse import quote

from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import BeforeValidator

from meetpass.formats.svg.view import View, seconds
from meetpass_service import exports, sketches
from meetpass_service.exports import Solved
from meetpass_service.routes.describing import (
    BODY_PROBLEMS,
    JobId,
    JsonText,
    OneDate,
    gives,
    gives_file,
    problems,
    takes,
)
from meetpass_service.service import Caller, LetIn

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["Profiles and exports"],
    responses=problems(401, 403, 404, 422, 503),
    default_response_class=Response,
)
without_a_job = APIRouter(
    prefix="/v1",
    tags=["Without a job"],
    responses=problems(401, 403, *BODY_PROBLEMS, 503),
    default_response_class=Response,
)

_SVG = "image/svg+xml"
_PICTURE = gives_file("The picture.", _SVG)
_TIME_PATTERN = "^([0-9]{1,8}|[0-9]{1,4}:[0-5][0-9](:[0-5][0-9])?)$"


_Time = Annotated[
    int | None, BeforeValidator(seconds, json_schema_input_type=Annotated[str, Query(pattern=_TIME_PATTERN)])
]
_Start = Annotated[_Time, Query(description="When the picture begins: `HH:MM[:SS]` or seconds.")]
_End = Annotated[_Time, Query(description="When it ends.")]
_Width = Annotated[
    int | None,
    Query(ge=200, le=20_000, description="In pixels. With it, many hours are not folded into strips."),
]
_MapWidth = Annotated[int | None, Query(ge=200, le=20_000, description="In pixels.")]
_Train = Annotated[str, Path(description="The train's id, percent-encoded.", examples=["U-1"])]
_FROM = (
    "The site where the path begins. What reads as a time stands for `start`, "
    "unless `start` or `end` is given or it is a site of a network."
)


async def _view(
    from_: Annotated[str | None, Query(alias="from", description=_FROM)] = None,
    to: Annotated[str | None, Query(description="The site where the path ends, or likewise a time.")] = None,
    via: Annotated[
        list[str] | None, Query(max_length=100, description="Sites or sections on the path, in order.")
    ] = None,
    start: _Start = None,
    end: _End = None,
    width: _Width = None,
    date: OneDate = None,
) -> View:
    return View(from_, to, via or (), start, end, width, date)


GraphQuery = Annotated[View, Depends(_view)]


@router.get(
    "/trains/{train:path}/profile",
    summary="Get a train's speed profile",
    responses=gives("The profile.", "SpeedProfile") | problems(409),
)
async def get_profile(caller: LetIn, job_id: JobId, train: _Train) -> Response:
    """How to drive the train in the timetable's times with the least energy."""
    service = caller.service
    stored = await service.threads.read(service.store.profile, job_id, caller.owner, train)
    return JsonText(stored or await export(caller, job_id, exports.profile, train))


@router.get(
    "/trains/{train:path}/profile.svg",
    summary="Draw a train's speed profile",
    responses=_PICTURE | problems(409),
)
async def get_profile_svg(caller: LetIn, job_id: JobId, train: _Train) -> Response:
    """Speed against distance, with limits, gradients, sites and driving phases."""
    return picture(await export(caller, job_id, exports.profile_svg, train))


@router.get("/diagram.svg", summary="Draw the train graph", responses=_PICTURE | problems(409))
async def get_diagram_svg(
    caller: LetIn,
    job_id: JobId,
    view: GraphQuery,
    beside: Annotated[str | None, Query(description="Another job, whose timetable is drawn faint.")] = None,
    delays: Annotated[bool, Query(description="Show where simulated delay builds up.")] = False,
) -> Response:
    """The time–distance graph along a path, or along the longest route with the branches beneath it.

    A job that ended with no timetable is drawn with its trains at their earliest, and where they clash.
    """
    lane = caller.service.heavy
    async with lane.turn():
        solved = await caller.solved(job_id)
        other = None if beside is None else await caller.solved(beside)
        return picture(await lane.run(exports.diagram_svg, solved, view, other, delays))


@router.get("/tracks.svg", summary="Draw a site's tracks", responses=_PICTURE | problems(409))
async def get_tracks_svg(
    caller: LetIn,
    job_id: JobId,
    site: Annotated[str, Query(description="The site's id or name.", examples=["B"])],
    start: _Start = None,
    end: _End = None,
    width: _Width = None,
    date: OneDate = None,
) -> Response:
    """Which train holds each track and when, with platforms, turnarounds and outages."""
    return picture(
        await export(
            caller, job_id, exports.tracks_svg, site, View(start=start, end=end, width=width, date=date)
        )
    )


@router.get("/map.svg", summary="Draw the network", responses=_PICTURE)
async def get_map_svg(caller: LetIn, job_id: JobId, width: _MapWidth = None) -> Response:
    """A schematic map of sites, tracks, platforms and sections. It needs no result."""
    lane = caller.service.heavy
    async with lane.turn():
        return picture(await lane.run(exports.map_svg, await caller.scenario(job_id), width))


@without_a_job.post(
    "/diagram",
    summary="Draw a train graph with no solve",
    responses=_PICTURE,
    openapi_extra=takes("DiagramRequest"),
)
async def draw_diagram(
    caller: LetIn,
    view: GraphQuery,
    free: Annotated[bool, Query(description="Leave the scenario's baseline aside.")] = False,
) -> Response:
    """Any timetable, with each violation of the check marked where it happens.

    With none, the scenario's baseline if that lists trains, and otherwise every train at its earliest.
    """
    return picture(await caller.work_on_body(sketches.diagram, view, free))


@without_a_job.post(
    "/map", summary="Draw a scenario's network", responses=_PICTURE, openapi_extra=takes("Scenario")
)
async def draw_map(caller: LetIn, width: _MapWidth = None) -> Response:
    """A schematic map of sites, tracks, platforms and sections."""
    return picture(await caller.work_on_body(sketches.network_map, width))


@router.get(
    "/timetable.csv",
    summary="Export the timetable as CSV",
    responses=gives_file("A row for each call.", "text/csv") | problems(409),
)
async def get_timetable_csv(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """It opens in a spreadsheet, and reads back as a timetable to check or as a baseline."""
    return download(await export(caller, job_id, exports.timetable_csv, date), "timetable.csv", "text/csv")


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
    """The scenario's sites need `lat` and `lon`. With calendars, the dates cut the feed down to a part of them.

    The header `Meetpass-Warning` says, percent-encoded, if one day's trains collide with the next day's, and what
    the feed lacks of one that the scenario was imported from.
    """
    settings = start_date, end_date, timezone, agency_name, agency_url
    feed, warning = await export(caller, job_id, exports.gtfs_zip, *settings)
    answer = download(feed, "gtfs.zip", "application/zip")
    if warning:
        answer.headers["Meetpass-Warning"] = quote(warning[:500], safe=" ,:;()'", errors="replace").rstrip()
    return answer


@router.get("/model.lp", summary="Export the MILP", responses=gives_file("The LP file.", "text/plain"))
async def get_model_lp(caller: LetIn, job_id: JobId) -> Response:
    """The whole model for the first objective level. It needs no result."""
    lane = caller.service.heavy
    async with lane.turn():
        model = await lane.run(exports.model_lp, await caller.scenario(job_id))
    return download(model, "model.lp", "text/plain")


async def export(
    caller: Caller, job_id: str, work: Callable[[Solved, *Arguments], T], *arguments: *Arguments
) -> T:
    lane = caller.service.heavy
    async with lane.turn():
        return await lane.run(work, await caller.solved(job_id), *arguments)


def picture(svg: str | bytes) -> Response:
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(svg, headers=policy, media_type=_SVG)


def download(content: str | bytes, name: str, media_type: str) -> Response:
    return Response(
        content, headers={"Content-Disposition": f'attachment; filename="{name}"'}, media_type=media_type
    )
