"""What the solver may give up: where each train may end, where another vehicle may take it over, and which links."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from meetpass.railway import Connection, Railway
from meetpass.recovery.parts import Cuts, soonest, stop_cost
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.trains import ARRIVAL, DEPARTURE, Train

_AROUND_S = 1800
"""Trouble is taken to reach this far before and after itself."""
_PARTNERS = 3
"""Where the choice is narrowed, a vehicle may become this many trains: those that are due nearest to its arrival."""


@dataclass(frozen=True, eq=False)
class Offers:
    railway: Railway
    ends: Mapping[Train, Sequence[int]]
    """The calls at which each train may end, in running order. To end at 0 is to be left out."""
    resumes: Mapping[Train, Sequence[int]]
    """The calls on its way from which a turned vehicle may work it."""
    links: Collection[Connection]
    partners: int | None = None
    """How many trains each vehicle may become, if not all."""

    @classmethod
    def of(cls, railway: Railway) -> "Offers":
        """All that the rules allow."""
        ends, resumes = dict[Train, list[int]](), dict[Train, list[int]]()
        situation = railway.scenario.situation
        decided = situation.short_turns if situation else ()
        bound = {turn.train for turn in decided} | {*railway.in_portions}
        formed = {turn.becomes for turn in decided}
        for train in railway.trains:
            if stop_cost(railway, train) is None or train.fixed or train.id in bound or train.service.stays:
                continue
            calls = [0] * (not train.has_left(0) and train.id not in formed) + list(
                _turning_calls(railway, train)
            )
            if calls:
                ends[train] = calls
            if train.id not in formed and not _is_in_parts(railway, train):
                resumes[train] = calls[1:]
        links = [
            link
            for link in railway.link_costs
            if not (onward := railway.train(link.onward)).has_left(onward.route.call_at[link.site])
        ]
        return cls(railway, ends, resumes, links)

    def __bool__(self) -> bool:
        return bool(self.ends or self.links)

    @property
    def size(self) -> int:
        """About how many turns there are to choose from."""
        arriving, leaving = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        for train, calls in self.ends.items():
            for call in filter(None, calls):
                earlier = sum(start < call for start in self.resumes.get(train, ()))
                arriving[train.route.sites[call], train.route.sections[call - 1]] += 1 + earlier
            for call in (0, *self.resumes.get(train, ())):
                leaving[train.route.sites[call], train.route.sections[call]] += 1
        return sum(
            count * min(leaving[way], self.partners or leaving[way]) for way, count in arriving.items()
        )

    @property
    def cheapest(self) -> float:
        """The least that any recovery adds to `lost_service`."""
        if self.unformed or any(train.service.stays for train in self.railway.trains):
            return 0  # A vehicle that is spare anyway may be turned.
        costs: list[float] = [self.railway.link_costs[link] for link in self.links]
        for train, calls in self.ends.items():
            gaps = (range(a + 1, b + 1) for a, b in pairwise(calls) if b in self.resumes.get(train, ()))
            is_free = any(not any(train.calls[call].dwell.least for call in gap) for gap in gaps)
            costs.append(0 if is_free else stop_cost(self.railway, train) or 0)
        return min(costs)

    def may_be_left_out(self, train: Train) -> bool:
        return 0 in self.ends.get(train, ())

    @cached_property
    def unformed(self) -> Mapping[Train, Sequence[Train]]:
        """Each train whose vehicle does not come, with all that the vehicle was to run from there on.

        If one of those has to run, somebody else must find the vehicle, and the train is not among these.
        """
        railway, found = self.railway, {}
        onward = {feeder: portions[0] for feeder, portions in railway.turnarounds.into.items()}
        for lost in railway.scenario.situation.unformed if railway.scenario.situation else ():
            trains = [railway.train(lost.train)]
            while trains[-1].id in onward:
                trains.append(railway.train(onward[trains[-1].id]))
            if all(map(self.may_be_left_out, trains)):
                found[trains[0]] = trains
        return found

    @property
    def least_cuts(self) -> Cuts:
        """Only waiting: nothing is given up but the trains that have no vehicle."""
        return Cuts({train.id: [] for trains in self.unformed.values() for train in trains})

    def allow(self, cuts: Cuts) -> bool:
        """Whether a recovery that was chosen earlier can still be made, and leaves no train without a vehicle."""
        for name, parts in cuts.parts.items():
            train = self.railway.train(name)
            ends = [part.last for part in parts if part.ends_early] + [0] * (not parts or parts[0].first > 0)
            starts = [part.first for part in parts if part.first]
            if not ({*ends} <= {*self.ends.get(train, ())} and {*starts} <= {*self.resumes.get(train, ())}):
                return False
        formed = {turn.leaving for turn in cuts.turns}
        unformed = (part for train in self.unformed for part in cuts.parts_of(train) if not part.first)
        has_left = (turn.leaving.train.has_left(turn.leaving.first) for turn in cuts.turns)
        return formed.issuperset(unformed) and not any(has_left) and {*cuts.dropped} <= {*self.links}

    @cached_property
    def narrowed(self) -> "Offers":
        """Turns only around the trouble: on both sides of each closure, and where a late train would have been."""
        ends: dict[Train, set[int]] = {train: {*calls} & {0} for train, calls in self.ends.items()}
        resumes: dict[Train, set[int]] = {train: set() for train in self.ends}
        wanted: list[tuple[int, int]] = []
        for train, calls in self.ends.items():
            starts = self.resumes.get(train, ())
            for leg in self._closed_legs(train):
                ends[train].update([call for call in calls if call <= leg][-1:])
                resumes[train].update([call for call in starts if call > leg][:1])
            for call in (call for call in starts if self._is_far_behind(train, call)):
                resumes[train].add(call)
                ends[train].add(calls[calls.index(call) - 1])
                wanted.append((train.route.sites[call], (train.published or self._soonest[train])[2 * call]))
        for train, calls in self.ends.items() if wanted else ():
            for call in filter(None, calls):
                site, time = train.route.sites[call], self._soonest[train][2 * call + ARRIVAL]
                if any(site == there and abs(time - due) < 2 * _AROUND_S for there, due in wanted):
                    ends[train].add(call)
                    resumes[train].update(start for start in self.resumes.get(train, ()) if start > call)
        return replace(
            self,
            ends={train: sorted(calls | resumes[train]) for train, calls in ends.items() if calls},
            resumes={
                train: sorted(call for call in calls if call > min(ends[train], default=call))
                for train, calls in resumes.items()
            },
            partners=_PARTNERS,
        )

    def _closed_legs(self, train: Train) -> Iterator[int]:
        """Those that a train comes to at about the time of a closure, or of works in the site that they lead to."""
        railway, times = self.railway, self._soonest[train]
        for leg, section in enumerate(train.route.sections):
            closures = (*railway.closed.get(section, ()), *railway.narrowed.get(section, ()))
            outages = railway.outages.get(train.route.sites[leg + 1], ())
            enters, leaves = times[2 * leg + DEPARTURE], times[2 * leg + 2]
            if not train.has_left(leg) and any(
                start - _AROUND_S < leaves and enters < end for start, end, _ in (*closures, *outages)
            ):
                yield leg

    def _is_far_behind(self, train: Train, call: int) -> bool:
        """Whether it has no vehicle, or its own delay from there on would cost more than a missed stop."""
        times = self._soonest[train]
        late = sum(max(0, times[at] - due) for at, due in train.targets if at > 2 * call)
        return train in self.unformed or train.service.weight * late > (stop_cost(self.railway, train) or 0)

    @cached_property
    def _soonest(self) -> Mapping[Train, Sequence[int]]:
        return {train: soonest(self.railway, train) for train in self.ends}


def _turning_calls(railway: Railway, train: Train) -> Iterator[int]:
    """The calls on its way where a train can still stop, fits, and may be turned."""
    sites = railway.scenario.line.sites
    for call in range(1, len(train.calls) - 1):
        site = train.route.sites[call]
        can_stop = train.may_stop(call) and not (train.has_left(call) or railway.is_too_long(train, site))
        if can_stop and sites[site].turn_s is not None:
            yield call


def _is_in_parts(railway: Railway, train: Train) -> bool:
    first = train.id.removesuffix(SECOND_PART)
    return first in railway.index and first + SECOND_PART in railway.index
