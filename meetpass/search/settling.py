"""Timetables from the kernel, made sure of.

The kernel does not know the rules that have too many conflicts to list, such as which track each train has. What a
timetable of its breaks of those is listed for it, and it settles that too.
"""

from collections.abc import Iterable, Iterator, Sequence

from meetpass.problem.arcs import Arc, EventTimes, not_after, not_before, unset
from meetpass.problem.objective import Goal
from meetpass.problem.problem import Problem
from meetpass.search.budget import Budget
from meetpass.search.kernel.handle import Kernel, Outcome, Preference
from meetpass.search.kernel.tables import FlatProblem

_ROUNDS = 200
"""Of learning conflicts. One or two mostly do."""
_TRUSTED_FROM = 20_000
"""With more variables, a timetable is not looked over if the kernel knows every rule: that would take longer than
finding it. The check still sees it before any user does."""


class DeadEnd(Exception):
    """Every order and choice has been ruled out, which proves that there is no timetable."""


def settled(
    problem: Problem | FlatProblem,
    budget: Budget,
    backtracks: int,
    preference: Preference = Preference.CHEAPEST,
    guide: EventTimes = (),
    given: Sequence[Arc] = (),
) -> list[int] | None:
    """A timetable that keeps the `given` arcs too, or `None` if the search gives up. Raises `DeadEnd`."""
    flat = problem if isinstance(problem, FlatProblem) else FlatProblem(problem, Goal({}, 1, True))
    for _ in range(_ROUNDS):
        outcome = (kernel := Kernel(flat)).settle(budget, preference, backtracks, guide, given)
        if outcome is Outcome.DEAD_END:
            raise DeadEnd
        if outcome is Outcome.GAVE_UP:
            break
        if not _learns_from(flat, times := kernel.best_times):
            return times
        if preference is Preference.CHEAPEST:
            preference, guide = Preference.AS_GUIDED, times
    return None


def followed(
    problem: Problem | FlatProblem,
    budget: Budget,
    backtracks: int,
    guide: EventTimes,
    given: Sequence[Arc] = (),
) -> list[int] | None:
    """A timetable with the orders of some times, as far as they can be kept."""
    try:
        return settled(problem, budget, backtracks, Preference.AS_GUIDED, guide, given)
    except DeadEnd:
        return None


def vetted(flat: FlatProblem, times: list[int], budget: Budget, backtracks: int) -> list[int] | None:
    """Times from the kernel if they keep every rule, and otherwise a timetable like them."""
    return followed(flat, budget, backtracks, times) if _learns_from(flat, times) else times


def held(problem: Problem, times: EventTimes, trains: Iterable[int]) -> Iterator[Arc]:
    """The arcs under which some trains keep their times and choices."""
    for train in trains:
        variables = problem.events.variables[train]
        for variable in range(variables.start, variables.stop):
            if variable in problem.events.of[train]:
                yield from (not_before(variable, times[variable]), not_after(variable, times[variable]))
            elif not times[variable]:
                yield unset(variable)


def _learns_from(flat: FlatProblem, times: EventTimes) -> bool:
    """Whether the times break any rule."""
    problem = flat.problem
    is_lazy = problem.conflicts.numbered or any(chain.lazy for chain in problem.graph.chains)
    if problem.events.count > _TRUSTED_FROM and not is_lazy:
        return False
    if broken := problem.conflicts.broken(problem.trains, times):
        flat.learn(conflict.options for conflict in broken)
    return bool(broken)
