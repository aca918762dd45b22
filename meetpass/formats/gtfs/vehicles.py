"""Which of a feed's trains are one vehicle, and which wait for each other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.reading import Trip
from meetpass.formats.gtfs.runs import Carriers, FeedCall, TripRun
from meetpass.formats.gtfs.stops import Stop
from meetpass.formats.gtfs.transfers import Transfer
from meetpass.formats.options import remark
from meetpass.turnarounds import MOST_IN_ONE_STAY, Turnarounds

_LONGEST_TURN_S = 600
"""A longer layover is taken for slack, not for time that turning needs."""
_STABLED_S = 2 * 3600
"""After longer than this, a vehicle is taken to have left the platform for a siding."""
_LONGEST_CONNECTION_S = 1800
"""For a timed transfer that does not name both its trips."""

_TripKey = tuple[str, int]


class FeedLink(NamedTuple):
    feeder: TripRun
    onward: TripRun
    site: int
    min_s: int = 0
    turnaround: bool = False


def vehicle_links(
    ids: Mapping[TripRun, str],
    carriers: Carriers,
    trips: Sequence[Trip],
    transfers: Sequence[Transfer],
    coupled: Sequence[FeedLink],
) -> list[FeedLink]:
    """A link for each vehicle, or portion of one, that ends a train at a site and starts its next one there.

    Its least time is the shortest in the feed at that site. `trips` include those off the line.
    `coupled` links the portions that the trips' times show. A turnaround's calls are trimmed to the vehicle's one stay.
    """
    gaps: dict[tuple[TripRun, TripRun], int] = {}
    least: dict[int, int] = {}
    portions = (
        (feeder, onward)
        for feeder, onward, site, _, _ in coupled
        if feeder.calls[-1].site == site == onward.calls[0].site
        and feeder.calls[-1].arrival <= onward.calls[0].departure
    )
    for feeder, onward in (*_in_turn(list(ids), carriers, trips, transfers), *portions):
        end, start = feeder.calls[-1], onward.calls[0]
        if end.site == start.site and end.arrival <= start.departure:
            gaps[feeder, onward] = gap = start.departure - end.arrival
            least[end.site] = min(gap, least.get(end.site, _LONGEST_TURN_S))
        else:
            remark(
                f"{ids[onward]} does not start where and after {ids[feeder]} ends, so they are not linked, "
                "though the feed gives them one vehicle"
            )
    turns = Turnarounds(pair for pair, gap in gaps.items() if gap <= _STABLED_S)
    turning = {pair for pair in turns.pairs if len(turns.at_end[pair[0]].trains) <= MOST_IN_ONE_STAY}
    for feeder, onward in turning:
        end, start = feeder.calls[-1], onward.calls[0]
        feeder.calls[-1] = end._replace(departure=min(end.departure, start.departure))
        onward.calls[0] = start._replace(arrival=max(start.arrival, end.arrival))
    if turning:
        remark(f"turnarounds, where one vehicle runs two trips in turn: {len(turning)}")
    if shared := [
        " to ".join(" + ".join(ids[run] for run in runs) for runs in stay)
        for stay in turns.stays
        if stay.has_portions and len(stay.trains) <= MOST_IN_ONE_STAY
    ]:
        remark(f"trains that split or join, on one track: {listed(shared, 5)}")
    if stabled := [ids[feeder] for (feeder, _), gap in gaps.items() if gap > _STABLED_S]:
        remark(
            f"vehicles that wait over two hours, taken to hold no track meanwhile: those of {listed(stabled, 5)}"
        )
    return [
        FeedLink(feeder, onward, site, least[site], (feeder, onward) in turning)
        for feeder, onward in gaps
        for site in [onward.calls[0].site]
    ]


def _in_turn(
    runs: Sequence[TripRun], carriers: Carriers, trips: Sequence[Trip], transfers: Sequence[Transfer]
) -> Iterator[tuple[TripRun, TripRun]]:
    parts: dict[_TripKey, list[TripRun]] = defaultdict(list)
    for run in runs:
        parts[_key(run.trip)].append(run)
    for own in parts.values():
        yield from (pair for pair in pairwise(own) if pair[1].turns)
    stated = list(_stated(trips, transfers))
    spoken_for = [{pair[end] for pair in stated} for end in (0, 1)]
    of_blocks = (
        (before, after)
        for before, after in _of_blocks(trips)
        if before not in spoken_for[0] and after not in spoken_for[1]
    )
    first = {_key(run.trip): carriers.train(run, *run.calls[:2]) for run in carriers.runs if run.starts}
    last = {_key(run.trip): carriers.train(run, *run.calls[-2:]) for run in carriers.runs if run.ends}
    tomorrow = []
    for before, after in [*stated, *of_blocks]:
        if (feeder := last.get(before)) and (onward := first.get(after)):
            yield feeder, onward
        elif feeder and after[1] > 0:
            tomorrow.append(before[0])
    if tomorrow:
        remark(
            f"vehicles that go on as a trip of the next day, which has no link here: those of {listed(tomorrow, 5)}"
        )


def _key(trip: Trip) -> _TripKey:
    return trip.id, trip.day


def _stated(trips: Sequence[Trip], transfers: Sequence[Transfer]) -> Iterator[tuple[_TripKey, _TripKey]]:
    """A trip that starts before the other has ended is that of the next service day."""
    departures: dict[str, list[Trip]] = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.start):
        departures[trip.source].append(trip)
    for transfer in (each for each in transfers if each.same_vehicle and each.from_trip != each.to_trip):
        for before in departures[transfer.from_trip]:
            later = (trip for trip in departures[transfer.to_trip] if trip.start >= before.end)
            if after := next(later, None):
                yield _key(before), _key(after)


def _of_blocks(trips: Sequence[Trip]) -> Iterator[tuple[_TripKey, _TripKey]]:
    """Trips of a block that run at the same time, as repeated ones may, are several vehicles.

    Each trip then takes the one that has waited longest at its first stop. A block goes on into the next service day.
    """
    vehicles: dict[str, list[Trip]] = defaultdict(list)
    for trip in sorted((trip for trip in trips if trip.block), key=lambda trip: trip.start):
        own = vehicles[trip.block]
        free = [other for other in own if other.end <= trip.start]
        if free:
            before = min(free, key=lambda other: (other.stops[-1].stop != trip.stops[0].stop, other.end))
            own.remove(before)
            near = trip.start - before.end <= _STABLED_S
            if before.stops[-1].stop == trip.stops[0].stop if before.day == trip.day else near:
                yield _key(before), _key(trip)
        own.append(trip)


def connections(
    runs: Sequence[TripRun], transfers: Sequence[Transfer], positions: Mapping[Stop, int]
) -> list[FeedLink]:
    """For each timed transfer, from each train that it names to the next that leaves."""
    arrivals: dict[int, list[tuple[TripRun, FeedCall, int]]] = defaultdict(list)
    departures: dict[int, list[tuple[TripRun, FeedCall, int]]] = defaultdict(list)
    for run in runs:
        for before, call in pairwise(run.calls):
            arrivals[call.site] += [(run, call, before.site)] * call.public
            departures[before.site] += [(run, before, call.site)] * before.public
    links: dict[tuple[TripRun, TripRun], FeedLink] = {}
    unmet = []
    for transfer in (each for each in transfers if each.timed):
        named, found = bool(transfer.from_trip and transfer.to_trip), False
        for site in [
            each for each in arrivals if all(positions.get(stop) == each for stop in transfer.stops)
        ]:
            for feeder, arrives, came_from in arrivals[site]:
                waits = {
                    onward: wait
                    for onward, leaves, goes_to in departures[site]
                    if transfer.joins(feeder.trip, onward.trip)
                    and (wait := leaves.departure - arrives.arrival) >= (0 if named else transfer.min_s)
                    and (named or (goes_to != came_from and wait <= _LONGEST_CONNECTION_S))
                }
                if waits:
                    onward, found = min(waits, key=waits.__getitem__), True
                    links[feeder, onward] = FeedLink(feeder, onward, site, min(transfer.min_s, waits[onward]))
        unmet += [f"{transfer.from_trip} to {transfer.to_trip}"] * (named and not found)
    if links:
        remark(f"timed transfers, kept as links: {len(links)}")
    if unmet:
        remark(
            f"timed transfers whose trips do not connect at one site of the line, given no link: {listed(unmet, 5)}"
        )
    return list(links.values())
