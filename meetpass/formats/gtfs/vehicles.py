"""Which of a feed's trains are one vehicle, and which wait for each other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.reading import Trip
from meetpass.formats.gtfs.runs import Carriers, FeedCall, TripRun
from meetpass.formats.gtfs.stops import Stop
from meetpass.formats.gtfs.transfers import Transfer
from meetpass.formats.options import remark
from meetpass.scenario.calendars import DAY_S, DateSet, alike, days_before
from meetpass.turnarounds import MOST_IN_ONE_STAY, Turnarounds, overnight_portions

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
    next_day: bool = False
    dates: DateSet | None = None
    """Those of the feeder on which it holds, unless that is all the `shared_dates`."""

    @property
    def shared_dates(self) -> DateSet:
        return self.feeder.trip.dates & days_before(self.onward.trip.dates, self.next_day)

    @property
    def holds_on(self) -> DateSet:
        return self.shared_dates if self.dates is None else self.dates

    @property
    def wait_s(self) -> int:
        """From the end of the one train to the start of the other."""
        return self.onward.calls[0].departure + self.next_day * DAY_S - self.feeder.calls[-1].arrival


def vehicle_links(
    ids: Mapping[TripRun, str],
    carriers: Carriers,
    trips: Sequence[Trip],
    transfers: Sequence[Transfer],
    coupled: Sequence[FeedLink],
    *,
    of_a_period: bool = False,
) -> list[FeedLink]:
    """A link for each vehicle, or portion of one, that ends a train at a site and starts its next one there.

    Its least time is the shortest in the feed at that site. `trips` include those off the line.
    `coupled` links the portions that the trips' times show. A turnaround's calls are trimmed to the vehicle's one stay.
    """
    links: dict[tuple[TripRun, TripRun, bool], FeedLink] = {}
    least: dict[int, int] = {}
    portions = (
        own
        for own in coupled
        if own.feeder.calls[-1].site == own.site == own.onward.calls[0].site and own.wait_s >= 0
    )
    for own in (*_in_turn(list(ids), carriers, trips, transfers, of_a_period), *portions):
        if own.feeder.calls[-1].site == own.site and own.wait_s >= 0:
            earlier = links.get(key := (own.feeder, own.onward, own.next_day), own)
            links[key] = own._replace(dates=own.holds_on | earlier.holds_on)
            least[own.site] = min(own.wait_s, least.get(own.site, _LONGEST_TURN_S))
        else:
            remark(
                f"{ids[own.onward]} does not start where and after {ids[own.feeder]} ends, so they are not linked, "
                "though the feed gives them one vehicle"
            )
    brief = [own for own in links.values() if own.wait_s <= _STABLED_S]
    if parted := overnight_portions([(own.feeder, own.onward, own.next_day, own.holds_on) for own in brief]):
        names = [f"{ids[brief[place].feeder]} to {ids[brief[place].onward]}" for place in sorted(parted)]
        remark(
            f"splits and joins into the next service day, linked but not kept on one track: {listed(names, 5)}"
        )
        brief = [own for place, own in enumerate(brief) if place not in parted]
    stays = {stay: None for _, turns in turnarounds_by_dates(brief) for stay in turns.stays}
    crowded = {feeder for stay in stays if len(stay.trains) > MOST_IN_ONE_STAY for feeder in stay.feeders}
    turning = {own for own in brief if own.feeder not in crowded}
    for own in turning:
        end, start, later = own.feeder.calls[-1], own.onward.calls[0], own.next_day * DAY_S
        own.feeder.calls[-1] = end._replace(departure=min(end.departure, start.departure + later))
        own.onward.calls[0] = start._replace(arrival=max(start.arrival, end.arrival - later))
    if turning:
        remark(f"turnarounds, where one vehicle runs two trips in turn: {len(turning)}")
    if shared := [
        " to ".join(" + ".join(ids[run] for run in runs) for runs in stay)
        for stay in stays
        if stay.has_portions and len(stay.trains) <= MOST_IN_ONE_STAY
    ]:
        remark(f"trains that split or join, on one track: {listed(shared, 5)}")
    if stabled := [ids[own.feeder] for own in links.values() if own.wait_s > _STABLED_S]:
        remark(
            f"vehicles that wait over two hours, taken to hold no track meanwhile: those of {listed(stabled, 5)}"
        )
    return [own._replace(min_s=least[own.site], turnaround=own in turning) for own in links.values()]


def turnarounds_by_dates(
    links: Sequence[FeedLink], dates: DateSet | None = None
) -> Iterator[tuple[DateSet, Turnarounds[TripRun]]]:
    """The dates in groups on which the same links hold. Unless given, they are those on which any does."""
    held = [own.holds_on for own in links]
    for group in alike(reduce(or_, held, 0) if dates is None else dates, held):
        yield group, Turnarounds(own[:2] for own, its in zip(links, held, strict=True) if its & group)


def _in_turn(
    runs: Sequence[TripRun],
    carriers: Carriers,
    trips: Sequence[Trip],
    transfers: Sequence[Transfer],
    of_a_period: bool,
) -> Iterator[FeedLink]:
    parts: dict[_TripKey, list[TripRun]] = defaultdict(list)
    for run in runs:
        parts[_key(run.trip)].append(run)
    for own in parts.values():
        yield from (FeedLink(a, b, b.calls[0].site) for a, b in pairwise(own) if b.turns)
    first = {_key(run.trip): carriers.train(run, *run.calls[:2]) for run in carriers.runs if run.starts}
    last = {_key(run.trip): carriers.train(run, *run.calls[-2:]) for run in carriers.runs if run.ends}
    named = {trip for each in transfers if each.same_vehicle for trip in (each.from_trip, each.to_trip)}
    linked, tomorrow = [trip for trip in trips if trip.block or trip.source in named], []
    every_date = reduce(or_, (trip.dates for trip in linked), 0)
    linked += [trip.a_day_later() for trip in linked if of_a_period]
    for dates in alike(every_date, (trip.dates for trip in linked)):
        for before, (name, day) in _one_vehicle([trip for trip in linked if trip.dates & dates], transfers):
            next_day = of_a_period and day > 0
            if (feeder := last.get(before)) and (onward := first.get((name, day - next_day))):
                link = FeedLink(feeder, onward, onward.calls[0].site, next_day=next_day, dates=dates)
                if feeder is not onward and link.wait_s < DAY_S:
                    yield link
            elif feeder and day > 0 and not of_a_period:
                tomorrow.append(before[0])
    if tomorrow:
        remark(
            "vehicles that go on as a trip of the next day, which has no link here: "
            f"those of {listed(tomorrow, 5)}. The import of a period links them"
        )


def _one_vehicle(trips: Sequence[Trip], transfers: Sequence[Transfer]) -> list[tuple[_TripKey, _TripKey]]:
    """What transfers state goes before what blocks imply."""
    stated = list(_stated(trips, transfers))
    spoken_for = [{pair[end] for pair in stated} for end in (0, 1)]
    return stated + [
        (before, after)
        for before, after in _of_blocks(trips)
        if before not in spoken_for[0] and after not in spoken_for[1]
    ]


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
    runs: Sequence[TripRun],
    transfers: Sequence[Transfer],
    positions: Mapping[Stop, int],
    *,
    of_a_period: bool = False,
) -> list[FeedLink]:
    """For each timed transfer, from each train that it names to the next that leaves on each date."""
    arrivals: dict[int, list[tuple[TripRun, FeedCall, int]]] = defaultdict(list)
    departures: dict[int, list[tuple[TripRun, FeedCall, int]]] = defaultdict(list)
    for run in runs:
        for before, call in pairwise(run.calls):
            arrivals[call.site] += [(run, call, before.site)] * call.public
            departures[before.site] += [(run, before, call.site)] * before.public
    links: dict[tuple[TripRun, TripRun, bool], FeedLink] = {}
    unmet = []
    for transfer in (each for each in transfers if each.timed):
        named, found = bool(transfer.from_trip and transfer.to_trip), False
        for site in [
            each for each in arrivals if all(positions.get(stop) == each for stop in transfer.stops)
        ]:
            for feeder, arrives, came_from in arrivals[site]:
                waits = {
                    (onward, next_day): wait
                    for onward, leaves, goes_to in departures[site]
                    if transfer.joins(feeder.trip, onward.trip)
                    for next_day in (False, True)[: 1 + of_a_period]
                    for wait in [leaves.departure + next_day * DAY_S - arrives.arrival]
                    if (0 if named else transfer.min_s) <= wait
                    and not (next_day and wait >= DAY_S // 2)
                    and (named or (goes_to != came_from and wait <= _LONGEST_CONNECTION_S))
                }
                left = feeder.trip.dates
                for (onward, next_day), wait in sorted(waits.items(), key=lambda each: each[1]):
                    link = FeedLink(feeder, onward, site, min(transfer.min_s, wait), next_day=next_day)
                    if dates := left & link.shared_dates:
                        links[feeder, onward, next_day], left, found = (
                            link._replace(dates=dates),
                            left & ~dates,
                            True,
                        )
        unmet += [f"{transfer.from_trip} to {transfer.to_trip}"] * (named and not found)
    if links:
        remark(f"timed transfers, kept as links: {len(links)}")
    if unmet:
        remark(
            f"timed transfers whose trips do not connect at one site of the line, given no link: {listed(unmet, 5)}"
        )
    return list(links.values())
