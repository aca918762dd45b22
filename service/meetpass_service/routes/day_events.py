"""The routes that tell an operating day what has happened, or ask what would come of it."""

import json
from typing import Annotated

from fastapi import APIRouter, Path, Response

from meetpass.jobs.day import Receipt
from meetpass.jobs.job import Job
from meetpass.scenario.disruption import DayEvents
from meetpass_service import day_intake
from meetpass_service.intake import Body
from meetpass_service.problems import Problem
from meetpass_service.routes.describing import BODY_PROBLEMS, JsonText, gives, problems, takes
from meetpass_service.routes.ordering import ACCEPTED, Ordered
from meetpass_service.service import Caller, LetIn

router = APIRouter(prefix="/v1/days", tags=["Operating days"], responses=problems(401, 403, 503))

_DayId = Annotated[str, Path(alias="id", description="The day's id.")]
_MOST_TRIES = 100


@router.post(
    "/{id}/events",
    summary="Report events",
    status_code=202,
    response_model=Receipt,
    response_description="They are stored, and will be planned for.",
    responses=problems(404, 409, *BODY_PROBLEMS),
    openapi_extra=takes("DayEvents"),
)
async def report_events(caller: LetIn, day_id: _DayId) -> Response:
    """Tell the day what has happened or been decided. A body is taken whole or not at all.

    An item replaces the one with its `id`, as does an actual or a delay for the same train, site and event.
    A body that is sent twice changes nothing. One with an older `now` counts, and the day's clock stays.
    """
    service = caller.service
    await caller.day(day_id)
    async with service.receiver.body(caller.request, service.settings.max_events_bytes) as body:
        async with service.turn_at(day_id):
            for _ in range(_MOST_TRIES):
                if (receipt := await _report(caller, day_id, body)) is not None:
                    return JsonText(receipt, 202)
        raise Problem(503, "The day is busy with other events. Try again shortly.")


async def _report(caller: Caller, day_id: str, body: Body) -> str | None:
    """The receipt, or `None` if another process has stored a revision while this body was being judged."""
    service, settings, lane = caller.service, caller.service.settings, caller.service.live
    async with lane.turn():
        number, revision = await service.threads.read(service.days.revision, day_id, caller.owner)
        taken = await lane.run(
            day_intake.admit_events, revision, body, settings.limits, settings.max_day_items
        )
    if taken.revision is None:
        return f'{{"revision":{number},"changed":false,"events":{taken.events}}}'
    request_id = caller.request.state.request_id
    if not await service.threads.write(
        service.days.revise, day_id, caller.owner, number, taken.revision, request_id, caller.holder.name
    ):
        return None
    service.broker.announce("day")
    return f'{{"revision":{number + 1},"changed":true,"events":{taken.events}}}'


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
    caller, service, settings = order.caller, order.caller.service, order.caller.service.settings
    await caller.day(day_id)
    async with service.receiver.body(caller.request, settings.max_events_bytes) as body:
        async with (lane := service.lane_for(body)).turn():
            _, revision = await service.threads.read(service.days.revision, day_id, caller.owner)
            admitted = await lane.run(
                day_intake.admit_what_if, revision, body, settings.limits, settings.max_day_items
            )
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
