"""Every arrival and departure as a numbered event, with the arcs that hold whatever the train orders are."""

import copy
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, product
from typing import NamedTuple

from meetpass.network.arcs import NEVER, Arc, Option, pull_earlier, push_later
from meetpass.physics.running import LegBounds
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Times, Train

Pattern = tuple[bool, bool]
"""Whether a train stops at the start of a leg, and at its end."""


class Tie(NamedTuple):
    """An arc between two trains that always holds."""

    rule: str
    arc: Arc


class Network:
    """Trains are known by their index. A train's events are consecutive: arrival, departure, arrival, ...

    `periods` makes the services with those indexes clock-face at the given interval, which restricts the
    scenario unless it says so itself. Event numbers do not depend on it.
    """

    def __init__(
        self,
        scenario: Scenario,
        trains: list[Train],
        legs: list[list[LegBounds]],
        periods: Mapping[int, int] | None = None,
    ) -> None:
        self.scenario, self.rules, self.trains, self.legs = scenario, scenario.rules, trains, legs
        self.capacity = [site.capacity for site in scenario.line.sites]
        self.up = [train.up for train in trains]
        self.first = list(accumulate((2 * len(train.calls) for train in trains), initial=1))
        """Each train's first event; one more entry closes the last train."""
        self.step = [2 if up else -2 for up in self.up]
        self.origin = [self.first[i] - self.step[i] * train.calls[0].site for i, train in enumerate(trains)]
        self.low = [min(train.calls[0].site, train.calls[-1].site) for train in trains]
        self.high = [max(train.calls[0].site, train.calls[-1].site) for train in trains]
        self.owner = [-1, *(i for i, train in enumerate(trains) for _ in range(2 * len(train.calls)))]

        self._passes: Collection[int] = ()
        self.earliest, self.latest = [0], [0]
        self.least, self.most = [0], [NEVER]
        """The least and greatest gap from an event to the train's next."""
        self.varying: list[list[int]] = []
        """Each train's legs whose running-time bounds depend on where it chooses to stop."""
        for index in range(len(trains)):
            self._add_train(index)

        self.ties: list[Tie] = []
        self.free_periods: list[list[int]] = []
        """The trains of each clock-face service whose interval is still to be chosen."""
        self.file = list(range(len(trains)))
        """Trains with the same entry run in single file, in index order, and ties keep them apart."""
        for service, members in self.services.items():
            self._tie_service(members, (periods or {}).get(service))
        self._tie_links()

        self.after: list[list[tuple[int, int]]] = [[] for _ in self.owner]
        self.before: list[list[tuple[int, int]]] = [[] for _ in self.owner]
        for u, v, gap in self._arcs():
            self.after[u].append((v, gap))
            self.before[v].append((u, gap))
        self.possible = self.tighten(self.earliest, self.latest, range(1, len(self.owner)))
        """False if these arcs alone rule out every timetable."""

    def passing(self, arrivals: Collection[int]) -> "Network":
        """A restriction in which trains pass at these arrivals. Fewer stops to choose make far smaller models."""
        other = copy.copy(self)
        for stale in ("anchors", "_least_until", "_most_until"):
            vars(other).pop(stale, None)
        other._passes, other.least, other.most = arrivals, list(self.least), list(self.most)
        other.after, other.before, other.varying = list(self.after), list(self.before), list(self.varying)
        for train in {self.owner[event] for event in arrivals}:
            other.varying[train] = other._bound_runs(train)
            for event in self.events(train)[:-1]:
                if event in arrivals:
                    other.most[event] = 0
                if (other.least[event], other.most[event]) != (self.least[event], self.most[event]):
                    for u, v, gap in other._gap_arcs(event):
                        other.after[u], other.before[v] = (
                            [*other.after[u], (v, gap)],
                            [*other.before[v], (u, gap)],
                        )
        return other

    def events(self, train: int) -> range:
        return range(self.first[train], self.first[train + 1])

    def arrival(self, train: int, site: int) -> int:
        return self.origin[train] + self.step[train] * site

    def departure(self, train: int, site: int) -> int:
        return self.origin[train] + self.step[train] * site + 1

    def site_of(self, event: int) -> int:
        train = self.owner[event]
        return self.trains[train].calls[(event - self.first[train]) // 2].site

    def journey(self, train: int) -> tuple[int, int]:
        """The first departure and the last arrival."""
        return self.first[train] + 1, self.first[train + 1] - 2

    def shortest(self, start: int, end: int) -> int:
        """The least time from one event of a train to another. Negative if `end` comes first."""
        if start <= end:
            return self._least_until[end] - self._least_until[start]
        return self._most_until[end] - self._most_until[start]

    def stop_choices(self, train: int, call: int) -> list[bool]:
        if self.first[train] + 2 * call in self._passes:
            return [False]
        chosen = self.trains[train]
        return [stop for stop, may in ((False, chosen.may_pass(call)), (True, chosen.may_stop(call))) if may]

    def patterns(self, train: int, leg: int) -> list[Pattern]:
        return list(product(self.stop_choices(train, leg), self.stop_choices(train, leg + 1)))

    def pattern(self, train: int, leg: int, times: Sequence[int]) -> Pattern:
        event = self.first[train] + 2 * leg
        last = event + 4 == self.first[train + 1]
        return leg == 0 or times[event + 1] > times[event], last or times[event + 3] > times[event + 2]

    def can_overtake(self, fast: int, slow: int, site: int) -> bool:
        needed = 2 * self.rules.least_following_s + self.least[self.arrival(fast, site)]
        return self.capacity[site] > 1 and self.most[self.arrival(slow, site)] >= needed

    def following(self, ahead: int, behind: int, sites: Sequence[int]) -> Iterator[Arc]:
        """The arcs for one train running behind another through `sites`, given in running order."""
        headway = self.rules.least_following_s
        for start, end in pairwise(sites):
            if self.rules.absolute_block:
                yield self.arrival(ahead, end), self.departure(behind, start), headway
            else:
                yield self.departure(ahead, start), self.departure(behind, start), headway
                yield self.arrival(ahead, end), self.arrival(behind, end), headway
        for site in sites:
            if self.capacity[site] == 1:
                yield self.clears(ahead, behind, site)

    def clears(self, first: int, second: int, site: int) -> Arc:
        """One train has given up its track at a site before the other arrives."""
        return self.departure(first, site), self.arrival(second, site), self.rules.site_clearance_s

    def shape(self, option: Option) -> Option:
        """The arcs between anchors. It is equal for options that say the same, as those of clock-face trains do."""
        anchors = self.anchors
        return tuple(
            (anchors[u][0], anchors[v][0], gap + anchors[u][1] - anchors[v][1]) for u, v, gap in option
        )

    def tighten(self, earliest: list[int], latest: list[int], changed: Iterable[int]) -> bool:
        """Carry changed bounds along all arcs. False if no times fit."""
        seeds = list(changed)
        return push_later(self.after, earliest, latest, seeds) and pull_earlier(
            self.before, earliest, latest, seeds
        )

    def timetable(self, times: Sequence[int]) -> list[Times]:
        """Event times by train. A first arrival that lies before midnight is cut short there."""
        return [
            [(max(0, times[event]), times[event + 1]) for event in self.events(train)[::2]]
            for train in range(len(self.trains))
        ]

    def event_times(self, timetable: Sequence[Times]) -> list[int]:
        """The reverse of `timetable`, with no train standing at its ends for longer than it has reason to."""
        times = [0, *(time for calls in timetable for call in calls for time in call)]
        for start, end in pairwise(self.first):
            if times[start] == 0:
                times[start] = min(0, times[start + 1] - self.least[start])
            times[start] = max(times[start], times[start + 1] - self.most[start])
            times[end - 1] = min(times[end - 1], times[end - 2] + self.most[end - 2])
        return times

    @cached_property
    def services(self) -> dict[int, list[int]]:
        members: dict[int, list[int]] = {}
        for index, train in enumerate(self.trains):
            members.setdefault(train.service_index, []).append(index)
        return members

    @cached_property
    def ties_of(self) -> list[list[Tie]]:
        found: list[list[Tie]] = [[] for _ in self.trains]
        for tie in self.ties:
            for event in tie.arc[:2]:
                found[self.owner[event]].append(tie)
        return found

    @cached_property
    def anchors(self) -> list[tuple[int, int]]:
        """For each event, the lowest event that is always a fixed time before it, and that time."""
        anchors = [(event, 0) for event in range(len(self.owner))]
        for v, arcs in enumerate(self.before):
            for u, gap in arcs:
                if u < v and (v, -gap) in self.before[u] and anchors[u][0] < anchors[v][0]:
                    anchors[v] = anchors[u][0], anchors[u][1] + gap
        return anchors

    @cached_property
    def _least_until(self) -> list[int]:
        return list(accumulate(self.least, initial=0))

    @cached_property
    def _most_until(self) -> list[int]:
        return list(accumulate(self.most, initial=0))

    def _add_train(self, index: int) -> None:
        train = self.trains[index]
        for call in train.calls:
            for when in (call.arrival, call.departure):
                self.earliest.append(when.earliest or 0)
                self.latest.append(_or_never(when.latest))
        # The first arrival may lie before midnight here, which is the same as cutting its dwell short.
        self.earliest[self.first[index]] = train.calls[0].arrival.earliest or -train.calls[0].dwell.least
        if train.number > 0:
            self.least += self.least[self.first[index - 1] :]
            self.most += self.most[self.first[index - 1] :]
            self.varying.append(self.varying[-1])
            return
        for call in train.calls:
            self.least += call.dwell.least, 0
            self.most += _or_never(call.dwell.greatest), NEVER
        self.varying.append(self._bound_runs(index))
        self._shorten_end_dwells(index)

    def _bound_runs(self, train: int) -> list[int]:
        """Set each leg's least and greatest time over all choices of stops. Returns the legs where they vary."""
        varying = []
        for leg, bounds in enumerate(self.legs[train]):
            spans, enters = (
                {bounds[pattern] for pattern in self.patterns(train, leg)},
                self.first[train] + 2 * leg + 1,
            )
            self.least[enters] = min(span.least for span in spans)
            self.most[enters] = max(_or_never(span.greatest) for span in spans)
            if len(spans) > 1:
                varying.append(leg)
        return varying

    def _shorten_end_dwells(self, index: int) -> None:
        """Standing longer than it must at either end only blocks a track, unless a window or a link asks for it."""
        train, sites = self.trains[index], self.scenario.line.sites
        first, last = train.calls[0], train.calls[-1]
        own = set(map(train.service.train_id, range(train.service.count)))
        links = self.scenario.links
        awaited = any(link.from_ in own and link.site == sites[first.site].id for link in links)
        if not awaited and first.arrival.latest is None and first.arrival.target is None:
            self.most[self.first[index]] = first.dwell.least
        waiting = any(link.to in own and link.site == sites[last.site].id for link in links)
        if not waiting and last.departure.earliest is None:
            self.most[-2] = last.dwell.least

    def _tie_service(self, members: list[int], period: int | None) -> None:
        if len(members) == 1:
            return
        service = self.trains[members[0]].service
        least = service.least_interval_s
        most = _or_never(service.interval_s.max if service.interval_s else None)
        if period is not None:
            least = most = period
        repeats = service.clock_face or period is not None
        if repeats and least < most:
            self.free_periods.append(members)
        sites = [call.site for call in self.trains[members[0]].calls]
        in_file = least + self.rules.least_following_s > 0 and (
            repeats or not any(self.can_overtake(members[1], members[0], site) for site in sites[1:-1])
        )
        greatest = self.rules.following_headway_s.max
        for ahead, behind in pairwise(members):
            pairs = list(zip(self.events(ahead), self.events(behind), strict=True))
            for u, v in pairs if repeats else pairs[1:2]:
                self._tie("clock_face" if repeats else "interval", u, v, least, most)
            if greatest is not None:
                for u, v in pairs:
                    self._tie("following_max", u, v, -greatest, greatest)
            if in_file:
                self.file[behind] = self.file[ahead]
                self.ties += (Tie("following", arc) for arc in self.following(ahead, behind, sites))

    def _tie(self, rule: str, u: int, v: int, least: int, most: int) -> None:
        self.ties.append(Tie(rule, (u, v, least)))
        if most < NEVER:
            self.ties.append(Tie(rule, (v, u, -most)))

    def _tie_links(self) -> None:
        index = {train.id: number for number, train in enumerate(self.trains)}
        for link in self.scenario.links:
            site = self.scenario.site_index[link.site]
            leaves = self.departure(index[link.to], site)
            self._tie("link", self.arrival(index[link.from_], site), leaves, link.min_s, NEVER)
            self.earliest[leaves] = max(self.earliest[leaves], link.min_s)

    def _arcs(self) -> Iterator[Arc]:
        for train in range(len(self.trains)):
            for event in self.events(train)[:-1]:
                yield from self._gap_arcs(event)
        yield from (tie.arc for tie in self.ties)

    def _gap_arcs(self, event: int) -> Iterator[Arc]:
        yield event, event + 1, self.least[event]
        if self.most[event] < NEVER:
            yield event + 1, event, -self.most[event]


def _or_never(seconds: int | None) -> int:
    return NEVER if seconds is None else seconds
