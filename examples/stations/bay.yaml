# An invented line. The shuttle from Vik ends at Sund, and lays over there while the long trains to Nes call.
name: A terminus with a bay

line:
  sites:
    - {id: Vik, dwell_s: {min: 60}}
    - id: Sund
      dwell_s: {min: 60}
      tracks:
        - {name: "1", platform_m: 220}
        - {name: "2", platform_m: 220, extra_s: 20}
        - {name: bay, platform_m: 90, from: [Vik], to: [Vik], extra_s: 30}
    - {id: Nes, dwell_s: {min: 60}}
  sections:
    - {length_m: 7000, speed_limit_kmh: 100}
    - {length_m: 8000, speed_limit_kmh: 100}

rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.8, braking_mps2: 0.8, length_m: 55}
  - {id: coaches, max_speed_kmh: 100, acceleration_mps2: 0.5, braking_mps2: 0.6, length_m: 200}

services:
  - {id: In, from: Vik, to: Sund, rolling_stock: railcar, departure: "09:00"}
  - {id: Out, from: Sund, to: Vik, rolling_stock: railcar, departure: "09:26"}
  - {id: North, from: Vik, to: Nes, rolling_stock: coaches, departure: "09:10"}
  - {id: South, from: Nes, to: Vik, rolling_stock: coaches, departure: "09:09"}

links:
  - {from: In, to: Out, site: Sund, min_s: 300, turnaround: true}

objective:
  - travel_time: 1
