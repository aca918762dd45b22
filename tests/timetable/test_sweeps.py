"""The sweeps against the rules said plainly, pair by pair, on crowded timetables full of ties."""

import random
from collections import Counter
from itertools import combinations, pairwise

import pytest

from meetpass import load_scenario
from meetpass.railway import Railway
from meetpass.timetable.assemble import find_meets, timetable_rows
from meetpass.timetable.check import violations
from meetpass.timetable.metrics import measure
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from tests.timetable.builders import scenario, service, stock


def crowded(seed):
    pick = random.Random(seed)
    services = []
    for number in range(7):
        low, high = sorted(pick.sample(range(4), 2))
        route = pick.choice(["ABCD", "ABCD"[low : high + 1]])[:: pick.choice([1, -1])]
        services.append(service(f"T{number}", route, run=0, rolling_stock=pick.choice(["long", "short"])))
    document = scenario(
        *services,
        sites="ABCD",
        tracks=pick.choice([1, 2]),
        site={name: {"tracks": pick.randint(1, 3), "length_m": pick.choice([50, 500])} for name in "ABCD"},
        rules={
            "following_headway_s": pick.randint(0, 2),
            "opposing_headway_s": pick.randint(0, 2),
            "site_clearance_s": pick.randint(1, 2),
            "absolute_block": pick.random() < 0.5,
        },
        rolling_stock=[stock("long", 100), stock("short", 10)],
    )
    for _ in range(2):
        start, tracks_open = pick.randint(0, 12), pick.randrange(document["line"]["sections"][0]["tracks"])
        closure = {"from": "A", "to": pick.choice("BCD"), "start": start, "end": start + pick.randint(1, 12)}
        document.setdefault("closures", []).append(closure | {"tracks_open": tracks_open, "exempt": ["T0"]})
    railway, times = Railway.of(load_scenario(document)), []
    for train in railway.trains:
        events = [pick.randint(0, 12)]
        while len(events) < 2 * len(train.calls):
            events.append(events[-1] + pick.choice([0, 0, 1, 2, 5]))
        times.append(list(zip(events[::2], events[1::2], strict=True)))
    return railway, times


class Plain:
    def __init__(self, railway, times):
        self.railway, loaded, trains = railway, railway.scenario, railway.trains
        self.loaded, self.trains, self.rules = loaded, trains, loaded.rules
        self.at = {
            t: {c.site: time for c, time in zip(t.calls, own, strict=True)}
            for t, own in zip(trains, times, strict=True)
        }
        self.over = {
            t: {t.route.sections[leg]: (start[1], end[0]) for leg, (start, end) in enumerate(pairwise(own))}
            for t, own in zip(trains, times, strict=True)
        }

    def closures(self, train, section, tracks_open):
        return [
            closure
            for closure in self.loaded.closures
            if closure.tracks_open == tracks_open
            and section in self.loaded.closed_sections(closure)
            and train.id not in closure.exempt
        ]

    def single(self, section, *pair):
        return self.loaded.line.sections[section].tracks == 1 or any(
            closure.start <= self.over[train][section][0] < closure.end
            for train in pair
            for closure in self.closures(train, section, 1)
        )

    def goes_first(self, one, other, section, by_rear=True):
        (enters, leaves), (follows, also_leaves) = self.over[one][section], self.over[other][section]
        call = one.route.leg_on[section] + 1
        if by_rear and (rear := self.railway.rear_seconds(one, call)):
            arrives, departs = self.at[one][one.route.sites[call]]
            leaves = departs + rear[departs > arrives]
        if one.up != other.up:
            return follows >= leaves + self.rules.least_opposing_s
        gap = self.rules.least_following_s
        return (
            follows >= (leaves if self.rules.absolute_block else enters) + gap and also_leaves >= leaves + gap
        )

    def holds(self, train, site):
        return range(self.at[train][site][0], self.at[train][site][1] + self.rules.site_clearance_s)

    def violations(self):
        for pair in combinations(self.trains, 2):
            one, other = pair
            names = frozenset((one.id, other.id))
            for section in self.over[one].keys() & self.over[other].keys():
                apart = self.goes_first(one, other, section) or self.goes_first(other, one, section)
                if not apart and (one.up == other.up or self.single(section, *pair)):
                    yield "following" if one.up == other.up else "opposing", names, section
            for site in self.at[one].keys() & self.at[other].keys():
                long = [
                    train for train in pair if train.stock.length_m > self.loaded.line.sites[site].length_m
                ]
                stops = any(
                    len(set(self.at[train][site])) == 2 or site in (min(self.at[train]), max(self.at[train]))
                    for train in long
                )
                if (len(long) == 2 or stops) and set(self.holds(one, site)) & set(self.holds(other, site)):
                    yield "train_length", names, site
        for train in self.trains:
            for section, (enters, leaves) in self.over[train].items():
                for closure in self.closures(train, section, 0):
                    if leaves > closure.start and enters < closure.end:
                        yield "closure", frozenset([train.id]), section

    def overfull_sites(self):
        held = Counter(
            (site, s) for train in self.trains for site in self.at[train] for s in self.holds(train, site)
        )
        return {site for (site, _), count in held.items() if count > self.loaded.line.sites[site].capacity}

    def meets(self):
        for up, down in ((up, down) for up in self.trains for down in self.trains if up.up and not down.up):
            shared = self.over[up].keys() & self.over[down].keys()
            for site in (site for site in shared if site - 1 in shared):
                single = self.single(site - 1, up, down) and self.single(site, up, down)
                if (
                    single
                    and self.goes_first(up, down, site - 1, by_rear=False)
                    and self.goes_first(down, up, site, by_rear=False)
                ):
                    yield self.loaded.line.sites[site].id, up.id, down.id


@pytest.mark.parametrize("seeds", [range(start, start + 100) for start in (0, 100, 200, 300)])
def test_the_sweeps_find_just_what_the_pairs_do(seeds):
    seen = set()
    for seed in seeds:
        case = crowded(seed)
        loaded = case[0].scenario
        plain = Plain(*case)
        found = [
            (one.rule, frozenset(one.trains), min(loaded.site_index[site] for site in one.sites))
            for one in violations(*case)
        ]
        assert Counter(one for one in found if one[0] != "capacity") == Counter(plain.violations()), seed
        assert {site for rule, _, site in found if rule == "capacity"} == plain.overfull_sites(), seed
        assert all(one.missing_s > 0 for one in violations(*case)), seed
        assert sorted((meet.site, *meet.trains) for meet in find_meets(Occupancy(*case))) == sorted(
            plain.meets()
        ), seed
        seen |= {rule for rule, _, _ in found}
    assert seen == {"following", "opposing", "capacity", "train_length", "closure"}


def test_no_two_trains_share_a_track_and_only_an_overfull_site_runs_out():
    for seed in range(300):
        case = crowded(seed)
        loaded, trains = case[0].scenario, case[0].trains
        plain = Plain(*case)
        line = Occupancy(*case)
        line.tracks = numbered(line, line.tracks)
        uses = [
            (loaded.site_index[call.site], call.track, second)
            for train, row in zip(trains, timetable_rows(line), strict=True)
            for call in row.calls
            for second in plain.holds(train, loaded.site_index[call.site])
        ]
        assert len(uses) == len(set(uses)), seed
        beyond = {site for site, track, _ in uses if track > loaded.line.sites[site].capacity}
        assert beyond == plain.overfull_sites(), seed


def test_cross_deviation_is_the_sum_over_all_unlike_pairs():
    for seed in range(50):
        railway, times = crowded(seed)
        trains = railway.trains
        journeys = [(train.up, own[-1][0] - own[0][1]) for train, own in zip(trains, times, strict=True)]
        up, down = ([time for way, time in journeys if way == wanted] for wanted in (True, False))
        pairs = range(min(len(up), len(down)))
        expected = sum(abs(up[i] - down[j]) for i in pairs for j in pairs if i != j)
        assert measure(railway, times).cross_deviation == expected
