"""The `running-times` command."""

import argparse
from collections.abc import Iterator, Mapping

from meetpass import api
from meetpass.cli.inputs import scenario_from
from meetpass.cli.outputs import json_text
from meetpass.cli.report import amount, site_labels
from meetpass.cli.terminal import columns, printable, say
from meetpass.timetable.running_times import ServiceTimes

_HEADER = ("From", "To", "Ends", "Flat out (s)", "Least (s)", "Greatest (s)", "")


def running_times(args: argparse.Namespace) -> int:
    scenario = scenario_from(args.scenario)
    times = api.running_times(scenario)
    if args.json:
        say(json_text(times))
    else:
        labels = site_labels(scenario)
        say("\n\n".join(_table(service, labels) for service in times.services))
    return 0


def _table(service: ServiceTimes, labels: Mapping[str, str]) -> str:
    title = ", ".join(filter(None, (f"Service {service.id}", service.direction, service.rolling_stock)))
    return "\n".join([printable(title), *columns([_HEADER, *_rows(service, labels)], "<<<>>><")])


def _rows(service: ServiceTimes, labels: Mapping[str, str]) -> Iterator[tuple[str, ...]]:
    for section in service.sections:
        for index, pattern in enumerate(section.patterns):
            yield (
                "" if index else labels[section.from_],
                "" if index else labels[section.to],
                "-".join(
                    "stop" if stops else "pass" for stops in (pattern.stops_at_from, pattern.stops_at_to)
                ),
                "-" if pattern.flat_out_s is None else f"{pattern.flat_out_s:.3f}",
                str(pattern.min_s),
                amount(pattern.max_s),
                "impossible" if pattern.max_s is not None and pattern.max_s < pattern.min_s else "",
            )
