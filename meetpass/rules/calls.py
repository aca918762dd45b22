"""A railway's trains as chains of events: each call is an arrival and a departure."""

from collections.abc import Iterable, Mapping, Sequence
from operator import add

from meetpass.problem.arcs import EventTimes
from meetpass.problem.choices import fitting
from meetpass.problem.events import Events
from meetpass.problem.graph import EventGraph
from meetpass.railway import Railway
from meetpass.rules.track_choice import Kind, TrackChoices
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.trains import Times, Train


def arrival(call: int) -> int:
    """The event's position in its train's chain."""
    return 2 * call


def departure(call: int) -> int:
    """The position, which is also that of the step over the leg after the call."""
    return 2 * call + 1


class CallEvents(Events):
    """Events by train and call. Calls and legs are known by their place on the route."""

    def __init__(self, railway: Railway, trains: Sequence[Train] | None = None) -> None:
        """With only some of the railway's `trains`, the others do not exist."""
        self.railway, self.trains = railway, railway.trains if trains is None else trains
        self.index = index = {train.id: k for k, train in enumerate(self.trains)}
        turns = [  # A stay is shared only if all its trains are here.
            (index[feeder], index[onward])
            for feeder, onward in railway.turnarounds.pairs
            if all(name in index for name in railway.turnarounds.at_end[feeder].trains)
        ]
        lengths = [2 * len(train.calls) for train in self.trains]
        self.track_choices = choices = TrackChoices(railway)
        flags = map(choices.flag_count, self.trains)
        super().__init__(lengths, list(map(add, lengths, flags)), turns)
        self.arrivals = [events[::2] for events in self.of]
        """By train, then by call."""
        self.departures = [events[1::2] for events in self.of]

    def dwell(self, train: int, call: int) -> tuple[int, int]:
        return self.arrivals[train][call], self.departures[train][call]

    def run(self, train: int, leg: int) -> tuple[int, int]:
        """When a train enters a leg's section, and when it leaves it."""
        return self.departures[train][leg], self.arrivals[train][leg + 1]

    def visit(self, train: int, site: int) -> tuple[int, int]:
        return self.dwell(train, self.trains[train].route.call_at[site])

    def entry(self, train: int, section: int) -> int:
        return self.departures[train][self.trains[train].route.leg_on[section]]

    def has_happened(self, event: int) -> bool:
        return self.position(event) < len(self.trains[self.owner[event]].past)

    def journey(self, train: int) -> tuple[int, int]:
        """The first departure and the last arrival."""
        return self.departures[train][0], self.arrivals[train][-1]

    def call(self, event: int) -> int:
        return self.position(event) // 2

    def site(self, event: int) -> int:
        return self.trains[self.owner[event]].route.sites[self.call(event)]

    def is_arrival(self, event: int) -> bool:
        return self.position(event) % 2 == 0

    def timetable(self, times: EventTimes) -> list[Times]:
        """Event times by train. A first arrival that lies before midnight is cut short there."""
        timetable = [list(zip(times[each][::2], times[each][1::2], strict=True)) for each in self.slices]
        for calls in timetable:
            calls[0] = max(0, calls[0][0]), calls[0][1]
        return timetable

    def numbered(self, by_train: Iterable[Iterable[int]], flag: int = 0) -> list[int]:
        """Each train's times by position as one list by number, with `flag` for every flag."""
        found = [0]
        for train, times in enumerate(by_train):
            found += times
            found += [flag] * len(self.flags(train))
        return found

    def times(self, timetable: Iterable[Times]) -> list[int]:
        """A timetable's event times, with no flag set."""
        return self.numbered((time for call in calls for time in call) for calls in timetable)

    def times_for(
        self, graph: EventGraph, timetable: Iterable[Times], tracks: Sequence[Mapping[int, int]] = ()
    ) -> list[int]:
        """A timetable's event times, with no train standing at its ends for longer than it has reason to.

        The flags are those of the `tracks`, by train and site, and otherwise of choices that fit the times.
        """
        times = self.times(timetable)
        for train, chain in enumerate(graph.chains):
            arrives, departs = self.dwell(train, 0)
            if times[arrives] == 0:
                times[arrives] = min(0, times[departs] - chain.least[0])
            times[arrives] = max(times[arrives], times[departs] - chain.most[0])
            arrives, departs = self.dwell(train, -1)
            times[departs] = min(times[departs], times[arrives] + chain.most[-2])
            if chain.flags:
                for flag in fitting(chain, self.of[train].start, times):
                    times[flag] = 1
                for site, track in tracks[train].items() if tracks else ():
                    self.put_on(times, train, self.trains[train].route.call_at.get(site, -1), track)
        return times

    def kinds(self, times: EventTimes, train: int) -> dict[int, Kind]:
        """By site: the kind of track that a train takes, wherever that is a choice."""
        sites, choices = self.trains[train].route.sites, self.track_choices.of(self.trains[train])
        own = times[self.variables[train]] if choices else ()
        return {sites[call]: choice.taken(own) for call, choice in choices.items() if choice.arrival}

    def tracks(self, times: EventTimes, train: int) -> dict[int, int]:
        """The same, with one track to stand for each kind."""
        return {site: kind[0] for site, kind in self.kinds(times, train).items()}

    def all_kinds(self, times: EventTimes) -> list[dict[int, Kind]]:
        return [self.kinds(times, train) for train in range(len(self.trains))]

    def put_on(self, times: list[int], train: int, call: int, track: int | None = None) -> None:
        """Set a call's flags for the stop or pass that its times show, and for a track or else the kind that it has.

        Nothing changes where the call has no choice, or cannot take that track.
        """
        choice, first = self.track_choices.of(self.trains[train]).get(call), self.of[train].start
        if choice and choice.arrival:
            track = track or choice.taken(times[self.variables[train]])[0]
            value = choice.value_of(track, times[first + departure(call)] > times[first + arrival(call)])
            for flags in (choice.arrival, choice.departure) if value is not None else ():
                times[first + flags.start : first + flags.stop] = [int(k == value) for k in range(len(flags))]

    def positions_in(self, timetable: Iterable[GivenTrain]) -> dict[int, dict[int, int]]:
        """By train and position: the times that a timetable has for it, which need not be all."""
        sites, found = self.railway.scenario.site_index, dict[int, dict[int, int]]()
        for given in timetable:
            if (train := self.index.get(given.id)) is not None:
                calls, times = self.trains[train].route.call_at, found.setdefault(train, {})
                for call in given.calls:
                    if (index := calls.get(sites.get(call.site, -1))) is not None:
                        times[arrival(index)], times[departure(index)] = call.times
        return found
