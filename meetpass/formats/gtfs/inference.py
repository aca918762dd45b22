"""The track that a feed's timetable needs: laid where the user gave none, and otherwise told."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from meetpass.formats.gtfs.feed import listed
from meetpass.formats.gtfs.fitting import Fit, Need, fit
from meetpass.formats.gtfs.layout import Layout
from meetpass.formats.gtfs.runs import FeedCall, Tracks, TripRun
from meetpass.formats.gtfs.vehicles import FeedLink
from meetpass.formats.options import remark
from meetpass.scenario.line import Line, Site
from meetpass.scenario.parsing import parse_model
from meetpass.scenario.values import format_clock

_EXAMPLES = 3


def fitted_to_track(
    ids: Mapping[TripRun, str],
    links: Sequence[FeedLink],
    tracks: Tracks,
    *,
    infer: bool,
    of_a_period: bool = False,
) -> tuple[Tracks, list[FeedLink]]:
    """Set the runs' times so that they need the least track beyond `tracks`. With `infer`, add that track."""
    if (found := fit(list(ids), links, tracks, of_a_period=of_a_period)) is None:
        remark("the search for the track that the timetable needs found nothing in time: take fewer routes")
        return tracks, list(links)
    _set_times(found, ids)
    halts = set(_halts_on_double_track(found, tracks)) if infer else set()
    for need in sorted(found.needs, key=lambda need: _position(need, tracks)):
        if need.kind == "tracks" and need.place in halts:
            continue
        what = _described(need, found, tracks)
        remark(f"{'inferred' if infer else 'the timetable also needs'} {what}: {_evidence(need, ids)}")
    if not found.proved:
        remark("the search for the least track was cut short, so less may do")
    if not infer:
        return tracks, list(links)
    if not found.needs:
        remark("inferred single track with no loop, as no two trains meet")
    line, moved = _with_needs(found, tracks, halts)
    for run in ids:
        run.calls[:] = _with_loops(run, found, tracks, moved)
    positions = {stop: moved[site] for stop, site in tracks.layout.positions.items()}
    return Tracks(Layout(line, positions), ()), [link._replace(site=moved[link.site]) for link in links]


def _set_times(found: Fit, ids: Mapping[TripRun, str]) -> None:
    moved = []
    for run, times in found.times.items():
        for k, (call, own) in enumerate(zip(run.calls, times, strict=True)):
            run.calls[k] = call._replace(arrival=own[0], departure=own[1])
            moved += [ids[run]] if call.published and own != (call.arrival, call.departure) else []
    if moved:
        remark(f"trains whose times were moved by under a minute, to keep the headways: {listed(moved, 5)}")


def _position(need: Need, tracks: Tracks) -> float:
    return need.place if need.kind == "tracks" else max(tracks.network.ends[need.place]) - 0.5


def _name(site: Site) -> str:
    return site.name or site.id


def _described(need: Need, found: Fit, tracks: Tracks) -> str:
    if need.kind == "tracks":
        return f"{'a loop' if need.amount == 2 else f'{need.amount} tracks'} at {_name(tracks.line.sites[need.place])}"
    start, end = (_name(tracks.line.sites[site]) for site in tracks.network.ends[need.place])
    if need.kind == "loop":
        size = "" if need.amount == 2 else f" of {need.amount} tracks"
        return f"a loop{size} between {start} and {end}, about {found.loops[need.place].share:.0%} of the way"
    what = "double track" if need.kind == "double" else f"a following headway of {need.amount} s"
    return f"{what} between {start} and {end}"


def _evidence(need: Need, ids: Mapping[TripRun, str]) -> str:
    cases = [
        f"{' and '.join(ids[run] for run in clash.runs)} at {format_clock(clash.time)[:-3]}"
        for clash in sorted(need.clashes, key=lambda clash: clash.time)
    ]
    cases = list(dict.fromkeys(cases))
    return "; ".join(cases[:_EXAMPLES]) + (f"; {more} more" if (more := len(cases[_EXAMPLES:])) else "")


def _with_needs(found: Fit, tracks: Tracks, halts: Collection[int]) -> tuple[Line, dict[int, int]]:
    """The line, and the index that each old site has in it. That of section k's loop is under -1 - k."""
    document, network = tracks.line.document(), tracks.network
    sites: dict[int, dict[str, Any]] = dict(enumerate(document["sites"]))
    order: dict[int, float] = {site: site for site in sites}
    sections: list[dict[str, Any]] = document["sections"]
    for need in found.needs:
        size = {"tracks": need.amount} if need.amount > 2 else {}
        if need.kind == "tracks":
            sites[need.place] |= {"type": "station"} | size
        elif need.kind == "loop":
            ends = (tracks.line.sites[site] for site in network.ends[need.place])
            sites[-1 - need.place] = _loop_site(*ends, share=found.loops[need.place].share) | size
            order[-1 - need.place] = _position(need, tracks)
        else:
            sections[need.place]["tracks" if need.kind == "double" else "following_headway_s"] = need.amount
    for site in halts:
        sites[site] |= {"type": "halt", "tracks": 2}
    for section in sorted(found.loops, reverse=True):
        loop, whole = sites[-1 - section]["id"], sections[section]
        halves = [whole, whole] if network.is_line else [whole | {"to": loop}, whole | {"from": loop}]
        sections[section : section + 1] = halves
    placed = sorted(sites, key=order.__getitem__)
    line = parse_model(Line, {"sites": [sites[site] for site in placed], "sections": sections})
    return line, {site: index for index, site in enumerate(placed)}


def _loop_site(start: Site, end: Site, *, share: float) -> dict[str, Any]:
    site: dict[str, Any] = {
        "id": f"{start.id[:90]}~{end.id[:90]}",
        "name": f"{_name(start)[:400]} – {_name(end)[:400]} loop",
        "type": "loop",
    }
    for field, one, other in (("lat", start.lat, end.lat), ("lon", start.lon, end.lon)):
        if one is not None and other is not None:
            site[field] = round(one + share * (other - one), 6)
    return site


def _halts_on_double_track(found: Fit, tracks: Tracks) -> Iterator[int]:
    """A stop amid double track has a track each way. It needs no points unless trains overtake, start or end."""
    doubled = {need.place for need in found.needs if need.kind == "double"}
    crowds = {need.place: need.clashes for need in found.needs if need.kind == "tracks"}
    termini = {run.calls[end].site for run in found.times for end in (0, -1)}
    for site, beside in enumerate(tracks.network.neighbours):
        amid = len(beside) == 2 and doubled.issuperset(section for section, _ in beside)
        passing = site not in termini and all(_are_opposed(each.runs, site) for each in crowds.get(site, ()))
        if amid and (site not in crowds or passing):
            yield site


def _are_opposed(runs: Sequence[TripRun], site: int) -> bool:
    come_from = {before.site for run in runs for before, call in pairwise(run.calls) if call.site == site}
    return len(come_from) == len(runs)


def _with_loops(run: TripRun, found: Fit, tracks: Tracks, moved: Mapping[int, int]) -> list[FeedCall]:
    calls = [run.calls[0]._replace(site=moved[run.calls[0].site])]
    for before, call in pairwise(run.calls):
        section, least = tracks.section(before.site, call.site), 0
        if loop := found.loops.get(section):
            share = loop.share if tracks.network.ends[section][0] == before.site else 1 - loop.share
            least = max(1, round(share * call.least_run_s))
            passes = before.departure + max(1, int(share * (call.arrival - before.departure)))
            times = loop.times.get(run, (passes, passes))
            calls.append(FeedCall(moved[-1 - section], *times, public=False, least_run_s=least))
        calls.append(call._replace(site=moved[call.site], least_run_s=max(1, call.least_run_s - least)))
    return calls
