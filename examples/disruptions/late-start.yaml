# For valley-day.yaml: the first train down the valley has a door fault.
now: "06:02"
delays:
  - {train: D-1, site: INV, departure: "06:18"}
