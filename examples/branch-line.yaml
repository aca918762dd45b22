# yaml-language-server: $schema=../scenario.schema.json
#
# An invented branch line with four trains. They can pass each other at the loop and at Sætre.
name: Branch line

line:
  sites:
    - {id: HA, name: Havna, type: station, dwell_s: {min: 60}, lat: 61.100, lon: 9.400}
    - {id: MY, name: Myra, type: halt, dwell_s: {min: 30, max: 60}, lat: 61.132, lon: 9.431}
    - {id: NO, name: Nordli, type: loop, lat: 61.171, lon: 9.478}  # no dwell_s, so trains may pass
    - {id: SA, name: Sætre, type: station, dwell_s: {min: 45, max: 300}, lat: 61.214, lon: 9.502}
    - {id: TO, name: Toppen, type: station, dwell_s: {min: 60}, lat: 61.262, lon: 9.561}
  sections:
    - {length_m: 4200, speed_limit_kmh: 80}
    - {length_m: 5300, speed_limit_kmh: 100}
    - {length_m: 5100, speed_limit_kmh: 100}
    - {length_m: 6500, speed_limit_kmh: 70}

rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.8, mass_t: 72}

services:
  - id: U
    from: HA
    to: TO
    rolling_stock: railcar
    departure: 06:00
    count: 2
    interval_s: 1800
  - id: D
    from: TO
    to: HA
    rolling_stock: railcar
    departure: {earliest: 05:55, latest: 06:00}
    count: 2
    interval_s: 1800

rules:
  following_headway_s: 180
  opposing_headway_s: 30

objective:
  - travel_time: 1
