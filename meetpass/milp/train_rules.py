"""Rules 1 to 3 and 8: what holds for one train or one service whatever the others do."""

from itertools import pairwise

from meetpass.milp.model import FALSE, TRUE, Model, Term, Value, negated
from meetpass.network.arcs import NEVER
from meetpass.network.conflicts import stop_arc
from meetpass.network.events import Pattern

Stops = dict[int, Value]
"""Whether a train stops, by its arrival event. Missing where nothing depends on it."""


def dwell_and_running(model: Model, train: int) -> None:
    """Rules 1 and 2, equations (1) and (2). Write it last.

    An event that no other row mentions needs no variable: one row spans the dwells and runs around it.
    """
    network = model.network
    by_stops = {network.first[train] + 2 * leg + 1 for leg in network.varying[train]}
    for start, end in pairwise(model.mentioned(train)):
        if start in by_stops:
            continue  # `stops_take_time` has written tighter rows.
        kind = "travel" if end > start + 1 else "dwell" if start % 2 else "run"
        model.require(f"{kind}_min({model.place(end)})", (start, end, network.shortest(start, end)))
        if (back := network.shortest(end, start)) > -NEVER:
            model.require(f"{kind}_max({model.place(end)})", (end, start, back))


def stops(model: Model, train: int, every: bool) -> Stops:
    """A binary for each site where the train may stop or pass and a running time, or `every`, depends on it."""
    network = model.network
    legs = range(len(network.legs[train])) if every else network.varying[train]
    found: Stops = {}
    for call in sorted({call for leg in legs for call in (leg, leg + 1)}):
        arrival, choices = network.first[train] + 2 * call, network.stop_choices(train, call)
        if len(choices) == 1:
            found[arrival] = TRUE if choices[0] else FALSE
            continue
        stopping, passing = (stop_arc(arrival, True),), (stop_arc(arrival, False),)
        found[arrival] = model.either(f"stops({model.place(arrival)})", stopping, passing)
        model.imply(f"stop({model.place(arrival)})", found[arrival], stopping)
        model.imply(f"pass({model.place(arrival)})", negated(found[arrival]), passing)
    return found


def stops_take_time(model: Model, train: int, stopping: Stops) -> None:
    """Rule 2 where a stop changes a leg's bounds: planes over the stop binaries at its two ends."""
    network = model.network
    for leg in network.varying[train]:
        enters, spans = network.first[train] + 2 * leg + 1, network.legs[train][leg]
        ends = stopping[enters - 1], stopping[enters + 1]
        taken = (1, model.time(enters + 1)), (-1, model.time(enters))
        for plane in _planes({pattern: span.least for pattern, span in spans.items()}, *ends):
            model.at_least(f"run_min({model.place(enters + 1)})", 0, *taken, *_minus(plane))
        if network.most[enters] < NEVER:
            for plane in _planes({pattern: -(span.greatest or 0) for pattern, span in spans.items()}, *ends):
                model.at_least(f"run_max({model.place(enters + 1)})", 0, *_minus([*taken, *plane]))


def longest_journey(model: Model, train: int) -> None:
    """No timetable worth finding has the train take longer. The big-Ms rely on it."""
    if (longest := model.task.longest.get(train)) is not None:
        start, end = model.network.journey(train)
        model.require(f"longest_journey({model.train(train)})", (end, start, -longest))


def ties(model: Model, train: int) -> None:
    """Rules 3, 4 and 8: intervals, clock-face, the greatest headway, trains in single file, and links."""
    for rule, (u, v, gap) in model.network.ties_of[train]:
        if rule == "following" and _apart_since_departure(model, u, v) >= gap:
            continue
        if model.least_gap(u, v) < gap:
            model.require(f"{rule}({model.place(u)},{model.place(v)})", (u, v, gap))
        elif model.lo[v] - model.hi[u] < gap:
            model.time(u)  # The two events share a variable, and that keeps the tie once it exists.


def common_interval(model: Model, members: list[int]) -> None:
    """Rule 3: a clock-face service whose interval is a range runs at one interval within it."""
    network = model.network
    start, again = network.first[members[0]] + 1, network.first[members[1]] + 1
    least, most = model.least_gap(start, again), -model.least_gap(again, start)
    interval = model.integer(
        f"interval({model.train(members[0])})", least, most, lambda times: times[again] - times[start]
    )
    for ahead, behind in pairwise(members):
        for u, v in zip(network.events(ahead), network.events(behind), strict=True):
            excess = [(1, model.time(v)), (-1, model.time(u)), (-1, interval)]
            model.at_least(f"clock_face({model.place(v)})", 0, *excess)
            model.at_least(f"clock_face({model.place(v)})", 0, *_minus(excess))


def _apart_since_departure(model: Model, u: int, v: int) -> int:
    """A lower bound on the time between two trains' events, by way of their first departures."""
    network = model.network
    one, other = (network.journey(network.owner[event])[0] for event in (u, v))
    interval = network.trains[network.owner[u]].service.least_interval_s
    return model.least_gap(u, one) + interval + model.least_gap(other, v)


def _planes(corner: dict[Pattern, int], start: Value, end: Value) -> list[list[Term]]:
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


def _minus(terms: list[Term] | list[tuple[int, Value]]) -> list[Term]:
    return [(-weight, value) for weight, value in terms]
