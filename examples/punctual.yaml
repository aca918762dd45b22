# yaml-language-server: $schema=../scenario.schema.json
#
# An invented line with everyday delays, and six trains that meet on it.
#   meetpass solve examples/punctual.yaml --result plan.json
#   meetpass simulate examples/punctual.yaml plan.json
name: A punctual timetable

line:
  sites:
    - {id: ALD, name: Alder, dwell_s: {min: 60}}
    - {id: BIR, name: Birch, dwell_s: {min: 40, max: 300}}
    - {id: CED, name: Cedar, type: halt, dwell_s: {min: 30, max: 120}}
    - {id: ELM, name: Elm, dwell_s: {min: 40, max: 300}}
    - {id: FIR, name: Fir, dwell_s: {min: 40, max: 300}}
    - {id: OAK, name: Oak, dwell_s: {min: 60}}
  sections:
    - {length_m: 6200, speed_limit_kmh: 100}
    - {length_m: 3900, speed_limit_kmh: 80}
    - {length_m: 4400, speed_limit_kmh: 80}
    - {length_m: 5600, speed_limit_kmh: 100}
    - {length_m: 7100, speed_limit_kmh: 90}

rolling_stock:
  - id: railcar
    max_speed_kmh: 100
    acceleration_mps2: 0.7
    braking_mps2: 0.8
    mass_t: 72
    resistance: {a_kn: 1.2, c_kn_per_kmh2: 0.0004}

services:
  - {id: U, from: ALD, to: OAK, rolling_stock: railcar, departure: "06:00", count: 3, interval_s: 1200}
  - id: D
    from: OAK
    to: ALD
    rolling_stock: railcar
    departure: {earliest: "05:55", latest: "06:10"}
    count: 3
    interval_s: {min: 1080, max: 1320}

rules: {following_headway_s: 120, opposing_headway_s: 30, site_clearance_s: 30}

primary_delays:
  entry: {share: 0.3, mean_s: 120}  # three trains in ten start late, by two minutes on average
  dwell: {share: 0.2, mean_s: 40}
  running: {share: 0.1, mean_s: 40}

objective:
  - {travel_time: 1, tolerance: 0.04}  # within 4% of the quickest timetable,
  - {expected_delay: 1}  # the most punctual
