# Twelve drones rise from the floor into a helix, change to a ring, and lose one of their number.
version: 1
formation:
  file: helix.csv
safety:
  separation: 0.5
  floor: 0
  assign: true
simulation:
  vehicle: lag
  start: floor_grid.csv
  noise: 0.01
  delay: 0.05
  dropout: 0.1
  duration: 45
  events:
    - {at: 18, switch: ring.csv}
    - {at: 35, lose: d3}
