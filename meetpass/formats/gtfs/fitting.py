"""The least track on which a feed's trains can keep their times, and those times to the second.

A published time may move as far as rounding explains, and an estimated one as far as the train can run. The rules
are those of the check, stated for each pair of trains that may come near each other. More track lifts them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Literal, NamedTuple, TypeVar

from meetpass.formats.gtfs.program import Gap, Program
from meetpass.formats.gtfs.runs import FeedCall, Tracks, TripRun
from meetpass.formats.gtfs.vehicles import FeedLink
from meetpass.scenario.models import Rules

Kind = Literal["tracks", "loop", "double", "headway"]
"""More tracks at a site; or on a section a loop, a second track, or half the following headway."""
Times = list[tuple[int, int]]

_COSTS: dict[Kind, int] = {"tracks": 1, "loop": 3, "double": 7, "headway": 10}
_BROKEN_RULE_COST = 50
# What a second of change costs, among timetables that need equally little track.
_EARLIER, _LATER, _OTHER_PACE, _HURRYING, _WAITING = 4, 6, 1, 2, 0.5
_NEAR_ENOUGH = 0.05
_FEW_CHOICES = 600
"""With more, it takes too long to find which of several equally small tracks suits the times best."""
_ESTIMATED_END_S = 120
"""How far a train's first or last time may move, if the feed does not give it."""
_LOOP_SHARES = 0.1, 0.9
"""How far along its section a loop may lie."""
_RULES = Rules()


class Clash(NamedTuple):
    """Trains that are in one place at one time."""

    time: int
    runs: tuple[TripRun, ...]


class Need(NamedTuple):
    kind: Kind
    place: int
    """A site for `tracks`, and otherwise a section."""
    amount: int
    """The tracks of the site or loop, or the seconds of the headway."""
    clashes: list[Clash]
    """What cannot be without it."""


class Loop(NamedTuple):
    share: float
    """How far along its section it lies, in the up direction."""
    times: dict[TripRun, tuple[int, int]]
    """Of the trains that come near another there. The rest pass at an even pace."""


class Fit(NamedTuple):
    times: dict[TripRun, Times]
    needs: list[Need]
    loops: dict[int, Loop]
    """By section."""
    proved: bool
    """Whether less track is known not to do."""


class _Use(NamedTuple):
    """A train in a site or a section, from one event to another."""

    start: int
    end: int
    run: TripRun


@dataclass(frozen=True)
class _Passage:
    use: _Use
    up: bool
    call: FeedCall
    """The one that it leads to."""
    seconds: int


_Item = TypeVar("_Item")
_Options = list[list[Gap]]


def fit(runs: Sequence[TripRun], links: Sequence[FeedLink], tracks: Tracks) -> Fit | None:
    """At first a loop is taken to serve any meet in its section. Those that are then chosen are modelled in full."""
    placed: set[int] = set()
    while True:
        model = _Model(runs, links, tracks, placed)
        if (least := model.program.minimise(model.costs)) is None:
            return None
        if not (chosen := model.loops_chosen(least.values) - placed):
            return model.nearest(least.values)._replace(proved=least.proved)
        placed |= chosen


class _Model:
    def __init__(
        self, runs: Sequence[TripRun], links: Sequence[FeedLink], tracks: Tracks, placed: Collection[int]
    ) -> None:
        self.program, self._tracks, self._line = Program(), tracks, tracks.line
        self.costs: dict[int, float] = {}
        self._changes: list[tuple[dict[int, float], float, float]] = []
        """Terms, the value that they should not pass, and the cost of each second beyond."""
        self._added: dict[tuple[Kind, int], int] = {}
        self._pairs: dict[tuple[Kind, int], list[tuple[_Use, _Use, _Options]]] = defaultdict(list)
        """The pairs of trains that each addition helps, and how they could do without."""
        self._passages: dict[int, list[_Passage]] = defaultdict(list)
        self._loops: dict[int, tuple[int, list[_Use]]] = {}
        """The variable for the place of each loop that is modelled in full, and the stays in it."""
        self._calls = {run: self._train(run) for run in runs}
        self._stays = self._linked_stays(links)
        for site, stays in self._stays.items():
            self._room(stays, self._line.sites[site].capacity, self._addition("tracks", site, len(stays)))
            self._arrival_gaps(site)
        for section, passages in self._passages.items():
            self._section(section, passages, placed=section in placed)

    def loops_chosen(self, values: Sequence[float]) -> set[int]:
        return {place for (kind, place), k in self._added.items() if kind == "loop" and values[k] > 0.5}

    def nearest(self, start: Sequence[float]) -> Fit:
        """With no more track than `start` has, the times that are nearest to the feed's."""
        program = self.program
        spent = sum(cost * round(start[k]) for k, cost in self.costs.items())
        program.at_least({k: -cost for k, cost in self.costs.items()}, -spent)
        for (kind, place), variable in self._added.items():
            if program.choices > _FEW_CHOICES or (kind == "loop" and place not in self._loops):
                program.fix(variable, start[variable])
        changes = {program.excess(terms, over): cost for terms, over, cost in self._changes}
        if program.choices > _FEW_CHOICES:
            program.narrow(changes, start)
        found = program.minimise(changes | self.costs, start, _NEAR_ENOUGH)
        values = found.values if found else start

        def times(use: _Use) -> tuple[int, int]:
            return program.time(use.start, values), program.time(use.end, values)

        loops = {
            section: Loop(values[share], {stay.run: times(stay) for stay in stays})
            for section in sorted(self.loops_chosen(values))
            for share, stays in [self._loops[section]]
        }
        fitted = {run: list(map(times, calls)) for run, calls in self._calls.items()}
        return Fit(fitted, list(self._needs(values)), loops, True)

    def _train(self, run: TripRun) -> list[_Use]:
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
        uses = [_Use(events[2 * k], events[2 * k + 1], run) for k in range(len(calls))]
        for (earlier, later), gap in zip(pairwise(events), gaps[1:], strict=True):
            program.keep(Gap(earlier, later, gap))
        for k, (call, (start, end, _), (_, greatest)) in enumerate(zip(calls, uses, dwells, strict=True)):
            if greatest is not None:
                program.keep(Gap(end, start, -greatest))
            if call.published or k in (0, len(calls) - 1):
                for event, time in ((start, call.arrival), (end, call.departure)):
                    self._changes += [({event: -1}, -time, _EARLIER), ({event: 1}, time, _LATER)]
            else:
                self._changes.append(({end: 1, start: -1}, call.departure - call.arrival, _WAITING))
        for (before, call), (left, reached) in zip(pairwise(calls), pairwise(uses), strict=True):
            section, seconds = self._tracks.section(before.site, call.site), call.arrival - before.departure
            up = self._tracks.network.ends[section][0] == before.site
            self._passages[section].append(_Passage(_Use(left.end, reached.start, run), up, call, seconds))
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

    def _call_at(self, run: TripRun, site: int) -> _Use:
        return next(use for use, call in zip(self._calls[run], run.calls, strict=True) if call.site == site)

    def _linked_stays(self, links: Sequence[FeedLink]) -> dict[int, list[_Use]]:
        """Keeps the links, and gives each site's stays. The two calls of a turnaround are one stay."""
        stays: dict[int, dict[TripRun, _Use]] = defaultdict(dict)
        for run, uses in self._calls.items():
            for call, use in zip(run.calls, uses, strict=True):
                stays[call.site][run] = use
        for link in links:
            arrives, leaves = self._call_at(link.feeder, link.site), self._call_at(link.onward, link.site)
            gaps = [Gap(arrives.start, leaves.end, link.min_s)]
            if link.turnaround:
                gaps += [Gap(arrives.start, leaves.start, 0), Gap(arrives.end, leaves.end, 0)]
                stays[link.site][link.feeder] = arrives._replace(end=leaves.end)
                del stays[link.site][link.onward]
            self._if_possible([gaps])
        return {site: list(own.values()) for site, own in sorted(stays.items())}

    def _addition(self, kind: Kind, place: int, most: int = 1) -> int:
        if (kind, place) not in self._added:
            self._added[kind, place] = self._priced(_COSTS[kind], most)
        return self._added[kind, place]

    def _priced(self, cost: int, most: int = 1) -> int:
        self.costs[variable := self.program.variable(0, most)] = cost
        return variable

    def _choices(self, options: _Options) -> list[int]:
        return [chosen for gaps in options for chosen in self.program.choice(gaps)]

    def _if_possible(self, options: _Options) -> None:
        """For a rule that no track lifts. If it has to be broken, the check will tell."""
        if not any(map(self.program.is_sure, options)):
            self.program.one_of([*self._choices(options), self._priced(_BROKEN_RULE_COST)])

    def _nearby(self, items: Sequence[tuple[_Use, _Item]], margin: int) -> Iterator[tuple[_Item, _Item]]:
        """The pairs whose uses may come within a margin of each other."""
        present: list[tuple[float, _Item]] = []
        for use, item in sorted(items, key=lambda each: self.program.earliest(each[0].start)):
            present = [each for each in present if each[0] > self.program.earliest(use.start)]
            yield from ((other, item) for _, other in present)
            present.append((self.program.latest(use.end) + margin, item))

    def _room(self, stays: Sequence[_Use], tracks: int, added: int, only_if: int | None = None) -> None:
        """When a train arrives, those that are there already leave it a track."""
        program, clearance = self.program, _RULES.site_clearance_s
        present: dict[_Use, list[int]] = defaultdict(list)
        for one, other in self._nearby([(stay, stay) for stay in stays], clearance):
            first = program.choice([Gap(one.start, other.start, 0)])
            second = program.choice([Gap(other.start, one.start, 1)])
            present[other] += first
            present[one] += second
            program.one_of([*self._choices(_in_turn(one, other, clearance)), *first, *second], only_if)
        for others in present.values():
            program.at_least({added: 1} | dict.fromkeys(others, -1), 1 - tracks)

    def _arrival_gaps(self, site: int) -> None:
        if least := self._line.sites[site].arrival_gap_s:
            arrivals = [
                (use._replace(start=use.end), (section, use.end))
                for section, _ in self._tracks.network.neighbours[site]
                for passage in self._passages.get(section, ())
                for use in [passage.use]
                if passage.call.site == site
            ]
            for (one_side, one), (other_side, other) in self._nearby(arrivals, least):
                if one_side != other_side:
                    self._if_possible([[Gap(one, other, least)], [Gap(other, one, least)]])

    def _section(self, index: int, passages: Sequence[_Passage], *, placed: bool) -> None:
        section = self._line.sections[index]
        following = _given_or(section.following_headway_s, _RULES.least_following_s)
        opposing = _given_or(section.opposing_headway_s, _RULES.least_opposing_s)
        pairs = list(self._nearby([(each.use, each) for each in passages], max(following, opposing)))
        halves = self._loop(index, dict.fromkeys(chain(*pairs))) if placed else {}
        for one, other in pairs:
            same_way = one.up == other.up
            if not same_way and section.tracks == 2:
                continue
            headway, loop = following if same_way else opposing, self._addition("loop", index)
            keep_apart = self._following if same_way else self._opposing
            options = keep_apart(index, one.use, other.use, headway, unless=loop)
            for kind in ("headway" if same_way else "double", "loop"):
                self._pairs[kind, index].append((one.use, other.use, options))
            for part in zip(halves[one], halves[other], strict=True) if placed else ():
                keep_apart(index, *part, headway, only_if=loop)

    def _opposing(
        self,
        section: int,
        one: _Use,
        other: _Use,
        headway: int,
        unless: int | None = None,
        only_if: int | None = None,
    ) -> _Options:
        if not any(map(self.program.is_sure, options := _in_turn(one, other, headway))):
            others = [self._addition("double", section), *([] if unless is None else [unless])]
            self.program.one_of([*self._choices(options), *others], only_if)
        return options

    def _following(
        self,
        section: int,
        one: _Use,
        other: _Use,
        headway: int,
        unless: int | None = None,
        only_if: int | None = None,
    ) -> _Options:
        block = bool(self._line.sections[section].absolute_block)
        if not any(map(self.program.is_sure, options := _behind(one, other, headway, block=block))):
            closer = self._choices(_behind(one, other, headway // 2, block=block))
            for chosen in closer:
                self.program.one_of([self._addition("headway", section)], chosen)
            otherwise = self._priced(_BROKEN_RULE_COST) if unless is None else unless
            self.program.one_of([*self._choices(options), *closer, otherwise], only_if)
        return options

    def _loop(self, section: int, passages: Collection[_Passage]) -> dict[_Passage, list[_Use]]:
        """Each train's passages over the two parts of a section, in the section's up direction."""
        program, halves, stays = self.program, {}, []
        share, loop = program.variable(*_LOOP_SHARES, whole=False), self._addition("loop", section)
        for passage in passages:
            enters, leaves, run = passage.use
            quickest, least = passage.call.quickest_run_s, passage.call.least_run_s
            margin = int(quickest * _LOOP_SHARES[0])
            window = int(program.earliest(enters)) + margin, int(program.latest(leaves)) - margin
            stay = _Use(program.event(window[0], *window), program.event(window[0], *window), run)
            stays.append(stay)
            program.keep(Gap(stay.start, stay.end, 0))
            self._changes.append(({stay.end: 1, stay.start: -1}, 0, _WAITING))
            parts = [_Use(enters, stay.start, run), _Use(stay.end, leaves, run)]
            halves[passage] = parts if passage.up else parts[::-1]
            for (start, end, _), sign, whole in zip(halves[passage], (-1, 1), (0, 1), strict=True):
                program.at_least({end: 1, start: -1, share: sign * quickest}, whole * quickest)
                program.at_least({end: 1, start: -1, loop: -1}, 0)
                self._near_to({end: 1, start: -1, share: sign * passage.seconds}, whole * passage.seconds)
                self._changes.append(({end: -1, start: 1, share: -sign * least}, -whole * least, _HURRYING))
        self._loops[section] = share, stays
        self._room(stays, 2, self._priced(_COSTS["tracks"], len(stays)), loop)
        return halves

    def _needs(self, values: Sequence[float]) -> Iterator[Need]:
        program = self.program
        for (kind, place), variable in self._added.items():
            if kind == "tracks":
                crowds = self._crowds(self._stays[place], values)
                if len(crowds[0].runs) > self._line.sites[place].capacity:
                    yield Need(kind, place, len(crowds[0].runs), crowds)
            elif values[variable] > 0.5:
                clashes = [
                    Clash(max(program.time(use.start, values) for use in pair), (pair[0].run, pair[1].run))
                    for *pair, options in self._pairs[kind, place]
                    if not any(program.holds(gaps, values) for gaps in options)
                ]
                amount = 2
                if kind == "loop":
                    amount = max(2, len(self._crowds(self._loops[place][1], values)[0].runs))
                elif kind == "headway":
                    given = self._line.sections[place].following_headway_s
                    amount = _given_or(given, _RULES.least_following_s) // 2
                yield Need(kind, place, amount, clashes)

    def _crowds(self, stays: Sequence[_Use], values: Sequence[float]) -> list[Clash]:
        """The times at which a site is at its fullest."""
        crowds, present = [], list[_Use]()
        for stay in sorted(stays, key=lambda stay: self.program.time(stay.start, values)):
            time = self.program.time(stay.start, values)
            free = time - _RULES.site_clearance_s
            present = [*(other for other in present if self.program.time(other.end, values) > free), stay]
            crowds.append(Clash(time, tuple(each.run for each in present)))
        most = max(len(crowd.runs) for crowd in crowds)
        return [crowd for crowd in crowds if len(crowd.runs) == most]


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


def _in_turn(one: _Use, other: _Use, seconds: int) -> _Options:
    return [[Gap(one.end, other.start, seconds)], [Gap(other.end, one.start, seconds)]]


def _behind(one: _Use, other: _Use, headway: int, *, block: bool) -> _Options:
    if block:
        return _in_turn(one, other, headway)
    return [
        [Gap(ahead.start, behind.start, headway), Gap(ahead.end, behind.end, headway)]
        for ahead, behind in ((one, other), (other, one))
    ]


def _given_or(given: int | None, default: int) -> int:
    return default if given is None else given
