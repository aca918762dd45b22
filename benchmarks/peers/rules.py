"""The rules and the objective's terms, one plain method each, for either peer."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from benchmarks.peers.model import Event, Gap, Literal, Model, moment, within


@dataclass(eq=False)
class Stay:
    """A train at a site."""

    given: dict[str, Any]
    arrival: Event
    departure: Event
    stops: Literal = None


class Trip(NamedTuple):
    """A train on a section."""

    enters: Event
    leaves: Event


@dataclass(eq=False)
class Run:
    """A train's variables: its stays by site and its trips by section, both in running order."""

    given: dict[str, Any]
    stays: dict[int, Stay]
    trips: dict[int, Trip]
    narrowed: dict[int, list[Literal]] = field(default_factory=lambda: defaultdict(list))
    """By section, whether it enters during each closure of one track."""

    def __post_init__(self) -> None:
        self.first, *_, self.last = self.stays.values()

    @property
    def travel_time(self) -> Any:
        return self.last.arrival.time - self.first.departure.time


class Crossing(NamedTuple):
    """Two opposing trains on a section."""

    single: Literal
    up_first: Literal
    down_first: Literal


class Rules:
    """Writes a prepared problem into a model."""

    def __init__(self, model: Model, problem: dict[str, Any]) -> None:
        self.model, self.problem = model, problem
        self.runs = [self._run(train) for train in problem["trains"]]
        for run in self.runs:
            self._dwell(run)
            self._running(run)
            self._closures(run)
        for service in problem["services"]:
            self._service(service)
        self._links()
        self._sites()
        for one, other in self._near_pairs():
            if one.given["up"] == other.given["up"]:
                self._following(one, other)
            else:
                self._opposing(*((one, other) if one.given["up"] else (other, one)))

    def objective(self, level: dict[str, Any]) -> Any:
        ups = [run for run in self.runs if run.given["up"]]
        downs = [run for run in self.runs if not run.given["up"]]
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
        trips = {min(a, b): Trip(stays[a].departure, stays[b].arrival) for a, b in pairwise(stays)}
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

    def _running(self, run: Run) -> None:
        legs = zip(run.trips.values(), pairwise(run.stays.values()), run.given["legs"], strict=True)
        for trip, stays, patterns in legs:
            greatest = [pattern[3] for pattern in patterns]
            loosest = [min(pattern[2] for pattern in patterns), None if None in greatest else max(greatest)]
            self.model.require(within(*trip, *loosest))
            for pattern in patterns:
                if pattern[2:] != loosest:
                    when = [
                        self._stops(stay) if stops else self.model.negated(self._stops(stay))
                        for stay, stops in zip(stays, pattern[:2], strict=True)
                    ]
                    self.model.require(within(*trip, *pattern[2:]), *when)

    def _service(self, service: dict[str, Any]) -> None:
        runs = [self.runs[index] for index in service["trains"]]
        apart = self.problem["following"][1]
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
        for before, after in pairwise(runs):
            for one, other in zip(before.stays.values(), after.stays.values(), strict=True):
                self.model.add(other.departure.time == one.departure.time + interval)
                if one is before.first and one.departure.earliest < one.given["dwell"][0]:
                    time, earliest, latest = one.arrival
                    moved = Event(time + interval, earliest + least, latest + greatest)
                    cut = Gap(one.departure, moment(one.given["dwell"][0] - 1))
                    self.model.either(within(moved, other.arrival, 0, 0), [cut])
                else:
                    self.model.add(other.arrival.time == one.arrival.time + interval)

    def _near_pairs(self) -> Iterator[tuple[Run, Run]]:
        """Pairs of trains whose bounds let them come within a headway of each other."""
        reach = max(self.problem["following"][0], self.problem["opposing"][0])
        runs = sorted(self.runs, key=lambda run: run.first.departure.earliest)
        for index, one in enumerate(runs):
            for other in runs[index + 1 :]:
                if other.first.departure.earliest > one.last.arrival.latest + reach:
                    break
                yield one, other

    def _following(self, one: Run, other: Run) -> None:
        least = self.problem["following"][0]

        def ahead(first: Trip, second: Trip) -> list[Gap]:
            if self.problem["absolute_block"]:
                return [Gap(first.leaves, second.enters, least)]
            return [Gap(first.enters, second.enters, least), Gap(first.leaves, second.leaves, least)]

        for section, trip in one.trips.items():
            if beside := other.trips.get(section):
                self.model.either(ahead(trip, beside), ahead(beside, trip))

    def _opposing(self, up: Run, down: Run) -> None:
        crossings = {
            section: self._crossing(up, down, section) for section in up.trips if section in down.trips
        }
        for (_, lower), (site, upper) in pairwise(crossings.items()):
            self._meet(up, down, site, lower.single, upper.single, lower.up_first, upper.down_first)

    def _crossing(self, up: Run, down: Run, section: int) -> Crossing:
        model, least = self.model, self.problem["opposing"][0]
        single = self.problem["sections"][section] == 1
        if not single:
            causes = [*up.narrowed[section], *down.narrowed[section]]
            if all(cause is False for cause in causes):
                return Crossing(False, False, False)
            single = model.boolean()
            for cause in causes:
                model.any_of(single, model.negated(cause))
        up_first = Gap(up.trips[section].leaves, down.trips[section].enters, least)
        down_first = Gap(down.trips[section].leaves, up.trips[section].enters, least)
        if least == 0 and all(_may_take_no_time(run, section) for run in (up, down)):
            both = model.whether(up_first), model.whether(down_first)  # A tie has both orders at once.
            model.any_of(*both, model.negated(single))
            return Crossing(single, *both)
        choice = model.either([up_first], [down_first], single)
        return Crossing(single, choice, model.negated(choice))

    def _meet(self, up: Run, down: Run, site: int, *when: Literal) -> None:
        one, other = up.stays[site], down.stays[site]
        gaps = []
        if (greatest := self.problem["opposing"][1]) is not None:
            gaps += [
                Gap(one.departure, other.arrival, -greatest),
                Gap(other.departure, one.arrival, -greatest),
            ]
        order, rank = self.problem["meet_order"], up.given["priority"] - down.given["priority"]
        if order != "free" and rank > 0:
            gaps.append(Gap(other.arrival, one.arrival))
        elif order != "free" and (rank < 0 or order == "priority_up_first"):
            gaps.append(Gap(one.arrival, other.arrival))
        self.model.require(gaps, *when)

    def _sites(self) -> None:
        clearance = self.problem["clearance"]
        for site, tracks in enumerate(self.problem["sites"]):
            stays = [run.stays[site] for run in self.runs if site in run.stays]
            if len(stays) > tracks:
                self.model.limit_tracks([(stay.arrival, stay.departure) for stay in stays], clearance, tracks)
            if any(stay.given["too_long"] for stay in stays):
                for one, other in combinations(stays, 2):
                    if long := [stay for stay in (one, other) if stay.given["too_long"]]:
                        self.model.either(
                            [Gap(one.departure, other.arrival, clearance)],
                            [Gap(other.departure, one.arrival, clearance)],
                            len(long) == 2 or self._stops(long[0]),
                        )

    def _links(self) -> None:
        for feeder, onward, site, least in self.problem["links"]:
            arrival, departure = (
                self.runs[feeder].stays[site].arrival,
                self.runs[onward].stays[site].departure,
            )
            self.model.require([Gap(arrival, departure, least)])

    def _closures(self, run: Run) -> None:
        for closure in self.problem["closures"]:
            if run.given["id"] in closure["exempt"]:
                continue
            start, end = moment(closure["start"]), moment(closure["end"])
            for section in run.trips.keys() & set(closure["sections"]):
                enters, leaves = run.trips[section]
                if closure["tracks_open"] == 0:
                    self.model.either([Gap(leaves, start)], [Gap(end, enters)])
                    continue
                before, after = Gap(enters, start, 1), Gap(end, enters)
                during = False if before.certain or after.certain else self.model.boolean()
                self.model.either([before], [after], self.model.negated(during))
                run.narrowed[section].append(during)


def _may_take_no_time(run: Run, section: int) -> bool:
    return any(pattern[2] == 0 for pattern in run.given["legs"][list(run.trips).index(section)])
