"""Every timetable of a tiny scenario, second by second, judged by the rules as they are worded.

Each train's possible runs lie along one axis of a grid, so a cell is a timetable and a rule is an array
of booleans. Nothing is propagated or pruned between trains.
"""

import math
from functools import reduce
from itertools import combinations, pairwise, permutations

import numpy as np

from meetpass.physics.running import running_bounds
from meetpass.scenario.trains import expand_trains

MOST_TIMETABLES = 1_000_000
MOST_RUNS = 5_000


class TooMany(Exception):
    """The scenario has more timetables than can be listed."""


class Timetables:
    def __init__(self, scenario):
        self.scenario, self.rules = scenario, scenario.rules
        self.trains = expand_trains(scenario)
        self.runs = [
            _runs(train, legs)
            for train, legs in zip(self.trains, running_bounds(scenario, self.trains), strict=True)
        ]
        self.shape = [len(runs) for runs in self.runs]
        if math.prod(self.shape) > MOST_TIMETABLES:
            raise TooMany
        self.arrives, self.departs = {}, {}
        for axis, (train, runs) in enumerate(zip(self.trains, self.runs, strict=True)):
            along = [len(runs) if other == axis else 1 for other in range(len(self.trains))]
            for index, call in enumerate(train.calls):
                for event, times in enumerate((self.arrives, self.departs)):
                    times[train, call.site] = np.array([run[index][event] for run in runs], int).reshape(
                        along
                    )
        self.choices = []
        """Every either-or that the rules looked at: who goes first, who stops, which side of a closure."""
        self.valid = np.ones(self.shape, bool)
        for rule in (self._services, self._sections, self._sites, self._meets, self._links, self._closures):
            for holds in rule():
                self.valid &= holds

    def best_values(self):
        """Each level's least value given the levels before it, or `None` if no timetable is valid."""
        allowed, values = self.valid.copy(), []
        if not allowed.any():
            return None
        for level in self.scenario.objective:
            cost = self.cost(level)
            values.append(float(cost[allowed].min()))
            allowed &= cost <= values[-1] * (1 + level.tolerance) + 1e-9
        return values

    def cell(self, timetable):
        """Where a result's timetable lies in the grid."""
        return tuple(
            runs.index([(call.arrival_s, call.departure_s) for call in train.calls])
            for runs, train in zip(self.runs, timetable, strict=True)
        )

    def has_tidier(self, cell):
        """Whether a timetable as good, with the same choices, is nowhere later and somewhere earlier.

        A train's first arrival counts the other way round: its first dwell should be the shortest.
        """

        def here(array):
            return np.broadcast_to(array, self.shape)[cell]

        rivals = self.valid.copy()
        rivals[cell] = False
        for level in self.scenario.objective:
            rivals &= (cost := self.cost(level)) <= here(cost) + 1e-9
        for choice in self.choices:
            rivals &= choice == here(choice)
        for (train, site), departure in self.departs.items():
            arrival = self.arrives[train, site]
            other = departure - arrival if site == train.calls[0].site else arrival
            rivals &= (departure <= here(departure)) & (other <= here(other))
        return bool(rivals.any())

    def cost(self, level):
        travel = {
            train: self.arrives[train, train.calls[-1].site] - self.departs[train, train.calls[0].site]
            for train in self.trains
        }
        ups, downs = ([travel[train] for train in self.trains if train.up == up] for up in (True, False))
        paired = range(min(len(ups), len(downs)))
        terms = {
            "travel_time": travel.values(),
            "pair_deviation": (abs(ups[k] - downs[k]) for k in paired),
            "cross_deviation": (abs(ups[i] - downs[j]) for i, j in permutations(paired, 2)),
            "delay": (
                train.service.weight * np.maximum(0, times[train, call.site] - when.target)
                for train in self.trains
                for call in train.calls
                for when, times in ((call.arrival, self.arrives), (call.departure, self.departs))
                if when.target is not None
            ),
        }
        total = sum(weight * sum(terms[term]) for term, weight in level.terms.items())
        return np.broadcast_to(total, self.shape)

    def _either(self, *options):
        self.choices += options
        return reduce(np.logical_or, options)

    def _stops(self, train, site):
        at_end = site in (train.calls[0].site, train.calls[-1].site)
        self.choices.append((self.departs[train, site] > self.arrives[train, site]) | at_end)
        return self.choices[-1]

    def _passage(self, train, section):
        """When a train enters and leaves a section, or `None` if that is off its route."""
        if (train, section) not in self.arrives or (train, section + 1) not in self.arrives:
            return None
        start, end = (section, section + 1) if train.up else (section + 1, section)
        return self.departs[train, start], self.arrives[train, end]

    def _closures_of(self, train, section, tracks_open):
        return [
            closure
            for closure in self.scenario.closures
            if closure.tracks_open == tracks_open
            and section in self.scenario.closed_sections(closure)
            and train.id not in closure.exempt
        ]

    def _single(self, section, *pair):
        single = np.bool_(self.scenario.line.sections[section].tracks == 1)
        for train in pair:
            enters, _ = self._passage(train, section)
            for closure in self._closures_of(train, section, 1):
                single = single | ~self._either(enters < closure.start, enters >= closure.end)
        return single

    def _services(self):
        apart = self.rules.following_headway_s.max
        for one, other in pairwise(self.trains):
            if other.number == 0:
                continue
            service, origin = one.service, one.calls[0].site
            interval = self.departs[other, origin] - self.departs[one, origin]
            yield (service.least_interval_s <= interval) & (interval <= service.interval_s.max)
            if service.clock_face:
                first, second = (self.trains[self.trains.index(one) - one.number + k] for k in (0, 1))
                yield interval == self.departs[second, origin] - self.departs[first, origin]
            for call in one.calls:
                for times in (self.arrives, self.departs):
                    before, after = times[one, call.site], times[other, call.site]
                    if apart is not None:
                        yield abs(after - before) <= apart
                    if service.clock_face:
                        may_be_cut = times is self.arrives and call.site == origin
                        yield before == (np.maximum(0, after - interval) if may_be_cut else after - interval)

    def _sections(self):
        following, opposing = self.rules.least_following_s, self.rules.least_opposing_s
        for section in range(len(self.scenario.line.sections)):
            users = [train for train in self.trains if self._passage(train, section)]
            for one, other in combinations(users, 2):
                orders = list(permutations([self._passage(one, section), self._passage(other, section)]))
                if one.up != other.up:
                    clear = self._either(*(second[0] >= first[1] + opposing for first, second in orders))
                    yield clear | ~self._single(section, one, other)
                elif self.rules.absolute_block:
                    yield self._either(*(second[0] >= first[1] + following for first, second in orders))
                else:
                    yield self._either(
                        *((b[0] >= a[0] + following) & (b[1] >= a[1] + following) for a, b in orders)
                    )

    def _sites(self):
        for site, place in enumerate(self.scenario.line.sites):
            callers = [train for train in self.trains if (train, site) in self.arrives]
            arrives = {train: self.arrives[train, site] for train in callers}
            clears = {train: self.departs[train, site] + self.rules.site_clearance_s for train in callers}
            stops = {train: self._stops(train, site) for train in callers}
            for moment in arrives.values():
                inside = (((arrives[train] <= moment) & (moment < clears[train])) * 1 for train in callers)
                yield sum(inside) <= place.capacity
            long = [t for t in callers if t.stock and t.stock.length_m > (place.length_m or math.inf)]
            for one, other in permutations(callers, 2):
                apart = self._either(clears[one] <= arrives[other], clears[other] <= arrives[one])
                if one in long:
                    yield apart if other in long else apart | ~stops[one]

    def _meets(self):
        least, greatest = self.rules.least_opposing_s, self.rules.opposing_headway_s.max
        for up, down in permutations(self.trains, 2):
            for site in (call.site for call in up.calls[1:-1] if up.up and not down.up):
                if not (self._passage(down, site - 1) and self._passage(down, site)):
                    continue
                waits = [self.departs[a, site] - self.arrives[b, site] for a, b in permutations((up, down))]
                meet = (waits[0] >= least) & (waits[1] >= least)
                meet = meet & self._single(site - 1, up, down) & self._single(site, up, down)
                if greatest is not None:
                    yield ~meet | ((waits[0] <= greatest) & (waits[1] <= greatest))
                first, second = sorted((up, down), key=lambda train: train.service.priority)
                unequal = up.service.priority != down.service.priority
                if self.rules.meet_order == "priority_up_first" or (
                    self.rules.meet_order != "free" and unequal
                ):
                    yield ~meet | (self.arrives[first, site] <= self.arrives[second, site])

    def _links(self):
        named = {train.id: train for train in self.trains}
        for link in self.scenario.links:
            site = self.scenario.site_index[link.site]
            yield self.departs[named[link.to], site] >= self.arrives[named[link.from_], site] + link.min_s

    def _closures(self):
        for train in self.trains:
            for section in train.route.sections:
                enters, leaves = self._passage(train, section)
                for closure in self._closures_of(train, section, 0):
                    yield self._either(leaves <= closure.start, enters >= closure.end)


def _runs(train, legs):
    """Every list of (arrival, departure) that keeps to a train's own dwells, running times and windows."""
    service, first, last = train.service, train.calls[0], len(train.calls) - 1
    earliest = service.departure.earliest + train.number * service.least_interval_s
    latest = service.departure.latest + (train.number and train.number * service.interval_s.max)
    runs = [
        [(departure - dwell, departure)]
        for departure in range(earliest, latest + 1)
        for dwell in range(min(first.dwell.greatest, departure) + 1)
        if (dwell >= first.dwell.least or dwell == departure) and _fits(first, departure - dwell, departure)
    ]
    for index, (call, leg) in enumerate(zip(train.calls[1:], legs, strict=True), 1):
        longer = []
        for run in runs:
            arrived, left = run[-1]
            for dwell in range(call.dwell.least, call.dwell.greatest + 1):
                least, greatest = leg[index == 1 or left > arrived, index == last or dwell > 0]
                arrivals = range(left + least, left + greatest + 1)
                longer += [[*run, (at, at + dwell)] for at in arrivals if _fits(call, at, at + dwell)]
            if len(longer) > MOST_RUNS:
                raise TooMany
        runs = longer
    return runs


def _fits(call, arrival, departure):
    return all(
        (when.earliest or 0) <= time and (when.latest is None or time <= when.latest)
        for when, time in ((call.arrival, arrival), (call.departure, departure))
    )
