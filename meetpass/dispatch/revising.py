"""From a published timetable, the plan in force and all that is known, to the scenario to solve."""

from collections.abc import Sequence
from dataclasses import replace

from meetpass.dispatch.contradictions import contradictions
from meetpass.dispatch.document import Document, RevisedScenario
from meetpass.dispatch.faults import circles, extended, impossible_entries, in_extra_services, too_late
from meetpass.dispatch.passes import Passes
from meetpass.dispatch.past import settle_past
from meetpass.dispatch.runs import Workings, without_replaced
from meetpass.dispatch.warnings import reinterpretations
from meetpass.errors import FieldError, InvalidInput
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.names import with_site_ids
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Works
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import complete_times, known_tracks

Timetable = Sequence[GivenTrain]


def revise(
    railway: Railway, published: Timetable, known: Disruption, in_force: Timetable | None = None
) -> Document:
    """The new scenario's JSON document. Raises `InvalidInput` with pointers into the disruption."""
    return _revised(railway, published, known, in_force, [])[1]


def revise_once(railway: Railway, timetable: Timetable, disruption: Disruption) -> Document:
    """`revise` for a disruption that is new as a whole, so that what comes too late in it can be refused."""
    warnings = []
    if situation := railway.scenario.situation:
        warnings.append(
            "This revises a re-plan, so delay is measured against that plan and no train leaves before it. "
            "An operating day measures against the published timetable, and takes good news too."
        )
        if disruption.now < situation.now:
            warnings.append(
                f"now is before that of the plan that it revises, and stays at {format_clock(situation.now)}."
            )
        new = with_site_ids(disruption, railway.scenario.line).actuals
        actuals = [*new, *without_replaced(situation.actuals, new)]
        disruption = disruption.model_copy(
            update={"now": max(disruption.now, situation.now), "actuals": actuals}
        )
    workings, document = _revised(railway, timetable, disruption, None, warnings)
    faults = list(too_late(workings.railway, workings.known))
    if not (faults or disruption.actuals) and disruption.past == "assumed":
        faults += contradictions(workings, document)
    if faults:
        raise InvalidInput(faults)
    return document


def workings_of(
    railway: Railway, published: Timetable, known: Disruption, in_force: Timetable | None = None
) -> Workings:
    """Raises `InvalidInput` for a disruption that cannot be."""
    known = with_site_ids(known, railway.scenario.line)
    trains, whole = _by_id(railway, published), _with_extra_trains(railway, known)
    if errors := list(impossible_entries(whole, trains, known)):
        raise InvalidInput(errors)
    works = {name: [*getattr(whole.scenario, name), *getattr(known, name)] for name in Works.model_fields}
    rules = whole.scenario.rules.model_copy(update={"run_time_supplement": 0, "buffer_s": 0})
    scenario = whole.scenario.model_copy(update={**works, "rules": rules})
    bare = (
        Railway.of(scenario)
        if whole.scenario.rules.run_time_supplement
        else replace(whole, scenario=scenario)
    )
    plan = trains if in_force is None else {train.id: train for train in in_force}
    workings = Workings(bare, trains, plan, known)
    if errors := list(circles(workings)):
        raise InvalidInput(errors)
    return workings


def _revised(
    railway: Railway, published: Timetable, known: Disruption, in_force: Timetable | None, warnings: list[str]
) -> tuple[Workings, Document]:
    workings = workings_of(railway, published, known, in_force)
    passes = Passes(workings.railway.timer)
    settle_past(workings, passes)
    if not workings.journeys:
        raise InvalidInput([FieldError("/cancel", "leaves no train to plan")])
    warnings += reinterpretations(workings)
    plan = published if in_force is None else in_force
    return workings, RevisedScenario(workings, passes).document(plan, in_force is not None, warnings)


def _with_extra_trains(railway: Railway, known: Disruption) -> Railway:
    if (scenario := extended(railway.scenario, known)) is railway.scenario:
        return railway
    try:
        return Railway.of(scenario)
    except InvalidInput as invalid:
        before = len(railway.scenario.services)
        raise InvalidInput(in_extra_services(fault, before) for fault in invalid.errors) from None


def _by_id(railway: Railway, timetable: Timetable) -> dict[str, GivenTrain]:
    """With a site's id and a track at every call. Raises `InvalidInput` unless it has just the scenario's calls."""
    times, sites = complete_times(railway, timetable), railway.scenario.line.sites
    given = {train.id: train for train in timetable}
    if all(
        call.track and call.site in railway.scenario.site_index for own in timetable for call in own.calls
    ):
        return given
    tracks = numbered(Occupancy(railway, times), known_tracks(railway, timetable))
    for train, own in zip(railway.trains, tracks, strict=True):
        calls = zip(given[train.id].calls, train.route.sites, strict=True)
        filled = [
            call.model_copy(update={"site": sites[site].id, "track": own[site]}) for call, site in calls
        ]
        given[train.id] = given[train.id].model_copy(update={"calls": filled})
    return given
