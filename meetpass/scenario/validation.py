"""Faults that lie between the fields of a well-formed scenario."""

from meetpass.errors import FieldError, pointer
from meetpass.scenario.calendar_faults import calendar_faults
from meetpass.scenario.line_faults import (
    Faults,
    duplicates,
    end_faults,
    layout_faults,
    line_faults,
    site_faults,
)
from meetpass.scenario.models import Scenario, Service
from meetpass.scenario.network import NoRoute, Route
from meetpass.scenario.track_faults import call_track_faults, listed_track_faults, side_faults
from meetpass.scenario.traffic_faults import (
    fixed_faults,
    link_faults,
    situation_faults,
    track_name_faults,
    works_faults,
)
from meetpass.scenario.values import MAX_SECONDS


def inconsistencies(scenario: Scenario, most_calls: int, *, name_trains: bool = True) -> Faults:
    """Every fault; without `name_trains`, all but those that take a list of every train's id to find."""
    yield from line_faults(scenario)
    yield from calendar_faults(scenario)
    yield from (layout := list(layout_faults(scenario)))
    yield from duplicates((service.id for service in scenario.services), "/services")
    if layout and not scenario.network.is_line:
        return
    if not layout:
        yield from listed_track_faults(scenario)
    routes, calls = dict[str, Route | None](), 0
    for index, service in enumerate(scenario.services):
        path = pointer("services", index)
        route, faults = service_route(scenario, service, path)
        calls += service.count * len(route.sites) if route and name_trains else 0
        if calls > most_calls:
            cause = f"brings the calls, one for each train at each site of its route, to {calls:,}"
            yield FieldError(
                f"{path}/count" if service.count > 1 else path, f"{cause}; the limit is {most_calls:,}"
            )
            return
        yield from faults
        yield from service_faults(scenario, service, route, path)
        if name_trains:
            yield from _train_ids(scenario, index, route, routes)
    if name_trains:
        yield from link_faults(scenario, routes)
        yield from works_faults(scenario, scenario, routes)
        yield from duplicates((train.id for train in scenario.fixed or ()), "/fixed")
        yield from fixed_faults(scenario, routes)
        yield from track_name_faults(scenario)
        if scenario.situation:
            yield from situation_faults(scenario, scenario.situation, routes)
    yield from _headways(scenario)
    yield from _energy(scenario)
    yield from _expected_delay(scenario)
    yield from _weights(scenario)
    if scenario.calendars and scenario.objective and scenario.objective[0].lost_service:
        cause = "would give up trains on all their dates: with calendars, plan without it and then re-plan the one date"
        yield FieldError("/objective/0/lost_service", cause)


def service_route(scenario: Scenario, service: Service, path: str) -> tuple[Route | None, list[FieldError]]:
    """Its route, or why it has none."""
    if faults := list(end_faults(scenario, service.from_, service.to, path)):
        return None, faults
    try:
        return scenario.network.route(service.from_, service.to, service.via), []
    except NoRoute as error:
        return None, [FieldError(f"{path}/via" + ("" if error.via is None else f"/{error.via}"), str(error))]


def service_faults(scenario: Scenario, service: Service, route: Route | None, path: str) -> Faults:
    if service.rolling_stock and all(stock.id != service.rolling_stock for stock in scenario.rolling_stock):
        yield FieldError(f"{path}/rolling_stock", f"there is no rolling stock {service.rolling_stock!r}")
    if service.departure.earliest is None:
        yield FieldError(f"{path}/departure", "needs an earliest time")
    if (service.count - 1) * service.least_interval_s > MAX_SECONDS:
        yield FieldError(f"{path}/interval_s", f"spreads {service.count} trains over more than a year")
    yield from duplicates((call.site for call in service.calls), f"{path}/calls", "site")
    for index, call in enumerate(service.calls):
        at = f"{path}/calls/{index}"
        if call.site not in scenario.site_index:
            yield from site_faults(scenario, call.site, f"{at}/site")
        elif route and scenario.site_index[call.site] not in route.call_at:
            yield FieldError(
                f"{at}/site", f"{call.site!r} is not between {service.from_!r} and {service.to!r}"
            )
        elif call.site == service.from_:
            if call.run_s is not None:
                yield FieldError(f"{at}/run_s", "no section leads to the first site; give it at the next one")
            if call.departure and None not in (call.departure.target, service.departure.target):
                yield FieldError(f"{at}/departure/target", "the service's departure has a target already")
    if route and len(scenario.line.sections) == len(scenario.network.ends):
        yield from _running_times(scenario, service, route, path)
        yield from list(call_track_faults(scenario, service, route, path)) or side_faults(
            scenario, service, route, path
        )
    if route and service.passenger:
        yield from _platforms(scenario, service, route, path)


def _platforms(scenario: Scenario, service: Service, route: Route, path: str) -> Faults:
    dwells = {call.site: call.dwell_s for call in service.calls if call.dwell_s}
    waits = scenario.situation.waits if scenario.situation else ()
    for site in map(scenario.line.sites.__getitem__, route.sites):
        if site.platforms == 0 and dwells.get(site.id, site.dwell_s).min:
            if any((wait.train, wait.site) == (service.id, site.id) for wait in waits):
                continue
            cause = f"has a least dwell at {site.id!r}, which has no platform"
            yield FieldError(path, f"{cause}: give it none there, or set passenger to false")


def _running_times(scenario: Scenario, service: Service, route: Route, path: str) -> Faults:
    """Every leg takes its least running time from `run_s` or from physics."""
    timed = {call.site for call in service.calls if call.run_s and call.run_s.min is not None}
    sites, sections, has_stock = (
        scenario.line.sites,
        scenario.line.sections,
        service.rolling_stock is not None,
    )
    for index, site in zip(route.sections, route.sites[1:], strict=True):
        section = sections[index]
        if (has_stock and section.length_m and section.speed_limit_kmh) or (name := sites[site].id) in timed:
            continue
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


def _train_ids(
    scenario: Scenario, index: int, route: Route | None, routes: dict[str, Route | None]
) -> Faults:
    """Add a service's trains to `routes`, and report an id that two services would share."""
    service = scenario.services[index]
    names = list(map(service.train_id, range(service.count)))
    if taken := next((name for name in names if name in routes), None):
        other = next(s for s in scenario.services if taken in map(s.train_id, range(s.count)))
        if other.id != service.id:
            path = pointer("services", index, "id")
            yield FieldError(path, f"its train {taken!r} has the id of a train of {other.id!r}")
    routes.update(dict.fromkeys(names, route))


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


def _expected_delay(scenario: Scenario) -> Faults:
    for index, level in enumerate(scenario.objective):
        if level.expected_delay is not None and scenario.primary_delays is None:
            yield FieldError(
                pointer("objective", index, "expected_delay"), "needs the scenario's primary_delays"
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
        elif route := service_route(scenario, service, path)[0]:
            sections = scenario.line.sections
            if any(index < len(sections) and sections[index].length_m is None for index in route.sections):
                yield FieldError(
                    path, f"needs length_m for every section that service {service.id!r} runs over"
                )
