"""From a timetable with its tracks numbered to what a result shows: calls, meets and vehicles."""

from functools import cache
from itertools import chain, count
from typing import Any

from meetpass.railway import Railway
from meetpass.scenario.calendars import alike
from meetpass.scenario.given_timetable import TimeStatus
from meetpass.scenario.trains import Train
from meetpass.scenario.values import format_clock
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Meet, TimetableCall, TimetableTrain, Vehicle
from meetpass.turnarounds import Turnarounds


def timetable_rows(line: Occupancy) -> list[TimetableTrain]:
    names, situation = [site.id for site in line.scenario.line.sites], line.scenario.situation
    listing = {index: site for index, site in enumerate(line.scenario.line.sites) if site.listed}
    given = {name for name, field in TimetableCall.model_fields.items() if situation or field.is_required()}
    named = given | {"track_name"}
    minute, seconds = cache(lambda whole: format_clock(60 * whole)[:-2]), [f"{k:02d}" for k in range(60)]

    def status(train: Train, position: int, time: int) -> TimeStatus:
        if position in train.reported:
            return "reported"
        return "assumed" if position < len(train.past) or (situation and time < situation.now) else "planned"

    rows, days = [], cache(lambda name: line.scenario.dates.in_words(line.scenario.dates.of(name)))
    for train, times, tracks in zip(line.trains, line.times, line.tracks, strict=True):
        calls = []
        if train.service.stays and (stay := times[-1]):
            times = [*times[:-1], (stay[0], min(stay[1], _last_moment(line)))]
        for call, (site, time) in enumerate(zip(train.route.sites, times, strict=True)):
            if time:
                arrival, departure = time
                row = {
                    "site": names[site],
                    "arrival_s": arrival,
                    "departure_s": departure,
                    "arrival": minute(arrival // 60) + seconds[arrival % 60],
                    "departure": minute(departure // 60) + seconds[departure % 60],
                    "track": tracks[site],
                    "track_name": (
                        name := listing[site].track_name(tracks[site]) if site in listing else None
                    ),
                    "arrival_status": status(train, 2 * call, arrival) if situation else None,
                    "departure_status": status(train, 2 * call + 1, departure) if situation else None,
                }
                calls.append(_call(row, named if name else given))
        if calls:
            service = train.service.part_of or train.service.id
            rows.append(TimetableTrain(id=train.id, service=service, direction=train.direction, calls=calls))
            if line.scenario.calendars:
                rows[-1].days = days(train.service.calendar)
    return rows


def _last_moment(line: Occupancy) -> int:
    """A vehicle that stays for the rest of the day is shown until the last train is in."""
    arrivals = (
        time[0] + train.calls[-1].dwell.least
        for train, times in zip(line.trains, line.times, strict=True)
        if (time := times[-1])
    )
    return max((*arrivals, line.scenario.situation.now if line.scenario.situation else 0))


def _call(row: dict[str, Any], given: set[str]) -> TimetableCall:
    """Made as pickle would, so that all calls share one set of their fields' names. A set each triples the memory."""
    call = TimetableCall.__new__(TimetableCall)
    call.__setstate__(
        {
            "__dict__": row,
            "__pydantic_fields_set__": given,
            "__pydantic_extra__": None,
            "__pydantic_private__": None,
        }
    )
    return call


def find_meets(line: Occupancy) -> list[Meet]:
    """Every meet, in the order in which the second of its trains arrives."""
    sites, trains = line.scenario.line.sites, line.trains
    return [
        Meet(site=sites[site].id, trains=[trains[up[2]].id, trains[down[2]].id])
        for site, up, down in sorted(line.meetings, key=lambda meeting: max(meeting.up[0], meeting.down[0]))
    ]


def find_vehicles(railway: Railway) -> list[Vehicle]:
    vehicles: dict[str, Vehicle] = {}
    for trains, days in _workings(railway):
        spare = (f"{trains[0]}+{number}" for number in count(2))
        name = next(name for name in chain(trains, spare) if name not in vehicles)
        vehicles[name] = Vehicle(id=name, trains=trains, days=days)
    return list(vehicles.values())


def _workings(railway: Railway) -> list[tuple[list[str], str | None]]:
    """What each vehicle runs in a day, and with calendars on which dates."""
    if not railway.scenario.calendars:
        return [(trains, None) for trains in railway.turnarounds.chains(railway.index)]
    dates, links = dict[tuple[str, ...], int](), [own for own in railway.dated_links if own.link.turnaround]
    for group in alike(railway.scenario.dates.all, (own.dates for own in links)):
        pairs = (own[:2] for own in links if own.dates & group and not own.link.next_day)
        for indexes in Turnarounds(pairs).chains(range(len(railway.trains))):
            trains = tuple(railway.trains[index].id for index in indexes)
            dates[trains] = dates.get(trains, 0) | group
    return [(list(trains), railway.scenario.dates.in_words(own)) for trains, own in dates.items()]
