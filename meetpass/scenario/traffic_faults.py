"""What can be wrong with the entries that name trains or stretches: links, works, decisions and timetables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from meetpass.errors import FieldError, pointer
from meetpass.scenario.calendar_faults import calendar_faults, work_calendar_faults
from meetpass.scenario.calendars import DateSet, alike, days_before
from meetpass.scenario.given_timetable import GivenCall
from meetpass.scenario.line_faults import Faults, end_faults, metre_faults, site_faults
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.network import NoRoute, Route
from meetpass.scenario.situation import Actual, Situation
from meetpass.scenario.track_faults import track_faults, turnaround_faults
from meetpass.scenario.trains import linked_trains
from meetpass.scenario.works import (
    Closure,
    OnSections,
    Order,
    RequiredMeet,
    SpeedRestriction,
    TrackOutage,
    Works,
)
from meetpass.turnarounds import MOST_IN_ONE_STAY, Turnarounds, overnight_portions

Routes = Mapping[str, Route | None]
"""Each train's route by its id. `None` where its service has a fault of its own."""


def link_faults(scenario: Scenario, routes: Routes) -> Faults:
    turns: dict[tuple[str, str], int] = {}
    every_turn: list[tuple[tuple[str, str], int]] = []
    services = {service.id: service for service in scenario.services}
    for index, link in enumerate(scenario.links):
        path = pointer("links", index)
        yield from site_faults(scenario, link.site, f"{path}/site")
        ends = (("from", link.from_), ("to", link.to))
        unknown = [(field, name) for field, name in ends if name not in routes and name not in services]
        yield from (FieldError(f"{path}/{field}", f"there is no train {name!r}") for field, name in unknown)
        if link.turnaround and link.missed_s is not None:
            cause = "is only for a connection, as the next train needs the vehicle: give that train a missed_stop_s"
            yield FieldError(f"{path}/missed_s", cause)
        pairs = [] if unknown else linked_trains(link, services)
        if not unknown and not pairs:
            yield FieldError(f"{path}/offset", f"leaves no train of {link.to!r} to link to")
        if pairs and (faults := list(_link(scenario, routes, link, *pairs[0], path))):
            yield from faults
            continue
        if link.turnaround and pairs and link.site in scenario.site_index and all(map(routes.get, pairs[0])):
            trains = [(name, services.get(name) or services[name.rpartition("-")[0]]) for name in pairs[0]]
            yield from turnaround_faults(scenario, scenario.site_index[link.site], trains, path)
        turns |= {
            pair: index for pair in pairs if link.turnaround and not link.next_day and pair not in turns
        }
        every_turn += ((pair, index) for pair in pairs if link.turnaround)
    yield from _vehicles(scenario, routes, turns)
    yield from _overnight(scenario, every_turn)


def works_faults(scenario: Scenario, works: Works, routes: Routes) -> Faults:
    """For a scenario's own lists, or for those of a disruption of it."""
    yield from work_calendar_faults(scenario, works)
    for index, closure in enumerate(works.closures):
        yield from _closure(scenario, closure, routes, pointer("closures", index))
    for index, restriction in enumerate(works.speed_restrictions):
        yield from _restriction(scenario, restriction, pointer("speed_restrictions", index))
    for index, outage in enumerate(works.track_outages):
        yield from _outage(scenario, outage, pointer("track_outages", index))
    for index, order in enumerate(works.orders):
        yield from _order(scenario, order, routes, pointer("orders", index))
    for index, meet in enumerate(works.meets):
        yield from _meet(scenario, meet, routes, pointer("meets", index))


def call_faults(
    scenario: Scenario, routes: Routes, train: str, site: str, train_path: str, site_path: str
) -> Faults:
    yield from train_faults(routes, train, train_path)
    yield from site_faults(scenario, site, site_path)
    if (route := routes.get(train)) and scenario.site_index.get(site, route.sites[0]) not in route.call_at:
        yield FieldError(site_path, f"train {train!r} does not call at {site!r}")


def train_faults(routes: Routes, train: str, path: str) -> Faults:
    if train not in routes:
        yield FieldError(path, f"there is no train {train!r}")


def fixed_faults(scenario: Scenario, routes: Routes) -> Faults:
    for index, train in enumerate(scenario.fixed or ()):
        path = pointer("fixed", index)
        yield from train_faults(routes, train.id, f"{path}/id")
        for number, call in enumerate(train.calls if train.id in routes else ()):
            yield from call_faults(scenario, routes, train.id, call.site, path, f"{path}/calls/{number}/site")
            yield from track_faults(scenario, call.site, call.track, f"{path}/calls/{number}/track")


def track_name_faults(scenario: Scenario) -> Faults:
    """In the entries that may give any number, as what has happened may have overfilled a site."""
    situation = scenario.situation or Situation(now=0)
    entries: dict[str, Sequence[Actual | GivenCall]] = {
        "/situation/actuals": situation.actuals,
        "/situation/assumed": situation.assumed,
    }
    for path, trains in (
        ("/previous_plan", scenario.previous_plan),
        ("/situation/published", situation.published),
        ("/situation/followed", situation.followed),
    ):
        entries |= {f"{path}/{index}/calls": train.calls for index, train in enumerate(trains or ())}
    for path, listed in entries.items():
        for index, entry in enumerate(listed):
            if isinstance(entry.track, str):
                yield from track_faults(scenario, entry.site, entry.track, f"{path}/{index}/track")


def situation_faults(scenario: Scenario, situation: Situation, routes: Routes) -> Faults:
    faults = [
        fault
        for field in ("actuals", "assumed", "delays", "waits", "unformed")
        for index, entry in enumerate(getattr(situation, field))
        for path in [f"/situation/{field}/{index}"]
        for fault in call_faults(scenario, routes, entry.train, entry.site, f"{path}/train", f"{path}/site")
    ]
    yield from faults
    for index, link in enumerate(situation.dropped_links):
        path = pointer("situation", "dropped_links", index)
        yield from call_faults(scenario, routes, link.to, link.site, f"{path}/to", f"{path}/site")
    single, times = (
        {service.id for service in scenario.services if service.count == 1},
        dict[str, dict[int, int]](),
    )
    for actual in () if faults else (*situation.assumed, *situation.actuals):
        if route := routes[actual.train]:
            call, own = route.call_at[scenario.site_index[actual.site]], times.setdefault(actual.train, {})
            own.update(
                (2 * call + k, t) for k, t in enumerate((actual.arrival, actual.departure)) if t is not None
            )
    tracked = {
        (actual.train, actual.site) for actual in (*situation.assumed, *situation.actuals) if actual.track
    }
    for actual in (*situation.assumed, *situation.actuals):
        if (actual.train, actual.site) not in tracked:
            yield FieldError("/situation", f"has times for {actual.train!r} at {actual.site!r}, but no track")
            return
    for train, own in times.items():
        ordered = [own.get(position, -1) for position in range(len(own))]
        if train not in single:
            yield FieldError(
                "/situation", f"has times for {train!r}, whose service has more trains than that"
            )
        elif any(not 0 <= one <= other for one, other in pairwise([*ordered, situation.now])):
            yield FieldError(
                "/situation", f"has times for {train!r} that leave a gap, go back, or lie after now"
            )


def _link(scenario: Scenario, routes: Routes, link: Link, feeder: str, onward: str, path: str) -> Faults:
    if feeder == onward:
        yield FieldError(f"{path}/to", "is the same train as from")
    site = scenario.site_index.get(link.site)
    for train, end, verb in ((feeder, -1, "ends"), (onward, 0, "starts")) if site is not None else ():
        if (route := routes.get(train)) is None:
            continue
        if site not in route.call_at:
            yield FieldError(f"{path}/site", f"train {train!r} does not call at {link.site!r}")
        elif link.turnaround and route.sites[end] != site:
            there = scenario.line.sites[route.sites[end]].id
            yield FieldError(
                f"{path}/site", f"is a turnaround at {link.site!r}, but train {train!r} {verb} at {there!r}"
            )


def _vehicles(scenario: Scenario, routes: Routes, links: Mapping[tuple[str, str], int]) -> Faults:
    """`links` has each turnaround's place in the list, by its two trains."""
    turns, services = Turnarounds(links), {service.id: service for service in scenario.services}
    if circle := turns.circle():
        index, start = min((links[pair], k) for k, pair in enumerate(pairwise(circle)))
        named = " to ".join(map(repr, [*(circle[start:-1] + circle[:start])[:8], circle[start]]))
        yield FieldError(pointer("links", index), f"is part of a circle of turnarounds: {named}")
    faults: dict[str, FieldError] = {}
    for stay in (stay for stay in turns.stays if stay.has_portions):
        index = max(links[feeder, onward] for feeder in stay.feeders for onward in turns.into[feeder])
        path, site = pointer("links", index), scenario.links[index].site
        size, pairs = len(stay.trains), [(own, to) for own in stay.feeders for to in turns.into[own]]
        if size > MOST_IN_ONE_STAY and scenario.calendars:
            size = _most_on_one_date(scenario, {pair: scenario.links[links[pair]] for pair in pairs})
        if size > MOST_IN_ONE_STAY:
            cause = f"makes {size} trains split or join on one track; the most is {MOST_IN_ONE_STAY}"
            faults[path] = FieldError(path, cause)
        elif site in scenario.site_index and all(map(routes.get, stay.trains)):
            trains = [(name, services.get(name) or services[name.rpartition("-")[0]]) for name in stay.trains]
            for fault in turnaround_faults(scenario, scenario.site_index[site], trains, path):
                faults.setdefault(path, fault)
    yield from faults.values()


def _most_on_one_date(scenario: Scenario, links: Mapping[tuple[str, str], Link]) -> int:
    """How many trains the largest stay has that these turnarounds make on any one date."""
    if any(calendar_faults(scenario)):
        return 0
    dates = dict(zip(links, _dates_held(scenario, links.items()), strict=True))
    kinds = alike(scenario.dates.all, dates.values())
    turns = (Turnarounds(pair for pair in dates if dates[pair] & kind) for kind in kinds)
    return max((len(stay.trains) for each in turns for stay in each.stays), default=0)


def _overnight(scenario: Scenario, turns: Sequence[tuple[tuple[str, str], int]]) -> Faults:
    """`turns` has each turnaround's two trains, and its place in the list.

    A kind of day lacks the other day's trains, and so would take the portions for separate vehicles.
    """
    links = [(pair, scenario.links[index]) for pair, index in turns]
    if not any(link.next_day for _, link in links) or any(calendar_faults(scenario)):
        return
    held = zip(links, _dates_held(scenario, links), strict=True)
    parted = overnight_portions([(*pair, link.next_day, dates) for (pair, link), dates in held])
    cause = (
        "makes trains split or join from one date to the next, which is not supported. Put all of them on one date, "
        "with times past 24:00 for the morning's, or leave turnaround out of this link"
    )
    for index in sorted({turns[place][1] for place in parted}):
        yield FieldError(pointer("links", index, "next_day"), cause)


def _dates_held(scenario: Scenario, links: Iterable[tuple[tuple[str, str], Link]]) -> Iterator[DateSet]:
    """For each pair of trains with its link: the dates of the first on which it holds."""
    of = {own.id: scenario.dates.of(own.calendar) for own in scenario.services}
    for pair, link in links:
        feeder, onward = (of.get(name) or of[name.rpartition("-")[0]] for name in pair)
        dates = feeder & days_before(onward, link.next_day)
        yield dates & scenario.dates.of(link.calendar) if link.calendar else dates


def _stretch(scenario: Scenario, item: OnSections, path: str) -> tuple[list[FieldError], tuple[int, ...]]:
    """Its faults, and its sections if it has none."""
    faults = []
    if item.section is not None:
        if item.from_ is not None or item.to is not None:
            faults.append(
                FieldError(f"{path}/section", "stands in place of from and to: give one or the other")
            )
        elif item.section not in scenario.network.section_index:
            faults.append(FieldError(f"{path}/section", f"there is no section {item.section!r}"))
    elif item.from_ is None or item.to is None:
        missing = (field for field, value in (("from", item.from_), ("to", item.to)) if value is None)
        faults += (FieldError(f"{path}/{field}", "is required, unless section is given") for field in missing)
    else:
        faults += end_faults(scenario, item.from_, item.to, path)
    if faults or len(scenario.network.ends) != len(scenario.line.sections):
        return faults, ()
    try:
        return [], scenario.network.stretch(item).sections
    except NoRoute as error:
        return [FieldError(path, f"{error}. Name each section in an entry of its own")], ()


def _closure(scenario: Scenario, closure: Closure, routes: Routes, path: str) -> Faults:
    faults, sections = _stretch(scenario, closure, path)
    yield from faults
    single = [section for section in sorted(sections) if scenario.line.sections[section].tracks == 1]
    if closure.tracks_open == 1 and single:
        yield FieldError(f"{path}/tracks_open", f"is 1, but {_named(scenario, single[0])} is single track")
    for index, train in enumerate(closure.exempt):
        yield from train_faults(routes, train, f"{path}/exempt/{index}")


def _restriction(scenario: Scenario, restriction: SpeedRestriction, path: str) -> Faults:
    faults, sections = _stretch(scenario, restriction, path)
    yield from faults
    lengths = [scenario.line.sections[section].length_m for section in sections]
    if restriction.kmh is not None and None in lengths:
        section = _named(scenario, sections[lengths.index(None)])
        yield FieldError(f"{path}/kmh", f"needs the length_m of {section}; or give extra_s")
    elif restriction.from_m is not None and restriction.to_m is not None and sections:
        if sections[1:]:
            yield FieldError(
                f"{path}/from_m", f"counts along one section, but the stretch has {len(sections)}"
            )
        else:
            yield from metre_faults(restriction.from_m, restriction.to_m, lengths[0], path)


def _outage(scenario: Scenario, outage: TrackOutage, path: str) -> Faults:
    yield from site_faults(scenario, outage.site, f"{path}/site")
    yield from track_faults(scenario, outage.site, outage.tracks, f"{path}/tracks")
    yield from track_faults(scenario, outage.site, outage.track, f"{path}/track")


def _order(scenario: Scenario, order: Order, routes: Routes, path: str) -> Faults:
    faults, sections = _stretch(scenario, order, path)
    yield from faults
    yield from train_faults(routes, order.first, f"{path}/first")
    yield from train_faults(routes, order.second, f"{path}/second")
    one, other = routes.get(order.first), routes.get(order.second)
    if order.first == order.second:
        yield FieldError(f"{path}/second", "is the same train as first")
    elif one and other and sections and not any(s in one.leg_on and s in other.leg_on for s in sections):
        yield FieldError(path, f"{order.first!r} and {order.second!r} share no section of this stretch")


def _meet(scenario: Scenario, meet: RequiredMeet, routes: Routes, path: str) -> Faults:
    faults = {
        fault: None
        for index, train in enumerate(meet.trains)
        for fault in call_faults(scenario, routes, train, meet.site, f"{path}/trains/{index}", f"{path}/site")
    }
    yield from faults
    one, other = map(routes.get, meet.trains)
    if one and other and not faults:
        site = scenario.site_index[meet.site]
        sides = zip(one.beside(site), other.beside(site)[::-1], strict=True)
        if not any(mine is not None and mine == theirs for mine, theirs in sides):
            cause = "neither leaves it by the section that the other comes over"
            yield FieldError(f"{path}/trains", f"cannot meet at {meet.site!r}: {cause}")


def _named(scenario: Scenario, section: int) -> str:
    start, end = (scenario.line.sites[site].id for site in scenario.network.ends[section])
    return f"the section between {start!r} and {end!r}"
