"""What it would do to a timetable's mean delay to move its events.

On any one day, an event's time goes back along a chain of waits to a *source*: an event that waited for nothing.
Move the source, and the event moves with it. That gives the gradient. It holds until a *rival* source, whose chain
fell short by some seconds, is moved so far that it takes over. That gives the curvature, as convex costs on the time
between pairs of events, which a linear model can hold.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meetpass.problem.arcs import MIDNIGHT
from meetpass.problem.problem import Solution
from meetpass.robustness.days import Causes, Floats, asked, counted_arrivals, lateness
from meetpass.robustness.dependencies import Dependencies
from meetpass.rules.calls import CallEvents
from meetpass.timetable.numbering import numbered, usual_tracks
from meetpass.timetable.occupancy import Occupancy

Integers = NDArray[np.int64]

KNEES = np.array([0, 4, 14, 40, 110, 400])
"""A rival is taken to fall short by the nearest of these seconds. From the last on, it is too far off to count."""

_CELLS, _FEWEST_DAYS = 1_000_000, 100
"""A sample has fewer days than asked for where days times events would pass `_CELLS`."""
_FITTING = 1
"""Keeps these days apart from those of any seed that a simulation can be given."""


class Sample:
    """The days that timetables are fitted to."""

    def __init__(self, events: CallEvents, seed: int, days: int) -> None:
        self.events, self.bare, self.counted = (
            events,
            events.railway.without_margins(),
            counted_arrivals(events),
        )
        self.random = np.random.default_rng([seed, _FITTING, days])
        days = min(days, max(_FEWEST_DAYS, _CELLS // events.count))
        self.primary = Causes(events).spread(self.random, days)


class Prices(NamedTuple):
    gradient: Floats
    """By event."""
    pairs: Integers
    slopes: Floats
    """For each pair, as the second event gains on the first and the other way round: the slope from each knee on."""


class _Rivals(NamedTuple):
    """An entry for each event, day and wait that came near to holding the event up."""

    source: Integers
    rival: Integers
    knee: Integers
    worth: Floats
    """What a second more at the event adds to the mean delay."""


class Fitted:
    """A timetable on the days of a sample."""

    def __init__(self, sample: Sample, solution: Solution, plan: Dependencies | None = None) -> None:
        self.sample, self.solution, self.plan = sample, solution, plan or _plan(sample, solution)
        self._late = lateness(self.plan, sample.primary)
        self.mean_delay = float(self._late[sample.counted].mean())

    def without_orders_of(self, trains: Collection[int]) -> "Fitted":
        """As if these trains had the track to themselves."""
        return Fitted(self.sample, self.solution, self.plan.without_orders_of(trains))

    def prices(self, alike: Sequence[int], most_pairs: int) -> Prices:
        """`alike` names one event for each set of those that move together, and only these get prices."""
        (sources, rivals), counted = self._traced, self.sample.counted
        named, count, knees = np.array(alike), len(alike), len(KNEES) - 1
        gradient = np.bincount(named[sources[counted]].ravel(), minlength=count) / sources.shape[1]
        gradient -= np.bincount(named[counted], minlength=count)
        source, rival = named[rivals.source], named[rivals.rival]
        codes = np.minimum(source, rival) * count + np.maximum(source, rival)
        codes, which = np.unique(codes, return_inverse=True)
        cells = (2 * which + (rival < source)) * knees + rivals.knee
        slopes = np.bincount(cells, rivals.worth, 2 * knees * len(codes)).reshape(-1, 2, knees).cumsum(axis=2)
        pairs = np.stack(np.divmod(codes, count), axis=1)
        # Light pairs are drawn by lot and then stand for those left out (priority sampling).
        weights = slopes.sum(axis=(1, 2)) * (pairs[:, 0] != pairs[:, 1])
        lots = weights / (1 - self.sample.random.random(len(weights)))
        threshold = np.sort(lots)[-most_pairs - 1] if len(lots) > most_pairs else 0
        kept = lots > threshold
        scales = np.maximum(1, threshold / weights[kept])[:, None, None]
        return Prices(gradient / len(counted), pairs[kept], slopes[kept] * scales)

    @cached_property
    def _traced(self) -> tuple[Integers, _Rivals]:
        """Each event's source on each day, and the rivals."""
        plan, primary, late, counted = self.plan, self.sample.primary, self._late, self.sample.counted
        firsts, anyway = [departures[0] for departures in plan.events.departures], np.zeros_like(late)
        anyway[firsts] = primary[firsts]
        itself = np.broadcast_to(np.arange(len(late))[:, None], late.shape)
        sources, needs, holding = itself.copy(), [], []
        blocked = {blockage.begins for blockage in plan.blockages}
        for event, waits in plan.by_event:
            unexplained = late[event] > anyway[event]
            for wait in waits:
                needs.append(asked(plan, wait, late, primary))
                holding.append(unexplained & (needs[-1] == late[event]))
                np.copyto(sources[event], sources[wait.cause], where=holding[-1])
                unexplained ^= holding[-1]
            if event in blocked or waits[-1].during:  # It waits for the end of works.
                sources[event, unexplained] = MIDNIGHT
        worth = np.zeros_like(late)
        worth[counted] = 1 / (len(counted) * late.shape[1])
        for wait, holds in zip(reversed(plan.waits), reversed(holding), strict=True):
            worth[wait.cause] += worth[wait.event] * holds
        events = [*(wait.event for wait in plan.waits), *range(len(late))]
        rivals = np.vstack([sources[[wait.cause for wait in plan.waits]], itself])
        short, between = late[events] - np.vstack([*needs, anyway]), (KNEES[1:] + KNEES[:-1]) / 2
        winners, weights = sources[events], worth[events]
        near = (short < between[-1]) & (weights > 0) & (winners != rivals)
        return sources, _Rivals(
            winners[near], rivals[near], np.searchsorted(between, short[near]), weights[near]
        )


def _plan(sample: Sample, solution: Solution) -> Dependencies:
    """With the tracks that a result would give the timetable."""
    railway, timetable = sample.events.railway, sample.events.timetable(solution.times)
    tracks = numbered(
        Occupancy(railway, timetable), usual_tracks(railway), sample.events.all_kinds(solution.times)
    )
    return Dependencies(Occupancy(sample.bare, timetable, tracks), sample.events)
