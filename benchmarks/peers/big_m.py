"""The rules as the paper models them: a binary for each pair and section or site, in PuLP on HiGHS."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, count
from typing import Any

import highspy
import pulp

from benchmarks.peers.levels import main
from benchmarks.peers.model import Gap, Hold, Literal, Model, Outcome


class BigM(Model):
    """Each M is the least that the events' bounds allow."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("timetable")
        self._numbers = count()
        self._zero = self.integer(0, 0)

    def integer(self, least: int, greatest: int) -> Any:
        return self._problem.add_variable(f"x{next(self._numbers)}", least, greatest, pulp.LpInteger)

    def boolean(self) -> Literal:
        return self.integer(0, 1)

    def add(self, comparison: Any) -> None:
        self._problem.addConstraint(comparison)

    def total(self, terms: Sequence[Any]) -> Any:
        return pulp.lpSum([self._zero, *terms])

    def limit_tracks(self, stays: Sequence[Hold], clearance: int, tracks: int) -> None:
        """Each train, as it arrives, finds fewer than `tracks` others still there."""
        stays = [stay for stay in stays if stay.there is not False]
        for stay in stays if tracks == 0 else ():
            self.any_of(self.negated(stay.there))
        found: list[list[Literal]] = [[] for _ in stays]
        for one, other in combinations(range(len(stays)), 2):
            one_gone = Gap(stays[one][1], stays[other][0], clearance)
            other_gone = Gap(stays[other][1], stays[one][0], clearance)
            both = stays[one].there, stays[other].there
            if tracks <= 1 or one_gone.certain or other_gone.certain:
                self.either([one_gone], [other_gone], *both)
                continue
            in_order = self.whether(Gap(stays[one][0], stays[other][0]))
            for second, gone, order in (
                (other, one_gone, in_order),
                (one, other_gone, self.negated(in_order)),
            ):
                found[second].append(self.boolean())
                self.require([gone], order, self.negated(found[second][-1]), *both)
        for others in found:
            if len(others) >= tracks > 1:
                self.add(self.total(others) <= tracks - 1)

    def minimise(self, objective: Any, seconds: float, found: Callable[[float], None]) -> Outcome:
        self._problem.setObjective(objective)
        solver = pulp.HiGHS(msg=False, timeLimit=seconds, gapRel=0)
        solver.createAndConfigureSolver(self._problem)
        solver.buildSolverModel(self._problem)
        highs = self._problem.solverModel
        highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.objective_function_value))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome("infeasible", None, None)
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Outcome("unknown", bound, None)
        solution = highs.getSolution().col_value
        values = {variable.name: round(solution[variable.index]) for variable in self._problem.variables()}

        def value_of(expression: Any) -> int:
            terms = pulp.LpAffineExpression(expression).items()
            return round(sum(factor * values.get(x.name, x.lowBound) for x, factor in terms))

        return Outcome(
            "optimal" if status == highspy.HighsModelStatus.kOptimal else "feasible", bound, value_of
        )

    def _negated(self, literal: Literal) -> Literal:
        return 1 - literal

    def _clause(self, literals: Sequence[Literal]) -> None:
        self.add(self.total(literals) >= 1)

    def _enforce(self, gap: Gap, when: Sequence[Literal]) -> None:
        big_m = gap.earlier.latest + gap.seconds - gap.later.earliest
        slack = big_m * pulp.lpSum(1 - literal for literal in when)
        self.add(gap.later.time - gap.earlier.time + slack >= gap.seconds)


if __name__ == "__main__":
    main(BigM)
