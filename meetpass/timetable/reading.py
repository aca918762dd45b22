"""From a timetable as a user hands it in to times that line up with the scenario's trains."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple, cast

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenCall, GivenTimetable, GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.names import in_scenario_spelling
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.recovery import Recovery
from meetpass.scenario.track_faults import no_such_track
from meetpass.scenario.trains import Times, Train
from meetpass.scenario.values import Model
from meetpass.timetable.result import Result, TimetableTrain, Violation
from meetpass.timetable.words import place

KnownTimes = Sequence[tuple[int, int] | None]
"""One train's `Times`, with `None` for each call that the timetable leaves out."""

_ERRORS_LISTED = 100


class _Timetable(Model):
    timetable: list[GivenTrain]
    recovery: Recovery | None = None


class Mismatch(NamedTuple):
    """A train or call that is missing, unknown, repeated or out of order, and where in the timetable."""

    path: str
    violation: Violation


def parse_timetable(source: object) -> list[GivenTrain]:
    """The trains of a result, of its JSON document, or of its `timetable` list. Unknown fields are ignored.

    They come as a `GivenTimetable`, which also has the result's `recovery`.
    """
    recovery = source.recovery if isinstance(source, Result | GivenTimetable) else None
    if isinstance(source, Result):
        source = source.timetable
    elif isinstance(source, Mapping):
        if "timetable" not in source:
            raise InvalidInput([FieldError("/timetable", "is required")])
        source, recovery = source["timetable"], source.get("recovery")
    elif isinstance(source, str | bytes) or not isinstance(source, Sequence):
        raise InvalidInput([FieldError("/timetable", "must be a result or a list of trains")])
    if isinstance(source, Sequence) and not isinstance(source, str | bytes):
        source = [train.model_dump() if isinstance(train, TimetableTrain) else train for train in source]
    parsed = parse_model(_Timetable, {"timetable": source, "recovery": recovery}, ignore_unknown=True)
    return GivenTimetable(parsed.timetable, parsed.recovery)


def known_times(railway: Railway, given: Sequence[GivenTrain]) -> list[list[tuple[int, int] | None]]:
    """Whatever times the timetable has for each train. Of two entries for one thing, the first counts."""
    by_id = {train.id: train for train in reversed(in_scenario_spelling(given, railway.scenario))}
    sites, times = railway.scenario.network.site_by_name, []
    for train in railway.trains:
        calls = by_id[train.id].calls if train.id in by_id else []
        at = {sites.get(call.site): call for call in reversed(calls)}
        times.append(
            [at[call.site].staying(call.dwell.least) if call.site in at else None for call in train.calls]
        )
        if train.service.stays and (stay := times[-1][-1]) and not train.has_left(len(train.calls) - 1):
            times[-1][-1] = stay[0], max(stay[1], train.calls[-1].departure.earliest or 0)
    return times


def known_tracks(railway: Railway, given: Sequence[GivenTrain]) -> list[dict[int, int]]:
    """Whatever track numbers the timetable has for each train, by the sites of its route.

    At a halt with a track each way, either number stands for the track of the train's direction.
    """
    by_id = {train.id: train.calls for train in reversed(in_scenario_spelling(given, railway.scenario))}
    sites, found = railway.scenario.network.site_by_name, []
    for train in railway.trains:
        tracks = {
            sites[call.site]: call.track
            for call in by_id.get(train.id, [])[::-1]
            if isinstance(call.track, int) and sites.get(call.site) in train.route.call_at
        }
        found.append(railway.by_direction(train, tracks))
    return found


def as_given(railway: Railway, times: Sequence[Times]) -> list[GivenTrain]:
    sites = railway.scenario.line.sites
    return [
        GivenTrain(
            id=train.id,
            calls=[
                GivenCall(site=sites[site].id, arrival_s=arrival, departure_s=departure)
                for site, (arrival, departure) in zip(train.route.sites, own, strict=True)
            ],
        )
        for train, own in zip(railway.trains, times, strict=True)
    ]


def disagreements(given: Sequence[GivenTrain]) -> list[str] | None:
    """A warning for each call, up to a limit, whose clock time is not what its seconds say."""
    found = (
        f"{train.id} at {call.site}: {difference}. The seconds count."
        for train in given
        for call in train.calls
        if (difference := call.disagreement)
    )
    return list(islice(found, _ERRORS_LISTED)) or None


def complete_times(railway: Railway, given: Sequence[GivenTrain]) -> list[Times]:
    """Each train's times. Raises `InvalidInput` unless the timetable has just these trains and calls."""
    if found := list(islice(mismatches(railway, given), _ERRORS_LISTED)):
        raise InvalidInput(FieldError(path, violation.message) for path, violation in found)
    return cast(list[Times], known_times(railway, given))


def mismatches(railway: Railway, given: Sequence[GivenTrain]) -> Iterator[Mismatch]:
    scenario, trains = railway.scenario, railway.trains
    by_id = {train.id: train for train in trains}
    seen, no_site = set(), cache(scenario.network.no_site)
    for index, entry in enumerate(in_scenario_spelling(given, scenario)):
        path = f"/timetable/{index}"
        if entry.id not in by_id:
            yield _mismatch("unknown", f"{path}/id", entry.id, f"The scenario has no train {entry.id}.")
        elif entry.id in seen:
            yield _mismatch("duplicate", f"{path}/id", entry.id, f"{entry.id} is in the timetable twice.")
        else:
            seen.add(entry.id)
            yield from _call_mismatches(scenario, by_id[entry.id], entry, path, no_site)
    for train in trains:
        if train.id not in seen:
            yield _mismatch("missing", "/timetable", train.id, f"{train.id} is not in the timetable.")


def _call_mismatches(
    scenario: Scenario, train: Train, entry: GivenTrain, path: str, no_site: Callable[[str], str]
) -> Iterator[Mismatch]:
    sites = [scenario.network.site_by_name.get(call.site, -1) for call in entry.calls]
    for index, (call, site) in enumerate(zip(entry.calls, sites, strict=True)):
        if isinstance(call.track, str) and site >= 0:
            cause = no_such_track(scenario.line.sites[site], call.track)
            message = f"{train.id} is on track {call.track}, but {cause}."
            yield _mismatch(
                "unknown", f"{path}/calls/{index}/track", train.id, message, call.site, call.times[0]
            )
    if tuple(sites) == train.route.sites:
        return
    order, seen = train.route.call_at, set[int]()
    before = -1
    for index, (call, site) in enumerate(zip(entry.calls, sites, strict=True)):
        at = path + pointer("calls", index, "site")
        if site not in order:
            message = f"{train.id} has a call at {call.site}, which is not on its route."
            if site < 0:
                message = f"{train.id} has a call at {call.site}, but {no_site(call.site)}"
                message += "" if message.endswith("?") else "."
            yield _mismatch("unknown", at, train.id, message, call.site, call.times[0])
            continue
        where = place(scenario, site)
        if site in seen:
            message = f"{train.id} has two calls at {where}."
            yield _mismatch("duplicate", at, train.id, message, call.site, call.times[0])
            continue
        if order[site] < before:
            later = place(scenario, train.calls[before].site)
            message = f"{train.id} lists {where} after {later}, against its direction."
            yield _mismatch("call_order", at, train.id, message, call.site, call.times[0])
        seen.add(site)
        before = order[site]
    for site in train.route.sites:
        if site not in seen:
            message = f"{train.id} has no call at {place(scenario, site)}."
            yield _mismatch("missing", f"{path}/calls", train.id, message, scenario.line.sites[site].id)


def _mismatch(
    rule: str, path: str, train: str, message: str, site: str | None = None, time_s: int | None = None
) -> Mismatch:
    sites = [] if site is None else [site]
    return Mismatch(
        path,
        Violation(rule=rule, trains=[train], sites=sites, time_s=time_s, missing_s=None, message=message),
    )
