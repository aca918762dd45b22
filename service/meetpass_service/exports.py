"""Makes files from a job's stored scenario and result. These functions run in helper processes."""

import json
from collections.abc import Callable
from dataclasses import dataclass

from meetpass import api
from meetpass.formats.shown import as_shown
from meetpass.formats.svg.view import View
from meetpass.physics.profile import SpeedProfile
from meetpass.scenario.models import Scenario
from meetpass.timetable.one_date import DateSource, result_on
from meetpass.timetable.result import Result
from meetpass_service.problems import Problem


@dataclass(frozen=True, slots=True)
class Solved:
    """The JSON texts of a scenario and of its result."""

    scenario: str
    result: str

    def load(self) -> tuple[Scenario, Result]:
        """Refuses a result with no timetable."""
        scenario, result = self.load_any()
        if not result.timetable:
            raise Problem(409, f"The job has no timetable: its solve status is {result.solve_status}.")
        return scenario, result

    def load_any(self) -> tuple[Scenario, Result]:
        """Where the result gives up service, the scenario is the one that this leaves."""
        return as_shown(*self.load_as_stored())

    def load_as_stored(self) -> tuple[Scenario, Result]:
        return Scenario.model_validate(json.loads(self.scenario)), Result.model_validate_json(self.result)


def profile(solved: Solved, train: str) -> str:
    return _profile(*solved.load(), train).model_dump_json()


def profile_svg(solved: Solved, train: str) -> str:
    from meetpass.formats.svg.profile import draw_profile

    scenario, result = solved.load()
    return draw_profile(scenario, _profile(scenario, result, train))


def diagram_svg(solved: Solved, view: View, other: Solved | None = None, delays: bool = False) -> str:
    from meetpass.formats.svg.diagram import draw_view
    from meetpass.formats.svg.traffic import Beside

    beside = None
    if other:
        scenario, result = other.load_any()
        if not result.timetable:
            raise Problem(
                409, f"The job in `beside` has no timetable: its solve status is {result.solve_status}."
            )
        beside = Beside(f"other job: {scenario.name}" if scenario.name else "other job", result.timetable)
    scenario, result = solved.load() if delays else solved.load_any()
    if delays and scenario.primary_delays is None:
        raise Problem.invalid("/delays", "needs primary_delays in the job's scenario")
    simulation = api.simulate(scenario, result, date=view.date) if delays else None
    return draw_view(scenario, result, view, beside=beside, delays=simulation)


def tracks_svg(solved: Solved, site: str, view: View) -> str:
    from meetpass.formats.svg.dated import on_date
    from meetpass.formats.svg.track_chart import draw_tracks

    scenario, result = solved.load_any()
    from_s, to_s, _ = view.extent(scenario)
    return draw_tracks(*on_date(scenario, result, view.date), site, from_s, to_s, view.width)


def map_svg(scenario: str, width: int | None) -> str:
    from meetpass.formats.svg.network_map import draw_map

    return draw_map(Scenario.model_validate(json.loads(scenario)), width)


def timetable_csv(solved: Solved, date: DateSource | None = None) -> bytes:
    from meetpass.formats.timetable_csv import write_timetable_csv

    return table(solved, write_timetable_csv, date)


def table(
    solved: Solved, write: Callable[[Scenario, Result], bytes], date: DateSource | None = None
) -> bytes:
    scenario, result = solved.load()
    return write(scenario, result if date is None else result_on(scenario, result, date))


def result_json(_: Scenario, result: Result) -> bytes:
    return result.model_dump_json().encode()


def gtfs_zip(
    solved: Solved,
    start_date: str | None,
    end_date: str | None,
    timezone: str | None,
    name: str | None,
    url: str | None,
) -> tuple[bytes, str | None]:
    """The feed, and any warning about it."""
    from meetpass.formats.gtfs.writing import feed_warning, write_gtfs

    scenario, result = solved.load()
    feed = write_gtfs(scenario, result, start_date, end_date, timezone, agency_name=name, agency_url=url)
    return feed, feed_warning(scenario, result, start_date, end_date)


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
