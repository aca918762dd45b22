"""Scales, round steps, and labels that keep clear of each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from meetpass.scenario.values import format_clock

_DAY = 86_400
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, _DAY)


class Scale(NamedTuple):
    """Maps values from `low` to `high` on to pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) * (self.end - self.start) / (self.high - self.low)

    def worth(self, pixels: float) -> float:
        """How much of the value fits in so many pixels."""
        return abs(pixels * (self.high - self.low) / (self.end - self.start))

    def ticks(self, step: float) -> list[float]:
        low, high = sorted((self.low, self.high))
        return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def time_step(least: float, dividing: int = 0) -> int:
    """The shortest step that a clock makes round, of at least `least` seconds, that divides `dividing`."""
    steps = (step for step in _TIME_STEPS if step >= least and dividing % step == 0)
    return next(steps, dividing or _DAY * int(round_step(max(1, least / _DAY))))


def short_clock(seconds: int) -> str:
    """`HH:MM`, with the seconds only where they are not 0."""
    return format_clock(seconds).removesuffix(":00")


def spread(wanted: Sequence[float], gap: float, low: float, high: float) -> list[float]:
    """The places nearest to the rising `wanted` ones that are `gap` apart and between `low` and `high`."""
    pools: list[tuple[float, int]] = []
    for index, place in enumerate(wanted):
        total, size = place - index * gap, 1
        while pools and pools[-1][0] / pools[-1][1] > total / size:
            earlier_total, earlier_size = pools.pop()
            total, size = total + earlier_total, size + earlier_size
        pools.append((total, size))
    highest = high - (len(wanted) - 1) * gap
    starts = (max(low, min(highest, total / size)) for total, size in pools for _ in range(size))
    return [start + index * gap for index, start in enumerate(starts)]
