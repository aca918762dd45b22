"""The rules on numbered tracks."""

from collections.abc import Iterator

from meetpass.scenario.trains import Train
from meetpass.scenario.values import format_clock
from meetpass.timetable.check.reporting import violation
from meetpass.timetable.numbering import claims_at, required_track
from meetpass.timetable.occupancy import Holding, Occupancy
from meetpass.timetable.result import Violation
from meetpass.timetable.words import listed, place
from meetpass.tracks import assign, busy_periods, obstruction

_MOST_NAMED = 20


def given_tracks(line: Occupancy) -> Iterator[Violation]:
    """Judges the numbers that the timetable gives, and those that it must have."""
    for site, holdings in enumerate(line.holdings):
        users: dict[int, list[Holding]] = {}
        is_special = site in line.railway.named_outages or site in line.railway.listing_sites
        open_to_all = 0 if is_special else line.railway.platforms[site]
        label, where = line.scenario.line.sites[site].track_label, place(line.scenario, site)
        for holding, track in zip(holdings, _tracks(line, site), strict=True):
            if track is None:
                continue
            start, _, train, last = holding
            pinned = line.trains[train].tracks.get(line.trains[train].route.call_at[site], track)
            is_plain = track <= open_to_all and train == last and pinned == track
            for fault, excusable in () if is_plain else _faults(line, holding, site, track):
                message = f"{line.trains[train].id} is on track {label(track)} at {where}, {fault}."
                happened = excusable and line.has_arrived(train, site)
                yield violation(
                    line, "track", line.trains_of(holding, site), [site], start, None, message, happened
                )
            users[track] = present = [other for other in users.get(track, ()) if other[1] > start]
            for _, until, other, _ in present[-_MOST_NAMED:]:
                message = (
                    f"{line.trains[train].id} arrives on track {label(track)} at {where} "
                    f"{until - start} s before {line.trains[other].id} has given it up."
                )
                happened = line.has_arrived(train, site) and line.has_arrived(other, site)
                yield violation(
                    line, "track", [other, train], [site], start, until - start, message, happened
                )
            present.append(holding)


def room_for_tracks(line: Occupancy) -> Iterator[Violation]:
    """The calls without a number can each have one track throughout. Mere crowding is left to the capacity rules."""
    for site, holdings in enumerate(line.holdings):
        given = _tracks(line, site)
        alike = (
            line.railway.platforms[site] == line.railway.tracks[site]
            and site not in line.railway.named_outages
            and site not in line.railway.listing_sites
        )
        if all(given) or (alike and not any(given)):
            continue
        claims = claims_at(line, site)
        for index, track in enumerate(given):
            claims[index] = claims[index]._replace(tracks=(track,), settled=True) if track else claims[index]
        for period in busy_periods(claims):
            if assign(own := [claims[index] for index in period]) is None:
                stuck = [period[index] for index in obstruction(own)]
                trains = [holdings[index][2] for index in stuck if index < len(holdings)]
                moment = max(claims[index].start for index in stuck)
                together = all(claims[index].end > moment for index in stuck)
                has_room = site in line.railway.listing_sites and len(stuck) <= line.railway.tracks[site]
                if not together or has_room or any(claims[index].settled for index in stuck):
                    message = (
                        f"There is no way to give {listed([line.trains[train].id for train in trains])} one fitting "
                        f"track each for the whole stay at {place(line.scenario, site)}."
                    )
                    yield violation(line, "track", trains, [site], moment, None, message)


def _tracks(line: Occupancy, site: int) -> list[int | None]:
    """Of each holding."""
    given = line.tracks
    return [
        given[own[2]].get(site)
        or next(filter(None, (given[train].get(site) for train in line.trains_of(own, site))), None)
        or required_track(line, own, site)
        for own in line.holdings[site]
    ]


def _faults(line: Occupancy, holding: Holding, site: int, track: int) -> Iterator[tuple[str, bool]]:
    """Each with whether it is excused once the train is there."""
    railway, (start, end, _, _) = line.railway, holding
    there = line.scenario.line.sites[site]
    if track > railway.tracks[site]:
        yield "which has no such track", True
    elif not there.has_platform(track) and line.needs_platform(holding, site):
        yield "which has no platform", True
    elif site in railway.listing_sites:
        faults = (
            fault
            for train, call in line.calls_of(holding, site)
            for fault in _unfit(line, train, call, track)
        )
        yield from ((fault, True) for fault in dict.fromkeys(faults))
    for other, call in line.calls_of(holding, site):
        if (its := line.tracks[railway.index[other.id]].get(site, track)) != track:
            joins = f"but {other.id}, which joins it, arrives on track {there.track_label(its)}"
            yield (
                joins
                if call
                else f"but its vehicle leaves from track {there.track_label(its)} as {other.id}",
                False,
            )
    pinned = [train.tracks.get(call, track) for train, call in line.calls_of(holding, site)]
    # The track that a vehicle has come to replaces the one that is fixed for its next train.
    binding = [required_track(line, holding, site) or track] if line.has_arrived(holding[2], site) else pinned
    for required in sorted(set(binding) - {track}):
        yield f"but must be on track {there.track_label(required)}", False
    for outage in railway.named_outages.get(site, ()):
        may_stay = start <= outage.start and line.has_arrived(holding[2], site)
        if outage.track == track and outage.start < end and start < outage.end and not may_stay:
            yield f"which is out of use from {format_clock(outage.start)} to {format_clock(outage.end)}", True


def _unfit(line: Occupancy, train: Train, call: int, number: int) -> Iterator[str]:
    """What a listed track lacks for a call, and whether the call's own list has it."""
    sites, sections, site = line.scenario.line.sites, line.scenario.line.sections, train.route.sites[call]
    if track := sites[site].listed_track(number):
        behind, ahead = train.route.beside(site)
        for section, ways, step, words in (
            (behind, track.from_, -1, "in from"),
            (ahead, track.to, 1, "out to"),
        ):
            if section is not None and ways is not None:
                neighbour = train.route.sites[call + step]
                if {sections[section].id, sites[neighbour].id}.isdisjoint(ways):
                    yield f"which has no way {words} {place(line.scenario, neighbour)}"
        length = train.stock.length_m if train.stock else 0
        if train.needs_platform(call) and track.platform_m is not None and track.platform_m < length:
            yield f"whose {track.platform_m:g} m platform is too short for {train.id}'s {length:g} m"
    for own in train.service.calls:
        if own.site == sites[site].id and own.tracks and number not in own.tracks:
            yield f"but {train.id} may take only track {' or '.join(map(sites[site].track_label, own.tracks))}"
