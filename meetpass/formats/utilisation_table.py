"""How full each section is in each hour, as a table."""

from collections.abc import Sequence

from meetpass.formats.cells import Value
from meetpass.formats.sheets import csv_for_spreadsheets
from meetpass.scenario.models import Scenario
from meetpass.timetable.utilisation import SectionUse, Utilisation

_HEADER = "from", "to", "direction", "hour", "trains", "used_s", "closed_s", "percent"


def section_name(scenario: Scenario, row: SectionUse) -> str:
    """`A – B` for single track, and `A → B` for one direction of double track."""
    start, end = (scenario.line.sites[scenario.site_index[site]] for site in (row.from_, row.to))
    ends = scenario.network.ends
    beside_another = sum({*own} == {*ends[row.section]} for own in ends) > 1
    which = f" ({scenario.line.sections[row.section].id})" if beside_another else ""
    return f"{start.name or start.id} {'→' if row.direction else '–'} {end.name or end.id}{which}"


def write_utilisation_csv(found: Utilisation) -> bytes:
    """A row for each section and hour."""
    rows: list[Sequence[Value]] = [
        (
            row.from_,
            row.to,
            row.direction or "both",
            hour,
            own.trains,
            own.used_s,
            own.closed_s,
            round(100 * own.share),
        )
        for row in found.sections
        for hour, own in zip(found.hours, row.hours, strict=True)
    ]
    return csv_for_spreadsheets([_HEADER, *rows])
