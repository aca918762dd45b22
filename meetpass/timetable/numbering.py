"""Track numbers for a timetable's calls."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, count, repeat

from meetpass.colouring import OverlapGraph
from meetpass.railway import Railway
from meetpass.timetable.occupancy import Holding, Occupancy
from meetpass.timetable.reading import known_tracks
from meetpass.tracks import Claim, assign, busy_periods
from meetpass.turnarounds import Turnarounds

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
        else:
            stops = platforms is not tracks and line.needs_platform(holding, site)
            claims.append(Claim(start, end, platforms if stops else tracks))
    return claims + [
        Claim(start, end, (track or 0,), True) for start, end, track in railway.named_outages.get(site, ())
    ]


def required_track(line: Occupancy, holding: Holding, site: int) -> int | None:
    """The one that a fact or the `fixed` timetable gives."""
    if holding[2] == holding[3] and not line.trains[holding[2]].tracks:
        return None
    return next(filter(None, (train.tracks.get(call) for train, call in line.calls_of(holding, site))), None)


def usual_tracks(railway: Railway) -> list[dict[int, int]]:
    """By train and site: the published tracks in a re-plan, and otherwise those of the previous plan."""
    if railway.scenario.published:
        return [dict(train.published_tracks) for train in railway.trains]
    return known_tracks(railway, railway.scenario.previous_plan or ())


def numbered(line: Occupancy, wanted: Sequence[Mapping[int, int]]) -> list[dict[int, int]]:
    """Each train's tracks by site: those `wanted` if that can be, the main track for a long train, or the lowest.

    Beside double track a down train prefers 2. For `expected_delay`, trains avoid a track that has just been in use.
    Where the times overfill a site, numbers run past its last track.
    """
    if line.scenario.calendars:
        return _numbered_on_all_dates(line, wanted)
    numbers: list[dict[int, int]] = [{} for _ in line.trains]
    for site, holdings in enumerate(line.holdings):
        for holding, track in zip(holdings, _numbered_at(line, site, wanted), strict=False):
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


def _numbered_on_all_dates(line: Occupancy, wanted: Sequence[Mapping[int, int]]) -> list[dict[int, int]]:
    """A train prefers the track that it would have if its most frequent kind of day were the only one."""
    preferred: list[dict[int, int]] = [{} for _ in line.trains]
    for kind, day in sorted(line.days(), key=lambda each: each[0].dates.bit_count()):
        for run, tracks in zip(
            kind.runs, numbered(day, [wanted[run.train] for run in kind.runs]), strict=True
        ):
            preferred[run.train] |= {} if run.day else tracks
    numbers: list[dict[int, int]] = [{} for _ in line.trains]
    for site in range(len(line.visits)):
        for pinned in (wanted, numbers):  # The second has none at this site yet.
            graph, stay_of = stays_on_all_dates(line, site, pinned)
            for train, stay in stay_of.items():
                graph.tracks[stay] = sorted(graph.tracks[stay], key=preferred[train][site].__ne__)
            if (found := graph.coloured()) is not None:
                break
        found = found or graph.with_spare_tracks(line.railway.tracks[site] + 1)
        for train, stay in stay_of.items():
            numbers[train][site] = found[stay]
    return numbers


def _numbered_at(line: Occupancy, site: int, wanted: Sequence[Mapping[int, int]]) -> Sequence[int]:
    claims, is_short = claims_at(line, site), line.scenario.line.sites[site].length_m is not None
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
        if tracks[:2] == (1, 2) and not line.runs_up(train, section):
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
