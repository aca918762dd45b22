"""From event times to what a result shows: calls with track numbers, and meets."""

from heapq import heappop, heappush

from meetpass.scenario.values import format_clock
from meetpass.timetable.occupancy import Occupancy, Visit
from meetpass.timetable.result import Meet, TimetableTrain

_MAIN = 1


def timetable_rows(line: Occupancy) -> list[TimetableTrain]:
    """Each train's calls. Where the times overfill a site, track numbers run past its last track."""
    sites = line.scenario.line.sites
    tracks = [_track_numbers(line, site) for site in range(len(sites))]
    return [
        TimetableTrain.model_validate(
            {
                "id": train.id,
                "service": train.service.part_of or train.service.id,
                "direction": train.direction,
                "calls": [
                    {
                        "site": sites[call.site].id,
                        "arrival_s": time[0],
                        "departure_s": time[1],
                        "arrival": format_clock(time[0]),
                        "departure": format_clock(time[1]),
                        "track": tracks[call.site][index],
                    }
                    for call, time in zip(train.calls, own, strict=True)
                    if time
                ],
            }
        )
        for index, (train, own) in enumerate(zip(line.trains, line.times, strict=True))
        if any(own)
    ]


def find_meets(line: Occupancy) -> list[Meet]:
    """Every meet, in the order in which the second of its trains arrives."""
    scenario, trains, meetings = line.scenario, line.trains, line.meetings
    return [
        Meet(site=scenario.line.sites[site].id, trains=[trains[up[2]].id, trains[down[2]].id])
        for site, up, down in sorted(meetings, key=lambda meeting: max(meeting.up[0], meeting.down[0]))
    ]


def _track_numbers(line: Occupancy, site: int) -> dict[int, int]:
    """Each visiting train's track: the lowest that is free, but 2 for a down train beside double track."""
    scenario = line.scenario
    sides = scenario.line.sections[max(site - 1, 0) : site + 1]
    two_way = scenario.line.sites[site].capacity > 1 and any(side.tracks == 2 for side in sides)
    users: dict[int, list[Visit]] = {_MAIN: [], 2: []}
    free, held = [_MAIN, 2], list[tuple[int, int]]()
    for visit in line.visits[site]:
        arrival, departure, train = visit
        while held and held[0][0] <= arrival:
            heappush(free, heappop(held)[1])
        track = heappop(free) if free else len(users) + 1
        users.setdefault(track, [])
        if line.is_too_long(train, site):
            if track != _MAIN and _clear_main_track(line, site, users[_MAIN], users[track]):
                held[:] = sorted((until, track if taken == _MAIN else taken) for until, taken in held)
                track = _MAIN
        elif two_way and not line.trains[train].up and track == _MAIN and free[:1] == [2]:
            track = heappop(free)
            heappush(free, _MAIN)
        users[track].append(visit)
        heappush(held, (departure + scenario.rules.site_clearance_s, track))
    return {train: track for track, visits in users.items() for _, _, train in visits}


def _clear_main_track(line: Occupancy, site: int, main: list[Visit], side: list[Visit]) -> bool:
    """Swap two tracks' trains, back to when both were free, unless that puts a long train on the side."""
    clearance = line.scenario.rules.site_clearance_s
    on_main, on_side, since = len(main), len(side), main[-1][0]
    while True:
        if on_main and (on_main == len(main) or main[on_main - 1][1] + clearance > since):
            on_main -= 1
            if line.is_too_long(main[on_main][2], site):
                return False
            since = min(since, main[on_main][0])
        elif on_side and side[on_side - 1][1] + clearance > since:
            on_side -= 1
            since = min(since, side[on_side][0])
        else:
            main[on_main:], side[on_side:] = side[on_side:], main[on_main:]
            return True
