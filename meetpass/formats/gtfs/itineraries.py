"""A timetable's trains as trips: those of the feed that they came from with their new times, and new ones."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby, pairwise, product, starmap

from meetpass.formats.gtfs.cells import Cells, one_line, rounding_s
from meetpass.formats.gtfs.ids import feed_trip
from meetpass.formats.gtfs.source import DAY_MARKS, Itinerary, Source, Stopping
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import expand_trains
from meetpass.scenario.values import parse_clock
from meetpass.timetable.result import TimetableCall, TimetableTrain, Vehicle
from meetpass.turnarounds import Turnarounds

_IN_SEAT = "4"
"""The `transfer_type` for passengers who stay on board."""


def public_stops(scenario: Scenario) -> set[tuple[str, str]]:
    """Each passenger train with its ends and its scheduled stops."""
    return {
        (train.id, scenario.line.sites[site].id)
        for train in expand_trains(scenario)
        for call, site in enumerate(train.route.sites if train.service.passenger else ())
        if train.is_scheduled_stop(call) or call in (0, len(train.calls) - 1)
    }


class Itineraries:
    def __init__(self, scenario: Scenario, source: Source, timetable: Sequence[TimetableTrain]) -> None:
        self._source, self._public = source, public_stops(scenario)
        self._names = {site.id: one_line(site.name or "") or site.id for site in scenario.line.sites}
        self._calls = {train.id: {call.site: call for call in train.calls} for train in timetable}
        self._trips_of = Counter(train for trip in source.trips for train in trip.trains)
        """How many of the feed's trips each train runs."""
        revised = [(trip, self._revised(trip)) for trip in source.trips]
        self.lost = [trip.id for trip, new in revised if new is None]
        """The feed's trips that no train runs any more."""
        self.skipped = [
            f"{trip.id} at {stop.site}"
            for trip, new in revised
            if new
            for stop in trip.stops
            if not self._is_kept(stop)
        ]
        """The stops that the others no longer make."""
        self.trips = [new for _, new in revised if new]
        taken = {id for trip in source.trips for id in (trip.id, trip.template)}
        self.trips += [
            self._new(train, unused(train.id, taken))
            for train in timetable
            if train.id not in self._trips_of and not (source.trips and _is_of_an_earlier_day(train.id))
        ]

    def stop_id(self, site: str) -> str:
        return self._source.stop_at.get(site) or unused(site, self._source.stops)

    def route_id(self, service: str) -> str:
        """The feed's route of that name, if it has one."""
        routes = self._source.routes.items()
        names = ((id, row.get("route_short_name") or row.get("route_long_name")) for id, row in routes)
        return next((id for id, name in names if name == service), service)

    def _new(self, train: TimetableTrain, id: str) -> Itinerary:
        trip = feed_trip(train)
        cells = {
            "route_id": self.route_id(trip.route_id),
            "service_id": "",
            "trip_id": id,
            "trip_headsign": self._names[train.calls[-1].site],
            "trip_short_name": train.id,
            "direction_id": str(trip.direction_id),
        }
        return Itinerary(cells, _numbered([self._stopping(train.id, stop.call, 0) for stop in trip.stops]))

    def _stopping(self, train: str, call: TimetableCall, day_s: int) -> Stopping:
        """Nobody boards or alights where a train stops only to wait, or anywhere if it takes no passengers."""
        closed = str(int((train, call.site) not in self._public))
        cells = {"stop_id": self.stop_id(call.site), "pickup_type": closed, "drop_off_type": closed}
        return Stopping(cells, (call.arrival_s - day_s, call.departure_s - day_s), call.site, (train, train))

    def _revised(self, trip: Itinerary) -> Itinerary | None:
        stops = [stop for stop in trip.stops if self._is_kept(stop)]
        if not any(stop.site for stop in stops):
            return None
        stops = self._retimed(stops, trip.day_s)
        if len(more := self._with_new_stops(stops, trip)) > len(stops):
            stops = _numbered(more)
        return trip._replace(stops=stops) if stops[1:] else None

    def _is_kept(self, stop: Stopping) -> bool:
        """Not if its train no longer comes there, or now passes where passengers were served."""
        calls = [own for train in stop.trains if (own := self._calls.get(train, {}).get(stop.site))]
        if not (stop.site and calls):
            return not stop.site
        served = any(stop.cells.get(column) != "1" for column in ("pickup_type", "drop_off_type"))
        through = [train for train in stop.trains if stop.site in list(self._calls.get(train, ()))[1:-1]]
        return not (served and len(through) == 2 and calls[0].arrival_s == calls[0].departure_s)

    def _retimed(self, stops: Sequence[Stopping], day_s: int) -> list[Stopping]:
        """A time stays as it was while rounding explains the difference, unless a train would leave before it.

        Off the line, a trip starts as much earlier as it enters the line, and goes on as much later as it leaves.
        """
        rounding = rounding_s(time for stop in stops for time in stop.times or ())
        old = [time for stop in stops for time in stop.times or (None, None)]
        new: list[int | None] = []
        for stop in stops:
            for event, train in enumerate(stop.trains):
                call, was = self._calls.get(train, {}).get(stop.site), old[len(new)]
                time = None if call is None else (call.arrival_s, call.departure_s)[event] - day_s
                same = (
                    time is not None and was is not None and (event - 1) * rounding <= time - was <= rounding
                )
                new.append(was if same else time)
        both = enumerate(zip(new, old, strict=True))
        shifts = {k: now - was for k, (now, was) in both if now is not None and was is not None}
        first = min(shifts, default=0)
        shift = shifts.get(first, 0) if first == 1 else min(0, shifts.get(first, 0))
        for k, was in enumerate(old):
            if k in shifts:
                shift = shifts[k] if k == len(old) - 2 else max(0, shifts[k])
            elif new[k] is None and was is not None:
                new[k] = max(0, was + shift)
        timed = [k for k, time in enumerate(new) if time is not None]
        for later, earlier in pairwise(reversed(timed)):
            new[earlier] = min(new[earlier] or 0, new[later] or 0)
        return [
            stop._replace(
                cells=stop.cells if stop.times else stop.cells | {"timepoint": "0"},
                times=(times[0], times[-1]) if times else None,
            )
            for k, stop in enumerate(stops)
            for times in [[time for time in new[2 * k : 2 * k + 2] if time is not None]]
        ]

    def _with_new_stops(self, stops: Sequence[Stopping], trip: Itinerary) -> list[Stopping]:
        """With those that its trains have been given since, where the trip is on the line or ends there."""
        more = list(stops)
        for train in (own for own in trip.trains if self._trips_of[own] == 1):
            calls, known = (
                self._calls.get(train, {}),
                {stop.site for stop in trip.stops if train in stop.trains},
            )
            place = {site: k for k, site in enumerate(calls)}
            for call in calls.values():
                if call.site in known or (train, call.site) not in self._public:
                    continue
                own = [k for k, stop in enumerate(more) if train in stop.trains and stop.site in place]
                later = [k for k in own if place[more[k].site] > place[call.site]]
                at = later[0] if later else own[-1] + 1 if own else -1
                if at in (0, len(more)) or (later and later != own):
                    more.insert(at, self._stopping(train, call, trip.day_s))
        return more


def _is_of_an_earlier_day(train: str) -> bool:
    """Such a train repeats a trip that is published for its own day."""
    return any(mark in train for mark in DAY_MARKS.values() if mark)


def unused(id: str, taken: Collection[str]) -> str:
    while id in taken:
        id += "+"
    return id


def _numbered(stops: Sequence[Stopping]) -> list[Stopping]:
    return [stop._replace(cells=stop.cells | {"stop_sequence": str(k)}) for k, stop in enumerate(stops, 1)]


def with_blocks(
    trips: Sequence[Itinerary], vehicles: Sequence[Vehicle], transfers: Sequence[Cells]
) -> tuple[list[Itinerary], list[Cells]]:
    """A vehicle is a block, unless the feed joins its trips already. No two trips of a block overlap.

    A trip has only one block, so splits and joins are stated as in-seat transfers, which are returned too.
    """
    of_train: dict[str, list[Itinerary]] = defaultdict(list)
    for trip in trips:
        for train in trip.trains:
            of_train[train].append(trip)
    stated = {(row.get("from_trip_id"), row.get("to_trip_id")) for row in transfers}
    blocks = {trip.id: trip.cells.get("block_id", "") for trip in trips}
    taken = set(blocks.values())

    def are_joined(one: Itinerary, other: Itinerary) -> bool:
        ids = one.template or one.id, other.template or other.id
        return one is other or blocks[one.id] == blocks[other.id] != "" or ids in stated

    turns = Turnarounds(pair for vehicle in vehicles for pair in pairwise(vehicle.trains))
    linked, placed = dict[tuple[str, str], Cells](), set[str]()
    for feeder, onward in turns.pairs:
        both = list(product(of_train.get(feeder, ()), of_train.get(onward, ())))
        if turns.at_end[feeder].has_portions and both and not any(starmap(are_joined, both)):
            (one, other), *_ = both
            linked[one.id, other.id] = {
                "from_stop_id": one.stops[-1].cells["stop_id"],
                "to_stop_id": other.stops[0].cells["stop_id"],
                "from_trip_id": one.id,
                "to_trip_id": other.id,
                "transfer_type": _IN_SEAT,
            }
    for vehicle in vehicles:
        for is_placed, trains in groupby(vehicle.trains, placed.__contains__):
            own = [of_train[train] for train in trains if train in of_train and not is_placed]
            if not all(any(starmap(are_joined, product(*step))) for step in pairwise(own)):
                taken.add(block := unused(vehicle.id, taken))
                blocks |= dict.fromkeys((coupled[0].id for coupled in own), block)
        placed.update(vehicle.trains)
    done = {
        trip.id: trip._replace(
            cells=trip.cells
            | {"direction_id": trip.cells.get("direction_id", ""), "block_id": blocks[trip.id]}
        )
        for trip in trips
    }
    last: dict[tuple[str, int], str] = {}
    for trip in sorted((trip for trip in done.values() if blocks[trip.id]), key=lambda trip: trip.start):
        key = blocks[trip.id], trip.day_s
        if key in last and done[last[key]].end <= trip.start:
            done[last[key]], done[trip.id] = _in_turn(done[last[key]], trip)
        last[key] = trip.id
    for one_id, other_id in linked:
        done[one_id], done[other_id] = _in_turn(done[one_id], done[other_id])
    return list(done.values()), list(linked.values())


def _in_turn(before: Itinerary, after: Itinerary) -> tuple[Itinerary, Itinerary]:
    """If their stays overlap, the first trip ends when it arrives and the second starts when it departs."""
    end, start = before.stops[-1], after.stops[0]
    if not (end.times and start.times and end.times[1] > start.times[0]):
        return before, after
    return (
        before._replace(stops=[*before.stops[:-1], end._replace(times=(before.end, before.end))]),
        after._replace(stops=[start._replace(times=(after.start, after.start)), *after.stops[1:]]),
    )


def with_frequencies(
    trips: Sequence[Itinerary], frequencies: Sequence[Cells]
) -> tuple[list[Itinerary], list[Cells]]:
    """The departures of a repeated trip are one trip again if all still keep its pattern, and otherwise one each."""
    copies: dict[str, list[Itinerary]] = defaultdict(list)
    for trip in trips:
        copies[trip.template].append(trip)
    regular = {
        template: own[0]._replace(cells=own[0].cells | {"trip_id": template})
        for template, own in copies.items()
        if template
        and sorted(trip.start for trip in own) == sorted(_starts(template, frequencies))
        and all(_pattern(trip) == _pattern(own[0]) for trip in own)
    }
    kept = [trip for trip in trips if trip.template not in regular]
    return [*regular.values(), *kept], [row for row in frequencies if row["trip_id"] in regular]


def _starts(template: str, frequencies: Sequence[Mapping[str, str]]) -> Iterator[int]:
    for row in frequencies:
        if row["trip_id"] == template:
            yield from range(
                parse_clock(row["start_time"]), parse_clock(row["end_time"]), int(row["headway_secs"])
            )


def _pattern(trip: Itinerary) -> object:
    times = [(stop.cells["stop_id"], [time - trip.start for time in stop.times or ()]) for stop in trip.stops]
    return trip.cells.get("block_id"), trip.dates, times
