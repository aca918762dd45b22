"""A simulation with calendars: each kind of day is simulated by itself, and counts as often as it has dates."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import hypot
from typing import Any, NamedTuple

from meetpass.robustness.answer import (
    CallLateness,
    Lateness,
    MeetLateness,
    Punctuality,
    Simulation,
    SiteLateness,
    TrainLateness,
)


class Sampled(NamedTuple):
    """One kind of day."""

    found: Simulation
    dates: int
    arrivals: dict[str | None, int]
    """How many count at each site, and under `None` at all."""


def over_all_dates(
    kinds: Sequence[Sampled], trains: Iterable[str], sites: Iterable[str], most_meets: int
) -> dict[str, Any]:
    """The fields of a `Simulation`, but for its settings. `trains` and `sites` give the order."""
    of_train, of_site = defaultdict(list), defaultdict(list)
    passed_on: dict[tuple[str, ...], float] = defaultdict(float)
    for found, dates, arrivals in kinds:
        for train in found.trains:
            of_train[train.id].append((train, dates))
        for site in found.sites:
            of_site[site.site].append((site, dates * arrivals[site.site]))
        for meet in found.meets:
            passed_on[meet.site, *meet.trains] += meet.passed_on_s * dates / sum(own.dates for own in kinds)
    worst = sorted(passed_on.items(), key=lambda each: -each[1])[:most_meets]
    return _mean([(found, dates * arrivals[None]) for found, dates, arrivals in kinds]) | {
        "trains": [_train(of_train[name]) for name in trains if name in of_train],
        "sites": [SiteLateness(**_mean(of_site[name]), site=name) for name in sites if name in of_site],
        "meets": [
            MeetLateness(site=site, trains=pair, passed_on_s=round(own, 2)) for (site, *pair), own in worst
        ],
        "warnings": list(dict.fromkeys(text for own in kinds for text in own.found.warnings or ())) or None,
    }


def _train(parts: Sequence[tuple[TrainLateness, int]]) -> TrainLateness:
    total = sum(weight for _, weight in parts)
    calls = [
        CallLateness(
            site=call.site,
            **{
                field: round(sum(getattr(own.calls[k], field) * weight for own, weight in parts) / total, 2)
                for field in ("arrival_delay_s", "departure_delay_s")
            },
        )
        for k, call in enumerate(parts[0][0].calls)
    ]
    return TrainLateness(**_mean(parts), id=parts[0][0].id, calls=calls)


def _mean(parts: Sequence[tuple[Lateness, int]]) -> dict[str, Any]:
    """The kinds of day are drawn independently, so their errors add as squares."""
    total = sum(weight for _, weight in parts)
    shares = [(own, weight / total) for own, weight in parts]
    mean = sum(own.mean_delay_s * share for own, share in shares)
    error = hypot(*((own.confidence_interval_s[1] - own.mean_delay_s) * share for own, share in shares))
    on_time = {
        field: round(sum(getattr(own.punctuality, field) * share for own, share in shares), 4)
        for field in Punctuality.model_fields
    }
    return {
        "mean_delay_s": round(mean, 2),
        "confidence_interval_s": (round(max(0, mean - error), 2), round(mean + error, 2)),
        "punctuality": Punctuality(**on_time),
    }
