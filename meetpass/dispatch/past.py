"""What has happened: the reports, the events before them, and with an assumed past all that the plan implies.

Each event lies between the soonest that its train could have made it and the latest that the reports allow.
Within those it is at its time in the plan in force, or later where it waits for something that is late.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain

from meetpass.dispatch.blockages import block_for_failures
from meetpass.dispatch.inference import TOLERANCE_S, infer_events
from meetpass.dispatch.passes import Passes
from meetpass.dispatch.planned import Event, Gap, PlannedOrder, PlannedOrders, planned_time
from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.trains import ARRIVAL, DEPARTURE


def settle_past(workings: Workings) -> None:
    """Fill in each journey's `past`, and end the trains that are cancelled or removed."""
    timeline, passes = _Timeline(workings), Passes(workings.railway.timer)
    if workings.known.past == "assumed":
        timeline.follow_plan()
    for journey in workings.journeys:
        journey.past = list(timeline.past_of(journey))
        if journey.stays:
            del journey.past[max(2 * journey.last + 1, journey.reported_events) :]
        _keep_moving(journey, passes)
    workings.end_cancelled_trains()
    block_for_failures(workings)
    if workings.known.past == "reported":
        _put_away(workings)
        while infer_events(workings):
            for journey in workings.journeys:
                _keep_moving(journey, passes)
            _put_away(workings)
    for feeder, onward in sorted(workings.turnarounds.pairs, key=lambda pair: pair[1].past[1:2]):
        if onward.past:
            _as_one_vehicle(feeder, onward)


def _keep_moving(journey: Journey, passes: Passes) -> None:
    """A train has not stopped where it could never start again."""
    call, standing = divmod(len(journey.past), 2)
    if standing and not passes.can_restart(journey.train, call):
        journey.past.append(journey.past[-1])


def _as_one_vehicle(feeder: Journey, onward: Journey) -> None:
    """The second train is not assumed to be there before the first, nor the first after the second has left."""
    arrival, has_left = 2 * feeder.last, onward.happened(0, DEPARTURE)
    if ARRIVAL not in onward.reports:
        if feeder.happened(feeder.last, ARRIVAL):
            there = max(onward.past[ARRIVAL], feeder.past[arrival])
            onward.past[ARRIVAL] = min(there, onward.past[DEPARTURE]) if has_left else there
        elif not onward.reported_events and not has_left:
            onward.past = []
    if has_left and len(feeder.past) == arrival + 1:
        feeder.past.append(max(feeder.past[arrival], onward.past[DEPARTURE]))


def _put_away(workings: Workings) -> None:
    """Nobody reports a last departure. It was as soon as it could be."""
    waiting = {
        onward for link, _, onward in workings.links() if onward and link.site == onward.train.route.sites[-1]
    }
    for journey in workings.journeys:
        if len(journey.past) == 2 * journey.last + 1 and journey not in waiting and not journey.stays:
            call, published = journey.train.calls[-1], journey.published[-1:]
            bounds = [journey.past[-1] + call.dwell.least, journey.delays.get(len(journey.past), 0)]
            if journey not in workings.turnarounds.into:  # One that has failed was still there to do so.
                bounds.append(journey.failed_at or 0)
            if not journey.ends_early:
                bounds += [call.departure.earliest or 0, *(own.times[DEPARTURE] for own in published)]
            journey.past += [max(bounds)] * (max(bounds) < workings.known.now)


class _Timeline:
    def __init__(self, workings: Workings) -> None:
        self.workings, self.now = workings, workings.known.now
        self.times: dict[Event, int] = {}
        """No time is after now, which stands for all that is still to come."""
        self._soonest: dict[Event, int] = {}
        self._latest: dict[Event, int] = {}
        self._held: set[tuple[Journey, int]] = set()
        """The calls where a train was to pass, and has had to stop."""
        self._extent = {journey: self._events_to_time(journey) for journey in workings.journeys}
        for journey in workings.journeys:
            self._time_alone(journey)

    def past_of(self, journey: Journey) -> Iterator[int]:
        reported = journey.reported_events
        for event in range(self._extent[journey]):
            if (time := self.times[journey, event]) >= self.now and event >= reported:
                return
            yield time

    def follow_plan(self) -> None:
        known = self.workings.known
        if not (
            known.actuals
            or known.delays
            or known.failures
            or any(own.taken_back is not None for own in self._extent)
        ):
            return
        if all(count == len(journey.reports) for journey, count in self._extent.items()):
            return  # Nothing is left to assume.
        plan = PlannedOrders(self.workings)
        waits = self._as_reported(plan)
        while True:
            slowed = (gap for journey in self._extent for gap in self._restricted_runs(plan, journey))
            self._push([*waits, *chain.from_iterable(map(self._own_waits, self._extent)), *slowed], plan)
            if not (stops := set(self._new_stops()) - self._held):
                return
            self._held |= stops

    def _events_to_time(self, journey: Journey) -> int:
        """The last departure of a plan that ends early is no departure onwards."""
        if self.workings.known.past == "reported":
            return journey.reported_events
        planned = 2 * len(journey.plan) - (0 < len(journey.plan) <= journey.last)
        ends_early = journey.cancelled_at is not None and journey.cancelled_at < self.now
        planned += ends_early and planned % 2
        before_now = next(
            (e for e in range(planned) if self._expected_by_plan(journey, e) >= self.now), planned
        )
        return max(journey.reported_events, before_now)

    def _time_alone(self, journey: Journey) -> None:
        """As if no other train ran."""
        count, reported, reports = self._extent[journey], journey.reported_events, journey.reports
        if count == len(reports):
            for event, time in reports.items():
                self.times[journey, event] = self._soonest[journey, event] = self._latest[journey, event] = (
                    time
                )
            return
        gaps = [self._least_gap(journey, event) for event in range(count - 1)]
        floors, floor = [], 0
        for event in range(reported):
            floors.append(floor := reports.get(event, floor))
        latest = self.now
        for event in reversed(range(reported)):
            latest = reports.get(
                event, max(floors[event], latest - (gaps[event] if event < reported - 1 else 0))
            )
            self._latest[journey, event] = latest
        soonest = time = 0
        for event in range(count):
            gap, planned = gaps[event - 1] if event else 0, self._expected(journey, event)
            least = max(journey.delays.get(event, 0), reports.get(event, 0))
            most = self._latest.get((journey, event), self.now + 1)
            soonest = min(most, max(least, soonest + gap, planned if event % 2 == DEPARTURE else 0))
            time = min(most, self.now, max(least, time + gap, planned))
            self._soonest[journey, event], self.times[journey, event] = soonest, time

    def _expected(self, journey: Journey, event: int) -> int:
        """Where only reports count, a train came to its first site no sooner than it had to."""
        if event == 0 and (self.workings.known.past == "reported" or not journey.plan):
            return self.now
        if event % 2 == ARRIVAL and event + 1 in journey.reports and _must_pass(journey, event // 2):
            return self.now
        return self._expected_by_plan(journey, event)

    def _expected_by_plan(self, journey: Journey, event: int) -> int:
        """Less the lateness of a report that has been taken back. If that was early, no earlier than published."""
        planned = planned_time((journey, event)) if event < 2 * len(journey.plan) else 0
        if (wrong := journey.taken_back) is None or not journey.published:
            return planned
        right = journey.reports.get(wrong, journey.published[wrong // 2].times[wrong % 2])
        published = journey.published[event // 2].times[event % 2]
        if planned_time((journey, wrong)) < right:
            return max(planned, published)
        if event < wrong:
            return planned
        return min(planned, max(published, planned - planned_time((journey, wrong)) + right))

    def _least_gap(self, journey: Journey, event: int) -> int:
        """To its next event. The plan itself is taken to be possible, unless it rests on a wrong report."""
        call, plan = event // 2, journey.plan
        if event % 2 == ARRIVAL:
            least = journey.train.calls[call].dwell.least
        else:
            start, end = (self._stops(journey, own) for own in (call, call + 1))
            least = self.workings.railway.timer.bounds(journey.train, tracks=journey.on_tracks)[call][
                start, end
            ].least
            ends_early = journey.ends_early and call + 1 == journey.last
            if ends_early or (journey, call) in self._held or (journey, call + 1) in self._held:
                return least
        if event + 1 < 2 * len(plan) and journey.taken_back is None:
            return max(0, min(least, planned_time((journey, event + 1)) - planned_time((journey, event))))
        return least

    def _stops(self, journey: Journey, call: int) -> bool:
        return (journey, call) in self._held or not journey.train.may_pass(call) or _is_to_stop(journey, call)

    def _own_waits(self, journey: Journey) -> Iterator[Gap]:
        for event in range(self._extent[journey] - 1):
            yield Gap((journey, event), (journey, event + 1), self._least_gap(journey, event))
            if event % 2 == ARRIVAL and _must_pass(journey, event // 2) and event + 1 not in journey.delays:
                yield Gap((journey, event + 1), (journey, event), 0)

    def _restricted_runs(self, plan: PlannedOrders, journey: Journey) -> Iterator[Gap]:
        for leg in range((self._extent[journey] - 1) // 2) if plan.has_restrictions else ():
            yield from plan.restricted_runs(
                journey, leg, (self._stops(journey, leg), self._stops(journey, leg + 1))
            )

    def _new_stops(self) -> Iterator[tuple[Journey, int]]:
        for journey, count in self._extent.items():
            for event in range(2, count - 1, 2):
                waits = self.times[journey, event + 1] > self.times[journey, event]
                if waits and event + 1 not in journey.delays and not self._stops(journey, event // 2):
                    yield journey, event // 2

    def _as_reported(self, plan: PlannedOrders) -> list[Gap]:
        """The waits of the planned orders, but for those that the reports show to have been changed."""
        by_pair: dict[tuple[Journey, Journey], list[PlannedOrder]] = defaultdict(list)
        for order in plan.orders():
            by_pair[order.trains].append(order)
        waits = list[Gap]()
        for own in by_pair.values():
            changed = self._changed(own)
            for order in own:
                if any(order is other for other in changed):
                    reverse = plan.reversed(order)
                    waits += self._head_on(order, reverse) or reverse
                else:
                    waits += map(_no_more_than_planned, order.gaps)
        waits = [wait for wait in waits if wait.seconds >= 0 and wait.event in self.times]
        self._pull([wait for wait in waits if not wait.during])
        return waits

    def _head_on(self, order: PlannedOrder, reverse: list[Gap]) -> list[Gap]:
        """Opposing trains that were reported into one section together stay there, until one is reported out."""
        if order.rule != "opposing":
            return []
        ways = order.gaps[0][:2], reverse[0][:2]
        stuck = all(
            leaves[1] >= leaves[0].reported_events
            and enters[1] < enters[0].reported_events
            and self._latest[enters] + TOLERANCE_S < self._soonest.get(leaves, self.now + TOLERANCE_S + 1)
            for leaves, enters in ways
        )
        return [Gap((leaves[0], -1), leaves, 0) for leaves, _ in ways] if stuck else []

    def _changed(self, orders: list[PlannedOrder]) -> list[PlannedOrder]:
        """Of two trains' orders. A change on a section holds as far as the sites where they can pass each other."""
        tracks = self.workings.railway.tracks
        changed = [
            order
            for order in orders
            for cause, event, _, during in order.gaps[:1]
            if not during and self._latest.get(event, self.now + 1) < self._soonest.get(cause, self.now + 1)
        ]
        for order in changed:
            reached = {site for site in order.sites if order.section is not None or tracks[site] == 1}
            for other in orders:
                shared = reached.intersection(other.sites)
                if shared and not any(other is own for own in changed):
                    changed += [other] * (other.section is None or any(tracks[site] == 1 for site in shared))
        return changed

    def _pull(self, waits: list[Gap]) -> None:
        """If a reported event had to wait for another, that one happened early enough, as far as it can have."""
        before: dict[Event, list[tuple[Event, int]]] = defaultdict(list)
        for u, v, gap, _ in chain(waits, *map(self._own_waits, self._extent)):
            before[v].append((u, gap))
        queue = deque(self._latest)
        while queue:
            v = queue.pop()
            for u, gap in before[v]:
                if u in self.times and (
                    latest := max(self._soonest[u], self._latest[v] - gap)
                ) < self._latest.get(u, self.now):
                    self._latest[u], self.times[u] = latest, min(self.times[u], latest)
                    queue.append(u)

    def _push(self, waits: Iterable[Gap], plan: PlannedOrders) -> None:
        """Make each event wait for those that are late, and for works. Reported events stay where they are."""
        affected: dict[Event, list[Gap]] = defaultdict(list)
        for wait in waits:
            for source in {wait.cause, wait.during[0] if wait.during else wait.cause}:
                affected[source].append(wait)
        queue = deque(sorted(affected, key=lambda event: self.times.get(event, self.now)))
        while queue:
            for cause, event, seconds, during in affected.get(queue.popleft(), ()):
                if during is None or self._runs_into(*during):
                    time = self._clear_of_works(
                        plan, event, max(self.times[event], self._time(cause) + seconds)
                    )
                    if (time := min(time, self._latest.get(event, self.now))) > self.times[event]:
                        self.times[event] = time
                        queue.append(event)

    def _time(self, event: Event) -> int:
        return self.times.get(event, self.now)

    def _runs_into(self, event: Event, start: int, end: int) -> bool:
        return (
            event in self.times
            and start <= self.times[event] < end
            and _is_off_plan(event, self.times[event])
        )

    def _clear_of_works(self, plan: PlannedOrders, event: Event, time: int) -> int:
        """When an event can happen that is ready at `time`."""
        journey, position = event
        for work, (leaver, last), tail in plan.barriers.get(event, ()):
            needed = (
                sum(self._least_gap(journey, own) for own in range(position, last))
                if leaver is journey
                else 0
            )
            if _is_off_plan(event, time) and work.start < time + needed + tail and time < work.end:
                time = work.end
        return time


def _is_to_stop(journey: Journey, call: int) -> bool:
    """By the plan in force."""
    return (
        call < len(journey.plan) and journey.plan[call].times[DEPARTURE] > journey.plan[call].times[ARRIVAL]
    )


def _must_pass(journey: Journey, call: int) -> bool:
    """Not where the plan in force has had it stop after all."""
    return not (journey.train.may_stop(call) or _is_to_stop(journey, call))


def _is_off_plan(event: Event, time: int) -> bool:
    """Works hold up only a train that has left its plan. One that keeps to it is taken to have got through."""
    return event[1] >= 2 * len(event[0].plan) or time != planned_time(event)


def _no_more_than_planned(gap: Gap) -> Gap:
    """The plan itself is taken to be possible."""
    planned = planned_time(gap.event) - planned_time(gap.cause)
    return gap if gap.during or gap.seconds <= planned else gap._replace(seconds=planned)
