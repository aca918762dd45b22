"""The commands that search for a timetable: `solve` and `replan`."""

import argparse
import os
from collections.abc import Sequence
from typing import Any

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes, scenario_from, timetable_from
from meetpass.cli.outputs import Exports, json_text, write_scenario
from meetpass.cli.progress import watch
from meetpass.cli.report import render_result
from meetpass.cli.terminal import CommandError, say
from meetpass.formats.documents import media_type_of, read_document
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import M, parse_model, with_given
from meetpass.timetable.one_date import date_set, only_date

_FIRST_COME = "first_come_first_served"


def solve(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    if args.baseline == _FIRST_COME:
        scenario = scenario.model_copy(update={"baseline": _FIRST_COME})
    elif args.baseline is not None:
        if args.baseline != "-" and not os.path.exists(args.baseline):
            raise CommandError(f"--baseline: {args.baseline} is neither a file nor {_FIRST_COME}")
        scenario = scenario.model_copy(update={"baseline": timetable_from(args.baseline)})
    if args.date:
        with blaming(args.scenario):
            scenario, _ = only_date(scenario, args.date)
    exports = Exports(args, scenario, inputs=[args.scenario, args.baseline])
    exports.refuse_standard_output()
    return _plan(args, scenario, exports)


def replan(args: argparse.Namespace) -> int:
    from meetpass.railway import Railway
    from meetpass.recovery.remainder import as_run
    from meetpass.scenario.disruption import Disruption
    from meetpass.timetable.plain_day import plain_day
    from meetpass.timetable.reading import complete_times

    planned, timetable = scenario_from(args.scenario), timetable_from(args.timetable)
    with blaming(args.timetable):
        if args.date:
            date_set(planned, args.date)
        planned, timetable = plain_day(planned, timetable, args.date)
        complete_times(as_run(Railway.of(planned), timetable), timetable)
    if args.later:
        document = _through_a_day(args, planned, timetable)
    else:
        with blaming(args.disruption):
            document = api.replan_scenario(planned, timetable, _read(args.disruption, Disruption))
    with blaming([args.disruption, *args.later][-1]):
        scenario = api.validated(document)
    exports = Exports(args, scenario, inputs=[args.scenario, args.timetable, args.disruption, *args.later])
    exports.refuse_standard_output()
    if args.new_scenario:
        write_scenario(args.new_scenario, document)
    return _plan(args, scenario, exports)


def _through_a_day(
    args: argparse.Namespace, scenario: Scenario, timetable: Sequence[GivenTrain]
) -> dict[str, Any]:
    """The scenario that the last file leaves, with a re-plan after each of the others."""
    from meetpass.operating_day import OperatingDay
    from meetpass.scenario.disruption import DayEvents

    options = {"backend": args.backend, "time_limit_s": args.time_limit, "seed": args.seed}
    day = OperatingDay(
        scenario, timetable, solver={key: own for key, own in options.items() if own is not None}
    )
    for number, path in enumerate([args.disruption, *args.later]):
        if number:
            day.replan()
        with blaming(path):
            day.report(_read(path, DayEvents).document())
    return day.scenario()


def _read(path: str, model: type[M]) -> M:
    return parse_model(model, read_document(read_bytes(path), model, media_type_of(path)))


def _plan(args: argparse.Namespace, scenario: Scenario, exports: Exports) -> int:
    exports.write_model()
    solver = with_given(scenario.solver, seed=args.seed, threads=args.threads, trace=args.trace or None)
    scenario = scenario.model_copy(update={"solver": solver})
    with blaming(args.scenario):
        result = watch(
            lambda on_progress, stop: api.solve(
                scenario,
                backend=args.backend,
                time_limit_s=args.time_limit,
                profiles=args.profiles,
                on_progress=on_progress,
                stop=stop,
            ),
            args.verbose,
        )
    say(json_text(result) if args.json else render_result(result, scenario))
    exports.write(result)
    return 0 if result.metrics else 1
