"""From a run to the points of a speed profile."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from meetpass.physics.dynamics import KMH_PER_MPS
from meetpass.physics.profile import Phase, ProfilePoint
from meetpass.physics.run import Run

_NO_FORCE = 1e-3
_NO_ACCELERATION = 1e-3
"""In m/s²: below these a step counts as coasting, or as holding its speed."""

_DRIFT_MPS2 = 0.025
_DRIFT_SHARE = 0.03
"""Braking that changes the speed more gently than this, and by less than this share in all, is holding it."""

_SAME_SPEED = 1e-3
_SAME_FORCE = 2e-4
"""Steps that hold one speed with one force, within these, are joined."""

_SOLVER_NOISE = 3e-4
"""A run whose legs are all within this share of their times is shown as exactly on time."""


def point(time_s: float, position_m: float, speed_mps: float, phase: Phase) -> ProfilePoint:
    digits = 6 if speed_mps > 0.5 else 10  # a creeping train's steps are tiny
    return ProfilePoint(
        time_s=round(time_s, 6),
        position_m=round(position_m, digits),
        speed_kmh=round(speed_mps * KMH_PER_MPS, digits),
        phase=phase,
    )


def run_points(run: Run, due: Sequence[int], origin_m: float, sign: int) -> Iterator[ProfilePoint]:
    """A run's points up to its arrival, for the timetable's time at each of its sites."""
    stretches = [
        (end - start) / taken for (start, end), taken in zip(pairwise(due), run.leg_seconds, strict=True)
    ]
    if any(abs(stretch - 1) > _SOLVER_NOISE for stretch in stretches):
        stretches = [1.0] * len(stretches)
    time, phases = float(due[0]), _phases(run)
    for (first, last), stretch in zip(pairwise(run.sites), stretches, strict=True):
        held: int | None = None
        for step, duration in enumerate(run.durations(first, last), first):
            phase = phases[step]
            if held is None or phase != "hold" or not _continues(run, held, step):
                yield point(time, origin_m + sign * run.distances[step], run.speeds[step], phase)
                held = step if phase == "hold" else None
            time += duration * stretch
    yield point(time, origin_m + sign * run.distances[-1], 0, "dwell")


def _phases(run: Run) -> list[Phase]:
    """Each step's phase. A step that is part holding and part coasting counts as coasting."""
    durations = list(run.durations(0, run.sites[-1]))
    phases = [_phase(run, step, duration) for step, duration in enumerate(durations)]
    for step in list(_drifting(run, phases, durations)):
        phases[step] = "hold"
    for step, neighbours in enumerate(zip(phases[:-2], phases[2:], strict=True), 1):
        if phases[step] != "hold" and neighbours in (("hold", "coast"), ("coast", "hold")):
            before, force, after = run.forces[step - 1 : step + 2]
            if min(before, after) < force < max(before, after):
                phases[step] = "coast"
    return phases


def _drifting(run: Run, phases: Sequence[Phase], durations: Sequence[float]) -> Iterator[int]:
    """The steps whose braking only holds the train back on a slope, while its speed drifts a little."""

    def brakes_gently(step: int) -> bool:
        change = abs(run.speeds[step + 1] - run.speeds[step])
        return phases[step] == "brake" and change < _DRIFT_MPS2 * durations[step]

    for gently, alike in groupby(range(len(phases)), brakes_gently):
        steps = list(alike)
        before, after = run.speeds[steps[0]], run.speeds[steps[-1] + 1]
        if gently and abs(after - before) < _DRIFT_SHARE * before:
            yield from steps


def _phase(run: Run, step: int, duration: float) -> Phase:
    before, after, force = run.speeds[step], run.speeds[step + 1], run.forces[step]
    if abs(after - before) < _NO_ACCELERATION * min(duration, 10) and before and after:
        return "hold"
    if abs(force) < _NO_FORCE:
        return "coast"
    return "accelerate" if force > 0 else "brake"


def _continues(run: Run, held: int, step: int) -> bool:
    speed = run.speeds[held]
    return abs(run.forces[step] - run.forces[held]) < _SAME_FORCE and all(
        abs(other - speed) < _SAME_SPEED * min(1, speed / 10) for other in run.speeds[step : step + 2]
    )
