"""The rules that leave a choice, such as which of two trains goes first, and where they are at stake.

Every function here takes bounds on the events and finds the choices that those bounds leave unsettled. Given
a timetable as both bounds, it finds the rules that the timetable breaks.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, combinations, islice, pairwise, permutations, product
from typing import NamedTuple

from meetpass.network.arcs import MIDNIGHT, Arc, Option, certain
from meetpass.network.events import Network

Bounds = Sequence[int]


class Conflict(NamedTuple):
    """Every timetable satisfies at least one of the options."""

    rule: str
    trains: tuple[int, ...]
    sites: tuple[int, ...]
    options: tuple[Option, ...]

    def taken(self, times: Bounds) -> Option | None:
        """The option that a timetable satisfies. Of several, the one that leaves it the most room."""
        options = [option for option in self.options if certain(option, times, times)]
        if len(options) < 2:
            return options[0] if options else None
        if self.rule == "meet":  # Trains that do not meet owe each other nothing.
            options = [option for option in options if option is not self.options[0]]
        return max(options, key=lambda option: min(times[v] - times[u] - gap for u, v, gap in option))


class _Closure(NamedTuple):
    start: int
    end: int
    exempt: frozenset[int]


class _Encounter(NamedTuple):
    """What two kinds of train have to settle, wherever in time they are."""

    stretches: list[tuple[int, int]]
    """The lower and upper site of each stretch on which their order cannot change."""
    meet_sites: list[int]
    """Where rule 7 restricts them."""
    short_sites: list[int]
    """Where one of them is too long for the side tracks."""


class Conflicts:
    def __init__(self, network: Network) -> None:
        self.network = network
        rules, line = network.rules, network.scenario.line
        self.headway = rules.least_opposing_s
        self.margin = max(self.headway, rules.least_following_s, rules.site_clearance_s)
        """Trains further apart in time than this have nothing to settle."""
        self.single = [section.tracks == 1 for section in line.sections]
        self._closed: dict[int, list[_Closure]] = {}
        self._narrowed: dict[int, list[_Closure]] = {}
        self._read_closures()
        self._avoid_closures()
        self._too_long = [
            frozenset(
                call.site
                for call in train.calls
                if train.stock and train.stock.length_m > (line.sites[call.site].length_m or float("inf"))
            )
            for train in network.trains
        ]
        kinds: dict[object, int] = {}
        self._kind = [
            kinds.setdefault(
                (tuple(call[:2] for call in train.calls), train.service.priority, long), len(kinds)
            )
            for train, long in zip(network.trains, self._too_long, strict=True)
        ]
        self._encounters: dict[tuple[int, int], _Encounter] = {}
        self._following: dict[tuple[int, int], list[tuple[Option, Option]]] = {}
        self.crowdable = [
            site for site, tracks in enumerate(network.capacity) if tracks < len(network.trains)
        ]

    def among(
        self,
        trains: Sequence[int],
        lo: Bounds,
        hi: Bounds,
        moving: Collection[int] | None = None,
        keep_going: Callable[[], None] | None = None,
    ) -> Iterator[Conflict]:
        """Conflicts of single trains and of pairs, leaving out those with no train in `moving`.

        `keep_going` is called for each pair, and may raise to give up.
        """
        for train in trains if moving is None else moving:
            yield from self.closures(train, lo, hi)
        for one, other in self.overlapping(trains, lo, hi):
            if keep_going:
                keep_going()
            if moving is None or one in moving or other in moving:
                yield from self.between(one, other, lo, hi)

    def broken(
        self, trains: Sequence[int], times: Bounds, moving: Collection[int] | None = None, most: int = 5000
    ) -> list[Conflict]:
        """What a timetable of these trains breaks, given that it keeps the network's arcs. Up to `most` conflicts."""
        running = (self.running(train, times) for train in (trains if moving is None else moving))
        crowds = (self.crowds(site, trains, times, times) for site in self.crowdable)
        found = chain(self.among(trains, times, times, moving), chain.from_iterable(chain(running, crowds)))
        return list(islice(found, most))

    def keeps_own_rules(self, trains: Sequence[int], times: Bounds) -> bool:
        """Whether these trains keep their windows, their arcs, their running times and their clock-face."""
        network = self.network
        for train in trains:
            for event in network.events(train):
                time = times[event]
                if not network.earliest[event] <= time <= network.latest[event]:
                    return False
                if any(times[v] < time + gap for v, gap in network.after[event]):
                    return False
            if not all(certain((tie.arc,), times, times) for tie in network.ties_of[train]):
                return False
            if any(self.running(train, times)):
                return False
        for members in network.free_periods:
            size = len(network.events(members[0]))
            repeats = range(network.first[members[1]], network.first[members[-1] + 1])
            if not set(members).isdisjoint(trains) and len({times[e] - times[e - size] for e in repeats}) > 1:
                return False
        return True

    def overlapping(self, trains: Sequence[int], lo: Bounds, hi: Bounds) -> Iterator[tuple[int, int]]:
        first = self.network.first
        present: list[tuple[int, int]] = []
        for start, train in sorted((lo[first[train]], train) for train in trains):
            present = [entry for entry in present if entry[0] > start]
            for _, other in present:
                yield other, train
            present.append((hi[first[train + 1] - 1] + self.margin, train))

    def between(self, one: int, other: int, lo: Bounds, hi: Bounds) -> Iterator[Conflict]:
        network, (a, b) = self.network, self.ordered(one, other)
        encounter = self.encounter(a, b)
        if network.up[a] == network.up[b]:
            if network.file[a] != network.file[b]:
                yield from self._followings(a, b, lo, hi)
        else:
            yield from self._opposings(a, b, encounter, lo, hi)
            if self._narrowed:
                yield from self._narrowings(a, b, lo, hi)
        for site in encounter.short_sites:
            yield from _unsettled(self._train_length(a, b, site), lo, hi)

    def encounter(self, a: int, b: int) -> _Encounter:
        """For an up train and a down train, or for two trains of one direction."""
        key = self._kind[a], self._kind[b]
        if key not in self._encounters:
            self._encounters[key] = self._work_out(a, b)
        return self._encounters[key]

    def ordered(self, one: int, other: int) -> tuple[int, int]:
        """Two trains as a conflict lists them: the up train first, or else the lower index."""
        up = self.network.up
        return (one, other) if (one < other if up[one] == up[other] else up[one]) else (other, one)

    def order(self, a: int, b: int, stretch: tuple[int, int]) -> Conflict:
        """Which of two `ordered` trains takes a stretch first."""
        up = self.network.up
        return self.following(a, b, stretch) if up[a] == up[b] else self.opposing(a, b, stretch)

    def opposing(self, up: int, down: int, stretch: tuple[int, int]) -> Conflict:
        """Rule 5: the up train goes first, or the down train does."""
        network, (low, high) = self.network, stretch
        up_first = network.arrival(up, high), network.departure(down, high), self.headway
        down_first = network.arrival(down, low), network.departure(up, low), self.headway
        return Conflict("opposing", (up, down), stretch, ((up_first,), (down_first,)))

    def following(self, a: int, b: int, stretch: tuple[int, int]) -> Conflict:
        """Rule 4: `a` runs ahead of `b`, or behind it."""
        network = self.network
        sites = range(stretch[0], stretch[1] + 1)[:: 1 if network.up[a] else -1]
        options = tuple(network.following(a, b, sites)), tuple(network.following(b, a, sites))
        return Conflict("following", (a, b), stretch, options)

    def meet_arcs(self, up: int, down: int, site: int) -> Option:
        """Rule 7: what must hold if the two meet here."""
        network, rules = self.network, self.network.rules
        arcs: list[Arc] = []
        if (greatest := rules.opposing_headway_s.max) is not None:
            arcs += (
                (network.departure(leaver, site), network.arrival(arriver, site), -greatest)
                for leaver, arriver in ((up, down), (down, up))
            )
        lead = network.trains[down].service.priority - network.trains[up].service.priority
        if rules.meet_order != "free" and (lead or rules.meet_order == "priority_up_first"):
            first, second = (up, down) if lead >= 0 else (down, up)
            arcs.append((network.arrival(first, site), network.arrival(second, site), 0))
        return tuple(arcs)

    def crowds(
        self, site: int, trains: Sequence[int], lo: Bounds, hi: Bounds, every: bool = False
    ) -> Iterator[Conflict]:
        """Rule 6: of one train more than the site has tracks, some two are not there together.

        Unless `every` is set, one such set is given for each arrival at a full site.
        """
        network = self.network
        tracks, clearance = network.capacity[site], network.rules.site_clearance_s
        origin, step, low, high = network.origin, network.step, network.low, network.high
        visits = sorted(
            (lo[event := origin[train] + step[train] * site], hi[event + 1] + clearance, train)
            for train in trains
            if low[train] <= site <= high[train]
        )
        present: list[tuple[int, int]] = []
        for start, end, train in visits:
            present = [entry for entry in present if entry[0] > start]
            if len(present) >= tracks:
                for others in combinations(present, tracks) if every else [sorted(present)[-tracks:]]:
                    crowd = tuple(sorted([train, *(other for _, other in others)]))
                    options = tuple((network.clears(a, b, site),) for a, b in permutations(crowd, 2))
                    yield Conflict("capacity", crowd, (site,), options)
            present.append((end, train))

    def sharing(self, trains: Sequence[int], lo: Bounds, hi: Bounds) -> Iterator[Conflict]:
        """For each two trains that can be in a site together, the ways in which they are not."""
        network = self.network
        for a, b in self.overlapping(trains, lo, hi):
            for site in self.crowdable:
                if max(network.low[a], network.low[b]) <= site <= min(network.high[a], network.high[b]):
                    options = (network.clears(a, b, site),), (network.clears(b, a, site),)
                    yield from _unsettled(Conflict("capacity", (a, b), (site,), options), lo, hi)

    def closures(self, train: int, lo: Bounds, hi: Bounds) -> Iterator[Conflict]:
        """Rule 9: a train is out of a closed section by the start, or enters it from the end on."""
        for section, closures in self._closed.items():
            if self.network.low[train] <= section < self.network.high[train]:
                enters = self._entry(train, section)
                for start, end, exempt in closures:
                    if train not in exempt and hi[enters + 1] > start and lo[enters] < end:
                        options = ((enters + 1, MIDNIGHT, -start),), ((MIDNIGHT, enters, end),)
                        yield Conflict("closure", (train,), (section, section + 1), options)

    def running(self, train: int, times: Bounds) -> Iterator[Conflict]:
        """Rule 2: a leg takes the time that its stops ask for, or the train stops differently."""
        network = self.network
        for leg in network.varying[train]:
            pattern = network.pattern(train, leg, times)
            least, greatest = network.legs[train][leg][pattern]
            enters = network.first[train] + 2 * leg + 1
            taken = times[enters + 1] - times[enters]
            if taken < least:
                options = [((enters, enters + 1, least),)]
            elif greatest is not None and taken > greatest:
                options = [((enters + 1, enters, -greatest),)]
            else:
                continue
            options += (
                (stop_arc(network.first[train] + 2 * call, not stops),)
                for call, stops in enumerate(pattern, leg)
                if len(network.stop_choices(train, call)) == 2
            )
            yield Conflict("running", (train,), (network.site_of(enters),), tuple(options))

    def _opposings(
        self, up: int, down: int, encounter: _Encounter, lo: Bounds, hi: Bounds
    ) -> Iterator[Conflict]:
        headway, up_at, down_at = self.headway, self.network.origin[up], self.network.origin[down]
        for stretch in encounter.stretches:
            low, high = stretch
            if lo[down_at - 2 * high + 1] - hi[up_at + 2 * high] < headway:
                if lo[up_at + 2 * low + 1] - hi[down_at - 2 * low] >= headway:
                    break
                yield self.opposing(up, down, stretch)
        for site in encounter.meet_sites:
            up_in, down_in = up_at + 2 * site, down_at - 2 * site
            if hi[down_in + 1] - lo[up_in] >= headway and hi[up_in + 1] - lo[down_in] >= headway:
                kept = self.meet_arcs(up, down, site)
                apart = ((down_in + 1, up_in, 1 - headway),), ((up_in + 1, down_in, 1 - headway),)
                for lower, upper in product(self._escapes(up, down, site - 1), self._escapes(up, down, site)):
                    conflict = Conflict("meet", (up, down), (site,), (kept, *apart, *lower, *upper))
                    yield from _unsettled(conflict, lo, hi)

    def _followings(self, a: int, b: int, lo: Bounds, hi: Bounds) -> Iterator[Conflict]:
        """Works on arcs counted from each train's first event, which all pairs of these kinds share."""
        stretches, at_a, at_b = self.encounter(a, b).stretches, self.network.first[a], self.network.first[b]
        key = self._kind[a], self._kind[b]
        if key not in self._following:
            self._following[key] = [
                (
                    tuple((u - at_a, v - at_b, gap) for u, v, gap in ahead),
                    tuple((u - at_b, v - at_a, gap) for u, v, gap in behind),
                )
                for ahead, behind in (self.following(a, b, stretch).options for stretch in stretches)
            ]
        for stretch, (ahead, behind) in zip(stretches, self._following[key], strict=True):
            for u, v, gap in ahead:
                if lo[at_b + v] - hi[at_a + u] < gap:
                    break
            else:
                continue
            for u, v, gap in behind:
                if lo[at_a + v] - hi[at_b + u] < gap:
                    yield self.following(a, b, stretch)
                    break

    def _narrowings(self, up: int, down: int, lo: Bounds, hi: Bounds) -> Iterator[Conflict]:
        """Rule 9: double track with one track closed is single for a pair of which one enters it then."""
        network = self.network
        for section in self._narrowed:
            if max(network.low[up], network.low[down]) <= section < min(network.high[up], network.high[down]):
                orders = self.opposing(up, down, (section, section + 1))
                if not any(certain(option, lo, hi) for option in orders.options):
                    for escape in self._escapes(up, down, section):
                        conflict = orders._replace(rule="one_track", options=(*orders.options, *escape))
                        yield from _unsettled(conflict, lo, hi)

    def _escapes(self, up: int, down: int, section: int) -> list[tuple[Option, ...]]:
        """For each thing that can make a section single track for a pair, the ways in which it does not."""
        if self.single[section]:
            return [()]
        return [
            (((enters, MIDNIGHT, 1 - start),), ((MIDNIGHT, enters, end),))
            for start, end, exempt in self._narrowed.get(section, ())
            for enters in (self._entry(train, section) for train in (up, down) if train not in exempt)
        ]

    def _train_length(self, a: int, b: int, site: int) -> Conflict:
        """Rule 6: a train too long for the side tracks has the site to itself, or passes a shorter train."""
        network = self.network
        options = [(network.clears(a, b, site),), (network.clears(b, a, site),)]
        long = [train for train in (a, b) if site in self._too_long[train]]
        if len(long) == 1 and self._may_pass(long[0], site):
            options.append((stop_arc(network.arrival(long[0], site), False),))
        return Conflict("train_length", (a, b), (site,), tuple(options))

    def _may_pass(self, train: int, site: int) -> bool:
        network = self.network
        return (
            network.low[train] < site < network.high[train]
            and not network.least[network.arrival(train, site)]
        )

    def _work_out(self, a: int, b: int) -> _Encounter:
        network = self.network
        low, high = max(network.low[a], network.low[b]), min(network.high[a], network.high[b])
        long = self._too_long[a] | self._too_long[b]
        short_sites = [site for site in sorted(long) if low <= site <= high and network.capacity[site] > 1]
        if low >= high:
            return _Encounter([], [], short_sites)
        shared = {
            site
            for site in range(low + 1, high)
            if network.capacity[site] > 1
            and (site not in long or len(self._train_length(a, b, site).options) > 2)
        }
        if network.up[a] == network.up[b]:
            cuts = [
                s for s in sorted(shared) if network.can_overtake(a, b, s) or network.can_overtake(b, a, s)
            ]
            return _Encounter(list(pairwise([low, *cuts, high])), [], short_sites)
        single = self.single
        cuts = [s for s in range(low + 1, high) if s in shared or not (single[s - 1] and single[s])]
        stretches = [stretch for stretch in pairwise([low, *cuts, high]) if single[stretch[0]]]
        meet_sites = [
            site
            for site in (sorted(shared) if self.meet_arcs(a, b, low) else ())
            if all(single[section] or section in self._narrowed for section in (site - 1, site))
        ]
        return _Encounter(stretches, meet_sites, short_sites)

    def _entry(self, train: int, section: int) -> int:
        return self.network.departure(train, section if self.network.up[train] else section + 1)

    def _read_closures(self) -> None:
        network = self.network
        index = {train.id: number for number, train in enumerate(network.trains)}
        for given in network.scenario.closures:
            closure = _Closure(given.start, given.end, frozenset(index[train] for train in given.exempt))
            for section in network.scenario.closed_sections(given):
                if given.tracks_open == 0:
                    self._closed.setdefault(section, []).append(closure)
                elif self._binds_every_train(closure, section):
                    self.single[section] = True
                else:
                    self._narrowed.setdefault(section, []).append(closure)
        self._narrowed = {
            section: rest for section, rest in self._narrowed.items() if not self.single[section]
        }

    def _avoid_closures(self) -> None:
        """Narrow the network's bounds wherever a train can be on one side of a closure only."""
        network = self.network
        lo, hi = network.earliest, network.latest
        changed = []
        for section, closures in self._closed.items():
            closures.sort()
            for train in range(len(network.trains)):
                if network.low[train] <= section < network.high[train]:
                    enters = self._entry(train, section)
                    for start, end, exempt in closures:
                        if lo[enters] >= end or hi[enters + 1] <= start or train in exempt:
                            continue
                        if max(lo[enters + 1], lo[enters] + network.least[enters]) > start:
                            lo[enters] = end
                            changed.append(enters)
                        elif hi[enters] < end:
                            hi[enters + 1] = start
                            changed.append(enters + 1)
                        else:
                            break
        network.possible = network.possible and network.tighten(lo, hi, changed)

    def _binds_every_train(self, closure: _Closure, section: int) -> bool:
        network = self.network
        entries = (
            self._entry(train, section)
            for train in range(len(network.trains))
            if network.low[train] <= section < network.high[train]
        )
        return not closure.exempt and all(
            closure.start <= network.earliest[event] and network.latest[event] < closure.end
            for event in entries
        )


def stop_arc(arrival: int, stops: bool) -> Arc:
    """A stop is a dwell of a second or more, and a pass is none."""
    return (arrival, arrival + 1, 1) if stops else (arrival + 1, arrival, 0)


def _unsettled(conflict: Conflict, lo: Bounds, hi: Bounds) -> Iterator[Conflict]:
    if not any(certain(option, lo, hi) for option in conflict.options):
        yield conflict
