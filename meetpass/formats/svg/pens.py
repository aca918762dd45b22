"""Which colour and weight each train is drawn in."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from meetpass.formats.svg import style
from meetpass.formats.svg.paths import drawn_paths
from meetpass.scenario.models import Scenario, Service
from meetpass.timetable.result import TimetableTrain


class Pen(NamedTuple):
    label: str
    colour: str
    width: float


def choose_pens(scenario: Scenario, timetable: Sequence[TimetableTrain]) -> dict[str, Pen]:
    """A pen for each train, by id: a colour for each service, and a heavier line for a higher priority.

    Where there are more services than colours, trains share one by their rolling stock, by the name of
    their service without its number, or failing those by direction.
    """
    services = services_by_train(scenario)
    trains = [(train, services[train.id]) for train in timetable]
    groupings: list[Callable[[TimetableTrain, Service], str | None]] = [
        lambda train, _: train.service,
        lambda _, service: service.rolling_stock,
        lambda train, _: train.service.rstrip("0123456789").rstrip("-_. "),
    ]
    for rank, grouping in enumerate(groupings):
        names = [grouping(*pair) or "" for pair in trains]
        if all(names) and (1 if rank == 0 else 2) <= len(set(names)) <= len(style.SERIES):
            labels = names
            break
    else:
        labels = list(_directions(scenario, timetable))
    priorities: dict[str, int] = {}
    for label, (_, service) in zip(labels, trains, strict=True):
        priorities[label] = max(service.priority, priorities.get(label, service.priority))
    ranks = sorted(set(priorities.values()))
    widths = {rank: 1.1 + 1.3 * index / (len(ranks) - 1) for index, rank in enumerate(ranks) if ranks[1:]}
    pens = {
        label: Pen(label, colour, widths.get(priority, 1.6))
        for (label, priority), colour in zip(priorities.items(), style.SERIES, strict=False)
    }
    return {train.id: pens[label] for train, label in zip(timetable, labels, strict=True)}


def _directions(scenario: Scenario, timetable: Sequence[TimetableTrain]) -> Iterator[str]:
    """On a network a train's own is only that of its first section, so they go by the longest route."""
    if scenario.network.is_line:
        yield from (f"{train.direction} trains" for train in timetable)
        return
    sites = [scenario.line.sites[site] for site in drawn_paths(scenario)[0].sites]
    place_of = {site.id: place for place, site in enumerate(sites)}
    for train in timetable:
        places = [place_of[call.site] for call in train.calls if call.site in place_of]
        end = sites[-1 if places[1:] and places[0] < places[1] else 0]
        yield f"towards {end.name or end.id}" if places[1:] else "on branches"


def services_by_train(scenario: Scenario) -> dict[str, Service]:
    return {
        service.train_id(number): service for service in scenario.services for number in range(service.count)
    }
