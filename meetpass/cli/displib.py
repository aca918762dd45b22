"""The commands `displib solve` and `displib check`."""

import argparse

from meetpass import api
from meetpass.cli.inputs import blaming, read_bytes
from meetpass.cli.outputs import json_text, refuse_unwritable, write_file
from meetpass.cli.progress import watch
from meetpass.cli.report import counted, render_displib
from meetpass.cli.terminal import CommandError, printable, say
from meetpass.displib.check import check_solution
from meetpass.displib.documents import DisplibProblem, DisplibSolution, parse_displib
from meetpass.formats.displib_file import read_displib
from meetpass.scenario.parsing import parse_model, with_given


def solve(args: argparse.Namespace) -> int:
    problem = _problem(args.problem)
    if args.output == "-" and args.json:
        raise CommandError("-o - and --json would both write to standard output")
    if args.output is not None:
        refuse_unwritable(args.output, [args.problem])
    solver = with_given(problem.solver, seed=args.seed, threads=args.threads, trace=args.trace or None)
    problem = problem.model_copy(update={"solver": solver})
    options = {"backend": args.backend, "time_limit_s": args.time_limit}
    result = watch(
        lambda tell, stop: api.solve_displib(problem, on_progress=tell, stop=stop, **options), args.verbose
    )
    if args.output != "-" or not result.solution:
        say(json_text(result) if args.json else render_displib(result))
    if args.output is not None and result.solution:
        write_file(args.output, json_text(result.solution) + "\n")
    return 0 if result.solution else 1


def check(args: argparse.Namespace) -> int:
    problem = _problem(args.problem)
    with blaming(args.solution):
        document = read_displib(read_bytes(args.solution))
        if isinstance(document, dict) and "solve_status" in document:  # What `displib solve --json` prints.
            document = document.get("solution")
        outcome = check_solution(problem, parse_model(DisplibSolution, document))
    lines = (
        [f"valid: the value is {outcome.value:,}"]
        if outcome.valid
        else [f"not valid: {counted(len(outcome.violations), 'violation')}"]
    )
    lines += (f"- {violation.message}" for violation in outcome.violations)
    lines += (f"Warning: {warning}" for warning in outcome.warnings or ())
    say(json_text(outcome) if args.json else "\n".join(map(printable, lines)))
    return 0 if outcome.valid else 1


def _problem(path: str) -> DisplibProblem:
    with blaming(path):
        return parse_displib(read_displib(read_bytes(path)))
