"""The problem in which the solver also chooses what to give up.

It is the ordinary problem with switches added, so every other rule binds it. A few fine points of a turned vehicle's
stay are left out, such as the platform that only the second train needs. That makes it a relaxation: its bounds hold,
and a recovery that it finds is then planned as the scenario that it leaves.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, product

from meetpass.problem.arcs import (
    NEVER,
    Arc,
    Conflict,
    EventTimes,
    Option,
    Shape,
    Tie,
    between,
    holds,
    raised,
    unset,
)
from meetpass.problem.data import ProblemData, Series, Switch
from meetpass.problem.events import Events
from meetpass.problem.problem import Problem
from meetpass.railway import Connection, Railway
from meetpass.recovery.offers import Offers
from meetpass.recovery.parts import Cuts, TrainPart, VehicleTurn, stop_cost, stops_of, whole
from meetpass.recovery.remainder import service_of
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import problem_data
from meetpass.rules.switches import SwitchedRun
from meetpass.rules.vehicles import Clause, Vehicles
from meetpass.scenario.given_timetable import GivenCall, GivenTrain
from meetpass.scenario.situation import TrainAtSite
from meetpass.scenario.trains import Train, end_of_the_day


class GivingUp:
    """Makes the `problem`, and translates between its solutions and recoveries."""

    def __init__(self, offers: Offers, keep_going: Callable[[], None] = lambda: None) -> None:
        self._offers, self._railway = offers, offers.railway
        planned = [link for link in self._railway.connections if link.turnaround and self._may_break(link)]
        later = [
            TrainPart(train, call, len(train.calls) - 1)
            for train, calls in offers.resumes.items()
            for call in calls
        ]
        self._calls = CallEvents(_with_later_parts(self._railway, later, planned))
        plain = problem_data(self._calls, keep_going)
        parts = [*map(whole, self._railway.trains), *later]
        self._all = [SwitchedRun(p.train, p.first, k, plain.trains[k]) for k, p in enumerate(parts)]
        self._runs: dict[Train, list[SwitchedRun]] = {}
        for run in self._all:
            self._runs.setdefault(run.train, []).append(run)
        self._lost: dict[tuple[Train, int], int] = {}
        """By train and call: the position, in its first chain, of the switch that pays for what follows that call."""
        for train in offers.ends:
            self._add_switches(train)
        self._dropped = {
            link: self._runs[self._railway.train(link.onward)][0].add(Switch(self._railway.link_costs[link]))
            for link in offers.links
        }
        keep_going()
        self._vehicles = Vehicles(offers, self._runs, planned)
        self.problem = Problem.of(self._switched(plain, keep_going), keep_going)

    @property
    def is_relaxation(self) -> bool:
        """Whether its bounds hold for every recovery that the offers allow."""
        return self._vehicles.is_exact and not any(
            run.ends_within(use) for run in self._all for use in run.data.chain.uses
        )

    def cuts(self, times: EventTimes) -> Cuts:
        part = {run: self._part(run, times) for run in self._all}
        parts = {train: [own for run in runs if (own := part[run])] for train, runs in self._runs.items()}
        turns = (
            VehicleTurn(arriving, leaving, turn.min_s)
            for turn in self._vehicles.made(times)
            if (arriving := part[turn.source]) and (leaving := part[turn.target])
        )
        return Cuts(
            {train.id: own for train, own in parts.items() if own != [whole(train)]},
            tuple(turns),
            tuple(link for link in self._dropped if any(self._is_missed(link, times))),
        )

    def timetable(self, times: EventTimes) -> list[GivenTrain]:
        """For the scenario that `cuts` leaves."""
        cuts, sites, found = self.cuts(times), self._railway.scenario.line.sites, []
        for run in self._all:
            if part := self._part(run, times):
                own = list(times[run.first : run.departure(part.last) + 1])
                if run.hands_on or part.ends_early:
                    own[-1] = min(own[-1], self._put_away(run, part, own[-2]))
                calls = [
                    GivenCall(site=sites[site].id, arrival_s=max(0, own[2 * k]), departure_s=own[2 * k + 1])
                    for k, site in enumerate(run.train.route.sites[part.first : part.last + 1])
                ]
                found.append(GivenTrain(id=cuts.name(part), calls=calls))
        return found

    def held_to(self, cuts: Cuts, timetable: Mapping[str, Sequence[tuple[int, int]]]) -> Problem | None:
        """The restriction to one recovery and its timetable, in which only ghost times are left to find.

        `None` if the offers do not have that recovery.
        """
        if (switches := self._switches_for(cuts)) is None:
            return None
        data, trains = self.problem.data, list(self.problem.data.trains)
        for train, runs in self._runs.items():
            for part, run in product(cuts.parts_of(train), runs):
                if part.first == run.start:
                    own = [time for call in timetable[cuts.name(part)] for time in call]
                    own[-1] = end_of_the_day(self._railway.scenario) if cuts.stays(part) else own[-1]
                    earliest, latest = list(trains[run.index].earliest), list(trains[run.index].latest)
                    earliest[1 : len(own) - 1] = latest[1 : len(own) - 1] = own[1:-1]
                    earliest[0] = max(earliest[0], own[1] - run.data.chain.most[0], own[0] or earliest[0])
                    earliest[len(own) - 1] = max(earliest[len(own) - 1], own[-1] * cuts.stays(part))
                    trains[run.index] = trains[run.index]._replace(earliest=earliest, latest=latest)
        ties = [*data.ties, *(Tie("recovery", raised(switch)) for switch in switches)]
        return Problem.of(replace(data, trains=trains, ties=ties))

    def _may_break(self, link: Connection) -> bool:
        feeder, onward = map(self._railway.train, link[:2])
        return feeder in self._offers.ends or self._offers.may_be_left_out(onward)

    def _add_switches(self, train: Train) -> None:
        """Where a later part may make up for it, to end costs nothing in itself, and a further switch pays."""
        (own, *later), ends, cost = (
            self._runs[train],
            self._offers.ends[train],
            stop_cost(self._railway, train) or 0,
        )
        stops, costs = stops_of(train), {}
        for call, until in pairwise([*ends, own.last]):
            costs[call] = cost * sum(call < stop <= until for stop in stops)
            is_certain = all(run.start > call for run in later)
            own.ended[call] = own.add(Switch(costs[call] * is_certain, own.position(call) if call else -1))
        for call in (call for call in ends if costs[call] and any(run.start <= call for run in later)):
            self._lost[train, call] = own.add(Switch(costs[call]))
        for run in later:
            run.started, run.borrows_a_vehicle = run.add(Switch(starts=True)), True
            run.ended = {call: run.add(Switch(ends=run.position(call))) for call in ends if call > run.start}

    def _switched(self, plain: ProblemData, keep_going: Callable[[], None]) -> ProblemData:
        trains = [run.switched(plain.resources, end_of_the_day(self._railway.scenario)) for run in self._all]
        events = Events([len(each.chain.places) for each in trains], [each.chain.size for each in trains])
        for run in self._all:
            run.first = events.of[run.index].start
        same = {run.index: run.index for run in self._all}

        def moved(arcs: Iterable[Arc]) -> Option:
            return self._calls.moved(arcs, same, events)

        def is_kept(series: Series) -> bool:
            return all(trains[train] is plain.trains[train] for train in series.trains)

        clauses = [
            *(("link", clause) for tie in plain.ties for clause in self._between_parts(tie)),
            *(
                ("interval", c)
                for series in plain.series
                if not is_kept(series)
                for c in self._in_series(series)
            ),
            *(("lost_service", clause) for train in self._offers.ends for clause in self._paying(train)),
            *(("vehicle", clause) for clause in self._vehicles.clauses()),
        ]
        keep_going()
        ties = [Tie("recovery", arc) for train in self._offers.ends for arc in self._implications(train)]
        conflicts = [
            each._replace(
                at=tuple(moved([(e, e, 0)])[0][0] for e in each.at), options=tuple(map(moved, each.options))
            )
            for each in plain.conflicts
        ]
        for rule, (event, options) in clauses:
            if len(options) == 1 and rule in ("link", "interval"):
                ties += (Tie(rule, arc) for arc in options[0])
            else:
                conflicts.append(
                    Conflict(Shape.ANY, rule, events.trains_in(options), (event,), tuple(options))
                )
        series = list(filter(is_kept, plain.series))
        return replace(plain, trains=trains, ties=ties, conflicts=conflicts, series=series, compared=())

    def _implications(self, train: Train) -> Iterator[Arc]:
        """A train that has ended stays so. A later part runs only after a gap, which is lost for certain."""
        own, *later = self._runs[train]
        for run in (own, *later):
            yield from ((run.first + a, run.first + b, 0) for a, b in pairwise(run.ended.values()))
        for run in later:
            before = max(call for call in own.ended if call < run.start)
            for switch in filter(None, (own.ended[before], self._lost.get((train, before)))):
                yield run.first + (run.started or 0), own.first + switch, 0

    def _paying(self, train: Train) -> Iterator[Clause]:
        """Each stretch is run by one of the train's parts, or is paid for. A train has one later part at most."""
        own, *later = self._runs[train]
        for call in (call for call in own.ended if (train, call) in self._lost):
            running = (run.present(run.departure(call)) for run in (own, *later) if run.start <= call)
            yield own.departure(call), (*running, (raised(own.first + self._lost[train, call]),))
        for pair in combinations(later, 2):
            yield pair[1].first, [(unset(run.first + (run.started or 0)),) for run in pair]

    def _everywhere(self, event: int) -> list[tuple[SwitchedRun, int]]:
        """An event of the plain problem, in each chain of its train that has it."""
        train, position = self._all[self._calls.owner[event]].train, self._calls.position(event)
        return [
            (run, run.first + position - 2 * run.start)
            for run in self._runs[train]
            if position > 2 * run.start or not run.start
        ]

    def _between_parts(self, tie: Tie) -> Iterator[Clause]:
        """A tie holds between whichever chains make its two events, unless it is a link that is dropped."""
        u, v, gap = tie.arc
        dropped = [
            (raised(self._runs[self._railway.train(link.onward)][0].first + switch),)
            for link, switch in self._dropped.items()
            if tie.rule == "link" and self._arc_of(link) == tie.arc
        ]
        for (one, cause), (other, waits) in product(self._everywhere(u), self._everywhere(v)):
            yield waits, (((cause, waits, gap),), *dropped[:1], *one.absent(cause), *other.absent(waits))

    def _arc_of(self, link: Connection) -> Arc:
        calls, index = self._calls, self._calls.index
        return (
            calls.visit(index[link.feeder], link.site)[0],
            calls.visit(index[link.onward], link.site)[1],
            link.min_s,
        )

    def _is_missed(self, link: Connection, times: EventTimes) -> Iterator[bool]:
        u, v, gap = self._arc_of(link)
        for (one, cause), (other, waits) in product(self._everywhere(u), self._everywhere(v)):
            yield (
                holds((*one.present(cause), *other.present(waits)), times)
                and times[waits] < times[cause] + gap
            )

    def _in_series(self, series: Series) -> Iterator[Clause]:
        """Intervals, clock-face and the greatest headway bind two trains that follow each other and run whole."""
        for ahead, behind in pairwise(self._all[train] for train in series.trains):
            count = len(ahead.data.chain.places) - (ahead.hands_on or behind.hands_on)
            twins = [
                (ahead.first + position, behind.first + position) for position in (1, 0, *range(2, count))
            ]
            arcs = [
                arc
                for pair in twins[: None if series.clock_face else 1]
                for arc in between(*pair, *series.interval)
            ]
            if (apart := series.most_apart) < NEVER:
                arcs += (arc for pair in twins for arc in between(*pair, -apart, apart))
            cut = (option for run in (ahead, behind) for option in run.absent(run.arrival(run.last)))
            yield twins[0][1], (tuple(arcs), *cut)

    def _part(self, run: SwitchedRun, times: EventTimes) -> TrainPart | None:
        if not holds(run.present(run.departure(run.start)), times):
            return None
        ended = (call for call, switch in run.ended.items() if times[run.first + switch])
        return TrainPart(run.train, run.start, next(ended, run.last))

    def _put_away(self, run: SwitchedRun, part: TrainPart, arrives: int) -> int:
        """The soonest last departure of a part."""
        train, position = run.train, 2 * part.last + 1
        if train.has_left(part.last):
            return train.past[position]
        now = self._railway.scenario.situation.now if self._railway.scenario.situation else 0
        own = max(now, train.delays.get(position, 0)) if part.ends_early else run.data.earliest[-1]
        return max(own, arrives + train.calls[part.last].dwell.least)

    def _switches_for(self, cuts: Cuts) -> list[int] | None:
        found: list[int] = []
        for name, parts in cuts.parts.items():
            (own, *_) = runs = self._runs[train := self._railway.train(name)]
            by_start = {run.start: run for run in runs}
            for part in parts if parts and not parts[0].first else [TrainPart(train, 0, 0), *parts]:
                if (run := by_start.get(part.first)) is None or part.last not in (*run.ended, run.last):
                    return None
                found += (run.first + switch for call, switch in run.ended.items() if call >= part.last)
                found += [run.first + run.started] if run.started else []
            missed = (call for call in own.ended if not any(part.first <= call < part.last for part in parts))
            found += (own.first + self._lost[train, call] for call in missed if (train, call) in self._lost)
        offered = {
            (turn.source.train, turn.source.start, turn.call, turn.target.train, turn.target.start): turn
            for turn in self._vehicles.turns
        }
        for arriving, leaving, _ in cuts.turns:
            if (turn := offered.get((*arriving, *leaving[:2]))) is None or turn.switch is None:
                return None
            found.append(turn.target.first + turn.switch)
        if not self._dropped.keys() >= {*cuts.dropped}:
            return None
        return found + [
            self._runs[self._railway.train(x.onward)][0].first + self._dropped[x] for x in cuts.dropped
        ]


def _with_later_parts(railway: Railway, later: Sequence[TrainPart], planned: Sequence[Connection]) -> Railway:
    """With a train for each later part, after all the others, and with no word of what becomes of some vehicles."""
    scenario, broken = railway.scenario, set(planned)
    names = {part: f"{part.train.id}/{part.first}/{len(railway.trains) + k}" for k, part in enumerate(later)}
    services = [*scenario.services, *(service_of(railway, part, name) for part, name in names.items())]
    links = [
        given.model_copy(update={"from_": link.feeder, "to": link.onward, "offset": 0})
        for link, given in zip(railway.connections, railway.given_links, strict=True)
        if link not in broken
    ]
    closures = [
        own.model_copy(
            update={"exempt": [*own.exempt, *(names[p] for p in later if p.train.id in own.exempt)]}
        )
        for own in scenario.closures
    ]
    services = [own.model_copy(update={"stays": False}) if own.stays else own for own in services]
    update: dict[str, object] = {"services": services, "links": links, "closures": closures}
    if situation := scenario.situation:
        sites, given = scenario.line.sites, {train.id: train for train in scenario.published}
        waits = [
            TrainAtSite(train=name, site=sites[part.train.route.sites[call]].id)
            for part, name in names.items()
            for call in part.train.waits
            if call >= part.first
        ]
        published = [
            given[p.train.id].model_copy(update={"id": names[p]}) for p in later if p.train.id in given
        ]
        lists = {"waits": [*situation.waits, *waits], "published": [*scenario.published, *published]}
        update["situation"] = situation.model_copy(update=lists)
    return Railway.of(scenario.model_copy(update=update))
