"""The requirements that are entries of a list: links, works, decisions, fixed trains and what has happened."""

from collections.abc import Iterator

from meetpass.explain.requirements import Decision, Linking, Requirement
from meetpass.railway import Railway
from meetpass.scenario.trains import linked_trains
from meetpass.scenario.values import format_clock
from meetpass.scenario.works import OnSections, Period, Works
from meetpass.timetable.words import between, duration, listed, place

Requirements = Iterator[Requirement]


def list_entries(railway: Railway) -> Requirements:
    """Every list of `Works` has to have its words here."""
    words = {
        "closures": _closures,
        "speed_restrictions": _restrictions,
        "track_outages": _outages,
        "orders": _orders,
        "meets": _meets,
    }
    for kind in (_links, *(words[field] for field in Works.model_fields), _fixed, _facts):
        yield from kind(railway)


def _links(railway: Railway) -> Requirements:
    scenario, services = railway.scenario, {service.id: service for service in railway.scenario.services}
    for number, link in enumerate(scenario.links):
        site = scenario.site_index[link.site]
        where, tracks = place(scenario, site), railway.tracks[site]
        message = (
            f"{link.to} departs from {where} at least {duration(link.min_s)} after {link.from_} arrives."
        )
        if link.turnaround:
            track = (
                f"track 1, the only one at {where},"
                if tracks == 1
                else f"one of the {tracks} tracks at {where}"
            )
            if 0 < railway.platforms[site] < tracks:
                track += f", where {railway.platforms[site]} of them have a platform,"
            message = f"{link.from_} turns round as {link.to}, and holds {track} for {duration(link.min_s)} or more."
        yield Linking(
            rule="link",
            path=("links", number),
            trains=frozenset(railway.index[name] for pair in linked_trains(link, services) for name in pair),
            sites=(link.site,),
            message=message,
            min_s=link.min_s,
            name=f"the {'turnaround' if link.turnaround else 'link'} from {link.from_} to {link.to} at {where}",
        )


def _closures(railway: Railway) -> Requirements:
    for number, closure in enumerate(railway.scenario.closures):
        where, sites, trains = _stretch(railway, closure)
        message = (
            f"{'One track' if closure.tracks_open else 'The line'} is closed {where} {_during(closure)}."
        )
        yield _given("closure", ("closures", number), trains, sites, message)


def _restrictions(railway: Railway) -> Requirements:
    for number, restriction in enumerate(railway.scenario.speed_restrictions):
        where, sites, trains = _stretch(railway, restriction)
        how = (
            f"to {restriction.kmh:g} km/h" if restriction.kmh else f"by {duration(restriction.extra_s or 0)}"
        )
        message = f"Trains are slowed {how} {where} {_during(restriction)}."
        yield _given("speed_restriction", ("speed_restrictions", number), trains, sites, message)


def _outages(railway: Railway) -> Requirements:
    for number, outage in enumerate(railway.scenario.track_outages):
        site, count = railway.scenario.site_index[outage.site], outage.tracks or 1
        which = (
            f"Track {railway.scenario.line.sites[site].track_label(outage.track)} is"
            if outage.track
            else "One track is"
            if count == 1
            else f"{count} tracks are"
        )
        trains = frozenset(index for index, train in enumerate(railway.trains) if site in train.route.call_at)
        message = f"{which} out of use at {place(railway.scenario, site)} {_during(outage)}."
        yield _given("track_outage", ("track_outages", number), trains, (outage.site,), message)


def _orders(railway: Railway) -> Requirements:
    for number, order in enumerate(railway.scenario.orders):
        where, sites, _ = _stretch(railway, order)
        yield Decision(
            rule="order",
            path=("orders", number),
            trains=frozenset(railway.index[name] for name in (order.first, order.second)),
            sites=sites,
            message=f"{order.first} goes before {order.second} {where}.",
            name=f"the order of {order.first} and {order.second} {where}",
        )


def _meets(railway: Railway) -> Requirements:
    for number, meet in enumerate(railway.scenario.meets):
        who, where = listed(meet.trains), place(railway.scenario, railway.scenario.site_index[meet.site])
        yield Decision(
            rule="meet",
            path=("meets", number),
            trains=frozenset(railway.index[name] for name in meet.trains),
            sites=(meet.site,),
            message=f"{who} meet at {where}.",
            name=f"the meet of {who} at {where}",
        )


def _fixed(railway: Railway) -> Requirements:
    for number, train in enumerate(railway.scenario.fixed or ()):
        if train.calls:
            first, last = train.calls[0], train.calls[-1]
            start, end = (
                place(railway.scenario, railway.scenario.site_index[call.site]) for call in (first, last)
            )
            message = (
                f"{train.id} keeps its fixed times, from {start} at {format_clock(first.times[1])} "
                f"to {end} at {format_clock(last.times[0])}."
            )
            trains = frozenset([railway.index[train.id]])
            yield _given("fixed", ("fixed", number), trains, (first.site, last.site), message)


def _facts(railway: Railway) -> Requirements:
    """Where each train is that has begun. A past with a gap is none, so these stay in every trial."""
    scenario, situation = railway.scenario, railway.scenario.situation
    if situation is None:
        return
    entries = {
        (actual.train, actual.site): ("situation", field, number)
        for field, actuals in (("assumed", situation.assumed), ("actuals", situation.actuals))
        for number, actual in enumerate(actuals)
    }
    for index, train in enumerate(railway.trains):
        if train.past:
            call, has_left = divmod(len(train.past) - 1, 2)
            sites = train.route.sites[call : call + 1 + has_left]
            where = between(scenario, *sites) if sites[1:] else f"at {place(scenario, sites[0])}"
            ids = tuple(scenario.line.sites[site].id for site in sites)
            yield Requirement(
                rule="actual",
                path=entries[train.id, ids[0]],
                trains=frozenset([index]),
                sites=ids,
                message=f"{train.id} has been {where} since {format_clock(train.past[-1])}.",
                negotiable=False,
                entangled=True,
            )


def _given(
    rule: str, path: tuple[str, int], trains: frozenset[int], sites: tuple[str, ...], message: str
) -> Requirement:
    """One that is named, and never eased."""
    return Requirement(rule=rule, path=path, trains=trains, sites=sites, message=message, negotiable=False)


def _stretch(railway: Railway, item: OnSections) -> tuple[str, tuple[str, ...], frozenset[int]]:
    """In words, its two ends, and the trains that run over some of it."""
    scenario, route = railway.scenario, railway.scenario.network.stretch(item)
    ends, sections = (route.sites[0], route.sites[-1]), set(route.sections)
    users = (
        index for index, train in enumerate(railway.trains) if not sections.isdisjoint(train.route.sections)
    )
    return (
        between(scenario, *sorted(ends)),
        tuple(scenario.line.sites[end].id for end in ends),
        frozenset(users),
    )


def _during(period: Period) -> str:
    return f"from {format_clock(period.start)} to {format_clock(period.end)}"
