"""A simulated railway. Its trains keep the times they are given, until a delay hits that is known only as it begins."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from meetpass.dispatch.revising import Timetable, revise, settled
from meetpass.dispatch.runs import Journey
from meetpass.physics.running import UNRESTRICTED
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenCall
from meetpass.scenario.models import PrimaryDelay, PrimaryDelays
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.values import Document

_Event = tuple[str, str, int]
"""A train, a site, and `ARRIVAL` or `DEPARTURE`."""

_FIELDS = "arrival", "departure"
A_BAD_DAY = PrimaryDelays(
    entry=PrimaryDelay(share=0.4, mean_s=480),
    dwell=PrimaryDelay(share=0.06, mean_s=240),
    running=PrimaryDelay(share=0.04, mean_s=240),
)


class _Hit(NamedTuple):
    """`event` comes at least `seconds` after `begins`, or after the time `entry` if there is no such event."""

    event: _Event
    seconds: int
    begins: _Event | None
    entry: int = 0


class Rehearsal:
    """The same seed gives the same delays, whatever is planned. It reports as a day with `past: reported` expects."""

    def __init__(
        self, railway: Railway, published: Timetable, seed: int, delays: PrimaryDelays = A_BAD_DAY
    ) -> None:
        self._railway, self._published = railway, published
        self._workings = settled(railway, published, Disruption(now=0))
        self._hits = [hit for own in self._workings.journeys for hit in self._draw(own, seed, delays)]
        self._ahead = list(self._hits)
        self.happened: dict[_Event, int] = {}
        self._tracks: dict[tuple[str, str], int | None] = {}
        self.now = min(train.calls[0].times[ARRIVAL] for train in published)
        self.over = False
        """Whether every train of the last plan has finished."""

    def advance(self, plan: Timetable, until: float = float("inf")) -> Document:
        """Run to `until`, or to when the next delay begins, and return the events to report.

        The next call needs a plan that has taken them in.
        """
        coming = {
            event: (time, call)
            for train in plan
            for call in train.calls
            for kind, time in enumerate(call.times)
            if (event := (train.id, call.site, kind)) not in self.happened
        }
        self._ahead = [
            hit for hit in self._ahead if hit.event in coming and (not hit.begins or hit.begins in coming)
        ]
        starts = [coming[hit.begins][0] if hit.begins else hit.entry for hit in self._ahead]
        end = max((time for time, _ in coming.values()), default=self.now)
        self.now = max(self.now, int(min(until, end, *starts)))
        due = {hit: start for hit, start in zip(self._ahead, starts, strict=True) if start <= self.now}
        actuals = self._run(coming, held={hit.event for hit in due})
        begun = {hit: start for hit, start in due.items() if not hit.begins or hit.begins in self.happened}
        self._ahead = [hit for hit in self._ahead if hit not in begun]
        self.over = all(event in self.happened for event in coming)
        delays = [
            {"train": train, "site": site, _FIELDS[kind]: max(self.now, start + hit.seconds)}
            for hit, start in begun.items()
            for train, site, kind in [hit.event]
        ]
        return {"now": self.now, "actuals": actuals, "delays": delays}

    def timetable(self) -> list[Document]:
        """What the trains have really done."""
        calls: dict[str, list[Document]] = defaultdict(list)
        for (train, site), track in self._tracks.items():
            if (left := self.happened.get((train, site, DEPARTURE))) is not None:
                came = self.happened[train, site, ARRIVAL]
                calls[train].append({"site": site, "arrival_s": came, "departure_s": left, "track": track})
        return [{"id": train, "calls": own} for train, own in calls.items()]

    def with_foresight(self) -> Document:
        """The day's scenario for someone who knows every delay beforehand. What really happens keeps its rules."""
        document = revise(self._railway, self._published, Disruption(now=0))
        del document["situation"]["slower_running_s"]  # It binds each plan, and not their sum.
        services = {service["id"]: service for service in document["services"]}
        for (train, site, kind), seconds, begins, entry in self._hits:
            if begins is None:
                services[train]["departure"] = {"earliest": entry + seconds}
            else:
                call = next(call for call in services[train]["calls"] if call["site"] == site)
                call["run_s" if kind == ARRIVAL else "dwell_s"] = {"min": seconds}
        return document

    def _run(self, coming: dict[_Event, tuple[int, GivenCall]], held: set[_Event]) -> list[Document]:
        actuals: dict[tuple[str, str], Document] = {}
        stopped = set[str]()
        for event, (time, call) in coming.items():
            train, site, kind = event
            if time > self.now or event in held or train in stopped:
                stopped.add(train)
                continue
            self.happened[event], self._tracks[train, site] = time, call.track
            actual = actuals.setdefault((train, site), {"train": train, "site": site})
            actual |= {_FIELDS[kind]: time} | (
                {"track": call.track} if kind == ARRIVAL and call.track else {}
            )
        return list(actuals.values())

    def _draw(self, journey: Journey, seed: int, delays: PrimaryDelays) -> Iterator[_Hit]:
        rng, train, calls = random.Random(f"{seed} {journey.id}"), journey.train, journey.published
        running = self._workings.railway.running_under(train, UNRESTRICTED, journey.on_tracks)

        def drawn(kind: PrimaryDelay | None) -> Sequence[int]:
            is_hit, seconds = rng.random(), rng.expovariate(1)
            return [round(seconds * kind.mean_s)] if kind and is_hit < kind.share else []

        def at(call: int, kind: int) -> _Event:
            return journey.id, calls[call].site, kind

        yield from (
            _Hit(at(0, DEPARTURE), late, None, calls[0].times[DEPARTURE]) for late in drawn(delays.entry)
        )
        for leg in range(journey.last):
            for late in drawn(delays.dwell if leg and train.is_scheduled_stop(leg) else None):
                yield _Hit(at(leg, DEPARTURE), train.calls[leg].dwell.least + late, at(leg, ARRIVAL))
            for late in drawn(delays.running):
                least = running[leg][journey.stops(leg), journey.stops(leg + 1)].least
                yield _Hit(at(leg + 1, ARRIVAL), least + late, at(leg, DEPARTURE))
