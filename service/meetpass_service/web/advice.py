"""A speed profile in the few words that a driver's sheet has room for. It runs in a helper process."""

import json
from itertools import groupby, pairwise
from typing import Any

from meetpass import api
from meetpass.physics.profile import ProfilePoint, SpeedProfile
from meetpass.timetable.result import TimetableTrain
from meetpass_service.exports import Solved

_SHORTEST_S = 5
"""Nobody can follow a phase that is over sooner."""
_SLOWING_KMH = 3
"""Braking by this much is told however soon it is over."""


def driving_advice(solved: Solved, train: str | None) -> str:
    """By train: its energy, and for each leg the steps `{phase, from_m, kmh}`, in metres from the leg's start."""
    scenario, result = solved.load()
    trains = {each.id: each for each in result.timetable}
    profiles = api.speed_profiles(scenario, result, train=train)
    return json.dumps({profile.train: _advice(profile, trains[profile.train]) for profile in profiles})


def _advice(profile: SpeedProfile, train: TimetableTrain) -> dict[str, Any]:
    pieces = [(one, other) for one, other in pairwise(profile.points) if one.phase != "dwell"]
    legs = [
        [
            piece
            for piece in pieces
            if left.departure_s <= (piece[0].time_s + piece[1].time_s) / 2 < reached.arrival_s
        ]
        for left, reached in pairwise(train.calls)
    ]
    return {"energy_kwh": profile.energy_kwh, "legs": [_steps(leg) for leg in legs]}


def _steps(pieces: list[tuple[ProfilePoint, ProfilePoint]]) -> list[dict[str, Any]]:
    steps = []
    for phase, alike in groupby(pieces, key=lambda piece: piece[0].phase):
        run = list(alike)
        start, end = run[0][0], run[-1][1]
        slows = phase == "brake" and start.speed_kmh - end.speed_kmh >= _SLOWING_KMH
        if slows or end.time_s - start.time_s >= _SHORTEST_S:
            from_m = round(abs(start.position_m - pieces[0][0].position_m))
            steps.append({"phase": phase, "from_m": from_m, "kmh": round(end.speed_kmh)})
    return steps
