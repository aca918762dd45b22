"""How full each section is in each hour of a timetable.

A train uses a section for the least time that must pass between its entry and that of the next train on the same track.
So the used time is what the trains would take, in their order, if they were pushed as close as the headways allow.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from pydantic import ConfigDict, Field

from meetpass.scenario.line import Direction
from meetpass.scenario.output import Output, optional
from meetpass.timetable.occupancy import Occupancy, Passage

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
    used = [_by_hour(_used(line, section, passages)) for section, _, passages in tracks]
    busy = [hour for each in used for hour in each]
    hours = list(range(min(busy, default=0), max(busy, default=-1) + 1))
    rows = []
    for (section, direction, passages), seconds in zip(tracks, used, strict=True):
        entries = Counter(enters // HOUR_S for enters, _, _ in passages)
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


def _tracks(line: Occupancy) -> Iterator[tuple[int, Direction | None, Sequence[Passage]]]:
    for section, passages in enumerate(line.passages):
        if line.railway.sections[section].single:
            yield section, None, passages
        else:
            ups = line.running_up(section)
            yield section, "up", [own for own in passages if own[2] in ups]
            yield section, "down", [own for own in passages if own[2] not in ups]


def _used(line: Occupancy, section: int, passages: Sequence[Passage]) -> Iterator[tuple[int, int]]:
    """For each train: from its entry until the next could enter. A closure that follows it cuts that short."""
    rules, ups = line.railway.sections[section], line.running_up(section)
    closures = [own.start for own in line.railway.closed.get(section, ())]
    for passage, following in zip_longest(passages, passages[1:]):
        enters, leaves, train = passage
        clear = line.rears(section).get(train, leaves)
        if rules.single and (following is None or (train in ups) != (following[2] in ups)):
            until = clear + rules.opposing
        elif rules.block:
            until = clear + rules.following
        else:
            its_run = leaves - enters if following is None else following[1] - following[0]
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
