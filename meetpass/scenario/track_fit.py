"""Which of a site's tracks a call can take, and why it cannot take the others."""

from collections.abc import Collection
from typing import NamedTuple

from meetpass.scenario.line import Line, SiteTrack
from meetpass.scenario.network import Route


class CallNeeds(NamedTuple):
    """What one call asks of its track."""

    route: Route
    call: int
    platform_m: float | None
    """The train's length, if it needs a platform."""
    allowed: Collection[int] | None
    """The call's own `tracks`."""

    def fitting(self, line: Line) -> tuple[int, ...]:
        count = line.sites[self.route.sites[self.call]].capacity
        return tuple(number for number in range(1, count + 1) if not self.obstacle(line, number))

    def obstacle(self, line: Line, number: int) -> str | None:
        """Why the call cannot take a track, in words that follow the track's name."""
        there = line.sites[self.route.sites[self.call]]
        track = there.listed_track(number) or SiteTrack(platform_m=None if there.has_platform(number) else 0)
        for ways, words, call in (
            (track.from_, "in from", self.call - 1),
            (track.to, "out to", self.call + 1),
        ):
            if ways is not None and 0 <= call < len(self.route.sites):
                site = line.sites[self.route.sites[call]].id
                if (
                    site not in ways
                    and line.sections[self.route.sections[min(call, self.call)]].id not in ways
                ):
                    return f"has no way {words} {site}"
        if self.platform_m is not None and track.platform_m is not None:
            if not track.platform_m:
                return "has no platform"
            if track.platform_m < self.platform_m:
                return f"has a {track.platform_m:g} m platform, for which the {self.platform_m:g} m train is too long"
        if self.allowed is not None and number not in self.allowed:
            return "is not among the call's tracks"
        return None
