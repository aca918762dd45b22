# An invented railway. Two units run coupled from City to Fork, part there for Bay and Hill, and join on the way back.
name: A train that divides
line:
  sites: [{id: City}, {id: Fork}, {id: Bay}, {id: Hill}]
  sections:
    - {from: City, to: Fork, length_m: 20000, speed_limit_kmh: 100}
    - {from: Fork, to: Bay, length_m: 9000, speed_limit_kmh: 80}
    - {from: Fork, to: Hill, length_m: 13000, speed_limit_kmh: 80}
rolling_stock:
  - {id: unit, max_speed_kmh: 120, acceleration_mps2: 0.6, braking_mps2: 0.6}
services:
  - {id: Out, from: City, to: Fork, rolling_stock: unit, departure: "08:00"}
  - {id: ToBay, from: Fork, to: Bay, rolling_stock: unit, departure: {earliest: "08:00"}}
  - {id: ToHill, from: Fork, to: Hill, rolling_stock: unit, departure: {earliest: "08:00"}}
  - {id: FromBay, from: Bay, to: Fork, rolling_stock: unit, departure: {earliest: "08:00"}}
  - {id: FromHill, from: Hill, to: Fork, rolling_stock: unit, departure: {earliest: "08:00"}}
  - {id: Home, from: Fork, to: City, rolling_stock: unit, departure: {earliest: "08:00"}}
links:
  # The split. The front portion can leave sooner than the rear.
  - {from: Out, to: ToHill, site: Fork, min_s: 180, turnaround: true}
  - {from: Out, to: ToBay, site: Fork, min_s: 360, turnaround: true}
  # Each portion turns round at its terminus.
  - {from: ToBay, to: FromBay, site: Bay, min_s: 300, turnaround: true}
  - {from: ToHill, to: FromHill, site: Hill, min_s: 300, turnaround: true}
  # The join.
  - {from: FromBay, to: Home, site: Fork, min_s: 240, turnaround: true}
  - {from: FromHill, to: Home, site: Fork, min_s: 240, turnaround: true}
