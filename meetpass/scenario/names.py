"""Wherever a document names a site, the site's name will do if no id matches and no other site has it.

A listed track's name will do for its number.
"""

from collections.abc import Mapping, Sequence
from operator import is_
from typing import Any, TypeVar

from pydantic import BaseModel

from meetpass.scenario.given_timetable import GivenTrain
from meetpass.scenario.line import Line, Site, SiteTrack
from meetpass.scenario.models import Link, Scenario
from meetpass.scenario.network import Network
from meetpass.scenario.recovery import LostLink
from meetpass.scenario.situation import DroppedLink
from meetpass.scenario.spelling import Spellings

M = TypeVar("M", bound=BaseModel)

_SITE_FIELDS = frozenset({"site", "from_", "to", "via", "unreported"})


def with_site_ids(document: M, line: Line) -> M:
    """The document with ids in place of sites' names, and numbers in place of tracks' names."""
    network = Network(line)
    ids = {
        name: line.sites[site].id
        for name, site in network.site_by_name.items()
        if name not in network.site_index
    }

    listing = _listing_tracks(line)

    def renamed(value: Any, field: str) -> Any:
        if isinstance(value, str):
            is_site = field in _SITE_FIELDS and not (field == "via" and value in network.section_index)
            return ids.get(value, value) if is_site else value
        if isinstance(value, list):
            items = [renamed(item, field) for item in value]
            return value if all(new is old for new, old in zip(items, value, strict=True)) else items
        if not isinstance(value, BaseModel):
            return value
        fields = {"site"} if isinstance(value, Link | DroppedLink | LostLink) else value.model_fields_set
        changes = {
            name: new
            for name in fields
            for read_as in ["via" if name != "name" and isinstance(value, SiteTrack) else name]
            if (new := renamed(getattr(value, name), read_as)) is not getattr(value, name)
        }
        return _with_track_numbers(value.model_copy(update=changes) if changes else value, listing)

    result: M = renamed(document, "") if ids or listing else document
    return result


def in_scenario_spelling(trains: Sequence[GivenTrain], scenario: Scenario) -> list[GivenTrain]:
    """A timetable whose trains and sites are spelt as in the scenario, where only case or spacing differed."""
    if not trains:
        return []
    line, services = scenario.line, scenario.services
    by_name = Network(line).site_by_name
    sites, known = Spellings((name, line.sites[k].id) for name, k in by_name.items()), set(by_name)
    singles = Spellings((service.id, service.id) for service in services if service.count == 1)
    several = Spellings((service.id, service.id) for service in services if service.count > 1)

    def train_id(name: str) -> str:
        service, _, number = name.rpartition("-")
        if name in singles or (service in several and number.isdecimal()):
            return name
        found = several.find(service) if number.isdecimal() else None
        return singles.find(name) or (f"{found}-{number}" if found else name)

    listing = _listing_tracks(line)

    def respelt(train: GivenTrain) -> GivenTrain:
        if (name := train_id(train.id)) == train.id and known >= {call.site for call in train.calls}:
            return train
        calls = [c.model_copy(update={"site": sites.find(c.site) or c.site}) for c in train.calls]
        return train.model_copy(update={"id": name, "calls": calls})

    def with_numbers(train: GivenTrain) -> GivenTrain:
        calls = [_with_track_numbers(call, listing) for call in train.calls]
        return train if all(map(is_, calls, train.calls)) else train.model_copy(update={"calls": calls})

    return [with_numbers(respelt(train)) if listing else respelt(train) for train in trains]


def _listing_tracks(line: Line) -> dict[str, Site]:
    """The sites that list their tracks, by id and by name."""
    if not any(site.listed for site in line.sites):
        return {}
    return {name: line.sites[k] for name, k in Network(line).site_by_name.items() if line.sites[k].listed}


def _with_track_numbers(entry: M, listing: Mapping[str, Site]) -> M:
    """An entry for one site, with the numbers of the tracks that it names. An unknown name stays as it is."""
    if (site := listing.get(getattr(entry, "site", ""))) is None:
        return entry
    if isinstance(name := getattr(entry, "track", None) or getattr(entry, "track_name", None), str):
        return entry.model_copy(update={"track": site.track_number(name) or name})
    if isinstance(tracks := getattr(entry, "tracks", None), list):
        numbers = [site.track_number(each) or each if isinstance(each, str) else each for each in tracks]
        return entry.model_copy(update={"tracks": numbers})
    return entry
