"""What the track that a train takes in a site does to its run: a turnout's limit, and extra time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import inf
from typing import NamedTuple, TypeVar

from meetpass.scenario.line import Site
from meetpass.scenario.trains import Train

T = TypeVar("T")

Zone = tuple[float, float, float]
"""From one distance along a leg to another, in metres, and the limit there in km/h."""


class Way(NamedTuple):
    """How a train runs through a site on one of its tracks."""

    kmh: float = inf
    half_m: float = 0
    """The limit holds for this far on either side of the site."""
    extra_s: int = 0


STRAIGHT = Way()

Ways = tuple[Way, ...]
"""One for each of a train's calls, or none at all if every one is `STRAIGHT`."""


def way_on(train: Train, call: int, site: Site, number: int) -> Way:
    """A track of no given length is taken to be as long as the train. Nothing leads in to a first call."""
    if (track := site.listed_track(number)) is None:
        return STRAIGHT
    extra_s = track.extra_s if call else 0
    if track.turnout_kmh is None:
        return Way(extra_s=extra_s)
    length = site.usable_m(number) or max(1, train.stock.length_m if train.stock else 0)
    return Way(track.turnout_kmh, length / 2, extra_s)


def in_every_pairing(options: Sequence[Sequence[T]]) -> Iterator[tuple[T, ...]]:
    """A few choices of one option for each call, among which any two neighbouring calls have each pair of theirs.

    A leg's running time depends only on the tracks at its own ends, so these few show all that any choice can.
    """
    counts = (max(map(len, options[parity::2])) for parity in (0, 1))
    for picks in product(*map(range, counts)):
        yield tuple(each[min(picks[call % 2], len(each) - 1)] for call, each in enumerate(options))


class Zones:
    """Where some ways hold a train's front to their speed. One may reach over a short leg, beyond its own."""

    def __init__(
        self, lengths: Sequence[float | None], train_m: float, ways: Sequence[Sequence[Way]]
    ) -> None:
        """`lengths` are those of the legs, and `ways` is by call. Nothing reaches over a leg of unknown length."""
        self._train_m, self._from_afar = train_m, [list[Zone]() for _ in lengths]
        self._lengths = [length or inf for length in lengths]
        for call, way in ((call, way) for call, each in enumerate(ways) for way in each if way.kmh < inf):
            left = way.half_m + train_m
            for leg in range(call + 1, len(lengths)):
                if (left := left - self._lengths[leg - 1]) <= 0:
                    break
                self._from_afar[leg].append((0, left, way.kmh))
            left = way.half_m
            for leg in reversed(range(call - 1)):
                if (left := left - self._lengths[leg + 1]) <= 0:
                    break
                self._from_afar[leg].append((self._lengths[leg] - left, inf, way.kmh))

    def on(self, leg: int, leaving: Iterable[Way], arriving: Iterable[Way]) -> tuple[Zone, ...]:
        """Those of these ways at a leg's own ends, and all that reach it from other calls."""
        return (
            *((0, way.half_m + self._train_m, way.kmh) for way in leaving if way.kmh < inf),
            *((self._lengths[leg] - way.half_m, inf, way.kmh) for way in arriving if way.kmh < inf),
            *self._from_afar[leg],
        )
