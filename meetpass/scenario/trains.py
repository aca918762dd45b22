"""Services expanded into single trains, each with a call at every site of its route."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from meetpass.scenario.calendars import DAY_S
from meetpass.scenario.line import Direction, RollingStock, Site
from meetpass.scenario.models import Link, Scenario, Service
from meetpass.scenario.network import Route
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.track_fit import CallNeeds
from meetpass.scenario.values import MAX_SECONDS, Range, Window

ARRIVAL, DEPARTURE = 0, 1
"""An event's position in its train's run is twice its call, plus one of these."""


class Span(NamedTuple):
    """Seconds from `least` to `greatest`. `None` is no maximum."""

    least: int
    greatest: int | None


class When(NamedTuple):
    """The window of one event of one train."""

    earliest: int | None = None
    latest: int | None = None
    target: int | None = None


class Call(NamedTuple):
    """What a train is asked to do at one site."""

    site: int
    """Its index in `line.sites`."""
    dwell: Span
    arrival: When
    departure: When
    run: Span
    """`run_s` as given for the section that leads here; physics and `run_time_factor` narrow it."""
    tracks: tuple[int, ...] | None = None
    """Those that can take it, if the site or the call lists any."""


@dataclass(frozen=True, slots=True, eq=False)
class Train:
    id: str
    service: Service
    service_index: int
    number: int
    """Its place in its service, from 0."""
    stock: RollingStock | None
    route: Route
    calls: tuple[Call, ...]
    past: tuple[int, ...] = ()
    """The times of the events that have happened: the first arrival, the first departure, and so on."""
    reported: frozenset[int] = frozenset()
    """Which of those were reported. The others are assumed."""
    fixed: Mapping[int, int] = field(default_factory=dict)
    """The times that the scenario's `fixed` timetable gives, by the event's place in that same order."""
    tracks: Mapping[int, int] = field(default_factory=dict)
    """The tracks that it must have, by call."""
    waits: frozenset[int] = frozenset()
    """The calls that have a least dwell and yet serve no passengers."""
    published: tuple[int, ...] = ()
    """In a re-plan, the published time of each event. An extra train has none."""
    delays: Mapping[int, int] = field(default_factory=dict)
    """In a re-plan, the time before which it knows that an event cannot happen, by position."""
    published_tracks: Mapping[int, int] = field(default_factory=dict)
    """By site."""
    day: int = 0
    """With calendars: it is a copy of a train, as that runs so many days after the date in question."""
    copy_of: str | None = None
    """That train's id."""

    @property
    def up(self) -> bool:
        """On its first section."""
        return self.route.up[0]

    @property
    def direction(self) -> Direction:
        return "up" if self.up else "down"

    @property
    def targets(self) -> list[tuple[int, int]]:
        """Each event that has a target: its place among the train's arrivals and departures, and that target."""
        service = self.service
        if service.departure.target is None and not service.calls:
            return []
        whens = (when for call in self.calls for when in (call.arrival, call.departure))
        return [(position, when.target) for position, when in enumerate(whens) if when.target is not None]

    def call_at(self, site: int) -> int | None:
        """The index of its call at a site, or `None` if the site is off its route."""
        return self.route.call_at.get(site)

    def arrives_up(self, site: int) -> bool:
        """Whether it comes to a site, not its first, over a section in its up direction."""
        return self.route.up[self.route.call_at[site] - 1]

    def is_longer_than(self, site: Site, track: int | None = None) -> bool:
        """Than a track of a site, or with none given, than every track that it lists."""
        length = self.stock.length_m if self.stock else 0
        if not (listed := site.listed):
            return length > (site.length_m or length)
        tracks = [track] if track else range(1, 1 + len(listed))
        return all(length > (site.usable_m(number) or length) for number in tracks)

    def stop_choices(self, call: int) -> list[bool]:
        if self.has_left(call) and 0 < call < len(self.calls) - 1:
            return [self.past[2 * call + 1] > self.past[2 * call]]
        return [False] * self.may_pass(call) + [True] * self.may_stop(call)

    @property
    def under_way_s(self) -> int:
        """So much earlier than its times say, it has been at its first site and entered its first section."""
        return 0 if self.number else self.service.under_way_s

    def has_arrived(self, call: int) -> bool:
        return len(self.past) > 2 * call

    def has_left(self, call: int) -> bool:
        return len(self.past) > 2 * call + 1

    def is_scheduled_stop(self, call: int) -> bool:
        """Whether its least dwell is above 0 for the sake of passengers or goods."""
        return self.calls[call].dwell.least > 0 and call not in self.waits

    def needs_platform(self, call: int) -> bool:
        return self.service.passenger and self.is_scheduled_stop(call)

    def keeps_step(self, call: int) -> bool:
        """Whether `rules.time_step_s` binds its departure."""
        return (
            call == 0 or (call < len(self.calls) - 1 and self.is_scheduled_stop(call))
        ) and not self.has_left(call)

    def may_stop(self, call: int) -> bool:
        return call in (0, len(self.calls) - 1) or self.calls[call].dwell.greatest != 0

    def may_pass(self, call: int) -> bool:
        return 0 < call < len(self.calls) - 1 and self.calls[call].dwell.least == 0


Times = list[tuple[int, int]]
"""One train's arrival and departure at each of its calls."""

_ANY_TIME = When()


def expand_trains(scenario: Scenario) -> list[Train]:
    """Every train of a valid scenario, in listed order."""
    stock = {item.id: item for item in scenario.rolling_stock}
    trains, plain = [], list(map(_plain_call, range(len(scenario.line.sites)), scenario.line.sites))
    for index, service in enumerate(scenario.services):
        route = scenario.network.route(service.from_, service.to, service.via)
        kind = stock[service.rolling_stock] if service.rolling_stock else None
        pattern, own = [plain[site] for site in route.sites], _own_calls(scenario, service, route, plain)
        for k, call in own.items():
            pattern[k] = call
        for k, needs in call_needs(scenario, service, route).items():
            pattern[k] = pattern[k]._replace(tracks=needs.fitting(scenario.line))
        timed = [k for k, call in own.items() if not call.arrival == call.departure == _ANY_TIME]
        for number in range(service.count):
            shift, calls = number * service.least_interval_s, list(pattern)
            for k in timed if shift else ():
                calls[k] = _shifted(calls[k], shift)
            leaves = _moved(_when(service.departure), shift)
            if number > 0:
                leaves = When(target=leaves.target)
            calls[0] = calls[0]._replace(departure=_both(calls[0].departure, leaves))
            if service.stays:
                calls[-1] = calls[-1]._replace(
                    dwell=Span(calls[-1].dwell.least, None), departure=When(end_of_the_day(scenario))
                )
            trains.append(Train(service.train_id(number), service, index, number, kind, route, tuple(calls)))
    trains = _with_situation(scenario, _with_fixed(scenario, trains))
    return [_set_out(scenario, train) for train in _with_published(scenario, trains)]


def _set_out(scenario: Scenario, train: Train) -> Train:
    """That a train which is under way has left its first site is a fact, even if nothing else has happened."""
    if not train.under_way_s or train.has_left(0):
        return train
    left = train.service.departure.earliest or 0
    arrived, track = (*train.past, left)[0], train.published_tracks.get(train.route.sites[0], 1)
    tracks = {0: track, **train.tracks} if scenario.situation else train.tracks
    return replace(train, past=(arrived, max(arrived, left)), tracks=tracks)


def call_needs(scenario: Scenario, service: Service, route: Route) -> dict[int, CallNeeds]:
    """By call, wherever the site or the call lists tracks."""
    sites, own, found = scenario.line.sites, {call.site: call for call in service.calls}, {}
    for k, site in enumerate(map(sites.__getitem__, route.sites)):
        allowed = call.tracks if (call := own.get(site.id)) else None
        if site.listed or allowed:
            waits = scenario.situation.waits if scenario.situation else ()
            serves = service.passenger and ((call and call.dwell_s) or site.dwell_s).min
            serves = serves and not any(wait.train == service.id and wait.site == site.id for wait in waits)
            lengths = (
                stock.length_m for stock in scenario.rolling_stock if stock.id == service.rolling_stock
            )
            found[k] = CallNeeds(route, k, next(lengths, 0) if serves else None, allowed)
    return found


def days_later(train: Train, days: int) -> Train:
    calls = tuple(_shifted(call, days * DAY_S) for call in train.calls)
    fixed = {position: time + days * DAY_S for position, time in train.fixed.items()}
    return replace(train, calls=calls, fixed=fixed, day=days, copy_of=train.id)


def end_of_the_day(scenario: Scenario) -> int:
    """Until when a vehicle that `stays` keeps its track: a midnight well after every departure and all works."""
    leaving = ((own.departure.earliest or 0) + own.count * own.least_interval_s for own in scenario.services)
    last = max((*leaving, *(work.end for work in scenario.timed_works)))
    return min(MAX_SECONDS, (last // 86_400 + 2) * 86_400)


def linked_trains(link: Link, services: Mapping[str, Service]) -> list[tuple[str, str]]:
    """The pairs of trains that a link joins. A single train counts as a service of one."""
    feeders, onward = (
        [services[name].train_id(k) for k in range(services[name].count)] if name in services else [name]
        for name in (link.from_, link.to)
    )
    return [(name, onward[k]) for k, name in enumerate(feeders, link.offset) if 0 <= k < len(onward)]


def _with_fixed(scenario: Scenario, trains: list[Train]) -> list[Train]:
    given = {train.id: train for train in scenario.fixed or ()}
    for index, train in enumerate(trains if given else ()):
        if train.id in given:
            calls = {
                train.route.call_at[scenario.site_index[call.site]]: call for call in given[train.id].calls
            }
            tracks = {k: call.track for k, call in calls.items() if call.track}
            trains[index] = replace(
                train,
                fixed={
                    2 * k + e: time
                    for k, call in calls.items()
                    for e, time in enumerate(call.staying(train.calls[k].dwell.least))
                },
                tracks=tracks,
            )
    return trains


def _with_situation(scenario: Scenario, trains: list[Train]) -> list[Train]:
    if (situation := scenario.situation) is None:
        return trains
    by_id, sites = {train.id: train for train in trains}, scenario.site_index
    times: dict[str, dict[int, tuple[int, bool]]] = {name: {} for name in by_id}
    tracks, waits = (
        {name: dict(train.tracks) for name, train in by_id.items()},
        {name: set[int]() for name in by_id},
    )
    for reported, actuals in ((False, situation.assumed), (True, situation.actuals)):
        for actual in actuals:
            call = by_id[actual.train].route.call_at[sites[actual.site]]
            events = enumerate((actual.arrival, actual.departure), 2 * call)
            times[actual.train].update((k, (time, reported)) for k, time in events if time is not None)
            if actual.track:
                tracks[actual.train][call] = actual.track
    delays: dict[str, dict[int, int]] = {name: {} for name in by_id}
    for delay in situation.delays:
        events = enumerate(
            (delay.arrival, delay.departure), 2 * by_id[delay.train].route.call_at[sites[delay.site]]
        )
        delays[delay.train].update((k, time) for k, time in events if time is not None)
    for wait in situation.waits:
        waits[wait.train].add(by_id[wait.train].route.call_at[sites[wait.site]])
    return [
        replace(
            train,
            past=tuple(time for _, (time, _) in sorted(times[name].items())),
            reported=frozenset(k for k, (_, reported) in times[name].items() if reported),
            tracks=tracks[name],
            waits=frozenset(waits[name]),
            delays=delays[name],
        )
        for name, train in by_id.items()
    ]


def _with_published(scenario: Scenario, trains: list[Train]) -> list[Train]:
    given, sites = {train.id: train.calls for train in scenario.published}, scenario.network.site_by_name
    for index, train in enumerate(trains if given else ()):
        own = given.get(train.id) or given.get(train.id.removesuffix(SECOND_PART), [])
        calls = {sites[call.site]: call for call in own if call.site in sites}
        if all(site in calls for site in train.route.sites):
            times = (time for call in train.calls for time in calls[call.site].staying(call.dwell.least))
            tracks = {site: call.track for site, call in calls.items() if call.track}
            trains[index] = replace(train, published=tuple(times), published_tracks=tracks)
    return trains


def _plain_call(position: int, site: Site) -> Call:
    return Call(position, _span(site.dwell_s), _ANY_TIME, _ANY_TIME, _span(None))


def _own_calls(scenario: Scenario, service: Service, route: Route, plain: Sequence[Call]) -> dict[int, Call]:
    """Those that the service lists, by their place on its route."""
    calls = {}
    for own in service.calls:
        if (site := scenario.site_index.get(own.site)) is not None and site in route.call_at:
            dwell = _span(own.dwell_s) if own.dwell_s else plain[site].dwell
            calls[route.call_at[site]] = Call(
                site, dwell, _when(own.arrival), _when(own.departure), _span(own.run_s)
            )
    return calls


def _span(given: Range | None) -> Span:
    return Span(given.min or 0, given.max) if given else Span(0, None)


def _when(given: Window | None) -> When:
    return When(given.earliest, given.latest, given.target) if given else _ANY_TIME


def _moved(when: When, shift: int) -> When:
    return When(*(None if time is None else time + shift for time in when))


def _shifted(call: Call, shift: int) -> Call:
    return call._replace(arrival=_moved(call.arrival, shift), departure=_moved(call.departure, shift))


def _both(one: When, other: When) -> When:
    return When(
        max((time for time in (one.earliest, other.earliest) if time is not None), default=None),
        min((time for time in (one.latest, other.latest) if time is not None), default=None),
        other.target if one.target is None else one.target,
    )
