"""Judges a profile from its points and the scenario's document alone. It shares no code with the product."""

from itertools import accumulate, pairwise

import numpy as np
import pytest


def _on_line(source, key):
    """The stretches of every section, in metres from the line's first site."""
    start = 0
    for part in source["line"]["sections"]:
        for item in part.get(key, []):
            yield item | {"from_m": start + item["from_m"], "to_m": start + item["to_m"]}
        start += part.get("length_m", 0)


def _steps(source, profile):
    """For each step in motion: its length, its speeds in m/s, its acceleration and its force in kN."""
    stock, gradients = source["rolling_stock"][0], list(_on_line(source, "gradients"))
    drag = [stock.get("resistance", {}).get(key, 0) for key in ("c_kn_per_kmh2", "b_kn_per_kmh", "a_kn")]
    for before, after in pairwise(profile.points):
        if moved := after.position_m - before.position_m:
            middle = before.position_m + moved / 2
            permille = sum(item["permille"] for item in gradients if item["from_m"] <= middle < item["to_m"])
            start, end = before.speed_kmh / 3.6, after.speed_kmh / 3.6
            acceleration = (end**2 - start**2) / 2 / abs(moved)
            kmh = (before.speed_kmh + after.speed_kmh) / 2
            inertia = stock.get("rotating_mass_factor", 1) * acceleration
            force = stock["mass_t"] * (inertia + 9.81e-3 * permille * np.sign(moved))
            yield abs(moved), start, end, acceleration, force + (drag[0] * kmh + drag[1]) * kmh + drag[2]


def energy_from_points(source, profile):
    recovered = source["rolling_stock"][0].get("regeneration", 0)
    return sum(length * max(force, recovered * force) for length, *_, force in _steps(source, profile)) / 3600


def assert_drivable(source, train, times, profile):
    """Continuous, on time, and within every limit, the tractive effort and the braking rate."""
    stock, sign = source["rolling_stock"][0], 1 if train.up else -1
    sites = list(accumulate((part.get("length_m", 0) for part in source["line"]["sections"]), initial=0))
    time, position, kmh = np.array([(p.time_s, p.position_m, p.speed_kmh) for p in profile.points]).T

    assert (np.diff(time) > 0).all() and (sign * np.diff(position) >= 0).all()
    covered = np.diff(time) * (kmh[1:] + kmh[:-1]) / 7.2
    assert np.allclose(covered, sign * np.diff(position), rtol=2e-3, atol=1e-3)

    for index, (call, (arrival, departure)) in enumerate(zip(train.calls, times, strict=True)):
        here = np.abs(position - sites[call.site]) < 1e-9
        assert (time[here][0], time[here][-1]) == pytest.approx((arrival, departure), abs=0.5)
        assert (kmh[here] == 0).all() == (departure > arrival or index in (0, len(times) - 1))

    limits = [
        item
        for item in _on_line(source, "speed_limits")
        if item.get("direction") in (None, "both", train.direction)
    ]
    for index in train.route.sections:
        limit = source["line"]["sections"][index]["speed_limit_kmh"]
        limits.append({"from_m": sites[index], "to_m": sites[index + 1], "kmh": limit})
    assert kmh.max() <= stock["max_speed_kmh"] + 1e-4
    for limit in limits:
        start, end = sorted((sign * limit["from_m"], sign * limit["to_m"]))
        end += stock.get("length_m", 0)
        if end - stock.get("length_m", 0) > sign * position[0] and start < sign * position[-1]:
            inside = (start <= sign * position) & (sign * position <= end)
            edges = np.sqrt(np.interp((start, end), sign * position, kmh**2))
            assert max(*edges, *kmh[inside]) <= limit["kmh"] + 0.02

    curve = np.array([(p["speed_kmh"] / 3.6, p["force_kn"]) for p in stock.get("tractive_effort", [])])
    for _, start, end, acceleration, force in _steps(source, profile):
        efforts = np.interp((start, end), *curve.T) if len(curve) else np.array([np.inf])
        assert force <= 1.03 * efforts.min() + 3e-3 * stock["mass_t"], (start, end, force, efforts)
        assert acceleration <= stock.get("acceleration_mps2", np.inf) + 3e-3
        assert acceleration >= -stock["braking_mps2"] - 3e-3 or force > 0.95 * efforts.min()
