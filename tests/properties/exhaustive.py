"""Every timetable of a tiny scenario, second by second, judged by the rules as they are worded.

Each train's possible runs lie along one axis of a grid, so a cell is a timetable and a rule is an array
of booleans. Nothing is propagated or pruned between trains. From meetpass it takes only the trains with their
routes and their past, and how long they need.

A `situation` makes some events facts. They stand whatever rule they break, so a rule binds only where an event
that would have to wait has not happened yet.
"""

import math
from functools import cache, reduce
from itertools import combinations, groupby, pairwise, permutations, product

import numpy as np

from meetpass.railway import Railway

MOST_TIMETABLES = 1_000_000
MOST_RUNS = 5_000


class TooMany(Exception):
    """The scenario has more timetables than can be listed."""


class Timetables:
    def __init__(self, scenario):
        self.scenario, self.rules = scenario, scenario.rules
        self.railway = Railway.of(scenario)
        self.trains, self.buffer = self.railway.trains, scenario.rules.buffer_s
        self.named = {train.id: train for train in self.trains}
        self.runs = [_runs(self.railway, train) for train in self.trains]
        self.shape = [len(runs) for runs in self.runs]
        if math.prod(filter(None, self.shape)) > MOST_TIMETABLES:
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
        self.breaches = np.zeros(self.shape, np.int16)
        """How many statements of the rules each timetable breaks."""
        self._judge()
        self.valid = self.breaches == 0

    def _judge(self):
        self._count(
            self._services,
            self._sections,
            self._blocks,
            self._sites,
            self._arrivals,
            self._meets,
            self._links,
            self._closures,
            self._decisions,
        )

    def _count(self, *rules):
        for rule in rules:
            for holds in rule():
                self.breaches += np.logical_not(holds)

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

    def times(self, cell):
        return [runs[index] for runs, index in zip(self.runs, cell, strict=True)]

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

    def cost(self, level, trains=None):
        """With `trains`, their share of travel time and delay."""
        travel = {
            train: self.arrives[train, train.calls[-1].site] - self.departs[train, train.calls[0].site]
            for train in self.trains
        }
        ups, downs = ([travel[train] for train in self.trains if train.up == up] for up in (True, False))
        paired = range(min(len(ups), len(downs)))
        terms = {
            "travel_time": (travel[train] for train in trains or self.trains),
            "pair_deviation": (abs(ups[k] - downs[k]) for k in paired),
            "cross_deviation": (abs(ups[i] - downs[j]) for i, j in permutations(paired, 2)),
            "delay": (
                train.service.weight * np.maximum(0, times[train, call.site] - when.target)
                for train in trains or self.trains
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

    def _has_arrived(self, train, site):
        return train.has_arrived(train.call_at(site))

    def _has_left(self, train, site):
        return train.has_left(train.call_at(site))

    def _has_entered(self, train, section):
        return self._has_left(train, self._ends(train, section)[0])

    def _is_through(self, train, section):
        return self._has_arrived(train, self._ends(train, section)[1])

    def _passage(self, train, section):
        """When a train enters and leaves a section, or `None` if that is off its route."""
        if section not in train.route.sections:
            return None
        start, end = self._ends(train, section)
        return self.departs[train, start], self.arrives[train, end]

    def _ends(self, train, section):
        leg = train.route.sections.index(section)
        return train.route.sites[leg : leg + 2]

    def _headway(self, section, kind):
        own = getattr(self.scenario.line.sections[section], f"{kind}_headway_s")
        return self.buffer + (getattr(self.rules, f"least_{kind}_s") if own is None else own)

    def _linked(self):
        """Each pair of trains that a link joins, with that link."""
        for link in self.scenario.links:
            feeders, onward = (
                [train for train in self.trains if name in (train.id, train.service.id)]
                for name in (link.from_, link.to)
            )
            for (i, one), (j, other) in product(enumerate(feeders), enumerate(onward)):
                if j == i + link.offset:
                    yield one, other, link

    def _stays(self, site):
        """The trains of each stay at a site. Turnarounds make one stay of several calls."""
        stays = [(train,) for train in self.trains if (train, site) in self.arrives]
        for one, other, link in self._linked():
            if link.turnaround and self.scenario.site_index[link.site] == site:
                joined = [stay for stay in stays if one in stay or other in stay]
                stays = [stay for stay in stays if stay not in joined] + [sum(joined, ())]
        return [tuple(sorted(stay, key=lambda train: train.calls[0].site == site)) for stay in stays]

    def _partners(self, train, site):
        return next(stay for stay in self._stays(site) if train in stay)

    def _span(self, stay, site):
        """From the first arrival of a train that ends there to the last departure of one that starts."""
        arrivals = [self.arrives[t, site] for t in stay if t.calls[0].site != site or not stay[1:]]
        departures = [self.departs[t, site] for t in stay if t.calls[-1].site != site or not stay[1:]]
        self.choices += [x < y for times in (arrivals, departures) for x, y in permutations(times, 2)]
        return reduce(np.minimum, arrivals), reduce(np.maximum, departures)

    def _is_long(self, train, site):
        return bool(train.stock) and train.stock.length_m > self._usable(train, site)

    def _usable(self, train, site):
        return self.scenario.line.sites[site].length_m or math.inf

    def _track(self, train, site):
        """Only where it is listed."""
        return

    def _rear_out(self, train, section, other):
        """When a train has left a section altogether, as another one sees it."""
        site = self._ends(train, section)[1]
        partners = self._partners(train, site)
        if not self._is_long(train, site) or other in partners:
            return self.arrives[train, site]
        leavers = [own for own in partners if own.calls[0].site == site] or [train]
        return reduce(np.maximum, (self._drawn_clear(train, section, site, leaver) for leaver in leavers))

    def _drawn_clear(self, train, section, site, leaver):
        departs, call = self.departs[leaver, site], leaver.call_at(site)
        if leaver.route.sections[call : call + 1] in ((), (section,)):
            return departs  # It is put away, or goes back the way it came.
        overhang = train.stock.length_m - self._usable(train, site)
        track = self._track(train, site)
        seconds = cache(lambda met: self.railway.timer.seconds_beyond(leaver, call, overhang, met, track))
        works = _works(self.scenario, leaver)
        by_run = [seconds(_met(works, run)) for run in self.runs[self.trains.index(leaver)]]
        passing, stopping = (np.ceil([own[k] for own in by_run]).reshape(departs.shape) for k in (0, 1))
        return departs + np.where(self._stops(train, site), stopping, passing).astype(int)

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
                        if may_be_cut:  # By no more than the least dwell.
                            yield after >= other.number * interval - call.dwell.least

    def _sections(self):
        for section, given in enumerate(self.scenario.line.sections):
            following, opposing = self._headway(section, "following"), self._headway(section, "opposing")
            block = self._is_block(section)
            for one, other in combinations([t for t in self.trains if self._passage(t, section)], 2):
                orders = [
                    (self._passage(a, section)[0], self._rear_out(a, section, b), *self._passage(b, section))
                    for a, b in permutations((one, other))
                ]
                both_entered = self._has_entered(one, section) and self._has_entered(other, section)
                if self._ends(one, section) != self._ends(other, section):
                    clear = self._either(*(enters >= out + opposing for _, out, enters, _ in orders))
                    if not both_entered:
                        yield clear | ~self._single(section, one, other)
                    elif given.tracks == 1 and not any(self._is_through(t, section) for t in (one, other)):
                        yield clear  # Facts do not get two trains past each other on one track.
                elif both_entered:
                    yield self._still_behind(section, block, one, other)
                elif block:
                    yield self._either(*(enters >= out + following for _, out, enters, _ in orders))
                else:
                    yield self._either(
                        *((c >= a + following) & (d >= b + following) for a, b, c, d in orders)
                    )

    def _blocks(self):
        """Sections are one block where they meet at a site that is no block post."""
        sections, ends = self.scenario.line.sections, self.scenario.network.ends
        block_of = {k: {k} for k in range(len(sections))}
        inner = set()
        for site, place in enumerate(self.scenario.line.sites):
            beside = [k for k in block_of if site in ends[k]]
            if len(beside) == 2 and not place.block_post and all(map(self._is_block, beside)):
                joined = block_of[beside[0]] | block_of[beside[1]]
                block_of |= dict.fromkeys(joined, joined)
                inner.add(site)
        for block in {frozenset(each) for each in block_of.values() if len(each) > 1}:
            runs = [
                (train, legs)
                for train in self.trains
                for is_in, group in groupby(train.route.sections, block.__contains__)
                if is_in and (legs := list(group))
            ]
            for one, other in combinations(runs, 2):
                if one[0] is not other[0]:
                    yield from self._in_one_block(block, inner, one, other)

    def _is_block(self, section):
        own = self.scenario.line.sections[section].absolute_block
        return self.rules.absolute_block if own is None else own

    def _in_one_block(self, block, inner, *pair):
        def enters(train, legs):
            """When, and whether that is a fact."""
            site = self._ends(train, legs[0])[0]
            if site in inner and len(self._partners(train, site)) == 1:
                return self.arrives[train, site], self._has_arrived(train, site)
            return self.departs[train, site], self._has_left(train, site)

        def leaves(train, legs, other):
            if (site := self._ends(train, legs[-1])[1]) not in inner:
                return self._rear_out(train, legs[-1], other)
            partners = self._partners(train, site)
            stays_until = self.arrives[train, site] if other in partners else self._span(partners, site)[1]
            return np.maximum(self.arrives[train, site], stays_until)

        def heads_for(train, legs):
            """The section at the end of the block that lies ahead, with the site at its far end."""
            section, site = legs[-1], self._ends(train, legs[-1])[1]
            for _ in block:
                if site in inner:
                    section, site = next(
                        way for way in self.scenario.network.neighbours[site] if way[0] != section
                    )
            return section, site

        if all(enters(*run)[1] for run in pair):
            return
        follows = heads_for(*pair[0]) == heads_for(*pair[1])
        headway = max(self._headway(section, "following" if follows else "opposing") for section in block)
        clear = self._either(*(enters(*b)[0] >= leaves(*a, b[0]) + headway for a, b in permutations(pair)))
        single = np.bool_(
            follows or any(self.scenario.line.sections[section].tracks == 1 for section in block)
        )
        for section in set(pair[0][1]) & set(pair[1][1]):
            single = single | self._single(section, pair[0][0], pair[1][0])
        yield clear | ~single

    def _own_side(self, stay, site):
        """At a halt on double track, the track of the direction in which a stay's first train runs."""
        place, ways = self.scenario.line.sites[site], self.scenario.network.neighbours[site]
        double = [self.scenario.line.sections[section].tracks for section, _ in ways] == [2, 2]
        if not (double and place.kind == "halt" and not place.listed and (place.tracks or 1) <= 2):
            return None
        train = next(
            (
                one
                for one, _, link in self._linked()
                if link.turnaround and one in stay and stay[1:] and one.calls[-1].site == site
            ),
            stay[0],
        )
        section = next(section for section in train.route.beside(site) if section is not None)
        ends = self.scenario.network.ends
        runs_up = self._ends(train, section) == ends[section]
        in_line = section == ways[0][0] or (ends[section][0] == site) != (ends[ways[0][0]][0] == site)
        return 1 if runs_up == in_line else 2

    def _still_behind(self, section, block, *pair):
        """Of two trains that have entered a section, the second can still keep its distance at the far end."""
        ways = []
        for first, second in permutations(pair):
            (entered, arrives), (followed, comes_in) = (self._passage(t, section) for t in (first, second))
            out = arrives if block else self._rear_out(first, section, second)
            behind = comes_in >= out + self._headway(section, "following")
            if self._is_through(second, section) and not self._is_through(first, section):
                ways.append(entered < followed)  # It has overtaken, unless they entered in the same second.
            else:
                ways.append((entered <= followed) & (behind | self._is_through(second, section)))
        return self._either(*ways)

    def _sites(self):
        situation = self.scenario.situation
        pinned = {(t.id, call.site): call.track for t in self.scenario.fixed or () for call in t.calls}
        facts = [*situation.assumed, *situation.actuals] if situation else []
        taken = {(fact.train, fact.site): fact.track for fact in facts if fact.track}
        waits = {(wait.train, wait.site) for wait in situation.waits} if situation else ()
        for site, place in enumerate(self.scenario.line.sites):
            stays, clearance = self._stays(site), self.rules.site_clearance_s + self.buffer
            held = {s: (start, end + clearance) for s in stays for start, end in [self._span(s, site)]}
            outages = [outage for outage in self.scenario.track_outages if outage.site == place.id]
            # The track of each stay whose arrival is a fact.
            begun = {
                s: self._own_side(s, site) or taken[t.id, place.id]
                for s in stays
                for t in s
                if self._has_arrived(t, site) and (t.calls[0].site != site or not s[1:])
            }
            for moment in [start for start, _ in held.values()] + [outage.start for outage in outages]:
                inside = {s: ((start <= moment) & (moment < end)) * 1 for s, (start, end) in held.items()}
                now = [(outage, (outage.start <= moment) & (moment < outage.end)) for outage in outages]
                out = unnamed = sum((outage.tracks or 1) * on for outage, on in now if not outage.track)
                for track in {outage.track for outage in outages} - {None}:
                    is_out = sum(on * 1 for outage, on in now if outage.track == track) > 0
                    # A train that stands on it takes no other track, unless only the count is known.
                    stood_on = sum(inside[stay] for stay in begun if begun[stay] == track) > 0
                    out = out + (is_out & np.logical_not(stood_on & (unnamed == 0)))
                only_facts = sum(inside[stay] for stay in stays if stay not in begun) == 0
                yield only_facts | (sum(inside.values()) <= np.maximum(0, place.capacity - out))
            apart = {
                (x, y): self._either(held[x][1] <= held[y][0], held[y][1] <= held[x][0])
                for x, y in permutations(stays, 2)
                if x not in begun or y not in begun
            }
            clear = {
                (stay, outage): self._either(held[stay][1] <= outage.start, held[stay][0] >= outage.end)
                for stay, outage in product(stays, outages)
                if stay not in begun
            }
            long = [stay for stay in stays if any(self._is_long(train, site) for train in stay)]
            stops = {stay: self._stops(stay[0], site) for stay in stays}
            for (x, y), alone in apart.items():
                if x in long:
                    yield alone if y in long else alone | ~stops[x]

            for (x, y), alone in apart.items() if stays and self._own_side(stays[0], site) else ():
                for one, other in product(x, y):
                    for section in set(one.route.beside(site)) & set(other.route.beside(site)) - {None}:
                        if self._ends(one, section) != self._ends(other, section):
                            yield alone | ~self._single(section, one, other)

            def needs_platform(stay, place=place, site=site):
                calls = ((t, t.calls[t.call_at(site)]) for t in stay if (t.id, place.id) not in waits)
                return any(t.service.passenger and call.dwell.least for t, call in calls)

            at_platforms = list(filter(needs_platform, stays))
            for moment, _ in (held[stay] for stay in at_platforms if stay not in begun and not place.listed):
                there = sum(((held[s][0] <= moment) & (moment < held[s][1])) * 1 for s in at_platforms)
                yield there <= place.platform_tracks

            def fitting(stay, site=site, place=place, begun=begun, at_platforms=at_platforms):
                if stay in begun:
                    return [begun[stay]]
                needs = stay in at_platforms
                tracks = range(1, 1 + (place.platform_tracks if needs else place.capacity))
                if side := self._own_side(stay, site):
                    return [side] * (side in tracks)
                return [k for k in tracks if all(pinned.get((t.id, place.id)) in (None, k) for t in stay)]

            some_way = np.bool_(False)
            for on in self._numberings(stays, fitting, site):
                ways = [alone for (x, y), alone in apart.items() if on[x] == on[y]]
                ways += [free for (stay, outage), free in clear.items() if outage.track == on[stay]]
                some_way = some_way | reduce(np.logical_and, ways, np.bool_(True))
            yield some_way

    def _numberings(self, stays, fitting, site):
        return (dict(zip(stays, tracks, strict=True)) for tracks in product(*map(fitting, stays)))

    def _arrivals(self):
        for one, other in combinations(self.trains, 2):
            for site in set(one.route.sites[1:]) & set(other.route.sites[1:]):
                gap = self.scenario.line.sites[site].arrival_gap_s
                if self._has_arrived(one, site) and self._has_arrived(other, site):
                    continue
                if gap and len({t.route.sections[t.call_at(site) - 1] for t in (one, other)}) == 2:
                    lead = self.arrives[other, site] - self.arrives[one, site]
                    yield self._either(lead >= gap + self.buffer, -lead >= gap + self.buffer)

    def _meets(self):
        greatest, order = self.rules.opposing_headway_s.max, self.rules.meet_order
        for one, other in permutations(self.trains, 2):
            for site, (behind, ahead) in zip(one.route.sites[1:], pairwise(one.route.sections), strict=False):
                if (ahead, behind) not in pairwise(other.route.sections):
                    continue
                if self._has_arrived(one, site) and self._has_arrived(other, site):
                    continue
                waits = [self.departs[a, site] - self.arrives[b, site] for a, b in permutations((one, other))]
                meet = (waits[0] >= self._headway(ahead, "opposing")) & (
                    waits[1] >= self._headway(behind, "opposing")
                )
                meet = meet & self._single(behind, one, other) & self._single(ahead, one, other)
                if greatest is not None:
                    yield ~meet | (waits[0] <= greatest)
                ends = self.scenario.network.ends
                is_the_up_train = ends[behind][1] == site != ends[ahead][1]
                lesser, equal = (
                    f(one.service.priority, other.service.priority) for f in (int.__lt__, int.__eq__)
                )
                if (order != "free" and lesser) or (
                    order == "priority_up_first" and equal and is_the_up_train
                ):
                    yield ~meet | (self.arrives[one, site] <= self.arrives[other, site])

    def _links(self):
        for one, other, link in self._linked():
            site = self.scenario.site_index[link.site]
            if not self._has_left(other, site):
                yield self.departs[other, site] >= self.arrives[one, site] + link.min_s
            for times, happened in ((self.arrives, self._has_arrived), (self.departs, self._has_left)):
                if link.turnaround and not happened(other, site):
                    yield times[other, site] >= times[one, site]

    def _decisions(self):
        for order in self.scenario.orders:
            for section in self.scenario.network.stretch(order).sections:
                first, second = (
                    self._passage(self.named[name], section) for name in (order.first, order.second)
                )
                if first and second and not self._has_entered(self.named[order.second], section):
                    yield first[0] < second[0]
        for meet in self.scenario.meets:
            site = self.scenario.site_index[meet.site]
            for one, other in permutations(self.named[name] for name in meet.trains):
                if (
                    site != one.calls[-1].site
                    and site != other.calls[0].site
                    and not self._has_left(one, site)
                ):
                    yield self.departs[one, site] >= self.arrives[other, site]
        for given in self.scenario.fixed or ():
            for call in given.calls:
                train, site = key = self.named[given.id], self.scenario.site_index[call.site]
                arrival, departure = call.staying(train.calls[train.call_at(site)].dwell.least)
                yield (self.arrives[key] == arrival) | self._has_arrived(*key)
                yield (self.departs[key] == departure) | self._has_left(*key)
        for train in self.trains:
            for index, call in enumerate(train.calls[:-1]):
                if (index == 0 or (call.dwell.least and index not in train.waits)) and not train.has_left(
                    index
                ):
                    yield self.departs[train, call.site] % self.rules.time_step_s == 0
            for works in self.scenario.speed_restrictions:
                for section in set(self.scenario.network.stretch(works).sections) & set(train.route.sections):
                    enters = self._passage(train, section)[0]
                    self._either(enters < works.start, enters >= works.end)

    def _closures(self):
        for train in self.trains:
            for section in train.route.sections:
                enters, leaves = self._passage(train, section)
                for closure in (
                    () if self._has_entered(train, section) else self._closures_of(train, section, 0)
                ):
                    yield self._either(leaves <= closure.start, enters >= closure.end)


def _runs(railway, train):
    """Every list of (arrival, departure) that keeps to a train's past, dwells, running times and windows."""
    works, last = _works(railway.scenario, train), len(train.calls) - 1
    fastest, slowest = (railway.running_under(train, met) for met in (frozenset(), works))
    runs = [[call] for call in _first_calls(train)]
    for index, call in enumerate(train.calls[1:], 1):
        longer, facts = [], train.past[2 * index : 2 * index + 2]
        for run in runs:
            arrived, left = run[-1]
            for dwell in [facts[1] - facts[0]] if facts[1:] else _between(*call.dwell):
                stops = index == 1 or left > arrived, index == last or dwell > 0
                least, greatest = fastest[index - 1][stops].least, slowest[index - 1][stops].greatest
                arrivals = facts[:1] or [left + taken for taken in _between(least, greatest)]
                longer += [[*run, (at, at + dwell)] for at in arrivals if _fits(train, index, at, at + dwell)]
            if len(longer) > MOST_RUNS:
                raise TooMany
        runs = longer

    def keeps_restrictions(run):
        for leg, spans in enumerate(railway.running_under(train, _met(works, run))):
            (arrived, left), (arrives, leaves) = run[leg : leg + 2]
            least, greatest = spans[leg == 0 or left > arrived, leg + 1 == last or leaves > arrives]
            if not train.has_arrived(leg + 1) and not least <= arrives - left <= greatest:
                return False
        return True

    return list(filter(keeps_restrictions, runs)) if works else runs


def _first_calls(train):
    if train.has_left(0):
        return [train.past[:2]]
    service, dwell = train.service, train.calls[0].dwell
    earliest = service.departure.earliest + train.number * service.least_interval_s
    latest = service.departure.latest + (train.number and train.number * service.interval_s.max)
    return [
        (arrival, departure)
        for departure in _between(earliest, latest)
        for arrival in range(departure, max(0, departure - dwell.greatest) - 1, -1)
        if (departure - arrival >= dwell.least or arrival == 0)
        and train.past in ((), (arrival,))
        and _fits(train, 0, arrival, departure)
    ]


def _between(least, greatest):
    return range(least, greatest + 1)


def _works(scenario, train):
    """The speed restrictions on a train's route, each with its leg."""
    return frozenset(
        (leg, restriction)
        for restriction in scenario.speed_restrictions
        for leg, section in enumerate(train.route.sections)
        if section in scenario.network.stretch(restriction).sections
    )


def _met(works, run):
    return frozenset((leg, own) for leg, own in works if own.start <= run[leg][1] < own.end)


def _fits(train, index, arrival, departure):
    call = train.calls[index]
    events = (
        (call.arrival, arrival, train.has_arrived(index)),
        (call.departure, departure, train.has_left(index)),
    )
    return all(
        happened or ((when.earliest or 0) <= time and (when.latest is None or time <= when.latest))
        for when, time, happened in events
    )
