"""What is left of a scenario when its services are to repeat for ever: nothing that has a time of day."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product

from meetpass.problem.arcs import NEVER, or_never
from meetpass.problem.data import widest
from meetpass.railway import Railway
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.network import Route
from meetpass.scenario.trains import Train, linked_trains
from meetpass.scenario.values import Document
from meetpass.scenario.works import Works
from meetpass.timetable.words import listed

_DATED = *Works.model_fields, "fixed", "situation"
_OF_ONE_DAY = {
    *_DATED,
    "schema_",
    "name",
    "services",
    "links",
    "objective",
    "solver",
    "baseline",
    "previous_plan",
    "primary_delays",
    "gtfs",
}
_OF_A_SERIES = {"departure", "count", "interval_s", "clock_face", "weight", "calls", "part_of"}
"""Every other field is kept, so that a new rule is too."""

_End = tuple[str, str]
"""A service as the `from` or the `to` of a link."""


def timeless(scenario: Scenario) -> tuple[Document, list[str]]:
    """With one train of each service, which may run at any time. Also warnings of what is set aside."""
    links = list(_repeating_links(scenario))
    document = scenario.model_dump(mode="json", exclude_unset=True, exclude=_OF_ONE_DAY)
    document["links"] = [link.document() for link in links]
    document["services"] = [
        service.model_dump(mode="json", exclude_unset=True, exclude=_OF_A_SERIES)
        | {
            "departure": {"earliest": 0},
            "calls": [
                call.model_dump(mode="json", exclude_unset=True, exclude={"arrival", "departure"})
                for call in service.calls
            ],
        }
        for service in scenario.services
    ]
    aside = [f"/{field}" for field in _DATED if getattr(scenario, field)]
    aside += (f"/links/{index}" for index, link in enumerate(scenario.links) if link not in links)
    warning = f"Set aside, as they concern single trains or times of day: {listed(aside)}."
    return document, [warning] * bool(aside) + list(_of_single_trips(scenario))


def in_one_period(railway: Railway) -> Railway:
    """With every link between the one train of each service, whatever its offset: who shares a stay."""
    links = [link.model_copy(update={"offset": 0}) for link in railway.scenario.links]
    return replace(railway, scenario=railway.scenario.model_copy(update={"links": links}))


def stretches(railway: Railway) -> Iterator[Route]:
    """The sections that trains use, joined at every site that is neither a place to pass nor a junction."""
    used, sites = (
        {each for train in railway.trains for each in train.route.sections},
        railway.scenario.line.sites,
    )
    inside_blocks = {site for block in railway.scenario.blocks for site in block.sites[1:-1]}

    def is_no_place_to_pass(site: int) -> bool:
        return railway.tracks[site] == 1 or sites[site].has_a_track_each_way or site in inside_blocks

    for stretch in railway.scenario.network.joined(used, is_no_place_to_pass):
        if stretch.sites[0] == stretch.sites[-1]:  # A ring is opened, as a line has two ends.
            yield Route(stretch.sites[:-1], stretch.sections[:-1], stretch.up[:-1])
            yield Route(stretch.sites[-2:], stretch.sections[-1:], stretch.up[-1:])
        else:
            yield stretch


def cut_to(railway: Railway, stretch: Route) -> Document:
    """A relaxation: the trains on one stretch alone, each with the widest of its running times."""
    scenario, sites = railway.scenario, railway.scenario.line.sites
    services: list[Document] = []
    starting, ending = dict[str, str](), dict[str, str]()
    for train in railway.trains:
        inside = [section in stretch.leg_on for section in train.route.sections]
        for legs in [list(legs) for on_it, legs in groupby(range(len(inside)), inside.__getitem__) if on_it]:
            services.append(_piece(railway, train, legs) | {"id": (name := f"{len(services)}")})
            starting |= {train.id: name} if legs[0] == 0 else {}
            ending |= {train.id: name} if legs[-1] == len(train.route.sections) - 1 else {}
    sections = [
        {
            "tracks": 1 if rules.single else 2,
            "following_headway_s": rules.following,
            "opposing_headway_s": rules.opposing,
            "absolute_block": rules.block,
        }
        for rules in (railway.sections[section] for section in stretch.sections)
    ]
    # Portions whose train is not on the stretch would each take a track, where they really share one.
    spare = Counter(
        railway.train(stay.onward[0]).route.sites[0]
        for stay in in_one_period(railway).turnarounds.stays
        if stay.has_portions and not ({*stay.feeders} <= ending.keys() and {*stay.onward} <= starting.keys())
        for _ in stay.trains
    )
    return {
        "line": {
            "sites": [
                {
                    "id": sites[site].id,
                    "type": "halt" if sites[site].has_a_track_each_way else "station",
                    "tracks": min(railway.tracks[site] + spare[site], 1000),
                    "block_post": sites[site].block_post,
                }
                for site in stretch.sites
            ],
            "sections": sections,
        },
        "services": services,
        "links": [
            link.document() | {"from": ending[link.from_], "to": starting[link.to]}
            for link in scenario.links
            if link.turnaround and link.from_ in ending and link.to in starting
        ],
        "rules": {"site_clearance_s": railway.clearance, "run_time_factor": None, "meet_order": "free"},
    }


def _piece(railway: Railway, train: Train, legs: Sequence[int]) -> Document:
    sites, calls = railway.scenario.line.sites, []
    for call in (*legs, legs[-1] + 1):
        least, greatest = train.calls[call].dwell
        each = {"site": sites[train.route.sites[call]].id, "dwell_s": {"min": least, "max": greatest}}
        if call > legs[0]:
            spans = railway.running[train.service_index][call - 1]
            patterns = product(train.stop_choices(call - 1), train.stop_choices(call))
            least, most = widest(
                [(spans[stops].least, or_never(spans[stops].greatest)) for stops in patterns]
            )
            each["run_s"] = {"min": least, "max": max(least, most) if most < NEVER else None}
        calls.append(each)
    return {"from": calls[0]["site"], "to": calls[-1]["site"], "departure": {"earliest": 0}, "calls": calls}


def _of_single_trips(scenario: Scenario) -> Iterator[str]:
    services = scenario.services
    if services[1:] and all(each.count == 1 and (each.part_of or scenario.gtfs) for each in services):
        yield (
            f"Each service is a single imported trip, so this is how often all {len(services)} trains together could "
            "repeat, and no headway. To learn how often a train could run, keep just one trip each way."
        )


def _repeating_links(scenario: Scenario) -> Iterator[Link]:
    """Those between whole services.

    Of a service's turnarounds at one end, only the first can be every train's, with those that make a split or a join.
    """
    services = {service.id: service for service in scenario.services}
    turned: dict[_End, set[str]] = {}
    # For the end of a service: all that share its stay, each with the number of its train there.
    stays: dict[_End, dict[_End, int]] = {}
    for link in scenario.links:
        if not {link.from_, link.to} <= services.keys():
            continue
        if link.turnaround:
            ends = ("from", link.from_), ("to", link.to)
            trains = [set(names) for names in zip(*linked_trains(link, services), strict=True)]
            if any(names.isdisjoint(turned.get(end, names)) for end, names in zip(ends, trains, strict=True)):
                continue
            feeders, onward = (stays.setdefault(end, {end: 0}) for end in ends)
            shift = feeders[ends[0]] + link.offset - onward[ends[1]]
            if feeders is onward and shift:
                continue  # Trains of all periods would be one stay.
            feeders |= {end: number + shift for end, number in onward.items()}
            stays |= dict.fromkeys(onward, feeders)
            turned = dict(zip(ends, trains, strict=True)) | turned
        yield link
