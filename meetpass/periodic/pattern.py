"""A timetable that repeats for ever, as a problem over the events of one period.

Every rule comes from the ordinary problem for a few periods in a row. Each of its arcs is *folded*: it then joins two
events of one period, and says how many periods lie between them. The flags of choices are the same in every period, and
are counted from midnight, which stays at 0.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product
from math import comb, perm

from meetpass.periodic.traffic import in_one_period
from meetpass.problem.arcs import MIDNIGHT, Arc, Conflict, EventTimes, Partition, between, shortfall
from meetpass.problem.choices import quickest
from meetpass.problem.data import NO_GROUP
from meetpass.problem.events import Events
from meetpass.problem.problem import Problem
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem
from meetpass.scenario.models import Link
from meetpass.scenario.trains import Times, expand_trains
from meetpass.scenario.values import Range
from meetpass.timetable.numbering import Kinds
from meetpass.timetable.reading import KnownTimes

Folded = tuple[int, int, int, int]
"""(u, v, gap, periods): event v, so many periods on, happens at least `gap` seconds after event u."""

FoldedConflict = tuple[tuple[Folded, ...], ...]
"""A folded conflict: every pattern keeps all arcs of one of these options."""

_CONFLICTS_COMPARED = 60


class Pattern:
    def __init__(self, railway: Railway) -> None:
        """`railway` has one train of each service, and nothing that has a time of day."""
        self.railway, self.events = railway, CallEvents(in_one_period(railway))
        self.step = railway.scenario.rules.time_step_s
        self._groups = _bound_together(railway)
        links, group = railway.scenario.links, {t: k for k, each in enumerate(self._groups) for t in each}
        self._group_of = {train.id: group[index] for index, train in enumerate(railway.trains)}
        self._binding = [link for link in links if self._group_of[link.from_] == self._group_of[link.to]]
        """Any other link can be kept by moving a group whole periods on, which changes nothing else."""
        self._edge = self._reach(self._binding)
        """So many periods at either end of a row lack a partner for some link."""
        self._problems: dict[int, Problem] = {}
        self._whole: dict[Problem, Sequence[int]] = {}
        """The trains of each problem, but for those whose split or join is cut off by an end of the row."""

    @cached_property
    def arcs(self) -> Sequence[Folded]:
        """Those that hold whatever the orders are."""
        problem = self._problem(2)
        graph, events = problem.graph, problem.events
        arcs = [
            tie.arc for each in (*(series.ties for series in graph.series), problem.data.ties) for tie in each
        ]
        for train in self._middle(problem):
            arcs += (
                arc
                for u, v in pairwise(events.of[train])
                for arc in between(u, v, graph.least(u), graph.most(u))
            )
        folded = {self._folded(problem, arc) for arc in arcs}
        for flag in (flag for train in range(len(self.events.of)) for flag in self.events.flags(train)):
            folded |= {(MIDNIGHT, flag, 0, 0), (flag, MIDNIGHT, -1, 0)}
        # Of a stay and its copies in the next periods, one more than a site has tracks cannot be there together.
        uses = problem.conflicts.uses
        for row in uses.rows_of(self._middle(problem)).tolist():
            use = uses.use(row)[1]
            if use.group == NO_GROUP and not use.unless:
                end, start, gap, periods = self._folded(problem, uses.stay(row).before(uses.stay(row)))
                folded.add((end, start, gap, periods + problem.data.resources[use.resource].capacity))
        return sorted({*folded, *self._without_symmetry()})

    @cached_property
    def one_after_another(self) -> Sequence[Folded]:
        """Arcs under which groups have next to nothing to settle. Single trains on one route run in a file."""
        events, files = self.events, dict[object, list[list[int]]]()
        for group in self._groups:
            files.setdefault(group[0] if group[1:] else events.trains[group[0]].route, []).append(group)
        arcs = [
            (leaves, arrives, self.margin, 0)
            for file in files.values()
            for (ahead,), (behind,) in pairwise(file)
            for leaves, arrives in zip(events.departures[ahead], events.arrivals[behind], strict=True)
        ]
        order = list(files.values())
        for file, following in zip(order, [*order[1:], order[0]], strict=True):
            for ahead, behind in product(file[-1], following[0]):
                arcs.append((events.of[ahead][-1], events.of[behind][0], self.margin, following is order[0]))
        return arcs

    @cached_property
    def stepped(self) -> Sequence[int]:
        problem = self._problem(2)
        return [
            self._place(problem, e)[0]
            for train in self._middle(problem)
            for e in problem.graph.stepped(train)
        ]

    @cached_property
    def margin(self) -> int:
        return self._problem(2).conflicts.margin

    def with_choices(self, times: EventTimes, barred: Collection[int]) -> list[int] | None:
        """The times with one flag set for each choice: any that is set already, or else the quickest not `barred`."""
        problem, chosen = self._problem(2), list(times)
        for service, train in enumerate(self._middle(problem)):
            chain, first, banned = problem.graph.chains[train], self.events.of[service].start, set(barred)
            for flags in (range(first + each.start, first + each.stop) for each in chain.flags.values()):
                if (count := sum(times[flags.start : flags.stop])) > 1:
                    return None
                banned.update(flag for flag in flags if count and not times[flag])
            if chain.flags:
                if (taken := quickest(chain, first, range(len(chain.places)), times, banned)) is None:
                    return None
                for flag, value in taken.items():
                    chosen[flag] = value
        return chosen

    def broken(self, times: EventTimes, period: int) -> list[FoldedConflict]:
        """Some of the conflicts that times which keep `arcs` break, the hardest to settle first. None if valid."""
        periods = self._periods_in_reach(times, period)
        found = self._broken(self._problem(periods), times, period)
        if not found and (states := self._track_states(times, period)):
            found = self._broken(self._problem(periods + states + 1), times, period)
        return found

    def in_a_row(self, times: EventTimes, period: int, start: int) -> tuple[Railway, list[Times], Kinds]:
        """A valid pattern that begins no earlier than `start`, for so many periods that every rule is tried.

        With the kinds of track that its trains take.
        """
        times, events, links = list(times), self.events, self.railway.scenario.links
        for link in [*links] * len(self._groups):
            site = self.railway.scenario.site_index[link.site]
            arrives, departs = (
                events.visit(events.index[each], site)[k] for k, each in enumerate((link.from_, link.to))
            )
            if (missing := times[arrives] + link.min_s - times[departs] - link.offset * period) > 0:
                for event in (e for train in self._groups[self._group_of[link.to]] for e in events.of[train]):
                    times[event] += -(-missing // period) * period
        shift = max(start - min(times[each[0]] for each in events.departures), -min(times[1:]))
        shift += -shift % self.step
        edge = self._reach(links)
        railway = self._repeated(self._periods_in_reach(times, period) + 2 * edge + 1, links)
        row = CallEvents(railway)
        unrolled = self._unrolled(row, times, period, shift)
        return railway, row.timetable(unrolled), row.all_kinds(unrolled)

    def whole_stays(self, row: Railway, times: Sequence[Times]) -> list[KnownTimes]:
        """A row's times, less the calls at splits and joins that lack a train. Those would take a track each."""
        known: list[list[tuple[int, int] | None]] = [list(calls) for calls in times]
        for train, call in self._cut_off(row):
            known[train][call] = None
        return list(known)

    def _cut_off(self, row: Railway) -> Iterator[tuple[int, int]]:
        """Each train of a row with its first or last call, if that is part of a split or a join that lacks a train."""
        ours, theirs = self.events.railway.turnarounds, row.turnarounds
        for index, train in enumerate(row.trains if self.events.railway.in_portions else ()):
            for call, whole, found in ((0, ours.at_start, theirs.at_start), (-1, ours.at_end, theirs.at_end)):
                stay, there = whole.get(train.service.id), found.get(train.id)
                if stay and stay.has_portions and not (there and len(there.trains) == len(stay.trains)):
                    yield index, call

    def _reach(self, links: Sequence[Link]) -> int:
        """How many periods away a train's partners can be. At a split or a join that is over several links."""
        offsets = [abs(link.offset) for link in links]
        return sum(offsets) if self.events.railway.in_portions else max(offsets, default=0)

    def _broken(self, problem: Problem, times: EventTimes, period: int) -> list[FoldedConflict]:
        row = self._unrolled(problem.events, times, period)
        found = problem.conflicts.broken(
            self._whole[problem], row, self._middle(problem), _CONFLICTS_COMPARED
        )
        found.sort(key=lambda each: -min((shortfall(option, row) for option in each.options), default=period))
        return list(dict.fromkeys(self._choice(problem, conflict) for conflict in found))

    def _choice(self, problem: Problem, conflict: Conflict) -> FoldedConflict:
        options = (tuple(self._folded(problem, arc) for arc in option) for option in conflict.options)
        return tuple(sorted(set(options)))

    def _periods_in_reach(self, times: EventTimes, period: int) -> int:
        """Trains that are more periods apart have nothing to settle. A turnaround may stay for some periods more."""
        return (max(times[1:]) - min(times[1:]) + self.margin) // period + 2 + self._edge

    def _track_states(self, times: EventTimes, period: int) -> int:
        """Where some tracks suit only some trains: in how many ways they can be shared out at the quietest moment.

        If the stays can have tracks for more periods than that, one way comes round again, and so they can for ever.
        """
        problem, most = self._problem(2), 0
        row = self._unrolled(problem.events, times, period)
        for resource, stays in problem.conflicts.stays(self._middle(problem)).items():
            if resource in problem.conflicts.numbered:
                made = [stay for stay in stays if stay.may_be_made(row, row)]
                present = sum(row[stay.end] + stay.tail - row[stay.start] for stay in made) // period
                units, lists = problem.data.resources[resource].capacity, {stay.units for stay in made}
                kinds = len({tuple(unit in each for each in lists) for unit in range(1, 1 + units)})
                ways = comb(present, present // 2) if kinds < 3 else min(kinds**present, perm(units, present))
                most = max(most, ways)
        return most

    def _without_symmetry(self) -> Iterator[Folded]:
        """Each group starts within one period of the first, and services that are alike start in their order."""
        starts = [self.events.journey(group[0])[0] for group in self._groups]
        for start in starts[1:]:
            yield from ((starts[0], start, 0, 0), (start, starts[0], 1, 1))
        linked, last = {end for link in self._binding for end in (link.from_, link.to)}, dict[object, int]()
        for start, group in zip(starts, self._groups, strict=True):
            if self.railway.trains[group[0]].id not in linked:
                problem = self._problem(2)
                chain = problem.graph.chains[self._middle(problem)[group[0]]]
                kind = chain.least, chain.most, chain.uses, chain.steps, chain.on_the_step
                yield from [(last[kind], start, 0, 0)] if kind in last else ()
                last[kind] = start

    def _problem(self, periods: int) -> Problem:
        """For at least so many periods with all their partners. A few sizes serve for all."""
        count = periods + 2 * self._edge
        count += -count % (1 << max(0, count.bit_length() - 3))
        if count not in self._problems:
            self._problems[count] = problem = compile_problem(row := self._repeated(count, self._binding))
            cut_off = {train for train, _ in self._cut_off(row)}
            self._whole[problem] = (
                [t for t in problem.trains if t not in cut_off] if cut_off else problem.trains
            )
        return self._problems[count]

    def _repeated(self, count: int, links: Sequence[Link]) -> Railway:
        scenario, repeats = (
            self.railway.scenario,
            {"count": count, "clock_face": True, "interval_s": Range(min=1)},
        )
        services = [service.model_copy(update=repeats) for service in scenario.services]
        scenario = scenario.model_copy(update={"services": services, "links": links})
        return replace(self.railway, scenario=scenario, trains=expand_trains(scenario))

    def _middle(self, problem: Problem) -> range:
        """One train of each service: the first that has all its partners."""
        return problem.trains[self._edge :: len(problem.trains) // len(self.railway.trains)]

    def _unrolled(self, row: Events, times: EventTimes, period: int, shift: int = 0) -> list[int]:
        unrolled = [0] * row.count
        for train, events in enumerate(row.variables):
            service, number = divmod(train, len(row.of) // len(self.events.of))
            unrolled[events] = self.events.shifted(
                service, times[self.events.variables[service]], shift + number * period
            )
        return unrolled

    def _folded(self, problem: Problem, arc: Arc) -> Folded:
        (u, before), (v, after) = self._place(problem, arc[0]), self._place(problem, arc[1])
        return u, v, arc[2], after - before

    def _place(self, problem: Problem, event: int) -> tuple[int, int]:
        """The pattern's event or flag, and the period. That of a flag or of midnight is 0."""
        if event == MIDNIGHT:
            return MIDNIGHT, 0
        service, number = divmod(problem.events.owner[event], len(problem.trains) // len(self.events.of))
        own = self.events.of[service].start + problem.events.position(event)
        return own, 0 if problem.events.is_flag(event) else number


def _bound_together(railway: Railway) -> list[list[int]]:
    """Sets of services in which links lead from each to every other. A turnaround leads both ways."""
    index, count = railway.index, len(railway.trains)
    reach = [{train} for train in range(count)]
    for link in railway.scenario.links:
        ends = index[link.from_], index[link.to]
        for start, end in (ends, ends[::-1]) if link.turnaround else (ends,):
            for each in (each for each in reach if start in each):
                each |= reach[end]
    groups = Partition()
    for train in range(count):
        groups.join(other for other in reach[train] if train in reach[other])
    return groups.groups(range(count))
