# Seven drones cross twenty trees, each seeing only those within 5 m. See docs/obstacles.md.
version: 1
formation:
  points: &places
    d1: [-12, 0, 1.5]
    d2: [-9, 0, 1.5]
    d3: [-10.5, 2.598, 1.5]
    d4: [-13.5, 2.598, 1.5]
    d5: [-15, 0, 1.5]
    d6: [-13.5, -2.598, 1.5]
    d7: [-10.5, -2.598, 1.5]
  leader: d1
leader:
  waypoints: [[12, 0, 1.5]]
  speed: 1.5
safety:
  separation: 0.5
  clearance: 0.25
  floor: 0.5
obstacles:
  - {cylinder: [-6, 5.2], radius: 0.3}
  - {cylinder: [-5.6, 2.3], radius: 0.15}
  - {cylinder: [-5, -2.9], radius: 0.15}
  - {cylinder: [-4.9, -0.7], radius: 0.3}
  - {cylinder: [-2.6, 1.6], radius: 0.15}
  - {cylinder: [-2.4, -2], radius: 0.3}
  - {cylinder: [-1.5, -4.5], radius: 0.2}
  - {cylinder: [-1.3, 0.2], radius: 0.25}
  - {cylinder: [-0.3, -3.7], radius: 0.35}
  - {cylinder: [-0.3, 3], radius: 0.35}
  - {cylinder: [0.7, -1.1], radius: 0.25}
  - {cylinder: [1.4, -3.3], radius: 0.2}
  - {cylinder: [2.2, 3.5], radius: 0.2}
  - {cylinder: [2.4, -2.3], radius: 0.35}
  - {cylinder: [2.8, -4.2], radius: 0.25}
  - {cylinder: [2.9, 5], radius: 0.15}
  - {cylinder: [3.6, 0.9], radius: 0.35}
  - {cylinder: [4.2, -1.2], radius: 0.35}
  - {cylinder: [4.5, -4.4], radius: 0.35}
  - {cylinder: [4.5, -2.5], radius: 0.3}
simulation:
  vehicle: lag
  noise: 0.02
  delay: 0.1
  start: *places
  duration: 35
