"""A recovery by rule of thumb, for the search to start from: turn the trains on both sides of each closure.

It takes no notice of the meets, and so can be far from the best. But it needs no search.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from meetpass.recovery.offers import Offers
from meetpass.recovery.parts import (
    Cuts,
    TrainPart,
    VehicleTurn,
    kind_of_vehicle,
    soonest,
    stop_cost,
    stops_of,
)
from meetpass.scenario.trains import DEPARTURE, Train


class _Blocked(NamedTuple):
    """A train that would rather have a gap in its run than wait for a closure to end."""

    first: TrainPart | None
    later: TrainPart | None
    times: Sequence[int]
    """Its soonest."""


def first_guess(offers: Offers) -> Cuts | None:
    """`None` if no train is worth turning, or if the guess leaves a train that has to run without a vehicle."""
    railway, blocked = offers.railway, dict(_blocked(offers))
    stranded = set(offers.unformed)
    """The trains that do not start from their first site."""
    while blocked:
        turns = list(_first_in_first_out(offers, blocked, stranded))
        used = {part for turn in turns for part in turn[:2]}
        parts: dict[str, list[TrainPart]] = {train.id: [] for train in stranded}
        for train, (first, later, _) in blocked.items():
            parts[train.id] = [*filter(None, [first] * (train not in stranded)), *used & {later}]
        unformed = {
            railway.train(onward)
            for feeder, onward in railway.turnarounds.pairs
            if feeder in parts and all(part.ends_early for part in parts[feeder])
        }
        if not all(map(offers.may_be_left_out, unformed)):
            return None
        idle = {
            train for train, own in blocked.items() if own.first not in used and offers.may_be_left_out(train)
        }
        if not (more := unformed - stranded or idle - stranded):
            return Cuts(parts, tuple(turns))
        stranded |= more
    return None


def _blocked(offers: Offers) -> Iterator[tuple[Train, _Blocked]]:
    railway = offers.railway
    for train, ends in offers.ends.items():
        times, last = soonest(railway, train), len(train.calls) - 1
        waits = {
            leg: closure.end - times[2 * leg + DEPARTURE]
            for leg, section in enumerate(train.route.sections)
            for closure in (() if train.has_left(leg) else railway.closed.get(section, ()))
            if closure.start < times[2 * leg + 2] and times[2 * leg + DEPARTURE] < closure.end
            if train.id not in closure.exempt
        }
        if not waits or (end := max((call for call in ends if call <= min(waits)), default=None)) is None:
            continue
        start = min((call for call in offers.resumes.get(train, ()) if call > max(waits)), default=last)
        stops = [call for call in stops_of(train) if call > end]
        late = train.service.weight * max(waits.values()) * sum(call > min(waits) for call in stops)
        if late > (stop_cost(railway, train) or 0) * sum(call <= start for call in stops):
            first, later = TrainPart(train, 0, end), TrainPart(train, start, last)
            yield train, _Blocked(first if end else None, later if start < last else None, times)


def _first_in_first_out(
    offers: Offers, blocked: dict[Train, _Blocked], stranded: Collection[Train]
) -> Iterator[VehicleTurn]:
    """Each later part takes the first spare vehicle, unless to wait for that is worse than to miss its stops."""
    railway, spare = offers.railway, defaultdict[object, list[tuple[int, TrainPart]]](list)
    for train, (first, _, times) in blocked.items():
        if first and train not in stranded:
            spare[kind_of_vehicle(train, first.last, first.last - 1)].append((times[2 * first.last], first))
    leaving = ((times[2 * later.first + DEPARTURE], later) for _, later, times in blocked.values() if later)
    for due, later in sorted(leaving, key=lambda entry: entry[0]):
        train, waiting = later.train, spare[kind_of_vehicle(later.train, later.first, later.first)]
        turn_s = railway.scenario.line.sites[train.route.sites[later.first]].turn_s or 0
        soonest_in = min(waiting, key=lambda entry: entry[0], default=None)
        if soonest_in and train.service.weight * (soonest_in[0] + turn_s - due) < (
            stop_cost(railway, train) or 0
        ):
            waiting.remove(soonest_in)
            yield VehicleTurn(soonest_in[1], later, turn_s)
