"""The scenario that a disruption leaves: one service for each train, with its past fixed."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache
from itertools import groupby
from typing import NamedTuple

from meetpass.dispatch.costs import already_lost, has_costs, may_be_given_up, missed_stop_s
from meetpass.dispatch.decisions import meets_left, orders_left
from meetpass.dispatch.passes import Passes
from meetpass.dispatch.reports import timed_events
from meetpass.dispatch.runs import Journey, Workings
from meetpass.dispatch.standing import tracks_taken
from meetpass.dispatch.vacating import Deadline, attainable, deadlines
from meetpass.physics.crawling import SLOWER_RUNNING_S
from meetpass.railway import Connection, Railway
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.models import FROM_A_STAND, Scenario
from meetpass.scenario.recovery import Recovery
from meetpass.scenario.trains import ARRIVAL, DEPARTURE, When
from meetpass.scenario.values import Document, format_clock, parse_clock
from meetpass.scenario.works import Closure, Item, Works

_clock = cache(format_clock)

# A re-plan keeps every field but these, which it writes anew or lifts. So it learns of a new rule by itself.
_LEFT_BEHIND = {
    *Works.model_fields,
    *("services", "links", "rules", "objective", "solver", "previous_plan", "situation"),
    *("primary_delays", "baseline", "fixed", "gtfs", "given_up_s"),
}
_LIFTED = {"run_time_supplement", "buffer_s", "time_step_s", "missed_stop_s"}
_OF_A_SERIES = {
    *(
        "id",
        "from_",
        "to",
        "part_of",
        "departure",
        "count",
        "numbered_from",
        "interval_s",
        "clock_face",
        "calls",
    ),
    *("missed_stop_s", "stays"),
}
_OF_A_CALL = {"site", "dwell_s", "run_s", "arrival", "departure"}


class Plans(NamedTuple):
    """The timetables that a re-plan carries."""

    in_force: Sequence[GivenTrain]
    published: Sequence[GivenTrain] | None = None
    """`None` if that is the plan in force. Where a re-plan is revised, trains still know only its own."""
    followed: Sequence[GivenTrain] | None = None
    """The plan that trains followed until now. `None` if that is one of the other two."""
    recovery: Recovery | None = None
    """What the plan in force gives up, as far as that is still open to change."""


class RevisedScenario:
    def __init__(self, workings: Workings) -> None:
        self.workings, self.passes, self.scenario = (
            workings,
            Passes(workings.railway.timer),
            workings.railway.scenario,
        )
        self.now, self.journeys, self._sites = workings.known.now, workings.journeys, self.scenario.line.sites
        self._unreported = {self.scenario.site_index[site] for site in workings.known.unreported}
        self._tracks, self._waits, self._deadlines = (
            tracks_taken(workings),
            list[Document](),
            list[Deadline](),
        )

    def document(self, plans: Plans, warnings: Sequence[str]) -> Document:
        """A first draft lets off every train that is in the way of coming works, and tells which of them need that."""
        if wanted := deadlines(self.workings, self._tracks):
            self._deadlines = attainable(self._draft(plans, ()), wanted)
            missed = (own.warning(self.scenario) for own in wanted if own not in self._deadlines)
            warnings = [*warnings, *missed]
        return self._draft(plans, warnings)

    def railway_of(self, journeys: list[Journey]) -> Railway:
        """The scenario for some of the trains alone, with each let off the works that are yet to begin."""
        part = copy(self)
        part.workings = copy(self.workings)
        part.journeys = part.workings.journeys = journeys
        return Railway.of(Scenario.model_validate(part._draft(Plans(()), ())))

    def _draft(self, plans: Plans, warnings: Sequence[str]) -> Document:
        self._waits = []
        scenario, rules = self.scenario, self.scenario.rules
        kept = scenario.model_dump(mode="json", exclude_unset=True, exclude=_LEFT_BEHIND)
        is_priced = has_costs(self.workings) or bool(self.workings.begun)
        return kept | {
            "services": [self._service(journey) for journey in self.journeys],
            "links": [link.document() for link in self.workings.links_kept()],
            "closures": [part for closure in scenario.closures for part in self._closure_parts(closure)],
            **self._works(),
            "rules": rules.model_dump(mode="json", exclude_unset=True, exclude=_LIFTED)
            | {
                "following_headway_s": {"min": rules.least_following_s},
                "opposing_headway_s": {"min": rules.least_opposing_s},
                "run_time_factor": None,
                "meet_order": "free",
            },
            "objective": [{"delay": 1} | ({"lost_service": 1} if is_priced else {})],
            **({"given_up_s": lost} if is_priced and (lost := already_lost(self.workings)) else {}),
            "solver": scenario.solver.document() | self.workings.known.solver.document(),
            "previous_plan": _timetable(plans.in_force),
            "situation": self._situation(plans, warnings),
        }

    def _service(self, journey: Journey) -> Document:
        service, passes = journey.train.service, self.passes.kept(journey)
        calls = [self._call(journey, index, index in passes) for index in range(journey.last + 1)]
        given = {call.site: call for call in service.calls if call.model_fields_set - _OF_A_CALL}
        for call in (call for call in calls if call["site"] in given):
            call |= given[call["site"]].model_dump(mode="json", exclude_unset=True, exclude=_OF_A_CALL)
        kept = service.model_dump(mode="json", exclude_unset=True, exclude=_OF_A_SERIES)
        if service.via and journey.train.route is not self.workings.whole[journey.name].train.route:
            kept["via"] = self.scenario.network.every_step(journey.train.route)
        if journey.train.route.sites[0] != self.workings.whole[journey.name].train.route.sites[0]:
            kept = {field: value for field, value in kept.items() if field not in FROM_A_STAND}
        if may_be_given_up(self.workings, journey):
            kept["missed_stop_s"] = missed_stop_s(self.workings, journey)
        if journey.stays:
            kept["stays"] = True
        return {
            "id": journey.id,
            "part_of": service.part_of or service.id,
            "from": calls[0]["site"],
            "to": calls[-1]["site"],
            **kept,
            "departure": calls[0].pop("departure"),
            "calls": calls,
        }

    def _call(self, journey: Journey, index: int, must_pass: bool) -> Document:
        train, call = journey.train, journey.train.calls[index]
        document: Document = {"site": self._sites[call.site].id}
        has_passed = (
            journey.happened(index, DEPARTURE) and len(set(journey.past[2 * index : 2 * index + 2])) == 1
        )
        waits = journey.stops(index) and 0 < index < journey.last and not train.is_scheduled_stop(index)
        least_dwell = int(not has_passed) if waits else call.dwell.least
        document["dwell_s"] = 0 if must_pass else {"min": least_dwell}
        if least_dwell and (waits or index in train.waits):
            self._waits.append({"train": journey.id, "site": document["site"]})
        if index > 0 and (call.run.least or not self._has_physics(journey, index - 1)):
            document["run_s"] = {"min": call.run.least}
        for event, (field, when) in enumerate((("arrival", call.arrival), ("departure", call.departure))):
            document[field] = self._window(journey, index, event, when)
            if (target := self._target(journey, index, event, when)) is not None:
                document[field]["target"] = _clock(target)
        return document

    def _window(self, journey: Journey, index: int, event: int, when: When) -> Document:
        position, train = 2 * index + event, journey.train
        if position < len(journey.past):
            return dict.fromkeys(("earliest", "latest"), _clock(journey.past[position]))
        bounds = [
            0 if self._goes_unreported(journey, position) else self.now,
            journey.delays.get(position, 0),
            journey.held.get(position, 0),
        ]
        is_cut = journey.ends_early or journey.cancelled_at is not None or train.service.stays
        if position < 2 * journey.last + 1 or not is_cut:
            bounds.append(when.earliest or 0)
            if event == DEPARTURE and journey.published and (train.service.passenger or index == 0):
                bounds.append(journey.published[index].times[DEPARTURE])
        if position == DEPARTURE and not journey.published:
            bounds.append(
                (train.service.departure.earliest or 0) + train.number * train.service.least_interval_s
            )
        window = {"earliest": _clock(max(bounds))}
        if (
            not journey.published
            and not journey.past
            and when.latest is not None
            and when.latest >= max(bounds)
        ):
            window["latest"] = _clock(when.latest)
        if self._deadlines and (deadline := self._deadline(journey, position)) is not None:
            window["latest"] = min(_clock(deadline), window.get("latest", _clock(deadline)), key=parse_clock)
        return window

    def _deadline(self, journey: Journey, position: int) -> int | None:
        return next(
            (own.time for own in self._deadlines if (own.journey, own.position) == (journey, position)), None
        )

    def _goes_unreported(self, journey: Journey, position: int) -> bool:
        at_an_end = position in (0, 2 * journey.last + 1)
        silent = at_an_end or journey.train.route.sites[position // 2] in self._unreported
        return silent and self.workings.known.past == "reported"

    def _target(self, journey: Journey, index: int, event: int, when: When) -> int | None:
        if journey.cancelled_at is not None:
            return None
        if not journey.published:
            return when.target
        if event != ARRIVAL or index == 0:
            return None
        whole = self.workings.whole[journey.name]
        is_stop = whole.stops(whole.train.route.call_at[journey.train.route.sites[index]])
        return journey.published[index].times[ARRIVAL] if is_stop else None

    def _has_physics(self, journey: Journey, leg: int) -> bool:
        section = self.scenario.line.sections[journey.train.route.sections[leg]]
        return None not in (journey.train.stock, section.length_m, section.speed_limit_kmh)

    def _works(self) -> Document:
        """All but the closures. A list is copied as it is, unless it names trains."""
        scenario, workings = self.scenario, self.workings
        lists: dict[str, Sequence[Item]] = {
            **{field: getattr(scenario, field) for field in Works.model_fields if field != "closures"},
            "orders": [own for order in scenario.orders for own in orders_left(workings, order)],
            "meets": [own for meet in scenario.meets for own in meets_left(workings, meet)],
        }
        return {field: [item.document() for item in items] for field, items in lists.items() if items}

    def _closure_parts(self, closure: Closure) -> Iterator[Document]:
        """The closure, cut wherever its sections exempt different trains."""
        network = self.scenario.network
        stretch = network.stretch(closure)
        legs = list(zip(stretch.sections, stretch.sites, stretch.sites[1:], strict=False))
        if network.is_line:
            legs = [(section, *network.ends[section]) for section in sorted(stretch.sections)]

        def exempt(leg: tuple[int, ...]) -> list[str]:
            return [journey.id for journey in self.journeys if self._is_exempt(journey, closure, leg[0])]

        for trains, group in groupby(legs, key=exempt):
            part = list(group)
            ends = {"from": self._sites[part[0][1]].id, "to": self._sites[part[-1][2]].id}
            yield {
                **({"id": closure.id} if closure.id else {}),
                **({"section": closure.section} if closure.section else ends),
                "start": _clock(closure.start),
                "end": _clock(closure.end),
                "tracks_open": closure.tracks_open,
                **({"exempt": trains} if trains else {}),
            }

    def _is_exempt(self, journey: Journey, closure: Closure, section: int) -> bool:
        named, leg = journey.name in closure.exempt, journey.train.route.leg_on.get(section)
        if leg is None:
            return named
        if not journey.happened(leg, DEPARTURE):
            # An earlier re-plan took this train to be inside, and a delay now says that it never entered.
            latest = journey.train.calls[leg].departure.latest
            revised = self.scenario.previous_plan is not None and bool(journey.published)
            return named and not (revised and latest == journey.published[leg].times[DEPARTURE])
        entry = journey.past[2 * leg + DEPARTURE]
        if named or closure.tracks_open == 1 or entry >= closure.end:
            return named
        if journey.happened(leg + 1, ARRIVAL):
            return entry < closure.start < journey.past[2 * leg + 2]
        if (deadline := self._deadline(journey, 2 * leg + 2)) is not None and deadline <= closure.start:
            return False
        return entry < closure.start or (
            self.now < closure.end and 2 * leg + DEPARTURE not in journey.reports
        )

    def _situation(self, plans: Plans, warnings: Sequence[str]) -> Document:
        tracks, lists = self._tracks, {True: list[Document](), False: list[Document]()}
        for journey in self.journeys:
            for call, site in enumerate(journey.train.route.sites[: (len(journey.past) + 1) // 2]):
                fields: dict[bool, Document] = {True: {}, False: {}}
                for event, time in enumerate(journey.past[2 * call : 2 * call + 2]):
                    fields[2 * call + event in journey.reports][("arrival", "departure")[event]] = time
                fields[call in journey.tracks]["track"] = journey.tracks.get(call) or tracks[journey, call]
                for reported, own in fields.items():
                    lists[reported] += [{"train": journey.id, "site": self._sites[site].id, **own}] * bool(
                        own
                    )
        unformed, dropped = self._lost_links()
        earlier = self.scenario.situation.blockages if self.scenario.situation else ()
        situation = {
            "actuals": lists[True],
            "assumed": lists[False],
            "delays": list(self._own_delays()),
            "slower_running_s": SLOWER_RUNNING_S,
            "change_cost_s": self.workings.known.change_cost_s,
            "notice_s": self.workings.known.notice_s,
            "waits": self._waits,
            "unformed": unformed,
            "dropped_links": dropped,
            "short_turns": [own.document() for own in self.workings.turned()],
            "recovery_begun": self.workings.begun and self.workings.begun.document(),
            "recovery_in_force": plans.recovery and plans.recovery.document(),
            "blockages": [own.document() for own in (*earlier, *self.workings.blockages)],
            "published": _timetable(self.scenario.published or plans.published or ()),
            "followed": _timetable(plans.followed or ()),
            "warnings": list(warnings),
        }
        return {"now": _clock(self.now)} | {field: value for field, value in situation.items() if value}

    def _own_delays(self) -> Iterator[Document]:
        """Those that still lie ahead, also if an earlier re-plan was told of them."""
        before = self.scenario.situation.delays if self.scenario.situation else ()
        for journey in self.journeys:
            times, calls = dict(journey.delays), journey.train.route.call_at
            for delay in (own for own in before if own.train == journey.name):
                if (call := calls.get(self.scenario.site_index[delay.site])) is not None:
                    for position, time in timed_events(call, delay.arrival, delay.departure):
                        times[position] = max(time, times.get(position, 0))
            for position, time in sorted(times.items()):
                if position >= len(journey.past) and time > self.now:
                    site = self._sites[journey.train.route.sites[position // 2]].id
                    yield {"train": journey.id, "site": site, ("arrival", "departure")[position % 2]: time}

    def _lost_links(self) -> tuple[list[Document], list[Document]]:
        """Links that are dropped or whose first train no longer comes, while the second is still to leave."""
        before = self.scenario.situation.dropped_links if self.scenario.situation else ()
        lost = [(link, onward) for link, feeder, onward in self.workings.links() if onward and not feeder]
        lost += (
            (Connection(link.from_, link.to, site, 0, False), journey)
            for link in before
            for journey in self.journeys
            if journey.id == link.to
            and (site := self.scenario.site_index[link.site]) in journey.train.route.call_at
        )
        unformed, dropped = [], []
        for link, onward in lost:
            if not onward.happened(onward.train.route.call_at[link.site], DEPARTURE):
                name = self._sites[link.site].id
                if link.turnaround:
                    unformed.append({"train": onward.id, "site": name, "by": link.feeder})
                else:
                    dropped.append({"from": link.feeder, "to": onward.id, "site": name})
        return unformed, dropped


def _timetable(trains: Sequence[GivenTrain]) -> list[Document]:
    return [{"id": train.id, "calls": [_times(call) for call in train.calls]} for train in trains]


def _times(call: GivenCall) -> Document:
    arrival, departure = call.times
    document = {"site": call.site, "arrival_s": arrival, "departure_s": departure}
    return document | {"track": call.track} if call.track else document
