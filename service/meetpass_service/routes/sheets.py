"""A job's timetable and its changes for spreadsheets, and the timetable of one date."""

from collections.abc import Callable

from fastapi import APIRouter, Response

from meetpass.formats.changes_table import write_changes_csv, write_changes_xlsx
from meetpass.formats.timetable_csv import write_timetable_xlsx
from meetpass.formats.timetable_matrix import write_matrix_csv, write_matrix_xlsx
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result
from meetpass_service import exports
from meetpass_service.routes.describing import JobId, JsonText, OneDate, gives, gives_file, problems
from meetpass_service.routes.files import download, export
from meetpass_service.service import Caller, LetIn

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["Profiles and exports"],
    responses=problems(401, 403, 404, 409, 422, 503),
    default_response_class=Response,
)

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/timetable", summary="Get one date's timetable", responses=gives("The result for it.", "Result"))
async def get_timetable(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """The result with only the trains, meets and vehicles of `date`. Its figures stay those of all dates.

    Last night's trains are named like `N@day-1`, and have their calls from midnight on.
    """
    return JsonText(await export(caller, job_id, exports.table, exports.result_json, date))


@router.get(
    "/timetable.xlsx",
    summary="Export the timetable as a workbook",
    responses=gives_file("A row for each call.", XLSX),
)
async def get_timetable_xlsx(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """The rows of the CSV export, with times that a spreadsheet can reckon with."""
    return await _table(caller, job_id, write_timetable_xlsx, "timetable.xlsx", date)


@router.get(
    "/matrix.csv", summary="Export the matrix as CSV", responses=gives_file("The matrix.", "text/csv")
)
async def get_matrix_csv(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """Sites down the side and a column for each train, in a block for each direction."""
    return await _table(caller, job_id, write_matrix_csv, "matrix.csv", date)


@router.get(
    "/matrix.xlsx", summary="Export the matrix as a workbook", responses=gives_file("The matrix.", XLSX)
)
async def get_matrix_xlsx(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """Sites down the side and a column for each train, on a sheet for each direction."""
    return await _table(caller, job_id, write_matrix_xlsx, "matrix.xlsx", date)


@router.get(
    "/changes.csv", summary="Export the changes as CSV", responses=gives_file("A row for each.", "text/csv")
)
async def get_changes_csv(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """What the timetable changes in the plan before it, or else in the scenario's baseline."""
    return await _table(caller, job_id, write_changes_csv, "changes.csv", date)


@router.get(
    "/changes.xlsx", summary="Export the changes as a workbook", responses=gives_file("The changes.", XLSX)
)
async def get_changes_xlsx(caller: LetIn, job_id: JobId, date: OneDate = None) -> Response:
    """The rows of the CSV export, and a second sheet with every time that has moved."""
    return await _table(caller, job_id, write_changes_xlsx, "changes.xlsx", date)


async def _table(
    caller: Caller, job_id: str, write: Callable[[Scenario, Result], bytes], name: str, date: OneDate
) -> Response:
    table = await export(caller, job_id, exports.table, write, date)
    return download(table, name, XLSX if name.endswith(".xlsx") else "text/csv")
