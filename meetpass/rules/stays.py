"""How long a train holds a track in a site. At a turnaround that is its vehicle's whole stay."""

from typing import NamedTuple

from meetpass.problem.data import FEEDER, ONWARD
from meetpass.rules.calls import CallEvents, arrival, departure
from meetpass.scenario.trains import Train


class SiteStay(NamedTuple):
    """A vehicle's time on a track, from its arrival to its departure."""

    start: int
    end: int
    """Positions, as one of its trains has them."""
    calls: tuple[tuple[Train, int], ...]
    """The train that arrives with its call, and at a turnaround the one that leaves."""
    arrived_on: int | None
    """The track, if it is a fact that the vehicle has come, even as a train that is left out."""

    @property
    def needs_platform(self) -> bool:
        return any(train.needs_platform(call) for train, call in self.calls)

    @property
    def track(self) -> int:
        """The one that it must have, or 0."""
        if not (self.calls[0][0].tracks or self.calls[-1][0].tracks):
            return self.arrived_on or 0
        return self.arrived_on or next(
            filter(None, (train.tracks.get(call) for train, call in self.calls)), 0
        )


def stay(events: CallEvents, index: int, call: int) -> SiteStay:
    """With one train of a turnaround left out it is shorter, but what has happened to the vehicle still counts."""
    railway, train, start, end = events.railway, events.trains[index], arrival(call), departure(call)
    taken = railway.arrived_on(train, site := train.route.sites[call]) if railway.scenario.situation else None
    if call == len(train.calls) - 1 and index in events.onward:
        leaves = events.trains[events.onward[index]], 0
        return SiteStay(start, ONWARD + departure(0), ((train, call), leaves), taken)
    if call == 0 and index in events.feeder:
        feeder = events.trains[events.feeder[index]]
        return SiteStay(FEEDER, end, ((feeder, len(feeder.calls) - 1), (train, call)), taken)
    if taken and (train.id, site) in railway.crossed:
        start = end = start if call else end  # The call's other event may lie outside the vehicle's stay.
    return SiteStay(start, end, ((train, call),), taken)
