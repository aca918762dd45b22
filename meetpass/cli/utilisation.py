"""The `utilisation` command."""

import argparse
from collections.abc import Iterator

from meetpass import api
from meetpass.cli.inputs import baseline_in, blaming, scenario_from, timetable_from
from meetpass.cli.outputs import json_text, refuse_unwritable, write_file
from meetpass.cli.report import page_width
from meetpass.cli.terminal import columns, printable, say, width
from meetpass.formats.svg.utilisation_chart import draw_utilisation
from meetpass.formats.utilisation_table import section_name, write_utilisation_csv
from meetpass.scenario.models import Scenario
from meetpass.timetable.utilisation import HOUR_S, Utilisation


def utilisation(args: argparse.Namespace) -> int:
    for path in filter(None, (args.csv, args.diagram)):
        refuse_unwritable(path, [args.scenario, args.timetable])
    scenario = scenario_from(args.scenario)
    timetable = baseline_in(scenario) if args.timetable is None else timetable_from(args.timetable)
    with blaming(args.timetable or args.scenario):
        found = api.utilisation(scenario, timetable, date=args.date)
    if args.csv:
        write_file(args.csv, write_utilisation_csv(found))
    if args.diagram:
        write_file(args.diagram, draw_utilisation(scenario, found))
    if "-" not in (args.csv, args.diagram):
        say(json_text(found) if args.json else "\n".join(_lines(found, scenario)))
    return 0


def _lines(found: Utilisation, scenario: Scenario) -> Iterator[str]:
    names = [section_name(scenario, row) for row in found.sections]
    yield f"Per cent of each hour that a section is used or closed{f', on {found.date}' if found.date else ''}"
    across = max(4, (page_width() - max(width(printable(name)) for name in names)) // 5)
    for first in range(0, len(found.hours), across):
        header = ["Hour", *(f"{hour:02d}" for hour in found.hours[first : first + across])]
        rows = (
            [
                name,
                *(
                    f"{100 * own.share:.0f}" if own.share else "."
                    for own in row.hours[first : first + across]
                ),
            ]
            for name, row in zip(names, found.sections, strict=True)
        )
        yield from ("", *columns([header, *rows], "<>"))
    if fullest := found.fullest:
        row, hour, own = fullest
        name = printable(section_name(scenario, row))
        yield f"\nBusiest: {name} from {hour:02d}:00, with {own.used_s / HOUR_S:.0%} used"
