"""What can be wrong with the track and the rolling stock."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from meetpass.errors import FieldError, pointer
from meetpass.scenario.line import RollingStock, Section, Stretch
from meetpass.scenario.models import Scenario

Faults = Iterator[FieldError]


def layout_faults(scenario: Scenario) -> Faults:
    """Unless there are none, routes over a network cannot be looked for."""
    line, network = scenario.line, scenario.network
    if network.is_line:
        if len(line.sections) != len(line.sites) - 1:
            yield FieldError(
                "/line/sections",
                f"has {len(line.sections)} sections, but {len(line.sites)} sites need {len(line.sites) - 1}",
            )
        return
    faults = []
    for index, section in enumerate(line.sections):
        path = pointer("line", "sections", index)
        if section.from_ is None or section.to is None:
            field = "from" if section.from_ is None else "to"
            faults.append(
                FieldError(f"{path}/{field}", "needs a value: give from and to on all sections, or on none")
            )
        else:
            faults += end_faults(scenario, section.from_, section.to, path)
    yield from faults
    if not faults:
        for index, site in enumerate(line.sites):
            if not site.block_post and len(network.neighbours[index]) > 2:
                cause = f"is false, but {site.id!r} is a junction, where blocks have to end"
                yield FieldError(pointer("line", "sites", index, "block_post"), cause)
        reached = network.reached_from(network.ends[0][0])
        for index, site in enumerate(line.sites):
            if index not in reached and network.site_index[site.id] == index:
                cause = f"no sections lead from {line.sections[0].from_!r} to {site.id!r}"
                yield FieldError(pointer("line", "sites", index), f"cannot be reached: {cause}")


def line_faults(scenario: Scenario) -> Faults:
    line = scenario.line
    yield from duplicates((site.id for site in line.sites), "/line/sites")
    yield from duplicates((section.id for section in line.sections), "/line/sections")
    yield from duplicates((stock.id for stock in scenario.rolling_stock), "/rolling_stock")
    for index, site in enumerate(line.sites):
        if site.platform_tracks > site.capacity:
            path = pointer("line", "sites", index, "platforms")
            yield FieldError(path, f"is {site.platforms}, but the site's tracks number {site.capacity}")
    for index, section in enumerate(line.sections):
        yield from _section(section, pointer("line", "sections", index))
    for index, stock in enumerate(scenario.rolling_stock):
        yield from _rolling_stock(stock, pointer("rolling_stock", index))


def duplicates(ids: Iterable[str | None], path: str, field: str = "id") -> Faults:
    seen: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name is not None and seen.setdefault(name, index) != index:
            yield FieldError(f"{path}/{index}/{field}", f"{name!r} is a duplicate of {path}/{seen[name]}")


def site_faults(scenario: Scenario, name: str, path: str) -> Faults:
    if name not in scenario.site_index:
        yield FieldError(path, scenario.network.no_site(name))


def end_faults(scenario: Scenario, first: str, last: str, path: str) -> Faults:
    yield from site_faults(scenario, first, f"{path}/from")
    yield from site_faults(scenario, last, f"{path}/to")
    if first == last:
        yield FieldError(f"{path}/to", f"is the same site as from ({first!r})")


def metre_faults(from_m: float, to_m: float, length_m: float | None, path: str) -> Faults:
    if from_m >= to_m:
        yield FieldError(path, f"from_m ({from_m:g}) is not below to_m ({to_m:g})")
    elif length_m is not None and to_m > length_m:
        yield FieldError(f"{path}/to_m", f"lies outside the section, which is {length_m:g} m long")


def _stretches(stretches: Sequence[Stretch], length_m: float | None, path: str) -> Faults:
    if stretches and length_m is None:
        yield FieldError(path, "needs the section's length_m")
    for index, stretch in enumerate(stretches):
        yield from metre_faults(stretch.from_m, stretch.to_m, length_m, f"{path}/{index}")


def _section(section: Section, path: str) -> Faults:
    yield from _stretches(section.speed_limits, section.length_m, f"{path}/speed_limits")
    yield from _stretches(section.gradients, section.length_m, f"{path}/gradients")
    reach, owner = 0.0, 0
    for index, gradient in sorted(enumerate(section.gradients), key=lambda item: item[1].from_m):
        if gradient.from_m < reach:
            yield FieldError(
                f"{path}/gradients/{index}", f"overlaps gradient {owner}, which runs to {reach:g} m"
            )
        if gradient.to_m > reach:
            reach, owner = gradient.to_m, index


def _rolling_stock(stock: RollingStock, path: str) -> Faults:
    if stock.acceleration_mps2 is None and stock.tractive_effort is None:
        yield FieldError(path, "needs acceleration_mps2 or tractive_effort")
    if stock.tractive_effort and stock.mass_t is None:
        yield FieldError(f"{path}/mass_t", "needs a value, because tractive_effort is given")
    for index, (before, point) in enumerate(pairwise(stock.tractive_effort or []), 1):
        if point.speed_kmh <= before.speed_kmh:
            yield FieldError(f"{path}/tractive_effort/{index}/speed_kmh", "must be above the speed before it")
