"""For the inference of track over a period: the first trains of a day, as the last of the day before meet them."""

from collections.abc import Sequence
from dataclasses import replace

from meetpass.formats.gtfs.runs import FeedCall, TripRun
from meetpass.formats.gtfs.vehicles import FeedLink
from meetpass.scenario.calendars import DAY_S, days_before

_NEAR_S = 1800


def next_mornings(
    runs: Sequence[TripRun], links: Sequence[FeedLink]
) -> tuple[dict[TripRun, TripRun], list[FeedLink]]:
    """Each copy of a train a day later with its original, and the links with those of the copies.

    A link to the next day then leads to a copy.
    """
    night_ends = max(run.calls[-1].departure for run in runs) + _NEAR_S
    early = {run for run in runs if run.calls[0].arrival + DAY_S < night_ends}
    early |= {own.onward for own in links if own.next_day and (own.turnaround or own.onward in early)}
    early |= {own.onward for own in links if own.turnaround and own.feeder in early}
    copy_of = {
        run: replace(run, trip=run.trip.a_day_later(), calls=list(map(_a_day_later, run.calls)))
        for run in runs
        if run in early and run.trip.dates > 1
    }
    found = [own for own in links if not own.next_day]
    for own in (own for own in links if own.onward in copy_of):
        if own.next_day:
            found.append(own._replace(onward=copy_of[own.onward], next_day=False, dates=own.holds_on))
        elif own.feeder in copy_of:
            feeder, onward = copy_of[own.feeder], copy_of[own.onward]
            found.append(own._replace(feeder=feeder, onward=onward, dates=days_before(own.holds_on, 1)))
    return {copy: run for run, copy in copy_of.items()}, found


def _a_day_later(call: FeedCall) -> FeedCall:
    published = call.published and (call.published[0] + DAY_S, call.published[1] + DAY_S)
    return call._replace(arrival=call.arrival + DAY_S, departure=call.departure + DAY_S, published=published)
