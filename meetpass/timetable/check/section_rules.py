"""The rules on who may be in a section: following and opposing headways, and closures.

Each sweeps over a section's passages in order of entry, so the work grows with the trains and the
violations, and not with the pairs of trains.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import accumulate

from meetpass.scenario.values import format_clock
from meetpass.timetable.check.reporting import relative, violation
from meetpass.timetable.occupancy import Occupancy, Passage
from meetpass.timetable.result import Violation
from meetpass.timetable.words import between


def following(line: Occupancy) -> Iterator[Violation]:
    headway, block = line.scenario.rules.least_following_s, line.scenario.rules.absolute_block
    for section, passages in enumerate(line.passages):
        for up in (True, False):
            same_way = [passage for passage in passages if line.up[passage[2]] == up]
            exits: list[tuple[int, int]] = []
            for place, passage in enumerate(same_way):
                enter, leave, _ = passage
                entered_by, left_by = enter - headway, (enter if block else leave) - headway
                if exits and (exits[-1][0] > left_by or same_way[place - 1][0] > entered_by):
                    close = {ahead for _, ahead in exits[bisect_left(exits, (left_by + 1,)) :]}
                    close.update(range(bisect_left(same_way, (entered_by + 1,)), place))
                    for ahead in sorted(close):
                        yield _too_close(line, section, same_way[ahead], passage)
                insort(exits, (leave, place))


def opposing(line: Occupancy) -> Iterator[Violation]:
    headway = line.scenario.rules.least_opposing_s
    for section, passages in enumerate(line.passages):
        single = line.scenario.line.sections[section].tracks == 1
        singled = line.on_one_track.get(section, set())
        if not single and not singled:
            continue
        # When each train left, by its direction and by whether it needs the section alone.
        inside: list[list[list[tuple[int, int]]]] = [[[], []], [[], []]]
        for enter, leave, train in passages:
            up, alone = line.up[train], single or train in singled
            sharing, needing = inside[not up]
            for others in (sharing, needing) if alone else (needing,):
                while others and others[0][0] + headway <= enter:
                    heappop(others)
                for left, other in others:
                    message = (
                        f"{line.trains[train].id} enters the single track {_where(line, section, train)} "
                        f"{relative(enter - left)} the opposing {line.trains[other].id} leaves it; "
                        f"it must wait until {headway} s after."
                    )
                    ends, missing = _ends(line, section, train), left + headway - enter
                    yield violation(line, "opposing", [other, train], ends, enter, missing, message)
            heappush(inside[up][alone], (leave, train))


def closures(line: Occupancy) -> Iterator[Violation]:
    last_exits: dict[int, list[int]] = {}
    for closure in line.scenario.closures:
        if closure.tracks_open == 1:
            continue
        exempt = set(closure.exempt)
        for section in line.scenario.closed_sections(closure):
            passages = line.passages[section]
            if section not in last_exits:
                last_exits[section] = list(accumulate((passage[1] for passage in passages), max))
            first = bisect_right(last_exits[section], closure.start)
            for enter, leave, train in passages[first : bisect_left(passages, (closure.end,))]:
                if leave > closure.start and line.trains[train].id not in exempt:
                    message = (
                        f"{line.trains[train].id} is {_where(line, section, train)} from "
                        f"{format_clock(enter)} to {format_clock(leave)}; the section is closed from "
                        f"{format_clock(closure.start)} to {format_clock(closure.end)}."
                    )
                    time, missing = max(enter, closure.start), min(leave - closure.start, closure.end - enter)
                    yield violation(
                        line, "closure", [train], _ends(line, section, train), time, missing, message
                    )


def _too_close(line: Occupancy, section: int, ahead: Passage, behind: Passage) -> Violation:
    rules = line.scenario.rules
    first, second = line.trains[ahead[2]].id, line.trains[behind[2]].id
    where = _where(line, section, behind[2])
    at_entry, at_exit = behind[0] - ahead[0], behind[1] - ahead[1]
    if rules.absolute_block:
        gap, time = min(at_entry, behind[0] - ahead[1]), behind[0]
        what = f"enters the block {where} {relative(behind[0] - ahead[1])} {first} leaves it"
    elif at_entry <= at_exit:
        gap, time = at_entry, behind[0]
        what = f"enters the section {where} {relative(gap)} {first}"
    else:
        gap, time = at_exit, behind[1]
        what = f"leaves the section {where} {relative(gap)} {first}"
        what += ", which entered first" if gap < 0 else ""
    message = f"{second} {what}; the least headway is {rules.least_following_s} s."
    ends, missing = _ends(line, section, behind[2]), rules.least_following_s - gap
    return violation(line, "following", [ahead[2], behind[2]], ends, time, missing, message)


def _ends(line: Occupancy, section: int, train: int) -> tuple[int, int]:
    return (section, section + 1) if line.up[train] else (section + 1, section)


def _where(line: Occupancy, section: int, train: int) -> str:
    return between(line.scenario, *_ends(line, section, train))
