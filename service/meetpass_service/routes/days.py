"""Operating days: opening one, and following its plans."""

import asyncio
import logging
from typing import Annotated

from fastapi import APIRouter, Header, Path, Query, Response
from fastapi.responses import StreamingResponse

from meetpass.jobs.day import Day, DayPage, LogPage
from meetpass.jobs.errors import JobNotFound
from meetpass_service import day_intake, exports, plan_stream
from meetpass_service.exports import Solved
from meetpass_service.problems import Problem
from meetpass_service.routes.describing import (
    BODY_PROBLEMS,
    Cursor,
    JsonText,
    gives,
    gives_file,
    problems,
    takes,
)
from meetpass_service.routes.files import GraphQuery, picture
from meetpass_service.routes.ordering import IdempotencyKey, JobOrder
from meetpass_service.service import LetIn
from meetpass_service.trip_updates import trip_updates

router = APIRouter(prefix="/v1/days", tags=["Operating days"], responses=problems(401, 403, 503))

_DayId = Annotated[str, Path(alias="id", description="The day's id.")]
_NUMBER = "^[0-9]{0,9}$"
_PROTOBUF = "application/x-protobuf"
_log = logging.getLogger("meetpass.http")


@router.post(
    "",
    summary="Open a day",
    status_code=201,
    response_model=Day,
    responses={
        201: {
            "description": "The day: new, or the one that an earlier request with this `Idempotency-Key` made.",
            "headers": {"Location": {"description": "The day's path.", "schema": {"type": "string"}}},
        },
        **problems(409, *BODY_PROBLEMS, 429),
    },
    openapi_extra=takes("DayRequest"),
)
async def open_day(caller: LetIn, idempotency_key: IdempotencyKey = None) -> Response:
    """Publish a timetable. It is the day's plan at revision 0, and every delay is counted against it."""
    service = caller.service
    async with service.receiver.body(caller.request) as body, (lane := service.lane_for(body)).turn():
        request = await lane.run(day_intake.read_opening, body)
        try:
            solved = await caller.solved(request["job"]) if request.get("job") else None
        except JobNotFound:
            raise Problem.invalid("/job", "is not the id of one of your jobs") from None
        admitted, new = await lane.run(day_intake.admit_day, request, solved, service.settings.limits)
    submission = JobOrder(caller, idempotency_key).submission(admitted, "day")
    day = await service.threads.write(service.days.open, submission, new)
    if not day.final:
        service.broker.announce("day")
    _log.info("day opened", extra={"job_id": day.id})
    return JsonText(day.model_dump_json(), 201, {"Location": f"/v1/days/{day.id}"})


@router.get("", summary="List days", response_description="A page of days.", responses=problems(422))
async def list_days(
    caller: LetIn,
    limit: Annotated[int, Query(ge=1, le=1_000, description="The most days on a page.")] = 50,
    cursor: Cursor = None,
) -> DayPage:
    """The days of this key or its team, newest first."""
    return await caller.service.threads.read(caller.service.days.page, caller.owner, limit, cursor or None)


@router.get("/{id}", summary="Get a day", response_description="The day.", responses=problems(404))
async def get_day(caller: LetIn, day_id: _DayId) -> Day:
    """Its revision and its clock, and how far the plans have come."""
    return await caller.day(day_id)


@router.delete(
    "/{id}",
    summary="Delete a day",
    status_code=204,
    response_description="It is gone.",
    responses=problems(404),
)
async def delete_day(caller: LetIn, day_id: _DayId) -> Response:
    """Remove a day with its log and its plans, and end its streams. Its what-if jobs stay."""
    await caller.service.threads.write(caller.service.days.delete, day_id, caller.owner)
    return Response(status_code=204)


@router.get(
    "/{id}/events", summary="Read the log", response_description="A page of it.", responses=problems(404, 422)
)
async def get_events(
    caller: LetIn,
    day_id: _DayId,
    after: Annotated[int, Query(ge=0, le=10**9, description="Only the revisions after this one.")] = 0,
    limit: Annotated[int, Query(ge=1, le=1_000, description="The most revisions on a page.")] = 100,
    cursor: Annotated[
        Cursor, Query(pattern=_NUMBER, description="The `next_cursor` of the page before.")
    ] = None,
) -> LogPage:
    """The body that made each revision, oldest first."""
    service, after = caller.service, max(after, int(cursor or 0))
    return await service.threads.read(service.days.log, day_id, caller.owner, after, limit)


@router.get(
    "/{id}/plan", summary="Get the plan", responses=gives("The newest plan.", "Plan") | problems(404, 422)
)
async def get_plan(
    caller: LetIn,
    day_id: _DayId,
    revision: Annotated[
        int | None, Query(ge=0, description="The revision to wait for. The day's newest, unless given.")
    ] = None,
    wait: Annotated[
        float,
        Query(
            ge=0,
            allow_inf_nan=False,
            description="Answer as soon as a plan for that revision or a later one is final, or after this "
            "many seconds: up to 300, unless the service sets another limit.",
        ),
    ] = 0,
) -> Response:
    """The newest plan. Its `revision` and `final` say whether it is the one that was waited for.

    With `behind`, the day has reports that it does not answer yet.
    """
    caller.allow_wait(wait)
    if wait:
        day = await caller.day(day_id)
        wanted = day.revision if revision is None else revision
        if not day.final or day.plan_revision < wanted:
            await caller.service.day_watcher.wait(
                day_id, wait, lambda mark: mark.final and mark.revision >= wanted
            )
    return JsonText(await caller.service.threads.read(caller.service.days.plan, day_id, caller.owner))


@router.get(
    "/{id}/stream",
    summary="Follow the plans",
    response_class=Response,
    responses=gives_file("Events named `plan`, each with a plan as its data.", plan_stream.MEDIA_TYPE)
    | problems(404, 422),
)
async def stream_plans(
    caller: LetIn,
    day_id: _DayId,
    last: Annotated[
        str | None,
        Header(
            alias="Last-Event-ID",
            pattern=_NUMBER,
            description="The `sequence` of the last plan received. The newest 16 are kept for this.",
        ),
    ] = None,
) -> Response:
    """Server-sent events: the newest plan at once, and then each better or newer one."""
    await caller.day(day_id)
    events = (
        ()
        if caller.request.state.head
        else plan_stream.plan_events(caller, day_id, int(last) if last else None)
    )
    return StreamingResponse(events, headers={"X-Accel-Buffering": "no"}, media_type=plan_stream.MEDIA_TYPE)


@router.get(
    "/{id}/published",
    summary="Get the published timetable",
    responses=gives("The timetable and its scenario.", "Published") | problems(404),
)
async def get_published(caller: LetIn, day_id: _DayId) -> Response:
    """What the day was opened with. As a body, it opens another day."""
    scenario, timetable = await caller.day_documents(day_id, "scenario", "published")
    return JsonText(f'{{"scenario":{scenario},"timetable":{timetable}}}')


@router.get(
    "/{id}/scenario",
    summary="Get the plan's scenario",
    responses=gives("The scenario.", "Scenario") | problems(404),
)
async def get_day_scenario(caller: LetIn, day_id: _DayId) -> Response:
    """The scenario that the newest plan's timetable solves."""
    [scenario] = await caller.day_documents(day_id, "plan_scenario")
    return JsonText(scenario)


@router.get(
    "/{id}/diagram.svg",
    summary="Draw the plan",
    response_class=Response,
    responses=gives_file("The picture.", "image/svg+xml") | problems(404, 409, 422),
)
async def get_day_diagram_svg(
    caller: LetIn,
    day_id: _DayId,
    view: GraphQuery,
    beside: Annotated[
        str | None, Query(description="A job, such as a what-if, whose timetable is drawn faint.")
    ] = None,
    delays: Annotated[bool, Query(description="Show where simulated delay builds up.")] = False,
) -> Response:
    """The train graph of the newest plan, drawn as a job's is."""
    async with (lane := caller.service.heavy).turn():
        solved = Solved(*await caller.day_documents(day_id, "plan_scenario", "plan"))
        other = None if beside is None else await caller.solved(beside)
        return picture(await lane.run(exports.diagram_svg, solved, view, other, delays))


@router.get(
    "/{id}/trip-updates.pb",
    summary="Get the plan as GTFS-Realtime",
    response_class=Response,
    responses=gives_file("A FeedMessage of trip updates.", _PROTOBUF) | problems(404),
)
async def get_trip_updates(caller: LetIn, day_id: _DayId) -> Response:
    """Its trips and stops are those of the published timetable's GTFS export, without the freight trains.

    While the plan is stale, or more than 10 s behind, it has only what was reported, and no predictions.
    """
    service, waited = caller.service, False
    while True:
        async with service.feeds.turn():
            snapshot = await service.threads.read(service.days.snapshot, day_id, caller.owner)
            if waited or snapshot.changed_at < snapshot.now.replace(microsecond=0):
                return Response(await service.feeds.run(trip_updates, snapshot), media_type=_PROTOBUF)
        # The header's timestamp is in whole seconds, and has to change whenever the content does.
        await asyncio.sleep(1.001 - snapshot.now.microsecond / 1e6)
        waited = True
