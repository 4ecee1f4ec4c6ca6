# Every step. record.csv is from: formation-ctrl simulate mission.yaml --every 0.25 --out record.csv
version: 1
formation:
  points: {a: [0, 0, 0], b: [-1.2, 0, 0]}
  leader: a
dynamics: {preset: crazyflie}
control: {rate: 20}
sensor: {kind: poses}
safety: {separation: 0.4, vertical_separation: 0.8, floor: 0.3, battery: 0.2}
obstacles: [{cylinder: [4, 4], radius: 0.2}]
simulation: {start: [[0, 0, 0], [-1.1, 0, 0]]}
mission:
  - take_off: 0.6
  - form
  - go: [1, 0, 0.6]
  - turn_deg: 20
  - scale: 0.9
  - switch: wider.csv
  - wait: 0.5
  - land
