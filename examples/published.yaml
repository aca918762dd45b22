# yaml-language-server: $schema=../scenario.schema.json
#
# A timetable fit to publish: time to spare in every run and headway, and departures on the minute.
#   meetpass solve examples/published.yaml
#   meetpass capacity examples/published.yaml
name: Whole minutes and margins

line:
  sites:
    - {id: ALD, name: Alder, dwell_s: {min: 60}}
    - {id: BIR, name: Birch, dwell_s: {min: 40, max: 300}}
    - {id: CED, name: Cedar, type: halt, dwell_s: {min: 30, max: 120}}
    - {id: ELM, name: Elm, dwell_s: {min: 60}}
  sections:
    - {length_m: 6200, speed_limit_kmh: 100}
    - {length_m: 3900, speed_limit_kmh: 80}
    - {length_m: 4400, speed_limit_kmh: 80}

rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.8, mass_t: 72}

services:
  - {id: U, from: ALD, to: ELM, rolling_stock: railcar, departure: "06:00", count: 2, interval_s: 3600}
  - id: D
    from: ELM
    to: ALD
    rolling_stock: railcar
    departure: {earliest: "05:50", latest: "06:05"}
    count: 2
    interval_s: 3600

rules:
  following_headway_s: 120
  opposing_headway_s: 30
  run_time_supplement: 0.05  # 5% on every least running time
  buffer_s: 30  # on every headway
  time_step_s: 60

objective:
  - travel_time: 1
