"""The library's functions. Each imports what it needs when called, so that a command starts quickly."""

import threading
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from meetpass.backend_names import Backend
from meetpass.errors import FieldError, InvalidInput
from meetpass.periodic.answer import Capacity
from meetpass.physics.profile import SpeedProfile
from meetpass.planning.progress import Progress
from meetpass.railway import Railway
from meetpass.robustness.answer import RUNS, Simulation, SimulationSettings
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import DEFAULT_LIMITS, Limits, parse_model, parse_scenario, with_given
from meetpass.timetable.one_date import DateSource, busiest_date, date_set, only_date
from meetpass.timetable.result import Check, Result
from meetpass.timetable.running_times import RunningTimes, list_running_times
from meetpass.timetable.utilisation import Utilisation, utilisation_of

if TYPE_CHECKING:
    from meetpass.displib.documents import DisplibProblem, DisplibResult

ScenarioSource = Scenario | Mapping[str, Any] | str | PathLike[str]
"""A scenario, its JSON document, or the path of a JSON or YAML file."""

TimetableSource = Result | Mapping[str, Any] | Sequence[Any] | str | PathLike[str]
"""A result, its JSON document, its `timetable` list, or the path of a JSON or CSV file."""

DisruptionSource = Disruption | Mapping[str, Any]
"""A disruption, or its JSON document."""


def load_scenario(source: ScenarioSource) -> Scenario:
    """Read and validate a scenario. Raises `InvalidInput` with the path and cause of every fault."""
    return validated(_document(source))


def validated(document: object, limits: Limits = DEFAULT_LIMITS) -> Scenario:
    """The scenario in a JSON document, once its fields agree and its trains can run."""
    scenario = parse_scenario(document, limits)
    if any(stock.tractive_effort for stock in scenario.rolling_stock):
        Railway.of(scenario)
    return scenario


def _railway(source: ScenarioSource) -> Railway:
    return Railway.of(parse_scenario(_document(source)))


def _document(source: ScenarioSource) -> object:
    if isinstance(source, Scenario):
        return source.document()
    if isinstance(source, str | PathLike):
        from meetpass.formats.scenario_file import read_scenario_file

        return read_scenario_file(source)
    if isinstance(source, Mapping) and ("baseline" in source or "fixed" in source):
        from meetpass.formats.scenario_file import with_listed_timetables

        return with_listed_timetables(dict(source))
    return dict(source) if isinstance(source, Mapping) else source


def load_timetable(source: TimetableSource) -> list[GivenTrain]:
    if isinstance(source, str | PathLike):
        from meetpass.formats.text import read_file
        from meetpass.formats.timetable_file import read_timetable

        return read_timetable(read_file(source))
    from meetpass.timetable.reading import parse_timetable

    return parse_timetable(source)


def _of_date(
    scenario: ScenarioSource, timetable: TimetableSource, date: DateSource | None
) -> tuple[Railway, list[GivenTrain]]:
    loaded, given = parse_scenario(_document(scenario)), load_timetable(timetable)
    if date is not None:
        loaded, given = only_date(loaded, date, given)
    return Railway.of(loaded), given


def _as_run(
    scenario: ScenarioSource, timetable: TimetableSource, date: DateSource | None = None
) -> tuple[Railway, list[GivenTrain]]:
    """Without the service that the timetable gives up."""
    from meetpass.recovery.remainder import as_run

    railway, given = _of_date(scenario, timetable, date)
    return as_run(railway, given), given


def _with_settings(source: ScenarioSource, **overrides: object) -> Scenario:
    loaded = parse_scenario(_document(source))
    return loaded.model_copy(update={"solver": with_given(loaded.solver, **overrides)})


def solve(
    scenario: ScenarioSource,
    *,
    backend: Backend | None = None,
    time_limit_s: float | None = None,
    profiles: bool = False,
    start: TimetableSource | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    date: DateSource | None = None,
) -> Result:
    """Plan a scenario. That no timetable exists is a result, not an error.

    `backend` and `time_limit_s` replace the scenario's own. `profiles` adds every train's speed profile.
    `start` is a timetable to begin from, and is ignored if it breaks a rule. `on_progress` is called, one
    call at a time and from any thread, with each better timetable or bound. Setting `stop` ends the search
    with the best so far. With calendars, `date` plans only that date's trains and those still running from before.

    Raises `InvalidInput` for a bad scenario, and `BackendError` when the solver asked for cannot be used.
    """
    loaded = _with_settings(scenario, backend=backend, time_limit_s=time_limit_s)
    if loaded.counts_lost_service:
        from meetpass.planning.recovering import solve_giving_up as solve_it
    else:
        from meetpass.planning.solve import solve_scenario as solve_it

    return solve_it(
        loaded if date is None else only_date(loaded, date)[0],
        profiles=profiles,
        start=None if start is None else load_timetable(start),
        on_progress=on_progress,
        stop=stop,
    )


def check(scenario: ScenarioSource, timetable: TimetableSource, *, date: DateSource | None = None) -> Check:
    """Every rule of a scenario that a timetable breaks, and the timetable's metrics. `date` is as for `solve`."""
    from meetpass.timetable.check import check_timetable

    return check_timetable(*_of_date(scenario, timetable, date))


def replan_scenario(
    scenario: ScenarioSource,
    timetable: TimetableSource,
    disruption: DisruptionSource,
    *,
    date: DateSource | None = None,
) -> dict[str, Any]:
    """The JSON document of the scenario that a disruption leaves of a timetable. Calendars need the `date`."""
    from meetpass.dispatch import revise_once
    from meetpass.timetable.plain_day import plain_day

    loaded = parse_scenario(_document(scenario))
    if date is not None:
        date_set(loaded, date)
    loaded, given = plain_day(loaded, load_timetable(timetable), date)
    return revise_once(Railway.of(loaded), given, parse_model(Disruption, disruption))


def replan(
    scenario: ScenarioSource,
    timetable: TimetableSource,
    disruption: DisruptionSource,
    *,
    backend: Backend | None = None,
    time_limit_s: float | None = None,
    profiles: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    date: DateSource | None = None,
) -> Result:
    """Revise a scenario's timetable after a disruption, with the least delay. The options are `solve`'s.

    To re-plan again and again through a day, use `OperatingDay`. Raises `InvalidInput` for a disruption
    that names what does not exist, or reports what cannot be. A scenario with calendars needs the `date`.
    """
    return solve(
        replan_scenario(scenario, timetable, disruption, date=date),
        backend=backend,
        time_limit_s=time_limit_s,
        profiles=profiles,
        on_progress=on_progress,
        stop=stop,
    )


def simulate(
    scenario: ScenarioSource,
    timetable: TimetableSource,
    *,
    runs: int = RUNS,
    seed: int = 0,
    date: DateSource | None = None,
) -> Simulation:
    """How late a timetable's trains are, over `runs` days with the scenario's `primary_delays`.

    The same `seed` gives the same days. The timetable must have every train and call, and may break rules.
    With calendars each kind of day counts as often as it has dates, unless one `date` is given.
    """
    from meetpass.robustness.simulation import simulate_timetable

    settings = parse_model(SimulationSettings, {"runs": runs, "seed": seed})
    railway, given = _as_run(scenario, timetable, date)
    dates = None if date is None else date_set(railway.scenario, date)
    return simulate_timetable(railway, given, settings.runs, settings.seed, dates)


def utilisation(
    scenario: ScenarioSource, timetable: TimetableSource, *, date: DateSource | None = None
) -> Utilisation:
    """How full each section is in each hour of a timetable. With calendars: on `date`, or the one with most trains."""
    from meetpass.timetable.occupancy import Occupancy
    from meetpass.timetable.reading import complete_times

    loaded = parse_scenario(_document(scenario))
    day = busiest_date(loaded) if date is None and loaded.calendars else date
    railway, given = _as_run(loaded, timetable, day)
    line = Occupancy(railway, complete_times(railway, given))
    if day is None:
        return utilisation_of(line)
    (kind,) = line.unrolling.as_they_happen(date_set(railway.scenario, day))
    return utilisation_of(line.on(kind), str(day))


def capacity(
    scenario: ScenarioSource,
    *,
    time_limit_s: float | None = None,
    stop: threading.Event | None = None,
    date: DateSource | None = None,
) -> Capacity:
    """The shortest period at which one train of each service can repeat for ever, and what limits it.

    Windows, intervals and all else that has a time of day are set aside. The options are `solve`'s.
    With calendars it is for the services of `date`, or else of the date with the most trains.
    """
    from meetpass.periodic.study import find_capacity

    return find_capacity(_with_settings(scenario, time_limit_s=time_limit_s), stop, date)


def solve_displib(
    problem: "DisplibProblem | Mapping[str, Any] | str | PathLike[str]",
    *,
    backend: Backend | None = None,
    time_limit_s: float | None = None,
    on_progress: "Callable[[Progress[DisplibResult]], None] | None" = None,
    stop: threading.Event | None = None,
) -> "DisplibResult":
    """Solve a dispatching problem in the DISPLIB format: its JSON document, or the path of a file, gzipped or not.

    The options are `solve`'s. The document may also have a `solver`, as a scenario does.
    """
    from meetpass.displib.documents import DisplibProblem, parse_displib
    from meetpass.formats.displib_file import read_displib
    from meetpass.formats.text import read_file
    from meetpass.planning.displib import solve_displib_problem

    if isinstance(problem, str | PathLike):
        problem = parse_displib(read_displib(read_file(problem)))
    elif not isinstance(problem, DisplibProblem):
        problem = parse_displib(dict(problem) if isinstance(problem, Mapping) else problem)
    solver = with_given(problem.solver, backend=backend, time_limit_s=time_limit_s)
    return solve_displib_problem(problem.model_copy(update={"solver": solver}), on_progress, stop)


def running_times(scenario: ScenarioSource) -> RunningTimes:
    """Each service's least and greatest time over each section of its route, with no solve."""
    return list_running_times(_railway(scenario))


def speed_profiles(
    scenario: ScenarioSource, timetable: TimetableSource, *, train: str | None = None
) -> list[SpeedProfile]:
    """How to drive each train, or just `train`, in a timetable's times. Trains with no physics have none."""
    from meetpass.timetable.numbering import tracks_for
    from meetpass.timetable.reading import complete_times

    railway, given = _as_run(scenario, timetable)
    runs = zip(railway.trains, complete_times(railway, given), tracks_for(railway, given), strict=True)
    wanted = (run for run in runs if train in (None, run[0].id))
    return [profile for run in wanted if (profile := railway.driver.profile(*run)) is not None]


def model_lp(scenario: ScenarioSource) -> str:
    """The whole MILP for a scenario's first objective level, in the LP file format."""
    from meetpass.milp.export import whole_model_lp
    from meetpass.rules.compiling import compile_problem

    loaded = load_scenario(scenario)
    if loaded.objective[0].expected_delay:
        raise InvalidInput([FieldError("/objective/0/expected_delay", "is simulated, and has no LP form")])
    if loaded.objective[0].lost_service:
        cause = "lets the solver choose which trains run, and that has no LP form"
        raise InvalidInput([FieldError("/objective/0/lost_service", cause)])
    events = 2 * sum(service.count * len(loaded.route(service)) for service in loaded.services)
    weights = dict[str, float](loaded.objective[0].terms.items())
    return whole_model_lp(events, lambda: compile_problem(Railway.of(loaded)), weights)
