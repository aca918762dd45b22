"""Every train as early as it could run if it had the track to itself."""

from collections import defaultdict
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from meetpass.physics.running import UNRESTRICTED, Restrictions
from meetpass.railway import Connection, Railway
from meetpass.scenario.trains import Times, Train
from meetpass.scenario.values import MAX_SECONDS

_ROUNDS = 3
"""How often all trains are run where links go in a circle, as they do when two trains wait for each other."""


def free_times(railway: Railway) -> list[Times]:
    """They keep to the earliest times, least dwells and running times, intervals, links and the past."""
    links: dict[int, list[Connection]] = defaultdict(list)
    waits_for = {index: {index - 1} if train.number else set() for index, train in enumerate(railway.trains)}
    for link in railway.connections:
        links[railway.index[link.onward]].append(link)
        waits_for[railway.index[link.onward]].add(railway.index[link.feeder])
    try:
        order = list(TopologicalSorter(waits_for).static_order())
    except CycleError:
        order = list(waits_for) * _ROUNDS
    times: list[Times] = [[] for _ in railway.trains]
    for index in order:
        train = railway.trains[index]
        leaves = [call.departure.earliest or 0 for call in train.calls]
        if train.number:
            leaves[0] = max(leaves[0], times[index - 1][0][1] + train.service.least_interval_s)
        for link in links[index]:
            feeder, call = railway.index[link.feeder], train.route.call_at[link.site]
            if times[feeder]:
                arrives = times[feeder][railway.trains[feeder].route.call_at[link.site]][0]
                leaves[call] = max(leaves[call], arrives + link.min_s)
        times[index] = _run(railway, train, leaves, UNRESTRICTED)
        if slowed := railway.timer.met(train, [departure for _, departure in times[index]]):
            times[index] = _run(railway, train, leaves, slowed)
    return times


def _run(railway: Railway, train: Train, leaves: Sequence[int], restrictions: Restrictions) -> Times:
    """`leaves` has the earliest departure from each call. It waits in a site rather than be early at the next."""
    scenario, legs = railway.scenario, railway.running_under(train, restrictions)
    given = {**train.fixed, **dict(enumerate(train.past))}
    now, step = scenario.situation.now if scenario.situation else 0, scenario.rules.time_step_s
    stops = [not train.may_pass(number) for number in range(len(train.calls))]
    times: Times = []
    leaves = list(leaves)
    while len(times) < len(stops):
        number = len(times)
        call = train.calls[number]
        if number:
            arrival = max(now, times[-1][1] + legs[number - 1][stops[number - 1], stops[number]].least)
        else:
            arrival = max(0, given.get(1, leaves[0]) - call.dwell.least)
        early = (call.arrival.earliest or 0) - arrival
        if number and early > 0 and 2 * number - 1 not in given and train.may_stop(number - 1):
            latest = train.calls[number - 1].departure.latest
            if (later := min(times[-1][1] + early, MAX_SECONDS if latest is None else latest)) > times[-1][1]:
                if stops[number - 1]:
                    leaves[number - 1] = later
                stops[number - 1] = True
                times.pop()
                continue
        arrival = given.get(2 * number, max(arrival, call.arrival.earliest or 0))
        departure = max(arrival + max(call.dwell.least, 0 < number < len(legs) and stops[number]), now)
        departure = max(departure, leaves[number])
        if train.keeps_step(number):
            departure += -departure % step
        departure = given.get(2 * number + 1, departure)
        if departure > arrival and not stops[number]:
            stops[number] = True
        else:
            times.append((arrival, departure))
    return times
