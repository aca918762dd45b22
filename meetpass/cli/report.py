"""Results and checks as text for people."""

import json
import shutil
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from meetpass.cli.terminal import columns, printable
from meetpass.cli.timetable_grid import timetable_grid
from meetpass.scenario.models import Scenario
from meetpass.timetable.result import (
    BaselineComparison,
    Check,
    Explanation,
    LevelResult,
    Metrics,
    Result,
    Violation,
)

if TYPE_CHECKING:
    from meetpass.displib.documents import DisplibResult

_MEANINGS = {
    "optimal": "every level is proved best",
    "feasible": "the timetable obeys every rule, but is not proved best",
    "infeasible": "proved that no timetable exists",
    "unknown": "stopped with neither a timetable nor a proof",
}
_UNITS = {"energy": "kWh"}
_SCREEN_LINES = 40
_BASELINE_VIOLATIONS = 10
_BASELINE_CHANGES = 20


def render_result(result: Result, scenario: Scenario | None = None) -> str:
    """All that a result says. With the scenario, it has a title and sites have their names."""
    labels = site_labels(scenario) if scenario else {}
    parts = [
        [*_title(scenario), *_status(result)],
        _objective(result.objective) if result.timetable else [],
        _metrics(result.metrics),
        _listed("Warnings", result.warnings or []),
        _explanation(result.explanation) if result.explanation else [],
        _baseline(result.baseline, result.metrics) if result.baseline else [],
        _given_up(result, labels),
        _changes(result, scenario is not None and scenario.previous_plan is not None),
        _what_to_do(result),
        timetable_grid(result.timetable, result.meets, labels, page_width()) if result.timetable else [],
        _meets(result, labels),
        _profiles(result),
    ]
    if result.timetable and sum(map(len, parts)) > _SCREEN_LINES:
        values = "; ".join(f"{_terms(level)} {amount(level.value)}" for level in result.objective)
        parts.append(_wrapped(f"{result.solve_status}: {values}"))
    return _page(parts)


def render_displib(result: "DisplibResult") -> str:
    return _page(
        [
            _status(result),
            _objective(result.objective) if result.solution else [],
            _listed("Warnings", result.warnings or []),
            _explanation(result.explanation) if result.explanation else [],
        ]
    )


def render_check(check: Check) -> str:
    counts = Counter(violation.rule for violation in check.violations)
    by_rule = ", ".join(f"{rule} {count}" for rule, count in counts.most_common())
    total = f"{'more than ' if check.truncated else ''}{counted(len(check.violations), 'violation')}"
    verdict = "valid: the timetable obeys every rule" if check.valid else f"not valid: {total} ({by_rule})"
    warnings = [line for warning in check.warnings or () for line in _wrapped(f"Warning: {warning}")]
    return _page([_wrapped(verdict), warnings, list(_violations(check.violations)), _metrics(check.metrics)])


def site_labels(scenario: Scenario) -> dict[str, str]:
    """Each site's id, with its name where it has another."""
    return {
        site.id: site.id if site.name in (None, "", site.id) else f"{site.id} {site.name:.30}"
        for site in scenario.line.sites
    }


def amount(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}".rstrip("0").removesuffix(".")


def percent(share: float | None) -> str:
    """A gap that is not closed never reads as 0."""
    if share is None:
        return "-"
    return "0%" if share == 0 else "<0.01%" if abs(share) < 0.0001 else f"{share:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _page(parts: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(part) for part in parts if part)


def page_width() -> int:
    return max(40, shutil.get_terminal_size((120, 24)).columns - 1)


def _wrapped(text: str, first: str = "", later: str = "  ") -> list[str]:
    return textwrap.wrap(
        printable(text),
        page_width(),
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _items(texts: Iterable[str]) -> Iterator[str]:
    return (line for text in texts for line in _wrapped(text, "  - ", "    "))


def _listed(heading: str, texts: Sequence[str]) -> list[str]:
    return [heading, *_items(texts)] if texts else []


def _title(scenario: Scenario | None) -> list[str]:
    return _wrapped(scenario.name) if scenario and scenario.name else []


def _status(result: "Result | DisplibResult") -> list[str]:
    status = result.solve_status
    return _wrapped(f"{status}: {_MEANINGS[status]} ({result.solver.backend}, {result.solver.seconds:.2f} s)")


def _terms(level: LevelResult) -> str:
    return " + ".join(term if weight == 1 else f"{weight:g} {term}" for term, weight in level.terms.items())


def _objective(levels: Sequence[LevelResult]) -> list[str]:
    rows = [
        (str(number), _terms(level), amount(level.value), amount(level.bound), percent(level.gap))
        for number, level in enumerate(levels, 1)
    ]
    lines = columns([("Level", "Minimises", "Value", "Bound", "Gap"), *rows], "<<>")
    for number, level in enumerate(levels, 1):
        if curves := level.approximation:
            bound = "" if curves.model_bound is None else f", with a bound of {amount(curves.model_bound)}"
            lines += _wrapped(
                f"Level {number} is solved on piecewise-linear energy curves. On them its value is "
                f"{amount(curves.model_value)}{bound}; the real profiles differ by {amount(curves.error)}."
            )
    return lines


def _metrics(metrics: Metrics | None) -> list[str]:
    if metrics is None:
        return []
    values = (
        f"{term} {amount(value)} {_UNITS.get(term, 's')}" for term, value in metrics.model_dump().items()
    )
    return _wrapped(f"Metrics: {', '.join(values)}")


def _explanation(explanation: Explanation) -> list[str]:
    lines = _wrapped(explanation.message, later="")
    lines += _items(
        f"{conflict.message} [{conflict.rule}, {conflict.path}]" for conflict in explanation.conflicts
    )
    if relaxation := explanation.relaxation:
        lines += ["", *_wrapped(f"Relaxation: {relaxation.message}"), "As a JSON Patch for the scenario:"]
        steps = ",\n   ".join(printable(json.dumps(step, ensure_ascii=False)) for step in relaxation.patch)
        lines += f"  [{steps}]".split("\n")
    for other in explanation.alternatives or ():
        lines += _wrapped(f"{'Or else' if relaxation else 'A way out'}: {other.message}")
    return lines


def _violations(violations: Iterable[Violation]) -> Iterator[str]:
    return _items(f"{violation.rule}: {violation.message}" for violation in violations)


def _baseline(baseline: BaselineComparison, metrics: Metrics | None) -> list[str]:
    count = len(baseline.violations)
    lines = ["Baseline: valid" if baseline.valid else f"Baseline: not valid, {counted(count, 'violation')}"]
    if baseline.metrics:
        ours = metrics.model_dump() if metrics else {}
        savings = {
            str(term): saving for term, saving in baseline.saving_percent.items() if saving is not None
        }
        rows = [
            (term, amount(value), amount(ours.get(term)), f"{savings[term]:.1f}%" if term in savings else "-")
            for term, value in baseline.metrics.model_dump().items()
        ]
        lines += [f"  {line}" for line in columns([("", "Baseline", "Result", "Saving"), *rows], "<>")]
    lines += _violations(baseline.violations[:_BASELINE_VIOLATIONS])
    if count > _BASELINE_VIOLATIONS:
        lines.append(f"  and {count - _BASELINE_VIOLATIONS} more, which the JSON result lists")
    return lines


def _given_up(result: Result, labels: Mapping[str, str]) -> list[str]:
    if not (recovery := result.recovery):
        return []
    lines = [
        f"{end.train} is left out."
        if end.site is None
        else f"{end.train} ends at {labels.get(end.site, end.site)}, and stays there."
        for end in recovery.ends
    ]
    lines += (
        f"{t.train} turns round at {labels.get(t.site, t.site)} as {t.becomes}." for t in recovery.short_turns
    )
    lines += (
        f"{x.to} does not wait for {x.from_} at {labels.get(x.site, x.site)}." for x in recovery.dropped_links
    )
    if result.only_waiting is not None and (value := result.objective[0].value) is not None:
        lines.append(f"This costs {amount(value)}, where only waiting costs {amount(result.only_waiting)}.")
    return _listed("Given up", lines)


def _changes(result: Result, of_a_plan: bool) -> list[str]:
    if result.changes is None or not result.timetable:
        return []
    if not (moved := result.baseline and result.baseline.moved) or of_a_plan:
        return _listed("Changes", [change.message for change in result.changes]) or [
            "No changes to the plan."
        ]
    texts = [change.message for change in result.changes[:_BASELINE_CHANGES]]
    if more := len(result.changes[_BASELINE_CHANGES:]):
        texts.append(f"and {more} more, which --changes FILE and the JSON result list")
    departures, trains = counted(moved.departures, "departure"), counted(moved.trains, "train")
    heading = f"Changes to the baseline: {departures} of {trains} moved"
    heading += f", by up to {moved.most_s} s" if moved.departures else ""
    return _listed(heading, texts) or ["No changes to the baseline."]


def _what_to_do(result: Result) -> list[str]:
    lines = [f"{step.time}  {step.message}" for step in result.instructions or ()]
    if result.forecast and result.metrics and result.forecast.delay > result.metrics.delay:
        lines.append(
            f"This saves {result.forecast.delay - result.metrics.delay:,.0f} s of delay over keeping every order."
        )
    return _listed("What to do", lines)


def _meets(result: Result, labels: Mapping[str, str]) -> list[str]:
    by_site: dict[str, list[str]] = {site: [] for site in labels}
    for meet in result.meets:
        by_site.setdefault(meet.site, []).append("/".join(meet.trains))
    texts = [f"at {labels.get(site, site)}: {', '.join(pairs)}" for site, pairs in by_site.items() if pairs]
    return _listed(counted(len(result.meets), "meet"), texts)


def _profiles(result: Result) -> list[str]:
    if not result.profiles:
        return [] if result.profiles is None or not result.timetable else ["No train has a speed profile."]
    rows = [
        (
            profile.train,
            f"{max(point.speed_kmh for point in profile.points):.1f}",
            "-" if profile.energy_kwh is None else f"{profile.energy_kwh:.2f}",
        )
        for profile in result.profiles
    ]
    return columns([("Speed profile", "Top km/h", "kWh"), *rows], "<>")
