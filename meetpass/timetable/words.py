"""Places, durations and lists as they read in a message."""

from collections.abc import Sequence

from meetpass.scenario.models import Scenario

_NAMES_IN_FULL = 6


def place(scenario: Scenario, position: int) -> str:
    site = scenario.line.sites[position]
    return site.name or f"site {site.id}"


def between(scenario: Scenario, one: int, other: int) -> str:
    return f"between {place(scenario, one)} and {place(scenario, other)}"


def duration(seconds: int) -> str:
    """`38 s` up to two minutes, then `4 min 10 s`."""
    if seconds < 120:
        return f"{seconds} s"
    parts = ((seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{amount} {unit}" for amount, unit in parts if amount)


def listed(names: Sequence[str], most: int | None = _NAMES_IN_FULL) -> str:
    """`A, B and C`. A list of more than `most` ends in a count."""
    if most is not None and len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
