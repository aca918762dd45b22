"""The search for one goal: start, then prove and improve by turns, while partner processes improve beside it."""

import time
from collections.abc import Iterable
from functools import partial

from meetpass.problem.problem import Solution
from meetpass.search.budget import Budget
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
    own = Incumbent(best.task, partial(_pass_on, best)) if parameters.repeatable else best
    for solution in starts:
        own.offer(solution, "a given timetable")
    prover, work = Prover(own), budget.part(until=lambda: own.done)
    if not best.task.fits(budget):
        in_threads(work, Starter(own, work, parameters.seed).find_one)
        return prover

    def search() -> None:
        if not own.task.caps:
            Starter(own, work, parameters.seed).try_quickly()
        prover.run(work) if parameters.repeatable else _prove_and_improve(own, prover, work)

    numbers = range(1, parameters.threads)
    partners = [partial(work_with_partner, best, work, number, prover.is_busy) for number in numbers]
    in_threads(work, search, *partners)
    if own.solution is not None:
        best.prefer(own.solution)
    return prover


def _prove_and_improve(best: Incumbent, prover: Prover, budget: Budget) -> None:
    """Proves while that looks possible. Otherwise improves until that stalls, and then tries the proof again."""
    improver, trial = Improver(best, best.task.parameters.seed), best.task.parameters.proof_trial_s
    while budget.lasts():
        prover.run(budget.part(until=partial(_improving_pays_more, best, time.monotonic() + trial)))
        if prover.exhausted or not budget.lasts():
            return
        log.info("the proof pauses, and its core improves")
        paused = time.monotonic()
        while budget.lasts() and time.monotonic() < max(paused, best.gains[-1][0]) + trial:
            improver.step(budget)
        trial *= 2


def _improving_pays_more(best: Incumbent, review: float) -> bool:
    """When the proof has had its trial, the bound is far off, and the partners keep gaining."""
    parameters, floor, now = best.task.parameters, best.task.floor, time.monotonic()
    if best.solution is None or now < review:
        return False
    if best.bound - floor >= parameters.promising_bound * (best.value - floor):
        return False
    recent = (when > now - parameters.proof_trial_s for when, by in best.gains[-20:] if by == PARTNER)
    return parameters.threads == 1 or sum(recent) >= parameters.steady_gains


def _pass_on(best: Incumbent, own: Incumbent, source: str | None) -> None:
    if source is not None and own.solution is not None:
        best.offer(own.solution, source)
    best.take_bound(own)
