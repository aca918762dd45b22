"""The events of a feed's trains as variables: how far each may move, and what moving it costs.

A published time may move as far as rounding explains, and an estimated one as far as the train can run.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from meetpass.formats.gtfs.program import Program, Spacing
from meetpass.formats.gtfs.runs import FeedCall, Tracks, TripRun
from meetpass.scenario.calendars import DateSet

# What a second of change costs, among timetables that need equally little track.
_EARLIER, _LATER, _OTHER_PACE, _HURRYING, _WAITING = 4, 6, 1, 2, 0.5
_ESTIMATED_END_S = 120
"""How far a train's first or last time may move, if the feed does not give it."""
_LOOP_SHARES = 0.1, 0.9
"""How far along its section a loop may lie."""


class Occupation(NamedTuple):
    """A train in a site or a section, from one event to another."""

    start: int
    end: int
    run: TripRun
    on: DateSet | None = None
    """Its dates, unless those are its train's."""

    @property
    def dates(self) -> DateSet:
        return self.run.trip.dates if self.on is None else self.on


@dataclass(frozen=True)
class SectionRun:
    use: Occupation
    up: bool
    call: FeedCall
    """The one that it leads to."""
    seconds: int


class Leeway:
    def __init__(self, program: Program, runs: Sequence[TripRun], tracks: Tracks) -> None:
        self.program, self._tracks, self._line = program, tracks, tracks.line
        self._changes: list[tuple[dict[int, float], float, float]] = []
        """Terms, the value that they should not pass, and the cost of each second beyond."""
        self.passages: dict[int, list[SectionRun]] = defaultdict(list)
        self.loops: dict[int, tuple[int, list[Occupation]]] = {}
        """By section: the variable for the place of its loop, and the stays there."""
        self.calls = {run: self._train(run) for run in runs}

    def change_costs(self) -> dict[int, float]:
        """Adds the variables that measure how far the times are from the feed's."""
        return {self.program.excess(terms, over): cost for terms, over, cost in self._changes}

    def add_loop(
        self, section: int, passages: Collection[SectionRun], loop: int
    ) -> dict[SectionRun, list[Occupation]]:
        """Each train's passages over the two parts of a section, in the section's up direction.

        `loop` is the binary that says whether there is one.
        """
        program, halves, stays = self.program, {}, []
        share = program.variable(*_LOOP_SHARES, whole=False)
        for passage in passages:
            enters, leaves, run, _ = passage.use
            quickest, least = passage.call.quickest_run_s, passage.call.least_run_s
            margin = int(quickest * _LOOP_SHARES[0])
            window = int(program.earliest(enters)) + margin, int(program.latest(leaves)) - margin
            halfway = passage.call.arrival - passage.seconds // 2
            stay = Occupation(program.event(halfway, *window), program.event(halfway, *window), run)
            stays.append(stay)
            program.keep(Spacing(stay.start, stay.end, 0))
            self._changes.append(({stay.end: 1, stay.start: -1}, 0, _WAITING))
            parts = [Occupation(enters, stay.start, run), Occupation(stay.end, leaves, run)]
            halves[passage] = parts if passage.up else parts[::-1]
            for (start, end, *_), sign, whole in zip(halves[passage], (-1, 1), (0, 1), strict=True):
                program.at_least({end: 1, start: -1, share: sign * quickest}, whole * quickest)
                program.at_least({end: 1, start: -1, loop: -1}, 0)
                self._near_to({end: 1, start: -1, share: sign * passage.seconds}, whole * passage.seconds)
                self._changes.append(({end: -1, start: 1, share: -sign * least}, -whole * least, _HURRYING))
        self.loops[section] = share, stays
        return halves

    def _train(self, run: TripRun) -> list[Occupation]:
        program, calls = self.program, run.calls
        dwells = [self._dwell(run, k) for k in range(len(calls))]
        gaps = [
            gap
            for call, (least, _) in zip(calls, dwells, strict=True)
            for gap in (call.quickest_run_s, least)
        ]
        earliest, latest = _windows(run, gaps)
        times = (time for call in calls for time in (call.arrival, call.departure))
        events = list(map(program.event, times, earliest, latest))
        uses = [Occupation(events[2 * k], events[2 * k + 1], run) for k in range(len(calls))]
        for (earlier, later), gap in zip(pairwise(events), gaps[1:], strict=True):
            program.keep(Spacing(earlier, later, gap))
        for k, (call, (start, end, *_), (_, greatest)) in enumerate(zip(calls, uses, dwells, strict=True)):
            if greatest is not None:
                program.keep(Spacing(end, start, -greatest))
            if call.published or k in (0, len(calls) - 1):
                for event, time in ((start, call.arrival), (end, call.departure)):
                    self._changes += [({event: -1}, -time, _EARLIER), ({event: 1}, time, _LATER)]
            else:
                self._changes.append(({end: 1, start: -1}, call.departure - call.arrival, _WAITING))
        for (before, call), (left, reached) in zip(pairwise(calls), pairwise(uses), strict=True):
            section, seconds = self._tracks.section(before.site, call.site), call.arrival - before.departure
            up = self._tracks.network.ends[section][0] == before.site
            self.passages[section].append(
                SectionRun(Occupation(left.end, reached.start, run), up, call, seconds)
            )
            if not (before.published and call.published):
                self._near_to({reached.start: 1, left.end: -1}, seconds)
                self._changes.append(({reached.start: -1, left.end: 1}, -call.least_run_s, _HURRYING))
        return uses

    def _dwell(self, run: TripRun, index: int) -> tuple[int, int | None]:
        call = run.calls[index]
        own, allowed = call.departure - call.arrival, self._line.sites[call.site].dwell_s
        if index in (0, len(run.calls) - 1):
            return own, own
        least = max((allowed.min or 1) * call.public, own - run.trip.rounding_s, own // 2)
        return min(own, least), None if allowed.max is None else max(own, allowed.max)

    def _near_to(self, terms: dict[int, float], value: float) -> None:
        opposite = {k: -weight for k, weight in terms.items()}
        self._changes += [(terms, value, _OTHER_PACE), (opposite, -value, _OTHER_PACE)]


def _windows(run: TripRun, gaps: Sequence[int]) -> tuple[list[int], list[int]]:
    """The earliest and latest time of each event, given the least gap before each. No train leaves early."""
    earliest, latest, rounding = list[int](), list[int](), run.trip.rounding_s
    for k, call in enumerate(run.calls):
        own = call.arrival, call.departure
        if call.published:
            earliest += min(own[0], call.published[0] - rounding), min(own[1], call.published[1])
            latest += (max(pair) + rounding for pair in zip(own, call.published, strict=True))
        elif k in (0, len(run.calls) - 1):
            earliest += (time - _ESTIMATED_END_S for time in own)
            latest += (time + _ESTIMATED_END_S for time in own)
        else:
            earliest += earliest[-1:] * 2
            latest += [run.calls[-1].departure + _ESTIMATED_END_S + rounding] * 2
    earliest[0] = max(0, earliest[0])
    for k in range(1, len(gaps)):
        earliest[k] = max(earliest[k], earliest[k - 1] + gaps[k])
        latest[-k - 1] = min(latest[-k - 1], latest[-k] - gaps[-k])
    return earliest, latest
