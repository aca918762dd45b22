"""Finds the least-energy run for each schedule, by the quickest method that applies, and remembers it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from meetpass.physics.flat_out import Stall
from meetpass.physics.level import drive_level
from meetpass.physics.run import ON_TIME_S, Run, Schedule
from meetpass.physics.track import Leg

if TYPE_CHECKING:
    from meetpass.physics.grid import Grid

_FINER = 4
"""A schedule that cannot be met in ordinary steps gets a second try, alone and in steps this much shorter."""


class Runs:
    """NumPy and SciPy are imported only once a schedule has no closed form."""

    def __init__(self) -> None:
        self._runs: dict[Schedule, Run | None] = {}
        self._grids: dict[tuple[tuple[Leg, ...], int], Grid | None] = {}

    def drive(self, schedules: Sequence[Schedule]) -> list[Run | None]:
        """The run for each schedule of one rolling stock, or `None` where none is on time."""
        found = {schedule: drive_level(schedule) for schedule in schedules if schedule not in self._runs}
        if left := [schedule for schedule, run in found.items() if run is None and self._in_reach(schedule)]:
            for schedule, run in zip(left, self._optimised(left, 1), strict=True):
                found[schedule] = run or self._optimised([schedule], _FINER)[0] or self._hurried(schedule)
        self._runs.update(found)
        return [self._runs[schedule] for schedule in schedules]

    def flat_out(self, legs: tuple[Leg, ...]) -> Run | None:
        """The fastest run from rest to rest, or `None` if the train would stall."""
        grid = self._grid(legs, 1)
        return grid.run(grid.fastest) if grid else None

    def _in_reach(self, schedule: Schedule) -> bool:
        """Whether the flat-out run is quick enough, which spares the search for a timetable that is not."""
        fastest = self.flat_out(schedule.legs)
        return fastest is not None and max(_lateness(fastest, schedule)) <= 2 * ON_TIME_S

    def _hurried(self, schedule: Schedule) -> Run | None:
        """A last resort, which always serves for one leg: lose the spare time at the start, then flat out."""
        fastest = self.flat_out(schedule.legs)
        assert fastest is not None
        run = fastest.waiting(-_lateness(fastest, schedule)[0], 0)
        return run if _on_time(run, schedule) else None

    def _grid(self, legs: tuple[Leg, ...], fineness: int) -> "Grid | None":
        from meetpass.physics.grid import make_grid

        if (legs, fineness) not in self._grids:
            try:
                self._grids[legs, fineness] = make_grid(legs, fineness)
            except Stall:
                self._grids[legs, fineness] = None
        return self._grids[legs, fineness]

    def _optimised(self, schedules: list[Schedule], fineness: int) -> list[Run | None]:
        from meetpass.physics.least_energy import least_energy_runs

        grids = [
            (grid, schedule.seconds)
            for schedule in schedules
            if (grid := self._grid(schedule.legs, fineness))
        ]
        return [
            run if run and _on_time(run, schedule) else None
            for schedule, run in zip(schedules, least_energy_runs(grids), strict=True)
        ]


def _lateness(run: Run, schedule: Schedule) -> list[float]:
    """By how much a run exceeds each of a schedule's times."""
    taken = run.leg_seconds if len(schedule.seconds) > 1 else [sum(run.leg_seconds)]
    return [actual - wanted for actual, wanted in zip(taken, schedule.seconds, strict=True)]


def _on_time(run: Run, schedule: Schedule) -> bool:
    return all(abs(late) <= ON_TIME_S for late in accumulate(_lateness(run, schedule)))
