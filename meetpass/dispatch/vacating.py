"""A train that is where works are yet to begin has to be gone by then. Only one that cannot be is let off.

Whether it can depends on the trains around it, so a search over those tells.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from meetpass.dispatch.runs import Journey, Workings
from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import DEPARTURE, Train
from meetpass.scenario.values import Document, format_clock
from meetpass.scenario.works import Closure, TrackOutage
from meetpass.timetable.words import between, place

_BACKTRACKS = 500
"""Only the trains that are under way are searched, and a few dozen settle nearly any case."""
_RECENT_S = 3600
"""A train that ended longer ago than this is in nobody's way."""


class Deadline(NamedTuple):
    """The event that takes a train out of the way of works, and the last moment for it."""

    time: int
    journey: Journey
    position: int
    work: Closure | TrackOutage

    def warning(self, scenario: Scenario) -> str:
        sites, call, start = self.journey.train.route.sites, self.position // 2, format_clock(self.work.start)
        if isinstance(self.work, Closure):
            where = f"out of the section {between(scenario, *sites[call - 1 : call + 1])} when it closes"
        else:
            where = f"off its track at {place(scenario, sites[call])} when that goes out of use"
        return f"{self.journey.id} cannot be {where} at {start}. Put off the work until it has gone."


def deadlines(workings: Workings, tracks: dict[tuple[Journey, int], int]) -> list[Deadline]:
    """The earliest first. `tracks` has those of the calls that have begun."""
    found = [*_in_sections(workings), *_on_tracks(workings, tracks)]
    return sorted((own for own in found if own.work.start > workings.known.now), key=lambda own: own.time)


def attainable(document: Document, wanted: Sequence[Deadline]) -> list[Deadline]:
    """Those that a plan for this scenario can keep together. Where they clash, the earlier stands."""
    railway = Railway.of(Scenario.model_validate(document))
    trains = _at_stake(railway, {own.journey.id for own in wanted})
    if has_timetable(railway, trains, wanted):
        return list(wanted)
    kept = list[Deadline]()
    for deadline in wanted if wanted[1:] else ():
        if has_timetable(railway, trains, [*kept, deadline]):
            kept.append(deadline)
    return kept


def _in_sections(workings: Workings) -> Iterator[Deadline]:
    scenario = workings.railway.scenario
    for closure in (own for own in scenario.closures if not own.tracks_open):
        sections = scenario.closed_sections(closure)
        for journey in workings.journeys:
            call, standing = divmod(len(journey.past), 2)
            is_inside = 0 < call <= journey.last and not standing
            if (
                is_inside
                and journey.train.route.sections[call - 1] in sections
                and journey.name not in closure.exempt
            ):
                yield Deadline(closure.start, journey, 2 * call, closure)


def _on_tracks(workings: Workings, tracks: dict[tuple[Journey, int], int]) -> Iterator[Deadline]:
    """An outage that names no track takes the free ones first, and then those of the trains that are due out first."""
    railway = workings.railway
    for outage in railway.scenario.track_outages:
        site = railway.scenario.site_index[outage.site]
        standing = [
            (journey, call)
            for journey, call in workings.standing()
            if journey.train.route.sites[call] == site and outage.track in (None, tracks.get((journey, call)))
        ]
        if not outage.track:
            out = sum(own.start <= outage.start < own.end for own in railway.outages[site])
            latest_first = (workings.track_holder(*stay) for stay in sorted(standing, key=_due_out)[::-1])
            may_stay = list(dict.fromkeys(latest_first))[: max(0, railway.tracks[site] - out)]
            standing = [stay for stay in standing if workings.track_holder(*stay) not in may_stay]
        for journey, call in standing:
            yield Deadline(outage.start - railway.clearance, journey, 2 * call + DEPARTURE, outage)


def _due_out(stay: tuple[Journey, int]) -> int:
    journey, call = stay
    published = journey.published[call].times[DEPARTURE] if journey.published else 0
    return max(published, journey.delays.get(2 * call + DEPARTURE, 0))


def _at_stake(railway: Railway, names: set[str]) -> list[Train]:
    """These trains, those that are under way, and all that are tied to any of them. The rest can wait."""
    scenario = railway.scenario
    now = scenario.situation.now if scenario.situation else 0
    for train in railway.trains:
        under_way = train.past and (
            len(train.past) < 2 * len(train.calls) or train.past[-1] > now - _RECENT_S
        )
        if under_way or (not train.past and train.service.departure.latest is not None):
            names.add(train.id)
    ties = [
        *({link.feeder, link.onward} for link in railway.connections),
        *({order.first, order.second} for order in scenario.orders),
        *(set(meet.trains) for meet in scenario.meets),
    ]
    while more := {name for tie in ties if tie & names for name in tie} - names:
        names |= more
    return [train for train in railway.trains if train.id in names]


def has_timetable(railway: Railway, trains: Sequence[Train], kept: Sequence[Deadline] = ()) -> bool | None:
    """`None` if a short search neither finds one for these trains, nor proves that there is none."""
    from meetpass.rules.compiling import compile_problem
    from meetpass.search.budget import Budget
    from meetpass.search.settling import DeadEnd, settled

    def bound(train: Train) -> Train:
        calls = list(train.calls)
        for time, _, position, _ in (own for own in reversed(kept) if own.journey.id == train.id):
            call, field = calls[position // 2], ("arrival", "departure")[position % 2]
            calls[position // 2] = call._replace(**{field: getattr(call, field)._replace(latest=time)})
        return replace(train, calls=tuple(calls))

    problem = compile_problem(railway, list(map(bound, trains)))
    try:
        found = problem.graph.possible and settled(problem, Budget(), _BACKTRACKS)
    except DeadEnd:
        return False
    return None if found is None else bool(found)
