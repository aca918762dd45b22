# yaml-language-server: $schema=../scenario.schema.json
#
# A morning on an invented line, with more loops than the timetable needs: when a train is late, a meet can move.
#   meetpass demo
name: Valley line

line:
  sites:
    - {id: AVO, name: Avonfoot, tracks: 3, dwell_s: {min: 120}}
    - {id: BRI, name: Bridge End, dwell_s: {min: 40}}
    - {id: CAR, name: Carr Loop, type: loop}
    - {id: DEN, name: Denholm, dwell_s: {min: 40}, turn_s: 300}
    - {id: ELL, name: Ellery, type: halt, dwell_s: {min: 30}}
    - {id: FAL, name: Falls, tracks: 3, dwell_s: {min: 60}, turn_s: 300}
    - {id: GLE, name: Glen Loop, type: loop}
    - {id: HAW, name: Hawes, dwell_s: {min: 40}}
    - {id: INV, name: Invermoor, tracks: 3, dwell_s: {min: 120}}
  sections:
    - {length_m: 6400, speed_limit_kmh: 100}
    - {length_m: 7300, speed_limit_kmh: 100}
    - {length_m: 6100, speed_limit_kmh: 90}
    - {length_m: 3400, speed_limit_kmh: 80}
    - {length_m: 3700, speed_limit_kmh: 80}
    - {length_m: 6800, speed_limit_kmh: 90}
    - {length_m: 5900, speed_limit_kmh: 80}
    - {length_m: 6600, speed_limit_kmh: 90}

rolling_stock:
  - {id: unit, max_speed_kmh: 120, acceleration_mps2: 0.8, braking_mps2: 0.7}
  - {id: timber, max_speed_kmh: 70, acceleration_mps2: 0.25, braking_mps2: 0.3}

services:
  - {id: U, from: AVO, to: INV, rolling_stock: unit, departure: "06:00", count: 5, interval_s: 2400}
  - {id: D, from: INV, to: AVO, rolling_stock: unit, departure: "06:05", count: 5, interval_s: 2400}
  - id: Timber
    from: FAL
    to: AVO
    rolling_stock: timber
    passenger: false
    departure: "06:47"
    calls: [{site: ELL, dwell_s: {min: 0}}, {site: DEN, dwell_s: {min: 0}}, {site: BRI, dwell_s: {min: 0}}]

rules: {following_headway_s: 120, opposing_headway_s: 30, site_clearance_s: 30, run_time_supplement: 0.06}

objective:
  - travel_time: 1
