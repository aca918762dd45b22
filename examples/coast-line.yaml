# yaml-language-server: $schema=../scenario.schema.json
#
# An invented 52 km line whose stations list their tracks. Each hour has a regional train each way, and a shuttle that
# turns in the bay at Tangen. A timber train is longer than the loop at Ålvik, and cannot stop there to let one by.
name: Coast line

line:
  sites:
    - id: BY
      name: Byen
      dwell_s: {min: 60}
      tracks:
        - {name: "1", platform_m: 240}
        - {name: "2", platform_m: 240}
        - {name: goods, platform_m: 0}
    - {id: LI, name: Lia, type: halt}
    - id: TA
      name: Tangen
      length_m: 650
      tracks:
        - {name: main, platform_m: 170}
        - {name: loop, platform_m: 170, turnout_kmh: 50}
        - {name: bay, platform_m: 70, length_m: 90, from: [LI], to: [LI], turnout_kmh: 30}
    - id: AL
      name: Ålvik
      tracks:
        - {name: main, platform_m: 120, length_m: 350}
        - {name: loop, platform_m: 120, length_m: 300, turnout_kmh: 40}
    - id: SK
      name: Skogen
      type: loop
      length_m: 750
      tracks:
        - {name: main, platform_m: 0}
        - {name: loop, platform_m: 0, turnout_kmh: 60}
    - id: NE
      name: Neset
      dwell_s: {min: 60}
      tracks:
        - {name: "1", platform_m: 170}
        - {name: "2", platform_m: 120, extra_s: 20}
        - {name: goods, platform_m: 0, extra_s: 60}
  sections:
    - {length_m: 5200, speed_limit_kmh: 100}
    - {length_m: 7400, speed_limit_kmh: 120}
    - {length_m: 13800, speed_limit_kmh: 120}
    - {length_m: 12100, speed_limit_kmh: 100}
    - {length_m: 13500, speed_limit_kmh: 110}

rolling_stock:
  - {id: regional, max_speed_kmh: 120, acceleration_mps2: 0.6, braking_mps2: 0.7, mass_t: 210, length_m: 106}
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.8, braking_mps2: 0.8, mass_t: 75, length_m: 55}
  - {id: timber, max_speed_kmh: 80, acceleration_mps2: 0.15, braking_mps2: 0.35, mass_t: 1400, length_m: 520}

services:
  - id: RN
    from: BY
    to: NE
    rolling_stock: regional
    departure: {earliest: "06:10", latest: "06:12"}
    count: 3
    interval_s: 3600
    calls: &regional
      - {site: TA, dwell_s: {min: 60, max: 420}}
      - {site: AL, dwell_s: {min: 45, max: 420}}
  - id: RS
    from: NE
    to: BY
    rolling_stock: regional
    departure: {earliest: "06:05", latest: "06:12"}
    count: 3
    interval_s: 3600
    calls: *regional
  - id: SN
    from: BY
    to: TA
    rolling_stock: railcar
    departure: "06:02"
    count: 3
    interval_s: 3600
    calls: &shuttle
      - {site: LI, dwell_s: {min: 30, max: 60}}
      - {site: TA, dwell_s: {min: 60}, tracks: [bay]}
  - id: SS
    from: TA
    to: BY
    rolling_stock: railcar
    departure: {earliest: "06:45", latest: "06:50"}
    count: 3
    interval_s: 3600
    calls: *shuttle
  - id: Timber
    from: NE
    to: BY
    rolling_stock: timber
    passenger: false
    departure: {earliest: "06:40", latest: "07:00"}

links:
  - {from: SN, to: SS, site: TA, min_s: 300, turnaround: true}

rules:
  following_headway_s: 150
  opposing_headway_s: 30
  meet_order: free

objective:
  - travel_time: 1
