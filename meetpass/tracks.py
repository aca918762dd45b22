"""Gives each stay in a site one track for its whole length, or finds a few stays that cannot all have one.

Where some stays need certain tracks, a free track at every moment is not enough: a train cannot change its
track while it stands.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Claim(NamedTuple):
    start: int
    end: int
    tracks: Sequence[int]
    """Those that it may have, the most wanted first."""
    settled: bool = False
    """It has its one track whatever else does, as a fact or an outage has."""


def busy_periods(claims: Sequence[Claim]) -> Iterator[list[int]]:
    """The claims' indexes in order of time, cut wherever the site is empty."""
    period, until = list[int](), 0
    for index in sorted(range(len(claims)), key=lambda index: claims[index][:2]):
        if period and claims[index].start >= until:
            yield period
            period = []
        until = max(until, claims[index].end) if period else claims[index].end
        period.append(index)
    if period:
        yield period


def assign(claims: Sequence[Claim]) -> list[int] | None:
    """A track for each of the claims of one busy period, which come in order of time. `None` if there is no way."""
    settled = [claim for claim in claims if claim.settled]
    waiting = [claim for claim in claims if not claim.settled]
    choices = [
        [track for track in claim.tracks if track not in taken] if taken else claim.tracks
        for claim in waiting
        for taken in [
            {other.tracks[0] for other in settled if other.start < claim.end and claim.start < other.end}
        ]
    ]
    found = _search(waiting, choices)
    if found is None:
        return None
    chosen = iter(found)
    return [claim.tracks[0] if claim.settled else next(chosen) for claim in claims]


def obstruction(claims: Sequence[Claim]) -> list[int]:
    """Of a busy period that has no assignment, the indexes of some claims that have none, and none to spare."""
    kept, size = list(range(len(claims))), len(claims)
    while size > 1:
        size = (size + 1) // 2
        for part in [kept[start : start + size] for start in range(0, len(kept), size)]:
            rest = [index for index in kept if index not in part]
            if assign([claims[index] for index in rest]) is None:
                kept = rest
    return kept


def _search(claims: Sequence[Claim], choices: Sequence[Sequence[int]]) -> list[int] | None:
    """Depth first. Tracks that the same claims may have are alike, so a state that failed is known again by kinds."""
    free_from: dict[int, int] = {}
    chosen: list[tuple[int, int]] = []
    untried: list[Iterator[int]] = []
    failed: set[object] = set()
    kinds: list[frozenset[int]] = []

    def state() -> object:
        start = claims[len(chosen)].start
        held = ((end, [track in kind for kind in kinds]) for track, end in free_from.items() if end > start)
        return len(chosen), repr(sorted(held))

    while len(chosen) < len(claims):
        claim = claims[len(chosen)]
        if len(untried) == len(chosen):
            untried.append(iter(() if failed and state() in failed else choices[len(chosen)]))
        track = next(
            (track for track in untried[-1] if free_from.get(track, claim.start) <= claim.start), None
        )
        if track is not None:
            chosen.append((track, free_from.get(track, claims[0].start)))
            free_from[track] = claim.end
        elif not chosen:
            return None
        else:
            kinds = kinds or list(set(map(frozenset, choices)))
            failed.add(state())
            untried.pop()
            last, before = chosen.pop()
            free_from[last] = before
    return [track for track, _ in chosen]
