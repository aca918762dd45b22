# The bridge between Brook and Cliff is closed for the morning. Trains can be turned on both sides of it.
name: A morning possession
line:
  sites:
    - {id: ALD, name: Alder, lat: 60.00, lon: 10.00}
    - {id: BRO, name: Brook, lat: 60.09, lon: 10.00, turn_s: 300, dwell_s: {min: 60}}
    - {id: CLI, name: Cliff, lat: 60.18, lon: 10.00, turn_s: 300, dwell_s: {min: 60}}
    - {id: DAL, name: Dale, lat: 60.27, lon: 10.00}
  sections: [{}, {}, {}]
services:
  - id: Up
    from: ALD
    to: DAL
    count: 4
    departure: {earliest: "08:00", latest: "08:10"}
    interval_s: {min: 3600, max: 3900}
    calls:
      - {site: BRO, run_s: 600, arrival: {target: "08:10"}}
      - {site: CLI, run_s: 600, arrival: {target: "08:21"}}
      - {site: DAL, run_s: 600, arrival: {target: "08:33"}}
  - id: Down
    from: DAL
    to: ALD
    count: 4
    departure: {earliest: "08:11", latest: "08:21"}
    interval_s: {min: 3600, max: 3900}
    calls:
      - {site: CLI, run_s: 600, arrival: {target: "08:21"}}
      - {site: BRO, run_s: 600, arrival: {target: "08:32"}}
      - {site: ALD, run_s: 600, arrival: {target: "08:43"}}
links:
  - {from: Down, to: Up, offset: 1, site: ALD, min_s: 300, turnaround: true}
closures:
  - {id: bridge, from: BRO, to: CLI, start: "09:00", end: "11:00"}
rules:
  missed_stop_s: 1200
objective:
  - {delay: 1, lost_service: 1}
