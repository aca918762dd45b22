"""Finds the conflict and the relaxation of an infeasible scenario, and puts them into words."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from meetpass.errors import pointer
from meetpass.explain.core import Core
from meetpass.explain.documents import easing, is_stated, json_patch
from meetpass.explain.listing import list_requirements
from meetpass.explain.relaxation import Easing, Relaxer
from meetpass.explain.remedies import as_relaxation, leaving_out, more_track
from meetpass.explain.requirements import Requirement
from meetpass.explain.trials import Trials, is_large
from meetpass.railway import Railway
from meetpass.scenario.values import Document
from meetpass.search.budget import Budget
from meetpass.timetable.check import violations_in
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import known_times, known_tracks
from meetpass.timetable.result import Clash, Explanation, Relaxation
from meetpass.timetable.words import listed

_SHARE_FOR_THE_CONFLICT = 0.6
_VIOLATIONS_LISTED = 100
_SMALL_PART = 0.25
"""With fewer than this share of the trains in the conflict, it pays to seek the relaxation on them first."""
_LEAST_FOR_REMEDIES_S = 2
"""They get as long as the rest has taken, or this."""
_UNUSED = {"objective", "solver", "baseline", "previous_plan"}
"""The fields that have no say in whether a timetable exists."""


def explain_infeasible(railway: Railway, budget: Budget, culprits: Sequence[str] = ()) -> Explanation:
    """Explain a scenario that is proved infeasible, as far as the budget allows.

    A large day is explained from the `culprits`, the ids of some trains that the proof points to.
    """
    scenario, trains, requirements = railway.scenario, railway.trains, list_requirements(railway)
    document = scenario.model_dump(mode="json", exclude_unset=True, exclude=_UNUSED)
    backend = "auto" if scenario.solver.backend == "gurobi" else scenario.solver.backend

    trials = Trials(document, railway, backend, budget.part(_SHARE_FOR_THE_CONFLICT * budget.left))
    began = budget.elapsed
    core = Core(trials, trains, requirements)
    core.shrink([railway.index[name] for name in culprits] if is_large(railway) else ())
    trials.budget = budget
    local, share = None, 1 if is_large(railway) else _SMALL_PART
    if len(core.indexes) < share * len(trains):
        theirs = [found for found in requirements if not found.trains.isdisjoint(core.indexes)]
        local = Relaxer(trials, theirs, core.trains).find(core.requirements)
    relaxer = Relaxer(trials, requirements)
    found = relaxer.find(core.requirements, local) or (None if relaxer.hopeless else local)

    relaxation = _relaxation(document, found, core) if found else None
    involved = {index: trains[index].id for index in core.indexes}
    by_field = groupby(sorted(core.requirements, key=attrgetter("path")), key=attrgetter("path"))
    conflicts = [_conflict(document, list(sides), involved) for _, sides in by_field]
    message = _summary(core, len(conflicts), relaxation, relaxer.hopeless)

    trials.budget = budget.part(max(_LEAST_FOR_REMEDIES_S, budget.elapsed - began))
    track = None if scenario.situation else more_track(trials, railway, core.trains)
    others = list(
        filter(None, (leaving_out(trials, railway, core.trains), track and as_relaxation(trials, track)))
    )
    if relaxation is None and relaxer.hopeless and others and not others[0].partial:
        relaxation = others.pop(0)
    return Explanation(
        message=f"{message} {track.finding}" if track else message,
        conflicts=conflicts,
        relaxation=relaxation,
        alternatives=others or None,
    )


def explain_fixed(railway: Railway) -> Explanation | None:
    """If the scenario's `fixed` timetable breaks rules on its own, which ones.

    With a `situation` it cannot be judged on its own, as facts replace its times and excuse what they break.
    """
    if not (given := railway.scenario.fixed) or railway.scenario.situation:
        return None
    line = Occupancy(railway, known_times(railway, given), known_tracks(railway, given))
    if not (found := violations_in(line)):
        return None
    place = {train.id: index for index, train in enumerate(given)}
    conflicts = [
        Clash(
            rule=v.rule,
            path=pointer("fixed", place[v.trains[-1]]),
            trains=v.trains,
            sites=v.sites,
            message=v.message,
        )
        for v in found[:_VIOLATIONS_LISTED]
    ]
    more = f" It does so in {len(found) - 1:,} more place{'s' * (len(found) > 2)}." * (len(found) > 1)
    message = (
        f"No timetable exists: the fixed timetable breaks the rules on its own. {found[0].message}{more}"
    )
    return Explanation(message=message, conflicts=conflicts)


def _conflict(document: Document, sides: Sequence[Requirement], involved: Mapping[int, str]) -> Clash:
    """One field. A default has none of its own, so it points at the rules, or else at the services."""
    first = sides[0]
    path = next(path for path in (first.path, ("rules",), ("services",)) if is_stated(document, path))
    return Clash(
        rule=first.rule,
        path=pointer(*path),
        trains=[involved[index] for index in sorted(first.trains) if index in involved],
        sites=list(first.sites),
        message=first.whole_message if sides[1:] else first.message,
    )


def _relaxation(document: Document, found: Easing, core: Core) -> Relaxation:
    amounts = {key: seconds for key, seconds in found.amounts.items() if easing(document, {key: seconds})}
    advice = listed([requirement.advice(seconds) for requirement, seconds in amounts.items()])
    caveat = "" if found.is_least else " A smaller change may do: the search for one was cut short."
    if found.is_partial:
        caveat += (
            f" This settles the conflict of {listed([train.id for train in core.trains])}. The whole scenario "
            "has not been solved with it, and may have other conflicts."
        )
    return Relaxation(
        message=f"{advice[0].upper()}{advice[1:]}.{caveat}",
        patch=json_patch(document, easing(document, amounts)),
        partial=found.is_partial or None,
    )


def _summary(core: Core, count: int, relaxation: Relaxation | None, hopeless: bool) -> str:
    these = "this requirement" if count == 1 else f"these {count} requirements together"
    names, kinds = [train.id for train in core.trains], {found.rule for found in core.requirements}
    fixed = {index for found in core.requirements if found.rule == "fixed" for index in found.trains}
    held = [name for index, name in zip(core.indexes, names, strict=True) if index in fixed]
    sentences = [f"No timetable exists: {listed(names)} cannot keep to {these}."]
    if kinds <= {"actual", "window", "dwell"} and names[1:] and all(train.past for train in core.trains):
        sentences = [f"No timetable exists: {listed(names)} block each other where they are now."]
    elif held and len(held) < len(names):
        others = listed([name for name in names if name not in held])
        sentences.append(
            f"In the fixed timetable, {listed(held)} {'are' if held[1:] else 'is'} in the way of {others}."
        )
    if not core.irreducible:
        sentences.append("Time ran out before the list was cut down to those that matter.")
    if hopeless:
        sentences.append("Easing them is not enough without changing a closure, a safety rule or the past.")
    elif relaxation is None:
        sentences.append("No relaxation was found in time: raise solver.time_limit_s to get one.")
    return " ".join(sentences)
