"""A scenario worked out once: its trains, their running times, and the rules of each section.

The solver and the check both start from here. Sites and sections are known by their index in the scenario.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from math import ceil
from operator import gt
from typing import Any, NamedTuple

from meetpass.physics.driving import Driver
from meetpass.physics.running import ANY_TRACKS, UNRESTRICTED, LegBounds, Restrictions, RunningTimer, Tracks
from meetpass.physics.turnouts import in_every_pairing
from meetpass.scenario.calendars import DAY_S, DateSet, days_before
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.next_day import a_day_early
from meetpass.scenario.trains import Train, expand_trains, linked_trains
from meetpass.scenario.values import Document
from meetpass.scenario.works import TrackOutage
from meetpass.turnarounds import Turnarounds

_WARNINGS_LISTED = 20


class SectionRules(NamedTuple):
    single: bool
    following: int
    """The least headway between trains of one direction."""
    opposing: int
    block: bool


class Connection(NamedTuple):
    """A link between two single trains."""

    feeder: str
    onward: str
    site: int
    min_s: int
    turnaround: bool


class DatedLink(NamedTuple):
    """With calendars: a link between the trains at two indexes, and the dates of the feeder on which it holds."""

    feeder: int
    onward: int
    link: Link
    dates: DateSet


class Possession(NamedTuple):
    """A closure of one section."""

    start: int
    end: int
    exempt: frozenset[str]


class Outage(NamedTuple):
    """One track of a site is out of use."""

    start: int
    end: int
    track: int | None


class _Running(Sequence[Sequence[LegBounds]]):
    """Worked out for the services that are asked for, so that a time limit can cut that short."""

    def __init__(self, timer: RunningTimer, leading: Sequence[Train] | Mapping[int, Train]) -> None:
        self._timer, self._leading, self._found = timer, leading, dict[int, Sequence[LegBounds]]()

    def __len__(self) -> int:
        return len(self._leading)

    def __getitem__(self, service: Any) -> Any:
        if service not in self._found:
            self._found[service] = self._timer.allowed(self._leading[service])
        return self._found[service]


@dataclass(frozen=True, eq=False)
class Railway:
    scenario: Scenario
    trains: Sequence[Train]
    timer: RunningTimer
    running: Sequence[Sequence[LegBounds]]
    """By service, then by leg."""
    single: Collection[int] = ()
    """Double-track sections to take as single, since one track is closed whenever a train can enter."""
    presumed_delay_s: int | None = None
    """With calendars: relaxes the solver's problem to trains that meet the next day's with no more delay than this."""
    on_all_dates: "Railway | None" = None
    """For one kind of day: the railway with calendars that it is a part of."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Railway":
        """Raises `InvalidInput` if a train cannot run."""
        trains, timer = expand_trains(scenario), RunningTimer(scenario)
        leading = [train for train in trains if train.number == 0]
        timer.refuse_undrivable(leading)
        return cls(scenario, trains, timer, _Running(timer, leading))._on_own_sides()

    def _on_own_sides(self) -> "Railway":
        """At a halt with a track each way the direction decides, whatever number is fixed or reported."""
        if not (self.halts_each_way and any(train.tracks for train in self.trains)):
            return self
        trains = []
        for train in self.trains:
            tracks = {
                call: side or track
                for call, track in train.tracks.items()
                if not (side := self.track_of_direction(train, call)) or train.has_arrived(call)
            }
            trains.append(replace(train, tracks=tracks))
        return replace(self, trains=trains)

    def with_trains(self, scenario: Scenario, trains: Sequence[Train]) -> "Railway":
        """Other trains on the same track, each as a service of its own. `scenario` has the links between them."""
        own = [replace(train, service_index=index, number=0) for index, train in enumerate(trains)]
        return Railway(scenario, own, self.timer, _Running(self.timer, own))

    def without_margins(self) -> "Railway":
        """With no supplement and no buffer: the bare least times, which are all that a late train needs."""
        rules = self.scenario.rules
        bare = rules.model_copy(update={"run_time_supplement": 0, "buffer_s": 0})
        scenario = self.scenario.model_copy(update={"rules": bare})
        if not rules.run_time_supplement:
            return replace(self, scenario=scenario) if rules.buffer_s else self
        return replace(self, scenario=scenario).timed_anew()

    def timed_anew(self) -> "Railway":
        """With the running times that its scenario now gives."""
        timer, leading = RunningTimer(self.scenario), {own.service_index: own for own in self.trains[::-1]}
        return replace(self, timer=timer, running=_Running(timer, leading))

    @cached_property
    def driver(self) -> Driver:
        return Driver(self.scenario, self.timer)

    @cached_property
    def calls(self) -> int:
        """Of all trains together."""
        return sum(len(train.calls) for train in self.trains)

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each train's place in `trains`, by id."""
        return {train.id: index for index, train in enumerate(self.trains)}

    @cached_property
    def sections(self) -> Sequence[SectionRules]:
        rules = self.scenario.rules
        return [
            SectionRules(
                section.tracks == 1 or index in self.single,
                _own_or(section.following_headway_s, rules.least_following_s) + rules.buffer_s,
                _own_or(section.opposing_headway_s, rules.least_opposing_s) + rules.buffer_s,
                bool(_own_or(section.absolute_block, rules.absolute_block)),
            )
            for index, section in enumerate(self.scenario.line.sections)
        ]

    @cached_property
    def tracks(self) -> Sequence[int]:
        return [site.capacity for site in self.scenario.line.sites]

    @cached_property
    def platforms(self) -> Sequence[int]:
        return [site.platform_tracks for site in self.scenario.line.sites]

    @cached_property
    def halts_each_way(self) -> Collection[int]:
        """The halts on double track that have a track for each direction."""
        return {index for index, site in enumerate(self.scenario.line.sites) if site.has_a_track_each_way}

    @cached_property
    def listing_sites(self) -> Collection[int]:
        """Those that list their tracks, or where some call lists those that it may take."""
        named = {call.site for service in self.scenario.services for call in service.calls if call.tracks}
        return {
            index for index, site in enumerate(self.scenario.line.sites) if site.listed or site.id in named
        }

    @cached_property
    def differing_sites(self) -> Collection[int]:
        """Those where a train's times may depend on which track it takes."""
        return {
            index
            for index, site in enumerate(self.scenario.line.sites)
            if any(track.turnout_kmh or track.extra_s for track in site.listed)
            or (index in self.short_sites and any(track.length_m for track in site.listed))
        }

    def fitting_tracks(self, train: Train, call: int) -> Sequence[int]:
        """Those that a call can take, for their ways in and out, their platforms, and its own list."""
        if (listed := train.calls[call].tracks) is not None:
            return listed
        return range(
            1, 1 + (self.platforms if train.needs_platform(call) else self.tracks)[train.route.sites[call]]
        )

    def __reduce__(self) -> tuple[Callable[[Document], "Railway"], tuple[Document]]:
        """Another process works it out anew."""
        return _from_document, (self.scenario.document(),)

    @cached_property
    def short_sites(self) -> Collection[int]:
        """Those with a track that is too short for some train."""
        longest = max((stock.length_m for stock in self.scenario.rolling_stock), default=0)
        sites = enumerate(self.scenario.line.sites)
        return {
            index
            for index, site in sites
            if any((site.usable_m(k) or longest) < longest for k in range(1, 1 + max(1, len(site.listed))))
        }

    @cached_property
    def has_short_tracks(self) -> bool:
        return bool(self.short_sites)

    @cached_property
    def meets_have_terms(self) -> bool:
        """Whether rule 7 asks anything of any two trains."""
        rules, priorities = self.scenario.rules, {train.service.priority for train in self.trains}
        ranked = rules.meet_order == "priority_up_first" or (
            rules.meet_order == "priority" and len(priorities) > 1
        )
        return ranked or rules.opposing_headway_s.max is not None

    @cached_property
    def clearance(self) -> int:
        return self.scenario.rules.site_clearance_s + self.scenario.rules.buffer_s

    @cached_property
    def arrival_gaps(self) -> Mapping[int, int]:
        """By site, where there is one."""
        sites, buffer = enumerate(self.scenario.line.sites), self.scenario.rules.buffer_s
        return {index: site.arrival_gap_s + buffer for index, site in sites if site.arrival_gap_s}

    @cached_property
    def dated_links(self) -> Sequence[DatedLink]:
        """For a scenario with calendars. A link between trains that share no date is left out."""
        services, found = {service.id: service for service in self.scenario.services}, []
        for link in self.scenario.links:
            for feeder, onward in (
                map(self.index.__getitem__, pair) for pair in linked_trains(link, services)
            ):
                dates = self.dates_of(feeder) & days_before(self.dates_of(onward), link.next_day)
                dates &= self.scenario.dates.of(link.calendar) if link.calendar else dates
                found += [DatedLink(feeder, onward, link, dates)] * bool(dates)
        return found

    def dates_of(self, train: int) -> DateSet:
        return self.scenario.dates.of(self.trains[train].service.calendar)

    @cached_property
    def connections(self) -> Sequence[Connection]:
        """With calendars none is a turnaround: which trains are one vehicle depends on the date. See `unrolling.py`."""
        sites, services = (
            self.scenario.site_index,
            {service.id: service for service in self.scenario.services},
        )
        if self.scenario.calendars:
            return [
                Connection(
                    self.trains[a].id,
                    self.trains[b].id,
                    sites[link.site],
                    link.min_s - link.next_day * DAY_S,
                    False,
                )
                for a, b, link, _ in self.dated_links
            ]
        given = [
            Connection(*pair, sites[link.site], link.min_s, link.turnaround)
            for link in self.scenario.links
            for pair in linked_trains(link, services)
        ]
        if not self.scenario.situation:
            return given
        feeders = Turnarounds(link[:2] for link in given if link.turnaround).formed_by
        return [
            link._replace(
                turnaround=link.turnaround and self._can_be_one_vehicle(link, feeders.get(link.onward, ()))
            )
            for link in given
        ]

    @cached_property
    def given_links(self) -> Sequence[Link]:
        """For each of the `connections`, the link that makes it."""
        if self.scenario.calendars:
            return [dated.link for dated in self.dated_links]
        services = {service.id: service for service in self.scenario.services}
        return [link for link in self.scenario.links for _ in linked_trains(link, services)]

    @cached_property
    def link_costs(self) -> Mapping[Connection, int]:
        """The connections that may be dropped, each with what that costs."""
        links = list(zip(self.connections, self.given_links, strict=True))
        kept = {link[:3] for link, given in links if given.missed_s is None}
        return {link: given.missed_s or 0 for link, given in links if link[:3] not in kept}

    @cached_property
    def turnarounds(self) -> Turnarounds[str]:
        return Turnarounds(link[:2] for link in self.connections if link.turnaround)

    @cached_property
    def _turnarounds_on_any_date(self) -> Turnarounds[str]:
        if not self.scenario.calendars:
            return self.turnarounds
        links = zip(self.connections, self.given_links, strict=True)
        return Turnarounds(dict.fromkeys(link[:2] for link, given in links if given.turnaround))

    @cached_property
    def turns_into(self) -> Mapping[str, Sequence[str]]:
        """The train that each train's vehicle runs next, or at a split the several."""
        return self.turnarounds.into

    @cached_property
    def formed_by(self) -> Mapping[str, Sequence[str]]:
        return self.turnarounds.formed_by

    @cached_property
    def in_portions(self) -> Collection[str]:
        """The trains of all splits and joins."""
        return {name for stay in self.turnarounds.stays if stay.has_portions for name in stay.trains}

    @cached_property
    def crossed(self) -> Collection[tuple[str, int]]:
        """Each train and site of a turnaround where, by the facts, the second train arrives or departs first."""
        return {
            (name, link.site)
            for link in self.connections
            for feeder, onward in [(self.train(link.feeder), self.train(link.onward))]
            if link.turnaround and any(map(gt, feeder.past[2 * len(feeder.calls) - 2 :], onward.past))
            for name in (link.feeder, link.onward)
        }

    @cached_property
    def awaited(self) -> Collection[tuple[int, int]]:
        """Each service and site where a link waits for one of its trains."""
        return {(self.train(link.feeder).service_index, link.site) for link in self.connections}

    @cached_property
    def waiting(self) -> Collection[tuple[int, int]]:
        """Each service and site where one of its trains waits by a link."""
        return {(self.train(link.onward).service_index, link.site) for link in self.connections}

    @cached_property
    def singled_out(self) -> Collection[str]:
        """The trains that a work, a fact or a given timetable names. Only these can differ from their service."""
        works = (work.document() for work in self.scenario.timed_works)
        texts = {text for work in works for value in work.values() for text in _texts(value)}
        return {
            train.id
            for train in self.trains
            if train.id in texts or train.past or train.fixed or train.tracks
        }

    @cached_property
    def fixed_services(self) -> Collection[int]:
        return {train.service_index for train in self.trains if train.fixed}

    @cached_property
    def closed(self) -> Mapping[int, Sequence[Possession]]:
        """By section, when it has no track open."""
        return self._possessions(tracks_open=0)

    @cached_property
    def narrowed(self) -> Mapping[int, Sequence[Possession]]:
        """By section, when double track is down to one track."""
        return self._possessions(tracks_open=1)

    @cached_property
    def named_outages(self) -> Mapping[int, Sequence[Outage]]:
        """By site, those that say which track."""
        found: dict[int, list[Outage]] = {}
        for given in self.scenario.track_outages:
            if given.track:
                site = self.scenario.site_index[given.site]
                found.setdefault(site, []).append(Outage(given.start, given.end, given.track))
        return found

    @cached_property
    def outages(self) -> Mapping[int, Sequence[Outage]]:
        """By site: as many overlap at any moment as it has tracks fewer."""
        found: dict[int, list[Outage]] = {}
        for name in dict.fromkeys(outage.site for outage in self.scenario.track_outages):
            site, own = (
                self.scenario.site_index[name],
                [o for o in self.scenario.track_outages if o.site == name],
            )
            for start, end in pairwise(
                sorted({time for outage in own for time in (outage.start, outage.end)})
            ):
                now = [outage for outage in own if outage.start <= start < outage.end]
                unnamed = sum(o.tracks or 1 for o in now if not o.track)
                named = {o.track for o in now if o.track and (unnamed or not self._is_stood_on(site, o))}
                fewer = len(named) + unnamed
                found.setdefault(site, []).extend([Outage(start, end, None)] * min(fewer, self.tracks[site]))
        return found

    @cached_property
    def warnings(self) -> Sequence[str]:
        """Of times that look a day early, unless there are calendars. A re-plan has its own, about the reports."""
        if self.scenario.situation or self.scenario.calendars:
            return ()
        return list(
            islice(dict.fromkeys(a_day_early(self.scenario, lambda: self._last_arrival)), _WARNINGS_LISTED)
        )

    @cached_property
    def _last_arrival(self) -> int:
        """Of all trains, were each to leave at its earliest and never to wait."""
        return max(
            (service.departure.earliest or 0)
            + train.number * service.least_interval_s
            + sum(call.dwell.least for call in train.calls)
            + sum(leg[True, True].least for leg in self.running[train.service_index])
            for train in self.trains
            if train.number == (service := train.service).count - 1
        )

    def train(self, name: str) -> Train:
        return self.trains[self.index[name]]

    def arrived_on(self, train: Train, site: int) -> int | None:
        """The track, if it is a fact that a train's vehicle has come to a site, as whichever train was first."""
        call = train.route.call_at[site]
        stays = {0: self.turnarounds.at_start, len(train.calls) - 1: self.turnarounds.at_end}.get(call, {})
        if train.id not in stays:
            return train.tracks[call] if train.has_arrived(call) else None
        ends = ((feeder, len(feeder.calls) - 1) for feeder in map(self.train, stays[train.id].feeders))
        arrived = [(own.past[2 * last], own.tracks[last]) for own, last in ends if own.has_arrived(last)]
        return min(arrived)[1] if arrived else None

    def track_of_direction(self, train: Train, call: int) -> int:
        """At a halt with a track each way, the one that a train's vehicle comes in on. Elsewhere 0."""
        if train.route.sites[call] not in self.halts_each_way:
            return 0
        whole, name = self.on_all_dates or self, train.copy_of or train.id
        turns = whole._turnarounds_on_any_date
        stays = {0: turns.at_start, len(train.calls) - 1: turns.at_end}.get(call, {})
        if name in stays:
            train = whole.train(stays[name].feeders[0])
            call = len(train.calls) - 1
        return self.scenario.network.track_of_direction(train.route, call)

    def by_direction(self, train: Train, tracks: dict[int, int]) -> dict[int, int]:
        """A train's tracks by site, with that of its direction in place of either of a halt's two."""
        calls = train.route.call_at
        halts = (site for site in self.halts_each_way if site in calls and tracks.get(site) in (1, 2))
        return tracks | {site: self.track_of_direction(train, calls[site]) for site in halts}

    def running_under(
        self, train: Train, restrictions: Restrictions, tracks: Tracks = ANY_TRACKS
    ) -> Sequence[LegBounds]:
        """Where `tracks` has none, the bounds are the widest over those that the train can take."""
        if restrictions or (tracks and self.differing_sites):
            return self.timer.allowed(train, restrictions, tracks)
        return self.running[train.service_index]

    def running_by_tracks(
        self, train: Train, restrictions: Restrictions, options: Sequence[Sequence[int]]
    ) -> list[dict[tuple[int, int], LegBounds]]:
        """Each leg's bounds for each pair of tracks at its ends. `options` has those of each call, where 0 is any."""
        if not self.listing_sites:
            return [{(0, 0): bounds} for bounds in self.running_under(train, restrictions)]
        legs: list[dict[tuple[int, int], LegBounds]] = [{} for _ in train.route.sections]
        for tracks in in_every_pairing(options):
            taken = {site: track for site, track in zip(train.route.sites, tracks, strict=True) if track}
            for leg, bounds in enumerate(self.running_under(train, restrictions, taken)):
                legs[leg][tracks[leg], tracks[leg + 1]] = bounds
        return legs

    def is_too_long(self, train: Train, site: int, track: int | None = None) -> bool:
        """For a track, or with none given for all."""
        return site in self.short_sites and train.is_longer_than(self.scenario.line.sites[site], track)

    def portions(self, train: Train, call: int) -> range:
        """Numbers the trains as which a vehicle leaves a site. There are several only at a split."""
        stay = self.turnarounds.at_end.get(train.id) if call == len(train.calls) - 1 else None
        return range(len(stay.onward) if stay else 1)

    def leaves_as(self, train: Train, call: int, portion: int = 0) -> tuple[Train, int]:
        """The train as which a vehicle leaves a site, and its call there. It is another train at a turnaround."""
        stay = self.turnarounds.at_end.get(train.id) if call == len(train.calls) - 1 else None
        return (train, call) if stay is None else (self.train(stay.onward[portion]), 0)

    def rear_seconds(
        self,
        train: Train,
        call: int,
        restrictions: Restrictions = UNRESTRICTED,
        portion: int = 0,
        track: int | None = None,
    ) -> tuple[int, int] | None:
        """How long after its vehicle departs a train's rear leaves the section behind: if it passes, and if it stops.

        `restrictions` are those that the train of `leaves_as` meets. `None` if the train fits its track, so that
        it has left that section once it arrives.
        """
        if call == 0 or not self.is_too_long(train, train.route.sites[call], track):
            return None
        passing, stopping = self._drawing_clear(train, call, restrictions, portion, track)
        return ceil(passing), ceil(stopping)

    def rear_restrictions(
        self, train: Train, call: int, portion: int = 0, track: int | None = None
    ) -> Restrictions:
        """The speed restrictions that can make `rear_seconds` longer."""
        if not (self.scenario.speed_restrictions and self.rear_seconds(train, call, track=track)):
            return UNRESTRICTED
        free = self._drawing_clear(train, call, UNRESTRICTED, portion, track)
        possible = self.timer.restrictions(self.leaves_as(train, call, portion)[0])
        return frozenset(
            own
            for own in possible
            if self._drawing_clear(train, call, frozenset([own]), portion, track) != free
        )

    def _drawing_clear(
        self, train: Train, call: int, restrictions: Restrictions, portion: int, track: int | None
    ) -> tuple[float, float]:
        """A vehicle that is put away, or that goes back the way it came, has nothing to draw clear of."""
        leaver, start = self.leaves_as(train, call, portion)
        if start == len(leaver.calls) - 1 or leaver.route.sections[start] == train.route.sections[call - 1]:
            return 0, 0
        site = self.scenario.line.sites[train.route.sites[call]]
        if site.listed and not track:
            track = max(range(1, 1 + site.capacity), key=lambda number: site.usable_m(number) or 0)
        track = track if site.listed else None
        if (key := (train.service_index, leaver.service_index, call, restrictions, track)) not in self._rears:
            assert train.stock is not None
            overhang = train.stock.length_m - (site.usable_m(track) or 0)
            if leaver.stock is None:
                leaver = replace(leaver, stock=train.stock)
            self._rears[key] = self.timer.seconds_beyond(leaver, start, overhang, restrictions, track)
        return self._rears[key]

    @cached_property
    def _rears(self) -> dict[tuple[int, int, int, Restrictions, int | None], tuple[float, float]]:
        return {}

    def _is_stood_on(self, site: int, outage: TrackOutage) -> bool:
        """A train that has come to a track out of use shares it with the outage, so counting cannot judge the site."""
        for train in self.trains if self.scenario.situation else ():
            call = train.call_at(site)
            if call is not None and train.tracks.get(call) == outage.track and train.has_arrived(call):
                stays = not train.has_left(call) or train.id in self.turns_into
                if train.past[2 * call] < outage.end and (
                    stays or train.past[2 * call + 1] + self.clearance > outage.start
                ):
                    return True
        return False

    def _can_be_one_vehicle(self, link: Connection, feeders: Sequence[str]) -> bool:
        """Not if the second has been at the site before the first, unless another of its `feeders` had come."""
        arriving, leaving = self.train(link.feeder), self.train(link.onward)
        last = len(arriving.calls) - 1
        if leaving.has_left(0):
            return arriving.has_left(last) and arriving.past[2 * last] <= leaving.past[1]
        return not leaving.past or any(
            own.has_arrived(len(own.calls) - 1) for own in map(self.train, feeders)
        )

    def _possessions(self, tracks_open: int) -> dict[int, list[Possession]]:
        found: dict[int, list[Possession]] = {}
        for closure in sorted(self.scenario.closures, key=lambda closure: closure.start):
            if closure.tracks_open == tracks_open:
                possession = Possession(closure.start, closure.end, frozenset(closure.exempt))
                for section in self.scenario.closed_sections(closure):
                    found.setdefault(section, []).append(possession)
        return found


def _from_document(document: Document) -> Railway:
    return Railway.of(Scenario.model_validate(document))


def _texts(value: object) -> Sequence[str]:
    return [text for text in (value if isinstance(value, list) else [value]) if isinstance(text, str)]


def _own_or(own: int | None, general: int) -> int:
    return general if own is None else own
