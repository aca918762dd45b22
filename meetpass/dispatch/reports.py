"""Each train's actuals in the order of its run, and which to believe where they have it go back in time."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from meetpass.railway import Railway
from meetpass.scenario.disruption import Delay, Disruption
from meetpass.scenario.situation import Actual
from meetpass.scenario.values import format_clock
from meetpass.timetable.words import place

AtCall = TypeVar("AtCall", Actual, Delay)


class Report(NamedTuple):
    event: int
    time: int
    item: int
    """The index of its actual."""


def without_replaced(items: Sequence[AtCall], later: Sequence[AtCall] = ()) -> list[AtCall]:
    """Of those for one train, site and event the last counts. An item keeps what no later one replaces."""

    def subjects(item: AtCall) -> set[tuple[str, str, str]]:
        fields = (
            field for field in ("arrival", "departure", "track") if getattr(item, field, None) is not None
        )
        return {(item.train, item.site, field) for field in fields}

    said, kept = {subject for item in later for subject in subjects(item)}, []
    for item in reversed(items):
        if not (own := subjects(item)) <= said:
            replaced = {field: None for *_, field in own & said}
            kept.append(item.model_copy(update=replaced) if replaced else item)
        said |= own
    return kept[::-1]


def timed_events(call: int, arrival: int | None, departure: int | None) -> list[tuple[int, int]]:
    return [(event, time) for event, time in enumerate((arrival, departure), 2 * call) if time is not None]


def reported_runs(railway: Railway, known: Disruption) -> Iterator[list[Report]]:
    """Each part of a train that a short turn cuts in two has a run of its own. The actuals name calls that exist."""
    sites, runs = railway.scenario.site_index, dict[tuple[str, bool], dict[int, Report]]()
    restarts = {turn.becomes: sites.get(turn.site, -1) for turn in known.short_turns}
    for index, actual in enumerate(known.actuals):
        calls = railway.train(actual.train).route.call_at
        call, restart = calls[sites[actual.site]], calls.get(restarts.get(actual.train, -1))
        run = runs.setdefault((actual.train, restart is not None and call >= restart), {})
        for event, time in timed_events(call, actual.arrival, actual.departure):
            if not restart or event != 2 * restart:  # That arrival may be of either part.
                run[event] = Report(event, time, index)
    return (sorted(run.values()) for run in runs.values())


def believed(railway: Railway, known: Disruption) -> tuple[Disruption, list[str]]:
    """The disruption without the fewest times that leave every run in order, and a warning for each of those.

    Where there is a choice, the later in the list stand, which on a day are the newer.
    """
    actuals, warnings = list(known.actuals), []
    for run in reported_runs(railway, known):
        for event, time, index in sorted({*run} - {*_longest_in_order(run)}):
            field, actual = ("arrival", "departure")[event % 2], actuals[index]
            actuals[index] = actual.model_copy(update={field: None, "track": None})
            where = place(railway.scenario, railway.scenario.site_index[actual.site])
            warnings.append(
                f"The report that {actual.train} {('arrived at', 'left')[event % 2]} {where} at {format_clock(time)} "
                "is ignored: with its other reports, the train would have gone back in time."
            )
    return known.model_copy(update={"actuals": actuals}) if warnings else known, warnings


def in_order(times: Mapping[int, int]) -> dict[int, int]:
    """The most of these events that are in order of time. Where there is a choice, the later in the mapping stand."""
    run = sorted(Report(event, time, index) for index, (event, time) in enumerate(times.items()))
    return {event: time for event, time, _ in _longest_in_order(run)}


def _longest_in_order(run: list[Report]) -> list[Report]:
    if all(one.time <= other.time for one, other in pairwise(run)):
        return run

    def merit(chain: list[Report]) -> tuple[int, list[int]]:
        return len(chain), sorted((report.item for report in chain), reverse=True)

    chains: list[list[Report]] = []
    for report in run:
        before = (chain for chain in chains if chain[-1].time <= report.time)
        chains.append([*max(before, key=merit, default=[]), report])
    return max(chains, key=merit)
