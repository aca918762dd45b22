"""Every timetable of a tiny scenario that lists tracks. It is valid if some choice of tracks makes it so."""

import math
from itertools import pairwise, product

import numpy as np

from tests.properties.exhaustive import MOST_TIMETABLES, Timetables, TooMany, _met, _works

MOST_CHOICES = 64


class TimetablesOnTracks(Timetables):
    def _judge(self):
        sites = self.scenario.line.sites
        stays = [
            (stay, site) for site, place in enumerate(sites) if place.listed for stay in self._stays(site)
        ]
        fitting = [self._fitting(*each) for each in stays]
        if (
            count := math.prod(map(len, fitting))
        ) > MOST_CHOICES or count * self.breaches.size > MOST_TIMETABLES:
            raise TooMany
        fewest, self.valid_on = np.full(self.shape, 99, np.int16), {}
        for tracks in product(*fitting):
            self._on = {
                (train, site): k for (stay, site), k in zip(stays, tracks, strict=True) for train in stay
            }
            self.breaches = np.zeros(self.shape, np.int16)
            super()._judge()
            self._count(self._running)
            self.valid_on[frozenset((t.id, site, k) for (t, site), k in self._on.items())] = (
                self.breaches == 0
            )
            fewest = np.minimum(fewest, self.breaches)
        self.breaches = fewest

    def _fitting(self, stay, site):
        place = self.scenario.line.sites[site]
        for train in stay:
            if self._has_arrived(train, site) and (train.calls[0].site != site or not stay[1:]):
                return [train.tracks[train.call_at(site)]]
        numbered = enumerate(place.listed, 1)
        return [k for k, track in numbered if all(self._takes(track, k, train, site) for train in stay)]

    def _takes(self, track, number, train, site):
        line, call = self.scenario.line, train.call_at(site)
        steps = list(zip(train.route.sections, pairwise(train.route.sites), strict=True))
        coming = [{line.sections[k].id, line.sites[start].id} for k, (start, end) in steps if end == site]
        going = [{line.sections[k].id, line.sites[end].id} for k, (start, end) in steps if start == site]
        for names, ways in ((coming, track.from_), (going, track.to)):
            if names and ways is not None and not names[0] & set(ways):
                return False
        length = train.stock.length_m if train.stock else 0
        if (
            train.needs_platform(call)
            and track.platform_m is not None
            and track.platform_m < max(length, 1e-9)
        ):
            return False
        own = [
            each.tracks for each in train.service.calls if each.site == line.sites[site].id and each.tracks
        ]
        return all(number in each for each in own) and train.tracks.get(call, number) == number

    def _track(self, train, site):
        return self._on.get((train, site))

    def _usable(self, train, site):
        listed = dict(enumerate(self.scenario.line.sites[site].listed, 1))
        track = listed.get(self._track(train, site))  # A fact may name a track that is not there.
        return (track and track.length_m) or super()._usable(train, site)

    def _numberings(self, stays, fitting, site):
        if self.scenario.line.sites[site].listed:
            return [{stay: self._on[stay[0], site] for stay in stays}]
        return super()._numberings(stays, fitting, site)

    def _running(self):
        for train, runs in zip(self.trains, self.runs, strict=True):
            tracks = {site: track for (own, site), track in self._on.items() if own is train}
            works, last, by_works = _works(self.scenario, train), len(train.calls) - 1, {}

            def keeps(run, train=train, tracks=tracks, works=works, last=last, by_works=by_works):
                if (met := _met(works, run)) not in by_works:
                    by_works[met] = self.railway.running_under(train, met, tracks)
                for leg, ((arrived, left), (arrives, leaves)) in enumerate(pairwise(run)):
                    least, greatest = by_works[met][leg][
                        leg == 0 or left > arrived, leg + 1 == last or leaves > arrives
                    ]
                    if not train.has_arrived(leg + 1) and not least <= arrives - left <= greatest:
                        return False
                return True

            yield np.array(list(map(keeps, runs)), bool).reshape(
                self.arrives[train, train.calls[0].site].shape
            )
