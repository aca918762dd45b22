"""The rules on who may be in a site: its tracks, their length, and meets."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from heapq import heappop, heappush

from meetpass.timetable.check.reporting import violation
from meetpass.timetable.occupancy import Meeting, Occupancy
from meetpass.timetable.result import Violation
from meetpass.timetable.words import listed, place

_MOST_NAMED = 20


def capacity(line: Occupancy) -> Iterator[Violation]:
    clearance = line.railway.clearance
    for site, visits in enumerate(line.visits):
        tracks = line.scenario.line.sites[site].capacity
        held: list[tuple[int, int]] = []
        for arrival, departure, train in visits:
            if held and held[0][0] <= arrival:
                del held[: bisect_left(held, (arrival + 1,))]
            if len(held) >= tracks:
                others = [other for _, other in held[-_MOST_NAMED:]]
                missing = held[-tracks][0] - arrival
                its_tracks = "its one track is" if tracks == 1 else f"its {tracks} tracks are"
                message = (
                    f"{line.trains[train].id} arrives at {place(line.scenario, site)} while {its_tracks} "
                    f"held by {listed([line.trains[other].id for other in others])}, "
                    f"{missing} s before there is room."
                )
                yield violation(line, "capacity", [*others, train], [site], arrival, missing, message)
            insort(held, (departure + clearance, train))


def train_length(line: Occupancy) -> Iterator[Violation]:
    clearance = line.railway.clearance
    for site, visits in enumerate(line.visits):
        if line.scenario.line.sites[site].length_m is None:
            continue
        short: list[tuple[int, int]] = []
        long_passing: list[tuple[int, int]] = []
        long_stopping: list[tuple[int, int]] = []
        for arrival, departure, train in visits:
            if not line.is_too_long(train, site):
                own, barred = short, [long_stopping]
            elif departure > arrival or line.is_end(train, site):
                own, barred = long_stopping, [long_stopping, long_passing, short]
            else:
                own, barred = long_passing, [long_stopping, long_passing]
            for others in barred:
                while others and others[0][0] <= arrival:
                    heappop(others)
                for free, other in others:
                    message = _too_long(line, site, other, train)
                    yield violation(
                        line, "train_length", [other, train], [site], arrival, free - arrival, message
                    )
            heappush(own, (departure + clearance, train))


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


def _too_long(line: Occupancy, site: int, *pair: int) -> str:
    first, second = sorted(pair, key=lambda train: not line.is_too_long(train, site))
    one, other = line.trains[first].id, line.trains[second].id
    where, usable = place(line.scenario, site), line.scenario.line.sites[site].length_m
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
            yield violation(line, "meet", [up[2], down[2]], [site], departure, wait - greatest, message)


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
        yield violation(line, "meet", [up[2], down[2]], [site], first[0], late, message)
