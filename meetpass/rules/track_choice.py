"""Where a train's track changes its times, the track is a choice of the problem, with flags.

Tracks that do the same to a train's times are of one *kind*. Only the kind is chosen. Which track of it the train has
is left to the numbering, so tracks that are interchangeable stay counted.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from meetpass.problem.arcs import Option
from meetpass.problem.data import CLOCK
from meetpass.railway import Railway
from meetpass.scenario.trains import Train

Kind = tuple[int, ...]
"""The numbers of its tracks."""


@dataclass(frozen=True)
class TrackChoice:
    """The kinds of track that one call can take. With only one, there is nothing to choose and it has no flags."""

    kinds: tuple[Kind, ...]
    stops: tuple[bool, ...]
    """An event has one choice at most. So where it matters whether the train stops, that is a part of each value."""
    arrival: range
    """The positions of the flags at the arrival, one for each value."""
    departure: range
    """The same at the departure, if the run from there depends on the value too."""

    @cached_property
    def values(self) -> Sequence[tuple[Kind, bool]]:
        return list(product(self.kinds, self.stops))

    def other_than(self, kinds: Collection[Kind]) -> Option:
        """The arcs under which the train takes none of these kinds."""
        return tuple(
            (flag, CLOCK, 0)
            for flag, (kind, _) in zip(self.arrival, self.values, strict=False)
            if kind in kinds
        )

    def unless(self, kind: Kind) -> tuple[Option, ...]:
        """For a use that is made only on one kind."""
        return (self.other_than([kind]),) if self.arrival else ()

    def kind_of(self, track: int) -> Kind | None:
        return next((kind for kind in self.kinds if track in kind), None)

    def value_of(self, track: int, stops: bool) -> int | None:
        """`None` if it cannot take that track."""
        if (kind := self.kind_of(track)) is None:
            return None
        return self.values.index((kind, stops if stops in self.stops else self.stops[0]))

    def taken(self, variables: Sequence[int]) -> Kind:
        """The kind that a train's variables, by position, stand for."""
        return next(
            (kind for flag, (kind, _) in zip(self.arrival, self.values, strict=False) if variables[flag]),
            self.kinds[0],
        )


class TrackChoices:
    """Each train's choices by call, at the sites where tracks are listed. Their flags come first after its events."""

    def __init__(self, railway: Railway) -> None:
        self._railway, self._by_service = (
            railway.on_all_dates or railway,
            dict[int, Mapping[int, TrackChoice]](),
        )

    def of(self, train: Train) -> Mapping[int, TrackChoice]:
        """The trains of a service have the same, so that they are numbered alike, and they have them on every date."""
        if not self._railway.listing_sites:
            return {}
        if train.service_index not in self._by_service:
            self._by_service[train.service_index] = self._worked_out(train)
        return self._by_service[train.service_index]

    def flag_count(self, train: Train) -> int:
        return sum(len(choice.arrival) + len(choice.departure) for choice in self.of(train).values())

    def kinds_at(self, site: int) -> Collection[Kind]:
        """Those of all trains."""
        return self._at_sites[site][0]

    def is_chosen_at(self, site: int) -> bool:
        return self._at_sites[site][1]

    def pools(self, site: int) -> Sequence[Kind]:
        """The site's tracks in the smallest groups such that no kind lies across two. Each is a resource."""
        if site not in self._pools:
            pools = [{track} for track in range(1, 1 + self._railway.tracks[site])]
            for kind in self.kinds_at(site):
                joined = set(kind).union(*(pool for pool in pools if not pool.isdisjoint(kind)))
                pools = [joined, *(pool for pool in pools if pool.isdisjoint(kind))]
            self._pools[site] = sorted(tuple(sorted(pool)) for pool in pools)
        return self._pools[site]

    @cached_property
    def _pools(self) -> dict[int, Sequence[Kind]]:
        return {}

    @cached_property
    def _at_sites(self) -> Mapping[int, tuple[Collection[Kind], bool]]:
        choices: dict[int, list[TrackChoice]] = {site: [] for site in self._railway.listing_sites}
        for train in (train for train in self._railway.trains if train.number == 0):
            for call, choice in self.of(train).items():
                choices[train.route.sites[call]].append(choice)
        return {
            site: (
                sorted({kind for choice in each for kind in choice.kinds}),
                any(choice.arrival for choice in each),
            )
            for site, each in choices.items()
        }

    @cached_property
    def _turning(self) -> Mapping[tuple[int, int], Sequence[tuple[Train, int]]]:
        """By service and call, where some train of it turns round: one call of each service that turns in that site."""
        railway, by_site = self._railway, dict[int, dict[tuple[int, int], tuple[Train, int]]]()
        dated = (
            [own[:2] for own in railway.dated_links if own.link.turnaround]
            if railway.scenario.calendars
            else []
        )
        for pair in (*dated, *(map(railway.index.__getitem__, pair) for pair in railway.turnarounds.pairs)):
            feeder, onward = map(railway.trains.__getitem__, pair)
            for train, call in ((feeder, len(feeder.calls) - 1), (onward, 0)):
                by_site.setdefault(train.route.sites[call], {})[train.service_index, call] = train, call
        return {key: calls for each in by_site.values() for calls in [list(each.values())] for key in each}

    def _worked_out(self, train: Train) -> Mapping[int, TrackChoice]:
        railway, found, position = self._railway, {}, 2 * len(train.calls)
        for call, site in enumerate(train.route.sites):
            if site in railway.listing_sites:
                kinds, stops = self._kinds(train, call), tuple(train.stop_choices(call))
                stops = stops if self._has_physics(train, call) else stops[:1]
                ways = {railway.timer.track_effect(train, call, kind[0])[0][:2] for kind in kinds}
                count = len(kinds) * len(stops) * (len(kinds) > 1)
                onward = count * (call < len(train.calls) - 1 and (len(stops) > 1 or len(ways) > 1))
                flags = (
                    range(position, position + count),
                    range(position + count, position := position + count + onward),
                )
                found[call] = TrackChoice(kinds, stops, *flags)
        return found

    def _kinds(self, train: Train, call: int) -> tuple[Kind, ...]:
        """The trains of a turnaround have to agree on a kind, so theirs are told apart by what they do to any of them.

        But one that starts there, and runs alike from every track, leaves the choice to the train that arrives,
        unless there may be dates on which none does.
        """
        railway, site = self._railway, train.route.sites[call]
        if train.service.count == 1 and (track := railway.arrived_on(train, site) or train.tracks.get(call)):
            return ((track,),)
        tracks = railway.fitting_tracks(train, call) or range(1, 1 + railway.tracks[site])
        kinds = self._by_effect(tracks, [(train, call)])
        if (turning := self._turning.get((train.service_index, call))) and (
            call or kinds[1:] or railway.scenario.calendars
        ):
            return self._by_effect(tracks, turning)
        return kinds

    def _by_effect(self, tracks: Sequence[int], calls: Sequence[tuple[Train, int]]) -> tuple[Kind, ...]:
        kinds: dict[Hashable, list[int]] = {}
        for track in tracks:
            effects = tuple(self._railway.timer.track_effect(train, call, track) for train, call in calls)
            kinds.setdefault(effects, []).append(track)
        return tuple(map(tuple, kinds.values()))

    def _has_physics(self, train: Train, call: int) -> bool:
        """On either side of a call, which is when a stop there changes a running time."""
        sections = train.route.sections[max(0, call - 1) : call + 1]
        return bool(train.stock) and any(self._railway.scenario.line.sections[k].length_m for k in sections)
