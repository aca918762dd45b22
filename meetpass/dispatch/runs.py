"""Each planned train, divided into what has happened and what is still open."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from meetpass.scenario.disruption import Disruption
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Times, Train

ARRIVAL, DEPARTURE = 0, 1


@dataclass(frozen=True, slots=True)
class Journey:
    train: Train
    plan: Times
    past: int
    """How many of its events stand as planned: the first arrival, the first departure, and so on."""
    delays: dict[int, int]
    """The earliest departure at each call that the disruption names."""
    cancelled: bool

    def happened(self, call: int, event: int) -> bool:
        return 2 * call + event < self.past

    def stops(self, call: int) -> bool:
        return call in (0, len(self.plan) - 1) or self.plan[call][DEPARTURE] > self.plan[call][ARRIVAL]

    @property
    def calls(self) -> int:
        """How many calls it still has. A cancelled train has none, or ends where it can next stop."""
        if not self.cancelled:
            return len(self.plan)
        if not self.happened(0, DEPARTURE):
            return 0
        ahead = range(self.past // 2, len(self.plan))
        return next((call + 1 for call in ahead if self.train.may_stop(call)), len(self.plan))


def split_at_now(
    scenario: Scenario, trains: Sequence[Train], plan: Sequence[Times], disruption: Disruption
) -> list[Journey]:
    named = defaultdict(list)
    for delay in disruption.delays:
        named[delay.train].append((delay.departure, scenario.site_index[delay.site]))
    cancelled = set(disruption.cancel)
    runs = []
    for train, times in zip(trains, plan, strict=True):
        delays = {abs(site - train.calls[0].site): time for time, site in sorted(named[train.id])}
        events = [time for call in times for time in call]
        past = next((event for event, time in enumerate(events) if time >= disruption.now), len(events))
        past = min([past, *(2 * call + DEPARTURE for call in delays)])
        runs.append(Journey(train, times, past, delays, train.id in cancelled))
    return runs
