"""A small GTFS feed, with the habits of real ones."""

import io
import zipfile
from typing import NamedTuple

from meetpass.formats.gtfs.importing import FeedChoices, import_feed
from meetpass.formats.line_csv import read_line_csv
from meetpass.formats.options import ReadingOptions, reading

# Cliff has a platform for each direction under one station, and Brook two stops that share only a name.
# On weekdays an express skips both, and Sundays have one trip.
FILES = {
    "routes.txt": "route_id,route_short_name,route_long_name\nr1,R1,Valley line\nbus,7,Bus\n",
    "stops.txt": """\
stop_id,stop_name,stop_lat,stop_lon,parent_station
A,Ås,60.000,10.5,
B1,Brook,60.100,10.5,
B2,Brook,60.100,10.5,
C,Cliff,60.200,10.5,
C1,Cliff 1,60.200,10.5,C
C2,Cliff 2,60.200,10.5,C
D,Dale,60.400,10.5,
""",
    "trips.txt": """\
route_id,service_id,trip_id,trip_short_name,direction_id
r1,week,t1,101,0
r1,week,t2,102,1
r1,week,t3,103,0
r1,sunday,t4,104,0
bus,week,t5,,0
""",
    "calendar.txt": """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20310101,20311231
sunday,0,0,0,0,0,0,1,20310101,20311231
""",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20310501,2\nsunday,20310501,1\n",
    "stop_times.txt": """\
trip_id,arrival_time,departure_time,stop_id,stop_sequence
t1,06:00:00,06:00:00,A,1
t1,06:10:00,06:10:00,B1,2
t1,06:20:00,06:23:00,C1,10
t1,06:43:00,06:43:00,D,11
t2,06:42:00,06:42:00,A,4
t2,06:32:00,06:32:00,B2,3
t2,06:21:00,06:22:00,C2,2
t2,6:01:00,6:01:00,D,1
t3,23:50:00,23:50:00,A,1
t3,24:22:00,24:22:00,D,2
t4,09:00:00,09:00:00,A,1
t4,,,B1,2
t4,09:20:00,09:20:00,C1,3
t5,07:00:00,07:00:00,A,1
t5,07:30:00,07:30:00,D,2
""",
}


def zipped(files=FILES, encoding="utf-8"):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as feed:
        for name, text in files.items():
            feed.writestr(name, text.encode(encoding))
    return archive.getvalue()


class Imported(NamedTuple):
    document: dict
    notes: list[str]


def import_of(feed, line=None, **choices):
    line = line and read_line_csv(line).line
    with reading(ReadingOptions()) as notes:
        return Imported(import_feed(feed, FeedChoices(line=line, **choices)).document, notes)


def baseline(document):
    return {
        train["id"]: [f"{call['site']} {call['arrival']} {call['departure']}" for call in train["calls"]]
        for train in document["baseline"]
    }


KM = 1 / 111.195
PLACES = {"P": ("Pine", 0, 0), "Q": ("Quay", 6, 0), "R": ("Rock", 12, 0), "S": ("Sand", 18, 0)}


def feed_of(trips, places=None, routes="main,M,,2", **files):
    """A daily feed. A trip is `id route block type`, with calls such as `P 6:00, Q 6:05-6:06, R - 9.5`.

    A place is a name, and kilometres north and east. A call's last figure is its distance along the trip.
    """
    stop_times = []
    for trip, calls in trips.items():
        for sequence, call in enumerate(calls.split(", ")):
            stop, times, distance = [*call.split(), ""][:3]
            arrival, departure = (times.split("-") * 2)[:2]
            stop_times.append(f"{trip.split()[0]},{arrival},{departure},{stop},{sequence},{distance}")
    stops = [
        f"{id},{name},{1 + north * KM:.6f},{10 + east * KM:.6f}"
        for id, (name, north, east) in (PLACES | (places or {})).items()
    ]
    rows = [
        [*trip.split(), "main", "", ""][:4] if " " not in trip else [*trip.split(), "", ""][:4]
        for trip in trips
    ]
    tables = {
        "routes": ["route_id,route_short_name,route_long_name,route_type", routes],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *stops],
        "trips": [
            "trip_id,route_id,block_id,trip_route_type,service_id",
            *(",".join([*row, "all"]) for row in rows),
        ],
        "calendar": [FILES["calendar.txt"].splitlines()[0], "all,1,1,1,1,1,1,1,20310101,20311231"],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled",
            *stop_times,
        ],
    }
    return zipped(
        {f"{name}.txt": text for name, text in ({k: "\n".join(v) for k, v in tables.items()} | files).items()}
    )
