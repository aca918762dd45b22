"""Each train of a re-plan: what was published and planned for it, what is reported of it, and where it runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple, TypeVar

from meetpass.dispatch.reports import in_order, timed_events
from meetpass.railway import Connection, Railway
from meetpass.scenario.disruption import Cancellation, Disruption, Failure, ShortTurn
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.models import Link
from meetpass.scenario.recovery import SECOND_PART, EarlyTurn, Recovery
from meetpass.scenario.situation import StandingTrain
from meetpass.scenario.trains import ARRIVAL, DEPARTURE, Train
from meetpass.scenario.works import Closure, Decision, TrackOutage
from meetpass.turnarounds import Turnarounds

T = TypeVar("T")


class Stoppage(NamedTuple):
    """Where a failure has stopped a journey."""

    failure: Failure
    event: int
    """The first that it prevents."""
    moves_at: int
    """The earliest time for that event. In a section, the rest of the run comes after the failure's end."""


class Lapse(NamedTuple):
    """An order or a meet that no plan can keep: together with its newer `rivals`, or else for the reason `why`."""

    decision: Decision
    rivals: Sequence[Decision]
    why: str


@dataclass(eq=False)
class Journey:
    """Its events are known by their place: the first arrival, the first departure, and so on."""

    train: Train
    name: str
    """The train's id in the published timetable."""
    published: Sequence[GivenCall]
    """Empty for an extra train."""
    plan: Sequence[GivenCall]
    """The plan in force, as far as that takes it."""
    reports: dict[int, int] = field(default_factory=dict)
    tracks: dict[int, int] = field(default_factory=dict)
    """The reported ones, by call."""
    delays: dict[int, int] = field(default_factory=dict)
    """The time before which each event cannot happen."""
    cancelled_at: int | None = None
    past: list[int] = field(default_factory=list)
    """The times of the events that have happened."""
    ends_early: bool = False
    taken_back: int | None = None
    """The first event whose report the plan in force rests on, and that is withdrawn or now earlier."""
    failed_at: int | None = None
    stoppage: Stoppage | None = None
    """Once it is known where the failure found it."""
    held: dict[int, int] = field(default_factory=dict)
    """Like `delays`, for an arrival behind a train that is taken off the line. The train has to be told of these."""
    is_taken_off: bool = False
    """It is removed or set aside, so that its vehicle forms no other train."""
    stays: bool = False
    """Its vehicle keeps its last track for the rest of the day, unless it is reported to have left."""

    @property
    def id(self) -> str:
        return self.train.id

    @property
    def on_tracks(self) -> dict[int, int]:
        """By site: the track that is reported, or else the one that is planned."""
        sites = self.train.route.sites
        planned = {site: call.track for site, call in zip(sites, self.plan, strict=False) if call.track}
        return planned | {sites[call]: track for call, track in self.tracks.items()}

    @property
    def last(self) -> int:
        return len(self.train.calls) - 1

    @property
    def reported_events(self) -> int:
        """How many events the reports show to have happened. A train that is on a track has arrived."""
        return max((*self.reports, *(2 * call for call in self.tracks)), default=-1) + 1

    def happened(self, call: int, event: int) -> bool:
        return 2 * call + event < len(self.past)

    def may_have_failed(self, time: int) -> bool:
        """Whether it had failed by then, at a place that is yet to be worked out."""
        return self.stoppage is None and self.failed_at is not None and self.failed_at < time

    def stops(self, call: int) -> bool:
        """As published."""
        if call in (0, self.last) or not self.published:
            return not self.train.may_pass(call)
        arrival, departure = self.published[call].times
        return departure > arrival

    def part(self, first: int, last: int) -> "Journey":
        """From one call to another."""
        route, calls = self.train.route.part(first, last), slice(first, last + 1)
        waits = frozenset(call - first for call in self.train.waits)
        return Journey(
            replace(self.train, route=route, calls=self.train.calls[calls], waits=waits),
            self.name,
            self.published[calls],
            self.plan[calls],
            _within(self.reports, 2 * first, 2 * last + 1),
            _within(self.tracks, first, last),
            _within(self.delays, 2 * first, 2 * last + 1),
            self.cancelled_at,
            self.past[2 * first : 2 * last + 2],
            self.ends_early or last < self.last,
            failed_at=self.failed_at,
            stoppage=self.stoppage,
            held=_within(self.held, 2 * first, 2 * last + 1),
            stays=self.stays and last == self.last,
        )


class Workings:
    """All that runs, as the reports and short turns leave it. `railway` has the extra trains too."""

    def __init__(
        self,
        railway: Railway,
        published: Mapping[str, GivenTrain],
        plan: Mapping[str, GivenTrain],
        known: Disruption,
        turns: Sequence[ShortTurn],
        stoppages: Mapping[str, Stoppage],
    ) -> None:
        """`turns` has those of the short turns that may stand. `stoppages` are by the journey's id."""
        self.doubts: list[str] = []
        """Warnings of what was inferred, ignored or set aside in settling the past."""
        self.lapses: list[Lapse] = []
        self.blockages: list[StandingTrain] = []
        self.failed: dict[str, Journey] = {}
        """By name, each failed train as it was before it was taken off."""
        self.begun = Recovery()
        """The items of `known` that were not posted, but come from a plan that trains have acted on."""
        self.railway, self.known, self._plan = railway, known, plan
        self._sites = railway.scenario.site_index
        self._turnarounds: tuple[object, Turnarounds[Journey]] = None, Turnarounds(())
        self.whole = {
            train.id: Journey(train, train.id, published[train.id].calls if train.id in published else (), ())
            for train in railway.trains
        }
        self._enter_reports()
        self.turns = [turn for turn in turns if not self._has_gone_on(turn.train, turn.site, turns)]
        self.early_ends = [item for item in known.cancellations if self._can_end_at_its_site(item)]
        """The cancellations that name a site which the train has not left. It ends there."""
        for item in (item for item in known.cancellations if item not in self.early_ends):
            self.whole[item.train].cancelled_at = known.as_of(item)
        self.journeys = [part for journey in self.whole.values() for part in self._parts(journey)]
        for journey in self.journeys:
            journey.reports = in_order(
                journey.reports
            )  # Cutting a run, or not, can put reports out of order.
            journey.plan, journey.stays = self._planned(journey), self._stays(journey)
            journey.taken_back = next(_taken_back(journey), None)
            if stoppage := stoppages.get(journey.id):
                journey.stoppage = stoppage
                journey.delays[stoppage.event] = max(journey.delays.get(stoppage.event, 0), stoppage.moves_at)

    @property
    def turnarounds(self) -> Turnarounds[Journey]:
        """The journeys that each one's vehicle makes next."""
        if self._turnarounds[0] is not self.journeys:
            links = self.links()
            pairs = (
                (feeder, onward) for link, feeder, onward in links if link.turnaround and feeder and onward
            )
            self._turnarounds = self.journeys, Turnarounds(pairs)
        return self._turnarounds[1]

    def standing(self) -> Iterator[tuple[Journey, int]]:
        """For each vehicle that stands in a site, the journey and the call as which it is to leave.

        At a split there is one for each portion.
        """
        turns, formed = self.turnarounds.into, set[Journey]()
        for journey in self.journeys:
            call, is_standing = divmod(len(journey.past), 2)
            if journey in turns and len(journey.past) > 2 * journey.last:
                for onward in turns[journey]:
                    if not onward.past and onward not in formed:  # With a past, it is found standing itself.
                        formed.add(onward)
                        yield onward, 0
            elif is_standing:
                yield journey, call

    def stands_since(self, journey: Journey, call: int) -> int:
        """For a journey and a call that `standing` gives."""
        if journey.past:
            return journey.past[2 * call]
        feeders = self.turnarounds.formed_by[journey]
        return min(own.past[2 * own.last] for own in feeders if own.happened(own.last, ARRIVAL))

    def track_holder(self, journey: Journey, call: int) -> Journey:
        """For a journey and a call that `standing` gives. It is the same for all that share one track."""
        stay = None if call else self.turnarounds.at_start.get(journey)
        return stay.onward[0] if stay else journey

    def least_run(
        self, journey: Journey, leg: int, *, to_a_stop: bool = False, as_planned: bool = True
    ) -> int:
        """With the stops that are published, and with one that the train has made at the start of the leg.

        Unless it is `as_planned`, the train may have taken any of its tracks.
        """
        has_stood = len(set(journey.past[2 * leg : 2 * leg + 2])) == 2
        stops = (
            has_stood or journey.stops(leg),
            journey.stops(leg + 1) or (to_a_stop and journey.train.may_stop(leg + 1)),
        )
        return self.railway.timer.bounds(journey.train, tracks=journey.on_tracks if as_planned else {})[leg][
            stops
        ].least

    def block(self, blockage: StandingTrain, work: Closure | TrackOutage) -> None:
        """Add the works that keep other trains away from one that stands in their way."""
        scenario, field = self.railway.scenario, "closures" if isinstance(work, Closure) else "track_outages"
        scenario = scenario.model_copy(update={field: [*getattr(scenario, field), work]})
        self.railway = replace(self.railway, scenario=scenario)
        self.blockages += [blockage] * (blockage not in self.blockages)

    def is_dropped(self, link: Connection) -> bool:
        """Whether a dispatcher has given up this connection."""
        dropped = ((own.from_, own.to, self._sites[own.site]) for own in self.known.dropped_links)
        return not link.turnaround and link[:3] in dropped

    def is_planned(self, turn: ShortTurn) -> bool:
        """Whether the plan in force has it already."""
        names = (name for name in (turn.train, turn.train + SECOND_PART) if name in self._plan)
        ends = any(self._plan[name].calls[-1].site == turn.site for name in names)
        names = (name for name in (turn.becomes, turn.becomes + SECOND_PART) if name in self._plan)
        return ends and any(self._plan[name].calls[0].site == turn.site for name in names)

    def came_too_late(self, turn: ShortTurn) -> bool:
        """Once the past is known without it: whether one of its trains had left the site when it was decided."""
        reports = [self.whole[name].reports for name in (turn.train, turn.becomes)]
        arrives, leaves = (2 * self._call(self.whole[name], turn.site) for name in (turn.train, turn.becomes))
        if reports[0].get(arrives, self.known.now + 1) <= reports[1].get(leaves + DEPARTURE, -1):
            return False  # The reports tell of this very turn.
        return any(
            journey.past[2 * call + DEPARTURE] < self.known.as_of(turn)
            for journey in self.journeys
            if journey.name in (turn.train, turn.becomes)
            and (call := journey.train.call_at(self._sites[turn.site])) is not None
            and call < journey.last
            and journey.happened(call, DEPARTURE)
        )

    def lacks_vehicle(self, turn: ShortTurn) -> bool:
        """Once the past is known: whether the second train has left the site before the first had brought it there."""
        site = self._sites[turn.site]
        return any(
            onward.happened(0, DEPARTURE)
            and not (
                feeder.happened(feeder.last, ARRIVAL)
                and feeder.past[2 * feeder.last] <= onward.past[DEPARTURE]
            )
            for link, feeder, onward in self.links()
            if feeder and onward and (link.feeder, link.site, link.onward) == (turn.train, site, turn.becomes)
        )

    def leaves_vehicle_behind(self, turn: ShortTurn) -> bool:
        """Whether the second train starts at the site anyway, and the vehicle that it was to have stands there."""
        onward, decided = self.whole[turn.becomes], self.known.as_of(turn)
        is_assumed = self.known.past == "assumed" and onward.id not in self.railway.formed_by
        was_due = is_assumed and any(call.times[ARRIVAL] < decided for call in onward.published[:1])
        return self._call(onward, turn.site) == 0 and (was_due or self._came_by_itself(turn))

    def _came_by_itself(self, turn: ShortTurn) -> bool:
        """Whether the second train is reported at the site before the turn could have given it a vehicle."""
        later = self.known.as_of(turn) + 1
        feeder, onward = (
            journey.reports.get(2 * self._call(journey, turn.site), later)
            for journey in (self.whole[turn.train], self.whole[turn.becomes])
        )
        return onward < min(later, feeder)

    def _has_gone_on(self, name: str, site: str, turns: Sequence[ShortTurn]) -> bool:
        """Whether the reports show that a train has gone on beyond a site. Those of its later part do not."""
        journey = self.whole[name]
        call = self._call(journey, site)
        if (start := self._taken_over_at(journey, turns)) > call:
            journey = journey.part(0, start - 1)
        return self._progress(journey, self._planned(journey)) > 2 * call + 1

    def _taken_over_at(self, journey: Journey, turns: Sequence[ShortTurn]) -> int:
        return max(
            (self._call(journey, turn.site) for turn in turns if turn.becomes == journey.name), default=0
        )

    def _can_end_at_its_site(self, item: Cancellation) -> bool:
        if item.site is None or self._has_gone_on(item.train, item.site, self.turns):
            return False
        journey = self.whole[item.train]
        call, start = self._call(journey, item.site), self._taken_over_at(journey, self.turns)
        part = journey.part(start, journey.last) if start < call else journey
        plan, own = self._planned(part) if self.known.past == "assumed" else (), self._call(part, item.site)
        delayed = (time for event, time in part.delays.items() if event <= 2 * own + DEPARTURE)
        return own + 1 >= len(plan) or max((plan[own].times[DEPARTURE], *delayed)) >= self.known.as_of(item)

    def _stays(self, journey: Journey) -> bool:
        site = self.railway.scenario.line.sites[journey.train.route.sites[-1]].id
        ends_here, is_turned = (
            any((own.train, own.site) == (journey.name, site) for own in items)
            for items in (self.early_ends, self.turns)
        )
        return not is_turned and (ends_here if journey.ends_early else journey.train.service.stays)

    def turned(self) -> Iterator[EarlyTurn]:
        """The short turns, with the ids of their journeys."""
        decided = {(turn.train, turn.becomes, self._sites[turn.site]) for turn in self.turns}
        for link, feeder, onward in self.links() if decided else ():
            if feeder and onward and link.turnaround and link[:3] in decided:
                yield EarlyTurn(
                    train=feeder.id, site=self.railway.scenario.line.sites[link.site].id, becomes=onward.id
                )

    def end_cancelled_trains(self) -> None:
        """Once the past is known. A train that has not left is dropped."""
        ended = []
        for journey in self.journeys:
            if (decided := journey.cancelled_at) is not None:
                by_then = min(sum(time < decided for time in journey.past), 2 * len(journey.plan) - 1)
                events = max(self._progress(journey, journey.plan), by_then)
                if events <= DEPARTURE:
                    continue
                journey = journey.part(0, self._next_stop(journey, events))
            ended.append(journey)
        self.journeys = ended

    def _next_stop(self, journey: Journey, events: int) -> int:
        """The first call where it can stop, once so many of its events have happened.

        It runs through a site that is too short for it, unless it is there already or was to stop there.
        """
        train = journey.train
        for call in filter(train.may_stop, range(events // 2, journey.last)):
            fits = not self.railway.is_too_long(train, train.route.sites[call])
            if fits or 2 * call < events or journey.stops(call):
                return call
        return journey.last

    def links(self) -> Iterator[tuple[Connection, Journey | None, Journey | None]]:
        """Each link and short turn, with the journey that arrives and the one that leaves, if they still do."""
        parts: dict[str, list[Journey]] = {}
        for journey in self.journeys:
            parts.setdefault(journey.name, []).append(journey)
        turns = [Connection(t.train, t.becomes, self._sites[t.site], t.min_s, True) for t in self.turns]
        taken = {(turn.site, name) for turn in turns for name in (turn.feeder, turn.onward)}
        for link in [*(own for own in self.railway.connections if own not in turns), *turns]:
            feeder, onward = (
                [journey for journey in parts.get(name, ()) if link.site in journey.train.route.call_at]
                for name in (link.feeder, link.onward)
            )
            if link.turnaround and link not in turns and (link.site, link.onward) in taken:
                continue
            if link.turnaround and link not in turns and (link.site, link.feeder) in taken:
                feeder = []
            if self.is_dropped(link) or (link.turnaround and feeder and feeder[0].is_taken_off):
                feeder = []
            if (
                onward
                and (onward[-1].cancelled_at is not None or onward[-1].ends_early)
                and onward[-1].train.route.sites[-1] == link.site
            ):
                onward = []
            yield link, feeder[0] if feeder else None, onward[-1] if onward else None

    def links_kept(self) -> Iterator[Link]:
        """A link goes when its first train no longer reaches the site, or its second no longer leaves it."""
        for link, feeder, onward in self.links():
            if feeder and onward:
                site = self.railway.scenario.line.sites[link.site].id
                fields = {"from": feeder.id, "to": onward.id, "site": site, "min_s": link.min_s}
                fields |= (
                    {"missed_s": cost} if (cost := self.railway.link_costs.get(link)) is not None else {}
                )
                ends = feeder.train.route.sites[-1] == link.site == onward.train.route.sites[0]
                yield Link.model_validate(fields | ({"turnaround": True} if link.turnaround and ends else {}))

    def _progress(self, journey: Journey, plan: Sequence[GivenCall]) -> int:
        """How many events the reports show. To leave the site where the plan in force ends it is not to go on."""
        return journey.reported_events - (journey.reported_events == 2 * len(plan) > 0)

    def _call(self, journey: Journey, site: str) -> int:
        return journey.train.route.call_at[self._sites[site]]

    def _enter_reports(self) -> None:
        known = self.known
        for actual in known.actuals:
            journey = self.whole[actual.train]
            call = self._call(journey, actual.site)
            journey.reports.update(timed_events(call, actual.arrival, actual.departure))
            journey.tracks.update({call: actual.track} if actual.track else {})
        for delay in known.delays:
            journey, as_of = self.whole[delay.train], known.as_of(delay)
            for event, time in timed_events(self._call(journey, delay.site), delay.arrival, delay.departure):
                journey.delays[event] = max(journey.delays.get(event, 0), time, as_of)
        for failure in known.failures:
            self.whole[failure.train].failed_at = known.as_of(failure)

    def _parts(self, journey: Journey) -> Iterator[Journey]:
        """A train that another vehicle takes over on its way may have a first part too, which then ends early."""
        start = self._taken_over_at(journey, self.turns)
        turn = next(
            (t for t in self.turns if t.becomes == journey.name and self._call(journey, t.site) == start),
            None,
        )
        ends = [self._call(journey, own.site) for own in self.turns if own.train == journey.name]
        ends += (self._call(journey, own.site or "") for own in self.early_ends if own.train == journey.name)
        end = min(ends, default=journey.last)
        if turn and not start and self._came_by_itself(turn):
            journey = journey.part(0, journey.last)
            del journey.reports[ARRIVAL]
            journey.tracks.pop(0, None)
        if not (turn and start):
            yield journey if end == journey.last else journey.part(0, end)
            return
        head, tail = (
            journey.part(0, min(start, end)),
            journey.part(start, min((call for call in ends if call > start), default=journey.last)),
        )
        if end >= start:  # The first part ends where it next can, which may be that very site.
            head.cancelled_at = self.known.as_of(turn)
            tail.delays.pop(ARRIVAL, None)  # The second part's vehicle comes as another train.
            comes_after = tail.reports.get(ARRIVAL, 0) > tail.reports.get(DEPARTURE, self.known.now)
            comes = 2 * start - 1 in head.reports or comes_after or self._came_by_itself(turn)
            head.reports = {event: time for event, time in head.reports.items() if event < 2 * start + comes}
            if comes:
                tail.reports.pop(ARRIVAL, None)
                tail.tracks.pop(0, None)
            else:
                head.tracks.pop(start, None)
        if end < start or head.reported_events > DEPARTURE or self._has_set_out(head):
            yield head
            tail.train = replace(tail.train, id=journey.id + SECOND_PART)
        yield tail

    def _has_set_out(self, journey: Journey) -> bool:
        plan = self._planned(journey) if self.known.past == "assumed" else ()
        return bool(plan) and max(plan[0].times[DEPARTURE], journey.delays.get(DEPARTURE, 0)) < self.known.now

    def _planned(self, journey: Journey) -> Sequence[GivenCall]:
        """Its calls in the plan in force, if that has it start where it does now."""
        sites, known_as = journey.train.route.sites, self.railway.scenario.network.site_by_name
        for name in (journey.name, journey.name + SECOND_PART):
            calls = zip(self._plan[name].calls if name in self._plan else (), sites, strict=False)
            if own := [
                call for call, _ in takewhile(lambda pair: known_as.get(pair[0].site) == pair[1], calls)
            ]:
                return own
        return ()


def _taken_back(journey: Journey) -> Iterator[int]:
    for call, planned in enumerate(journey.plan):
        for event, status in enumerate((planned.arrival_status, planned.departure_status), 2 * call):
            if status == "reported" and journey.reports.get(event, -1) < planned.times[event % 2]:
                yield event


def _within(values: Mapping[int, T], first: int, last: int) -> dict[int, T]:
    return {key - first: value for key, value in values.items() if first <= key <= last}
