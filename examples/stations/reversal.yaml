# An invented junction. Both lines reach Havn from the same end, so a train from Dal to Fjell changes direction there.
name: A train that reverses

line:
  sites:
    - {id: Dal, dwell_s: {min: 60}}
    - id: Havn
      dwell_s: {min: 60}
      tracks:
        - {name: west, from: [Dal], to: [Dal]}
        - {name: middle, extra_s: 15}
        - {name: east, from: [Fjell], to: [Fjell]}
    - {id: Fjell, dwell_s: {min: 60}}
  sections:
    - {from: Dal, to: Havn, length_m: 8000, speed_limit_kmh: 100}
    - {from: Havn, to: Fjell, length_m: 11000, speed_limit_kmh: 80}

rolling_stock:
  - {id: unit, max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.8, length_m: 80}

services:
  - {id: R1, from: Dal, to: Havn, rolling_stock: unit, departure: "07:00"}
  - id: R2
    from: Havn
    to: Fjell
    rolling_stock: unit
    departure: {earliest: "07:05", target: "07:05"}
  - {id: Local, from: Fjell, to: Havn, rolling_stock: unit, departure: "06:59"}

links:
  - {from: R1, to: R2, site: Havn, min_s: 240, turnaround: true}

objective:
  - {delay: 1, travel_time: 1}
