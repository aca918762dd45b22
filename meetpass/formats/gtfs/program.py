"""A mixed-integer program over event times, in which one of several sets of gaps must hold."""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import highspy

Terms = Mapping[int, float]
"""A weight for each of some variables."""

_NODES = 500
"""The search is cut short by its size and not by the clock, so that one feed always gives one answer."""
_LAST_RESORT_S = 120


class Spacing(NamedTuple):
    """Event `later` is at least `seconds` after event `earlier`."""

    earlier: int
    later: int
    seconds: int


class Solved(NamedTuple):
    values: list[float]
    proved: bool


class Program:
    """Variables are known by number. An event's value is its offset from its origin, which keeps figures small."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.choices = 0
        self._origins: list[int] = []
        self._whole: list[bool] = []
        self._rows: list[tuple[Terms, float]] = []

    def variable(self, lower: float = 0, upper: float = 1, *, whole: bool = True, origin: int = 0) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self._whole.append(whole)
        self._origins.append(origin)
        return len(self.lower) - 1

    def event(self, time: int, earliest: int, latest: int) -> int:
        return self.variable(earliest - time, latest - time, whole=False, origin=time)

    def earliest(self, event: int) -> float:
        return self._origins[event] + self.lower[event]

    def latest(self, event: int) -> float:
        return self._origins[event] + self.upper[event]

    def time(self, event: int, values: Sequence[float]) -> int:
        """Rounding every event the same way keeps each gap of whole seconds."""
        return self._origins[event] + math.floor(values[event] + 0.4321)

    def holds(self, gaps: Iterable[Spacing], values: Sequence[float]) -> bool:
        return all(self.time(v, values) - self.time(u, values) >= seconds for u, v, seconds in gaps)

    def at_least(self, terms: Terms, floor: float) -> None:
        """In `terms`, an event stands for its time."""
        self._rows.append((terms, floor - sum(self._origins[k] * weight for k, weight in terms.items())))

    def keep(self, gap: Spacing) -> None:
        if self._shortfall(gap) > 0:
            self.at_least({gap.later: 1, gap.earlier: -1}, gap.seconds)

    def excess(self, terms: Terms, over: float) -> int:
        """A variable that is at least 0, and at least the amount by which the terms are above a value."""
        excess = self.variable(0, math.inf, whole=False)
        self.at_least({excess: 1} | {k: -weight for k, weight in terms.items()}, -over)
        return excess

    def is_sure(self, gaps: Iterable[Spacing]) -> bool:
        return all(self._shortfall(gap) <= 0 for gap in gaps)

    def choice(self, gaps: Sequence[Spacing]) -> list[int]:
        """A binary that makes the gaps hold, or none if the events' windows rule them out."""
        if any(self.latest(later) - self.earliest(earlier) < seconds for earlier, later, seconds in gaps):
            return []
        chosen = self.variable()
        self.choices += 1
        for gap in gaps:
            if (most := self._shortfall(gap)) > 0:
                self.at_least({gap.later: 1, gap.earlier: -1, chosen: -most}, gap.seconds - most)
        return [chosen]

    def one_of(self, binaries: Sequence[int], only_if: int | None = None) -> None:
        terms = dict.fromkeys(binaries, 1)
        self.at_least(terms if only_if is None else terms | {only_if: -1}, only_if is None)

    def fix(self, variable: int, value: float) -> None:
        self.lower[variable] = self.upper[variable] = round(value)

    def narrow(self, costs: Terms, start: Sequence[float]) -> None:
        """Fix the choices that the linear relaxation leans to as `start` has them, which leaves few to search."""
        if relaxed := self.minimise(costs, whole=False):
            for variable, (one, other) in enumerate(zip(start, relaxed.values, strict=False)):
                if self._whole[variable] and abs(one - other) < 0.5:
                    self.fix(variable, one)

    def minimise(
        self, costs: Terms, start: Sequence[float] = (), gap: float = 0, *, whole: bool = True
    ) -> Solved | None:
        """`gap` is the share by which the answer may miss the least. `None` if nothing was found."""
        starts, columns, weights = list[int](), list[int](), list[float]()
        for terms, _ in self._rows:
            starts.append(len(columns))
            columns += terms
            weights += terms.values()
        highs, size, rows = highspy.Highs(), len(self.lower), len(self._rows)
        options: dict[str, object] = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": gap,
            "mip_max_nodes": _NODES,
            "time_limit": float(_LAST_RESORT_S),
            "mip_heuristic_run_feasibility_jump": False,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(
            *(size, rows, len(weights)),
            *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *([costs.get(k, 0.0) for k in range(size)], self.lower, self.upper),
            *([floor for _, floor in self._rows], [math.inf] * rows),
            *(starts, columns, weights, self._whole if whole else [False] * size),
        )
        if start:
            highs.setSolution(len(start), list(range(len(start))), start)
        # HiGHS refuses to run on a thread where the caller's program has used it with other settings.
        with ThreadPoolExecutor(1) as fresh:
            fresh.submit(highs.run).result()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Solved(list(highs.getSolution().col_value), proved)

    def _shortfall(self, gap: Spacing) -> float:
        """The most by which the events' windows let it be missed."""
        return gap.seconds - (self.earliest(gap.later) - self.latest(gap.earlier))
