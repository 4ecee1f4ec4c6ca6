# Format version 1, as released. Never edit the files in this folder: they must open for ever.
version: 1
formation:
  points: {d1: [0, 0, 0], d2: [2, 0, 0], d3: [1, 2, 0], d4: [1, 1, 2]}
  scale: 1
  leader: d1
  neighbors: {d2: [d1], d3: [d1, d2], d4: [d1, d2, d3]}
  sensing_range: 10
  orientation: level
  dimensions: 3
control:
  law: normalized
  gain: 1.5
  gains: {d4: [1, 1, 1]}
  rate: 20
  max_speed: 2
  timeout: 0.5
leader:
  velocity: [0.5, 0, 0]
safety:
  separation: 0.5
  floor: 0
  fence: [[-10, -10, 0], [10, 10, 8]]
  assign: true
simulation:
  vehicle: integrator
  start: random
  seed: 0
  duration: 30
  tolerance: 0.05
  noise: 0
  delay: 0
  dropout: 0
  events: [{at: 20, lose: d3}, {at: 40, switch: other.yaml}]
vehicles:
  profile: mavros
  origins: {d1: [0, 0, 0], d2: [3, 0, 0]}
