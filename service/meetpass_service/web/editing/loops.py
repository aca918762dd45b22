"""Adds a loop, which splits its section, and removes a site, which joins its two."""

from itertools import pairwise

from meetpass import api
from meetpass.errors import FieldError, InvalidInput
from meetpass.scenario.given_timetable import GivenCall
from meetpass.scenario.line import Line
from meetpass.scenario.models import Scenario
from meetpass.scenario.network import Network
from meetpass.scenario.splitting import (
    ALONG,
    keep_routes,
    rejoin_tracks,
    routes_of,
    run_range,
    section_parts,
    set_list,
    split_section,
    tidy,
    way,
    within,
)
from meetpass.scenario.values import Document, Range, format_clock
from meetpass_service.web.editing.references import STRETCHES, TIMETABLES, references


def refusal(field: str, cause: str) -> InvalidInput:
    return InvalidInput([FieldError(f"/edit/{field}", cause)])


def add_loop(document: Document, scenario: Scenario, index: int, site: Document, share: float) -> None:
    """Put `site` in a section, at this share of the way up it. Every train keeps its route and its times."""
    network, sites = scenario.network, scenario.line.sites
    if site["id"] in network.site_index or site["id"] in network.section_index:
        raise refusal("id", f"{site['id']!r} is taken")
    start, end = (sites[k] for k in network.ends[index])
    if not (start.lat is None or start.lon is None or end.lat is None or end.lon is None):
        site["lat"] = round(start.lat + (end.lat - start.lat) * share, 6)
        site["lon"] = round(start.lon + (end.lon - start.lon) * share, 6)
    split_section(document, scenario, index, site, share)
    _split_works(document, scenario, index, share)
    _add_passes(document, (start.id, site["id"], end.id))


def remove_site(document: Document, scenario: Scenario, index: int) -> None:
    """Take out a site at the end of the track with its section, or one between two sections."""
    network, name, line = scenario.network, scenario.line.sites[index].id, document["line"]
    beside = sorted(network.neighbours[index])
    if len(beside) > 2:
        raise refusal("site", f"{name} is a junction: remove one of its branches first")
    gone = {line["sections"][k].get("id") for k, _ in beside} - {None}
    uses = [each for each in references(document, "sites") if each.name == name]
    uses += (each for each in references(document, "sections") if each.name in gone)
    for use in uses:
        if not use.path.startswith("/line/") and "/calls/" not in use.path and "/via/" not in use.path:
            raise refusal("site", f"{use.name} is still named at {use.path}: change that first")
    routes = routes_of(scenario)
    for route, written in zip(routes, document["services"], strict=True):
        if index in route.call_at:
            _join_runs(written, name, scenario.line.sites[route.sites[route.call_at[index] + 1]].id)
            set_list(written, "via", [each for each in written.get("via") or () if each not in {name, *gone}])
    if len(beside) == 2:
        (kept, _), (other, far) = beside
        onward = network.ends[kept][1] == index
        turned = (network.ends[other][0] == index) != onward
        _join(line["sections"][kept], line["sections"][other], onward=onward, turned=turned)
        if not network.is_line:
            line["sections"][kept]["to" if onward else "from"] = scenario.line.sites[far].id
    for section, neighbour in beside:
        beyond = [scenario.line.sites[other].id for k, other in beside if k != section]
        rejoin_tracks(line["sites"][neighbour], dict.fromkeys((name, *gone), beyond))
    lost, _ = beside[-1]
    del line["sections"][lost], line["sites"][index]
    keep_routes(document, [[k - (k > lost) for k in route.sections if k != lost] for route in routes])
    for train in _listed_trains(document):
        train["calls"][:] = [call for call in train["calls"] if call["site"] != name]


def _split_works(document: Document, scenario: Scenario, index: int, share: float) -> None:
    """Works and orders on the section hold on both its parts, and slow a train as much as before."""
    line = Line.model_validate(document["line"])
    after = Network(line)

    def place(section: int) -> Document:
        name, (start, end) = line.sections[section].id, after.ends[section]
        return {"section": name} if name else {"from": line.sites[start].id, "to": line.sites[end].id}

    for key in STRETCHES:
        pieces = []
        for item, written in zip(getattr(scenario, key), document.get(key) or (), strict=True):
            parts = section_parts(scenario.network.stretch(item), index)
            by_section = item.section or any(written.get(own) is not None for own in ("extra_s", "from_m"))
            turned = not item.section and way(after, item.from_, item.to) != parts
            if not turned and not (by_section and index in parts):
                pieces.append(written)
                continue
            for number, part in enumerate(parts):
                dropped = {"from", "to", "section", *(["id"] if number else [])}
                piece = place(part) | {k: v for k, v in written.items() if k not in dropped}
                at_m = line.sections[index].length_m or 0
                pieces += _shared_out(piece, part > index, at_m, share) if part - index in (0, 1) else [piece]
        set_list(document, key, pieces)


def _shared_out(piece: Document, second: bool, at_m: float, share: float) -> list[Document]:
    """What is left of a restriction in the first or the second part of its section."""
    if (extra := piece.get("extra_s")) is not None:
        return [piece | {"extra_s": extra - round(extra * share) if second else round(extra * share)}]
    if piece.get("from_m") is not None:
        return within([piece], *((at_m, float("inf")) if second else (0, at_m)))
    return [piece]


def _join_runs(service: Document, site: str, beyond: str) -> None:
    calls = {call["site"]: call for call in service.get("calls") or ()}
    given = [calls.get(name, {}).get("run_s") for name in (site, beyond)]
    if given.count(None) == 1:
        raise refusal(
            "site", f"{service['id']} has a running time on only one side of {site}: give both or neither"
        )
    if None not in given:
        one, other = map(Range.model_validate, given)
        pairs = (one.min, other.min), (one.max, other.max)
        calls[beyond]["run_s"] = run_range(*(None if a is None or b is None else a + b for a, b in pairs))
    if site in calls:
        set_list(service, "calls", [call for call in service["calls"] if call["site"] != site])


def _join(kept: Document, other: Document, *, onward: bool, turned: bool) -> None:
    """`other` lies beyond the kept section if `onward`, and runs the other way if `turned`."""
    for key, default in (
        ("tracks", 1),
        ("following_headway_s", None),
        ("opposing_headway_s", None),
        ("absolute_block", None),
    ):
        if kept.get(key, default) != other.get(key, default):
            raise refusal("site", f"the sections beside it differ in {key}: make them alike first")
    for key in "length_m", "speed_limit_kmh":
        if (kept.get(key) is None) != (other.get(key) is None):
            raise refusal("site", f"only one of the sections beside it has a {key}: give both or neither")
    if kept.get("length_m") is None:
        return
    top = max(part.get("speed_limit_kmh") or 0 for part in (kept, other))
    along: dict[str, list[Document]] = {key: [] for key in ALONG}
    reached = 0.0
    for part in (kept, other) if onward else (other, kept):
        length, limit = part["length_m"], part.get("speed_limit_kmh") or 0
        slower = [{"from_m": 0, "to_m": length, "kmh": limit}] * (limit < top)
        for key, more in zip(ALONG, (slower, []), strict=True):
            for each in [*more, *(part.get(key) or ())]:
                each = _turned(each, length) if turned and part is other else each
                along[key].append(each | {end: tidy(each[end] + reached) for end in ("from_m", "to_m")})
        reached += length
    kept |= {"length_m": tidy(reached)} | ({"speed_limit_kmh": top} if top else {})
    for key, stretches in along.items():
        set_list(kept, key, stretches)


def _turned(stretch: Document, length: float) -> Document:
    turned = stretch | {"from_m": length - stretch["to_m"], "to_m": length - stretch["from_m"]}
    if "permille" in stretch:
        turned["permille"] = -stretch["permille"]
    if "direction" in stretch:
        turned["direction"] = {"up": "down", "down": "up"}.get(stretch["direction"].strip().lower(), "both")
    return turned


def _listed_trains(document: Document) -> list[Document]:
    return [train for key in TIMETABLES if isinstance(document.get(key), list) for train in document[key]]


def _add_passes(document: Document, sites: tuple[str, str, str]) -> None:
    """A given timetable passes the loop when its least running times say that it would."""
    if not (trains := _listed_trains(document)):
        return
    bare = api.load_scenario({key: value for key, value in document.items() if key not in TIMETABLES})
    least = {
        service.train_id(number): {leg.to: leg.min_s for leg in times.sections}
        for service, times in zip(bare.services, api.running_times(bare).services, strict=True)
        for number in range(service.count)
    }
    start, loop, end = sites
    for train in trains:
        runs = least.get(train["id"], {})
        for place, (left, reached) in enumerate(pairwise(train["calls"]), 1):
            if loop in runs and {left["site"], reached["site"]} == {start, end}:
                leaves, arrives = (
                    GivenCall.model_validate(left).times[1],
                    GivenCall.model_validate(reached).times[0],
                )
                share = runs[loop] / max(1, runs[loop] + runs.get(reached["site"], 0))
                time = format_clock(leaves + round((arrives - leaves) * share))
                train["calls"].insert(place, {"site": loop, "arrival": time, "departure": time})
                break
