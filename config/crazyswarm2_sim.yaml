# Three Crazyflies in the simulator of Crazyswarm2. See docs/stacks/crazyswarm2_sim.md.
version: 1
formation:
  points:
    cf1: [0, 0, 0]
    cf2: [1.2, 0, 0]
    cf3: [0.6, 1, 0.5]
  leader: cf1
control:
  max_speed: 0.5
safety:
  separation: 0.4
  vertical_separation: 1   # for the downwash
  floor: 0.3
  fence: [[-3, -3, 0], [3, 3, 2.5]]
vehicles:
  profile: crazyswarm2_sim
mission:
  - take_off: 0.8
  - form
  - go: [[0.8, 0, 1]]
  - land
