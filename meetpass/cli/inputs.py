"""The files that commands read. Each fault is reported with its file's name."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from meetpass.api import validated
from meetpass.cli.terminal import CommandError
from meetpass.errors import InvalidInput
from meetpass.formats.documents import media_type_of
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.text import read_file
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result

_MAX_LINES = 100


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Report bad input as a fault of this file."""
    try:
        yield
    except InvalidInput as invalid:
        name = "standard input" if path == "-" else path
        lines = [f"{name}: {error}" for error in invalid.errors[:_MAX_LINES]]
        if (more := len(invalid.errors) - _MAX_LINES) > 0:
            lines.append(f"{name}: and {more} more faults")
        raise CommandError(*lines) from None


def read_bytes(path: str) -> bytes:
    if path == "-":
        return sys.stdin.buffer.read() if sys.stdin else b""
    try:
        return read_file(path)
    except InvalidInput as invalid:
        raise CommandError(str(invalid)) from None


def scenario_from(path: str) -> Scenario:
    with blaming(path):
        return validated(read_scenario(read_bytes(path), media_type_of(path)))


def timetable_from(path: str) -> list[GivenTrain]:
    from meetpass.formats.timetable_file import read_timetable

    with blaming(path):
        return read_timetable(read_bytes(path))


def baseline_in(scenario: Scenario) -> list[GivenTrain]:
    """For a command that is given no timetable."""
    if not isinstance(scenario.baseline, list):
        raise CommandError("give a timetable, as the scenario has none as its baseline")
    return scenario.baseline


def result_from(path: str | None, scenario: Scenario) -> Result:
    """A stored result, or in its form any other timetable, or else the scenario's baseline."""
    from meetpass.formats.timetable_file import read_as_result, result_of
    from meetpass.railway import Railway

    with blaming(path or "the scenario's baseline"):
        if path is None:
            return result_of(Railway.of(scenario), baseline_in(scenario))
        return read_as_result(read_bytes(path), scenario)
