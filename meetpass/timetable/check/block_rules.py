"""The rules for places without signals or points: blocks that span halts, and halts on double track."""

from collections.abc import Iterator
from typing import NamedTuple

from meetpass.scenario.network import Route
from meetpass.timetable.check.reporting import relative, violation
from meetpass.timetable.occupancy import Holding, Occupancy
from meetpass.timetable.result import Violation
from meetpass.timetable.words import between, place


class _Occupant(NamedTuple):
    """A train in a block."""

    enters: int
    train: int
    first_leg: int
    last_leg: int
    forward: bool
    """Whether it runs through the block's sites in their order."""
    has_entered: bool
    """Whether that is a fact."""


def blocks(line: Occupancy) -> Iterator[Violation]:
    """Rules 4 and 5 for a block of several sections: a train enters it only when the one before has left."""
    for block in line.scenario.blocks:
        rules = [line.railway.sections[section] for section in block.sections]
        following, opposing = max(own.following for own in rules), max(own.opposing for own in rules)
        inside: list[tuple[int, _Occupant]] = []
        for second in sorted(_occupants(line, block)):
            inside = [entry for entry in inside if entry[0] > second.enters]
            for _, first in inside:
                follows = first.forward == second.forward
                if first.train == second.train or not (follows or _is_single(line, block, first, second)):
                    continue
                headway, left = following if follows else opposing, _leaves(line, block, first, second.train)
                missing = left + headway - second.enters
                if missing > 0 and _leaves(line, block, second, first.train) + headway > first.enters:
                    ends = (block.sites[0], block.sites[-1])[:: 1 if second.forward else -1]
                    message = (
                        f"{line.trains[second.train].id} enters the block {between(line.scenario, *ends)} "
                        f"{relative(second.enters - left)} {line.trains[first.train].id} leaves it; "
                        f"it must wait until {headway} s after."
                    )
                    rule, pair = "following" if follows else "opposing", (first.train, second.train)
                    happened = first.has_entered and second.has_entered
                    yield violation(line, rule, pair, ends, second.enters, missing, message, happened)
            inside.append(
                (_leaves(line, block, second, second.train, True) + max(following, opposing), second)
            )


def halts_on_one_line(line: Occupancy) -> Iterator[Violation]:
    """Rule 9: opposing trains are not together at a halt on double track, if they share one line beside it."""
    for site, there in enumerate(line.scenario.line.sites if line.railway.narrowed else ()):
        present: list[Holding] = []
        for holding in line.holdings[site] if there.has_a_track_each_way else ():
            present = [other for other in present if other[1] > holding[0]]
            for other in present:
                if pair := next(_on_one_line(line, site, other, holding), None):
                    first, second = (line.trains[train].id for train in pair)
                    message = (
                        f"{second} meets {first} at {place(line.scenario, site)}, "
                        "which has no points, while one line is closed."
                    )
                    happened = line.has_arrived(other[2], site) and line.has_arrived(holding[2], site)
                    missing = other[1] - holding[0]
                    yield violation(line, "meet", pair, [site], holding[0], missing, message, happened)
            present.append(holding)


def _on_one_line(line: Occupancy, site: int, first: Holding, second: Holding) -> Iterator[tuple[int, int]]:
    for one in line.trains_of(first, site):
        for other in line.trains_of(second, site):
            shared = set(line.trains[one].route.beside(site)) & set(line.trains[other].route.beside(site))
            for section in (section for section in shared if section is not None):
                opposed = line.runs_up(one, section) != line.runs_up(other, section)
                if opposed and (line.needs_it_alone(section, one) or line.needs_it_alone(section, other)):
                    yield one, other


def _occupants(line: Occupancy, block: Route) -> Iterator[_Occupant]:
    """A train that starts inside the block is in it from its arrival, unless another train brings its vehicle."""
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
        for first, last, forward in train.route.runs_over(block):
            appears = not first and train.route.sites[0] in block.sites[1:-1]
            event = 0 if appears and train.id not in line.railway.formed_by else 1
            if (start := times[first]) and times[last + 1]:
                enters = start[event] - (0 if first else train.under_way_s)
                yield _Occupant(enters, index, first, last, forward, 2 * first + event < len(train.past))


def _leaves(line: Occupancy, block: Route, occupant: _Occupant, other: int, at_latest: bool = False) -> int:
    """When a train has left a block, for another. A vehicle that stays inside holds up all but its own trains."""
    train, call = line.trains[occupant.train], occupant.last_leg + 1
    (arrives, departs), site = line.times[occupant.train][call] or (0, 0), train.route.sites[call]
    if site not in block.sites[1:-1]:
        section = train.route.sections[occupant.last_leg]
        if at_latest:
            return line.rears(section).get(occupant.train, arrives)
        return line.cleared((occupant.enters, arrives, occupant.train), section, other)
    if (stay := line.railway.turnarounds.at_end.get(train.id)) is None:
        return departs
    if line.ends_with(occupant.train, other, site) and not at_latest:
        return arrives
    starts = (line.times[line.railway.index[name]][0] for name in stay.onward)
    return max(arrives, *(start[1] if start else departs for start in starts))


def _is_single(line: Occupancy, block: Route, *pair: _Occupant) -> bool:
    """It is if a section is single track, or if the two share one on which either has only one line open."""
    routes = [line.trains[own.train].route for own in pair]
    return any(
        line.scenario.line.sections[section].tracks == 1
        or (
            all(section in route.leg_on for route in routes)
            and any(line.needs_it_alone(section, own.train) for own in pair)
        )
        for section in block.sections
    )
