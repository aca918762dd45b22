"""A timetable seen from the track: who is in each section and each site, and when."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from heapq import heappop, heappush, nlargest
from itertools import pairwise
from typing import NamedTuple

from meetpass.physics.running import Restrictions
from meetpass.railway import Railway
from meetpass.scenario.network import Route
from meetpass.scenario.trains import Train
from meetpass.timetable.reading import KnownTimes
from meetpass.turnarounds import SharedStay
from meetpass.unrolling import DayKind, Unrolling

Passage = tuple[int, int, int]
"""When a train enters a section, when it leaves it, and the train's index."""

Visit = tuple[int, int, int]
"""When a train arrives at a site, when it departs, and the train's index."""

_OVERFULL_BY = 8
"""In a site that is overfull by more trains than this, not every meet is looked at."""


Holding = tuple[int, int, int, int]
"""When a track is taken, when it is free again, the train that arrives first, and the one that leaves last.

The two differ at a turnaround.
"""


class Meeting(NamedTuple):
    site: int
    up: Visit
    """The train that arrives over a section in its up direction. If both or neither do, the one listed first."""
    down: Visit


class Occupancy:
    """The passages of each section and the visits to each site, both in order of time."""

    def __init__(
        self, railway: Railway, times: Sequence[KnownTimes], tracks: Sequence[Mapping[int, int]] = ()
    ) -> None:
        """`tracks` has each train's track numbers by site, as far as the timetable gives them."""
        self.tracks = tracks or [{}] * len(times)
        self.railway, self.scenario, self.trains, self.times = (
            railway,
            railway.scenario,
            railway.trains,
            times,
        )
        self.supposed: Sequence[Mapping[int, int]] = ()
        """The same for every call, where the timetable leaves out tracks that make a difference to its times."""
        self._rears: dict[int, Mapping[int, int]] = {}

    def tracks_taken(self, train: int) -> Mapping[int, int]:
        return (self.supposed or self.tracks)[train]

    def days(self) -> Iterator[tuple[DayKind, "Occupancy"]]:
        """With calendars: each kind of day, with the trains of the next days that its last ones may meet."""
        for kind, day in self._days:
            day.tracks = [self.tracks[run.train] for run in kind.runs]
            day.supposed = [self.supposed[run.train] for run in kind.runs if self.supposed]
            yield kind, day

    def on(self, kind: DayKind) -> "Occupancy":
        moved = [
            [time and (time[0] + run.shift, time[1] + run.shift) for time in self.times[run.train]]
            for run in kind.runs
        ]
        return Occupancy(kind.railway, moved, [self.tracks[run.train] for run in kind.runs])

    @cached_property
    def unrolling(self) -> Unrolling:
        known = ([time for call in calls for time in call or ()] for calls in self.times)
        return Unrolling(
            self.railway, {train: (min(own), max(own)) for train, own in enumerate(known) if own}
        )

    @cached_property
    def _days(self) -> list[tuple[DayKind, "Occupancy"]]:
        return [(kind, self.on(kind)) for kind in self.unrolling.days_and_nights()]

    @cached_property
    def visits(self) -> list[list[Visit]]:
        visits: list[list[Visit]] = [[] for _ in self.scenario.line.sites]
        for index, (train, times) in enumerate(zip(self.trains, self.times, strict=True)):
            for site, time in zip(train.route.sites, times, strict=True):
                if time:
                    ago = train.under_way_s if site == train.route.sites[0] else 0
                    visits[site].append((time[0] - ago, time[1] - ago, index))
        return [sorted(site) for site in visits]

    @cached_property
    def passages(self) -> list[list[Passage]]:
        passages: list[list[Passage]] = [[] for _ in self.scenario.line.sections]
        for index, (train, times) in enumerate(zip(self.trains, self.times, strict=True)):
            for section, (start, end) in zip(train.route.sections, pairwise(times), strict=True):
                if start and end:
                    ago = train.under_way_s if section == train.route.sections[0] else 0
                    passages[section].append((start[1] - ago, end[0], index))
        return [sorted(section) for section in passages]

    @cached_property
    def holdings(self) -> list[list[Holding]]:
        """By site, in order of time."""
        clearance = self.railway.clearance
        found = [[(start, end + clearance, train, train) for start, end, train in own] for own in self.visits]
        joined: dict[int, dict[int, Holding | None]] = defaultdict(dict)
        for site, (feeders, onward) in self._shared_stays:
            first = min(feeders or onward, key=lambda train: self._event(train, site, 0))
            last = max(onward or feeders, key=lambda train: self._event(train, site, 1))
            start, end = self._event(first, site, 0)[0], self._event(last, site, 1)[0]
            joined[site] |= dict.fromkeys(feeders + onward)
            joined[site][first] = start, max(start, end) + clearance, first, last
        for site, stays in joined.items():
            found[site] = sorted(filter(None, (stays.get(own[2], own) for own in found[site])))
        return found

    @cached_property
    def _shared_stays(self) -> list[tuple[int, SharedStay[int]]]:
        """Each turnaround, split or join with its site, as far as the timetable has times for its trains."""
        index, found = self.railway.index, []
        for stay in self.railway.turnarounds.stays:
            feeders = tuple(index[name] for name in stay.feeders if self.times[index[name]][-1])
            onward = tuple(index[name] for name in stay.onward if self.times[index[name]][0])
            if feeders or onward:
                found.append((self.railway.train(stay.onward[0]).route.sites[0], SharedStay(feeders, onward)))
        return found

    @cached_property
    def _sharing(self) -> dict[tuple[int, int], tuple[int, ...]]:
        """By train and site."""
        return {(train, site): stay.trains for site, stay in self._shared_stays for train in stay.trains}

    def _event(self, train: int, site: int, event: int) -> tuple[int, bool]:
        """The time of an arrival (0) or a departure (1), and whether it is still to come."""
        call = self.trains[train].route.call_at[site]
        return (self.times[train][call] or (0, 0))[event], 2 * call + event >= len(self.trains[train].past)

    def trains_of(self, holding: Holding, site: int) -> Sequence[int]:
        """All that share a stay, beginning with the first to arrive."""
        first = holding[2]
        return [first, *(train for train in self._sharing.get((first, site), ()) if train != first)]

    def calls_of(self, holding: Holding, site: int) -> list[tuple[Train, int]]:
        trains = (self.trains[train] for train in self.trains_of(holding, site))
        return [(train, train.route.call_at[site]) for train in trains]

    def needs_platform(self, holding: Holding, site: int) -> bool:
        return any(train.needs_platform(call) for train, call in self.calls_of(holding, site))

    def has_arrived(self, train: int, site: int) -> bool:
        """Whether that is a fact."""
        own = self.trains[train]
        return bool(own.past) and own.has_arrived(own.route.call_at[site])

    def has_left(self, train: int, site: int) -> bool:
        own = self.trains[train]
        return bool(own.past) and own.has_left(own.route.call_at[site])

    def cleared(self, passage: Passage, section: int, other: int) -> int:
        """When a train's rear has left a section, for another train. No vehicle waits for its own rear."""
        rear = self.rears(section).get(passage[2], passage[1])
        is_own = rear > passage[1] and self.ends_with(passage[2], other, self.ends(passage[2], section)[1])
        return passage[1] if is_own else rear

    def ends_with(self, train: int, other: int, site: int) -> bool:
        """Whether a train ends at a site, in a stay that it shares with the other."""
        return self.trains[train].route.sites[-1] == site and other in self._sharing.get((train, site), ())

    def rears(self, section: int) -> Mapping[int, int]:
        """When its rear has left a section, for each train that is too long for the site that this leads to."""
        if section not in self._rears:
            is_short = any(end in self.railway.short_sites for end in self.scenario.network.ends[section])
            self._rears[section] = {
                own[2]: self.rear_leaves(
                    own, section, self.tracks_taken(own[2]).get(self.ends(own[2], section)[1])
                )
                for own in (self.passages[section] if is_short else ())
            }
        return self._rears[section]

    def rear_leaves(self, passage: Passage, section: int, track: int | None) -> int:
        """When a train's rear has left a section, if it takes this track in the next site."""
        _, leaves, index = passage
        railway, own = self.railway, self.trains[index]
        call = own.route.leg_on[section] + 1
        for portion in railway.portions(own, call) if railway.rear_seconds(own, call, track=track) else ():
            leaver, start = railway.leaves_as(own, call, portion)
            if time := self.times[railway.index[leaver.id]][start]:
                met = self.restrictions_met(railway.index[leaver.id])
                met &= railway.rear_restrictions(own, call, portion, track)
                seconds = (railway.rear_seconds(own, call, met, portion, track) or (0, 0))[
                    self.stops(index, call)
                ]
                leaves = max(leaves, time[1] + seconds)
            elif time := self.times[index][call]:
                leaves = max(leaves, time[1])
        return leaves

    def restrictions_met(self, train: int) -> Restrictions:
        entries = [time and time[1] for time in self.times[train]] if self.scenario.speed_restrictions else []
        return self.railway.timer.met(self.trains[train], entries)

    def stops(self, train: int, call: int) -> bool:
        """At the ends of its route a train counts as stopping."""
        time = self.times[train][call]
        return call in (0, len(self.times[train]) - 1) or time is None or time[1] > time[0]

    def running_up(self, section: int) -> set[int]:
        """The trains that run over a section in its up direction."""
        found = set[int]()
        for route, trains in self._routes_through[self.scenario.network.ends[section][0]]:
            if section in route.leg_on and route.up[route.leg_on[section]]:
                found.update(trains)
        return found

    @cached_property
    def _routes_through(self) -> list[list[tuple[Route, list[int]]]]:
        """By site, each with its trains."""
        by_route = defaultdict(list)
        for index, train in enumerate(self.trains):
            by_route[train.route].append(index)
        found: list[list[tuple[Route, list[int]]]] = [[] for _ in self.scenario.line.sites]
        for entry in by_route.items():
            for site in entry[0].sites:
                found[site].append(entry)
        return found

    def runs_up(self, train: int, section: int) -> bool:
        route = self.trains[train].route
        return route.up[route.leg_on[section]]

    def ends(self, train: int, section: int) -> tuple[int, ...]:
        """A section's sites, in a train's running order."""
        route = self.trains[train].route
        leg = route.leg_on[section]
        return route.sites[leg : leg + 2]

    def needs_it_alone(self, section: int, train: int) -> bool:
        """Whether the section is single track for this train and every opposing one."""
        return self.railway.sections[section].single or train in self.on_one_track.get(section, ())

    @cached_property
    def on_one_track(self) -> dict[int, set[int]]:
        """For each double-track section, the trains that enter it while one of its tracks is closed."""
        entering = defaultdict(set)
        for section, possessions in self.railway.narrowed.items():
            passages = self.passages[section]
            for start, end, exempt in possessions:
                for _, _, train in passages[bisect_left(passages, (start,)) : bisect_left(passages, (end,))]:
                    if self.trains[train].id not in exempt:
                        entering[section].add(train)
        return dict(entering)

    def is_end(self, train: int, site: int) -> bool:
        sites = self.trains[train].route.sites
        return site in (sites[0], sites[-1])

    def is_too_long(self, train: int, site: int, track: int | None = None) -> bool:
        """For a track, or else for the one that it takes."""
        return self.railway.is_too_long(self.trains[train], site, track or self.tracks_taken(train).get(site))

    @cached_property
    def meetings(self) -> list[Meeting]:
        """Opposing trains that pass each other in a site with single track on both sides."""
        if self.scenario.calendars:
            found = (
                Meeting(site, (*up[:2], kind.runs[up[2]].train), (*down[:2], kind.runs[down[2]].train))
                for kind, day in self.days()
                for site, up, down in day.meetings
                if not (kind.runs[up[2]].day and kind.runs[down[2]].day)
            )
            return list(dict.fromkeys(found))
        return [meeting for site in range(len(self.visits)) for meeting in self._meetings_at(site)]

    def _meetings_at(self, site: int) -> Iterator[Meeting]:
        sections, room = self.railway.sections, self.railway.tracks[site] + _OVERFULL_BY
        present: dict[tuple[int, int], list[tuple[int, Visit]]] = defaultdict(list)
        ways: dict[int, tuple[int | None, int | None]] = {}
        for route, trains in self._routes_through[site]:
            ways.update(dict.fromkeys(trains, route.beside(site)))
        alone = self.needs_it_alone
        for visit in self.visits[site]:
            arrival, departure, train = visit
            behind, ahead = ways[train]
            if behind is None or ahead is None:
                continue
            opposing = present[ahead, behind]
            while opposing and opposing[0][0] < arrival + sections[behind].opposing:
                heappop(opposing)
            if len(opposing) > room:
                opposing[:] = sorted(nlargest(room, opposing))
            for _, other in opposing:
                if (
                    other[0] + sections[ahead].opposing <= departure
                    and (alone(behind, train) or alone(behind, other[2]))
                    and (alone(ahead, train) or alone(ahead, other[2]))
                ):
                    lead = self.trains[train].arrives_up(site) - self.trains[other[2]].arrives_up(site)
                    is_first = (lead or other[2] - train) > 0
                    yield Meeting(site, visit, other) if is_first else Meeting(site, other, visit)
            heappush(present[behind, ahead], (departure, visit))
