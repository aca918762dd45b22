"""How full each section is in each hour of a timetable.

A train uses a section for the least time that must pass between its entry and that of the next train on the same track.
So the used time is what the trains would take, in their order, if they were pushed as close as the headways allow.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from pydantic import ConfigDict, Field

from meetpass.railway import SectionRules
from meetpass.scenario.line import Direction
from meetpass.scenario.network import Route
from meetpass.scenario.output import Output, optional
from meetpass.timetable.occupancy import Occupancy

HOUR_S = 3600


class SectionHour(Output):
    trains: int
    """How many enter the section in this hour."""
    used_s: int
    closed_s: int
    share: float
    """Of the hour, used or closed. It passes 1 only where the timetable breaks rules."""


class SectionUse(Output):
    """A section of single track, or one direction of double track."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    section: int
    """Its place in `line.sections`."""
    from_: str = Field(alias="from")
    to: str
    direction: Direction | None
    """`null` for single track. On double track, trains run from `from` to `to`."""
    hours: list[SectionHour]


class Utilisation(Output):
    """How full each section is in each hour."""

    hours: list[int]
    """The hour of the day that each entry of a section is for. They go on past 23."""
    sections: list[SectionUse]
    date: str | None = optional()
    """With calendars: the one that this is for."""

    @property
    def fullest(self) -> tuple[SectionUse, int, SectionHour] | None:
        """With its hour."""
        cells = (
            (own, hour, cell)
            for own in self.sections
            for hour, cell in zip(self.hours, own.hours, strict=True)
        )
        return max(cells, key=lambda each: each[2].used_s, default=None)


def utilisation_of(line: Occupancy, date: str | None = None) -> Utilisation:
    """Times below 0, as those of last night's trains, are left out."""
    scenario, tracks = line.scenario, list(_tracks(line))
    used = [
        _by_hour(_used(rules, runs, [own.start for own in line.railway.closed.get(section, ())]))
        for section, _, rules, runs in tracks
    ]
    busy = [hour for each in used for hour in each]
    hours = list(range(min(busy, default=0), max(busy, default=-1) + 1))
    rows = []
    for (section, direction, _, runs), seconds in zip(tracks, used, strict=True):
        entries = Counter(run.enters // HOUR_S for run in runs)
        closed = _by_hour(_merged(own[:2] for own in line.railway.closed.get(section, ())))
        cells = [
            SectionHour(
                trains=entries[hour],
                used_s=seconds[hour],
                closed_s=closed[hour],
                share=round((seconds[hour] + closed[hour]) / HOUR_S, 3),
            )
            for hour in hours
        ]
        ends = [scenario.line.sites[site].id for site in scenario.network.ends[section]]
        start, end = ends[::-1] if direction == "down" else ends
        rows.append(SectionUse(section=section, to=end, direction=direction, hours=cells, **{"from": start}))
    return Utilisation(hours=hours, sections=rows, date=date)


class _Run(NamedTuple):
    """A train in a section, or in the block that this is part of."""

    enters: int
    leaves: int
    clear: int
    """When its rear has left."""
    up: bool


def _tracks(line: Occupancy) -> Iterator[tuple[int, Direction | None, SectionRules, list[_Run]]]:
    """Where halts are no block posts, a train uses every section of the block while it is in any."""
    block_of = {section: block for block in line.scenario.blocks for section in block.sections}
    for section, passages in enumerate(line.passages):
        rules, ups, rears = line.railway.sections[section], line.running_up(section), line.rears(section)
        runs = [
            _Run(enters, leaves, rears.get(train, leaves), train in ups) for enters, leaves, train in passages
        ]
        if block := block_of.get(section):
            each = [line.railway.sections[own] for own in block.sections]
            singles, following, opposing, _ = zip(*each, strict=True)
            rules = SectionRules(any(singles), max(following), max(opposing), block=True)
            runs = sorted(_in_block(line, block, section))
        directions: Sequence[Direction | None] = (None,) if rules.single else ("up", "down")
        for direction in directions:
            yield (
                section,
                direction,
                rules,
                [run for run in runs if direction in (None, "up" if run.up else "down")],
            )


def _in_block(line: Occupancy, block: Route, section: int) -> Iterator[_Run]:
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
        for first, last, forward in train.route.runs_over(block):
            if (start := times[first]) and (end := times[last + 1]):
                clear = line.rears(train.route.sections[last]).get(index, end[0])
                yield _Run(start[1], end[0], clear, forward == block.up[block.leg_on[section]])


def _used(rules: SectionRules, runs: Sequence[_Run], closures: Sequence[int]) -> Iterator[tuple[int, int]]:
    """For each train: from its entry until the next could enter. A closure that follows it cuts that short."""
    for (enters, leaves, clear, up), following in zip_longest(runs, runs[1:]):
        if rules.single and (following is None or up != following.up):
            until = clear + rules.opposing
        elif rules.block:
            until = clear + rules.following
        else:
            its_run = leaves - enters if following is None else following.leaves - following.enters
            until = max(enters, clear - its_run) + rules.following
        yield enters, min([until, *(start for start in closures if start >= leaves)])


def _merged(periods: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    reached = 0
    for start, end in sorted(periods):
        yield max(start, reached), (reached := max(end, reached))


def _by_hour(periods: Iterable[tuple[int, int]]) -> Counter[int]:
    seconds = Counter[int]()
    for start, end in periods:
        for hour in range(max(0, start) // HOUR_S, -(-end // HOUR_S)):
            seconds[hour] += min(end, (hour + 1) * HOUR_S) - max(start, hour * HOUR_S)
    return seconds
