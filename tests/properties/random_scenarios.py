"""Seeded scenarios that mix every rule, with trains close enough to get in each other's way."""

import random
from itertools import pairwise

TERMS = ("travel_time", "pair_deviation", "cross_deviation", "delay")


def random_scenario(seed, *, sites=4, trains=3, unit=1, open_ended=False):
    """At most `sites` and `trains`, with durations of a few `unit` seconds.

    Every range and window is closed, so that timetables can be counted, unless `open_ended`.
    """
    return Draw(random.Random(seed), unit, open_ended).scenario(sites, trains)


class Draw:
    with_physics, with_lengths = 0.3, 0.25
    """The shares of scenarios with running times from physics, and with side tracks too short for some trains."""

    def __init__(self, rng, unit, open_ended):
        self.rng, self.unit, self.open_ended = rng, unit, open_ended
        self.start = rng.choice([0, 0, 20 * unit, 21_600, 86_400 - 5 * unit])

    def chance(self, share):
        return self.rng.random() < share

    def seconds(self, least, greatest):
        return self.rng.randint(least * self.unit, greatest * self.unit)

    def range(self, least, widths):
        if self.open_ended and self.chance(0.4):
            return {"min": least}
        return {"min": least, "max": least + self.rng.choice(widths) * self.unit}

    def scenario(self, most_sites, most_trains):
        rng = self.rng
        count = rng.randint(max(2, most_sites - 2), most_sites)
        self.physics, self.lengths = self.chance(self.with_physics), self.chance(self.with_lengths)
        self.sites = [self.site(index, index in (0, count - 1)) for index in range(count)]
        self.sections = self.track(count)
        self.routes, services = {}, []
        wanted = rng.randint(max(2, most_trains - 2), most_trains)
        while len(self.routes) < wanted:
            services.append(self.service(len(services), wanted - len(self.routes)))
        return {
            "line": {"sites": self.sites, "sections": self.sections},
            "rolling_stock": [self.stock("short", 0), self.stock("long", 2)],
            "services": services,
            "links": [link for _ in range(2) if self.chance(0.15) and (link := self.link())],
            "closures": [self.closure() for _ in range(2) if self.chance(0.25)],
            "rules": self.rules(),
            "objective": [self.level() for _ in range(rng.choice([1, 1, 2, 2, 3]))],
        }

    def site(self, index, at_end):
        least = self.rng.choice([0, 0, self.seconds(0, 2)])
        site = {
            "id": chr(ord("A") + index),
            "tracks": self.rng.choice([1, 2, 2, 2, 3]),
            "dwell_s": self.range(least, [0, 0, 1] if at_end else [0, 2, 4, 6, 8]),
        }
        return site | ({"length_m": 1} if self.lengths and self.chance(0.6) else {})

    def track(self, count):
        return [self.section() for _ in range(count - 1)]

    def section(self):
        section = {"tracks": self.rng.choice([1, 1, 1, 2])}
        if self.physics:
            section |= {"length_m": self.seconds(1, 6), "speed_limit_kmh": self.rng.choice([7.2, 7.2, 10.8])}
        return section

    def stock(self, name, length_m):
        rate = max(0.01, self.rng.choice([1, 2]) / self.unit)
        speeds = {
            "max_speed_kmh": self.rng.choice([7.2, 20]),
            "acceleration_mps2": rate,
            "braking_mps2": rate,
        }
        return {"id": name, "length_m": length_m, **speeds}

    def route(self, number):
        route = [site["id"] for site in self.sites]
        if self.chance(0.3):
            first, last = sorted(self.rng.sample(range(len(route)), 2))
            route = route[first : last + 1]
        if self.chance(0.8 if number % 2 else 0.2):
            route.reverse()
        return route

    def service(self, number, room):
        rng, route = self.rng, self.route(number)
        earliest = self.start + self.seconds(0, 6)
        departure = {"earliest": earliest}
        if not (self.open_ended and self.chance(0.5)):
            departure["latest"] = earliest + rng.choice([0, 1, 2, 4, 8, 12]) * self.unit
        if self.chance(0.4):
            departure["target"] = self.start + self.seconds(0, 6)
        service = {
            "id": f"T{number}",
            "from": route[0],
            "to": route[-1],
            "rolling_stock": rng.choice(["short", "long"]),
            "departure": departure,
            "priority": rng.choice([0, 0, 1, 2]),
            "weight": rng.choice([1, 1, 1, 2, 3, 0.5, 0.3, 0]),
            "calls": [self.call(route, index, earliest) for index in range(len(route))],
        }
        count = min(room, rng.choice([1, 1, 1, 2, 2, 3]))
        if count > 1:
            service |= {"count": count, "clock_face": self.chance(0.4)}
            if not (self.open_ended and self.chance(0.2)):
                service["interval_s"] = self.range(self.seconds(0, 10), [0, 0, 2, 5])
        names = [service["id"]] if count == 1 else [f"{service['id']}-{k + 1}" for k in range(count)]
        self.routes |= dict.fromkeys(names, route)
        return service

    def call(self, route, index, earliest):
        call = {"site": route[index]}
        if index > 0 and (not self.physics or self.chance(0.15)):
            least = 0 if self.chance(0.12) else self.seconds(1, 4)
            call["run_s"] = {"min": least} if self.chance(0.3) else self.range(least, [0, 0, 1, 2])
        if self.chance(0.15):
            call["dwell_s"] = self.range(self.rng.choice([0, self.seconds(0, 3)]), [0, 1, 3])
        for event in ("arrival", "departure"):
            about = max(0, earliest + index * 3 * self.unit + self.seconds(-2, 3))
            window = {"earliest": about} if self.chance(0.05) else {}
            if self.chance(0.04):
                window["latest"] = about + self.seconds(0, 10)
            if index > 0 and self.chance(0.6 if (index, event) == (len(route) - 1, "arrival") else 0.1):
                window["target"] = about
            call |= {event: window} if window else {}
        return call

    def link(self):
        feeder, onward = self.rng.sample(list(self.routes), 2)
        shared = [site for site in self.routes[feeder] if site in self.routes[onward]]
        if not shared:
            return None
        return {"from": feeder, "to": onward, "site": self.rng.choice(shared), "min_s": self.seconds(0, 3)}

    def closure(self):
        stretches = list(zip(pairwise(self.sites), self.sections, strict=True))
        double = [stretch for stretch in stretches if stretch[1]["tracks"] == 2]
        one_track = bool(double) and self.chance(0.7)
        ends = self.rng.choice(double if one_track else stretches)[0]
        if not one_track and self.chance(0.2):
            ends = self.rng.sample(self.sites, 2)
        start = self.start + self.seconds(0, 10)
        return {
            "from": ends[0]["id"],
            "to": ends[1]["id"],
            "start": start,
            "end": start + 1 + self.seconds(0, 12 if one_track else 3),
            "tracks_open": int(one_track),
            "exempt": [train for train in self.routes if self.chance(0.1)],
        }

    def rules(self):
        following, opposing = ({"min": self.rng.choice([0, self.seconds(0, 2)])} for _ in range(2))
        if self.chance(0.2):
            following["max"] = following["min"] + self.seconds(4, 14)
        if self.chance(0.3):
            opposing["max"] = opposing["min"] + self.seconds(0, 4)
        return {
            "following_headway_s": following,
            "opposing_headway_s": opposing,
            "site_clearance_s": max(1, self.seconds(0, 2)),
            "run_time_factor": self.rng.choice([1, 1.2, 1.2, 1.5] + [None] * self.open_ended),
            "meet_order": self.rng.choice(["priority", "priority_up_first", "free"]),
            "absolute_block": self.chance(0.3),
        }

    def level(self):
        terms = self.rng.choices(TERMS, [4, 2, 1, 4], k=self.rng.choice([1, 1, 2]))
        level = {term: self.rng.choice([1, 1, 1, 2, 5, 0.5, 0.1]) for term in terms}
        return level | ({"tolerance": self.rng.choice([0.05, 0.1, 0.25, 1])} if self.chance(0.3) else {})
