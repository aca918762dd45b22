"""A leg's energy against its running time, as a convex curve for the timetable's model.

Between two stops, the curve's points are real runs. A leg that ends in a pass has no energy of its own: power
spent in one leg is coasted away in the next. So the whole run from stop to stop is driven in more and more
time, each second going where it saves the most, and each saving is shared among the legs by the seconds they
took. The curves of such a run then add up to its real energy.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil, floor

from meetpass.physics.run import Run, Schedule
from meetpass.physics.running import Stops
from meetpass.physics.runs import Runs
from meetpass.physics.track import Leg
from meetpass.scenario.trains import Train

Curve = list[tuple[int, float]]
"""Energy against running time: convex, and flat after its last point."""

_SUPPLEMENTS = (
    (0, 0.004, 0.01, 0.02, 0.035, 0.055, 0.08, 0.115, 0.16, 0.22, 0.3),
    (0.4, 0.55, 0.75, 1, 1.4, 2, 3, 5, 9),
)
"""The shares of extra time at which a run is driven: the second lot only if the first does not reach."""

_LEGS_OF_CONTEXT = 3
"""How far a run is followed from a stop that the train may or may not make."""

_NEGLIGIBLE = 5e-4
"""A point is left out when the curve without it differs by less than this share of the leg's energy."""


def surrounding_stops(train: Train, leg: int, stops: Stops) -> tuple[int, int]:
    """The calls at which the run that stands for a leg and its pattern starts and ends."""
    optional = (stops[0] and train.may_pass(leg)) or (stops[1] and train.may_pass(leg + 1))

    def ends_run(call: int, legs: int) -> bool:
        return train.may_stop(call) and (not train.may_pass(call) or (optional and legs >= _LEGS_OF_CONTEXT))

    first, last = leg, leg + 1
    if not stops[0] and first > 0:
        first = next(call for call in reversed(range(leg)) if ends_run(call, leg + 1 - call))
    if not stops[1] and last < len(train.calls) - 1:
        last = next(call for call in range(leg + 2, len(train.calls)) if ends_run(call, call - leg))
    return first, last


def work_curve(runs: Runs, legs: tuple[Leg, ...], index: int, least: int, greatest: int) -> Curve:
    """Joules per kilogram for leg `index` of a run, at whole seconds from `least` to `greatest`."""
    fastest = runs.flat_out(legs)
    if fastest is None:
        return [(least, 0.0)]
    samples = list(_shared_out(runs, legs, fastest, index, greatest))
    nearby = {rounded(round(seconds, 1)) for seconds, _ in samples for rounded in (floor, ceil)}
    seconds = sorted({least, max(least, greatest), *(time for time in nearby if least < time < greatest)})
    curve = _lower_hull([(time, _interpolated(samples, time)) for time in seconds])
    return _simplified(curve, _NEGLIGIBLE * max(abs(work) for _, work in curve))


def _shared_out(
    runs: Runs, legs: tuple[Leg, ...], fastest: Run, index: int, greatest: int
) -> Iterator[tuple[float, float]]:
    """The leg's seconds and its share of the work, as the whole run gets more time."""
    first, last = fastest.sites[index : index + 2]
    # Speed carried over a site is charged to the leg that takes it over, so any two patterns add up.
    work = fastest.work_between(first, last) + (fastest.speeds[first] ** 2 - fastest.speeds[last] ** 2) / 2
    seconds, quickest, before = fastest.leg_seconds[index], sum(fastest.leg_seconds), fastest
    yield seconds, work
    driven = 0
    for supplements in _SUPPLEMENTS:
        totals = sorted({total for share in supplements if (total := ceil(quickest * (1 + share))) > driven})
        for run in filter(None, runs.drive([Schedule(legs, (total,)) for total in totals])):
            extra = sum(run.leg_seconds) - sum(before.leg_seconds)
            if extra > 0 and run.leg_seconds[index] > seconds:
                work += min(run.work - before.work, 0) / extra * (run.leg_seconds[index] - seconds)
                seconds = run.leg_seconds[index]
                yield seconds, work
            before = run
        if seconds >= greatest:
            return
        driven = max(totals, default=driven)


def _interpolated(samples: Sequence[tuple[float, float]], time: float) -> float:
    for (start, before), (end, after) in pairwise(samples):
        if time < end:
            return before + (after - before) * max(time - start, 0) / (end - start)
    return samples[-1][1]


def _above_chord(before: tuple[int, float], point: tuple[int, float], after: tuple[int, float]) -> float:
    return point[1] - before[1] - (after[1] - before[1]) * (point[0] - before[0]) / (after[0] - before[0])


def _lower_hull(points: Curve) -> Curve:
    hull: Curve = []
    for point in points:
        while len(hull) > 1 and _above_chord(hull[-2], hull[-1], point) >= 0:
            hull.pop()
        hull.append(point)
    return hull


def _simplified(curve: Curve, tolerance: float) -> Curve:
    """The fewest points, taken greedily, whose chords stay within `tolerance` of a convex curve."""
    kept, start = curve[:1], 0
    for end in range(2, len(curve)):
        if any(
            _above_chord(curve[start], point, curve[end]) < -tolerance for point in curve[start + 1 : end]
        ):
            start = end - 1
            kept.append(curve[start])
    return kept + curve[1:][-1:]
