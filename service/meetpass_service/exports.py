"""Makes files from a job's stored scenario and result. These functions run in helper processes."""

import json
from dataclasses import dataclass

from meetpass import api
from meetpass.physics.profile import SpeedProfile
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result
from meetpass_service.problems import Problem


@dataclass(frozen=True, slots=True)
class Solved:
    """The JSON texts of a scenario and of its result."""

    scenario: str
    result: str

    def load(self) -> tuple[Scenario, Result]:
        result = Result.model_validate_json(self.result)
        if not result.timetable:
            raise Problem(409, f"The job has no timetable: its solve status is {result.solve_status}.")
        return Scenario.model_validate(json.loads(self.scenario)), result


def profile(solved: Solved, train: str) -> str:
    return _profile(*solved.load(), train).model_dump_json()


def profile_svg(solved: Solved, train: str) -> str:
    from meetpass.formats.svg.profile import draw_profile

    scenario, result = solved.load()
    return draw_profile(scenario, _profile(scenario, result, train))


def diagram_svg(solved: Solved, from_s: int | None, to_s: int | None, width: int | None) -> str:
    from meetpass.formats.svg.diagram import draw_diagram

    return draw_diagram(*solved.load(), from_s, to_s, width)


def timetable_csv(solved: Solved) -> bytes:
    from meetpass.formats.timetable_csv import write_timetable_csv

    return write_timetable_csv(*solved.load())


def gtfs_zip(
    solved: Solved,
    start_date: str | None,
    end_date: str | None,
    timezone: str | None,
    name: str | None,
    url: str | None,
) -> bytes:
    from meetpass.formats.gtfs import write_gtfs

    return write_gtfs(*solved.load(), start_date, end_date, timezone, agency_name=name, agency_url=url)


def model_lp(scenario: str) -> str:
    return api.model_lp(json.loads(scenario))


def _profile(scenario: Scenario, result: Result, train: str) -> SpeedProfile:
    if all(row.id != train for row in result.timetable):
        raise Problem(404, f"The job has no train {train!r}.")
    profiles = api.speed_profiles(scenario, result, train=train)
    if not profiles:
        raise Problem(
            404, f"{train} has no speed profile: that needs a rolling stock, and a length for every section."
        )
    return profiles[0]
