"""Submitting, following and stopping jobs."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from meetpass.jobs.job import ENDED, Job, JobPage, Status
from meetpass.timetable.result import SolveStatus
from meetpass_service import intake
from meetpass_service.routes.describing import (
    BODY_PROBLEMS,
    Cursor,
    JobId,
    JsonText,
    OneDate,
    gives,
    problems,
    takes,
)
from meetpass_service.routes.ordering import ACCEPTED, Ordered
from meetpass_service.service import LetIn

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=problems(401, 403, 503))

_CANCEL_S = 1.6


@router.post(
    "",
    summary="Submit a scenario",
    status_code=202,
    response_model=Job,
    responses=ACCEPTED | problems(*BODY_PROBLEMS, 429),
    openapi_extra=takes("Scenario"),
)
async def submit_job(order: Ordered, date: OneDate = None) -> Response:
    """Validate a scenario, in JSON or YAML, and queue it to be solved. A faulty one makes no job."""
    service = order.caller.service
    async with service.receiver.body(order.caller.request) as body:
        lane, limits = service.lane_for(body), service.settings.limits
        admitted = await lane.queue(intake.admit_scenario, body, limits, date)
        return await order.place(admitted)


@router.get("/{id}", summary="Get a job", responses=gives("The job.", "Job") | problems(404, 422))
async def get_job(
    caller: LetIn,
    job_id: JobId,
    wait: Annotated[
        float,
        Query(
            ge=0,
            allow_inf_nan=False,
            description="Answer as soon as the job has ended, or after this many seconds: up to 300, "
            "unless the service sets another limit.",
        ),
    ] = 0,
) -> Response:
    """The job's status, with its progress while it runs."""
    caller.allow_wait(wait)
    job = await caller.job(job_id)
    if wait and not job.ended:
        await caller.service.watcher.wait(job.id, wait, ENDED.__contains__)
        job = await caller.job(job_id)
    return JsonText(job.model_dump_json())


@router.get("", summary="List jobs", response_description="A page of jobs.", responses=problems(422))
async def list_jobs(
    caller: LetIn,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    solve_status: Annotated[
        SolveStatus | None, Query(description="Only jobs with this `solve_status`.")
    ] = None,
    q: Annotated[
        str,
        Query(
            max_length=200,
            description="Only jobs with each of these words in their name or note, in any letter case. "
            "The first six or more characters of an id find that job.",
        ),
    ] = "",
    limit: Annotated[int, Query(ge=1, le=1_000, description="The most jobs on a page.")] = 50,
    cursor: Cursor = None,
) -> JobPage:
    """The jobs of this key or its team, newest first."""
    service = caller.service
    page = await service.threads.read(
        partial(
            service.store.page,
            caller.owner,
            status=status,
            solve_status=solve_status,
            search=q,
            limit=limit,
            cursor=cursor or None,
        )
    )
    return JobPage(items=page.items, next_cursor=page.next_cursor)


@router.patch(
    "/{id}",
    summary="Name a job, or write a note on it",
    response_description="The job.",
    responses=problems(404, *BODY_PROBLEMS),
    openapi_extra=takes("JobLabels"),
)
async def label_job(caller: LetIn, job_id: JobId) -> Job:
    """Its scenario and its result stay as they are."""
    service = caller.service
    await caller.job(job_id)
    async with service.receiver.body(caller.request) as body:
        labels = await service.lane_for(body).queue(intake.job_labels, body)
    return await service.threads.write(service.store.label, job_id, caller.owner, labels)


@router.get(
    "/{id}/result",
    summary="Get a job's result",
    responses=gives(
        "The result: a Capacity if that is the job's `kind`, and a DisplibResult if its `format` is `displib`.",
        "Result",
        "Capacity",
        "DisplibResult",
    )
    | problems(404, 409),
)
async def get_result(caller: LetIn, job_id: JobId) -> Response:
    """The timetable and what is proved about it. While the job runs, or after a cancel, the best so far."""
    return JsonText(await caller.result(job_id))


@router.get(
    "/{id}/scenario",
    summary="Get a job's scenario",
    responses=gives(
        "The scenario, or the problem if the job's `format` is `displib`.", "Scenario", "DisplibProblem"
    )
    | problems(404),
)
async def get_scenario(caller: LetIn, job_id: JobId) -> Response:
    """The scenario as solved: the one submitted, as JSON, or the one that a re-plan made."""
    return JsonText(await caller.submitted(job_id))


@router.post("/{id}/cancel", summary="Cancel a job", response_description="The job.", responses=problems(404))
async def cancel_job(caller: LetIn, job_id: JobId) -> Job:
    """Stop a job, keep its best timetable so far, and answer once it has ended. A repeat changes nothing."""
    service = caller.service
    job = await service.threads.write(service.store.cancel, job_id, caller.owner)
    if job.ended:
        return job
    await service.watcher.wait(job.id, _CANCEL_S, ENDED.__contains__)
    return await service.threads.write(partial(service.store.cancel, job_id, caller.owner, force=True))


@router.delete(
    "/{id}",
    summary="Delete a job",
    status_code=204,
    response_description="It is gone.",
    responses=problems(404),
)
async def delete_job(caller: LetIn, job_id: JobId) -> Response:
    """Remove a job with its scenario and result, and stop it if it runs. Its re-plans stay."""
    await caller.service.threads.write(caller.service.store.delete, job_id, caller.owner)
    return Response(status_code=204)


@router.post(
    "/{id}/replan",
    summary="Re-plan after a disruption",
    status_code=202,
    response_model=Job,
    responses=ACCEPTED | problems(404, 409, *BODY_PROBLEMS, 429),
    openapi_extra=takes("Disruption"),
)
async def replan_job(order: Ordered, job_id: JobId, date: OneDate = None) -> Response:
    """Make a new job that keeps the past of this one's timetable and plans the rest for the least delay.

    A scenario with calendars needs the `date`.
    """
    caller, service = order.caller, order.caller.service
    async with service.receiver.body(caller.request) as body:
        lane = service.lane_for(body)
        async with lane.turn():
            solved = await caller.solved(job_id)
            admitted = await lane.run(intake.admit_replan, solved, body, service.settings.limits, date)
        return await order.place(admitted, parent_id=job_id)
