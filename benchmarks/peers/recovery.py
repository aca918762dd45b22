"""The CP-SAT peer for a re-plan that may give up service, on counted tracks and with no turnarounds of its own.

Each train has a literal for each leg that it runs, and the rules of `rules.py` bind only events that happen. It reads a
prepared problem with `turn_s` by site, and `stop_cost` and `stock` by train.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.peers.cp_sat import CpSat
from benchmarks.peers.model import Event, Gap, Hold, Literal, moment
from benchmarks.peers.rules import Rules, Run, Stay

_TURN_WITHIN_S = 2 * 3600
"""A vehicle may become the opposing trains that are due this near to its arrival."""


class OptionalEvents(CpSat):
    """A gap binds only if both its events happen."""

    def __init__(self) -> None:
        super().__init__()
        self.happens: dict[int, Literal] = {}

    def require(self, gaps: Sequence[Gap], *when: Literal) -> None:
        for gap in gaps:
            super().require([gap], *when, *(self.happens.get(id(event), True) for event in gap[:2]))

    def both(self, one: Literal, other: Literal) -> Literal:
        if isinstance(one, bool) or isinstance(other, bool):
            return one is not False and other is not False and (other if one is True else one)
        literal = self.boolean()
        self.any_of(literal, ~one, ~other)
        self.any_of(~literal, one)
        self.any_of(~literal, other)
        return literal


class Spare(NamedTuple):
    """A train may end at a site. Its vehicle then holds a track until `leaves`."""

    run: Run
    stay: Stay
    ends: Literal
    leaves: Event


class GivingUpRules(Rules):
    def __init__(self, model: OptionalEvents, problem: dict[str, Any]) -> None:
        self.optional, self.legs = model, dict[Run, list[Literal]]()
        super().__init__(model, problem)

    def cost(self) -> Any:
        """Delay and lost service."""
        model, parts = self.optional, []
        for run, weight in zip(self.runs, self.problem["levels"][0]["delay"], strict=True):
            for stay, runs in zip(list(run.stays.values())[1:], self.legs[run], strict=True):
                if (target := stay.given["arrival"]["target"]) is not None and stay.arrival.latest > target:
                    late = Event(model.integer(target, stay.arrival.latest), target, stay.arrival.latest)
                    model.require([Gap(stay.arrival, late)])
                    parts.append(weight * (late.time - target))
                if runs is not True and (stay is run.last or stay.given["dwell"][0]):
                    parts.append(run.given["stop_cost"] * (1 - runs))
        return model.total(parts)

    def _run(self, train: dict[str, Any]) -> Run:
        run, model = super()._run(train), self.optional
        stays, legs = list(run.stays.values()), list[Literal]()
        for index, stay in enumerate(stays[:-1]):
            may_change = index == 0 or self.problem["sites"][stay.given["site"]]["turn_s"] is not None
            has_left = stay.departure.earliest == stay.departure.latest
            legs.append(True if has_left else model.boolean() if may_change else legs[-1])
        for (before, after), runs in zip(pairwise(stays), legs, strict=True):
            model.happens[id(before.departure)] = model.happens[id(after.arrival)] = runs
        model.happens[id(run.first.arrival)], model.happens[id(run.last.departure)] = legs[0], legs[-1]
        self.legs[run] = legs
        return run

    def _site(self, site: int, place: dict[str, Any]) -> None:
        model, holds, spares, starts = self.optional, list[Hold](), list[Spare](), []
        for run in (run for run in self.runs if site in run.stays):
            stay = run.stays[site]
            comes, goes = (model.happens[id(event)] for event in (stay.arrival, stay.departure))
            holds.append(
                Hold(stay.arrival, stay.departure, comes if comes is goes else model.both(comes, goes))
            )
            if comes is not goes:
                leaves = Event(
                    model.integer(stay.arrival.earliest, self.problem["end"]),
                    stay.arrival.earliest,
                    self.problem["end"],
                )
                spares.append(Spare(run, stay, model.both(comes, model.negated(goes)), leaves))
                starts.append((run, stay, model.both(model.negated(comes), goes)))
                holds.append(Hold(stay.arrival, leaves, spares[-1].ends))
                for cut in (spares[-1].ends, starts[-1][2]):
                    model.any_of(model.negated(cut), self._stops(stay))
        model.limit_tracks(holds, self.problem["clearance"], place["tracks"])
        self._vehicles(site, spares, starts)

    def _vehicles(self, site: int, spares: list[Spare], starts: list[tuple[Run, Stay, Literal]]) -> None:
        model, least = self.optional, self.problem["sites"][site]["turn_s"]
        by_spare, by_start = defaultdict(list), defaultdict(list)
        for spare, (run, stay, _) in product(spares, starts):
            is_near = abs(stay.departure.earliest - spare.stay.arrival.earliest) < _TURN_WITHIN_S
            if (
                is_near
                and run.given["stock"] == spare.run.given["stock"]
                and run.given["up"][0] != spare.run.given["up"][0]
            ):
                turned = model.boolean()
                model.require(
                    [Gap(spare.stay.arrival, stay.departure, least), Gap(stay.departure, spare.leaves)],
                    turned,
                )
                by_spare[spare.run].append(turned)
                by_start[run].append(turned)
        for spare in spares:
            model.require([Gap(moment(self.problem["end"]), spare.leaves)], stays := model.boolean())
            model.add(stays + sum(by_spare[spare.run]) == spare.ends)
        for run, _, is_started in starts:
            model.add(model.total(by_start[run]) == is_started)


def main() -> None:
    """Prints a JSON line for each better value, with the seconds since the rules were written."""
    problem, model = json.loads(Path(sys.argv[1]).read_bytes()), OptionalEvents()
    cost, began = GivingUpRules(model, problem).cost(), time.monotonic()

    def found(value: float) -> None:
        print(json.dumps({"seconds": time.monotonic() - began, "value": value}), flush=True)

    model.minimise(cost, float(sys.argv[2]), found)


if __name__ == "__main__":
    main()
