"""Numbers every arrival and departure. Only this module and `paths.py` count on the numbering."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

from meetpass.problem.arcs import Arc, EventTimes
from meetpass.railway import Railway
from meetpass.scenario.trains import Times, Train


class Events:
    """Trains are known by their index in `trains`, and their calls and legs by their place on the route."""

    def __init__(self, railway: Railway, trains: Sequence[Train]) -> None:
        self.railway, self.trains = railway, trains
        self.index = {train.id: index for index, train in enumerate(trains)}
        firsts = list(accumulate((2 * len(train.calls) for train in trains), initial=1))
        self.count = firsts[-1]
        self.of = [range(start, end) for start, end in pairwise(firsts)]
        """Each train's events in running order."""
        self.slices = [slice(own.start, own.stop) for own in self.of]
        self.arrivals = [own[::2] for own in self.of]
        """By train, then by call."""
        self.departures = [own[1::2] for own in self.of]
        self.owner = [-1]
        for train, own in enumerate(self.of):
            self.owner += [train] * len(own)

    def dwell(self, train: int, call: int) -> tuple[int, int]:
        return self.arrivals[train][call], self.departures[train][call]

    def run(self, train: int, leg: int) -> tuple[int, int]:
        """When a train enters a leg's section, and when it leaves it."""
        return self.departures[train][leg], self.arrivals[train][leg + 1]

    def visit(self, train: int, site: int) -> tuple[int, int]:
        return self.dwell(train, self.trains[train].route.call_at[site])

    def entry(self, train: int, section: int) -> int:
        return self.departures[train][self.trains[train].route.leg_on[section]]

    def vehicle_at(self, train: int, site: int) -> tuple[int, ...]:
        """The train, or at a turnaround the one that arrives and the one that leaves."""
        own, railway = self.trains[train], self.railway
        if site == own.route.sites[-1] and (onward := railway.turns_into.get(own.id)) in self.index:
            return train, self.index[onward]
        if site == own.route.sites[0] and (feeder := railway.formed_by.get(own.id)) in self.index:
            return self.index[feeder], train
        return (train,)

    def has_happened(self, event: int) -> bool:
        return self.position(event) < len(self.trains[self.owner[event]].past)

    def has_arrived(self, train: int, site: int) -> bool:
        """Whether it is a fact that the train's vehicle has come to a site, even as a train that is left out."""
        railway = self.railway
        return railway.scenario.situation is not None and bool(railway.arrived_on(self.trains[train], site))

    def journey(self, train: int) -> tuple[int, int]:
        """The first departure and the last arrival."""
        return self.departures[train][0], self.arrivals[train][-1]

    def position(self, event: int) -> int:
        """Its place among its train's events."""
        return event - self.of[self.owner[event]].start

    def call(self, event: int) -> int:
        return self.position(event) // 2

    def site(self, event: int) -> int:
        return self.trains[self.owner[event]].route.sites[self.call(event)]

    @staticmethod
    def over(legs: range, dwell_before: bool, dwell_after: bool) -> tuple[int, int]:
        """The positions at which a train begins and ends a run over these legs, which may be listed backwards."""
        first, last = (legs[0], legs[-1]) if legs.step > 0 else (legs[-1], legs[0])
        return 2 * first + 1 - dwell_before, 2 * last + 2 + dwell_after

    @staticmethod
    def is_arrival(event: int) -> bool:
        return event % 2 == 1

    @staticmethod
    def next(event: int) -> int:
        """The train's next event, which it must have."""
        return event + 1

    def moved(self, arcs: Iterable[Arc], onto: Mapping[int, int]) -> tuple[Arc, ...]:
        """The arcs with some trains replaced by others that have the same routes."""
        owner, shift = self.owner, {old: self.of[new].start - self.of[old].start for old, new in onto.items()}
        return tuple([(u + shift.get(owner[u], 0), v + shift.get(owner[v], 0), gap) for u, v, gap in arcs])

    def timetable(self, times: EventTimes) -> list[Times]:
        """Event times by train. A first arrival that lies before midnight is cut short there."""
        timetable = [list(zip(times[own][::2], times[own][1::2], strict=True)) for own in self.slices]
        for calls in timetable:
            calls[0] = max(0, calls[0][0]), calls[0][1]
        return timetable

    @staticmethod
    def times(timetable: Iterable[Times]) -> list[int]:
        return [0, *(time for calls in timetable for call in calls for time in call)]
