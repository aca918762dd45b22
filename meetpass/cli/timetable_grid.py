"""A timetable as a working timetable shows it: sites down the side, a column for each train."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from meetpass.cli.terminal import columns, printable, width
from meetpass.timetable.result import Meet, TimetableTrain

_LEGEND = "| passes without stopping    x meets an opposing train"
_PASS = "|    "
_TIME_WIDTH = len("00:00:00x")


def timetable_grid(
    trains: Sequence[TimetableTrain], meets: Sequence[Meet], labels: Mapping[str, str], page_width: int
) -> list[str]:
    """Each direction in order of departure, in blocks that fit the page. `labels` names sites by id."""
    met = {(train, meet.site) for meet in meets for train in meet.trains}
    lines = []
    for direction in ("up", "down"):
        running = [train for train in trains if train.direction == direction]
        running.sort(key=lambda train: train.calls[0].departure_s)
        sites = _in_running_order(running)
        side = max((width(printable(labels.get(site, site))) for site in sites), default=0)
        for block in _blocks(running, page_width - max(side, len("Down")) - len("  pass")):
            header = [direction.capitalize(), "", *(f"{train.id} " for train in block)]
            lines += [*columns([header, *_rows(block, sites, labels, met)], "<<>"), ""]
    return [*lines, _LEGEND]


def _in_running_order(trains: Sequence[TimetableTrain]) -> list[str]:
    """The sites of trains of one direction, each stretch that they cover in turn."""
    following = {call.site: after.site for train in trains for call, after in pairwise(train.calls)}
    reached = set(following.values())
    sites = []
    for first in (site for site in following if site not in reached):
        sites.append(first)
        while sites[-1] in following:
            sites.append(following[sites[-1]])
    return sites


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
    for site in sites:
        label = labels.get(site, site)
        arrivals, departures = zip(*(column.get(site, ("", "")) for column in cells), strict=True)
        if {column[site][0] for column in cells if site in column} == {_PASS}:
            yield [label, "pass", *departures]
            continue
        if any(arrivals):
            yield [label, "arr", *arrivals]
        if any(departures):
            yield ["" if any(arrivals) else label, "dep", *departures]


def _cells(train: TimetableTrain, met: set[tuple[str, str]]) -> dict[str, tuple[str, str]]:
    """The arrival and departure to show at each site: none before its start or after its end."""
    first, *between, last = train.calls
    cells = {first.site: ("", f"{first.departure} "), last.site: (f"{last.arrival} ", "")}
    for call in between:
        arrival = _PASS if call.arrival_s == call.departure_s else f"{call.arrival} "
        cells[call.site] = arrival, call.departure + ("x" if (train.id, call.site) in met else " ")
    return cells
