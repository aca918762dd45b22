# An invented line. An express and a local train have to pass each other at Moen, whose loop has slow turnouts.
name: A loop with a slow turnout

line:
  sites:
    - {id: Ask, dwell_s: {min: 60}}
    - id: Moen
      length_m: 600
      tracks:
        - {name: main}
        - {name: loop, turnout_kmh: 40}
    - {id: Berg, dwell_s: {min: 60}}
  sections:
    - {length_m: 9000, speed_limit_kmh: 130}
    - {length_m: 9000, speed_limit_kmh: 130}

rolling_stock:
  - {id: unit, max_speed_kmh: 130, acceleration_mps2: 0.6, braking_mps2: 0.7, mass_t: 220, length_m: 110}

services:
  - {id: Express, from: Ask, to: Berg, rolling_stock: unit, departure: "08:01"}
  - id: Local
    from: Berg
    to: Ask
    rolling_stock: unit
    departure: "08:00"
    calls: [{site: Moen, dwell_s: {min: 45}}]

objective:
  - travel_time: 1
