# Six freight trains are offered between 08:00 and 10:00, among passenger trains that keep their times.
name: Spare paths
line:
  sites: [{id: ALD, name: Alder}, {id: BRO, name: Brook, type: loop}, {id: CLI, name: Cliff}]
  sections: [{}, {}]
services:
  - {id: Up, from: ALD, to: CLI, departure: "08:00", count: 3, interval_s: 3600, calls: [{site: BRO, run_s: 600}, {site: CLI, run_s: 600}]}
  - {id: Down, from: CLI, to: ALD, departure: "08:30", count: 2, interval_s: 3600, calls: [{site: BRO, run_s: 600}, {site: ALD, run_s: 600}]}
  - id: Freight
    from: ALD
    to: CLI
    passenger: false
    count: 6
    departure: {earliest: "08:05", latest: "08:15"}
    interval_s: 1200
    missed_stop_s: 1
    calls: [{site: BRO, run_s: 900}, {site: CLI, run_s: 900}]
fixed:
  - {id: Up-1, calls: [{site: ALD, departure: "08:00"}, {site: CLI, arrival: "08:20"}]}
  - {id: Up-2, calls: [{site: ALD, departure: "09:00"}, {site: CLI, arrival: "09:20"}]}
  - {id: Up-3, calls: [{site: ALD, departure: "10:00"}, {site: CLI, arrival: "10:20"}]}
  - {id: Down-1, calls: [{site: CLI, departure: "08:30"}, {site: ALD, arrival: "08:50"}]}
  - {id: Down-2, calls: [{site: CLI, departure: "09:30"}, {site: ALD, arrival: "09:50"}]}
objective:
  - {lost_service: 1}
  - {travel_time: 1}
