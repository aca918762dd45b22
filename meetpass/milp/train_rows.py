"""The rows for one train or one service, whatever the others do."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import pairwise, product

from meetpass.milp.model import TRUE, Milp, Summand, Value, negated
from meetpass.problem.arcs import NEVER, EventTimes
from meetpass.problem.data import Limits, Values, dwell_arc


def dwell_and_running(model: Milp, train: int) -> None:
    """Rules 1 and 2, equations (1) and (2). Write it last.

    An event that no other row mentions needs no variable: one row spans the dwells and runs around it.
    """
    graph, events = model.graph, model.events
    by_choices = {events.of[train][step] for step in graph.chains[train].varying}
    for start, end in pairwise(model.mentioned(train)):
        if start in by_choices:
            continue  # `choices_take_time` has written tighter rows.
        kind = model.words(start)[1] if end == start + 1 else "travel"
        model.require(f"{kind}_min({model.place(end)})", (start, end, graph.shortest(start, end)))
        if (back := graph.shortest(end, start)) > -NEVER:
            model.require(f"{kind}_max({model.place(end)})", (end, start, back))


def stops(model: Milp, train: int, every: bool) -> None:
    """A binary for each site where the train may stop or pass and a running time, or `every`, depends on it."""
    chain, varying = model.graph.chains[train], set(model.graph.chains[train].varying)
    for position, _, by_dwell in chain.choices:
        if by_dwell and (every or position - 1 in varying or position + 1 in varying):
            arrival = model.events.of[train][position]
            stopping, passing = (dwell_arc(arrival, True),), (dwell_arc(arrival, False),)
            model.stops[arrival] = truth = model.either(f"stops({model.place(arrival)})", stopping, passing)
            model.imply(f"stop({model.place(arrival)})", truth, stopping)
            model.imply(f"pass({model.place(arrival)})", negated(truth), passing)


def flags(model: Milp, train: int) -> None:
    """Each choice has one value, which fits its neighbours' and gives its event a window.

    Where the value says whether the train stops, the rows for meets get to know that too.
    """
    chain, events = model.graph.chains[train], model.events.of[train]
    for position in chain.flags:
        event, alternatives = events[position], chain.choice_at[position].alternatives
        name, chosen = (
            f"choice({model.place(event)})",
            [model.chosen(event, k) for k in range(len(alternatives))],
        )
        model.equal(name, *((1, truth) for truth in chosen), (-1, TRUE))
        earliest = [max(each.earliest, model.lo[event]) for each in alternatives]
        latest = [min(each.latest, model.hi[event]) for each in alternatives]
        if max(earliest) > model.lo[event]:
            later = ((model.lo[event] - time, truth) for time, truth in zip(earliest, chosen, strict=True))
            model.at_least(name, model.lo[event], (1, model.time(event)), *later)
        if min(latest) < model.hi[event]:
            sooner = ((time - model.hi[event], truth) for time, truth in zip(latest, chosen, strict=True))
            model.at_least(name, -model.hi[event], (-1, model.time(event)), *sooner)
        table = chain.limits.get(position, {})
        passing = {value for (value, _), (_, most) in table.items() if not most}
        stopping = {value for (value, _), (least, _) in table.items() if least}
        if passing and stopping and len(passing) + len(stopping) == len(alternatives):
            model.stops[event] = stops = model.variable(f"stops({model.place(event)})", 0, 1)
            model.equal(name, (-1, stops), *((1, chosen[value]) for value in sorted(stopping)))
    for step, table in chain.limits.items() if chain.flags else ():
        for side in (0, 1) if step in chain.flags and step + 1 in chain.flags else ():
            partners: dict[int, set[int]] = {}
            for values in table:
                partners.setdefault(values[side], set()).add(values[1 - side])
            here, there = events[step + side], events[step + 1 - side]
            for others in {frozenset(others) for others in partners.values()}:
                if len(others) < len(chain.flags[step + 1 - side]):
                    ways = ((1, model.chosen(there, value)) for value in others)
                    needing = (
                        (-1, model.chosen(here, value)) for value in partners if partners[value] <= others
                    )
                    model.at_least(f"follows({model.place(here)})", 0, *ways, *needing)


def choices_take_time(model: Milp, train: int) -> None:
    """Rule 2 where the choices at a step's two ends change its limits."""
    chain = model.graph.chains[train]
    for step in chain.varying:
        start, table = model.events.of[train][step], chain.limits[step]
        name, taken = f"{model.words(start)[1]}_{{}}({model.place(start + 1)})", model.gap(start, start + 1)
        for floor in _floors(model, start, {values: least for values, (least, _) in table.items()}):
            model.at_least(name.format("min"), 0, *taken, *_minus(floor))
        if chain.most[step] < NEVER:
            for floor in _floors(model, start, {values: -most for values, (_, most) in table.items()}):
                model.at_least(name.format("max"), 0, *_minus([*taken, *floor]))
        else:
            _some_maxima(model, name.format("max"), start, table)


def _some_maxima(model: Milp, name: str, start: int, table: Mapping[Values, Limits]) -> None:
    if len({one for one, _ in table}) == len(table) > 2:  # The value at the start says all.
        longest = -model.least_gap(start + 1, start)
        room = ((min(most, longest), model.chosen(start, one)) for (one, _), (_, most) in table.items())
        model.at_least(name, 0, *model.gap(start + 1, start), *room)
        return
    for (one, other), (_, most) in table.items():
        if most < NEVER and (excess := -model.least_gap(start + 1, start) - most) > 0:
            differs = negated(model.chosen(start, one)), negated(model.chosen(start + 1, other))
            model.at_least(name, -most, *model.gap(start + 1, start), *((excess, end) for end in differs))


def _floors(model: Milp, start: int, table: Mapping[Values, int]) -> list[list[Summand]]:
    """Linear expressions whose maximum is the table's entry for whatever is chosen at a step's two ends."""
    ones, others = (sorted({values[side] for values in table}) for side in (0, 1))
    for event, side, values in ((start, 0, ones), (start + 1, 1, others)):
        entries = {(pair[side], entry) for pair, entry in table.items()}
        if len(entries) == len(values):  # Only this end matters.
            least = min(table.values())
            return [
                [
                    (least, TRUE),
                    *((entry - least, model.chosen(event, value)) for value, entry in sorted(entries)),
                ]
            ]
    if table.keys() == set(product((0, 1), repeat=2)):
        return _planes(table, model.chosen(start, 1), model.chosen(start + 1, 1))
    # For each value at the start: a price for each value at the end that is exact with it, and for the other values
    # at the start whatever is sure to come on top. Where the two ends simply add up, all these are one row.
    floors, lowest = (
        set(),
        {w: min(entry for (_, other), entry in table.items() if other == w) for w in others},
    )
    for exact in ones:
        at_end = {w: table.get((exact, w), lowest[w]) for w in others}
        at_start = [min(entry - at_end[w] for (one, w), entry in table.items() if one == v) for v in ones]
        shift = min(at_start)
        floors.add(
            (tuple(each - shift for each in at_start), tuple(each + shift for each in at_end.values()))
        )
    return [
        [
            (min(ends), TRUE),
            *((price, model.chosen(start, v)) for v, price in zip(ones, starts, strict=True)),
            *((price - min(ends), model.chosen(start + 1, w)) for w, price in zip(others, ends, strict=True)),
        ]
        for starts, ends in sorted(floors)
    ]


def longest_journey(model: Milp, train: int) -> None:
    """No timetable worth finding has the train take longer. The big-Ms rely on it."""
    if (longest := model.scope.bounds.longest.get(train)) is not None:
        start, end = model.graph.journey(train)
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
    start, again = (model.graph.journey(train)[0] for train in members[:2])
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
    graph, owner = model.graph, model.events.owner
    one, other = (graph.journey(owner[event])[0] for event in (u, v))
    interval = graph.series_of[owner[u]].given.interval[0]
    return model.least_gap(u, one) + interval + model.least_gap(other, v)


def _planes(corner: Mapping[Values, int], start: Value, end: Value) -> list[list[Summand]]:
    """The one or two planes whose maximum is the convex envelope of four corner values."""
    neither, first, second, both = corner[0, 0], corner[1, 0], corner[0, 1], corner[1, 1]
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
