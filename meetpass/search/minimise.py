"""The search for one goal: start, then prove, bound and improve by turns, while partner processes improve beside it."""

import math
import time
from collections.abc import Iterable
from functools import partial

from meetpass.problem.problem import Solution
from meetpass.search.budget import Budget
from meetpass.search.clusters import Bounder
from meetpass.search.improve import Improver
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.partner import PARTNER, work_with_partner
from meetpass.search.prove import Prover
from meetpass.search.start import Starter
from meetpass.search.threads import in_threads


def minimise(best: Incumbent, budget: Budget, starts: Iterable[Solution] = ()) -> Prover:
    """Search until `best` is done or the budget ends. The prover that is returned knows why a proof fell short."""
    parameters = best.task.parameters
    # A repeatable search tells `best` what it finds, and hears nothing of what the partners find.
    inner = Incumbent(best.task, partial(_pass_on, best)) if parameters.repeatable else best
    for solution in starts:
        inner.offer(solution, "a given timetable")
    prover, work = Prover(inner), budget.part(until=lambda: inner.done)
    if not best.task.fits(budget):
        in_threads(work, Starter(inner, work, parameters.seed).find_one)
        return prover

    def search() -> None:
        starter, resumes = (
            Starter(inner, work, parameters.seed),
            parameters.resumes and inner.solution is not None,
        )
        if not inner.task.caps and (not resumes or starter.beats_the_best()):
            starter.try_quickly()
        if resumes:
            _while_it_gains(
                inner, Improver(inner, parameters.seed), work, work.part(), parameters.resumed_stall_s
            )
        prover.run(work) if parameters.repeatable else _by_turns(inner, prover, work)

    numbers = range(1, parameters.threads)
    partners = [partial(work_with_partner, best, work, number, prover.is_busy) for number in numbers]
    in_threads(work, search, *partners)
    if inner.solution is not None:
        best.prefer(inner.solution)
    return prover


def _by_turns(best: Incumbent, prover: Prover, budget: Budget) -> None:
    """Proves while that looks possible. Otherwise bounds, improves until that stalls, and begins again."""
    parameters, bounder = best.task.parameters, Bounder(best)
    improver, trial, bounding_pays = Improver(best, parameters.seed), parameters.proof_trial_s, False
    while budget.lasts():
        if not bounding_pays:
            prover.run(budget.part(until=partial(_gives_way, prover, bounder, time.monotonic() + trial)))
            if prover.exhausted or not budget.lasts():
                return
            log.info("the proof pauses")
        bounding_pays = bounder.run(budget, trial * parameters.bounding_turn)
        turn = budget.part(trial if bounding_pays and parameters.threads > 1 else math.inf)
        _while_it_gains(best, improver, budget, turn, trial)
        trial *= 2


def _while_it_gains(
    best: Incumbent, improver: Improver, budget: Budget, turn: Budget, stall_s: float
) -> None:
    """A step that has begun may outlast the `turn`."""
    while turn.lasts() and time.monotonic() < max(turn.began, best.gains[-1][0]) + stall_s:
        improver.step(budget)


def _gives_way(prover: Prover, bounder: Bounder, review: float) -> bool:
    """When the proof has had its trial, its bound is far off, and the partners keep gaining or it is too large."""
    best, now = prover.best, time.monotonic()
    parameters, floor = best.task.parameters, best.task.floor
    if best.solution is None or now < review:
        return False
    if prover.bound - floor >= parameters.promising_bound * (best.value - floor):
        return False
    if parameters.threads == 1 or (prover.largest > parameters.provable_trains and not bounder.exhausted):
        return True
    recent = (when > now - parameters.proof_trial_s for when, by in best.gains[-20:] if by == PARTNER)
    return sum(recent) >= parameters.steady_gains


def _pass_on(best: Incumbent, inner: Incumbent, source: str | None) -> None:
    if source is not None and inner.solution is not None:
        best.offer(inner.solution, source)
    best.take_bound(inner)
