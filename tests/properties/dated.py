"""Tiny scenarios with calendars, and every timetable of one, judged with all its dates written out in a row."""

import datetime
import random
from functools import reduce
from itertools import product

from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.turnarounds import overnight_portions
from tests.properties.exhaustive import Timetables
from tests.properties.random_scenarios import Draw

DAY = 86_400
FIRST, DATES = datetime.date(2026, 3, 2), 3
_SETS = {"a": [0], "b": [1], "c": [2], "ab": [0, 1], "bc": [1, 2], "ac": [0, 2], None: [0, 1, 2]}


def random_calendars(seed, *, sites=4, trains=4):
    return _DatedDraw(random.Random(seed), 1, False).scenario(min(sites, 3), trains)


class _DatedDraw(Draw):
    """Trains and works lie a few seconds either side of midnight."""

    with_physics = 0.1

    def scenario(self, most_sites, most_trains):
        self.starts = self.rng.choice([[3], [3, DAY], [3, DAY - 2], [3, DAY + 3]])
        document = super().scenario(most_sites, most_trains)
        document["track_outages"] = [self.outage() for _ in range(2) if self.chance(0.2)]
        document["links"] = [own | {"next_day": self.chance(0.3)} for own in document["links"]]
        document["links"] += self.turnarounds()
        for field in ("services", "closures", "track_outages", "links"):
            for entry in document[field]:
                is_dated = field != "links" or self.chance(0.3)
                entry["calendar"] = self.rng.choice(list(_SETS)) if is_dated else None
        self.without_overnight_portions(document["links"])
        dates = [str(FIRST + datetime.timedelta(day)) for day in range(DATES)]
        period = {"days": [], "start": dates[0], "end": dates[-1]}
        also = ({"id": name, "also": [dates[day] for day in days]} for name, days in _SETS.items() if name)
        return document | {"calendars": [period | own for own in also]}

    def without_overnight_portions(self, links):
        """Those are refused, so they become connections."""
        turns = [own for own in links if own.get("turnaround")]
        for place in overnight_portions([(own["from"], own["to"], own["next_day"], 0b111) for own in turns]):
            turns[place]["turnaround"] = False

    def service(self, number, room):
        self.start = self.rng.choice(self.starts) + self.rng.choice([0, 0, 8])
        return super().service(number, room)

    def closure(self):
        self.start = self.rng.choice(self.starts)
        return super().closure()

    def outage(self):
        start = self.rng.choice(self.starts) + self.seconds(0, 10)
        which = {"track": 1} if self.chance(0.5) else {}
        return {
            "site": self.rng.choice(self.sites)["id"],
            "start": start,
            "end": start + self.seconds(1, 4),
        } | which

    def turnarounds(self):
        """On one day a vehicle goes on as a train that is listed later, so that there is no circle."""
        names = list(self.routes)
        for (i, feeder), (j, onward) in product(enumerate(names), repeat=2):
            if (site := self.routes[feeder][-1]) == self.routes[onward][0] and i != j and self.chance(0.3):
                next_day = i > j or self.chance(0.2)
                yield {"from": feeder, "to": onward, "site": site, "turnaround": True, "next_day": next_day}


class DatedTimetables(Timetables):
    """A train's copy on each of its dates has the same run and tracks, and lies along the same axis of the grid."""

    def _judge(self):
        scenario, trains, runs, arrives, departs = state = (
            *(self.scenario, self.trains, self.runs),
            *(self.arrives, self.departs),
        )
        railway = self.railway
        self._count(self._services)
        self.scenario = Scenario.model_validate(_written_out(scenario.document(), self._linked()))
        self.railway = Railway.of(self.scenario)
        self.trains, self.runs, self.arrives, self.departs = self.railway.trains, [], {}, {}
        for copy in self.trains:
            name, day = copy.id.split("@")
            train, shift = self.named[name], int(day) * DAY
            self.runs.append([[(a + shift, d + shift) for a, d in run] for run in runs[trains.index(train)]])
            for site in train.route.sites:
                self.arrives[copy, site] = arrives[train, site] + shift
                self.departs[copy, site] = departs[train, site] + shift
        self._count(self._sections, self._sites, self._arrivals, self._meets, self._links, self._closures)
        self.scenario, self.trains, self.runs, self.arrives, self.departs = state
        self.railway = railway

    def _numberings(self, stays, fitting, site):
        names = [{train.id.split("@")[0] for train in stay} for stay in stays]
        trains = sorted(reduce(set.union, names, set()))
        for tracks in product(range(1, 4), repeat=len(trains)):
            on = [{tracks[trains.index(name)] for name in own} for own in names]
            if all(len(own) == 1 and own <= set(fitting(stay)) for stay, own in zip(stays, on, strict=True)):
                yield {stay: min(own) for stay, own in zip(stays, on, strict=True)}


def _written_out(document, linked):
    """The scenario with no calendars that has each train and work once for each date. Only times of works move."""
    services, days = [], {}
    for service in document["services"]:
        count = service.get("count", 1)
        for name in [f"{service['id']}-{k + 1}" for k in range(count)] if count > 1 else [service["id"]]:
            days[name] = _SETS[service["calendar"]]
            services += (
                service | {"id": f"{name}@{day}", "count": 1, "calendar": None} for day in days[name]
            )
    links = [
        link.document() | {"from": f"{one.id}@{day}", "to": f"{other.id}@{day + link.next_day}"}
        for one, other, link in linked
        for day in days[one.id]
        if day in _SETS[link.calendar] and day + link.next_day in days[other.id]
    ]
    works = {
        field: [
            work | {"start": work["start"] + day * DAY, "end": work["end"] + day * DAY, "calendar": None}
            for work in document[field]
            for day in _SETS[work["calendar"]]
        ]
        for field in ("closures", "track_outages")
    }
    for closure in works["closures"]:
        closure["exempt"] = [f"{name}@{day}" for name in closure["exempt"] for day in days[name]]
    return document | works | {"calendars": [], "services": services, "links": links}
