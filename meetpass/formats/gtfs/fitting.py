"""The least track on which a feed's trains can keep their times, and those times to the second.

The rules are those of the check, stated for each pair of trains that may come near each other. More track lifts them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from statistics import quantiles
from typing import Literal, NamedTuple, TypeVar

from meetpass.formats.gtfs.leeway import Leeway, Occupation, SectionRun
from meetpass.formats.gtfs.mornings import next_mornings
from meetpass.formats.gtfs.program import Program, Spacing
from meetpass.formats.gtfs.runs import Tracks, TripRun
from meetpass.formats.gtfs.vehicles import FeedLink, turnarounds_by_dates
from meetpass.scenario.calendars import DAY_S, DateSet, alike
from meetpass.scenario.models import Rules
from meetpass.turnarounds import Turnarounds

Kind = Literal["tracks", "loop", "double", "headway"]
"""More tracks at a site; or on a section a loop, a second track, or a shorter following headway."""
Times = list[tuple[int, int]]

_COSTS: dict[Kind, int] = {"tracks": 1, "loop": 3, "double": 7, "headway": 10}
_BROKEN_RULE_COST = 50
_NEAR_ENOUGH = 0.005, 0.05
"""The share by which the times may be further from the feed's than they must: with few choices, and with more."""
_FEW_CHOICES = 600
"""With more, it takes too long to find which of several equally small tracks suits the times best."""
_MANY_CHOICES, _MANY_CROSSINGS, _SPREAD = 1500, 6, 0.2
"""The last is the share of a section over which the middle half of its crossings lie."""
_RULES = Rules()


class Coincidence(NamedTuple):
    """Trains that are in one place at one time."""

    time: int
    runs: tuple[TripRun, ...]


class Need(NamedTuple):
    kind: Kind
    place: int
    """A site for `tracks`, and otherwise a section."""
    amount: int
    """The tracks of the site or loop, or the seconds of the headway."""
    clashes: list[Coincidence]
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


_Item = TypeVar("_Item")
_Options = list[list[Spacing]]


def fit(
    runs: Sequence[TripRun], links: Sequence[FeedLink], tracks: Tracks, *, of_a_period: bool = False
) -> Fit | None:
    """At first a loop is taken to serve any meet in its section. Those that are then chosen are modelled in full.

    On a busy line that takes too long, so a section with crossings all along it is taken for double track at once.
    """
    placed, doubled = set[int](), set[int]()
    copies, links = next_mornings(runs, links) if of_a_period else ({}, links)
    while True:
        model = _Model(runs, copies, links, tracks, placed, doubled)
        if model.program.choices > _MANY_CHOICES and not doubled and (doubled := model.crossed_all_along()):
            continue
        if (least := model.program.minimise(model.costs)) is None:
            return None
        if not (chosen := model.loops_chosen(least.values) - placed):
            return model.nearest(least.values)._replace(proved=least.proved and not doubled)
        placed |= chosen


class _Model:
    def __init__(
        self,
        runs: Sequence[TripRun],
        copies: Mapping[TripRun, TripRun],
        links: Sequence[FeedLink],
        tracks: Tracks,
        placed: Collection[int],
        doubled: Collection[int],
    ) -> None:
        """`copies` has the trains that also run a day later here, each by its copy."""
        self.program, self._tracks, self._line = Program(), tracks, tracks.line
        self._doubled, self._copies = doubled, copies
        self.costs: dict[int, float] = {}
        self._added: dict[tuple[Kind, int], int] = {}
        self._pairs: dict[tuple[Kind, int], list[tuple[Occupation, Occupation, _Options]]] = defaultdict(list)
        """The pairs of trains that each addition helps, and how they could do without."""
        self._trains = Leeway(self.program, [*runs, *copies], tracks)
        self._portion_orders: dict[tuple[Spacing, ...], None] = {}
        self._stays = self._linked_stays(links)
        for site, stays in self._stays.items():
            self._room(stays, self._line.sites[site].capacity, self._addition("tracks", site, len(stays)))
            self._arrival_gaps(site)
        for section, passages in self._trains.passages.items():
            self._section(section, passages, placed=section in placed)
        for copy, run in copies.items():
            twins = list(zip(self._trains.calls[run], self._trains.calls[copy], strict=True))
            for in_loop in ({stay.run: stay for stay in stays} for _, stays in self._trains.loops.values()):
                twins += [(in_loop[run], in_loop[copy])] if run in in_loop and copy in in_loop else []
            for event, again in (
                pair for one, other in twins for pair in zip(one[:2], other[:2], strict=True)
            ):
                self.program.keep(Spacing(event, again, DAY_S))
                self.program.keep(Spacing(again, event, -DAY_S))

    def loops_chosen(self, values: Sequence[float]) -> set[int]:
        return {place for (kind, place), k in self._added.items() if kind == "loop" and values[k] > 0.5}

    def crossed_all_along(self) -> set[int]:
        """The single-track sections in which, at an even pace, many trains would cross in different places."""
        found = set()
        for section, passages in self._trains.passages.items():
            pairs = self._nearby([(each.use, each) for each in passages], 0)
            places = sorted(filter(None, (_crossing(*pair) for pair in pairs)))
            if len(places) >= _MANY_CROSSINGS and self._line.sections[section].tracks == 1:
                first, _, third = quantiles(places)
                found |= {section} if third - first > _SPREAD else set()
        return found

    def nearest(self, start: Sequence[float]) -> Fit:
        """With no more track than `start` has, the times that are nearest to the feed's."""
        program = self.program
        busy = program.choices > _FEW_CHOICES
        spent = sum(cost * round(start[k]) for k, cost in self.costs.items())
        program.at_least({k: -cost for k, cost in self.costs.items()}, -spent)
        for (kind, place), variable in self._added.items():
            if busy or (kind == "loop" and place not in self._trains.loops):
                program.fix(variable, start[variable])
        changes = self._trains.change_costs()
        if busy:
            program.narrow(changes, start)
        found = program.minimise(changes | self.costs, start, _NEAR_ENOUGH[busy])
        values = found.values if found else start

        def times(use: Occupation) -> tuple[int, int]:
            shift = DAY_S * (use.run in self._copies)
            return program.time(use.start, values) - shift, program.time(use.end, values) - shift

        loops = {
            section: Loop(values[share], {self._original(stay): times(stay) for stay in stays})
            for section in sorted(self.loops_chosen(values))
            for share, stays in [self._trains.loops[section]]
        }
        fitted = {
            run: list(map(times, calls))
            for run, calls in self._trains.calls.items()
            if run not in self._copies
        }
        return Fit(fitted, list(self._needs(values)), loops, True)

    def _original(self, use: Occupation) -> TripRun:
        return self._copies.get(use.run, use.run)

    def _call_at(self, run: TripRun, site: int) -> Occupation:
        return next(
            use for use, call in zip(self._trains.calls[run], run.calls, strict=True) if call.site == site
        )

    def _linked_stays(self, links: Sequence[FeedLink]) -> dict[int, list[Occupation]]:
        """Keeps the links, and gives each site's stays. The calls of a turnaround are one stay."""
        stays: dict[int, dict[TripRun, Occupation]] = defaultdict(dict)
        for run, uses in self._trains.calls.items():
            for call, use in zip(run.calls, uses, strict=True):
                stays[call.site][run] = use
        for link in links:
            arrives, leaves = self._call_at(link.feeder, link.site), self._call_at(link.onward, link.site)
            gaps = [Spacing(arrives.start, leaves.end, link.min_s)]
            if link.turnaround:
                gaps += [Spacing(arrives.start, leaves.start, 0), Spacing(arrives.end, leaves.end, 0)]
            self._if_possible([gaps])
        found: dict[int, list[Occupation]] = {}
        for site, there in sorted(stays.items()):
            turns, dates = (
                [own for own in links if own.turnaround and own.site == site],
                dict[Occupation, DateSet](),
            )
            for group, turning in turnarounds_by_dates(
                turns, reduce(or_, (own.dates for own in there.values()))
            ):
                for stay in self._joined(dict(there), turning):
                    dates[stay] = dates.get(stay, 0) | (group & stay.dates)
            found[site] = [stay._replace(on=own) for stay, own in dates.items() if own]
        for order in self._portion_orders:
            self._if_possible([list(order)])
        return found

    def _joined(self, there: dict[TripRun, Occupation], turns: Turnarounds[TripRun]) -> Iterable[Occupation]:
        for shared in turns.stays:
            # Portions keep the order that they have in the feed.
            first, *later = map(there.pop, sorted(shared.feeders, key=lambda run: run.calls[-1].arrival))
            *earlier, last = map(there.pop, sorted(shared.onward, key=lambda run: run.calls[0].departure))
            there[first.run] = first._replace(end=last.end)
            gaps = [Spacing(first.start, other.start, 0) for other in later]
            if gaps := gaps + [Spacing(other.end, last.end, 0) for other in earlier]:
                self._portion_orders[tuple(gaps)] = None
        return there.values()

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

    def _nearby(
        self, items: Sequence[tuple[Occupation, _Item]], margin: int
    ) -> Iterator[tuple[_Item, _Item]]:
        """The pairs whose uses may come within a margin of each other on some date."""
        present: list[tuple[float, DateSet, _Item]] = []
        for use, item in sorted(items, key=lambda each: self.program.earliest(each[0].start)):
            present = [each for each in present if each[0] > self.program.earliest(use.start)]
            yield from ((other, item) for _, dates, other in present if dates & use.dates)
            present.append((self.program.latest(use.end) + margin, use.dates, item))

    def _room(self, stays: Sequence[Occupation], tracks: int, added: int) -> None:
        """When a train arrives, those that are there already leave it a track."""
        program, clearance = self.program, _RULES.site_clearance_s
        present: dict[Occupation, dict[int, DateSet]] = defaultdict(dict)
        for one, other in self._nearby([(stay, stay) for stay in stays], clearance):
            first = program.choice([Spacing(one.start, other.start, 0)])
            second = program.choice([Spacing(other.start, one.start, 1)])
            present[other] |= dict.fromkeys(first, one.dates)
            present[one] |= dict.fromkeys(second, other.dates)
            program.one_of([*self._choices(_in_turn(one, other, clearance)), *first, *second])
        for stay, others in present.items():
            for dates in alike(stay.dates, others.values()):
                there = {chosen: -1 for chosen, own in others.items() if own & dates}
                program.at_least({added: 1} | there, 1 - tracks)

    def _arrival_gaps(self, site: int) -> None:
        if least := self._line.sites[site].arrival_gap_s:
            arrivals = [
                (use._replace(start=use.end), (section, use.end))
                for section, _ in self._tracks.network.neighbours[site]
                for passage in self._trains.passages.get(section, ())
                for use in [passage.use]
                if passage.call.site == site
            ]
            for (one_side, one), (other_side, other) in self._nearby(arrivals, least):
                if one_side != other_side:
                    self._if_possible([[Spacing(one, other, least)], [Spacing(other, one, least)]])

    def _section(self, index: int, passages: Sequence[SectionRun], *, placed: bool) -> None:
        section = self._line.sections[index]
        following = _given_or(section.following_headway_s, _RULES.least_following_s)
        opposing = _given_or(section.opposing_headway_s, _RULES.least_opposing_s)
        pairs = list(self._nearby([(each.use, each) for each in passages], max(following, opposing)))
        pairs = [(one, other) for one, other in pairs if one.up == other.up or section.tracks == 1]
        halves = {}
        if placed:
            halves = self._trains.add_loop(index, dict.fromkeys(chain(*pairs)), self._addition("loop", index))
        for one, other in pairs:
            same_way = one.up == other.up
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
        one: Occupation,
        other: Occupation,
        headway: int,
        unless: int | None = None,
        only_if: int | None = None,
    ) -> _Options:
        options = _in_turn(one, other, headway)
        if section in self._doubled:
            self.program.fix(self._addition("double", section), 1)
        elif not any(map(self.program.is_sure, options)):
            others = [self._addition("double", section), *([] if unless is None else [unless])]
            self.program.one_of([*self._choices(options), *others], only_if)
        return options

    def _following(
        self,
        section: int,
        one: Occupation,
        other: Occupation,
        headway: int,
        unless: int | None = None,
        only_if: int | None = None,
    ) -> _Options:
        block = bool(self._line.sections[section].absolute_block)
        if not any(map(self.program.is_sure, options := _behind(one, other, headway, block=block))):
            closer = self._choices(_behind(one, other, self._shorter_headway(section), block=block))
            for chosen in closer:
                self.program.one_of([self._addition("headway", section)], chosen)
            otherwise = self._priced(_BROKEN_RULE_COST) if unless is None else unless
            self.program.one_of([*self._choices(options), *closer, otherwise], only_if)
        return options

    def _shorter_headway(self, section: int) -> int:
        """Half the usual, or as much as rounding can part two trains that leave together."""
        usual = _given_or(self._line.sections[section].following_headway_s, _RULES.least_following_s)
        return min(usual // 2, *(each.use.run.trip.rounding_s for each in self._trains.passages[section]))

    def _needs(self, values: Sequence[float]) -> Iterator[Need]:
        program = self.program
        for (kind, place), variable in self._added.items():
            if kind == "tracks":
                crowds = self._crowds(self._stays[place], values)
                if len(crowds[0].runs) > self._line.sites[place].capacity:
                    yield Need(kind, place, len(crowds[0].runs), crowds)
            elif values[variable] > 0.5:
                clashes = [
                    self._coincidence(pair, values)
                    for *pair, options in self._pairs[kind, place]
                    if not any(program.holds(gaps, values) for gaps in options)
                ]
                amount = 2
                if kind == "loop":
                    if (double := self._added.get(("double", place))) and values[double] > 0.5:
                        opposed = {
                            tuple(map(self._original, pair)) for *pair, _ in self._pairs["double", place]
                        }
                        clashes = [clash for clash in clashes if clash.runs not in opposed]
                    amount = max(2, len(self._crowds(self._trains.loops[place][1], values)[0].runs))
                elif kind == "headway":
                    amount = self._shorter_headway(place)
                if clashes or kind == "loop":
                    yield Need(kind, place, amount, clashes)

    def _coincidence(self, pair: Sequence[Occupation], values: Sequence[float]) -> Coincidence:
        """It is timed midway through the time that both are in the section."""
        start = max(self.program.time(use.start, values) for use in pair)
        end = min(self.program.time(use.end, values) for use in pair)
        return Coincidence((start + end) // 2, tuple(map(self._original, pair)))

    def _crowds(self, stays: Sequence[Occupation], values: Sequence[float]) -> list[Coincidence]:
        """The times at which a site is at its fullest."""
        crowds, present = [], list[Occupation]()
        for stay in sorted(stays, key=lambda stay: self.program.time(stay.start, values)):
            time = self.program.time(stay.start, values)
            free = time - _RULES.site_clearance_s
            present = [*(other for other in present if self.program.time(other.end, values) > free), stay]
            for dates in alike(stay.dates, (each.dates for each in present)):
                crowds.append(
                    Coincidence(time, tuple(self._original(each) for each in present if each.dates & dates))
                )
        most = max(len(crowd.runs) for crowd in crowds)
        return [crowd for crowd in crowds if len(crowd.runs) == most]


def _crossing(one: SectionRun, other: SectionRun) -> float | None:
    """The share of a section's length at which two opposing trains are abreast, if they are."""
    up, down = (one, other) if one.up else (other, one)
    share = (down.call.arrival - up.call.arrival + up.seconds) / (up.seconds + down.seconds)
    return share if one.up != other.up and 0 < share < 1 else None


def _in_turn(one: Occupation, other: Occupation, seconds: int) -> _Options:
    return [[Spacing(one.end, other.start, seconds)], [Spacing(other.end, one.start, seconds)]]


def _behind(one: Occupation, other: Occupation, headway: int, *, block: bool) -> _Options:
    if block:
        return _in_turn(one, other, headway)
    return [
        [Spacing(ahead.start, behind.start, headway), Spacing(ahead.end, behind.end, headway)]
        for ahead, behind in ((one, other), (other, one))
    ]


def _given_or(given: int | None, default: int) -> int:
    return default if given is None else given
