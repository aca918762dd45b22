"""What can be wrong with listed tracks, with the names given for them, and with the trains that are to take them."""

from collections.abc import Sequence

from meetpass.errors import FieldError, pointer
from meetpass.scenario.line import Site, SiteTrack
from meetpass.scenario.line_faults import Faults, duplicates
from meetpass.scenario.models import Scenario, Service
from meetpass.scenario.network import Route
from meetpass.scenario.track_fit import CallNeeds
from meetpass.scenario.trains import Train, call_needs

_MOST_NAMED = 8


def listed_track_faults(scenario: Scenario) -> Faults:
    """For a line whose layout has no faults."""
    for index, site in enumerate(scenario.line.sites):
        path = pointer("line", "sites", index)
        if site.listed and site.platforms is not None:
            cause = "goes with a count of tracks; give each listed track that has none platform_m: 0"
            yield FieldError(f"{path}/platforms", cause)
        yield from duplicates((track.name for track in site.listed), f"{path}/tracks", "name")
        for number, track in enumerate(site.listed):
            yield from _track(scenario, index, track, f"{path}/tracks/{number}")


def track_faults(scenario: Scenario, site: str, track: int | str | None, path: str) -> Faults:
    """A name that is still there when the document has been read is that of no track."""
    if track and site in scenario.site_index:
        there = scenario.line.sites[scenario.site_index[site]]
        if isinstance(track, str):
            yield FieldError(path, no_such_track(there, track))
        elif track > there.capacity:
            yield FieldError(path, f"is {track}, but the tracks of {site!r} number {there.capacity}")


def no_such_track(site: Site, name: str) -> str:
    names = [repr(track.name) for track in site.listed if track.name][:_MOST_NAMED]
    known = f"it has {', '.join(names)}" if names else "its tracks have no names, so give a number"
    return f"{site.id!r} has no track named {name!r}; {known}"


def call_track_faults(scenario: Scenario, service: Service, route: Route, path: str) -> Faults:
    """Each call that is still to come has a track that can take it."""
    faults = [
        fault
        for index, call in enumerate(service.calls)
        for k, track in enumerate(call.tracks or ())
        for fault in track_faults(scenario, call.site, track, f"{path}/calls/{index}/tracks/{k}")
    ]
    yield from faults
    for call, needs in () if faults else call_needs(scenario, service, route).items():
        site = scenario.line.sites[route.sites[call]]
        if not needs.fitting(scenario.line) and not _has_come(scenario, service.id, site.id):
            why = _obstacles(scenario, site, [("", needs)])
            yield FieldError(path, f"has no track that it can take at {site.id!r}: {why}")


def side_faults(scenario: Scenario, service: Service, route: Route, path: str) -> Faults:
    """At a halt on double track, a train can take the track of its direction. A turnaround may give it the other."""
    calls, waits = (
        {call.site: call for call in service.calls},
        scenario.situation.waits if scenario.situation else (),
    )
    for k, site in enumerate(map(scenario.line.sites.__getitem__, route.sites)):
        may_be_formed = not k and any(link.turnaround and link.site == site.id for link in scenario.links)
        if site.has_a_track_each_way and not may_be_formed and not _has_come(scenario, service.id, site.id):
            track, call = scenario.network.track_of_direction(route, k), calls.get(site.id)
            serves = service.passenger and ((call and call.dwell_s) or site.dwell_s).min
            serves = serves and not any((wait.train, wait.site) == (service.id, site.id) for wait in waits)
            needs = CallNeeds(
                route, k, 0 if serves and site.platform_tracks else None, call.tracks if call else None
            )
            if why := needs.obstacle(scenario.line, track):
                cause = f"has to take track {track} at {site.id!r}, a halt with one each way, but that {why}"
                yield FieldError(path, cause)


def turnaround_faults(
    scenario: Scenario, site: int, trains: Sequence[tuple[str, Service]], path: str
) -> Faults:
    """The trains of a turnaround, each with its service, have a track in common."""
    there, calls = scenario.line.sites[site], []
    for name, service in trains:
        route = scenario.network.route(service.from_, service.to, service.via)
        if (needs := call_needs(scenario, service, route).get(route.call_at[site])) is None:
            continue
        if _has_come(scenario, name, there.id) or not needs.fitting(scenario.line):
            return
        calls.append((f", for {name!r},", needs))
    if why := _no_common_track(scenario, there, calls):
        yield FieldError(
            path, f"is a turnaround at {there.id!r}, but no one track there can take its trains: {why}"
        )


def no_track_to_turn_on(scenario: Scenario, ending: Train, starting: Train, site: int) -> str | None:
    """Why one train cannot end at a site on its way and go on as the other, if no track there can take both."""
    calls = []
    for train, ends in ((ending, True), (starting, False)):
        call = train.route.call_at[site]
        if needs := call_needs(scenario, train.service, train.route).get(call):
            whole = train.route
            sites, legs = (slice(call + 1), slice(call)) if ends else (slice(call, None), slice(call, None))
            route = Route(whole.sites[sites], whole.sections[legs], whole.up[legs])
            calls.append((f", for {train.id!r},", needs._replace(route=route, call=call * ends)))
    return _no_common_track(scenario, scenario.line.sites[site], calls)


def _no_common_track(scenario: Scenario, site: Site, calls: Sequence[tuple[str, CallNeeds]]) -> str | None:
    if calls and not set.intersection(*(set(needs.fitting(scenario.line)) for _, needs in calls)):
        return _obstacles(scenario, site, calls)
    return None


def _obstacles(scenario: Scenario, site: Site, calls: Sequence[tuple[str, CallNeeds]]) -> str:
    return "; ".join(
        next(
            f"track {site.track_label(number)}{whose} {why}"
            for whose, needs in calls
            if (why := needs.obstacle(scenario.line, number))
        )
        for number in range(1, 1 + min(site.capacity, _MOST_NAMED))
    )


def _has_come(scenario: Scenario, train: str, site: str) -> bool:
    facts = (*scenario.situation.actuals, *scenario.situation.assumed) if scenario.situation else ()
    return any((fact.train, fact.site) == (train, site) for fact in facts)


def _track(scenario: Scenario, site: int, track: SiteTrack, path: str) -> Faults:
    sites, sections = scenario.line.sites, scenario.line.sections
    beside = [(sections[section], sites[other].id) for section, other in scenario.network.neighbours[site]]
    for field, ways in (("from", track.from_), ("to", track.to)):
        for index, way in enumerate(ways or ()):
            if not any(way in (section.id, other) for section, other in beside):
                known = ", ".join(dict.fromkeys(repr(other) for _, other in beside[:_MOST_NAMED]))
                cause = (
                    f"{way!r} is no site or section next to {sites[site].id!r}; its neighbours are {known}"
                )
                yield FieldError(f"{path}/{field}/{index}", cause)
    for section, other in beside if track.turnout_kmh else ():
        is_joined = any(
            ways is None or other in ways or section.id in ways for ways in (track.from_, track.to)
        )
        if is_joined and section.length_m is None:
            cause = f"needs the length_m of the section to {other!r}; or give extra_s"
            yield FieldError(f"{path}/turnout_kmh", cause)
