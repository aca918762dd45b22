"""The files that commands write."""

import argparse
import os
import re
from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from meetpass import api
from meetpass.cli.terminal import CommandError, emit, note
from meetpass.errors import InvalidInput
from meetpass.formats.shown import as_shown
from meetpass.scenario.models import Scenario
from meetpass.timetable.one_date import only_date, result_on
from meetpass.timetable.result import Result

_OF_A_TIMETABLE = ("diagram", "profile_diagrams", "csv", "xlsx", "matrix", "changes", "gtfs")
_FILES = (*_OF_A_TIMETABLE, "lp", "result", "new_scenario")
_TABLES = ("csv", "xlsx", "matrix", "changes")
_OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")
_OF_A_FEED = ("start_date", "end_date", "timezone", "agency_name", "agency_url")


def json_text(answer: BaseModel) -> str:
    """ASCII, so that it means the same in every encoding and cannot steer a terminal."""
    return answer.model_dump_json(ensure_ascii=True)


def write_file(path: str, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    if path == "-":
        emit(data)
        return
    try:
        with open(path, "wb") as file:
            file.write(data)
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror}") from None


def write_scenario(path: str, document: dict[str, Any]) -> None:
    """YAML where the file's name says so, and JSON otherwise."""
    from meetpass.formats.documents import media_type_of
    from meetpass.formats.scenario_text import scenario_json, scenario_yaml

    write_file(path, scenario_yaml(document) if media_type_of(path) else scenario_json(document))


def refuse_unwritable(path: str, inputs: Iterable[str | None], *, folder: bool = False) -> None:
    """Find out before any long work that a file cannot be written, or would replace one that is read."""
    if path == "-" and not folder:
        return
    parent = os.path.dirname(os.path.abspath(path))
    if not path:
        raise CommandError("cannot write a file with no name")
    if not os.path.isdir(parent):
        raise CommandError(f"cannot write {path}: there is no folder {os.path.dirname(path)}")
    if os.path.exists(path) and os.path.isdir(path) != folder:
        raise CommandError(f"cannot write {path}: it is {'not ' if folder else ''}a folder")
    if not os.access(path if os.path.exists(path) else parent, os.W_OK):
        raise CommandError(f"cannot write {path}: permission denied")
    if os.path.isfile(path) and any(
        other and os.path.exists(other) and os.path.samefile(path, other) for other in inputs
    ):
        raise CommandError(f"cannot write {path}: this command reads it; choose another name")


class Exports:
    """The files that a command's options ask for, checked when it starts."""

    def __init__(self, args: argparse.Namespace, scenario: Scenario, inputs: Iterable[str | None]) -> None:
        self.paths: dict[str, str] = {
            name: path for name in _FILES if (path := getattr(args, name, None)) is not None
        }
        self.scenario = scenario
        self._feed = {name: value for name in _OF_A_FEED if (value := getattr(args, name)) is not None}
        self._date = args.date if scenario.calendars else None
        """A re-plan's scenario is of its date already."""
        if self._date and "gtfs" in self.paths:
            self._feed = dict.fromkeys(("start_date", "end_date"), self._date) | self._feed
        if "changes" in self.paths and scenario.baseline is None and scenario.previous_plan is None:
            raise CommandError("--changes needs a baseline to compare with")
        read = list(inputs)
        owners: dict[str, str] = {}
        for name, path in self.paths.items():
            refuse_unwritable(path, read, folder=name == "profile_diagrams")
            if (other := owners.setdefault(os.path.realpath(path), name)) != name:
                raise CommandError(f"{_option(other)} and {_option(name)} both write {path}")
            if name in _TABLES and path.lower().endswith(_OTHER_WORKBOOKS):
                raise CommandError(f"{_option(name)}: cannot write {path}: end its name in .xlsx or .csv")
        if self.paths.get("xlsx", "").lower().endswith(".csv"):
            raise CommandError("--xlsx writes a workbook: for CSV, use --csv")
        if "gtfs" in self.paths:
            self._refuse_bad_feed()
        elif self._feed:
            raise CommandError(f"{_option(next(iter(self._feed)))} needs --gtfs")

    @property
    def need_a_timetable(self) -> list[str]:
        return [_option(name) for name in _OF_A_TIMETABLE if name in self.paths]

    def refuse_standard_output(self) -> None:
        for name, path in self.paths.items():
            if path == "-":
                raise CommandError(f"{_option(name)} needs a file, as the result goes to standard output")

    def write_model(self) -> None:
        if path := self.paths.get("lp"):
            write_file(
                path, api.model_lp(only_date(self.scenario, self._date)[0] if self._date else self.scenario)
            )

    def write(self, result: Result) -> None:
        if path := self.paths.get("result"):
            write_file(path, f"{json_text(result)}\n")
        self.scenario, result = as_shown(self.scenario, result)
        if path := self.paths.get("diagram"):
            from meetpass.formats.svg.diagram import draw_view
            from meetpass.formats.svg.view import View

            write_file(path, draw_view(self.scenario, result, View(date=self._date)))
        if not result.timetable:
            if options := [option for option in self.need_a_timetable if option != "--diagram"]:
                note(f"meetpass: there is no timetable, so nothing is written for {', '.join(options)}")
            return
        for name in _TABLES:
            if path := self.paths.get(name):
                self._write_table(name, path, result)
        if path := self.paths.get("gtfs"):
            self._write_feed(path, result)
        if path := self.paths.get("profile_diagrams"):
            self._write_profiles(path, result)

    def _write_table(self, option: str, path: str, result: Result) -> None:
        """A workbook where the option or the file's name says so, and CSV otherwise."""
        from meetpass.formats.changes_table import write_changes_csv, write_changes_xlsx
        from meetpass.formats.timetable_csv import write_timetable_csv, write_timetable_xlsx
        from meetpass.formats.timetable_matrix import write_matrix_csv, write_matrix_xlsx

        writers = {
            "matrix": (write_matrix_csv, write_matrix_xlsx),
            "changes": (write_changes_csv, write_changes_xlsx),
        }.get(option, (write_timetable_csv, write_timetable_xlsx))
        write = writers[option == "xlsx" or path.lower().endswith(".xlsx")]
        write_file(
            path, write(self.scenario, result_on(self.scenario, result, self._date) if self._date else result)
        )

    def _write_feed(self, path: str, result: Result) -> None:
        from meetpass.formats.gtfs.writing import feed_warning, write_gtfs

        write_file(path, write_gtfs(self.scenario, result, **self._feed))
        if warning := feed_warning(self.scenario, result, *map(self._feed.get, ("start_date", "end_date"))):
            note(f"meetpass: warning: {warning}")

    def _refuse_bad_feed(self) -> None:
        from meetpass.formats.gtfs.writing import feed_settings

        try:
            feed_settings(self.scenario, **self._feed)
        except InvalidInput as invalid:
            raise CommandError(
                *(
                    f"{_option(name)}: {error.message}"
                    if (name := error.path[1:]) in _OF_A_FEED
                    else f"--gtfs: {error}"
                    for error in invalid.errors
                )
            ) from None

    def _write_profiles(self, folder: str, result: Result) -> None:
        from meetpass.formats.svg.profile import draw_profile

        profiles = result.profiles or api.speed_profiles(self.scenario, result)
        if not profiles:
            note("meetpass: no train has a speed profile, so nothing is written for --profile-diagrams")
            return
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise CommandError(f"cannot write {folder}: {error.strerror}") from None
        taken: set[str] = set()
        for profile in profiles:
            path = os.path.join(folder, f"{_file_name(profile.train, taken)}.svg")
            write_file(path, draw_profile(self.scenario, profile))


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _file_name(train: str, taken: set[str]) -> str:
    """A name that stays in its folder, and is unique even where the file system ignores letter case."""
    stem = name = re.sub(r"^-|[^\w-]", "_", train)[:50]
    copies = 1
    while name.casefold() in taken:
        copies += 1
        name = f"{stem}~{copies}"
    taken.add(name.casefold())
    return name
