# For valley-day.yaml: a tree lies across the track where two trains are about to run.
now: "06:07"
closures:
  - {from: ELL, to: FAL, start: "06:07", end: "06:36"}
