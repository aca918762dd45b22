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
        ups, rears = line.running_up(section), line.rears(section)
        for up in (True, False):
            same_way = [passage for passage in passages if (passage[2] in ups) == up]
            exits: list[tuple[int, int]] = []
            for place, passage in enumerate(same_way):
                enter, leave, train = passage
                entered_by, left_by = enter - headway, (min(enter, leave) if block else leave) - headway
                if exits and (exits[-1][0] > left_by or same_way[place - 1][0] > entered_by):
                    close = {ahead for _, ahead in exits[bisect_left(exits, (left_by + 1,)) :]}
                    close.update(range(bisect_left(same_way, (entered_by + 1,)), place))
                    yield from filter(
                        None, (_too_close(line, section, same_way[k], passage) for k in sorted(close))
                    )
                insort(exits, (rears.get(train, leave), place))


def opposing(line: Occupancy) -> Iterator[Violation]:
    for section, passages in enumerate(line.passages):
        single, _, headway, _ = line.railway.sections[section]
        singled = line.on_one_track.get(section, set())
        if not single and not singled:
            continue
        # When each train had cleared it, by its direction and by whether it needs the section alone.
        inside: list[list[list[tuple[int, Passage]]]] = [[[], []], [[], []]]
        ups, rears = line.running_up(section), line.rears(section)
        for passage in passages:
            enter, leave, train = passage
            up, alone = train in ups, single or train in singled
            sharing, needing = inside[not up]
            for others in (sharing, needing) if alone else (needing,):
                while others and others[0][0] + headway <= enter:
                    heappop(others)
                for _, other in others:
                    if found := _head_on(line, section, other, passage):
                        yield found
            heappush(inside[up][alone], (rears.get(train, leave), passage))


def orders(line: Occupancy) -> Iterator[Violation]:
    for order in line.scenario.orders:
        pair = line.railway.index[order.first], line.railway.index[order.second]
        for section in line.scenario.network.stretch(order).sections:
            legs = (line.trains[train].route.leg_on.get(section) for train in pair)
            first, second = (
                None if leg is None else line.times[t][leg] for t, leg in zip(pair, legs, strict=True)
            )
            if first and second and (gap := second[1] - first[1]) < 1:
                message = (
                    f"{order.second} enters the section {_where(line, section, pair[1])} {relative(gap)} "
                    f"{order.first}, which is to go first."
                )
                ends = line.ends(pair[1], section)
                yield violation(
                    line, "order", pair, ends, second[1], 1 - gap, message, line.has_left(pair[1], ends[0])
                )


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
                    ends = line.ends(train, section)
                    yield violation(
                        line, "closure", [train], ends, time, missing, message, line.has_left(train, ends[0])
                    )


def _head_on(line: Occupancy, section: int, first: Passage, second: Passage) -> Violation | None:
    single, _, headway, _ = line.railway.sections[section]
    one, other = line.trains[first[2]].id, line.trains[second[2]].id
    left = line.cleared(first, section, second[2])
    if left + headway <= second[0] or line.cleared(second, section, first[2]) + headway <= first[0]:
        return None
    message = (
        f"{other} enters the single track {_where(line, section, second[2])} {relative(second[0] - left)} "
        f"the opposing {one} leaves it; it must wait until {headway} s after."
    )
    start, end = ends = line.ends(second[2], section)
    passed = not single or line.has_arrived(first[2], start) or line.has_arrived(second[2], end)
    happened = passed and line.has_left(first[2], end) and line.has_left(second[2], start)
    missing = left + headway - second[0]
    return violation(line, "opposing", [first[2], second[2]], ends, second[0], missing, message, happened)


def _too_close(line: Occupancy, section: int, ahead: Passage, behind: Passage) -> Violation | None:
    rules, left = line.railway.sections[section], line.cleared(ahead, section, behind[2])
    if (
        ahead[0] - behind[0]
        >= rules.following
        <= ahead[0 if rules.block else 1] - line.cleared(behind, section, ahead[2])
    ):
        return None  # They enter in the same second, and keep the rule the other way round.
    if behind[0] - ahead[0] >= rules.following <= behind[0 if rules.block else 1] - left:
        return None  # It joins the train ahead, whose rear is still in the section.
    first, second = line.trains[ahead[2]].id, line.trains[behind[2]].id
    where, (start, end) = _where(line, section, behind[2]), line.ends(behind[2], section)
    at_entry, at_exit = behind[0] - ahead[0], behind[1] - left
    # Once both are inside, all that can still be kept is the headway between their arrivals.
    inside = line.has_left(ahead[2], start) and line.has_left(behind[2], start)
    behind_by = behind[1] - ahead[1] if rules.block else at_exit
    mendable = inside and not line.has_arrived(behind[2], end) and behind_by < rules.following
    if rules.block and not mendable:
        gap, time = min(at_entry, behind[0] - left), behind[0]
        what = f"enters the block {where} {relative(behind[0] - left)} {first} leaves it"
    elif at_entry <= at_exit and not mendable:
        gap, time = at_entry, behind[0]
        what = f"enters the section {where} {relative(gap)} {first}"
    else:
        gap, time = at_exit, behind[1]
        what = f"leaves the section {where} {relative(gap)} {first}"
        what += ", which entered first" if gap < 0 else ""
    message = f"{second} {what}; the least headway is {rules.following} s."
    missing, happened = rules.following - gap, inside and not mendable
    return violation(line, "following", [ahead[2], behind[2]], (start, end), time, missing, message, happened)


def _where(line: Occupancy, section: int, train: int) -> str:
    return between(line.scenario, *line.ends(train, section))
