# Every event, and the keys that are nested in `simulation` and `obstacles`.
version: 1
formation:
  points: {a: [0, 0, 0], b: [-1.2, 0, 0]}
sensor: {kind: poses}
obstacles:
  - {sphere: [4, 4, 1], radius: 0.2}
  - {box: [[6, 6, 0], [7, 7, 1]]}
simulation:
  wind: {steady: [0.1, 0, 0], gusts: 0.1, gust_time: 2}
  events:
    - {at: 1, lose: b}
    - {at: 2, rejoin: b}
    - {at: 3, stall: b}
    - {at: 4, freeze: b}
    - {at: 5, jump: b, by: [5, 0, 0]}
    - {at: 6, swap: [a, b]}
    - {at: 7, take_over: b, velocity: [0, -2, 0]}
    - {at: 8, fall: b}
    - {at: 9, switch: wider.csv}
