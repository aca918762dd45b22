"""Ways out of a conflict that ease no requirement: to leave out a train, or to build a loop or lengthen one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from math import ceil
from typing import NamedTuple

from meetpass.explain.documents import Edits, json_patch, texts_in
from meetpass.explain.requirements import Path, Removed
from meetpass.explain.trials import Trials
from meetpass.railway import Railway
from meetpass.scenario.trains import Train
from meetpass.search.budget import OutOfTime
from meetpass.timetable.result import Relaxation
from meetpass.timetable.words import between, listed, place

_TRAINS_TRIED = 4


class TrackRemedy(NamedTuple):
    """More track, after which the trains of a conflict have a timetable."""

    finding: str
    """What is lacking, as a sentence."""
    advice: str
    edits: Edits


def leaving_out(trials: Trials, railway: Railway, trains: Sequence[Train]) -> Relaxation | None:
    """The least important of these trains without which the whole scenario has a timetable.

    A service can only lose its last train, so that stands in for the others.
    """
    document, last = trials.document, {train.service_index: train for train in railway.trains}
    free = {last[train.service_index] for train in trains if not (train.fixed or train.past)}
    ranked = sorted(free, key=lambda own: (own.service.priority, own.service.weight, -own.service_index))
    with suppress(OutOfTime):
        for train in ranked[:_TRAINS_TRIED] if railway.trains[1:] and not railway.scenario.situation else ():
            if (edits := _without(trials, train)) and trials.status(edits) == "feasible":
                return Relaxation(message=f"Leave out {train.id}.", patch=json_patch(document, edits))
    return None


def _without(trials: Trials, train: Train) -> Edits | None:
    """`None` where the trains that are left would change their ids, and other fields name them."""
    service, document = train.service, trials.document
    gone = {train.id} if train.number else {train.id, service.id}
    edits: Edits = (
        {("services", train.service_index, "count"): train.number}
        if train.number
        else {("services", train.service_index): Removed}
    )
    for field in ("links", "orders", "meets", "fixed"):
        for index, item in enumerate(document.get(field) or ()):
            names = {*texts_in([item.get(key) for key in _naming_trains(field)])}
            if train.number == 1 and names & {service.id, service.train_id(0)}:
                return None
            edits |= {(field, index): Removed} if names & gone else {}
    for index, closure in enumerate(document.get("closures", ())):
        if train.number == 1 and service.train_id(0) in closure.get("exempt", ()):
            return None
        if train.id in closure.get("exempt", ()):
            edits["closures", index, "exempt"] = [name for name in closure["exempt"] if name != train.id]
    return edits


def _naming_trains(field: str) -> Sequence[str]:
    return {"links": ("from", "to"), "orders": ("first", "second"), "meets": ("trains",), "fixed": ("id",)}[
        field
    ]


def more_track(trials: Trials, railway: Railway, trains: Sequence[Train]) -> TrackRemedy | None:
    """One loop that is too short, or else one that is missing, if that is all that these trains lack."""
    with suppress(OutOfTime):
        for kind in (_longer_loops, _new_loops, _second_tracks) if trains[1:] else ():
            remedies = list(kind(railway, trains))
            together = {path: value for remedy in remedies for path, value in remedy.edits.items()}
            if remedies[1:] and trials.status(together, trains) != "feasible":
                continue
            for remedy in remedies:
                if trials.status(remedy.edits, trains) == "feasible":
                    return remedy
    return None


def as_relaxation(trials: Trials, remedy: TrackRemedy) -> Relaxation:
    """It is `partial` unless the whole scenario is found to have a timetable with it."""
    works = False
    with suppress(OutOfTime):
        works = trials.status(remedy.edits) == "feasible"
    caveat = "" if works else " That settles this conflict, but the scenario may have others."
    patch = json_patch(trials.document, remedy.edits)
    return Relaxation(message=remedy.advice + caveat, patch=patch, partial=not works or None)


def _shared_sites(trains: Sequence[Train]) -> list[int]:
    return sorted(
        {
            site
            for one, other in combinations(trains, 2)
            for site in one.route.call_at.keys() & other.route.sites
        }
    )


def _longer_loops(railway: Railway, trains: Sequence[Train]) -> Iterator[TrackRemedy]:
    for index in _shared_sites(trains):
        site, where = railway.scenario.line.sites[index], place(railway.scenario, index)
        lengths = {
            train.id: train.stock.length_m for train in trains if train.stock and index in train.route.call_at
        }
        path, needed = ("line", "sites", index), ceil(max(lengths.values(), default=0))
        given: dict[Path, float | None] = {(*path, "length_m"): site.length_m}
        given |= {(*path, "tracks", k, "length_m"): track.length_m for k, track in enumerate(site.listed)}
        short = {field: metres for field, metres in given.items() if metres is not None and metres < needed}
        if short and site.capacity > 1:
            metres = max(short.values())
            long = [name for name, length in lengths.items() if length > metres]
            finding = f"The loop at {where} is {metres:g} m long, too short for {listed(long)}."
            advice = f"Lengthen the loop at {where} to {needed} m."
            yield TrackRemedy(finding, advice, dict.fromkeys(short, needed))


def _new_loops(railway: Railway, trains: Sequence[Train]) -> Iterator[TrackRemedy]:
    shared, sites = _shared_sites(trains), railway.scenario.line.sites
    for index in (index for index in shared if sites[index].capacity == 1 and not sites[index].listed):
        where, names = (
            place(railway.scenario, index),
            [own.id for own in trains if index in own.route.call_at],
        )
        finding = f"There is no loop at {where}, where {listed(names)} could pass each other."
        loop = {"tracks": 2} | ({} if sites[index].block_post else {"block_post": True})
        advice = (
            f"Give {where} a second track{'' if sites[index].block_post else ', and make it a block post'}."
        )
        yield TrackRemedy(finding, advice, {("line", "sites", index, field): loop[field] for field in loop})


def _second_tracks(railway: Railway, trains: Sequence[Train]) -> Iterator[TrackRemedy]:
    """A loop between two sites would need a site of its own, so the patch doubles the section instead."""
    scenario, ways = railway.scenario, dict[int, set[bool]]()
    for train in trains:
        for section, up in zip(train.route.sections, train.route.up, strict=True):
            ways.setdefault(section, set()).add(up)
    shared = [section for section in sorted(ways) if len(ways[section]) > 1]
    ends = [site for section in shared for site in scenario.network.ends[section]]
    if any(ends.count(site) > 1 and railway.tracks[site] > 1 for site in ends):
        return  # They have a loop, and something else keeps them from using it.
    for section in (section for section in shared if railway.sections[section].single):
        where = between(scenario, *scenario.network.ends[section])
        finding = f"There is no loop {where}, where they could pass each other."
        yield TrackRemedy(
            finding, f"Lay a second track {where}.", {("line", "sections", section, "tracks"): 2}
        )
