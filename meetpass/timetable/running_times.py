"""Each service's running times, as users read them."""

from pydantic import ConfigDict, Field

from meetpass.physics.running import PATTERNS, RunningTimer
from meetpass.railway import Railway
from meetpass.scenario.line import Direction
from meetpass.scenario.models import Scenario
from meetpass.scenario.output import Output
from meetpass.scenario.trains import Train


class PatternTimes(Output):
    """A section's running time for one choice of stopping or passing at its ends."""

    stops_at_from: bool
    stops_at_to: bool
    flat_out_s: float | None
    """Before rounding. `null` when the section has no length or the service no rolling stock."""
    min_s: int
    max_s: int | None
    """`null` is no maximum. Below `min_s`, the train cannot keep to its `run_s` with these stops."""


class SectionTimes(Output):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    from_: str = Field(alias="from")
    to: str
    min_s: int
    """The least over `patterns`."""
    max_s: int | None
    """The greatest over `patterns`. `null` is no maximum."""
    patterns: list[PatternTimes]
    """Those that the service's dwell ranges allow."""


class ServiceTimes(Output):
    id: str
    direction: Direction
    rolling_stock: str | None
    sections: list[SectionTimes]
    """In running order."""


class RunningTimes(Output):
    """The least and greatest time of each service over each section of its route."""

    services: list[ServiceTimes]


def list_running_times(railway: Railway) -> RunningTimes:
    return RunningTimes(
        services=[
            ServiceTimes(
                id=train.service.id,
                direction=train.direction,
                rolling_stock=train.service.rolling_stock,
                sections=_sections(railway.scenario, railway.timer, train),
            )
            for train in railway.trains
            if train.number == 0
        ]
    )


def _sections(scenario: Scenario, timer: RunningTimer, train: Train) -> list[SectionTimes]:
    sections = []
    for leg, (spans, fastest) in enumerate(zip(timer.bounds(train), timer.flat_out(train), strict=True)):
        patterns = [
            PatternTimes(
                stops_at_from=stops[0],
                stops_at_to=stops[1],
                flat_out_s=round(fastest[stops], 3) if fastest else None,
                min_s=spans[stops].least,
                max_s=spans[stops].greatest,
            )
            for stops in PATTERNS
            if all(stop in train.stop_choices(call) for call, stop in enumerate(stops, leg))
        ]
        maxima = [pattern.max_s for pattern in patterns if pattern.max_s is not None]
        sections.append(
            SectionTimes(
                from_=scenario.line.sites[train.calls[leg].site].id,
                to=scenario.line.sites[train.calls[leg + 1].site].id,
                min_s=min(pattern.min_s for pattern in patterns),
                max_s=max(maxima, default=None),
                patterns=patterns,
            )
        )
    return sections
