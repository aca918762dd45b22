"""The rules on one train, on consecutive trains of a service, and on linked trains."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from meetpass.scenario.trains import When
from meetpass.scenario.values import format_clock
from meetpass.timetable.check.reporting import outside, relative, violation
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Violation
from meetpass.timetable.words import between, place

_VERBS = ("arrives at", "departs from")
_ANY_TIME = When()


def dwell(line: Occupancy) -> Iterator[Violation]:
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
        for number, (call, time) in enumerate(zip(train.calls, times, strict=True)):
            if time is None:
                continue
            least, greatest = call.dwell
            if time[0] == 0 and number == 0:
                least = 0
            stay = time[1] - time[0]
            if stay < least or (greatest is not None and stay > greatest):
                missing, bound = outside(stay, least, greatest)
                where = place(line.scenario, call.site)
                message = (
                    f"{train.id} dwells {stay} s at {where}; {bound}."
                    if stay >= 0
                    else f"{train.id} departs from {where} {-stay} s before it arrives."
                )
                yield violation(
                    line, "dwell", [index], [call.site], time[0], missing, message, train.has_left(number)
                )


def running(line: Occupancy) -> Iterator[Violation]:
    """A limit on a leg that has no time of entry may or may not have slowed the legs around it."""
    railway, situation = line.railway, line.scenario.situation
    # A train that is taken off in the section beyond its last call need not have stopped there.
    ran_on = {own.train for own in situation.blockages if own.outside and own.taken_off} if situation else ()
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
        entries = [time and time[1] for time in times] if line.scenario.speed_restrictions else []
        met, tracks = railway.timer.met(train, entries), line.tracks_taken(index)
        fastest = slowest = railway.running_under(train, met, tracks)
        if None in entries and any(times):
            unknown = {(leg, own) for leg, own in railway.timer.restrictions(train) if entries[leg] is None}
            slowest = railway.running_under(train, met | unknown, tracks)
        last = len(fastest) - 1 + (train.id in ran_on)
        for leg, (start, end) in enumerate(pairwise(times)):
            if start is None or end is None:
                continue
            stops = leg == 0 or start[1] > start[0], leg == last or end[1] > end[0]
            least, greatest = fastest[leg][stops].least, slowest[leg][stops].greatest
            run = end[0] - start[1]
            if run < least or (greatest is not None and run > greatest):
                missing, bound = outside(run, least, greatest)
                ends = train.calls[leg].site, train.calls[leg + 1].site
                on = [
                    f"{way} track {line.scenario.line.sites[site].track_label(tracks[site])}"
                    for way, site in zip(("from", "into"), ends, strict=True)
                    if site in railway.differing_sites and site in tracks
                ]
                where = ", ".join(filter(None, [between(line.scenario, *ends), " ".join(on)]))
                message = f"{train.id} takes {run} s {where}; {bound}."
                yield violation(
                    line, "running", [index], ends, start[1], missing, message, train.has_arrived(leg + 1)
                )


def windows(line: Occupancy) -> Iterator[Violation]:
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
        for number, (call, pair) in enumerate(zip(train.calls, times, strict=True)):
            if pair is None or call.arrival == call.departure == _ANY_TIME:
                continue
            happened = train.has_arrived(number), train.has_left(number)
            for verb, when, time, past in zip(
                _VERBS, (call.arrival, call.departure), pair, happened, strict=True
            ):
                for name, bound, sign in (("earliest", when.earliest, 1), ("latest", when.latest, -1)):
                    if bound is not None and (missing := sign * (bound - time)) > 0:
                        message = (
                            f"{train.id} {verb} {place(line.scenario, call.site)} at {format_clock(time)}; "
                            f"the {name} is {format_clock(bound)}."
                        )
                        yield violation(line, "window", [index], [call.site], time, missing, message, past)


def held_times(line: Occupancy) -> Iterator[Violation]:
    """What has happened, and what the scenario's `fixed` timetable gives."""
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)):
        held = [
            ("fixed", position, time) for position, time in train.fixed.items() if position >= len(train.past)
        ]
        for rule, position, time in [*held, *(("actual", *fact) for fact in enumerate(train.past))]:
            call, event = divmod(position, 2)
            if (own := times[call]) and own[event] != time:
                site, source = (
                    train.route.sites[call],
                    "that is fixed" if rule == "fixed" else "that happened",
                )
                message = (
                    f"{train.id} {_VERBS[event]} {place(line.scenario, site)} at {format_clock(own[event])}; "
                    f"{source} at {format_clock(time)}."
                )
                yield violation(line, rule, [index], [site], own[event], abs(own[event] - time), message)


def time_step(line: Occupancy) -> Iterator[Violation]:
    step = line.scenario.rules.time_step_s
    for index, (train, times) in enumerate(zip(line.trains, line.times, strict=True)) if step > 1 else ():
        for call, (site, time) in enumerate(zip(train.route.sites, times, strict=True)):
            if time and (off := time[1] % step) and train.keeps_step(call):
                message = (
                    f"{train.id} departs from {place(line.scenario, site)} at {format_clock(time[1])}, "
                    f"which is no multiple of {step} s."
                )
                yield violation(line, "time_step", [index], [site], time[1], min(off, step - off), message)


def intervals(line: Occupancy) -> Iterator[Violation]:
    for index, departure, interval in _intervals(line):
        train = line.trains[index]
        least = train.service.least_interval_s
        greatest = train.service.interval_s.max if train.service.interval_s else None
        if interval < least or (greatest is not None and interval > greatest):
            missing, bound = outside(interval, least, greatest)
            site = train.calls[0].site
            message = (
                f"{train.id} departs from {place(line.scenario, site)} "
                f"{relative(interval)} {line.trains[index - 1].id}; {bound}."
            )
            yield violation(line, "interval", [index - 1, index], [site], departure, missing, message)


def clock_face(line: Occupancy) -> Iterator[Violation]:
    """A service's interval is the one that most of its trains keep, so that the odd train is named.

    Midnight may cut first dwells short, but by no more than the least dwell.
    """
    regular = (found for found in _intervals(line) if line.trains[found[0]].service.clock_face)
    for _, group in groupby(regular, key=lambda found: line.trains[found[0]].service_index):
        gaps = {index: interval for index, _, interval in group}
        interval = Counter(gaps.values()).most_common(1)[0][0]
        for index in gaps:
            train = line.trains[index]
            soonest = train.number * interval - train.calls[0].dwell.least
            for call, event, before, time in _repeated_events(line, index):
                cut_short = call == event == before == 0 and soonest <= time <= interval
                if time - before != interval and not cut_short:
                    bound = f"the clock-face interval is {interval} s"
                    missing = abs(time - before - interval)
                    yield _repeat_violation(line, "clock_face", index, call, event, missing, bound)


def greatest_following(line: Occupancy) -> Iterator[Violation]:
    greatest = line.scenario.rules.following_headway_s.max
    if greatest is None:
        return
    for index, train in enumerate(line.trains):
        if train.number > 0:
            for call, event, before, time in _repeated_events(line, index):
                if (missing := abs(time - before) - greatest) > 0:
                    bound = f"the most is {greatest} s"
                    yield _repeat_violation(line, "following", index, call, event, missing, bound)


def links(line: Occupancy) -> Iterator[Violation]:
    for link in line.railway.connections:
        site, pair = link.site, (line.railway.index[link.feeder], line.railway.index[link.onward])
        feeder, onward = (line.times[index][line.trains[index].route.call_at[site]] for index in pair)
        if feeder and onward and (gap := onward[1] - feeder[0]) < link.min_s:
            message = (
                f"{link.onward} departs from {place(line.scenario, site)} {relative(gap)} "
                f"{link.feeder} arrives; the link needs {link.min_s} s."
            )
            yield violation(
                line, "link", pair, [site], onward[1], link.min_s - gap, message, line.has_left(pair[1], site)
            )
        elif feeder and onward and link.turnaround:
            for event, happened in enumerate((line.has_arrived, line.has_left)):
                if (early := feeder[event] - onward[event]) > 0:
                    message = (
                        f"{link.onward} {_VERBS[event]} {place(line.scenario, site)} {early} s before "
                        f"{link.feeder} does, though they are one vehicle."
                    )
                    yield violation(
                        line, "link", pair, [site], onward[event], early, message, happened(pair[1], site)
                    )


def _intervals(line: Occupancy) -> Iterator[tuple[int, int, int]]:
    """Each later train of a service: its index, its first departure, and the time since the one before."""
    for index, train in enumerate(line.trains):
        if train.number > 0 and (before := line.times[index - 1][0]) and (own := line.times[index][0]):
            yield index, own[1], own[1] - before[1]


def _repeated_events(line: Occupancy, index: int) -> Iterator[tuple[int, int, int, int]]:
    """Each event of a train: its call, 0 or 1 for arrival or departure, the train before's time, its own."""
    for call, (before, own) in enumerate(zip(line.times[index - 1], line.times[index], strict=True)):
        if before and own:
            yield call, 0, before[0], own[0]
            yield call, 1, before[1], own[1]


def _repeat_violation(
    line: Occupancy, rule: str, index: int, call: int, event: int, missing: int, bound: str
) -> Violation:
    train = line.trains[index]
    before, own = line.times[index - 1][call], line.times[index][call]
    assert before and own
    site = train.calls[call].site
    message = (
        f"{train.id} {_VERBS[event]} {place(line.scenario, site)} "
        f"{relative(own[event] - before[event])} {line.trains[index - 1].id}; {bound}."
    )
    return violation(line, rule, [index - 1, index], [site], own[event], missing, message)
