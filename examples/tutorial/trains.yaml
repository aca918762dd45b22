name: Alder to Oak
rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.8}
services:
  - {id: U, from: Alder, to: Oak, rolling_stock: railcar, departure: "06:00", count: 3, interval_s: 1800}
  - {id: D, from: Oak, to: Alder, rolling_stock: railcar, departure: "06:01", count: 3, interval_s: 1800}
rules: {following_headway_s: 120, opposing_headway_s: 30}
primary_delays:
  entry: {share: 0.3, mean_s: 120}
  running: {share: 0.2, mean_s: 40}
solver: {seed: 1}
