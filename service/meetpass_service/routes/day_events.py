"""The routes that tell an operating day what has happened, or ask what would come of it."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import APIRouter, Path, Query, Response

from meetpass.jobs.day import Day, Receipt
from meetpass.jobs.days import NextRevision
from meetpass.jobs.job import Job
from meetpass.scenario.disruption import DayEvents
from meetpass.scenario.service_day import ServiceDay
from meetpass.scenario.values import Document
from meetpass_service import event_intake
from meetpass_service.offload import Lane
from meetpass_service.problems import Problem
from meetpass_service.routes.describing import BODY_PROBLEMS, JsonText, gives, problems, takes
from meetpass_service.routes.ordering import ACCEPTED, Ordered
from meetpass_service.service import Caller, LetIn

router = APIRouter(prefix="/v1/days", tags=["Operating days"], responses=problems(401, 403, 503))

_DayId = Annotated[str, Path(alias="id", description="The day's id.")]
_MOST_TRIES = 100
_PROTOBUF = "application/x-protobuf"
_Verdict = TypeVar("_Verdict")
_Arguments = TypeVarTuple("_Arguments")


@router.post(
    "/{id}/events",
    summary="Report events",
    status_code=202,
    response_model=Receipt,
    response_description="They are stored, and will be planned for.",
    responses=problems(404, 409, *BODY_PROBLEMS),
    openapi_extra=takes("DayEvents"),
)
async def report_events(
    caller: LetIn,
    day_id: _DayId,
    partial: Annotated[
        bool, Query(description="Take the good items, and list the faults of the others in `rejected`.")
    ] = False,
) -> Response:
    """Tell the day what has happened or been decided. Unless `partial`, a body is taken whole or not at all.

    Of two items with one `id`, or two actuals or delays for one event, that with the later `now` stands, in whatever
    order they come. A body that the day has had before changes nothing. Any time may be an ISO 8601 instant.
    """
    return await _report(caller, day_id, "partial" if partial else "whole")


@router.post(
    "/{id}/trip-updates.pb",
    summary="Report a GTFS-Realtime feed",
    status_code=202,
    response_model=Receipt,
    response_description="Its good updates are stored, and will be planned for.",
    responses=problems(404, 409, *BODY_PROBLEMS),
    openapi_extra={
        "requestBody": {
            "required": True,
            "description": "A FeedMessage of trip updates.",
            "content": {_PROTOBUF: {"schema": {"type": "string", "contentMediaType": _PROTOBUF}}},
        }
    },
)
async def report_trip_updates(caller: LetIn, day_id: _DayId) -> Response:
    """Its trips and stops have the ids of the GTFS that the day's scenario came from, or that it exports.

    The header's timestamp is `now`. Times that have passed are actuals, the estimate for a train's next stop is a
    delay, and a cancelled trip is cancelled. Updates that cannot be used are listed in `rejected`.
    """
    return await _report(caller, day_id, "trip_updates")


async def _report(caller: Caller, day_id: str, form: event_intake.Form) -> Response:
    service, day = caller.service, await caller.day(day_id)
    async with service.receiver.body(caller.request, service.settings.max_events_bytes) as body:
        async with service.turn_at(day_id):
            # Another process may store a revision while the body is being judged. Then it is judged again.
            for _ in range(_MOST_TRIES):
                number, taken = await _judged(
                    caller, day, service.live, event_intake.admit_events, body, form
                )
                if taken.revision is None or await _stored(caller, day_id, number, taken.revision):
                    return JsonText(taken.receipt, 202)
        raise Problem(503, "The day is busy with other events. Try again shortly.")


async def _stored(caller: Caller, day_id: str, after: int, new: NextRevision) -> bool:
    service, sender = caller.service, (caller.request.state.request_id, caller.holder.name)
    if stored := await service.threads.write(service.days.revise, day_id, caller.owner, after, new, *sender):
        service.broker.announce("day")
    return stored


async def _judged(
    caller: Caller,
    day: Day,
    lane: Lane,
    judge: Callable[[event_intake.Standing, *_Arguments], _Verdict | None],
    *arguments: *_Arguments,
) -> tuple[int, _Verdict]:
    """The day's newest revision, and what `judge` makes of it. That gets the log only if it cannot do without."""
    service, settings = caller.service, caller.service.settings
    async with lane.turn():
        number, revision = await service.threads.read(service.days.revision, day.id, caller.owner)
        calendar = ServiceDay(day.date, day.timezone)
        standing = event_intake.Standing(number, revision, calendar, settings.limits, settings.max_day_items)
        while (verdict := await lane.run(judge, standing, *arguments)) is None:
            standing = replace(standing, log=await _log(caller, day.id, number))
    return number, verdict


async def _log(caller: Caller, day_id: str, revisions: int) -> list[Document]:
    service, log = caller.service, list[Document]()
    while len(log) < revisions:
        page = await service.threads.read(
            service.days.log, day_id, caller.owner, len(log), revisions - len(log)
        )
        log += (entry.events for entry in page.items)
    return log


@router.post(
    "/{id}/what-if",
    summary="Try events out",
    status_code=202,
    response_model=Job,
    responses=ACCEPTED | problems(404, *BODY_PROBLEMS, 429),
    openapi_extra=takes("DayEvents"),
)
async def what_if(order: Ordered, day_id: _DayId) -> Response:
    """Make an ordinary job that plans the day as it would be after these events. The day is untouched."""
    caller, service = order.caller, order.caller.service
    day = await caller.day(day_id)
    async with service.receiver.body(caller.request, service.settings.max_events_bytes) as body:
        _, admitted = await _judged(caller, day, service.lane_for(body), event_intake.admit_what_if, body)
        return await order.place(admitted, parent_id=day_id)


@router.get(
    "/{id}/disruption",
    summary="Get all that is in force",
    responses=gives("The items, each with its id.", "DayEvents") | problems(404),
)
async def get_day_disruption(caller: LetIn, day_id: _DayId) -> Response:
    """What the log comes to, once replaced and withdrawn items are left out. `withdraw` has the ids of the latter."""
    [known] = await caller.day_documents(day_id, "known")
    fields = DayEvents.model_fields
    return JsonText(json.dumps({name: value for name, value in json.loads(known).items() if name in fields}))
