"""How long a train holds a track in a site. At a turnaround that is its vehicle's whole stay."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from meetpass.problem.arcs import Option
from meetpass.problem.data import FEEDER, ONWARD, Use
from meetpass.rules.calls import CallEvents, arrival, departure
from meetpass.rules.track_choice import Kind
from meetpass.scenario.trains import Train


class SiteStay(NamedTuple):
    """A vehicle's time on a track, from its arrival to its departure."""

    start: int
    end: int
    """Positions, as one of its trains has them. At a split or a join, `among_portions` puts them right."""
    calls: tuple[tuple[Train, int], ...]
    """The train that arrives with its call, and at a turnaround all the others."""
    arrived_on: int | None
    """The track, if it is a fact that the vehicle has come, even as a train that is left out."""
    of_direction: int = 0
    """The track that it comes in on, at a halt with one each way."""

    @property
    def needs_platform(self) -> bool:
        return any(train.needs_platform(call) for train, call in self.calls)

    @property
    def track(self) -> int:
        """The one that it must have, or 0."""
        if given := self.arrived_on or self.of_direction:
            return given
        for train, call in self.calls:
            if track := train.tracks.get(call):
                return track
        return 0


def stay(events: CallEvents, index: int, call: int) -> SiteStay:
    """With one train of a turnaround left out it is shorter, but what has happened to the vehicle still counts."""
    railway, train, start, end = events.railway, events.trains[index], arrival(call), departure(call)
    site = train.route.sites[call]
    taken = railway.arrived_on(train, site) if railway.scenario.situation else None
    side = railway.track_of_direction(train, call) if railway.halts_each_way else 0
    if call == len(train.calls) - 1 and index in events.onward:
        return SiteStay(start, ONWARD + departure(0), _calls(events, index, at_end=True), taken, side)
    if call == 0 and index in events.feeder:
        return SiteStay(FEEDER, end, _calls(events, index, at_end=False), taken, side)
    if taken and (train.id, site) in railway.crossed:
        start = end = start if call else end  # The call's other event may lie outside the vehicle's stay.
    return SiteStay(start, end, ((train, call),), taken, side)


def open_kinds(events: CallEvents, index: int, call: int, held: SiteStay) -> dict[Kind, Kind]:
    """For each kind of track that a train has at a call: those of its tracks that the whole stay can take, if any."""
    train, choices = events.trains[index], events.track_choices
    if held.arrived_on:
        suitable = {held.arrived_on}
    else:
        suitable = set.intersection(*(set(events.railway.fitting_tracks(*each)) for each in held.calls))
        suitable &= {held.track} if held.track else suitable
    kinds = {kind: tuple(filter(suitable.__contains__, kind)) for kind in choices.of(train)[call].kinds}
    return {kind: tracks for kind, tracks in kinds.items() if tracks}


def track_cases(
    events: CallEvents, index: int, call: int, held: SiteStay
) -> list[tuple[Kind, tuple[Option, ...]]]:
    """The tracks that a stay may come to have, each with the ways in which it does not. Where none are listed, all.

    If that is a choice at a turnaround, the train that arrives stands for the stay, and the one that leaves has none.
    """
    train = events.trains[index]
    if (choice := events.track_choices.of(train).get(call)) is None:
        return [((), ())]
    if held.start == FEEDER:
        feeder, last = held.calls[0]
        kinds = open_kinds(events, events.index[feeder.id], last, held)
        return [(tracks, ()) for tracks in kinds.values() if len(kinds) == 1]
    kinds = open_kinds(events, index, call, held)
    return [(tracks, choice.unless(kind) if len(kinds) > 1 else ()) for kind, tracks in kinds.items()]


def is_whole_stay(events: CallEvents, index: int, use: Use) -> bool:
    """Whether a train's use lasts for the whole of a stay that it shares with others."""
    last = len(events.trains[index].calls) - 1
    return use.start == FEEDER or (use.start, use.end) == (arrival(last), ONWARD + departure(0))


def among_portions(events: CallEvents, index: int, uses: tuple[Use, ...]) -> tuple[Use, ...]:
    """Where trains split or join, a stay lasts from the first arrival to the last departure, whoever makes them.

    So a use for the stay becomes one for each arrival with each departure, of which just one is made.
    """
    train, turns = events.trains[index], events.railway.turnarounds
    if train.id not in events.railway.in_portions:
        return uses
    for call, shared in (
        (0, turns.at_start.get(train.id)),
        (len(train.calls) - 1, turns.at_end.get(train.id)),
    ):
        present = [name for name in (shared.trains if shared else ()) if name in events.index]
        if shared and len(present) < len(shared.trains) and train.id != present[0]:
            # Some are left out. The rest must not take a track each, so one of them stands for all.
            uses = tuple(use for use in uses if not use.start // 2 == use.end // 2 == call)
    return tuple(each for use in uses for each in _for_each_pair(events, index, use))


def _for_each_pair(events: CallEvents, index: int, use: Use) -> Iterator[Use]:
    at_end = use.start != FEEDER
    shared = (events.turnarounds.at_end if at_end else events.turnarounds.at_start).get(index)
    if not (shared and shared.has_portions and is_whole_stay(events, index, use)):
        yield use
        return
    named = partial(events.seen_from, index, at_end)
    arrivals = [named(events.arrivals[feeder][-1]) for feeder in shared.feeders]
    departures = [named(events.departures[onward][0]) for onward in shared.onward]
    for start, end in product(arrivals, departures):
        if 0 <= start < ONWARD or 0 <= end < ONWARD:
            earlier = tuple(((other, start, gap),) for other, gap in _rivals(arrivals, start))
            later: tuple[Option, ...] = tuple(((end, other, gap),) for other, gap in _rivals(departures, end))
            yield use._replace(start=start, end=end, unless=(*use.unless, *earlier, *later))


def _rivals(positions: Sequence[int], own: int) -> Iterator[tuple[int, int]]:
    """The other events, each with the seconds by which it has to beat this one. A tie goes to the first in the list."""
    place = positions.index(own)
    return ((other, int(k > place)) for k, other in enumerate(positions) if k != place)


def _calls(events: CallEvents, index: int, at_end: bool) -> tuple[tuple[Train, int], ...]:
    shared = (events.turnarounds.at_end if at_end else events.turnarounds.at_start)[index]
    arriving = [(events.trains[feeder], len(events.trains[feeder].calls) - 1) for feeder in shared.feeders]
    return *arriving, *((events.trains[onward], 0) for onward in shared.onward)
