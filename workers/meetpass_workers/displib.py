"""One attempt at a DISPLIB job."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from meetpass.api import solve_displib
from meetpass.displib.documents import DisplibResult
from meetpass.planning.progress import Progress
from meetpass.planning.results import gap


def attempt_displib(
    problem: Mapping[str, Any],
    earlier: str | None,
    on_progress: Callable[[Progress[DisplibResult]], None],
    stop: threading.Event,
) -> DisplibResult:
    """The search begins anew, so the result of `earlier` attempts stands until it finds one that is as good."""
    kept = DisplibResult.model_validate_json(earlier) if earlier else None
    if kept is None or (value := kept.objective[0].value) is None:
        return solve_displib(problem, on_progress=on_progress, stop=stop)

    def report(progress: Progress[DisplibResult]) -> None:
        if progress.value is None or progress.value > value:
            closeness = None if progress.bound is None else gap(value, progress.bound)
            progress = replace(progress, value=value, gap=closeness, improved=False)
        on_progress(progress)

    result = solve_displib(problem, on_progress=report, stop=stop)
    found = result.objective[0].value
    return kept if found is None or found > value else result
