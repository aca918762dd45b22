"""Where a re-plan ignores something that it was told, or reads it otherwise than it may have been meant."""

from collections.abc import Iterator

from meetpass.dispatch.costs import is_seen_to
from meetpass.dispatch.decisions import described, meets_left, orders_left
from meetpass.dispatch.plausibility import implausible
from meetpass.dispatch.reports import timed_events
from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.disruption import Delay
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.values import format_clock, next_day_hint
from meetpass.timetable.words import duration, listed, place

_EARLY_LISTED = 10


def reinterpretations(workings: Workings) -> Iterator[str]:
    if workings.railway.scenario.fixed:
        yield "A re-plan may delay the trains of the fixed timetable like any others."
    yield from workings.doubts
    yield from implausible(workings)
    yield from _a_day_early(workings)
    for delay in workings.known.delays:
        yield from _delay(workings, delay)
    yield from _early_departures(workings)
    yield from _lost_vehicles(workings)
    yield from _lapsed(workings)


def _a_day_early(workings: Workings) -> Iterator[str]:
    known = workings.known
    first = min(own.published[0].times[ARRIVAL] for own in workings.whole.values() if own.published)
    if known.now and (hint := next_day_hint(known.now, first)):
        yield f"now is {format_clock(known.now)}, about a day before the first train{hint}"
    for work in known.timed_works:
        if hint := next_day_hint(work.start, known.now) if work.end <= known.now else "":
            yield f"A {work.noun} starts at {format_clock(work.start)}, about a day before now{hint}"
    for service in known.extra_services:
        earliest = service.departure.earliest or 0
        if not workings.whole[service.train_id(0)].plan and (hint := next_day_hint(earliest, known.now)):
            yield f"{service.id} may leave from {format_clock(earliest)}, about a day before now{hint}"


def _delay(workings: Workings, delay: Delay) -> Iterator[str]:
    scenario, whole = workings.railway.scenario, workings.whole[delay.train]
    site, as_of = scenario.site_index[delay.site], workings.known.as_of(delay)
    call, where = whole.train.route.call_at[site], place(scenario, site)
    for event, time in timed_events(call, delay.arrival, delay.departure):
        what = f"{delay.train}'s {('arrival at', 'departure from')[event % 2]} {where}"
        due = whole.published[call].times[event % 2] if whole.published else 0
        reported = min((own for later, own in whole.reports.items() if later >= event), default=None)
        if reported is not None:
            if reported < as_of:
                yield f"The delay to {what} is ignored: actuals say that it had happened by {format_clock(reported)}."
        elif hint := next_day_hint(time, max(as_of, due)):
            yield f"The delay to {what} is until {format_clock(time)}, about a day too early{hint}"
        elif time < as_of and (as_of == workings.known.now or workings.known.past == "reported"):
            yield (
                f"The delay to {what} is until {format_clock(time)}, which has passed. It is taken not to have "
                f"happened by {format_clock(as_of)}. If it has, report it in actuals."
            )


def _early_departures(workings: Workings) -> list[str]:
    early = [
        (time, due - time, own.id, own.train.route.sites[event // 2])
        for own in workings.journeys
        for event, time in own.reports.items()
        if event % 2 == DEPARTURE
        and event < 2 * own.last
        and own.published
        and (own.train.service.passenger or event == DEPARTURE)
        if time < (due := own.published[event // 2].times[DEPARTURE])
    ]
    return [
        f"{name} left {place(workings.railway.scenario, site)} at {format_clock(time)}, "
        f"{duration(seconds)} before its published time."
        for time, seconds, name, site in sorted(early)[-_EARLY_LISTED:]
    ]


def _lost_vehicles(workings: Workings) -> Iterator[str]:
    for link, feeder, onward in workings.links():
        if onward is None or workings.is_dropped(link):
            continue
        where, has_left = place(workings.railway.scenario, link.site), _has_left(onward, link.site)
        if feeder is None and not has_left and link.turnaround:
            if is_seen_to(workings, onward):
                continue
            yield (
                f"{link.feeder} does not bring the vehicle for {onward.id} to {where}. "
                f"{onward.id} is planned to run: find it another vehicle, or cancel it too."
            )
        elif feeder is None and not has_left:
            yield f"{link.feeder} does not reach {where}, so {onward.id} no longer waits for it there."
        elif feeder and link.turnaround and has_left and not feeder.happened(feeder.last, ARRIVAL):
            yield f"{onward.id} has left {where} before {feeder.id} has arrived, and is taken to be another vehicle."


def _has_left(journey: Journey, site: int) -> bool:
    return journey.happened(journey.train.route.call_at[site], DEPARTURE)


def _lapsed(workings: Workings) -> Iterator[str]:
    scenario, known = workings.railway.scenario, workings.known
    for turn in known.short_turns:
        where = place(scenario, scenario.site_index[turn.site])
        if turn not in workings.turns:
            yield (
                f"The short turn of {turn.train} at {where} is ignored: {turn.train} has gone on from there, or "
                f"{turn.becomes} has left before {turn.train} came. Each keeps its own vehicle."
            )
        elif workings.leaves_vehicle_behind(turn):
            yield (
                f"{turn.becomes} takes the vehicle of {turn.train}, but its own is at {where} already. "
                "Put that away now: the plan takes its track to be free."
            )
    for item in known.cancellations:
        if item.site is not None and item not in workings.early_ends:
            where = place(scenario, scenario.site_index[item.site])
            yield f"{item.train} has gone on from {where}, so it ends at the next site where it can stop."
    for decision, rivals, why in workings.lapses:
        newer = f"{listed([described(scenario, own) for own in rivals])} {'take' if rivals[1:] else 'takes'} its place"
        yield f"No plan can keep {described(scenario, decision)}, so it lapses: {why or newer}."
    for failure in known.failures:
        if failure.train not in workings.failed:
            yield f"The failure of {failure.train} is ignored: it is cancelled, had ended its run, or has run on since."
    for order in scenario.orders:
        if not orders_left(workings, order):
            yield f"The order of {order.first} and {order.second} lapses: they no longer both run there."
    for meet in scenario.meets:
        if not meets_left(workings, meet):
            yield f"The meet of {listed(meet.trains)} lapses: they no longer both run there."
    for journey in workings.journeys:
        if journey.taken_back is not None and known.past == "assumed":
            yield (
                f"A report of {journey.id} that the last plan rested on is taken back. The orders of that plan are "
                "still taken to have been kept: report where the trains are if they were not."
            )
    for journey in workings.journeys:
        latest = journey.train.calls[0].departure.latest
        if not (journey.published or journey.past) and latest is not None and latest < known.now:
            yield f"{journey.id} was to leave by {format_clock(latest)}. That has passed, so it may leave later."
