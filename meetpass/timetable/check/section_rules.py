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
    for section, passages in enumerate(line.passages):
        _, headway, _, block = line.railway.sections[section]
        for up in (True, False):
            same_way = [passage for passage in passages if line.runs_up(passage[2], section) == up]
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
    for section, passages in enumerate(line.passages):
        single, _, headway, _ = line.railway.sections[section]
        singled = line.on_one_track.get(section, set())
        if not single and not singled:
            continue
        # When each train left, by its direction and by whether it needs the section alone.
        inside: list[list[list[tuple[int, int]]]] = [[[], []], [[], []]]
        for enter, leave, train in passages:
            up, alone = line.runs_up(train, section), single or train in singled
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
                    ends, missing = line.ends(train, section), left + headway - enter
                    yield violation(line, "opposing", [other, train], ends, enter, missing, message)
            heappush(inside[up][alone], (leave, train))


def closures(line: Occupancy) -> Iterator[Violation]:
    for section, possessions in line.railway.closed.items():
        passages = line.passages[section]
        last_exits = list(accumulate((passage[1] for passage in passages), max))
        for start, end, exempt in possessions:
            for enter, leave, train in passages[
                bisect_right(last_exits, start) : bisect_left(passages, (end,))
            ]:
                if leave > start and line.trains[train].id not in exempt:
                    message = (
                        f"{line.trains[train].id} is {_where(line, section, train)} from "
                        f"{format_clock(enter)} to {format_clock(leave)}; the section is closed from "
                        f"{format_clock(start)} to {format_clock(end)}."
                    )
                    time, missing = max(enter, start), min(leave - start, end - enter)
                    yield violation(
                        line, "closure", [train], line.ends(train, section), time, missing, message
                    )


def _too_close(line: Occupancy, section: int, ahead: Passage, behind: Passage) -> Violation:
    rules = line.railway.sections[section]
    first, second = line.trains[ahead[2]].id, line.trains[behind[2]].id
    where = _where(line, section, behind[2])
    at_entry, at_exit = behind[0] - ahead[0], behind[1] - ahead[1]
    if rules.block:
        gap, time = min(at_entry, behind[0] - ahead[1]), behind[0]
        what = f"enters the block {where} {relative(behind[0] - ahead[1])} {first} leaves it"
    elif at_entry <= at_exit:
        gap, time = at_entry, behind[0]
        what = f"enters the section {where} {relative(gap)} {first}"
    else:
        gap, time = at_exit, behind[1]
        what = f"leaves the section {where} {relative(gap)} {first}"
        what += ", which entered first" if gap < 0 else ""
    message = f"{second} {what}; the least headway is {rules.following} s."
    ends, missing = line.ends(behind[2], section), rules.following - gap
    return violation(line, "following", [ahead[2], behind[2]], ends, time, missing, message)


def _where(line: Occupancy, section: int, train: int) -> str:
    return between(line.scenario, *line.ends(train, section))
