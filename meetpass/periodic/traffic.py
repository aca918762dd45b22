"""What is left of a scenario when its services are to repeat for ever: nothing that has a time of day."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product

from meetpass.problem.arcs import NEVER, or_never
from meetpass.problem.data import widest
from meetpass.railway import Railway
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.network import Route
from meetpass.scenario.trains import Train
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
    return document, [warning] * bool(aside)


def with_loop(document: Document, site: int) -> Document:
    sites = [
        each | {"tracks": 2} if index == site else each
        for index, each in enumerate(document["line"]["sites"])
    ]
    return document | {"line": document["line"] | {"sites": sites}}


def stretches(railway: Railway) -> Iterator[Route]:
    """The sections that trains use, joined at every site that has one track and is no junction."""
    network, used = (
        railway.scenario.network,
        {each for train in railway.trains for each in train.route.sections},
    )
    for first in sorted(used):
        if first in used:
            used.remove(first)
            sites, sections = list(network.ends[first]), [first]
            for _ in range(2):
                while railway.tracks[sites[-1]] == 1 and len(ways := network.neighbours[sites[-1]]) == 2:
                    section, site = ways[ways[0][0] == sections[-1]]
                    if section not in used or site in sites:
                        break
                    used.remove(section)
                    sites.append(site)
                    sections.append(section)
                sites, sections = sites[::-1], sections[::-1]
            up = (network.ends[section][0] == site for section, site in zip(sections, sites, strict=False))
            yield Route(tuple(sites), tuple(sections), tuple(up))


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
    return {
        "line": {
            "sites": [{"id": sites[site].id, "tracks": railway.tracks[site]} for site in stretch.sites],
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


def _repeating_links(scenario: Scenario) -> Iterator[Link]:
    """Those between whole services. Of a service's turnarounds at one end, only the first can be every train's."""
    services, turned = {service.id for service in scenario.services}, set[tuple[str, str]]()
    for link in scenario.links:
        ends = {("from", link.from_), ("to", link.to)} if link.turnaround else set()
        if {link.from_, link.to} <= services and turned.isdisjoint(ends):
            turned |= ends
            yield link
