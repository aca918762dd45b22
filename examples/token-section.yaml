# An invented branch. Heath and Mill are platforms without signals, so Quay to Fell is one token section.
name: Token section
line:
  sites:
    - {id: Quay}
    - {id: Heath, type: halt, block_post: false, dwell_s: {min: 30}}
    - {id: Mill, type: halt, block_post: false, dwell_s: {min: 30}}
    - {id: Fell, dwell_s: {min: 60}}
    - {id: Summit}
  sections:
    - {length_m: 5000, speed_limit_kmh: 70}
    - {length_m: 4000, speed_limit_kmh: 70}
    - {length_m: 5000, speed_limit_kmh: 70}
    - {length_m: 8000, speed_limit_kmh: 70}
rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.6, braking_mps2: 0.6}
services:
  - {id: First, from: Quay, to: Summit, rolling_stock: railcar, departure: "07:00"}
  - {id: School, from: Quay, to: Fell, rolling_stock: railcar, departure: {earliest: "07:05", target: "07:05"}}
  - {id: Down, from: Summit, to: Quay, rolling_stock: railcar, departure: {earliest: "07:26", target: "07:26"}}
rules: {absolute_block: true, following_headway_s: 120, opposing_headway_s: 120}
objective: [{delay: 1}, {travel_time: 1}]
