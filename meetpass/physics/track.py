"""The line as a train's front meets it: for each leg, the speed allowed and the slope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from heapq import heappop, heappush
from itertools import pairwise, takewhile
from math import inf
from typing import NamedTuple

from meetpass.physics.dynamics import KMH_PER_MPS, Dynamics
from meetpass.scenario.line import Direction, RollingStock, SpeedLimit, Stretch
from meetpass.scenario.models import Scenario
from meetpass.scenario.network import Route
from meetpass.scenario.trains import Train

_Interval = tuple[float, float, float]
"""A value that holds from one distance along a leg to another."""


Slowings = frozenset[tuple[int, SpeedLimit]]
"""Limits that hold for one run besides the track's own, each with its leg."""


class Piece(NamedTuple):
    """A part of a leg with one limit and one slope, in metres from the leg's start."""

    start: float
    end: float
    limit: float
    slope: float


class Node(NamedTuple):
    """A point of a run, in metres from the leg's start. Acceleration is constant between two."""

    distance: float
    speed: float
    slope: float
    """Of the track that leads here."""


@dataclass(frozen=True, slots=True, eq=False)
class Leg:
    """One section, in one direction, for one rolling stock."""

    dynamics: Dynamics
    pieces: tuple[Piece, ...]
    climbs: dict[float, list[list[Node]]] = field(default_factory=dict)
    """Runs at full power that are already worked out, by entry speed."""
    seconds: dict[tuple[float, float], float] = field(default_factory=dict)
    """Flat-out times that are already worked out, by the speeds at its two ends."""

    @property
    def length(self) -> float:
        return self.pieces[-1].end


_leg = lru_cache(maxsize=2_000)(Leg)
"""A leg outlives a solve with all that is worked out for it, as a day's next re-plan has the same ones."""


class Legs:
    """Hands out legs, the same object for the same stock on the same kind of track."""

    def __init__(self, scenario: Scenario) -> None:
        self._sections = scenario.line.sections
        self._dynamics = {stock.id: Dynamics.of(stock) for stock in scenario.rolling_stock}
        self._legs: dict[tuple[str, tuple[Piece, ...]], Leg] = {}
        self._limited: dict[tuple[Leg, tuple[_Interval, ...]], Leg] = {}
        self._routes: dict[tuple[str, Route, Slowings], list[Leg | None]] = {}

    def of(self, train: Train, slowings: Slowings = frozenset()) -> list[Leg | None]:
        """A train's legs. `None` where the section has no length or the train no rolling stock."""
        count = len(train.calls) - 1
        if train.stock is None:
            return [None] * count
        key = train.stock.id, train.route, slowings
        if key not in self._routes:
            self._routes.setdefault(key, list(self._along(train.stock, train.route, slowings)))
        return self._routes[key]

    def limited(self, train: Train, leg: Leg | None, limits: tuple[_Interval, ...]) -> Leg | None:
        """One of a train's legs with further limits in km/h, which are in metres along it."""
        if leg is None or not limits:
            return leg
        if (leg, limits) not in self._limited:
            assert train.stock is not None
            in_force = [(piece.start, piece.end, piece.limit) for piece in leg.pieces]
            in_force += ((start, end, kmh / KMH_PER_MPS) for start, end, kmh in limits)
            slopes = [(piece.start, piece.end, piece.slope) for piece in leg.pieces]
            pieces = _pieces(leg.length, in_force, slopes, per_mps=1)
            self._limited[leg, limits] = self._legs.setdefault(
                (train.stock.id, pieces), _leg(leg.dynamics, pieces)
            )
        return self._limited[leg, limits]

    def beyond(self, train: Train, call: int, metres: float, legs: Sequence[Leg | None]) -> Leg:
        """The first so many metres after a call, as far as the train's legs tell. The last slope and limit go on."""
        assert train.stock is not None
        pieces, start = list[Piece](), 0.0
        for leg in takewhile(bool, legs[call:]):
            assert leg is not None
            pieces += (
                p._replace(start=start + p.start, end=start + p.end)
                for p in leg.pieces
                if start + p.start < metres
            )
            start += leg.length
        if not pieces:
            kmh = min(
                self._sections[train.route.sections[call]].speed_limit_kmh or inf, train.stock.max_speed_kmh
            )
            pieces.append(Piece(0, metres, kmh / KMH_PER_MPS, 0))
        return Leg(self._dynamics[train.stock.id], (*pieces[:-1], pieces[-1]._replace(end=metres)))

    def _along(self, stock: RollingStock, route: Route, slowings: Slowings) -> Iterator[Leg | None]:
        under_rear: list[_Interval] = []
        for leg, (index, up) in enumerate(zip(route.sections, route.up, strict=True)):
            section = self._sections[index]
            direction: Direction = "up" if up else "down"
            length = section.length_m
            kmh = min(section.speed_limit_kmh or inf, stock.max_speed_kmh)
            if length is None:
                under_rear = [(0, stock.length_m, kmh)]
                yield None
                continue
            limits = [*under_rear, (0, length + stock.length_m, kmh)]
            for limit in (*section.speed_limits, *(limit for at, limit in slowings if at == leg)):
                if limit.direction in (direction, "both"):
                    start, end = _as_met(limit, length, direction)
                    limits.append((start, end + stock.length_m, limit.kmh))
            rise = 0.001 if direction == "up" else -0.001
            slopes = [(*_as_met(item, length, direction), item.permille * rise) for item in section.gradients]
            pieces = _pieces(length, limits, slopes)
            yield self._legs.setdefault((stock.id, pieces), _leg(self._dynamics[stock.id], pieces))
            under_rear = [(0, end - length, value) for _, end, value in limits if end > length]


def _as_met(stretch: Stretch, length: float, direction: Direction) -> tuple[float, float]:
    if direction == "up":
        return stretch.from_m, stretch.to_m
    return length - stretch.to_m, length - stretch.from_m


def _pieces(
    length: float, limits: list[_Interval], slopes: list[_Interval], per_mps: float = KMH_PER_MPS
) -> tuple[Piece, ...]:
    """Cut a leg wherever its limit or its slope changes, to the millimetre."""
    inside = {round(at, 3) for start, end, _ in limits + slopes for at in (start, end)}
    cuts = [0.0, *sorted(at for at in inside if 0 < at < length - 0.0005), length]
    middles = [(start + end) / 2 for start, end in pairwise(cuts)]
    pieces: list[Piece] = []
    for (start, end), limit, slope in zip(
        pairwise(cuts), _lowest(limits, middles), _lowest(slopes, middles), strict=True
    ):
        piece = Piece(start, end, limit / per_mps, slope)
        if pieces and (pieces[-1].limit, pieces[-1].slope) == (piece.limit, piece.slope):
            piece = piece._replace(start=pieces.pop().start)
        pieces.append(piece)
    return tuple(pieces)


def _lowest(intervals: list[_Interval], places: list[float]) -> Iterator[float]:
    """At each of some rising places, the lowest value of the intervals that cover it, or 0 if none does."""
    waiting = sorted(intervals, reverse=True)
    begun: list[tuple[float, float]] = []
    for place in places:
        while waiting and waiting[-1][0] <= place:
            _, end, value = waiting.pop()
            heappush(begun, (value, end))
        while begun and begun[0][1] <= place:
            heappop(begun)
        yield begun[0][0] if begun else 0.0
