"""The rules and the objective's terms, one plain method each, for either peer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise, permutations, product
from typing import Any, NamedTuple

from benchmarks.peers.model import Event, Gap, Hold, Literal, Model, moment, within


@dataclass(eq=False)
class Stay:
    """A train at a site."""

    given: dict[str, Any]
    arrival: Event
    departure: Event
    stops: Literal = None
    on: dict[int, Literal] = field(default_factory=dict)
    """Whether it takes each listed track. Where tracks are only counted, it takes track 0."""


class Trip(NamedTuple):
    """A train on a section."""

    enters: Event
    leaves: Event
    up: bool
    next_site: int


@dataclass(eq=False)
class Run:
    """A train's variables: its stays by site and its trips by section, both in running order."""

    given: dict[str, Any]
    stays: dict[int, Stay]
    trips: dict[int, Trip]
    narrowed: dict[int, list[Literal]] = field(default_factory=lambda: defaultdict(list))
    """By section, whether it enters during each closure of one track."""
    meets_with: list[list[Literal]] = field(default_factory=list)
    """For each combination of speed restrictions, the literals that all hold if it meets just those."""
    turns_into: list["Run"] = field(default_factory=list)
    """Several at a split."""
    partners: list["Run"] = field(default_factory=list)
    """All the trains of the stay in which it ends."""
    is_formed: bool = False
    rears: dict[int, Event] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.first, *_, self.last = self.stays.values()

    @property
    def travel_time(self) -> Any:
        return self.last.arrival.time - self.first.departure.time


class Vehicle(NamedTuple):
    """One stay on one track: a train's call, or all the calls of a turnaround."""

    runs: list[Run]
    calls: list[Stay]
    arrival: Event
    departure: Event


class Crossing(NamedTuple):
    """Two opposing trains on a section."""

    single: Literal
    one_first: Literal
    other_first: Literal


class Rules:
    """Writes a prepared problem into a model."""

    def __init__(self, model: Model, problem: dict[str, Any]) -> None:
        self.model, self.problem = model, problem
        self.runs = [self._run(train) for train in problem["trains"]]
        for run in self.runs:
            self._dwell(run)
            self._restrictions(run)
            self._running(run)
            self._time_step(run)
            self._closures(run)
        for service in problem["services"]:
            self._service(service)
        self._links()
        self._decisions()
        for block in problem["blocks"]:
            self._block(block)
        for site, place in enumerate(problem["sites"]):
            self._site(site, place)
            self._arrival_gaps(site, place["arrival_gap"])
        for one, other in self._near_pairs():
            self._following(one, other)
            self._opposing(one, other)

    def objective(self, level: dict[str, Any]) -> Any:
        ups = [run for run in self.runs if run.given["up"][0]]
        downs = [run for run in self.runs if not run.given["up"][0]]
        paired = range(min(len(ups), len(downs)))
        terms = {
            "travel_time": (run.travel_time for run in self.runs),
            "pair_deviation": (self._deviation(ups[k], downs[k]) for k in paired),
            "cross_deviation": (self._deviation(ups[i], downs[j]) for i in paired for j in paired if i != j),
        }
        parts = [weight * part for term, weight in level["terms"].items() for part in terms[term]]
        for run, weight in zip(self.runs, level["delay"], strict=True):
            parts += [weight * late for late in self._lateness(run)] if weight else []
        return self.model.total(parts)

    def _deviation(self, up: Run, down: Run) -> Any:
        longest = max(run.last.arrival.latest - run.first.departure.earliest for run in (up, down))
        size = self.model.integer(0, max(longest, 0))
        self.model.add(size >= up.travel_time - down.travel_time)
        self.model.add(size >= down.travel_time - up.travel_time)
        return size

    def _lateness(self, run: Run) -> Iterator[Any]:
        for stay in run.stays.values():
            for name, event in (("arrival", stay.arrival), ("departure", stay.departure)):
                if (target := stay.given[name]["target"]) is not None:
                    late = self.model.integer(max(0, event.earliest - target), max(0, event.latest - target))
                    self.model.add(late >= event.time - target)
                    yield late

    def _run(self, train: dict[str, Any]) -> Run:
        stays = {
            call["site"]: Stay(call, self._event(call["arrival"]), self._event(call["departure"]))
            for call in train["calls"]
        }
        for stay in stays.values():
            tracks = [each["track"] for each in stay.given["on"]]
            stay.on = {track: len(tracks) == 1 or self.model.boolean() for track in tracks}
            if len(tracks) > 1:
                self.model.add(self.model.total(list(stay.on.values())) == 1)
        trips = {
            section: Trip(stays[a].departure, stays[b].arrival, up, b)
            for section, up, (a, b) in zip(train["sections"], train["up"], pairwise(stays), strict=True)
        }
        run = Run(train, stays, trips)
        run.first.stops = run.last.stops = True
        return run

    def _event(self, window: dict[str, int]) -> Event:
        earliest, latest = window["earliest"], window["latest"]
        if earliest > latest:
            self.model.any_of()
            latest = earliest
        return Event(self.model.integer(earliest, latest), earliest, latest)

    def _stops(self, stay: Stay) -> Literal:
        if stay.stops is None:
            least, greatest = stay.given["dwell"]
            settled = least > 0 or greatest == 0
            stay.stops = least > 0 if settled else self.model.whether(Gap(stay.arrival, stay.departure, 1))
        return stay.stops

    def _dwell(self, run: Run) -> None:
        for stay in run.stays.values():
            least, greatest = stay.given["dwell"]
            if stay is run.first and stay.departure.earliest < least:
                self.model.either([Gap(stay.arrival, stay.departure, least)], [Gap(stay.arrival, moment(0))])
                least = 0
            self.model.require(within(stay.arrival, stay.departure, least, greatest))

    def _restrictions(self, run: Run) -> None:
        model, choices = self.model, []
        for section, start, end in run.given["restrictions"]:
            enters, during = run.trips[section].enters, model.boolean()
            model.require(within(moment(start), enters, 0, end - start - 1), during)
            model.either([Gap(enters, moment(start), 1)], [Gap(moment(end), enters)], model.negated(during))
            choices.append((model.negated(during), during))
        run.meets_with = [list(literals) for literals in product(*choices)]

    def _running(self, run: Run) -> None:
        legs = zip(run.trips.values(), pairwise(run.stays.values()), run.given["legs"], strict=True)
        for trip, stays, leg in legs:
            self.model.require(within(trip.enters, trip.leaves, *leg["widest"]))
            for patterns, met in zip(leg["cases"], run.meets_with, strict=True):
                for pattern in (pattern for pattern in patterns if pattern[2:4] != leg["widest"]):
                    when = [
                        self._stops(stay) if stops else self.model.negated(self._stops(stay))
                        for stay, stops in zip(stays, pattern[:2], strict=True)
                    ]
                    when += (stay.on[track] for stay, track in zip(stays, pattern[4:], strict=True))
                    self.model.require(within(trip.enters, trip.leaves, *pattern[2:4]), *when, *met)

    def _time_step(self, run: Run) -> None:
        step = self.problem["step"]
        for stay in run.stays.values():
            if step > 1 and stay.given["on_step"]:
                self.model.add(
                    stay.departure.time == step * self.model.integer(0, stay.departure.latest // step)
                )

    def _service(self, service: dict[str, Any]) -> None:
        runs = [self.runs[index] for index in service["trains"]]
        apart = self.problem["greatest_following"]
        for before, after in pairwise(runs):
            self.model.require(within(before.first.departure, after.first.departure, *service["interval"]))
            for one, other in zip(before.stays.values(), after.stays.values(), strict=True):
                if apart is not None:
                    self.model.require(within(one.arrival, other.arrival, -apart, apart))
                    self.model.require(within(one.departure, other.departure, -apart, apart))
        if service["clock_face"] and len(runs) > 1:
            self._clock_face(runs, *service["interval"])

    def _clock_face(self, runs: list[Run], least: int, greatest: int | None) -> None:
        greatest = max(least, runs[1].first.departure.latest) if greatest is None else greatest
        interval = self.model.integer(least, greatest)
        first = runs[0].first
        may_be_cut = first.given["dwell"][0] if first.arrival.earliest == 0 else 0
        for before, after in pairwise(runs):
            for one, other in zip(before.stays.values(), after.stays.values(), strict=True):
                self.model.add(other.departure.time == one.departure.time + interval)
                if not (may_be_cut and one is before.first):
                    self.model.add(other.arrival.time == one.arrival.time + interval)
        if (
            may_be_cut
        ):  # The first dwell may begin up to its least length before midnight, which cuts it short.
            start = self.model.integer(-may_be_cut, max(0, first.arrival.latest))
            for number, run in enumerate(runs):
                bounds = number * least - may_be_cut, number * greatest + max(0, first.arrival.latest)
                uncut, arrival = Event(start + number * interval, *bounds), run.first.arrival
                cut = [Gap(uncut, moment(0)), Gap(arrival, moment(0))]
                self.model.either(within(uncut, arrival, 0, 0), cut)

    def _near_pairs(self) -> Iterator[tuple[Run, Run]]:
        """Pairs of trains whose bounds let them come within a headway of each other."""
        runs = sorted(self.runs, key=lambda run: run.first.departure.earliest)
        for index, one in enumerate(runs):
            gone = max(stay.departure.latest for stay in (one.last, *(run.first for run in one.turns_into)))
            for other in runs[index + 1 :]:
                if other.first.departure.earliest > gone + self.problem["margin"]:
                    break
                yield one, other

    def _cleared(self, run: Run, section: int, other: Run) -> Event:
        """When a train has left a section, as another sees it. One too long for the next site leaves it late."""
        trip = run.trips[section]
        stay = run.stays[trip.next_site]
        ends_here = stay is run.last
        overhanging = [each for each in stay.given["on"] if each["rears"]]
        if not overhanging or (ends_here and other in run.partners):
            return trip.leaves
        if section not in run.rears:
            leavers = [(own, own.first) for own in run.turns_into if ends_here] or [(run, stay)]
            longest = max(max(rear) for each in overhanging for rears in each["rears"] for rear in rears)
            latest = max(trip.leaves.latest, *(call.departure.latest + longest for _, call in leavers))
            run.rears[section] = out = self._event({"earliest": trip.leaves.earliest, "latest": latest})
            self.model.require([Gap(trip.leaves, out)])
            stops = self._stops(stay)
            for each in overhanging:
                for (leaver, call), rears in zip(leavers, each["rears"], strict=True):
                    for (passing, stopping), met in zip(rears, leaver.meets_with, strict=True):
                        when = stay.on[each["track"]], *met
                        self.model.require(
                            [Gap(call.departure, out, passing)], self.model.negated(stops), *when
                        )
                        self.model.require([Gap(call.departure, out, stopping)], stops, *when)
        return run.rears[section]

    def _block(self, block: dict[str, Any]) -> None:
        """One train at a time is in a block of several sections, or on double track one each way."""
        sections = [self.problem["sections"][section] for section in block["sections"]]

        def enters(run: Run, first: int) -> Event:
            site, stay = list(run.stays.items())[first]
            return stay.arrival if site in block["inside"] and not run.is_formed else stay.departure

        def leaves(run: Run, last: int, other: Run) -> list[Event]:
            section, trip = list(run.trips.items())[last]
            if trip.next_site not in block["inside"]:
                return [self._cleared(run, section, other)]
            if other in run.partners:
                return [trip.leaves]
            return (
                [trip.leaves, *(onward.first.departure for onward in run.turns_into)]
                if run.partners
                else [run.last.departure]
            )

        for pair in combinations(block["runs"], 2):
            (one, other), follows = (self.runs[each[0]] for each in pair), pair[0][3] == pair[1][3]
            least = max(section["following" if follows else "opposing"] for section in sections)
            orders = [
                [
                    Gap(out, enters(self.runs[b], first), least)
                    for out in leaves(self.runs[a], last, self.runs[b])
                ]
                for (a, _, last, _), (b, first, _, _) in permutations(pair)
            ]
            always = follows or any(section["tracks"] == 1 for section in sections)
            causes = [True] if always else _one_line_for(one, other, block["sections"])
            for cause in causes if one is not other else ():
                self.model.either(*orders, cause)

    def _following(self, one: Run, other: Run) -> None:
        def ahead(first: Run, second: Run, section: int) -> list[Gap]:
            rules, behind = self.problem["sections"][section], second.trips[section]
            cleared, least = self._cleared(first, section, second), rules["following"]
            if rules["block"]:
                return [Gap(cleared, behind.enters, least)]
            return [
                Gap(first.trips[section].enters, behind.enters, least),
                Gap(cleared, behind.leaves, least),
            ]

        for section, trip in one.trips.items():
            if section in other.trips and other.trips[section].up == trip.up:
                self.model.either(ahead(one, other, section), ahead(other, one, section))

    def _opposing(self, one: Run, other: Run) -> None:
        crossings = {
            section: self._crossing(one, other, section)
            for section, trip in one.trips.items()
            if section in other.trips and other.trips[section].up != trip.up
        }
        for behind, ahead in pairwise(one.trips):
            if (before := crossings.get(behind)) and (after := crossings.get(ahead)):
                up_first = one.trips[behind].up - other.trips[ahead].up
                when = before.single, after.single, before.one_first, after.other_first
                self._meet(one, other, one.trips[behind].next_site, up_first, *when)

    def _crossing(self, one: Run, other: Run, section: int) -> Crossing:
        model, rules = self.model, self.problem["sections"][section]
        single, least = rules["tracks"] == 1, rules["opposing"]
        if not single:
            causes = [*one.narrowed[section], *other.narrowed[section]]
            if all(cause is False for cause in causes):
                return Crossing(False, False, False)
            single = model.boolean()
            for cause in causes:
                model.any_of(single, model.negated(cause))
        orders = (one, other), (other, one)
        gaps = ([Gap(self._cleared(a, section, b), b.trips[section].enters, least)] for a, b in orders)
        choice = model.either(*gaps, single)
        if least == 0 and all(_may_take_no_time(run, section) for run in (one, other)):
            # A tie has both orders at once.
            both = (model.whether(Gap(a.trips[section].leaves, b.trips[section].enters)) for a, b in orders)
            return Crossing(single, *both)
        return Crossing(single, choice, model.negated(choice))

    def _meet(self, one: Run, other: Run, site: int, up_first: int, *when: Literal) -> None:
        """`up_first` is 1 if only `one` arrives in an up direction, and -1 if only `other` does."""
        own, theirs = one.stays[site], other.stays[site]
        gaps = []
        if (greatest := self.problem["greatest_opposing"]) is not None:
            gaps += [
                Gap(own.departure, theirs.arrival, -greatest),
                Gap(theirs.departure, own.arrival, -greatest),
            ]
        order, lead = self.problem["meet_order"], other.given["priority"] - one.given["priority"]
        if order == "priority_up_first" and not lead:
            lead = up_first
        if order != "free" and lead:
            gaps.append(Gap(own.arrival, theirs.arrival) if lead > 0 else Gap(theirs.arrival, own.arrival))
        self.model.require(gaps, *when)

    def _vehicles_at(self, site: int) -> list[Vehicle]:
        """Each call at a site, or at a turnaround all those that share a track."""
        vehicles = []
        for trains in self.problem["shared_stays"]:
            feeders, onward = ([self.runs[train] for train in own] for own in trains)
            if feeders[0].last is feeders[0].stays.get(site):
                first = self._outermost([run.last.arrival for run in feeders], min)
                last = self._outermost([run.first.departure for run in onward], max)
                vehicles.append(
                    Vehicle(feeders + onward, [run.stays[site] for run in feeders + onward], first, last)
                )
        turning = {run for vehicle in vehicles for run in vehicle.runs}
        others = ((run, run.stays[site]) for run in self.runs if site in run.stays and run not in turning)
        return vehicles + [Vehicle([run], [stay], stay.arrival, stay.departure) for run, stay in others]

    def _outermost(self, events: list[Event], pick: Any) -> Event:
        """An event that is no later than any of these, for `min`, or no earlier, for `max`."""
        if not events[1:]:
            return events[0]
        outer = self._event(
            {bound: pick(getattr(each, bound) for each in events) for bound in ("earliest", "latest")}
        )
        self.model.require([Gap(outer, each) if pick is min else Gap(each, outer) for each in events])
        return outer

    def _site(self, site: int, place: dict[str, Any]) -> None:
        model, clearance, vehicles = self.model, self.problem["clearance"], self._vehicles_at(site)
        holds = [Hold(vehicle.arrival, vehicle.departure) for vehicle in vehicles]
        out = [Hold(moment(start), moment(end - clearance)) for start, end in place["outages"]]
        if len(holds + out) > place["tracks"]:
            model.limit_tracks(holds + out, clearance, place["tracks"])
        needs = [any(call.given["platform"] for call in vehicle.calls) for vehicle in vehicles]
        mixed = place["platforms"] < place["tracks"] and any(needs)
        pinned = [own.calls[0].given for own in vehicles if any(call.given["track"] for call in own.calls)]
        # Where tracks are all alike, it does not matter which of them the trains that came first have taken.
        if (
            place["listed"]
            or place["each_way"]
            or place["named_outages"]
            or any(mixed or not call["has_arrived"] for call in pinned)
        ):
            self._track_numbers(place, vehicles, needs)
        elif mixed:
            at_one = [
                hold._replace(there=need or model.boolean()) for hold, need in zip(holds, needs, strict=True)
            ]
            elsewhere = [hold._replace(there=model.negated(hold.there)) for hold in at_one]
            model.limit_tracks(at_one, clearance, place["platforms"])
            model.limit_tracks(elsewhere, clearance, place["tracks"] - place["platforms"])
        too_long = [
            [
                call.on[each["track"]]
                for call in vehicle.calls
                for each in call.given["on"]
                if each["too_long"]
            ]
            for vehicle in vehicles
        ]
        for (one, ours), (other, theirs) in permutations(zip(vehicles, too_long, strict=True), 2):
            for long in ours:
                for cause in (self._stops(one.calls[0]), *theirs):
                    self._apart(one, other, long, cause)
        beside = {
            section for run in self.runs for section, trip in run.trips.items() if trip.next_site == site
        }
        for one, other in combinations(vehicles, 2) if place["each_way"] else ():
            for pair in product(one.runs, other.runs):
                for cause in _one_line_for(*pair, beside):
                    self._apart(one, other, cause)

    def _apart(self, one: Vehicle, other: Vehicle, *when: Literal) -> None:
        gaps = (
            [Gap(a.departure, b.arrival, self.problem["clearance"])] for a, b in permutations((one, other))
        )
        self.model.either(*gaps, *when)

    def _track_numbers(self, place: dict[str, Any], vehicles: list[Vehicle], needs: list[bool]) -> None:
        model, clearance = self.model, self.problem["clearance"]
        users: dict[int, list[Hold]] = defaultdict(list)
        for (_, calls, arrival, departure), need in zip(vehicles, needs, strict=True):
            on = self._listed(calls) if place["listed"] else self._counted(place, calls, need)
            if side := calls[0].given["side"]:
                model.any_of(on.get(side, False))
            for track, there in on.items():
                users[track].append(Hold(arrival, departure, there))
        for holds in users.values():
            model.limit_tracks(holds, clearance, 1)
        for start, end, track in place["named_outages"]:
            for arrival, departure, there in users[track]:
                model.either([Gap(departure, moment(start), clearance)], [Gap(moment(end), arrival)], there)

    def _counted(self, place: dict[str, Any], calls: list[Stay], needs_platform: bool) -> dict[int, Literal]:
        on = {
            track: self.model.boolean()
            for track in range(1, 1 + place["platforms" if needs_platform else "tracks"])
            if all(call.given["track"] in (None, track) for call in calls)
        }
        self.model.any_of(*on.values())
        return on

    def _listed(self, calls: list[Stay]) -> dict[int, Literal]:
        """The calls of one stay take the same track, and any that is fixed."""
        for call in (call for call in calls if call.given["track"]):
            self.model.any_of(call.on.get(call.given["track"], False))
        for one, other in permutations(calls, 2):
            for track, there in one.on.items():
                self.model.any_of(self.model.negated(there), other.on.get(track, False))
        return calls[0].on

    def _arrival_gaps(self, site: int, seconds: int) -> None:
        trips = (item for run in self.runs for item in run.trips.items() if item[1].next_site == site)
        for (section, one), (another, other) in combinations(trips, 2) if seconds else ():
            if section != another:
                self.model.either(
                    [Gap(one.leaves, other.leaves, seconds)], [Gap(other.leaves, one.leaves, seconds)]
                )

    def _links(self) -> None:
        for feeder, onward, site, least, turnaround in self.problem["links"]:
            ends, starts = self.runs[feeder].stays[site], self.runs[onward].stays[site]
            self.model.require([Gap(ends.arrival, starts.departure, least)])
            if turnaround:
                self.model.require([Gap(ends.arrival, starts.arrival), Gap(ends.departure, starts.departure)])

        for trains in self.problem["shared_stays"]:
            feeders, portions = ([self.runs[train] for train in own] for own in trains)
            for run in feeders:
                run.turns_into, run.partners = portions, feeders + portions
            for run in portions:
                run.is_formed = True

    def _decisions(self) -> None:
        for *pair, section in self.problem["orders"]:
            first, second = (self.runs[train].trips.get(section) for train in pair)
            if first and second:
                self.model.require([Gap(first.enters, second.enters, 1)])
        for *pair, site in self.problem["meets"]:
            leaver, awaited = (self.runs[train] for train in pair)
            if leaver.stays[site] is not leaver.last and awaited.stays[site] is not awaited.first:
                self.model.require([Gap(awaited.stays[site].arrival, leaver.stays[site].departure)])

    def _closures(self, run: Run) -> None:
        for closure in self.problem["closures"]:
            if run.given["id"] in closure["exempt"]:
                continue
            start, end = moment(closure["start"]), moment(closure["end"])
            for section in run.trips.keys() & set(closure["sections"]):
                enters, leaves, *_ = run.trips[section]
                if closure["tracks_open"] == 0:
                    self.model.either([Gap(leaves, start)], [Gap(end, enters)])
                    continue
                before, after = Gap(enters, start, 1), Gap(end, enters)
                during = False if before.certain or after.certain else self.model.boolean()
                self.model.either([before], [after], self.model.negated(during))
                run.narrowed[section].append(during)


def _one_line_for(one: Run, other: Run, sections: Iterable[int]) -> list[Literal]:
    """Each reason for which two opposing trains may have to share one line on some of these sections."""
    return [
        cause
        for section in sections
        if section in one.trips
        and section in other.trips
        and one.trips[section].up != other.trips[section].up
        for cause in (*one.narrowed[section], *other.narrowed[section])
        if cause is not False
    ]


def _may_take_no_time(run: Run, section: int) -> bool:
    return bool(run.given["legs"][list(run.trips).index(section)]["widest"][0] == 0)
