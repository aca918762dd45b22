# A main line from Harbour to Summit, and a shuttle on the branch from Fork to Lakeside.
# Each vehicle turns round at both ends, and the shuttle waits at Fork for the train from Harbour.
name: Fork junction
line:
  sites:
    - {id: HAR, name: Harbour, tracks: 3, dwell_s: {min: 120}, lat: 47.000, lon: 9.000}
    - {id: MIL, name: Millford, dwell_s: {min: 40}, platforms: 1, lat: 47.045, lon: 9.030}
    - {id: FRK, name: Fork, tracks: 3, dwell_s: {min: 60}, arrival_gap_s: 45, lat: 47.100, lon: 9.060}
    - {id: QUA, name: Quarry Loop, type: loop, lat: 47.150, lon: 9.050}
    - {id: SUM, name: Summit, dwell_s: {min: 120}, lat: 47.210, lon: 9.040}
    - {id: REE, name: Reedham, type: halt, dwell_s: {min: 30}, lat: 47.115, lon: 9.110}
    - {id: LAK, name: Lakeside, tracks: 1, dwell_s: {min: 60}, lat: 47.125, lon: 9.170}
  sections:
    - {from: HAR, to: MIL, length_m: 5600, speed_limit_kmh: 100, tracks: 2}
    - {from: MIL, to: FRK, length_m: 6700, speed_limit_kmh: 90}
    - {from: FRK, to: QUA, length_m: 5700, speed_limit_kmh: 80}
    - {from: QUA, to: SUM, length_m: 6900, speed_limit_kmh: 70}
    - {from: FRK, to: REE, length_m: 4200, speed_limit_kmh: 60, absolute_block: true}
    - {from: REE, to: LAK, length_m: 4800, speed_limit_kmh: 60, absolute_block: true}
rolling_stock:
  - {id: unit, max_speed_kmh: 120, acceleration_mps2: 0.8, braking_mps2: 0.7, mass_t: 90, length_m: 70}
  - {id: railcar, max_speed_kmh: 80, acceleration_mps2: 0.7, braking_mps2: 0.7, mass_t: 40, length_m: 25}
  - {id: stone, max_speed_kmh: 60, acceleration_mps2: 0.2, braking_mps2: 0.3, mass_t: 900, length_m: 320}
services:
  - {id: Up, from: HAR, to: SUM, rolling_stock: unit, departure: "06:00", count: 4, interval_s: 1800}
  - id: Down
    from: SUM
    to: HAR
    rolling_stock: unit
    departure: {earliest: "06:25", latest: "06:40"}
    count: 4
    interval_s: 1800
  - id: Lake
    from: FRK
    to: LAK
    rolling_stock: railcar
    departure: {earliest: "06:10", latest: "06:20"}
    count: 4
    interval_s: 1800
  - id: Back
    from: LAK
    to: FRK
    rolling_stock: railcar
    departure: {earliest: "06:20", latest: "06:40"}
    count: 4
    interval_s: 1800
  - id: Stone
    from: QUA
    to: HAR
    rolling_stock: stone
    passenger: false
    departure: {earliest: "06:45", latest: "07:30"}
    calls: [{site: FRK, dwell_s: {min: 0}}, {site: MIL, dwell_s: {min: 0}}]
links:
  - {from: Up, to: Down, site: SUM, min_s: 300, turnaround: true}
  - {from: Down, to: Up, site: HAR, min_s: 300, turnaround: true, offset: 2}
  - {from: Lake, to: Back, site: LAK, min_s: 180, turnaround: true}
  - {from: Back, to: Lake, site: FRK, min_s: 180, turnaround: true, offset: 1}
  - {from: Up, to: Lake, site: FRK, min_s: 120}
rules: {following_headway_s: 120, opposing_headway_s: 30, site_clearance_s: 30}
objective: [{travel_time: 1}]
