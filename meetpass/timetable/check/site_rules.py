"""The rules on who may be in a site: its tracks, their length, and meets."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

from meetpass.timetable.check.reporting import violation
from meetpass.timetable.occupancy import Holding, Meeting, Occupancy
from meetpass.timetable.result import Violation
from meetpass.timetable.words import listed, place

_MOST_NAMED = 20
_OUT = -1
"""In place of a train, for a track that is out of use."""


def capacity(line: Occupancy) -> Iterator[Violation]:
    for site, holdings in enumerate(line.holdings):
        outages = [(start, end, _OUT, _OUT) for start, end, _ in line.railway.outages.get(site, ())]
        yield from _overfull(line, "capacity", site, sorted(holdings + outages), line.railway.tracks[site])


def platforms(line: Occupancy) -> Iterator[Violation]:
    for site, holdings in enumerate(line.holdings):
        if (room := line.railway.platforms[site]) < line.railway.tracks[
            site
        ] and site not in line.railway.listing_sites:
            stopping = [holding for holding in holdings if line.needs_platform(holding, site)]
            yield from _overfull(line, "platform", site, stopping, room)


def arrival_gaps(line: Occupancy) -> Iterator[Violation]:
    for site, least in line.railway.arrival_gaps.items():
        recent: deque[tuple[int, int, int]] = deque()
        for arrival, _, train in line.visits[site]:
            if (section := line.trains[train].route.beside(site)[0]) is None:
                continue
            while recent and recent[0][0] + least <= arrival:
                recent.popleft()
            for before, other, came_over in recent:
                if came_over != section:
                    message = (
                        f"{line.trains[train].id} arrives at {place(line.scenario, site)} {arrival - before} s after "
                        f"{line.trains[other].id} does from another section; the least is {least} s."
                    )
                    missing, happened = before + least - arrival, _have_arrived(line, site, train, other)
                    yield violation(
                        line, "arrival_gap", [other, train], [site], arrival, missing, message, happened
                    )
            recent.append((arrival, train, section))


def train_length(line: Occupancy) -> Iterator[Violation]:
    for site, holdings in enumerate(line.holdings):
        if site not in line.railway.short_sites:
            continue
        short: list[tuple[int, int, int]] = []
        long_passing: list[tuple[int, int, int]] = []
        long_stopping: list[tuple[int, int, int]] = []
        for arrival, free, first, last in holdings:
            sharing = () if first == last else line.trains_of((arrival, free, first, last), site)[1:]
            train = next((other for other in sharing if line.is_too_long(other, site)), first)
            if not line.is_too_long(train, site):
                own, barred = short, [long_stopping]
            elif free - line.railway.clearance > arrival or line.is_end(train, site):
                own, barred = long_stopping, [long_stopping, long_passing, short]
            else:
                own, barred = long_passing, [long_stopping, long_passing]
            for others in barred:
                while others and others[0][0] <= arrival:
                    heappop(others)
                for until, other, came_as in others:
                    message, happened = (
                        _too_long(line, site, other, train),
                        _have_arrived(line, site, first, came_as),
                    )
                    yield violation(
                        line,
                        "train_length",
                        [other, train],
                        [site],
                        arrival,
                        until - arrival,
                        message,
                        happened,
                    )
            heappush(own, (free, train, first))


def required_meets(line: Occupancy) -> Iterator[Violation]:
    for meet in line.scenario.meets:
        site, pair = line.scenario.site_index[meet.site], [line.railway.index[name] for name in meet.trains]
        for leaver, awaited in (pair, pair[::-1]):
            routes = line.trains[leaver].route, line.trains[awaited].route
            onward, inward = routes[0].beside(site)[1], routes[1].beside(site)[0]
            leaves, arrives = (
                line.times[leaver][routes[0].call_at[site]],
                line.times[awaited][routes[1].call_at[site]],
            )
            if onward is not None and inward is not None and leaves and arrives and leaves[1] < arrives[0]:
                message = (
                    f"{line.trains[leaver].id} departs from {place(line.scenario, site)} "
                    f"{(early := arrives[0] - leaves[1])} s before {line.trains[awaited].id} arrives, "
                    "though they are to meet there."
                )
                yield violation(
                    line, "meet", pair, [site], leaves[1], early, message, line.has_left(leaver, site)
                )


def meets(line: Occupancy) -> Iterator[Violation]:
    rules = line.scenario.rules
    ordered = rules.meet_order == "priority_up_first" or (
        rules.meet_order == "priority" and len({service.priority for service in line.scenario.services}) > 1
    )
    greatest = rules.opposing_headway_s.max
    if ordered or greatest is not None:
        for meeting in line.meetings:
            if greatest is not None:
                yield from _greatest_wait(line, meeting, greatest)
            if ordered:
                yield from _meet_order(line, meeting)


def _have_arrived(line: Occupancy, site: int, *trains: int) -> bool:
    return all(train == _OUT or line.has_arrived(train, site) for train in trains)


def _overfull(
    line: Occupancy, rule: str, site: int, holdings: Sequence[Holding], room: int
) -> Iterator[Violation]:
    held: list[tuple[int, int]] = []
    for arrival, free, train, _ in holdings:
        if held and held[0][0] <= arrival:
            del held[: bisect_left(held, (arrival + 1,))]
        there = [*(other for _, other in held), train] if len(held) >= room else []
        may_stay = there and train == _OUT and _have_arrived(line, site, *there)
        if there and not may_stay:
            trains = [other for other in there[-_MOST_NAMED - 1 :] if other != _OUT]
            missing, thing = held[-room][0] - arrival, "track" if rule == "capacity" else "platform"
            names = [
                line.trains[other].id if other != _OUT else "an outage"
                for other in there[-_MOST_NAMED - 1 : -1]
            ]
            where, its = (
                place(line.scenario, site),
                f"its one {thing} is" if room == 1 else f"its {room} {thing}s are",
            )
            what = (
                f"A track goes out of use at {where}"
                if train == _OUT
                else f"{line.trains[train].id} arrives at {where}"
            )
            message = f"{what} while {its} held by {listed(names)}, {missing} s before there is room."
            yield violation(
                line, rule, trains, [site], arrival, missing, message, _have_arrived(line, site, *there)
            )
        insort(held, (free, train))


def _too_long(line: Occupancy, site: int, *pair: int) -> str:
    first, second = sorted(pair, key=lambda train: not line.is_too_long(train, site))
    one, other = line.trains[first].id, line.trains[second].id
    where, there = place(line.scenario, site), line.scenario.line.sites[site]
    usable = there.usable_m(track := line.tracks_taken(first).get(site))
    if there.listed and line.is_too_long(second, site):
        return f"{one} and {other} are at {where} together, and each is too long for its track."
    if there.listed:
        which = f"the {usable:g} m track {there.track_label(track)}" if track else "every track"
        return f"{one} is too long for {which} at {where}, and stops while {other} is there."
    if line.is_too_long(second, site):
        return f"{one} and {other} are at {where} together, and neither fits its {usable:g} m side tracks."
    return f"{one} is too long for the {usable:g} m side tracks at {where}, and stops while {other} is there."


def _greatest_wait(line: Occupancy, meeting: Meeting, greatest: int) -> Iterator[Violation]:
    site, up, down = meeting
    for (_, departure, leaving), (arrival, _, awaited) in ((up, down), (down, up)):
        if (wait := departure - arrival) > greatest:
            message = (
                f"{line.trains[leaving].id} departs from its meet at {place(line.scenario, site)} {wait} s "
                f"after {line.trains[awaited].id} arrives; the most is {greatest} s."
            )
            yield violation(
                line,
                "meet",
                [up[2], down[2]],
                [site],
                departure,
                wait - greatest,
                message,
                _have_arrived(line, site, up[2], down[2]),
            )


def _meet_order(line: Occupancy, meeting: Meeting) -> Iterator[Violation]:
    site, up, down = meeting
    lead = line.trains[up[2]].service.priority - line.trains[down[2]].service.priority
    one_is_up = line.trains[up[2]].arrives_up(site) != line.trains[down[2]].arrives_up(site)
    if lead == 0 and not (one_is_up and line.scenario.rules.meet_order == "priority_up_first"):
        return
    first, second = (down, up) if lead > 0 else (up, down)
    if (late := first[0] - second[0]) > 0:
        message = (
            f"{line.trains[first[2]].id} arrives for its meet at {place(line.scenario, site)} {late} s after "
            f"{line.trains[second[2]].id}; the {'train of lower priority' if lead else 'up train'} "
            "must arrive first."
        )
        yield violation(
            line,
            "meet",
            [up[2], down[2]],
            [site],
            first[0],
            late,
            message,
            _have_arrived(line, site, up[2], down[2]),
        )
