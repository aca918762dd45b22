"""What the least-energy optimisation knows of its runs: each step's limits and time, and their slopes.

The unknowns are the squared speeds at the end of each step. A run's last one stays 0, and the next run starts
from it. A part is the steps that share one required time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meetpass.physics.grid import Array, Grid, step_forces

_NO_LIMIT = 100.0
"""An acceleration that no train reaches."""

_CREST_SPEED = 1.5
"""In m/s, the least on a hill that is taken with momentum, unless the flat-out run is slower."""

_CALMING = 1e-4
"""A slight cost on speed, as a share of a run's typical force. Of equal runs it picks the steadiest."""


class Linear(NamedTuple):
    """The model near one choice of speeds."""

    limits: Array
    """Rows that must not be negative: above the slowest, below flat-out, braking rate, acceleration,
    effort at a step's start and at its end, and the traction paid for, above 0 and above the force."""
    by_start: Array
    by_end: Array
    """Derivatives by a step's two squared speeds: of all limits but the last two, then of the force."""
    late: Array
    """Seconds, for each part."""
    time_by_start: Array
    time_by_end: Array
    time_curvature: tuple[Array, Array, Array]


def before(values: Array) -> Array:
    """For values at the end of each step, those at its start."""
    return np.concatenate((values[-1:], values[:-1]))


class StepModel:
    def __init__(self, schedules: Sequence[tuple[Grid, Sequence[int]]]) -> None:
        grids = [grid for grid, _ in schedules]
        self.dynamics = dynamics = grids[0].dynamics
        self.recovered = min(dynamics.regeneration, 0.999)
        self.lengths = np.concatenate([np.diff(grid.distances) for grid in grids])
        self.slopes = np.concatenate([grid.slopes for grid in grids])
        self.fastest = np.concatenate([grid.fastest[1:] for grid in grids]) ** 2
        self.seconds = np.concatenate([seconds for _, seconds in schedules]).astype(float)
        self._index(schedules)
        self._set_limits()

        self.run_lengths = self.total(self.lengths)
        self.part_lengths = np.add.reduceat(self.lengths, self.first_part_steps)
        self.quickest = np.add.reduceat(self._durations(self.fastest), self.first_part_steps)
        speed = np.sqrt(self.total(self.fastest * self.lengths) / self.run_lengths)
        hills = self.total(np.abs(self.slopes) * self.lengths) / self.run_lengths
        self.typical_force = (
            speed**2 / self.run_lengths + dynamics.gravity * hills + np.polyval(dynamics.drag[::-1], speed)
        )
        self.typical_price: Array = self.typical_force * speed
        calming = (_CALMING * self.typical_force / speed**2)[self.step_run] * self.lengths / 2
        self.calming = self.at_nodes(calming, calming) * self.moving

    def _index(self, schedules: Sequence[tuple[Grid, Sequence[int]]]) -> None:
        steps = np.array([grid.sites[-1] for grid, _ in schedules])
        parts = np.array([len(seconds) for _, seconds in schedules])
        part_steps = np.concatenate(
            [np.diff(grid.sites) if len(seconds) > 1 else grid.sites[-1:] for grid, seconds in schedules]
        )
        self.first_steps, self.first_parts = np.cumsum(steps) - steps, np.cumsum(parts) - parts
        self.first_part_steps = np.cumsum(part_steps) - part_steps
        self.step_run = np.repeat(np.arange(len(schedules)), steps)
        self.part_run = np.repeat(np.arange(len(schedules)), parts)
        self.step_part = np.repeat(np.arange(len(part_steps)), part_steps)
        self.part_slot = np.arange(len(part_steps)) - self.first_parts[self.part_run]
        self.most_parts = most = int(parts.max())
        self.moving = np.ones(steps.sum(), dtype=bool)
        self.moving[self.first_steps - 1] = False
        # A site is late by the difference of the prices on its two sides, and a part by that of its sites.
        sides = np.eye(most) - np.eye(most, k=1) * (np.arange(most) < parts[:, None])[:, None, :]
        self.spring_matrix = sides.transpose(0, 2, 1) @ sides

    def _set_limits(self) -> None:
        """The train's limits, eased by the little that lets the flat-out run's own steps obey them."""
        dynamics, fastest = self.dynamics, self.fastest
        self._per_metre = 0.5 / self.lengths
        self._braking = np.maximum(dynamics.braking, (before(fastest) - fastest) * self._per_metre)
        self._speeds = np.array(dynamics.speeds or [0.0])
        self._efforts = np.array(dynamics.efforts or [_NO_LIMIT])
        self._effort_slopes = np.concatenate(([0], np.diff(self._efforts) / np.diff(self._speeds), [0]))
        effort, force = np.interp(np.sqrt(fastest), self._speeds, self._efforts), self.forces(fastest)
        self._eased = np.maximum(force - before(effort), 0), np.maximum(force - effort, 0)
        steep = dynamics.gravity * self.slopes >= dynamics.effort(0) - dynamics.drag[0]
        self.slowest = self._momentum(steep) if steep.any() else np.zeros_like(fastest)
        self.may_wait = self.part_slot == 0
        self.may_wait[self.first_parts - 1] |= ~steep[self.first_steps - 1]

    def _momentum(self, steep: NDArray[np.bool_]) -> Array:
        """The least squared speeds that carry the train over hills too steep for it to start on."""
        dynamics, slowest = self.dynamics, np.zeros_like(self.fastest)
        needed = 0.0
        for step in reversed(range(len(slowest))):
            if steep[step] or needed:
                slowest[step] = needed = min(
                    max(needed, _CREST_SPEED**2 * steep[step]), 0.9 * self.fastest[step]
                )
                rate = dynamics.full_power(needed**0.5, self.slopes[step])
                needed = max(needed - 2 * self.lengths[step] * rate, 0)
        return slowest

    def total(self, values: Array) -> Array:
        """For each run, the sum over its steps."""
        return np.add.reduceat(values, self.first_steps)

    def least(self, values: Array) -> Array:
        """For each run, the least over its steps."""
        return np.minimum.reduceat(values, self.first_steps)

    def most(self, values: Array) -> Array:
        """For each run, the greatest over its parts."""
        return np.maximum.reduceat(values, self.first_parts)

    def at_nodes(self, by_start: Array, by_end: Array) -> Array:
        """For each node, the sum of what the steps on its two sides give it."""
        return by_end + np.concatenate((by_start[1:], by_start[:1]))

    def by_run(self, values: Array) -> Array:
        """The values of parts as one column for each run, padded with zeros."""
        padded = np.zeros((len(self.first_steps), self.most_parts, 1))
        padded[self.part_run, self.part_slot, 0] = values
        return padded

    def spring(self, prices: Array) -> Array:
        """How late each part may be at these prices of time, for each unit of give."""
        late: Array = (self.spring_matrix @ self.by_run(prices))[self.part_run, self.part_slot, 0]
        return late

    def forces(self, squares: Array) -> Array:
        return step_forces(self.dynamics, before(squares), squares, self.lengths, self.slopes)

    def _durations(self, squares: Array) -> Array:
        speeds = np.sqrt(squares)
        return 2 * self.lengths / (before(speeds) + speeds)

    def steady_guess(self, seconds: Array) -> Array:
        """A start: each part at a steady speed that takes its time, with ramps to faster neighbours."""
        dynamics, ceiling = self.dynamics, 0.95 * self.fastest
        middling = 0.4 * self.fastest
        force = np.interp(np.sqrt(middling), self._speeds, self._efforts)
        force -= step_forces(dynamics, middling, middling, self.lengths, self.slopes)
        gained = np.cumsum(1.8 * np.minimum(np.maximum(force, 0.02), dynamics.acceleration) * self.lengths)
        lost = np.cumsum(1.8 * dynamics.braking * self.lengths)
        low = 0.02 * (self.part_lengths / seconds) ** 2
        high = np.maximum.reduceat(ceiling, self.first_part_steps)
        for _ in range(10):
            caps = np.sqrt(low * high)
            steady = np.minimum(ceiling, caps[self.step_part])
            rising = np.maximum.accumulate((steady - gained)[::-1])[::-1] + gained
            falling = np.maximum.accumulate(steady + lost) - lost
            squares = np.minimum(ceiling, np.maximum(steady, np.maximum(rising, falling)))
            late = np.add.reduceat(self._durations(squares), self.first_part_steps) > seconds
            low, high = np.where(late, caps, low), np.where(late, high, caps)
        momentum = np.where(self.slowest > 0, 0.7 * self.slowest + 0.3 * self.fastest, 0)
        return np.where(squares > momentum, squares, momentum)

    def linearise(self, squares: Array, traction: Array) -> Linear:
        dynamics, moving = self.dynamics, self.moving
        earlier, speeds = before(squares), np.sqrt(squares)
        acceleration, force = (squares - earlier) * self._per_metre, self.forces(squares)
        effort = np.interp(speeds, self._speeds, self._efforts)
        limits = np.array(
            (
                squares - self.slowest + ~moving,
                self.fastest - squares + ~moving,
                acceleration + self._braking,
                min(dynamics.acceleration, _NO_LIMIT) - acceleration,
                before(effort) + self._eased[0] - force,
                effort + self._eased[1] - force,
                traction,
                traction - force,
            )
        )

        slow_end = moving / (speeds + ~moving)
        slow_start = before(slow_end)
        fading = self._effort_slopes[np.searchsorted(self._speeds, speeds)] * slow_end / 2
        drag = dynamics.drag[1] / np.sqrt(8 * (earlier + squares)) + dynamics.drag[2] / 2
        rate, zero, one = self._per_metre, np.zeros_like(squares), np.ones_like(squares)
        push, pull = drag + rate, drag - rate
        by_start = np.array((zero, zero, -rate, rate, before(fading) - pull, -pull, pull)) * before(moving)
        by_end = np.array((one, -one, rate, -rate, -push, fading - push, push)) * moving

        slow = 1 / (before(speeds) + speeds)
        late = np.add.reduceat(2 * self.lengths * slow, self.first_part_steps) - self.seconds
        start, end = self.lengths * slow**2 * slow_start, self.lengths * slow**2 * slow_end
        curvature = (
            start * slow_start * (slow + slow_start / 2),
            start * slow_end * slow,
            end * slow_end * (slow + slow_end / 2),
        )
        return Linear(limits, by_start, by_end, late, -start, -end, curvature)
