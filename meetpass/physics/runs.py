"""Finds the least-energy run for each task, by the quickest method that applies, and remembers it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from meetpass.physics.flat_out import Stall
from meetpass.physics.level import drive_level
from meetpass.physics.run import ON_TIME_S, Run, Task
from meetpass.physics.track import Leg

if TYPE_CHECKING:
    from meetpass.physics.grid import Grid

_FINER = 4
"""A task that cannot be met in ordinary steps gets a second try, alone and in steps this much shorter."""


class Runs:
    """NumPy and SciPy are imported only once a task has no closed form."""

    def __init__(self) -> None:
        self._runs: dict[Task, Run | None] = {}
        self._grids: dict[tuple[tuple[Leg, ...], int], Grid | None] = {}

    def drive(self, tasks: Sequence[Task]) -> list[Run | None]:
        """The run for each task of one rolling stock, or `None` where none is on time."""
        found = {task: drive_level(task) for task in tasks if task not in self._runs}
        if left := [task for task, run in found.items() if run is None and self._in_reach(task)]:
            for task, run in zip(left, self._optimised(left, 1), strict=True):
                found[task] = run or self._optimised([task], _FINER)[0] or self._hurried(task)
        self._runs.update(found)
        return [self._runs[task] for task in tasks]

    def flat_out(self, legs: tuple[Leg, ...]) -> Run | None:
        """The fastest run from rest to rest, or `None` if the train would stall."""
        grid = self._grid(legs, 1)
        return grid.run(grid.fastest) if grid else None

    def _in_reach(self, task: Task) -> bool:
        """Whether the flat-out run is quick enough, which spares the search for a timetable that is not."""
        fastest = self.flat_out(task.legs)
        return fastest is not None and max(_lateness(fastest, task)) <= 2 * ON_TIME_S

    def _hurried(self, task: Task) -> Run | None:
        """A last resort, which always serves for one leg: lose the spare time at the start, then flat out."""
        fastest = self.flat_out(task.legs)
        assert fastest is not None
        run = fastest.waiting(-_lateness(fastest, task)[0], 0)
        return run if _on_time(run, task) else None

    def _grid(self, legs: tuple[Leg, ...], fineness: int) -> "Grid | None":
        from meetpass.physics.grid import make_grid

        if (legs, fineness) not in self._grids:
            try:
                self._grids[legs, fineness] = make_grid(legs, fineness)
            except Stall:
                self._grids[legs, fineness] = None
        return self._grids[legs, fineness]

    def _optimised(self, tasks: list[Task], fineness: int) -> list[Run | None]:
        from meetpass.physics.least_energy import least_energy_runs

        grids = [(grid, task.seconds) for task in tasks if (grid := self._grid(task.legs, fineness))]
        return [
            run if run and _on_time(run, task) else None
            for task, run in zip(tasks, least_energy_runs(grids), strict=True)
        ]


def _lateness(run: Run, task: Task) -> list[float]:
    """By how much a run exceeds each of a task's times."""
    taken = run.leg_seconds if len(task.seconds) > 1 else [sum(run.leg_seconds)]
    return [actual - wanted for actual, wanted in zip(taken, task.seconds, strict=True)]


def _on_time(run: Run, task: Task) -> bool:
    return all(abs(late) <= ON_TIME_S for late in accumulate(_lateness(run, task)))
