"""What a dispatcher has to do for a re-plan to come true, in order of time.

Trains that know only the published timetable, their own delays and these instructions run exactly to the plan.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from meetpass.advice.holds import Hold, Holds, Obstacle
from meetpass.advice.precedences import Precedences, Wait
from meetpass.scenario.models import Scenario
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.situation import StandingTrain
from meetpass.scenario.trains import ARRIVAL, DEPARTURE
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import Closure, Period, SpeedRestriction, TrackOutage
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Awaited, Instruction, InstructionKind
from meetpass.timetable.words import between, listed, place


def list_instructions(line: Occupancy) -> list[Instruction]:
    """`line` is a re-plan's whole timetable, with its tracks numbered."""
    return sorted(_Instructions(line), key=lambda instruction: instruction.time_s)


class _Instructions:
    def __init__(self, line: Occupancy) -> None:
        assert line.scenario.situation is not None
        self._line, self._railway, self._scenario = line, line.railway, line.scenario
        self._situation, self._precedences = line.scenario.situation, Precedences(line)
        self._blockages = {each.id: each for each in self._situation.blockages}
        self._set_aside = {each.train: each for each in self._situation.blockages if each.set_aside}

    def __iter__(self) -> Iterator[Instruction]:
        yield from map(self._stand_still, self._set_aside.values())
        yield from (
            each for each in (*self._cancellations(), *self._ends()) if each.train not in self._set_aside
        )
        yield from self._dropped_links()
        for index in range(len(self._line.trains)):
            holds = Holds(self._precedences, index)
            if (position := holds.first_ahead()) is not None:
                yield self._go(index, position)
            train = self._line.trains[index]
            stays = (index, 2 * len(train.calls) - 1) if train.service.stays else None
            yield from (self._hold(hold) for hold in holds if hold.event != stays)
            yield from self._tracks(index)

    def _hold(self, hold: Hold) -> Instruction:
        index, position = hold.event
        train = self._line.trains[index]
        site, outside = train.route.sites[position // 2], position % 2 == ARRIVAL
        fields = {"until_s": hold.end, "until": format_clock(hold.end), "outside": outside}
        waits_for, message = (
            list(map(self._awaited, hold.obstacles)),
            self._hold_in_words(hold, site, outside),
        )
        return self._instruction("hold", train.id, site, hold.start, message, waits_for=waits_for, **fields)

    def _stand_still(self, blockage: StandingTrain) -> Instruction:
        site, others = self._scenario.site_index[blockage.site], self._set_aside.keys() - {blockage.train}
        message = (
            f"Stop {blockage.train} where it is, {'before' if blockage.outside else 'at'} "
            f"{place(self._scenario, site)}, until it is known where {listed([blockage.train, *sorted(others)], None)} "
            f"really {'are' if others else 'is'}."
        )
        waits_for = [
            Awaited(train=name, site=self._set_aside[name].site, clear_s=blockage.until)
            for name in sorted(others)
        ]
        fields = {
            "until_s": blockage.until,
            "until": format_clock(blockage.until),
            "outside": blockage.outside,
        }
        return self._instruction("hold", blockage.train, site, 0, message, waits_for=waits_for, **fields)

    def _hold_in_words(self, hold: Hold, site: int, outside: bool) -> str:
        def clear(obstacles: Iterable[Obstacle]) -> str:
            phrases = dict.fromkeys(self._once_clear(each, site) for each in obstacles)
            return listed([*phrases], most=None)

        train, where, until = (
            self._line.trains[hold.event[0]],
            place(self._scenario, site),
            format_clock(hold.end),
        )
        if hold.from_a_stand:
            return (
                f"Stop {train.id} at {where}, as it has stood outside until {clear(hold.obstacles)}, "
                f"and let it go at {until}."
            )
        words = f"Hold {train.id} {'before' if outside else 'at'} {where} until "
        if first := clear(each for each in hold.obstacles if each.cleared <= hold.end):
            words += f"{first}, and let it {'in' if outside else 'go'} at "
        words += f"{until}."
        if further := clear(each for each in hold.obstacles if each.cleared > hold.end):
            return f"{words} It is timed so that {further} before it gets that far."
        if not first and (later := [position for position in train.delays if position > hold.event[1]]):
            ahead = place(self._scenario, train.route.sites[min(later) // 2])
            return f"{words} It is timed to run through, given its own delay at {ahead}."
        return words

    def _once_clear(self, obstacle: Obstacle, held_at: int) -> str:
        """What is so, in words, once something is out of the way of a train that is held at a site."""
        if not isinstance(wait := obstacle.what, Wait):
            return _once_over(self._scenario, wait, self._blockages.get(wait.id or ""))
        other, (call, kind) = self._line.trains[wait.cause[0]], divmod(wait.cause[1], 2)
        site = other.route.sites[call]
        if kind == DEPARTURE and wait.rule != "turnaround":
            goes_ahead = (
                site == held_at and wait.rule in ("following", "order") and wait.event[1] % 2 == DEPARTURE
            )
            return f"{other.id} has {'gone ahead' if goes_ahead else f'left {place(self._scenario, site)}'}"
        words = f"{other.id} is in" + ("" if site == held_at else f" at {place(self._scenario, site)}")
        if wait.rule in ("link", "turnaround"):
            is_vehicle = self._line.trains[wait.event[0]].id in self._railway.turns_into.get(other.id, ())
            return f"{words} and {'its vehicle is ready' if is_vehicle else 'the connection is made'}"
        return words

    def _awaited(self, obstacle: Obstacle) -> Awaited:
        if isinstance(what := obstacle.what, Wait):
            other = self._line.trains[what.cause[0]]
            fields = {
                "train": other.id,
                "site": self._scenario.line.sites[other.route.sites[what.cause[1] // 2]].id,
            }
        else:
            fields = what.model_dump(include={"id", "from_", "to", "section", "site"})
            fields |= {"train": self._blockages[what.id].train} if what.id in self._blockages else {}
        return Awaited.model_validate(fields | {"clear_s": obstacle.cleared})

    def _go(self, index: int, position: int) -> Instruction:
        train, time = self._line.trains[index], self._precedences.time((index, position))
        call = max(0, position - 1) // 2  # To arrive early, it has to hurry from the site before.
        start, where = (place(self._scenario, train.route.sites[each]) for each in (call, position // 2))
        first = f"{('reach', 'leave')[position % 2]} {where} at {format_clock(time)}"
        if train.published:
            message = (
                f"Run {train.id} to the plan's times from {start} on. "
                f"It is to {first}, ahead of its published {format_clock(train.published[position])}."
            )
        else:
            message = f"Run the extra train {train.id} to the plan's times from {start} on. It is to {first}."
        due = min(time, self._precedences.time((index, 2 * call + DEPARTURE)))
        return self._instruction("go", train.id, train.route.sites[call], due, message)

    def _tracks(self, index: int) -> Iterator[Instruction]:
        train = self._line.trains[index]
        for call in range(
            max((len(train.past) + 1) // 2, train.id in self._railway.formed_by), len(train.calls)
        ):
            site = train.route.sites[call]
            if self._scenario.line.sites[site].has_a_track_each_way:
                continue  # There are no points to set.
            if (track := self._line.tracks[index][site]) != (
                usual := train.published_tracks.get(site, track)
            ):
                there, where = self._scenario.line.sites[site], place(self._scenario, site)
                message = f"Take {train.id} into track {there.track_label(track)} at {where}, "
                message += f"not track {there.track_label(usual)}."
                arrival = self._precedences.time((index, 2 * call + ARRIVAL))
                named = {"track_name": name} if (name := there.track_name(track)) else {}
                yield self._instruction("track", train.id, site, arrival, message, track=track, **named)

    def _ends(self) -> Iterator[Instruction]:
        published = {train.id: train.calls for train in self._scenario.published}
        for index, train in enumerate(self._line.trains):
            calls = published.get(train.id) or published.get(train.id.removesuffix(SECOND_PART), [])
            last, onward = len(train.calls) - 1, self._railway.turns_into.get(train.id)
            if any(call.site == train.service.to for call in calls[:-1]) and not train.has_left(last):
                message = f"End {train.id} at {place(self._scenario, train.route.sites[last])}"
                message += ", and leave it on its track there" * train.service.stays
                message += f", and turn it round as {listed(onward)}." if onward else "."
                arrival = self._precedences.time((index, 2 * last + ARRIVAL))
                yield self._instruction("end", train.id, train.route.sites[last], arrival, message)

    def _cancellations(self) -> Iterator[Instruction]:
        """Each stands until the train would have ended its run, and in any case in the plan that first lacks it."""
        sites, previous = self._scenario.network.site_by_name, self._scenario.previous_plan or ()
        starts = {train.id: train.calls[0].site for train in previous if train.calls}
        for given in (train for train in self._scenario.published if train.calls):
            first, runs = given.calls[0], self._railway.index.get(given.id)
            if runs is not None and self._line.trains[runs].route.sites[0] == sites.get(first.site):
                continue
            is_new = given.id in starts if runs is None else starts.get(given.id) == first.site
            if first.site in sites and (is_new or given.calls[-1].times[ARRIVAL] >= self._situation.now):
                message = f"Cancel {given.id}, which was to leave {place(self._scenario, sites[first.site])} "
                message += f"at {format_clock(first.times[DEPARTURE])}"
                if runs is not None:
                    message += f", as far as {place(self._scenario, self._line.trains[runs].route.sites[0])}"
                yield self._instruction(
                    "cancel", given.id, sites[first.site], first.times[DEPARTURE], f"{message}."
                )

    def _dropped_links(self) -> Iterator[Instruction]:
        for link in self._situation.dropped_links:
            index, site = self._railway.index[link.to], self._scenario.site_index[link.site]
            leaves = self._precedences.time(
                (index, 2 * self._line.trains[index].route.call_at[site] + DEPARTURE)
            )
            message = f"Let {link.to} leave {place(self._scenario, site)} without waiting for {link.from_}."
            yield self._instruction("drop_link", link.to, site, leaves, message)

    def _instruction(
        self, kind: InstructionKind, train: str, site: int, due: int, message: str, **fields: Any
    ) -> Instruction:
        time, where = max(due, self._situation.now), self._scenario.line.sites[site].id
        return Instruction(
            time_s=time,
            time=format_clock(time),
            kind=kind,
            train=train,
            site=where,
            message=message,
            **fields,
        )


def _once_over(scenario: Scenario, work: Period, blockage: StandingTrain | None) -> str:
    name = f" ({work.given_id})" if work.given_id else ""
    if blockage:
        name = f" ({blockage.train} {'may be' if blockage.set_aside else 'has failed'} there)"
    if isinstance(work, TrackOutage):
        where, there = place(scenario, site := scenario.site_index[work.site]), scenario.line.sites[site]
        tracks = (
            f"track {there.track_label(work.track)} at {where} is"
            if work.track
            else f"the tracks at {where} are"
        )
        return f"{tracks} back in use{name}"
    if not isinstance(work, Closure | SpeedRestriction):
        return f"the {work.noun}{name} is over"
    sites = scenario.network.stretch(work).sites
    where = between(scenario, sites[0], sites[-1])
    if isinstance(work, Closure):
        return (
            f"both tracks {where} are open{name}" if work.tracks_open else f"the line {where} is open{name}"
        )
    return f"the speed restriction {where} has ended{name}"
