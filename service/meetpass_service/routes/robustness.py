"""How a job's timetable stands up to everyday delays."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from meetpass import api
from meetpass.robustness.answer import MOST_RUNS, MOST_SEED, RUNS
from meetpass_service.exports import Solved
from meetpass_service.routes.describing import JobId, JsonText, OneDate, gives, problems
from meetpass_service.service import LetIn

router = APIRouter(tags=["Profiles and exports"], responses=problems(401, 403, 404, 409, 422, 503))


@router.get(
    "/v1/jobs/{id}/simulation",
    summary="Simulate the timetable",
    responses=gives("Its mean delay and punctuality.", "Simulation"),
)
async def get_simulation(
    caller: LetIn,
    job_id: JobId,
    runs: Annotated[int, Query(ge=2, le=MOST_RUNS, description="How many days to simulate.")] = RUNS,
    seed: Annotated[int, Query(ge=0, le=MOST_SEED, description="The same seed gives the same days.")] = 0,
    date: OneDate = None,
) -> Response:
    """Runs the timetable through many days with the scenario's `primary_delays`."""
    lane = caller.service.heavy
    async with lane.turn():
        return JsonText(await lane.run(_simulation, await caller.solved(job_id), runs, seed, date))


def _simulation(solved: Solved, runs: int, seed: int, date: OneDate) -> str:
    return api.simulate(*solved.load(), runs=runs, seed=seed, date=date).model_dump_json()
