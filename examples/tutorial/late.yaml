now: "06:04"
actuals:
  - {train: U-1, site: Alder, departure: "06:00"}
delays:
  - {train: D-1, site: Oak, departure: "06:13"}
