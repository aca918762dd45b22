"""A solve that may give up service.

One optimisation, over the problem of `rules/giving_up.py`, chooses what to give up together with the meets, and gives
the bounds. Each recovery that it finds is then planned as the ordinary scenario that it leaves, starting from the
times that came with it. That checks it, breaks its ties and gives it instructions. Only waiting is planned in the same
way, as the first start and as the figure to compare with.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from meetpass.errors import InvalidInput
from meetpass.milp.backends import Solver
from meetpass.milp.backends.licence import one_licence
from meetpass.planning.progress import Progress
from meetpass.planning.results import gap, tidy_amount
from meetpass.planning.solve import solve_scenario
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Solution
from meetpass.railway import Railway
from meetpass.recovery.first_guess import first_guess
from meetpass.recovery.offers import Offers
from meetpass.recovery.parts import Cuts, as_cuts, as_recovery
from meetpass.recovery.remainder import remainder
from meetpass.rules.giving_up import GivingUp
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.models import Level, Scenario
from meetpass.scenario.recovery import Recovery
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.parameters import Parameters
from meetpass.search.parts import minimise_apart
from meetpass.search.start import Starter
from meetpass.search.task import Task
from meetpass.timetable.baseline import compare_baseline
from meetpass.timetable.metrics import measure
from meetpass.timetable.reading import parse_timetable
from meetpass.timetable.result import Explanation, LevelResult, Result, SolverReport, TracePoint

_TERMS = frozenset({"delay", "travel_time", "lost_service"})
"""Those that can be reckoned while it is open which trains run."""
_FIRST_ANSWER_S = 2
"""A longer search begins with a pass of this length, so that a dispatcher has a recovery soon."""
_START_SHARE, _CHOOSING_SHARE = 0.12, 0.7
"""Of what is left of a pass: for each plan to start from, and for the choice. The rest goes to planning that."""
_PATIENCE = 0.4
"""A plan that finds no timetable in its share may take this much of all the time that is left."""
_FEW_TURNS, _MOST_TURNS = 40, 2000
"""Up to the first, all turns are searched at once. Beyond the second, only those around the trouble ever are."""
_LAST_PLAN_S = 0.3
"""With less time left than this, it is not worth going over the best plan again."""
_LEAST_S = 0.05
_SAME = 1e-6


@dataclass(frozen=True)
class _Plan:
    """A recovery, and the result for the scenario that it leaves."""

    cuts: Cuts
    result: Result
    lost: float
    """The term `lost_service`, which that result's values leave out."""
    is_rough: bool = False
    """Its solve was stopped, and so has not chosen among equal timetables."""

    def value(self, index: int, level: Level) -> float:
        found = self.result.objective[index]
        if found.value is None:
            return math.inf
        return found.value + (
            0 if level.energy or level.expected_delay else (level.lost_service or 0) * self.lost
        )


class _Enough(threading.Event):
    """Stops a solve when its caller is stopped, or when it has had its time and has a timetable."""

    def __init__(self, stop: threading.Event, seconds: float) -> None:
        super().__init__()
        self._stop, self._share, self.has_timetable = stop, Budget(seconds), False

    def is_set(self) -> bool:
        return super().is_set() or self._stop.is_set() or (self.has_timetable and not self._share.lasts())


@one_licence()
def solve_giving_up(
    scenario: Scenario,
    *,
    profiles: bool = False,
    start: Sequence[GivenTrain] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """As `solve_scenario`, for a scenario that has `lost_service` in its objective."""
    budget = Budget(scenario.solver.time_limit_s, stop)
    return _Recovering(Railway.of(scenario), budget, on_progress).solve(start, profiles)


class _Recovering:
    def __init__(
        self, railway: Railway, budget: Budget, on_progress: Callable[[Progress], None] | None
    ) -> None:
        self._railway, self._scenario, self._levels = railway, railway.scenario, railway.scenario.objective
        self._budget, self._on_progress = budget, on_progress
        self._solver = Solver(self._scenario.solver.backend)
        self._parameters = Parameters.of(self._scenario.solver.given_seed, self._scenario.solver.threads)
        self._offers = Offers.of(railway) if self._levels[0].lost_service else Offers(railway, {}, {}, ())
        self._best: _Plan | None = None
        self._waiting: _Plan | None = None
        self._in_force: _Plan | None = None
        self._bounds = [(level.lost_service or 0) * self._scenario.given_up_s for level in self._levels]
        self._sunk = list(self._bounds)
        """By level, what it counts for service that was given up before this solve."""
        self._allowed = list(self._bounds)
        """By level: a value up to this is proved best. It lies above the bound where there is a tolerance."""
        self._told = math.inf
        self._trace: list[TracePoint] = []

    def solve(self, start: Sequence[GivenTrain] | None, profiles: bool) -> Result:
        budget, situation = self._budget, self._scenario.situation
        if not self._offers:
            return self._final(self._plan(self._offers.least_cuts, start, profiles=profiles, explain=True))
        seconds = [_FIRST_ANSWER_S] * (budget.left > 2.5 * _FIRST_ANSWER_S)
        share = _START_SHARE * min([*seconds, budget.left])
        if in_force := self._cuts_in(situation.recovery_in_force if situation else None):
            self._in_force = self._plan(in_force, None, share)
        if given := self._cuts_in(start.recovery if isinstance(start, GivenTimetable) else None):
            self._plan(given, start, share)
        if (guess := first_guess(self._offers)) and guess not in (in_force, given) and budget.lasts():
            self._plan(guess, None, share)
        searches = cache(self._giving_up)
        for turn in (budget.part(each) for each in (*(each - budget.elapsed for each in seconds), math.inf)):
            is_open = self._waiting is None or self._waiting.result.solve_status in ("feasible", "unknown")
            if is_open and (turn.lasts() or self._best is None):
                self._wait(_START_SHARE * turn.left, self._times_of(self._waiting) or start)
            for offers in self._ever_more_offers():
                if not self._is_done() and turn.lasts():
                    with suppress(OutOfTime):
                        self._choose(searches(offers), offers is self._offers, turn)
        if (best := self._best) is None:
            return self._final(self._without_timetable())
        has_time = budget.lasts() and budget.left > min(_LAST_PLAN_S, 0.1 * budget.elapsed)
        if profiles or (has_time and (best.is_rough or best.result.solve_status != "optimal")):
            self._plan(best.cuts, self._times_of(best), profiles=profiles)
        return self._final(self._best or best)

    def _cuts_in(self, recovery: Recovery | None) -> Cuts | None:
        """`None` unless all of it can still be chosen."""
        with suppress(InvalidInput):
            if recovery and self._offers.allow(cuts := as_cuts(self._railway, recovery)):
                return cuts
        return None

    def _wait(self, seconds: float, start: Sequence[GivenTrain] | None) -> None:
        """Whatever gives up more costs at least the cheapest loss, so that much of its bound holds for all."""
        plan = self._waiting = self._plan(self._offers.least_cuts, start, seconds)
        bound = math.inf if plan.result.solve_status == "infeasible" else plan.result.objective[0].bound
        if bound is not None and not self._offers.unformed:
            self._raise(0, self._sunk[0] + min(bound, self._cheapest))

    @property
    def _cheapest(self) -> float:
        return (self._levels[0].lost_service or 0) * self._offers.cheapest

    def _waiting_wins(self, plan: _Plan) -> bool:
        """Whether a plan gives up nothing, and no recovery can come near it."""
        value = plan.value(0, self._levels[0])
        is_cheap = value + self._levels[0].tolerance * abs(value) < self._sunk[0] + self._cheapest
        return plan.cuts == self._offers.least_cuts and is_cheap

    def _is_done(self) -> bool:
        if (best := self._best) is None:
            return self._bounds[0] == math.inf
        if self._waiting_wins(best):
            return best.result.solve_status == "optimal"
        share = self._scenario.solver.gap
        values = (best.value(index, level) for index, level in enumerate(self._levels))
        return all(
            value * (1 - share) <= most + _SAME for value, most in zip(values, self._allowed, strict=True)
        )

    def _ever_more_offers(self) -> Iterator[Offers]:
        if self._best is not None and self._waiting_wins(self._best):
            return
        if (size := self._offers.size) > _FEW_TURNS:
            yield self._offers.narrowed
        if size <= _MOST_TURNS:
            yield self._offers

    def _giving_up(self, offers: Offers) -> GivingUp:
        search = GivingUp(offers, self._budget.keep_going)
        self._solver.require_licence(search.problem)
        return search

    def _choose(self, search: GivingUp, has_all: bool, turn: Budget) -> None:
        """Minimise the levels in turn, as far as their terms allow, and plan what comes of it."""
        problem, covers, caps = search.problem, has_all and search.is_relaxation, list[Cap]()
        budget = turn.part(_CHOOSING_SHARE * turn.left)
        solution = self._as_solution(search, self._best, budget) if self._best else None
        for index, level in enumerate(self._levels):
            goal = problem.objective.goal({term: w for term, w in level.terms.items() if term in _TERMS})
            task = Task(problem, self._solver, goal, tuple(caps), self._parameters, self._scenario.solver.gap)
            best, is_last = Incumbent(task), index + 1 == len(self._levels)
            minimise_apart(
                best, budget.part(budget.left * (1 if is_last else 0.7)), [solution] if solution else []
            )
            log.info(
                "with service given up, level %d has value %.10g and bound %.10g",
                index + 1,
                best.value,
                best.bound,
            )
            if covers or index == 0:
                self._raise(
                    index, self._sunk[index] + (best.bound if covers else min(best.bound, self._cheapest))
                )
            if (solution := best.solution) is None:
                return
            most = max(
                best.value, goal.round_down(best.value + level.tolerance * (best.value + self._sunk[index]))
            )
            if covers and best.proved:
                self._allowed[index] = self._sunk[index] + most
            caps += [Cap(goal, most)] * bool(goal.weights)
            if not _TERMS.issuperset(term for term, weight in level.terms.items() if weight):
                break
        if solution is not None and not self._is_done():
            self._plan(search.cuts(solution.times), search.timetable(solution.times), turn.left / 2)

    def _as_solution(self, search: GivingUp, plan: _Plan, budget: Budget) -> Solution | None:
        times = {
            t.id: [(call.arrival_s, call.departure_s) for call in t.calls] for t in plan.result.timetable
        }
        if (held := search.held_to(plan.cuts, times)) is None or not held.graph.possible:
            return None
        best = Incumbent(
            Task(held, self._solver, held.objective.goal({"lost_service": 1}), (), self._parameters)
        )
        with suppress(OutOfTime):
            Starter(best, budget.part(budget.left / 3, until=lambda: best.solution is not None)).try_quickly()
        return best.solution and Solution(search.problem, best.solution.times)

    def _plan(
        self,
        cuts: Cuts,
        start: Sequence[GivenTrain] | None,
        enough_s: float = math.inf,
        *,
        profiles: bool = False,
        explain: bool = False,
    ) -> _Plan:
        """Solve the scenario that a recovery leaves, and keep that if it is the best so far.

        It stops after `enough_s`, once it has a timetable.
        """
        left, stop = remainder(self._railway, cuts), _Enough(self._budget.stop, enough_s)
        limit = self._budget.left * (1 if enough_s == math.inf else _PATIENCE)
        solver = left.solver.model_copy(update={"time_limit_s": max(_LEAST_S, limit), "trace": False})

        def on_progress(progress: Progress) -> None:
            stop.has_timetable |= progress.value is not None
            self._pass_on(cuts, left.given_up_s, progress)

        if left.services:
            timed = left.model_copy(update={"solver": solver})
            result = solve_scenario(
                timed, profiles=profiles, start=start, on_progress=on_progress, stop=stop, explain=explain
            )
        else:
            result = self._with_no_train(left)
        plan, best = _Plan(cuts, result, left.given_up_s, stop.is_set()), self._best
        if result.metrics and best and cuts == best.cuts:
            self._best = plan if profiles or self._values(plan) <= self._values(best) else best
        elif result.metrics and (best is None or self._is_better(plan, best)):
            self._best = plan
        if cuts == self._offers.least_cuts and result.metrics:
            self._waiting = plan
        return plan

    def _is_better(self, plan: _Plan, other: _Plan) -> bool:
        """Among equals, to give up nothing is best, and then whatever came first."""
        ranks = [(self._values(each), each.cuts != self._offers.least_cuts) for each in (plan, other)]
        return ranks[0] < ranks[1]

    def _with_no_train(self, left: Scenario) -> Result:
        return Result(
            solve_status="optimal",
            objective=[LevelResult(terms=level.terms, value=0, bound=0, gap=0) for level in self._levels],
            metrics=measure(Railway.of(left), []),
            solver=SolverReport(backend=self._solver.name, seconds=0),
            timetable=[],
            meets=[],
            warnings=["No train is left to run."],
        )

    def _values(self, plan: _Plan) -> list[float]:
        """To compare plans by. Within what is proved best, a level's values count as equal."""
        values = (round(plan.value(index, level), 6) for index, level in enumerate(self._levels))
        return list(map(max, values, self._allowed))

    @staticmethod
    def _times_of(plan: _Plan | None) -> Sequence[GivenTrain] | None:
        return parse_timetable(plan.result) if plan and plan.result.timetable else None

    def _raise(self, level: int, bound: float) -> None:
        self._bounds[level] = max(self._bounds[level], bound)
        self._allowed[level] = max(self._allowed[level], bound)

    def _pass_on(self, cuts: Cuts, lost: float, progress: Progress) -> None:
        """Only a timetable that beats all those before it is news. With nothing to choose, everything is."""
        index, level = progress.level, self._levels[progress.level]
        paid = (level.lost_service or 0) * lost
        value, bound = (None if own is None else own + paid for own in (progress.value, progress.bound))
        if self._offers:
            if index or value is None or not (progress.improved and value < self._told):
                return
            self._told, bound = value, min(value, self._bounds[0])
        seconds = round(self._budget.elapsed, 3)
        self._trace.append(TracePoint(seconds=seconds, level=index, value=value, bound=bound or 0))
        if self._on_progress is not None:
            result = cache(lambda: self._final(_Plan(cuts, progress.result(), lost), is_last=False))
            closeness = None if value is None or bound is None else gap(value, bound)
            self._on_progress(
                replace(progress, value=value, bound=bound, gap=closeness, seconds=seconds, result=result)
            )

    def _without_timetable(self) -> _Plan:
        plan = self._plan(self._offers.least_cuts, None, explain=True)
        if plan.result.solve_status != "infeasible" or self._bounds[0] == math.inf:
            return plan
        message = (
            "No timetable runs every train, and none was found that gives up service instead. One may well exist. "
            "Try a longer solver.time_limit_s."
        )
        update = {"solve_status": "unknown", "explanation": Explanation(message=message)}
        return replace(plan, result=plan.result.model_copy(update=update))

    def _final(self, plan: _Plan, is_last: bool = True) -> Result:
        """The plan's result, with values and bounds that count what is given up and what else could have been."""
        result, scenario = plan.result, self._scenario
        update: dict[str, object] = {
            "solver": SolverReport(backend=result.solver.backend, seconds=round(self._budget.elapsed, 3)),
            "trace": list(self._trace) if scenario.solver.trace else None,
        }
        if not result.metrics:
            return result.model_copy(update=update)
        stands = not self._offers or self._waiting_wins(plan)
        levels = [self._level(plan, index, stands) for index in range(len(self._levels))]
        if not stands:
            proved = is_last and self._values(plan) == self._allowed
            update["solve_status"] = "optimal" if proved else "feasible"
        begun = scenario.situation.recovery_begun if scenario.situation else Recovery()
        if self._levels[0].lost_service:
            update["recovery"] = begun.then(as_recovery(self._railway, plan.cuts))
        if (waiting := self._waiting) and waiting.result.metrics:
            update["only_waiting"] = tidy_amount(waiting.value(0, self._levels[0]))
        if before := self._in_force or waiting:
            update["forecast"] = before.result.forecast
        if plan.cuts.gives_up and (baseline := (waiting or plan).result.baseline):
            given = (
                scenario.baseline
                if isinstance(scenario.baseline, list)
                else parse_timetable(baseline.timetable)
            )
            moved = result.baseline and result.baseline.moved
            update["baseline"] = compare_baseline(self._railway, given, result.metrics).model_copy(
                update={"moved": moved}
            )
        return result.model_copy(update=update | {"objective": levels})

    def _level(self, plan: _Plan, index: int, stands: bool) -> LevelResult:
        """`stands` if the plan's own bounds hold for all recoveries."""
        found, value = plan.result.objective[index], plan.value(index, self._levels[index])
        if found.value is None or found.bound is None:
            return found
        bound = found.bound + value - found.value if stands else min(value, self._bounds[index])
        value, bound = tidy_amount(value), tidy_amount(bound)
        return found.model_copy(update={"value": value, "bound": bound, "gap": gap(value, bound)})
