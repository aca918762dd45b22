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

    def __init__(self, runs: Sequence[TripRun]) -> None:
        self._least: dict[Hashable, int] = {}
        for run in runs:
            for stretch in _stretches(run.calls):
                ends = stretch[0], stretch[-1]
                if all(call.published and not call.moved for call in ends):
                    self._note(_kind(stretch), _running_s(stretch))
            for call in run.calls[1:-1]:
                if call.public:
                    self._note(call.site, call.departure - call.arrival)

    def dwell_s(self, call: FeedCall) -> int:
        return self._least.get(call.site, call.departure - call.arrival) if call.public else 0

    def runs_s(self, calls: Sequence[FeedCall]) -> Iterator[int]:
        """For each section. Between two published times, a train is as quick as the quickest with its stops."""
        for stretch in _stretches(calls):
            own = _running_s(stretch)
            pace = min(1, self._least.get(_kind(stretch), own) / own)
            for before, call in pairwise(stretch):
                known = [max(1, round(pace * (call.arrival - before.departure)))]
                if not (before.published and call.published):  # a train that stops there takes no less
                    kinds = product({before.stops, True}, {call.stops, True})
                    legs = (((before.site, one), (call.site, other)) for one, other in kinds)
                    known += (self._least[leg] for leg in legs if leg in self._least)
                yield min(known)

    def _note(self, kind: Hashable, seconds: int) -> None:
        self._least[kind] = min(seconds, self._least.get(kind, seconds))


def _kind(stretch: Sequence[FeedCall]) -> Hashable:
    """What makes two trips' runs comparable."""
    return tuple((call.site, call.stops) for call in stretch)


def _stretches(calls: Sequence[FeedCall]) -> Iterator[Sequence[FeedCall]]:
    """From each published time to the next."""
    cuts = [k for k, call in enumerate(calls) if call.published or k in (0, len(calls) - 1)]
    return (calls[first : last + 1] for first, last in pairwise(cuts))


def _running_s(stretch: Sequence[FeedCall]) -> int:
    return sum(call.arrival - before.departure for before, call in pairwise(stretch))


def set_least_times(groups: Sequence[Sequence[TripRun]]) -> None:
    """A published run or stop is compared with those of its group of trains, and an estimated run with all."""
    runs = [run for group in groups for run in group]
    of_all = _Practice(runs)
    for group in groups:
        like = _Practice(group)
        for run in group:
            legs = zip(
                pairwise(run.calls[:]), like.runs_s(run.calls[:]), of_all.runs_s(run.calls[:]), strict=True
            )
            for k, ((before, call), *seconds) in enumerate(legs, 1):
                least = seconds[0] if before.published and call.published else seconds[1]
                run.calls[k] = call._replace(least_run_s=least, least_dwell_s=like.dwell_s(call))
    _set_quickest_runs(runs)


def _set_quickest_runs(runs: Sequence[TripRun]) -> None:
    """From the trains of either direction, as all those of one may wait somewhere unseen."""
    published, every = dict[frozenset[int], int](), dict[frozenset[int], int]()
    for before, call in (leg for run in runs for leg in pairwise(run.calls)):
        if before.departure > 0 and not (before.moved or call.moved):
            section = frozenset((before.site, call.site))
            for known in (every, published) if before.published and call.published else (every,):
                known[section] = min(call.least_run_s, known.get(section, call.least_run_s))
    for run in runs:
        for k, (before, call) in enumerate(pairwise(run.calls[:]), 1):
            exact = before.published and call.published
            least = (published if exact else every).get(frozenset((before.site, call.site)), call.least_run_s)
            spare = (
                max(min(run.trip.rounding_s, least / 2), _SLACK * least) if exact else _ESTIMATE_ERROR * least
            )
            quickest = max(call.quickest_run_s, math.ceil(least - spare))
            run.calls[k] = call._replace(quickest_run_s=min(quickest, call.arrival - before.departure))
