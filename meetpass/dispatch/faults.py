"""What can be wrong with a disruption: it names what does not exist, or reports what cannot be."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from meetpass.dispatch.begun import BEGUN, whole_name
from meetpass.dispatch.decisions import described, is_broken
from meetpass.dispatch.passes import Passes
from meetpass.dispatch.reports import Report, reported_runs, timed_events
from meetpass.dispatch.runs import Workings
from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.railway import Railway
from meetpass.scenario.disruption import Disruption, ShortTurn
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.line_faults import Faults, site_faults
from meetpass.scenario.models import Scenario
from meetpass.scenario.parsing import DEFAULT_LIMITS, scenario_faults
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.track_faults import no_track_to_turn_on, track_faults
from meetpass.scenario.traffic_faults import Routes, call_faults, train_faults, works_faults
from meetpass.scenario.trains import ARRIVAL
from meetpass.scenario.values import format_clock, next_day_hint
from meetpass.scenario.works import Decision
from meetpass.timetable.words import listed
from meetpass.turnarounds import Turnarounds

_EVENTS = "arrival", "departure"
_ROLES: tuple[str, str] = "train", "becomes"


def extended(scenario: Scenario, known: Disruption) -> Scenario:
    """The scenario with the extra services. Raises `InvalidInput` with pointers into the disruption."""
    if not known.extra_services:
        return scenario
    whole = scenario.model_copy(update={"services": [*scenario.services, *known.extra_services]})
    plain = whole.model_copy(update={"objective": [], "links": []})
    if faults := scenario_faults(plain, DEFAULT_LIMITS):
        raise InvalidInput(in_extra_services(fault, len(scenario.services)) for fault in faults)
    return whole


def in_extra_services(fault: FieldError, before: int) -> FieldError:
    match = re.match(r"/services/(\d+)", fault.path)
    if match and int(match[1]) >= before:
        return FieldError(
            pointer("extra_services", int(match[1]) - before) + fault.path[match.end() :], fault.message
        )
    return FieldError("/extra_services", str(fault))


def impossible_entries(railway: Railway, published: Mapping[str, GivenTrain], known: Disruption) -> Faults:
    """`railway` has the extra trains."""
    scenario, routes = railway.scenario, {train.id: train.route for train in railway.trains}
    yield from works_faults(scenario, known, routes)
    for index, item in enumerate(known.cancel):
        path = pointer("cancel", index)
        if isinstance(item, str) or item.site is None:
            yield from train_faults(
                routes, *((item, path) if isinstance(item, str) else (item.train, f"{path}/train"))
            )
        elif faults := _at_call(scenario, routes, item.train, item.site, path):
            yield from faults
        elif scenario.site_index[item.site] == routes[item.train].sites[0]:
            yield FieldError(
                f"{path}/site", f"is where {item.train!r} starts: to cancel all of it, give no site"
            )
    for field in ("delays", "cancel", "short_turns", "failures"):
        for index, dated in enumerate(getattr(known, field)):
            if (getattr(dated, "as_of", None) or 0) > known.now:
                yield FieldError(pointer(field, index, "as_of"), f"is after now ({format_clock(known.now)})")
    yield from _delays(railway, routes, known)
    yield from _actuals(railway, routes, published, known)
    yield from _short_turns(railway, routes, known)
    yield from _failures(routes, known)
    yield from _dropped_links(railway, routes, known)
    yield from _unreported(railway, known)


def _at_call(scenario: Scenario, routes: Routes, train: str, site: str, path: str) -> list[FieldError]:
    route = routes.get(train)
    if route and scenario.site_index.get(site) in route.call_at:
        return []
    return list(call_faults(scenario, routes, train, site, f"{path}/train", f"{path}/site"))


def _delays(railway: Railway, routes: Routes, known: Disruption) -> Faults:
    passes, sites = Passes(railway.timer), railway.scenario.site_index
    for index, delay in enumerate(known.delays):
        path = pointer("delays", index)
        if faults := _at_call(railway.scenario, routes, delay.train, delay.site, path):
            yield from faults
        elif delay.departure is not None:
            train = railway.train(delay.train)
            if not passes.can_restart(train, train.route.call_at[sites[delay.site]]):
                yield FieldError(
                    f"{path}/site", f"train {train.id!r} would stall after a stop at {delay.site!r}"
                )


def _actuals(
    railway: Railway, routes: Routes, published: Mapping[str, GivenTrain], known: Disruption
) -> Faults:
    scenario = railway.scenario
    for index, actual in enumerate(known.actuals):
        path = f"/actuals/{index}"
        if faults := _at_call(scenario, routes, actual.train, actual.site, path):
            yield from faults
            continue
        yield from track_faults(scenario, actual.site, actual.track, f"{path}/track")
        call = railway.train(actual.train).route.call_at[scenario.site_index[actual.site]]
        for event, time in timed_events(call, actual.arrival, actual.departure):
            due = published[actual.train].calls[call].times[event % 2] if actual.train in published else 0
            if time > known.now:
                cause = f"is after now ({format_clock(known.now)}): give what is still to come in delays"
                yield FieldError(f"{path}/{_EVENTS[event % 2]}", cause)
            elif hint := next_day_hint(time, due):
                yield FieldError(
                    f"{path}/{_EVENTS[event % 2]}", f"is about a day before {format_clock(due)}{hint}"
                )


def contradicting_actuals(railway: Railway, known: Disruption) -> Faults:
    """Of two that have a train go back in time, the later in the list is blamed."""
    for reports in reported_runs(railway, known):
        for earlier, later in pairwise(reports):
            if later.time < earlier.time:
                yield _out_of_order(known, earlier, later)


def _out_of_order(known: Disruption, earlier: Report, later: Report) -> FieldError:
    blamed, other, word = (
        (earlier, later, "after") if earlier.item > later.item else (later, earlier, "before")
    )
    actual = known.actuals[other.item]
    what = f"{actual.train}'s {('arrival at', 'departure from')[other.event % 2]} {actual.site!r}"
    cause = f"is {format_clock(blamed.time)}, {word} {what} at {format_clock(other.time)}"
    return FieldError(pointer("actuals", blamed.item, _EVENTS[blamed.event % 2]), cause)


def _failures(routes: Routes, known: Disruption) -> Faults:
    seen = set[str]()
    for index, failure in enumerate(known.failures):
        path, as_of = pointer("failures", index), known.as_of(failure)
        yield from train_faults(routes, failure.train, f"{path}/train")
        if failure.until < as_of:
            cause = f"is {format_clock(failure.until)}, before the train failed at {format_clock(as_of)}"
            yield FieldError(f"{path}/until", cause + next_day_hint(failure.until, as_of))
        if failure.train in seen:
            yield FieldError(f"{path}/train", f"{failure.train!r} is named in another failure")
        seen.add(failure.train)


def _dropped_links(railway: Railway, routes: Routes, known: Disruption) -> Faults:
    scenario, links = (
        railway.scenario,
        {link[:3]: link for link in railway.connections if known.dropped_links},
    )
    for index, dropped in enumerate(known.dropped_links):
        path = pointer("dropped_links", index)
        faults = [
            *train_faults(routes, dropped.from_, f"{path}/from"),
            *call_faults(scenario, routes, dropped.to, dropped.site, f"{path}/to", f"{path}/site"),
        ]
        if faults:
            yield from faults
        elif (link := links.get((dropped.from_, dropped.to, scenario.site_index[dropped.site]))) is None:
            yield FieldError(
                path, f"there is no link from {dropped.from_!r} to {dropped.to!r} at {dropped.site!r}"
            )
        elif link.turnaround:
            cause = f"is a turnaround, and {dropped.to!r} needs the vehicle: cancel it, or give a short turn"
            yield FieldError(path, cause)


def _short_turns(railway: Railway, routes: Routes, known: Disruption) -> Faults:
    """A train may be named twice in one role, where the second time it has the id of its later part."""
    seen: set[tuple[str, str]] = set()
    resumed: set[str] = set()
    for index, given in enumerate(known.short_turns):
        path = pointer("short_turns", index)
        turn = given.model_copy(update={role: whole_name(railway, getattr(given, role)) for role in _ROLES})
        faults = dict.fromkeys(_at_call(railway.scenario, routes, turn.train, turn.site, path))
        others = call_faults(
            railway.scenario, routes, turn.becomes, turn.site, f"{path}/becomes", f"{path}/site"
        )
        yield from (faults := faults | dict.fromkeys(others))
        yield from () if faults else _short_turn(railway, known, turn, path)
        on_its_way = (
            not faults
            and railway.scenario.site_index[turn.site] != railway.train(turn.becomes).route.sites[0]
        )
        for role in zip(_ROLES, (given.train, given.becomes), strict=True):
            if role in seen or (role[0] == "becomes" and on_its_way and turn.becomes in resumed):
                yield FieldError(f"{path}/{role[0]}", f"{role[1]!r} is named so in another short turn")
            seen.add(role)
        resumed.update([turn.becomes] * on_its_way)


def _short_turn(railway: Railway, known: Disruption, turn: ShortTurn, path: str) -> Faults:
    site, passes = railway.scenario.site_index[turn.site], Passes(railway.timer)
    ending, starting = railway.train(turn.train), railway.train(turn.becomes)
    if ending is starting:
        yield FieldError(f"{path}/becomes", "is the same train")
    elif ending.route.sites[0] == site:
        yield FieldError(f"{path}/site", f"is where {turn.train!r} starts: cancel it instead")
    elif starting.route.sites[-1] == site:
        yield FieldError(f"{path}/site", f"is where {turn.becomes!r} ends")
    elif not passes.can_restart(starting, starting.route.call_at[site]):
        yield FieldError(f"{path}/site", f"train {turn.becomes!r} could not start from {turn.site!r}")
    elif any(other.train == turn.becomes and other.site == turn.site for other in known.short_turns):
        yield FieldError(f"{path}/becomes", f"ends at {turn.site!r} too, by another short turn")
    elif why := no_track_to_turn_on(railway.scenario, ending, starting, site):
        yield FieldError(f"{path}/site", f"has no track on which {turn.train!r} can turn round: {why}")
    elif turn.becomes + SECOND_PART in railway.index:
        yield FieldError(
            f"{path}/becomes", f"cannot be split: there is a train {turn.becomes + SECOND_PART!r}"
        )


def _unreported(railway: Railway, known: Disruption) -> Faults:
    scenario = railway.scenario
    if known.unreported and known.past != "reported":
        yield FieldError("/unreported", 'needs "past": "reported"')
    for index, name in enumerate(known.unreported):
        yield from site_faults(scenario, name, pointer("unreported", index))
        if (site := scenario.site_index.get(name)) is not None:
            for cause in list(_why_orders_change(railway, site))[:1]:
                yield FieldError(
                    pointer("unreported", index), f"the order of trains can change at {name!r}: {cause}"
                )


def _why_orders_change(railway: Railway, site: int) -> Iterator[str]:
    sections = [section for section, _ in railway.scenario.network.neighbours[site]]
    if railway.tracks[site] > 1:
        yield f"it has {railway.tracks[site]} tracks"
    if len(sections) > 2:
        yield "it is a junction"
    if not all(railway.sections[section].single for section in sections):
        yield "it lies beside double track"
    yield from (f"{train.id} starts there" for train in railway.trains if train.route.sites[0] == site)


def circles(workings: Workings) -> Faults:
    """Short turns that would have a vehicle form the train that brings it."""
    pairs = workings.turnarounds.pairs if workings.turns else []
    while circle := Turnarounds(pairs).circle():
        names = {(feeder.name, onward.name) for feeder, onward in pairwise(circle)}
        for index, turn in enumerate(workings.known.short_turns):
            if (turn.train, turn.becomes) in names:
                cause = f"makes a circle of turnarounds: the vehicle of {turn.becomes!r} goes on to form {turn.train!r}"
                yield FieldError(pointer("short_turns", index, "becomes"), cause)
        pairs = [pair for pair in pairs if pair != tuple(circle[:2])]


def too_late(workings: Workings, new: Sequence[Decision] = ()) -> Faults:
    """Decisions that the past has overtaken, and those of the `new` orders and meets that no plan can keep.

    They are refused when they are made, and lapse otherwise.
    """
    known = workings.known
    for index, item in enumerate(known.cancellations):
        parts = [journey for journey in workings.journeys if journey.name == item.train]
        if item.id == BEGUN:
            continue
        if item.site is not None and item not in workings.early_ends:
            cause = f"contradicts the past: {item.train} has gone on from {item.site!r}"
            yield FieldError(pointer("cancel", index), cause)
        elif (
            item.site is None
            and parts
            and not parts[-1].ends_early
            and parts[-1].happened(parts[-1].last, ARRIVAL)
        ):
            ended = format_clock(parts[-1].past[2 * parts[-1].last])
            yield FieldError(
                pointer("cancel", index), f"contradicts the past: {item.train} ended its run at {ended}"
            )
    for index, turn in enumerate(known.short_turns):
        if turn not in workings.turns and turn.id != BEGUN:
            cause = f"contradicts the past: {turn.train} or {turn.becomes} has gone on from {turn.site!r}"
            hint = ". If it has not, name that departure in delays" * (known.past == "assumed")
            yield FieldError(pointer("short_turns", index), cause + hint)
    for index, failure in enumerate(known.failures):
        if failure.train not in workings.failed:
            cause = (
                f"contradicts the past: {failure.train} is cancelled, has ended its run, or has run on since"
            )
            yield FieldError(pointer("failures", index), cause)
    for field in ("orders", "meets"):
        for index, decision in enumerate(getattr(known, field)):
            if decision in new and (why := _why_not(workings, decision, new)):
                yield FieldError(pointer(field, index), f"cannot be kept: {why}")
    if not workings.journeys:
        yield FieldError("/failures" if workings.failed else "/cancel", "leaves no train to plan")


def _why_not(workings: Workings, decision: Decision, new: Sequence[Decision]) -> str:
    """Nothing for one that only gives way to a decision from a newer body."""
    lapse = next((own for own in workings.lapses if own.decision == decision), None)
    if lapse is None:
        return is_broken(workings, decision)
    if lapse.rivals and all(own in new for own in lapse.rivals):
        return (
            f"it goes against {listed([described(workings.railway.scenario, own) for own in lapse.rivals])}"
        )
    return lapse.why
