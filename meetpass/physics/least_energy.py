"""Least-energy driving on any track, as an optimisation over the squared speed at each node of a grid.

In squared speeds, accelerations are linear, and running time and traction work are convex. Each step touches
two nodes, so a primal-dual interior-point method needs one tridiagonal solve for each iteration. Power, hold,
coast and brake are not prescribed: they come out of the optimum.

Several runs are laid end to end in the same arrays, which saves NumPy's overhead. They share nothing else.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dptsv

from meetpass.physics.grid import Array, Grid
from meetpass.physics.run import Run
from meetpass.physics.step_model import Linear, StepModel, before

_ITERATIONS = 150
_FINAL_BARRIER = 2e-8
"""As a share of a run's typical force. The energy is within about ten times this share of the least."""

_GIVE_S = 1e-4
"""Times are held by a stiff spring, so that an impossible task ends in the run nearest to it. This is how far
the spring gives under a typical price of time."""

_EXCESS = 2e-4
"""By how many m/s² a step may still break a limit at the end."""


class _Point(NamedTuple):
    """An iterate, or a direction in which to move one."""

    squares: Array
    traction: Array
    """In each step, a bound above both 0 and the force: what is paid for."""
    slacks: Array
    duals: Array
    prices: Array
    """Of a second, in each timed part."""


def least_energy_runs(tasks: Sequence[tuple[Grid, Sequence[int]]]) -> list[Run | None]:
    """For each grid of one rolling stock and its times, the run nearest to them with the least energy.

    `None` where no run within the train's limits was found.
    """
    model = StepModel(tasks)
    point, state = _start(model)
    count = len(tasks)
    progress, done = np.zeros(count), np.zeros(count, dtype=bool)
    give = _GIVE_S / model.typical_price
    for _ in range(_ITERATIONS):
        barrier = model.total(np.mean(point.slacks * point.duals, axis=0)) / model.run_lengths
        missed = np.abs(state.late - give[model.part_run] * model.spring(point.prices))
        missed = np.maximum.reduceat(missed / model.seconds, model.first_parts)
        excess = -model.least(state.limits[2:].min(axis=0))
        floor = _FINAL_BARRIER * model.typical_force
        done |= (barrier < 2 * floor) & (missed < 1e-7) & (excess < _EXCESS)
        if done.all():
            break
        shrink = np.clip((1 - progress) ** 2, 0.08, 0.5)
        target = np.maximum(shrink * barrier, np.minimum(barrier, 0.01 * missed * model.typical_force))
        move = _newton(model, point, state, np.maximum(target, floor), give)
        primal = _reach(model, point.slacks, move.slacks, done, point.squares, move.squares)
        dual = _reach(model, point.duals, move.duals, done)
        progress = np.minimum(primal, dual)
        along, across = primal[model.step_run], dual[model.step_run]
        point = _Point(
            point.squares + along * move.squares,
            point.traction + along * move.traction,
            point.slacks + along * move.slacks,
            point.duals + across * move.duals,
            point.prices + dual[model.part_run] * move.prices,
        )
        state = model.linearise(point.squares, point.traction)
    excess = -model.least(state.limits[2:].min(axis=0))
    speeds = np.split(np.sqrt(point.squares), model.first_steps[1:])
    return [
        grid.run(np.concatenate(([0.0], speed))) if over < 10 * _EXCESS else None
        for (grid, _), speed, over in zip(tasks, speeds, excess, strict=True)
    ]


def _start(model: StepModel) -> tuple[_Point, Linear]:
    squares = model.steady_guess()
    typical = model.typical_force[model.step_run]
    traction = np.maximum(model.forces(squares), 0) + typical
    state = model.linearise(squares, traction)
    slacks = state.limits.copy()
    slacks[2:] = np.maximum(slacks[2:], 0.3 * typical)
    duals = 0.3 * typical * model.lengths / slacks
    return _Point(squares, traction, slacks, duals, model.typical_price[model.part_run]), state


def _newton(model: StepModel, point: _Point, state: Linear, barrier: Array, give: Array) -> _Point:
    """The step towards the optimum for a barrier. Slacks, duals and traction are eliminated first."""
    weights = point.duals / point.slacks
    gaps = state.limits - point.slacks
    centred = barrier[model.step_run] * model.lengths / point.slacks
    pulls = centred - weights * gaps

    both = weights[-2] + weights[-1]
    lift = (pulls[-2] + pulls[-1] - (1 - model.recovered) * model.lengths) / both
    share = weights[-1] / both
    reduced, forcing = weights[:-1].copy(), pulls[:-1].copy()
    reduced[-1] = weights[-2] * share
    forcing[-1] = weights[-1] * lift - pulls[-1] - model.recovered * model.lengths

    # A negative price means time to be lost. Its curvature is negative too, and is left out.
    price = np.maximum(point.prices, 0)[model.step_part]
    start, end = state.by_start, state.by_end
    curve_start, curve_across, curve_end = state.time_curvature
    diagonal = model.at_nodes(
        np.einsum("ij,ij,ij->j", reduced, start, start) + price * curve_start,
        np.einsum("ij,ij,ij->j", reduced, end, end) + price * curve_end,
    )
    beside = (np.einsum("ij,ij,ij->j", reduced, start, end) + price * curve_across)[1:]
    downhill = model.at_nodes(np.einsum("ij,ij->j", forcing, start), np.einsum("ij,ij->j", forcing, end))
    diagonal = diagonal * (1 + 1e-13) + ~model.moving
    squares, prices = _on_time(model, state, diagonal, beside, downhill - model.calming, give)

    changes = start * before(squares) + end * squares
    traction = lift + share * changes[-1]
    slacks = gaps + np.vstack((changes[:-1], traction, traction - changes[-1]))
    return _Point(squares, traction, slacks, centred - weights * slacks - point.duals, prices - point.prices)


def _on_time(
    model: StepModel, state: Linear, diagonal: Array, beside: Array, downhill: Array, give: Array
) -> tuple[Array, Array]:
    """Solve the tridiagonal system with the prices of time that put every part on time."""
    steps, most = len(diagonal), model.most_parts
    columns = np.zeros((most + 1, steps))
    places, slots = np.arange(steps), model.part_slot[model.step_part]
    columns[slots, places] = state.time_by_end
    columns[slots[1:], places[:-1]] += state.time_by_start[1:]
    columns[most] = downhill
    solved = dptsv(diagonal, beside, columns.T, overwrite_b=True)[2].T
    effects = solved * state.time_by_end
    effects[:, 1:] += solved[:, :-1] * state.time_by_start[1:]
    effects = np.add.reduceat(effects, model.first_part_steps, axis=1).T

    system = give[:, None, None] * model.spring_matrix
    system[model.part_run, model.part_slot] += effects[:, :most]
    late = np.zeros((len(give), most, 1))
    late[model.part_run, model.part_slot, 0] = state.late + effects[:, most]
    prices = np.linalg.solve(system, late)[:, :, 0]
    squares = solved[most] - np.einsum("ij,ji->j", solved[:most], prices[model.step_run])
    return squares, prices[model.part_run, model.part_slot]


def _reach(
    model: StepModel,
    values: Array,
    changes: Array,
    done: Array,
    squares: Array | None = None,
    moves: Array | None = None,
) -> Array:
    """For each run, how much of a step keeps every value positive."""
    worst = (changes / values).min(axis=0) / 0.99
    if squares is not None:
        worst = np.minimum(worst, changes[0] / values[0] / 0.7)
    return np.where(done, 0, 1 / np.maximum(1, -model.least(worst)))
