# A V that waits to be steered by keyboard, gamepad or RViz: see docs/steering.md.
version: 1
formation: {shape: vee, count: 5, leader: d1}
leader:
  heading: route
safety:
  separation: 0.5
  floor: 0.5
  assign: true
simulation:
  vehicle: lag
