"""The rows for one train or one service, whatever the others do."""

from collections.abc import Iterable
from functools import partial
from itertools import pairwise

from meetpass.milp.model import FALSE, TRUE, Milp, Summand, Value, negated
from meetpass.physics.running import Stops
from meetpass.problem.arcs import NEVER, EventTimes


def dwell_and_running(model: Milp, train: int) -> None:
    """Rules 1 and 2, equations (1) and (2). Write it last.

    An event that no other row mentions needs no variable: one row spans the dwells and runs around it.
    """
    graph, events = model.graph, model.events
    by_stops = {events.departures[train][leg] for leg in graph.varying[train]}
    for start, end in pairwise(model.mentioned(train)):
        if start in by_stops:
            continue  # `stops_take_time` has written tighter rows.
        kind = "travel" if end != events.next(start) else "dwell" if events.is_arrival(start) else "run"
        model.require(f"{kind}_min({model.place(end)})", (start, end, graph.shortest(start, end)))
        if (back := graph.shortest(end, start)) > -NEVER:
            model.require(f"{kind}_max({model.place(end)})", (end, start, back))


def stops(model: Milp, train: int, every: bool) -> None:
    """A binary for each site where the train may stop or pass and a running time, or `every`, depends on it."""
    graph = model.graph
    legs = range(len(graph.running[train])) if every else graph.varying[train]
    for call in sorted({call for leg in legs for call in (leg, leg + 1)}):
        arrival, choices = model.events.arrivals[train][call], graph.stop_choices(train, call)
        if len(choices) == 1:
            model.stops[arrival] = TRUE if choices[0] else FALSE
            continue
        stopping, passing = (graph.stop_arc(train, call, True),), (graph.stop_arc(train, call, False),)
        model.stops[arrival] = truth = model.either(f"stops({model.place(arrival)})", stopping, passing)
        model.imply(f"stop({model.place(arrival)})", truth, stopping)
        model.imply(f"pass({model.place(arrival)})", negated(truth), passing)


def stops_take_time(model: Milp, train: int) -> None:
    """Rule 2 where a stop changes a leg's bounds: planes over the stop binaries at its two ends."""
    graph = model.graph
    for leg in graph.varying[train]:
        (enters, leaves), spans = model.events.run(train, leg), graph.running[train][leg]
        ends, taken = model.stops_around(train, leg), model.gap(enters, leaves)
        for plane in _planes({pattern: span.least for pattern, span in spans.items()}, *ends):
            model.at_least(f"run_min({model.place(leaves)})", 0, *taken, *_minus(plane))
        if graph.most[enters] < NEVER:
            for plane in _planes({pattern: -(span.greatest or 0) for pattern, span in spans.items()}, *ends):
                model.at_least(f"run_max({model.place(leaves)})", 0, *_minus([*taken, *plane]))
            continue
        for pattern, (_, greatest) in spans.items():  # Only some patterns have a greatest time, if any has.
            if greatest is not None and (excess := -model.least_gap(leaves, enters) - greatest) > 0:
                differs = (negated(end) if stops else end for end, stops in zip(ends, pattern, strict=True))
                name = f"run_max({model.place(leaves)})"
                model.at_least(name, -greatest, *_minus(taken), *((excess, end) for end in differs))


def longest_journey(model: Milp, train: int) -> None:
    """No timetable worth finding has the train take longer. The big-Ms rely on it."""
    if (longest := model.scope.bounds.longest.get(train)) is not None:
        start, end = model.events.journey(train)
        model.require(f"longest_journey({model.names((train,))})", (end, start, -longest))


def time_step(model: Milp, train: int) -> None:
    step = model.graph.step
    for event in model.graph.stepped(train):
        name, least, most = (
            f"step({model.place(event)})",
            -(-model.lo[event] // step),
            model.hi[event] // step,
        )
        model.impossible |= least > most
        count = model.integer(name, least, max(least, most), partial(_steps_in, event, step))
        model.equal(name, (1, model.time(event)), (-step, count))


def ties(model: Milp, train: int) -> None:
    """Rules 3, 4 and 8: intervals, clock-face, the greatest headway, trains in single file, and links."""
    for rule, (u, v, gap) in model.graph.ties_of(train):
        if rule == "following" and _apart_since_departure(model, u, v) >= gap:
            continue
        if model.least_gap(u, v) < gap:
            model.require(f"{rule}({model.place(u)},{model.place(v)})", (u, v, gap))
        elif model.lo[v] - model.hi[u] < gap:
            model.time(u)  # The two events share a variable, and that keeps the tie once it exists.


def common_interval(model: Milp, members: range) -> None:
    """Rule 3: a clock-face service whose interval is a range runs at one interval within it."""
    start, again = (model.events.departures[train][0] for train in members[:2])
    least, most = model.least_gap(start, again), -model.least_gap(again, start)
    interval = model.integer(
        f"interval({model.names(members[:1])})", least, most, lambda times: times[again] - times[start]
    )
    for u, v in model.graph.repeats(members):
        model.equal(f"clock_face({model.place(v)})", *model.gap(u, v), (-1, interval))


def _steps_in(event: int, step: int, times: EventTimes) -> int:
    return times[event] // step


def _apart_since_departure(model: Milp, u: int, v: int) -> int:
    """A lower bound on the time between the events of a service's consecutive trains, by way of their departures."""
    events = model.events
    one, other = (events.journey(events.owner[event])[0] for event in (u, v))
    interval = events.trains[events.owner[u]].service.least_interval_s
    return model.least_gap(u, one) + interval + model.least_gap(other, v)


def _planes(corner: dict[Stops, int], start: Value, end: Value) -> list[list[Summand]]:
    """The one or two planes whose maximum is the convex envelope of four corner values."""
    neither, first, second, both = (
        corner[a, b] for a, b in ((False, False), (True, False), (False, True), (True, True))
    )
    if both + neither >= first + second:
        planes = {
            (neither, first - neither, second - neither),
            (first + second - both, both - second, both - first),
        }
    else:
        planes = {(neither, first - neither, both - first), (neither, both - second, second - neither)}
    return [[(constant, TRUE), (a, start), (b, end)] for constant, a, b in sorted(planes)]


def _minus(summands: Iterable[Summand]) -> list[Summand]:
    return [(-weight, value) for weight, value in summands]
