"""Whole random days, dispatched from a feed that drops, repeats, reorders and garbles its messages.

The railway is that of `closed_loop.py`. Its trains keep the orders that the day under test advises, as far as their
true positions allow: signals see to that, whatever the day has been told. Each plan is judged against its own
scenario, against the messages that have got through, and against where the trains really are.
"""

import random
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import count, pairwise

from google.transit.gtfs_realtime_pb2 import FeedMessage

import meetpass
from benchmarks.obedience import obeyed
from meetpass.dispatch import revise
from meetpass.dispatch.day import opening, take_events
from meetpass.dispatch.rehearsal import Rehearsal
from meetpass.railway import Railway
from meetpass.scenario.disruption import DayEvents
from meetpass.scenario.models import SolverSettings
from meetpass.timetable.reading import parse_timetable
from tests.dispatch.closed_loop import DELAYS, SOLVER, START, random_day, random_news, reported

MIDNIGHT = datetime(2027, 1, 5, tzinfo=UTC)
STEP_S = 300
FAULTS = "Stale plans", "Unsafe plans"


class InLibrary:
    """The day under test. The benchmark has one like it that speaks HTTP."""

    def __init__(self, scenario, timetable, **options):
        self._day = meetpass.OperatingDay(scenario, timetable, **options)

    def send(self, message):
        """The revision that holds it and the events that were taken, or `None` if it is refused."""
        with suppress(meetpass.InvalidInput):
            if isinstance(message, bytes):
                events = self._day.report_trip_updates(message)
            else:
                events = self._day.report(message, partial=True)
            return self._day.revision, events

    def plan(self):
        """The scenario that is left to plan, and its plan or `None`."""
        revised, result = self._day.scenario(), self._day.replan()
        return revised, result if result.timetable else None

    def close(self):
        pass


class TrueRailway:
    """What really happens, and the messages that tell of it."""

    def __init__(self, pick, seed):
        self._pick, (self.document, self.result) = pick, random_day(pick)
        self._railway, self.published = (
            Railway.of(meetpass.load_scenario(self.document)),
            parse_timetable(self.result),
        )
        self.trains = Rehearsal(self._railway, self.published, seed, DELAYS)
        self._known, self._log = (
            opening(self._railway, "reported", solver=SolverSettings(**SOLVER, gap=1)),
            [],
        )
        self._running, self._is_disturbed = self.published, False
        self._announcements = sorted(START + pick.randrange(3000) for _ in range(pick.randint(1, 4)))

    def step(self):
        """Run on for a while. Returns a body for each train with something to report, and for each piece of news."""
        events = self.trains.advance(self._running, self.trains.now + STEP_S)
        now, bodies = events["now"], defaultdict(lambda: defaultdict(list))
        for actual in reported(events, "reported", self._running, self.published):
            bodies[actual["train"]]["actuals"].append(actual)
        for delay in events["delays"]:
            bodies[delay["train"]]["delays"].append(delay)
        true = [{"now": now}, *({"now": now, **body} for body in bodies.values())]
        for body in true:
            self._take(body)
        while self._announcements and self._announcements[0] <= now:
            self._announcements.pop(0)
            with suppress(meetpass.InvalidInput):
                true.append(self._take({"now": now} | self._news(now)))
        self._is_disturbed = any(body.keys() - {"now", "actuals"} for body in true)
        return true

    def follow(self, advice):
        """Have the trains keep the orders of a plan if they can, and otherwise those of a safe one."""
        if self._is_disturbed or (
            advice and any(own.kind.startswith("meet") for own in advice.changes or ())
        ):
            revised = revise(self._railway, self.published, self._known, self._running)
            if advice:
                revised["previous_plan"] = [train.document() for train in parse_timetable(advice)]
            result = meetpass.solve(revised)
            assert result.timetable, result.explanation.message
            self._running = parse_timetable((result.forecast or result).model_dump()["timetable"])

    def _take(self, body):
        self._known, events, _ = take_events(
            self._railway,
            self.published,
            self._known,
            DayEvents.model_validate(body),
            lambda now: self._running,
            self._log.copy,
        )
        self._log.append(events)
        return events.document()

    def _news(self, now):
        pick, sites = self._pick, [site["id"] for site in self.document["line"]["sites"]]
        failure = {"train": pick.choice(self.published).id, "until": now + pick.randrange(300, 1800)}
        changed = [
            own.document() | {"end": max(now, own.end) + pick.randrange(1, 900)}
            for own in self._known.closures
        ]
        is_decided = self._known.cancel or self._known.failures or self._known.short_turns
        news = pick.choice(
            [
                *[random_news(pick, self.document, now)] * 4,
                *[{"failures": [failure | {"removed": pick.random() < 0.4}]}] * 2,
                {"meets": [{"trains": ["T0", "T1"], "site": pick.choice(sites[1:-1])}]},
                *[
                    {"closures": [own]}
                    for own in changed
                    if own["end"] > now and self._known.now < own["start"]
                ]
                * 4,
            ]
        )
        has_ended = ("T0", self.published[0].calls[-1].site, 0) in self.trains.happened
        # The simulated trains cannot tell the two parts of a train apart once it has been cut more than once.
        is_too_much = ("short_turns" in news and (is_decided or has_ended)) or (
            "failures" in news and (self._known.short_turns or self._known.failures)
        )
        return {} if is_too_much else news


@dataclass
class RawFeed:
    """What becomes of true messages on their way. Whoever notices a false one puts it right a few steps later."""

    pick: random.Random
    railway: TrueRailway
    day: InLibrary
    seen: Counter
    step: int = 0
    falsehoods: int = 0
    """How many false reports the day has taken that are not yet put right."""
    newest: dict = field(default_factory=dict)
    """By id: the `now`, the list and the item of the newest true closure or failure that the day has taken."""
    _coming: dict = field(default_factory=lambda: defaultdict(list))
    _numbers: count = field(default_factory=count)

    @property
    def is_empty(self):
        return not self._coming

    def carry(self, bodies):
        """Send the messages that arrive in this step."""
        for body in bodies:
            is_news, luck = bool(body.keys() - {"now", "actuals", "delays"}), self.pick.random()
            if luck < 0.12 and not is_news:
                self.seen["Messages dropped"] += 1
            elif luck < 0.22 and "actuals" in body:
                self._later(0, self._garble, body)
            else:
                self._later(self.pick.choice([0, 0, 0, 0, 1, 3]), self._deliver, body)
            if self.pick.random() < 0.15:
                self.seen["Messages repeated"] += 1
                self._later(self.pick.randrange(6), self._deliver, body)
        arriving = self._coming.pop(self.step, [])
        self.pick.shuffle(arriving)
        for action, *arguments in arriving:
            action(*arguments)
        self.step += 1

    def _later(self, steps, *call):
        self._coming[self.step + steps].append(call)

    def _send(self, message):
        self.seen["Messages sent"] += 1
        return self.day.send(message)

    def _deliver(self, body):
        self.seen["Messages late"] += body["now"] < self.railway.trains.now
        form = self.pick.random()
        if form < 0.15 and body.keys() == {"now", "actuals"}:
            answer = self._send(_as_trip_updates(body))
        else:
            answer = self._send(
                body | {"now": (MIDNIGHT + timedelta(seconds=body["now"])).isoformat()}
                if form > 0.7
                else body
            )
        assert answer, f"a true message was refused: {body}"
        for name in ("closures", "failures"):
            for item in answer[1].get(name, ()):
                if body["now"] >= self.newest.get(item["id"], (0,))[0]:
                    self.newest[item["id"]] = body["now"], name, item

    def _garble(self, body):
        pick, document, name = self.pick, self.railway.document, f"garbled-{next(self._numbers)}"
        self.seen["Messages garbled"] += 1
        *others, actual = body["actuals"]
        shifted = {
            key: actual[key] + pick.randint(-900, 200) for key in ("arrival", "departure") if key in actual
        }
        slip = pick.choice(
            [
                *[{"train": pick.choice(self.railway.published).id}] * 2,
                *[{"site": pick.choice(document["line"]["sites"])["id"]}] * 2,
                shifted,
                {"track": pick.randint(1, 3)},
                pick.choice([{"train": "T\N{REPLACEMENT CHARACTER}"}, {"arrival": "6h07"}, {"site": None}]),
                None,
            ]
        )
        if slip is None:
            message = pick.choice([body | {"now": body["now"] + 36_000}, body | {"now": "??"}, b"\x0a\xff"])
        else:
            message = body | {"actuals": [*others, actual | slip | {"id": name}]}
        if answer := self._send(message):
            self.falsehoods += 1
            self._later(
                pick.randint(1, 3),
                self._put_right,
                {"withdraw": [name]} if slip else {"undo": [answer[0]]},
                body,
            )

    def _put_right(self, correction, body):
        assert self._send({"now": self.railway.trains.now} | correction), correction
        self._deliver(body | {"now": self.railway.trains.now, "delays": []})
        self.falsehoods -= 1


def _as_trip_updates(body):
    feed, origin = FeedMessage(), int(MIDNIGHT.timestamp())
    feed.header.gtfs_realtime_version, feed.header.timestamp = "2.0", origin + body["now"]
    update = feed.entity.add(id="1").trip_update
    for actual in body["actuals"]:
        update.trip.trip_id, stop = actual["train"], update.stop_time_update.add(stop_id=actual["site"])
        for event in actual.keys() & {"arrival", "departure"}:
            getattr(stop, event).time = origin + actual[event]
    return feed.SerializeToString()


def run_day(seed, open_day=InLibrary):
    """Runs a day to its end. Returns counts of what came up, and a description of each stale or unsafe plan."""
    pick, seen, faults = random.Random(f"feed {seed}"), Counter(), []
    railway, past = TrueRailway(pick, seed), "assumed" if seed % 4 == 3 else "reported"
    day = open_day(railway.document, railway.result, past=past, solver=SOLVER, date=MIDNIGHT.date())
    feed = RawFeed(pick, railway, day, seen)
    while not (railway.trains.over and feed.is_empty):
        feed.carry(() if railway.trains.over else railway.step())
        revised, plan = day.plan()
        found = list(dangers(revised, plan, railway, feed, past)) if plan else []
        faults += (f"day {seed}, step {feed.step}: {fault}" for fault in (found if plan else ["no plan"]))
        warnings = " ".join(plan.warnings or ()) if plan else ""
        seen.update({"Plans": 1, "Stale plans": not plan, "Unsafe plans": bool(found)})
        seen["Plans with an inferred event"] += "must have waited" in warnings
        seen["Plans with trains set aside"] += bool(plan and plan.set_aside)
        seen["... though no report was false"] += bool(plan and plan.set_aside and not feed.falsehoods)
        if not railway.trains.over:
            railway.follow(plan)
    day.close()
    return seen, faults


def dangers(revised, plan, railway, feed, past):
    """Each way in which a plan is unsafe."""
    yield from (own.message for own in meetpass.check(revised, plan).violations)
    running = obeyed(revised, railway.published, plan.instructions, parse_timetable(plan))
    for broken in meetpass.check(revised, [train.document() for train in running]).violations:
        yield f"trains that obey the instructions break a rule: {broken.message}"
    for _, kind, item in feed.newest.values():
        yield from _into_closure(plan, item) if kind == "closures" else _moves_failed_train(plan, item)
    if past == "reported" and not feed.falsehoods:
        yield from _never_happened(plan, railway.trains.happened)


def _into_closure(plan, closure):
    for train in plan.timetable if not closure["tracks_open"] else ():
        for here, there in pairwise(train.calls):
            is_there = {here.site, there.site} == {closure["from"], closure["to"]}
            is_then = here.departure_s < closure["end"] and there.arrival_s > closure["start"]
            if is_there and is_then and here.departure_status == "planned":
                yield f"{train.id} is sent from {here.site} into a closure"


def _moves_failed_train(plan, failure):
    for train in (own for own in plan.timetable if own.id == failure["train"]):
        moves = [(call.departure_s, call.departure_status) for call in train.calls[:-1]]
        moves += [(call.arrival_s, call.arrival_status) for call in train.calls[1:]]
        if any(
            status == "planned" and (time < failure["until"] or failure["removed"]) for time, status in moves
        ):
            yield f"{train.id} is planned to move, though it has failed"


def _never_happened(plan, happened):
    """A plan that takes a train to have left a section or a track too soon sends others into it."""
    done = {(train.removesuffix("/2"), site, event) for train, site, event in happened}
    for train in plan.timetable:
        for here, there in pairwise(train.calls):
            for call, event, status in ((here, 1, here.departure_status), (there, 0, there.arrival_status)):
                if status != "planned" and (train.id.removesuffix("/2"), call.site, event) not in done:
                    yield f"{train.id} is taken to have {('reached', 'left')[event]} {call.site}, and has not"
