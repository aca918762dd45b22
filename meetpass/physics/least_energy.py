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

_ITERATIONS = 120
_PATIENCE = 35
"""Losing time between two passes is not convex, and such a run can creep on for long after tiny savings.
After so many iterations its steps are damped more and more, so that it settles on time."""

_FINAL_BARRIER = 2e-8
"""As a share of a run's typical force. The energy is within about ten times this share of the least."""

_GIVE_S = 1e-4
"""Times are held by a stiff spring, so that an impossible schedule ends in the run nearest to it. This is how far
the spring gives under a typical price of time."""

_SETTLED_S = 1e-3
_SETTLED_MPS2 = 2e-4
"""By how much a finished run may miss its equations of time, and its limits."""


class _Point(NamedTuple):
    """An iterate, or a direction in which to move one."""

    squares: Array
    traction: Array
    """In each step, a bound above both 0 and the force: what is paid for."""
    slacks: Array
    waits: Array
    """In each part next to a stop, the seconds that are of no use to it."""
    duals: Array
    prices: Array
    """Of a second, in each part."""


def least_energy_runs(schedules: Sequence[tuple[Grid, Sequence[int]]]) -> list[Run | None]:
    """For each grid of one rolling stock and its times, the run nearest to them with the least energy.

    `None` where no run within the train's limits was found.
    """
    model = StepModel(schedules)
    point, state = _start(model)
    progress, done = np.zeros(len(schedules)), np.zeros(len(schedules), dtype=bool)
    floor = _FINAL_BARRIER * model.typical_force
    for iteration in range(_ITERATIONS):
        barrier = model.total(np.mean(point.slacks * point.duals, axis=0)) / model.run_lengths
        missed = np.abs(point.waits - _spare(model, point, state))
        on_time = model.most(missed) < _SETTLED_S
        done |= (barrier < 2 * floor) & on_time & (_excess(model, state) < _SETTLED_MPS2)
        if done.all():
            break
        while_late = np.minimum(barrier, 0.01 * model.most(missed / model.seconds) * model.typical_force)
        target = np.maximum(np.clip((1 - progress) ** 2, 0.08, 0.5) * barrier, np.maximum(while_late, floor))
        damping = min(1e-4 * 1.3 ** (iteration - _PATIENCE), 1) if iteration > _PATIENCE else 0
        point, progress = _advance(model, point, _newton(model, point, state, target, damping), done)
        state = model.linearise(point.squares, point.traction)
    speeds = np.split(np.sqrt(point.squares), model.first_steps[1:])
    waits = np.split(_spare(model, point, state) * model.may_wait, model.first_parts[1:])
    return [
        grid.run(np.concatenate(([0.0], speed))).waiting(float(wait[0]), float(wait[1:].sum()))
        if excess < 10 * _SETTLED_MPS2
        else None
        for (grid, _), speed, wait, excess in zip(
            schedules, speeds, waits, _excess(model, state), strict=True
        )
    ]


def _give(model: StepModel) -> Array:
    return _GIVE_S / model.typical_price


def _spare(model: StepModel, point: _Point, state: Linear) -> Array:
    """The seconds that each part leaves unused."""
    allowed: Array = _give(model)[model.part_run] * model.spring(point.prices)
    return allowed - state.late


def _excess(model: StepModel, state: Linear) -> Array:
    """For each run, the most by which a step breaks a limit on acceleration or force."""
    return -model.least(state.limits[2:-2].min(axis=0))


def _start(model: StepModel) -> tuple[_Point, Linear]:
    moving = np.where(model.may_wait, np.minimum(model.seconds, 2 * model.quickest), model.seconds)
    squares = model.steady_guess(moving)
    typical = model.typical_force[model.step_run]
    traction = np.maximum(model.forces(squares), 0) + typical
    state = model.linearise(squares, traction)
    slacks = state.limits.copy()
    slacks[2:] = np.maximum(slacks[2:], 0.3 * typical)
    duals = 0.3 * typical * model.lengths / slacks
    waits = (model.seconds - 0.997 * moving) * model.may_wait
    return _Point(squares, traction, slacks, waits, duals, model.typical_price[model.part_run]), state


def _newton(model: StepModel, point: _Point, state: Linear, barrier: Array, damping: float) -> _Point:
    """The step towards the optimum for a barrier. Slacks, duals and traction are eliminated first."""
    weights = point.duals / point.slacks
    gaps = state.limits - point.slacks
    centred = barrier[model.step_run] * model.lengths / point.slacks
    pulls = centred - weights * gaps

    both = weights[-2] + weights[-1]
    lift = (pulls[-2] + pulls[-1] - (1 - model.recovered) * model.lengths) / both
    share = weights[-1] / both
    stiffness, forcing = weights[:-1].copy(), pulls[:-1].copy()
    stiffness[-1] = weights[-2] * share
    forcing[-1] = weights[-1] * lift - pulls[-1] - model.recovered * model.lengths
    # Where time cannot be waited away, a barrier against standing would heap it all into one step.
    forcing[0] *= (model.slowest > 0) | model.may_wait[model.step_part]
    stiffness[0] += damping * model.typical_force[model.step_run] * model.lengths / point.slacks[0] ** 2

    # A negative price means time to be lost. Its curvature is negative too, and is left out.
    price = np.maximum(point.prices, 0)[model.step_part]
    start, end = state.by_start, state.by_end
    curve_start, curve_across, curve_end = state.time_curvature
    diagonal = model.at_nodes(
        np.einsum("ij,ij,ij->j", stiffness, start, start) + price * curve_start,
        np.einsum("ij,ij,ij->j", stiffness, end, end) + price * curve_end,
    )
    beside = (np.einsum("ij,ij,ij->j", stiffness, start, end) + price * curve_across)[1:]
    downhill = model.at_nodes(np.einsum("ij,ij->j", forcing, start), np.einsum("ij,ij->j", forcing, end))
    answers = _answers(model, state, diagonal * (1 + 1e-13) + ~model.moving, beside, downhill - model.calming)

    cheapness = model.may_wait / np.where(model.may_wait, point.prices, 1)
    idle, yielding = 0.01 * barrier[model.part_run] * model.part_lengths * cheapness, point.waits * cheapness
    squares, prices = _on_time(model, state, answers, state.late + point.waits + idle, yielding)

    changes = start * before(squares) + end * squares
    traction = lift + share * changes[-1]
    slacks = gaps + np.vstack((changes[:-1], traction, traction - changes[-1]))
    duals = centred - weights * slacks - point.duals
    return _Point(squares, traction, slacks, idle - yielding * prices, duals, prices - point.prices)


def _answers(model: StepModel, state: Linear, diagonal: Array, beside: Array, downhill: Array) -> Array:
    """How the squared speeds answer to a price on each part's time, and in the last row to all else."""
    columns = np.zeros((model.most_parts + 1, len(diagonal)))
    places, slots = np.arange(len(diagonal)), model.part_slot[model.step_part]
    columns[slots, places] = state.time_by_end
    columns[slots[1:], places[:-1]] += state.time_by_start[1:]
    columns[-1] = downhill
    answers: Array = dptsv(diagonal, beside, columns.T, overwrite_b=True)[2].T
    return answers


def _on_time(
    model: StepModel, state: Linear, answers: Array, late: Array, yielding: Array
) -> tuple[Array, Array]:
    """The change of squared speeds, and the prices of time, that put every part on time."""
    effects = answers * state.time_by_end
    effects[:, 1:] += answers[:, :-1] * state.time_by_start[1:]
    effects = np.add.reduceat(effects, model.first_part_steps, axis=1).T
    run, slot = model.part_run, model.part_slot
    system = _give(model)[:, None, None] * model.spring_matrix
    system[run, slot] += effects[:, :-1]
    system[run, slot, slot] += yielding
    prices = np.linalg.solve(system, model.by_run(late + effects[:, -1]))[:, :, 0]
    return answers[-1] - np.einsum("ij,ji->j", answers[:-1], prices[model.step_run]), prices[run, slot]


def _advance(model: StepModel, point: _Point, move: _Point, done: Array) -> tuple[_Point, Array]:
    """Go as far along a move as keeps everything positive. Also gives each run's share of its move."""

    def reach(in_steps: Array, values: Array, changes: Array) -> Array:
        in_parts = model.may_wait * changes / np.where(model.may_wait, values, 1)
        fall = np.maximum(-model.least(in_steps), model.most(-in_parts))
        return np.where(done, 0, 1 / np.maximum(1, fall / 0.99))

    shares = move.slacks / point.slacks
    shares[0] *= 1.4  # time grows without bound as speed falls, so one step takes only 70% of a squared speed
    primal = reach(shares.min(axis=0), point.waits, move.waits)
    dual = reach((move.duals / point.duals).min(axis=0), point.prices, move.prices)
    along = primal[model.step_run]
    moved = _Point(
        point.squares + along * move.squares,
        point.traction + along * move.traction,
        point.slacks + along * move.slacks,
        point.waits + primal[model.part_run] * move.waits,
        point.duals + dual[model.step_run] * move.duals,
        point.prices + dual[model.part_run] * move.prices,
    )
    return moved, np.minimum(primal, dual)
