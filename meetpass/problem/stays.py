"""A stay holds a track from one event to another. It covers a call, a turnaround and an outage alike."""

from collections.abc import Iterable
from itertools import permutations
from typing import NamedTuple

from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict
from meetpass.problem.events import Events
from meetpass.railway import Outage


class Stay(NamedTuple):
    """From `lead` seconds after `start` until `tail` seconds after `end`."""

    start: int
    end: int
    lead: int
    tail: int
    trains: tuple[int, ...]
    platform: bool
    """Whether it needs one."""
    track: int
    """The one that it must have, or 0."""
    begun: bool
    """Whether its start is beyond anyone's choice, as that of a fact or an outage is."""

    def before(self, other: "Stay") -> Arc:
        """It has given up its track when the other begins."""
        return self.end, other.start, self.tail - other.lead


def stay(events: Events, train: int, site: int) -> Stay:
    """A train's stay in a site, which at a turnaround is its vehicle's.

    With one train of a turnaround left out it is shorter, but what has happened to the vehicle still counts.
    """
    trains, taken = events.vehicle_at(train, site), events.railway.arrived_on(events.trains[train], site)
    first, last = events.trains[trains[0]], events.trains[trains[-1]]
    arrives, leaves = first.route.call_at[site], last.route.call_at[site]
    start, end = events.arrivals[trains[0]][arrives], events.departures[trains[-1]][leaves]
    if taken and first is last and (first.id, site) in events.railway.crossed:
        start = end = start if arrives else end  # The call's other event may lie outside the vehicle's stay.
    return Stay(
        start,
        end,
        0,
        events.railway.clearance,
        trains,
        first.needs_platform(arrives) or last.needs_platform(leaves),
        taken or first.tracks.get(arrives) or last.tracks.get(leaves, 0),
        taken is not None,
    )


def out_of_use(outage: Outage) -> Stay:
    return Stay(MIDNIGHT, MIDNIGHT, outage.start, outage.end, (), False, outage.track or 0, True)


def apart(
    rule: str, site: int, stays: Iterable[Stay], pairs: Iterable[tuple[Stay, Stay]] | None = None
) -> Conflict:
    """Of these stays some two, or one of these pairs, are not there together."""
    crowd = sorted(stays)
    trains = sorted({train for stay in crowd for train in stay.trains})
    arcs = (
        x.before(y) for x, y in (permutations(crowd, 2) if pairs is None else pairs) if x.trains or y.trains
    )
    return Conflict(rule, tuple(trains), (site,), tuple((arc,) for arc in dict.fromkeys(arcs)))
