# Four Crazyflies under Crazyswarm2. See docs/stacks/crazyswarm2.md.
version: 1
formation:
  points:
    cf1: [0, 0, 0]
    cf2: [1.2, 0, 0]
    cf3: [0.6, 1, 0]
    cf4: [0.6, 0.35, 0.8]
  leader: cf1
control:
  max_speed: 0.5
safety:
  separation: 0.4
  vertical_separation: 1   # for the downwash
  floor: 0.3
  fence: [[-3, -3, 0], [3, 3, 2.5]]
vehicles:
  profile: crazyswarm2
mission:
  - take_off: 0.8
  - form
  - go: [[1, 0, 1], [0, 0, 1]]
  - land
