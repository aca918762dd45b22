"""From a published timetable, the plan in force and all that is known, to the scenario to solve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from meetpass.dispatch.begun import begun, still_open, whole_name, with_begun, with_whole_names
from meetpass.dispatch.blockages import stoppage
from meetpass.dispatch.contradictions import contradictions
from meetpass.dispatch.deadlocks import drop_impossible_decisions, set_aside_blocked_trains
from meetpass.dispatch.document import Plans, RevisedScenario
from meetpass.dispatch.faults import (
    circles,
    contradicting_actuals,
    extended,
    impossible_entries,
    in_extra_services,
    too_late,
)
from meetpass.dispatch.past import settle_past
from meetpass.dispatch.reports import believed, without_replaced
from meetpass.dispatch.runs import Stoppage, Workings
from meetpass.dispatch.warnings import reinterpretations
from meetpass.errors import FieldError, InvalidInput, refuse
from meetpass.railway import Railway
from meetpass.recovery.remainder import as_run
from meetpass.scenario.disruption import DayState, Disruption, ShortTurn
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.names import in_scenario_spelling, with_site_ids
from meetpass.scenario.values import Document, format_clock
from meetpass.scenario.works import Works
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import as_given, complete_times, known_tracks

Timetable = Sequence[GivenTrain]


def revise(
    railway: Railway,
    published: Timetable,
    known: Disruption,
    in_force: Timetable | None = None,
    followed: Timetable | None = None,
) -> Document:
    """The new scenario's JSON document. Raises `InvalidInput` with pointers into the disruption.

    `followed` is the plan that was in force when the clock last moved, if that may be another. No train has had
    time to obey a later one, so the past is assumed from it alone.
    """
    followed = followed or in_force
    workings = planned_for(railway, published, known, followed)
    if not workings.journeys:
        raise InvalidInput(too_late(workings))
    if in_force is None:
        plans = Plans(_completed(railway, published))
    else:
        is_other = followed is not published and followed != in_force
        as_published = [
            GivenTrain(id=own.name, calls=[*own.published])
            for own in workings.whole.values()
            if own.published
        ]
        plans = Plans(
            in_force,
            as_published,
            followed if is_other else None,
            still_open(workings.railway, workings.known, in_force),
        )
    return RevisedScenario(workings).document(plans, list(reinterpretations(workings)))


def revise_once(railway: Railway, timetable: Timetable, disruption: Disruption) -> Document:
    """`revise` for a disruption that is new as a whole, so that what comes too late in it can be refused."""
    warnings, railway = [], as_run(railway, timetable)
    if situation := railway.scenario.situation:
        if disruption.now < situation.now:
            cause = (
                f"is {format_clock(disruption.now)}, but the plan that it revises was made at "
                f"{format_clock(situation.now)} and takes all before then as past. Give a time from then on, or "
                "re-plan the first timetable with both disruptions, or use an operating day, which takes late news"
            )
            raise InvalidInput([FieldError("/now", cause)])
        warnings.append(
            "This revises a re-plan, so delay is measured against that plan and no train leaves before it. "
            "An operating day measures against the published timetable, and takes good news too."
        )
        new = with_site_ids(disruption, railway.scenario.line).actuals
        disruption = disruption.model_copy(
            update={"actuals": [*new, *without_replaced(situation.actuals, new)]}
        )
    workings = planned_for(railway, timetable, disruption)
    refuse(too_late(workings, workings.known.decisions))
    warnings += reinterpretations(workings)
    document = RevisedScenario(workings).document(Plans(_completed(railway, timetable)), warnings)
    if not disruption.actuals and disruption.past == "assumed":
        refuse(contradictions(workings, document))
    return document


def planned_for(
    railway: Railway, published: Timetable, known: Disruption, followed: Timetable | None = None
) -> Workings:
    """`settled`, less the trains and the decisions that would leave no timetable.

    A single disruption with an assumed past keeps its trains, so that its answer explains how they block each other.
    """
    workings = settled(railway, published, known, followed)
    if known.actuals and (isinstance(known, DayState) or known.past == "reported"):
        set_aside_blocked_trains(workings)
    drop_impossible_decisions(workings)
    return workings


def settled(
    railway: Railway, published: Timetable, known: Disruption, followed: Timetable | None = None
) -> Workings:
    """All that runs, with its past. Raises `InvalidInput` for a disruption that cannot be."""
    trains = {train.id: train for train in _numbered(railway, _completed(railway, published))}
    bare, known = with_disruption(railway, published, known)
    known, disbelieved = believed(bare, known)
    acted_on = begun(bare, known, trains, None if followed is published else followed)
    known = with_begun(bare, known, acted_on)
    plan = dict(trains) if followed is None or followed is published else {own.id: own for own in followed}
    for seen in known.last_seen if isinstance(known, DayState) else ():
        if seen.id not in plan or len(plan[seen.id].calls) < len(seen.calls):
            plan[seen.id] = seen

    def with_past(turns: Sequence[ShortTurn], stopped: Mapping[str, Stoppage]) -> Workings:
        workings = Workings(bare, trains, plan, known, turns, stopped)
        refuse(circles(workings))
        settle_past(workings)
        return workings

    turns = known.short_turns
    if turns:
        unsettled = Workings(bare, trains, plan, known, turns, {})
        turns = unsettled.turns
        if fresh := [turn for turn in turns if not unsettled.is_planned(turn)]:
            without = with_past([turn for turn in turns if turn not in fresh], {})
            turns = [turn for turn in turns if not (turn in fresh and without.came_too_late(turn))]
    workings = with_past(turns, {})
    while len(formed := [own for own in workings.turns if not workings.lacks_vehicle(own)]) < len(
        workings.turns
    ):
        workings = with_past(formed, {})
    # One failure can hold up the train of the next, and so decide where that happens.
    applied, pending = dict[str, Stoppage](), dict[str, Stoppage]()
    for failure in sorted(known.failures, key=known.as_of):
        if any(own.moves_at > known.as_of(failure) for own in pending.values()):
            applied, pending = applied | pending, {}
            workings = with_past(workings.turns, applied)
        pending |= stoppage(workings, failure)
    if pending:
        workings = with_past(workings.turns, applied | pending)
    workings.doubts += disbelieved
    standing = {(turn.becomes, turn.site) for turn in workings.turns}
    made = [own for own in acted_on.short_turns if (whole_name(bare, own.becomes), own.site) in standing]
    workings.begun = acted_on.model_copy(update={"short_turns": made})
    return workings


def with_disruption(railway: Railway, published: Timetable, known: Disruption) -> tuple[Railway, Disruption]:
    """The railway with the extra trains and the works, and no slack; and the disruption with sites by their ids.

    Raises `InvalidInput` for an item that names what does not exist, or reports what cannot be.
    """
    known = with_site_ids(known, railway.scenario.line)
    whole = _with_extra_trains(railway, known).without_margins()
    refuse(impossible_entries(whole, {train.id: train for train in published}, known))
    refuse(() if isinstance(known, DayState) else contradicting_actuals(whole, known))
    known = with_whole_names(whole, known)
    works = {name: [*getattr(whole.scenario, name), *getattr(known, name)] for name in Works.model_fields}
    scenario = whole.scenario.model_copy(update=works)
    return Railway.of(scenario) if known.speed_restrictions else replace(whole, scenario=scenario), known


def _with_extra_trains(railway: Railway, known: Disruption) -> Railway:
    if (scenario := extended(railway.scenario, known)) is railway.scenario:
        return railway
    try:
        return Railway.of(scenario)
    except InvalidInput as invalid:
        before = len(railway.scenario.services)
        raise InvalidInput(in_extra_services(fault, before) for fault in invalid.errors) from None


def _completed(railway: Railway, timetable: Timetable) -> Timetable:
    """With a site's id and both times at every call. Raises `InvalidInput` unless it has just the scenario's calls."""
    times, ids = complete_times(railway, timetable), railway.scenario.site_index
    timetable = in_scenario_spelling(timetable, railway.scenario) if railway.listing_sites else timetable
    if all(call.site in ids and None not in call.given for train in timetable for call in train.calls):
        return timetable
    return _with_tracks(railway, as_given(railway, times), known_tracks(railway, timetable))


def _numbered(railway: Railway, timetable: Timetable) -> Timetable:
    if all(call.track for train in timetable for call in train.calls):
        return timetable
    line = Occupancy(railway, complete_times(railway, timetable))
    return _with_tracks(railway, timetable, numbered(line, known_tracks(railway, timetable)))


def _with_tracks(railway: Railway, timetable: Timetable, tracks: Sequence[Mapping[int, int]]) -> Timetable:
    sites, found = railway.scenario.site_index, []
    for train in timetable:
        own = tracks[railway.index[train.id]]
        calls = [call.model_copy(update={"track": own.get(sites[call.site])}) for call in train.calls]
        found.append(train.model_copy(update={"calls": calls}))
    return found
