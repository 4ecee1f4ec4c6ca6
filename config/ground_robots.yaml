# Five holonomic robots form a wedge and drive across a hall.
version: 1
formation:
  points: {r1: [0, 0], r2: [-1, 1], r3: [-1, -1], r4: [-2, 2], r5: [-2, -2]}
  leader: r1
  dimensions: 2
  orientation: fixed
control:
  max_speed: 1
leader:
  waypoints: [[4, 0], [8, 3]]
  speed: 0.3
safety:
  separation: 0.5
  assign: true
simulation:
  vehicle: lag
  noise: 0.01
  duration: 50
