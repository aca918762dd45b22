"""Least energy by dynamic programming on a fine grid. It shares no code with the product."""

import numpy as np


def best_run(stock, section, kwh_per_s, step_m=5, levels=1200):
    """The seconds and kWh of the run over one section with the least kWh + `kwh_per_s` × seconds."""
    steps, braking = round(section["length_m"] / step_m), stock["braking_mps2"]
    places = np.arange(steps + 1) * step_m
    caps = np.full(steps + 1, (min(section["speed_limit_kmh"], stock["max_speed_kmh"]) / 3.6) ** 2)
    for limit in section["speed_limits"]:
        caps[(limit["from_m"] <= places) & (places <= limit["to_m"] + stock["length_m"])] = (
            limit["kmh"] / 3.6
        ) ** 2
    caps[-1] = 0
    for step in reversed(range(steps)):
        caps[step] = min(caps[step], caps[step + 1] + 2 * braking * step_m)
    permille = np.zeros(steps)
    for gradient in section["gradients"]:
        permille[round(gradient["from_m"] / step_m) : round(gradient["to_m"] / step_m)] = gradient["permille"]
    curve = np.array([(point["speed_kmh"], point["force_kn"]) for point in stock["tractive_effort"]]).T
    inertia, drag = stock["mass_t"] * stock["rotating_mass_factor"], stock["resistance"]

    def choices(step, squares):
        """Power, hold, coast and brake: the squared speed that each reaches, its seconds and its kWh."""
        kmh = 3.6 * np.sqrt(squares)
        against = drag["a_kn"] + drag["b_kn_per_kmh"] * kmh + drag["c_kn_per_kmh2"] * kmh**2
        against += stock["mass_t"] * 9.81e-3 * permille[step]
        power = (np.interp(kmh, *curve) - against) / inertia
        rates = np.array((power, np.minimum(power, 0), -against / inertia, np.full_like(power, -braking)))
        after = np.minimum(np.maximum(squares + 2 * step_m * rates, 1e-6), caps[step + 1])
        force = inertia * (after - squares) / (2 * step_m) + against
        kwh = np.maximum(force, stock.get("regeneration", 0) * force) * step_m / 3600
        return after, 2 * step_m / (np.sqrt(squares) + np.sqrt(after) + 1e-9), kwh

    grids = np.linspace(0, np.sqrt(caps), levels).T ** 2
    to_go = np.zeros_like(grids)

    def costs(step, after, seconds, kwh):
        return kwh + kwh_per_s * seconds + np.interp(after, grids[step + 1], to_go[step + 1])

    for step in reversed(range(steps)):
        to_go[step] = costs(step, *choices(step, grids[step])).min(axis=0)
    square, total = np.zeros(1), np.zeros(2)
    for step in range(steps):
        after, seconds, kwh = choices(step, square)
        best = costs(step, after, seconds, kwh).argmin()
        square, total = after[best], total + np.append(seconds[best], kwh[best])
    return total
