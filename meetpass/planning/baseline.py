"""The timetable to compare with: the user's, or first come, first served, as a planner would make it by hand."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from meetpass.problem.problem import Problem
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem, problem_data
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.trains import Span, Train
from meetpass.scenario.values import Headway, Range
from meetpass.search.budget import Budget, OutOfTime
from meetpass.search.kernel.handle import Preference
from meetpass.search.settling import DeadEnd, settled
from meetpass.timetable.reading import as_given

_BACKTRACKS_PER_TRAIN = 20


def baseline_of(railway: Railway, budget: Budget) -> Sequence[GivenTrain] | None:
    """Under first come, first served, every train leaves as soon as it may, and yields only to avoid a dead end.

    That keeps every rule where it works out. Otherwise it lets trains wait as long as they must, as a
    planner would, and breaks maxima but no safety rule. `None` if even that fails, or time is up.
    """
    if not isinstance(railway.scenario.baseline, str):
        return railway.scenario.baseline
    railway = replace(railway, presumed_delay_s=None)
    shares = budget.part(budget.left / 2), budget
    with suppress(OutOfTime):
        for problem, share in zip(_problems(railway, budget), shares, strict=True):
            with suppress(DeadEnd):
                backtracks = _BACKTRACKS_PER_TRAIN * len(problem.trains)
                if problem.graph.possible and (
                    times := settled(problem, share, backtracks, Preference.FIRST_COME)
                ):
                    return as_given(railway, CallEvents(railway).timetable(times))
    return None


def _problems(railway: Railway, budget: Budget) -> Iterator[Problem]:
    scenario, rules = railway.scenario, railway.scenario.rules
    data = problem_data(CallEvents(railway), budget.keep_going)
    densest = [
        each._replace(interval=(each.interval[0], each.interval[0])) if each.clock_face else each
        for each in data.series
    ]
    yield Problem.of(replace(data, series=densest), budget.keep_going)
    lifted = {
        "following_headway_s": Headway(min=rules.least_following_s),
        "opposing_headway_s": Headway(min=rules.least_opposing_s),
        "meet_order": "free",
    }
    patient = replace(
        railway,
        scenario=scenario.model_copy(update={"rules": rules.model_copy(update=lifted)}),
        trains=[_without_maxima(train) for train in railway.trains],
        running=[
            [{key: _possible(span) for key, span in leg.items()} for leg in each] for each in railway.running
        ],
    )
    yield compile_problem(patient, keep_going=budget.keep_going)


def _possible(span: Span) -> Span:
    return span if span.greatest is None else Span(span.least, max(span.least, span.greatest))


def _without_maxima(train: Train) -> Train:
    interval = Range(min=train.service.least_interval_s)
    calls = tuple(
        call._replace(
            dwell=Span(call.dwell.least, None),
            arrival=call.arrival._replace(latest=None),
            departure=call.departure._replace(latest=None),
        )
        for call in train.calls
    )
    service = train.service.model_copy(update={"interval_s": interval, "clock_face": False})
    return replace(train, service=service, calls=calls)
