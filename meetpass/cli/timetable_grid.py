"""A timetable as a working timetable shows it: sites down the side, a column for each train."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from meetpass.cli.terminal import columns, printable, width
from meetpass.formats.days_of_operation import DayMarks
from meetpass.timetable.result import Meet, TimetableTrain

_Sites = tuple[str, ...]

_LEGEND = "| passes without stopping    x meets an opposing train"
_PASS = "|    "
_TIME_WIDTH = len("00:00:00x")


def timetable_grid(
    trains: Sequence[TimetableTrain], meets: Sequence[Meet], labels: Mapping[str, str], page_width: int
) -> list[str]:
    """A table for each direction, or on a network for each way through it, in blocks that fit the page.

    `labels` names sites by id.
    """
    met = {(train, meet.site) for meet in meets for train in meet.trains}
    lines, marks = [], DayMarks(trains)
    for heading, sites, running in _tables(trains, labels):
        running.sort(key=lambda train: train.calls[0].departure_s)
        side = max(width(printable(name)) for name in ("Down", heading, *(labels.get(s, s) for s in sites)))
        for block in _blocks(running, page_width - side - len("  pass")):
            header = [heading, "", *(f"{train.id} " for train in block)]
            days = [["Days", "", *(f"{marks.of(train)} " for train in block)]] * bool(block[0].days)
            lines += [*columns([header, *days, *_rows(block, sites, labels, met)], "<<>"), ""]
    return [*lines, _LEGEND, *marks.footnotes]


def _tables(
    trains: Sequence[TimetableTrain], labels: Mapping[str, str]
) -> list[tuple[str, list[str], list[TimetableTrain]]]:
    """Each one's heading, sites and trains. On a network, trains share one if their routes overlap and never part."""
    routes: dict[_Sites, list[TimetableTrain]] = {}
    for train in trains:
        routes.setdefault(tuple(call.site for call in train.calls), []).append(train)
    directions = {way: [t for t in trains if t.direction == way.lower()] for way in ("Up", "Down")}
    orders = {
        way: _in_running_order(tuple(call.site for call in train.calls) for train in own)
        for way, own in directions.items()
        if own
    }
    if all(orders.values()):
        return [(way, sites, directions[way]) for way, sites in orders.items()]
    groups: list[list[_Sites]] = []
    for route in sorted(routes, key=len, reverse=True):
        legs = set(pairwise(route))
        sharing = (group for group in groups if any(not legs.isdisjoint(pairwise(own)) for own in group))
        if group := next((group for group in sharing if _in_running_order([*group, route])), None):
            group.append(route)
        else:
            groups.append([route])
    tables = ((_in_running_order(group), [t for route in group for t in routes[route]]) for group in groups)
    return [(f"To {labels.get(sites[-1], sites[-1])}", sites, own) for sites, own in tables]


def _in_running_order(routes: Iterable[_Sites]) -> list[str]:
    """Each stretch that the routes cover in turn. Nothing if they part, join, or go round in a circle."""
    legs = dict.fromkeys(leg for route in routes for leg in pairwise(route))
    following = dict(legs.keys())
    reached = set(following.values())
    if len(reached) < len(legs):
        return []
    sites = []
    for first in (site for site in following if site not in reached):
        sites.append(first)
        while sites[-1] in following:
            sites.append(following[sites[-1]])
    return sites if reached <= set(sites) else []


def _blocks(trains: Sequence[TimetableTrain], room: int) -> Iterator[Sequence[TimetableTrain]]:
    """As few blocks as fit, of nearly equal size."""
    if trains:
        each = 2 + max(_TIME_WIDTH, *(width(printable(train.id)) + 1 for train in trains))
        count = -(-len(trains) // max(1, room // each))
        size = -(-len(trains) // count)
        yield from (trains[start : start + size] for start in range(0, len(trains), size))


def _rows(
    trains: Sequence[TimetableTrain],
    sites: Sequence[str],
    labels: Mapping[str, str],
    met: set[tuple[str, str]],
) -> Iterator[list[str]]:
    cells = [_cells(train, met) for train in trains]
    tracks = [{call.site: call.track_name for call in train.calls if call.track_name} for train in trains]
    for site in sites:
        label = labels.get(site, site)
        arrivals, departures = zip(*(column.get(site, ("", "")) for column in cells), strict=True)
        if {column[site][0] for column in cells if site in column} == {_PASS}:
            yield [label, "pass", *departures]
        else:
            yield from [[label, "arr", *arrivals]] * any(arrivals)
            yield from [["" if any(arrivals) else label, "dep", *departures]] * any(departures)
        if any(site in column for column in tracks):
            yield ["", "on", *(f"{column.get(site, '')[: _TIME_WIDTH - 1]} " for column in tracks)]


def _cells(train: TimetableTrain, met: set[tuple[str, str]]) -> dict[str, tuple[str, str]]:
    """The arrival and departure to show at each site: none before its start or after its end."""
    first, *between, last = train.calls
    cells = {first.site: ("", f"{first.departure} "), last.site: (f"{last.arrival} ", "")}
    for call in between:
        arrival = _PASS if call.arrival_s == call.departure_s else f"{call.arrival} "
        cells[call.site] = arrival, call.departure + ("x" if (train.id, call.site) in met else " ")
    return cells
