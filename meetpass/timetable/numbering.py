"""Track numbers for a timetable's calls."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, count, repeat

from meetpass.colouring import OverlapGraph
from meetpass.railway import Railway
from meetpass.scenario.given_timetable import GivenTrain
from meetpass.timetable.occupancy import Holding, Occupancy
from meetpass.timetable.reading import known_times, known_tracks
from meetpass.timetable.track_search import Domains, suiting_tracks
from meetpass.tracks import Claim, assign, busy_periods
from meetpass.turnarounds import Turnarounds

Kinds = Sequence[Mapping[int, Sequence[int]]]
"""By train and site: the tracks among which it has to stay."""

_MAIN = 1
_LONG_FREE_S = 900
_MOST_WISHES = 200
"""A busy period's wishes are tried in no more than about this many groups."""


def claims_at(line: Occupancy, site: int) -> list[Claim]:
    """What the rules allow each holding of a site, in their order, and then the tracks that are named as out of use."""
    railway, claims = line.railway, []
    tracks, platforms = _numbers(railway.tracks[site]), _numbers(railway.platforms[site])
    for holding in line.holdings[site]:
        start, end, first, _ = holding
        if pinned := required_track(line, holding, site):
            claims.append(Claim(start, end, (pinned,), line.has_arrived(first, site)))
        elif site in railway.listing_sites:
            claims.append(Claim(start, end, _fitting(line, holding, site)))
        else:
            stops = platforms is not tracks and line.needs_platform(holding, site)
            claims.append(Claim(start, end, platforms if stops else tracks))
    return claims + [
        Claim(start, end, (track or 0,), True) for start, end, track in railway.named_outages.get(site, ())
    ]


def _fitting(line: Occupancy, holding: Holding, site: int) -> Sequence[int]:
    """The tracks that can take every train of a stay, those that hinder it least first. If none can, any."""
    railway, calls = line.railway, line.calls_of(holding, site)
    common = set.intersection(*(set(railway.fitting_tracks(train, call)) for train, call in calls))
    tracks = sorted(common) or _numbers(railway.tracks[site])
    return tuple(
        sorted(tracks, key=lambda track: max(railway.timer.hindrance(*call, track) for call in calls))
    )


def required_track(line: Occupancy, holding: Holding, site: int) -> int | None:
    """The one that a fact or the `fixed` timetable gives, or the direction at a halt on double track."""
    if site in line.railway.halts_each_way:
        return line.railway.track_of_direction(*line.calls_of(holding, site)[0])
    if holding[2] == holding[3] and not line.trains[holding[2]].tracks:
        return None
    return next(filter(None, (train.tracks.get(call) for train, call in line.calls_of(holding, site))), None)


def usual_tracks(railway: Railway) -> list[dict[int, int]]:
    """By train and site: the published tracks in a re-plan, and otherwise those of the previous plan."""
    if railway.scenario.published:
        return [dict(train.published_tracks) for train in railway.trains]
    return known_tracks(railway, railway.scenario.previous_plan or ())


def numbered(
    line: Occupancy, wanted: Sequence[Mapping[int, int]], kinds: Kinds | None = None
) -> list[dict[int, int]]:
    """Each train's tracks by site: those `wanted` if that can be, the main track for a long train, or the lowest.

    Beside double track a down train prefers 2. For `expected_delay`, trains avoid a track that has just been in use.
    Where the times overfill a site, numbers run past its last track.

    Where the track changes a train's times, a solver has chosen its `kinds`. Without those, it has the track that
    `line` gives, or else one that suits the times.
    """
    if line.scenario.calendars:
        return _numbered_on_all_dates(line, wanted, kinds)
    claims = [claims_at(line, site) for site in range(len(line.holdings))]
    suiting: Mapping[int, Sequence[int]] = {}
    if kinds is not None:
        for site in line.railway.listing_sites:
            narrow(line, site, claims[site], kinds)
    elif line.railway.differing_sites:
        suiting = _suiting(line, claims, wanted)
    numbers: list[dict[int, int]] = [{} for _ in line.trains]
    for site, holdings in enumerate(line.holdings):
        tracks = suiting.get(site) or _numbered_at(line, site, claims[site], wanted)
        for holding, track in zip(holdings, tracks, strict=False):
            for train in holding[2:3] if holding[2] == holding[3] else line.trains_of(holding, site):
                numbers[train][site] = track
    return numbers


def stays_on_all_dates(
    line: Occupancy, site: int, pinned: Sequence[Mapping[int, int]]
) -> tuple[OverlapGraph[int], dict[int, int]]:
    """With calendars: which stays in a site overlap on some date, and each train's stay. Some tracks are `pinned`.

    Trains that are one vehicle on any date have one stay. A track that is out of use is a stay with a number below 0.
    """
    turns = (own for own in line.railway.dated_links if own.link.turnaround)
    shared = Turnarounds(own[:2] for own in turns if line.trains[own.feeder].route.sites[-1] == site).stays
    stay_of = {train: train for _, _, train in line.visits[site]}
    stay_of |= {train: stay.feeders[0] for stay in shared for train in stay.trains if train in stay_of}
    claims, outages = list[tuple[Claim, int, int]](), count(-1, -1)
    for number, (kind, day) in enumerate(line.days()):
        trains = (stay_of[kind.runs[holding[2]].train] for holding in day.holdings[site])
        claims += zip(claims_at(day, site), chain(trains, outages), repeat(number), strict=False)
    graph, present = OverlapGraph[int](), dict[int, list[tuple[Claim, int]]]()
    for claim, stay, number in sorted(claims, key=lambda each: each[0][:2]):
        graph.allow(stay, claim.tracks)
        present[number] = [each for each in present.get(number, ()) if each[0].end > claim.start]
        for other, its_stay in present[number]:
            if not (claim.settled and other.settled):
                graph.keep_apart(stay, its_stay)
        present[number].append((claim, stay))
    for train, stay in stay_of.items():
        if track := pinned[train].get(site):
            graph.allow(stay, [track])
    return graph, stay_of


def _numbered_on_all_dates(
    line: Occupancy, wanted: Sequence[Mapping[int, int]], kinds: Kinds | None
) -> list[dict[int, int]]:
    """A train prefers the track that it would have if its most frequent kind of day were the only one."""
    preferred: list[dict[int, int]] = [{} for _ in line.trains]
    for kind, day in sorted(line.days(), key=lambda each: each[0].dates.bit_count()):
        trains = [run.train for run in kind.runs]
        found = numbered(
            day, [wanted[train] for train in trains], kinds and [kinds[train] for train in trains]
        )
        for run, tracks in zip(kind.runs, found, strict=True):
            preferred[run.train] |= {} if run.day else tracks

    def number(site: int, domains: Domains) -> Sequence[int]:
        trains = [holding[2] for holding in line.holdings[site]]
        for pinned in (wanted, [{}] * len(wanted)):
            graph, stay_of = stays_on_all_dates(line, site, pinned)
            for k, train in enumerate(trains):
                if among := domains.get((site, k)) or (kinds and kinds[train].get(site)):
                    graph.allow(stay_of[train], among)
            for train, stay in stay_of.items():
                graph.tracks[stay] = sorted(graph.tracks[stay], key=preferred[train][site].__ne__)
            if (tracks := graph.coloured()) is not None:
                break
        tracks = tracks or graph.with_spare_tracks(line.railway.tracks[site] + 1)
        return [tracks[stay_of[train]] for train in trains]

    suiting = (
        suiting_tracks(line, _domains(line), number) if kinds is None and line.railway.differing_sites else {}
    )
    numbers: list[dict[int, int]] = [{} for _ in line.trains]
    for site, holdings in enumerate(line.holdings):
        for holding, track in zip(holdings, suiting.get(site) or number(site, {}), strict=True):
            numbers[holding[2]][site] = track
    return numbers


def tracks_for(railway: Railway, given: Sequence[GivenTrain]) -> list[dict[int, int]]:
    """By train and site: the tracks that a timetable gives. Where they change running times, all the others too."""
    stated = known_tracks(railway, given)
    if not railway.differing_sites:
        return stated
    found = numbered(Occupancy(railway, known_times(railway, given), stated), stated)
    return [others | own for others, own in zip(found, stated, strict=True)]


def narrow(line: Occupancy, site: int, claims: list[Claim], kinds: Kinds) -> None:
    for k, holding in enumerate(line.holdings[site]):
        for kind in filter(None, (kinds[train].get(site) for train in line.trains_of(holding, site))):
            claims[k] = claims[k]._replace(
                tracks=[track for track in claims[k].tracks if track in kind] or kind
            )


def _suiting(
    line: Occupancy, claims: Sequence[list[Claim]], wanted: Sequence[Mapping[int, int]]
) -> Mapping[int, Sequence[int]]:
    def number(site: int, domains: Domains) -> Sequence[int]:
        own = [
            claim._replace(tracks=domains.get((site, k), claim.tracks))
            for k, claim in enumerate(claims[site])
        ]
        return _numbered_at(line, site, own, wanted)

    return suiting_tracks(line, _domains(line), number)


def _domains(line: Occupancy) -> Domains:
    """Where tracks differ: the one that the timetable gives a stay or that it must have, or else those that fit it."""
    domains: Domains = {}
    for site in line.railway.differing_sites:
        for k, holding in enumerate(line.holdings[site]):
            given = [line.tracks[train].get(site) for train in line.trains_of(holding, site)]
            track = next(filter(None, given), None) or required_track(line, holding, site)
            domains[site, k] = [track] if track else _fitting(line, holding, site)
    return domains


def _numbered_at(
    line: Occupancy, site: int, claims: list[Claim], wanted: Sequence[Mapping[int, int]]
) -> Sequence[int]:
    there = line.scenario.line.sites[site]
    is_short = there.length_m is not None and not there.listed
    wishes = [
        wanted[first].get(site)
        or wanted[last].get(site)
        or (_MAIN if is_short and line.is_too_long(first, site) else None)
        for _, _, first, last in line.holdings[site]
    ]
    wishes += [None] * (len(claims) - len(wishes))
    if line.railway.tracks[site] > 1:
        _prefer_own_side(line, site, claims)
        if any(level.expected_delay for level in line.scenario.objective):
            _prefer_long_free(claims, wishes)
    if site not in line.railway.named_outages and (found := _first_free(claims, wishes)):
        return found
    found = [0] * len(claims)
    for period in busy_periods(claims):
        tracks = _granting([claims[k] for k in period], [wishes[k] for k in period])
        for index, track in zip(period, tracks, strict=True):
            found[index] = track
    return found


def _first_free(claims: Sequence[Claim], wishes: Sequence[int | None]) -> list[int] | None:
    """Mostly each claim in turn can have its wish, or else the first of its tracks that is free."""
    free_from, found = dict[int, int](), []
    for (start, end, tracks, _), wish in zip(claims, wishes, strict=True):
        for track in (wish,) if wish and wish in tracks else tracks:
            if free_from.get(track, start) <= start:
                break
        else:
            return None
        free_from[track] = end
        found.append(track)
    return found


@cache
def _numbers(count: int) -> tuple[int, ...]:
    return tuple(range(1, count + 1))


def _prefer_own_side(line: Occupancy, site: int, claims: list[Claim]) -> None:
    double = [s for s, _ in line.scenario.network.neighbours[site] if not line.railway.sections[s].single]
    for index, (_, _, train, _) in enumerate(line.holdings[site] if double else ()):
        route, tracks = line.trains[train].route, claims[index].tracks
        beside = [section for section in route.beside(site) if section is not None]
        section = next((section for section in beside if section in double), beside[0])
        if (
            tuple(tracks[:2]) == (1, 2)
            and site not in line.railway.differing_sites
            and not line.runs_up(train, section)
        ):
            claims[index] = claims[index]._replace(tracks=(2, 1, *tracks[2:]))


def _prefer_long_free(claims: list[Claim], wishes: Sequence[int | None]) -> None:
    """A late train holds up the next on its track."""
    free_from: dict[int, int] = {}
    for index, (claim, wish) in enumerate(zip(claims, wishes, strict=True)):
        long_ago = claim.start - _LONG_FREE_S
        since = {track: max(long_ago, free_from.get(track, long_ago)) for track in claim.tracks}
        tracks = sorted(since, key=since.__getitem__)
        claims[index] = claim._replace(tracks=tracks)
        free_from[wish or next(iter(tracks), 0)] = claim.end


def _granting(claims: list[Claim], wishes: Sequence[int | None]) -> Sequence[int]:
    """Tracks for one busy period, with as many wishes granted as a greedy choice finds."""
    asked = [k for k, wish in enumerate(wishes) if wish in claims[k].tracks and claims[k].tracks[1:]]
    if len(claims) == 1:
        return [wishes[0] or 0] if asked else claims[0].tracks[:1]
    if (found := assign(claims)) is None:
        spare = _numbers(len(claims) + max(track for claim in claims for track in claim.tracks))
        return assign([claim._replace(tracks=(*claim.tracks, *spare)) for claim in claims]) or ()
    groups = [asked] if asked else []
    while groups:
        group, tried = groups.pop(), list(claims)
        for k in group:
            tried[k] = claims[k]._replace(tracks=(wishes[k] or 0,))
        if (granted := assign(tried)) is not None:
            claims, found = tried, granted
        elif len(group) > 1 and len(asked) <= _MOST_WISHES * len(group):
            groups += group[len(group) // 2 :], group[: len(group) // 2]
    return found
