"""Turns a railway into the data of a problem. The lists here are all the rules that the solver knows."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from meetpass.problem.data import Chain, OwnConflict, ProblemData, TrainData, Use
from meetpass.problem.problem import Problem
from meetpass.railway import Railway
from meetpass.rules import blocks, sections, sites, stays, timing
from meetpass.rules.calls import CallEvents, departure
from meetpass.rules.folding import folded
from meetpass.rules.resources import Resources
from meetpass.rules.running import timed_chain
from meetpass.scenario.trains import Train

USES = (
    sections.headways,
    sections.one_track_open,
    blocks.one_at_a_time,
    blocks.halts_on_one_line,
    sites.tracks,
    sites.train_length,
    sites.arrival_gaps,
    sites.meets,
)
"""Each gives one train's uses of resources. Most rules are of this kind."""

OWN_CONFLICTS = (sections.closures,)
"""Each gives the conflicts of one train by itself."""

TIES = (timing.links, timing.given_orders, timing.given_meets)
"""Each gives arcs between trains that always hold."""

CONFLICTS = (sections.both_inside, sites.same_track)
"""Each gives conflicts between trains that no resource can state."""


def compile_problem(
    railway: Railway, trains: Sequence[Train] | None = None, keep_going: Callable[[], None] = lambda: None
) -> Problem:
    """With only some of the `trains` it is a relaxation. `keep_going` is called now and then, and may raise."""
    problem = Problem.of(problem_data(calls := CallEvents(railway, trains), keep_going), keep_going)
    # Single track makes far tighter models.
    if not railway.scenario.calendars and (single := set(sections.single_throughout(calls, problem.graph))):
        return compile_problem(replace(railway, single={*railway.single, *single}), trains, keep_going)
    return problem


def problem_data(calls: CallEvents, keep_going: Callable[[], None] = lambda: None) -> ProblemData:
    compiled = partial(_on_one_day, keep_going=keep_going)
    return (
        folded(calls, compiled, keep_going)
        if calls.railway.scenario.calendars
        else compiled(calls, Resources())
    )


def _on_one_day(calls: CallEvents, resources: Resources, keep_going: Callable[[], None]) -> ProblemData:
    scenario, demands = calls.railway.scenario, Demands(calls, resources)
    services = list(_consecutive(calls.trains))
    planned, trains = calls.positions_in(scenario.previous_plan or ()), list[TrainData]()
    for members in services:
        for index, chain in zip(members, _chains(calls, members, demands), strict=True):
            keep_going()
            trains.append(
                _train(calls.trains[index], chain, planned.get(index, {}), bool(scenario.published))
            )
    ups, downs = ([k for k, train in enumerate(calls.trains) if train.up == up] for up in (True, False))
    conflicts = list(dict.fromkeys(conflict for rule in CONFLICTS for conflict in rule(calls)))
    if conflicts:  # Most concern a train that is long gone.
        lo = calls.numbered(train.earliest for train in trains)
        hi = calls.numbered((train.latest for train in trains), flag=1)
        conflicts = [conflict for conflict in conflicts if conflict.is_open(lo, hi)]
    return ProblemData(
        trains,
        demands.resources.listed,
        series=[timing.intervals(calls, members) for members in services if members[1:]],
        ties=[tie for rule in TIES for tie in rule(calls) if not calls.has_happened(tie.arc[1])],
        conflicts=conflicts,
        turnarounds=calls.turnarounds.pairs,
        compared=list(zip(ups, downs, strict=False)),
        time_step=scenario.rules.time_step_s,
        possible=sites.tracks_fit(calls),
        words=(("arrive", "dwell"), ("depart", "run")),
    )


class TrainDemands(NamedTuple):
    uses: tuple[Use, ...]
    conflicts: tuple[OwnConflict, ...]


def _begun_earlier(use: Use, seconds: int) -> Use:
    """A train that is under way took its first track and its first section before its times say."""
    if use.start > departure(0) or use.start < 0:
        return use
    return use._replace(shift=-seconds, tail=use.tail + seconds * (use.end > departure(0)), begun=True)


class Demands:
    """What the rules ask of each train, besides its times.

    The trains of a service share theirs, unless something names one of them, or they turn into other services. The
    first train may meet every speed restriction that the later ones do, so what holds for it holds for them.
    """

    def __init__(self, calls: CallEvents, resources: Resources | None = None) -> None:
        self._calls, self.resources = calls, resources or Resources()
        self._shared: dict[Hashable, TrainDemands] = {}

    def of(self, index: int) -> TrainDemands:
        """Ask for the trains of a service in their order."""
        key = tuple(
            map(self._identity, (index, self._calls.feeder.get(index), self._calls.onward.get(index)))
        )
        if key not in self._shared:
            self._shared[key] = self.worked_out(index)
        return self._shared[key]

    def worked_out(self, index: int) -> TrainDemands:
        calls = self._calls
        uses = (use for rule in USES for use in rule(calls, index, self.resources))
        if ago := calls.trains[index].under_way_s:
            uses = (_begun_earlier(use, ago) for use in uses)
        conflicts = (
            conflict for rule in OWN_CONFLICTS for conflict in rule(calls.railway, calls.trains[index])
        )
        return TrainDemands(
            tuple(dict.fromkeys(uses)),
            tuple(
                sorted(
                    (*conflicts, *sites.closed_kinds(calls, index)),
                    key=lambda each: (each.at, each.options[::-1]),
                )
            ),
        )

    def _identity(self, index: int | None) -> Hashable:
        if index is None:
            return None
        railway, train = self._calls.railway, self._calls.trains[index]
        if train.id in railway.singled_out or train.id in railway.in_portions:
            return train.id
        return train.service_index, railway.leaves_as(train, len(train.calls) - 1)[0].service_index


def _chains(calls: CallEvents, members: range, demands: Demands) -> Iterator[Chain]:
    first, made = calls.trains[members[0]], dict[int, Chain]()
    timed = timed_chain(calls.railway, first, calls.track_choices.of(first))
    for index, asked in zip(members, map(demands.of, members), strict=True):
        if id(asked) not in made:
            made[id(asked)] = replace(
                timed, uses=stays.among_portions(calls, index, asked.uses), conflicts=asked.conflicts
            )
        yield made[id(asked)]


def _train(train: Train, chain: Chain, planned: Mapping[int, int], replanned: bool) -> TrainData:
    """In a re-plan ties go to the published times. An extra train has none, and takes its earliest."""
    weight, (earliest, latest) = train.service.weight, timing.windows(train)
    return TrainData(
        train.id,
        chain,
        earliest,
        latest,
        tuple((position, due, weight) for position, due in train.targets) if weight else (),
        planned,
        (dict(enumerate(train.published)) or None) if replanned else planned,
    )


def _consecutive(trains: Sequence[Train]) -> Iterator[range]:
    """The indexes of each run of trains that follow each other in one service."""
    for _, group in groupby(
        enumerate(trains), key=lambda pair: (pair[1].service_index, pair[1].number - pair[0])
    ):
        indexes = [index for index, _ in group]
        yield range(indexes[0], indexes[-1] + 1)
