# yaml-language-server: $schema=../scenario.schema.json
#
# One more train in the timetable of published.yaml, whose trains keep their times.
#   meetpass solve examples/one-more-train.yaml
# With a latest departure of 06:10 the freight does not fit, and the answer names the trains in its way.
name: One more train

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
  - {id: goods, max_speed_kmh: 70, acceleration_mps2: 0.2, braking_mps2: 0.3, mass_t: 800}

services:
  - {id: U, from: ALD, to: ELM, rolling_stock: railcar, departure: "06:00", count: 2, interval_s: 3600}
  - id: D
    from: ELM
    to: ALD
    rolling_stock: railcar
    departure: {earliest: "05:50", latest: "06:05"}
    count: 2
    interval_s: 3600
  - id: Freight
    from: ELM
    to: ALD
    rolling_stock: goods
    passenger: false
    departure: {earliest: "06:05", latest: "06:45", target: "06:05"}
    calls: [{site: BIR, dwell_s: {min: 0}}, {site: CED, dwell_s: 0}]

rules:
  following_headway_s: 120
  opposing_headway_s: 30
  run_time_supplement: 0.05  # 5% on every least running time
  buffer_s: 30  # on every headway
  time_step_s: 60

objective:
  - delay: 1
  - travel_time: 1

fixed: |  # CSV, as `meetpass solve --csv` writes it. A result's JSON will do too.
  train,site,arrival,departure
  U-1,ALD,05:59:00,06:00:00
  U-1,BIR,06:04:35,06:06:00
  U-1,CED,06:09:37,06:11:00
  U-1,ELM,06:15:00,06:16:00
  U-2,ALD,06:59:00,07:00:00
  U-2,BIR,07:04:35,07:06:00
  U-2,CED,07:09:37,07:11:00
  U-2,ELM,07:15:00,07:16:00
  D-1,ELM,05:55:00,05:56:00
  D-1,CED,06:00:00,06:01:00
  D-1,BIR,06:04:37,06:06:00
  D-1,ALD,06:10:35,06:11:35
  D-2,ELM,06:55:00,06:56:00
  D-2,CED,07:00:00,07:01:00
  D-2,BIR,07:04:37,07:06:00
  D-2,ALD,07:10:35,07:11:35
