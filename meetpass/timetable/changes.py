"""What a timetable changes in the previous plan or in a baseline, in a dispatcher's words."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import cast

from meetpass.physics.running import LegBounds
from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Times, Train
from meetpass.scenario.values import format_clock
from meetpass.timetable.occupancy import Meeting, Occupancy
from meetpass.timetable.reading import KnownTimes, known_times, known_tracks
from meetpass.timetable.result import Change
from meetpass.timetable.words import between, duration, listed, place


def describe_changes(line: Occupancy, baseline: Sequence[GivenTrain] | None = None) -> list[Change] | None:
    """Trains that go or come, meets and holds in order of time, tracks, then each changed train's delay at its end.

    They are against the scenario's previous plan, or else against the `baseline`. `None` if there is neither.
    """
    railway, scenario, trains, meetings = line.railway, line.scenario, line.trains, line.meetings
    if (previous := baseline if scenario.previous_plan is None else scenario.previous_plan) is None:
        return None
    times, of_a_plan = cast(Sequence[Times], line.times), scenario.previous_plan is not None
    plan = known_times(railway, previous)
    awaited = defaultdict(list)
    for site, up, down in meetings:
        for waiting, other in ((up, down), (down, up)):
            route = trains[waiting[2]].route
            if waiting[1] == other[0] + railway.sections[route.sections[route.call_at[site]]].opposing:
                awaited[waiting[2], site].append(trains[other[2]].id)

    set_aside = scenario.situation.set_aside if scenario.situation else []
    cancellations = [own for own in _cancellations(railway, previous) if own.trains[0] not in set_aside]
    cancelled = {change.trains[0] for change in cancellations}
    holds, delays = [], []
    for index, (train, old, new) in enumerate(zip(trains, plan, times, strict=True)):
        if old != new:
            waits_for = [awaited[index, call.site] for call in train.calls]
            legs = railway.running[train.service_index]
            own = list(
                _holds(scenario, train, old, new, legs, waits_for)
                if of_a_plan
                else _moves(scenario, train, old, new)
            )
            holds += own
            if train.id not in cancelled and old[-1] and (own or new[-1][0] != old[-1][0]):
                delays.append(_delay(scenario, train, old[-1][0], new[-1][0]))
    meets = _meet_changes(Occupancy(railway, plan), meetings)
    timed = (change for changes in (meets, holds) for _, change in sorted(changes, key=itemgetter(0)))
    others = (
        [*_without_vehicle(scenario, cancelled), *_added(line, previous)]
        if scenario.situation or not of_a_plan
        else []
    )
    return [*cancellations, *others, *timed, *_track_changes(line, previous), *delays]


def _cancellations(railway: Railway, previous: Sequence[GivenTrain]) -> Iterator[Change]:
    scenario, services = railway.scenario, {train.id: train.service for train in railway.trains}
    for planned in previous:
        service = services.get(planned.id)
        end = service.to if service else None
        if service and any(call.site == service.from_ for call in planned.calls[1:]):
            start = place(scenario, scenario.site_index[service.from_])
            message = f"{planned.id} is cancelled as far as {start}, and starts there."
            yield Change(
                kind="cancelled", trains=[planned.id], sites=[service.from_], seconds=None, message=message
            )
        if end is None:
            message = f"{planned.id} is cancelled."
            yield Change(kind="cancelled", trains=[planned.id], sites=[], seconds=None, message=message)
        elif any(call.site == end for call in planned.calls[:-1]):
            where, onward = (
                place(scenario, scenario.site_index[end]),
                railway.turnarounds.into.get(planned.id),
            )
            what = (
                f"turns round at {where} as {listed(onward)}"
                if onward
                else f"is cancelled and ends at {where}"
            )
            message = f"{planned.id} {what}."
            yield Change(kind="cancelled", trains=[planned.id], sites=[end], seconds=None, message=message)


def _without_vehicle(scenario: Scenario, cancelled: Collection[str]) -> Iterator[Change]:
    for lost in scenario.situation.unformed if scenario.situation else ():
        if lost.by in cancelled:
            where = place(scenario, scenario.site_index[lost.site])
            message = f"{lost.train} needs another vehicle at {where}: {lost.by} was to form it."
            yield Change(
                kind="no_vehicle",
                trains=[lost.by, lost.train],
                sites=[lost.site],
                seconds=None,
                message=message,
            )


def _added(line: Occupancy, previous: Sequence[GivenTrain]) -> Iterator[Change]:
    planned = {train.id for train in previous}
    for train, times in zip(line.trains, cast(Sequence[Times], line.times), strict=True):
        if train.id not in planned:
            start, end = (place(line.scenario, train.route.sites[call]) for call in (0, -1))
            leaves, arrives = format_clock(times[0][1]), format_clock(times[-1][0])
            message = f"{train.id} is added, from {start} at {leaves} to {end} at {arrives}."
            ends = [train.service.from_, train.service.to]
            yield Change(kind="added", trains=[train.id], sites=ends, seconds=None, message=message)


def _track_changes(line: Occupancy, previous: Sequence[GivenTrain]) -> Iterator[Change]:
    """They have a `kind` that every release's client knows, since any re-plan may have some."""
    for train, old, new in zip(line.trains, known_tracks(line.railway, previous), line.tracks, strict=True):
        for site in train.route.sites:
            if (track := new[site]) != old.get(site, track):
                label = line.scenario.line.sites[site].track_label
                message = f"{train.id} takes track {label(track)} at {place(line.scenario, site)}, "
                message += f"not track {label(old[site])}."
                where = [line.scenario.line.sites[site].id]
                yield Change(
                    kind="held", trains=[train.id], sites=where, seconds=0, message=message, track=track
                )


def _meet_changes(plan: Occupancy, meetings: Sequence[Meeting]) -> Iterator[tuple[int, Change]]:
    scenario = plan.scenario
    before = {(meeting.up[2], meeting.down[2]): meeting for meeting in plan.meetings}
    after = {(meeting.up[2], meeting.down[2]): meeting for meeting in meetings}
    for pair, latest in (before | after).items():
        sites = [meetings[pair].site for meetings in (before, after) if pair in meetings]
        if sites == [latest.site] * 2:
            continue
        names = [plan.trains[train].id for train in pair]
        who, where = listed(names), place(scenario, latest.site)
        if len(sites) == 2:
            kind, message = "meet_moved", f"{who} now meet at {where}, not at {place(scenario, sites[0])}."
        elif pair in after:
            kind, message = "meet_added", f"{who} now meet at {where}."
        else:
            kind, message = "meet_dropped", f"{who} no longer meet at {where}."
        ids = [scenario.line.sites[site].id for site in sites]
        change = Change(kind=kind, trains=names, sites=ids, seconds=None, message=message)
        yield max(latest.up[0], latest.down[0]), change


def _holds(
    scenario: Scenario,
    train: Train,
    old: KnownTimes,
    new: Times,
    legs: Sequence[LegBounds],
    waits_for: Sequence[list[str]],
) -> Iterator[tuple[int, Change]]:
    """Wherever the train loses time: in a site, or by running more slowly than its new stops make it."""
    stops = [True, *(departure > arrival for arrival, departure in new[1:-1]), True]
    sites = [call.site for call in train.calls]
    for call, (here, there) in enumerate(pairwise(old)):
        if here is None or there is None:
            continue
        ids = [scenario.line.sites[site].id for site in sites[call : call + 2]]
        arrival, departure = new[call]
        late_in = max(0, arrival - here[0]) if call > 0 else 0
        late_out, late_at_next = departure - here[1], new[call + 1][0] - there[0]
        if (held := late_out - late_in) > 0:
            reason = f", to meet {listed(waits_for[call])}" if waits_for[call] else ""
            message = (
                f"{train.id} is held {duration(held)} at {place(scenario, sites[call])}, "
                f"until {format_clock(departure)}{reason}."
            )
            yield departure - held, _held(train, ids[:1], held, message)
        flat_out = new[call + 1][0] - departure == legs[call][stops[call], stops[call + 1]].least
        if (lost := late_at_next - late_out) > 0 and not flat_out:
            where = between(scenario, *sites[call : call + 2])
            yield departure, _held(train, ids, lost, f"{train.id} takes {duration(lost)} longer {where}.")


def _moves(scenario: Scenario, train: Train, old: KnownTimes, new: Times) -> Iterator[tuple[int, Change]]:
    """Against a baseline, earlier matters as much as later: each departure that has moved otherwise than the last."""
    before = 0
    for call, departure, moved in moved_departures(old, new):
        if moved != before:
            site, how = (
                train.route.sites[call],
                f"{duration(abs(moved))} {'later' if moved > 0 else 'earlier'}",
            )
            when = f"{how if moved else 'on time again'}, at {format_clock(departure)}"
            message = f"{train.id} leaves {place(scenario, site)} {when}."
            yield departure, _held(train, [scenario.line.sites[site].id], moved, message)
        before = moved


def moved_departures(old: KnownTimes, new: KnownTimes) -> Iterator[tuple[int, int, int]]:
    """For each stop in either timetable but the last: the call, its new departure, and how far that has moved."""
    for call, (was, now) in enumerate(zip(old[:-1], new, strict=False)):
        if was and now and (call == 0 or was[0] < was[1] or now[0] < now[1]):
            yield call, now[1], now[1] - was[1]


def _held(train: Train, sites: list[str], seconds: int, message: str) -> Change:
    return Change(kind="held", trains=[train.id], sites=sites, seconds=seconds, message=message)


def _delay(scenario: Scenario, train: Train, planned: int, arrival: int) -> Change:
    late = arrival - planned
    words = ("late", "early", "on time")
    if scenario.situation and scenario.situation.published:  # The previous plan may itself be late.
        words = ("later than in the last plan", "earlier than in the last plan", "as in the last plan")
    elif scenario.previous_plan is None:
        words = ("later", "earlier", "on time")
    how = f"{duration(abs(late))} {words[late < 0]}" if late else words[2]
    message = (
        f"{train.id} arrives {how} at {place(scenario, train.calls[-1].site)}, at {format_clock(arrival)}."
    )
    return Change(kind="delay", trains=[train.id], sites=[train.service.to], seconds=late, message=message)
