"""Wherever a document names a site, the site's name will do if no id matches and no other site has it."""

from typing import Any, TypeVar

from pydantic import BaseModel

from meetpass.scenario.line import Line
from meetpass.scenario.models import Link
from meetpass.scenario.network import Network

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
        fields = {"site"} if isinstance(value, Link) else value.model_fields_set
        changes = {
            name: new
            for name in fields
            if (new := renamed(getattr(value, name), name)) is not getattr(value, name)
        }
        return value.model_copy(update=changes) if changes else value

    result: M = renamed(document, "") if ids else document
    return result
