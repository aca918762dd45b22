"""A solve that may give up service.

One optimisation, over the problem of `rules/giving_up.py`, chooses what to give up together with the meets, and gives
the bounds. It starts from the best of a few drafts: the recovery in force, a first guess, and only waiting. The best
recovery is then solved as the ordinary scenario that it leaves, from the times that came with it. That checks it,
breaks its ties and gives it instructions.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from meetpass.errors import InvalidInput
from meetpass.milp.backends import Solver
from meetpass.milp.backends.licence import one_licence
from meetpass.planning.drafts import Draft, draft
from meetpass.planning.progress import Progress
from meetpass.planning.recovery_results import RecoveryResults
from meetpass.planning.results import gap
from meetpass.planning.solve import solve_scenario
from meetpass.problem.objective import Cap
from meetpass.problem.problem import Solution
from meetpass.railway import Railway
from meetpass.recovery.first_guess import first_guess
from meetpass.recovery.offers import Offers
from meetpass.recovery.parts import Cuts, as_cuts
from meetpass.recovery.remainder import remainder
from meetpass.rules.giving_up import GivingUp
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.models import Scenario
from meetpass.scenario.recovery import Recovery
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.parameters import Parameters
from meetpass.search.parts import minimise_apart
from meetpass.search.start import Starter
from meetpass.search.task import Task
from meetpass.timetable.result import Explanation, Result

_TERMS = frozenset({"delay", "travel_time", "lost_service"})
"""Those that can be reckoned while it is open which trains run."""
_DRAFT_SHARE, _DRAFT_S = 0.08, 1
"""A draft is improved for this share of the time limit, and no longer than this."""
_PATIENCE = 0.5
"""One that has no timetable yet may take this share of the time that is left."""
_WAITING_SHARE = 0.15
"""That of only waiting gets more, as a hasty one would overstate what a recovery saves."""
_CHOOSING_SHARE, _NARROW_SHARE, _EARLIER_LEVEL_SHARE = 0.85, 0.6, 0.7
"""Each of what is left: for the choice, for the narrow one if a full one follows, and for a level if others follow."""
_FEW_TURNS, _MOST_TURNS = 40, 2000
"""Up to the first, all turns are searched at once. Beyond the second, only those around the trouble ever are."""
_BUILDING_S, _BUILDING_S_PER_CALL = 0.05, 2e-4
"""With less time than this, a solve might not get as far as the timetable that it is given."""


class _StopOnceFound(threading.Event):
    """For a solve that has to give an answer: it is stopped only once it has a timetable."""

    def __init__(self, is_over: Callable[[], bool]) -> None:
        super().__init__()
        self._is_over, self.has_timetable = is_over, False

    def is_set(self) -> bool:
        return super().is_set() or (self.has_timetable and self._is_over())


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
        self._results = RecoveryResults(self._offers, budget)
        self._best: Draft | None = None
        self._undecided: list[Cuts] = []
        """The recoveries whose drafts found neither a timetable nor a proof that there is none."""
        self._told, self._lock = math.inf, threading.Lock()

    def solve(self, start: Sequence[GivenTrain] | None, profiles: bool) -> Result:
        if self._offers:
            self._draft_starts(start)
            left_s = self._budget.left
            choosing = self._budget.part(min(_CHOOSING_SHARE * left_s, left_s - self._building_s))
            for offers, share in self._ever_more_offers():
                if choosing.lasts() and not self._is_done():
                    with suppress(OutOfTime):
                        self._choose(offers, choosing.part(share * choosing.left))
        if (best := self._best) is not None:
            return self._results.of(best.cuts, self._solved(best, self._budget, profiles), final=True)
        is_refuted = self._results.bounds[0] == math.inf
        cuts = self._offers.least_cuts if is_refuted or not self._undecided else self._undecided[0]
        left = remainder(self._railway, cuts)
        limited = _with_limit(left, max(_BUILDING_S, self._budget.left)) if self._offers else left
        told = partial(self._pass_on, cuts, left.given_up_s)
        result = solve_scenario(
            limited, profiles=profiles, start=start, on_progress=told, stop=self._budget.stop
        )
        if result.solve_status == "infeasible" and self._offers and not is_refuted:
            message = (
                "No timetable runs every train, and none was found that gives up service instead. One may well "
                "exist. Try a longer solver.time_limit_s."
            )
            result = result.model_copy(
                update={"solve_status": "unknown", "explanation": Explanation(message=message)}
            )
        return self._results.of(cuts, result, final=True)

    def _draft_starts(self, start: Sequence[GivenTrain] | None) -> None:
        """The recovery in force goes first, so that no other is reported before it."""
        situation, offers, results = self._scenario.situation, self._offers, self._results
        seconds = min(_DRAFT_S, _DRAFT_SHARE * self._scenario.solver.time_limit_s)
        in_force = self._cuts_in(situation.recovery_in_force if situation else None)
        given = self._cuts_in(start.recovery if isinstance(start, GivenTimetable) else None)
        for cuts, times in ((in_force, None), (given, start), (first_guess(offers), None)):
            if cuts is not None and (self._best is None or not cuts.is_like(self._best.cuts)):
                self._draft(cuts, times, seconds)
        waiting = self._draft(
            offers.least_cuts, None if given else start, _WAITING_SHARE * self._scenario.solver.time_limit_s
        )
        results.only_waiting = waiting.values[0]
        if not offers.unformed:  # Whatever gives up more costs at least the cheapest loss.
            results.raise_bound(0, min(waiting.bound, results.cheapest))

    def _cuts_in(self, recovery: Recovery | None) -> Cuts | None:
        """`None` unless all of it can still be chosen."""
        with suppress(InvalidInput):
            if recovery and self._offers.allow(cuts := as_cuts(self._railway, recovery)):
                return cuts
        return None

    def _draft(self, cuts: Cuts, start: Sequence[GivenTrain] | None, enough_s: float) -> Draft:
        budget = self._budget.part(_PATIENCE * self._budget.left)
        return self._keep(
            draft(self._railway, cuts, start, self._solver, self._parameters, budget, enough_s, self._tell)
        )

    def _verified(self, search: GivingUp, solution: Solution) -> Draft:
        """What the choice has found is not lost to the time limit, as its times hardly ever need mending."""
        cuts, times, budget = (
            search.cuts(solution.times),
            search.timetable(solution.times),
            Budget(10 * self._building_s),
        )
        return draft(self._railway, cuts, times, self._solver, self._parameters, budget, 0)

    def _keep(self, found: Draft) -> Draft:
        """Among equals it is best to give up nothing, and then to keep what came first."""
        if found.timetable is not None:
            drafts = [self._best or found, found]
            self._best = min(drafts, key=lambda own: (self._results.ranked(own.values), own.cuts.gives_up))
            self._tell(found.values[0], lambda: found)
        elif found.bound < math.inf:
            self._undecided.append(found.cuts)
        return found

    def _is_done(self) -> bool:
        best, results = self._best, self._results
        if best is None:
            return results.bounds[0] == math.inf
        share = self._scenario.solver.gap
        is_proved = results.ranked([value * (1 - share) for value in best.values]) == results.allowed
        return is_proved or results.nothing_else_comes_near(best.cuts, best.values[0])

    def _ever_more_offers(self) -> Iterator[tuple[Offers, float]]:
        """Each with its share of the time."""
        if (size := self._offers.size) > _FEW_TURNS:
            yield self._offers.narrowed, _NARROW_SHARE if size <= _MOST_TURNS else 1
        if size <= _MOST_TURNS:
            yield self._offers, 1

    def _choose(self, offers: Offers, budget: Budget) -> None:
        """Minimise the levels in turn, as far as their terms allow."""
        search, results, caps = GivingUp(offers, budget.keep_going), self._results, list[Cap]()
        problem, covers = search.problem, offers is self._offers and search.is_relaxation
        self._solver.require_licence(problem)
        solution = self._as_solution(search, self._best, budget) if self._best else None
        for index, level in enumerate(self._levels):
            goal = problem.objective.goal(
                {term: weight for term, weight in level.terms.items() if term in _TERMS}
            )
            task = Task(problem, self._solver, goal, tuple(caps), self._parameters, self._scenario.solver.gap)
            best, sunk = Incumbent(task, partial(self._on_change, search, index)), results.sunk[index]
            share = 1 if index + 1 == len(self._levels) else _EARLIER_LEVEL_SHARE
            log.info("level %d chooses what to give up", index + 1)
            minimise_apart(best, budget.part(share * budget.left), [solution] if solution else [])
            if covers or index == 0:
                results.raise_bound(
                    index, sunk + best.bound if covers else min(sunk + best.bound, results.cheapest)
                )
            if (solution := best.solution) is None:
                return
            most = max(best.value, goal.round_down(best.value + level.tolerance * (best.value + sunk)))
            if covers and best.proved:
                results.allowed[index] = sunk + most
            caps += [Cap(goal, most)] * bool(goal.weights)
            if not _TERMS.issuperset(term for term, weight in level.terms.items() if weight):
                break
        if solution is not None and not self._is_done():
            self._keep(self._verified(search, solution))

    def _as_solution(self, search: GivingUp, start: Draft, budget: Budget) -> Solution | None:
        times = {train.id: [call.times for call in train.calls] for train in start.timetable or ()}
        if (held := search.held_to(start.cuts, times)) is None or not held.graph.possible:
            return None
        best = Incumbent(
            Task(held, self._solver, held.objective.goal({"lost_service": 1}), (), self._parameters)
        )
        with suppress(OutOfTime):
            Starter(best, budget.part(budget.left / 3, until=lambda: best.solution is not None)).try_quickly()
        return best.solution and Solution(search.problem, best.solution.times)

    @property
    def _building_s(self) -> float:
        return _BUILDING_S + _BUILDING_S_PER_CALL * self._railway.calls

    def _solved(self, start: Draft, budget: Budget, profiles: bool = False) -> Result:
        """The scenario that a draft's recovery leaves, solved for what is left of the budget."""
        left = remainder(self._railway, start.cuts)
        if not left.services:
            return self._results.with_no_train(left, self._solver.name)
        has_time = budget.lasts() and budget.left > 2 * self._building_s
        stop = _StopOnceFound(budget.stop.is_set if has_time else lambda: True)

        def on_progress(progress: Progress) -> None:
            stop.has_timetable |= progress.value is not None
            if budget is self._budget:
                self._pass_on(start.cuts, left.given_up_s, progress)

        limited = _with_limit(left, budget.left if has_time else 100 * self._building_s)
        return solve_scenario(
            limited, profiles=profiles, start=start.timetable, on_progress=on_progress, stop=stop
        )

    def _on_change(self, search: GivingUp, level: int, best: Incumbent, source: str | None) -> None:
        if level or source is None or (solution := best.solution) is None:
            return
        if self._scenario.situation and self._scenario.situation.notice_s:
            return  # The choice knows no period of notice, so only its draft has a value that can be had.
        fallback = self._best

        def verified() -> Draft | None:
            found = self._verified(search, solution)
            return fallback if found.timetable is None else found

        self._tell(self._results.sunk[0] + best.value, verified)

    def _tell(self, value: float, found: Callable[[], Draft | None]) -> None:
        def result() -> Result:
            if (start := found()) is None:
                return self._results.none_yet(self._solver.name)
            return self._results.of(start.cuts, self._solved(start, Budget(0)), final=False)

        self._report(Progress(0, value, None, None, 0, True, result))

    def _pass_on(self, cuts: Cuts, lost: float, progress: Progress) -> None:
        paid = (self._levels[progress.level].lost_service or 0) * lost
        value, bound = (None if own is None else own + paid for own in (progress.value, progress.bound))

        def result() -> Result:
            return self._results.of(cuts, progress.result(), final=False)

        self._report(replace(progress, value=value, bound=bound, result=result))

    def _report(self, progress: Progress) -> None:
        """Only a timetable that beats all before it is news. With nothing to choose, everything is."""
        with self._lock:
            value, bound, seconds = progress.value, progress.bound, round(self._budget.elapsed, 3)
            if self._offers:
                if progress.level or value is None or value >= self._told:
                    return
                self._told, bound = value, min(value, self._results.bounds[0])
                log.info("with what is given up: value %.10g, bound %.10g", value, bound)
            self._results.trace(seconds, progress.level, value, bound or 0)
            if self._on_progress is not None:
                closeness = None if value is None or bound is None else gap(value, bound)
                self._on_progress(
                    replace(
                        progress, bound=bound, gap=closeness, seconds=seconds, result=cache(progress.result)
                    )
                )


def _with_limit(scenario: Scenario, seconds: float) -> Scenario:
    return scenario.model_copy(
        update={"solver": scenario.solver.model_copy(update={"time_limit_s": seconds})}
    )
