"""The search for one goal: start, then prove, bound and improve by turns, while partner threads improve beside it."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

from meetpass.problem.problem import Solution
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.clusters import Bounder
from meetpass.search.improve import SOURCES, Improver, improver_for
from meetpass.search.incumbent import Incumbent, log
from meetpass.search.prove import Prover
from meetpass.search.start import Starter
from meetpass.search.task import Task
from meetpass.search.threads import in_threads

_POLL_S = 0.02


def minimise(best: Incumbent, budget: Budget, starts: Iterable[Solution] = ()) -> Prover:
    """Search until `best` is done or the budget ends. The prover that is returned knows why a proof fell short."""
    parameters = best.task.parameters
    # A repeatable search tells `best` what it finds, and hears nothing of what the partners find.
    inner = Incumbent(best.task, partial(_pass_on, best)) if parameters.repeatable else best
    for solution in starts:
        inner.offer(solution, "a given timetable")
    prover, work = Prover(inner), budget.part(until=lambda: inner.done)
    fits = best.task.fits(budget)

    def search() -> None:
        starter, resumes = (
            Starter(inner, work, parameters.seed),
            parameters.resumes and inner.solution is not None,
        )
        if not fits:
            starter.find_one()
            improver = improver_for(best, parameters.seed, starter.kernel)
            while work.lasts() and not best.done:
                improver.step(work)
            return
        if not (inner.task.caps or resumes):
            starter.try_quickly()
        prover.run(work) if parameters.repeatable else _by_turns(inner, prover, work)

    def is_early() -> bool:
        return prover.is_busy() if fits else best.solution is None

    # Each partner has the whole problem in a kernel of its own.
    has_partners = best.task.problem.events.count <= parameters.most_events and not _proves_alone(best.task)
    threads = parameters.threads if has_partners else 1
    partners = [partial(improve_beside, best, work, number, is_early) for number in range(1, threads)]
    in_threads(work, search, *partners)
    if inner.solution is not None:
        best.prefer(inner.solution)
    return prover


def _proves_alone(task: Task) -> bool:
    """A partner that builds MILPs would take Python's lock from a proof that may well end."""
    parameters = task.parameters
    is_small = len(task.problem.trains) <= parameters.provable_trains
    return is_small and not (task.suits_the_kernel or parameters.repeatable)


def improve_beside(
    best: Incumbent, budget: Budget, number: int, is_early: Callable[[], bool] = lambda: False
) -> None:
    """A partner's work, until `best` is done or the budget ends. It holds off while it `is_early`."""
    parameters, waited = best.task.parameters, budget.part()
    # MILPs are built in Python, and so would slow down the proof.
    budget.stop.wait(parameters.partner_delay_s if best.task.suits_the_kernel else parameters.proof_trial_s)
    seed = 1000 * parameters.seed + number
    starter, improver = Starter(best, budget, seed), improver_for(best, seed)
    with suppress(OutOfTime):
        while budget.lasts() and not best.done:
            if is_early() and waited.elapsed < parameters.partner_delay_when_busy_s:
                budget.stop.wait(_POLL_S)
            elif best.solution is None:
                starter.try_harder()
            else:
                improver.step(budget)


def _by_turns(best: Incumbent, prover: Prover, budget: Budget) -> None:
    """Proves while that looks possible. Otherwise bounds, improves until that stalls, and begins again."""
    parameters, bounder = best.task.parameters, Bounder(best)
    improver, trial, bounding_pays = improver_for(best, parameters.seed), parameters.proof_trial_s, False
    problem = best.task.problem
    # With no partner, the proof has a longer trial before it must make room for improving.
    proof_s = max(trial, parameters.lone_trial_share * budget.left) if _proves_alone(best.task) else trial
    is_large_replan = problem.objective.planned and len(problem.trains) > parameters.provable_trains
    if best.solution is not None and (parameters.resumes or (is_large_replan and not best.task.caps)):
        # A dispatcher needs a better plan sooner than a bound.
        stall_s = parameters.resumed_stall_s if parameters.resumes else parameters.replan_stall_s
        _while_it_gains(best, improver, budget, budget.part(), stall_s)
    starter = Starter(best, budget, parameters.seed + 1)
    while budget.lasts():
        if not bounding_pays:
            prover.run(
                budget.part(
                    until=partial(_gives_way, prover, bounder, time.monotonic() + max(trial, proof_s))
                )
            )
            if prover.exhausted or not budget.lasts():
                return
            log.info("the proof pauses")
        if best.solution is None:
            turn = budget.part(trial)
            while best.solution is None and turn.lasts():
                starter.try_harder()
            trial *= 1 + (best.solution is None)
            continue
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
    """When the proof has had its trial, its bound is far off, and there is no partner or it is too large."""
    best, now = prover.best, time.monotonic()
    parameters, floor = best.task.parameters, best.task.floor
    is_large = prover.largest > parameters.provable_trains
    if now < review - is_large * (1 - parameters.large_trial_share) * parameters.proof_trial_s:
        return False
    if best.solution is None:
        # A model of so many trains may prove that there is no timetable, but will hardly find one.
        return is_large and not best.task.caps
    if prover.bound - floor >= parameters.promising_bound * (best.value - floor):
        return False
    if parameters.threads == 1 or _proves_alone(best.task) or (is_large and not bounder.exhausted):
        return True
    if not is_large:  # The partners are enough to improve so few trains.
        return False
    recent = (when > now - parameters.proof_trial_s for when, by in best.gains[-20:] if by in SOURCES)
    return sum(recent) >= parameters.steady_gains


def _pass_on(best: Incumbent, inner: Incumbent, source: str | None) -> None:
    if source is not None and inner.solution is not None:
        best.offer(inner.solution, source)
    best.take_bound(inner)
