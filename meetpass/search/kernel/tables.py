"""Writes a problem as the flat tables that the kernel reads. `source/model.hpp` says what each column is."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meetpass.problem.arcs import MIDNIGHT, NEVER, UNBOUNDED, Arc, EventTimes, Option, raised
from meetpass.problem.data import CLOCK, NO_GROUP, ONWARD, Chain
from meetpass.problem.objective import Cap, Goal
from meetpass.problem.problem import Problem
from meetpass.problem.uses import Numbers
from meetpass.search.kernel.costs import cost_rows

_NONE = -1
_NEVER = 1 << 60
_EVENT, _FLAG, _SWITCH = range(3)
_TICK_BITS = 16
"""Where trains must not swap, a second has 2 to this power ticks, and a resource takes a tick to change hands."""
_MOST_LAZY = 300
"""Of a lazy rule's conflicts, so many are listed ahead. The kernel learns the rest as it breaks them."""


class Tables(NamedTuple):
    trains: Numbers
    variables: Numbers
    limits: Numbers
    resources: Numbers
    uses: Numbers
    arcs: Numbers
    options: Numbers
    listed: Numbers
    ties: Numbers
    costs: Numbers
    prices: NDArray[np.float64]
    caps: NDArray[np.float64]


class _Options:
    """Collects options. Each call gives the rows that it has added."""

    def __init__(self, first_arc: int = 0, first_row: int = 0) -> None:
        self.arcs, self.rows = list[Arc](), list[tuple[int, int]]()
        self._first_arc, self._first_row = first_arc, first_row

    def add(self, options: Iterable[Option]) -> tuple[int, int]:
        first = len(self.rows)
        for option in options:
            start = self._first_arc + len(self.arcs)
            self.rows.append((start, start + len(option)))
            self.arcs += option
        return self._first_row + first, self._first_row + len(self.rows)


class _ChainRows(NamedTuple):
    """What all trains of one chain have, by positions and with rows counted from 0."""

    variables: Numbers
    limits: Numbers
    uses: Numbers
    arcs: Numbers
    options: Numbers
    listed: Numbers


class FlatProblem:
    """The tables of a problem, for a goal within some caps, and the way between its times and the kernel's."""

    def __init__(self, problem: Problem, goal: Goal, caps: Sequence[Cap] = ()) -> None:
        self.problem, self._events = problem, problem.events
        self.tick_bits = _TICK_BITS if problem.data.no_swaps else 0
        self._firsts = np.array([events.start for events in problem.events.of], np.int64)
        by_chain = {chain: _chain_rows(chain, problem.graph.step) for chain in problem.graph.chains}
        self._rows = [by_chain[chain] for chain in problem.graph.chains]
        goals = [goal, *(cap.goal for cap in caps)]
        priced = any("changed_orders" in each.weights for each in goals)
        orders = problem.objective.planned_orders if priced else []
        variables, limits = self._variables(by_chain, [order.trains[0] for order in orders])
        self._is_event = variables[:, 0] == _EVENT
        arcs, options, listed, uses = self._of_chains()
        more, changes = _Options(len(arcs), len(options)), range(self._events.count, len(variables))
        given = [conflict.options for conflict in problem.data.conflicts]
        given += ((order.arcs, (raised(switch),)) for order, switch in zip(orders, changes, strict=True))
        listed = _joined(listed, list(map(more.add, given)))
        costs = [
            (level, *row) for level, each in enumerate(goals) for row in cost_rows(problem, each, changes)
        ]
        cost_table = [(level, variable, due, *more.add(unless)) for level, variable, due, _, unless in costs]
        self.tables = Tables(
            self._trains,
            variables,
            limits,
            self._resources(),
            uses,
            self.arc_table(_joined(arcs, more.arcs)),
            _joined(options, more.rows),
            listed,
            self.arc_table(self._ties()),
            _table(cost_table, 5),
            np.array([price for *_, price, _ in costs], np.float64).reshape(-1, 2),
            np.array([cap.most + 0.01 * cap.goal.step for cap in caps], np.float64),
        )

    def learn(self, conflicts: Iterable[Sequence[Option]]) -> None:
        """List further conflicts, for the kernels that are opened from now on."""
        tables = self.tables
        more = _Options(len(tables.arcs), len(tables.options))
        listed = _joined(tables.listed, list(map(more.add, conflicts)))
        arcs, options = _joined(tables.arcs, self.arc_table(more.arcs)), _joined(tables.options, more.rows)
        self.tables = tables._replace(arcs=arcs, options=options, listed=listed)

    def in_ticks(self, times: EventTimes) -> Numbers:
        found = np.zeros(len(self._is_event), np.int64)
        found[: len(times)] = times
        found <<= self.tick_bits * self._is_event
        return found

    def in_seconds(self, ticks: Numbers) -> list[int]:
        seconds: list[int] = (ticks >> self.tick_bits * self._is_event)[: self._events.count].tolist()
        return seconds

    def arc_table(self, arcs: Sequence[Arc] | Numbers) -> Numbers:
        table = _table(arcs, 3)
        if self.tick_bits:
            is_timed = self._is_event[table[:, 0]] & self._is_event[table[:, 1]]
            table[:, 2] <<= self.tick_bits * is_timed
            table[:, 2] -= ((1 << self.tick_bits) - 1) * (is_timed & (table[:, 1] == MIDNIGHT))
        return table

    def _ticks(self, seconds: Numbers, last: bool = False) -> Numbers:
        """With `last`, the last tick of each second."""
        ticks = (seconds.clip(-NEVER, NEVER) + last << self.tick_bits) - last
        return np.where(abs(seconds) > UNBOUNDED, np.sign(seconds) * _NEVER, ticks)

    @cached_property
    def _trains(self) -> Numbers:
        graph, events, turns = self.problem.graph, self._events, self._events.turnarounds
        numbers = {stay: number for number, stay in enumerate(turns.stays)}
        rows = [
            (
                *(events.of[train].start, events.of[train].stop, end - len(chain.switches), end),
                graph.journey(train)[0],
                *(
                    numbers[side[train]] if train in side else _NONE
                    for side in (turns.at_start, turns.at_end)
                ),
            )
            for train, chain in enumerate(graph.chains)
            for end in [events.variables[train].stop]
        ]
        return _table(rows, 7)

    def _variables(self, by_chain: dict[Chain, _ChainRows], owners: Sequence[int]) -> tuple[Numbers, Numbers]:
        """With a switch for each of the `owners` at the end. Chains share their limits, and so these come too."""
        graph, count = self.problem.graph, self._events.count
        midnight = _table([(_EVENT, _NONE, 0, 0, -NEVER, NEVER, 1, 0, 0, 0, 0, 0)], 12)
        switches = _table([(_SWITCH, train, 0, 1, -NEVER, NEVER, 1, 0, 0, 0, 0, 0) for train in owners], 12)
        table = np.concatenate([midnight, *(rows.variables for rows in self._rows), switches])
        own, sizes = table[1:count], [len(rows.variables) for rows in self._rows]
        kind, train, earliest, latest, _, _, _, event = own.T[:8]
        train[:] = np.repeat(np.arange(len(sizes)), sizes)
        event[:] = np.where(event == _NONE, 0, event + self._firsts[train])
        own[:, 8:10] += self._firsts[train, None]
        first_limit = dict(zip(by_chain, _starts([rows.limits for rows in by_chain.values()]), strict=True))
        own[:, 10:12] += np.repeat([first_limit[chain] for chain in graph.chains], sizes)[:, None]
        is_flag, is_timed = kind == _FLAG, kind != _SWITCH
        for column, bounds in ((earliest, graph.earliest), (latest, graph.latest)):
            column[:] = np.where(is_flag, column, np.array(bounds)[1:])
            column[:] = np.where(is_timed, self._ticks(column, last=column is latest), column)
        table[:, 4:6] = self._ticks(table[:, 4:6])
        limits = np.concatenate([rows.limits for rows in by_chain.values()])
        limits[:, 2:] = self._ticks(limits[:, 2:])
        return table, limits

    def _resources(self) -> Numbers:
        rows = [
            (
                each.capacity,
                each.is_counted,
                each.sharing.value,
                each.gap,
                each.headway,
                each.meet_within or 0,
            )
            for each in self.problem.data.resources
        ]
        table = _table(rows, 6)
        table[:, 3:] = self._ticks(table[:, 3:])
        table[[each.meet_within is None for each in self.problem.data.resources], 5] = _NONE
        return table

    def _of_chains(self) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """Every train's arcs, options, listed conflicts and uses."""
        arcs, options, listed, uses = (
            [getattr(rows, name) for rows in self._rows] for name in ("arcs", "options", "listed", "uses")
        )
        arc_table, option_table, listed_table, use_table = map(np.concatenate, (arcs, options, listed, uses))
        self._place(arc_table[:, :2], _owners(arcs))
        option_table += _starts(arcs)[_owners(options), None]
        listed_table += _starts(options)[_owners(listed), None]
        use_table[:, 10:] += _starts(options)[_owners(uses), None]
        return arc_table, option_table, listed_table, self._uses(use_table, _owners(uses))

    def _uses(self, table: Numbers, owners: Numbers) -> Numbers:
        resources, known = self.problem.data.resources, self.problem.conflicts.uses
        table[:, 0], turns = owners, np.flatnonzero(table[:, 3] >= ONWARD)
        table[turns, 9] = self._trains[owners[turns], 6]
        far = np.flatnonzero(((table[:, 2:4] < 0) | (table[:, 2:4] >= ONWARD)).any(axis=1))
        self._place(table[:, 2:4], owners)
        table[:, 4:6] <<= self.tick_bits
        if self.tick_bits:
            gaps = np.array([resource.gap for resource in resources], np.int64)[table[:, 1]]
            table[:, 5] += (table[:, 5] == table[:, 4]) & (gaps == 0)
        # The trains of a turnaround each have a use for it, which must count once.
        counted = far[known.is_counted[table[far, 1]]].tolist()
        distinct = {(table[row, 1], known.stay(row)): row for row in counted}
        outages = [
            (
                _NONE,
                index,
                MIDNIGHT,
                MIDNIGHT,
                start << self.tick_bits,
                end << self.tick_bits,
                NO_GROUP,
                1,
                0,
                _NONE,
                0,
                0,
            )
            for index, resource in enumerate(resources)
            for start, end in resource.outages
        ]
        twice = sorted(set(counted).difference(distinct.values()))
        return _joined(np.delete(table, twice, axis=0) if twice else table, outages)

    def _place(self, positions: Numbers, owners: Numbers) -> None:
        """Turn positions into numbers."""
        is_clock = positions == CLOCK
        rows, columns = np.nonzero(((positions < 0) | (positions >= ONWARD)) & ~is_clock)
        far = list(map(self._events.at, owners[rows].tolist(), positions[rows, columns].tolist()))
        positions += self._firsts[owners, None]
        positions[is_clock], positions[rows, columns] = MIDNIGHT, far

    def _ties(self) -> Numbers:
        found, owner = [_table([tie.arc for tie in self.problem.data.ties], 3)], self._events.owner
        for series in self.problem.graph.series:
            arcs = _table([tie.arc for tie in series.ties], 3)
            sides = np.array([[owner[u], owner[v]] for u, v, _ in arcs.tolist()]) - series.trains[0]
            firsts = self._firsts[series.trains]
            for pair in pairwise(firsts):
                found.append(moved := arcs.copy())
                moved[:, :2] += (np.array(pair) - firsts[:2])[sides]
        return np.concatenate(found)


def _chain_rows(chain: Chain, time_step: int) -> _ChainRows:
    count, options = len(chain.places), _Options()
    variables = np.zeros((chain.size, 12), np.int64)
    variables[:] = _SWITCH, 0, 0, 0, -NEVER, NEVER, 1, _NONE, 0, 0, 0, 0
    variables[:count, 0] = _EVENT
    variables[: count - 1, 4], variables[: count - 1, 5] = chain.least[:-1], chain.most[:-1]
    variables[list(chain.on_the_step), 6] = time_step
    for position in chain.dwells:
        variables[position : position + 2, 7] = position
    for position, flags in chain.flags.items():
        variables[position, 8:10] = flags.start, flags.stop
        for flag, (earliest, latest, _) in zip(flags, chain.choice_at[position].alternatives, strict=True):
            variables[flag, :8] = _FLAG, 0, earliest, latest, -NEVER, NEVER, 1, position
    limits = list[tuple[int, ...]]()
    for position, table in chain.steps:
        variables[position, 10:] = len(limits), len(limits) + len(table)
        limits += (values + span for values, span in table)
    uses = [
        (
            *(0, use.resource, use.start, use.end, use.shift, use.shift + use.tail),
            *(use.group, use.begun, use.rank, _NONE, *options.add(use.unless)),
        )
        for use in chain.uses
    ]
    lazy = (conflict for rule in chain.lazy for conflict in islice(rule.every(), _MOST_LAZY))
    listed = [options.add(conflict.options) for conflict in (*chain.conflicts, *lazy)]
    return _ChainRows(
        variables,
        _table(limits, 4),
        _table(uses, 12),
        _table(options.arcs, 3),
        _table(options.rows, 2),
        _table(listed, 2),
    )


def _table(rows: Sequence[Sequence[Any]] | Numbers, columns: int) -> Numbers:
    return np.asarray(rows, np.int64).reshape(-1, columns)


def _joined(table: Numbers, rows: Sequence[Sequence[Any]] | Numbers) -> Numbers:
    return np.concatenate([table, _table(rows, table.shape[1])]) if len(rows) else table


def _starts(tables: Sequence[Numbers]) -> Numbers:
    """The row at which each begins, once they are joined."""
    return np.cumsum([0, *map(len, tables[:-1])])


def _owners(tables: Sequence[Numbers]) -> Numbers:
    """For each row of them all, the index of its table."""
    return np.repeat(np.arange(len(tables)), list(map(len, tables)))
