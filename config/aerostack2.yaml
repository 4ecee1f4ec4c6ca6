# Four Aerostack2 drones that share the frame earth. See docs/stacks/aerostack2.md.
version: 1
formation:
  points:
    drone1: [0, 0, 0]
    drone2: [3, 0, 0]
    drone3: [1.5, 2.6, 0]
    drone4: [1.5, 0.9, 1.5]
  leader: drone1
control:
  max_speed: 1
safety:
  separation: 1
  vertical_separation: 2   # for the downwash
  floor: 0.5
  fence: [[-10, -10, 0], [10, 10, 6]]
vehicles:
  profile: aerostack2
mission:
  - take_off: 1.5
  - form
  - go: [[3, 0, 2], [3, 3, 2]]
  - land
