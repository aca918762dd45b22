"""The files that commands read. Each fault is reported with its file's name."""

import datetime
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from meetpass.api import validated
from meetpass.cli.terminal import CommandError
from meetpass.errors import InvalidInput
from meetpass.formats.documents import media_type_of
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.text import read_file
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import Result

T = TypeVar("T")

_MAX_LINES = 100


@contextmanager
def blaming(path: str) -> Iterator[None]:
    """Report bad input as a fault of this file."""
    try:
        yield
    except InvalidInput as invalid:
        if invalid.errors[0].path == "/date":
            raise CommandError(f"--date: {invalid.errors[0].message}") from None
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


def read_for_date(
    data: bytes, scenario: Scenario, date: datetime.date | None, read: Callable[[bytes, Scenario], T]
) -> tuple[Scenario, T]:
    """With a date, a file may have only that date's trains. The scenario is then narrowed to fit it."""
    from meetpass.formats.timetable_file import read_timetable
    from meetpass.timetable.one_date import only_date

    try:
        return scenario, read(data, scenario)
    except InvalidInput:
        if date is None:
            raise
    narrowed, _ = only_date(scenario, date, read_timetable(data))
    return narrowed, read(data, narrowed)


def result_from(
    path: str | None, scenario: Scenario, date: datetime.date | None = None
) -> tuple[Scenario, Result]:
    """A stored result, or in its form any other timetable, or else the scenario's baseline. See `read_for_date`."""
    from meetpass.formats.timetable_file import read_as_result, result_of
    from meetpass.railway import Railway

    with blaming(path or "the scenario's baseline"):
        if path is None:
            return scenario, result_of(Railway.of(scenario), baseline_in(scenario))
        return read_for_date(read_bytes(path), scenario, date, read_as_result)
