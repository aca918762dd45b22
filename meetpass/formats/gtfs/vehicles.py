"""Which of a feed's trains are one vehicle."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.reading import Trip
from meetpass.formats.gtfs.runs import TripRun
from meetpass.formats.options import remark
from meetpass.scenario.line import Line

_LONGEST_TURN_S = 600
"""A longer layover is taken for slack, not for time that turning needs."""
_STABLED_S = 2 * 3600
"""After longer than this, a vehicle is taken to have left the platform for a siding."""

_TripKey = tuple[str, int]


def turnarounds(
    ids: Mapping[TripRun, str], trips: Sequence[Trip], same_vehicles: Collection[tuple[str, str]], line: Line
) -> list[dict[str, Any]]:
    """A link for each vehicle that ends a train at a site and starts its next one there.

    Its least time is the shortest in the feed at that site. `trips` include those off the line.
    The two trains' calls there are trimmed to the vehicle's one stay.
    """
    pairs, feeders, onwards = [], set(), set()
    for feeder, onward in _in_turn(list(ids), trips, same_vehicles):
        end, start = feeder.calls[-1], onward.calls[0]
        if (
            end.site == start.site
            and end.arrival <= start.departure
            and feeder not in feeders
            and onward not in onwards
        ):
            pairs.append((feeder, onward, end.site, start.departure - end.arrival))
            feeder.calls[-1] = end._replace(departure=min(end.departure, start.departure))
            onward.calls[0] = start._replace(arrival=max(start.arrival, end.arrival))
            feeders.add(feeder)
            onwards.add(onward)
    least: dict[int, int] = {}
    for _, _, site, gap in pairs:
        least[site] = min(gap, least.get(site, _LONGEST_TURN_S))
    if turns := sum(gap <= _STABLED_S for *_, gap in pairs):
        remark(f"turnarounds, where one vehicle runs two trips in turn: {turns}")
    if stabled := [ids[feeder] for feeder, _, _, gap in pairs if gap > _STABLED_S]:
        remark(
            f"vehicles that wait over two hours, taken to hold no track meanwhile: those of {listed(stabled, 5)}"
        )
    return [
        {"from": ids[feeder], "to": ids[onward], "site": line.sites[site].id, "min_s": least[site]}
        | ({"turnaround": True} if gap <= _STABLED_S else {})
        for feeder, onward, site, gap in pairs
    ]


def _in_turn(
    runs: Sequence[TripRun], trips: Sequence[Trip], same_vehicles: Collection[tuple[str, str]]
) -> Iterator[tuple[TripRun, TripRun]]:
    parts: dict[_TripKey, list[TripRun]] = defaultdict(list)
    for run in runs:
        parts[run.trip.id, run.trip.day].append(run)
    for own in parts.values():
        yield from (pair for pair in pairwise(own) if pair[1].turns)
    blocks: dict[tuple[str, int], list[_TripKey]] = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.start):
        if trip.block:
            blocks[trip.block, trip.day].append((trip.id, trip.day))
    days = sorted({day for _, day in parts})
    stated = [
        ((one, day), (other, day)) for one, other in sorted(same_vehicles) for day in days if one != other
    ]
    for before, after in [*stated, *(pair for block in blocks.values() for pair in pairwise(block))]:
        if before in parts and after in parts and parts[before][-1].ends and parts[after][0].starts:
            yield parts[before][-1], parts[after][0]
