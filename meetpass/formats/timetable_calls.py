"""What every table of times comes to: each train's calls, in running order."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from meetpass.errors import InvalidInput
from meetpass.formats.cells import clock_seconds, compact_clock_seconds, has_value, number_readings, unguard
from meetpass.formats.options import remark
from meetpass.formats.table import TableFaults
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.parsing import DEFAULT_LIMITS, parse_model
from meetpass.scenario.spelling import plain_name
from meetpass.scenario.values import format_clock

PASSES = "|"
"""Stands for the arrival of a train that does not stop."""

_DAY_S = 86_400


class _Entry(NamedTuple):
    line: int
    call: GivenCall
    by_clock: bool


def has_time(cell: str) -> bool:
    return has_value(cell) and cell.lower() not in (PASSES, "¦", "‖", "pass", "…", "...", "..")


def time_in(cell: str) -> int | None:
    seconds = clock_seconds(cell)
    return compact_clock_seconds(cell) if seconds is None else seconds


def track_in(cell: str, name: str = "") -> dict[str, object]:
    """The field of a call for a track's cell, or else for that of its name.

    A name counts only in a site that lists its tracks. Elsewhere it is another program's, such as `2b`.
    """
    number = min(number_readings(cell).values(), default=0.0)
    if number.is_integer() and 0 < number < 10_000:
        return {"track": int(number)}
    if has_value(cell):
        remark("tracks that are not numbers from 1 up are not read, except as the names of listed tracks")
    return {"track_name": unguard(text)[:200]} if has_value(text := cell if has_value(cell) else name) else {}


class CallGatherer:
    """Takes calls in any order. Its faults go to those of the table."""

    def __init__(self, faults: TableFaults) -> None:
        self._faults = faults
        self._trains: dict[str, list[_Entry]] = {}
        self._count = 0

    def time(self, line: int, heading: str, cell: str) -> int | None:
        """The time in a cell that `has_time`, or `None` after a fault."""
        if (seconds := time_in(cell)) is None:
            self._faults.add(line, heading, f"{cell[:40]!r} is not a time: write HH:MM or HH:MM:SS")
        return seconds

    def add(self, line: int, train: str, fields: Mapping[str, object]) -> None:
        """`fields` are those of a `GivenCall`."""
        self._count += 1
        if self._count > DEFAULT_LIMITS.calls:
            self._faults.add(line, None, f"is past the limit of {DEFAULT_LIMITS.calls:,} calls")
            self._faults.raise_all()
        try:
            call = parse_model(GivenCall, fields)
        except InvalidInput as invalid:
            for error in invalid.errors:
                self._faults.add(line, error.path[1:], error.message)
            return
        if call.disagreement:
            self._faults.add(line, None, f"{call.disagreement}: make them agree, or give only one")
            return
        given = {"arrival_s": call.given[0], "departure_s": call.given[1], **_track(call)}
        kept: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        entry = _Entry(
            line,
            GivenCall.model_construct(None, site=call.site, **kept),
            call.arrival is not None or call.departure is not None,
        )
        self._trains.setdefault(train, []).append(entry)

    def trains(self) -> list[GivenTrain]:
        """Raises the table's faults, if it has any."""
        self._join_spellings()
        for entries in self._trains.values():
            self._refuse_wrapped_times(entries)
        self._faults.raise_all()
        return [
            parse_model(
                GivenTrain, {"id": train, "calls": _in_running_order([each.call for each in entries])}
            )
            for train, entries in self._trains.items()
        ]

    def _join_spellings(self) -> None:
        """`Up` and `UP` are one train, unless both call at some site."""
        spellings: dict[str, str] = {}
        for train in list(self._trains):
            first = spellings.setdefault(plain_name(train), train)
            if first != train and _sites(self._trains[first]).isdisjoint(_sites(self._trains[train])):
                self._trains[first] += self._trains.pop(train)
                self._trains[first].sort(key=lambda entry: entry.line)
                remark(f"the trains {first!r} and {train!r} are taken for one")

    def _refuse_wrapped_times(self, entries: Sequence[_Entry]) -> None:
        """A clock that starts again at midnight leaves open which day the later trains run on."""
        events = sorted(
            ((time, each) for each in entries for time in each.call.times), key=lambda pair: pair[0]
        )
        (first, entry), (last, _) = events[0], events[-1]
        longest_gap = max(later - earlier for (earlier, _), (later, _) in pairwise(events))
        if last < _DAY_S and longest_gap > _DAY_S * 3 // 4 and entry.by_clock:
            self._faults.add(
                entry.line,
                None,
                f"the train's times jump between {format_clock(last)} and {format_clock(first)}: "
                f"write a time after midnight as {format_clock(first + _DAY_S)} "
                "(in Excel, format the cells as [h]:mm:ss)",
            )


def _track(call: GivenCall) -> dict[str, Any]:
    return (
        call.model_dump(include={"track", "track_name"}, exclude_none=True)
        if call.track or call.track_name
        else {}
    )


def _sites(entries: Sequence[_Entry]) -> set[str]:
    return {plain_name(entry.call.site) for entry in entries}


def _in_running_order(calls: list[GivenCall]) -> list[GivenCall]:
    """In order of time, as a sheet may be sorted by any column or read upwards; but as given if times overlap."""
    if calls[0].times > calls[-1].times:
        calls = calls[::-1]  # so that calls in the same minute keep their order too
    by_time = sorted(calls, key=lambda call: call.times)
    events = [time for call in by_time for time in call.times]
    calls = list(by_time if events == sorted(events) else calls)
    # A single time at an end is when the train leaves or comes, in whichever column it stands.
    for end, event in ((-1, "arrival_s"), (0, "departure_s")):
        if None in (call := calls[end]).given:
            kept: dict[str, Any] = {event: call.times[0]} | _track(call)
            calls[end] = GivenCall.model_construct(None, site=call.site, **kept)
    return calls
