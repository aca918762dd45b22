"""What a dispatcher has to do for a re-plan to come true, in order of time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Literal, cast

from meetpass.scenario.trains import Times
from meetpass.scenario.values import format_clock
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import known_tracks
from meetpass.timetable.result import Instruction
from meetpass.timetable.words import place

_LOOK_BACK = 3
"""How many trains before it in the section ahead may be what a train waits for."""


def list_instructions(line: Occupancy) -> list[Instruction]:
    return sorted([*_holds(line), *_tracks(line), *_ends(line)], key=lambda instruction: instruction.time_s)


def _holds(line: Occupancy) -> Iterator[Instruction]:
    """Wherever a train stands longer than its own times ask."""
    for index, (train, times) in enumerate(zip(line.trains, cast(Sequence[Times], line.times), strict=True)):
        for call in range(len(train.past) // 2, len(times) - 1):
            (arrival, departure), asked = times[call], train.calls[call]
            ready = max(
                asked.departure.earliest or 0, arrival + asked.dwell.least if call or train.past else 0
            )
            if departure > ready:
                until = _awaited(line, index, call, ready, departure)
                message = f"Hold {train.id} at {place(line.scenario, asked.site)} until {until}."
                yield _instruction(line, "hold", index, asked.site, ready, message)


def _awaited(line: Occupancy, index: int, call: int, ready: int, departure: int) -> str:
    railway, train, clock = line.railway, line.trains[index], format_clock(departure)
    site, section = train.route.sites[call], train.route.sections[call]
    if any(ready < closure.end <= departure for closure in railway.closed.get(section, ())):
        return f"the section ahead is open, and let it go at {clock}"
    for link in railway.connections:
        if link.onward == train.id and link.site == site:
            feeder = railway.index[link.feeder]
            times = line.times[feeder][line.trains[feeder].route.call_at[site]]
            if times and times[0] + link.min_s == departure:
                what = "its vehicle is ready" if link.turnaround else "the connection is made"
                return f"{link.feeder} is in and {what}, at {clock}"
    passages, rules = line.passages[section], railway.sections[section]
    position = bisect_left(passages, (departure,))
    for passage in reversed(passages[max(0, position - _LOOK_BACK) : position]):
        enters, other = passage[0], line.trains[passage[2]].id
        if line.runs_up(passage[2], section) == train.route.up[call]:
            if enters + rules.following > ready or (rules.block and passage[1] + rules.following > ready):
                return f"{other} has gone ahead, and let it go at {clock}"
        elif line.needs_it_alone(section, index) and line.cleared(passage, section) + rules.opposing > ready:
            return f"{other} is in, and let it go at {clock}"
    return f"{clock}, when its way ahead is clear"


def _tracks(line: Occupancy) -> Iterator[Instruction]:
    scenario = line.scenario
    published = (scenario.situation and scenario.situation.published) or scenario.previous_plan or ()
    for index, (train, usual) in enumerate(
        zip(line.trains, known_tracks(line.railway, published), strict=True)
    ):
        for call in range(
            max((len(train.past) + 1) // 2, train.id in line.railway.formed_by), len(train.calls)
        ):
            site, times = train.route.sites[call], line.times[index][call]
            if times and (track := line.tracks[index][site]) != usual.get(site, track):
                message = (
                    f"Take {train.id} into track {track} at {place(scenario, site)}, not track {usual[site]}."
                )
                yield _instruction(line, "track", index, site, times[0], message)


def _ends(line: Occupancy) -> Iterator[Instruction]:
    scenario = line.scenario
    published = (scenario.situation and scenario.situation.published) or scenario.previous_plan or ()
    for given in published:
        if (index := line.railway.index.get(given.id)) is not None:
            train, times = line.trains[index], line.times[index][-1]
            early = any(call.site == train.service.to for call in given.calls[:-1])
            if early and times and not train.has_left(len(train.calls) - 1):
                onward, site = line.railway.turns_into.get(train.id), train.route.sites[-1]
                message = f"End {train.id} at {place(scenario, site)}"
                message += f", and turn it round as {onward}." if onward else "."
                yield _instruction(line, "end", index, site, times[0], message)


def _instruction(
    line: Occupancy, kind: Literal["hold", "track", "end"], train: int, site: int, time: int, message: str
) -> Instruction:
    name, where = line.trains[train].id, line.scenario.line.sites[site].id
    return Instruction(
        time_s=time, time=format_clock(time), kind=kind, train=name, site=where, message=message
    )
