# A whole flight that turns: a V points along its route, draws together for a gate, and becomes a ring.
version: 1
formation: {shape: vee, count: 5, leader: d1}
leader:
  heading: route
  speed: 0.7
dynamics:
  preset: crazyflie
  max_speed: 2
sensor:
  kind: poses
safety:
  separation: 0.4
  vertical_separation: 1
  floor: 0.4
obstacles:
  - {cylinder: [8, 1.9], radius: 0.2}
  - {cylinder: [8, -1.9], radius: 0.2}
simulation:
  start: [[0, 0, 0], [-1, 1, 0], [-1, -1, 0], [-1, 2, 0], [-1, -2, 0]]
  noise: 0.005
mission:
  - take_off: 1.5
  - go: [2, 0, 1.5]
  - scale: 0.6
  - go: [[6, 0, 1.5], [10, 0, 1.5]]
  - scale: 1
  - go: [[13, 0.6, 1.7], [14.6, 2, 1.9], [15, 4, 2], [14.4, 6, 2], [13, 7.4, 2], [11, 8, 2]]
  - switch: parade_ring.yaml
  - go: [4, 8, 2]
  - turn_deg: 90
  - land
