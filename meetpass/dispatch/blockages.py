"""Trains that stand in the way: those that have failed, and those that are set aside for contradicting reports.

A train that goes on afterwards is simply late. One that does not is ended at the last site that it has reached, and the
section or the track where it stands is closed, so that every rule and every instruction knows of it.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from meetpass.dispatch.runs import Journey, Stoppage, Workings
from meetpass.dispatch.standing import tracks_taken
from meetpass.scenario.disruption import Failure
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.network import Route
from meetpass.scenario.situation import StandingTrain
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Closure, TrackOutage
from meetpass.timetable.words import between, listed, place

_SET_ASIDE_S = 3600
"""Nobody knows when the reports will be put right. So a plan takes that to be this far off, or a little more."""
_SET_ASIDE_STEP_S = 900


def stoppage(workings: Workings, failure: Failure) -> dict[str, Stoppage]:
    """Where a train fails, by its journey's id. Nothing if it is not running then, or has run on after its removal.

    The past is settled without this failure.
    """
    as_of, until = workings.known.as_of(failure), failure.until
    for journey in (own for own in workings.journeys if own.name == failure.train):
        reported = (event + 1 for event, time in journey.reports.items() if time < until or time <= as_of)
        event = max(sum(time < as_of for time in journey.past), *reported, DEPARTURE)
        if event > 2 * journey.last + DEPARTURE:
            continue
        if failure.removed and journey.reported_events > event + (event % 2 == DEPARTURE):
            break
        is_inside = event % 2 == ARRIVAL
        due = journey.past[event - 1] + workings.least_run(journey, event // 2 - 1) if is_inside else 0
        return {journey.id: Stoppage(failure, event, until + max(0, due - as_of))}
    return {}


def block_for_failures(workings: Workings) -> None:
    """Once the past is known: close what the failed trains stand on, and end those that are removed."""
    for journey in [own for own in workings.journeys if own.stoppage]:
        assert journey.stoppage is not None
        failure, event, moves_at = journey.stoppage
        event = min(event, max(len(journey.past), DEPARTURE))
        blockage = _blockage(
            workings, journey, event, failure.id or f"failure of {failure.train}", failure.until
        )
        workings.failed[failure.train] = journey
        workings.doubts += _of_failure(workings, journey, failure)
        since = workings.known.as_of(failure)
        if failure.removed:
            _take_off(
                workings, journey, event, blockage.model_copy(update={"taken_off": True}), since, moves_at
            )
        elif blockage.outside and event >= len(journey.past):
            _close_section(workings, journey, event // 2 - 1, blockage, since)


def set_aside(workings: Workings, journeys: Sequence[Journey]) -> None:
    """Leave trains that block each other out of the plan, and keep all others off the track that they may be on."""
    now, names = workings.known.now, [journey.id for journey in journeys]
    until = (now + _SET_ASIDE_S) // _SET_ASIDE_STEP_S * _SET_ASIDE_STEP_S + _SET_ASIDE_STEP_S
    places = listed([f"{own.id} is {_where(workings, own, len(own.past))}" for own in journeys], most=None)
    workings.doubts.append(
        f"{listed(names, most=None)} {'are' if names[1:] else 'is'} set aside, as the reports leave no way on: "
        f"{places}. No other train is planned over that track for now. Find out where the trains are, and correct "
        "or withdraw the report that is wrong."
    )
    tracks = tracks_taken(workings)
    for journey in journeys:
        event = max(len(journey.past), DEPARTURE)
        blockage = _blockage(workings, journey, event, f"{journey.id} set aside", until)
        blockage = blockage.model_copy(update={"taken_off": True, "set_aside": True})
        if blockage.outside:  # If it is the departure that is wrong, the train is still on its track.
            _close_track(
                workings, journey, event // 2 - 1, tracks.get((journey, event // 2 - 1)), blockage, now
            )
        _take_off(workings, journey, event, blockage, now, until)


def last_seen(workings: Workings) -> Iterator[GivenTrain]:
    """Each removed train's run, up to the event that it never makes. No plan tells that it is in a section."""
    for journey in workings.failed.values():
        if journey.stoppage and journey.stoppage.failure.removed:
            _, event, moves_at = journey.stoppage
            times, sites = [*journey.past[:event], moves_at, moves_at], workings.railway.scenario.line.sites
            calls = [
                GivenCall(
                    site=sites[site].id,
                    arrival_s=times[2 * call],
                    departure_s=times[2 * call + 1],
                    track=journey.plan[call].track if call < len(journey.plan) else None,
                )
                for call, site in enumerate(journey.train.route.sites[: event // 2 + 1])
            ]
            yield GivenTrain(id=journey.id, calls=calls)


def _blockage(workings: Workings, journey: Journey, event: int, name: str, until: int) -> StandingTrain:
    site = workings.railway.scenario.line.sites[journey.train.route.sites[event // 2]].id
    return StandingTrain(
        id=name[-200:], train=journey.id, site=site, outside=event % 2 == ARRIVAL, until=until
    )


def _take_off(
    workings: Workings, journey: Journey, event: int, blockage: StandingTrain, since: int, moves_at: int
) -> None:
    """End a journey before this event. One that has not reached its second site leaves the plan altogether."""
    call, now = (event - 1) // 2, workings.known.now
    feeders = workings.turnarounds.formed_by.get(journey, ())
    feeder = next((own for own in feeders if own.happened(own.last, ARRIVAL)), None)
    if blockage.outside:
        _close_section(workings, journey, call, blockage, since)
        for other, arrival in _trapped(workings, journey, call):
            headway = workings.railway.sections[journey.train.route.sections[call]].following
            other.held[arrival] = max(other.held.get(arrival, 0), moves_at + headway)
    elif not call and feeder:
        _stand_until(feeder, 2 * feeder.last + DEPARTURE, blockage.until, now)
    elif not call and journey.past:
        _close_track(workings, journey, 0, tracks_taken(workings).get((journey, 0)), blockage, since)
    if blockage not in workings.blockages:
        workings.blockages.append(blockage)
    ended = journey.part(0, call)
    ended.cancelled_at, ended.is_taken_off = since, True
    if call and not blockage.outside:
        _stand_until(ended, event, blockage.until, now)
    workings.journeys = [
        ended if own is journey else own for own in workings.journeys if call or own is not journey
    ]


def _stand_until(journey: Journey, departure: int, until: int, now: int) -> None:
    if max(journey.reports.get(departure, -1), journey.past[departure - 1]) < until:
        journey.reports.pop(departure, None)
        journey.past = journey.past[:departure] + [until] * (until < now)
        journey.delays[departure] = until


def _trapped(workings: Workings, journey: Journey, leg: int) -> Iterator[tuple[Journey, int]]:
    """The trains that are in the same section and cannot get past it, each with its arrival at the far end."""
    route = journey.train.route
    section, is_single = route.sections[leg], workings.railway.sections[route.sections[leg]].single
    for other in workings.journeys:
        theirs = other.train.route.leg_on.get(section)
        if other is not journey and theirs is not None and len(other.past) == 2 * theirs + 2:
            is_opposed = other.train.route.up[theirs] != route.up[leg]
            if is_single if is_opposed else other.past[-1] >= journey.past[2 * leg + DEPARTURE]:
                yield other, 2 * theirs + 2


def _close_section(
    workings: Workings, journey: Journey, leg: int, blockage: StandingTrain, since: int
) -> None:
    """With all of its block. On double track, trains of the other direction have a line of their own."""
    scenario, route = workings.railway.scenario, journey.train.route
    if blockage.until <= workings.known.now:
        return
    alone = Route(route.sites[leg : leg + 2], route.sections[leg : leg + 1], route.up[leg : leg + 1])
    block = next((block for block in scenario.blocks if route.sections[leg] in block.leg_on), alone)
    (*_, forward), *_ = route.runs_over(block)
    exempt, sections = [journey.name], [scenario.line.sections[index] for index in block.sections]
    for other in workings.journeys if all(section.tracks > 1 for section in sections) else ():
        exempt += [other.name] * any(way != forward for *_, way in other.train.route.runs_over(block))
    names = [scenario.line.sites[site].id for site in block.sites]
    stretches: list[Mapping[str, str]] = [{"from": names[0], "to": names[-1]}]
    if not scenario.network.is_line:
        stretches = [
            {"section": section.id} if section.id else {"from": start, "to": end}
            for section, (start, end) in zip(sections, pairwise(names), strict=True)
        ]
    period = {"id": blockage.id, "start": since, "end": blockage.until, "exempt": exempt}
    for ends in stretches:
        workings.block(blockage, Closure.model_validate({**ends, **period}))


def _close_track(
    workings: Workings, journey: Journey, call: int, track: int | None, blockage: StandingTrain, since: int
) -> None:
    if blockage.until > workings.known.now:
        site = workings.railway.scenario.line.sites[journey.train.route.sites[call]].id
        workings.block(
            blockage, TrackOutage(id=blockage.id, site=site, track=track, start=since, end=blockage.until)
        )


def _of_failure(workings: Workings, journey: Journey, failure: Failure) -> Iterator[str]:
    assert journey.stoppage is not None
    if failure.until > workings.known.now:
        where, until = _where(workings, journey, journey.stoppage.event), format_clock(failure.until)
        then = "is removed at" if failure.removed else "stays there until"
        yield f"{journey.id} has failed {where}, and {then} {until}."
        if any(time > workings.known.as_of(failure) for time in journey.reports.values()):
            yield f"{journey.id} is reported to have moved since it failed. If it is running, withdraw the failure."


def _where(workings: Workings, journey: Journey, event: int) -> str:
    """While this event is its next."""
    scenario, sites, call = workings.railway.scenario, journey.train.route.sites, event // 2
    if event % 2 == ARRIVAL and call:
        return between(scenario, sites[call - 1], sites[call])
    return f"at {place(scenario, sites[call])}"
