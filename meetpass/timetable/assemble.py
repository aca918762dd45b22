"""From a timetable with its tracks numbered to what a result shows: calls, meets and vehicles."""

from functools import cache

from meetpass.railway import Railway
from meetpass.scenario.trains import Train
from meetpass.scenario.values import format_clock
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Meet, TimeStatus, TimetableTrain, Vehicle


def timetable_rows(line: Occupancy) -> list[TimetableTrain]:
    sites, situation, clock = line.scenario.line.sites, line.scenario.situation, cache(format_clock)

    def status(train: Train, position: int, time: int) -> TimeStatus:
        if position in train.reported:
            return "reported"
        return "assumed" if position < len(train.past) or (situation and time < situation.now) else "planned"

    rows = []
    for train, times, tracks in zip(line.trains, line.times, line.tracks, strict=True):
        calls = []
        for call, (site, time) in enumerate(zip(train.route.sites, times, strict=True)):
            if time:
                row = {
                    "site": sites[site].id,
                    "arrival_s": time[0],
                    "departure_s": time[1],
                    "track": tracks[site],
                }
                row["arrival"], row["departure"] = clock(time[0]), clock(time[1])
                if situation:
                    row["arrival_status"] = status(train, 2 * call, time[0])
                    row["departure_status"] = status(train, 2 * call + 1, time[1])
                calls.append(row)
        if calls:
            service = train.service.part_of or train.service.id
            entry = {"id": train.id, "service": service, "direction": train.direction, "calls": calls}
            rows.append(TimetableTrain.model_validate(entry))
    return rows


def find_meets(line: Occupancy) -> list[Meet]:
    """Every meet, in the order in which the second of its trains arrives."""
    sites, trains = line.scenario.line.sites, line.trains
    return [
        Meet(site=sites[site].id, trains=[trains[up[2]].id, trains[down[2]].id])
        for site, up, down in sorted(line.meetings, key=lambda meeting: max(meeting.up[0], meeting.down[0]))
    ]


def find_vehicles(railway: Railway) -> list[Vehicle]:
    vehicles = []
    for first in (train.id for train in railway.trains if train.id not in railway.formed_by):
        trains = [first]
        while trains[-1] in railway.turns_into:
            trains.append(railway.turns_into[trains[-1]])
        if trains[1:]:
            vehicles.append(Vehicle(id=first, trains=trains))
    return vehicles
