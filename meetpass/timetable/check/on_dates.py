"""The check with calendars: every rule is applied to each kind of day, and a train has one track on all its dates."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from meetpass.scenario.calendars import DateSet
from meetpass.timetable.check.reporting import violation
from meetpass.timetable.numbering import stays_on_all_dates
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Violation
from meetpass.timetable.words import listed, place

Rule = Callable[[Occupancy], Iterator[Violation]]

_OF_TRACKS = "capacity", "platform", "track"


def on_every_date(line: Occupancy, rules: Iterable[Rule], most: int) -> list[list[Violation]]:
    """By rule. What is broken on several kinds of day is listed once, with its dates. `most` is for each kind."""
    found = [_on_dates(line, rule, most) for rule in rules]
    known = {site for each in found for own in each if own.rule in _OF_TRACKS for site in own.sites}
    return [*found, list(_same_tracks(line, known))]


def _on_dates(line: Occupancy, rule: Rule, most: int) -> list[Violation]:
    """What only later days' trains break is found on their own date."""
    found: dict[str, tuple[Violation, DateSet, bool]] = {}
    for kind, day in line.days():
        runs, ids = kind.runs, day.railway.index
        today = (own for own in rule(day) if not own.trains or not all(runs[ids[k]].day for k in own.trains))
        for own in islice(today, most + 1):
            trains = [runs[ids[name]].train for name in own.trains]
            _, dates, _ = found.get(key := own.model_dump_json(), (own, 0, False))
            is_always = len(trains) == 1 and dates | kind.dates == line.railway.dates_of(trains[0])
            own.trains = [line.trains[train].id for train in trains]
            found[key] = own, dates | kind.dates, is_always
    return [_dated(line, *each) for each in found.values()]


def _dated(line: Occupancy, found: Violation, dates: DateSet, is_always: bool) -> Violation:
    calendars = line.scenario.dates
    found.dates = list(map(str, calendars.listed(dates)))
    found.message += "" if is_always else f" Dates: {calendars.in_words(dates)}."
    return found


def _same_tracks(line: Occupancy, known: set[str]) -> Iterator[Violation]:
    """At the sites that have no `known` fault of their tracks."""
    for site, given in enumerate(line.scenario.line.sites):
        if given.id not in known and line.railway.tracks[site] > 1:
            graph, stays = stays_on_all_dates(line, site, line.tracks)
            for stuck in graph.obstructions():
                trains = [train for train, stay in stays.items() if stay in stuck]
                message = (
                    f"There is no way to give {listed([line.trains[train].id for train in trains])} one track each "
                    f"at {place(line.scenario, site)} that is the same on all their dates."
                )
                time = max(arrival for arrival, _, train in line.visits[site] if train in trains)
                yield violation(line, "track", trains, [site], time, None, message)
