"""A train's choices: which values some times stand for, what those ask, and the quickest way through them."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from meetpass.problem.arcs import (
    NEVER,
    Arc,
    Conflict,
    EventTimes,
    Option,
    Shape,
    between,
    not_after,
    not_before,
    unset,
)
from meetpass.problem.data import Alternative, Chain, Values, dwell_arc
from meetpass.problem.graph import EventGraph

_NO_CHOICE = (Alternative(),)


def value_at(chain: Chain, first: int, position: int, times: EventTimes) -> int:
    """What is chosen at one event of the train whose first event is `first`."""
    if (choice := chain.choice_at.get(position)) is None:
        return 0
    if choice.by_dwell:
        return times[first + choice.position + 1] > times[first + choice.position]
    flags = chain.flags[position]
    return times.index(1, first + flags.start, first + flags.stop) - first - flags.start


def values_of(chain: Chain, first: int, times: EventTimes) -> list[int]:
    """`value_at` for all of a train's events."""
    values = [0] * len(chain.places)
    for position in chain.dwells:
        if times[first + position + 1] > times[first + position]:
            values[position] = values[position + 1] = 1
    for position, flags in chain.flags.items():
        values[position] = times.index(1, first + flags.start, first + flags.stop) - first - flags.start
    return values


def values_around(chain: Chain, first: int, step: int, times: EventTimes) -> Values:
    return value_at(chain, first, step, times), value_at(chain, first, step + 1, times)


def alternatives_at(chain: Chain, position: int) -> Sequence[Alternative]:
    return chain.choice_at[position].alternatives if position in chain.flags else _NO_CHOICE


def otherwise(chain: Chain, first: int, position: int, value: int) -> list[Option]:
    """The option, if there is one, that another value is chosen at an event."""
    if (choice := chain.choice_at.get(position)) is None:
        return []
    if choice.by_dwell:
        return [(dwell_arc(first + choice.position, not value),)]
    return [(unset(first + chain.flags[position][value]),)]


def broken(graph: EventGraph, train: int, times: EventTimes) -> Iterator[Conflict]:
    """Each step and each event keeps the limits that the choices give it, or the train chooses otherwise."""
    chain, first = graph.chains[train], graph.events.of[train].start
    if not (chain.varying or chain.flags):
        return
    values, limits = values_of(chain, first, times), chain.limits
    for step in limits if chain.flags else chain.varying:
        least, most = limits[step].get((values[step], values[step + 1]), (NEVER, NEVER))
        if not least <= (taken := times[(start := first + step) + 1] - times[start]) <= most:
            kept = (start, start + 1, least) if taken < least else (start + 1, start, -most)
            options: list[Option] = [(kept,)] * (least < NEVER)
            options += otherwise(chain, first, step, values[step]) + otherwise(
                chain, first, step + 1, values[step + 1]
            )
            yield Conflict(Shape.ANY, "running", (train,), (start,), tuple(options))
    for position in chain.flags:
        value, event = values[position], first + position
        earliest, latest, _ = chain.choice_at[position].alternatives[value]
        if not earliest <= times[event] <= latest:
            kept = not_before(event, earliest) if times[event] < earliest else not_after(event, latest)
            options = [(kept,), *otherwise(chain, first, position, value)]
            yield Conflict(Shape.ANY, "window", (train,), (event,), tuple(options))


def off_the_step(graph: EventGraph, train: int, times: EventTimes) -> Iterator[Conflict]:
    """An event between two multiples of the time step moves to one side or the other."""
    for event in graph.stepped(train):
        if off := times[event] % graph.step:
            earlier = times[event] - off
            options = (not_before(event, earlier + graph.step),), (not_after(event, earlier),)
            yield Conflict(Shape.ANY, "time_step", (train,), (event,), options)


def kept_by(
    graph: EventGraph, train: int, times: EventTimes, steps: Sequence[int] | None = None
) -> list[Arc]:
    """The arcs under which a train's choices stay as they are in `times`, at these steps or where they matter."""
    chain, first = graph.chains[train], graph.events.of[train].start
    values, arcs, ends = values_of(chain, first, times), list[Arc](), set[int]()
    for step in chain.varying if steps is None else steps:
        arcs += between(
            first + step, first + step + 1, *chain.limits_of(step)[values[step], values[step + 1]]
        )
        ends.update((step - 1, step + 1))
    arcs += (dwell_arc(first + position, values[position]) for position in chain.dwells if position in ends)
    for position in chain.flags:
        earliest = chain.choice_at[position].alternatives[values[position]].earliest
        if earliest > graph.earliest[first + position]:
            arcs.append(not_before(first + position, earliest))
    return arcs


def quickest(
    chain: Chain, first: int, positions: range, times: EventTimes, banned: Collection[int] = ()
) -> Mapping[int, int] | None:
    """The flags for the cheapest way over some positions, and of those the quickest, that is nowhere before `times`.

    It sets no `banned` flag, and among equals keeps those that are set. `None` if there is no such way.
    """
    reached: dict[int, tuple[float, int, int, tuple[int, ...]]] = {}
    """By the value at the event so far: the cost, the time, how many flags change, and those that are set."""
    for position in positions:
        flags, following = chain.flags.get(position), dict[int, tuple[float, int, int, tuple[int, ...]]]()
        if position == positions.start:
            reached = {0: (0, -NEVER, 0, ())}
            table = {(0, value): (0, NEVER) for value in range(len(flags) if flags else 2)}
        else:
            table = {**chain.limits_of(position - 1)}
        for (before, value), (least, _) in table.items():
            flag: tuple[int, ...] = (first + flags[value],) if flags else ()
            if before in reached and not (flag and flag[0] in banned):
                cost, time, changes, chosen = reached[before]
                earliest, latest, costs = alternatives_at(chain, position)[value if flags else 0]
                if (time := max(time + least, earliest, times[first + position])) <= latest:
                    cost += sum(each.at(time) for each in costs)
                    way = cost, time, changes + (bool(flag) and not times[flag[0]]), chosen + flag
                    following[value] = min(way, following.get(value, way))
        if not (reached := following):
            return None
    chosen = min(reached.values())[3]
    return {first + flag: first + flag in chosen for at in positions for flag in chain.flags.get(at, ())}


def fitting(chain: Chain, first: int, times: EventTimes) -> list[int]:
    """The flags to set, one for each choice, so that a train's times break as few limits of steps and events as can be.

    Ties go to low values.
    """
    best: dict[int, tuple[int, tuple[int, ...]]] = {0: (0, ())}
    """By the value at the event so far: how many limits are broken, and the flags that are set."""
    for position in range(len(chain.places)):
        flags, time = chain.flags.get(position), times[first + position]
        table = chain.limits_of(position - 1) if position else {}
        following = {}
        for value in range(len(flags)) if flags else [int(value_at(chain, first, position, times))]:
            earliest, latest, _ = alternatives_at(chain, position)[value if flags else 0]
            unfit = not earliest <= time <= latest
            ways = []
            for before, (count, chosen) in best.items():
                least, most = table.get((before, value), (NEVER, NEVER))
                is_broken = position > 0 and not least <= time - times[first + position - 1] <= most
                ways.append((count + unfit + is_broken, (*chosen, first + flags[value]) if flags else chosen))
            following[value] = min(ways)
        best = following
    return list(min(best.values())[1])


def running_alone(graph: EventGraph) -> EventTimes:
    """Each train at its earliest, by its quickest choices. With flags, that may lie after `graph.earliest`."""
    if not graph.events.has_flags:
        return graph.earliest
    times, arcs = list(graph.earliest), list[Arc]()
    for train, chain in enumerate(graph.chains):
        first = graph.events.of[train].start
        way = quickest(chain, first, range(len(chain.places)), times)
        for flag, value in (way or {first + flags[0]: 1 for flags in chain.flags.values()}).items():
            times[flag] = int(value)
        arcs += least_under_flags(graph, train, range(len(chain.places)), times) if way else ()
    for u, v, gap in arcs:
        times[v] = max(times[v], times[u] + gap)
    between_events = graph.arcs.extended(arc for arc in arcs if arc[0])
    between_events.push_later(times, [NEVER] * len(times), range(1, len(times)))
    return times


def least_under_flags(graph: EventGraph, train: int, positions: range, times: EventTimes) -> Iterator[Arc]:
    """What the flags in `times` ask of a train over some positions, beyond what the event graph does."""
    chain, first = graph.chains[train], graph.events.of[train].start
    for position in positions if chain.flags else ():
        value = value_at(chain, first, position, times) if position in chain.flags else 0
        if (earliest := alternatives_at(chain, position)[value].earliest) > times[first + position]:
            yield not_before(first + position, earliest)
        if position + 1 in positions and (position in chain.flags or position + 1 in chain.flags):
            least, _ = chain.limits[position][values_around(chain, first, position, times)]
            if least > chain.least[position]:
                yield first + position, first + position + 1, least
