"""How quickly a feed's trains can run and how briefly they stop, as far as its published times show."""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise, product

from meetpass.formats.gtfs.runs import FeedCall, TripRun

_ESTIMATE_ERROR = 0.2
"""The share by which a running time that was estimated from distances may be too long."""
_SLACK = 0.1
"""The share of a published running time that a train is taken to have in hand."""


class _Practice:
    """The quickest runs and shortest stops of some trains. A time that the feed does not give is no evidence."""

    def __init__(self, runs: Sequence[TripRun], *, either_way: bool = False) -> None:
        self._either_way = either_way
        self._least: dict[Hashable, int] = {}
        for run in runs:
            for stretch in _stretches(run.calls):
                ends = stretch[0], stretch[-1]
                if all(call.published and not call.moved for call in ends):
                    self._note(self._kind(stretch), _running_s(stretch))
            for call in run.calls[1:-1]:
                if call.public:
                    self._note(call.site, call.departure - call.arrival)

    def dwell_s(self, call: FeedCall) -> int:
        return self._least.get(call.site, call.departure - call.arrival) if call.public else 0

    def runs_s(self, calls: Sequence[FeedCall]) -> Iterator[int]:
        """For each section. Between two published times, a train is as quick as the quickest with its stops."""
        for stretch in _stretches(calls):
            own = _running_s(stretch)
            pace = min(1, self._least.get(self._kind(stretch), own) / own)
            for before, call in pairwise(stretch):
                known = [max(1, round(pace * (call.arrival - before.departure)))]
                if not (before.published and call.published):  # a train that stops there takes no less
                    kinds = product({before.stops, True}, {call.stops, True})
                    legs = (self._turned(((before.site, one), (call.site, other))) for one, other in kinds)
                    known += (self._least[leg] for leg in legs if leg in self._least)
                yield min(known)

    def _kind(self, stretch: Sequence[FeedCall]) -> Hashable:
        """What makes two trips' runs comparable."""
        return self._turned(tuple((call.site, call.stops) for call in stretch))

    def _turned(self, pattern: tuple[tuple[int, bool], ...]) -> Hashable:
        return min(pattern, pattern[::-1]) if self._either_way else pattern

    def _note(self, kind: Hashable, seconds: int) -> None:
        self._least[kind] = min(seconds, self._least.get(kind, seconds))


def _stretches(calls: Sequence[FeedCall]) -> Iterator[Sequence[FeedCall]]:
    """From each published time to the next."""
    cuts = [k for k, call in enumerate(calls) if call.published or k in (0, len(calls) - 1)]
    return (calls[first : last + 1] for first, last in pairwise(cuts))


def _running_s(stretch: Sequence[FeedCall]) -> int:
    return sum(call.arrival - before.departure for before, call in pairwise(stretch))


def with_least_times(groups: Sequence[Sequence[TripRun]]) -> None:
    """Give each call its least times, from the trains of its group; and its quickest run, from all trains."""
    runs = [run for group in groups for run in group]
    of_all, estimates = _Practice(runs, either_way=True), dict[frozenset[int], int]()
    for run in runs:
        for (before, call), seconds in zip(pairwise(run.calls), of_all.runs_s(run.calls), strict=True):
            if before.departure > 0 and not (before.moved or call.moved):
                section = frozenset((before.site, call.site))
                estimates[section] = min(seconds, estimates.get(section, seconds))
    for group in groups:
        like = _Practice(group)
        for run in group:
            calls = list(run.calls)
            times = zip(pairwise(calls), like.runs_s(calls), of_all.runs_s(calls), strict=True)
            for k, ((before, call), least, quickest) in enumerate(times, 1):
                if before.published and call.published:
                    spare = max(min(run.trip.rounding_s, quickest / 2), _SLACK * quickest)
                else:
                    quickest = min(quickest, estimates.get(frozenset((before.site, call.site)), quickest))
                    spare = _ESTIMATE_ERROR * quickest
                own = call.arrival - before.departure
                run.calls[k] = call._replace(
                    least_run_s=least,
                    least_dwell_s=like.dwell_s(call),
                    quickest_run_s=min(own, max(call.quickest_run_s, math.ceil(quickest - spare))),
                )
