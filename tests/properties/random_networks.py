"""Seeded scenarios on networks, with turnarounds, platforms, works, decisions and slack mixed in."""

import random
from itertools import pairwise, product

from meetpass import InvalidInput, load_scenario
from tests.properties.random_scenarios import Draw


def random_network(seed, *, sites=4, trains=3, unit=1, open_ended=False):
    """As `random_scenario`. Sections point either way, and two trains may share two corridors."""
    return _valid(_NetworkDraw, seed, sites, trains, unit, open_ended)


def random_long_trains(seed, *, sites=4, trains=3, unit=1, open_ended=False):
    """As `random_network`, with trains that overhang most sites, and speed restrictions that slow their rears."""
    return _valid(_LongTrainDraw, seed, sites, trains, unit, open_ended)


def random_portions(seed, *, sites=4, trains=3, unit=1, open_ended=False):
    """As `random_network`, where trains split or join, at times with a rear that overhangs the site."""
    draw = _LongPortionDraw if random.Random(f"long/{seed}").random() < 0.25 else _PortionDraw
    return _valid(draw, seed, sites, trains, unit, open_ended)


def random_halts(seed, *, sites=4, trains=3, unit=1, open_ended=False):
    """Lines whose inner sites are mostly halts that are no block posts, often on double track with one line closed."""
    draw = random.Random(f"halts/{seed}").choice([_HaltDraw] * 4 + [_HaltPortionDraw, _HaltLongDraw])
    return _valid(draw, seed, sites, trains, unit, open_ended)


def _valid(draw, seed, sites, trains, unit, open_ended):
    for attempt in range(1000):
        document = draw(random.Random(f"{seed}/{attempt}"), unit, open_ended).scenario(sites, trains)
        try:
            load_scenario(document)
        except InvalidInput:
            continue
        return document
    raise AssertionError("the generator no longer makes valid scenarios")


class _NetworkDraw(Draw):
    def scenario(self, most_sites, most_trains):
        self.turnarounds, self.last = [], None
        document = super().scenario(most_sites, most_trains)
        document["links"] += self.turnarounds
        for field, share, draw in (
            ("speed_restrictions", 0.15, self.restriction),
            ("track_outages", 0.15, self.outage),
            ("orders", 0.1, self.order),
            ("meets", 0.05, self.meet),
        ):
            document[field] = [draw() for _ in range(2) if self.chance(share)]
        return document

    def site(self, index, at_end):
        site = super().site(index, False)
        if site["tracks"] > 1 and self.chance(0.5):
            site["platforms"] = self.rng.randint(1, site["tracks"] - 1)
        return site | ({"arrival_gap_s": self.seconds(1, 3)} if self.chance(0.25) else {})

    def track(self, count):
        """A tree that is mostly a line, and some second ways round."""
        rng, names = self.rng, [site["id"] for site in self.sites]
        ends = [(names[k - 1 if self.chance(0.7) else rng.randrange(k)], names[k]) for k in range(1, count)]
        ends += [
            rng.choice(ends) if self.chance(0.6) else rng.sample(names, 2) for _ in range(rng.randint(0, 2))
        ]
        sections = []
        for number, pair in enumerate(ends):
            section = self.section() | dict(
                zip(("from", "to"), rng.sample(pair, 2), strict=True), id=f"s{number}"
            )
            for field in ("following_headway_s", "opposing_headway_s"):
                section |= {field: self.seconds(0, 4)} if self.chance(0.25) else {}
            sections.append(section | ({"absolute_block": self.chance(0.5)} if self.chance(0.2) else {}))
        return sections

    def route(self, number):
        self.turning = self.last is not None and self.chance(0.35)
        route = [self.last["to"] if self.turning else self.rng.choice(self.sites)["id"]]
        self.via = []
        while len(route) < 2 or self.chance(0.85):
            ways = [
                (section["id"], section[far])
                for section in self.sections
                for near, far in (("from", "to"), ("to", "from"))
                if section[near] == route[-1] and section[far] not in route
            ]
            if not ways:
                break
            section, site = self.rng.choice(ways)
            self.via.append(section)
            route.append(site)
        return route

    def service(self, number, room):
        service = super().service(number, room) | {"via": self.via, "passenger": self.chance(0.6)}
        if self.turning:
            link = {"from": self.last["id"], "to": service["id"], "site": service["from"], "turnaround": True}
            self.turnarounds.append(link | {"min_s": self.seconds(0, 3), "offset": int(self.chance(0.1))})
            later = 3 * self.unit * len(self.last["via"])
            service["departure"] = {key: time + later for key, time in service["departure"].items()}
            for call in service["calls"]:
                for event in ("arrival", "departure"):
                    call |= (
                        {event: {key: time + later for key, time in call[event].items()}}
                        if event in call
                        else {}
                    )
        self.last = service
        return service

    def closure(self):
        section = self.rng.choice(self.sections)
        one_track = section["tracks"] == 2 and self.chance(0.7)
        return {
            "section": section["id"],
            "tracks_open": int(one_track),
            **self.period(12 if one_track else 3),
        }

    def period(self, longest):
        start = self.start + self.seconds(0, 10)
        return {"start": start, "end": start + 1 + self.seconds(0, longest)}

    def restriction(self):
        slows = (
            {"kmh": self.rng.choice([3.6, 5])}
            if self.physics and self.chance(0.6)
            else {"extra_s": self.seconds(1, 3)}
        )
        return {"section": self.rng.choice(self.sections)["id"], **slows, **self.period(10)}

    def outage(self):
        site = self.rng.choice(self.sites)
        which = {self.rng.choice(["track", "tracks"]): self.rng.randint(1, site["tracks"])}
        return {"site": site["id"], **which, **self.period(6)}

    def order(self):
        first, second = self.rng.sample(list(self.routes), 2)
        return {"first": first, "second": second, "section": self.rng.choice(self.sections)["id"]}

    def meet(self):
        return {"trains": self.rng.sample(list(self.routes), 2), "site": self.rng.choice(self.sites)["id"]}

    def rules(self):
        slack = {"buffer_s": self.seconds(0, 1), "time_step_s": 2 * self.unit, "run_time_supplement": 0.3}
        return super().rules() | {field: value for field, value in slack.items() if self.chance(0.12)}


class _LongTrainDraw(_NetworkDraw):
    with_physics = with_lengths = 1

    def scenario(self, most_sites, most_trains):
        document = super().scenario(most_sites, most_trains)
        slowed = [self.restriction() for _ in range(self.rng.randint(0, 2))]
        return document | {"speed_restrictions": slowed, "orders": [], "meets": []}

    def stock(self, name, length_m):
        return super().stock(name, length_m and 1 + self.seconds(2, 5))

    def restriction(self):
        return {"section": self.rng.choice(self.sections)["id"], "kmh": 3.6, **self.period(30)}

    def range(self, least, widths):
        """Waiting behind a rear takes more room."""
        return super().range(least, [2 * width for width in widths])

    def service(self, number, room):
        service = super().service(number, room)
        if "latest" in service["departure"]:
            service["departure"]["latest"] += self.seconds(0, 12)
        for call in service["calls"]:
            call.pop("run_s", None)
        return service


class _PortionDraw(_NetworkDraw):
    """Most trains end or start at one site, and are one stay there. Their times are narrow, as they are many."""

    def scenario(self, most_sites, most_trains):
        self.hub, self.ending, self.starting = None, [], []
        document = super().scenario(most_sites, max(most_trains, 4))
        for feeder, onward in product(self.ending, self.starting):
            if self.chance(0.9):
                link = {"from": feeder, "to": onward, "site": self.hub, "min_s": self.seconds(0, 2)}
                document["links"].append(link | {"turnaround": True})
        return document

    def range(self, least, widths):
        return super().range(least, [min(width, 1) for width in widths])

    def route(self, number):
        self.hub = self.hub or self.rng.choice(self.sites)["id"]
        self.role = [self.ending, self.starting][number] if number < 2 else None
        if number > 1 and self.chance(0.9 if number == 2 else 0.3):
            self.role = self.rng.choice([self.ending, self.starting])
        self.last = {"to": self.hub}
        while (route := super().route(number))[0] != self.hub and self.role is not None:
            pass
        self.turning = False
        if self.role is self.ending:
            route.reverse()
            self.via.reverse()
        return route

    def service(self, number, room):
        service = super().service(number, 1)
        if self.role is not None:
            self.role.append(service["id"])
        later = 6 * self.unit * (self.role is self.starting)
        service["departure"] = {key: time + later for key, time in service["departure"].items()}
        if "latest" in service["departure"]:
            service["departure"]["latest"] = service["departure"]["earliest"] + self.seconds(3, 10)
        return service


class _LongPortionDraw(_PortionDraw, _LongTrainDraw):
    pass


class _HaltDraw(_NetworkDraw):
    def scenario(self, most_sites, most_trains):
        self.double = self.rng.choice([0, 0.5, 1, 1])
        document = super().scenario(most_sites, most_trains)
        document["closures"] += [self.closure() for _ in range(2) if self.chance(0.4 * self.double)]
        document["rules"]["absolute_block"] = self.chance(0.7)
        if len(self.sites) < 3:
            document["line"] = {}  # It has no room for a halt, and is drawn again.
        return document

    def site(self, index, at_end):
        site = super().site(index, at_end)
        if at_end:
            return site | {"tracks": 3}
        return site | {"type": "halt" if self.chance(0.8) else "loop", "block_post": self.chance(0.35)}

    def track(self, count):
        sections = []
        for number, pair in enumerate(pairwise(site["id"] for site in self.sites)):
            section = self.section() | dict(zip(("from", "to"), self.rng.sample(pair, 2), strict=True))
            for field in ("following_headway_s", "opposing_headway_s"):
                section |= {field: self.seconds(0, 3)} if self.chance(0.25) else {}
            sections.append(section | {"id": f"s{number}", "tracks": 1 + self.chance(self.double)})
        return sections

    def service(self, number, room):
        service = super().service(number, room)
        if "latest" in service["departure"]:
            service["departure"]["latest"] += self.seconds(0, 12)
        return service


class _HaltPortionDraw(_HaltDraw, _PortionDraw):
    pass


class _HaltLongDraw(_HaltDraw, _LongTrainDraw):
    pass
