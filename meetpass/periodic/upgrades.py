"""The changes to a line whose effect on its capacity is studied: a loop at a site or between two, and double track."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import accumulate
from typing import Any, NamedTuple

from meetpass.periodic.answer import DoubleTrack, Interval, LoopAt, LoopBetween
from meetpass.railway import Railway
from meetpass.scenario.network import Route
from meetpass.scenario.splitting import free_name, split_section
from meetpass.scenario.values import Document

_NEAREST_SHARE = 0.1
"""A new loop lies at least this share of its section away from either end."""


class Upgrade(NamedTuple):
    """A line with one change, and how the answer describes that."""

    kind: type[Interval]
    fields: dict[str, Any]
    document: Document
    only_adds: bool
    """Whether every pattern of the line as it is still holds."""


def loops_at_sites(railway: Railway, document: Document) -> Iterator[Upgrade]:
    """Each site with one track gets a second like it, and the signals that a loop needs."""
    for index, site in enumerate(railway.scenario.line.sites):
        if site.capacity == 1:
            tracks = [track.document() for track in site.listed]
            tracks += [{field: value for field, value in each.items() if field != "name"} for each in tracks]
            changed = _changed(document, "sites", [index], {"tracks": tracks or 2, "block_post": True})
            yield Upgrade(LoopAt, {"site": site.id}, changed, only_adds=True)


def on_stretch(railway: Railway, document: Document, stretch: Route) -> Iterator[Upgrade]:
    """A loop half way along its single track, and double track on each of its sections and on all of them."""
    line = railway.scenario.line
    if not (legs := [k for k, section in enumerate(stretch.sections) if line.sections[section].tracks == 1]):
        return
    yield from _loop_half_way(railway, document, stretch, legs)
    for chosen in [*([leg] for leg in legs), *([legs] if legs[1:] else ())]:
        sections, sites = [stretch.sections[leg] for leg in chosen], stretch.sites[chosen[0] : chosen[-1] + 2]
        fields = {"from": line.sites[sites[0]].id, "to": line.sites[sites[-1]].id, "sections": sections}
        # A halt with a loop would come to have a track each way, and no more overtaking.
        only_adds = not any(
            line.sites[site].kind == "halt" and line.sites[site].capacity == 2 for site in sites
        )
        yield Upgrade(DoubleTrack, fields, _changed(document, "sections", sections, {"tracks": 2}), only_adds)


def _loop_half_way(
    railway: Railway, document: Document, stretch: Route, legs: Sequence[int]
) -> Iterator[Upgrade]:
    """Half way by the time that all the trains together take."""
    scenario, seconds = railway.scenario, [1.0] * len(stretch.sections)
    for train in railway.trains:
        for leg, section in enumerate(train.route.sections):
            if section in stretch.leg_on:
                seconds[stretch.leg_on[section]] += railway.running[train.service_index][leg][
                    True, True
                ].least
    starts = list(accumulate(seconds, initial=0.0))
    shares = {leg: (starts[-1] / 2 - starts[leg]) / seconds[leg] for leg in legs}
    leg = min(legs, key=lambda leg: max(-shares[leg], shares[leg] - 1) * seconds[leg])
    share = min(max(shares[leg], _NEAREST_SHARE), 1 - _NEAREST_SHARE)
    share, section = round(share if stretch.up[leg] else 1 - share, 2), stretch.sections[leg]
    if (length := scenario.line.sections[section].length_m) is not None and length * _NEAREST_SHARE < 1:
        return
    name = free_name("loop", {*scenario.site_index, *scenario.network.section_index})
    split_section(changed := deepcopy(document), scenario, section, {"id": name, "type": "loop"}, share)
    start, end = (scenario.line.sites[site].id for site in scenario.network.ends[section])
    fields = {
        "from": start,
        "to": end,
        "section": section,
        "share": share,
        "at_m": length and round(length * share),
    }
    yield Upgrade(LoopBetween, fields, changed, only_adds=False)


def _changed(document: Document, field: str, indexes: Sequence[int], change: Document) -> Document:
    items = [
        each | change if index in indexes else each for index, each in enumerate(document["line"][field])
    ]
    return document | {"line": document["line"] | {field: items}}
