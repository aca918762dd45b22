"""How each train is driven in its timetable's times, and the energy that takes."""

import threading
from itertools import accumulate, pairwise

from meetpass.physics.energy_curve import Curve, surrounding_stops, work_curve
from meetpass.physics.points import point, run_points
from meetpass.physics.profile import SpeedProfile
from meetpass.physics.run import Run, Schedule
from meetpass.physics.running import ANY_TRACKS, UNRESTRICTED, Restrictions, RunningTimer, Stops, Tracks
from meetpass.physics.runs import Runs
from meetpass.physics.track import Leg
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Times, Train


class Driver:
    """Drives a scenario's trains, each distinct run once. It may be shared between threads."""

    def __init__(self, scenario: Scenario, timer: RunningTimer | None = None) -> None:
        self._timer = timer or RunningTimer(scenario)
        self._runs, self._sites = Runs(), scenario.line.sites
        self._curves: dict[tuple[tuple[Leg, ...], int, int, int], Curve] = {}
        self._lock = threading.Lock()
        lengths = (section.length_m or 0.0 for section in scenario.line.sections)
        self._positions = list(accumulate(lengths, initial=0.0)) if scenario.network.is_line else None

    def has_physics(self, train: Train) -> bool:
        """Whether it has a rolling stock, and every section of its route a length."""
        return bool(self._legs(train))

    def profile(self, train: Train, times: Times, tracks: Tracks = ANY_TRACKS) -> SpeedProfile | None:
        """From its first arrival to its last departure. `None` with no physics, or if no run is on time."""
        runs = self._drive(train, times, tracks)
        if runs is None:
            return None
        points, (positions, sign) = [], self._along(train)
        if times[0][0] < times[0][1]:
            points.append(point(times[0][0], positions[0], 0, "dwell"))
        for (first, last), run in runs.items():
            due = [times[first][1], *(arrival for arrival, _ in times[first + 1 : last + 1])]
            points += run_points(run, due, positions[first], sign)
        if times[-1][0] < times[-1][1]:
            points.append(point(times[-1][1], points[-1].position_m, 0, "dwell"))
        profile = SpeedProfile(train=train.id, energy_kwh=_kwh(list(runs.values())), points=points)
        taken = ((self._sites[site], number) for site, number in tracks.items())
        if slow := {site.id: k for site, k in taken if (track := site.listed_track(k)) and track.turnout_kmh}:
            profile.turnouts = slow
        return profile

    def energy_kwh(self, train: Train, times: Times, tracks: Tracks = ANY_TRACKS) -> float | None:
        """The energy of its profile. `None` with no mass or no profile."""
        if train.stock is None or train.stock.mass_t is None:
            return None
        runs = self._drive(train, times, tracks)
        return None if runs is None else _kwh(list(runs.values()))

    def energy_curve(
        self, train: Train, leg: int, stops: Stops, longest_s: int, tracks: Tracks = ANY_TRACKS
    ) -> Curve:
        """A leg's (seconds, kWh), from its least running time to its greatest or to `longest_s`.

        The curve is convex, never rises, and is flat after its last point. It may be negative. The train
        needs physics and a mass.
        """
        first, last = surrounding_stops(train, leg, stops)
        legs = self._legs(train, UNRESTRICTED, tracks)[first:last]
        with self._lock:
            least, greatest = self._timer.bounds(train, UNRESTRICTED, tracks)[leg][stops]
            key = legs, leg - first, least, longest_s if greatest is None else min(greatest, longest_s)
            if key not in self._curves:
                kwh = legs[0].dynamics.kwh(1) or 0.0
                self._curves[key] = [(time, work * kwh) for time, work in work_curve(self._runs, *key)]
            return list(self._curves[key])

    def _along(self, train: Train) -> tuple[list[float], int]:
        """Where its calls lie, and whether that rises: along a plain line, or else along its own route."""
        if self._positions is None:
            return list(accumulate((leg.length for leg in self._legs(train)), initial=0.0)), 1
        return [self._positions[site] for site in train.route.sites], 1 if train.up else -1

    def _legs(
        self, train: Train, restrictions: Restrictions = UNRESTRICTED, tracks: Tracks = ANY_TRACKS
    ) -> tuple[Leg, ...]:
        legs = self._timer.legs_under(train, restrictions, tracks)
        return tuple(filter(None, legs)) if all(legs) else ()

    def _drive(self, train: Train, times: Times, tracks: Tracks) -> dict[tuple[int, int], Run] | None:
        """The run between each two calls at which the train stops."""
        legs = self._legs(train, self._timer.met(train, [departure for _, departure in times]), tracks)
        seconds = tuple(arrival - departure for (_, departure), (arrival, _) in pairwise(times))
        if not legs or min(seconds) <= 0 or any(departure < arrival for arrival, departure in times):
            return None
        stops = [0, *(call for call in range(1, len(legs)) if times[call][0] != times[call][1]), len(legs)]
        schedules = [Schedule(legs[first:last], seconds[first:last]) for first, last in pairwise(stops)]
        with self._lock:
            runs = self._runs.drive(schedules)
        return dict(zip(pairwise(stops), filter(None, runs), strict=True)) if all(runs) else None


def _kwh(runs: list[Run]) -> float | None:
    energy = runs[0].dynamics.kwh(sum(run.work for run in runs))
    return None if energy is None else round(energy, 4)
