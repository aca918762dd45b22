"""What a re-plan takes as it was told, though it is more likely a slip or a lost message."""

from collections.abc import Iterator, Sequence

from meetpass.dispatch.runs import Journey, Workings
from meetpass.scenario.disruption import CLOCK_JUMP_S, DayState
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.trains import ARRIVAL
from meetpass.scenario.values import format_clock, next_day_hint
from meetpass.scenario.works import SpeedRestriction
from meetpass.timetable.words import between, duration, place

_OVERDUE_S = 600
_FAR_EARLY_S = 1800
_LATE_START_S = 6 * 3600
"""A day may be opened some hours after its first train, so its first `now` is doubted only from this long after."""
_RECENT_S = 1800
"""A warning about a single message is given for this long after it."""


def implausible(workings: Workings) -> Iterator[str]:
    if isinstance(workings.known, DayState):
        published = (GivenTrain(id=own.name, calls=[*own.published]) for own in workings.whole.values())
        yield from of_the_feed(workings.known, [train for train in published if train.calls])
    for journey in workings.journeys:
        yield from _overdue(workings, journey)
        yield from _far_early(workings, journey)
    yield from _delays_of_cancelled_trains(workings)
    yield from _works_that_are_over(workings)


def of_the_feed(known: DayState, published: Sequence[GivenTrain]) -> Iterator[str]:
    """A clock that has jumped, and withdrawals of what never came. The sender is told of these at once."""
    todays = [own for own in published if "@day-" not in own.id]  # Last night's trains do not begin the day.
    first, last = (
        min(own.calls[0].times[ARRIVAL] for own in todays or published),
        max(own.calls[-1].times[ARRIVAL] for own in published),
    )
    advice = "If that now is wrong, undo the revision that gave it."
    if known.now_before and known.now - max(known.now_before, first) >= CLOCK_JUMP_S:
        times = f"from {format_clock(known.now_before)} to {format_clock(known.now)}"
        yield f"The clock has jumped {duration(known.now - known.now_before)}, {times}. {advice}"
    elif (
        known.opened and not known.now_before and known.now >= min(first + _LATE_START_S, last + CLOCK_JUMP_S)
    ):
        after = duration(known.now - first)
        yield f"The clock has jumped to {format_clock(known.now)}, {after} after the first train. {advice}"
    for name in known.unmatched:
        if known.now - known.stamps[name][0] < _RECENT_S:
            yield f"The id {name!r} is withdrawn, but no item has had it. If an older one comes, it will not count."


def _overdue(workings: Workings, journey: Journey) -> Iterator[str]:
    """In a section for far longer than its run takes, with no delay or failure to account for it."""
    arrival, sites, scenario = len(journey.past), journey.train.route.sites, workings.railway.scenario
    if (
        arrival % 2 != ARRIVAL
        or not 0 < (call := arrival // 2) <= journey.last
        or workings.known.past == "assumed"
    ):
        return
    silent, run = (
        {scenario.site_index[site] for site in workings.known.unreported},
        workings.least_run(journey, call - 1, as_planned=False),
    )
    while sites[call] in silent and call < journey.last:
        run += journey.train.calls[call].dwell.least + workings.least_run(journey, call, as_planned=False)
        call += 1
    due = max(journey.past[-1] + run, journey.delays.get(2 * call, 0), journey.held.get(arrival, 0))
    if (late := workings.known.now - due) > _OVERDUE_S:
        yield (
            f"{journey.id} is {duration(late)} overdue {between(scenario, sites[arrival // 2 - 1], sites[call])}, "
            f"a run of {duration(run)}. It is taken to be there still, and about to arrive. "
            "Report its arrival, a delay or a failure."
        )


def _far_early(workings: Workings, journey: Journey) -> Iterator[str]:
    early = [
        (journey.published[event // 2].times[event % 2] - time, event)
        for event, time in journey.reports.items()
        if journey.published and 0 < event <= 2 * journey.last
    ]
    seconds, event = max(early, default=(0, 0))
    if seconds > _FAR_EARLY_S:
        where = place(workings.railway.scenario, journey.train.route.sites[event // 2])
        yield (
            f"{journey.id} is reported to have {('arrived at', 'left')[event % 2]} {where} {duration(seconds)} early, "
            f"at {format_clock(journey.reports[event])}. If that is the wrong train or time, withdraw the report."
        )


def _delays_of_cancelled_trains(workings: Workings) -> Iterator[str]:
    known, sites = workings.known, workings.railway.scenario.site_index
    for delay in known.delays:
        if (
            workings.whole[delay.train].cancelled_at is not None
            and known.now - known.as_of(delay) < _RECENT_S
        ):
            parts = (own.train.route.sites for own in workings.journeys if own.name == delay.train)
            if not any(sites[delay.site] in route[: len(route) - (delay.arrival is None)] for route in parts):
                where = place(workings.railway.scenario, sites[delay.site])
                yield f"The delay to {delay.train} at {where} is ignored: the train is cancelled."


def _works_that_are_over(workings: Workings) -> Iterator[str]:
    known = workings.known
    # A speed restriction that is over still slows a train that entered under it.
    for work in (work for work in known.timed_works if not isinstance(work, SpeedRestriction)):
        told = known.told_at(work)
        if work.end < told and known.now - told < _RECENT_S and not next_day_hint(work.start, known.now):
            name = f" {work.given_id!r}" if work.given_id else ""
            yield (
                f"The {work.noun}{name} from {format_clock(work.start)} to {format_clock(work.end)} was already "
                f"over when it was reported, at {format_clock(told)}. Check its times."
            )
