"""The value of every objective term for a timetable."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from math import fsum

from meetpass.physics.driving import Driver
from meetpass.physics.running import ANY_TRACKS, Tracks
from meetpass.railway import Railway
from meetpass.scenario.trains import Times, Train
from meetpass.timetable.result import Metrics

_DECIMALS = 9
"""Enough to keep every real digit of a sum, and few enough to drop the noise of floating point."""


def measure(
    railway: Railway, times: Sequence[Times], energy: bool = True, tracks: Sequence[Tracks] = ()
) -> Metrics:
    """The metrics of a complete timetable. Its `tracks` count towards the energy, where they have turnouts."""
    runs = list(zip(railway.trains, times, strict=True))
    up = [own[-1][0] - own[0][1] for train, own in runs if train.up]
    down = [own[-1][0] - own[0][1] for train, own in runs if not train.up]
    pairs = min(len(up), len(down))
    pair_deviation = sum(abs(one - other) for one, other in zip(up, down, strict=False))
    return Metrics(
        travel_time=sum(up) + sum(down),
        pair_deviation=pair_deviation,
        cross_deviation=_all_differences(up[:pairs], down[:pairs]) - pair_deviation,
        delay=round(fsum(train.service.weight * _lateness(train, own) for train, own in runs), _DECIMALS),
        energy=_energy(runs, tracks or [ANY_TRACKS] * len(runs), railway.driver) if energy else None,
        lost_service=railway.scenario.given_up_s or (0 if railway.scenario.counts_lost_service else None),
    )


def _all_differences(ones: Sequence[int], others: Sequence[int]) -> int:
    """The sum of |one − other| over all pairs."""
    others = sorted(others)
    sums = [0, *accumulate(others)]
    total = 0
    for one in ones:
        below = bisect_left(others, one)
        total += one * (2 * below - len(others)) + sums[-1] - 2 * sums[below]
    return total


def _lateness(train: Train, times: Times) -> int:
    return sum(max(0, times[position // 2][position % 2] - target) for position, target in train.targets)


def _energy(runs: Sequence[tuple[Train, Times]], tracks: Sequence[Tracks], driver: Driver) -> float | None:
    energies = []
    for (train, times), taken in zip(runs, tracks, strict=True):
        if (energy := driver.energy_kwh(train, times, taken)) is None:
            return None
        energies.append(energy)
    return round(fsum(energies), _DECIMALS)
