"""A job's timetable for spreadsheets."""

from collections.abc import Callable

from fastapi import APIRouter, Response

from meetpass.formats.timetable_csv import write_timetable_xlsx
from meetpass.formats.timetable_matrix import write_matrix_csv, write_matrix_xlsx
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result
from meetpass_service import exports
from meetpass_service.routes.describing import JobId, gives_file, problems
from meetpass_service.routes.files import download, export
from meetpass_service.service import Caller, LetIn

router = APIRouter(
    prefix="/v1/jobs/{id}",
    tags=["Profiles and exports"],
    responses=problems(401, 403, 404, 409, 422, 503),
    default_response_class=Response,
)

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get(
    "/timetable.xlsx",
    summary="Export the timetable as a workbook",
    responses=gives_file("A row for each call.", XLSX),
)
async def get_timetable_xlsx(caller: LetIn, job_id: JobId) -> Response:
    """The rows of the CSV export, with times that a spreadsheet can reckon with."""
    return await _table(caller, job_id, write_timetable_xlsx, "timetable.xlsx")


@router.get(
    "/matrix.csv", summary="Export the matrix as CSV", responses=gives_file("The matrix.", "text/csv")
)
async def get_matrix_csv(caller: LetIn, job_id: JobId) -> Response:
    """Sites down the side and a column for each train, in a block for each direction."""
    return await _table(caller, job_id, write_matrix_csv, "matrix.csv")


@router.get(
    "/matrix.xlsx", summary="Export the matrix as a workbook", responses=gives_file("The matrix.", XLSX)
)
async def get_matrix_xlsx(caller: LetIn, job_id: JobId) -> Response:
    """Sites down the side and a column for each train, on a sheet for each direction."""
    return await _table(caller, job_id, write_matrix_xlsx, "matrix.xlsx")


async def _table(
    caller: Caller, job_id: str, write: Callable[[Scenario, Result], bytes], name: str
) -> Response:
    table = await export(caller, job_id, exports.table, write)
    return download(table, name, XLSX if name.endswith(".xlsx") else "text/csv")
