"""Trains that know only the published timetable, their own delays and the dispatcher's instructions.

They are never ahead of a published time, and otherwise go as soon and as fast as they can. Only a train that is told
to `go` looks at the plan. The dispatch benchmark and the closed-loop tests run their days with these trains.
"""

from collections.abc import Mapping, Sequence

from meetpass import load_scenario
from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.trains import Train
from meetpass.scenario.values import Document
from meetpass.timetable.result import Instruction


def obeyed(
    revised: Document,
    published: Sequence[GivenTrain],
    instructions: Sequence[Instruction],
    plan: Sequence[GivenTrain],
) -> list[GivenTrain]:
    """What the trains would do if nothing more went wrong.

    `revised` is the re-plan's scenario. It gives each train its past, its own delays and its dynamics.
    """
    railway = Railway.of(load_scenario(revised))
    books, plans = (
        {train.id: {c.site: c for c in train.calls} for train in own} for own in (published, plan)
    )
    runs: dict[str, GivenTrain] = {}
    for train in railway.trains:
        book = books.get(train.id) or books.get(train.id.removesuffix(SECOND_PART), {})
        told = [own for own in instructions if own.train == train.id]
        runs[train.id] = _Driver(railway, train, book, told, plans[train.id]).run()
    for feeder, onward in railway.turnarounds.pairs:
        _as_one_vehicle(runs[feeder], runs[onward], plans)
    return [runs[train.id] for train in railway.trains]


class _Driver:
    def __init__(
        self,
        railway: Railway,
        train: Train,
        book: Mapping[str, GivenCall],
        told: Sequence[Instruction],
        plan: Mapping[str, GivenCall],
    ) -> None:
        self.railway, self.train, self.book, self.told, self.plan = railway, train, book, told, plan
        self.sites = [railway.scenario.line.sites[site].id for site in train.route.sites]
        goes = [self.sites.index(own.site) for own in told if own.kind == "go"]
        self.keeps_plan_from = min(goes, default=len(self.sites))

    def run(self) -> GivenTrain:
        """A speed restriction further on can slow a train before it, so the run is worked out until it settles."""
        times = self._times(frozenset())
        for _ in self.sites:
            times = self._times(self.railway.timer.met(self.train, times[1::2]))
        calls = [
            GivenCall(
                site=site, arrival_s=times[2 * call], departure_s=times[2 * call + 1], track=self._track(call)
            )
            for call, site in enumerate(self.sites)
        ]
        return GivenTrain(id=self.train.id, calls=calls)

    def _times(self, restrictions: frozenset) -> list[int]:
        train, times = self.train, list(self.train.past)
        tracks = {site: self._track(call) or 0 for call, site in enumerate(train.route.sites)}
        legs = self.railway.timer.bounds(train, restrictions, tracks)
        for call in range(len(times) // 2, len(self.sites)):
            comes, goes = (self._not_before(call, event) for event in (0, 1))
            dwell = train.calls[call].dwell.least
            if len(times) > 2 * call:
                comes = times.pop()
            elif call == 0 and train.id in self.railway.formed_by:
                comes = min(self.railway.scenario.situation.now, train.calls[0].arrival.earliest or 0)
            elif call:
                stopped = call == 1 or times[-1] > times[-2]
                passing, stopping = (
                    max(comes, times[-1] + legs[call - 1][stopped, s].least) for s in (False, True)
                )
                if not train.may_stop(call):
                    comes = max(passing, goes)
                elif train.may_pass(call) and passing >= goes:
                    comes = passing
                else:
                    comes, dwell = stopping, max(dwell, train.may_pass(call))
            times += comes, max(goes, comes + (dwell if comes or call else 0))
        return times

    def _not_before(self, call: int, event: int) -> int:
        site, asked = self.sites[call], self.train.calls[call]
        is_over = self.plan[site].times[event] < self.railway.scenario.situation.now
        known = self.plan if is_over or call >= self.keeps_plan_from else self.book
        holds = (
            own.until_s
            for own in self.told
            if (own.kind, own.site, own.outside) == ("hold", site, event == 0)
        )
        # What goes unreported may lie before now, and its window says so.
        now = min(self.railway.scenario.situation.now, (asked.arrival, asked.departure)[event].earliest or 0)
        return max(known[site].times[event], now, self.train.delays.get(2 * call + event, 0), *holds)

    def _track(self, call: int) -> int | None:
        site = self.sites[call]
        if taken := self.railway.arrived_on(self.train, self.train.route.sites[call]):
            return taken
        if call == 0 and self.train.id in self.railway.formed_by:
            return self.plan[site].track  # It starts where its vehicle stands.
        changes = (own.track for own in self.told if (own.kind, own.site) == ("track", site))
        return next(changes, (self.book or self.plan)[site].track)


def _as_one_vehicle(
    feeder: GivenTrain, onward: GivenTrain, plans: Mapping[str, Mapping[str, GivenCall]]
) -> None:
    """Nothing moves when a standing vehicle changes its train number, so those two times are the plan's."""
    arrives, leaves = feeder.calls[-1], onward.calls[0]
    ends, begins = plans[feeder.id][arrives.site].times[1], plans[onward.id][leaves.site].times[0]
    feeder.calls[-1] = arrives.model_copy(update={"departure_s": ends})
    onward.calls[0] = leaves.model_copy(update={"arrival_s": begins, "track": arrives.track})
