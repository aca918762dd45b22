# yaml-language-server: $schema=../scenario.schema.json
#
# A year on an invented branch line: commuter, weekend and summer trains, a late train on Fridays, and night works.
name: Branch line in 2027

line:
  sites:
    - {id: HA, name: Havna, type: station, dwell_s: {min: 60}, lat: 61.100, lon: 9.400}
    - {id: MY, name: Myra, type: halt, dwell_s: {min: 30, max: 60}, lat: 61.132, lon: 9.431}
    - {id: NO, name: Nordli, type: loop, lat: 61.171, lon: 9.478}
    - {id: SA, name: Sætre, type: station, dwell_s: {min: 45, max: 600}, lat: 61.214, lon: 9.502}
    - {id: TO, name: Toppen, type: station, dwell_s: {min: 60}, lat: 61.262, lon: 9.561}
  sections:
    - {length_m: 4200, speed_limit_kmh: 80}
    - {length_m: 5300, speed_limit_kmh: 100}
    - {length_m: 5100, speed_limit_kmh: 100}
    - {length_m: 6500, speed_limit_kmh: 70}

rolling_stock:
  - {id: railcar, max_speed_kmh: 100, acceleration_mps2: 0.7, braking_mps2: 0.8, mass_t: 72}

calendars:
  - {id: weekdays, days: [mon, tue, wed, thu, fri], start: 2027-01-01, end: 2027-12-31, except: [2027-05-17]}
  - {id: weekends, days: [sat, sun], also: [2027-05-17]}
  - {id: fridays, days: [fri]}
  - {id: saturdays, days: [sat]}
  - {id: summer, start: 2027-06-20, end: 2027-08-15}
  - {id: tamping, also: [2027-09-10]}

services:
  - {id: U, from: HA, to: TO, rolling_stock: railcar, departure: 07:00, count: 2, interval_s: 7200}
  - {id: C, from: TO, to: HA, rolling_stock: railcar, calendar: weekdays, departure: {earliest: 06:55, target: 06:55}}
  - {id: W, from: TO, to: HA, rolling_stock: railcar, calendar: weekends, departure: {earliest: 08:55, target: 08:55}}
  - {id: S, from: TO, to: HA, rolling_stock: railcar, calendar: summer, departure: {earliest: 08:00, target: 08:00}}
  - {id: N, from: HA, to: TO, rolling_stock: railcar, calendar: fridays, departure: {earliest: 23:50, target: 23:50}}
  - {id: E, from: TO, to: HA, rolling_stock: railcar, calendar: saturdays, departure: {earliest: 00:02, target: 00:02}}

closures:
  - {from: HA, to: MY, start: "24:30", end: "30:00", calendar: tamping}

rules:
  following_headway_s: 180
  opposing_headway_s: 30

objective:
  - delay: 1
  - travel_time: 1
