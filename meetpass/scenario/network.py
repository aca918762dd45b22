"""The track as a graph: which sites each section joins, and the route from one site to another."""

from dataclasses import dataclass
from functools import cached_property

from meetpass.scenario.line import Line


@dataclass(frozen=True, eq=False)
class Route:
    """Sites and sections by their index, in running order. Leg `k` leads from `sites[k]` to `sites[k + 1]`."""

    sites: tuple[int, ...]
    sections: tuple[int, ...]
    up: tuple[bool, ...]
    """Whether each leg runs in its section's up direction."""

    @cached_property
    def call_at(self) -> dict[int, int]:
        return {site: call for call, site in enumerate(self.sites)}

    @cached_property
    def leg_on(self) -> dict[int, int]:
        return {section: leg for leg, section in enumerate(self.sections)}

    def beside(self, site: int) -> tuple[int | None, int | None]:
        """The section that leads to a site, and the one that leads on."""
        call, sections = self.call_at[site], self.sections
        return sections[call - 1] if call else None, sections[call] if call < len(sections) else None


class Network:
    """Equal routes are one object."""

    def __init__(self, line: Line) -> None:
        self.site_index = {site.id: index for index, site in enumerate(line.sites)}
        self.ends = [(index, index + 1) for index in range(len(line.sections))]
        """Each section's two sites, in its up direction."""
        self._routes: dict[tuple[int, int], Route] = {}

    def route(self, start: str, end: str) -> Route:
        first, last = key = self.site_index[start], self.site_index[end]
        if key not in self._routes:
            sites = range(first, last + 1) if first <= last else range(first, last - 1, -1)
            sections = tuple(map(min, sites, sites[1:]))
            self._routes[key] = Route(tuple(sites), sections, (first < last,) * len(sections))
        return self._routes[key]
