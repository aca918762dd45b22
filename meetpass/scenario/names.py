"""Wherever a document names a site, the site's name will do if no id matches and no other site has it."""

from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel

from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.line import Line
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.network import Network
from meetpass.scenario.situation import DroppedLink
from meetpass.scenario.spelling import Spellings

M = TypeVar("M", bound=BaseModel)

_SITE_FIELDS = frozenset({"site", "from_", "to", "via", "unreported"})


def with_site_ids(document: M, line: Line) -> M:
    """The document with ids in place of such names."""
    network = Network(line)
    ids = {
        name: line.sites[site].id
        for name, site in network.site_by_name.items()
        if name not in network.site_index
    }

    def renamed(value: Any, field: str) -> Any:
        if isinstance(value, str):
            is_site = field in _SITE_FIELDS and not (field == "via" and value in network.section_index)
            return ids.get(value, value) if is_site else value
        if isinstance(value, list):
            items = [renamed(item, field) for item in value]
            return value if all(new is old for new, old in zip(items, value, strict=True)) else items
        if not isinstance(value, BaseModel):
            return value
        fields = {"site"} if isinstance(value, Link | DroppedLink) else value.model_fields_set
        changes = {
            name: new
            for name in fields
            if (new := renamed(getattr(value, name), name)) is not getattr(value, name)
        }
        return value.model_copy(update=changes) if changes else value

    result: M = renamed(document, "") if ids else document
    return result


def in_scenario_spelling(trains: Sequence[GivenTrain], scenario: Scenario) -> list[GivenTrain]:
    """A timetable whose trains and sites are spelt as in the scenario, where only case or spacing differed."""
    if not trains:
        return []
    line, services = scenario.line, scenario.services
    sites = Spellings((name, line.sites[k].id) for name, k in Network(line).site_by_name.items())
    singles = Spellings((service.id, service.id) for service in services if service.count == 1)
    several = Spellings((service.id, service.id) for service in services if service.count > 1)

    def train_id(name: str) -> str:
        service, _, number = name.rpartition("-")
        if name in singles or (service in several and number.isdecimal()):
            return name
        found = several.find(service) if number.isdecimal() else None
        return singles.find(name) or (f"{found}-{number}" if found else name)

    def respelt(train: GivenTrain) -> GivenTrain:
        if (name := train_id(train.id)) == train.id and all(call.site in sites for call in train.calls):
            return train
        calls = [c.model_copy(update={"site": sites.find(c.site) or c.site}) for c in train.calls]
        return train.model_copy(update={"id": name, "calls": calls})

    return list(map(respelt, trains))
