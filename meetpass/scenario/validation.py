"""Faults that lie between the fields of a well-formed scenario."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from meetpass.errors import FieldError, pointer
from meetpass.scenario.line import RollingStock, Section, Stretch
from meetpass.scenario.models import Closure, Scenario, Service
from meetpass.scenario.values import MAX_SECONDS

Faults = Iterator[FieldError]


def inconsistencies(scenario: Scenario, *, name_trains: bool = True) -> Faults:
    """Every fault; without `name_trains`, all but those that take a list of every train's id to find."""
    line = scenario.line
    yield from _duplicates((site.id for site in line.sites), "/line/sites")
    yield from _duplicates((stock.id for stock in scenario.rolling_stock), "/rolling_stock")
    yield from _duplicates((service.id for service in scenario.services), "/services")
    if len(line.sections) != len(line.sites) - 1:
        yield FieldError(
            "/line/sections",
            f"has {len(line.sections)} sections, but {len(line.sites)} sites need {len(line.sites) - 1}",
        )
    for index, section in enumerate(line.sections):
        yield from _section(section, pointer("line", "sections", index))
    for index, stock in enumerate(scenario.rolling_stock):
        yield from _rolling_stock(stock, pointer("rolling_stock", index))
    for index, service in enumerate(scenario.services):
        yield from _service(scenario, service, pointer("services", index))
    for index, closure in enumerate(scenario.closures):
        yield from closure_faults(scenario, closure, pointer("closures", index))
    if name_trains:
        trains: dict[str, Service] = {}
        yield from _train_ids(scenario, trains)
        yield from _links(scenario, trains)
        yield from _exemptions(scenario, trains)
    yield from _headways(scenario)
    yield from _energy(scenario)
    yield from _weights(scenario)


def closure_faults(scenario: Scenario, closure: Closure, path: str) -> Faults:
    if faults := list(_ends(scenario, closure.from_, closure.to, path)):
        yield from faults
    elif closure.tracks_open == 1:
        sites, sections = scenario.line.sites, scenario.line.sections
        for index in scenario.closed_sections(closure):
            if index < len(sections) and sections[index].tracks == 1:
                between = f"{sites[index].id!r} and {sites[index + 1].id!r}"
                yield FieldError(
                    f"{path}/tracks_open", f"is 1, but the section between {between} is single track"
                )
                return


def _duplicates(ids: Iterable[str], path: str, field: str = "id") -> Faults:
    seen: dict[str, int] = {}
    for index, name in enumerate(ids):
        if seen.setdefault(name, index) != index:
            yield FieldError(f"{path}/{index}/{field}", f"{name!r} is a duplicate of {path}/{seen[name]}")


def _ends(scenario: Scenario, first: str, last: str, path: str) -> Faults:
    for field, site in (("from", first), ("to", last)):
        if site not in scenario.site_index:
            yield FieldError(f"{path}/{field}", f"there is no site {site!r}")
    if first == last:
        yield FieldError(f"{path}/to", f"is the same site as from ({first!r})")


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


def _stretches(stretches: Sequence[Stretch], length_m: float | None, path: str) -> Faults:
    if stretches and length_m is None:
        yield FieldError(path, "needs the section's length_m")
    for index, stretch in enumerate(stretches):
        if stretch.from_m >= stretch.to_m:
            yield FieldError(
                f"{path}/{index}", f"from_m ({stretch.from_m:g}) is not below to_m ({stretch.to_m:g})"
            )
        elif length_m is not None and stretch.to_m > length_m:
            yield FieldError(
                f"{path}/{index}/to_m", f"lies outside the section, which is {length_m:g} m long"
            )


def _rolling_stock(stock: RollingStock, path: str) -> Faults:
    if stock.acceleration_mps2 is None and stock.tractive_effort is None:
        yield FieldError(path, "needs acceleration_mps2 or tractive_effort")
    if stock.tractive_effort and stock.mass_t is None:
        yield FieldError(f"{path}/mass_t", "needs a value, because tractive_effort is given")
    for index, (before, point) in enumerate(pairwise(stock.tractive_effort or []), 1):
        if point.speed_kmh <= before.speed_kmh:
            yield FieldError(f"{path}/tractive_effort/{index}/speed_kmh", "must be above the speed before it")


def _service(scenario: Scenario, service: Service, path: str) -> Faults:
    if service.rolling_stock and all(stock.id != service.rolling_stock for stock in scenario.rolling_stock):
        yield FieldError(f"{path}/rolling_stock", f"there is no rolling stock {service.rolling_stock!r}")
    if service.departure.earliest is None:
        yield FieldError(f"{path}/departure", "needs an earliest time")
    if (service.count - 1) * service.least_interval_s > MAX_SECONDS:
        yield FieldError(f"{path}/interval_s", f"spreads {service.count} trains over more than a year")
    yield from _duplicates((call.site for call in service.calls), f"{path}/calls", "site")
    ends = list(_ends(scenario, service.from_, service.to, path))
    yield from ends
    for index, call in enumerate(service.calls):
        at = f"{path}/calls/{index}"
        if call.site not in scenario.site_index:
            yield FieldError(f"{at}/site", f"there is no site {call.site!r}")
        elif not ends and scenario.site_index[call.site] not in scenario.route(service):
            yield FieldError(
                f"{at}/site", f"{call.site!r} is not between {service.from_!r} and {service.to!r}"
            )
        elif call.site == service.from_:
            if call.run_s is not None:
                yield FieldError(f"{at}/run_s", "no section leads to the first site; give it at the next one")
            if call.departure and None not in (call.departure.target, service.departure.target):
                yield FieldError(f"{at}/departure/target", "the service's departure has a target already")
    if not ends and len(scenario.line.sections) == len(scenario.line.sites) - 1:
        yield from _running_times(scenario, service, path)


def _running_times(scenario: Scenario, service: Service, path: str) -> Faults:
    """Every leg takes its least running time from `run_s` or from physics."""
    timed = {call.site for call in service.calls if call.run_s and call.run_s.min is not None}
    for before, site in pairwise(scenario.route(service)):
        name = scenario.line.sites[site].id
        if name in timed:
            continue
        index = min(before, site)
        section = scenario.line.sections[index]
        missing = [field for field in ("length_m", "speed_limit_kmh") if getattr(section, field) is None]
        if service.rolling_stock is None:
            yield FieldError(
                f"{path}/rolling_stock", f"needs a value, or the call at {name!r} needs a least run_s"
            )
            return
        if missing:
            yield FieldError(
                pointer("line", "sections", index, missing[0]),
                f"needs a value, because service {service.id!r} has no least run_s at {name!r}",
            )
            return


def _train_ids(scenario: Scenario, trains: dict[str, Service]) -> Faults:
    """Fill `trains` with each train's service, and report ids that two services would share."""
    for index, service in enumerate(scenario.services):
        for name in map(service.train_id, range(service.count)):
            if (other := trains.setdefault(name, service)).id != service.id:
                yield FieldError(
                    pointer("services", index, "id"),
                    f"its train {name!r} has the id of a train of {other.id!r}",
                )
                break


def _links(scenario: Scenario, trains: dict[str, Service]) -> Faults:
    sites = scenario.site_index
    for index, link in enumerate(scenario.links):
        path = pointer("links", index)
        if link.site not in sites:
            yield FieldError(f"{path}/site", f"there is no site {link.site!r}")
        if link.from_ == link.to:
            yield FieldError(f"{path}/to", "is the same train as from")
        for field, name in (("from", link.from_), ("to", link.to)):
            if (service := trains.get(name)) is None:
                yield FieldError(f"{path}/{field}", f"there is no train {name!r}")
            elif all(site in sites for site in (link.site, service.from_, service.to)) and (
                sites[link.site] not in scenario.route(service)
            ):
                yield FieldError(f"{path}/site", f"train {name!r} does not call at {link.site!r}")


def _exemptions(scenario: Scenario, trains: dict[str, Service]) -> Faults:
    for index, closure in enumerate(scenario.closures):
        for position, train in enumerate(closure.exempt):
            if train not in trains:
                yield FieldError(
                    pointer("closures", index, "exempt", position), f"there is no train {train!r}"
                )


def _headways(scenario: Scenario) -> Faults:
    rules = scenario.rules
    for field, least, greatest in (
        ("following_headway_s", rules.least_following_s, rules.following_headway_s.max),
        ("opposing_headway_s", rules.least_opposing_s, rules.opposing_headway_s.max),
    ):
        if greatest is not None and greatest < least:
            yield FieldError(pointer("rules", field), f"the default min ({least}) is above max ({greatest})")


def _weights(scenario: Scenario) -> Faults:
    """A solver works to about nine digits, and could not tell whether the smaller term is at its best."""
    services = {service.weight for service in scenario.services if service.weight} or {1}
    for index, level in enumerate(scenario.objective):
        weights = [
            weight * factor
            for term, weight in level.terms.items()
            for factor in (services if term == "delay" else {1})
            if weight
        ]
        if weights and max(weights) > 1.000001e7 * min(weights):
            yield FieldError(
                pointer("objective", index),
                f"has weights from {min(weights):g} to {max(weights):g}, counting the services'. That is over "
                "ten million times apart, too far for a proof: put the lesser terms in a later level",
            )


def _energy(scenario: Scenario) -> Faults:
    levels = [index for index, level in enumerate(scenario.objective) if level.energy is not None]
    if not levels:
        return
    path = pointer("objective", levels[0], "energy")
    massive = {stock.id for stock in scenario.rolling_stock if stock.mass_t is not None}
    for service in scenario.services:
        if service.rolling_stock not in massive:
            yield FieldError(path, f"needs a rolling stock with mass_t for service {service.id!r}")
        elif service.from_ in scenario.site_index and service.to in scenario.site_index:
            route = scenario.route(service)
            first, last = sorted((route[0], route[-1]))
            if any(section.length_m is None for section in scenario.line.sections[first:last]):
                yield FieldError(
                    path, f"needs length_m for every section that service {service.id!r} runs over"
                )
