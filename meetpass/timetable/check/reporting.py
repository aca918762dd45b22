"""What the rules share in reporting a violation."""

from collections.abc import Iterable

from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.result import Violation


class PastViolation(Violation):
    """Facts have broken the rule, and no timetable can mend that."""


def violation(
    line: Occupancy,
    rule: str,
    trains: Iterable[int],
    sites: Iterable[int],
    time_s: int,
    missing_s: int | None,
    message: str,
    happened: bool = False,
) -> Violation:
    """A violation by the trains at these indexes, at the sites in these positions."""
    return (PastViolation if happened else Violation)(
        rule=rule,
        trains=[line.trains[train].id for train in trains],
        sites=[line.scenario.line.sites[site].id for site in sites],
        time_s=time_s,
        missing_s=missing_s,
        message=message,
    )


def outside(value: int, least: int, greatest: int | None) -> tuple[int, str]:
    """By how much a value misses a range, which it must miss, and the bound that it breaks in words."""
    if value < least or greatest is None:
        return least - value, f"the least is {least} s"
    return value - greatest, f"the most is {greatest} s"


def relative(seconds: int) -> str:
    return f"{seconds} s after" if seconds >= 0 else f"{-seconds} s before"
